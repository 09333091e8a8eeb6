"""Dense and sparse polynomials in one or several variables."""

import abc
import functools
import hashlib
import math
from collections.abc import Iterator, Mapping

import numpy as np

from ivpe_sim.algebra.arrays import Array, bytes_of, uniform
from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.folding import digits_needed
from ivpe_sim.errors import InputError

MAX_VARIABLES = 32
MAX_SIZE = 2**63
MAX_TERMS = 2**16

_RANDOM_TERMS = 8
"""The terms of a random sparse polynomial. Changing it changes what a seed draws."""
_CHUNK = 1 << 18
"""How many coefficients `terms` lists at a time, which keeps their exponents to a few megabytes."""


def check_shape(shape: tuple[int, ...]) -> None:
    if not 1 <= len(shape) <= MAX_VARIABLES:
        raise InputError(f"a polynomial has from 1 to {MAX_VARIABLES} variables")
    if not all(1 <= size <= MAX_SIZE for size in shape):
        raise InputError("d, the number of coefficients, must be from 1 to 2^63 in each variable")


class Polynomial(abc.ABC):
    """A polynomial in one or several variables, as `ivpe_sim.polynomial` gives it.

    Two polynomials are equal if they have the same field, shape and terms.

    Attributes:
        field: The field of its coefficients.
        shape: The number of coefficients in each variable, with x1 first.
    """

    def __init__(self, field: Field, shape: tuple[int, ...]) -> None:
        check_shape(shape)
        self.field = field
        self.shape = shape

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return (
            f"<polynomial over GF({self.field}) with {'×'.join(map(str, self.shape))} coefficients>"
        )

    @abc.abstractmethod
    def terms(self) -> Iterator[tuple[Array, Array]]:
        """Batches of nonzero terms, lowest first: a row of exponents and a coefficient for each."""

    @abc.abstractmethod
    def padded(self, eta: int) -> Array:
        """All η^r coefficients, with x1 running fastest.

        Args:
            eta: Each variable is padded with zeros to a power of this number.
        """

    @abc.abstractmethod
    def without_top(self, count: int) -> "Polynomial":
        """A polynomial of the same shape that lacks the highest terms.

        Args:
            count: How many nonzero terms to set to zero. Terms are ordered by their exponent
                of the last variable, then of the one before it, and so on.
        """

    @property
    def is_zero(self) -> bool:
        """Whether every coefficient is zero."""
        return not any(len(labels) for _, labels in self.terms())

    @functools.cached_property
    def digest(self) -> bytes:
        """SHA-256 of the field, shape and terms, the same whether dense or sparse."""
        exponents, coefficients = hashlib.sha256(), hashlib.sha256()
        for rows, labels in self.terms():
            exponents.update(rows.astype("<u8").tobytes())
            coefficients.update(self.field.pack(labels).tobytes())
        title = f"{self.field.name};{','.join(map(str, self.shape))};".encode()
        return hashlib.sha256(title + exponents.digest() + coefficients.digest()).digest()

    def _padded_shape(self, eta: int) -> tuple[int, ...]:
        return tuple(eta ** digits_needed(size, eta) for size in self.shape)


class DensePolynomial(Polynomial):
    """Every coefficient, in a flat array with x1 running fastest."""

    def __init__(self, field: Field, shape: tuple[int, ...], coefficients: Array) -> None:
        super().__init__(field, shape)
        self.coefficients = coefficients

    @classmethod
    def random(
        cls, field: Field, shape: tuple[int, ...], rng: np.random.Generator
    ) -> "DensePolynomial":
        check_shape(shape)
        return cls(field, shape, field.random(rng, (math.prod(shape),)))

    def terms(self) -> Iterator[tuple[Array, Array]]:
        for start in range(0, len(self.coefficients), _CHUNK):
            places = start + np.flatnonzero(self.coefficients[start : start + _CHUNK])
            exponents = np.unravel_index(places, self.shape, order="F")
            yield np.stack(exponents, axis=1), self.coefficients[places]

    def padded(self, eta: int) -> Array:
        shape = self._padded_shape(eta)
        if shape == self.shape:
            return self.coefficients
        grid = np.zeros(shape[::-1], self.field.dtype)
        grid[tuple(map(slice, self.shape[::-1]))] = self.coefficients.reshape(self.shape[::-1])
        return grid.ravel()

    def without_top(self, count: int) -> Polynomial:
        coefficients = self.coefficients.copy()
        coefficients[np.flatnonzero(coefficients)[::-1][:count]] = 0
        return DensePolynomial(self.field, self.shape, coefficients)


class SparsePolynomial(Polynomial):
    """Only the nonzero terms, so the degree may be astronomical."""

    def __init__(
        self, field: Field, shape: tuple[int, ...], terms: Mapping[tuple[int, ...], int]
    ) -> None:
        super().__init__(field, shape)
        ordered = sorted((term for term in terms.items() if term[1]), key=lambda t: t[0][::-1])
        if len(ordered) > MAX_TERMS:
            raise InputError(f"a sparse polynomial has up to {MAX_TERMS} terms; list it densely")
        self.by_exponent = dict(ordered)
        self.exponents = np.array(list(self.by_exponent), np.int64).reshape(-1, len(shape))
        self.coefficients = field.array(list(self.by_exponent.values()))

    @classmethod
    def random(
        cls, field: Field, shape: tuple[int, ...], rng: np.random.Generator
    ) -> "SparsePolynomial":
        """A few terms, one of them of the full degree."""
        check_shape(shape)
        read = bytes_of(rng)
        columns = [[size - 1, *uniform(size, _RANDOM_TERMS - 1, read).tolist()] for size in shape]
        nonzero = [1 + label for label in uniform(field.order - 1, _RANDOM_TERMS, read).tolist()]
        return cls(field, shape, dict(zip(zip(*columns, strict=True), nonzero, strict=True)))

    @classmethod
    def unpack(
        cls, field: Field, shape: tuple[int, ...], exponents: Array, words: Array
    ) -> "SparsePolynomial":
        """From stored terms: all their exponents in a row, and their packed coefficients."""
        rows = exponents.reshape(-1, len(shape))
        if (rows >= np.array(shape, np.uint64)).any():
            raise InputError("a term lies outside the polynomial's shape")
        pairs = zip(map(tuple, rows.tolist()), field.unpack(words).tolist(), strict=True)
        return cls(field, shape, dict(pairs))

    def digits(self, eta: int) -> list[Array]:
        """For each round, every term's digit."""
        return [
            self.exponents[:, variable] // eta**place % eta
            for variable, size in enumerate(self.shape)
            for place in range(digits_needed(size, eta))
        ]

    def terms(self) -> Iterator[tuple[Array, Array]]:
        yield self.exponents, self.coefficients

    def padded(self, eta: int) -> Array:
        grid = np.zeros(self._padded_shape(eta)[::-1], self.field.dtype)
        grid[tuple(self.exponents.T[::-1])] = self.coefficients
        return grid.ravel()

    def without_top(self, count: int) -> Polynomial:
        kept = list(self.by_exponent.items())[::-1][count:]
        return SparsePolynomial(self.field, self.shape, dict(kept))
