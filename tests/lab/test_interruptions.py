"""Real processes are interrupted, killed and starved of disk, and lose no count."""

import contextlib
import json
import os
import resource
import signal
import sqlite3
import sys

import psutil
import pytest
from helpers import COVERING, SMALL_FLAGS, Ivpe, wait_until

import ivpe_sim

pytestmark = pytest.mark.slow

# While the file `hold` exists, this strategy stops in the third block and says which process did.
GATED = """
import os, pathlib, time
import ivpe_sim


class Gated(ivpe_sim.ArrayStrategy):
    def claim(self, turn):
        folder = pathlib.Path(os.environ["GATE"])
        if len(turn.x) == 2048 and (folder / "hold").exists():
            (folder / f"{os.getpid()}.waiting").touch()
            while (folder / "hold").exists():
                time.sleep(0.02)
        return turn.field.add(turn.true_claim, 1)

    def split(self, turn):
        return turn.cover()
"""
COMMAND = f"experiment {SMALL_FLAGS} --adversary gated.py:Gated --trials 22000"


@pytest.fixture(scope="module")
def cells_of_an_unbroken_run(tmp_path_factory):
    ivpe = Ivpe(tmp_path_factory.mktemp("unbroken"))
    (ivpe.folder / "gated.py").write_text(GATED)
    return ivpe.json(f"{COMMAND} --workers 1", env=os.environ | {"GATE": "."})["cells"]


@pytest.fixture
def unbroken(ivpe, monkeypatch, cells_of_an_unbroken_run):
    monkeypatch.setenv("GATE", str(ivpe.folder))
    (ivpe.folder / "gated.py").write_text(GATED)
    (ivpe.folder / "hold").touch()
    return cells_of_an_unbroken_run


def waiting_process(ivpe):
    wait_until(lambda: any(ivpe.folder.glob("*.waiting")))
    return int(next(ivpe.folder.glob("*.waiting")).stem)


def stored_blocks(ivpe):
    with contextlib.closing(sqlite3.connect(ivpe.folder / "r.db", timeout=60)) as sql:
        return sql.execute("SELECT count(*) FROM blocks").fetchone()[0]


def resumed(ivpe):
    (ivpe.folder / "hold").unlink(missing_ok=True)
    return ivpe.json(f"{COMMAND} --workers 1 --out r.db")["cells"]


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_ctrl_c_and_kill_9(ivpe, unbroken, workers, number):
    process = ivpe.start(f"{COMMAND} --workers {workers} --out r.db --json", start_new_session=True)
    waiting_process(ivpe)
    wait_until(lambda: stored_blocks(ivpe))
    children = psutil.Process(process.pid).children()
    # A terminal sends Ctrl-C to the workers too; kill -9 reaches only the parent.
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    printed, noted = process.communicate()
    if number == signal.SIGINT:
        assert process.returncode == 130
        assert json.loads(printed)["complete"] is False
        assert noted.endswith("The same command resumes.\nInterrupted.\n")
        assert "Traceback" not in noted
    wait_until(lambda: all(map(has_ended, children)))
    assert 0 < ivpe_sim.load_results(ivpe.folder / "r.db").cells[0].trials < 22_000
    assert resumed(ivpe) == unbroken


def test_a_dead_worker(ivpe, unbroken):
    process = ivpe.start(f"{COMMAND} --workers 2 --json")
    os.kill(waiting_process(ivpe), signal.SIGKILL)
    (ivpe.folder / "hold").unlink()
    printed, noted = process.communicate()
    assert "A worker died" in noted
    assert json.loads(printed)["cells"] == unbroken


def test_workers_that_always_die_end_the_run(ivpe):
    source = (
        "import os, ivpe_sim\nclass Dies(ivpe_sim.Strategy):\n def claim(self, turn): os._exit(1)"
    )
    (ivpe.folder / "dies.py").write_text(source)
    done = ivpe(
        f"experiment {SMALL_FLAGS} --adversary lazy --adversary dies.py:Dies --trials 9",
        "--workers",
        2,
        status=3,
    )
    assert "workers died 3 times running 'dies.py:Dies'" in done.stderr


