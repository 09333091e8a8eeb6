"""A plug-in that never returns, eats the memory or ends the process is named."""

import itertools
import logging
import os
import signal
from pathlib import Path

import pytest
from helpers import COVERING, SMALL, SMALL_FLAGS, one_cell

import ivpe_sim
from ivpe_sim import PluginError
from ivpe_sim.plugins import folders, plugin, supervision

LOOPING = COVERING.replace("return turn.true_claim + 1", "while True: pass")


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(supervision, "_LOOK_EVERY", 0.01)
    monkeypatch.setattr(supervision, "_MENTION_AFTER", 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run --d 4", "demo", f"experiment {SMALL_FLAGS}", "audit"])
def test_ending_the_process_does_not_pass_for_success(ivpe, command):
    source = "import os\n" + COVERING.replace("turn.true_claim + 1", "os._exit(0)")
    (ivpe.folder / "quits.py").write_text(source)
    process = ivpe.start(f"{command} --adversary quits.py:Mine")
    told = " ".join("".join(process.communicate()).split())
    assert "Mine failed with SystemExit: it called os._exit(0)" in told
    assert process.returncode == 2 or command == "audit"


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        "    def __init__(self): os._exit(0)",
        "    def predicted(self, *_): os._exit(0)",
        "    def substitute(self, f): os._exit(0)",
        "os._exit(0)",
    ],
)
def test_nor_does_ending_it_before_the_exchange(ivpe, code):
    (ivpe.folder / "quits.py").write_text(f"import os\n{COVERING}\n{code}")
    told = ivpe("run --d 4 --adversary quits:Mine", status=2).stderr
    assert "it called os._exit(0)" in told
    assert "quits.py, line" in told


@pytest.mark.slow
def test_a_crash_of_python_shows_its_line(ivpe):
    source = "import os\n" + COVERING.replace("return turn.true_claim + 1", "os.abort()")
    (ivpe.folder / "crashes.py").write_text(source)
    told = ivpe("run --d 4 --adversary crashes.py:Mine", status=-signal.SIGABRT).stderr
    assert 'crashes.py", line 10' in told


@pytest.mark.parametrize(
    "code", ["raise BaseException(3)", "raise GeneratorExit", "json.loads('')"]
)
def test_any_exception_is_placed_in_the_strategys_own_file(tmp_path, code):
    source = "import json\n" + COVERING.replace("return turn.true_claim + 1", code)
    (tmp_path / "raises.py").write_text(source)
    with pytest.raises(PluginError, match=r"raises\.py, line 10"):
        ivpe_sim.run("x", 1, adversary=f"{tmp_path}/raises.py:Mine")


def test_os_exit_is_put_back():
    before = os._exit
    ivpe_sim.run("x", 1, adversary=type("Mine", (ivpe_sim.Strategy,), {"claim": lambda s, t: 1}))
    assert os._exit is before


def test_a_long_call_is_mentioned_with_its_line_and_allowed_to_finish(quick, caplog):
    class Slow(ivpe_sim.ArrayStrategy):
        def claim(self, turn):
            while not caplog.records:
                pass
            return turn.true_claim

    with caplog.at_level(logging.WARNING):
        assert ivpe_sim.run("x", 1, adversary=Slow).accepted
    assert "Slow has not returned" in caplog.text
    assert "test_supervision.py, line" in caplog.text


@pytest.mark.slow
def test_a_loop_in_a_folder_does_not_hold_up_the_others(quick, tmp_path, monkeypatch):
    for module in folders, plugin:
        monkeypatch.setattr(module, "LIMIT_IN_A_FOLDER", 1)
    (tmp_path / "a.py").write_text(LOOPING)
    (tmp_path / "b.py").write_text("import time\ntime.sleep(1000)")
    (tmp_path / "c.py").write_text(COVERING)
    results = ivpe_sim.experiment(**SMALL, adversary=tmp_path, trials=9, workers=1)
    assert [cell.adversary for cell in results.cells] == [f"{tmp_path}/c.py:Mine"]
    assert ["past its time limit" in error for error in results.errors.values()] == [True, True]


def test_a_file_in_a_folder_cannot_disturb_the_others(tmp_path, monkeypatch, capsys):
    noisy = COVERING.replace(
        "return turn.true_claim", "print(1, 2, file=out); return turn.true_claim"
    )
    for name, source in {
        "a_moves": "import os\nos.chdir(os.path.dirname(__file__))" + COVERING,
        "b_closes": "import sys\nsys.stdout.close()" + COVERING,
        "c_asks": "input('Your name? ')",
        "d_keeps_a_stream": "from sys import stdout as out\nprint('Hello')" + noisy,
        "e_prints": "out = None" + noisy,
    }.items():
        (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.chdir(tmp_path.parent)
    results = ivpe_sim.experiment(**SMALL, adversary=tmp_path.name, trials=9, workers=1)
    assert len(results.cells) == 4
    assert ["EOFError" in error for error in results.errors.values()] == [True]
    assert Path.cwd() == tmp_path.parent
    print(end="Only this")
    assert capsys.readouterr().out == "Only this"


@pytest.mark.slow
def test_a_file_in_a_folder_does_not_take_its_worker_with_it(tmp_path):
    source = "import os\n" + COVERING.replace("turn.true_claim + 1", "os._exit(0)")
    (tmp_path / "quits.py").write_text(source)
    (tmp_path / "stays.py").write_text(COVERING)
    results = ivpe_sim.experiment(**SMALL, adversary=tmp_path, trials=9, workers=2)
    assert len(results.cells) == 1
    assert ["it called os._exit(0)" in error for error in results.errors.values()] == [True]


def test_running_out_of_memory_is_the_strategys_fault(quick, monkeypatch):
    class Greedy(ivpe_sim.Strategy):
        def claim(self, turn):
            return bytearray(1 << 60)

    class Growing(ivpe_sim.Strategy):
        def claim(self, turn):
            while True:
                pass

    with pytest.raises(PluginError, match=r"Greedy failed with MemoryError.*line"):
        one_cell(adversary=Greedy)
    monkeypatch.setattr(supervision, "peak_memory", itertools.count(step=1 << 50).__next__)
    with pytest.raises(PluginError, match=r"Growing failed.*half of this machine's memory"):
        one_cell(adversary=Growing)
