"""What was released keeps working. These expectations were recorded, and are never to be edited."""

import inspect
import json
import shutil
from pathlib import Path

import observations
import pytest

import ivpe_sim

RELEASES = {
    version: json.loads(Path(__file__).with_name(f"{version}.json").read_text())
    for version in ("0.1.0", "0.2.0")
}


def recorded(section):
    """Run a test on each entry of a section, once for each different value that a release had."""
    cases = {
        json.dumps([name, value]): pytest.param(name, value, id=f"{version}-{name}")
        for version, release in RELEASES.items()
        for name, value in release.get(section, {}).items()
    }
    return pytest.mark.parametrize(("name", "released"), cases.values())


# Users receive these and do not construct them, so only their attributes are promised.
RECEIVED = (
    "ArrayTurn",
    "CellResult",
    "Field",
    "Parameters",
    "Polynomial",
    "Rehearsal",
    "Results",
    "RunResult",
    "Turn",
)
QUERY = "repetitions bits sequential challenges timeout"
RUN = f"{QUERY} d field order eta c adversary verifier transport seed"
EXPERIMENT = (
    "out workers scheduler progress version title seed trials precision confidence false_alarm "
    "exact field poly order d rounds eta c x repetitions bits sequential adversary verifier "
    "transport network timeout batch"
)
KEYWORDS = {"run": RUN, "run_async": RUN, "demo": RUN, "query": QUERY, "query_async": QUERY}
KEYWORDS |= {"experiment": EXPERIMENT, "experiment_async": EXPERIMENT}


@recorded("counts")
def test_a_seed_gives_the_same_counts(name, released):
    assert observations.counts_of(name) == released


@recorded("runs")
def test_a_seed_gives_the_same_run(name, released):
    assert observations.result_of(name).items() >= released.items()


@recorded("signatures")
def test_a_released_call_still_binds(name, released):
    value = observations.public_names()[name]
    if released is None or name.rpartition(".")[2] in RECEIVED:
        assert isinstance(value, type)
        return
    now = observations.signature_of(value)
    by_place = [each[0] for each in released if each[1] != "KEYWORD_ONLY"]
    assert [each[0] for each in now if each[1] != "KEYWORD_ONLY"][: len(by_place)] == by_place
    assert {each[0] for each in now} >= {each[0] for each in released}
    required = [{each[0] for each in listed if not each[2]} for listed in (now, released)]
    assert required[0] <= required[1]


@pytest.mark.parametrize("name", KEYWORDS)
def test_the_released_options_are_still_keywords(name):
    keywords = dict.fromkeys(KEYWORDS[name].split())
    bound = inspect.signature(getattr(ivpe_sim, name)).bind_partial(**keywords)
    assert bound.kwargs == keywords


@recorded("flags")
def test_every_released_flag_remains(name, released):
    assert observations.flags()[name].items() >= released.items()


@recorded("attributes")
def test_every_released_hook_remains(name, released):
    assert set(observations.attributes()[name]) >= set(released)


@pytest.fixture
def stored(tmp_path):
    return shutil.copy(Path(__file__).with_name("0.2.0.db"), tmp_path)


@recorded("exports")
def test_exports_keep_their_keys_and_the_places_of_their_columns(name, released, stored):
    assert observations.exports(stored)[name][: len(released)] == released


def test_stored_trials_open_and_are_played_again_message_for_message(stored):
    """A block that came out differently would be stored as a further cell."""
    counts = RELEASES["0.2.0"]["counts"]
    released = [cell["accepted"] for name in observations.STORED for cell in counts[name]]
    assert [cell.accepted for cell in ivpe_sim.load_results(stored).cells] == released
    for settings in observations.STORED.values():
        ivpe_sim.experiment(**settings, seed=7, workers=1, out=stored)
    assert [cell.accepted for cell in ivpe_sim.load_results(stored).cells] == released


def test_the_documented_attributes_remain():
    result = ivpe_sim.run(d=4, eta=2, c=2, adversary="lie-at-root", seed=1)
    results = ivpe_sim.experiment(d=4, adversary="lazy", trials=1, seed=1)
    parameters, plan = result.parameters, ivpe_sim.plan(4)
    promised = [
        (result, "accepted results parameters repetitions bits round_trips bytes to_json"),
        (result.results[0], "x claim accepted rejection"),
        (result.results[0].rejection, "reason round repetition expected received detail"),
        (results, "cells violated complete seed false_alarm title notes to_csv to_json"),
        (
            results.cells[0],
            "adversary verifier field d shape eta c rounds repetitions sequential x",
        ),
        (
            results.cells[0],
            "sparse transport network seed fingerprint trials accepted false_claims",
        ),
        (results.cells[0], "false_accepted failed caught rate interval confidence predicted exact"),
        (results.cells[0], "tight_bound paper_bound verdict complete round_trips bytes"),
        (plan, "choices paper pays to_json"),
        (ivpe_sim.demo(), "save to_json"),
        (ivpe_sim.polynomial("x"), "field shape digest is_zero without_top"),
        (parameters, "field shape d eta c challenges rounds table_entries tight_bound paper_bound"),
        (parameters, "tight_repetitions paper_repetitions weights round_points"),
        (parameters.field, "order characteristic add sub mul inv pow dot label array random pack"),
    ]
    missing = [
        name for owner, names in promised for name in names.split() if not hasattr(owner, name)
    ]
    assert not missing
