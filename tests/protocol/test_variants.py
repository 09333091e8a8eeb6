"""Declared bounds, and the variant that reads the whole of the last round."""

from fractions import Fraction

import pytest
from helpers import one_cell, problem

import ivpe_sim
from ivpe_sim import Verifier
from ivpe_sim.plugins.variants import ReadsLastRound


def test_the_default_bound_is_the_tight_one_for_each_repetition():
    _, parameters = problem(5, (8,))
    assert Verifier.soundness_bound(parameters, 2) == Fraction(37, 64) ** 2


@pytest.mark.parametrize(
    ("d", "bound"), [(1, 0), (2, 0), (4, Fraction(1, 4)), (8, Fraction(7, 16))]
)
def test_the_best_attack_on_reads_last_round_meets_its_bound(d, bound):
    _, parameters = problem(5, (d,))
    assert ReadsLastRound.soundness_bound(parameters, 3) == bound**3
    cell = one_cell(field=5, d=d, adversary="optimal", verifier=ReadsLastRound, exact=True)
    assert cell.exact == bound


@pytest.mark.parametrize("sequential", [False, True])
@pytest.mark.parametrize(
    ("poly", "x", "field"),
    [
        ("7", [3, 4], "97"),
        ("x + 7", [3, 4], "2^8"),
        ("x^20 + 3*x + 1", [0, 1, 5], "bn254"),
        ("x^5*y^2 + y + 1", [(2, 3), (4, 5)], "goldilocks"),
        ("x^1000000000 + x^77 + 2", [3, 4], "mersenne31"),
    ],
)
def test_reads_last_round_accepts_the_truth_and_rejects_a_lie(poly, x, field, sequential):
    options = {"field": field, "eta": 3, "c": 8, "repetitions": 30, "sequential": sequential}
    options |= {"verifier": ReadsLastRound, "seed": 1}
    assert ivpe_sim.run(poly, x, **options).accepted
    cheated = ivpe_sim.run(poly, x, adversary="adaptive", **options)
    assert {each.rejection.reason for each in cheated.results} == {"table-check"}
