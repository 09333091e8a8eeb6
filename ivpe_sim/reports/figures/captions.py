"""What a figure says in words, so that it can be judged apart from its report."""

from collections.abc import Iterator, Sequence

from ivpe_sim import formatting
from ivpe_sim.reports import summary
from ivpe_sim.reports.cell_results import CellResult, dependent
from ivpe_sim.reports.figures import factors
from ivpe_sim.reports.figures.factors import Factor, Point, varies


def setting(points: Sequence[Point]) -> str:
    """The settings that all these cells share, and their trials."""
    first = points[0]
    unremarkable = {
        **dict.fromkeys([factors.CODE, factors.COPY, factors.METHOD], True),
        factors.ORDER: not first.cell.sequential,
        factors.TRANSPORT: first.cell.transport == "memory",
        factors.DENSITY: not first.cell.sparse,
        **{factor: not first.places.get(factor) for factor in factors.NETWORK.values()},
    }
    shared = [
        words
        for factor, words in first.labels.items()
        if words and not unremarkable.get(factor) and not varies(points, factor)
    ]
    fewest, most = (pick(point.cell.trials for point in points) for pick in (min, max))
    trials = formatting.plural(most, "trial")
    if fewest < most:
        trials = f"{formatting.count(fewest)} to {trials}"
    return f"Setting: {', '.join([*shared, f'{trials} a cell'])}."


def for_rates(shown: Sequence[Point], wanted: Sequence[Point]) -> list[str]:
    """The notes under a figure of rates, which had room for only some of the cells wanted."""
    cells = [point.cell for point in shown]
    return [*_intervals(cells), *failures(cells), *too_many(len(wanted) - len(shown), len(wanted))]


def rate_label(cells: Sequence[CellResult]) -> str:
    estimated = all(cell.estimate for cell in cells)
    return "estimated rate of acceptance" if estimated else "rate of acceptance"


def bounds(cells: Sequence[CellResult]) -> str:
    """The bounds that these cells share, in numbers."""
    first = cells[0]
    named = {"tight bound": first.tight_bound, "paper's": first.paper_bound}
    parts = [f"{name} {summary.bound_of(first, bound)}" for name, bound in named.items()]
    if len(declared := {cell.bound for cell in cells if summary.has_own_bound(cell)}) == 1:
        parts.insert(0, f"declared {summary.bound_of(first, declared.pop())}")
    return ", ".join(parts)


def _intervals(cells: Sequence[CellResult]) -> Iterator[str]:
    """What the error bars are, or why there are none."""
    if sampled := [cell for cell in cells if cell.exact is None]:
        widened = sum(dependent(cell) and not cell.estimate for cell in sampled)
        reason = f", widened in {_cells(widened)} whose trials may be dependent" if widened else ""
        levels = (f"{100 * level:.10g}%" for level in sorted({c.confidence for c in sampled}))
        yield f"Error bars are {' and '.join(levels)} confidence intervals{reason}."
    if any(cell.estimate for cell in cells):
        yield "Estimates, and their error bars, come from the verdicts of trials with tilted coins."
    if any(cell.exact is not None for cell in cells):
        yield "Exact rates count every way that the coins can fall."


def failures(cells: Sequence[CellResult]) -> Iterator[str]:
    if count := sum(cell.failed > 0 for cell in cells):
        yield (
            f"In {_cells(count)}, a time-out or a broken link ended some trials, which count as "
            "neither accepted nor caught."
        )


def in_margin(points: Sequence[Point], axis: Factor) -> Iterator[str]:
    if any(axis not in point.places for point in points):
        yield f"Cells that set no '{axis.name}' are drawn in the right margin."


def left_out(count: int, total: int, reason: str) -> list[str]:
    return [f"Not shown: {count:,} of {_cells(total)}, {reason}."] if count else []


def too_many(count: int, total: int) -> list[str]:
    return left_out(count, total, "for lack of room; the report's table and the CSV have them all")


def _cells(count: int) -> str:
    return formatting.plural(count, "cell")
