"""Running cells' blocks, here or on workers, and keeping every finished one."""

import collections
import concurrent.futures as futures
import logging
import secrets
import time

import attrs

from ivpe_sim.errors import PeerError, quoted
from ivpe_sim.inputs.options import Progress
from ivpe_sim.lab.blocks import SetupCache, run_block
from ivpe_sim.lab.cells import Cell, SamplingPlan
from ivpe_sim.lab.counts import Counts
from ivpe_sim.lab.progress import CellProgress
from ivpe_sim.lab.stored.configs import CellConfig
from ivpe_sim.lab.stored.resuming import StoredCells
from ivpe_sim.lab.stored.store import Store
from ivpe_sim.lab.traits import Traits
from ivpe_sim.lab.verdicts import Counted
from ivpe_sim.lab.workers import LocalWorkers, Task, TaskResult, Workers, inside_a_worker
from ivpe_sim.processes import NotSendableError, ProcessEndedError

_SAMPLE_SECONDS = 2.0
"""A cell's first blocks are small and slow, so a shorter sample overrates the time to go."""
_WORTH_WORKERS_SECONDS = 6.0
"""Workers take about a second to start, so they are for jobs with this long still to go."""
_MOST_DEATHS = 3


@attrs.define(eq=False)
class _CellRun:
    """A cell, and what this run has found out about it."""

    cell: Cell
    config: CellConfig
    progress: CellProgress
    traits: Traits
    key: str = attrs.Factory(lambda: secrets.token_hex(12))
    local_only: bool = False


@attrs.define(eq=False)
class _Job:
    running: _CellRun
    block: int
    trials: int
    deaths: int = 0


