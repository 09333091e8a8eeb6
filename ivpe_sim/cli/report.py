"""`ivpe report`."""

from pathlib import Path

from ivpe_sim.cli import options as o
from ivpe_sim.cli import terminal


@o.command(
    o.RESULTS,
    o.option(
        "out",
        "FILE",
        "A name ending in .html (report.html), .svg, .pdf, .png, .csv or .json.",
        type=Path,
    ),
    o.option("figure", "NAME", "rates, amplification, caught or network."),
    o.switch("no-caption", "Leave the setting and the method off each figure."),
    o.JSON,
)
def report(
    results: Path,
    out: Path | None = None,
    figure: str | None = None,
    no_caption: bool = False,
    as_json: bool = False,
) -> None:
    """Turn stored results into a page, a figure, CSV or JSON.

    RESULTS is a file from `ivpe experiment --out`.
    """
    from ivpe_sim.lab import experiments

    found = experiments.load_results(results)
    if out and out.suffix.lower() == ".pdf":
        import matplotlib

        # Publishers refuse the default Type 3 fonts. Only a global setting changes them, so the
        # library leaves it to its caller.
        matplotlib.rcParams["pdf.fonttype"] = 42
    if out or not as_json:
        out = out or Path("report.html")
        experiments.report(found, out, figure=figure, caption=not no_caption)
    if as_json:
        terminal.print_json(found.to_json())
    else:
        terminal.say(f"Wrote {out}{'' if found.complete else ', from partial results'}.")
