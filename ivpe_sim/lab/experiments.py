"""Experiments, from settings to results."""

import contextlib
from pathlib import Path

import attrs
import trio

from ivpe_sim.disk import PathLike, check_target, write_text
from ivpe_sim.errors import InputError
from ivpe_sim.inputs import options
from ivpe_sim.inputs.options import Progress
from ivpe_sim.lab.blocks import SetupCache
from ivpe_sim.lab.marking import Marks, mark_files
from ivpe_sim.lab.preparing import prepare
from ivpe_sim.lab.runner import Runner
from ivpe_sim.lab.specs.files import read_spec
from ivpe_sim.lab.specs.settings import ExperimentSettings
from ivpe_sim.lab.specs.sweeps import Players, Sweep, sweep_of
from ivpe_sim.lab.stored.store import Store, check_storable
from ivpe_sim.lab.verdicts import Counted, results_of
from ivpe_sim.lab.workers import DaskWorkers, LocalWorkers, Workers
from ivpe_sim.net.drivers import refuse_inside_trio
from ivpe_sim.plugins.source_files import reading_each_file_once
from ivpe_sim.protocol.coins import fresh_seed
from ivpe_sim.reports.exports import sheet_csv
from ivpe_sim.reports.files import check_report_name, write_report
from ivpe_sim.reports.mark_sheet import best_first
from ivpe_sim.reports.results import Results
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
        latest, errors = store.latest_run_number(), store.errors()
        counted = [
            Counted(
                cell.config,
                cell.progress,
                doubtful=any(block.doubtful for block in cell.blocks),
                in_latest_run=cell.config.marked_in_run == latest,
            )
            for cell in store.cells()
        ]
        marking = any(each.in_latest_run for each in counted)
        return results_of(counted, seed, title, [], errors, marking)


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
    if settings.scheduler is not None and settings.workers is not None:
        raise InputError("give either workers or a scheduler, not both")
    with reading_each_file_once():
        spec = settings if settings.spec is None else read_spec(settings.spec, settings)
    players, out = Players.of(spec), settings.out
    if out is not None and players.files and out.suffix.lower() == ".csv":
        check_target(out)
        results = _play(sweep_of(spec, players, fresh_seed()), players, settings, None, progress)
        write_text(out, sheet_csv(results.cells, results.errors))
        return results
    if out is not None and out.suffix.lower() in (".csv", ".json", ".html"):
        raise InputError(
            "results are stored as SQLite: name a .db file, then export with `ivpe report`"
        )
    return _play(sweep_of(spec, players, _seed_to_resume(out)), players, settings, out, progress)


def _play(
    sweep: Sweep,
    players: Players,
    settings: ExperimentSettings,
    out: Path | None,
    progress: Progress,
) -> Results:
    """Play the named strategies here or on workers, and then the files of any folder."""
    if out is not None:
        check_storable(sweep.settings)
    alarm, setups = sweep.false_alarm / players.count, SetupCache()
    skipped = {
        str(path): "folders inside the folder are not played" for path in players.inner_folders
    }
    found = Marks(notes=sweep.notes.copy(), errors=skipped)
    cells = prepare(sweep, players.strategies, alarm * len(players.strategies), setups, found.notes)
    cores = options.workers_of(settings.workers)

    def results() -> Results:
        counted = runner.counted + found.counted
        made = results_of(
            counted, sweep.seed, sweep.title, found.notes, found.errors, bool(players.files)
        )
        return attrs.evolve(made, cells=best_first(made.cells)) if players.files else made

    def named_progress(share: float) -> None:
        progress(0 if players.files else share)  # With a folder, the share is that of its files.

    with contextlib.nullcontext() if out is None else Store.open(out, create=True) as store:
        runner = Runner(cells, setups, store, found.notes, named_progress)
        if store:
            store.begin_run(sweep.seed, sweep.title, sweep.settings, bool(players.files))
        try:
            runner.run(_workers(settings, cores) if cells else None, cores)
            mark_files(players.files, sweep, alarm, store, cores, found, progress)
        except KeyboardInterrupt as interruption:
            raise Interrupted(attrs.evolve(results(), complete=False)) from interruption
        finally:
            if store and found.errors:
                store.add_errors(found.errors)
    return results()


def _workers(settings: ExperimentSettings, cores: int) -> Workers | None:
    """The workers that the user asked for."""
    if settings.scheduler is not None:
        return DaskWorkers(settings.scheduler)
    return LocalWorkers(cores) if settings.workers is not None and cores > 1 else None


def _seed_to_resume(out: Path | None) -> int:
    if out is not None and out.is_file():
        with Store.open(out, create=True) as store:
            if last := store.last_run():
                return last[0]
    return fresh_seed()
