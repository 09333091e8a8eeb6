"""The game against a verifier that makes our checks, and whose challenges ignore the messages.

All that matters then is the history of challenges, and which repetitions still carry an error. A
move gives each of those an error with η − 1 roots, and a challenge among the roots ends that lie.
So the field drops out, except that some sets of roots cannot be used at some points: an error that
adds up to zero in the sum check cannot carry a lie.

We solve the game from its last round back. A position's value is the number of ways for the coins
to fall that lead to it, and on which the best play goes on to win.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from ivpe_sim import ArrayTurn, InputError, Parameters, Rehearsal

from ._common import Array, aim, distinct_rows, errors_with_roots
from ._limits import after, check_size, price

# Each of these limits is at most about half a minute's work, and a gigabyte of memory.
_MOST_CHALLENGES = 1 << 27
_MOST_VALUES = 1 << 29
_VALUES_AT_ONCE = 1 << 24

_POINTS_LISTED = 8
"""At how many points the verifier is seen to draw alike. Each costs a listing of all its coins."""

Usable = Callable[[Array], Array]
"""For sets of roots, a row each, whether each can carry a lie in the round at hand."""


@attrs.frozen(eq=False)
class _Moves:
    """The best moves for one split."""

    root_sets: Array
    choice: Array
    """A row of `root_sets`, by history, by which repetitions are in error, and by repetition."""


class RootGame:
    """The game for one verifier and setting, at whichever points are asked about."""

    def __init__(self, rehearsal: Rehearsal) -> None:
        self._parameters = p = rehearsal.parameters
        self._width = width = rehearsal.width
        check_size(self._bits_a_history(), _VALUES_AT_ONCE)
        draws = max(1, rehearsal.splits * width)
        check_size(math.log2(rehearsal.ways * draws * price(rehearsal)), _MOST_CHALLENGES)
        self._rehearsal, self._points_listed = rehearsal, {rehearsal.x}
        self._challenges = challenges = rehearsal.all_challenges(rehearsal.x)

        self._next_history: list[Array] = []
        """For each split, by history and reply: the number of the longer history, or −1."""
        history, histories = np.zeros(len(challenges), np.int64), 1
        for replies in challenges.swapaxes(0, 1):
            check_size(math.log2(histories) + self._bits_a_history(), _MOST_VALUES)
            extended = after(history, replies, p.challenges)
            occurs = np.zeros(histories * p.challenges**width, bool)
            occurs[extended] = True
            numbers = np.cumsum(occurs, dtype=np.int32) - 1
            self._next_history.append(np.where(occurs, numbers, -1).reshape(histories, -1))
            history, histories = numbers[extended].astype(np.int64), int(numbers[-1]) + 1
        self._ways = np.bincount(history)
        self._plans: dict[tuple[int, ...], list[_Moves]] = {(): self._solve(None)}
        """The plan for points at which all its sets can be used, and one for each other point."""

    def player(self, turn: ArrayTurn) -> "RootPlayer":
        """A player for the exchange that this turn opens."""
        first, place = distinct_rows(turn.x)
        points = turn.x[first]
        self._check_same_challenges(points)
        special = np.zeros(len(points), bool)
        for moves, y in zip(
            self._plans[()], itertools.cycle(_round_points(self._parameters, points))
        ):
            special |= ~_usable(self._parameters, y, moves.root_sets).all(axis=1)
        plans = [self._plans[()], *map(self._plan_at, points[special])]
        claims = turn.field.add(turn.true_claim, 1)  # Errors can be scaled, so any lie is as good.
        return RootPlayer(claims, self._next_history, plans, (np.cumsum(special) * special)[place])

    def _check_same_challenges(self, points: Array) -> None:
        """One game serves all points only if the verifier draws alike at each."""
        for x in map(tuple, points[:_POINTS_LISTED].tolist()):
            if x not in self._points_listed and len(self._points_listed) < _POINTS_LISTED:
                if not np.array_equal(self._rehearsal.all_challenges(x), self._challenges):
                    raise InputError("the verifier's challenges depend on the point; give one --x")
                self._points_listed.add(x)

    def _plan_at(self, point: Array) -> list[_Moves]:
        if (key := tuple(point.tolist())) not in self._plans:
            self._plans[key] = self._solve(list(_round_points(self._parameters, point[None])))
        return self._plans[key]

    def _bits_a_history(self) -> float:
        """The log of the number of values that `_best_moves` holds for one history."""
        p = self._parameters
        outcomes = p.challenges * (2 if p.rounds > 1 else 1)
        moves = max(math.comb(p.challenges, p.eta - 1) + 1, outcomes)
        return (self._width - 1) * math.log2(moves) + math.log2(outcomes)

    def _solve(self, round_points: list[Array] | None) -> list[_Moves]:
        """The best play at a point, or with None as if every set of roots could be used."""
        p, plan = self._parameters, []
        values = self._ways[:, None].astype(float)
        for step in reversed(range(len(self._next_history))):
            level = step % p.rounds

            def usable(sets: Array, level: int = level) -> Array:
                if round_points is None:
                    return np.ones(len(sets), bool)
                return np.asarray(_usable(p, round_points[level], sets)[0])

            # In its first round every repetition is in error, so that is the only case to solve.
            cases = list(itertools.product((0, 1) if level else (1,), repeat=self._width))
            values = np.vstack([values, np.zeros_like(values[:1])])  # This row is number −1.
            histories, size = self._next_history[step], 2 ** self._bits_a_history()
            parts = np.array_split(histories, math.ceil(len(histories) * size / _VALUES_AT_ONCE))
            solved = [self._best_moves(values[part], cases, usable) for part in parts if len(part)]
            values, roots = map(np.concatenate, zip(*solved, strict=True))
            root_sets, choice = np.unique(roots.reshape(-1, p.eta - 1), axis=0, return_inverse=True)
            plan.append(_Moves(root_sets, choice.reshape(roots.shape[:-1])))
        return plan[::-1]

    def _best_moves(
        self, outcomes: Array, cases: list[tuple[int, ...]], usable: Usable
    ) -> tuple[Array, Array]:
        """Each position's value and best roots, by history and by case of who is in error.

        `outcomes` has the next position's value by history, reply and case. After a repetition's
        last round it has only the case with no error, since any other is caught by the table.

        We try every set of roots for all repetitions but the last. For that one the best set is
        simply the challenges at which escaping gains the most.
        """
        choices, wanted, width = self._parameters.challenges, self._parameters.eta - 1, self._width
        count, states = len(outcomes), 1 if outcomes.shape[2] == 1 else 2
        by_repetition = [axis for lane in range(1, width + 1) for axis in (lane, lane + width)]
        table = outcomes.reshape(count, *[choices] * width, *[states] * width)
        table = table.transpose(0, *by_repetition)

        every_set = itertools.combinations([*range(1, choices), 0], wanted) if width > 1 else ()
        sets = np.array(list(every_set), int).reshape(-1, wanted)
        sets = sets[usable(sets)] if len(sets) else sets
        # Row 0 is for a repetition with no error, which stays so whatever the challenge.
        escapes = np.ones((1 + len(sets), choices), bool)
        escapes[1:] = (sets[:, :, None] == np.arange(choices)).any(axis=1)
        leads_to = np.stack([escapes, ~escapes][:states], axis=2).reshape(len(escapes), -1)
        for lane in range(width - 1):
            table = leads_to.astype(float) @ table.reshape(
                count * len(escapes) ** lane, choices * states, -1
            )
        table = table.reshape(-1, choices, states)
        escaped, still_lying = table[..., 0], table[..., 1:].sum(axis=2)
        last_roots = _best_roots(escaped - still_lying, wanted, usable)
        gained = np.take_along_axis(escaped - still_lying, last_roots, axis=1).sum(axis=1)
        totals = escaped.sum(axis=1), still_lying.sum(axis=1) + gained

        moves = np.arange(len(escapes) ** (width - 1)).reshape([len(escapes)] * (width - 1))
        values = np.zeros((count, len(cases)))
        roots = np.zeros((count, len(cases), width, wanted), int) + np.arange(1, wanted + 1)
        for number, (*others, last) in enumerate(cases):
            allowed = moves[
                tuple(slice(1, None) if lying else slice(1) for lying in others)
            ].ravel()
            candidates = totals[last].reshape(count, -1)[:, allowed]
            best, values[:, number] = allowed[candidates.argmax(axis=1)], candidates.max(axis=1)
            roots[:, number, -1] = last_roots[np.arange(count) * moves.size + best]
            for lane in np.flatnonzero(others).tolist():
                roots[:, number, lane] = sets[np.unravel_index(best, moves.shape)[lane] - 1]
        return values, roots


def _best_roots(gains: Array, wanted: int, usable: Usable) -> Array:
    """For each row of gains by challenge, the usable set of η − 1 challenges that gains the most.

    It lies among the η best challenges. The sum check is a nonzero combination of an error's values
    at those η, so leaving out any one that it involves gives a usable set.
    """
    # Ties go to the challenges from 1 up, which are the roots of covering and can always be used.
    top = (np.argsort(-np.roll(gains, -1, axis=1), axis=1, kind="stable") + 1) % gains.shape[1]
    roots, unsettled = top[:, :wanted].copy(), np.arange(len(gains))
    for left_out in range(wanted, -1, -1):
        roots[unsettled] = np.delete(top[unsettled, : wanted + 1], left_out, axis=1)
        if not len(unsettled := unsettled[~usable(roots[unsettled])]):
            break
    return np.sort(roots, axis=1)


def _usable(p: Parameters, y: Array, sets: Array) -> Array:
    """By point and set of roots, whether an error with those roots has Σ y^s·e_s ≠ 0."""
    errors = errors_with_roots(p.field, p.eta, sets)
    total = errors[None, :, -1]
    for s in range(p.eta - 2, -1, -1):
        total = p.field.add(p.field.mul(total, y[:, None]), errors[None, :, s])
    return np.asarray(total != 0)


def _round_points(p: Parameters, points: Array) -> Iterator[Array]:
    """Each round's y, by point."""
    for size, y in zip(p.shape, points.T, strict=True):
        while size > 1:
            yield y
            y, size = p.field.pow(y, p.eta), -(-size // p.eta)


class RootPlayer:
    """Follows the plans through one exchange."""

    def __init__(
        self,
        claims: Array,
        next_history: list[Array],
        plans: list[list[_Moves]],
        plan_of_point: Array,
    ) -> None:
        self.claims = claims
        self._next_history, self._plans, self._plan_of_point = next_history, plans, plan_of_point
        self._history, self._step = np.zeros(len(claims), np.int64), 0

    def split(self, turn: ArrayTurn) -> Array:
        in_error = turn.claim != turn.true_claim
        case = after(np.zeros(len(in_error), int), in_error, 2) * (turn.level > 1)
        root_sets, choice, offset = [], np.zeros(in_error.shape, int), 0
        for number, plan in enumerate(self._plans):
            moves, points = plan[self._step], self._plan_of_point == number
            choice[points] = offset + moves.choice[self._history[points], case[points]]
            root_sets.append(moves.root_sets)
            offset += len(moves.root_sets)
        used, choice = np.unique(choice, return_inverse=True)
        return aim(turn, np.concatenate(root_sets)[used], choice.reshape(in_error.shape))[0]

    def notice(self, challenges: Array, choices: int) -> None:
        reply = after(np.zeros(len(challenges), int), challenges, choices)
        self._history = self._next_history[self._step][self._history, reply]
        self._step += 1
