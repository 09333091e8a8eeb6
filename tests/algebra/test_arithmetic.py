"""One arithmetic suite for every kind of field, at the values where something is about to carry.

Each test runs on Python objects, on kernels for this processor, and on kernels for one that has
none of its extensions. The expected values come from flint's polynomials modulo p.
"""

import functools
import itertools
import math

import flint
import numpy as np
import pytest

from ivpe_sim.algebra import codegen
from ivpe_sim.algebra.arrays import SHORT_SUM, to_labels
from ivpe_sim.algebra.fields import ExtensionField, PrimeField
from ivpe_sim.algebra.kernels import SCRATCH_SHAPE
from ivpe_sim.algebra.rules import LONG_SUM
from ivpe_sim.inputs.options import field_of

pytestmark = pytest.mark.slow

# One field for each class of rules and each way in which a sum is laid out.
WORD_KINDS = ["mersenne31", "2^32-5", "goldilocks", "2^8", "3^5", "2^17"]
KINDS = [*WORD_KINDS, "bn254", "2^65", "257^3"]
FIELDS = [
    *KINDS,
    *("2", "3", "97", "babybear", "2^32+15", "mersenne61", "2^64-59"),
    *("2^2", "2^8:0x11b", "251^2", "2^16"),
    *("2^64+13", "2^128-159", "bls12-381", "2^256-189", "2^521-1"),
    *("2^32", "2^64", "2^128", "2^233", "2^520"),
    *("3^20", "2013265921^4", f"{2**32 - 5}^2", f"{2**64 - 59}^3", f"{2**255 - 19}^2"),
]


class Oracle:
    def __init__(self, field):
        self._p, self._ring = field.characteristic, flint.fmpz_mod_poly_ctx(field.characteristic)
        modulus = field.name.partition(":")[2]
        self._modulus = self.lift(int(modulus, 16) if modulus else self._p)  # GF(p) is taken mod x.
        self.lift = functools.cache(self.lift)

    def lift(self, label):
        digits = []
        while label:
            label, digit = divmod(label, self._p)
            digits.append(digit)
        return self._ring(digits)

    def lower(self, element):
        return sum(int(a) * self._p**i for i, a in enumerate((element % self._modulus).coeffs()))

    def add(self, a, b):
        return self.lower(self.lift(a) + self.lift(b))

    def sub(self, a, b):
        return self.lower(self.lift(a) - self.lift(b))

    def mul(self, a, b):
        return self.lower(self.lift(a) * self.lift(b))

    def dot(self, row, vector):
        pairs = zip(row.tolist(), vector.tolist(), strict=True)
        return self.lower(sum(self.lift(a) * self.lift(b) for a, b in pairs))


@functools.cache
def own_field(name, engine):
    """A field that no other test shares, and that keeps to one engine."""
    arguments = field_of(name).__reduce__()[1]
    field = PrimeField(*arguments) if len(arguments) == 1 else ExtensionField(*arguments)
    field.compile_after = math.inf if engine == "objects" else 0
    return field


@pytest.fixture
def field(request, monkeypatch):
    name, engine = request.param
    if engine == "no-extensions":
        monkeypatch.setattr(codegen, "processor", lambda: ("", ""))
    return own_field(name, engine)


def in_fields(names, without_extensions=KINDS):
    cases = [(name, engine) for name in names for engine in ("objects", "kernels")]
    cases += [(name, "no-extensions") for name in names if name in without_extensions]
    return pytest.mark.parametrize("field", cases, indirect=True, ids="-".join)


