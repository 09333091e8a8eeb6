"""Rates too small to count, estimated by importance sampling.

A referee who knows f sees which challenges would cancel each lane's error, and tilts the verifier's
coins towards them. Each verdict is then weighted by how much likelier its coins were made, which
keeps the mean unbiased. One tilt alone would hardly ever draw the coins on which a flawed verifier
errs, and so would flatter it. Each trial therefore takes one of several strengths, fair coins among
them, and is weighted against the whole mixture.
"""

import math
from statistics import NormalDist

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array, Index
from ivpe_sim.algebra.evaluators import Paths
from ivpe_sim.algebra.folding import RoundPoints, fold_all
from ivpe_sim.lab import statistics
from ivpe_sim.protocol.coins import Coins, derive, generator
from ivpe_sim.protocol.events import Event, FrameEvent, RoundStarted
from ivpe_sim.protocol.messages import Challenge
from ivpe_sim.runs.setup import Setup

_STRENGTHS = np.array([0, 0.5, 0.8, 0.95, 1])
"""How far a trial's coins may be tilted, from not at all to the best tilt for the real verifier."""
_STEPS = 8
"""Weights are kept on the grid 2^(k/8), so that a histogram of whole numbers holds them all."""
_HEAVIEST = 2 ** (math.ceil(_STEPS * math.log2(len(_STRENGTHS))) / _STEPS)
"""Fair coins are one of the strengths, so no weight exceeds their number on the grid."""
_FEWEST_EFFECTIVE = 30
"""With fewer effective acceptances, the spread of the weights is too uncertain to give a limit."""
_VALUES_AT_ONCE = 1 << 22
_STAKES = np.array([0.9, *(0.5**k for k in range(1, 25))])
"""The shares of its capital that the betting test may stake. It averages over them all."""


