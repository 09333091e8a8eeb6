"""One exchange, from options to a result."""

import functools
import logging
from collections.abc import Awaitable, Callable

import attrs
import numpy as np
import trio

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.algebra.polynomials import Polynomial
from ivpe_sim.errors import InputError, PeerError
from ivpe_sim.inputs import options
from ivpe_sim.inputs.options import PointsLike
from ivpe_sim.inputs.sources import RandomPolynomial, materialise
from ivpe_sim.net.drivers import Outcome
from ivpe_sim.net.exchange import LinkSettings
from ivpe_sim.plugins.loading import adversary_of
from ivpe_sim.plugins.plugin import StrategyPlugin, VerifierPlugin
from ivpe_sim.protocol.bounds import soundness_bits
from ivpe_sim.protocol.coins import Coins, ScriptedCoins, StrategyRandomness, derive
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.strategy import ArrayStrategy
from ivpe_sim.protocol.table import Table
from ivpe_sim.protocol.verifier import Verifier
from ivpe_sim.runs import defaults
from ivpe_sim.runs.keywords import takes
from ivpe_sim.runs.results import PointResult, RunResult
from ivpe_sim.runs.settings import ProofSettings, RunSettings
from ivpe_sim.runs.setup import Setup
from ivpe_sim.runs.stages import stage
from ivpe_sim.runs.transcript import Transcript


@attrs.frozen(eq=False)
class VerifierInputs:
    """What the verifier brings to an exchange, besides its table."""

    points: Array
    repetitions: int
    sequential: bool
    script: list[int] | None = None
    """The challenges that the user gave in place of coins."""

    @classmethod
    def of(
        cls, parameters: Parameters, x: PointsLike | None, settings: ProofSettings, seed: int | None
    ) -> "VerifierInputs":
        points, script = defaults.points_for(x, parameters, seed), None
        repetitions, challenges = settings.repetitions, settings.challenges
        if challenges is not None:
            if settings.bits is not None or repetitions not in (None, 1):
                raise InputError("scripted challenges are for a single repetition")
            repetitions = 1
            script = options.challenges_of(challenges, parameters.rounds, parameters.challenges)
        m = defaults.repetitions_for(parameters, repetitions, settings.bits, settings.verifier)
        parameters.check_batch(len(points), m, settings.sequential)
        return cls(points, m, settings.sequential, script)

    def coins(self, seed: int | None) -> Coins:
        if self.script is None:
            return Coins(derive(seed, "coins"))
        return ScriptedCoins(np.tile(np.array(self.script, np.intp), (len(self.points), 1)))

    def new_verifier(self, plugin: VerifierPlugin, table: Table, coins: Coins) -> Verifier:
        return plugin.verifier(table, self.points, coins, self.repetitions, self.sequential)

    async def verify(
        self,
        plugin: VerifierPlugin,
        table: Table,
        seed: int | None,
        exchange: Callable[[Verifier], Awaitable[Outcome]],
    ) -> RunResult:
        """Make the verifier, let `exchange` connect it with a prover, and gather the result."""
        declared_bits = None
        if plugin.declares_bound:
            declared_bits = soundness_bits(plugin.bound(table.parameters, self.repetitions), 1)
        verifier = self.new_verifier(plugin, table, self.coins(seed))
        transcript = None if self.script is None else Transcript(verifier)
        with stage("Proving and verifying", lambda: _share_done(verifier)):
            outcome = await exchange(verifier)
        return RunResult(
            # The copy leaves out the cached weights, which a kept result should not hold on to.
            parameters=attrs.evolve(table.parameters),
            repetitions=self.repetitions,
            results=self._by_point(verifier, outcome),
            round_trips=outcome.round_trips,
            bytes=outcome.bytes,
            other_verifier=None if plugin.is_real else plugin.kind.__name__,
            declared_bits=declared_bits,
            script=None if transcript is None else transcript.rounds,
        )

    def _by_point(self, verifier: Verifier, outcome: Outcome) -> tuple[PointResult, ...]:
        if outcome.accepted is None:
            earlier = next(filter(None, map(verifier.rejection, range(len(self.points)))), None)
            caught = f"; before that, a point was rejected: {earlier}" if earlier else ""
            raise PeerError(outcome.failure + caught)
        claims = [None] * len(self.points) if outcome.claim is None else outcome.claim.tolist()
        rows = zip(self.points.tolist(), claims, outcome.accepted.tolist(), strict=True)
        return tuple(
            PointResult(tuple(x), claim, accepted, verifier.rejection(place))
            for place, (x, claim, accepted) in enumerate(rows)
        )


