"""The narration of demos and replays."""

import math
import re
from fractions import Fraction

import pytest
from helpers import ROOT, one_cell

import ivpe_sim
from ivpe_sim import InputError
from ivpe_sim.cli.main import exit_status
from ivpe_sim.plugins.gallery import GALLERY
from ivpe_sim.plugins.library import every_strategy
from ivpe_sim.teach.notation import chance
from ivpe_sim.teach.terminal import wrapped

MISSING_STEPS = {
    "no-table-check": "no look-up exposed it",
    "skipped-sum-check": "did not notice",
    "x-not-reset": "my own y",
}


def words(text):
    return " ".join(re.sub(r"\w* [│┊]", " ", str(text)).split())


def titles(text):
    return re.findall(r"^── (.*?) ─", str(text), re.M)


def told(*arguments, **settings):
    return words(ivpe_sim.demo(*arguments, **settings))


def ending(**settings):
    return told(**settings).rpartition("The verdict")[2]


def chances(text):
    """Every chance that is stated, in order."""
    found = re.findall(r"(?:chance|at most|allows|which is) (\d+(?:/\d+)?)[.,]", text)
    return [Fraction(each) for each in found]


def assert_short_and_narrow(demo):
    lines = (narration := str(demo)).splitlines()
    assert max(map(len, lines)) <= 80
    assert len(lines) < 300
    assert titles(narration)[-1] == "The verdict"


@pytest.mark.parametrize(
    ("settings", "modulus", "count"),
    [
        ({}, 17, 8),
        ({"poly": "3x^2-x+1"}, 2**31 - 1, 8),
        ({"d": 9, "eta": 3, "field": 97, "repetitions": 3, "adversary": "random-lie"}, 97, 12),
    ],
    ids=str,
)
def test_every_sum_on_the_blackboard_is_right(settings, modulus, count):
    sums = re.findall(r": ([-\d·+() ]+) = (-?\d+) \(mod ", told(**settings).replace("−", "-"))
    assert len(sums) == count
    for terms, total in sums:
        products = terms.replace(" - ", " + -").split(" + ")
        found = sum(math.prod(int(n.strip("()")) for n in each.split("·")) for each in products)
        assert (found - int(total)) % modulus == 0


def test_the_piles_and_the_mixes_are_right():
    said = told()
    assert "f₀(z) = 8 + 5z f₁(z) = 3 + 6z" in said
    assert "f(x) = f₀(x²) + x·f₁(x²)" in said
    assert "b = 2: −1·f₀ + 2·f₁ = 15 + 7z" in said
    curved = told(d=9, eta=3, field=17)
    assert "f(x) = f₀(x³) + x·f₁(x³) + x²·f₂(x³)" in curved
    assert "Z₀(b) = (1 − b)(1 − b/2)" in curved
    assert "b = 3: 1·f₀ − 3·f₁ + 3·f₂" in curved


def test_the_lessons_numbers_are_the_usual_demos():
    lesson = (ROOT / "docs/lesson.md").read_text("utf-8")
    printed = [
        re.findall(r"\d+", row) for row in re.findall(r"^\| first `b = \d`(.*)", lesson, re.M)
    ]
    assert printed == [row.split() for row in re.findall(r"0\.\.3\) =(.*)", str(ivpe_sim.demo()))]
    assert len(printed) == 4
    assert ivpe_sim.plan(4, eta=2, c=2, bits=20).choices[0].repetitions == 17


def test_the_usual_demo_goes_on_to_a_liar_and_ends_with_the_bound_and_the_way_to_step():
    shown = ivpe_sim.demo()
    assert titles(shown).count("The verdict") == 2
    assert (shown.to_json()["claim"], shown.to_json()["truth"]) == ("15", "14")
    assert chances(ending()) == [Fraction(7, 16)]
    assert "--step" in " ".join(str(shown).splitlines()[-3:])


