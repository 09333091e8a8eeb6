"""The command line's fixed keys, exit statuses and manners."""

import json
import os
import subprocess
import sys

import pexpect
import pytest
from helpers import COVERING, IVPE, ROOT, SMALL_FLAGS

import adversaries
import ivpe_sim
from ivpe_sim import testing
from ivpe_sim.cli import arguments


@pytest.mark.slow
def test_run_as_json(ivpe):
    (ivpe.folder / "f.txt").write_text("14 15 6 8")
    document = ivpe.json(
        "run --field 17 --poly f.txt --order --eta 2 --c 3/2 --x 7 --challenges 1,1"
    )
    assert (document["rounds"], document["repetitions"], document["bits"]) == (2, 1, 0)
    assert (
        document["results"][0].items()
        >= {"x": ["7"], "claim": "11", "accepted": True, "reason": None}.items()
    )
    assert document["transcript"][0] == {"values": ["12", "12"], "challenge": 1, "next_claim": "12"}


def test_a_rejection_says_where_and_why(here):
    told = " ".join(here("run --poly 3x^2+1 --x -2 --adversary lie-at-root", status=1).out.split())
    assert "round 1 of repetition 1: the standing claim is 14, but the values add up to 13" in told


@pytest.mark.slow
def test_experiment_as_json(ivpe):
    document = ivpe.json(f"experiment {SMALL_FLAGS} --adversary adaptive --exact")
    fixed = {"adversary": "adaptive", "d": 16, "eta": 2, "c": "2", "rounds": 4, "repetitions": 1}
    fixed |= {"trials": 256, "accepted": 175, "false_accepted": 175, "failed": 0, "rate": 175 / 256}
    fixed |= {
        "paper_bound": 0.9375,
        "tight_bound": 0.68359375,
        "exact": "175/256",
        "verdict": "within",
    }
    assert document["seed"] == 1
    assert document["cells"][0].items() >= fixed.items()


@pytest.mark.parametrize(
    "command",
    [
        "run --d 16 --c 1",
        "run",
        "run --bogus",
        "run --poly nowhere.txt",
        "run --poly x^ --x 1",
        "nonsense",
        "experiment --trials 0",
        "experiment --adversary \x1b[2J",
        "experiment nowhere.toml",
        "experiment --out r.csv",
        "experiment --workers 0",
        "plan",
        "init --d 2^40 --out t",
        "init --d 4",
        "query localhost --table t --x 1",
        "serve --d 4 --port 99999",
        "report nowhere.db",
        "replay .",
        "demo --play both",
        "demo --html f.txt",
        "audit --verifier none",
    ],
)
def test_bad_usage_is_one_line_and_status_2(here, tmp_path, command):
    out, err = here(command, status=2)
    assert out == ""
    assert err.startswith("error: ")
    assert err.endswith("\n")
    assert err[:-1].isprintable()
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_adversaries_lists_every_strategy_in_80_columns(ivpe, here):
    lines = here("adversaries").out.splitlines()
    assert max(map(len, lines)) <= 80
    listed = ivpe.json("adversaries")["adversaries"]
    assert [each["name"] for each in listed] == list(adversaries.STRATEGIES)
    assert all(
        each["predicted"] and any(each["description"] in line for line in lines) for each in listed
    )


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar():
    words = [*IVPE[1:], "experiment", *SMALL_FLAGS.split(), "--trials", "10"]
    assert (
        b"Running trials"
        in pexpect.spawn(IVPE[0], words, timeout=200, env=os.environ | {"TERM": "xterm"}).read()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["demo", "--help", "run --d 4", "plan --d 4 --json", "adversaries"]
)
def test_a_closed_pipe_is_neither_a_traceback_nor_a_rejection(command):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*IVPE, *command.split()], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (3, b"")


