"""A first look at a command's arguments, for what Click would handle badly or slowly."""

import collections
import os
import re
import shlex
from collections.abc import Collection, Iterator

from ivpe_sim.cli.terminal import note
from ivpe_sim.errors import InputError, quoted

Argument = tuple[str, str | None]
"""A word of the command line, and the value that goes with it if it is an option that takes one."""

_MISTAKEN_OPTIONS = {
    "--degree": "give --d, the number of coefficients, which is the degree plus 1",
    "--rounds": "the rounds follow from --d and --eta, so that --d 3^5 --eta 3 gives 5 rounds",
}
_REPEATABLE = "--x", "--adversary"


def prepare(command: str, words: list[str], valued: Collection[str]) -> tuple[list[str], list[str]]:
    """Point out common slips, and return the words for Click and, apart from them, the points.

    Click takes time quadratic in the number of words, and `--x` may be given 65,536 times.

    Args:
        command: The name of the command.
        words: What follows that name.
        valued: The command's options that take a value.
    """
    arguments = list(_paired(words, valued))
    _refuse_unquoted_polynomial(arguments)
    for word, value in arguments:
        if fix := _MISTAKEN_OPTIONS.get(name := word.partition("=")[0]):
            raise InputError(f"there is no option {name}; {fix}")
        if command == "experiment" and value is None:
            _refuse_strategies_as_spec(word)
    counts = collections.Counter(word for word, value in arguments if value is not None)
    for name in sorted(name for name, count in counts.items() if count > 1):
        if name not in _REPEATABLE:
            note(f"Only the last {name} counts. To sweep a setting, list its values in a spec.")

    others, points = [], []
    for word, value in arguments:
        if word == "--x" and value is not None:
            points.append(value)
        else:
            others += [word] if value is None else [word, value]
    return others, points


def _paired(words: list[str], valued: Collection[str]) -> Iterator[Argument]:
    rest = collections.deque(words)
    while rest:
        name, equals, value = (word := rest.popleft()).partition("=")
        if name not in valued:
            yield word, None
        elif equals:
            yield name, value
        elif name == "--order" and not (rest and _is_order(rest[0])):
            yield name, "highest"  # Click would take the next word, even a spec, for its value.
        else:
            yield name, rest.popleft() if rest else None


def _is_order(word: str) -> bool:
    from ivpe_sim.inputs.options import ORDERS

    return word.removesuffix("-first") in ORDERS


def _refuse_unquoted_polynomial(arguments: list[Argument]) -> None:
    """The shell splits `--poly x^2 + 1` into a value and stray words."""
    pieces: list[str] = []
    for word, value in arguments:
        if word == "--poly" and value is not None:
            pieces = [value]
        elif pieces and (word.startswith("--") or word == "-h"):
            break
        elif pieces:
            pieces.append(word)
    # A single further word may be a spec, unless a sign joins it to the polynomial.
    is_joined = len(pieces) == 2 and re.search(r"[-+*^]", pieces[0][-1:] + pieces[1][:1])
    if len(pieces) > 2 or is_joined:
        raise InputError(f"put a polynomial in quotes, as in --poly {quoted(' '.join(pieces))}")


def _refuse_strategies_as_spec(word: str) -> None:
    # Unlike Path.is_dir, os.path.isdir never raises, even for a name that is too long.
    if word.endswith(".py") or ".py:" in word or os.path.isdir(word):  # noqa: PTH112
        named = f"{word}:Name" if word.endswith(".py") else word
        raise InputError(
            f"{quoted(word)} is no spec; to play the strategies in it, "
            f"write --adversary {shlex.quote(named)}"
        )
