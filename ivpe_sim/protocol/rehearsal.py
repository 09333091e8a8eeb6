"""Trying messages on copies of a verifier, which run its real code on coins of their own.

A rehearsal tells what the verifier would answer in an exchange about one point. For speed, many
rehearsals run as the points of one copy, wherever a survey finds that this changes no answer.
A survey tries few messages, so on numbered coins a sample of every call is also played alone.
"""

import enum
import functools
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ivpe_sim.algebra.arrays import Array, Index
from ivpe_sim.errors import InputError
from ivpe_sim.protocol.coins import MAX_LISTED_BITS, CoinList, Coins, ListedCoins, generator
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

IRREGULAR = "draws no fixed list of coins that tests could find, as in rejection sampling"
POINTS_INTERACT = "answers a point differently when other points share its exchange"
_OUT_OF_TURN = "does not answer each split, and only a split, with one challenge"

_VALUES_A_COPY = 1 << 18
_FEW = 2048
"""So few rehearsals on listed coins can each have a copy, and then owe nothing to a survey."""
_FEW_WAYS = 64
"""With more ways for the coins to fall, a search makes many small calls, so fewer count as few."""
_SAMPLE = 256
"""Of rehearsals on listed coins that shared copies, this many are played again alone."""


class RehearsalError(InputError):
    """A verifier cannot be rehearsed against as asked. The argument says what it does."""

    def __str__(self) -> str:
        return f"the verifier {self.args[0]}"


class Sharing(enum.Enum):
    """Which rehearsals may be the points of one copy."""

    ALL = enum.auto()
    SAME_COINS = enum.auto()
    """The verifier makes one draw for all its points."""
    NONE = enum.auto()


