"""What a strategy is given to try messages on copies of its verifier."""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.errors import InputError
from ivpe_sim.protocol.coins import Coins, generator
from ivpe_sim.protocol.parameters import MAX_POINTS
from ivpe_sim.rehearsals.copies import (
    POINTS_INTERACT,
    Batching,
    CoinUse,
    CountedReplies,
    RehearsalError,
    Replies,
    Transcripts,
    VerifierCopies,
)
from ivpe_sim.rehearsals.listed_coins import MAX_LISTED_BITS, CoinList

_SPOT_CHECKS = 256
"""Probing tries few messages. So whenever rehearsals share copies of a user's verifier, this many
of them are played again on a copy each, and must get the same replies."""
_SMALL_CALL, _SMALL_GAME = 2048, 64
"""A copy for each rehearsal is the surest way, and a search of a small game can afford it. So that
is done for up to 2,048 rehearsals at once if the coins fall in up to 64 ways, and for fewer if in
more."""


class Rehearsal:
    """Copies of the verifier that a strategy is about to face. They never have its coins.

    A strategy receives one in `rehearse_with`. The exchanges of a cell that run in one process
    usually receive the same one.

    Attributes:
        parameters: The field, the polynomial's shape, η and c.
        x: The first query point, or a typical one where the points are random.
    """

    def __init__(self, copies: VerifierCopies, coin_use: Callable[[], CoinUse]) -> None:
        self.parameters = copies.parameters
        self.x: tuple[int, ...] = tuple(copies.point.tolist())
        self._copies = copies
        self._coin_use = coin_use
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
        listed = self._coin_use().listed()
        if listed.bits > MAX_LISTED_BITS:
            raise RehearsalError(
                f"has coins that can fall in {listed} ways, a number that is "
                f"2^{math.ceil(listed.bits) - MAX_LISTED_BITS} times too large to list"
            )
        return int(listed.spans[0])

    @property
    def one_at_a_time(self) -> bool:
        """Whether each rehearsal needs a copy to itself, which is far slower."""
        return self._batching is Batching.NONE

    @property
    def _batching(self) -> Batching:
        return Batching.NONE if self._points_interact else self._coin_use().batching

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
            A challenge that never came is −1.

        Raises:
            InputError: If the verifier cannot be rehearsed against. Also if these rehearsals show
                that it needs `one_at_a_time` after all, and then the call can be made again.
        """
        sent = self._transcripts(x, claims, splits, () if isinstance(coins, Coins) else coins)
        if isinstance(coins, Coins):
            return self._copies.on_fresh_coins(sent, coins, self._batching)
        ways, listed = np.broadcast_to(coins, len(sent)), self._coin_use().listed()
        if ways.dtype.kind not in "iu" or ((ways < 0) | (ways >= self.ways)).any():
            raise InputError(f"numbered coins must be whole numbers below {self.ways}")
        answers = self._on_listed_coins(sent, listed, listed.values(ways.astype(np.int64)))
        return attrs.evolve(answers.replies, span=listed.spans[answers.used])

    def all_challenges(self, x: ArrayLike) -> Array:
        """Return the challenges of every way that the coins can fall, by way, split and repetition.

        Args:
            x: The query point, with a coordinate for each variable.

        Raises:
            InputError: Unless the verifier makes our checks, and draws its challenges without
                looking at the prover's messages.
        """
        copies, listed, parts = self._copies, self._coin_use().listed(), []
        point = self.parameters.field.array(x)
        batching = Batching.ALL if self._batching is Batching.ALL else Batching.NONE
        for first in range(0, self.ways, MAX_POINTS):
            values = listed.values(np.arange(first, min(first + MAX_POINTS, self.ways)))
            parts.append(copies.challenges_on(point, listed, values, batching))
            if not copies.built_in:
                rows = _spot_checks(len(values))
                alone = copies.challenges_on(point, listed, values[rows], Batching.NONE)
                if not np.array_equal(parts[-1][rows], alone):
                    raise RehearsalError(POINTS_INTERACT)
        return np.concatenate(parts)

    def _on_listed_coins(
        self, sent: Transcripts, listed: CoinList, values: Array
    ) -> CountedReplies:
        copies = self._copies
        if copies.built_in or self.one_at_a_time:
            return copies.on_listed_coins(sent, listed, values, self._batching)
        if len(sent) <= max(_SPOT_CHECKS, _SMALL_CALL * min(1, _SMALL_GAME / self.ways)):
            return copies.on_listed_coins(sent, listed, values, Batching.NONE)
        together = copies.on_listed_coins(sent, listed, values, self._batching)
        rows = _spot_checks(len(sent))
        alone = copies.on_listed_coins(sent[rows], listed, values[rows], Batching.NONE)
        if not together[rows].agree_with_separate(alone):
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


def _spot_checks(count: int) -> Array:
    """Which of this many rehearsals to play again. They are the same in every process."""
    return np.asarray(generator(count).bit_generator.random_raw(_SPOT_CHECKS) % count)
