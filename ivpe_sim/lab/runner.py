"""Running an experiment's blocks, here or on workers, and keeping every finished one."""

import collections
import concurrent.futures as futures
import contextlib
import secrets
import time
from collections.abc import Iterator

import attrs

from ivpe_sim.errors import IvpeError, PeerError, PluginError, quoted
from ivpe_sim.inputs.options import Progress
from ivpe_sim.lab.blocks import NotExactError, SetupCache, run_block
from ivpe_sim.lab.cells import Cell, Dependence, Experiment
from ivpe_sim.lab.counts import Counts
from ivpe_sim.lab.dependence import independent_by_construction, measure_dependence
from ivpe_sim.lab.progress import CellProgress
from ivpe_sim.lab.rechecks import Recheck
from ivpe_sim.lab.stored.configs import CellConfig
from ivpe_sim.lab.stored.resuming import StoredCells
from ivpe_sim.lab.stored.store import Store
from ivpe_sim.lab.verdicts import Counted, results_of
from ivpe_sim.lab.workers import LocalWorkers, Task, TaskResult, Workers
from ivpe_sim.reports.results import Results

_SAMPLE_SECONDS = 1.0
_WORTH_WORKERS_SECONDS = 8.0
"""Workers take a second or two to start, so they are for jobs with this long still to go."""
_MOST_DEATHS = 3


@attrs.define(eq=False)
class _CellRun:
    """A cell, and what this run has found out about it."""

    cell: Cell
    config: CellConfig
    progress: CellProgress
    recheck: Recheck
    """For holding workers to this process."""
    key: str = attrs.Factory(lambda: secrets.token_hex(12))
    local_only: bool = False


@attrs.define(eq=False)
class _Job:
    running: _CellRun
    block: int
    trials: int
    deaths: int = 0


