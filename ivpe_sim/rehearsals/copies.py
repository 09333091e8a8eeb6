"""Fresh copies of a verifier, and what they reply to given messages.

Each rehearsal stands for an exchange about one point. Playing many as the points of one copy is
hundreds of times faster, and is done wherever `probing` finds that it changes no reply.
"""

import contextlib
import enum
import functools
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array, Index
from ivpe_sim.errors import InputError
from ivpe_sim.protocol.coins import Coins
from ivpe_sim.protocol.messages import (
    Challenge,
    Claim,
    Message,
    Query,
    Split,
    Verdict,
    read_numbers,
)
from ivpe_sim.protocol.parameters import MAX_POINTS, Parameters
from ivpe_sim.protocol.plugin_errors import VERIFIER, as_plugin_error
from ivpe_sim.protocol.verifier import Verifier
from ivpe_sim.rehearsals.listed_coins import CoinList, ListedCoins

IRREGULAR = "draws no fixed list of coins that tests could find, as in rejection sampling"
POINTS_INTERACT = "answers a point differently when other points share its exchange"
_OUT_OF_TURN = "does not answer each split, and only a split, with one challenge"

_VALUES_A_COPY = 1 << 18
"""The most values in a split that one copy is sent, which keeps it in the processor's cache."""
_FROM_MESSAGES = "claim", "standing", "passing", "failed_checks"
"""The attributes in which a verifier keeps what the prover has sent."""
_DRAWING = {"__init__", "draw_challenges", "soundness_bound"}


def only_draws_differently(kind: type) -> bool:
    """Whether a class of verifier overrides none of our steps but the drawing of challenges."""
    overridden = {name for base in kind.__mro__[:-1] if base is not Verifier for name in vars(base)}
    return not any(callable(getattr(Verifier, name, None)) for name in overridden - _DRAWING)


class RehearsalError(InputError):
    """A verifier cannot be rehearsed against as asked. The argument says what it does."""

    def __str__(self) -> str:
        return f"the verifier {self.args[0]}"


class Batching(enum.Enum):
    """Which rehearsals may be the points of one copy."""

    ALL = enum.auto()
    SAME_COINS = enum.auto()
    """The verifier makes one draw for all its points."""
    NONE = enum.auto()


@attrs.frozen
class CoinUse:
    """How a verifier was found to use its coins and to treat its points."""

    coins: CoinList | None
    batching: Batching = Batching.NONE
    obstacle: str = ""
    """Why there is no list of coins, as what the verifier does."""

    def listed(self) -> CoinList:
        if self.coins is None:
            raise RehearsalError(self.obstacle)
        return self.coins


@attrs.frozen(eq=False)
class Transcripts:
    """The prover's side of many rehearsals, as labels with a row for each."""

    x: Array
    claims: Array
    splits: list[Array]

    def __len__(self) -> int:
        return len(self.claims)

    def __getitem__(self, rows: Array | slice) -> "Transcripts":
        return Transcripts(self.x[rows], self.claims[rows], [each[rows] for each in self.splits])


@attrs.frozen(eq=False)
class Replies:
    """What the verifier answered, with a row for each rehearsal.

    Attributes:
        challenges: By rehearsal, split and running repetition; −1 where none came.
        finished: Whether the verdict is known.
        accepted: Whether the verdict is known, and is to accept.
        span: On numbered coins, the answers depended only on `coins // span`. Otherwise 1.
    """

    challenges: Array
    finished: Array
    accepted: Array
    span: Array


