"""Finding out which coins a verifier draws, and whether its points affect one another.

We play short exchanges about one point, with honest and lying provers that are called probes. We
record the draws, and play the same exchanges again to see that the coins decide everything. Then we
play them as the points of one exchange. The seeds are fixed, so every process finds the same.
"""

import functools
import itertools
import math

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.algebra.evaluators import Evaluator
from ivpe_sim.algebra.polynomials import Polynomial
from ivpe_sim.protocol.coins import Coins, StrategyRandomness, coin_type, generator
from ivpe_sim.protocol.messages import Claim, Split, Verdict
from ivpe_sim.protocol.plugin_errors import VERIFIER, VerifierError, as_plugin_error
from ivpe_sim.protocol.prover import Prover, Request
from ivpe_sim.protocol.strategy import ArrayStrategy
from ivpe_sim.protocol.turns import ArrayTurn
from ivpe_sim.rehearsals.copies import (
    IRREGULAR,
    Batching,
    CoinUse,
    RehearsalError,
    Transcripts,
    VerifierCopies,
)
from ivpe_sim.rehearsals.listed_coins import MAX_LISTED_BITS, CoinList, ListedCoins

_OWN_RANDOMNESS = "answers differently on the same coins, so it has randomness or memory of its own"

_CONSTANT_COINS = (*range(8), -1)
"""A verifier that redraws some value will do so for ever on coins that always show it."""
_MOST_EXTRA_COINS = 256
"""Drawing this many coins beyond four times the usual number counts as drawing for ever."""
_MOST_WAYS, _STEPS = 12, 128
"""Each probe is tried on several ways for the coins to fall. Long exchanges get fewer, so that it
takes about this many steps in all."""
_VALUES_A_STEP = 1 << 10
"""A split counts as one more step for each so many values."""
_VALUES_TOGETHER = 1 << 14
"""About how many challenges are drawn in the test of whether points affect one another."""
_MOST_SHARED_BITS = 10
"""With more ways than 2^10, few rehearsals have the same coins, and grouping them is no help."""


class _Probe(ArrayStrategy):
    """Adds `error` to its claim and covers, but spoils the split whose number is `bad_split`."""

    def __init__(self, error: int, bad_split: int | None = None) -> None:
        self._error, self._bad_split = error, bad_split

    def claim(self, turn: ArrayTurn) -> Array:
        return turn.field.add(turn.true_claim, self._error)

    def split(self, turn: ArrayTurn) -> Array:
        values = turn.cover()
        if (turn.repetition - 1) * turn.parameters.rounds + turn.level - 1 == self._bad_split:
            self.spoil(values, turn)
        return values

    def spoil(self, values: Array, turn: ArrayTurn) -> None:
        values[:, -1, 0] = turn.field.add(values[:, -1, 0], 1)


class _ZeroProbe(_Probe):
    """Sends only zeros, which a verifier may test for in a whole message and not by point."""

    def spoil(self, values: Array, turn: ArrayTurn) -> None:
        values[...] = 0


class _RecordedCoins(Coins):
    """Records each draw. With a `constant`, every coin shows it, until `most` have been drawn."""

    def __init__(self, seed: int, most: int = 0, constant: int | None = None) -> None:
        super().__init__(seed)
        self.bounds: list[int] = []
        self.shapes: list[tuple[int, ...]] = []
        self._most, self._constant = most, constant

    @property
    def endless(self) -> bool:
        return self._constant is not None and len(self.bounds) > self._most

    def draw(self, bound: int, shape: tuple[int, ...]) -> Array:
        self.bounds += [int(bound)] * math.prod(shape)
        self.shapes.append(tuple(shape))
        if self._constant is None or self.endless:
            return super().draw(bound, shape)
        return np.full(shape, self._constant % int(bound), coin_type(bound))


