"""Whether a cheater's false claims are accepted more often than the verifier's bound allows."""

import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from ivpe_sim import formatting
from ivpe_sim.auditing.exchanges.cases import Case
from ivpe_sim.auditing.exchanges.instances import Instance, Point
from ivpe_sim.auditing.exchanges.judging import accepted_lies
from ivpe_sim.auditing.exchanges.transcripts import Adversary, Attack, Exchange
from ivpe_sim.auditing.session import BETS_ALARM, Session, StatisticalFlaw
from ivpe_sim.auditing.targets.classes import ClassTarget
from ivpe_sim.errors import InputError
from ivpe_sim.lab import statistics
from ivpe_sim.plugins.plugin import StrategyPlugin
from ivpe_sim.protocol.plugin_errors import STRATEGY, as_plugin_error

POWER = 0.99
"""The chance with which the audit catches the excess that it reports as its sensitivity."""

_SUSPICIOUS = 1e-5
"""The p-value below which a rate is worth a bet."""
_VALUES_AN_EXCHANGE = 1 << 18
_FEWEST_EXCHANGES = 8
"""The trials are spread over this many, so that a strategy can learn from the earlier ones."""
_LARGEST_STAKE = 0.9
"""The share of our wealth that one exchange may lose."""
_LONGEST_BET, _LONGEST_SLOW_BET = 30_000, 40
"""The most exchanges for a bet, on most targets and on one that starts a program each time."""
_LOG_WEALTH_NEEDED = -math.log(BETS_ALARM * statistics.share_of_look(100))
"""For planning: the logarithm of the wealth that a bet needs, even if it is the hundredth."""


@attrs.frozen
class RateSetting:
    """A small setting in which rates are measured.

    Attributes:
        purpose: Its name in the audit's `sensitivity`.
        trials: How many trials the best cheater gets.
        singles: How many it gets if each needs an exchange of its own. With 0 it is skipped then.
        x: The point, or None for an ordinary one.
    """

    purpose: str
    case: Case
    trials: int
    singles: int = 0
    x: Point | None = None


# 5 generates GF(97). A point of low order could equal its own powers, and hide a wrong y.
_REPEATED = Case.of(97, 3, 6, 2, 3).with_parameters(shape=(7,))
_ONCE = Case.of("mersenne31", 2, 4, 4, 1)
RATE_SETTINGS = (
    RateSetting("one repetition", _ONCE, 500_000, 3000),
    RateSetting("side by side", _REPEATED, 100_000, 4000, (5,)),
    RateSetting("in sequence", attrs.evolve(_REPEATED, sequential=True), 100_000, 0, (5,)),
    RateSetting("many rounds", _ONCE.with_parameters(shape=(16, 16)), 50_000),
    RateSetting("many repetitions", Case.of("mersenne31", 2, 3, 4, 12), 60_000),
    RateSetting("the point 0", Case.of(5, 3, 5, 2, 1), 20_000, 0, (0,)),
    RateSetting("96 challenges", Case.of("mersenne31", 32, 96, 1, 1), 60_000),
    RateSetting("49,152 challenges", Case.of("mersenne31", 16, 49_152, 1, 1), 1_000_000),
)
TINY_SETTINGS = (
    RateSetting("a tiny game, side by side", Case.of(3, 2, 3, 1, 2), 50_000, 0, (2,)),
    RateSetting("a tiny game, in sequence", Case.of(3, 2, 3, 1, 2, True), 50_000, 0, (2,)),
    RateSetting("a game of two rounds", Case.of(5, 2, 4, 2, 1), 50_000, 0, (2,)),
)
"""Small enough for the best cheater against a verifier to be found. The last is the largest."""


def sensitivity(bound: float, trials: int, is_slow: bool = False) -> float:
    """The least rate that a test of this many independent trials exposes with chance `POWER`."""
    # The first step of the test may miss half as often as POWER allows. The bet that follows is
    # long enough to miss far less often than that.
    noticed = statistics.detectable_rate(trials, bound, _SUSPICIOUS, (1 + POWER) / 2)
    longest = _LONGEST_SLOW_BET if is_slow else _LONGEST_BET
    return min(
        1.0,
        max(noticed, bound * (1 + math.expm1(2 * _LOG_WEALTH_NEEDED / longest) / _LARGEST_STAKE)),
    )


