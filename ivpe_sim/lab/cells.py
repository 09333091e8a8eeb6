"""A cell is one setting of an experiment with one strategy. Its trials are cut into blocks."""

import functools
from fractions import Fraction
from typing import Literal

import attrs

from ivpe_sim.inputs.sources import RandomPolynomial, Source, is_sparse
from ivpe_sim.net.exchange import LinkSettings
from ivpe_sim.plugins.plugin import StrategyPlugin, VerifierPlugin
from ivpe_sim.protocol.coins import derive
from ivpe_sim.protocol.parameters import MAX_POINTS, Parameters
from ivpe_sim.protocol.strategy import Strategy

# These keep an exchange within the processor's cache, and a block to about a second. They also
# decide which trials share a random stream, so changing one would change what a seed counts.
_VALUES_AN_EXCHANGE = 1 << 18
_WORK_AN_EXCHANGE = 1 << 14
_WORK_A_BLOCK = 1 << 26
_PLAIN_SLOWNESS = 128
_REHEARSAL_SLOWNESS = 8
_MOST_COST_AT_RANDOM_X = 250
_FIRST_BLOCK = 1024
_MOST_EXCHANGES = 64
_FEWEST_EXCHANGES = 8
"""Even the first block has this many, so that a strategy can learn from earlier exchanges."""


@attrs.frozen
class BlockSizes:
    """How trials are grouped: in exchanges that share frames, and blocks that are stored whole."""

    batch: int
    """The most trials that share an exchange."""
    largest_block: int

    def block_size(self, block: int) -> int:
        """Blocks grow up to a limit: a short run can stop early, and a long one stores few rows."""
        return min(_FIRST_BLOCK << min(2 * block, 32), self.largest_block)

    def exchange_size(self, block: int) -> int:
        return min(self.batch, self.block_size(block) // _FEWEST_EXCHANGES)

    def first_trial(self, block: int) -> int:
        growing = min(block, 16)
        return sum(map(self.block_size, range(growing))) + (block - growing) * self.largest_block


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Setting:
    """All that a cell has but its strategy."""

    source: Source
    parameters: Parameters
    x: tuple[int, ...] | None
    """None if each trial has a fresh point."""
    repetitions: int
    sequential: bool
    verifier: VerifierPlugin
    link: LinkSettings
    seed: int


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Cell(Setting):
    """Everything that decides a cell's counts. Block n is the same whoever runs it, and when."""

    adversary: StrategyPlugin
    sizes: BlockSizes = attrs.field()
    exact: bool = False
    """Whether trial n follows the n-th way that the coins can fall, in place of random ones."""
    tilted_rounds: int | None = None
    """For a rare-event estimate: the coins of this many rounds are tilted in the liar's favour."""
    joins_exchanges: bool = False
    """Whether small exchanges may be played as one, which changes no count. See `joining`."""

    @sizes.default
    def usual_sizes(self) -> BlockSizes:
        """Enough trials to hide an exchange's fixed costs; but on a network each pays its own."""
        batch = min(MAX_POINTS, _VALUES_AN_EXCHANGE // self._values)
        return self._sizes_for(1 if self.link.network else max(1, batch))

    def with_batch(self, most: int) -> "Cell":
        """The same, with at most this many trials in an exchange."""
        return attrs.evolve(self, sizes=self._sizes_for(min(most, self.sizes.batch)))

    def sampled(self) -> "Cell":
        """The same with random coins, so that one block of an exact cell stands for them all."""
        return attrs.evolve(self, exact=False) if self.exact else self

    @property
    def polynomial_name(self) -> str:
        """`dense` or `sparse` for one that is drawn from the seed, or else its digest."""
        if isinstance(self.source, RandomPolynomial):
            return "sparse" if self.source.sparse else "dense"
        return self.source.digest.hex()

    def stream(self, party: str, block: int, exchange: int) -> int | None:
        return derive(self._stream, party, block, exchange)

    @functools.cached_property
    def _stream(self) -> int | None:
        # The transport and the place of a strategy's file must not change the counts.
        p, name = self.parameters, self.adversary.name
        x = "random" if self.x is None else [str(coordinate) for coordinate in self.x]
        setting = p.field.name, p.shape, p.eta, str(p.c), self.polynomial_name, x
        strategy = name.reference.rpartition(":")[2], str(name.options)
        return derive(self.seed, "cell", [*setting, self.repetitions, self.sequential], strategy)

    @functools.cached_property
    def work(self) -> int:
        """A rough measure of one trial's time, in values sent."""
        return self._work(self.sizes.batch)

    def _sizes_for(self, batch: int) -> BlockSizes:
        largest = min(_MOST_EXCHANGES * batch, _WORK_A_BLOCK // self._work(batch))
        return BlockSizes(batch, max(_FEWEST_EXCHANGES, largest))

    def _work(self, batch: int) -> int:
        rounds = max(1, self.parameters.rounds) * (self.repetitions if self.sequential else 1)
        return rounds * (self._values + _WORK_AN_EXCHANGE // batch)

    @property
    def _values(self) -> int:
        """A trial's values in one message, weighted by how slow each is."""
        p, plain = self.parameters, issubclass(self.adversary.kind, Strategy)
        cost = p.field.nominal_cost
        if self.x is None:
            cost = min(cost, _MOST_COST_AT_RANDOM_X)
        slowness = max(cost // 2, _PLAIN_SLOWNESS if plain else 1)
        values = (1 if self.sequential else self.repetitions) * p.eta * slowness
        values *= 1 + _REHEARSAL_SLOWNESS * self.adversary.rehearsals_a_round
        if self.x is None:  # Each trial evaluates f anew.
            values += max(1, cost // 2) * (64 if is_sparse(self.source) else 8 + p.d // 16)
        return values


Repeats = Literal["exchange", "trial"]


@attrs.frozen
class Dependence:
    """How far a cell's trials are from independent. It is false if they are independent."""

    in_exchange: float = 0.0
    """An upper estimate of the correlation of two trials in one exchange."""
    in_block: float = 0.0
    """The same for two trials in different exchanges of one block."""
    repeats: Repeats | None = None
    """Whether every exchange has the same challenges, or even every trial."""

    def __bool__(self) -> bool:
        return bool(self.in_exchange or self.in_block or self.repeats)


@attrs.frozen
class SamplingPlan:
    """When a cell stops, and how it is judged. It never changes what a block counts."""

    trials: int
    precision: float | None
    """Stop sooner, once the interval reaches no further than this from the rate."""
    confidence: float
    false_alarm: float
    """This cell's share of the experiment's."""
    predicted: Fraction | None
    """For one repetition, against the real verifier."""
    dependence: Dependence | None = None
    """None until it is known."""
