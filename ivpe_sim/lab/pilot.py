"""A pilot plays uncounted exchanges to measure how far a cell's trials are from independent.

Trials that share an exchange may share the verifier's coins or a choice of the strategy's, and a
block's exchanges share whatever the strategy learns. The pilot plays many small blocks. It
compares exchanges that have the same place in their blocks, so that learning is not mistaken for
chance. Its blocks have negative numbers, which gives them random streams that no counted trial has.

`experiments/benchmarks/intervals.py` is what the sizes and levels here were tuned against.
"""

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.lab.blocks import Exchange, exchanges
from ivpe_sim.lab.cells import BlockSizes, Cell, Dependence, Repeats
from ivpe_sim.protocol.coins import generator
from ivpe_sim.protocol.events import Event, FrameEvent, add_observer
from ivpe_sim.protocol.messages import Challenge
from ivpe_sim.protocol.verifier import Verifier
from ivpe_sim.runs.setup import Setup


@attrs.frozen
class PilotSize:
    exchanges: int
    longest_block: int
    times_the_cell: int
    """The most trials that it plays, as a multiple of the cell's."""


FULL = PilotSize(exchanges=192, longest_block=16, times_the_cell=4)
SHORT = PilotSize(exchanges=64, longest_block=2, times_the_cell=1)
"""This is enough where no object outlives a trial, so that nothing is learnt in a block."""

_FEWEST_BLOCKS = 24
_MOST_WORK = 1 << 25
"""The most that the first stage may play, in the units of `Cell.work`."""
_STAGES = (1, 0.03, 200), (3, 0.001, 3000)
"""Relative size, significance level and simulations: a quick screen, then a confirmation."""
_MARGIN = 2.5
"""Standard errors that are added to an estimate of a correlation."""
_CHALLENGES_WATCHED = 6
"""How many of an exchange's challenges are tested for being shared between its trials."""
_TICKS_ALLOWED = 2
"""How often a seed that comes from a slow clock may change, and still count as repeating."""

_FULL_SIZE_BLOCK = -(1 << 20)
"""A block number far from those of the small blocks, so that its random streams are its own."""
_FULL_SIZE_EXCHANGES = 4
_MOST_CLASSES = 256
_BY_CHANCE = 1e-5
"""The significance level of the chi-squared test on exchanges of full size."""


def find_repeats(cell: Cell, setup: Setup, size: int = 8, attempts: int = 32) -> Repeats | None:
    """Whether exchanges get the same challenges although they have different coins.

    That happens if the verifier seeds its own generator alike each time, or hashes messages that
    are always the same. A challenge that is one constant for all trials repeats nothing by itself.
    """
    size = min(size, cell.sizes.exchange_size(0))
    latest = _challenges(_play(cell, setup, -1, 1, size)[0][1], size)
    changes = np.zeros(latest.shape[1], int)
    for block in range(-2, -attempts - 1, -1):
        earlier, latest = latest, _challenges(_play(cell, setup, block, 1, size)[0][1], size)
        both = min(len(changes), latest.shape[1])
        changes = changes[:both] + (earlier[:, :both] != latest[:, :both]).any(axis=0)
        if not (fixed := changes <= _TICKS_ALLOWED).any():
            return None
    differs_by_trial = (latest != latest[0]).any(axis=0)[: len(fixed)]
    if (fixed & differs_by_trial).any():
        return "exchange"
    return "trial" if fixed.all() else None


