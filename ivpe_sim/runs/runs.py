"""One exchange, from options to a result."""

import logging
from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager
from typing import TypeVar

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
from ivpe_sim.net.exchange import Route
from ivpe_sim.plugins.loading import adversary_of
from ivpe_sim.plugins.plugin import StrategyPlugin, VerifierPlugin
from ivpe_sim.protocol.coins import Coins, ScriptedCoins, StrategyRandomness, derive
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.verifier import Verifier
from ivpe_sim.runs import defaults
from ivpe_sim.runs.keywords import takes
from ivpe_sim.runs.results import PointResult, RunResult
from ivpe_sim.runs.settings import ProofSettings, RunSettings
from ivpe_sim.runs.setup import Setup
from ivpe_sim.runs.stages import stage
from ivpe_sim.runs.transcript import Transcript

T = TypeVar("T")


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
        m = defaults.repetitions_for(parameters, repetitions, settings.bits)
        parameters.check_batch(len(points), m, settings.sequential)
        return cls(points, m, settings.sequential, script)

    def coins(self, seed: int | None) -> Coins:
        if self.script is None:
            return Coins(derive(seed, "coins"))
        return ScriptedCoins(np.tile(np.array(self.script, np.intp), (len(self.points), 1)))

    def result(self, verifier: Verifier, outcome: Outcome, watched: Transcript | None) -> RunResult:
        if outcome.accepted is None:
            earlier = next(filter(None, map(verifier.rejection, range(len(self.points)))), None)
            caught = f"; before that, a point was rejected: {earlier}" if earlier else ""
            raise PeerError(outcome.failure + caught)
        claims = [None] * len(self.points) if outcome.claim is None else outcome.claim.tolist()
        rows = zip(self.points.tolist(), claims, outcome.accepted.tolist(), strict=True)
        results = tuple(
            PointResult(tuple(x), claim, accepted, verifier.rejection(place))
            for place, (x, claim, accepted) in enumerate(rows)
        )
        script = tuple(r for each in watched.repetitions for r in each.rounds) if watched else None
        other = None if type(verifier) is Verifier else type(verifier).__name__
        traffic = outcome.round_trips, outcome.bytes
        # A copy, so that a result that is kept does not keep the weights.
        parameters = attrs.evolve(verifier.parameters)
        return RunResult(parameters, self.repetitions, results, *traffic, other, script)


@attrs.frozen(eq=False)
class Run:
    """An exchange with nothing left to check or to choose."""

    f: Polynomial
    parameters: Parameters
    inputs: VerifierInputs
    adversary: StrategyPlugin
    verifier: VerifierPlugin
    route: Route
    seed: int | None

    @classmethod
    def of(cls, settings: RunSettings) -> "Run":
        seed = settings.seed
        with stage("Reading the polynomial"):
            source = settings.source()
        parameters = defaults.parameters_for(source, settings.eta, settings.c, settings.bits)
        inputs = VerifierInputs.of(parameters, settings.x, settings, seed)
        route = Route(settings.transport, timeout=settings.timeout)
        if isinstance(source, RandomPolynomial) and source.sparse:
            logging.getLogger(__name__).info(
                "That is too many coefficients to store, so the polynomial was drawn sparse."
            )
        with stage("Drawing the polynomial"):
            f, adversary = materialise(source), settings.adversary or adversary_of("honest")
        adversary.predicted(parameters, f, tuple(inputs.points[0].tolist()))  # It may refuse.
        return cls(f, parameters, inputs, adversary, settings.verifier, route, seed)

    def set_up(self) -> Setup:
        inputs = self.inputs
        honest = Setup.kept_for(self.f, self.parameters).against(
            self.verifier, inputs.points[0], inputs.repetitions, inputs.sequential
        )
        self.adversary.check_against(honest.opponent.rehearsal)
        return honest.for_strategy(self.adversary.strategy())

    def new_verifier(self, setup: Setup, coins: Coins | None = None) -> Verifier:
        inputs = self.inputs
        coins = coins or inputs.coins(self.seed)
        return self.verifier.verifier(
            setup.table, inputs.points, coins, inputs.repetitions, inputs.sequential
        )

    async def exchange(self, setup: Setup, verifier: Verifier) -> Outcome:
        randomness = StrategyRandomness(derive(self.seed, "strategy"))
        return await setup.play(verifier, self.adversary.strategy(), randomness, self.route)

    async def play(self, setup: Setup) -> RunResult:
        verifier = self.new_verifier(setup)
        watched = None if self.inputs.script is None else Transcript(verifier)
        with verifying(verifier):
            outcome = await self.exchange(setup, verifier)
        return self.inputs.result(verifier, outcome, watched)

    def result(self) -> RunResult:
        setup = self.set_up()
        return self.in_trio(lambda: self.play(setup))

    def in_trio(self, main: Callable[[], Awaitable[T]]) -> T:
        """Run a trio program that plays this exchange."""
        return self.route.run(main)


def verifying(verifier: Verifier) -> AbstractContextManager[None]:
    """The stage of an exchange, whose share is that of the rounds that are over."""

    def share() -> float:
        rounds = max(1, verifier.parameters.rounds)
        done = (verifier.repetition - 1) * rounds + max(0, verifier.level - 1)
        return done / (rounds * (verifier.repetitions if verifier.sequential else 1))

    return stage("Proving and verifying", share)


@takes(RunSettings)
def run(settings: RunSettings) -> RunResult:
    """Prove and verify f at a point or a list of points, in one exchange.

    Returns:
        A verdict for each point. A rejection is a result; a broken or silent prover raises
        PeerError.
    """
    return Run.of(settings).result()


@takes(RunSettings)
async def run_async(settings: RunSettings) -> RunResult:
    """Do what `run` does, with the prover and verifier as tasks of the calling trio program."""
    checked = await trio.to_thread.run_sync(Run.of, settings)
    return await checked.play(await trio.to_thread.run_sync(checked.set_up))
