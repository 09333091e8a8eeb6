"""Where blocks run besides this process: local processes, or a Dask cluster."""

import concurrent.futures as futures
import contextlib
import logging
import os
import signal
import threading
import time
from collections.abc import Iterator
from typing import Protocol

from ivpe_sim.errors import InputError, PeerError, quoted
from ivpe_sim.lab.blocks import run_block
from ivpe_sim.lab.cells import Cell
from ivpe_sim.lab.counts import Counts

_CONNECT_SECONDS = 10
_NO_WORKERS_SECONDS = 60


class Workers(Protocol):
    def capacity(self) -> int:
        """How many blocks to keep in flight."""

    def submit(self, cell: Cell, block: int, trials: int) -> futures.Future[Counts]: ...

    def close(self) -> None: ...


class LocalWorkers:
    """Processes by loky, which unlike multiprocessing needs no guard in the user's script."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = self._start()

    def _start(self) -> futures.Executor:
        import loky

        pool: futures.Executor = loky.ProcessPoolExecutor(
            self._count, initializer=_serve_parent, initargs=(os.getpid(),)
        )
        return pool

    def capacity(self) -> int:
        return 2 * self._count

    def submit(self, cell: Cell, block: int, trials: int) -> futures.Future[Counts]:
        try:
            with _deaf_to_interrupts():
                return self._pool.submit(run_block, cell, block, trials)
        except futures.BrokenExecutor:
            logging.getLogger(__name__).warning("A worker died; its blocks will be run again.")
            self.close()
            self._pool = self._start()
            return self.submit(cell, block, trials)

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)  # type: ignore[call-arg]


@contextlib.contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Workers started meanwhile inherit this, so Ctrl-C cannot catch them half imported."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class DaskWorkers:
    """Dask itself runs a dead worker's blocks again elsewhere."""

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
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._counted, self._staffed = 0, 0.0, time.monotonic()

    def capacity(self) -> int:
        if (now := time.monotonic()) - self._counted > 2:
            try:
                self._threads, self._counted = sum(self._client.nthreads().values()), now
            except Exception as error:  # Dask has many ways to say that it is gone.
                raise PeerError(f"lost the Dask scheduler: {quoted(error)}") from None
        if self._threads:
            self._staffed = now
        elif now - self._staffed > _NO_WORKERS_SECONDS:
            raise PeerError(f"the Dask cluster has had no workers for {_NO_WORKERS_SECONDS} s")
        return 2 * max(1, self._threads)

    def submit(self, cell: Cell, block: int, trials: int) -> futures.Future[Counts]:
        future: futures.Future[Counts] = self._executor.submit(run_block, cell, block, trials)
        return future

    def close(self) -> None:
        self._client.close(timeout=_CONNECT_SECONDS)