@pytest.mark.slow
def test_a_bare_order_does_not_swallow_the_spec(ivpe):
    (ivpe.folder / "s.toml").write_text("poly = [1, 0, 0]\nx = 5\nadversary = 'lazy'\ntrials = 7")
    cells = ivpe.json("experiment --order s.toml --batch 2")["cells"]
    assert {(cell["d"], cell["trials"]) for cell in cells} == {(3, 7)}
    for words in "--order s.toml", "--order highest s.toml", "s.toml --order":
        prepared, _ = arguments.prepare("experiment", words.split(), {"--order"})
        assert " ".join(prepared).replace("--order highest", "").strip() == "s.toml"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "spared"), [("--help", "numpy trio rich"), ("demo", "llvmlite scipy matplotlib")]
)
def test_quick_commands_load_nothing_heavy(command, spared):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *IVPE[1:], command],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & set(spared.split())


@pytest.mark.parametrize(
    ("command", "fix"),
    [
        ("experiment homework/", "--adversary homework/"),
        ("experiment --seed 1 mine.py", "--adversary mine.py:Name"),
        ("run --poly x^2 + 1 --x 2", "--poly 'x^2 + 1'"),
        ("experiment --poly=x^2 -1", "--poly 'x^2 -1'"),
        ("plan --degree 7", "--d,"),
        ("run --rounds=4", "--d and --eta"),
    ],
)
def test_a_common_slip_is_told_its_fix(here, tmp_path, command, fix):
    (tmp_path / "homework").mkdir()
    assert fix in here(command, status=2).err


def test_points_keep_their_order_and_bypass_clicks_parser():
    words = ["--x", "5", "--seed", "--x", "--x=-6", "--json", "--x", "7"]
    found = arguments.prepare("run", words, {"--x", "--seed"})
    assert found == (["--seed", "--x", "--json"], ["5", "-6", "7"])


def test_the_public_surface_is_exactly_the_documented_one():
    manual = (ROOT / "docs/api.md").read_text("utf-8")
    for module in ivpe_sim, testing:
        for name in module.__all__:
            assert getattr(module, name).__doc__
            assert f"`{name}" in manual
    assert sorted(" ".join(ivpe_sim._HOMES.values()).split()) == sorted(ivpe_sim.__all__)


@pytest.mark.slow
def test_a_strategy_may_print_and_import_its_neighbour(ivpe):
    (ivpe.folder / "mine").mkdir()
    (ivpe.folder / "mine/greeting.py").write_text("WORD = 'hello'")
    source = COVERING.replace("return turn.true_claim + 1", "return print(greeting.WORD) or 0")
    (ivpe.folder / "mine/loud.py").write_text(f"import greeting\n{source}")
    done = ivpe(f"experiment {SMALL_FLAGS} --adversary mine/loud.py:Mine --trials 2 --json")
    assert json.loads(done.stdout)["cells"][0]["trials"] == 2
    assert set(done.stderr.splitlines()) == {"hello"}


def test_no_soundness_is_promised_for_a_flawed_verifier():
    fooled = ivpe_sim.run(d=16, verifier="no-table-check", adversary="adaptive")
    assert fooled.bits == 0
    assert "No soundness is promised" in str(fooled)
    assert fooled
    assert not ivpe_sim.run(d=16, adversary="lie-at-root")


@pytest.mark.slow
@pytest.mark.parametrize("descriptor", [1, 2])
def test_a_stream_that_is_closed_from_the_start_leaves_the_status_alone(ivpe, descriptor):
    closed = {"preexec_fn": lambda: os.close(descriptor)}
    printed = ivpe("run --d 4 --json", status=0, **closed).stdout
    assert ('"accepted": true' in printed) == (descriptor == 2)
    ivpe("run --d 0", status=2, **closed)


@pytest.mark.slow
def test_an_error_of_our_own_does_not_pass_for_a_rejection(ivpe):
    broken = "import ivpe_sim.runs.runs as r, ivpe_sim.cli.main as m; r.run = None; m.main()"
    process = ivpe.start("run --d 4", program=[sys.executable, "-c", broken])
    assert "TypeError" in process.communicate()[1]
    assert process.returncode == 3
