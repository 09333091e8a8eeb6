"""Many numbers that are written as text, read in bulk."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.errors import InputError, quoted
from ivpe_sim.inputs.numbers import MAX_DIGITS, whole_number
from ivpe_sim.inputs.reading import Reading

Where = Callable[[int], str]
"""Gives the words for where the cell with this index stands, such as `line 7`."""

_BATCH = 1024
"""Large enough to hide the cost of a call, and small enough to read again for one unusual cell."""


def labels_of(cells: Sequence[str], reading: Reading, where: Where) -> Array:
    """Coefficients as labels of the field."""
    _refuse_rounded(cells, where)
    first = "\n".join(cells[:_BATCH])
    if re.search(r"^0[0-9]{2,}$", first, re.M):
        reading.assume("Numbers with leading zeros are decimal; write 0x for hexadecimal.")
    if short := re.search(r"^-?[0-9](\.[0-9]?)?[eE]\+?0?([2-9]|[1-9][0-9])$", first, re.M):
        reading.assume(f"Numbers such as {short[0]} are exact.")
    field = reading.field
    return np.concatenate([field.array(batch) for batch in _batches(cells, where, field.label)])


def integers_of(cells: Sequence[str], where: Where) -> list[int]:
    return list(itertools.chain.from_iterable(_batches(cells, where, int)))


def _batches(
    cells: Sequence[str], where: Where, convert: Callable[[int], int]
) -> Iterator[list[int]]:
    """The converted numbers. A batch that `int` cannot read is read again, cell by cell."""
    for start in range(0, len(cells), _BATCH):
        batch = cells[start : start + _BATCH]
        joined = ",".join(batch)
        base = 16 if joined.count(",0x") == len(batch) - 1 and joined.startswith("0x") else 10
        numbers = None
        # Left to itself, int() would accept the digits of other scripts, and longer numbers.
        if joined.isascii() and max(map(len, batch)) <= MAX_DIGITS:
            with contextlib.suppress(ValueError):
                numbers = list(map(convert, map(int, batch, itertools.repeat(base))))
        yield numbers or [_read(cell, at, where, convert) for at, cell in enumerate(batch, start)]


def _read(cell: str, index: int, where: Where, convert: Callable[[int], int]) -> int:
    # Spreadsheets mark a number as text with ="…" or a leading apostrophe.
    cell = cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")
    try:
        if not cell:
            raise InputError("a cell is empty; write 0 for a zero coefficient")
        return convert(whole_number(cell))
    except InputError as error:
        raise InputError(f"{where(index)}: {error}") from None


def _refuse_rounded(cells: Sequence[str], where: Where) -> None:
    """Refuse long numbers that a spreadsheet has cut to 15 digits and filled up with zeros."""
    kept = 15
    if max(map(len, cells)) <= kept:
        return
    suspects, zeros = [], 0
    for index, cell in enumerate(cells):
        if len(digits := cell.lstrip("-")) > kept:
            if not digits.isdecimal() or digits[kept:].strip("0"):
                return
            if digits[10:kept].strip("0"):  # A round number such as 10^18 is no suspect.
                suspects.append(index)
                zeros += len(digits) - kept
    if zeros >= 4:  # By chance, four such zeros come only once in 10,000 times.
        raise InputError(
            f"{where(suspects[0])}: {quoted(cells[suspects[0]])} seems to have lost its digits "
            "after the 15th, as in a spreadsheet; export it as text, or write it in hexadecimal "
            "if it is right"
        )
