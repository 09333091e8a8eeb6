"""Workers behave inside other people's programs."""

import os
import subprocess
import sys

import pytest
from helpers import COVERING

pytestmark = pytest.mark.slow

EXPERIMENT = "ivpe_sim.experiment(d=16, eta=2, c=2, repetitions=1, seed=1, adversary=Mine"


def output_of(script, folder, **options):
    (folder / "script.py").write_text(COVERING + script)
    command = [sys.executable, "script.py"]
    return subprocess.check_output(command, cwd=folder, text=True, timeout=200, **options)


def test_a_long_job_inside_a_pool_goes_on_without_workers(tmp_path):
    script = f"""
import multiprocessing
from ivpe_sim.lab import runner

def job(workers):
    runner._SAMPLE_SECONDS = runner._WORTH_WORKERS_SECONDS = 0
    if workers is None:
        runner.LocalWorkers = None
    return {EXPERIMENT}, trials=6000, workers=workers).cells[0].accepted

if __name__ == "__main__":
    with multiprocessing.Pool(1) as pool:
        print(len(set(pool.map(job, [2, None, 1]))))
"""
    assert output_of(script, tmp_path) == "1\n"


def test_a_worker_that_cannot_load_the_strategy_says_why_and_the_run_goes_on(tmp_path):
    script = f"""
import functools

@functools.cache
def offset():
    return 1

Mine.claim = lambda self, turn: turn.true_claim + offset()
results = {EXPERIMENT}, exact=True, workers=2)
print(results.cells[0].exact, *results.notes)
"""
    told = output_of(script, tmp_path)
    assert told.startswith("175/256")
    assert "'offset'" in told


def test_workers_end_with_no_help_from_psutil_or_other_programs(tmp_path):
    script = f"""
import sys
sys.modules["psutil"] = None
print({EXPERIMENT}, exact=True, workers=2).cells[0].exact)
"""
    assert output_of(script, tmp_path, env=os.environ | {"PATH": ""}) == "175/256\n"
