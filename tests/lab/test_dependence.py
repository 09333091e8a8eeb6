"""Intervals and verdicts hold when trials share their fate, and stay as they are when not."""

import numpy as np
import pytest
from helpers import SMALL, one_cell

import ivpe_sim
from ivpe_sim.lab import statistics

P_STAR = 175 / 256


class OneChallengeForAll(ivpe_sim.Verifier):
    """Sound: each point's challenges are still uniform and fresh."""

    def draw_challenges(self):
        return self.coins.draw(self.parameters.challenges, (1, self.lanes[1]))


class OneChallengeInRoundTwo(ivpe_sim.Verifier):
    def draw_challenges(self):
        challenges = super().draw_challenges()
        return challenges[:1] if self.level == 2 else challenges


class Pool(ivpe_sim.Verifier):
    """Sound, but points that are 1,024 places apart get the same challenges."""

    def draw_challenges(self):
        pool = self.coins.draw(self.parameters.challenges, (1024, self.lanes[1]))
        return pool[np.arange(self.lanes[0]) % 1024]


class Mirrored(ivpe_sim.Verifier):
    def draw_challenges(self):
        return self.parameters.challenges - 1 - super().draw_challenges()


class ConstantInRoundOne(ivpe_sim.Verifier):
    def draw_challenges(self):
        return super().draw_challenges() * (self.level > 1)


class SeededAfterRoundOne(ivpe_sim.Verifier):
    def draw_challenges(self):
        coins = ivpe_sim.Coins(self.level) if self.level > 1 else self.coins
        return coins.draw(self.parameters.challenges, self.lanes)


class SeededBySlowClock(ivpe_sim.Verifier):
    exchanges = 0

    def __init__(self, table, points, coins, *rest):
        SeededBySlowClock.exchanges += 1
        super().__init__(table, points, ivpe_sim.Coins(self.exchanges // 20), *rest)


class Covers(ivpe_sim.Strategy):
    def claim(self, turn):
        return turn.true_claim + 1

    def split(self, turn):
        return turn.cover()


class Moody(ivpe_sim.ArrayStrategy):
    """Tells the truth in a whole exchange, one time in `odds`."""

    def __init__(self, odds=2):
        self.odds = odds

    def claim(self, turn):
        return turn.field.add(turn.true_claim, int(turn.rng.integers(self.odds) > 0))


class SetInItsWays(ivpe_sim.ArrayStrategy):
    """Decides in a block's first exchange whether to tell the truth, and keeps to it."""

    error = None

    def claim(self, turn):
        if self.error is None:
            self.error = int(turn.rng.integers(2))
        return turn.field.add(turn.true_claim, self.error)


class DecidesLate(ivpe_sim.ArrayStrategy):
    """Lies in a block's first four exchanges, and then perhaps never again."""

    played, error = 0, 1

    def claim(self, turn):
        self.played += 1
        if self.played == 5:
            self.error = int(turn.rng.integers(2))
        return turn.field.add(turn.true_claim, self.error)


class EachForItself(ivpe_sim.ArrayStrategy):
    def claim(self, turn):
        return turn.field.add(turn.true_claim, turn.rng.integers(2, size=len(turn.x)))


class HangsUp(ivpe_sim.Strategy):
    """A plain strategy can still decide for a whole exchange, in `transmit`."""

    def claim(self, turn):
        HangsUp.last = turn.rng.random()
        return turn.true_claim

    def transmit(self, message, parameters):
        return [message if HangsUp.last < 0.5 else ivpe_sim.HangUp()]


class Spells(ivpe_sim.Strategy):
    """Each trial has its own instance, but the class keeps one mood for each exchange."""

    stream = error = None

    def claim(self, turn):
        if Spells.stream is not turn.rng:
            Spells.stream, Spells.error = turn.rng, turn.rng.randrange(2)
        return turn.true_claim + Spells.error


DEPENDENT = {
    "in a plain strategy's class": ({"adversary": Spells, "trials": 5000}, 1 / 2),
    "a pool of roots": (
        {"verifier": "challenges-from-h", "adversary": "adaptive:roots=random"},
        P_STAR,
    ),
    "shared challenges": ({"verifier": OneChallengeForAll, "adversary": "adaptive"}, P_STAR),
    "shared challenges, rare wins": (
        {
            "verifier": OneChallengeForAll,
            "adversary": "adaptive",
            "repetitions": 20,
            "trials": 10_000,
        },
        P_STAR**20,
    ),
    "one shared round, rare wins": (
        {
            "verifier": OneChallengeInRoundTwo,
            "adversary": "adaptive",
            "repetitions": 30,
            "trials": 3000,
        },
        P_STAR**30,
    ),
    "challenges shared at a distance": (
        {"verifier": Pool, "adversary": "adaptive", "trials": 45_000},
        P_STAR,
    ),
    "one choice an exchange": ({"adversary": Moody}, 1 / 2),
    "a rare choice": ({"adversary": Moody(20)}, 1 / 20),
    "one choice a block": ({"adversary": SetInItsWays}, 1 / 2),
    "one choice a block, unbatched": (
        {"adversary": SetInItsWays, "batch": 1, "trials": 200},
        1 / 2,
    ),
    "a late choice": ({"adversary": DecidesLate, "trials": 21_504}, 1 / 4),
    "in transmit": ({"adversary": HangsUp, "trials": 100}, 1 / 2),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DEPENDENT)
def test_dependent_trials_get_a_wider_interval_that_holds(name, tmp_path):
    settings, truth = DEPENDENT[name]
    results = ivpe_sim.experiment(**SMALL | {"trials": 30_000} | settings, out=tmp_path / "r.db")
    (cell,) = results.cells
    assert cell.effective_trials < cell.trials / 5
    assert cell.interval[0] <= truth <= cell.interval[1]
    assert cell.verdict == "within"
    assert "not independent" in " ".join(results.notes)
    assert ivpe_sim.load_results(tmp_path / "r.db").cells == (cell,)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"adversary": "adaptive:roots=random"},
        {"adversary": EachForItself},
        {"adversary": "adaptive", "verifier": Mirrored},
        {"adversary": "adaptive", "verifier": "fiat-shamir", "x": "random"},
        {"adversary": "adaptive", "verifier": ConstantInRoundOne},
        {"adversary": Covers, "verifier": "shared-challenge"},
    ],
    ids=["ours", "a user's strategy", "a user's verifier", "hashes", "a constant", "plain"],
)
def test_independent_trials_keep_the_binomial_interval(settings):
    cell = one_cell(**settings, trials=5000)
    assert cell.effective_trials == 5000
    assert cell.interval == statistics.interval(cell.accepted, 5000, 1 - 0.99)
    assert cell.verdict == "within"