def with_room_for(size):
    return {
        "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        # Some Pythons would leave cut bytecode files behind for the other tests.
        "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    }


def test_a_full_disk(ivpe):
    (ivpe.folder / "s.toml").write_text("adversary = 'lie-at-root'\n[network]\nlatency = 1")
    command = f"experiment s.toml {SMALL_FLAGS} --workers 1"
    ivpe(f"{command} --trials 1 --out r.db")
    unbroken = ivpe.json(f"{command} --trials 1200")["cells"]
    full = with_room_for((ivpe.folder / "r.db").stat().st_size)
    assert (
        "finished blocks are safe"
        in ivpe(f"{command} --trials 1200 --out r.db", status=3, **full).stderr
    )
    assert 1 < stored_blocks(ivpe) < 19
    assert ivpe.json(f"{command} --trials 1200 --out r.db")["cells"] == unbroken


def test_a_full_disk_leaves_no_table(ivpe):
    done = ivpe("init --d 1024 --eta 32 --c 2 --out f.table", status=3, **with_room_for(4096))
    assert "cannot write f.table" in done.stderr
    assert not list(ivpe.folder.iterdir())


def start_cluster(ivpe, size):
    """A scheduler and its workers, which run in the folder `elsewhere`."""
    (elsewhere := ivpe.folder / "elsewhere").mkdir(exist_ok=True)
    dask = [sys.executable, "-c", "import os, dask.__main__ as m; os.chdir('elsewhere'); m.main()"]
    loopback = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    scheduler = ivpe.start(f"scheduler {loopback} --port 0 --scheduler-file at.json", program=dask)
    wait_until(
        lambda: (
            (elsewhere / "at.json").exists() and (elsewhere / "at.json").read_text().endswith("}")
        )
    )
    address = json.loads((elsewhere / "at.json").read_text())["address"]
    workers = [
        ivpe.start(f"worker {address} {loopback} --nthreads 1 --no-nanny", program=dask)
        for _ in range(size)
    ]
    return address, scheduler, workers


def test_a_dask_cluster_that_loses_a_worker(ivpe, unbroken):
    address, _, workers = start_cluster(ivpe, 2)
    process = ivpe.start(f"{COMMAND} --scheduler {address} --json")
    # Only the text that was read at the start may reach the workers.
    victim = waiting_process(ivpe)
    (ivpe.folder / "gated.py").unlink()
    next(worker for worker in workers if worker.pid == victim).kill()
    (ivpe.folder / "hold").unlink()
    printed, noted = process.communicate()
    assert process.returncode == 0, noted
    assert json.loads(printed)["cells"] == unbroken


@pytest.mark.parametrize(
    ("number", "cause"), [(signal.SIGKILL, "is gone"), (signal.SIGSTOP, "has not answered")]
)
def test_a_dask_scheduler_that_dies_or_stops_is_one_line(ivpe, unbroken, number, cause):
    address, scheduler, _ = start_cluster(ivpe, 1)
    impatient = (
        "import ivpe_sim.lab.workers as w, ivpe_sim.cli.main as m; w._ANSWER_SECONDS = 5; m.main()"
    )
    process = ivpe.start(
        f"{COMMAND} --scheduler {address}", program=[sys.executable, "-c", impatient]
    )
    waiting_process(ivpe)
    scheduler.send_signal(number)
    _, noted = process.communicate()
    line, *others = noted.splitlines()
    assert not others, noted
    assert process.returncode == 3
    assert line.startswith(f"error: the Dask scheduler at '{address}' ")
    # A dead scheduler, too, may show first as one that does not answer.
    assert cause in line or number == signal.SIGKILL


def test_a_dask_worker_with_another_copy_of_the_strategy(ivpe):
    (ivpe.folder / "elsewhere").mkdir()
    (ivpe.folder / "mine.py").write_text(COVERING)
    (ivpe.folder / "elsewhere/mine.py").write_text(COVERING.replace("+ 1", "+ 0"))
    address, *_ = start_cluster(ivpe, 1)
    words = f"experiment {SMALL_FLAGS} --adversary mine:Mine --trials 1100 --out r.db"
    assert "other code or data" in ivpe(f"{words} --scheduler {address}", status=3).stderr
    assert stored_blocks(ivpe) == 0
