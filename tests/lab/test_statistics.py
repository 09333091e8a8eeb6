from fractions import Fraction

import numpy as np
import pytest
from helpers import one_cell
from scipy.stats import binom, gamma

import ivpe_sim
from ivpe_sim.lab import statistics
from ivpe_sim.lab.cells import BlockSizes, SamplingPlan
from ivpe_sim.lab.counts import Counts
from ivpe_sim.lab.progress import CellProgress

P_STAR = Fraction(175, 256)


def test_intervals_at_the_edge():
    assert statistics.interval(0, 18, 0.01) == (0, pytest.approx(0.254985, abs=1e-6))
    assert statistics.interval(18, 18, 0.01) == (pytest.approx(1 - 0.254985, abs=1e-6), 1)


@pytest.mark.parametrize("trials", [2 * 10**8, 10**9, 10**12])
@pytest.mark.parametrize("successes", [999, 1000, 1001])
def test_intervals_of_rare_events_in_many_trials(successes, trials):
    # So rare an event is Poisson, whose exact limits come from the gamma distribution.
    limits = gamma.ppf(0.005, successes) / trials, gamma.isf(0.005, successes + 1) / trials
    assert statistics.interval(successes, trials, 0.01) == pytest.approx(limits, rel=1e-5, abs=0)
    low, high = statistics.interval(trials - successes, trials, 0.01)
    assert (1 - high, 1 - low) == pytest.approx(limits, rel=1e-4, abs=0)


def test_the_test_is_exact_and_one_sided():
    assert statistics.tail(9, 10, 0.5) == pytest.approx(11 / 1024)
    assert statistics.tail(0, 10, 0.5) == 1
    assert statistics.tail(1, 10, 0.0) == 0


def test_the_detectable_rate_has_the_stated_power():
    rate = statistics.detectable_rate(1000, 0.3, 1e-6, 0.99)
    critical = binom.isf(1e-6, 1000, 0.3) + 1
    assert binom.sf(critical - 1, 1000, rate) == pytest.approx(0.99)


@pytest.mark.slow
def test_intervals_from_the_real_verifier_cover_the_known_rate():
    cells = [
        one_cell(adversary="adaptive", trials=100, confidence=0.8, seed=seed) for seed in range(400)
    ]
    covered = sum(cell.interval[0] <= P_STAR <= cell.interval[1] for cell in cells)
    assert 0.8 * 400 <= covered < 0.93 * 400


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0.002, 0.3, 0.5])
def test_intervals_cover_as_claimed_when_a_precision_stops_them(rate):
    rng, covered, stops = np.random.default_rng(1), 0, set()
    for _ in range(1000):
        progress = CellProgress(
            BlockSizes(8, 64), SamplingPlan(10**9, 0.004 if rate < 0.01 else 0.05, 0.8, 0.1, None)
        )
        while block := progress.take():
            progress.add(
                block[0], Counts(trials=block[1], accepted=int(rng.binomial(block[1], rate)))
            )
        covered += progress.interval[0] <= rate <= progress.interval[1]
        stops.add(progress.counts.trials)
    assert covered >= 800
    assert min(stops) > 64


def test_the_looks_share_out_no_more_than_the_whole_budget():
    assert 0.999 < sum(map(statistics.share_of_look, range(1, 10_000))) < 1


def test_a_cell_stops_at_its_precision_or_its_cap():
    cell = one_cell(adversary="adaptive", precision=0.01)
    assert max(cell.rate - cell.interval[0], cell.interval[1] - cell.rate) <= 0.01
    fixed = one_cell(adversary="adaptive", trials=cell.trials)
    assert fixed.accepted == cell.accepted
    assert fixed.interval[1] < cell.interval[1]
    assert one_cell(adversary="adaptive", precision=1e-5, trials=3000).trials == 3000


@pytest.mark.slow
def test_a_batch_of_one_makes_whole_exchange_draws_independent():
    class Moody(ivpe_sim.ArrayStrategy):
        def claim(self, turn):
            return turn.field.add(turn.true_claim, int(turn.rng.integers(2)))

    cell = one_cell(adversary=Moody, trials=300, batch=1)
    assert cell.interval[0] < 0.5 < cell.interval[1]
    assert cell.bytes > 10 * one_cell(adversary=Moody, trials=300).bytes
