"""Experiments, from settings to results."""

import contextlib
import itertools
from pathlib import Path

import attrs
import trio

from ivpe_sim.disk import PathLike
from ivpe_sim.errors import InputError
from ivpe_sim.inputs import options
from ivpe_sim.inputs.options import Progress
from ivpe_sim.lab.blocks import SetupCache
from ivpe_sim.lab.methods import made_exact, made_rare
from ivpe_sim.lab.runner import Runner
from ivpe_sim.lab.specs.files import read_spec
from ivpe_sim.lab.specs.opponents import fitted_to_verifiers
from ivpe_sim.lab.specs.settings import ExperimentSettings
from ivpe_sim.lab.specs.sweeps import experiment_of
from ivpe_sim.lab.stored.store import Store, check_storable
from ivpe_sim.lab.verdicts import Counted, results_of
from ivpe_sim.lab.workers import DaskWorkers, LocalWorkers, Workers
from ivpe_sim.net.drivers import refuse_inside_trio
from ivpe_sim.plugins.folders import StrategyFolder
from ivpe_sim.plugins.source_files import reading_each_file_once
from ivpe_sim.protocol.coins import fresh_seed
from ivpe_sim.reports.files import check_report_name, write_report
from ivpe_sim.reports.results import Results
from ivpe_sim.reports.summary import setting_of
from ivpe_sim.runs.keywords import takes


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with what had been counted by then."""

    def __init__(self, results: Results) -> None:
        self.results = results


@takes(ExperimentSettings)
def experiment(settings: ExperimentSettings) -> Results:
    """Measure how often strategies are accepted, against the bounds.

    `d`, `rounds`, `field`, `eta`, `c`, `x`, `repetitions`, `bits`, `sequential`, `adversary`,
    `verifier`, `transport` and `network` each take a list too. The experiment then has a cell for
    every combination.

    Returns:
        The counts, the interval and the verdict of each cell.
    """
    refuse_inside_trio()
    return _run(settings, settings.progress)


@takes(ExperimentSettings)
async def experiment_async(settings: ExperimentSettings) -> Results:
    """Do what `experiment` does on a thread, so that a trio program goes on and can cancel it."""

    def checkpoint(share: float) -> None:
        trio.from_thread.check_cancelled()
        settings.progress(share)

    return await trio.to_thread.run_sync(_run, settings, checkpoint)


def load_results(path: PathLike) -> Results:
    """Read a results file.

    Args:
        path: A file that `experiment` wrote with `out`.

    Returns:
        Every cell that is stored in it.
    """
    with Store.open(options.path_of(path)) as store:
        seed, title = store.last_run() or (0, "")
        counted = [
            Counted(cell.config, cell.progress, any(block.doubtful for block in cell.blocks))
            for cell in store.cells()
        ]
        return attrs.evolve(results_of(counted, seed, title), errors=store.errors())


def report(
    results: Results | PathLike, out: PathLike, *, figure: str | None = None, caption: bool = True
) -> None:
    """Write results as a page, a figure or data.

    Args:
        results: What `experiment` returned, or a results file.
        out: The file to write. Its name ends in .html for a page; in .svg, .pdf or .png for a
            figure; or in .csv or .json for data.
        figure: "rates", "amplification", "caught" or "network". The default suits the sweep.
        caption: False leaves off the text under a figure that gives the setting and the method.
    """
    check_report_name(path := options.path_of(out), figure)
    write_report(
        results if isinstance(results, Results) else load_results(results), path, figure, caption
    )


def _run(settings: ExperimentSettings, progress: Progress) -> Results:
    out = settings.out
    if settings.scheduler is not None and settings.workers is not None:
        raise InputError("give either workers or a scheduler, not both")
    if out is not None and out.suffix.lower() in (".csv", ".json", ".html"):
        raise InputError(
            "results are stored as SQLite: name a .db file, then export with `ivpe report`"
        )
    with reading_each_file_once():
        spec = settings if settings.spec is None else read_spec(settings.spec, settings)
    checked, setups = experiment_of(spec, _seed_to_resume(out)), SetupCache()
    if out is not None:
        check_storable(checked)
    checked = fitted_to_verifiers(checked, spec, setups)
    if spec.exact or spec.rare:
        checked = (made_exact if spec.exact else made_rare)(checked, setups)

    def finished(results: Results) -> Results:
        marking = any(isinstance(each, StrategyFolder) for each in spec.adversary)
        return _ranked(results) if marking else results

    with contextlib.nullcontext() if out is None else Store.open(out, create=True) as store:
        cores = options.workers_of(settings.workers)
        pool: Workers | None = None
        if settings.scheduler is not None:
            pool = DaskWorkers(settings.scheduler)
        elif settings.workers is not None and cores > 1:
            pool = LocalWorkers(cores)
        runner = Runner(checked, store, progress, pool, cores, setups)
        try:
            runner.run()
        except KeyboardInterrupt:
            raise Interrupted(finished(runner.results())) from None
    return finished(runner.results())


def _ranked(results: Results) -> Results:
    """Within each setting, the strategies whose false claims got through most often come first."""
    groups = itertools.groupby(results.cells, lambda cell: (setting_of(cell), cell.repetitions))
    cells = [cell for _, group in groups for cell in sorted(group, key=lambda c: -c.false_rate)]
    note = "Strategies are ranked by the share of their trials in which a false claim was accepted."
    return attrs.evolve(results, cells=tuple(cells), notes=(note, *results.notes))


def _seed_to_resume(out: Path | None) -> int:
    if out is not None and out.is_file():
        with Store.open(out, create=True) as store:
            if last := store.last_run():
                return last[0]
    return fresh_seed()
