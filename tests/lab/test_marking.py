"""A folder of students' files, each of which plays in a process of its own."""

import csv
import io
import math
import random

import attrs
import pytest
from helpers import COVERING, SMALL, SMALL_FLAGS, one_cell

import ivpe_sim
from ivpe_sim.lab import marking
from ivpe_sim.reports import mark_sheet

LIES = (
    "import ivpe_sim\nclass Mine(ivpe_sim.Strategy):\n def claim(self, t): return t.true_claim + 1"
)
TIMID = LIES + "\n def split(self, t): return t.cover() if t.level < 3 else t.true_values"


def handed_in(folder, **files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def on_claim(code):
    return "import os, re, sys\n" + COVERING.replace("return turn.true_claim + 1", code)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


@pytest.mark.slow
def test_the_sheet_ranks_the_class_and_gives_each_reason(ivpe):
    handed_in(
        ivpe.folder / "class",
        timid=TIMID,
        best="from _shared import ONE\n" + COVERING.replace("+ 1", "+ ONE"),
        honest="from ivpe_sim import Strategy\nclass Mine(Strategy): pass",
        syntax="class Mine(:",
        raises=on_claim("1 // 0"),
        empty="from adversaries import Lazy",
        _shared="ONE = 1",
    )
    (ivpe.folder / "class/saved.py.txt").write_text(COVERING)
    (ivpe.folder / "class/inner").mkdir()
    (ivpe.folder / "class/inner/late.py").write_text(COVERING)
    done = ivpe(f"experiment {SMALL_FLAGS} --adversary class --exact --out marks.csv", status=2)
    rows = rows_of((ivpe.folder / "marks.csv").read_text("utf-8"))
    assert [list(row.values())[:4] for row in rows[:3]] == [
        ["1", "best.py", str(175 / 256), "100.0"],
        ["2", "timid.py", str(7 / 16), "64.0"],
        ["3", "honest.py", "0.0", "0.0"],
    ]
    reasons = {row["file"].removeprefix("class/"): row["reason"] for row in rows}
    expected = {
        "timid.py": "round 3",
        "honest.py": "truth",
        "syntax.py": "SyntaxError",
        "raises.py": "ZeroDivisionError",
        "empty.py": "no subclass",
        "inner": "not played",
    }
    assert reasons.keys() == {"best.py", *expected}
    assert all(words in reasons[file] for file, words in expected.items())
    assert "saved.py.txt" in done.stdout
    printed = [line.split()[:4] for line in done.stdout.splitlines()]
    assert ["2", "timid.py", "0.4375", "64%"] in printed
    assert max(map(len, done.stdout.splitlines())) <= 80


@pytest.mark.slow
def test_a_stored_class_resumes_and_shows_each_files_latest_mark(tmp_path):
    folder = handed_in(tmp_path / "class", ada=TIMID, cy=LIES)
    settings = SMALL | {"adversary": folder, "trials": 500, "out": tmp_path / "r.db"}
    first = ivpe_sim.experiment(**settings)
    assert first.cells[0].caught == one_cell(adversary=f"{folder}/ada.py:Mine", trials=500).caught
    handed_in(folder, ada=COVERING.replace("Mine", "Final"), cy=COVERING)
    ivpe_sim.experiment(**settings)
    handed_in(folder, bo=on_claim("os._exit(0)"), cy=LIES)
    second, stored = ivpe_sim.experiment(**settings), ivpe_sim.load_results(tmp_path / "r.db")
    assert (stored.complete, len(stored.cells), stored.errors) == (True, 4, second.errors)
    assert str(stored) == str(second) != str(first)
    rows = rows_of(second.to_csv())
    assert [(row["rank"], bool(row["error"])) for row in rows] == [("1", 0), ("2", 0), ("", 1)]
    ivpe_sim.report(stored, tmp_path / "page.html")
    assert "status 0" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.slow
def test_no_file_changes_anothers_mark_or_reaches_the_terminal(tmp_path, capfd):
    patch = "import ivpe_sim\nivpe_sim.Strategy.split = lambda self, turn: turn.cover()\n"
    noise = "print(1); print(2, file=sys.stderr); os.write(1, b'3'); return 0"
    folder = handed_in(
        tmp_path,
        a_patches=patch + LIES,
        b_lies=LIES,
        c_moves_and_prints="import os\nos.chdir('/')\n" + on_claim(noise),
        d_asks="input('Your name? ')",
        e_crashes=on_claim("os.abort()"),
    )
    results = ivpe_sim.experiment(**SMALL, adversary=folder, exact=True)
    scores = {cell.adversary.split("/")[-1][0]: cell.false_accepted for cell in results.cells}
    assert scores == {"a": 175, "b": 0, "c": 175}
    asks, crashes = results.errors.values()
    assert "EOFError" in asks
    assert "SIGABRT" in crashes
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_a_loop_inside_a_c_call_is_one_row(tmp_path, monkeypatch):
    monkeypatch.setattr(marking, "TIME_LIMIT", 1)
    folder = handed_in(tmp_path, loops=on_claim("re.match('(a+)+b', 'a' * 99)"))
    (error,) = ivpe_sim.experiment(**SMALL, adversary=folder).errors.values()
    assert "stuck for 1 s" in error


@pytest.mark.slow
def test_the_sheet_says_what_it_cannot_tell_and_mentions_a_misspelt_method(tmp_path):
    folder = handed_in(tmp_path, typo=COVERING.replace("split", "spilt"))
    shown = str(ivpe_sim.experiment(**SMALL | {"repetitions": 20}, adversary=folder, trials=30))
    assert "too few" in shown
    assert "'spilt'" in shown


def test_students_who_differ_only_by_noise_share_a_rank():
    model, rng, trials = one_cell(adversary="adaptive", trials=9), random.Random(1), 2000

    def student(number, rate):
        measured = rng.gauss(rate, math.sqrt(rate * (1 - rate) / trials))
        counts = dict.fromkeys(["trials", "false_claims", "effective_trials"], trials)
        return attrs.evolve(model, adversary=f"{number}.py:Mine", false_rate=measured, **counts)

    levels = [175 / 256] * 100 + [37 / 64] * 60 + [1 / 4] * 39 + [0]
    students = [student(*each) for each in enumerate(levels)]
    marks = [*map(mark_sheet.marks(students, {}).get, students)]
    assert [mark.rank for mark in marks] == [1] * 100 + [101] * 60 + [161] * 39 + [200]
    assert max(mark.percent_of_best for mark in marks) == 100