@pytest.mark.parametrize(
    ("field", "expected"),
    [
        ("2^8", "so 3 stands for t + 1"),
        ("2^8:0x11b", "t⁸ becomes 1 + t + t³ + t⁴."),
        ("3^2", "as integers do: 2 + 1 = 0, and in a product t² becomes 1 + t."),
    ],
)
def test_labels_are_explained_in_an_extension_field(field, expected):
    said = told(field=field)
    assert expected in said
    assert "mod " not in said


@pytest.mark.parametrize("field", [None, 17, "bn254"])
def test_small_negative_numbers_keep_their_sign(field):
    said = told("3x^2-x+1", field=field)
    assert "f(x) = 1 − x + 3x²" in said
    assert "Accepted: f(2) = 11" in said
    assert "h(0, 0..3) = 1 3 5 7" in said
    assert not re.search(r"\d{4}", said.partition("stands for")[2])


@pytest.mark.parametrize("challenges", [(1, 0), (3, 1), (3, 2)])
def test_a_lie_escapes_exactly_on_the_challenge_that_was_announced(challenges):
    shown = ivpe_sim.demo(adversary="adaptive", challenges=challenges)
    rounds = re.split(r"── (?:Round|The verdict)", words(shown))[1:-1]
    assert "e(b) = 1 − b" in rounds[0]
    for said, b in zip(rounds, challenges, strict=True):
        assert ("escaped" in said) == (f"zero at b = {b}" in said) == (b == 1)
    assert ("got through" in str(shown)) == shown.to_json()["accepted"] == (1 in challenges)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"adversary": "lie-at-root"}, "round 1 the values did not add up"),
        ({"adversary": "adaptive", "challenges": (3, 1)}, "round 2 the challenge b = 1"),
        ({"adversary": "adaptive", "challenges": (3, 2)}, "table exposed"),
    ],
    ids=str,
)
def test_the_verdict_gives_the_reason(settings, reason):
    assert reason in ending(**settings)


def test_repetitions_are_told_in_the_order_of_their_messages():
    together = ivpe_sim.demo(adversary="honest", repetitions=2)
    first, second = ([r["challenge"] for r in each] for each in together.to_json()["repetitions"])
    drawn = re.findall(r"I draw b = ([\d, ]+)", words(together))
    assert drawn == [f"{a}, {b}" for a, b in zip(first, second, strict=True)]
    in_turn = ivpe_sim.demo(adversary="honest", repetitions=2, sequential=True)
    drawn = re.findall(r"I draw b = ([\d, ]+)", words(in_turn))
    assert drawn == [str(r["challenge"]) for each in in_turn.to_json()["repetitions"] for r in each]
    assert re.findall(r"I draw b|h\(\d, \d\)", words(in_turn))[2].startswith("h(")


def test_only_the_audience_hears_the_truth():
    lines = str(ivpe_sim.demo(adversary="adaptive")).partition("The claim")[2].splitlines()
    secrets = [line for line in lines if re.search(r"\b(truth|true|lie|adaptive)\b", line)]
    assert secrets
    assert all("┊" in line for line in secrets)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"adversary": name}
        for name in [
            *every_strategy(),
            "optimal",
            "grinder",
            "rule-breaker:fault=garbage",
            "rule-breaker:fault=silence",
            "rule-breaker:fault=no-claim",
            "rule-breaker:fault=no-values",
            "rule-breaker:fault=wrong-type",
        ]
    ]
    + [
        {"d": "2^60", "eta": 2, "c": 2},
        {"d": 4096, "field": "bls12-381", "bits": 40},
        {"poly": "7"},
        {"poly": "7", "repetitions": 3, "sequential": True},
        {"poly": "0*x"},
        {"poly": "x1*x2^3+7", "field": "2^8"},
        {"poly": "x2^2+1"},
        {"field": 3},
    ],
    ids=str,
)
def test_every_kind_of_example_is_short_and_fits_80_columns(settings):
    assert_short_and_narrow(ivpe_sim.demo(**settings))


