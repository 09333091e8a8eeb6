"""`ivpe experiment`."""

import logging
from pathlib import Path
from typing import Any

import click

from ivpe_sim.cli import options as o
from ivpe_sim.cli import terminal


@o.command(
    click.Argument(["spec"], metavar="[SPEC.toml]", type=Path, required=False),
    o.option(
        "adversary", "NAME", f"{o.STRATEGY} Or a folder of files. Repeat for more.", multiple=True
    ),
    *o.POLYNOMIAL,
    o.ETA,
    o.C,
    o.option(
        "x",
        "POINT",
        "5, or 3,5 for two variables, or random for a fresh one each trial.",
        multiple=True,
    ),
    *o.SOUNDNESS,
    o.VERIFIER,
    o.TRANSPORT,
    o.TIMEOUT,
    o.option("trials", "N", "For each cell. Left out, it suits the cost."),
    o.option("precision", "E", "Stop a cell once its interval is within E of its rate."),
    o.switch("exact", "Play every way that the coins can fall."),
    o.switch("rare", "Estimate rates too small to count."),
    o.option("batch", "N", "The most trials that share an exchange."),
    o.option("confidence", "P", "Of the intervals (0.99)."),
    o.option("false-alarm", "P", "For the whole experiment (1e-6)."),
    o.SEED,
    o.option(
        "out",
        "FILE.db",
        "Store results there, and resume; or FILE.csv for a mark sheet.",
        type=Path,
    ),
    o.option("workers", "N", "Processes (all cores, for a long job)."),
    o.option("scheduler", "ADDRESS", "Run on a Dask cluster."),
    o.JSON,
)
def experiment(out: Path | None = None, as_json: bool = False, **settings: Any) -> int:
    """Measure how often cheating provers win, against the bounds.

    SPEC.toml describes a sweep, and options override it.
    """
    from ivpe_sim.lab import experiments

    if "scheduler" in settings:
        # Dask logs a traceback for each call that a lost scheduler fails. One line of ours says it.
        for name in "distributed", "distributed.client", "tornado.application", "asyncio":
            logging.getLogger(name).disabled = True
    try:
        with terminal.progress_bar("Running trials") as progress:
            results = experiments.experiment(**settings, out=out, progress=progress)
    except experiments.Interrupted as interruption:
        results = interruption.results
    if as_json:
        terminal.print_json(results.to_json())
    elif results.cells or results.errors:
        print(results)
    if not results.complete:
        stored = out and out.suffix.lower() != ".csv"
        advice = "The same command resumes." if stored else "With --out FILE.db, it could resume."
        terminal.note(f"The results are partial. {advice}")
        return 130
    return 2 if results.errors else int(results.violated)
