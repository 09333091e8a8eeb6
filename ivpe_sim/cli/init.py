"""`ivpe init`."""

from pathlib import Path
from typing import Any

from ivpe_sim.cli import options as o
from ivpe_sim.cli import terminal


@o.command(
    o.option("out", "FILE", "Where to write the table.", type=Path, required=True),
    *o.POLYNOMIAL,
    o.ETA,
    o.C,
    o.BITS,
    o.SEED,
    o.option("workers", "N", "Threads (all cores)."),
    o.JSON,
)
def init(out: Path, as_json: bool = False, **settings: Any) -> None:
    """Build the verifier's table, once, into a file."""
    from ivpe_sim import formatting
    from ivpe_sim.delegation import building

    with terminal.progress_bar("Building the table") as progress:
        parameters = building.init(**settings, out=out, progress=progress)
    size = out.stat().st_size
    if as_json:
        terminal.print_json({"out": out, "bytes": size} | parameters.to_json())
    else:
        terminal.say(str(parameters), f"Wrote {out} ({formatting.size(size)}).")
