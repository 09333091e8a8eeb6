"""Stored counts and workers are trusted by what they do, not by where their code lies."""

import csv
import json
import random
import shutil
import sys
from types import SimpleNamespace

import pytest
from helpers import COVERING, HERE, SMALL, one_cell

import ivpe_sim
from ivpe_sim import PeerError
from ivpe_sim.lab import runner

READING = """
import pathlib, ivpe_sim

ERROR, UNTIL = map(int, pathlib.Path(__file__).with_name("data").read_text().split())

class Mine(ivpe_sim.ArrayStrategy):
    def claim(self, turn):
        return turn.field.add(turn.true_claim, ERROR)

    def split(self, turn):
        return turn.cover() if turn.level <= UNTIL else turn.true_values
"""
FORMAT_2 = [
    (1500, 354, True, False, 1500),
    (100, 76, False, True, 100),
    (20000, 13669, False, False, 1644),
]
PLAIN = """import ivpe_sim


class Mine(ivpe_sim.Strategy):
    def claim(self, turn):
        return turn.true_claim + 1

    def split(self, turn):
        return turn.cover()
"""


@pytest.fixture
def out(tmp_path):
    return tmp_path / "r.db"


@pytest.fixture
def counted(monkeypatch):
    """The blocks that were played to be counted, and not only to be compared."""
    blocks, run_block = [], runner.run_block
    monkeypatch.setattr(runner, "run_block", lambda *a: blocks.append(a[2:]) or run_block(*a))
    return blocks


@pytest.mark.parametrize("edited", ["1 4", "2 1"], ids=["another rate", "only other messages"])
def test_a_change_in_what_a_strategy_reads_starts_afresh(tmp_path, out, edited):
    (tmp_path / "mine.py").write_text(READING)
    (data := tmp_path / "data").write_text("1 1")
    settings = SMALL | {"adversary": f"{tmp_path}/mine.py:Mine", "workers": 1}
    # So few trials need no pilot, which would take most of the time.
    (old,) = ivpe_sim.experiment(**settings, trials=20, out=out).cells
    data.write_text(edited)
    new = ivpe_sim.experiment(**settings, trials=28, out=out)
    assert new.cells == ivpe_sim.experiment(**settings, trials=28).cells
    assert "came out differently" in new.notes[0]
    both = ivpe_sim.load_results(out)
    assert both.cells == (old, *new.cells)
    assert "several results" in both.notes[-1]

    data.write_text("1 1")
    again = ivpe_sim.experiment(**settings, trials=24, out=out)
    assert new.notes[0] not in again.notes
    assert [cell.trials for cell in ivpe_sim.load_results(out).cells] == [24, 28]


def test_a_change_in_a_variable_that_a_verifier_reads_starts_afresh(out):
    lax = []

    class Switched(ivpe_sim.Verifier):
        def check_table(self):
            if not lax:
                super().check_table()

    assert one_cell(adversary="adaptive", verifier=Switched, trials=20, out=out).accepted < 20
    lax.append(True)
    assert one_cell(adversary="adaptive", verifier=Switched, trials=25, out=out).accepted == 25


def test_an_exact_count_notices_a_change_in_the_middle_of_its_sequences(out):
    unlucky = []

    class Fickle(ivpe_sim.ArrayStrategy):
        def claim(self, turn):
            return turn.field.add(turn.true_claim, 1)

        def split(self, turn):
            values = turn.cover()
            if unlucky and turn.challenges:
                values[turn.challenges[0] == 2] = 0
            return values

    settings = {"d": 256, "adversary": Fickle, "exact": True}
    before = one_cell(**settings, out=out).exact
    unlucky.append(True)
    assert one_cell(**settings, out=out).exact == one_cell(**settings).exact < before


