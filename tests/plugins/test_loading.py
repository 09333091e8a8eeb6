"""Finding plug-ins, and what they declare."""

import pickle
import subprocess
import sys

import pytest
from helpers import COVERING, SMALL, SMALL_FLAGS, one_cell

import adversaries
import ivpe_sim
from ivpe_sim import InputError
from ivpe_sim.plugins.source_files import reading_each_file_once, source_file

BROKEN = {"verifier": "x-not-reset", "repetitions": 3, "sequential": True, "trials": 50}


class Plain(ivpe_sim.Strategy):
    pass


class Renamed(adversaries.Honest):
    pass


@pytest.mark.parametrize("name", ["honest", "adversaries:Honest", Plain, Renamed, Renamed()])
def test_an_honest_prover_must_be_accepted_whatever_it_is_called(name, tmp_path):
    cell = one_cell(**BROKEN, adversary=name, out=tmp_path / "r.db")
    assert (cell.accepted, cell.verdict) == (0, "violated")
    assert ivpe_sim.load_results(tmp_path / "r.db").cells == (cell,)


def test_a_subclass_that_plays_otherwise_does_not_inherit_the_expectation():
    class Fallen(adversaries.Honest):
        def claim(self, turn):
            return turn.field.add(turn.true_claim, 1)

    class Reformed(adversaries.RuleBreaker):
        def transmit(self, message, parameters):
            return [message]

    class Patched(ivpe_sim.Strategy):
        def __init__(self):
            self.claim = lambda turn: turn.true_claim + 1

    cells = ivpe_sim.experiment(**SMALL, adversary=[Fallen, Reformed, Patched], trials=9).cells
    assert [(cell.accepted, cell.verdict) for cell in cells] == [(n, "within") for n in (0, 9, 0)]


def test_a_users_strategy_can_declare_that_it_must_be_rejected():
    class Blunt(ivpe_sim.Strategy):
        expected_verdict = "reject"

        def split(self, turn):
            return [value + (turn.level == 2) for value in turn.true_values]

    class Trusting(ivpe_sim.Verifier):
        def require(self, check, expected, received):
            pass

    assert one_cell(adversary=Blunt, trials=9).verdict == "within"
    assert one_cell(adversary=Blunt, trials=9, verifier=Trusting).verdict == "violated"


def test_twin_classes_are_cells_of_their_own(tmp_path):
    def claim(self, turn):
        return turn.true_claim + self.error

    twins = [type("Liar", (ivpe_sim.Strategy,), {"claim": claim, "error": e}) for e in (0, 1, 2)]
    for _ in range(2):
        cells = ivpe_sim.experiment(**SMALL, adversary=twins, trials=9, out=tmp_path / "r.db").cells
        assert [cell.accepted for cell in cells] == [9, 0, 0]
        assert len({cell.fingerprint for cell in cells}) == 3
        assert ivpe_sim.load_results(tmp_path / "r.db").cells == cells


SCRIPT = """
import adversaries, ivpe_sim
assert ivpe_sim.run("x+1", 1).value == 2
names = ["adversaries:Mine", adversaries.Mine, "adaptive"]
results = ivpe_sim.experiment(d=4, eta=2, c=2, adversary=names, exact=True, workers=2)
print(*{str(cell.exact) for cell in results.cells})
"""


@pytest.mark.slow
def test_a_users_own_adversaries_module_comes_before_ours(ivpe):
    (ivpe.folder / "adversaries.py").write_text(COVERING)
    (ivpe.folder / "script.py").write_text(SCRIPT)
    assert subprocess.check_output([sys.executable, "script.py"], cwd=ivpe.folder) == b"7/16\n"
    words = f"experiment {SMALL_FLAGS} --exact --adversary adversaries:Mine"
    assert "exactly 175/256" in ivpe(words).stdout