class TiltedCoins(Coins):
    """Coins for one exchange. They must also observe its verifier, to learn the errors."""

    def __init__(self, setup: Setup, points: Array, rounds: int, seed: int | None) -> None:
        super().__init__(seed)
        self.tilted_a_draw = False
        self.last_chance = 0
        """The latest round in which some challenge would have cancelled some lane's error."""
        self.drew_as_usual = True
        """Whether coins were drawn by lane and sent as they fell, as the weights assume."""
        self._parameters = p = setup.table.parameters
        self._rounds = rounds
        self._bits = generator(derive(seed, "tilt")).bit_generator
        self._points = RoundPoints.of(p.field, points, p.shape, p.eta)
        self._honest = setup.honest.at(self._points)
        self._strength = _STRENGTHS[(self._uniform(len(points)) * len(_STRENGTHS)).astype(int)]
        self._log_ratios = np.zeros((len(points), len(_STRENGTHS)))
        self._paths: Paths | None = None
        self._level = 0
        self._errors: Array | None = None
        self._drawn: Array | None = None

    def observe(self, event: Event) -> None:
        if isinstance(event, RoundStarted):
            if event.level == 1:
                self._paths = Paths.start(self._points, event.values.shape[1])
            self._level, self._errors = event.level, None
            if self._paths is not None and event.level <= self._rounds:
                truth = self._honest.split(self._paths).take(self._paths.of_lane, axis=0)
                self._errors = self._parameters.field.sub(event.values, truth)
        elif isinstance(event, FrameEvent) and isinstance(event.message, Challenge):
            sent = event.message.values.astype(Index)
            if self._drawn is not None:
                self.drew_as_usual &= np.array_equal(sent, self._drawn)
            follows = self._paths is not None and sent.shape == self._paths.of_lane.shape
            if self._paths is not None and follows:
                self._paths = self._paths.after(sent, self._parameters.challenges)
            else:
                self._paths = None
            self._errors = self._drawn = None

    def draw(self, bound: int, shape: tuple[int, ...]) -> Array:
        errors, self._errors = self._errors, None
        drawn = super().draw(bound, shape)
        # Coins of another shape may be shared between points, which makes trials dependent.
        self.drew_as_usual &= len(shape) == 2 and shape[0] == len(self._strength)
        if (
            errors is None
            or errors.shape[:2] != tuple(shape)
            or bound > self._parameters.challenges
        ):
            return drawn
        lying = np.flatnonzero(_any_nonzero(errors))
        # A lane that stays in error must still escape in one of the rounds to come.
        q = (self._parameters.eta - 1) / self._parameters.challenges
        lost = (1 - q) ** (self._rounds - self._level)
        step = max(1, _VALUES_AT_ONCE // self._parameters.challenges)
        for first in range(0, len(lying), step):
            lanes = lying[first : first + step]
            rows = errors.reshape(-1, errors.shape[2]).take(lanes, axis=0)
            drawn.ravel()[lanes] = self._tilted(rows, lanes // shape[1], bound, lost)
        self._drawn, self.tilted_a_draw = drawn.copy(), True
        return drawn

    def _tilted(self, errors: Array, point: Array, bound: int, lost: float) -> Array:
        """Challenges that cancel a lane's error have weight 1, and the rest 1 − strength·lost."""
        p = self._parameters
        cancels = fold_all(p.field, errors.reshape(1, -1), p.weights)[:bound] == 0
        roots = cancels.sum(axis=0, dtype=Index)
        if roots.any():
            self.last_chance = max(self.last_chance, self._level)
        other = np.where(roots > 0, 1 - self._strength[point] * lost, 1)
        place = self._uniform(len(point)) * (roots + (bound - roots) * other)
        hit = place < roots
        rank = np.where(hit, place, (place - roots) / np.maximum(other, 1e-300)).astype(Index)
        rank = np.minimum(rank, np.where(hit, roots, bound - roots) - 1)
        # Walk the challenges, and stop at the one of the wanted kind that has that rank.
        chosen = np.zeros(len(point), Index)
        for row in cancels:
            rank -= row == hit
            chosen += rank >= 0

        # The likelihood of a draw depends only on the number of roots and on whether one was hit.
        kinds = 2 * (int(roots.max()) + 1)
        seen = np.bincount(point * kinds + 2 * roots + hit, minlength=len(self._strength) * kinds)
        z, was_hit = np.divmod(np.arange(kinds)[:, None], 2)
        others = np.where(z > 0, 1 - _STRENGTHS * lost, 1)
        ratio = np.where(was_hit, 1, others) * bound / (z + (bound - z) * others)
        self._log_ratios += seen.reshape(-1, kinds) @ np.log(np.maximum(ratio, 1e-300))
        return chosen

    def grid_weights(self) -> Array:
        """Each trial's weight as its place on the grid, rounded at random to stay unbiased."""
        mixture = np.logaddexp.reduce(self._log_ratios, axis=1) - math.log(len(_STRENGTHS))
        exact = np.round(-mixture / math.log(2) * _STEPS, 9)
        below = np.floor(exact)
        up = (2 ** ((exact - below) / _STEPS) - 1) / (2 ** (1 / _STEPS) - 1)
        return np.asarray(below + (self._uniform(len(exact)) < up), np.int64)

    def _uniform(self, count: int) -> Array:
        # We use the raw stream, which is the same in every release of NumPy.
        return (self._bits.random_raw(count) >> np.uint64(11)) * 2.0**-53


def _any_nonzero(errors: Array) -> Array:
    """On a short last axis, this is several times faster than NumPy's `any`."""
    found = errors[..., 0] != 0
    for s in range(1, errors.shape[-1]):
        found |= errors[..., s] != 0
    return np.asarray(found)


@attrs.frozen
class WeightedVerdicts:
    """Independent trials, each worth its weight if it was accepted and 0 if not."""

    histogram: dict[int, int]
    trials: int

    @property
    def mean(self) -> float:
        total = math.fsum(count * 2 ** (place / _STEPS) for place, count in self.histogram.items())
        return total / self.trials

    @property
    def effective_acceptances(self) -> float:
        """How many acceptances of equal weight would tell as much."""
        return math.exp(2 * self._log_sum(1) - self._log_sum(2)) if self.histogram else 0.0

    @property
    def is_rough(self) -> bool:
        """Whether the mean rests on so few acceptances that it may be far too low."""
        return self.effective_acceptances < min(_FEWEST_EFFECTIVE, 0.99 * self.trials)

    def exceeds(self, rate: float, alarm: float) -> bool:
        """A test that is wrong with chance at most `alarm`, whatever the weights' distribution."""
        return bool(self.histogram) and (
            not rate or self._log_evidence(math.log(rate)) >= -math.log(alarm)
        )

    def interval(self, miss: float, representative: bool) -> tuple[float, float]:
        """Limits for the true mean. The lower one holds whatever the weights' distribution.

        So does the upper one, unless the weights seen are `representative` of all, in which case
        it is estimated from their spread and is far closer.
        """
        needed = -math.log(miss / 2)
        low = statistics.crossing(lambda t: needed - self._log_evidence(t))
        # Below e^-744 a float is zero.
        low = min(math.exp(low), self.mean) if self.histogram and low > -744 else 0.0
        if representative and not self.is_rough:
            spread = math.sqrt(max(0.0, 1 / self.effective_acceptances - 1 / self.trials))
            return low, min(1.0, self.mean * math.exp(-NormalDist().inv_cdf(miss / 2) * spread))
        high = statistics.bounded_mean_limit(self.mean / _HEAVIEST, self.trials, miss / 2)
        return low, min(1.0, _HEAVIEST * high)

    def _log_evidence(self, log_rate: float) -> float:
        """The log of what a gambler wins by betting that the mean is above a rate.

        Each trial multiplies the capital by 1 − stake + stake·weight/rate. If the mean is at most
        the rate, no stake wins on average, so by Markov's inequality large winnings are unlikely.
        """
        log_weights, counts = self._arrays()
        kept, staked = np.log1p(-_STAKES)[:, None], np.log(_STAKES)[:, None]
        won = np.logaddexp(kept, staked + log_weights - log_rate) @ counts
        won += (self.trials - counts.sum()) * kept[:, 0]
        return float(np.logaddexp.reduce(won)) - math.log(len(_STAKES))

    def _log_sum(self, power: int) -> float:
        log_weights, counts = self._arrays()
        return float(np.logaddexp.reduce(power * log_weights + np.log(counts), initial=-np.inf))

    def _arrays(self) -> tuple[Array, Array]:
        places = sorted(self.histogram)
        counts = np.array([self.histogram[place] for place in places], float)
        return np.array(places, float) * (math.log(2) / _STEPS), counts
