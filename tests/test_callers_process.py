"""The library leaves the caller's process as it was, even while a call is running."""

import builtins
import contextlib
import logging
import os
import signal
import sys
import threading
import time
import warnings
from pathlib import Path

import matplotlib as mpl
import pytest
from helpers import COVERING, SMALL

import ivpe_sim
from ivpe_sim import testing

pytestmark = pytest.mark.slow


class SeededByClock(ivpe_sim.Verifier):
    def __init__(self, table, points, coins, *rest):
        super().__init__(table, points, ivpe_sim.Coins(time.time_ns()), *rest)


def state():
    return {
        "functions": [dict(vars(module)) for module in (time, os, signal, threading)],
        "builtins": {name: getattr(builtins, name) for name in ("__import__", "print", "open")},
        "streams": (sys.stdin, sys.stdout, sys.stderr, sys.excepthook),
        "imports": (list(sys.path), sys.modules[__name__]),
        "signals": [signal.getsignal(number) for number in sorted(signal.valid_signals())],
        "folder": Path.cwd(),
        "environment": dict(os.environ),
        "figures": dict(dict.items(mpl.rcParams)),
        "logging": (logging.root.level, list(logging.root.handlers), warnings.showwarning),
    }


def audit(_):
    with pytest.raises(AssertionError):
        testing.assert_sound(SeededByClock)


CALLS = {
    "a file and its helper": lambda f: ivpe_sim.run("x", 1, adversary=f"{f}/mine.py:Mine"),
    "a folder": lambda f: ivpe_sim.experiment(**SMALL, adversary=f, trials=99),
    "workers": lambda f: ivpe_sim.experiment(**SMALL, adversary="lazy", trials=99, workers=2),
    "a report": lambda f: ivpe_sim.report(ivpe_sim.experiment(**SMALL, trials=99), f / "r.html"),
    "an audit": audit,
}


@pytest.mark.parametrize("name", CALLS)
def test_nothing_changes_during_a_call(name, tmp_path):
    (tmp_path / "_amount.py").write_text("ONE = 1")
    (tmp_path / "mine.py").write_text("from _amount import ONE" + COVERING.replace("1\n", "ONE\n"))
    before, changed, finished = state(), set(), []
    # The call runs on a thread, where trio has no need of the handler for Ctrl-C.
    call = threading.Thread(target=lambda: finished.append(CALLS[name](tmp_path)))
    call.start()
    while call.is_alive():
        with contextlib.suppress(RuntimeError):  # A dictionary grew while it was being read.
            changed |= {part for part, value in state().items() if value != before[part]}
        call.join(0.002)
    assert finished
    assert not changed
    assert state() == before
    assert "_amount" not in sys.modules
