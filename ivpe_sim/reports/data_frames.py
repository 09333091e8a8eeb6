"""Cells as the rows of a pandas DataFrame."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import attrs

from ivpe_sim.errors import InputError
from ivpe_sim.inputs.options import field_of
from ivpe_sim.reports.cell_results import CellResult

if TYPE_CHECKING:
    import pandas as pd

_SPREAD_OUT = "interval", "network", "caught", "options"
_PLAIN = [name for name in attrs.fields_dict(CellResult) if name not in _SPREAD_OUT]
_OPTIONAL_NUMBERS = "predicted", "exact", "simulated_seconds", "effective_trials"
_ADDED = "low", "high", "field_bits"


def data_frame(cells: Sequence[CellResult]) -> "pd.DataFrame":
    try:
        import pandas as pd
    except ImportError:
        raise InputError("to_pandas() needs pandas; install it with `pip install pandas`") from None
    rows = [_row(cell) for cell in cells]
    stages = {name: 0 for cell in cells for name in _caught(cell)}
    columns = dict.fromkeys([*_PLAIN, *_ADDED, *(name for row in rows for name in row), *stages])
    taken = set(columns)
    for row, cell in zip(rows, cells, strict=True):
        options = {f"option_{k}" if k in taken else k: value for k, value in cell.options.items()}
        row |= stages | _caught(cell) | options
        columns |= dict.fromkeys(options)
    frame = pd.DataFrame(rows, columns=list(columns))
    return frame.astype(dict.fromkeys(_OPTIONAL_NUMBERS, float))


def _caught(cell: CellResult) -> dict[str, int]:
    return {f"caught_{stage.replace(' ', '_')}": count for stage, count in cell.caught.items()}


def _row(cell: CellResult) -> dict[str, object]:
    row = {name: getattr(cell, name) for name in _PLAIN}
    row["c"] = float(cell.c)
    row["x"] = cell.x[0] if len(cell.x) == 1 else cell.x or None
    row["low"], row["high"] = cell.interval
    row["field_bits"] = math.log2(field_of(cell.field).order)
    network = cell.network or {}
    return row | {name: math.nan if value is None else value for name, value in network.items()}