def _share_done(verifier: Verifier) -> float:
    """The share of the exchange's rounds that are over."""
    rounds = max(1, verifier.parameters.rounds)
    done = (verifier.repetition - 1) * rounds + max(0, verifier.level - 1)
    return done / (rounds * (verifier.repetitions if verifier.sequential else 1))


@attrs.frozen(eq=False)
class Run:
    """One exchange in this process, with all its settings checked and filled in."""

    f: Polynomial
    parameters: Parameters
    inputs: VerifierInputs
    adversary: StrategyPlugin
    verifier: VerifierPlugin
    link: LinkSettings
    seed: int | None

    @classmethod
    def of(cls, settings: RunSettings) -> "Run":
        seed = settings.seed
        with stage("Reading the polynomial"):
            source = settings.source()
        parameters = defaults.parameters_for(source, settings.eta, settings.c, settings.bits)
        inputs = VerifierInputs.of(parameters, settings.x, settings, seed)
        link = LinkSettings(settings.transport, timeout=settings.timeout)
        if isinstance(source, RandomPolynomial) and source.sparse:
            logging.getLogger(__name__).info(
                "That is too many coefficients to store, so the polynomial was drawn sparse."
            )
        with stage("Drawing the polynomial"):
            f, adversary = materialise(source), settings.adversary or adversary_of("honest")
        # A strategy refuses a setting by raising when it is asked for its prediction.
        adversary.predicted(parameters, f, tuple(inputs.points[0].tolist()))
        return cls(f, parameters, inputs, adversary, settings.verifier, link, seed)

    def set_up(self) -> Setup:
        inputs = self.inputs
        honest = Setup.kept_for(self.f, self.parameters).against(
            self.verifier, inputs.points[0], inputs.repetitions, inputs.sequential
        )
        self.adversary.check_against(honest.opponent.rehearsal)
        return honest.for_strategy(self.adversary.strategy())

    def new_verifier(self, setup: Setup, coins: Coins | None = None) -> Verifier:
        coins = coins or self.inputs.coins(self.seed)
        return self.inputs.new_verifier(self.verifier, setup.table, coins)

    async def exchange(self, setup: Setup, strategy: ArrayStrategy, verifier: Verifier) -> Outcome:
        randomness = StrategyRandomness(derive(self.seed, "strategy"))
        return await setup.play(verifier, strategy, randomness, self.link)

    async def play(self, setup: Setup) -> RunResult:
        exchange = functools.partial(self.exchange, setup, self.adversary.strategy())
        result = await self.inputs.verify(self.verifier, setup.table, self.seed, exchange)
        if self.adversary.label == "honest":
            return result  # Its claims are true, so there is no need to evaluate f again.
        return attrs.evolve(result, true_values=tuple(setup.truth(self.inputs.points).tolist()))


@takes(RunSettings)
def run(settings: RunSettings) -> RunResult:
    """Prove and verify f at a point or a list of points, in one exchange.

    Returns:
        A verdict for each point. A rejection is a result; a broken or silent prover raises
        PeerError.
    """
    checked = Run.of(settings)
    return checked.link.run(functools.partial(checked.play, checked.set_up()))


@takes(RunSettings)
async def run_async(settings: RunSettings) -> RunResult:
    """Do what `run` does, with the prover and verifier as tasks of the calling trio program."""
    checked = await trio.to_thread.run_sync(Run.of, settings)
    return await checked.play(await trio.to_thread.run_sync(checked.set_up))
