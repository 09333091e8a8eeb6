"""Stored results: resuming, extending, and never mixing."""

import contextlib
import shutil
import sqlite3

import attrs
import pytest
from helpers import COVERING, HERE, SMALL, one_cell

import ivpe_sim
from ivpe_sim import InputError
from ivpe_sim.lab import runner


@pytest.fixture
def out(tmp_path):
    return tmp_path / "r.db"


@pytest.fixture
def ran(monkeypatch):
    """The numbers of the blocks that were really run."""
    numbers, run_block = [], runner.run_block
    monkeypatch.setattr(
        runner, "run_block", lambda c, s, n, t: numbers.append(n) or run_block(c, s, n, t)
    )
    return numbers


def execute(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as sql, sql:
        return sql.execute(statement).fetchall()


def test_only_the_missing_block_is_run(out, ran):
    whole = one_cell(adversary="adaptive", trials=80_000, out=out)
    assert ran == [0, 1, 2, 3]
    execute(out, "DELETE FROM blocks WHERE number = 1")
    partial = ivpe_sim.load_results(out)
    assert (partial.complete, partial.cells[0].trials) == (False, 80_000 - 4096)
    assert "PARTIAL" in str(partial)
    assert one_cell(adversary="adaptive", trials=80_000, out=out) == whole
    assert ran[4:] == [1]


def test_extending_gives_the_counts_of_one_long_run_and_shrinking_loses_nothing(out, ran):
    short, long = (one_cell(adversary="coin-predictor", trials=n, out=out) for n in (3000, 30_000))
    assert ran == [0, 1, 1, 2, 3]
    assert long == one_cell(adversary="coin-predictor", trials=30_000)
    assert one_cell(adversary="coin-predictor", trials=3000, out=out) == short
    assert ivpe_sim.load_results(out).cells == (long,)


def test_a_run_with_no_seed_resumes_the_stored_one(out, ran):
    first, second = (
        one_cell(adversary="lazy", precision=0.02, seed=None, out=out) for _ in range(2)
    )
    assert first == second == ivpe_sim.load_results(out).cells[0]
    assert len(ran) == len(set(ran))


def test_another_seed_or_an_edited_strategy_is_another_cell(out, tmp_path):
    source = tmp_path / "mine.py"
    source.write_text(COVERING)
    settings = {"adversary": f"{source}:Mine", "trials": 200, "out": out}
    cells = [one_cell(**settings), one_cell(**settings, seed=2)]
    source.write_text(COVERING.replace("+ 1", "+ 0"))
    cells.append(one_cell(**settings))
    assert cells[2].accepted == 200 > cells[0].accepted
    assert list(ivpe_sim.load_results(out).cells) == cells
    with pytest.raises(InputError, match="has been edited"):
        ivpe_sim.replay(out, cell=1)


def test_a_title_stays_text_and_the_products_version_is_kept(out):
    title = "'); DROP TABLE runs; --"
    one_cell(adversary="honest", trials=1, title=title, out=out)
    ((stored, product),) = execute(out, "SELECT title, product FROM runs")
    assert stored == title
    assert product[0].isdigit()


def test_a_foreign_file_is_refused_and_left_alone(out):
    out.write_text("my notes, which are not a database")
    with pytest.raises(InputError, match=r"r\.db .*not a results file"):
        ivpe_sim.experiment(**SMALL, out=out)
    assert out.read_text().startswith("my notes")
    out.unlink()
    execute(out, "CREATE TABLE mine (a)")
    with pytest.raises(InputError, match="not a results file"):
        ivpe_sim.experiment(**SMALL, out=out)
    assert execute(out, "SELECT name FROM sqlite_master") == [("mine",)]


def test_a_later_format_is_refused(out):
    one_cell(adversary="honest", trials=1, out=out)
    execute(out, "PRAGMA user_version = 4")
    with pytest.raises(InputError, match="results format 4"):
        ivpe_sim.load_results(out)


def test_results_of_format_1_still_open_and_replay(out):
    shutil.copy(HERE / "formats/results-1.db", out)
    cells = ivpe_sim.load_results(out).cells
    assert [(cell.adversary, cell.trials, cell.accepted) for cell in cells] == FORMAT_1
    for number in range(1, len(cells) + 1):
        told = ivpe_sim.replay(out, cell=number, first_lie=True).to_json()
        assert told["accepted"]
        assert told["claim"] != told["truth"]


@attrs.define
class Slotted(ivpe_sim.Strategy):
    error: int

    def claim(self, turn):
        return turn.true_claim + self.error


def made_by_a_function(error):
    class Made(ivpe_sim.Strategy):
        def claim(self, turn):
            return turn.true_claim + error

    return Made


@pytest.mark.parametrize("make", [Slotted, made_by_a_function])
def test_strategies_that_differ_only_in_their_state_are_different_cells(out, make):
    assert [one_cell(adversary=make(error), trials=9, out=out).accepted for error in (0, 1)] == [
        9,
        0,
    ]


def test_an_edit_of_our_own_code_that_changes_no_play_keeps_the_counts(out, ran, monkeypatch):
    one_cell(adversary="adaptive", trials=9, out=out)
    monkeypatch.setattr("ivpe_sim.plugins.fingerprints.of_engine", lambda: "edited")
    one_cell(adversary="adaptive", trials=9, out=out)
    assert ran == [0]


@pytest.mark.parametrize(
    "damage", ["counts = replace(counts, 'failed', 'faoled')", "counts = CAST(x'ff' AS TEXT)"]
)
def test_a_damaged_row_is_reported_as_that(out, damage):
    one_cell(adversary="honest", trials=1, out=out)
    execute(out, f"UPDATE blocks SET {damage}")
    with pytest.raises(InputError, match="is damaged"):
        ivpe_sim.load_results(out)


FORMAT_1 = [
    ("adaptive", 2000, 1379),
    ("lazy", 1024, 1024),
    ("cover-until", 16, 4),
    ("adaptive", 20, 7),
]
