"""What every finite field offers: arithmetic on integer labels, singly or in arrays."""

import abc
import collections
import functools
import math
import operator
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, overload

import numpy as np

from ivpe_sim.algebra.arrays import (
    Array,
    bytes_of,
    is_compact,
    kernel_length,
    largest,
    to_compact,
    to_labels,
    uniform,
)
from ivpe_sim.algebra.exact import ExactArithmetic
from ivpe_sim.errors import InputError, quoted

if TYPE_CHECKING:
    from ivpe_sim.algebra.compiled import CompiledArithmetic
    from ivpe_sim.algebra.rules import Rules

Engine: TypeAlias = "ExactArithmetic | CompiledArithmetic"

_EXACT_CALL_TIME = 20_000
"""The nanoseconds that one call of the exact engine was measured to take on a tiny array."""


class OperationCosts(NamedTuple):
    """What one multiplication weighs. `Field` explains the first two."""

    nominal: int
    relative_time: int
    exact_time: int
    """Nanoseconds on Python objects, as measured. Only the order of size matters."""


class Field(abc.ABC):
    """A finite field. Each element is named by its label, an integer below `order`.

    In GF(p) the label is the residue. In GF(p^k) its base-p digits are the element's
    coefficients, so labels there do not add or multiply like integers: use the methods.

    Attributes:
        order: The number of elements.
        characteristic: The prime p.
        name: The text that names the field in frames and files.
        dtype: The type of an array of labels. It is `object`, for Python integers, in a wide
            field: a prime past 2^64, or an extension with more than 2^16 elements.
        width: The bytes that an element takes in a message.
        limbs: The axis of 64-bit words that `pack` adds in a wide field, and otherwise `()`.
        word: The type of the words that `pack` gives.
        memory: The bytes that a label takes in an array.
        nominal_cost: A fixed weight of one operation, where a prime below 2^32 has 1. It decides
            the default batches, blocks, η and c, and through them the counts that a seed gives.
            So it must never change, however fast the kernels become.
        relative_time: How long an operation really takes, on the same scale, for estimates.
        compile_after: The nanoseconds that an operation may spend on Python objects, in all,
            before its kernel is compiled. Tests and benchmarks set it to 0.
    """

    def __init__(
        self, name: str, characteristic: int, order: int, dtype: type, costs: OperationCosts
    ) -> None:
        self.name = name
        self.characteristic = characteristic
        self.order = order
        self.dtype: np.dtype = np.dtype(dtype)
        self.nominal_cost, self.relative_time, self._exact_time = costs
        self.limbs = (-(-(order - 1).bit_length() // 64),) if dtype is object else ()
        self.word = np.dtype(np.uint64 if dtype is object else dtype).newbyteorder("<")
        self.width = self.word.itemsize * math.prod(self.limbs)
        self.memory = self.width + (40 if self.limbs else 0)  # A Python integer has overhead.
        self._compact_dtype = np.dtype(f"V{self.width}") if self.limbs else self.dtype
        self._exact = ExactArithmetic(self._lift, self._lower, self._power)
        self._time_spent: dict[object, int] = collections.defaultdict(int)
        # Compiling takes about 30 ms, or in the largest fields about `relative_time` milliseconds.
        self.compile_after = max(30, self.relative_time) * 1e6

    @abc.abstractmethod
    def _lift(self, labels: Array) -> Array: ...

    @abc.abstractmethod
    def _lower(self, elements: Array) -> Array: ...

    @abc.abstractmethod
    def _rules(self) -> "Rules | None":
        """How the kernels are to multiply, or None if this field has no kernels."""

    @abc.abstractmethod
    def _power(self, label: int, exponent: int) -> int: ...

    @abc.abstractmethod
    def label(self, number: int) -> int:
        """The label of the element that an integer stands for.

        Args:
            number: In GF(p), any integer, which is reduced. In GF(p^k), only a label.

        Raises:
            InputError: If the number stands for no element.
        """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Field) and other.name == self.name

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return f"GF({self.name})"

    def array(self, numbers: object) -> Array:
        """An array of labels, of the field's `dtype`.

        Args:
            numbers: Integers of any kind, in an array or in nested lists. Each is read as
                `label` reads it.

        Raises:
            InputError: If one is not an integer, or stands for no element.
        """
        if isinstance(numbers, np.ndarray) and (kind := numbers.dtype.kind) in "iu":
            signed, numbers = kind == "i", np.asarray(numbers)
            if not numbers.size or (
                largest(numbers) < self.order and not (signed and numbers.min() < 0)
            ):
                return numbers.astype(self.dtype, copy=False)
            if self.order == self.characteristic < 2**63:
                wide = numbers.astype(np.int64 if signed else np.uint64)
                return np.asarray(wide % self.order, self.dtype)
        if type(numbers) is int:
            return np.array(self.label(numbers), self.dtype)
        if type(numbers) is list and self._are_labels(numbers):
            return np.fromiter(numbers, self.dtype, len(numbers))
        # Through objects, because NumPy would turn [1, 2**64 - 1] into floats.
        objects = np.array(numbers, dtype=object)
        if self._are_labels(given := objects.ravel().tolist()):
            return objects.astype(self.dtype, copy=False)
        labels = [self.label(_whole(number)) for number in given]
        return np.array(labels, self.dtype).reshape(objects.shape)

    def random(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """An array of independent, uniform elements.

        Args:
            rng: The generator to draw from.
            shape: The shape of the array.
        """
        labels = uniform(self.order, math.prod(shape), bytes_of(rng))
        return labels.astype(self.dtype, copy=False).reshape(shape)

    @overload
    def add(self, a: int, b: int) -> int: ...
    @overload
    def add(self, a: Array, b: Array | int) -> Array: ...
    def add(self, a: Array | int, b: Array | int) -> Array | int:
        """a + b. Two integers give an integer, and arrays broadcast as in NumPy.

        Args:
            a: An integer, or an array of them.
            b: The same.
        """
        return self._elementwise("add", a, b)

    @overload
    def sub(self, a: int, b: int) -> int: ...
    @overload
    def sub(self, a: Array, b: Array | int) -> Array: ...
    def sub(self, a: Array | int, b: Array | int) -> Array | int:
        """a − b. Two integers give an integer, and arrays broadcast as in NumPy.

        Args:
            a: An integer, or an array of them.
            b: What to take from it, in either form.
        """
        return self._elementwise("sub", a, b)

    @overload
    def mul(self, a: int, b: int) -> int: ...
    @overload
    def mul(self, a: Array, b: Array | int) -> Array: ...
    def mul(self, a: Array | int, b: Array | int) -> Array | int:
        """a·b. Two integers give an integer, and arrays broadcast as in NumPy.

        Args:
            a: An integer, or an array of them.
            b: The same.
        """
        return self._elementwise("mul", a, b)

    @overload
    def pow(self, a: int, exponent: int) -> int: ...
    @overload
    def pow(self, a: Array, exponent: int) -> Array: ...
    def pow(self, a: Array | int, exponent: int) -> Array | int:
        """a to a power, in the form that `a` has.

        Args:
            a: An integer, or an array of them.
            exponent: Any one integer. Zero to the power 0 is 1.

        Raises:
            ZeroDivisionError: If the exponent is negative and a base is zero.
        """
        bases, exponent = self.array(a), operator.index(exponent)
        if exponent < 0 and (bases == 0).any():
            raise ZeroDivisionError("zero has no inverse")
        if exponent:
            # Powers of nonzero elements repeat. The exponent stays above 0 for zero's sake.
            exponent = (exponent - 1) % (self.order - 1) + 1
        engine = self._engine(bases.size * exponent.bit_length(), "power")
        labels = engine.power(bases.ravel(), exponent)
        return labels.reshape(bases.shape) if bases.ndim else int(labels[0])

    @overload
    def inv(self, a: int) -> int: ...
    @overload
    def inv(self, a: Array) -> Array: ...
    def inv(self, a: Array | int) -> Array | int:
        """1/a, in the form that `a` has.

        Args:
            a: An integer, or an array of them.

        Raises:
            ZeroDivisionError: If one of them is zero.
        """
        return self.pow(a, -1)

    def dot(self, a: Array, b: Array) -> Array:
        """The sum of the products along the last axis.

        Args:
            a: An array of integers.
            b: Another, which broadcasts with it.
        """
        left, right = np.broadcast_arrays(self.array(a), self.array(b))
        vectors = right.reshape(-1, right.shape[-1])
        return self.inner_products(left, vectors, np.arange(len(vectors)).reshape(left.shape[:-1]))

    def horner(self, coefficients: Sequence[int], point: int) -> int:
        """The value of one short polynomial.

        Args:
            coefficients: Integers, the constant term first.
            point: The label at which to evaluate it.
        """
        if not len(coefficients):
            return 0
        powers = self.powers(self.array([point]), len(coefficients))
        return int(self.inner_products(self.array([coefficients]), powers, np.zeros(1, int))[0])

    def pack(self, labels: Array) -> Array:
        """Labels as the little-endian words that a message holds.

        Args:
            labels: An array of labels. In a wide field, the result has one more axis, of limbs.
        """
        if not self.limbs:
            return labels.astype(self.word, copy=False)
        return self.compact(labels).ravel().view(self.word).reshape(labels.shape + self.limbs)

    def unpack(self, words: Array) -> Array:
        """The integers that `pack` wrote. Nothing says that they are in the field.

        Args:
            words: An array as `pack` gives it.
        """
        return to_labels(self.view_compact(words))

    # The rest is for the protocol's own use. It trusts its caller to give elements of the field.
    # Operands may be compact, and a result has the form of the first of them.

    def compact(self, elements: Array) -> Array:
        """The form that the kernels read without converting it. Only wide fields have two."""
        if not self.limbs or is_compact(elements):
            return elements
        try:
            return to_compact(elements, self._compact_dtype)
        except (TypeError, OverflowError):  # A plug-in gave NumPy's integers, or negative ones.
            return to_compact(self.array(elements), self._compact_dtype)

    def view_compact(self, words: Array) -> Array:
        """What `pack` wrote, seen as compact elements."""
        if not self.limbs:
            return words
        return np.ascontiguousarray(words, self.word).view(self._compact_dtype)[..., 0]

    def powers(self, bases: Array, count: int) -> Array:
        """`out[i, s] = bases[i] ** s`."""
        powers: Array = self.round_powers(bases, count, 1)[0]
        return powers

    def round_powers(self, bases: Array, count: int, rounds: int) -> Array:
        """`out[level] = powers(bases ** count**level, count)`, for each level below `rounds`."""
        engine = self._engine(rounds * bases.size * count, "round_powers", calls=rounds * count)
        return engine.round_powers(bases, count, rounds)

    def products(self, a: Array, b: Array) -> Array:
        """`mul` for two arrays of elements, which it does not check."""
        a, b = _broadcast(a, b)
        return self._engine(a.size, "mul").mul(a, b)

    def differences(self, a: Array, b: Array) -> Array:
        """`sub` for two arrays of elements, which it does not check."""
        a, b = _broadcast(a, b)
        return self._engine(a.size, "sub").sub(a, b)

    def inner_products(self, values: Array, vectors: Array, by: Array) -> Array:
        """`out[...] = values[..., :] @ vectors[by[...]]`: the sum check and the fold alike."""
        shape, (_, length) = by.shape, vectors.shape
        if values.shape != (*shape, length):
            raise ValueError(f"expected values of shape {(*shape, length)}, not {values.shape}")
        kernel = "inner_products", kernel_length(length), len(vectors) == 1
        engine = self._engine(values.size, kernel)
        sums = engine.inner_products(values.reshape(-1, length), vectors, by.ravel())
        return sums.reshape(shape)

    def gather_add_first(self, rows: Array, which: Array, shifts: Array) -> Array:
        """`rows[which]`, with `shifts` added to each first element."""
        if shifts.shape != which.shape:
            raise ValueError(f"expected values of shape {which.shape}, not {shifts.shape}")
        engine = self._engine(which.size, ("gather_add_first", kernel_length(rows.shape[1])))
        taken = engine.gather_add_first(rows, which.ravel(), shifts.ravel())
        return taken.reshape(*which.shape, -1)

    def matvec(self, matrices: Array, which: Array, vectors: Array, by: Array) -> Array:
        """`out[i] = matrices[which[i]] @ vectors[by[i]]`."""
        _, rows, columns = matrices.shape
        engine = self._engine(len(which) * rows * columns, ("matvec", columns))
        return engine.matvec(matrices, which, vectors, by)

    def vecmat(self, matrices: Array, which: Array, vectors: Array, by: Array) -> Array:
        """`out[i] = vectors[by[i]] @ matrices[which[i]]`."""
        _, rows, columns = matrices.shape
        engine = self._engine(len(which) * rows * columns, ("vecmat", rows))
        return engine.vecmat(matrices, which, vectors, by)

    def extend(self, groups: Array, weights: Array, out: Array) -> None:
        """`out[n, b, i] = weights[b] @ groups[n, i]`, where `weights` begins with the identity."""
        engine = self._engine(out.size * weights.shape[1], ("extend", weights.shape))
        engine.extend(groups, weights, out)

    def _are_labels(self, numbers: list[int]) -> bool:
        return set(map(type, numbers)) == {int} and min(numbers) >= 0 and max(numbers) < self.order

    def _elementwise(self, operation: str, a: Array | int, b: Array | int) -> Array | int:
        if type(a) is int and type(b) is int:
            return self._on_integers(operation, a, b)
        left, right = self.array(a), self.array(b)
        apply = getattr(self._engine(max(left.size, right.size), operation), operation)
        if left.ndim or right.ndim:
            result: Array = apply(*_broadcast(left, right))
            return result
        return int(apply(left.reshape(1), right.reshape(1))[0])

    def _on_integers(self, operation: str, a: int, b: int) -> int:
        operands = np.array([[self.label(a)], [self.label(b)]], self.dtype)
        return int(getattr(self._engine(1, operation), operation)(operands[0], operands[1])[0])

    def _engine(self, operations: int, kernel: object, calls: int = 1) -> Engine:
        """Python objects, until they would have taken as long as compiling this kernel does.

        So a small job compiles nothing, and a large one loses little by waiting. `kernel` is its
        name and any size that is built into it, and `calls` counts the steps that objects need.
        """
        if self._time_spent[kernel] < self.compile_after:
            self._time_spent[kernel] += operations * self._exact_time + calls * _EXACT_CALL_TIME
            if self._time_spent[kernel] < self.compile_after:
                return self._exact
        return self._compiled

    @functools.cached_property
    def _compiled(self) -> Engine:
        from ivpe_sim.algebra.compiled import CompiledArithmetic

        rules = self._rules()
        if rules is None or sys.byteorder != "little":
            return self._exact
        return CompiledArithmetic(rules, self._compact_dtype, self.compact)


def _broadcast(a: Array, b: Array) -> tuple[Array, Array]:
    """`np.broadcast_arrays`, at a fifth of its cost for small arrays."""
    if a.shape == b.shape:
        return a, b
    shape = np.broadcast(a, b).shape
    return _spread(a, shape), _spread(b, shape)


def _spread(array: Array, shape: tuple[int, ...]) -> Array:
    if array.shape == shape:
        return array
    spread = np.empty(shape, array.dtype)
    spread[...] = array
    return spread


def _whole(number: object) -> int:
    try:
        return operator.index(number)  # type: ignore[arg-type]
    except TypeError:
        hint = "; to divide, multiply by field.inv" if isinstance(number, float) else ""
        raise InputError(f"field elements are whole numbers, not {quoted(number)}{hint}") from None