@attrs.frozen
class Survey:
    """How a verifier was found to use its coins and to treat its points."""

    coins: CoinList | None
    sharing: Sharing = Sharing.NONE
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
class Answers:
    """The replies on listed coins, and how many coins each rehearsal's depended on."""

    replies: Replies
    used: Array

    def __getitem__(self, rows: Array) -> "Answers":
        *replies, used = (each[rows] for each in self._arrays())
        return Answers(Replies(*replies), used)

    def same_as(self, other: "Answers") -> bool:
        return all(map(np.array_equal, self._arrays(), other._arrays()))

    def bear_out(self, alone: "Answers") -> bool:
        """Whether these rehearsals, which shared copies, went as those that had a copy each.

        Among others, a rejected point may go on being challenged, and be told its verdict later.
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
class Copies:
    """Makes fresh copies of one verifier, and plays transcripts to them."""

    make: Callable[[Array, Coins], Verifier]
    parameters: Parameters
    point: Array
    """A point at which to look at the verifier."""
    ours: bool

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

    def on_fresh_coins(self, sent: Transcripts, coins: Coins, sharing: Sharing) -> Replies:
        replies = self._no_replies(sent)
        for rows in self._groups(len(sent), sharing):
            self._play(sent[rows], self.make(np.array(sent.x[rows]), coins), replies, rows)
        return replies

    def on_listed_coins(
        self, sent: Transcripts, listed: CoinList, values: Array, sharing: Sharing
    ) -> Answers:
        replies, used = self._no_replies(sent), np.zeros(len(sent), np.intp)
        by_coins = values if sharing is Sharing.SAME_COINS else None
        for rows in self._groups(len(sent), sharing, by_coins):
            coins = _CountedCoins(listed, values[rows])
            coins.verifier = self.make(np.array(sent.x[rows]), coins)
            self._play(sent[rows], coins.verifier, replies, rows)
            if coins.strayed:
                raise RehearsalError(IRREGULAR)
            used[rows], coins.verifier = coins.used_by_point, None
        return Answers(replies, used)

    def _no_replies(self, sent: Transcripts) -> Replies:
        count = len(sent)
        challenges = np.full((count, len(sent.splits), self.width), -1, Index)
        finished, accepted = np.zeros((2, count), bool)
        return Replies(challenges, finished, accepted, np.ones(count, np.int64))

    def _groups(
        self, count: int, sharing: Sharing, by_coins: Array | None = None
    ) -> Iterator[Array | slice]:
        fitting = min(MAX_POINTS, _VALUES_A_COPY // (self.width * self.parameters.eta))
        size = 1 if sharing is Sharing.NONE else max(1, fitting)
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


class Rehearsal:
    """Copies of the verifier that a strategy is about to face. They never have its coins.

    A strategy receives one in `rehearse_with`. The exchanges of a cell that run in one process
    usually receive the same one.

    Attributes:
        parameters: The field, the polynomial's shape, η and c.
        x: The first query point, or a typical one where the points are random.
    """

    def __init__(self, copies: Copies, survey: Callable[[], Survey]) -> None:
        self.parameters = copies.parameters
        self.x: tuple[int, ...] = tuple(copies.point.tolist())
        self._copies = copies
        self._survey = survey
        self._points_interact = False

    def __deepcopy__(self, _: object) -> "Rehearsal":
        return self  # A plain strategy is copied for each repetition, with all that it keeps.

    @property
    def width(self) -> int:
        """The repetitions that one split holds: m side by side, and 1 in sequence."""
        return self._copies.width

    @property
    def splits(self) -> int:
        """The splits that a whole exchange holds: r side by side, and m·r in sequence."""
        return self._copies.splits

    @property
    def ways(self) -> int:
        """How many equally likely ways the verifier's coins can fall.

        Raises:
            InputError: If they cannot be listed, or are more than 2^62.
        """
        listed = self._survey().listed()
        if listed.bits > MAX_LISTED_BITS:
            raise RehearsalError(f"has coins that can fall in {listed} ways, too many to list")
        return int(listed.spans[0])

    @property
    def one_at_a_time(self) -> bool:
        """Whether each rehearsal needs a copy to itself, which is far slower."""
        return self._sharing is Sharing.NONE

    @property
    def _sharing(self) -> Sharing:
        return Sharing.NONE if self._points_interact else self._survey().sharing

    def play(
        self, x: ArrayLike, claims: ArrayLike, splits: Sequence[ArrayLike], coins: Coins | Array
    ) -> Replies:
        """Play the start of an exchange about one point, or many such, to fresh copies.

        Each argument has a first axis with a row for each rehearsal, or else serves them all.

        Args:
            x: The query point, with a coordinate for each variable.
            claims: The claimed value.
            splits: The messages that follow it, each by running repetition and s.
            coins: The copies' coins. Or the number, below `ways`, of the way that they fall.

        Returns:
            The `challenges` by rehearsal, split and repetition, and by rehearsal whether it is
            `finished` and `accepted`. On numbered coins, these depended only on `coins // span`.

        Raises:
            InputError: If the verifier cannot be rehearsed against. Also if these rehearsals show
                that it needs `one_at_a_time` after all, and then the call can be made again.
        """
        sent = self._transcripts(x, claims, splits, () if isinstance(coins, Coins) else coins)
        if isinstance(coins, Coins):
            return self._copies.on_fresh_coins(sent, coins, self._sharing)
        ways, listed = np.broadcast_to(coins, len(sent)), self._survey().listed()
        if ways.dtype.kind not in "iu" or ((ways < 0) | (ways >= self.ways)).any():
            raise InputError(f"numbered coins must be whole numbers below {self.ways}")
        answers = self._on_listed_coins(sent, listed, listed.values(ways.astype(np.int64)))
        return attrs.evolve(answers.replies, span=listed.spans[answers.used])

    def _on_listed_coins(self, sent: Transcripts, listed: CoinList, values: Array) -> Answers:
        """Our own verifiers are trusted to be as the survey found them. A user's is watched."""
        copies = self._copies
        if copies.ours or self.one_at_a_time:
            return copies.on_listed_coins(sent, listed, values, self._sharing)
        if len(sent) <= max(_SAMPLE, _FEW * min(1, _FEW_WAYS / self.ways)):
            return copies.on_listed_coins(sent, listed, values, Sharing.NONE)
        together = copies.on_listed_coins(sent, listed, values, self._sharing)
        rows = generator(len(sent)).bit_generator.random_raw(_SAMPLE) % len(sent)
        alone = copies.on_listed_coins(sent[rows], listed, values[rows], Sharing.NONE)
        if not together[rows].bear_out(alone):
            self._points_interact = True
            raise RehearsalError(POINTS_INTERACT)
        return together

    def _transcripts(
        self, x: ArrayLike, claims: ArrayLike, splits: Sequence[ArrayLike], ways: ArrayLike
    ) -> Transcripts:
        p = self.parameters
        if len(splits) > self.splits:
            raise InputError(f"an exchange has only {self.splits} splits, not {len(splits)}")
        given = [p.field.array(each) for each in (x, claims, *splits)]
        shapes = [(len(p.shape),), (), *[(self.width, p.eta)] * len(splits)]
        pairs = list(zip(given, shapes, strict=True))
        counts = [len(each) for each, shape in pairs if each.ndim > len(shape)]
        count = max(1, np.size(ways), *counts)
        points, values, *rest = (np.broadcast_to(each, (count, *shape)) for each, shape in pairs)
        return Transcripts(points, values, rest)
