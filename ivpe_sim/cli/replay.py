"""`ivpe replay`."""

from typing import Annotated

from ivpe_sim.cli import options as o
from ivpe_sim.cli.demo import present


def command(
    results: o.ResultsFile,
    cell: Annotated[o.Text, o.option("cell", "N", "From 1, in the order of `ivpe report`.")] = None,
    adversary: Annotated[
        o.Text, o.option("adversary", "NAME", "Pick the cell by its strategy.")
    ] = None,
    trial: Annotated[o.Text, o.option("trial", "N", "From 1.")] = None,
    first_lie: Annotated[
        bool, o.switch("first-lie", "The first trial in which a lie got through.")
    ] = False,
    html: o.Html = None,
    step: o.Step = False,
    as_json: o.Json = False,
) -> None:
    """Show one stored trial, message by message."""
    from ivpe_sim.teach.demos import replay

    shown = replay(results, cell=cell, trial=trial, first_lie=first_lie, adversary=adversary)
    present(shown, html, step, as_json)
