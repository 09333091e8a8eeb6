import itertools
import math
from fractions import Fraction

import pytest

import ivpe_sim
from ivpe_sim import InputError
from ivpe_sim.algebra.exact import ExactArithmetic
from ivpe_sim.algebra.fields import PrimeField
from ivpe_sim.inputs.options import field_of
from ivpe_sim.planning.choosing import choose


def test_the_best_choices_fit_and_come_cheapest_first():
    plan = ivpe_sim.plan("2^24", memory="1GiB")
    best = plan.choices[0]
    assert (best.eta, best.c * best.eta, best.rounds, best.repetitions) == (256, 645, 3, 111)
    assert (best.tight_repetitions, best.paper_repetitions, best.table_bytes) == (3, 5, 4 * 645**3)
    costs = [choice.verifier_operations for choice in plan.choices]
    assert costs == sorted(costs)
    assert all(choice.table_bytes <= 2**30 for choice in plan.choices)
    assert plan.pays
    assert (plan.paper.eta, plan.paper.c) == (24, 2)
    assert ivpe_sim.plan("2^24", omega=2).paper.eta == 576


def every_choice(shape, order, entries, bits):
    """The verifier's cost and the table's entries for each η and N, with no search."""
    for eta in range(2, max(shape) + 3):
        rounds = sum(next(r for r in itertools.count() if eta**r >= size) for size in shape)
        for choices in range(eta + 1, order + 1):
            if choices**rounds > entries:
                break
            m = math.ceil(bits / -math.log2(1 - (1 - (eta - 1) / choices) ** rounds) - 1e-9)
            yield rounds * eta * (1 + 2 * m), choices**rounds


@pytest.mark.parametrize("shape", [(2,), (30,), (81,), (200,), (9, 20), (3, 4, 5)], ids=str)
@pytest.mark.parametrize("order", [13, 1009])
@pytest.mark.parametrize(("entries", "bits"), [(3000, 40), (50_000, 7), (10**6, 100)])
def test_no_whole_number_of_challenges_beats_the_best(shape, order, entries, bits):
    best = ivpe_sim.plan(shape, field=order, memory=4 * entries, bits=bits).choices[0]
    found = best.verifier_operations, best.table_bytes // 4
    assert found == min(every_choice(shape, order, entries, bits))


def test_it_shows_the_best_for_smaller_and_larger_tables():
    printed = [line.split()[:4] for line in str(ivpe_sim.plan("2^24")).splitlines()]
    for memory in "256MiB", "1GiB", "4GiB", "16GiB":
        best = ivpe_sim.plan("2^24", memory=memory).choices[0]
        assert list(map(str, (best.eta, best.c, best.rounds, best.repetitions))) in printed


@pytest.mark.parametrize("d", [1, 1000, "2^24", "2^44", "2^63", "2^30x2^30"])
@pytest.mark.parametrize("options", [{}, {"field": 5}, {"field": "bn254", "eta": 2047}], ids=str)
def test_it_fits_eighty_columns(d, options):
    assert max(map(len, str(ivpe_sim.plan(d, **options)).splitlines())) <= 80


def test_it_says_when_delegating_does_not_pay():
    assert "does not pay" in str(ivpe_sim.plan(1000))
    assert "does not pay" not in str(ivpe_sim.plan(2**24))


def test_it_takes_the_order_that_a_file_asks_for(ivpe):
    (ivpe.folder / "f.txt").write_text("# highest degree first\n7 3 2 4\n")
    assert ivpe.json("plan --poly f.txt --order highest") == ivpe.json("plan --d 4")


def test_a_budget_that_nothing_fits():
    with pytest.raises(InputError, match="the smallest, with η ="):
        ivpe_sim.plan("2^24", memory="1MB")


@pytest.mark.parametrize("d", [1, 100, "16x9", 2**13])
@pytest.mark.parametrize("field", [17, "mersenne31", "goldilocks"])
def test_init_takes_the_best_choice_and_a_run_costs_what_it_said(d, field, tmp_path):
    best = ivpe_sim.plan(d, field=field).choices[0]
    built = ivpe_sim.init(d=d, field=field, out=tmp_path / "t")
    assert (built.eta, built.c) == (best.eta, best.c)
    result = ivpe_sim.run(d=d, field=field, eta=best.eta, c=best.c)
    assert result.repetitions == best.repetitions
    assert result.bits >= 40
    assert result.bytes == pytest.approx(best.wire_bytes, abs=60, rel=0.01)


@pytest.mark.parametrize(
    ("d", "eta", "c"), [(1, 2, 2), (1000, 32, 8), (2**16, 256, 4), (2**20, 32, 2), (2**24, 64, 2)]
)
def test_commands_with_a_seed_keep_their_released_choice(d, eta, c):
    chosen = choose(field_of("mersenne31"), (d,), None, None, memory=2**40)
    assert (chosen.eta, chosen.c) == (eta, c)


def test_only_what_was_left_out_is_chosen():
    assert ivpe_sim.run(d=1000, eta=3).parameters.eta == 3
    assert ivpe_sim.run(d=1000, c="7/5").parameters.c == Fraction(7, 5)


def test_the_estimate_of_set_up_is_the_count_of_products(monkeypatch, tmp_path):
    products, extend = [], ExactArithmetic.extend

    def counted(self, groups, weights, out):
        products.append(out[:, weights.shape[1] :].size * weights.shape[1])
        extend(self, groups, weights, out)

    monkeypatch.setattr(ExactArithmetic, "extend", counted)
    ivpe_sim.init(d=80, field=PrimeField(2**127 - 1), eta=3, c="5/3", out=tmp_path / "t", workers=1)
    assert sum(products) == ivpe_sim.plan(80, eta=3, c="5/3").choices[0].set_up_operations


def test_a_sparse_polynomials_plan_is_the_one_that_init_takes(ivpe):
    plan = ivpe.json("plan --poly x^(2^60)+5")
    chosen = ivpe_sim.init("x^(2^60)+5", out=ivpe.folder / "t")
    assert (plan["choices"][0]["eta"], plan["choices"][0]["c"]) == (chosen.eta, str(chosen.c))
    assert (plan["choices"][0]["table_bytes"], plan["pays"]) == (24, False)
