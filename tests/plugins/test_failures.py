"""A plug-in that the user names is trusted, but when it fails or loops, the user is shown where."""

import signal

import pytest
from helpers import COVERING, SMALL_FLAGS, one_cell, wait_until

import ivpe_sim
from ivpe_sim import PluginError


@pytest.mark.slow
def test_a_crash_of_python_shows_its_line(ivpe):
    source = "import os\n" + COVERING.replace("return turn.true_claim + 1", "os.abort()")
    (ivpe.folder / "crashes.py").write_text(source)
    told = ivpe("run --d 4 --adversary crashes.py:Mine", status=-signal.SIGABRT).stderr
    assert 'crashes.py", line 10' in told


@pytest.mark.parametrize(
    "code", ["raise BaseException(3)", "raise GeneratorExit", "json.loads('')", "raise SystemExit"]
)
def test_any_exception_is_placed_in_the_strategys_own_file(tmp_path, code):
    source = "import json\n" + COVERING.replace("return turn.true_claim + 1", code)
    (tmp_path / "raises.py").write_text(source)
    with pytest.raises(PluginError, match=r"raises\.py, line 10"):
        ivpe_sim.run("x", 1, adversary=f"{tmp_path}/raises.py:Mine")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run --d 4", f"experiment {SMALL_FLAGS}"])
def test_ctrl_c_shows_where_a_strategy_loops(ivpe, command):
    loop = "while True: open('looping', 'w').close()"
    (ivpe.folder / "loops.py").write_text(COVERING.replace("return turn.true_claim + 1", loop))
    process = ivpe.start(f"{command} --adversary loops.py:Mine")
    wait_until((ivpe.folder / "looping").exists)
    process.send_signal(signal.SIGINT)
    assert "loops.py, line 9" in process.communicate()[1]
    assert process.returncode == 130


def test_running_out_of_memory_is_the_strategys_fault():
    class Greedy(ivpe_sim.Strategy):
        def claim(self, turn):
            return bytearray(1 << 60)

    with pytest.raises(PluginError, match=r"Greedy failed with MemoryError.*line"):
        one_cell(adversary=Greedy)
