"""Numbers and lists as a finding writes them."""

import itertools
from collections.abc import Sequence

_LONGEST_NUMBER = 20
"""Enough digits for any number of 64 bits."""
_MOST_RANGES = 4


def number(value: int) -> str:
    """A large power of two as such, and a very long number without its middle."""
    if value >= 1 << 10 and value.bit_count() == 1:
        return f"2^{value.bit_length() - 1}"
    digits = str(value)
    return digits if len(digits) <= _LONGEST_NUMBER else f"{digits[:8]}…{digits[-8:]}"


def listed(items: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def ranges(numbers: Sequence[int]) -> str:
    """Rising numbers, as in "1 to 4, 7 and 8"."""
    parts, shown = list[str](), 0
    for _, group in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        if len(parts) >= _MOST_RANGES:
            parts.append(f"{len(numbers) - shown:,} more")
            break
        run = [str(each) for _, each in group]
        parts += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
        shown += len(run)
    return listed(parts)


def numbered(noun: str, numbers: Sequence[int]) -> str:
    """As in "round 2" or "rounds 2 to 4"."""
    return f"{noun}{'s' * (len(numbers) > 1)} {ranges(numbers)}"
