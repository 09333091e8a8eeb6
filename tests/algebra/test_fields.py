"""Making fields, naming their elements, and when they turn to their kernels."""

import copy
import pickle

import galois
import numpy as np
import pytest

from ivpe_sim import InputError
from ivpe_sim.algebra import compiled
from ivpe_sim.algebra.fields import PrimeField
from ivpe_sim.inputs.options import field_of


def test_a_kernel_is_compiled_once_and_only_for_work_that_repays_it(monkeypatch):
    compilations, compile_kernel = [], compiled.compile_kernel

    def counted(*arguments, **options):
        compilations.append(arguments)
        return compile_kernel(*arguments, **options)

    monkeypatch.setattr(compiled, "compile_kernel", counted)
    field = PrimeField(97)
    few, many = field.array([5] * 100), field.array([5] * 1_000_000)
    assert (set(field.mul(few, few).tolist()), len(compilations)) == ({25}, 0)
    for operand in many, few, many:
        assert (set(field.mul(operand, operand).tolist()), len(compilations)) == ({25}, 1)
    assert (set(field.add(few, few).tolist()), len(compilations)) == ({10}, 1)


@pytest.mark.slow
@pytest.mark.parametrize("order", [2**4, 2**8, 3**5, 7**3, 2**16])
def test_the_default_modulus_is_conways(order):
    field = field_of(order)
    (p,), (k,) = galois.factors(order)
    assert field.name == f"{p}^{k}:{int(galois.conway_poly(p, k)):#x}"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["2^2", "2^8:0x11b", "3^5", "251^2", "2^65", "3^20"])
def test_labels_multiply_as_they_do_in_galois(name):
    field = field_of(name)
    theirs = galois.GF(
        field.order,
        irreducible_poly=int(field.name.partition(":")[2], 16),
        primitive_element=field.characteristic,
        verify=False,
        compile="python-calculate",
    )
    a, b = field.random(np.random.default_rng(1), (2, 20)).tolist()
    assert field.mul(a, b).tolist() == (theirs(a) * theirs(b)).tolist()


def test_integers_of_any_kind_become_exact_labels():
    goldilocks = field_of("goldilocks")
    p = goldilocks.order
    assert goldilocks.array([1, p - 1, -1, p + 5]).tolist() == [1, p - 1, p - 1, 5]
    assert goldilocks.array(np.array([-1, 7], np.int8)).tolist() == [p - 1, 7]
    assert field_of(97).array(np.array([2**64 - 1], np.uint64)).tolist() == [(2**64 - 1) % 97]
    assert field_of("bn254").array(np.array([2**62])).tolist() == [2**62]
    with pytest.raises(InputError, match="whole numbers"):
        goldilocks.array([1.5])
    with pytest.raises(InputError, match="labels run from 0 to 255"):
        field_of("2^8").array([256])


@pytest.mark.parametrize("name", ["97", "goldilocks", "2^8:0x11b", "bn254", "2^521-1", "257^3"])
def test_packing_and_pickling_lose_nothing(name):
    field = field_of(name)
    labels = field.array([0, 1, field.order // 2, field.order - 1])
    assert field.unpack(field.pack(labels)).tolist() == labels.tolist()
    assert pickle.loads(pickle.dumps(field)) == copy.copy(field) == field


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("2^61-1", "mersenne61"),
        ("0x61", "97"),
        ("256", "2^8"),
        ("GF(2**8)", "2^8:0x11d"),
        ("4^2", "2^4"),
    ],
)
def test_spellings_of_a_field(text, same):
    assert field_of(text) == field_of(same)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1", "not a prime"),
        ("10", "such as 11"),
        ("-7", "not a prime"),
        ("6^2", "not a prime"),
        ("100", "100.? is not a prime; use a prime such as 101"),
        ("2^607-1", "521 bits"),
        ("2^99999999999", "521 bits"),
        ("2^8:0x100", "irreducible"),
        ("2^8:0x13", "degree 8"),
        ("goldilock", "did you mean 'goldilocks'"),
    ],
)
def test_bad_fields_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        field_of(text)