class Runner:
    """Starts in this process, and moves to `spare_cores` workers if the job proves long."""

    def __init__(
        self,
        experiment: Experiment,
        store: Store | None = None,
        report: Progress = lambda share: None,
        workers: Workers | None = None,
        spare_cores: int = 1,
        setups: SetupCache | None = None,
    ) -> None:
        self._experiment = experiment
        self._store = store
        self._report_share = report
        self._workers = workers
        self._spare_cores = spare_cores
        self._setups = setups or SetupCache()
        self._token = secrets.token_hex(8)
        self._notes, self._errors = list(experiment.notes), dict(experiment.errors)
        self._cells = []
        for cell, goal in experiment.cells:
            if independent_by_construction(cell):
                goal = attrs.evolve(goal, dependence=Dependence())
            progress = CellProgress(cell.blocking, goal)
            recheck = Recheck(cell.sampled(), self._setups)
            self._cells.append(_CellRun(cell, CellConfig.of(cell), progress, recheck))
        self._open = collections.deque(self._cells)
        self._suspects: list[_Job] = []
        self._reported = 0.0
        self._samples: list[tuple[float, int]] = []

    def results(self) -> Results:
        """What has been counted so far."""
        experiment = self._experiment
        counted = [
            Counted(each.config, each.progress) for each in self._cells if self._is_active(each)
        ]
        results = results_of(counted, experiment.seed, experiment.title, self._notes)
        return attrs.evolve(results, errors=self._errors)

    def run(self) -> None:
        try:
            if self._store:
                self._resume(self._store)
            while self._workers is None and (job := self._next()):
                self._run_locally(job)
            if self._workers:
                self._run_on_workers(self._workers)
            if self._store:
                self._store.add_errors(self._errors)
        finally:
            if self._workers:
                self._workers.close()

    def _resume(self, store: Store) -> None:
        stored = StoredCells(store, self._setups)
        for each in self._cells:
            with self._isolating_failures(each):
                each.key, each.config = stored.take_match(each.cell) or (each.key, each.config)
            self._report()
        self._notes += stored.notes
        store.begin(self._experiment, {e.key: (e.config, e.progress.goal) for e in self._cells})

    def _is_active(self, running: _CellRun) -> bool:
        return running.cell.adversary.label not in self._errors

    @contextlib.contextmanager
    def _isolating_failures(self, running: _CellRun) -> Iterator[None]:
        """A strategy from a folder that fails gets its error noted, and the run goes on."""
        adversary = running.cell.adversary
        try:
            yield
        except (PluginError, NotExactError) as error:
            if not adversary.fails_alone(error):
                raise
            self._errors.setdefault(adversary.label, str(error))
            for each in self._cells:
                if self._store and not self._is_active(each):
                    self._store.drop_if_empty(each.key)

    def _next(self) -> _Job | None:
        """The first block that is neither stored nor in flight."""
        while self._open and (
            self._open[0].progress.complete or not self._is_active(self._open[0])
        ):
            self._open.popleft()
        for each in self._open:
            while self._is_active(each) and (block := each.progress.take()):
                stored = self._store and self._store.block(each.key, each.config, *block)
                if not stored or stored.doubtful:
                    return _Job(each, *block)
                with self._isolating_failures(each):
                    self._count(each, stored.number, stored.counts)
        return None

    def _finish(self, job: _Job, counts: Counts) -> None:
        if self._store:
            self._store.add(job.running.key, job.block, counts)
        self._count(job.running, job.block, counts)
        self._report()

    def _count(self, running: _CellRun, block: int, counts: Counts) -> None:
        cell, progress = running.cell, running.progress
        if progress.goal.dependence is None and progress.completes_a_look(counts):
            dependence = measure_dependence(cell, self._setups.get(cell), progress.goal.trials)
            progress.goal = attrs.evolve(progress.goal, dependence=dependence)
            if self._store:
                self._store.add_goal(running.key, progress.goal)
        progress.add(block, counts)

    def _report(self) -> None:
        if (now := time.monotonic()) - self._reported > 0.1:
            self._reported = now
            done, total = self._work()
            self._report_share(done / max(1, total))

    def _work(self) -> tuple[int, int]:
        cells = [(each.cell.work, each.progress) for each in self._cells if self._is_active(each)]
        done = sum(work * progress.counts.trials for work, progress in cells)
        return done, sum(work * progress.expected_trials for work, progress in cells)

    def _run_locally(self, job: _Job) -> None:
        cell, began = job.running.cell, time.monotonic()
        with self._isolating_failures(job.running):
            counts = run_block(cell, self._setups.get(cell), job.block, job.trials)
            self._samples.append((time.monotonic() - began, cell.work * job.trials))
            self._finish(job, counts)
        if self._spare_cores > 1 and self._workers is None:
            self._consider_workers()
        else:
            self._samples.clear()

    def _consider_workers(self) -> None:
        # The slowest block may have loaded or compiled kernels, which the others need not do again.
        typical = sorted(self._samples)[:-1]
        seconds, work = sum(taken for taken, _ in typical), sum(size for _, size in typical)
        if seconds > _SAMPLE_SECONDS:
            done, total = self._work()
            if (total - done) * seconds > _WORTH_WORKERS_SECONDS * work:
                self._workers = LocalWorkers(self._spare_cores, required=False)
            self._samples.clear()

    def _run_on_workers(self, workers: Workers) -> None:
        pending: dict[futures.Future[TaskResult], _Job] = {}
        while True:
            capacity = workers.capacity()
            if self._suspects:
                # A death takes all the blocks in flight with it. One at a time, the cause shows.
                if not pending:
                    suspect = self._suspects[0]
                    pending[workers.submit(self._task(suspect, workers))] = suspect
            else:
                while len(pending) < capacity and (job := self._next()):
                    if job.running.local_only:
                        self._run_locally(job)
                    else:
                        pending[workers.submit(self._task(job, workers))] = job
            if not pending:
                return
            finished, _ = futures.wait(pending, timeout=1, return_when=futures.FIRST_COMPLETED)
            for future in finished:
                job = pending.pop(future)
                with self._isolating_failures(job.running):
                    self._collect(job, future, workers)
            self._report()

    def _task(self, job: _Job, workers: Workers) -> Task:
        cell = job.running.cell
        ours = workers.share_our_install and cell.adversary.built_in and cell.verifier.built_in
        to_check = 0 if ours else min(cell.blocking.block_size(0), job.running.progress.goal.trials)
        return Task(self._token, job.running.key, cell, job.block, job.trials, to_check)

    def _collect(self, job: _Job, future: futures.Future[TaskResult], workers: Workers) -> None:
        adversary, alone = job.running.cell.adversary, job in self._suspects
        self._suspects = [each for each in self._suspects if each is not job]
        if not self._is_active(job.running):
            return
        try:
            result = future.result()
        except IvpeError:
            raise
        except futures.BrokenExecutor:
            job.deaths += alone
            if job.deaths < _MOST_DEATHS:
                self._suspects.append(job)
                return
            kind = PluginError if adversary.in_folder else PeerError
            raise kind(
                f"workers died {job.deaths} times running {quoted(adversary.label)}"
            ) from None
        except Exception as error:
            raise workers.explain(error) from error
        if result.first_block is None or self._trusts(job.running, result.first_block, workers):
            self._finish(job, result.counts)
        else:
            job.running.local_only = True
            self._run_locally(job)

    def _trusts(self, running: _CellRun, theirs: Counts, workers: Workers) -> bool:
        """Whether a worker's first block shows that it runs the same code as this process."""
        recheck, label = running.recheck, running.cell.adversary.label
        if recheck.repeats(0, theirs):
            return True
        repeatable = recheck.is_repeatable(0, theirs.trials)
        if not repeatable and recheck.resembles(0, theirs):
            self._notes.append(
                f"The workers' trials of {label} cannot be played again, because it or the "
                "verifier has randomness of its own. They were kept on trust: the rate is alike."
            )
            return True
        difference = (
            f"a worker played the first block of {quoted(label, 200)} differently from this "
            f"process, so it {'has' if repeatable else 'may have'} other code or data; none of its "
            "counts were kept"
        )
        if workers.required and repeatable:
            raise PeerError(difference)
        self._notes.append(f"Some cells ran on one core, because {difference}.")
        return False
