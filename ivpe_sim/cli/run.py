"""`ivpe run`."""

from typing import Any

from ivpe_sim.cli import options as o
from ivpe_sim.cli import terminal


@o.command(
    *o.POLYNOMIAL,
    o.ETA,
    o.C,
    o.X,
    *o.SOUNDNESS,
    o.CHALLENGES,
    o.ADVERSARY,
    o.VERIFIER,
    o.TRANSPORT,
    o.TIMEOUT,
    o.SEED,
    o.JSON,
)
def run(as_json: bool = False, **settings: Any) -> int:
    """Prove and verify f(x) in one exchange."""
    from ivpe_sim.runs import runs

    return terminal.finish_run(runs.run(**settings), as_json)
