"""Where blocks run besides this process: local processes, or a Dask cluster."""

import concurrent.futures as futures
import contextlib
import pickle
import threading
import time
from typing import Protocol

import attrs

from ivpe_sim.errors import InputError, IvpeError, PeerError, quoted
from ivpe_sim.lab.blocks import SetupCache, run_block
from ivpe_sim.lab.cells import Cell
from ivpe_sim.lab.counts import Counts
from ivpe_sim.processes import ProcessPool

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 20
_NO_WORKERS_SECONDS = 60


@attrs.frozen(eq=False)
class Task:
    run: str
    """Tells one run from another, so that a worker reuses nothing of an earlier one."""
    cell_key: str
    cell: Cell
    block: int
    trials: int
    trials_to_check: int
    """The worker first samples this many trials of block 0, to show that it has the same code."""


@attrs.frozen
class TaskResult:
    counts: Counts
    first_block: Counts | None


@attrs.define
class _Session:
    """What a worker's thread keeps from one task to the next."""

    task: Task
    setups: SetupCache
    first_block: Counts | None = None


_sessions: dict[int, _Session] = {}


def _run_task(task: Task) -> TaskResult:
    session = _sessions.get(thread := threading.get_ident())
    if session is None or session.task.run != task.run:
        session = _sessions[thread] = _Session(task, SetupCache())
    elif session.task.cell_key != task.cell_key:
        session.task, session.first_block = task, None
    cell = session.task.cell  # Its plug-ins are loaded already.
    setup = session.setups.get(cell)
    if task.trials_to_check and session.first_block is None:
        session.first_block = run_block(cell.sampled(), setup, 0, task.trials_to_check)
    if (
        session.first_block
        and not cell.exact
        and (task.block, task.trials) == (0, task.trials_to_check)
    ):
        return TaskResult(session.first_block, session.first_block)
    return TaskResult(run_block(cell, setup, task.block, task.trials), session.first_block)


def _run_pickled_task(pickled: bytes) -> TaskResult:
    return _run_task(pickle.loads(pickled))


def _forget(run: str) -> None:
    for thread, session in list(_sessions.items()):
        if session.task.run == run:
            del _sessions[thread]


def inside_a_worker() -> bool:
    """Whether the caller is itself a worker of a pool, whose owner has the cores in use."""
    import multiprocessing

    return multiprocessing.parent_process() is not None


class Workers(Protocol):
    required: bool
    """Whether the user asked for them, so that running here in their place would surprise."""
    share_our_install: bool

    def capacity(self) -> int:
        """How many blocks to keep in flight."""

    def submit(self, task: Task) -> futures.Future[TaskResult]: ...

    def result(self, finished: futures.Future[TaskResult]) -> TaskResult:
        """The task's result, or else one of our errors."""

    def close(self) -> None: ...


class LocalWorkers:
    share_our_install = True

    def __init__(self, count: int, required: bool = True) -> None:
        self.required = required
        self._count = count
        self._pool = ProcessPool(count)

    def capacity(self) -> int:
        return 2 * self._count

    def submit(self, task: Task) -> futures.Future[TaskResult]:
        return self._pool.submit(_run_task, task)

    def result(self, finished: futures.Future[TaskResult]) -> TaskResult:
        return finished.result()

    def close(self) -> None:
        self._pool.close()


class DaskWorkers:
    """Dask itself runs a dead worker's blocks again elsewhere."""

    required = True
    share_our_install = False

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs Dask; install this project's `dask` extra"
            ) from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except ValueError:
            raise InputError(
                f"{quoted(address)} is no scheduler address like tcp://HOST:8786"
            ) from None
        except OSError:
            raise PeerError(f"no Dask scheduler answers at {quoted(address)}") from None
        self._address, self._run = address, ""
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._counted_at, self._had_workers_at = 0, 0.0, time.monotonic()
        self._lost = False

    def capacity(self) -> int:
        if (now := time.monotonic()) - self._counted_at > 2:
            self._count_threads()
        if self._threads:
            self._had_workers_at = now
        elif now - self._had_workers_at > _NO_WORKERS_SECONDS:
            raise PeerError(f"the Dask cluster has had no workers for {_NO_WORKERS_SECONDS} s")
        return 2 * max(1, self._threads)

    def submit(self, task: Task) -> futures.Future[TaskResult]:
        from distributed.protocol.pickle import dumps

        self._run = task.run
        try:
            # We send bytes, or the scheduler would unpickle the task, and need the user's modules.
            pickled = dumps(task)
            future: futures.Future[TaskResult] = self._executor.submit(_run_pickled_task, pickled)
        except Exception as error:
            raise self._explained(error) from error
        return future

    def result(self, finished: futures.Future[TaskResult]) -> TaskResult:
        try:
            return finished.result()
        except IvpeError:
            raise
        except Exception as error:
            raise self._explained(error) from error

    def _explained(self, error: Exception) -> PeerError:
        self._count_threads()  # A lost scheduler is the likeliest cause, and this reports it.
        return PeerError(f"a worker failed with {type(error).__name__}: {quoted(error, 200)}")

    def close(self) -> None:
        if not self._lost:
            with contextlib.suppress(Exception):
                self._client.run(_forget, self._run, on_error="ignore", callback_timeout=2)
        with contextlib.suppress(Exception):
            self._client.close(timeout=2 if self._lost else _CONNECT_SECONDS)

    def _count_threads(self) -> None:
        """Dask's own calls have no deadline, so this is also where a stopped scheduler shows."""
        try:
            threads = self._client.nthreads(callback_timeout=_ANSWER_SECONDS)
        except Exception as error:  # Dask has many ways to say that it is gone.
            self._lost = True
            silent = isinstance(error, TimeoutError) and self._client.status == "running"
            why = f"has not answered for {_ANSWER_SECONDS} s" if silent else "is gone"
            raise PeerError(
                f"the Dask scheduler at {quoted(self._address)} {why}; with --out, the same "
                "command resumes once it is back"
            ) from None
        self._threads, self._counted_at = sum(threads.values()), time.monotonic()
