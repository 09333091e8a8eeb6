"""Cells as a table in HTML, for the report's page and for notebooks."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

from ivpe_sim import display, formatting
from ivpe_sim.display import Row, Text
from ivpe_sim.errors import printable
from ivpe_sim.reports import summary
from ivpe_sim.reports.cell_results import VIOLATED, CellResult, dependent

_NOTEBOOK_ROWS = 100


def cell_table(numbered: Sequence[tuple[int, CellResult]]) -> str:
    """A row for each cell, under a heading for each setting."""
    columns = [_entries(number, cell) for number, cell in numbered]
    names = [name for name in columns[0] if any(each[name] != "-" for each in columns)]
    rows: list[Row] = []
    pairs = zip((cell for _, cell in numbered), columns, strict=True)
    for setting, group in itertools.groupby(pairs, lambda pair: summary.setting_of(pair[0])):
        rows += [Text(setting), *([entries[name] for name in names] for _, entries in group)]
    header = [Text(name) if isinstance(columns[0][name], Text) else name for name in names]
    return display.table(header, rows)


def notebook_table(cells: Sequence[CellResult]) -> Iterator[str]:
    """The same for no more cells than a notebook has room for, with the violated ones preferred."""
    by_urgency = sorted(enumerate(cells, 1), key=lambda pair: pair[1].verdict != VIOLATED)
    if shown := sorted(by_urgency[:_NOTEBOOK_ROWS], key=lambda pair: pair[0]):
        yield cell_table(shown)
    if len(shown) < len(cells):
        yield display.paragraph(
            f"This shows {len(shown)} of {len(cells):,} cells; print() and to_pandas() give all."
        )


def failures(errors: Mapping[str, str]) -> list[str]:
    return [printable(f"{name} could not play: {error}") for name, error in errors.items()]


def _entries(number: int, cell: CellResult) -> dict[str, str | Text]:
    """A cell's row, by column. A column that has "-" in every row is left out of the table."""
    simulated = cell.simulated_seconds is not None
    return {
        "cell": str(number),
        "strategy": Text(printable(cell.adversary), hint=f"code {cell.fingerprint}"),
        "claim": summary.claims_of(cell),
        "m": str(cell.repetitions),
        "trials": formatting.count(cell.trials) + ("" if cell.complete else " (partial)"),
        "effective trials": f"{cell.effective_trials:,.0f}" if dependent(cell) else "-",
        "accepted": formatting.count(cell.accepted) + (" (tilted)" if cell.estimate else ""),
        "failed": formatting.count(cell.failed) if cell.failed else "-",
        "rate": summary.rate_of(cell),
        "interval": summary.interval_of(cell),
        "predicted": summary.prediction_of(cell),
        "own bound": summary.bound_of(cell, cell.bound) if summary.has_own_bound(cell) else "-",
        "tight": summary.bound_of(cell, cell.tight_bound),
        "paper's": summary.bound_of(cell, cell.paper_bound),
        "round trips": f"{cell.round_trips:.3g}" if simulated else "-",
        "bytes": f"{cell.bytes:.0f}" if simulated else "-",
        "seconds": f"{cell.simulated_seconds:.4g}" if simulated else "-",
        "verdict": Text(summary.verdict_of(cell), alarm=cell.verdict == VIOLATED),
    }
