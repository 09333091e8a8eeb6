"""The game between a lying prover and a verifier, solved by playing all of it in rehearsal.

A position is what the prover knows: the messages that it has sent and the challenges that it has
seen. It cannot know the coins, so a position holds every run of ways for them to fall that leads
there. A position's value is the number of those ways on which its best message goes on to win.
Coins are told apart only once the verifier has drawn them, and a rejection ends a branch.
"""

import math
import random
from collections.abc import Callable, Iterator
from typing import TypeVar

import attrs
import numpy as np

from ivpe_sim import ArrayTurn, InputError, Rehearsal

from ._common import Array, distinct_rows
from ._limits import after, check_size, price

_MOST_REHEARSALS = 1 << 26
"""This many take about a minute."""
_AT_ONCE = 1 << 19
"""How many rehearsals are held in memory together."""
_MOST_SAMPLED = 8
"""The positions of each round from which a game's size is estimated."""

T = TypeVar("T")


def _every_split(rehearsal: Rehearsal) -> Array:
    """All the messages of a round, by number, repetition and s."""
    field, eta = rehearsal.parameters.field, rehearsal.parameters.eta
    digits = np.indices((field.order,) * (rehearsal.width * eta), field.dtype)
    return np.ascontiguousarray(digits.reshape(len(digits), -1).T).reshape(-1, rehearsal.width, eta)


@attrs.frozen(eq=False)
class _Plan:
    """The best play at one point."""

    claim: int
    histories: Array
    """In order, the histories after which the prover can still win. The empty one is 1."""
    splits: Array
    """What to send after each."""


@attrs.frozen(eq=False)
class _Positions:
    sent: Array
    """By position, the number of each message so far, the claim first."""
    seen: Array
    """By position, its history of challenges."""
    owner: Array
    """For each run of ways, in order, the position that it leads to."""
    first_way: Array
    span: Array

    def __len__(self) -> int:
        return len(self.seen)

    def only(self, chosen: Array) -> "_Positions":
        """`chosen` is in order."""
        low, high = np.searchsorted(self.owner, [chosen[0], chosen[-1] + 1])
        runs = low + np.flatnonzero(np.isin(self.owner[low:high], chosen))
        owner = np.searchsorted(chosen, self.owner[runs])
        ways = self.first_way[runs], self.span[runs]
        return _Positions(self.sent[chosen], self.seen[chosen], owner, *ways)


class ExhaustiveGame:
    """The game for one verifier and setting, which is solved afresh for each point."""

    def __init__(self, rehearsal: Rehearsal) -> None:
        self._rehearsal = rehearsal
        self._plans: dict[tuple[int, ...], _Plan] = {}
        self._checking_batches(self._check_size)

    def player(self, turn: ArrayTurn) -> "ExhaustivePlayer":
        """A player for the exchange that this turn opens."""
        first, place = distinct_rows(turn.x)
        points, truths = map(tuple, turn.x[first].tolist()), turn.true_claim[first].tolist()
        return ExhaustivePlayer(list(map(self._plan, points, truths)), place)

    def _plan(self, x: tuple[int, ...], truth: int) -> _Plan:
        if x not in self._plans:
            order = self._rehearsal.parameters.field.order
            lies = (truth + np.arange(1, order)) % order
            self._plans[x] = self._checking_batches(
                lambda: _Search(self._rehearsal, x, lies).solve()
            )
        return self._plans[x]

    def _check_size(self) -> None:
        """Refuse a game that is too large, by the quickest test first."""
        rehearsal, p = self._rehearsal, self._rehearsal.parameters
        # At the least, we must play each claim and each message that passes its sum check.
        free_values = rehearsal.width * rehearsal.splits * (p.eta - 1)
        bits = math.log2(p.field.order - 1) + free_values * math.log2(p.field.order)
        check_size(bits, _MOST_REHEARSALS)
        check_size(bits + math.log2(rehearsal.ways * price(rehearsal)), _MOST_REHEARSALS)
        _Search(rehearsal, rehearsal.x, np.arange(1, p.field.order)).estimate()

    def _checking_batches(self, work: Callable[[], T]) -> T:
        """If the work shows that rehearsals cannot share a copy, start it again the slow way."""
        was_alone = self._rehearsal.one_at_a_time
        try:
            return work()
        except InputError:
            if self._rehearsal.one_at_a_time == was_alone:
                raise
        self._check_size()
        return work()


class ExhaustivePlayer:
    """Follows the plans through one exchange."""

    def __init__(self, plans: list[_Plan], plan_of_point: Array) -> None:
        self.claims = np.array([plan.claim for plan in plans])[plan_of_point]
        self._played = [(plan, np.flatnonzero(plan_of_point == n)) for n, plan in enumerate(plans)]
        self._seen = np.ones(len(plan_of_point), np.int64)

    def split(self, turn: ArrayTurn) -> Array:
        values = turn.cover()  # Where nothing can win any more, it still passes the sum check.
        for plan, points in self._played:
            planned = points[np.isin(self._seen[points], plan.histories)]
            if len(planned):
                values[planned] = plan.splits[np.searchsorted(plan.histories, self._seen[planned])]
        return values

    def notice(self, challenges: Array, choices: int) -> None:
        self._seen = after(self._seen, challenges, choices)


