"""Array arithmetic by compiled kernels. Importing this module loads llvmlite.

A kernel is compiled when it is first called, with the field's modulus and the length of a short
sum built in. That takes a few hundredths of a second, so nothing is stored on disk.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ivpe_sim.algebra.arrays import SHORT_SUM, Array, Index, kernel_length, to_labels
from ivpe_sim.algebra.codegen import Natural, Numbers, compile_kernel
from ivpe_sim.algebra.kernels import SCRATCH_SHAPE, Kernels
from ivpe_sim.algebra.rules import Rules


class CompiledArithmetic:
    """The operations of `ExactArithmetic`, by kernels. It gives them arrays of the right type.

    Args:
        rules: The field's arithmetic.
        dtype: The type of its compact arrays.
        compact: Its method that makes them.
    """

    def __init__(self, rules: Rules, dtype: np.dtype, compact: Callable[[Array], Array]) -> None:
        self._rules, self._dtype, self._compact = rules, dtype, compact
        self._compiled: dict[tuple[Any, ...], Callable[..., int]] = {}
        # These two put an operand in the form that a kernel reads. They are chosen once, because
        # an exchange of one trial spends a fifth of its time on calls into this class.
        words = functools.partial(np.ascontiguousarray, dtype=dtype)
        self._labels: Callable[[Array], Array] = self._wide_labels if dtype.kind == "V" else words
        self._digits = self._split if rules.degree > 1 else self._labels

    def add(self, a: Array, b: Array) -> Array:
        return self._elementwise(Kernels.add, a, b)

    def sub(self, a: Array, b: Array) -> Array:
        return self._elementwise(Kernels.sub, a, b)

    def mul(self, a: Array, b: Array) -> Array:
        return self._elementwise(Kernels.mul, a, b)

    def power(self, bases: Array, exponent: int) -> Array:
        steps = [step for bit in f"{exponent:b}" for step in range(1 + int(bit))]
        out = np.empty(len(bases), self._dtype)
        self._call((Kernels.power,), out, self._labels(bases), np.array(steps, np.uint8))
        return _like(bases, out)

    def round_powers(self, bases: Array, count: int, rounds: int) -> Array:
        out = np.empty((rounds, len(bases), count), self._dtype)
        self._call((Kernels.round_powers,), out, self._labels(bases))
        return _like(bases, out)

    def gather_add_first(self, rows: Array, which: Array, shifts: Array) -> Array:
        if rows.dtype.hasobject:  # Converting the whole rows would take far longer than adding.
            out = rows.take(which, axis=0)
            out[:, 0] = self.add(out[:, 0], shifts)
            return out
        out = np.empty((len(which), rows.shape[1]), self._dtype)
        operands = self._labels(rows), np.ascontiguousarray(which, Index), self._labels(shifts)
        self._call((Kernels.gather_add_first, kernel_length(rows.shape[1])), out, *operands)
        return out

    def inner_products(self, rows: Array, vectors: Array, by: Array) -> Array:
        out, length = np.empty(len(rows), self._dtype), rows.shape[1]
        vectors, by = self._indexed(vectors, by)
        one_vector = len(vectors) == 1 and length <= SHORT_SUM and self._rules.fits_word
        kernel = Kernels.inner_products, kernel_length(length), one_vector
        self._call(kernel, out, self._digits(rows), vectors, by)
        return _like(rows, out)

    def matvec(self, matrices: Array, which: Array, vectors: Array, by: Array) -> Array:
        out = np.empty((len(which), matrices.shape[1]), self._dtype)
        operands = *self._indexed(matrices, which), *self._indexed(vectors, by)
        self._call((Kernels.matvec, vectors.shape[1]), out, *operands)
        return _like(matrices, out)

    def vecmat(self, matrices: Array, which: Array, vectors: Array, by: Array) -> Array:
        out = np.zeros((len(which), matrices.shape[2]), self._dtype)
        operands = *self._indexed(matrices, which), *self._indexed(vectors, by)
        self._call((Kernels.vecmat, vectors.shape[1]), out, *operands, _scratch())
        return _like(matrices, out)

    def extend(self, groups: Array, weights: Array, out: Array) -> None:
        (challenges, eta), labels = weights.shape, self._labels(groups)
        in_place = out.dtype == self._dtype and out.flags.c_contiguous
        folded = out if in_place else np.empty(out.shape, self._dtype)
        operands = labels, self._digits(labels), self._digits(weights[eta:].T)
        self._call((Kernels.extend, eta, challenges), folded, *operands, _scratch())
        if not in_place:
            out[...] = _like(out, folded)

    def _elementwise(self, kernel: Callable[..., None], a: Array, b: Array) -> Array:
        out = np.empty(a.shape, self._dtype)
        self._call((kernel,), out.ravel(), self._labels(a).ravel(), self._labels(b).ravel())
        return _like(a, out)

    def _wide_labels(self, elements: Array) -> Array:
        return np.ascontiguousarray(self._compact(elements), self._dtype)

    def _split(self, elements: Array) -> Array:
        labels, degree = self._labels(elements), self._rules.degree
        size = 1 << ((self._rules.digit_bound.bit_length() - 1) // 8).bit_length()  # 1, 2, 4, …
        digits = np.empty((*labels.shape, degree), f"V{size}")
        self._call((Kernels.split,), digits.reshape(-1, degree), labels.ravel())
        return digits

    def _indexed(self, elements: Array, index: Array) -> tuple[Array, Array]:
        """Digits and an index that stand for `elements[index]`, with no needless conversion."""
        if len(index) < len(elements) and (elements.dtype.hasobject or self._rules.degree > 1):
            elements, index = elements.take(index, axis=0), np.arange(len(index))
        return self._digits(elements), np.ascontiguousarray(index, Index)

    def _call(self, kernel: tuple[Any, ...], *arrays: Array) -> None:
        """`kernel` is a method of `Kernels`, and then the sizes that are built into it."""
        compiled = self._compiled.get(kernel) or self._compile(kernel, arrays)
        if compiled(*arrays):
            raise IndexError("an index is out of range")

    def _compile(self, kernel: tuple[Any, ...], examples: Sequence[Array]) -> Callable[..., int]:
        def write(*arrays: Numbers) -> Natural:
            (method, *sizes), kernels = kernel, Kernels(self._rules)
            method(kernels, *sizes, *arrays)
            return kernels.bad_indices()

        self._compiled[kernel] = compile_kernel(write, examples, vectorise=self._rules.fits_word)
        return self._compiled[kernel]


def _like(model: Array, compact: Array) -> Array:
    return compact if model.dtype == compact.dtype else to_labels(compact)


def _scratch() -> Array:
    return np.empty(SCRATCH_SHAPE, np.uint64)