def test_a_change_that_only_long_blocks_show_is_noticed(out):
    patience = [10**9]

    class Tires(ivpe_sim.ArrayStrategy):
        told = 0

        def claim(self, turn):
            self.told += len(turn.x)
            return turn.field.add(turn.true_claim, int(self.told > patience[0]))

    # The blocks have 1,024, 4,096 and 5 trials.
    assert one_cell(adversary=Tires, trials=5125, out=out).accepted == 5125
    patience[0] = 2048
    assert one_cell(adversary=Tires, trials=5125, out=out).accepted == 5125 - 2048


def test_a_comment_or_another_time_out_keeps_the_counts(tmp_path, out, counted):
    (source := tmp_path / "mine.py").write_text(COVERING)
    one_cell(adversary=f"{source}:Mine", trials=1024, out=out)
    source.write_text(f"# A comment.\n{COVERING}")
    one_cell(adversary=f"{source}:Mine", trials=1100, out=out, timeout=7)
    assert counted == [(0, 1024), (1, 76)]
    assert [cell.trials for cell in ivpe_sim.load_results(out).cells] == [1100]


def test_on_a_simulated_network_the_time_out_does_count(out):
    slow = {"adversary": "honest", "network": {"latency": 1}, "trials": 3, "out": out}
    assert [one_cell(**slow, timeout=seconds).failed for seconds in (1, 9)] == [3, 0]


def test_a_strategy_with_randomness_of_its_own_resumes_on_trust(out, counted):
    own = random.Random(1)

    class Unseeded(ivpe_sim.Strategy):
        def claim(self, turn):
            return turn.true_claim + own.randrange(2)

    for trials in 1024, 1030:
        results = ivpe_sim.experiment(**SMALL, adversary=Unseeded, trials=trials, out=out)
    assert counted == [(0, 1024), (1, 6)]
    assert "reused on trust" in results.notes[0]
    assert ivpe_sim.load_results(out).notes == results.notes


def test_but_not_if_its_rate_has_moved(out):
    own, data = random.Random(1), SimpleNamespace(lies=0.25)

    class Unseeded(ivpe_sim.Strategy):
        def claim(self, turn):
            return turn.true_claim + (own.random() < data.lies)

    one_cell(adversary=Unseeded, trials=5120, out=out)
    data.lies = 0.31
    results = ivpe_sim.experiment(**SMALL, adversary=Unseeded, trials=5200, out=out)
    assert "randomness of its own, and either" in results.notes[0]
    assert [cell.trials for cell in ivpe_sim.load_results(out).cells] == [5120, 5200]


