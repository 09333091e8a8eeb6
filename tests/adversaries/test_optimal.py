"""The best cheater, and exact counts against any verifier."""

from fractions import Fraction

import numpy as np
import pytest
import variants
from helpers import one_cell

import ivpe_sim
from adversaries._exhaustive import _Search
from ivpe_sim import InputError
from ivpe_sim.lab import methods

TINY = {"poly": [1, 2, 3, 4], "field": 5, "x": 2, "eta": 2, "c": 2, "repetitions": 1}
TINIER = TINY | {"field": 3, "c": "3/2"}


def results(**settings):
    usual = TINY | {"adversary": "optimal", "exact": True, "seed": 1, "workers": 1}
    return ivpe_sim.experiment(**usual | settings)


def exactly(**settings):
    (cell,) = results(**settings).cells
    assert cell.false_claims == cell.trials
    return cell.exact


def by_name(value):
    return getattr(value, "__name__", None)


@pytest.mark.slow
@pytest.mark.parametrize(
    "setting",
    [
        {"field": 17},
        {"poly": [3]},
        {"x": 0},
        {"c": "5/2", "x": 3},
        {"poly": "x1*x2 + 1", "x": "2,3"},
        {"poly": [1, 2, 0, 1, 2, 2, 0, 1], "field": 3, "c": "3/2"},
        {"poly": [1, 2, 3, 0, 1, 2, 3, 1, 1], "field": "2^2", "eta": 3, "c": "4/3"},
        TINIER | {"repetitions": 2},
        TINIER | {"repetitions": 2, "sequential": True},
    ],
    ids=str,
)
def test_no_prover_beats_the_tight_bound(setting):
    (cell,) = results(**setting).cells
    q = Fraction(cell.eta - 1) / (cell.c * cell.eta)
    assert cell.exact == (1 - (1 - q) ** cell.rounds) ** cell.repetitions
    assert (cell.false_claims, cell.verdict) == (cell.trials, "within")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("verifier", "setting", "error"),
    [
        ("never-last-challenge", TINY, "5/9"),
        ("challenges-from-h", TINY, "3/4"),
        ("reused-challenge", TINY, "1"),
        ("no-table-check", TINY, "1"),
        ("skipped-sum-check:round=1", TINY, "1"),
        ("same-seed", TINY, "1"),
        ("fiat-shamir", TINY, "1"),
        ("modulo-bias", TINIER | {"poly": [1, 2]}, "86/256"),
        ("first-repetition-only", TINIER | {"repetitions": 2}, "5/9"),
        ("one-repetition-short", TINIER | {"repetitions": 2}, "5/9"),
        ("shared-challenge", TINIER | {"repetitions": 2}, "5/9"),
        ("x-not-reset", {"repetitions": 2, "sequential": True}, "7/16"),
        ("any-repetition", TINIER | {"repetitions": 2}, "65/81"),
    ],
)
def test_the_error_of_each_flawed_verifier(verifier, setting, error):
    assert exactly(verifier=verifier, **setting) == Fraction(error)


class EitherOfTwoOnOneCoin(ivpe_sim.Verifier):
    def draw_challenges(self):
        return self.coins.draw(self.parameters.challenges, (len(self.points), 1))

    def decide(self):
        return self.passing.any(axis=1)


@pytest.mark.slow
def test_the_best_play_may_tie_the_repetitions_together():
    """Two lies that aim at different challenges escape twice as often as two that aim alike."""
    setting = {"verifier": EitherOfTwoOnOneCoin, "poly": [1, 2], "repetitions": 2}
    assert exactly(**setting, adversary="adaptive") == Fraction(1, 4)
    assert exactly(**setting) == Fraction(1, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("verifier", "setting", "error"),
    [
        (variants.DrawsAhead, {"field": 17}, "7/16"),
        (variants.OneDrawForAllPoints, {"field": 17}, "7/16"),
        (variants.Rewritten, {"field": 7}, "7/16"),
        (variants.RejectsTheWholeBatch, TINIER, "5/9"),
        (variants.NeverTwice, TINIER, "2/3"),
        (variants.BoundFollowsTheCoins, {"x": 0}, "11/24"),
        (variants.RedrawsZeroOnce, TINIER, "56/81"),
        (variants.SkipsOneSumCheckInSecret, TINIER, "2/3"),
        (variants.OpensToAPassword, {}, "1"),
        (variants.TrustsAClaimOfZero, {"field": 7, "x": 3, "c": 3}, "1"),
        (variants.BansAValue, {"field": 7, "x": 3, "c": 3}, "11/36"),
    ],
    ids=by_name,
)
def test_the_error_of_users_verifiers(verifier, setting, error, monkeypatch):
    # These have no randomness of their own, so the search for it is kept short.
    monkeypatch.setattr(methods, "_EXCHANGES_REPEATED", 0)
    found = results(verifier=verifier, **setting)
    assert found.cells[0].exact == Fraction(error)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("verifier", "repetitions", "rate"),
    [
        (variants.DrawsTransposed, 3, "7/16"),
        (variants.DrawsBits, 3, "7/16"),
        ("variants:Modulo:bound=6", 2, "5/9"),
        (variants.AcceptsIfAnyPointPasses, 1, "7/16"),
    ],
    ids=by_name,
)
def test_exact_rates_of_another_strategy(verifier, repetitions, rate):
    found = exactly(verifier=verifier, adversary="adaptive", repetitions=repetitions)
    assert found == Fraction(rate) ** repetitions


