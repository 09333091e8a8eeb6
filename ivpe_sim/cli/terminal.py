"""Printing: results on standard output, progress and notes on standard error."""

import contextlib
import functools
import json
import os
import sys
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TextIO

from ivpe_sim.errors import printable
from ivpe_sim.formatting import wrapped
from ivpe_sim.runs import stages

if TYPE_CHECKING:
    from rich.text import Text

    from ivpe_sim.runs.results import RunResult


def say(*paragraphs: str) -> None:
    for paragraph in paragraphs:
        print("\n".join(wrapped(printable(paragraph))))


def note(text: str) -> None:
    print(printable(text), file=sys.stderr)


@functools.cache
def keep_stdout_for_json() -> TextIO:
    """Whatever else is printed from now on, by a plug-in or a worker, goes to standard error."""
    kept = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return kept


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=1, default=str), file=keep_stdout_for_json(), flush=True)


def colour_printer() -> Callable[["Text"], None]:
    from rich.console import Console

    console = Console(soft_wrap=True)

    def show(line: "Text") -> None:
        # The text goes through print, so that a closed pipe is handled as elsewhere.
        with console.capture() as captured:
            console.print(line)
        print(captured.get(), end="")

    return show


def show_stages() -> None:
    """From now on, a terminal gets a bar for each stage that takes more than a second."""
    if sys.stderr.isatty():
        stages.display.set(functools.partial(_bar, delay=1.0))


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """One bar for a whole command, in place of those of its stages."""
    done = 0.0

    def update(share: float) -> None:
        nonlocal done
        done = share

    token = stages.display.set(None)
    try:
        with _bar(label, lambda: done) if sys.stderr.isatty() else contextlib.nullcontext():
            yield update
    finally:
        stages.display.reset(token)


@contextlib.contextmanager
def _bar(label: str, share: stages.Share | None, delay: float = 0.0) -> Iterator[None]:
    """A progress bar. A thread draws it, so that it moves even during one long computation."""
    ended = threading.Event()

    def draw() -> None:
        if delay and ended.wait(delay):
            return
        from rich.console import Console
        from rich.progress import Progress, TimeElapsedColumn

        columns = *Progress.get_default_columns(), *([] if share else [TimeElapsedColumn()])
        console = Console(stderr=True)
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=1 if share else None)
            while not ended.wait(0.1):
                bar.update(task, completed=share() if share else 0)

    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def finish_run(result: "RunResult", as_json: bool) -> int:
    """Print the result of an exchange, and return its exit status."""
    if as_json:
        print_json(result.to_json())
    else:
        print(result)
    return 0 if result.accepted else 1