def test_cells_of_format_1_resume_and_extend(tmp_path, out, counted, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(PLAIN)
    shutil.copy(HERE / "formats/resumable-1.db", out)
    before = ivpe_sim.load_results(out).cells
    assert [cell.verdict for cell in before] == ["within", "within", "violated", "violated"]
    assert [cell.effective_trials for cell in before] == [2000, None, None, None]
    settings = SMALL | {"adversary": ["adaptive", "mine.py:Mine"], "workers": 1}
    resumed = ivpe_sim.experiment(**settings, trials=2000, out=out)
    assert [cell.accepted for cell in resumed.cells] == [cell.accepted for cell in before[:2]]
    assert not counted
    extended = ivpe_sim.experiment(**settings, trials=2100, out=out)
    assert counted == [(1, 1076)] * 2
    assert extended.cells == ivpe_sim.experiment(**settings, trials=2100).cells
    assert ivpe_sim.load_results(out).cells == (*extended.cells, *before[2:])


def test_exports_of_format_1_keep_their_keys_and_columns(out):
    shutil.copy(HERE / "formats/results-1.db", out)
    results = ivpe_sim.load_results(out)
    released = json.loads((HERE / "formats/export-1.json").read_text())
    now = json.loads(json.dumps(results.to_json()))
    for old, new in zip(released.pop("cells"), now["cells"], strict=True):
        # A prediction is no longer shown over a link that corrupts or breaks.
        assert new | {"predicted": old["predicted"]} == new | old
    assert now | {"notes": []} == now | released
    with (HERE / "formats/export-1.csv").open(newline="") as file:
        header = next(csv.reader(file))
    assert results.to_csv().split("\r\n")[0].split(",")[: len(header)] == header


def test_results_of_format_2_still_open_and_replay(out):
    shutil.copy(HERE / "formats/results-2.db", out)
    cells = ivpe_sim.load_results(out).cells
    assert [
        (c.trials, c.accepted, c.estimate, c.random_x, round(c.effective_trials)) for c in cells
    ] == FORMAT_2
    assert cells[0].rate == pytest.approx(cells[0].tight_bound, rel=0.2, abs=0)
    for number in range(1, len(cells) + 1):
        assert ivpe_sim.replay(out, cell=number, first_lie=True).to_json()["accepted"]


def test_results_of_format_3_still_open_and_replay(out):
    shutil.copy(HERE / "formats/results-3.db", out)
    results = ivpe_sim.load_results(out)
    found = [(c.accepted, round(c.bound, 4), round(c.effective_trials)) for c in results.cells]
    assert found == [(176, 0.5781, 300), (150, 0.6836, 4), (261, 0.0005, 300), (300, 0.6836, 300)]
    assert "bo.py" in str(results)
    for number in 1, 2, 3:
        assert ivpe_sim.replay(out, cell=number, first_lie=True).to_json()["accepted"]


@pytest.mark.slow
def test_a_worker_with_other_code_is_not_trusted(tmp_path, out, monkeypatch):
    (tmp_path / "drifting.py").write_text("ERROR = 1\n" + COVERING.replace("+ 1", "+ ERROR"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(__import__("drifting"), "ERROR", 0)  # Workers import it afresh.
    with pytest.raises(PeerError, match="played the first block of 'drifting:Mine' differently"):
        one_cell(adversary="drifting:Mine", trials=2000, workers=2, out=out)
    assert not ivpe_sim.load_results(out).cells

    # Workers that nobody asked for are simply not used.
    for name in "_SAMPLE_SECONDS", "_WORTH_WORKERS_SECONDS":
        monkeypatch.setattr(runner, name, 0)
    monkeypatch.setattr("ivpe_sim.inputs.options.workers_of", lambda _: 2)
    results = ivpe_sim.experiment(**SMALL, adversary="drifting:Mine", trials=5200)
    assert results.cells[0].accepted == 5200
    assert "ran on one core" in results.notes[0]
    del sys.modules["drifting"]


@pytest.mark.slow
def test_a_worker_is_held_to_the_rate_of_a_strategy_that_never_repeats(tmp_path, monkeypatch):
    (tmp_path / "unseeded.py").write_text(
        "import random, ivpe_sim\n"
        "LIES, own = 0.9, random.Random(1)\n"
        "class Mine(ivpe_sim.Strategy):\n"
        "    def claim(self, turn):\n"
        "        return turn.true_claim + (own.random() < LIES)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(__import__("unseeded"), "LIES", 0.1)  # Workers import it afresh.
    results = ivpe_sim.experiment(**SMALL, adversary="unseeded:Mine", trials=2000, workers=2)
    assert results.cells[0].rate == pytest.approx(0.9, abs=0.04)
    assert "may have other code or data" in results.notes[0]
    del sys.modules["unseeded"]


@pytest.mark.slow
def test_an_exact_count_notices_a_worker_that_differs_only_in_later_sequences(
    tmp_path, monkeypatch
):
    (tmp_path / "fickle.py").write_text(
        "import ivpe_sim\n"
        "UNLUCKY = 2\n"
        "class Mine(ivpe_sim.ArrayStrategy):\n"
        "    def split(self, turn):\n"
        "        values = turn.true_values.copy()\n"
        "        if turn.challenges:\n"
        "            values[turn.challenges[0] == UNLUCKY] = 0\n"
        "        return values\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(__import__("fickle"), "UNLUCKY", -1)  # Workers import it afresh.
    with pytest.raises(PeerError, match="differently"):
        one_cell(adversary="fickle:Mine", d=64, exact=True, workers=2)
    del sys.modules["fickle"]