@pytest.mark.parametrize(
    ("verifier", "setting", "why"),
    [
        (variants.RejectionSampling, {}, "no fixed list of coins"),
        (variants.SystemCoins, {}, "randomness or memory of its own"),
        (variants.SeededOnce, {}, "randomness or memory of its own"),
        (variants.SometimesSkipsTheTable, {}, "random"),
        (variants.HashesTheWholeMessage, {}, "from elsewhere than its coins"),
        (variants.DrawsFlat, {"repetitions": 5}, "needs its own exchange"),
        (variants.AvoidsAllZeros, {"repetitions": 5}, "needs its own exchange"),
        ("modulo-bias", {"repetitions": 2}, "256^4 ways for the coins to fall are too many"),
    ],
    ids=by_name,
)
def test_where_coins_cannot_be_listed_it_samples_and_says_why(verifier, setting, why):
    found = results(verifier=verifier, adversary="adaptive", trials=20, **setting)
    assert (found.cells[0].exact, found.cells[0].trials) == (None, 20)
    (note,) = [note for note in found.notes if note.startswith("Sampled, not exact")]
    assert why in note


@pytest.mark.parametrize(
    ("verifier", "setting", "why"),
    [
        (variants.RejectionSampling, {}, "no fixed list of coins"),
        (variants.SystemCoins, {}, "randomness or memory of its own"),
        (variants.OpensToZeros, {"field": 17}, "times too large"),
        (variants.RevealsTheFirstChallenge, {}, "each split, and only a split, with one challenge"),
        (variants.SeedsAGenerator, {}, "times too large"),
    ],
    ids=by_name,
)
def test_a_game_that_cannot_be_solved_is_refused(verifier, setting, why):
    with pytest.raises(InputError, match=why):
        results(verifier=verifier, **setting)


def test_points_that_turn_out_to_interact_end_a_game_that_is_too_large_without_sharing():
    with pytest.raises(ivpe_sim.IvpeError, match=r"^optimal: .* times too large; try --field"):
        results(verifier=variants.TrustsAClaimOfZero, field=17, x=3)


class SendsTwelves(ivpe_sim.ArrayStrategy):
    """Claims the truth, but after half of the first challenges sends a value that is banned."""

    def split(self, turn):
        values = turn.true_values
        if turn.level == 2:
            values[..., 1] = np.where(turn.challenges[0] < 2, 12, values[..., 1])
        return turn.cover(values)


class BansTwelve(ivpe_sim.Verifier):
    def check_sum(self, values):
        super().check_sum(values)
        self.require("sum-check", np.full(self.lanes, (values == 12).any()), np.zeros(self.lanes))


@pytest.mark.slow
def test_a_count_is_not_exact_if_its_own_trials_affect_one_another():
    setting = {"field": "mersenne31", "repetitions": 3, "trials": 20}
    found = results(verifier=BansTwelve, adversary=SendsTwelves, **setting)
    assert found.cells[0].exact is None
    assert "when other points share its exchange" in " ".join(found.notes)


def test_a_sweep_solves_each_game_once(monkeypatch):
    solve, solved = _Search.solve, []
    monkeypatch.setattr(_Search, "solve", lambda game: solved.append(game) or solve(game))
    assert len(results(verifier=["real", "reused-challenge"]).cells) == len(solved) == 2


@pytest.mark.parametrize(
    "setting",
    [
        {"poly": None, "d": "2^40", "field": None},
        {"field": 17, "repetitions": 14},
        {"repetitions": 1000},
        {"verifier": "any-repetition", "field": 7, "repetitions": 2},
    ],
    ids=str,
)
def test_a_game_that_is_too_large_is_refused_and_told_by_how_much(setting):
    with pytest.raises(InputError, match=r"\d times too large"):
        results(**setting)


def test_the_setting_that_a_refusal_suggests_fits():
    with pytest.raises(InputError) as refusal:
        results(verifier="any-repetition", field=7, repetitions=2)
    words = str(refusal.value).partition("try ")[2].replace("--", "").split()
    suggested = dict(zip(words[::2], words[1::2], strict=True))
    assert exactly(verifier="any-repetition", poly=None, **suggested) == Fraction(7, 16)


def test_the_papers_repetitions_are_left_out_if_they_were_not_asked_for():
    found = results(verifier="no-table-check", repetitions=None, exact=False, trials=100)
    assert [cell.repetitions for cell in found.cells] == [1]
    assert "Left out the paper's m = 4 for optimal" in found.notes[0]


def test_it_solves_a_game_for_each_point():
    setting = TINY | {"adversary": "optimal", "verifier": "reused-challenge", "seed": 1}
    outcome = ivpe_sim.run(**setting | {"x": [2, 3, 4, 2]})
    assert outcome.accepted
    assert all(each.claim != ivpe_sim.run(**TINY | {"x": each.x}).value for each in outcome.results)
    cell = one_cell(**setting | {"d": None, "x": "random", "trials": 2000})
    # At x = 1 alone, no error that passes the sum check vanishes at one of the four challenges.
    assert cell.interval[0] < 15 / 16 < cell.interval[1]


def test_a_stored_attack_can_be_watched(tmp_path):
    results(verifier="never-last-challenge", out=tmp_path / "best.db")
    told = ivpe_sim.replay(tmp_path / "best.db", first_lie=True).to_json()
    assert told["accepted"]
    assert told["claim"] != told["truth"]