def edges(field):
    order = field.order
    numbers = [0, 1, 2, order // 2, order - 2, order - 1, field.characteristic - 1]
    numbers += [2**bits - less for bits in (22, 32, 44, 64) for less in (0, 1)]
    numbers += field.random(np.random.default_rng(1), (3,)).tolist()
    return sorted({number % order for number in numbers})


def operand(field, *shape):
    """Edge values in any order, but the first item along the first axis is all of the largest."""
    values = field.array(edges(field))
    array = values[np.random.default_rng(shape).integers(len(values), size=shape)]
    array[0] = field.order - 1
    return array


def result_of(field, operation, *arguments):
    """An operation's result as lists, which must be the same for compact operands."""
    result = operation(*arguments)
    compact = [field.compact(a) if a.dtype == field.dtype else a for a in arguments]
    again = operation(*compact)
    assert (result.dtype, again.dtype) == (field.dtype, compact[0].dtype)
    assert to_labels(again).tolist() == result.tolist()
    return result.tolist()


@in_fields(FIELDS)
@pytest.mark.parametrize("operation", ["add", "sub", "mul"])
def test_elementwise_operations(field, operation):
    pairs = list(itertools.product(edges(field), repeat=2))
    expected = list(itertools.starmap(getattr(Oracle(field), operation), pairs))
    left, right = (field.array(side) for side in zip(*pairs, strict=True))
    assert getattr(field, operation)(left, right).tolist() == expected
    assert [getattr(field, operation)(a, b) for a, b in pairs[::7]] == expected[::7]


@in_fields([*KINDS, "2", "2^64-59", "2^16", "2^521-1", "2^233", "2013265921^4"])
def test_inverses_and_powers(field):
    bases, mul = field.array(edges(field)), Oracle(field).mul
    assert set(map(mul, bases[1:].tolist(), field.inv(bases[1:]).tolist())) == {1}
    with pytest.raises(ZeroDivisionError):
        field.inv(0)
    powers = [[1, a, mul(a, a), mul(a, mul(a, a))] for a in bases.tolist()]
    assert field.powers(bases, 4).tolist() == powers
    assert field.round_powers(bases, 2, 2)[:, :, 1].T.tolist() == [row[1:3] for row in powers]
    for exponent in range(4):
        assert field.pow(bases, exponent).tolist() == [row[exponent] for row in powers]
    assert field.pow(bases, field.order - 1).tolist() == [0] + [1] * (len(bases) - 1)
    assert field.pow(bases, 2 * field.order - 1).tolist() == bases.tolist()


def check_inner_products(field, count, length, vectors):
    rows, weights = operand(field, count, length), operand(field, vectors, length)
    by = np.arange(count) % vectors
    expected = list(map(Oracle(field).dot, rows, weights[by]))
    assert result_of(field, field.inner_products, rows, weights, by) == expected


@in_fields(FIELDS)
def test_inner_products(field):
    check_inner_products(field, count=5, length=39, vectors=3)


@in_fields(["mersenne31", "2^32-5", "goldilocks", "3^5"])
@pytest.mark.parametrize(("length", "vectors"), [(1, 2), (3, 2), (4, 1), (4, 3), (SHORT_SUM, 2)])
def test_short_inner_products(field, length, vectors):
    check_inner_products(field, 37, length, vectors)


@in_fields([*KINDS, "3", "babybear", "2^64-59", "2^256-189", "3^20", f"{2**64 - 59}^3"], WORD_KINDS)
def test_a_long_sum_of_the_largest_products(field):
    top, mul = field.order - 1, Oracle(field).mul
    # An odd number of terms cannot cancel in a binary field.
    for length in LONG_SUM, 2**16 - 1 if field.compile_after == 0 else 3:
        terms = field.compact(field.array([[top]])).repeat(length, axis=1)
        total = to_labels(field.inner_products(terms, terms, np.zeros(1, int)))
        assert total.tolist() == [mul(mul(top, top), length % field.characteristic)]


@in_fields(KINDS, WORD_KINDS)
def test_matvec(field):
    matrices, vectors, dot = operand(field, 2, 5, 23), operand(field, 2, 23), Oracle(field).dot
    which, by = np.array([0, 1, 1]), np.array([0, 1, 0])
    expected = [
        [dot(row, vectors[j]) for row in matrices[i]] for i, j in zip(which, by, strict=True)
    ]
    assert result_of(field, field.matvec, matrices, which, vectors, by) == expected


def check_vecmat(field, rows, columns):
    matrices, vectors = operand(field, 2, rows, columns), operand(field, 2, rows)
    which, by, dot = np.array([0, 1]), np.array([0, 1]), Oracle(field).dot
    expected = [[dot(column, vectors[i]) for column in matrices[i].T] for i in which]
    assert result_of(field, field.vecmat, matrices, which, vectors, by) == expected


@in_fields([*KINDS, "2^32+15", "2^64", "2013265921^4"], WORD_KINDS)
def test_vecmat(field):
    check_vecmat(field, 11, 21)


@in_fields(["mersenne31", "2^64-59"])
@pytest.mark.parametrize(
    ("rows", "columns"), [(3, 21), (2 * LONG_SUM + 1, 5), (11, SCRATCH_SHAPE[1] + 3)]
)
def test_vecmat_of_a_short_a_tall_and_a_wide_matrix(field, rows, columns):
    check_vecmat(field, rows, columns)


@in_fields(KINDS, ["mersenne31", "goldilocks"])
@pytest.mark.parametrize(("eta", "challenges"), [(2, 5), (12, 31)])
def test_extend(field, eta, challenges):
    groups, dot = operand(field, 2, 3, eta), Oracle(field).dot
    weights = np.concatenate(
        [np.eye(eta, dtype=field.dtype), operand(field, challenges - eta, eta)]
    )
    expected = [[[dot(group, row) for group in node] for row in weights] for node in groups]

    def extend(groups, weights):
        out = np.empty((2, challenges, 3), groups.dtype)
        field.extend(groups, weights, out)
        return out

    assert result_of(field, extend, groups, weights) == expected


@in_fields(KINDS, ["mersenne31", "goldilocks"])
@pytest.mark.parametrize("length", [4, 11])
def test_gather_add_first(field, length):
    rows, shifts, which = operand(field, 5, length), operand(field, 37), np.arange(37) % 5
    pairs, add = zip(rows[which].tolist(), shifts.tolist(), strict=True), Oracle(field).add
    expected = [[add(first, shift), *rest] for (first, *rest), shift in pairs]
    assert result_of(field, field.gather_add_first, rows, which, shifts) == expected


@in_fields(KINDS, [])
def test_a_value_that_a_careless_verifier_lets_through_counts_as_its_remainder(field):
    largest = 2 ** (8 * field.width) - 1
    values = np.array([[largest, field.order] * 19 + [largest]], field.dtype)
    weights, first = operand(field, 1, 39), np.zeros(1, int)
    expected = Oracle(field).dot(values[0] % field.order, weights[0])
    assert field.inner_products(values, weights, first).tolist() == [expected]


@in_fields(["bn254"], [])
def test_a_wide_prime_reduces_any_integer(field):
    values, weights = np.array([[-1, 2**300]], object), field.array([[2, 3]])
    total = field.inner_products(values, weights, np.zeros(1, int))
    assert total.tolist() == [(3 * 2**300 - 2) % field.order]
    total = field.inner_products(weights, np.array([[-1, 5]], np.int64), np.zeros(1, int))
    assert total.tolist() == [13]


@pytest.mark.parametrize("name", ["mersenne31", "bn254"])
@pytest.mark.parametrize("index", [-1, 2])
def test_no_kernel_reads_outside_its_arrays(name, index):
    field = own_field(name, "kernels")
    rows, matrices = operand(field, 2, 4), operand(field, 2, 4, 4)
    good, bad = np.array([0, 1]), np.array([0, index])
    calls = [(field.inner_products, rows, rows, bad)]
    calls += [(field.gather_add_first, field.compact(rows), bad, rows[:, 0])]
    for product in field.matvec, field.vecmat:
        calls += [(product, matrices, bad, rows, good), (product, matrices, good, rows, bad)]
    for operation, *arguments in calls:
        with pytest.raises(IndexError):
            operation(*arguments)


def test_an_extension_of_too_high_a_degree_to_compile_still_multiplies():
    test_elementwise_operations(own_field("3^40", "kernels"), "mul")


@pytest.mark.parametrize(
    ("size", "precision", "divisor"),
    [(40, None, divisor) for divisor in (3, 2**31 - 1, 2**64 - 59, 2**64, 2**64 + 13, 3**100)]
    + [(8, 32, divisor) for divisor in (2, 3, 97, 2**16 + 1, 2**31 - 1, 2**31 + 11, 2**32 - 5)],
)
def test_division_around_multiples_of_the_divisor(size, precision, divisor):
    def write(out, numbers):
        for i in codegen.loop(numbers.shape[0]):
            number = numbers[i]
            both = number.divide(divisor, precision) if precision else divmod(number, divisor)
            out.row(i)[0], out.row(i)[1] = both
        return 0

    largest = 2 ** (8 * size) - 1
    most = largest // divisor
    quotients = [1, 2, 3, *(most >> shift for shift in range(32)), *range(most - 50, most)]
    numbers = [0, largest] + [q * divisor - less for q in quotients for less in (0, 1)]
    out = np.empty((len(numbers), 2), f"V{size}")
    given = np.frombuffer(b"".join(n.to_bytes(size, "little") for n in numbers), out.dtype)
    codegen.compile_kernel(write, [out, given], vectorise=True)(out, given)
    assert to_labels(out).tolist() == [list(divmod(number, divisor)) for number in numbers]
