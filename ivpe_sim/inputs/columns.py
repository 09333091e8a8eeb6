"""Many numbers that are written as text, read in bulk."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.errors import InputError, quoted
from ivpe_sim.inputs.numbers import MAX_DIGITS, whole_number
from ivpe_sim.inputs.reading import Reading

T = TypeVar("T")
Where = Callable[[int], str]
"""Words for where the cell with this index stands, such as `line 7`."""

_BATCH = 1024
"""Cells are converted this many at a time, since one call for each would be far slower."""
_SPREADSHEET_DIGITS = 15


def labels_of(cells: Sequence[str], reading: Reading, where: Where) -> Array:
    """Coefficients as labels of the field."""
    refuse_rounded(cells, where)
    first = "\n".join(cells[:_BATCH])
    if re.search(r"^0[0-9]{2,}$", first, re.M):
        reading.assume("Numbers with leading zeros are decimal; write 0x for hexadecimal.")
    if short := re.search(r"^-?[0-9](\.[0-9]?)?[eE]\+?0?([2-9]|[1-9][0-9])$", first, re.M):
        reading.assume(f"Numbers such as {short[0]} are exact.")
    field = reading.field

    def in_bulk(numbers: list[int]) -> Array:
        with contextlib.suppress(OverflowError):
            return field.array(np.array(numbers, np.int64))
        return field.array(list(map(field.label, numbers)))

    return np.concatenate(list(_batches(cells, where, in_bulk, field.label)))


def integers_of(cells: Sequence[str], where: Where) -> list[int]:
    return list(itertools.chain.from_iterable(_batches(cells, where, list, int)))


def _batches(
    cells: Sequence[str],
    where: Where,
    in_bulk: Callable[[list[int]], T],
    label: Callable[[int], int],
) -> Iterator[T]:
    """Convert the cells in batches. One with an unusual cell is read again, cell by cell."""
    for start in range(0, len(cells), _BATCH):
        batch = cells[start : start + _BATCH]
        joined = ",".join(batch)
        base = 16 if joined.count(",0x") == len(batch) - 1 and joined.startswith("0x") else 10
        try:
            if not joined.isascii() or max(map(len, batch)) > MAX_DIGITS:
                raise ValueError  # int() accepts digits that we do not.
            found = in_bulk(list(map(int, batch, itertools.repeat(base))))
        except ValueError:
            found = in_bulk([_read(cell, at, where, label) for at, cell in enumerate(batch, start)])
        yield found


def _read(cell: str, place: int, where: Where, label: Callable[[int], int]) -> int:
    # Spreadsheets mark a number as text with ="…" or a leading apostrophe.
    cell = cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")
    try:
        if not cell:
            raise InputError("a cell is empty; write 0 for a zero coefficient")
        return label(whole_number(cell))
    except InputError as error:
        raise InputError(f"{where(place)}: {error}") from None


def refuse_rounded(cells: Sequence[str], where: Where) -> None:
    """Refuse long numbers that a spreadsheet has cut to 15 digits and filled up with zeros."""
    kept = _SPREADSHEET_DIGITS
    if max(map(len, cells)) <= kept:
        return
    suspects, zeros = [], 0
    for place, cell in enumerate(cells):
        if len(digits := cell.lstrip("-")) > kept:
            if not digits.isdecimal() or digits[kept:].strip("0"):
                return
            if digits[10:kept].strip("0"):  # A round number such as 10^18 is no suspect.
                suspects.append(place)
                zeros += len(digits) - kept
    if zeros >= 4:  # By chance, four such zeros come only once in 10,000 times.
        raise InputError(
            f"{where(suspects[0])}: {quoted(cells[suspects[0]])} seems to have lost its digits "
            "after the 15th, as in a spreadsheet; export it as text, or write it in hexadecimal "
            "if it is right"
        )
