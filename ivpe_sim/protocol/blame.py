"""Telling a plug-in's fault from our own."""

import contextlib
import traceback
from collections.abc import Iterator

from ivpe_sim.errors import PluginError, printable

STRATEGY = "the strategy"
VERIFIER = "the verifier"

_NOT_THEIRS = {"ivpe_sim", "numpy", "contextlib", "importlib", "copy", "random"}


@contextlib.contextmanager
def blaming(culprit: str) -> Iterator[None]:
    """Report an exception in a plug-in as that plug-in's, with its file and line."""
    try:
        yield
    except (PluginError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        theirs = [
            f" ({frame.f_code.co_filename}, line {line})"
            for frame, line in traceback.walk_tb(error.__traceback__)
            if frame.f_globals.get("__name__", "").split(".")[0] not in _NOT_THEIRS
        ]
        problem = f"{type(error).__name__}: {error}{theirs[-1] if theirs else ''}"
        raise PluginError(printable(f"{culprit} failed with {problem}")) from error
