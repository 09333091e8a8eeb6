"""The experiment's table shows the answer first, and claims only what the trials showed."""

import pytest
from helpers import SMALL

import ivpe_sim


def lines_of(**settings):
    lines = str(ivpe_sim.experiment(**SMALL | settings)).splitlines()
    assert max(map(len, lines)) <= 80
    return lines


def row(lines, name):
    return next(line for line in lines if line.startswith(f"  {name} "))


def test_false_claims_come_first_and_best_first_with_bars_that_end_at_the_bound():
    names = ["honest", "lie-at-root", "cover-until", "lie-at-level", "adaptive"]
    lines = lines_of(adversary=names, exact=True)
    in_order = sorted(names, key=lambda name: lines.index(row(lines, name)))
    assert in_order == ["adaptive", "cover-until", "lie-at-root", "honest", "lie-at-level"]
    assert [row(lines, name).count("█") for name in in_order] == [16, 6, 0, 0, 0]
    assert row(lines, "adaptive").index("│") == row(lines, "tight bound").index("┐")
    assert not any("interval" in line or "alarm" in line for line in lines)


def test_a_violation_crosses_the_bounds_line():
    lines = lines_of(adversary="adaptive", verifier="never-last-challenge", d=2**10, trials=9000)
    assert row(lines, "adaptive")[row(lines, "tight bound").index("┐")] == "█"
    assert "VIOLATED" in lines[lines.index(row(lines, "adaptive")) + 1]


def test_a_rate_whose_interval_lies_above_the_bound_is_not_called_level_with_it():
    lines = lines_of(adversary="adaptive", verifier="never-last-challenge", trials=300, seed=3)
    assert "looks above" in " ".join(lines)


def test_a_declared_bound_stands_beside_the_usual_two():
    lines = lines_of(adversary="adaptive", verifier="reads-last-round", exact=True)
    bounds = [line.split("bound")[1].split()[0] for line in lines if "┐" in line]
    assert bounds == ["0.9375", "0.6836", "0.5781"]


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"trials": 500}, "brought every cheater below 1/2"),
        ({"trials": 2}, "do not show whether"),
        ({"trials": 500, "verifier": "first-repetition-only"}, "did not bring"),
    ],
)
def test_the_last_sentence_says_what_the_papers_repetitions_did(settings, said):
    assert said in " ".join(lines_of(adversary="adaptive", repetitions=None, **settings))


@pytest.mark.parametrize(
    "settings",
    [
        {"repetitions": 800, "rare": True, "trials": 200},
        {"repetitions": 3000, "trials": 2},
        {"repetitions": 2, "exact": True, "adversary": "adaptive:roots=fixed,at=123456789012"},
        {"trials": 9, "confidence": 0.999999999999},
        {"trials": 99, "field": 5, "x": "random", "adversary": "adaptive:at=1"},
        {"trials": 9, "d": 1},
    ],
    ids=str,
)
def test_odd_results_still_fit_and_show_their_rate(settings):
    assert any("accepted" in line for line in lines_of(**{"adversary": "adaptive"} | settings))
