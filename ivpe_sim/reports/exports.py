"""Cells as rows of a CSV file."""

import csv
import io
from collections.abc import Mapping, Sequence

import attrs

from ivpe_sim.errors import printable
from ivpe_sim.reports import mark_sheet
from ivpe_sim.reports.cell_results import CellResult

EXPORT_VERSION = 1

_NAMES = list(attrs.fields_dict(CellResult))
_ADDED = [*_NAMES[_NAMES.index("strategy") : _NAMES.index("bound")], "error", "bound"]
_ADDED += mark_sheet.ADDED_COLUMNS
"""Columns that a release adds go at the end, so that the others keep their places."""


def csv_of(
    cells: Sequence[CellResult], errors: Mapping[str, str], marked: Sequence[CellResult] | None
) -> str:
    """A row for each cell, and then one for each strategy that could not play.

    The cells that are `marked` get their marks too.
    """
    rows = [_row(cell) for cell in cells]
    rows += [{"adversary": _escaped(k), "error": _escaped(v)} for k, v in errors.items()]
    marks = {} if marked is None else mark_sheet.marks(marked, errors)
    subjects: list[CellResult | str] = [*cells, *errors]
    for row, subject in zip(rows, subjects, strict=True):
        if mark := marks.get(subject):
            row |= {name: _escaped(getattr(mark, name)) for name in mark_sheet.ADDED_COLUMNS}
    names = list({name: None for row in rows for name in row})
    text = io.StringIO()
    writer = csv.DictWriter(text, sorted(names, key=_place))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def sheet_csv(cells: Sequence[CellResult], errors: Mapping[str, str]) -> str:
    """The mark sheet as it is printed."""
    text = io.StringIO()
    text.write("\ufeff")  # Excel takes a file for UTF-8 only if it begins with this.
    writer = csv.writer(text)
    writer.writerow(["rank", "file", "false_rate", "percent_of_best", "reason", "setting"])
    for sheet in mark_sheet.sheets(cells, errors):
        for mark in sheet.marks:
            row = mark.rank, mark.file, mark.false_rate, mark.percent_of_best, mark.reason
            writer.writerow(map(_escaped, [*row, sheet.heading]))
    return text.getvalue()


def _place(column: str) -> int:
    return _ADDED.index(column) if column in _ADDED else -1


def _row(cell: CellResult) -> dict[str, object]:
    row = cell.to_json()
    del row["interval"], row["network"]
    row["caught"] = "; ".join(f"{stage}: {count}" for stage, count in cell.caught.items())
    row["options"] = "; ".join(f"{name}={value}" for name, value in cell.options.items())
    row |= cell.network or {}
    row |= {"version": EXPORT_VERSION, "low": cell.interval[0], "high": cell.interval[1]}
    return {name: _escaped(value) for name, value in row.items()}


def _escaped(value: object) -> object:
    if isinstance(value, list | tuple):
        value = " ".join(map(str, value))
    if not isinstance(value, str):
        return value
    text = printable(value)
    # A spreadsheet would run such text as a formula.
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
