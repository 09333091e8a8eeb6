"""Provers that mean to fail one chosen check, or a few whose errors cancel.

A lane's error is the gap between its standing claim and the true one. To fail only the sum check
of round k, a lane carries an error into that round and then tells the truth. To fail only the table
check, it carries one to the end. Whether a plan works depends on the challenges, so nothing here
is trusted: `judging` reads from the messages which checks did fail.

Checks are numbered by round, and the table check is number r + 1.
"""

import enum
import itertools
import random
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.folding import RoundPoints
from ivpe_sim.auditing.exchanges.instances import Instance, Point, boundaries, edge_values
from ivpe_sim.protocol.strategy import ArrayStrategy
from ivpe_sim.protocol.turns import ArrayTurn

_ALL = slice(None)


class Move(enum.IntEnum):
    """What a lane sends in one round."""

    COVER = 0
    """The true values, with v_0 changed so that the sum check passes. With no error, the truth."""
    TRUTH = enum.auto()
    """The true values, which fail the sum check if the lane carries an error."""
    SPREAD = enum.auto()
    """Pass the check with the same error on every value, which no challenge can cancel. This
    divides the error by Σ y^s."""
    PLANT = enum.auto()
    """Pass the check with a new error, the lie's amount, on every value but v_0."""
    PLANT_OPPOSITE = enum.auto()
    MISS = enum.auto()
    """Cover, then add the lie's amount to one value. The error may escape in a later round."""
    COUNTER = enum.auto()
    """Fail the check by the opposite of what the point's last MISS or TRUTH failed it by."""
    ZEROS = enum.auto()


Lanes = int | slice | list[int]
Step = tuple[Lanes, int | slice, Move]
"""The repetitions and the rounds, both counted from 0, in which a move is made."""


@attrs.frozen
class Lie:
    """The plan for one point of an exchange. With nothing but a point, it is honest."""

    x: Point
    claim_error: int = 0
    """The error that is left after any rounds of SPREAD."""
    steps: Sequence[Step] = ()
    amount: int = 1
    place: int = 0
    """The value that a MISS changes."""
    claim: int | None = None
    """The value to claim whatever f(x) is, in place of an error."""

    @property
    def is_honest(self) -> bool:
        return self == Lie(self.x)


class TamperingProver(ArrayStrategy):
    """Plays a plan at each point. If there are more points than plans, the plans repeat."""

    def __init__(self, instance: Instance, lies: Sequence[Lie]) -> None:
        self._lies = lies
        self._shape = len(lies), instance.case.repetitions, instance.parameters.rounds

    def claim(self, turn: ArrayTurn) -> Array:
        p, field, lies = turn.parameters, turn.field, self._lies
        moves = np.zeros(self._shape, np.int8)
        for point, lie in enumerate(lies):
            for lanes, rounds, move in lie.steps:
                moves[point, lanes, rounds] = move
        # The verifier may have asked for more repetitions than it was told to.
        plan, lane = np.arange(len(turn.x)) % len(lies), np.arange(turn.repetitions)
        self._moves = moves[plan[:, None], lane % moves.shape[1]]
        self._amounts = field.array([lie.amount for lie in lies])[plan]
        self._places = np.array([lie.place for lie in lies])[plan]
        self._missed_by = np.zeros(len(plan), field.dtype)

        errors = field.array([lie.claim_error for lie in lies])[plan]
        if (spreads := self._moves[:, 0] == Move.SPREAD).any():
            points = RoundPoints.of(field, turn.x, p.shape, p.eta)
            for powers, spread in zip(points.powers, spreads.T, strict=True):
                errors = field.mul(errors, np.where(spread, _sums(field, powers)[points.index], 1))
        is_chosen = np.array([lie.claim is not None for lie in lies])[plan]
        chosen = field.array([lie.claim or 0 for lie in lies])[plan]
        return np.where(is_chosen, chosen, field.add(turn.true_claim, errors))

    def split(self, turn: ArrayTurn) -> Array:
        field, first = turn.field, turn.repetition - 1
        moves = self._moves[:, first : first + turn.group.shape[1], turn.level - 1]
        lanes = {Move(move): np.nonzero(moves == move) for move in np.unique(moves[moves > 0])}
        values = turn.true_values
        if at := lanes.get(Move.SPREAD):
            shares = field.inv(_sums(field, turn.powers))[turn.group[at]]
            errors = field.sub(turn.claim[at], turn.true_claim[at])
            values[at] = field.add(values[at], field.mul(errors, shares)[:, None])
        if at := lanes.get(Move.PLANT):
            values[at] = field.add(values[at], self._amounts[at[0], None])
        if at := lanes.get(Move.PLANT_OPPOSITE):
            values[at] = field.sub(values[at], self._amounts[at[0], None])
        values = turn.cover(values)
        if at := lanes.get(Move.TRUTH):
            values[at] = turn.true_values[at]
            self._missed_by[at[0]] = field.sub(turn.true_claim[at], turn.claim[at])
        if at := lanes.get(Move.MISS):
            places, amounts = self._places[at[0]], self._amounts[at[0]]
            values[*at, places] = field.add(values[*at, places], amounts)
            self._missed_by[at[0]] = field.mul(amounts, turn.powers[turn.group[at], places])
        if at := lanes.get(Move.COUNTER):
            first_values = values[..., 0]
            first_values[at] = field.sub(first_values[at], self._missed_by[at[0]])
        if at := lanes.get(Move.ZEROS):
            values[at] = 0
        return values


