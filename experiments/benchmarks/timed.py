"""One honest query through the real tasks and frames, with each party's own time kept apart."""

import collections
import time
from fractions import Fraction

import numpy as np
import trio

from ivpe_sim import ArrayStrategy, Coins, Parameters
from ivpe_sim.algebra.polynomials import DensePolynomial
from ivpe_sim.inputs.options import field_of
from ivpe_sim.net.exchange import LinkSettings, exchange
from ivpe_sim.plugins.loading import verifier_of
from ivpe_sim.protocol.coins import StrategyRandomness
from ivpe_sim.protocol.prover import Prover, set_up
from ivpe_sim.protocol.table import build_table

BITS = 40
RNG = np.random.default_rng(1)


def compiled_field(name):
    """The field, set to use its kernels at once, so that one warm-up compiles them all."""
    field = field_of(name)
    field.compile_after = 0
    return field


def random_case(name, d, eta, c):
    field = compiled_field(name)
    return DensePolynomial.random(field, (d,), RNG), Parameters(field, (d,), eta, Fraction(c))


class TaskTimes(trio.abc.Instrument):
    """Every moment that a task runs, so its framing, decoding and deadlines count too."""

    def __init__(self):
        self.spent = collections.Counter()

    def before_task_step(self, task):
        self._began = time.process_time()

    def after_task_step(self, task):
        self.spent[task.name.rpartition(".")[2]] += time.process_time() - self._began


class TimedQueries:
    """Does both parties' one-time work, and then plays queries."""

    def __init__(self, f, parameters):
        self.f, self.parameters = f, parameters
        _ = (
            f.digest,
            parameters.weights,
        )  # Their first use is not to be timed.
        began = time.process_time()
        self.table = build_table(f, parameters)
        self.table_seconds = time.process_time() - began
        self.prepared = set_up(f, parameters)

    def query(self, verifier_name=None):
        """At a new point: the prover's seconds, the verifier's seconds, and the outcome."""
        plugin = verifier_of(verifier_name)
        repetitions = plugin.repetitions_for(self.parameters, BITS)
        point, times = self.f.field.random(RNG, (1, 1)), TaskTimes()

        def make_prover(request):
            return Prover(request, self.prepared, ArrayStrategy(), StrategyRandomness(None))

        async def verify():
            verifier = plugin.verifier(self.table, point, Coins(), repetitions, sequential=False)
            return await exchange(verifier, self.f, make_prover, LinkSettings())

        outcome = trio.run(verify, instruments=[times])
        if not outcome.accepted.all():
            raise SystemExit("the honest prover was rejected")
        return times.spent["prove"], times.spent["verify"], outcome
