"""`ivpe replay`."""

from pathlib import Path
from typing import Any

from ivpe_sim.cli import options as o
from ivpe_sim.cli.demo import present


@o.command(
    o.RESULTS,
    o.option("cell", "N", "From 1, in the order of `ivpe report`."),
    o.option("adversary", "NAME", "Pick the cell by its strategy."),
    o.option("trial", "N", "From 1."),
    o.switch("first-lie", "The first trial in which a lie got through."),
    o.HTML,
    o.STEP,
    o.JSON,
)
def replay(
    results: Path,
    html: Path | None = None,
    step: bool = False,
    as_json: bool = False,
    **choice: Any,
) -> None:
    """Show one stored trial, message by message.

    RESULTS is a file from `ivpe experiment --out`.
    """
    from ivpe_sim.teach import demos

    present(demos.replay(results, **choice), html, step, as_json)
