"""A polynomial from values in memory: a list or array of coefficients, or a mapping of terms."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.algebra.polynomials import (
    MAX_SIZE,
    MAX_TERMS,
    MAX_VARIABLES,
    DensePolynomial,
    Polynomial,
    SparsePolynomial,
    check_shape,
)
from ivpe_sim.errors import InputError, quoted
from ivpe_sim.inputs import libraries
from ivpe_sim.inputs.columns import Where, labels_of
from ivpe_sim.inputs.numbers import whole_number
from ivpe_sim.inputs.options import integer
from ivpe_sim.inputs.reading import Reading
from ivpe_sim.inputs.terms import Degree, exponents_of

MAX_DENSE = 1 << 28

_TOO_MANY = "a list must have from 1 to 2^28 coefficients"
_RAGGED = "the lists of coefficients are not all the same length"


def from_values(values: object, reading: Reading) -> Polynomial:
    _refuse_too_many(values)
    values = with_labels(values, reading)
    if isinstance(values, Mapping):
        return _from_terms(values or {0: 0}, reading)
    is_list = isinstance(values, Sequence | np.ndarray | np.generic)
    if not is_list or isinstance(values, str | bytes):
        raise InputError(f"cannot read a polynomial from {type(values).__name__} {quoted(values)}")
    try:
        array = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    except ValueError:
        raise InputError(_RAGGED) from None
    if np.ma.is_masked(array):
        raise InputError("some coefficients are masked; fill them in")
    if not array.size or array.size > MAX_DENSE:
        raise InputError(_TOO_MANY)
    shape = array.shape or (1,)
    flat = _labels(np.asarray(array).ravel(order="F"), reading, "coefficient {}".format)
    if len(flat) > 1:
        reading.note(f"The {'highest' if reading.highest_first else 'lowest'} degree is first.")
    if len(shape) > 1:
        reading.note("The outermost list runs over the powers of x1.")
    return DensePolynomial(
        reading.field, shape, np.array(flat[::-1] if reading.highest_first else flat)
    )


def _refuse_too_many(values: object) -> None:
    """Check the size before copying, since a range or a repeated list may be huge yet cheap."""
    size = 1
    for _ in range(MAX_VARIABLES):
        if not isinstance(values, list | tuple | range) or not values:
            break
        size *= len(values[: MAX_DENSE + 1] if isinstance(values, range) else values)
        values = values[0]
    if size * (values.size if isinstance(values, np.ndarray) else 1) > MAX_DENSE:
        raise InputError(_TOO_MANY)


def with_labels(values: object, reading: Reading, depth: int = 0) -> object:
    """The same values with labels for other libraries' field elements, whose field is adopted."""
    if element := libraries.element(values):
        reading.set_field(element[1])
        return element[0]
    if not isinstance(values, np.ndarray | np.generic) and hasattr(values, "__array__"):
        values = np.asarray(values)
    if isinstance(values, np.ndarray) and values.dtype == object and values.ndim:
        values = values if np.ma.is_masked(values) else values.tolist()
    if not isinstance(values, list | tuple | Mapping):
        return values
    if depth > MAX_VARIABLES:
        raise InputError(f"a polynomial has from 1 to {MAX_VARIABLES} variables")
    items = values.values() if isinstance(values, Mapping) else values
    if set(map(type, items)) <= {int, str, float}:
        return values
    plain = [with_labels(item, reading, depth + 1) for item in items]
    return dict(zip(values, plain, strict=True)) if isinstance(values, Mapping) else plain


def _labels(flat: Array, reading: Reading, where: Where) -> Array:
    field = reading.field
    if flat.dtype.kind in "iu":
        return field.array(flat)
    if flat.dtype.kind == "f":
        limit = 2.0 ** min(63, np.finfo(flat.dtype).nmant + 1)
        exact = (np.abs(flat) < limit) & (flat == np.floor(flat))
        if not exact.all():
            index = int(np.argmin(exact))
            raise InputError(
                f"{where(index)}: {flat[index]} is not whole, or is too large for a float to "
                "hold exactly; use an integer type"
            )
        return field.array(flat.astype(np.int64))
    items = flat.tolist()
    if set(map(type, items)) == {str}:
        return labels_of(items, reading, where)
    labels = []
    try:
        for item in items:
            labels.append(field.label(item if type(item) is int else _whole(item)))
    except InputError as error:
        raise InputError(f"{where(len(labels))}: {error}") from None
    return np.array(labels, field.dtype)


def _whole(item: object) -> int:
    if isinstance(item, list | tuple):
        raise InputError(_RAGGED)
    return whole_number(item) if isinstance(item, str) else integer("it", item)


def _from_terms(given: Mapping[object, object], reading: Reading) -> Polynomial:
    degrees = _degrees(list(given))
    if len(set(degrees)) < len(degrees):
        raise InputError("each term needs its own degree")
    try:
        exponents = np.array(degrees, np.int64).reshape(len(degrees), -1)
    except (ValueError, OverflowError):
        raise InputError("each term needs a degree below 2^63 in each variable") from None
    check_shape(shape := tuple(1 + highest for highest in exponents.max(axis=0).tolist()))
    items = np.fromiter(given.values(), object)
    labels = _labels(items, reading, lambda index: f"the term {quoted(list(given)[index])}")
    size = math.prod(shape)
    # The sparse form is used if under a quarter of the coefficients are given.
    if size > MAX_DENSE or (size > 4 * len(labels) and len(labels) <= MAX_TERMS):
        terms = zip(map(tuple, exponents.tolist()), labels.tolist(), strict=True)
        return SparsePolynomial(reading.field, shape, dict(terms))
    grid = np.zeros(shape, reading.field.dtype, order="F")
    grid[tuple(exponents.T)] = labels
    return DensePolynomial(reading.field, shape, grid.ravel(order="F"))


def _degrees(keys: list[object]) -> Sequence[Degree]:
    """A key is a degree, a tuple of them, or a term such as x^2."""
    plain = [key for key in keys if type(key) is int and 0 <= key < MAX_SIZE]
    if len(plain) == len(keys):
        return plain
    if not isinstance(keys[0], tuple) and (terms := exponents_of([*map(str, keys)])):
        return terms
    rows = (key if isinstance(key, tuple) else (key,) for key in keys)
    return [tuple(integer("a degree", each, 0, MAX_SIZE - 1) for each in row) for row in rows]
