"""Running one block of a cell's trials through the real prover and verifier."""

import collections
import functools
import zlib
from collections.abc import AsyncIterator, Callable

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array, bytes_of, uniform
from ivpe_sim.errors import InputError, PeerError, printable, quoted
from ivpe_sim.inputs.sources import materialise
from ivpe_sim.lab import joining
from ivpe_sim.lab.cells import Cell
from ivpe_sim.lab.counts import Counts
from ivpe_sim.lab.rare_events import TiltedCoins
from ivpe_sim.net.drivers import Outcome
from ivpe_sim.net.exchange import LinkSettings
from ivpe_sim.processes import sign_of_life
from ivpe_sim.protocol.coins import Coins, StrategyRandomness, generator
from ivpe_sim.protocol.events import Event, FrameEvent, add_observer
from ivpe_sim.protocol.messages import Challenge, Claim, Split
from ivpe_sim.protocol.rejections import SUM_CHECK, TABLE_CHECK
from ivpe_sim.protocol.verifier import Verifier
from ivpe_sim.rehearsals.copies import IRREGULAR
from ivpe_sim.rehearsals.listed_coins import ListedCoins
from ivpe_sim.runs.setup import Setup

_TRIES_OVER_TCP = 3


class NotExactError(InputError):
    """An exact count is asked of a strategy or a verifier that turns out not to allow one."""

    def __str__(self) -> str:
        return f"{printable(self.args[0])}; leave out --exact"


class SetupCache:
    """The latest cell's set-up, which its next block or the next cell can usually use again."""

    def __init__(self) -> None:
        self._latest: tuple[Cell, Setup] | None = None

    def get(self, cell: Cell) -> Setup:
        earlier, setup = self._latest or (None, None)
        self._latest = None
        if setup is None or earlier is None or not _same_problem(cell, earlier):
            earlier = setup = None  # Free the old table before building the new one.
            setup = Setup.of(materialise(cell.source), cell.parameters)
        if earlier is None or earlier.adversary is not cell.adversary:
            setup = setup.for_strategy(cell.adversary.strategy())
        if earlier is None or _verifier_setting(earlier) != _verifier_setting(cell):
            typical = cell.x or (cell.parameters.field.order - 1,) * len(cell.parameters.shape)
            point = cell.parameters.field.array(typical)
            setup = setup.against(cell.verifier, point, cell.repetitions, cell.sequential)
        self._latest = cell, setup
        return setup


def _same_problem(first: Cell, second: Cell) -> bool:
    return first.parameters == second.parameters and first.source == second.source


def _verifier_setting(cell: Cell) -> tuple[object, ...]:
    return cell.verifier.identity, cell.x, cell.repetitions, cell.sequential


@attrs.frozen(eq=False)
class Exchange:
    """One exchange of a block."""

    first: int
    """Its first trial's place in the block."""
    verifier: Verifier
    coins: Coins
    outcome: Outcome
    lies: Array
    """Flags for the points whose claim, as it reached the verifier, was not f(x)."""
    exchanges: int = 1
    """How many of the block's exchanges it stands for, if they were joined."""

    @property
    def accepted(self) -> Array:
        verdict = self.outcome.accepted
        return np.zeros(len(self.lies), bool) if verdict is None else verdict


def run_block(cell: Cell, setup: Setup, block: int, trials: int) -> Counts:
    """A block's counts, which a pause of this process or a busy machine cannot change."""
    _keep_freed_memory()
    counts, timed_out = _count_block(cell, setup, block, trials)
    if not timed_out or cell.link.transport != "tcp":
        return counts
    # On the virtual clock, only a prover that really stays silent runs into the time-out.
    silent = _count_block(attrs.evolve(cell, link=LinkSettings()), setup, block, trials)[0].failed
    for _ in range(_TRIES_OVER_TCP - 1):
        if counts.failed > silent:
            counts = _count_block(cell, setup, block, trials)[0]
    if counts.failed > silent:
        raise PeerError(
            f"a block of {quoted(cell.adversary.label)} ran into the time-out of "
            f"{cell.link.timeout:g} s {_TRIES_OVER_TCP} times; raise --timeout"
        )
    return counts


def _count_block(cell: Cell, setup: Setup, block: int, trials: int) -> tuple[Counts, bool]:
    checksum = 1

    def add_to_checksum(event: Event) -> None:
        nonlocal checksum
        if isinstance(event, FrameEvent) and isinstance(event.message, Claim | Split | Challenge):
            checksum = zlib.crc32(np.ascontiguousarray(event.message.values).data, checksum)

    def attach(_: int, verifier: Verifier) -> None:
        verifier.observe = add_observer(verifier.observe, add_to_checksum)

    async def count() -> tuple[Counts, bool]:
        parts, timed_out = [], False
        async for played in exchanges(cell, setup, block, trials, None if block else attach):
            parts.append(_count(played, simulated=cell.link.network is not None))
            outcome = played.outcome
            timed_out |= outcome.accepted is None and outcome.seconds >= cell.link.timeout
        total = sum(parts, Counts())
        return total if block else attrs.evolve(total, checksum=checksum), timed_out

    return cell.link.run(count)


@functools.cache
def _keep_freed_memory() -> None:
    """Free one large array, after which glibc no longer unmaps each message's pages at once."""
    np.empty(30 << 20, np.uint8)