@attrs.frozen(eq=False)
class CountedReplies:
    """The replies on listed coins, and how many coins each rehearsal's depended on."""

    replies: Replies
    used: Array

    def __getitem__(self, rows: Array) -> "CountedReplies":
        *replies, used = (each[rows] for each in self._arrays())
        return CountedReplies(Replies(*replies), used)

    def same_as(self, other: "CountedReplies") -> bool:
        return all(map(np.array_equal, self._arrays(), other._arrays()))

    def agree_with_separate(self, alone: "CountedReplies") -> bool:
        """Whether these rehearsals, which shared copies, went like those that had a copy each.

        Two differences are harmless. A rejected point that shares a copy goes on being challenged
        while other points stand, and it is told its verdict later.
        """
        shared, own = self.replies, alone.replies
        return bool(
            np.array_equal(shared.accepted, own.accepted)
            and ((shared.challenges == own.challenges) | (own.challenges < 0)).all()
            and (shared.finished <= own.finished).all()
            and (self.used >= alone.used).all()
        )

    def _arrays(self) -> list[Array]:
        return [*attrs.astuple(self.replies, recurse=False), self.used]


@attrs.frozen(eq=False, slots=False)
class VerifierCopies:
    """Makes fresh copies of one verifier, and plays transcripts to them."""

    make: Callable[[Array, Coins], Verifier]
    parameters: Parameters
    point: Array
    """A point at which to look at the verifier."""
    built_in: bool

    @functools.cached_property
    def query(self) -> Query:
        """What it asks of the prover, which may not be what it was told to ask."""
        with as_plugin_error(VERIFIER):
            return self.make(self.point[None], Coins(0)).start()

    @property
    def width(self) -> int:
        """The repetitions that one split holds."""
        return 1 if self.query.sequential else self.query.repetitions

    @property
    def splits(self) -> int:
        """The splits that a whole exchange holds."""
        return self.parameters.rounds * self.query.repetitions // self.width

    def on_fresh_coins(self, sent: Transcripts, coins: Coins, batching: Batching) -> Replies:
        replies = self._no_replies(sent)
        for rows in self._groups(len(sent), batching):
            self._play(sent[rows], self.make(np.array(sent.x[rows]), coins), replies, rows)
        return replies

    def on_listed_coins(
        self, sent: Transcripts, listed: CoinList, values: Array, batching: Batching
    ) -> CountedReplies:
        replies, used = self._no_replies(sent), np.zeros(len(sent), np.intp)
        by_coins = values if batching is Batching.SAME_COINS else None
        for rows in self._groups(len(sent), batching, by_coins):
            coins = _CountedCoins(listed, values[rows])
            coins.verifier = self.make(np.array(sent.x[rows]), coins)
            self._play(sent[rows], coins.verifier, replies, rows)
            if coins.left_the_list:
                raise RehearsalError(IRREGULAR)
            used[rows], coins.verifier = coins.used_by_point, None
        return CountedReplies(replies, used)

    def challenges_on(
        self, point: Array, listed: CoinList, values: Array, batching: Batching
    ) -> Array:
        """The challenges that each row of coins gives, by row, split and repetition."""
        drawn = np.empty((len(values), self.splits, self.width), self.parameters.challenge_word)
        for rows in self._groups(len(values), batching):
            coins = ListedCoins(listed, values[rows])
            verifier = self.make(np.tile(point, (len(values[rows]), 1)), coins)
            drawn[rows] = self._draw_without_messages(verifier)
            if coins.left_the_list:
                raise RehearsalError(IRREGULAR)
        return drawn

    def _draw_without_messages(self, verifier: Verifier) -> Array:
        """Call `draw_challenges` for each split, with every trace of the messages taken away.

        If that works, the challenges cannot depend on what the prover sends.
        """
        state, p = vars(verifier), self.parameters
        if not only_draws_differently(type(verifier)) or state.keys() & vars(Verifier).keys():
            raise RehearsalError("changes more than how challenges are drawn")
        for name in _FROM_MESSAGES:
            del state[name]
        drawn = np.empty((verifier.lanes[0], self.splits, self.width), Index)
        with as_plugin_error(VERIFIER), contextlib.suppress(AttributeError):
            for step in range(self.splits):
                verifier.repetition, verifier.level = step // p.rounds + 1, step % p.rounds + 1
                verifier.challenges = list(
                    drawn[:, step + 1 - verifier.level : step].swapaxes(0, 1)
                )
                drawn[:, step] = verifier.draw_challenges()
            if not ((drawn >= 0) & (drawn < p.challenges)).all():
                raise ValueError("draw_challenges gave a challenge outside 0 to N − 1")
            return drawn
        raise RehearsalError("looks at the prover's messages when it draws a challenge")

    def _no_replies(self, sent: Transcripts) -> Replies:
        count = len(sent)
        challenges = np.full((count, len(sent.splits), self.width), -1, Index)
        finished, accepted = np.zeros((2, count), bool)
        return Replies(challenges, finished, accepted, np.ones(count, np.int64))

    def _groups(
        self, count: int, batching: Batching, by_coins: Array | None = None
    ) -> Iterator[Array | slice]:
        fitting = min(MAX_POINTS, _VALUES_A_COPY // (self.width * self.parameters.eta))
        size = 1 if batching is Batching.NONE else max(1, fitting)
        if by_coins is None:
            yield from (slice(first, first + size) for first in range(0, count, size))
            return
        order = np.lexsort(by_coins.T)
        changes = np.flatnonzero(np.diff(by_coins[order], axis=0).any(axis=1)) + 1
        for alike in np.split(order, changes):
            yield from (alike[first : first + size] for first in range(0, len(alike), size))

    def _play(
        self, sent: Transcripts, verifier: Verifier, replies: Replies, rows: Array | slice
    ) -> None:
        p, count = self.parameters, len(sent)
        with as_plugin_error(VERIFIER):
            verifier.start()
        for step, labels in enumerate([sent.claims, *sent.splits], -1):
            words = p.field.pack(np.array(labels, order="C"))
            message: Message = Claim(words) if step < 0 else Split(step % p.rounds + 1, words)
            challenges, verdict = self._answer(verifier, message, count)
            due = int(step >= 0)
            # A challenge that came out of turn would give the prover a say that we do not model.
            if len(challenges) > due or (len(challenges) < due and verdict is None):
                raise RehearsalError(_OUT_OF_TURN)
            if challenges:
                replies.challenges[rows, step] = challenges[0]
            if verdict is not None:
                replies.accepted[rows], replies.finished[rows] = verdict, True
                return
        replies.finished[rows] = _rejected_early(verifier, count)

    def _answer(
        self, verifier: Verifier, message: Message, points: int
    ) -> tuple[list[Array], Array | None]:
        """The challenges that a message brings, and the verdict if that comes too."""
        challenges: list[Array] = []
        with as_plugin_error(VERIFIER):
            for reply in verifier.receive(message):
                if isinstance(reply, Verdict):
                    return challenges, read_numbers(reply.accepted, (points,), 2)
                if isinstance(reply, Challenge):
                    lanes, choices = (points, self.width), self.parameters.challenges
                    challenges.append(read_numbers(reply.values, lanes, choices))
        return challenges, None


def _rejected_early(verifier: Verifier | None, points: int) -> Array:
    """The points that would have had their verdict by now, if each were alone in its exchange."""
    rejected = np.zeros(points, bool)
    if verifier and points > 1:
        for check in verifier.failed_checks:
            rejected |= check.points
    return rejected


class _CountedCoins(ListedCoins):
    """Counts the coins that were drawn for each point before it was rejected."""

    def __init__(self, listed: CoinList, values: Array) -> None:
        super().__init__(listed, values)
        self.verifier: Verifier | None = None
        self.used_by_point = np.zeros(len(values), np.intp)

    def draw(self, bound: int, shape: tuple[int, ...]) -> Array:
        drawn = super().draw(bound, shape)
        self.used_by_point[~_rejected_early(self.verifier, len(self.used_by_point))] = self.used
        return drawn
