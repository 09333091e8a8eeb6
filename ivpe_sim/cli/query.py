"""`ivpe query`."""

from pathlib import Path
from typing import Any

import click

from ivpe_sim.cli import options as o
from ivpe_sim.cli import terminal


@o.command(
    click.Argument(["address"], metavar="HOST:PORT"),
    o.option("table", "FILE", "From `ivpe init`.", type=Path, required=True),
    o.X,
    *o.SOUNDNESS,
    o.CHALLENGES,
    o.VERIFIER,
    o.switch("check", "First compare the whole table's checksum."),
    o.TIMEOUT,
    o.JSON,
)
def query(x: Any = None, as_json: bool = False, **settings: Any) -> int:
    """Be the verifier: ask a server for f(x), with only the table.

    HOST:PORT is where `ivpe serve` listens.
    """
    from ivpe_sim.delegation import querying

    result = querying.query(x=x, **settings)
    reasons = {each.rejection.reason for each in result.results if each.rejection}
    if "table-check" in reasons and "check" not in settings:
        terminal.note("A damaged table would fail this check too; --check rules that out.")
    return terminal.finish_run(result, as_json)
