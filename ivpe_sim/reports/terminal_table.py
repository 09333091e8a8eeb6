"""Results as a table for an 80-column terminal, with each rate drawn against the bounds."""

import itertools
import math
from collections.abc import Iterator, Sequence

import attrs

from ivpe_sim import formatting
from ivpe_sim.errors import printable
from ivpe_sim.formatting import WIDTH, wrapped
from ivpe_sim.plugins.library import library
from ivpe_sim.reports import summary
from ivpe_sim.reports.cell_results import VIOLATED, CellResult, dependent, lies

_NAME, _RATE, _LONGEST_BAR = 21, 9, 24
_SMALLEST_LINEAR = 0.02
"""A smaller bound would be under one character long, so it gets a logarithmic axis."""


@attrs.frozen
class _Axis:
    """From `low` to `high` in `width` characters. It is logarithmic unless `low` is 0."""

    low: float
    high: float
    width: int

    @classmethod
    def of(cls, chances: Sequence[float], bound: float, width: int) -> "_Axis":
        if not 0 < bound < _SMALLEST_LINEAR:
            return cls(0, 0.5 if max(chances) <= 0.5 else 1, width)
        exponent = math.floor(1.1 * math.log10(min(chance for chance in chances if chance)))
        return cls(10.0 ** max(exponent, -323), 1, width)

    def length(self, chance: float) -> int:
        if not (self.low and chance):
            return round(self.width * chance / self.high)
        return round(self.width * (1 - math.log(chance) / math.log(self.low)))

    def __str__(self) -> str:
        left = f"{self.low:.0e} (log)".replace("e-0", "e-") if self.low else "0"
        return left + ("1" if self.high == 1 else "1/2").rjust(self.width + 1 - len(left))


def table_lines(cells: Sequence[CellResult]) -> Iterator[str]:
    for setting, in_setting in itertools.groupby(cells, summary.setting_of):
        yield from wrapped(setting)
        for _, group in itertools.groupby(in_setting, lambda cell: cell.repetitions):
            yield ""
            yield from _table(list(group))
        yield ""


def _table(cells: list[CellResult]) -> Iterator[str]:
    """The cells of one setting and one number of repetitions."""
    first = cells[0]
    same_trials = len({(cell.trials, cell.exact is None) for cell in cells}) == 1
    yield _heading(cells, same_trials)

    liars = sorted(filter(lies, cells), key=summary.win_rate, reverse=True)
    bounds = {"paper's bound": first.paper_bound, "tight bound": first.tight_bound}
    if summary.has_own_bound(first):
        bounds["verifier's own bound"] = first.bound
    sampled = any(cell.exact is None for cell in cells)
    level = f"{100 * first.confidence:.12g}% interval" if sampled else ""
    room = WIDTH - len(_line("", "", "", 0, max(level, *map(_interval, cells), key=len)))
    chances = [*bounds.values(), *map(summary.win_rate, liars)]
    axis = _Axis.of(chances, first.bound, min(_LONGEST_BAR, room))

    if liars:
        yield _line("FALSE CLAIMS", "accepted", str(axis), axis.width, level)
        marks: list[int] = []
        for name, bound in sorted(bounds.items(), key=lambda pair: -pair[1]):
            end = axis.length(bound)
            rule = _marked("─" * end, marks, axis.width)
            rule = f"{rule[:end]}┐{rule[end + 1 :]}"
            yield _line(name, summary.bound_of(first, bound), rule, axis.width)
            marks.append(end)
        for cell in liars:
            bar = _bar(cell, axis, marks)
            yield from _rows(cell, summary.win_rate(cell), bar, axis.width, not same_trials)
    others = sorted((cell for cell in cells if not lies(cell)), key=lambda cell: -cell.rate)
    silent = [cell for cell in others if summary.claims_of(cell) == "-"]
    truthful = [cell for cell in others if summary.claims_of(cell) != "-"]
    sections = ("TRUE CLAIMS", "no bound applies", truthful), ("NO CLAIM ARRIVED", "", silent)
    for title, remark, shown in sections:
        if shown:
            yield _line(title, "", remark, 0) if liars else _line(title, "accepted", "", 0, level)
        for cell in shown:
            yield from _rows(cell, cell.rate, "", axis.width if liars else 0, not same_trials)


def _heading(cells: list[CellResult], same_trials: bool) -> str:
    first = cells[0]
    heading = summary.repetitions_of(first)
    if same_trials and first.exact is not None:
        heading += f", all {formatting.plural(first.trials, 'way')} for the coins to fall"
    elif same_trials:
        heading += f", {formatting.plural(first.trials, 'trial')}"
        if len(cells) > 1:
            heading += " each"
    return f"{heading} (~ estimated)" if any(cell.estimate for cell in cells) else heading


def _bar(cell: CellResult, axis: _Axis, marks: list[int]) -> str:
    """A liar's bar. It covers a bound's line only if the cell is violated, however slightly."""
    length = axis.length(summary.win_rate(cell))
    if cell.verdict == VIOLATED and summary.win_rate(cell) > cell.bound:
        length = max(length, axis.length(cell.bound) + 1)
        marks = [at for at in marks if at >= length]
    return _marked("█" * length, marks, axis.width)


def _marked(bar: str, marks: list[int], width: int) -> str:
    """The bar, with a line through it at each bound."""
    return "".join("│" if at in marks else char for at, char in enumerate(bar.ljust(width + 1)))


def _line(name: str, rate: str, bar: str, width: int, interval: str = "") -> str:
    return f"  {name:<{_NAME}}{rate:>{_RATE}}  {bar:<{width + 1}}  {interval}".rstrip()


def _rows(cell: CellResult, rate: float, bar: str, width: int, with_trials: bool) -> Iterator[str]:
    name = printable(cell.adversary)
    if len(name) > _NAME:
        yield from wrapped(name, "  ")
        name = ""
    yield _line(name, summary.rate_of(cell, rate), bar, width, _interval(cell))
    yield from wrapped(", ".join(_details(cell, with_trials)), " " * 6)


def _interval(cell: CellResult) -> str:
    """A cell's interval is for all its claims, so it does not go beside a rate of only some."""
    return "" if lies(cell) and summary.claims_of(cell) == "mixed" else summary.interval_of(cell)


def _details(cell: CellResult, with_trials: bool) -> Iterator[str]:
    if cell.verdict == VIOLATED:
        yield "VIOLATED"
    elif not cell.conclusive:
        yield "too few trials to test the bound"
    if with_trials:
        yield formatting.plural(cell.trials, "trial")
    if summary.claims_of(cell) == "mixed":
        yield f"{cell.false_claims:,} claims were false"
        yield f"{summary.rate_of(cell)} of all were accepted ({summary.interval_of(cell)})"
    # The manual and `ivpe adversaries` give the predictions of our own strategies.
    if cell.predicted is not None and cell.strategy not in library():
        yield f"predicted {summary.prediction_of(cell)}"
    if dependent(cell) and cell.effective_trials:
        yield f"worth {formatting.plural(round(cell.effective_trials), 'independent trial')}"
    if cell.failed:
        yield f"{cell.failed:,} failed"
    if cell.simulated_seconds is not None:
        yield f"{cell.round_trips:.3g} round trip{'' if cell.round_trips == 1 else 's'}"
        yield formatting.size(round(cell.bytes))
        yield f"{cell.simulated_seconds:.4g} s simulated"
    if not cell.complete:
        yield "partial"
