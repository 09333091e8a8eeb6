"""The fold that every part of the protocol is made of.

A polynomial's exponents are written in base η. One round removes the lowest digit s: the prover
weighs it by y^s to evaluate, and a challenge b weighs it by the paper's Z_s(α_b) to fold.
"""

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array, distinct_rows, to_labels
from ivpe_sim.algebra.field import Field


def digits_needed(size: int, eta: int) -> int:
    """The least r with η^r ≥ size."""
    rounds, reach = 0, 1
    while reach < size:
        rounds, reach = rounds + 1, reach * eta
    return rounds


def lagrange_weights(field: Field, eta: int, challenges: int) -> Array:
    """`Z[b, s] = Z_s(α_b)`, the Lagrange basis on the first η labels at each challenge."""
    numerators = _products_but_one(field, eta, challenges)
    scales = field.inv(to_labels(numerators.diagonal()))
    weights = np.ascontiguousarray(to_labels(field.products(numerators.T, field.compact(scales))))
    weights.setflags(write=False)
    return weights


def _products_but_one(field: Field, eta: int, challenges: int) -> Array:
    """`out[s, b]` is the product of α_b − α_t over every t below η except s."""
    alphas = field.compact(field.array(np.arange(challenges)))
    gaps = field.differences(alphas[None, :], alphas[:eta, None])
    # Products from both ends give every product that leaves one factor out, with no division.
    below, above = np.tile(alphas[1:2], (2, eta, challenges))  # The label 1 is the field's one.
    for s in range(1, eta):
        below[s] = field.products(below[s - 1], gaps[s - 1])
        above[-1 - s] = field.products(above[-s], gaps[-s])
    return field.products(below, above)


def fold_all(field: Field, polynomials: Array, weights: Array, out: Array | None = None) -> Array:
    """One level of Algorithm 1: each row of coefficients folded by every challenge."""
    challenges, eta = weights.shape
    groups = polynomials.reshape(len(polynomials), -1, eta)
    shape = len(groups), challenges, groups.shape[1]
    folded = np.empty(shape, polynomials.dtype) if out is None else out.reshape(shape)
    field.extend(groups, weights, folded)
    return folded.reshape(-1, shape[2])


@attrs.frozen(eq=False)
class RoundPoints:
    """Each round's point y for a batch of query points, worked out once for equal points."""

    rows: Array
    """The distinct query points, by point and variable."""
    index: Array
    """For each query point, its place among the distinct ones."""
    powers: tuple[Array, ...]
    """For each round, `y^s` by distinct point and s."""

    @property
    def distinct(self) -> int:
        return len(self.rows)

    @classmethod
    def of(cls, field: Field, points: Array, shape: tuple[int, ...], eta: int) -> "RoundPoints":
        rows, index = distinct_rows(points)
        powers: list[Array] = []
        for variable, size in enumerate(shape):
            powers.extend(field.round_powers(rows[:, variable], eta, digits_needed(size, eta)))
        return cls(rows, index, tuple(powers))