@pytest.mark.parametrize("place", ["adversaries.py", "adversaries/__init__.py"])
def test_a_users_own_adversaries_module_is_found_off_the_path(tmp_path, monkeypatch, place):
    (tmp_path / place).parent.mkdir(exist_ok=True)
    (tmp_path / place).write_text(COVERING)
    monkeypatch.chdir(tmp_path)
    names = ["adversaries:Mine", "adversaries:Lazy"]
    cells = ivpe_sim.experiment(**SMALL, adversary=names, exact=True, workers=1).cells
    assert [str(cell.exact) for cell in cells] == ["175/256"] * 2


def test_a_strategy_and_a_verifier_from_one_file_share_its_module(tmp_path):
    source = f"""{COVERING}
made = []

class Counting(ivpe_sim.Verifier):
    def start(self):
        made.append(1)
        return super().start()

class Peeking(ivpe_sim.Strategy):
    def claim(self, turn):
        return len(made)
"""
    (path := tmp_path / "both.py").write_text(source)
    for _ in range(2):  # Each call runs the file afresh.
        result = ivpe_sim.run("x", 5, adversary=f"{path}:Peeking", verifier=f"{path}:Counting")
        assert result.results[0].claim == 1


def test_verifiers_take_options():
    verifiers = {"name": "skipped-sum-check", "round": [2, 3]}
    results = ivpe_sim.experiment(
        **SMALL, verifier=verifiers, adversary="cover-until:level=2", trials=99
    )
    assert [cell.verifier for cell in results.cells] == [
        f"skipped-sum-check:round={n}" for n in (2, 3)
    ]
    assert results.cells[0].accepted < results.cells[1].accepted == 99
    for name, cause in [
        ("skipped-sum-check:rounds=2", "did you mean 'round'"),
        ("real:x=1", "there are none"),
    ]:
        with pytest.raises(InputError, match=cause):
            one_cell(verifier=name)


def test_a_verifier_has_a_public_way_from_a_lane_to_its_powers():
    class OwnSum(ivpe_sim.Verifier):
        def check_sum(self, values):
            self.require("sum-check", self.standing, self.field.dot(values, self.lane_powers()))

    settings = {"d": 9, "x": [3, 5, 3], "repetitions": 2, "verifier": OwnSum}
    assert ivpe_sim.run(**settings).accepted
    results = ivpe_sim.run(**settings, adversary="lie-at-root:at=5").results
    assert [each.accepted for each in results] == [True, False, True]


@pytest.mark.parametrize("helper", ["amounts.py", "amounts/__init__.py"])
def test_each_strategy_imports_the_helper_beside_its_own_file(tmp_path, helper):
    for error in 0, 1:
        (path := tmp_path / str(error) / helper).parent.mkdir(parents=True)
        path.write_text(f"ERROR = {error}")
        source = "from amounts import ERROR\n" + COVERING.replace("+ 1", "+ ERROR")
        (tmp_path / str(error) / "mine.py").write_text(source)
    named = [f"{tmp_path}/{error}/mine.py:Mine" for error in (0, 1)]
    for order in named, named[::-1]:
        cells = ivpe_sim.experiment(**SMALL, adversary=order, trials=1).cells
        assert {c.adversary: c.false_claims for c in cells} == {named[0]: 0, named[1]: 1}


