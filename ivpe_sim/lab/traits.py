"""What is known of a cell's strategy and verifier. Every method that rests on it asks here.

A fact comes from what a class overrides or declares, or else from one test. Where neither settles
it, the answer is the one that gives the wider interval or the slower path.
"""

import functools

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.lab import pilot, statistics
from ivpe_sim.lab.blocks import SetupCache, run_block
from ivpe_sim.lab.cells import Cell, Dependence
from ivpe_sim.lab.counts import Counts
from ivpe_sim.net.exchange import LinkSettings
from ivpe_sim.plugins.plugin import StrategyPlugin, VerifierPlugin
from ivpe_sim.plugins.variants import VARIANTS
from ivpe_sim.protocol.coins import StrategyRandomness, generator
from ivpe_sim.protocol.strategy import ArrayStrategy, Strategy
from ivpe_sim.rehearsals.copies import POINTS_INTERACT, CoinUse, only_draws_differently
from ivpe_sim.rehearsals.listed_coins import CoinList, ListedCoins

FEWEST_FOR_A_PILOT = 30
"""A cell with fewer trials is not worth a pilot, and is taken to be as dependent as it can be."""

_SHUFFLES, _LANES_SHUFFLED = 8, 64
"""Together these play some 500 lanes, enough to see what changes one verdict in a hundred."""
_MISS = 0.01
"""Two rates are alike if their 99% intervals overlap, which fails by chance once in 4,000 times."""


def tilt_covers(adversary: StrategyPlugin, verifier: VerifierPlugin) -> bool:
    """Whether we know that the tilted coins of `--rare` favour every way in which a lie can win.

    Our strategies try their best attack in every trial, and against our checks a lie wins only by
    a challenge that cancels it. Anyone else's may have a way to win that the trials never meet.
    """
    our_checks = only_draws_differently(verifier.kind) or verifier.kind in VARIANTS.values()
    return adversary.built_in and our_checks


class Traits:
    """The tests are made when first needed, and none of their trials is counted."""

    def __init__(self, cell: Cell, setups: SetupCache) -> None:
        self._cell, self._setups = cell, setups
        self._played: dict[tuple[int, int, int], Counts] = {}

    @property
    def coin_use(self) -> CoinUse:
        """Which coins the verifier draws, and whether its points affect one another."""
        return self._setups.get(self._cell).opponent.coin_finder.coin_use

    def dependence(self, trials: int) -> Dependence:
        """How far this many trials would be from independent."""
        cell = self._in_memory
        # Against fair coins, no choice that our strategies share changes a trial's chance.
        if trials == 1 or (cell.adversary.built_in and cell.verifier.is_real):
            return Dependence()
        setup = self._setups.get(cell)
        repeats = None if cell.verifier.is_real else pilot.find_repeats(cell, setup)
        if repeats == "trial" or (cell.verifier.built_in and self.plays_trials_separately):
            return Dependence(repeats=repeats)
        if trials < FEWEST_FOR_A_PILOT:
            return Dependence(1, 1, repeats)
        size = (
            pilot.SHORT if cell.verifier.built_in and self._has_an_instance_a_trial else pilot.FULL
        )
        return attrs.evolve(pilot.correlations(cell, setup, trials, size), repeats=repeats)

    @property
    def plays_trials_separately(self) -> bool:
        """Whether nothing in the strategy's play of one trial depends on another trial."""
        adversary = self._cell.adversary
        if adversary.built_in:
            return not getattr(adversary.strategy(), "shares_between_trials", False)
        can_be_tested = self._has_an_instance_a_trial and self.coin_use.coins is not None
        return can_be_tested and not self.outside_influence

    @functools.cached_property
    def outside_influence(self) -> str | None:
        """What decides a trial's verdict besides its own coins, or None if nothing was found."""
        listed = self.coin_use.listed()
        return LinkSettings().run(lambda: self._shuffle_trials(listed))

    def is_repeatable(self, block: int, trials: int, attempts: int = 2) -> bool:
        """False if the strategy or the verifier shows randomness or a memory of its own."""
        first = self._play(block, trials)
        return all(self._play(block, trials, attempt) == first for attempt in range(1, attempts))

    def reproduces(self, block: int, theirs: Counts) -> bool:
        """Whether a block that was stored, or played by a worker, comes out the same here.

        Code can change through the modules and data that it reads, and its file can change with no
        change of play. So this, and not a fingerprint, tells whether the code is the same.
        """
        return self._play(block, theirs.trials).same_play_as(theirs)

    def resembles(self, block: int, theirs: Counts) -> bool:
        """Whether the rates are alike, which is all that can be asked if a block never repeats."""
        ours, trials = self._play(block, theirs.trials), theirs.trials
        pairs = (ours.accepted, theirs.accepted), (ours.false_claims, theirs.false_claims)
        return all(
            statistics.interval(max(pair), trials, _MISS)[0]
            <= statistics.interval(min(pair), trials, _MISS)[1]
            for pair in pairs
        )

    @property
    def _has_an_instance_a_trial(self) -> bool:
        """True of a plain strategy, unless it overrides `transmit`, which sees a whole exchange."""
        kind = self._cell.adversary.kind
        return issubclass(kind, Strategy) and kind.transmit is Strategy.transmit

    @property
    def _in_memory(self) -> Cell:
        """Over TCP the counts are the same as in memory, where no wait takes real time."""
        cell = self._cell
        return attrs.evolve(cell, link=LinkSettings()) if cell.link.transport == "tcp" else cell

    def _play(self, block: int, trials: int, attempt: int = 0) -> Counts:
        if (key := (block, trials, attempt)) not in self._played:
            self._played[key] = run_block(self._cell, self._setups.get(self._cell), block, trials)
        return self._played[key]

    async def _shuffle_trials(self, listed: CoinList) -> str | None:
        """Play the same trials beside different others, and see whether any verdict changes.

        A fresh player meets some trials together. A player that has played before meets them in
        another order, and a user's verifier also meets each of them alone.
        """
        cell, setup = self._cell, self._setups.get(self._cell)
        adversary, rng = cell.adversary, generator(cell.stream("order", 0, 0))
        size = min(max(2, _LANES_SHUFFLED // cell.repetitions), cell.sizes.batch)
        points = cell.parameters.field.array([setup.opponent.rehearsal.x]).repeat(size, axis=0)
        reused, randomness = adversary.strategy(), StrategyRandomness(0)

        async def verdicts(strategy: ArrayStrategy, values: Array) -> Array:
            coins = ListedCoins(listed, values)
            verifier = cell.verifier.verifier(
                setup.table, points[: len(values)], coins, cell.repetitions, cell.sequential
            )
            outcome = await setup.play(verifier, strategy, randomness, LinkSettings())
            return np.zeros(len(values), bool) if outcome.accepted is None else outcome.accepted

        for _ in range(_SHUFFLES):
            values, order = listed.random_values(rng, size), rng.permutation(size)
            fresh = await verdicts(adversary.strategy(), values)
            shuffled = await verdicts(reused, values[order])
            if randomness.used:
                return f"{adversary.label} is randomised"
            if not adversary.built_in and not np.array_equal(fresh[order], shuffled):
                return (
                    f"how {adversary.label} plays a trial depends on its place, or on other trials"
                )
            if size > 1 and not cell.verifier.built_in:
                alone = [await verdicts(adversary.strategy(), row[None]) for row in values]
                if not np.array_equal(fresh, np.concatenate(alone)):
                    return f"the verifier {cell.verifier.label} {POINTS_INTERACT}"
        return None