async def exchanges(
    cell: Cell,
    setup: Setup,
    block: int,
    trials: int,
    before: Callable[[int, Verifier], None] | None = None,
    size: int | None = None,
) -> AsyncIterator[Exchange]:
    """Play the block's first `trials` trials, in exchanges of the cell's usual size or of `size`.

    `before` is given each exchange's verifier and the place of its first trial, so that it can
    attach an observer.
    """
    size = size or cell.sizes.exchange_size(block)
    if cell.x is not None:
        point = cell.parameters.field.array([cell.x])
        truth, same_points = setup.truth(point), point.repeat(size, axis=0)
        setup = setup.pinned_at(point)
    strategy = cell.adversary.strategy()
    # Seeding all the generators now is several times as quick as seeding each between exchanges.
    numbers, played_until = range(-(-trials // size)), 0
    fair = _fair_coins(cell, block, numbers)
    strategy_seeds = [cell.stream("strategy", block, number) for number in numbers]
    link_seeds = [cell.stream("link", block, n) if cell.link.network else None for n in numbers]
    for number, first in enumerate(range(0, trials, size)):
        if first < played_until:
            continue
        if cell.x is None:
            points = _fresh_points(cell, min(size, trials - first), cell.stream("x", block, number))
            truth = setup.truth(points)
        else:
            points = same_points[: trials - first]
        coins: Coins
        if cell.exact:
            coins = _listed(setup, cell.sizes.first_trial(block) + first, len(points))
            # A player that stayed could learn the order in which the coins are listed.
            strategy = cell.adversary.strategy()
        elif cell.tilted_rounds is not None:
            coins = TiltedCoins(
                setup, points, cell.tilted_rounds, cell.stream("coins", block, number)
            )
        else:
            coins = fair[number]
        verifier = cell.verifier.verifier(
            setup.table, points, coins, cell.repetitions, cell.sequential
        )
        if isinstance(coins, TiltedCoins):
            verifier.observe = add_observer(verifier.observe, coins.observe)
        if before:
            before(first, verifier)
        randomness = StrategyRandomness(strategy_seeds[number])
        outcome = await setup.play(verifier, strategy, randomness, cell.link, link_seeds[number])
        if cell.exact and randomness.used:
            raise NotExactError(f"{cell.adversary.label} is randomised")
        if isinstance(coins, ListedCoins) and coins.left_the_list:
            raise NotExactError(f"the verifier {cell.verifier.label} {IRREGULAR}")
        lies = np.zeros(len(points), bool) if outcome.claim is None else outcome.claim != truth
        sign_of_life()
        yield Exchange(first, verifier, coins, outcome, lies)
        # The first exchange shows whether the rest can be played as one. An observer needs each.
        may_join = cell.joins_exchanges and number == 0 and before is None
        if not (may_join and joining.is_joinable(verifier, outcome, randomness)):
            continue
        if joined := await joining.play(cell, setup, fair[1 : trials // size], points, outcome):
            count, verifier, outcome = joined
            lies = np.asarray(outcome.claim != truth)
            yield Exchange(size, verifier, verifier.coins, outcome, lies, count)
            played_until = (1 + count) * size
        else:
            fair = _fair_coins(cell, block, numbers)  # The attempt may have drawn from them.


def _fair_coins(cell: Cell, block: int, numbers: range) -> list[Coins]:
    return [Coins(cell.stream("coins", block, number)) for number in numbers]


def _fresh_points(cell: Cell, count: int, seed: int | None) -> Array:
    """Uniform, but never 0, where a polynomial is only its constant term."""
    field, variables = cell.parameters.field, len(cell.parameters.shape)
    drawn = uniform(field.order - 1, count * variables, bytes_of(generator(seed)))
    return np.asarray(drawn.astype(field.dtype) + 1).reshape(count, variables)


def _listed(setup: Setup, first: int, count: int) -> ListedCoins:
    listed = setup.opponent.coin_finder.coin_use.listed()
    return ListedCoins(listed, listed.values(np.arange(first, first + count)))


def _count(played: Exchange, simulated: bool) -> Counts:
    outcome, trials, accepted = played.outcome, len(played.lies), played.accepted
    wins, false_wins = int(np.count_nonzero(accepted)), accepted & played.lies
    # After corruption, a rejection says nothing about the prover; an acceptance still counts.
    broken = outcome.accepted is None or outcome.damaged
    caught: dict[str, int] = collections.defaultdict(int)
    for check in () if broken else played.verifier.failed_checks:
        stage = {SUM_CHECK: f"round {check.first.round}", TABLE_CHECK: "table"}
        caught[stage.get(check.first.reason, check.first.reason)] += int(
            np.count_nonzero(check.points)
        )
    weights: list[dict[int, int]] = [{}, {}]
    if isinstance(played.coins, TiltedCoins):
        if not played.coins.drew_as_usual:
            raise InputError(
                "the verifier does not draw its coins as the real one does; leave out --rare"
            )
        places = played.coins.grid_weights()
        weights = [collections.Counter(places[won].tolist()) for won in (accepted, false_wins)]
    return Counts(
        trials=trials,
        accepted=wins,
        false_claims=int(np.count_nonzero(played.lies)),
        false_accepted=int(np.count_nonzero(false_wins)),
        failed=trials - wins if broken else 0,
        caught=dict(caught),
        exchanges=played.exchanges,
        round_trips=outcome.round_trips,
        bytes=outcome.bytes,
        microseconds=round(outcome.seconds * 1e6) if simulated else 0,
        weights=weights[0],
        false_weights=weights[1],
    )