@pytest.mark.parametrize(
    ("settings", "worth"),
    [
        ({"verifier": "same-seed", "batch": 4}, 4),
        ({"verifier": "same-seed", "batch": 1, "trials": 50}, 1),
        ({"verifier": "same-seed", "batch": 64, "x": "random"}, 64),
        ({"verifier": "same-seed", "batch": 64, "adversary": "adaptive:roots=random"}, 64),
        ({"verifier": SeededAfterRoundOne, "batch": 16}, 16),
        ({"verifier": SeededBySlowClock, "batch": 4, "trials": 100}, 4),
        ({"verifier": "fiat-shamir"}, 1),
        ({"verifier": "fiat-shamir", "adversary": Covers}, 1),
        ({"verifier": "fiat-shamir", "trials": None, "precision": 0.001}, 1),
    ],
    ids=str,
)
def test_trials_that_repeat_one_another_count_once(settings, worth, tmp_path):
    settings = {"adversary": "adaptive", "trials": 1024, "out": tmp_path / "r.db"} | settings
    cell = one_cell(**settings)
    assert worth / 4 <= cell.effective_trials <= worth
    assert cell.interval[0] < P_STAR < cell.interval[1]
    assert ivpe_sim.load_results(settings["out"]).cells == (cell,)


def test_a_cheater_that_learns_repeated_challenges_still_shows_the_flaw():
    cell = one_cell(adversary="coin-predictor", verifier="same-seed", trials=5000)
    assert cell.verdict == "violated"


def test_a_cell_too_small_for_a_pilot_assumes_the_worst():
    cell = one_cell(adversary=Moody, trials=20)
    assert cell.accepted in (0, 20)
    assert cell.effective_trials == 1
    assert np.diff(cell.interval) > 0.99


@pytest.mark.slow
def test_a_precision_is_reached_in_effective_trials():
    cell = one_cell(adversary=Moody, precision=0.2, batch=64)
    assert cell.trials > 64 * 50
    assert max(cell.rate - cell.interval[0], cell.interval[1] - cell.rate) <= 0.2