class _Search:
    """One point's game, in which the prover may claim any of `claims`."""

    def __init__(self, rehearsal: Rehearsal, x: tuple[int, ...], claims: Array) -> None:
        self._rehearsal, self._x, self._claims = rehearsal, x, claims
        self._splits = _every_split(rehearsal) if rehearsal.splits else np.zeros((0, 1, 1), int)
        self._price = float(price(rehearsal))
        self._spent, self._allowance = 0.0, float(_MOST_REHEARSALS)
        zero, one = np.zeros(1, np.int64), np.ones(1, np.int64)
        self._start = _Positions(np.zeros((1, 0), np.int32), one, zero, zero, one * rehearsal.ways)

    def estimate(self) -> None:
        """Raise TooLargeError if a few positions of each round show that the game is too large."""
        positions, rng = self._start, random.Random(0)
        while len(positions):
            count = max(1, min(_MOST_SAMPLED, len(positions) // 16))
            self._price *= len(positions) / count
            sample = np.array(sorted(rng.sample(range(len(positions)), count)))
            _, positions, _ = self._try_every_message(positions.only(sample))

    def solve(self) -> _Plan:
        self._allowance *= 4  # The estimate that let the game through may have been low.
        _, moves = self._best(self._start)
        if not len(moves):
            return _Plan(int(self._claims[0]), np.zeros(0, np.int64), self._splits[:0])
        claim, later = moves[0, 2], moves[1:][np.argsort(moves[1:, 1])]
        return _Plan(int(self._claims[claim]), later[:, 1], self._splits[later[:, 2]])

    def _best(self, positions: _Positions) -> tuple[Array, Array]:
        """Each position's value; and rows of position, history and message for the best play."""
        wins, following, reached_by = self._try_every_message(positions)
        later = [np.zeros((0, 3), np.int64)]
        for part in self._parts(following):
            values, moves = self._best(following.only(part))
            np.add.at(wins.ravel(), reached_by[part], values)
            moves[:, 0] = reached_by[part[moves[:, 0]]]
            later.append(moves)
        values, best = wins.max(axis=1), wins.argmax(axis=1)
        moves = np.concatenate(later)
        moves[:, 0], message = np.divmod(moves[:, 0], wins.shape[1])
        now = np.column_stack([np.arange(len(positions)), positions.seen, best])
        return values, np.concatenate([now[values > 0], moves[message == best[moves[:, 0]]]])

    def _parts(self, positions: _Positions) -> Iterator[Array]:
        """Few enough positions at a time for their rehearsals to fit in memory."""
        if len(positions):
            ways_a_round = self._rehearsal.ways ** (1 / self._rehearsal.splits)
            each = len(positions.owner) / len(positions) * len(self._splits) * ways_a_round
            size = max(1, int(_AT_ONCE / each))
            for first in range(0, len(positions), size):
                yield np.arange(first, min(first + size, len(positions)))

    def _try_every_message(self, positions: _Positions) -> tuple[Array, _Positions, Array]:
        """Rehearse the next step.

        Returns the ways that win at once, by position and message; the positions that follow; and
        for each of those, the place in the first array of the choice that reaches it.
        """
        step = positions.sent.shape[1]
        messages = len(self._splits if step else self._claims)
        self._spend(len(positions.owner) * messages)
        choice = (positions.owner[:, None] * messages + np.arange(messages)).ravel()
        way, span = positions.first_way.repeat(messages), positions.span.repeat(messages)
        wins = np.zeros((len(positions), messages), np.int64)
        unfinished = []
        while len(choice):
            claim, *splits = _sent_by(positions, choice, messages).T
            replies = self._rehearsal.play(
                self._x, self._claims[claim], [self._splits.take(each, 0) for each in splits], way
            )
            # The replies hold for a whole run of ways unless they depended on a further coin.
            settled = replies.span >= span
            won = settled & replies.accepted
            np.add.at(wins.ravel(), choice[won], span[won])
            on = np.flatnonzero(settled & ~replies.finished & (step < self._rehearsal.splits))
            drawn = replies.challenges[on, -1] if step else np.zeros((len(on), 0), int)
            unfinished.append((choice[on], way[on], span[on], drawn))

            pieces = np.where(settled, 0, span // replies.span)
            self._spend(pieces.sum(dtype=float))
            place = np.arange(pieces.sum()) - (np.cumsum(pieces) - pieces).repeat(pieces)
            choice, span = choice.repeat(pieces), replies.span.repeat(pieces)
            way = way.repeat(pieces) + place * span
        runs = map(np.concatenate, zip(*unfinished, strict=True))
        return wins, *self._following(positions, messages, *runs)

    def _following(
        self,
        positions: _Positions,
        messages: int,
        choice: Array,
        way: Array,
        span: Array,
        drawn: Array,
    ) -> tuple[_Positions, Array]:
        """Runs of ways that bring the same challenges after the same choice are one position."""
        choices = self._rehearsal.parameters.challenges
        known = after(choice, drawn, choices)
        answered = np.flatnonzero((drawn >= 0).all(axis=1))
        order = answered[np.argsort(known[answered], kind="stable")]
        _, first, owner = np.unique(known[order], return_index=True, return_inverse=True)
        reached_by = choice[order[first]]
        seen = after(positions.seen[reached_by // messages], drawn[order[first]], choices)
        sent = _sent_by(positions, reached_by, messages)
        return _Positions(sent, seen, owner, way[order], span[order]), reached_by

    def _spend(self, rehearsals: float) -> None:
        self._spent += rehearsals * self._price
        check_size(math.log2(max(1, self._spent)), self._allowance)


def _sent_by(positions: _Positions, choice: Array, messages: int) -> Array:
    position, message = np.divmod(choice, messages)
    return np.column_stack([positions.sent.take(position, axis=0), message])
