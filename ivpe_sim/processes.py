"""Running calls in a process of their own, which can simply be killed.

`multiprocessing` would not do here. It needs a guard in the user's script, refuses to start inside
one of its own workers, and cannot send a class that was defined in a notebook.
"""

import concurrent.futures as futures
import contextlib
import faulthandler
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any, Self, TypeVar

from ivpe_sim.errors import IvpeError, PeerError, printable

T = TypeVar("T")

_START = "import sys; sys.path[:] = sys.argv[1:]; import ivpe_sim.processes as p; p.answer_calls()"
_TICK = 0.25
"""Time limits are counted in waits of this many seconds, so that a pause uses none of them up."""


class ProcessEndedError(PeerError):
    """The process ended during a call. The message says how, as in "crashed with SIGSEGV"."""


class ProcessStuckError(ProcessEndedError):
    """A call ran past its time limit, so the process was killed."""


class NotSendableError(PeerError):
    """A call could not be pickled here, or could not be unpickled there."""


class Process:
    """A fresh interpreter with our import path and no input. It ends when we do.

    Args:
        quiet: Whether to discard what it prints, which otherwise goes to standard error.
    """

    def __init__(self, quiet: bool = False) -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if quiet else None,
            # These keep a terminal's Ctrl-C from reaching it, on POSIX and on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        _listen(self._child.stdout, self._replies, lambda: self._replies.put(None))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def call(self, function: Callable[..., T], *arguments: Any, timeout: float | None = None) -> T:
        """Return what the function returns there, or raise what it raises.

        An exception that is not one of ours arrives as a PeerError that names it. The `timeout`
        is in seconds, and starts again whenever the call reports a `sign_of_life`.
        """
        import cloudpickle

        try:
            request = cloudpickle.dumps((function, arguments))
        except Exception as error:
            raise NotSendableError(_described(error)) from error
        with contextlib.suppress(OSError, ValueError):  # If it has ended, the reply says how.
            _send(self._child.stdin, request)
        while not (reply := self._reply(timeout)):
            continue  # An empty reply is a sign of life.
        value: T
        value, problem = pickle.loads(reply)
        if problem:
            raise problem
        return value

    def kill(self) -> None:
        self._child.kill()
        self._child.wait()
        assert self._child.stdin
        with contextlib.suppress(OSError):
            self._child.stdin.close()

    def _reply(self, timeout: float | None) -> bytes:
        waited = 0.0
        while timeout is None or waited < timeout:
            try:
                reply = self._replies.get(timeout=_TICK)
            except queue.Empty:
                waited += _TICK
                continue
            if reply is not None:
                return reply
            self._replies.put(None)  # A later call must learn of the end too.
            self.kill()
            raise ProcessEndedError(ending(self._child.returncode))
        self.kill()
        raise ProcessStuckError(f"was stuck for {timeout:g} s")


def ending(status: int) -> str:
    """How a process with this exit status ended."""
    with contextlib.suppress(ValueError):
        return f"crashed with {signal.Signals(-status).name}"
    return f"exited with status {status}"


class ProcessPool:
    """Runs up to `size` calls at a time. A process that dies takes only its own call with it.

    Args:
        size: The most processes that run at once.
        isolated: Whether each call gets a fresh and quiet process.
        timeout: As for `Process.call`.
    """

    def __init__(self, size: int, isolated: bool = False, timeout: float | None = None) -> None:
        self._isolated, self._timeout = isolated, timeout
        self._threads = futures.ThreadPoolExecutor(size)
        self._by_thread: dict[int, Process] = {}
        self._lock, self._closed = threading.Lock(), False

    def submit(self, function: Callable[..., T], *arguments: Any) -> futures.Future[T]:
        return self._threads.submit(
            lambda: self._process().call(function, *arguments, timeout=self._timeout)
        )

    def close(self) -> None:
        """Kill every process, and drop the calls that have not finished."""
        with self._lock:
            self._closed = True
        for process in self._by_thread.values():
            process.kill()
        self._threads.shutdown(cancel_futures=True)

    def _process(self) -> Process:
        with self._lock:
            if self._closed:
                raise futures.CancelledError
            process = self._by_thread.get(thread := threading.get_ident())
            if process and process.alive and not self._isolated:
                return process
            if process:
                process.kill()
            self._by_thread[thread] = Process(quiet=self._isolated)
            return self._by_thread[thread]


def _send(pipe: IO[bytes] | None, message: bytes) -> None:
    assert pipe
    pickle.dump(message, pipe)
    pipe.flush()


def _listen(
    pipe: IO[bytes] | None, messages: queue.SimpleQueue[Any], at_end: Callable[[], None]
) -> None:
    """Pass on a pipe's messages from a thread, since Windows cannot wait on one with a limit."""

    def forward() -> None:
        assert pipe
        with pipe, contextlib.suppress(Exception):
            while True:
                messages.put(pickle.load(pipe))
        at_end()

    threading.Thread(target=forward, daemon=True).start()


def _described(error: BaseException) -> str:
    return printable(f"{type(error).__name__}: {error}")


# What follows runs in the child.

_to_parent: IO[bytes] | None = None
_next_sign = 0.0


def sign_of_life() -> None:
    """Tell the parent, if there is one, that a long call is still getting on."""
    global _next_sign
    if _to_parent and time.monotonic() > _next_sign:
        _next_sign = time.monotonic() + _TICK
        _send(_to_parent, b"")


def answer_calls() -> None:
    import cloudpickle

    global _to_parent
    # The pipes move out of the way of whatever the calls read and print.
    from_parent, _to_parent = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    faulthandler.enable()
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    _listen(from_parent, requests, lambda: os._exit(0))
    while True:
        _send(_to_parent, cloudpickle.dumps(_answer(requests.get())))


def _answer(request: bytes) -> tuple[object, IvpeError | None]:
    try:
        function, arguments = pickle.loads(request)
    except Exception as error:
        return None, NotSendableError(_described(error))
    try:
        return function(*arguments), None
    except IvpeError as error:
        return None, error
    except Exception as error:
        return None, PeerError(f"a worker failed with {_described(error)}")
