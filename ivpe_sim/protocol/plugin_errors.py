"""Telling a plug-in's fault from our own."""

import logging
import sys
import traceback
from types import TracebackType

from ivpe_sim.errors import PluginError, printable

STRATEGY = "the strategy"
VERIFIER = "the verifier"

_NOT_THEIRS = {"ivpe_sim", "llvmlite", "numpy", "trio", *sys.stdlib_module_names}


class VerifierError(PluginError):
    """The plug-in that raised was a verifier, which to an audit is a finding."""


class as_plugin_error:
    """Report an exception in a plug-in as that plug-in's, with its file and line.

    This is a class because it wraps every step, and a generator costs several times as much.
    """

    def __init__(self, role: str, name: str = "") -> None:
        self._role = role
        self._name = name

    def __enter__(self) -> None:
        return

    def __exit__(self, _: object, error: BaseException | None, trace: TracebackType | None) -> None:
        if error is None or isinstance(error, PluginError):
            return
        ours = type(error).__module__.startswith("ivpe_sim.")
        if ours and not isinstance(error, Exception):
            return  # This is no fault, but a signal such as that a student has left the game.
        culprit, place = f"{self._role} {self._name}".strip(), _place_in_their_code(trace)
        if isinstance(error, KeyboardInterrupt):
            if place:  # Ctrl-C is how a user finds out where a plug-in loops.
                logging.getLogger(__name__).warning(printable(f"Stopped in {culprit}{place}."))
        elif place or not isinstance(error, MemoryError):
            problem = f"{type(error).__name__}: {error}".removesuffix(": ") + place
            kind = VerifierError if self._role == VERIFIER else PluginError
            raise kind(printable(f"{culprit} failed with {problem}")) from error


def _place_in_their_code(trace: TracebackType | None) -> str:
    """The innermost line that is a user's, in brackets, or nothing if there is none."""
    for frame, line in reversed(list(traceback.walk_tb(trace))):
        if frame.f_globals.get("__name__", "").split(".")[0] not in _NOT_THEIRS:
            return f" ({frame.f_code.co_filename}, line {line})"
    return ""
