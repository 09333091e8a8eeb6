"""`ivpe plan`."""

from typing import Any

from ivpe_sim.cli import options as o
from ivpe_sim.cli import terminal


@o.command(
    o.option("d", "N", "The number of coefficients: 2^24, 16x16."),
    o.POLY,
    o.ORDER,
    o.FIELD,
    o.BITS,
    o.option("memory", "SIZE", "The most that the table may take, such as 2GiB."),
    o.ETA,
    o.C,
    o.option("omega", "W", "The paper's choice is η = (log₂ d)^W with c = 2. Usually 1."),
    o.JSON,
)
def plan(as_json: bool = False, **settings: Any) -> None:
    """Choose η, c and m, and see whether delegating pays."""
    from ivpe_sim.planning import planner

    found = planner.plan(**settings)
    if as_json:
        terminal.print_json(found.to_json())
    else:
        print(found)
