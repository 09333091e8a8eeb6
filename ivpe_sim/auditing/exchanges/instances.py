"""An instance of a case: its polynomial, its table and the points worth asking about."""

import functools
import random
from collections.abc import Sequence

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.polynomials import DensePolynomial, Polynomial, SparsePolynomial
from ivpe_sim.auditing.exchanges.cases import Case, Coefficients
from ivpe_sim.protocol.coins import derive, generator
from ivpe_sim.protocol.parameters import MAX_SPLIT_BYTES, Parameters
from ivpe_sim.protocol.prover import set_up, true_values
from ivpe_sim.runs.setup import Setup

Point = tuple[int, ...]

FEWEST_POINTS = 4
"""However costly a point is, an attack gets this many."""

_LARGEST_TABLE = 1 << 28
"""The most bytes of table for a random polynomial. Past that, the polynomial is sparse."""
_LARGEST_SPECIAL_TABLE = 1 << 22
"""The most for the other kinds of polynomial, which are not worth so long a wait."""
_SLOW_FIELD = 100
"""About how much more a value costs us outside the primes below 2^32."""
_MESSAGE = 200
"""About how many values cost us as much as one more message does."""
_POINTS = 12
"""Enough for the eight special points that `_points` makes, and a few random ones."""
_WORD_BITS = (8, 16, 31, 32, 53, 63)
"""Where a verifier's numbers may overflow: the sizes of machine integers, and a double's 53
bits."""


def boundaries(field: Field) -> list[int]:
    """The labels at which a word, a float, a limb or a digit runs out, and the highest bit."""
    bits, p = (field.order - 1).bit_length(), field.characteristic
    powers = {2**k for k in (*_WORD_BITS, *range(64, bits, 64), bits - 2, bits - 1) if k >= 0}
    return sorted(label for label in powers | {p, field.order // p} if label < field.order)


def edge_values(field: Field) -> list[int]:
    """The elements that arithmetic and encodings most often get wrong."""
    order = field.order
    centres = [0, 1, order // 2, order - 1, *boundaries(field)]
    return sorted({(centre + step) % order for centre in centres for step in (-1, 0, 1)})


class Instance:
    """All that is fixed across the exchanges of one case. It follows from the case and the seed.

    Attributes:
        points: Distinct query points. The first is an ordinary one, and edge values follow.
        most_points: How many points the verifier takes in one exchange.
    """

    def __init__(self, case: Case, seed: int, most_points: int) -> None:
        self.case, self.most_points, self._seed = case, most_points, seed
        # Parameters cache their weights, which this copy lets go of together with the instance.
        self.parameters = attrs.evolve(case.parameters)
        self.field = case.parameters.field
        rng = self.rng()
        self.points = _points(self.parameters, rng)
        f = _polynomial(self.parameters, case.coefficients, self.points[-1], rng)
        self.setup = Setup.of(f, self.parameters)

    def __reduce__(self) -> tuple[type["Instance"], tuple[Case, int, int]]:
        return Instance, (self.case, self._seed, self.most_points)

    def __str__(self) -> str:
        f = self.setup.f
        if f.is_zero or isinstance(f, SparsePolynomial):
            return f"{self.case}, with {'f = 0' if f.is_zero else 'a sparse f'}"
        return str(self.case)

    @functools.cached_property
    def truth(self) -> dict[Point, int]:
        """f at each of `points`."""
        values = self.setup.truth(self.field.array(self.points))
        return dict(zip(self.points, values.tolist(), strict=True))

    def rng(self, *purpose: object) -> random.Random:
        case = self.case
        return random.Random(derive(self._seed, case.flags, case.coefficients.value, *purpose))

    def points_for(self, values: int) -> int:
        """How many points an exchange can have, if it is to cost about as much as `values` do."""
        p, m = self.parameters, self.case.repetitions
        each = self.case.values * (1 if self.field.nominal_cost == 1 else _SLOW_FIELD)
        allowed = MAX_SPLIT_BYTES // p.split_bytes(1 if self.case.sequential else m)
        return min(max(FEWEST_POINTS, values // each), allowed, self.most_points)

    def exchanges_for(self, values: int) -> int:
        """How many exchanges of one point cost about as much as `values` do.

        A plainly written verifier folds η values in η² steps, so long splits count for more.
        """
        case = self.case
        each = case.values * (1 + self.parameters.eta // 16) + _MESSAGE * (case.splits + 2)
        return max(FEWEST_POINTS, values // each)

    def repeated(self, count: int, points: Sequence[Point] = ()) -> Array:
        """Up to `count` query points, going round and round through these or through all."""
        distinct = self.field.array(points or self.points)
        return distinct.take(np.arange(min(count, self.most_points)) % len(distinct), axis=0)


def _points(parameters: Parameters, rng: random.Random) -> list[Point]:
    field, variables = parameters.field, len(parameters.shape)
    order, edges = field.order, edge_values(field)

    def ordinary() -> Point:
        return tuple(rng.randrange(2, order) for _ in range(variables))

    first = ordinary()
    points = [first, *[(label,) * variables for label in (0, 1, order - 1, 2)], first[::-1]]
    # Points that a careless key would take for the first: they differ in one high bit of it.
    for place, bit in (0, boundaries(field)[-1]), (variables - 1, rng.choice(boundaries(field))):
        points.append((*first[:place], (first[place] + bit) % order, *first[place + 1 :]))
    while len(points) < _POINTS - 1:
        points.append(tuple(rng.choice([rng.choice(edges), 0, label]) for label in ordinary()))
    return list(dict.fromkeys([*points, ordinary()]))


def _polynomial(p: Parameters, kind: Coefficients, root: Point, rng: random.Random) -> Polynomial:
    """A polynomial of this kind. A random one with any rounds vanishes at `root`."""
    field, numbers = p.field, generator(rng.getrandbits(64))
    most = _LARGEST_TABLE if kind is Coefficients.RANDOM else _LARGEST_SPECIAL_TABLE
    if kind is Coefficients.SPARSE or p.table_entries * field.memory > most:
        if kind is Coefficients.ZERO:
            return SparsePolynomial(field, p.shape, {})
        return SparsePolynomial.random(field, p.shape, numbers)
    if kind is Coefficients.ZERO:
        coefficients = np.zeros(p.d, field.dtype)
    elif kind is Coefficients.LARGEST:
        coefficients = np.full(p.d, field.order - 1, field.dtype)
    elif kind is Coefficients.EDGES:
        edges = edge_values(field)
        # Half are the largest element, which is what makes a sum of products overflow.
        pool = field.array(edges + [field.order - 1] * len(edges))
        coefficients = pool.take(numbers.integers(len(pool), size=p.d))
    else:
        coefficients = np.array(field.random(numbers, (p.d,)))
        coefficients[-1] = coefficients[-1] or 1  # Otherwise a small f might be a constant.
        if p.rounds:
            drawn = set_up(DensePolynomial(field, p.shape, coefficients), p)
            value = true_values(drawn, p, field.array([root]))
            coefficients[:1] = field.sub(coefficients[:1], value)
    return DensePolynomial(field, p.shape, coefficients)