def test_a_late_import_finds_helpers_that_import_one_another(tmp_path):
    (tmp_path / "tools").mkdir()
    files = {
        "base.py": "ONE = 1",
        "tools/__init__.py": "from .sums import TWO",
        "tools/sums.py": "import base\nfrom . import other\nTWO = base.ONE + other.ONE",
        "tools/other.py": "from base import *",
        "mine.py": COVERING.replace(
            "return turn.true_claim + 1", "import tools.sums as s; return s.TWO"
        ),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    path = sys.path.copy()
    assert ivpe_sim.run("x", 5, adversary=f"{tmp_path}/mine.py:Mine").results[0].claim == 2
    assert (sys.path, sys.modules.keys() & {"base", "tools"}) == (path, set())


@pytest.mark.parametrize(
    "code",
    [
        "import importlib; sums = importlib.import_module('tools.sums')",
        "import importlib.util; sums = importlib.import_module('.sums', 'tools')",
        "from importlib import import_module, util; sums = import_module('.sums', 'tools')",
        "from tools import sums",
    ],
)
def test_import_module_finds_what_an_import_statement_finds(tmp_path, code):
    (tmp_path / "tools").mkdir()
    (tmp_path / "tools/sums.py").write_text("TWO = 2")
    (tmp_path / "tools/__init__.py").write_text(
        "from importlib import import_module\nsums = import_module('.sums', __package__)\n"
        "assert import_module('os.path').join"
    )
    claim = "import tools.sums; assert sums is tools.sums; return sums.TWO"
    (tmp_path / "mine.py").write_text(code + COVERING.replace("return turn.true_claim + 1", claim))
    assert ivpe_sim.run("x", 5, adversary=f"{tmp_path}/mine.py:Mine").results[0].claim == 2
    assert "tools" not in sys.modules


def test_two_files_share_their_helper_here_and_on_a_worker(tmp_path):
    (tmp_path / "helper.py").touch()
    for name in "one", "two":
        (tmp_path / f"{name}.py").write_text("import helper")
    with reading_each_file_once():
        files = [source_file(tmp_path / f"{name}.py") for name in ("one", "two")]
    for one, two in files, pickle.loads(pickle.dumps(files)):
        assert one.module.helper is two.module.helper


def test_each_call_reads_a_helper_afresh(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from amounts import ERROR" + COVERING.replace("+ 1", "+ ERROR")
    )
    for error in 1, 100:
        (tmp_path / "amounts.py").write_text(f"ERROR = {error}")
        claim = ivpe_sim.run("x", 5, adversary=f"{tmp_path}/mine.py:Mine").results[0].claim
        assert claim == 5 + error


def test_a_module_of_a_package_in_the_current_folder(tmp_path, monkeypatch):
    (tmp_path / "attacks").mkdir()
    (tmp_path / "attacks/amounts.py").write_text("ERROR = 4")
    source = "from .amounts import ERROR" + COVERING.replace("+ 1", "+ ERROR")
    (tmp_path / "attacks/mine.py").write_text(source)
    monkeypatch.chdir(tmp_path)
    assert ivpe_sim.run("x", 5, adversary="attacks.mine:Mine").results[0].claim == 9


@pytest.mark.parametrize(
    ("first_line", "encoding"),
    [
        ("# coding: latin-1", "latin-1"),
        ("# -*- coding: cp1252 -*-", "cp1252"),
        ("", "utf-8-sig"),
        ("", "utf-16"),
    ],
)
def test_a_file_is_decoded_as_python_would(tmp_path, first_line, encoding):
    source = first_line + COVERING.replace("turn.true_claim + 1", "ord('é')")
    (tmp_path / "mine.py").write_text(source, encoding)
    assert ivpe_sim.run("x", 5, adversary=f"{tmp_path}/mine.py:Mine").results[0].claim == 233


def test_a_tilde_stands_for_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "class").mkdir()
    (tmp_path / "class/mine.py").write_text(COVERING)
    (tmp_path / "f.txt").write_text("1 2 3 4")
    (tmp_path / "class/s.toml").write_text(
        "poly = '~/f.txt'\nadversary = ['~/class/mine.py:Mine', '~/class']\neta = 2\nc = 2"
    )
    cells = ivpe_sim.experiment("~/class/s.toml", exact=True, out="~/r.db").cells
    assert [str(cell.exact) for cell in cells] == ["7/16"] * 2
    assert one_cell(adversary="~/class/mine.py:Mine", trials=1).trials == 1


@pytest.mark.parametrize(
    ("given", "flag"),
    [
        ({"adversary": "fiat-shamir"}, "--verifier"),
        ({"adversary": ivpe_sim.Verifier}, "--verifier"),
        ({"verifier": "lazy:skip=2"}, "--adversary"),
        ({"verifier": Plain}, "--adversary"),
    ],
)
def test_a_plug_in_in_the_wrong_role_is_pointed_to_its_option(given, flag):
    with pytest.raises(InputError, match=flag):
        one_cell(**given)
