"""Estimates of rates too small to count, which must not flatter a flawed verifier."""

import numpy as np
import pytest
from helpers import SMALL, one_cell

import ivpe_sim
from ivpe_sim import InputError
from ivpe_sim.lab.rare_events import WeightedVerdicts

EXAMPLE = {"d": 256, "eta": 4, "c": 2, "rare": True, "adversary": "adaptive"}
P_STAR = 1 - (5 / 8) ** 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"repetitions": 168},
        {"repetitions": 536},
        {"repetitions": 12, "sequential": True, "field": "2^8"},
        {"repetitions": 40, "adversary": "cover-until:level=2"},
        {"repetitions": 40, "adversary": "adaptive:roots=random", "x": "random"},
        {"repetitions": 40, "adversary": "lazy", "d": 4**20, "c": 50},
    ],
    ids=str,
)
def test_the_estimate_meets_the_prediction(settings):
    cell = one_cell(**EXAMPLE | settings, trials=2500, confidence=0.9999)
    assert cell.estimate
    assert cell.conclusive
    assert cell.verdict == "within"
    assert cell.interval[0] <= cell.predicted <= cell.interval[1]
    assert cell.rate == pytest.approx(cell.predicted, rel=0.15, abs=0)


class QuitsHalfTheTime(ivpe_sim.ArrayStrategy):
    def claim(self, turn):
        self.quits = turn.rng.integers(2, size=(len(turn.x), 1, 1))
        return turn.field.add(turn.true_claim, 1)

    def split(self, turn):
        return np.where(self.quits * (turn.level > 1), turn.true_values, turn.cover())


class LosesItsAim(QuitsHalfTheTime):
    """After round 2 it passes the sum checks, but with errors that no challenge cancels."""

    def split(self, turn):
        lost = (turn.claim != turn.true_claim)[..., None] * (turn.level > 2)
        noise = turn.field.random(turn.rng, turn.true_values.shape)
        return turn.cover(np.where(lost, noise, turn.true_values))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("adversary", "truth"),
    [
        (QuitsHalfTheTime, (P_STAR**100 + (3 / 8) ** 100) / 2),
        (LosesItsAim, (1 - (5 / 8) ** 2) ** 100),
        ("cover-until:level=1,repetition=3", 3 / 8 * P_STAR**99),
    ],
)
def test_the_tilt_lasts_as_long_as_some_lie_can_escape(adversary, truth):
    cell = one_cell(**EXAMPLE | {"adversary": adversary}, repetitions=100, trials=3000)
    assert truth / 2 < cell.interval[0] < truth < cell.interval[1]
    assert cell.rate == pytest.approx(truth, rel=0.3, abs=0)


class SeldomTries(ivpe_sim.ArrayStrategy):
    """Plays the best attack in one trial of 200, and otherwise gives up after round 1."""

    def claim(self, turn):
        self.tries = turn.rng.random((len(turn.x), 1, 1)) < 1 / 200
        return turn.field.add(turn.true_claim, 1)

    def split(self, turn):
        return np.where(self.tries | (turn.level == 1), turn.cover(), turn.true_values)


@pytest.mark.parametrize("seed", range(3))
def test_the_upper_limit_holds_for_a_strategy_that_seldom_plays_its_best(seed):
    cell = one_cell(**EXAMPLE | {"adversary": SeldomTries}, repetitions=40, trials=200, seed=seed)
    assert cell.interval[0] <= P_STAR**40 / 200 <= cell.interval[1]
    assert not cell.conclusive


class HeedsSixty(ivpe_sim.Verifier):
    def decide(self):
        return self.passing[:, :60].all(axis=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("verifier", "truth"),
    [
        ("one-repetition-short", P_STAR**167),
        ("first-repetition-only", P_STAR),
        ("never-last-challenge", (1 - (4 / 7) ** 4) ** 168),
        (HeedsSixty, P_STAR**60),
    ],
)
def test_a_flawed_verifier_shows_its_true_rate(verifier, truth):
    cell = one_cell(**EXAMPLE, repetitions=168, verifier=verifier, trials=12_000, confidence=0.9999)
    assert cell.verdict == "violated"
    assert cell.interval[0] <= truth <= cell.interval[1]
    assert cell.rate == pytest.approx(truth, rel=0.5 if verifier is HeedsSixty else 0.1, abs=0)