def _sums(field: Field, powers: Array) -> Array:
    """Σ y^s for each row, but 1 in place of 0."""
    sums = field.dot(powers, np.ones_like(powers))
    return np.where(sums == 0, 1, sums)


class LiePlanner:
    """Makes lies at these points, or at any of the instance's. What is not given is random."""

    def __init__(
        self, instance: Instance, rng: random.Random, points: Sequence[Point] = ()
    ) -> None:
        self._instance, self._field, self._rng = instance, instance.field, rng
        self._points = points or instance.points
        self._rounds, self._repetitions = instance.parameters.rounds, instance.case.repetitions
        self._edges, self._boundaries = edge_values(self._field), boundaries(self._field)
        self._checks = range(1, self._rounds + 2)

    def assorted(self, count: int) -> list[Lie]:
        """Plans of every kind. As room allows, they fail each check in each repetition."""
        m, checks = self._repetitions, len(self._checks)
        # Stepping through both at once reaches every repetition and every check soonest.
        start = self._rng.randrange(checks)
        positions = (
            ((start + shift + n) % checks + 1, m - 1 - n % m)
            for shift in range(min(m, checks))
            for n in range(max(m, checks))
        )
        kinds: list[Iterator[Lie]] = [
            map(self.everywhere, itertools.cycle(self._checks[::-1])),
            itertools.starmap(self.in_lanes, itertools.cycle(positions)),
            iter(self.any, None),
        ]
        share = min(m * checks / count, 0.6)
        weights = 0.2, max(share, 0.2), 0.8 - max(share, 0.2)
        return [next(kind) for kind in self._rng.choices(kinds, weights, k=count)]

    def any(self) -> Lie:
        check = self.check()
        if not self._rounds:
            return self._rng.choice([self.everywhere, self.covered])(check)
        kinds: list[Callable[[int], Lie]] = [self.covered, self.zeros, self.cancelling]
        kinds += [lambda k: self.in_lanes(k, self._lanes()), self.missing, self.cancelling]
        return self._rng.choice(kinds)(check)

    def check(self) -> int:
        return self._place(len(self._checks)) + 1

    def check_at(self, level: int | None) -> int:
        """The sum check of this round or of the last one, or the table check for None."""
        return min(level, self._rounds) if level and self._rounds else self._rounds + 1

    def lane(self) -> int:
        return self._place(self._repetitions)

    def everywhere(self, check: int, x: Point | None = None, amount: int | None = None) -> Lie:
        """A false claim that fails this check alone, in every repetition, by exactly `amount`."""
        return Lie(x or self._point(), amount or self._amount(), self._until(check, Move.SPREAD))

    def mirrored(self, check: int) -> list[Lie]:
        """Two points whose errors cancel. If they differ, they may have swapped their claims."""
        x, other = self._point(), self._point()
        gap = self._field.sub(self._instance.truth[other], self._instance.truth[x])
        amount = self._rng.choice([gap, 0]) or self._amount()
        opposite = self._field.sub(0, amount)
        return [self.everywhere(check, x, amount), self.everywhere(check, other, opposite)]

    def covered(self, check: int) -> Lie:
        """A claim of a special value, covered until this check."""
        x, truths = self._point(), self._instance.truth
        special = [0, self._field.sub(0, truths[x]), truths[self._point()]]
        claim = self._rng.choice([*special, self._rng.choice(self._edges)])
        claim = self._field.add(claim, int(claim == truths[x]))
        return Lie(x, steps=self._until(check, Move.COVER), claim=claim)

    def zeros(self, check: int) -> Lie:
        """Nothing but zeros until this check, or zeros in one round of some repetitions."""
        x = self._point()
        if check <= self._rounds and self._rng.random() < 0.5:
            return Lie(x, steps=[(self._lanes(), check - 1, Move.ZEROS)])
        return Lie(x, steps=self._until(check, Move.ZEROS), claim=0)

    def in_lanes(self, check: int, lanes: Lanes) -> Lie:
        """A true claim that fails this check alone, in these repetitions only."""
        if not self._rounds:
            return self.covered(check)
        if check == 1:  # No round comes before it, in which to plant an error.
            return Lie(self._point(), 0, [(lanes, 0, Move.MISS)], self._amount())
        return Lie(self._point(), 0, self._planted(check, lanes, Move.PLANT), self._amount())

    def missing(self, check: int) -> Lie:
        """One wrong value, which a sum check that leaves out its place would not see."""
        steps = [(self.lane(), min(check, self._rounds) - 1, Move.MISS)]
        place = self._place(self._instance.parameters.eta)
        return Lie(self._point(), 0, steps, self._amount(), place)

    def cancelling(self, check: int) -> Lie:
        """Two failures whose errors add up to zero, in two repetitions or in two rounds."""
        first, second = sorted([self.lane(), self.lane()])
        lie = self.in_lanes(check, first)
        if not self._rounds:
            return lie
        if check > self._rounds:
            other = (first + 1) % self._repetitions if first == second else second
            more = self._planted(check, other, Move.PLANT_OPPOSITE)
        elif first != second and self._rng.random() < 0.7:
            more = [(second, check - 1, Move.COUNTER)]
        elif check < self._rounds:
            more = [(first, self._rng.choice([check, self._rounds - 1]), Move.COUNTER)]
        else:  # What the last round misses by, the table check may miss by again.
            return self.missing(check)
        return attrs.evolve(lie, steps=[*lie.steps, *more])

    def _until(self, check: int, move: Move) -> list[Step]:
        return [(_ALL, slice(check - 1), move), (_ALL, slice(check - 1, check), Move.TRUTH)]

    def _planted(self, check: int, lanes: Lanes, plant: Move) -> list[Step]:
        return [(lanes, check - 2, plant), (lanes, slice(check - 1, check), Move.TRUTH)]

    def _point(self) -> Point:
        return self._points[0] if self._rng.random() < 0.2 else self._rng.choice(self._points)

    def _amount(self) -> int:
        """An error that is often tiny, or that often only high bits show."""
        rng, order = self._rng, self._field.order
        high = rng.choice([rng.choice(self._boundaries), self._boundaries[-1]])
        amount = rng.choice([1, high, high, rng.choice(self._edges), rng.randrange(order)]) or 1
        return rng.choice([amount, amount, order - amount])

    def _place(self, count: int) -> int:
        anywhere = self._rng.randrange(count)
        return self._rng.choice([0, count - 1, anywhere, anywhere])

    def _lanes(self) -> Lanes:
        m = self._repetitions
        count = self._rng.choice([1, 1, 2, m - 1, m, self._rng.randint(1, m)])
        return self._rng.sample(range(m), min(max(count, 1), m))
