"""The work that both parties do once for a polynomial, before any number of exchanges."""

import copy
import functools
import weakref

import attrs

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.algebra.evaluators import Evaluator, PinnedEvaluator
from ivpe_sim.algebra.folding import RoundPoints
from ivpe_sim.algebra.polynomials import Polynomial
from ivpe_sim.net.drivers import Outcome
from ivpe_sim.net.exchange import LinkSettings, exchange
from ivpe_sim.plugins.plugin import VerifierPlugin
from ivpe_sim.protocol.coins import Coins, StrategyRandomness
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.plugin_errors import STRATEGY, as_plugin_error
from ivpe_sim.protocol.prover import Prover, set_up, substituted, true_values
from ivpe_sim.protocol.strategy import ArrayStrategy
from ivpe_sim.protocol.table import Table, build_table
from ivpe_sim.protocol.verifier import Verifier
from ivpe_sim.rehearsals.copies import VerifierCopies
from ivpe_sim.rehearsals.probing import CoinFinder
from ivpe_sim.rehearsals.rehearsal import Rehearsal
from ivpe_sim.runs.stages import stage


@attrs.frozen(eq=False)
class Opponent:
    """The verifier that a prover faces: how it uses its coins, and copies to rehearse on."""

    coin_finder: CoinFinder
    rehearsal: Rehearsal


@attrs.frozen(eq=False)
class Setup:
    """All that exchanges about one polynomial have in common."""

    f: Polynomial
    table: Table
    honest: Evaluator
    """Gives the true values, by which we tell whether the prover lied."""
    played: Evaluator
    """The prover's own, which differs if its strategy substitutes another polynomial."""
    _opponent: Opponent | None = None

    @classmethod
    def of(cls, f: Polynomial, parameters: Parameters) -> "Setup":
        """Build the verifier's table, and set up an honest prover."""
        done = [0.0]
        with stage("Building the table", lambda: done[-1]):
            table = build_table(f, parameters, progress=done.append)
        with stage("Setting up the prover"):
            honest = set_up(f, parameters)
        return cls(f, table, honest, honest)

    @classmethod
    def kept_for(cls, f: Polynomial, parameters: Parameters) -> "Setup":
        """Like `of`, but the set-up is kept for the next call while the caller holds on to `f`.

        It depends on nothing but `f` and the parameters, so it cannot go stale.
        """
        kept = _kept.pop(f, None)
        if kept is None or kept.table.parameters != parameters:
            del kept  # Free the old table before building the new one.
            # It is built from a copy, because a set-up that referred to `f` would keep it alive.
            kept = cls.of(copy.copy(f), parameters)
        _kept[f] = kept
        return attrs.evolve(kept, f=f)

    def for_strategy(self, strategy: ArrayStrategy) -> "Setup":
        """The same table, with the prover working from the strategy's polynomial."""
        f = substituted(strategy, self.f)
        with stage("Setting up the prover"):
            played = self.honest if f is self.f else set_up(f, self.table.parameters)
        return attrs.evolve(self, played=played)

    def against(
        self, verifier: VerifierPlugin, point: Array, repetitions: int, sequential: bool
    ) -> "Setup":
        """The same, with copies of this verifier to rehearse on. None is made until it is used."""

        def make(points: Array, coins: Coins) -> Verifier:
            return verifier.verifier(table, points, coins, repetitions, sequential)

        table = self.table
        copies = VerifierCopies(make, table.parameters, point, built_in=verifier.built_in)
        finder = CoinFinder(copies, self.f, self.honest, verifier.is_real)
        return attrs.evolve(
            self, opponent=Opponent(finder, Rehearsal(copies, lambda: finder.coin_use))
        )

    @property
    def opponent(self) -> Opponent:
        assert self._opponent, "`against` must first say which verifier it is"
        return self._opponent

    def pinned_at(self, points: Array) -> "Setup":
        """The same, with the prover's polynomial evaluated once for all exchanges at `points`."""
        p = self.table.parameters
        rounds = RoundPoints.of(p.field, points, p.shape, p.eta)
        return attrs.evolve(self, played=PinnedEvaluator(self.played, rounds))

    def truth(self, points: Array) -> Array:
        return true_values(self.honest, self.table.parameters, points)

    async def play(
        self,
        verifier: Verifier,
        strategy: ArrayStrategy,
        randomness: StrategyRandomness,
        link: LinkSettings,
        network_seed: int | None = None,
    ) -> Outcome:
        """Run one exchange between `verifier` and a prover that plays `strategy`."""
        if self._opponent:
            with as_plugin_error(STRATEGY):
                strategy.rehearse_with(self._opponent.rehearsal)
        make_prover = functools.partial(
            Prover, evaluator=self.played, strategy=strategy, randomness=randomness
        )
        return await exchange(verifier, self.f, make_prover, link, network_seed)


_kept: weakref.WeakKeyDictionary[Polynomial, Setup] = weakref.WeakKeyDictionary()
