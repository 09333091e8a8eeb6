"""`query`: the verifier, with only its table, against a prover in another process."""

from pathlib import Path

import attrs
import trio

from ivpe_sim.delegation.table_files import load_table
from ivpe_sim.errors import InputError
from ivpe_sim.inputs import options
from ivpe_sim.inputs.options import PointsLike
from ivpe_sim.net.drivers import Outcome, run_trio, run_verifier
from ivpe_sim.net.links import connect
from ivpe_sim.protocol.table import Table
from ivpe_sim.protocol.verifier import Verifier
from ivpe_sim.runs.keywords import takes
from ivpe_sim.runs.results import RunResult
from ivpe_sim.runs.runs import VerifierInputs
from ivpe_sim.runs.settings import ProofSettings
from ivpe_sim.runs.stages import stage


@attrs.frozen(eq=False, slots=False)
class QuerySettings(ProofSettings):
    """A question for a server.

    Args:
        address: Where the prover listens, as "HOST:PORT".
        table: The file that `init` wrote.
        x: A point, or a list of points. A point of several variables is a tuple.
        check: Whether to read the whole table first, and compare its checksum.
    """

    address: tuple[str, int] = attrs.field(converter=options.address_of)
    table: Path = attrs.field(converter=options.path_of)
    x: PointsLike | None
    check: bool = attrs.field(default=False, kw_only=True)


@takes(QuerySettings)
def query(settings: QuerySettings) -> RunResult:
    """Have a server evaluate f, and verify its answer with coins from the operating system.

    Returns:
        A verdict for each point. A broken or silent prover raises PeerError instead.
    """
    return run_trio(lambda: _query(settings), virtual_time=False)


@takes(QuerySettings)
async def query_async(settings: QuerySettings) -> RunResult:
    """Do what `query` does, inside a trio program."""
    return await _query(settings)


async def _query(settings: QuerySettings) -> RunResult:
    if settings.x is None:
        raise InputError("give at least one point x")

    def prepare() -> tuple[Table, VerifierInputs]:
        table = load_table(settings.table, settings.check)
        inputs = VerifierInputs.of(table.parameters, settings.x, settings, seed=None)
        _ = table.parameters.weights  # They are computed now, so that the server need not wait.
        return table, inputs

    async def exchange(verifier: Verifier) -> Outcome:
        return await run_verifier(await connect(*settings.address, settings.timeout), verifier)

    with stage("Reading the table"):
        table, inputs = await trio.to_thread.run_sync(prepare, abandon_on_cancel=True)
    return await inputs.verify(settings.verifier, table, seed=None, exchange=exchange)