@pytest.mark.slow
@pytest.mark.parametrize("name", GALLERY)
def test_each_flawed_verifier_is_shown_giving_a_wrong_verdict(name):
    # Solving the game for the odds is slow in a larger field.
    shown = ivpe_sim.demo(verifier=name, field=5 if name in ("same-seed", "fiat-shamir") else None)
    assert_short_and_narrow(shown)
    result = shown.to_json()
    assert result["accepted"] != (result["claim"] == result["truth"])
    if missing_step := MISSING_STEPS.get(name):
        assert missing_step in words(shown)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("verifier", "field", "best", "allowed"),
    [
        ("no-table-check", 5, "1", "7/16"),
        ("reused-challenge", 5, "1", "7/16"),
        ("challenges-from-h", 5, "3/4", "7/16"),
        ("never-last-challenge", 5, "5/9", "7/16"),
        ("fiat-shamir", 5, "1", "7/16"),
        ("same-seed", 5, "1", "7/16"),
        ("any-repetition", None, "65/81", "25/81"),  # 1 − (4/9)², in the tiny example
    ],
)
def test_the_best_attack_on_a_flawed_verifier_is_shown_with_its_odds(
    verifier, field, best, allowed
):
    said = ending(adversary="optimal", verifier=verifier, field=field)
    assert "got through" in said
    assert verifier in said
    assert chances(said) == [Fraction(best), Fraction(allowed)]


@pytest.mark.slow
def test_a_game_too_large_to_solve_gives_only_the_chances_that_were_counted():
    large = ending(verifier="no-table-check", d=4096, eta=4, c=2)
    assert "not known" in large
    assert chances(large) == []
    # Three chances of 7/16 each.
    assert chances(ending(verifier="any-repetition"))[0] == 1 - Fraction(9, 16) ** 3
    for name in "no-table-check", "skipped-sum-check":
        assert chances(ending(verifier=name, field=97)) == [1, Fraction(7, 16)]


@pytest.mark.slow
def test_accepted_truths_do_not_count_as_a_cheaters_wins():
    said = ending(verifier="x-not-reset", adversary="adaptive", field=97, repetitions=1)
    assert chances(said) == [Fraction(7, 16)]


@pytest.mark.slow
def test_a_sound_variant_is_told_with_its_own_check_and_bound():
    shown = ivpe_sim.demo(verifier="reads-last-round", field=7, challenges=(2, 1))
    assert "flaw" not in str(shown)
    assert not shown.to_json()["accepted"]  # The paper's verifier is fooled by these challenges.
    liar = words(shown).rpartition("Round 2")[2]
    sent = shown.to_json()["repetitions"][0][1]["values"][0]
    truth = re.search(r"true values are (\d)", liar)[1]
    assert f"{truth}, not {sent} ✗" in liar
    assert "zero at" not in liar
    assert chances(liar) == [Fraction(1, 4), Fraction(7, 16), Fraction(1, 4)]
    assert "refutes" not in liar


@pytest.mark.slow
def test_a_stated_bound_that_a_cheater_beats_is_called_refuted():
    class Hopeful(ivpe_sim.Verifier):
        @classmethod
        def soundness_bound(cls, parameters, repetitions):
            return Fraction(1, 3)

    said = ending(verifier=Hopeful, field=5)
    assert chances(said) == [Fraction(1, 3), Fraction(7, 16), Fraction(7, 16)]
    assert "refutes" in said


