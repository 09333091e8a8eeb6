"""Where a command's polynomial comes from: the user, or a seed."""

import math

import attrs

from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.polynomials import DensePolynomial, Polynomial, SparsePolynomial
from ivpe_sim.errors import InputError
from ivpe_sim.inputs.options import Order, PolynomialLike, field_of_points
from ivpe_sim.inputs.polynomials import read
from ivpe_sim.inputs.reading import Reading
from ivpe_sim.inputs.values import MAX_DENSE
from ivpe_sim.protocol.coins import derive, generator


@attrs.frozen
class RandomPolynomial:
    """A random polynomial, as the few values from which anyone can draw it again."""

    field: Field
    shape: tuple[int, ...]
    sparse: bool
    seed: int


Source = RandomPolynomial | Polynomial


def source_of(
    poly: PolynomialLike | None,
    d: tuple[int, ...] | None,
    field: Field | None,
    order: Order = "lowest",
    seed: int | None = None,
    echo: bool = True,
    x: object = None,
) -> Source:
    """`poly`, or a random polynomial with `d` coefficients that is drawn from `seed` or from 0.

    Without `echo`, the user is not told again what a file was read as. If nothing else names a
    field, the points `x` may.
    """
    if (poly is None) == (d is None):
        raise InputError("give either a polynomial (--poly) or a size for a random one (--d)")
    reading = Reading(field, order == "highest", field_of_points(x))
    if d is None:
        return read(poly, reading, echo)
    return RandomPolynomial(reading.field, d, math.prod(d) > MAX_DENSE, seed or 0)


def materialise(source: Source) -> Polynomial:
    """The polynomial itself. A random one is drawn anew by each call."""
    if not isinstance(source, RandomPolynomial):
        return source
    rng = generator(derive(source.seed, "polynomial", source.field.name, source.shape))
    kind = SparsePolynomial if source.sparse else DensePolynomial
    return kind.random(source.field, source.shape, rng)


def is_sparse(source: Source) -> bool:
    if isinstance(source, RandomPolynomial):
        return source.sparse
    return isinstance(source, SparsePolynomial)
