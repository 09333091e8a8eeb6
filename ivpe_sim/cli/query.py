"""`ivpe query`."""

from pathlib import Path
from typing import Annotated

import typer

from ivpe_sim.cli import options as o
from ivpe_sim.cli import terminal


def command(
    address: Annotated[
        str, typer.Argument(metavar="HOST:PORT", help="Where `ivpe serve` listens.")
    ],
    table: Annotated[Path, o.option("table", "FILE", "From `ivpe init`.")],
    x: o.X = None,
    repetitions: o.Repetitions = None,
    bits: o.Bits = None,
    sequential: o.Sequential = False,
    challenges: o.Challenges = None,
    verifier: o.Verifier = None,
    check: Annotated[bool, o.switch("check", "First compare the whole table's checksum.")] = False,
    timeout: o.Timeout = None,
    as_json: o.Json = False,
) -> None:
    """Be the verifier: ask a server for f(x), with only the table."""
    settings = o.given(locals(), "x", "as_json")
    from ivpe_sim.delegation.querying import query

    result = query(x=x, **settings)
    reasons = {each.rejection.reason for each in result.results if each.rejection}
    if "table-check" in reasons and not check:
        terminal.note("A damaged table would fail this check too; --check rules that out.")
    terminal.finish_run(result, as_json)
