"""Notes that follow from the cells. Each is given only where it would change what a reader does."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ivpe_sim.reports.cell_results import VIOLATED, CellResult
from ivpe_sim.reports.summary import setting_of

_TOO_RARE_TO_COUNT = 1e-3
"""Under a bound this low, an inconclusive cell is advised to use `--rare`."""


def caveats(cells: Sequence[CellResult]) -> Iterator[str]:
    rows = Counter((setting_of(cell), cell.repetitions, cell.adversary) for cell in cells)
    if repeated := dict.fromkeys(name for (*_, name), count in rows.items() if count > 1):
        yield (
            f"{', '.join(repeated)} has several results for one setting. They differ in the code "
            "that ran, or in an option such as --poly, so they are not added up."
        )
    if len({cell.sparse for cell in cells}) > 1:
        yield (
            "The largest polynomials are sparse, so the rate of a strategy that depends on the "
            "terms, such as lazy, jumps there."
        )
    if any(cell.effective_trials is None for cell in cells):
        yield (
            "Some trials have not been checked for independence, so their intervals may be too "
            "narrow. Run the experiment again to check."
        )
    yield from dict.fromkeys(filter(None, map(_remedy, cells)))
    settled = {c.verifier for c in cells if c.verdict == VIOLATED or c.strategy == "optimal"}
    if any(not cell.real_verifier and cell.verifier not in settled for cell in cells):
        yield "Another attack may beat this verifier; `ivpe audit` looks for one."


def _remedy(cell: CellResult) -> str | None:
    """What would let a cell with too few trials test its bound."""
    if cell.conclusive or cell.estimate:
        return None
    if 2 * cell.failed > cell.trials:
        return "Most trials failed before any verdict."
    if cell.bound < _TOO_RARE_TO_COUNT:
        return "Rates this small cannot be counted. Where it applies, --rare estimates them."
    return None
