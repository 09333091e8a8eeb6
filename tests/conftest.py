import os
import sys

import pytest
from helpers import Ivpe
from hypothesis import HealthCheck, settings

from ivpe_sim.cli.main import exit_status

# Hundreds of tests start a process, and without cached bytecode each would compile our source anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# We make no use of OpenBLAS, whose idle threads spin for a while in each of those processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def ivpe(tmp_path):
    """The installed command, run in a folder of its own."""
    command = Ivpe(tmp_path)
    yield command
    command.end_all()


@pytest.fixture
def here(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, which saves starting another, and gives what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        assert exit_status(command.split()) == status
        return capsys.readouterr()

    return run
