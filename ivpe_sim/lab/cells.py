"""A cell is one setting of an experiment with one strategy. Its trials are cut into blocks."""

import functools
from fractions import Fraction

import attrs

from ivpe_sim.inputs.sources import RandomPolynomial, Source, is_sparse
from ivpe_sim.net.exchange import Route
from ivpe_sim.plugins.plugin import StrategyPlugin, VerifierPlugin
from ivpe_sim.protocol.coins import derive
from ivpe_sim.protocol.parameters import MAX_POINTS, Parameters
from ivpe_sim.protocol.strategy import Strategy

# These decide which trials share a random stream, so changing one changes what a seed counts.
_VALUES_AN_EXCHANGE = 1 << 18
_WORK_A_BLOCK = 1 << 26
_PLAIN_SLOWNESS = 128
_REHEARSAL_SLOWNESS = 8
_MOST_COST_AT_RANDOM_X = 250
_FIRST_BLOCK = 1024
_MOST_EXCHANGES = 64
_FEWEST_EXCHANGES = 8
"""So that a strategy can learn from earlier exchanges even in the first block."""


@attrs.frozen
class Blocking:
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


@attrs.frozen(eq=False, slots=False)
class Cell:
    """Everything that decides a cell's counts. Block n is the same whoever runs it, and when."""

    source: Source
    parameters: Parameters
    x: tuple[int, ...] | None
    """None if each trial has a fresh point."""
    repetitions: int
    sequential: bool
    adversary: StrategyPlugin
    verifier: VerifierPlugin
    route: Route
    seed: int
    blocking: Blocking = attrs.field()
    exact: bool = False
    """Whether trial n follows the n-th way that the coins can fall, in place of random ones."""
    tilted_rounds: int | None = None
    """For a rare-event estimate: the coins of this many rounds are tilted in the liar's favour."""

    @blocking.default
    def usual_blocking(self) -> Blocking:
        """Enough trials to hide an exchange's fixed costs; but on a network each pays its own."""
        batch = min(MAX_POINTS, _VALUES_AN_EXCHANGE // self._values)
        return self.blocking_for(1 if self.route.network else max(1, batch))

    def blocking_for(self, batch: int) -> Blocking:
        largest = min(_MOST_EXCHANGES * batch, _WORK_A_BLOCK // self._work(batch))
        return Blocking(batch, max(_FEWEST_EXCHANGES, largest))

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
        # Not the route or where a strategy's file lies, neither of which may change the counts.
        p, name = self.parameters, self.adversary.name
        x = "random" if self.x is None else [str(coordinate) for coordinate in self.x]
        setting = p.field.name, p.shape, p.eta, str(p.c), self.polynomial_name, x
        strategy = name.reference.rpartition(":")[2], str(name.options)
        return derive(self.seed, "cell", [*setting, self.repetitions, self.sequential], strategy)

    @functools.cached_property
    def work(self) -> int:
        """A rough measure of one trial's time, in values sent."""
        return self._work(self.blocking.batch)

    def _work(self, batch: int) -> int:
        rounds = max(1, self.parameters.rounds) * (self.repetitions if self.sequential else 1)
        return rounds * (self._values + (1 << 14) // batch)

    @property
    def _values(self) -> int:
        """A trial's values in one message, weighted by how slow each is."""
        p, plain = self.parameters, issubclass(self.adversary.kind, Strategy)
        # Wide extensions are far faster than their cost says, but at a fixed point the first
        # release's seeds pin it.
        cost = (
            p.field.nominal_cost
            if self.x is not None
            else min(p.field.nominal_cost, _MOST_COST_AT_RANDOM_X)
        )
        slowness = max(cost // 2, _PLAIN_SLOWNESS if plain else 1)
        values = (1 if self.sequential else self.repetitions) * p.eta * slowness
        values *= 1 + _REHEARSAL_SLOWNESS * self.adversary.rehearsals_a_round
        if self.x is None:  # Each trial evaluates f anew.
            values += max(1, cost // 2) * (64 if is_sparse(self.source) else 8 + p.d // 16)
        return values


@attrs.frozen
class Dependence:
    """How far trials share their fate, as upper estimates of the correlation of two of them."""

    in_exchange: float = 0.0
    in_block: float = 0.0
    """For two trials in different exchanges of one block."""

    def __bool__(self) -> bool:
        return bool(self.in_exchange or self.in_block)


@attrs.frozen
class Goal:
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


@attrs.frozen
class Experiment:
    title: str
    seed: int
    cells: list[tuple[Cell, Goal]]
    notes: list[str]
    errors: dict[str, str] = attrs.Factory(dict)
    """What went wrong, for each strategy of a folder that cannot play."""
