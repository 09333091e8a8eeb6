"""Playing many of a block's small exchanges as one, with exactly the same verdicts.

In a wide field the default exchange holds only a few trials, so its fixed cost would be nearly all
of their time. The default cannot grow: each exchange has its own stream of coins, and so the size
decides what a seed counts. Instead, one large exchange takes each trial's coins from the stream
that it would have had. That is the same play provided that a trial's messages depend on nothing
but its own challenges, which `traits` must confirm.
"""

import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.lab.cells import Cell
from ivpe_sim.net.drivers import Outcome
from ivpe_sim.protocol.coins import Coins, StrategyRandomness
from ivpe_sim.protocol.rejections import TABLE_CHECK
from ivpe_sim.protocol.verifier import Verifier
from ivpe_sim.runs.setup import Setup

_MOST_BYTES = 1 << 20
"""The size of the values in one Split of a joined exchange."""


class JoinedCoins(Coins):
    """Deals the points out in equal runs, each of which draws from its own coins."""

    def __init__(self, parts: list[Coins]) -> None:
        self._parts = parts

    def draw(self, bound: int, shape: tuple[int, ...]) -> Array:
        each = shape[0] // len(self._parts), *shape[1:]
        return np.concatenate([part.draw(bound, each) for part in self._parts])


def would_help(cell: Cell) -> bool:
    """Whether the cell's exchanges are small, and all but its strategy allows joining them."""
    return (
        bool(cell.parameters.field.limbs)
        and cell.sizes == cell.usual_sizes()
        and (cell.link.transport, cell.link.network) == ("memory", None)
        and cell.x is not None
        and not (cell.exact or cell.sequential or cell.tilted_rounds is not None)
        and cell.verifier.is_real
        and not cell.adversary.rehearses
    )


def is_joinable(verifier: Verifier, outcome: Outcome, randomness: StrategyRandomness) -> bool:
    """Whether the strategy drew nothing and every point reached the table.

    All exchanges of one size that go so take the same round trips and bytes.
    """
    reached_table = all(check.first.reason == TABLE_CHECK for check in verifier.failed_checks)
    return reached_table and outcome.accepted is not None and not randomness.used


async def play(
    cell: Cell, setup: Setup, coins: list[Coins], points: Array, first: Outcome
) -> tuple[int, Verifier, Outcome] | None:
    """Play the exchanges at `points` that follow a block's `first`, each with its own `coins`.

    Returns:
        How many were joined, their verifier, and their outcome, with the round trips and bytes
        that they would have taken one by one. None if they must be played one by one after all.
    """
    room = _MOST_BYTES // cell.parameters.split_bytes(len(points) * cell.repetitions)
    count = min(len(coins), room)
    if count < 2:
        return None
    batch = np.tile(points, (count, 1)), JoinedCoins(coins[:count]), cell.repetitions
    verifier = cell.verifier.verifier(setup.table, *batch, sequential=False)
    randomness = StrategyRandomness(0)
    outcome = await setup.play(verifier, cell.adversary.strategy(), randomness, cell.link)
    if not is_joinable(verifier, outcome, randomness):
        return None
    outcome.round_trips, outcome.bytes = count * first.round_trips, count * first.bytes
    return count, verifier, outcome
