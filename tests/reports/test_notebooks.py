"""Results where researchers work: tables, DataFrames, and the manual's page in a real kernel."""

import math
import re
import sys

import attrs
import nbclient
import nbformat
import pytest
from helpers import ROOT, SMALL

import ivpe_sim


@pytest.fixture(scope="module")
def results():
    strategies = ["adaptive:roots=random", "cover-until:level=2"]
    return ivpe_sim.experiment(**SMALL | {"c": "3/2"}, x=5, adversary=strategies, trials=300)


@pytest.mark.slow
def test_the_manuals_notebook_runs_in_a_kernel(tmp_path):
    page = (ROOT / "docs/notebooks.md").read_text("utf-8")
    sources = re.findall(r"^```python\n(.*?)^```", page, re.S | re.M)
    awaited = "await ivpe_sim.run_async('x', 1)", "await ivpe_sim.experiment_async()"
    cells = [nbformat.v4.new_code_cell(source) for source in [*sources, *awaited]]
    notebook = nbformat.v4.new_notebook(cells=cells)
    nbclient.execute(
        notebook, cwd=str(tmp_path), kernel_name="python3", allow_errors=True, startup_timeout=300
    )

    run, plan, results, frame, figure, *errors = (cell.outputs[-1] for cell in notebook.cells)
    for shown, words in (run, "71"), (plan, "Best"), (results, "cover-until:level=4"):
        assert "<table>" in shown.data["text/html"]
        assert words in shown.data["text/html"]
        assert words in shown.data["text/plain"]
        assert not re.match(r"\w+\(\w+=", shown.data["text/plain"])
    assert "<th>level</th>" in frame.data["text/html"]
    assert figure.data["image/png"].startswith("iVBOR")
    assert (tmp_path / "giving-up.pdf").read_bytes().startswith(b"%PDF")
    assert [error.evalue.partition("elsewhere, ")[2] for error in errors] == [
        "call run(...)",
        "call experiment(...)",
    ]


def test_a_data_frame_has_numbers_as_numbers(results):
    frame = results.to_pandas()
    for name in ("c", "x", "level", "exact", "low", "predicted", "field_bits", "caught_round_3"):
        assert frame[name].dtype.kind in "if"
    first, second = frame.to_dict("records")
    assert (first["c"], first["x"], first["roots"], second["level"]) == (1.5, 5, "random", 2)
    assert math.isnan(first["level"])
    assert (second["low"], second["high"]) == results.cells[1].interval
    assert (frame.filter(like="caught_").sum(axis=1) + frame["accepted"]).tolist() == [300, 300]


def test_an_option_never_overwrites_another_column(results):
    cell = attrs.evolve(
        results.cells[0], options={"seed": 9, "latency": 7}, network={"latency": 0.5}
    )
    (row,) = attrs.evolve(results, cells=(cell,)).to_pandas().to_dict("records")
    names = "seed", "option_seed", "latency", "option_latency"
    assert [row[name] for name in names] == [1, 9, 0.5, 7]


def test_no_cells_make_an_empty_frame_and_no_table(results):
    empty = attrs.evolve(results, cells=())
    assert empty.to_pandas()["rate"].tolist() == []
    assert "No trials were counted" in empty._repr_html_()


def test_only_to_pandas_needs_pandas(results, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert "<table>" in results._repr_html_()
    with pytest.raises(ivpe_sim.InputError, match="pip install pandas"):
        results.to_pandas()


def test_users_text_stays_text(results):
    names = {"adversary": "<b>", "verifier": "<b>", "fingerprint": '"><b>'}
    cell = attrs.evolve(results.cells[0], **names, real_verifier=False)
    shown = attrs.evolve(results, cells=(cell,), title="<b>", notes=("<b>",), errors={"<b>": "<b>"})
    assert "<b>" not in shown._repr_html_()
    assert shown._repr_html_().count("&lt;b&gt;") == 7


def test_a_long_table_keeps_the_bad_news(results):
    cells = (results.cells[0],) * 150 + (attrs.evolve(results.cells[0], verdict="violated"),)
    shown = attrs.evolve(results, cells=cells)._repr_html_()
    assert ">VIOLATED</td>" in shown
    assert "100 of 151 cells" in shown
    run = ivpe_sim.run("x^2", range(80), repetitions=1, seed=1)
    points = (*run.results[:-1], attrs.evolve(run.results[-1], accepted=False))
    shown = attrs.evolve(run, results=points)._repr_html_()
    assert ">REJECTED</td>" in shown
    assert "50 of 80 points" in shown
