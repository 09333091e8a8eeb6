"""Cells in words: the entries that every table shares, and the sentence that sums up a run."""

import math
from collections.abc import Sequence
from statistics import NormalDist

from ivpe_sim import formatting
from ivpe_sim.errors import printable
from ivpe_sim.protocol import bounds
from ivpe_sim.reports.cell_results import VIOLATED, WITHIN, CellResult, lies


def setting_of(cell: CellResult) -> str:
    parts = [
        f"GF({cell.field}), d = {formatting.sizes(cell.shape)}{' (sparse)' if cell.sparse else ''}",
        f"η = {cell.eta}, c = {cell.c}, r = {formatting.plural(cell.rounds, 'round')}",
        f"x = {point_of(cell)}, seed = {cell.seed}",
    ]
    if cell.sequential:
        parts.append("in sequence")
    if cell.transport != "memory":
        parts.append(f"over {cell.transport}")
    if not cell.real_verifier:
        parts.append(f"verifier {cell.verifier}")
    parts += (f"{name} {value:g}" for name, value in (cell.network or {}).items() if value)
    return printable(", ".join(parts))


def point_of(cell: CellResult) -> str:
    return "random" if cell.random_x else ",".join(map(str, cell.x))


def claims_of(cell: CellResult) -> str:
    """Whether its claims were "true", "false" or "mixed"; or "-" if none arrived."""
    # A trial that failed may have done so before any claim arrived.
    if cell.failed == cell.trials and not cell.false_claims:
        return "-"
    always = cell.false_claims >= cell.trials - cell.failed and lies(cell)
    return "true" if not cell.false_claims else "false" if always else "mixed"


def rate_of(cell: CellResult, rate: float | None = None) -> str:
    """The cell's rate, or another of its rates, with a mark if it is an estimate."""
    return ("~" if cell.estimate else "") + formatting.rate(cell.rate if rate is None else rate)


def interval_of(cell: CellResult) -> str:
    if cell.exact is not None:
        return f"exactly {cell.exact}"
    low, high = map(formatting.rate, cell.interval)
    return f"{low} to {high}"


def bound_of(cell: CellResult, bound: float) -> str:
    """With rounds to play, a bound is never 0 or 1, even where the nearest float is."""
    if cell.rounds and bound in (0, 1) and bound in (cell.tight_bound, cell.paper_bound):
        return ">0.9999" if bound else "<1e-323"
    return formatting.rate(bound)


def prediction_of(cell: CellResult) -> str:
    if cell.predicted is None:
        return "-"
    on_the_bound = cell.predicted == cell.tight_bound and lies(cell)
    return bound_of(cell, cell.predicted) if on_the_bound else formatting.rate(cell.predicted)


def verdict_of(cell: CellResult) -> str:
    return (
        VIOLATED.upper() if cell.verdict == VIOLATED else WITHIN if cell.conclusive else "untested"
    )


def has_own_bound(cell: CellResult) -> bool:
    return not math.isclose(cell.bound, cell.tight_bound, rel_tol=1e-12)


def has_papers_m(cell: CellResult) -> bool:
    return cell.repetitions == bounds.paper_repetitions(cell.c, cell.rounds) > 1


def repetitions_of(cell: CellResult) -> str:
    if cell.repetitions == 1:
        return "One repetition"
    text = f"m = {cell.repetitions:,} repetitions"
    return f"The paper's {text}" if has_papers_m(cell) else text


def win_rate(cell: CellResult) -> float:
    """How often a false claim got through, of the times that one was made."""
    if claims_of(cell) != "mixed":
        return cell.false_rate
    return min(1.0, cell.false_rate * cell.trials / cell.false_claims)


def score_interval(rate: float, trials: float, miss: float) -> tuple[float, float]:
    """Wilson's approximate interval, for wording and ranks. No verdict rests on it."""
    spread = NormalDist().inv_cdf(miss / 2) ** 2 / trials
    reach = math.sqrt(spread * rate * (1 - rate) + spread**2 / 4)
    return (rate + spread / 2 - reach) / (1 + spread), (rate + spread / 2 + reach) / (1 + spread)


def conclusion(cells: Sequence[CellResult], complete: bool, false_alarm: float) -> str:
    """One sentence on whether the cheaters stayed within the bounds."""
    partial = "" if complete else "PARTIAL RESULTS: some trials have not been run. "
    return printable(f"{partial}{_answer(cells, false_alarm)}.")


