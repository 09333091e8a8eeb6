"""Starting a user's program, hearing its last words, and ending it with all that it started."""

import contextlib
import os
import shlex
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence

import psutil

from ivpe_sim.errors import InputError, printable, quoted
from ivpe_sim.processes import ending

TIME_TO_EXIT = 2.0
"""Seconds that a program gets to finish its work and exit, before it is killed."""

_LAST_WORDS = 300
"""The most characters to quote from standard error."""


def split_command(text: str) -> list[str]:
    """The words of a command line. On Windows a backslash is part of a path, not an escape."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    lexer.escape = "" if sys.platform == "win32" else "\\"
    return list(lexer)


def join_command(words: Sequence[str]) -> str:
    """A command line that this system's shell splits into these words."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


class Program:
    """A running program. Unless it is `piped`, it has no input and its output is discarded."""

    def __init__(self, words: Sequence[str], piped: bool = False) -> None:
        stream = subprocess.PIPE if piped else subprocess.DEVNULL
        try:
            self.process = subprocess.Popen(
                words, stdin=stream, stdout=stream, stderr=subprocess.PIPE, start_new_session=True
            )
        except OSError as error:
            raise InputError(f"cannot start {quoted(words[0])}: {error.strerror}") from None
        self._tail, self._is_killed = b"", False
        self._root = psutil.Process(self.process.pid)
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def exits_within(self, seconds: float) -> bool:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(seconds)
        return self.process.returncode is not None

    def kill(self) -> None:
        """End the program and its descendants, even those whose parent has gone."""
        if self._is_killed:
            return
        for _ in range(2):  # The second pass ends any that were started during the first.
            for process in [self._root, *self._descendants()]:
                with contextlib.suppress(psutil.Error):
                    process.kill()
            self.process.wait()
        self._is_killed = True

    def last_words(self) -> str:
        """Kill it, and give the end of what it wrote to standard error."""
        self.kill()
        self._listener.join(TIME_TO_EXIT)
        lines = self._tail.decode(errors="replace").splitlines()
        # The frames of a stack trace are indented, in Python and JavaScript alike.
        said = " ".join([line.strip() for line in lines if line[:1].strip()][-3:])
        return printable(said[-_LAST_WORDS:])

    def fate(self) -> str:
        """Kill it, and say how it ended and what it last said."""
        status, said = self.process.poll(), self.last_words()
        how = "was stopped" if status is None else ending(status)
        return f"{how}, saying '{said}'" if said else how

    def _listen(self) -> None:
        assert self.process.stderr
        with self.process.stderr as stderr:
            while data := os.read(stderr.fileno(), 1 << 16):
                self._tail = (self._tail + data)[-16 * _LAST_WORDS :]

    def _descendants(self) -> Iterator[psutil.Process]:
        if psutil.pid_exists(self._root.pid) and not self._root.is_running():
            return  # Its process id has been reused by an unrelated process.
        for pid in psutil.pids():
            with contextlib.suppress(psutil.Error, OSError):
                # An orphan keeps its session on POSIX, and its parent's id on Windows.
                origin = os.getsid(pid) if hasattr(os, "getsid") else psutil.Process(pid).ppid()
                if origin == self._root.pid:
                    process = psutil.Process(pid)
                    if process.create_time() >= self._root.create_time():
                        yield from [process, *process.children(recursive=True)]
