"""`ivpe report`."""

from pathlib import Path
from typing import Annotated

from ivpe_sim.cli import options as o
from ivpe_sim.cli import terminal


def command(
    results: o.ResultsFile,
    out: Annotated[
        Path | None,
        o.option(
            "out", "FILE", "A name ending in .html (report.html), .svg, .pdf, .png, .csv or .json."
        ),
    ] = None,
    figure: Annotated[
        o.Text, o.option("figure", "NAME", "rates, amplification, caught or network.")
    ] = None,
    no_caption: Annotated[
        bool, o.switch("no-caption", "Leave the setting and the method off each figure.")
    ] = False,
    as_json: o.Json = False,
) -> None:
    """Turn stored results into a page, a figure, CSV or JSON."""
    from ivpe_sim.lab.experiments import load_results, report

    found = load_results(results)
    if out and out.suffix.lower() == ".pdf":
        import matplotlib

        # Publishers refuse the default Type 3 fonts. Only a global setting changes them, so the
        # library leaves it to its caller.
        matplotlib.rcParams["pdf.fonttype"] = 42
    if out or not as_json:
        report(found, out := out or Path("report.html"), figure=figure, caption=not no_caption)
    if as_json:
        terminal.print_json(found.to_json())
    else:
        terminal.say(f"Wrote {out}{'' if found.complete else ', from partial results'}.")