@pytest.mark.slow
def test_the_grinding_that_is_shown_is_what_the_hashing_verifier_would_answer():
    shown = ivpe_sim.demo(verifier="fiat-shamir")
    tries = re.findall(r"\((\d+), (\d+)\) escapes at b = (\d); .*? (\d) ([✓✗])", words(shown))
    assert [mark for *_, mark in tries] == ["✗", "✗", "✗", "✓"]
    assert list(tries[-1][:2]) == shown.to_json()["repetitions"][0][0]["values"]
    for first, second, root, drawn, mark in tries:

        class Sends(ivpe_sim.Strategy):
            values = int(first), int(second)

            def claim(self, turn):
                return 15

            def split(self, turn):
                return self.values

        played = ivpe_sim.demo(adversary=Sends, verifier="fiat-shamir").to_json()
        assert played["repetitions"][0][0]["challenge"] == int(drawn)
        assert (root == drawn) == (mark == "✓")


@pytest.mark.parametrize("d", ["2^63", "2^40"])
def test_a_setting_too_large_for_memory_is_refused(d):
    with pytest.raises(InputError, match="GiB"):
        ivpe_sim.demo(d=d, eta=2, c=2, repetitions=2**20)


@pytest.mark.parametrize(
    ("once", "repetitions", "expected"),
    [
        (Fraction(7, 16), 2, "49/256"),
        (Fraction(7, 16), 5, "about 0.0160"),
        (Fraction(1, 2), 2000, "about 2^-2000"),
        (1 - Fraction(1, 2**60), 1, "about 1 − 8.7e-19"),
        (Fraction(1), 99, "1"),
    ],
)
def test_a_chance_is_never_rounded_to_never_or_always(once, repetitions, expected):
    assert chance(once, repetitions) == expected


def test_with_several_variables_it_says_where_each_is_evaluated():
    said = told("x1*x2 + 3", (2, 5), field=17, adversary="honest")
    assert re.search(r"y = x1 = 2\..*? y² = 4, x2 = 5 .*? v₀ = 3, v₁ = 5 .* y = x2 = 5", said)


def test_with_several_variables_the_piles_are_polynomials():
    said = told("x1^2*x2 + 4x1*x2^2 + 2x1 + 5", field=17, adversary="honest")
    assert "f₀(z, x2) = 5 + z·x2 f₁(z, x2) = 2 + 4x2²" in said
    assert "f(x1, x2) = f₀(x1², x2) + x1·f₁(x1², x2)" in said
    assert "f₀(x1, z) = 1 + z f₁(x1, z) = 0" in told("x2^2 + 1", adversary="honest")


def test_a_lucky_escape_is_not_called_completeness():
    said = told(d=8, field=17, adversary="lie-at-level", challenges=(0, 1, 0))
    assert "Accepted" in said
    assert "completeness" not in said


def test_a_short_formula_stays_on_one_line():
    for formula in "(1 − b, b)", "p* = 1 − (1 − 1/4)²,", "(mod 17) ✓":
        assert wrapped(f"{'.' * 72} {formula}")[1] == formula


@pytest.mark.slow
def test_a_replay_says_how_its_coins_and_its_point_came_about(tmp_path):
    def replayed(name, **settings):
        one_cell(adversary="adaptive", trials=300, out=tmp_path / name, **settings)
        return words(ivpe_sim.replay(tmp_path / name, first_lie=True))

    plain = replayed("plain.db")
    assert "tilted" not in plain
    assert "fresh point" not in plain
    assert "tilted" in replayed("rare.db", rare=True, repetitions=40)
    assert "fresh point" in replayed("random.db", x="random")


@pytest.mark.slow
def test_piped_output_has_no_colour_and_survives_an_ascii_terminal(ivpe, monkeypatch, capfd):
    assert exit_status(["demo"]) == 0
    assert capfd.readouterr().out == f"{ivpe_sim.demo()}\n"
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    spelt = ivpe("demo --poly x^12-1 --adversary adaptive").stdout
    assert "f(x) = -1 + x^12" in spelt
    assert "f(x) = f0(x^2) + x*f1(x^2)" in spelt
    assert "\x1b" not in spelt
    assert "?" not in spelt.replace("What is f(2)?", "")
