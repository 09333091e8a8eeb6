"""`ivpe experiment`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from ivpe_sim.cli import options as o
from ivpe_sim.cli import terminal


def command(
    spec: Annotated[
        Path | None, typer.Argument(metavar="SPEC.toml", help="A sweep. Options override it.")
    ] = None,
    adversary: Annotated[
        list[str] | None,
        o.option("adversary", "NAME", f"{o.STRATEGY} Or a folder of files. Repeat for more."),
    ] = None,
    poly: o.Poly = None,
    order: o.Order = None,
    d: o.D = None,
    field: o.Field = None,
    eta: o.Eta = None,
    c: o.C = None,
    x: Annotated[
        list[str] | None,
        o.option(
            "x", "POINT", "5, or 3,5 for two variables, or random for a fresh one each trial."
        ),
    ] = None,
    repetitions: o.Repetitions = None,
    bits: o.Bits = None,
    sequential: o.Sequential = False,
    verifier: o.Verifier = None,
    transport: o.Transport = None,
    timeout: o.Timeout = None,
    trials: Annotated[
        o.Text, o.option("trials", "N", "For each cell. Left out, it suits the cost.")
    ] = None,
    precision: Annotated[
        o.Text, o.option("precision", "E", "Stop a cell once its interval is within E of its rate.")
    ] = None,
    exact: Annotated[bool, o.switch("exact", "Play every way that the coins can fall.")] = False,
    rare: Annotated[bool, o.switch("rare", "Estimate rates too small to count.")] = False,
    batch: Annotated[
        o.Text, o.option("batch", "N", "The most trials that share an exchange.")
    ] = None,
    confidence: Annotated[o.Text, o.option("confidence", "P", "Of the intervals (0.99).")] = None,
    false_alarm: Annotated[
        o.Text, o.option("false-alarm", "P", "For the whole experiment (1e-6).")
    ] = None,
    seed: o.Seed = None,
    out: Annotated[
        Path | None,
        o.option(
            "out", "FILE.db", "Store results there, and resume; or FILE.csv for a mark sheet."
        ),
    ] = None,
    workers: Annotated[
        o.Text, o.option("workers", "N", "Processes (all cores, for a long job).")
    ] = None,
    scheduler: Annotated[o.Text, o.option("scheduler", "ADDRESS", "Run on a Dask cluster.")] = None,
    as_json: o.Json = False,
) -> None:
    """Measure how often cheating provers win, against the bounds."""
    settings = o.given(locals(), "as_json")
    from ivpe_sim.lab.experiments import Interrupted, experiment

    if scheduler:
        # Dask logs a traceback for each call that a lost scheduler fails. One line of ours says it.
        for name in "distributed", "distributed.client", "tornado.application", "asyncio":
            logging.getLogger(name).disabled = True
    try:
        with terminal.progress_bar("Running trials") as progress:
            results = experiment(**settings, progress=progress)
    except Interrupted as interruption:
        results = interruption.results
    if as_json:
        terminal.print_json(results.to_json())
    elif results.cells or results.errors:
        print(results)
    if not results.complete:
        stored = out and out.suffix.lower() != ".csv"
        advice = "The same command resumes." if stored else "With --out FILE.db, it could resume."
        terminal.note(f"The results are partial. {advice}")
    raise typer.Exit(
        130 if not results.complete else 2 if results.errors else int(results.violated)
    )