class DrawsAhead(ivpe_sim.Verifier):
    def draw_challenges(self):
        if self.level == 1:
            self.drawn = self.coins.draw(8, (self.parameters.rounds, *self.lanes))
        return self.drawn[self.level - 1]


class SwapsPoints(ivpe_sim.Verifier):
    def draw_challenges(self):
        return super().draw_challenges()[::-1]


class SpotChecks(ivpe_sim.Verifier):
    def check_table(self):
        if self.coins.draw(300, (1,))[0]:
            super().check_table()


@pytest.mark.parametrize(
    "verifier", ["shared-challenge", "same-seed", DrawsAhead, SwapsPoints, SpotChecks]
)
def test_coins_that_cannot_be_tilted_are_counted_plainly(verifier):
    results = ivpe_sim.experiment(
        **SMALL | EXAMPLE | {"repetitions": 5}, verifier=verifier, trials=20
    )
    assert not results.cells[0].estimate
    assert "Counted with fair coins: the verifier" in " ".join(results.notes)


def test_an_estimate_that_the_tilt_misses_has_a_wide_interval():
    class SkipsAfterZero(ivpe_sim.Verifier):
        def check_table(self):
            entries = self.table.look_up(self.challenges, self.lanes)
            self.require(
                "table-check", entries, np.where(self.challenges[-1], self.standing, entries)
            )

    settings = SMALL | {"repetitions": 234, "adversary": "adaptive", "verifier": SkipsAfterZero}
    results = ivpe_sim.experiment(**settings, rare=True, trials=1000)
    (cell,) = results.cells
    assert cell.interval[0] < (1 - 0.75**3 / 2) ** 234 < cell.interval[1]


def test_the_honest_prover_and_a_hopeless_liar():
    settings = SMALL | EXAMPLE | {"adversary": ["honest", "random-lie"], "repetitions": 168}
    results = ivpe_sim.experiment(**settings, trials=100)
    assert [(cell.rate, cell.conclusive) for cell in results.cells] == [(1, True), (0, False)]
    assert "~" in str(results)
    with pytest.raises(InputError, match=r"reaches 2\^-1000"):
        one_cell(**EXAMPLE, repetitions=5000)


@pytest.mark.slow
def test_estimates_resume_run_on_workers_and_replay(tmp_path):
    settings, out = EXAMPLE | {"repetitions": 40}, tmp_path / "r.db"
    one_cell(**settings, trials=1100, out=out)
    cell = one_cell(**settings, trials=3000, out=out)
    assert cell == one_cell(**settings, trials=3000, workers=2)
    assert ivpe_sim.load_results(out).cells == (cell,)
    assert ivpe_sim.replay(out, first_lie=True).to_json()["accepted"]


def test_the_lower_limit_holds_even_for_wild_weights():
    # One trial in 200 carries half of the mean.
    rng, places, chances = np.random.default_rng(1), [0, 53], [0.5, 0.005, 0.495]
    mean, too_high = 0.5 + 0.005 * 2 ** (53 / 8), 0
    for drawn in rng.multinomial(300, chances, size=200):
        verdicts = WeightedVerdicts(
            {k: int(n) for k, n in zip(places, drawn, strict=False) if n}, 300
        )
        too_high += (low := verdicts.interval(0.2, representative=False)[0]) > mean
        assert low > 0.3
        assert verdicts.exceeds(0.9 * low, 0.1)
    assert too_high <= 20


def test_the_upper_limit_holds_even_if_a_heavy_weight_is_never_seen():
    # A trial of weight 4 comes once in 100, and so is missing from 300 trials one time in 20.
    assert WeightedVerdicts({-80: 300}, 300).interval(0.1, representative=False)[1] > 4 / 100
