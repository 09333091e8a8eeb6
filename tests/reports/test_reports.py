import csv
import json
import re

import attrs
import pytest
from helpers import SMALL

import ivpe_sim
from ivpe_sim import InputError


@pytest.fixture(scope="module")
def results():
    sweep = {"repetitions": [1, 2, 4], "adversary": ["adaptive", "lie-at-root"], "trials": 500}
    return ivpe_sim.experiment(**SMALL | sweep)


def renamed(results, name):
    cells = tuple(attrs.evolve(cell, adversary=name, strategy=name) for cell in results.cells)
    return attrs.evolve(results, title=name, cells=cells)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG")]
)
def test_figures_in_each_format(results, tmp_path, suffix, start):
    ivpe_sim.report(results, tmp_path / f"f.{suffix}", figure="caught")
    assert (tmp_path / f"f.{suffix}").read_bytes().startswith(start)


def test_the_page_is_self_contained_and_names_stay_text(results, tmp_path):
    ivpe_sim.report(renamed(results, r"<script>$\bad{$"), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert re.findall(r'(?:src|href)="(.....)', page) == ["data:"] * 3


@pytest.mark.slow
def test_the_page_names_strategies_that_could_not_play(results, tmp_path):
    ivpe_sim.report(attrs.evolve(results, errors={"a.py:A": "no <x>"}), tmp_path / "r.html")
    assert "a.py:A could not play: no &lt;x&gt;" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.slow
def test_the_page_of_a_folder_leads_with_its_marks(results, tmp_path):
    marked = attrs.evolve(results, marked=results.cells, errors={"a.py:A": "no <x>"})
    ivpe_sim.report(marked, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert page.index("no &lt;x&gt;") < page.index("<img")


@pytest.mark.slow
def test_the_command_can_leave_the_caption_off(here, tmp_path):
    ivpe_sim.experiment(**SMALL, adversary="adaptive", trials=10, out="r.db")
    here("report r.db --out bare.svg --no-caption")
    ivpe_sim.report("r.db", "whole.svg")
    bare, whole = ((tmp_path / f"{name}.svg").read_text("utf-8") for name in ("bare", "whole"))
    assert ("Setting:" in bare, "Setting:" in whole) == (False, True)


def test_exports(results, tmp_path):
    ivpe_sim.report(renamed(results, "=1+1"), tmp_path / "r.csv")
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert [int(row["accepted"]) for row in rows] == [cell.accepted for cell in results.cells]
    assert (rows[0]["adversary"], float(rows[0]["low"])) == ("'=1+1", results.cells[0].interval[0])
    ivpe_sim.report(results, tmp_path / "r.json")
    document = json.loads((tmp_path / "r.json").read_text())
    assert (document["version"], document["cells"][1]["caught"]) == (1, {"round 1": 500})


def test_what_cannot_be_written(results, tmp_path):
    with pytest.raises(InputError, match=r"end its name in \.html"):
        ivpe_sim.report(results, tmp_path / "r.db")
    with pytest.raises(InputError, match="nothing to show"):
        ivpe_sim.report(results, tmp_path / "r.svg", figure="network")
    with pytest.raises(InputError, match="no folder"):
        ivpe_sim.report(results, tmp_path / "nowhere/r.html")
