import random
import tracemalloc

import pytest
from helpers import COVERING, SMALL, one_cell

import ivpe_sim
from ivpe_sim import PluginError
from ivpe_sim.plugins.library import every_strategy


@pytest.mark.slow
def test_with_no_options_every_strategy_meets_both_of_the_papers_statements():
    results = ivpe_sim.experiment(seed=1, workers=1)
    assert [(c.repetitions, c.adversary) for c in results.cells] == [
        (m, a) for m in (1, 16) for a in every_strategy()
    ]
    assert not results.violated
    assert results.false_alarm == 1e-6
    assert all(c.tight_bound < c.paper_bound < 0.5 for c in results.cells if c.repetitions == 16)
    assert max(map(len, str(results).splitlines())) <= 80


def test_the_best_cheater_may_land_above_the_bound_without_violating_it():
    cells = [one_cell(adversary="adaptive", trials=2000, seed=seed) for seed in range(10)]
    assert any(cell.rate > cell.tight_bound for cell in cells)
    assert {cell.verdict for cell in cells} == {"within"}


def test_a_fault_that_hides_under_the_papers_bound_is_a_violation():
    cell = one_cell(adversary="adaptive", verifier="never-last-challenge", trials=5000)
    assert (
        cell.tight_bound < cell.interval[0] < 1 - (2 / 3) ** 4 < cell.interval[1] < cell.paper_bound
    )
    assert cell.verdict == "violated"


@pytest.mark.parametrize("sequential", [False, True])
def test_exact_rates_multiply_over_repetitions(sequential):
    cell = one_cell(d=4, adversary="adaptive", repetitions=4, sequential=sequential, exact=True)
    assert (cell.accepted, cell.trials) == (7**4, 16**4)


class Gambler(ivpe_sim.Strategy):
    dice = random.Random(1)

    def claim(self, turn):
        return turn.true_claim + self.dice.randrange(2)


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        ({"adversary": "random-lie"}, "random-lie is randomised"),
        ({"adversary": "coin-predictor"}, "is randomised"),
        ({"adversary": Gambler}, "Gambler is randomised"),
        ({"repetitions": 16}, "4^64 challenge sequences are too many"),
        ({"verifier": "same-seed"}, "from elsewhere than its coins"),
    ],
)
def test_exact_says_why_it_cannot(settings, why):
    results = ivpe_sim.experiment(
        **SMALL | {"adversary": "adaptive"} | settings, exact=True, trials=50
    )
    assert (results.cells[0].exact, results.cells[0].trials) == (None, 50)
    assert why in " ".join(results.notes)


def test_a_large_d_is_drawn_sparse_and_says_so():
    results = ivpe_sim.experiment(d="2^60", eta=2, c=8, adversary="adaptive", trials=2000, seed=1)
    (cell,) = results.cells
    assert (cell.sparse, cell.rounds) == (True, 60)
    assert cell.interval[0] < cell.tight_bound < cell.interval[1]
    assert "sparse" in str(results)
    assert "left out" in results.notes[0]


def test_a_constant_has_no_levels_to_lie_at():
    results = ivpe_sim.experiment(poly=[7], trials=10)
    assert {cell.adversary for cell in results.cells if cell.accepted} == {"honest"}
    assert "Left out lie-at-level" in results.notes[0]


@pytest.mark.slow
def test_workers_change_no_count(tmp_path):
    (tmp_path / "mine.py").write_text(COVERING)

    class Local(ivpe_sim.ArrayStrategy):
        def claim(self, turn):
            return turn.field.add(turn.true_claim, turn.rng.integers(2, size=len(turn.x)))

    adversaries = ["coin-predictor", "random-lie", f"{tmp_path}/mine.py:Mine", Local]
    settings = SMALL | {"adversary": adversaries, "precision": 0.03}
    assert ivpe_sim.experiment(**settings, workers=2) == ivpe_sim.experiment(**settings, workers=1)


def test_a_strategy_that_raises_on_a_worker_is_named():
    class Broken(ivpe_sim.Strategy):
        def claim(self, turn):
            raise KeyError("oops")

    with pytest.raises(PluginError, match="KeyError: 'oops'"):
        one_cell(adversary=Broken, workers=2)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_trials():
    def peak(trials):
        tracemalloc.start()
        one_cell(adversary="adaptive", trials=trials)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    peak(10**5)
    assert peak(10**7) < 1.5 * peak(10**6)
