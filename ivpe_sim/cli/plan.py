"""`ivpe plan`."""

from typing import Annotated

from ivpe_sim.cli import options as o
from ivpe_sim.cli import terminal


def command(
    d: Annotated[o.Text, o.option("d", "N", "The number of coefficients: 2^24, 16x16.")] = None,
    poly: o.Poly = None,
    field: o.Field = None,
    bits: o.Bits = None,
    memory: Annotated[
        o.Text, o.option("memory", "SIZE", "The most that the table may take, such as 2GiB.")
    ] = None,
    eta: o.Eta = None,
    c: o.C = None,
    omega: Annotated[
        o.Text,
        o.option("omega", "W", "The paper's choice is η = (log₂ d)^W with c = 2. Usually 1."),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Choose η, c and m, and see whether delegating pays."""
    settings = o.given(locals(), "as_json")
    from ivpe_sim.planning.planner import plan

    found = plan(**settings)
    if as_json:
        terminal.print_json(found.to_json())
    else:
        print(found)