@attrs.frozen(eq=False, slots=False)
class CoinFinder:
    """Probes one verifier in one setting, when its `coin_use` is first asked for."""

    copies: VerifierCopies
    _f: Polynomial
    _honest: Evaluator
    _is_real: bool

    @functools.cached_property
    def coin_use(self) -> CoinUse:
        if self._is_real:
            return CoinUse(self._usual_coins(self.copies.splits), Batching.ALL)
        if self.copies.built_in:
            # Those of ours that draw coins do so alike for every prover, and point by point.
            coins = _RecordedCoins(0)
            answered = self._exchange(_Probe(0), coins)[1]
            if coins.bounds:
                return CoinUse(self._merged([coins], answered), Batching.ALL)
        try:
            listed = self._list_coins()
            return CoinUse(listed, self._batching(listed))
        except RehearsalError as error:
            return CoinUse(None, obstacle=error.args[0])

    def _batching(self, listed: CoinList) -> Batching:
        """The most batching that changes no answer. Each test is made twice, to show randomness."""
        copies, (sent, values) = self.copies, self._transcripts(listed)
        alone = copies.on_listed_coins(sent, listed, values, Batching.NONE)
        if not alone.same_as(copies.on_listed_coins(sent, listed, values, Batching.NONE)):
            raise RehearsalError(_OWN_RANDOMNESS)

        # We repeat and shuffle them, to show rare randomness and any effect of a point's place.
        times = max(2, _VALUES_TOGETHER // max(1, len(sent) * copies.splits * copies.width))
        rows = np.argsort(generator(0).bit_generator.random_raw(times * len(sent))) % len(sent)
        few_ways = 0 < listed.bits <= _MOST_SHARED_BITS
        for batching in [Batching.ALL, Batching.SAME_COINS] if few_ways else [Batching.ALL]:
            try:
                together = copies.on_listed_coins(sent[rows], listed, values[rows], batching)
                again = copies.on_listed_coins(sent[rows], listed, values[rows], batching)
            except (RehearsalError, VerifierError):
                continue  # It may cope with only one point.
            if not together.same_as(again):
                raise RehearsalError(_OWN_RANDOMNESS)
            if together.agree_with_separate(alone[rows]):
                return batching
        return Batching.NONE

    @property
    def _probes(self) -> list[_Probe]:
        last = self.copies.splits - 1
        spoilt = [(0, None), (1, None), (1, 0), (0, last // 2), (0, last), (1, last)]
        return [_Probe(error, bad_split) for error, bad_split in spoilt] + [
            _ZeroProbe(1, 0),
            _ZeroProbe(1, last),
        ]

    @property
    def _ways(self) -> int:
        copies = self.copies
        steps = copies.splits * (1 + copies.width * copies.parameters.eta // _VALUES_A_STEP)
        return max(1, min(_MOST_WAYS, _STEPS // max(1, steps)))

    def _usual_coins(self, splits: int) -> CoinList:
        """What the real verifier draws in reply to this many splits."""
        choices, width = self.copies.parameters.challenges, self.copies.width
        return CoinList((choices,) * (splits * width), ((1, width),) * splits)

    def _list_coins(self) -> CoinList:
        """A list that is long enough, and has bounds large enough, for every probe's draws."""
        recorded, answered = [], 0
        for seed, probe in enumerate(self._probes * min(3, self._ways)):
            recorded.append(_RecordedCoins(seed))
            answered = max(answered, self._exchange(probe, recorded[-1])[1])
        usual = max(len(coins.bounds) for coins in recorded)
        for constant in _CONSTANT_COINS[-self._ways :] if usual else ():
            recorded.append(_RecordedCoins(0, 4 * usual + _MOST_EXTRA_COINS, constant))
            self._exchange(self._probes[0], recorded[-1])
            if recorded[-1].endless:
                raise RehearsalError(IRREGULAR)
        return self._merged(recorded, answered)

    def _merged(self, recorded: list[_RecordedCoins], answered: int) -> CoinList:
        """One list for all these exchanges, of which the longest had this many splits answered."""
        columns = itertools.zip_longest(*(coins.bounds for coins in recorded), fillvalue=1)
        shapes = max((coins.shapes for coins in recorded), key=len)
        bounds = [math.lcm(*column) for column in columns]
        # A verifier that rejects every probe early may yet let a cleverer prover go on.
        unseen = self._usual_coins(max(0, self.copies.splits - answered))
        return CoinList((*bounds, *unseen.bounds), (*shapes, *unseen.shapes))

    def _transcripts(self, listed: CoinList) -> tuple[Transcripts, Array]:
        """What each probe sends on each of a few ways, and the values of those ways' coins."""
        copies, field = self.copies, self.copies.parameters.field
        ways = listed.random_values(generator(0), self._ways)
        if len(ways) > 2:  # A verifier is likeliest to treat the extremes as special.
            ways[0], ways[1] = 0, [min(bound, 1 << MAX_LISTED_BITS) - 1 for bound in listed.bounds]
        values = ways.repeat(len(self._probes), axis=0)
        claims = np.zeros(len(values), field.dtype)
        shape = copies.splits, len(values), copies.width, copies.parameters.eta
        splits = np.zeros(shape, field.dtype)
        for row, probe in enumerate(self._probes * self._ways):
            (claim, *rest), _ = self._exchange(probe, ListedCoins(listed, values[row : row + 1]))
            claims[row] = claim
            for step, split in enumerate(rest):
                splits[step, row] = split
        return Transcripts(np.tile(copies.point, (len(values), 1)), claims, list(splits)), values

    def _exchange(self, probe: _Probe, coins: Coins) -> tuple[list[Array], int]:
        """One exchange: the labels of the claim and of each split, and how many were challenged."""
        copies = self.copies
        with as_plugin_error(VERIFIER):
            verifier = copies.make(copies.point[None].copy(), coins)
            request = Request.of(verifier.start(), self._f)
            request = attrs.evolve(request, parameters=copies.parameters)  # It has the weights.
            prover = Prover(request, self._honest, probe, StrategyRandomness(0))
            waiting, sent, answered = prover.start(), [], 0
            while waiting and isinstance(message := waiting.pop(0), Claim | Split):
                sent.append(copies.parameters.field.unpack(message.values)[0])
                for reply in verifier.receive(message):
                    if isinstance(reply, Verdict):
                        return sent, answered
                    answered += 1
                    waiting += prover.receive(reply)
        return sent, answered
