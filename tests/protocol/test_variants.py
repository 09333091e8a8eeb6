"""Declared bounds, and the variant that reads the whole of the last round."""

import math
from fractions import Fraction

import pytest
from helpers import one_cell, problem

import ivpe_sim
from ivpe_sim import Verifier
from ivpe_sim.plugins.variants import ReadsLastRound

MODEST = """
from fractions import Fraction

import ivpe_sim


class Modest(ivpe_sim.Verifier):
    def __init__(self, *given, per_bit=1):
        super().__init__(*given)

    @classmethod
    def soundness_bound(cls, parameters, repetitions, per_bit=1):
        return Fraction(1, 2 ** (repetitions // per_bit))
"""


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


def test_bits_and_tight_repetitions_follow_the_declared_bound():
    def run(**options):
        return ivpe_sim.run(d=256, eta=4, c=2, seed=1, **options)

    p = 1 - (5 / 8) ** 3
    usual, variant = run(), run(verifier="reads-last-round")
    assert (usual.repetitions, variant.repetitions) == (168, 100)
    assert variant.bits == variant.to_json()["bits"] == pytest.approx(-100 * math.log2(p))
    assert run(repetitions="tight").repetitions == 5
    assert run(repetitions="tight", verifier="reads-last-round").repetitions == 3
    assert run(repetitions="paper", verifier="reads-last-round").repetitions == 16
    assert run(challenges=[1, 2, 3, 4], verifier="reads-last-round").bits == 0


def test_a_bound_of_zero_needs_one_repetition():
    result = ivpe_sim.run([1, 2], 5, eta=2, c=2, verifier="reads-last-round")
    assert (result.repetitions, result.bits, result.to_json()["bits"]) == (1, math.inf, None)


def test_a_bound_is_given_the_verifiers_options(tmp_path):
    (tmp_path / "modest.py").write_text(MODEST)
    result = ivpe_sim.run(d=4, bits=12, verifier=f"{tmp_path / 'modest.py'}:Modest:per_bit=3")
    assert (result.repetitions, result.bits) == (36, 12)
