"""Lazy reduction that overflows is caught on every seed, whatever its word."""

import numpy as np
import pytest

from ivpe_sim import Verifier
from ivpe_sim.auditing import attacks
from ivpe_sim.auditing.exchanges.cases import long_sums
from ivpe_sim.auditing.session import Session, WrongVerdict
from ivpe_sim.auditing.targets.classes import ClassTarget
from ivpe_sim.plugins.loading import verifier_of


def lazy(prime_bits, word_bits, reduces_products, run):
    """Adds up to `run` products in one word before it reduces, in primes of these sizes."""

    class Lazy(Verifier):
        def check_sum(self, values):
            p = self.field.order
            products = values.astype(object) * self.lane_powers().astype(object)
            products = products % p if reduces_products else products
            sums = np.add.reduceat(products, range(0, values.shape[-1], run), axis=-1)
            total = (sums % 2**word_bits).sum(axis=-1) % p
            self.require("sum-check", self.standing, self.field.array(total))

    return Lazy, [
        case for case in long_sums() if case.parameters.field.order.bit_length() == prime_bits
    ]


def play(kind, cases, seed):
    session = Session(ClassTarget(verifier_of(kind)), seed)
    for case in cases:
        attacks.only_honest(session, session.instance(case))
    return session.exchanges


@pytest.mark.parametrize(
    ("prime_bits", "word_bits", "reduces_products", "safe_run", "unsafe_run"),
    [
        (16, 32, False, 1, 2),
        (30, 64, False, 16, 64),
        (31, 32, True, 2, 3),
        (31, 64, False, 4, 6),
        (61, 64, True, 8, 9),
        (61, 128, False, 64, 1000),
        (62, 64, True, 4, 5),
        (63, 64, True, 2, 3),
        (127, 128, True, 2, 3),
        (254, 256, True, 5, 6),
    ],
)
def test_a_sum_that_outgrows_its_word(
    prime_bits, word_bits, reduces_products, safe_run, unsafe_run
):
    assert play(*lazy(prime_bits, word_bits, reduces_products, safe_run), seed=0)
    for seed in range(3):
        with pytest.raises(WrongVerdict):
            play(*lazy(prime_bits, word_bits, reduces_products, unsafe_run), seed)