class RateTest:
    """One strategy against the verifier in one setting. Each transcript is judged exactly too.

    Attributes:
        bound: p*^m, or the verifier's own bound if that is lower.
    """

    def __init__(
        self, session: Session, instance: Instance, x: Point | None, plugin: StrategyPlugin
    ) -> None:
        self._session, self._instance, self._x = session, instance, x or instance.points[0]
        self.bound = instance.case.tight_bound
        if (declared := session.target.declared_bound(instance.case)) is not None:
            self.bound = min(self.bound, float(declared))
        plugin.predicted(instance.parameters, instance.setup.f, self._x)  # It may refuse.
        strategy = plugin.strategy()
        self._adversary = Adversary(plugin, strategy, instance.setup.for_strategy(strategy))
        self.rehearses_slowly = False
        if plugin.rehearses:
            self._rehearse()
        self._largest = 1 if session.needs_single_lies else instance.points_for(_VALUES_AN_EXCHANGE)

    def play(self, trials: int) -> int:
        """Play up to this many trials, and return how many ran.

        The test has two steps. The first takes the trials for independent, and only decides
        whether there is cause for the second. That is a bet on fresh exchanges, which is valid
        however the points of an exchange depend on one another.
        """
        size = min(self._largest, math.ceil(trials / _FEWEST_EXCHANGES))
        exchanges = math.ceil(trials / size)
        if self._session.target.is_slow and self._largest > 1:
            size, exchanges = min(self._largest, trials), 1
        counts = list(self._counts(size, exchanges))
        wins, played = sum(won for won, _ in counts), sum(count for _, count in counts)
        if wins and not self.bound:  # A bound of zero is refuted by a single win.
            raise self._flaw(wins, played)
        if wins and statistics.tail(wins, played, self.bound) <= _SUSPICIOUS:
            self._bet(wins / played)
        return played

    def _rehearse(self) -> None:
        target, case, adversary = self._session.target, self._instance.case, self._adversary
        if not isinstance(target, ClassTarget):
            raise InputError("it rehearses against the verifier's code, which a program keeps")
        x = self._instance.field.array(self._x)
        setup = adversary.setup.against(target.plugin, x, case.repetitions, case.sequential)
        self._opponent = setup.opponent  # A strategy may hold its rehearsal only weakly.
        adversary.plugin.check_against(setup.opponent.rehearsal)
        self.rehearses_slowly = setup.opponent.rehearsal.one_at_a_time
        with as_plugin_error(STRATEGY):
            adversary.strategy.rehearse_with(setup.opponent.rehearsal)

    def _bet(self, rate: float) -> None:
        """Stake on each exchange's share of accepted lies, whose mean is at most the bound."""
        bound, counts = self.bound, []
        # With this many points, chance takes little from what an exchange is expected to gain.
        size = min(self._largest, math.ceil(4 / (rate - bound)))
        # With fewer we stake less: a little under Kelly's share, since `rate` may be too high.
        stake = min(_LARGEST_STAKE, 0.8 * size * (rate - bound) / (1 - bound))
        expected = _LOG_WEALTH_NEEDED / math.log1p(stake * (rate / bound - 1))
        longest = _LONGEST_SLOW_BET if self._session.target.is_slow else _LONGEST_BET
        most = min(longest, math.ceil(10 * expected))

        def gains() -> Iterator[float]:
            for won, count in self._counts(size, most):
                counts.append((won, count))
                yield math.log1p(stake * (won / count / bound - 1))

        if self._session.wins_bet(gains(), most):
            raise self._flaw(*np.sum(counts, axis=0))

    def _flaw(self, wins: int, played: int) -> StatisticalFlaw:
        rate, bound = formatting.rate(wins / played), formatting.rate(self.bound)
        problem = f"false claims were accepted at rate {rate}, above the tight bound {bound}"
        if self.bound < self._instance.case.tight_bound:
            problem = (
                f"the verifier claims too much: its soundness_bound is {bound}, and false claims "
                f"were accepted at rate {rate}"
            )
        return StatisticalFlaw(self._instance.case, self._adversary.plugin.label, problem)

    def _counts(self, size: int, exchanges: int) -> Iterator[tuple[int, int]]:
        """For each fresh exchange, how many false claims were accepted, and of how many points."""
        instance = self._instance
        points = instance.repeated(size, [self._x])
        truth = instance.setup.truth(points[:1])
        exchange = Exchange(instance, Attack.STRATEGY, points, adversary=self._adversary)
        for transcript in self._session.play(itertools.repeat(exchange, exchanges)):
            # The verifier may have dropped copies of our point, or added points of its own.
            asked = transcript.request.points if transcript.request else points
            is_ours = (asked == points[0]).all(axis=1)
            yield int((is_ours & accepted_lies(transcript, truth)).sum()), int(is_ours.sum())
