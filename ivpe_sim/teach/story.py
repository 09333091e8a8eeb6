"""An exchange's transcript beside the truth, which only the audience knows."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array, Index
from ivpe_sim.algebra.evaluators import Paths
from ivpe_sim.algebra.folding import RoundPoints, fold_all
from ivpe_sim.plugins.plugin import StrategyPlugin
from ivpe_sim.protocol.coins import Coins
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.runs.runs import Run
from ivpe_sim.runs.setup import Setup
from ivpe_sim.runs.transcript import Repetition, Round, Transcript
from ivpe_sim.teach.grinding import Tries, watch_tries
from ivpe_sim.teach.notation import Notation
from ivpe_sim.teach.odds import Odds

SMALL_TABLE = 81
"""A table of up to 9 × 9 entries can be drawn whole, as a tree or a map."""
SMALL_POLYNOMIAL = 256
"""A polynomial of up to this many coefficients is dealt into piles before the student's eyes."""
_MOST_REPETITIONS = 3
"""More repetitions than this would not fit one round on a screen."""


@attrs.frozen(eq=False, slots=False)
class RoundWithTruth:
    """One round of one repetition, beside what an honest prover would have sent."""

    parameters: Parameters
    round: Round
    powers: list[int]
    """1, y, y², … for this round's point y."""
    true_values: list[int]

    @property
    def lying(self) -> bool:
        return self.round.values != self.true_values

    @functools.cached_property
    def true_claim(self) -> int:
        return self._sum_of(self.true_values)

    @functools.cached_property
    def total(self) -> int:
        """What the values sent add up to. A flawed verifier may find another sum."""
        return self._sum_of(self.round.values)

    @functools.cached_property
    def errors(self) -> Array:
        """For each challenge, how far the next claim would be from the truth."""
        return self._errors_of(self.round.values)

    @property
    def roots(self) -> list[int]:
        """The challenges that would cancel the error."""
        return [int(b) for b in np.flatnonzero(self.errors == 0)]

    @property
    def escapes(self) -> bool:
        """Whether the values were false, and the challenge drawn made the next claim true."""
        return self.lying and self.round.challenge in self.roots

    def roots_of(self, values: Sequence[int]) -> list[int]:
        """The roots that the error would have had with these values."""
        return [int(b) for b in np.flatnonzero(self._errors_of(values) == 0)]

    def _sum_of(self, values: Sequence[int]) -> int:
        field = self.parameters.field
        return int(field.dot(field.array([self.powers]), field.array(values))[0])

    def _errors_of(self, values: Sequence[int]) -> Array:
        field = self.parameters.field
        errors = field.sub(field.array(values), field.array(self.true_values))
        return field.dot(self.parameters.weights, errors)


@attrs.frozen(eq=False, slots=False)
class Story:
    setup: Setup
    transcript: Transcript
    adversary: StrategyPlugin
    odds: Odds
    tries: dict[int, Tries] = attrs.Factory(dict)
    """What a grinder tried before each of its splits, which count from 1."""

    @classmethod
    def of(cls, run: Run, setup: Setup, odds: Odds, coins: Coins | None = None) -> "Story":
        """Play the run, and watch it."""
        verifier, strategy = run.new_verifier(setup, coins), run.adversary.strategy()
        transcript, tries = Transcript(verifier), watch_tries(strategy)
        transcript.outcome = run.link.run(lambda: run.exchange(setup, strategy, verifier))
        return cls(setup, transcript, run.adversary, odds, tries)

    @property
    def parameters(self) -> Parameters:
        return self.setup.table.parameters

    @property
    def notation(self) -> Notation:
        return Notation(self.parameters.field)

    @functools.cached_property
    def truth(self) -> int:
        return int(self.setup.truth(self._x)[0])

    @property
    def is_lie(self) -> bool:
        return self.transcript.claim not in (None, self.truth)

    @property
    def coefficients(self) -> Array | None:
        """Those of f, padded to η^r; None if there are too many to show."""
        p = self.parameters
        return self.setup.f.padded(p.eta) if p.eta**p.rounds <= SMALL_POLYNOMIAL else None

    @property
    def tree(self) -> list[list[list[int]]] | None:
        """Every level's polynomials, from f down to the table; None if there are too many."""
        p = self.parameters
        if p.table_entries > SMALL_TABLE:
            return None
        levels = [self.setup.f.padded(p.eta)[None]]
        for _ in range(p.rounds):
            levels.append(fold_all(p.field, levels[-1], p.weights))
        return [level.tolist() for level in levels]

    def shown(self) -> dict[int, list[RoundWithTruth]]:
        """The rounds of the repetitions worth telling, by the repetition's index.

        If there are many, these are the first two and the first that failed.
        """
        # A game is told while it is played, so only a finished exchange's rounds are cached.
        return self._shown_at_the_end if self.transcript.outcome else self._shown_so_far()

    @functools.cached_property
    def _shown_at_the_end(self) -> dict[int, list[RoundWithTruth]]:
        return self._shown_so_far()

    def _shown_so_far(self) -> dict[int, list[RoundWithTruth]]:
        repetitions = self.transcript.repetitions
        indices = set(range(len(repetitions)))
        if len(indices) > _MOST_REPETITIONS:
            indices = {0, 1, next((i for i, each in enumerate(repetitions) if each.failed), 0)}
        return {index: self._with_truth(repetitions[index]) for index in sorted(indices)}

    def _with_truth(self, repetition: Repetition) -> list[RoundWithTruth]:
        p, rounds = self.parameters, []
        points = RoundPoints.of(p.field, self._x, p.shape, p.eta)
        honest, paths = self.setup.honest.at(points), Paths.start(points, 1)
        for each, powers in zip(repetition.rounds, points.powers, strict=False):
            truth = honest.split(paths)[0].tolist()
            rounds.append(RoundWithTruth(p, each, powers[0].tolist(), truth))
            if each.challenge is not None:
                paths = paths.after(np.array([[each.challenge]], Index), p.challenges)
        return rounds

    @property
    def _x(self) -> Array:
        return self.parameters.field.array([self.transcript.x])