def correlations(cell: Cell, setup: Setup, trials: int, pilot: PilotSize) -> Dependence:
    """Upper estimates of the correlations, for a cell that is to have this many trials."""
    affordable = min(pilot.times_the_cell * trials, _MOST_WORK // cell.work)
    longest, widest = _largest_sizes(cell.sizes, trials)
    length = max(2, min(pilot.longest_block, longest))
    blocks = max(_FEWEST_BLOCKS, pilot.exchanges // length)
    size = min(cell.sizes.batch, max(2, affordable // (blocks * length)))
    found = _in_small_exchanges(cell, setup, blocks, length, size)
    if size < widest and not cell.verifier.built_in:
        distant = _in_full_exchanges(cell, setup, widest)
        found = attrs.evolve(found, in_exchange=max(found.in_exchange, distant))
    return found


def _play(
    cell: Cell, setup: Setup, block: int, length: int, size: int
) -> list[tuple[Exchange, list[Array]]]:
    """A block of `length` exchanges of `size` trials, each with its challenges by message."""
    sent: list[list[Array]] = []

    def record(event: Event) -> None:
        message = event.message if isinstance(event, FrameEvent) else None
        if isinstance(message, Challenge) and len(message.values) == size:
            sent[-1].append(message.values.reshape(size, -1))

    def attach(_: int, verifier: Verifier) -> None:
        sent.append([])
        verifier.observe = add_observer(verifier.observe, record)

    async def main() -> list[Exchange]:
        return [each async for each in exchanges(cell, setup, block, length * size, attach, size)]

    return list(zip(cell.link.run(main), sent, strict=True))


def _challenges(sent: list[Array], size: int) -> Array:
    """An exchange's challenges, with a row for each trial."""
    return np.hstack([np.zeros((size, 0), np.int64), *sent]).astype(np.int64)


def _largest_sizes(sizes: BlockSizes, trials: int) -> tuple[int, int]:
    """The most exchanges that a block of the cell has, and the most trials that an exchange has."""
    exchanges_in_block, trials_in_exchange = [], []
    for block in range(8):  # Blocks have stopped growing by then.
        played = min(sizes.block_size(block), trials - sizes.first_trial(block))
        exchanges_in_block.append(-(-played // sizes.exchange_size(block)))
        trials_in_exchange.append(min(played, sizes.exchange_size(block)))
    return max(exchanges_in_block), max(trials_in_exchange)


def _in_small_exchanges(
    cell: Cell, setup: Setup, fewest: int, length: int, size: int
) -> Dependence:
    """From at least `fewest` blocks, each of `length` exchanges of `size` trials."""
    rng, played = generator(cell.stream("pilot", 0, 0)), 0
    suspects = set(range(2 + _CHALLENGES_WATCHED))
    for scale, level, simulations in _STAGES:
        blocks = scale * fewest
        outcomes = _outcomes(cell, setup, range(-played - blocks, -played), length, size)
        played += blocks
        distinct, place = np.unique(outcomes, axis=0, return_inverse=True)
        found = [_estimates(counts, size, rng, simulations, level) for counts in distinct]
        # Only an outcome that stands out in every stage counts, so chance seldom widens a cell.
        suspects &= {outcome for outcome, which in enumerate(place.ravel()) if found[which]}
        if not suspects:
            return Dependence()
    return Dependence(max(e.in_exchange for e in found), max(e.in_block for e in found))


def _outcomes(cell: Cell, setup: Setup, blocks: range, length: int, size: int) -> Array:
    """How many trials had each outcome that they might share, by outcome, block and exchange."""
    rows, lied = [], False
    for block in blocks:
        for played, sent in _play(cell, setup, block, length, size):
            lied |= bool(played.lies.any())
            flags = [played.accepted, played.accepted & played.lies]
            # Our verifiers give each point coins of its own, unless `find_repeats` says otherwise.
            flags += [] if cell.verifier.built_in else _parities(sent)
            rows.append([int(np.count_nonzero(each)) for each in flags])
    known = min(map(len, rows)) if lied else 1
    table = np.array([row[:known] for row in rows]).reshape(len(blocks), length, known)
    return table.transpose(2, 0, 1)


def _parities(sent: list[Array]) -> list[Array]:
    """For a few challenges spread over an exchange, which trials had an odd one.

    Shared coins show here even where acceptance is too rare to show anything.
    """
    if not sent:
        return []
    rounds = np.linspace(0, len(sent) - 1, _CHALLENGES_WATCHED).round().astype(int)
    # They come from the last repetition and the first in turn.
    return [sent[at][:, number % 2 - 1] % 2 for number, at in enumerate(rounds)]


def _estimates(
    counts: Array, size: int, rng: np.random.Generator, simulations: int, level: float
) -> Dependence:
    """Upper estimates for one outcome, or zero where independent trials could well do the same."""
    (blocks, length), rate = counts.shape, counts.mean() / size
    if rate in (0, 1):
        return Dependence()

    def spread(table: Array) -> Array:
        return np.asarray(((table - counts.mean(axis=0)) ** 2).sum(axis=-1))

    def agreement(table: Array) -> Array:
        return np.asarray((table - counts.mean(axis=0)).sum(axis=-1) ** 2 - spread(table))

    def estimate(seen: Array, by_chance: Array, pairs: int) -> float:
        as_large = np.count_nonzero(by_chance.sum(axis=-1) >= seen.sum() - 1e-9)
        if (1 + as_large) / (1 + simulations) > level:
            return 0.0
        excess = seen.mean() - by_chance.mean() + _MARGIN * seen.std() / blocks**0.5
        return float(min(1.0, excess / (pairs * rate * (1 - rate))))

    # To see what chance alone gives, we deal the same successes out at random among the trials,
    # and we regroup the same exchanges at random into blocks.
    dealt = [
        rng.multivariate_hypergeometric([size] * blocks, total, simulations)
        for total in counts.sum(axis=0)
    ]
    regrouped = rng.permuted(np.broadcast_to(counts, (simulations, *counts.shape)), axis=1)
    in_exchange = estimate(
        spread(counts), spread(np.stack(dealt, axis=-1)), length * size * (size - 1)
    )
    in_block = estimate(agreement(counts), agreement(regrouped), length * (length - 1) * size**2)
    return Dependence(max(in_exchange, in_block), in_block)


def _in_full_exchanges(cell: Cell, setup: Setup, size: int) -> float:
    """The correlation that comes from giving the same challenges to points that lie far apart.

    Small exchanges cannot show it, but a few of full size can. We sort each one's trials into
    classes by their challenges. If trials are independent, the classes' sizes differ between
    exchanges only as a chi-squared test allows. If each draw serves k trials, the statistic is k
    times as large.
    """
    played = _play(cell, setup, _FULL_SIZE_BLOCK, _FULL_SIZE_EXCHANGES, size)
    tables = [_challenges(sent, size) for _, sent in played]
    classes, columns = min(_MOST_CLASSES, size // 8), min(each.shape[1] for each in tables)
    if classes < 2 or not columns:
        return 0.0
    challenges = np.stack([each[:, :columns] for each in tables])
    rng = generator(cell.stream("pilot", _FULL_SIZE_BLOCK, 0))
    hashed = (challenges @ rng.integers(1 << 31, size=columns)) % (2**31 - 1)
    singly = [challenges[..., column] for column in rng.permutation(columns)[:64]]
    inflation = max(_inflation([hashed], classes), _inflation(singly, classes))
    return min(1.0, (inflation - 1) / (size - 1))


def _inflation(labellings: list[Array], classes: int) -> float:
    """A 99% upper limit on how many times too much the classes' sizes vary, or 1 if they do not."""
    from scipy.special import chdtri

    statistic, freedom = 0.0, 0
    for labels in labellings:
        sizes = np.array([np.bincount(row % classes, minlength=classes) for row in labels])
        sizes = sizes[:, sizes.any(axis=0)]
        statistic += (((sizes - sizes.mean(axis=0)) ** 2) / sizes.mean(axis=0)).sum()
        freedom += (len(sizes) - 1) * (sizes.shape[1] - 1)
    if not freedom or statistic <= chdtri(freedom, _BY_CHANCE):
        return 1.0
    return float(statistic / chdtri(freedom, 0.99))