class Runner:
    """Starts in this process, and moves to `spare_cores` workers if the job proves long.

    What the user should know of the run is added to `notes`.
    """

    def __init__(
        self,
        cells: list[tuple[Cell, SamplingPlan]],
        setups: SetupCache,
        store: Store | None,
        notes: list[str],
        report: Progress = lambda share: None,
    ) -> None:
        self._setups, self._store, self._notes, self._report_share = setups, store, notes, report
        self._cells = [
            _CellRun(
                cell,
                CellConfig.of(cell),
                CellProgress(cell.sizes, plan),
                Traits(cell.sampled(), setups),
            )
            for cell, plan in cells
        ]
        self._open = collections.deque(self._cells)
        self._token = secrets.token_hex(8)
        self._reported = 0.0

    @property
    def counted(self) -> list[Counted]:
        """What has been counted so far."""
        return [Counted(each.config, each.progress) for each in self._cells]

    def run(self, workers: Workers | None = None, spare_cores: int = 1) -> None:
        try:
            if self._store:
                self._resume(self._store)
            workers = workers or self._run_here(spare_cores)
            if workers:
                self._run_on_workers(workers)
        finally:
            if workers:
                workers.close()

    def _resume(self, store: Store) -> None:
        stored = StoredCells(store, self._setups)
        for each in self._cells:
            each.key, each.config = stored.take_match(each.cell) or (each.key, each.config)
            self._report()
        self._notes += stored.notes
        store.add_cells({each.key: (each.config, each.progress.plan) for each in self._cells})

    def _next(self) -> _Job | None:
        """The first block that is neither stored nor in flight."""
        while self._open and self._open[0].progress.complete:
            self._open.popleft()
        for each in self._open:
            while block := each.progress.take():
                stored = self._store and self._store.block(each.key, each.config, *block)
                if not stored or stored.doubtful:
                    return _Job(each, *block)
                self._count(each, stored.number, stored.counts)
        return None

    def _finish(self, job: _Job, counts: Counts) -> None:
        if self._store:
            self._store.add(job.running.key, job.block, counts)
        self._count(job.running, job.block, counts)
        self._report()

    def _count(self, running: _CellRun, block: int, counts: Counts) -> None:
        progress = running.progress
        # This follows the first block, so that an interrupted run's intervals hold too.
        if progress.plan.dependence is None:
            dependence = running.traits.dependence(progress.plan.trials)
            progress.plan = attrs.evolve(progress.plan, dependence=dependence)
            if self._store:
                self._store.add_plan(running.key, progress.plan)
        progress.add(block, counts)

    def _report(self) -> None:
        if (now := time.monotonic()) - self._reported > 0.1:
            self._reported = now
            done, total = self._work()
            self._report_share(done / max(1, total))

    def _work(self) -> tuple[int, int]:
        cells = [(each.cell.work, each.progress) for each in self._cells]
        done = sum(work * progress.counts.trials for work, progress in cells)
        return done, sum(work * progress.expected_trials for work, progress in cells)

    def _play_here(self, job: _Job) -> Counts:
        cell = job.running.cell
        return run_block(cell, self._setups.get(cell), job.block, job.trials)

    def _run_here(self, spare_cores: int) -> Workers | None:
        """Play blocks until none is left, or until the rest is worth starting workers for."""
        samples: list[tuple[float, int]] = []
        while job := self._next():
            began = time.thread_time()
            counts = self._play_here(job)
            samples.append((time.thread_time() - began, job.running.cell.work * job.trials))
            self._finish(job, counts)
            # The slowest block may have built a table or compiled kernels, so it is not typical.
            typical = sorted(samples)[:-1]
            seconds, work = sum(taken for taken, _ in typical), sum(size for _, size in typical)
            if seconds > _SAMPLE_SECONDS:
                done, total = self._work()
                is_long = (total - done) * seconds > _WORTH_WORKERS_SECONDS * work
                if is_long and spare_cores > 1 and not inside_a_worker():
                    return LocalWorkers(spare_cores, required=False)
                samples.clear()
        return None

    def _run_on_workers(self, workers: Workers) -> None:
        pending: dict[futures.Future[TaskResult], _Job] = {}
        while True:
            capacity = workers.capacity()
            while len(pending) < capacity and (job := self._next()):
                if job.running.local_only:
                    self._finish(job, self._play_here(job))
                else:
                    pending[workers.submit(self._task(job, workers))] = job
            if not pending:
                return
            finished, _ = futures.wait(pending, timeout=1, return_when=futures.FIRST_COMPLETED)
            for future in finished:
                job = pending.pop(future)
                try:
                    self._finish(job, self._counts_from(future, job, workers))
                except ProcessEndedError as ending:
                    _note_death(job, ending)
                    pending[workers.submit(self._task(job, workers))] = job
            self._report()

    def _task(self, job: _Job, workers: Workers) -> Task:
        cell = job.running.cell
        ours = workers.share_our_install and cell.adversary.built_in and cell.verifier.built_in
        to_check = 0 if ours else min(cell.sizes.block_size(0), job.running.progress.plan.trials)
        return Task(self._token, job.running.key, cell, job.block, job.trials, to_check)

    def _counts_from(
        self, future: futures.Future[TaskResult], job: _Job, workers: Workers
    ) -> Counts:
        """The worker's counts if it can play the cell as we do, and otherwise our own."""
        label = job.running.cell.adversary.label
        try:
            result = workers.result(future)
        except NotSendableError as error:
            why_not = f"a worker could not load it: {error}"
        else:
            if result.first_block is None or self._trusts(job.running, result.first_block, workers):
                return result.counts
            why_not = "a worker played it differently, and so may have other code or data"
        if not job.running.local_only:
            job.running.local_only = True
            self._notes.append(f"{label} ran on one core, because {why_not}.")
        return self._play_here(job)

    def _trusts(self, running: _CellRun, theirs: Counts, workers: Workers) -> bool:
        """Whether a worker's first block shows that it runs the same code as this process."""
        traits = running.traits
        if traits.reproduces(0, theirs):
            return True
        if not traits.is_repeatable(0, theirs.trials):
            return traits.resembles(0, theirs)
        if workers.required:
            raise PeerError(
                f"a worker played the first block of {quoted(running.cell.adversary.label, 200)} "
                "differently from this process, so it has other code or data; none of its counts "
                "were kept"
            )
        return False


def _note_death(job: _Job, ending: ProcessEndedError) -> None:
    job.deaths += 1
    if job.deaths == _MOST_DEATHS:
        label = quoted(job.running.cell.adversary.label)
        raise PeerError(f"workers died {job.deaths} times running {label}; the last one {ending}")
    logging.getLogger(__name__).warning("A worker died; its block will be run again.")
