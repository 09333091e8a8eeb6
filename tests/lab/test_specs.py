import contextlib

import attrs
import pytest
from helpers import COVERING, HERE, ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

import ivpe_sim
from ivpe_sim import InputError
from ivpe_sim.lab.blocks import SetupCache
from ivpe_sim.lab.preparing import prepare
from ivpe_sim.lab.specs import files as specs
from ivpe_sim.lab.specs.settings import Spec
from ivpe_sim.lab.specs.sweeps import Players, sweep_of


def prepared(spec):
    players = Players.of(spec)
    sweep = attrs.evolve(sweep_of(spec, players, 0), exact=False, rare=False)
    return [cell for cell, _ in prepare(sweep, players.strategies, 1e-6, SetupCache(), [])]


def cells_of(path):
    return prepared(specs.read_spec(path))


def test_a_spec_of_version_1_sweeps_the_product_of_its_lists():
    cells = cells_of(HERE / "formats/spec-1.toml")
    assert len(cells) == 2 * 2 * 2 * 3 * 2
    assert {cell.adversary.label for cell in cells} == {"adaptive", "lazy:skip=1", "lazy:skip=2"}
    assert {(str(cell.parameters.c), cell.repetitions) for cell in cells} == {
        ("2", 1),
        ("2", 4),
        ("3/2", 1),
        ("3/2", 9),
    }
    assert {cell.link.network.latency for cell in cells} == {0.01, 1}


# The studies of flawed verifiers take minutes at full strength.
QUICKER = {
    "grinding": {"bits": 4, "adversary": ["grinder:tries=1", "grinder:tries=64"]},
    "flaws": {"verifier": "no-table-check"},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted((ROOT / "experiments").glob("*.toml")), ids=lambda p: p.stem
)
def test_each_study_runs_and_draws(path, tmp_path):
    results = ivpe_sim.experiment(path, trials=8, workers=1, **QUICKER.get(path.stem, {}))
    assert len(results.cells) == (2 if path.stem in QUICKER else len(cells_of(path))) > 1
    assert results.violated == (path.stem in QUICKER)
    ivpe_sim.report(results, tmp_path / "figure.svg")
    assert b"<svg" in (tmp_path / "figure.svg").read_bytes()


def test_files_are_found_beside_the_spec_and_options_override_it(tmp_path):
    (tmp_path / "mine.py").write_text(COVERING)
    (tmp_path / "f.txt").write_text("1 2 3 4")
    text = 'poly = "f.txt"\r\neta = 2\r\nc = 2\r\nbits = 9\r\nadversary = "mine.py:Mine"\r\n'
    (tmp_path / "s.toml").write_text(text, encoding="utf-16", newline="")
    (cell,) = ivpe_sim.experiment(tmp_path / "s.toml", repetitions=1, exact=True).cells
    assert str(cell.exact) == "7/16"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("trails = 5", "did you mean 'trials'"),
        ("[network]\nlatancy = 1", "did you mean 'latency'"),
        ("latency = 1", r"belongs in the \[network\]"),
        ('adversary = [{name = "lazy", skipp = [1]}]', "did you mean 'skip'"),
        ("adversary = [{skip = 1}]", "needs a name"),
        ("adversary = 5", "must subclass"),
        ("eta = [2, 4, 1]", "from 2 to"),
        ("c = []", "from 1 to"),
        ("d = 4\nrounds = 2", "either d or rounds"),
        ("rounds = 2", "needs eta"),
        ("trials = true", "whole number"),
        ("precision = 2", "between 0 and 1"),
        ('transport = "tcp"\n[network]\nlatency = 1', "memory transport"),
        ("[network]\ncut = 2", "from 0 to 1"),
        ("version = 2", "version '2'"),
        ("a." * 20_000 + "a = 1", "too many dots"),
        ("x = {" + '"a" . ' * 9000 + "a = 1}", "too many dots"),
        ("[" + "a." * 20_000 + "a]", "too many dots"),
        ("rare = true\nexact = true", "either exact or rare"),
        ("rare = true\nprecision = 0.1", "either precision or rare"),
        ("d = ", "not valid TOML.*"),
        ("x = " + "[" * 5000, "not valid TOML"),
        (f"d = {list(range(1, 200))}\neta = {list(range(2, 200))}", "the limit is 10,000"),
        ('title = "Caf\xe9"', "line 1 is not UTF-8"),
    ],
    ids=lambda value: value[:30],
)
def test_the_whole_spec_is_checked_before_anything_runs(tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(text, encoding="latin-1")
    with pytest.raises(InputError, match=cause):
        ivpe_sim.experiment(tmp_path / "s.toml", out=tmp_path / "r.db")
    assert not (tmp_path / "r.db").exists()


VALUES = st.recursive(
    st.sampled_from(
        [
            "0",
            "1",
            "2",
            "4",
            "-1",
            "1.5",
            "nan",
            "1e99",
            "true",
            '""',
            '"3/2"',
            '"x"',
            '"lazy"',
            '"paper"',
            "2020-01-01",
        ]
    ),
    lambda inner: (
        st.lists(inner, max_size=2).map(lambda items: f"[{', '.join(items)}]")
        | st.builds("{{{} = {}}}".format, st.sampled_from(["name", "latency", "cut", "0"]), inner)
    ),
    max_leaves=3,
)


def test_the_fuzzing_can_reach_an_experiment():
    assert cells_in("d = 4")


@pytest.mark.slow
@settings(max_examples=1000)
@given(st.dictionaries(st.sampled_from(list(attrs.fields_dict(Spec))), VALUES, max_size=2))
def test_any_spec_is_an_experiment_or_an_input_error(table):
    text = "\n".join(f"{key} = {value}" for key, value in table.items())
    with contextlib.suppress(InputError):
        assert cells_in(text)


def cells_in(text):
    return prepared(Spec(**{"adversary": "honest"} | specs.parse_spec(text, HERE)))