def _answer(cells: Sequence[CellResult], false_alarm: float) -> str:
    liars = [cell for cell in cells if lies(cell)]
    if not cells:
        return "No trials were counted"
    if violated := [cell for cell in cells if cell.verdict == VIOLATED]:
        worst = _best_cheater(violated)
        more = len(violated) - 1
        others = f" ({formatting.plural(more, 'more violation')} above)" if more else ""
        return f"VIOLATED: {_violation(worst, false_alarm)}{others}{_on_the_papers_m(liars)}"
    if not liars:
        return "No false claim came to the verifier, so no bound was tested"
    if untested := sum(not cell.conclusive for cell in cells):
        where = "" if untested == len(cells) else f" in {untested} of the {len(cells)} rows"
        answer = f"No cheater was seen to beat {_bound_name(liars)}"
        answer += f", but{where} the trials were too few to tell"
    elif (settings := len({setting_of(cell) for cell in liars})) > 1:
        answer = (
            f"In each of the {settings} settings, every cheater stayed within {_bound_name(liars)}"
        )
    else:
        answer = _on_the_best(_best_cheater(liars))
    return answer + _on_the_papers_m(liars)


def _best_cheater(cells: Sequence[CellResult]) -> CellResult:
    """The one that won most often, among those with the fewest repetitions."""
    return max(cells, key=lambda cell: (-cell.repetitions, win_rate(cell)))


def _violation(cell: CellResult, false_alarm: float) -> str:
    if cell.expected_verdict == "accept" and cell.accepted + cell.failed < cell.trials:
        return f"the verifier rejected {cell.adversary}, which it must always accept"
    if cell.expected_verdict == "reject" and cell.accepted:
        return f"the verifier accepted {cell.adversary}, which it must always reject"
    luck = "" if cell.exact is not None else f", with a false-alarm rate of {false_alarm:g}"
    won, bound = _often(cell), _share(cell.bound)
    if _share(win_rate(cell)) == bound:
        won, bound = f"{win_rate(cell):.12g} of the time", f"{cell.bound:.12g}"
    return f"{cell.adversary} won {won}, which refutes {_bound_name([cell])} of {bound}{luck}"


def _on_the_best(cell: CellResult) -> str:
    low, high = _win_limits(cell)
    if cell.exact is not None and claims_of(cell) == "false":
        place = "exactly at" if math.isclose(cell.rate, cell.bound, rel_tol=1e-12) else "below"
    elif low > cell.bound:
        return (
            f"The best cheater here won {_often(cell)}, which looks above {_bound_name([cell])} "
            f"({_share(cell.bound)}), but it takes more trials to rule out chance"
        )
    else:
        place = "below" if high < cell.bound else "level with"
    answer = (
        f"The best cheater here won {_often(cell)}, {place} {_bound_name([cell])} "
        f"({_share(cell.bound)})"
    )
    if high < cell.paper_bound:
        answer += f" and below the paper's ({_share(cell.paper_bound)})"
    return answer


def _on_the_papers_m(liars: Sequence[CellResult]) -> str:
    """Whether the paper's m brought the best cheater below 1/2, if it was played."""
    if not (cells := [cell for cell in liars if has_papers_m(cell)]):
        return ""
    best = max(cells, key=win_rate)
    one_m = all(cell.repetitions == best.repetitions for cell in cells)
    m = f"the paper's m = {best.repetitions:,}" if one_m else "the paper's m"
    if all(_win_limits(cell)[1] < 0.5 for cell in cells):
        return f"; {m} brought every cheater below 1/2, and the best to {_share(win_rate(best))}"
    if any(_win_limits(cell)[0] >= 0.5 for cell in cells):
        return f"; {m} did not bring the best cheater below 1/2"
    return f"; these trials do not show whether {m} brings every cheater below 1/2"


def _win_limits(cell: CellResult) -> tuple[float, float]:
    if claims_of(cell) != "mixed":
        return cell.interval
    if cell.exact is not None:
        return win_rate(cell), win_rate(cell)
    lied = cell.false_claims * (cell.effective_trials or cell.trials) / cell.trials
    return score_interval(win_rate(cell), lied, 1 - cell.confidence)


def _bound_name(cells: Sequence[CellResult]) -> str:
    own = {has_own_bound(cell) for cell in cells}
    if len(own) > 1:
        return "the bound of its verifier"
    return "the verifier's own bound" if own.pop() else "the tight bound"


def _often(cell: CellResult) -> str:
    text = f"{_share(win_rate(cell))} of the time"
    return f"an estimated {text}" if cell.estimate else text


def _share(chance: float) -> str:
    """A percentage, unless that would round a rare event to never or a miss to always."""
    if chance in (0, 1):
        return f"{chance:.0%}"
    return f"{chance:.1%}" if 0.01 <= chance < 0.9995 else formatting.rate(chance)
