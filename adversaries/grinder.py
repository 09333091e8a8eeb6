"""A cheater that tries many messages in private and sends the luckiest.

That pays whenever the prover can work out the verifier's reply, as it can a hash. The grinder knows
nothing of how the reply is made: it only asks its own copy of the verifier.
"""

import itertools
import math
from fractions import Fraction

import numpy as np

from ivpe_sim import ArrayTurn, Coins, Parameters, Polynomial, Rehearsal

from ._common import Array, Liar, unit_errors, whole

MAX_TRIES = 1 << 32

_FIRST_TRIES = 16
"""Tries are made in batches that double from this size, so that a point can stop early."""
_TIMES_OVER = 16
"""Messages are drawn at random, so all count as tried after this many times their number."""
_VALUES_AT_ONCE = 1 << 20


class _Candidates:
    """The messages of one round: each lane aims its error at one of a pool of sets of challenges.

    The pool has a set for each try where that is affordable, so that even a lone lie has as many
    different messages as tries.
    """

    def __init__(self, turn: ArrayTurn, tries: int) -> None:
        field, eta, choices = turn.field, turn.parameters.eta, turn.parameters.challenges
        # The first set is that of covering, which can always carry the lie.
        sets = itertools.combinations([*range(1, choices), 0], eta - 1)
        affordable = _VALUES_AT_ONCE // (eta * max(turn.group.size, eta))
        roots = np.array(list(itertools.islice(sets, max(2, min(tries, affordable)))))
        units, usable = unit_errors(turn, roots)
        lie = field.sub(turn.claim, turn.true_claim)
        errors = field.mul(units[turn.group], lie[:, :, None, None])

        self.lying = lie != 0
        self.roots = roots
        self._rng = turn.rng
        self._values = field.add(turn.true_values[:, :, None], errors).reshape(-1, eta)
        self._aims = np.where(usable, np.arange(len(roots)), 0)[turn.group].ravel()
        self._first = np.arange(lie.size).reshape(lie.shape) * len(roots)

    def drawn(self, points: Array) -> tuple[Array, Array]:
        """A random message for each of these points, and the set that each lane aims at."""
        first = self._first[points]
        pool = len(self.roots)
        picked = first + self._rng.integers(pool, size=first.shape, dtype=np.min_scalar_type(pool))
        aims = self._aims.take(picked)
        return self._values.take(first + aims, axis=0), aims


class Grinder(Liar):
    """Tries many messages on a copy, and sends the luckiest.

    Args:
        tries: The most messages that it tries in each round, for each point.
    """

    formula = "p*, more if it can work out the challenges"

    def __init__(self, tries: int = 64) -> None:
        self.tries = whole("tries", tries)
        if tries > MAX_TRIES:
            raise ValueError("tries may be at most 2^32")

    @property
    def rehearsals_a_round(self) -> int:
        return self.tries

    def predicted(self, parameters: Parameters, f: Polynomial, x: tuple[int, ...]) -> Fraction:
        return parameters.tight_bound  # Whichever message it picks, its errors have η − 1 roots.

    def rehearse_with(self, rehearsal: Rehearsal) -> None:
        self._rehearsal = rehearsal

    def claim(self, turn: ArrayTurn) -> Array:
        self._claims = super().claim(turn)
        self._sent: list[Array] = []
        self._heard: list[Array] = []
        return self._claims

    def split(self, turn: ArrayTurn) -> Array:
        candidates, best = _Candidates(turn, self.tries), turn.cover()
        lies = np.count_nonzero(candidates.lying, axis=1)
        most_escapes = np.zeros(len(lies), int)
        tried, room = 0, _VALUES_AT_ONCE // (best[0].size * (1 + len(self._sent)))
        while tried < self.tries:
            # A point is done once all its lies escape, or all its messages have surely been tried.
            untried = lies * math.log(len(candidates.roots)) > math.log1p(tried / _TIMES_OVER)
            points = np.flatnonzero((most_escapes < lies) & untried)
            if not len(points):
                break
            count = min(self.tries - tried, max(_FIRST_TRIES, tried), max(1, room // len(points)))
            values, escapes = self._try(turn, candidates, points.repeat(count))
            top = escapes.reshape(-1, count).argmax(axis=1) + count * np.arange(len(points))
            better = escapes[top] > most_escapes[points]
            best[points[better]] = values[top[better]]
            most_escapes[points[better]] = escapes[top[better]]
            tried += count
        self._sent.append(best)
        return best

    def notice(self, turn: ArrayTurn, challenges: Array) -> None:
        self._heard.append(challenges)

    def _try(self, turn: ArrayTurn, candidates: _Candidates, rows: Array) -> tuple[Array, Array]:
        """A random message for each of these points, and how many lies it lets escape."""
        values, aims = candidates.drawn(rows)
        splits = [*(each.take(rows, axis=0) for each in self._sent), values]
        coins = Coins(int(turn.rng.integers(1 << 62)))
        replies = self._rehearsal.play(turn.x[rows], self._claims[rows], splits, coins)
        # A copy that drew other challenges than the real verifier did is in another exchange.
        relevant = (replies.challenges[:, -1] >= 0).all(axis=1)
        for step, heard in enumerate(self._heard):
            relevant &= (replies.challenges[:, step] == heard[rows]).all(axis=1)
        cancelled = (candidates.roots.T.take(aims, axis=1) == replies.challenges[:, -1]).any(axis=0)
        return values, np.count_nonzero(cancelled & candidates.lying[rows], axis=1) * relevant
