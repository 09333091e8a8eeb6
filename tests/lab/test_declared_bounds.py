"""A variant states its own bound, and experiments put it to the test."""

from fractions import Fraction

import pytest
from helpers import SMALL, one_cell

import ivpe_sim
from ivpe_sim import InputError, PluginError


class Conjecture(ivpe_sim.Verifier):
    def __init__(self, *arguments, rate=1, unrelated=None):
        super().__init__(*arguments)

    @classmethod
    def soundness_bound(cls, parameters, repetitions, rate="1/2"):
        return Fraction(rate) ** repetitions


def conjecture(rate):
    return f"{__name__}:Conjecture:rate={rate},unrelated=1"


@pytest.mark.parametrize("method", [{"exact": True}, {"trials": 5000}, {"rare": True}], ids=str)
@pytest.mark.parametrize(("rate", "verdict"), [("3/5", "violated"), ("175/256", "within")])
def test_the_verdict_uses_the_declared_bound(method, rate, verdict, tmp_path):
    out = tmp_path / "r.db"
    cell = one_cell(adversary="adaptive", verifier=conjecture(rate), **method, out=out)
    assert (cell.verdict, cell.bound) == (verdict, float(Fraction(rate)))
    assert (cell.tight_bound, cell.paper_bound) == (175 / 256, 15 / 16)
    assert ivpe_sim.load_results(out).cells == (cell,)


def test_a_weaker_verifier_may_own_up_to_a_weaker_bound():
    class Weaker(Conjecture):
        def draw_challenges(self):
            return self.coins.draw(3, self.lanes)

        @classmethod
        def soundness_bound(cls, parameters, repetitions):
            return (1 - Fraction(2, 3) ** parameters.rounds) ** repetitions

    cell = one_cell(adversary="optimal", verifier=Weaker, exact=True)
    assert (cell.verdict, cell.exact) == ("within", Fraction(65, 81))


def test_a_right_bound_in_floats_is_not_refuted_by_its_rounding():
    class InFloats(ivpe_sim.Verifier):
        @classmethod
        def soundness_bound(cls, parameters, repetitions):
            return (1 - (1 - 1 / parameters.challenges) ** parameters.rounds) ** repetitions

    cell = one_cell(adversary="adaptive", verifier=InFloats, d=8, c=3, exact=True)
    assert cell.exact > Fraction(cell.bound)
    assert cell.verdict == "within"


def test_bits_and_tight_follow_each_verifiers_own_bound():
    settings = SMALL | {"adversary": "honest", "trials": 1, "verifier": ["real", Conjecture]}
    for asked, repetitions in [({"bits": 10}, [19, 10]), ({"repetitions": "tight"}, [2, 2])]:
        cells = ivpe_sim.experiment(**settings | {"repetitions": None} | asked).cells
        assert [cell.repetitions for cell in cells] == repetitions


def test_a_bound_that_cannot_serve_is_refused():
    class Floor(ivpe_sim.Verifier):
        @classmethod
        def soundness_bound(cls, parameters, repetitions):
            return Fraction(1, 2) ** repetitions + Fraction(1, 1000)

    with pytest.raises(InputError, match="does not get that low"):
        one_cell(verifier=Floor, repetitions=None, bits=40)
    with pytest.raises(PluginError, match="must not be negative"):
        one_cell(verifier=conjecture("-1/2"))


@pytest.mark.slow
def test_reading_the_last_round_meets_its_own_bound():
    setting = {"d": 256, "eta": 4, "verifier": "reads-last-round", "adversary": "adaptive"}
    assert one_cell(**setting, exact=True).exact == 1 - Fraction(5, 8) ** 3
    for repetitions in 20, 168:
        cell = one_cell(**setting, repetitions=repetitions, rare=True, trials=3000)
        assert cell.bound / 2 < cell.interval[0] < cell.bound < cell.interval[1] < 2 * cell.bound
    tiny = {"field": 5, "d": 8, "eta": 2, "adversary": "optimal", "exact": True}
    assert one_cell(**setting | tiny).exact == Fraction(7, 16)
    one_round = one_cell(**setting | {"d": 4}, trials=50)
    assert (one_round.bound, one_round.accepted, one_round.conclusive) == (0, 0, True)
