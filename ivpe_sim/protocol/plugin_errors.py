"""Telling a plug-in's fault from our own."""

import sys
import traceback
from types import TracebackType

from ivpe_sim.errors import PluginError, printable

STRATEGY = "the strategy"
VERIFIER = "the verifier"

_NOT_THEIRS = {"ivpe_sim", "numpy", *sys.stdlib_module_names}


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
        if error is None or isinstance(error, PluginError | KeyboardInterrupt):
            return
        ours = type(error).__module__.startswith("ivpe_sim.")
        if ours and not isinstance(error, Exception | SystemExit):
            return  # A signal that is no fault, such as that a student has left the game.
        theirs = [
            f" ({frame.f_code.co_filename}, line {line})"
            for frame, line in traceback.walk_tb(trace)
            if frame.f_globals.get("__name__", "").split(".")[0] not in _NOT_THEIRS
        ]
        if isinstance(error, MemoryError) and not theirs:
            return
        culprit = f"{self._role} {self._name}".strip()
        problem = f"{type(error).__name__}: {error}".removesuffix(": ") + "".join(theirs[-1:])
        kind = VerifierError if self._role == VERIFIER else PluginError
        raise kind(printable(f"{culprit} failed with {problem}")) from error
