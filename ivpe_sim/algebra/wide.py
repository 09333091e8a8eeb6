"""Array arithmetic for wide fields, by kernels on limbs. Importing this module loads llvmlite.

Each loop is written once, against `limbs.Rules`. It is compiled for one field when it is first
needed, with the modulus built in. That takes a few hundredths of a second, so nothing is stored.
"""

import functools
from collections.abc import Callable

import numpy as np

from ivpe_sim.algebra.arithmetic import MAX_SUM
from ivpe_sim.algebra.arrays import Array, Index, is_compact, largest, to_labels
from ivpe_sim.algebra.codegen import Natural, Numbers, Variables, compile_kernel, loop
from ivpe_sim.algebra.limbs import Digits, Rules

Kernel = Callable[..., None]

_SMALL = 4096


class Loops:
    """The kernels' source. Every argument is the address of an array, or a count."""

    def __init__(self, rules: Rules, order: int, width: int) -> None:
        self._rules, self._width = rules, width
        self._label_bound = max(order - 1, rules.digit_bound)
        digit_bytes = -(-rules.digit_bound.bit_length() // 8)
        self.digit_size = width if rules.degree == 1 else 1 << (digit_bytes - 1).bit_length()

    def add(self, out: Natural, a: Natural, b: Natural, count: Natural) -> None:
        self._each(out, a, b, count, lambda x, y: list(map(self._rules.plus, x, y)))

    def sub(self, out: Natural, a: Natural, b: Natural, count: Natural) -> None:
        def difference(x: Digits, y: Digits) -> Digits:
            minus_one = self._rules.characteristic - 1
            return list(map(self._rules.plus, x, [digit * minus_one for digit in y]))

        self._each(out, a, b, count, difference)

    def mul(self, out: Natural, a: Natural, b: Natural, count: Natural) -> None:
        self._each(out, a, b, count, self._rules.product)

    def ladders(
        self, out: Natural, bases: Natural, rounds: Natural, count: Natural, length: Natural
    ) -> None:
        rules = self._rules
        with loop(count) as i:
            base = Variables(i, [rules.digit_bound] * rules.degree)
            base.set(rules.digits(self._labels(bases)[i]))
            with loop(rounds) as level:
                power = Variables(i, [rules.digit_bound] * rules.degree)
                power.set([1] + [0] * (rules.degree - 1))
                with loop(length) as s:
                    self._labels(out)[(level * count + i) * length + s] = rules.label(power.get())
                    power.set(rules.reduce(rules.product(power.get(), base.get())))
                base.set(power.get())

    def split(self, out: Natural, labels: Natural, count: Natural) -> None:
        """Write each label's digits, so that `dots` need not divide."""
        rules, digits = self._rules, Numbers(out, self.digit_size)
        with loop(count) as i:
            for place, digit in enumerate(rules.digits(self._labels(labels)[i])):
                digits[i * rules.degree + place] = digit

    def dots(
        self,
        out: Natural,
        matrices: Natural,
        which: Natural,
        vectors: Natural,
        by: Natural,
        count: Natural,
        rows: Natural,
        length: Natural,
        row_step: Natural,
        term_step: Natural,
    ) -> None:
        """`out[i] = matrices[which[i]] @ vectors[by[i]]`. The steps can transpose the matrices."""
        rules, index_size = self._rules, np.dtype(Index).itemsize
        with loop(count) as i:
            matrix = Numbers(which, index_size)[i] * rows * length
            vector = Numbers(by, index_size)[i] * length
            with loop(rows) as row:
                # One product, which LLVM discards, tells how large each column's sum can grow.
                sample = rules.product(*[self._digits(vectors, vector)] * 2)
                totals = Variables(row, [column.bound * MAX_SUM for column in sample])
                with loop(length) as term:
                    left = self._digits(matrices, matrix + row * row_step + term * term_step)
                    columns = rules.product(left, self._digits(vectors, vector + term))
                    totals.set(list(map(rules.plus, totals.get(), columns)))
                reduced = rules.reduce(totals.get())
                self._labels(out)[i * rows + row] = rules.label(reduced)

    def _each(
        self,
        out: Natural,
        a: Natural,
        b: Natural,
        count: Natural,
        combine: Callable[[Digits, Digits], Digits],
    ) -> None:
        rules = self._rules
        with loop(count) as i:
            columns = combine(rules.digits(self._labels(a)[i]), rules.digits(self._labels(b)[i]))
            self._labels(out)[i] = rules.label(rules.reduce(columns))

    def _labels(self, address: Natural) -> Numbers:
        return Numbers(address, self._width, self._label_bound)

    def _digits(self, address: Natural, index: Natural) -> Digits:
        rules = self._rules
        digits = Numbers(address, self.digit_size, rules.digit_bound)
        return [digits[index * rules.degree + place] for place in range(rules.degree)]


class WideArithmetic:
    """Calls the kernels for one field. `compact` is that field's method."""

    def __init__(
        self,
        rules: Rules,
        order: int,
        width: int,
        compact: Callable[[Array], Array],
        dtype: np.dtype,
    ):
        self._loops = Loops(rules, order, width)
        self._kernel = functools.cache(compile_kernel)
        wide = dtype.kind == "O"
        self._compact = compact if wide else functools.partial(np.asarray, dtype=dtype)
        self._dtype = np.dtype(f"V{width}") if wide else dtype
        self._digits_dtype = np.dtype(f"V{rules.degree * self._loops.digit_size}")
        self._must_split = rules.degree > 1

    def add(self, a: Array, b: Array) -> Array:
        return self._run(self._loops.add, a, a.shape, self._compact(a), self._compact(b), a.size)

    def sub(self, a: Array, b: Array) -> Array:
        return self._run(self._loops.sub, a, a.shape, self._compact(a), self._compact(b), a.size)

    def mul(self, a: Array, b: Array) -> Array:
        return self._run(self._loops.mul, a, a.shape, self._compact(a), self._compact(b), a.size)

    def ladders(self, bases: Array, count: int, rounds: int) -> Array:
        shape = rounds, len(bases), count
        return self._run(self._loops.ladders, bases, shape, self._compact(bases), *shape)

    def inner_products(self, rows: Array, vectors: Array, by: Array) -> Array:
        return self.matvec(rows[:, None], np.arange(len(rows), dtype=Index), vectors, by)[:, 0]

    def gather_add_first(self, rows: Array, which: Array, shifts: Array) -> Array:
        out = rows.take(which, axis=0)
        out[:, 0] = self.add(out[:, 0], shifts)
        return out

    def matvec(self, matrices: Array, which: Array, vectors: Array, by: Array) -> Array:
        _, rows, length = matrices.shape
        return self._dots(matrices, which, vectors, by, rows, length, 1)

    def vecmat(self, matrices: Array, which: Array, vectors: Array, by: Array) -> Array:
        columns = matrices.shape[2]
        return self._dots(matrices, which, vectors, by, columns, 1, columns)

    def extend(self, groups: Array, weights: Array, out: Array) -> None:
        nodes, size, eta = groups.shape
        out[:, :eta] = groups.swapaxes(1, 2)
        # Each group meets all the weights in turn, so that both stay in the processor's cache.
        each = np.arange(nodes * size, dtype=Index)
        folded = self.matvec(
            self._compact(weights[None, eta:]), 0 * each, groups.reshape(-1, eta), each
        )
        folded = folded if is_compact(groups) else to_labels(folded)
        out[:, eta:] = folded.reshape(nodes, size, -1).swapaxes(1, 2)

    def _dots(
        self, matrices: Array, which: Array, vectors: Array, by: Array, rows: int, *steps: int
    ) -> Array:
        operands = *self._indexed(matrices, which), *self._indexed(vectors, by)
        shape = len(which), rows
        sizes = *shape, vectors.shape[1], *steps
        return self._run(self._loops.dots, matrices, shape, *operands, *sizes)

    def _indexed(self, elements: Array, index: Array) -> tuple[Array, Array]:
        """Digits and an index that stand for `elements[index]`, with no needless conversion."""
        index = index.astype(Index, copy=False)
        if len(index) and largest(index.view(np.uint32)) >= len(elements):
            raise IndexError("an index is out of range")  # A plug-in's array has too few rows.
        if elements.dtype == self._dtype and not self._must_split:
            return elements, index
        if len(index) < len(elements):
            elements, index = elements.take(index, axis=0), np.arange(len(index), dtype=Index)
        digits = elements = self._compact(elements)
        if self._must_split:
            digits = np.empty(elements.shape, self._digits_dtype)
            self._call(self._loops.split, digits, elements, elements.size)
        return digits, index

    def _run(
        self, source: Kernel, first: Array, shape: tuple[int, ...], *arguments: Array | int
    ) -> Array:
        """A kernel's result of this shape, in the form of the operand `first`."""
        out = np.empty(shape, self._dtype)
        self._call(source, out, *arguments)
        return out if is_compact(first) else to_labels(out)

    def _call(self, source: Kernel, out: Array, *arguments: Array | int) -> None:
        self._kernel(source)(out.ctypes.data, *map(_argument, arguments))


def _argument(value: Array | int) -> bytes | int:
    if not isinstance(value, np.ndarray):
        return int(value)
    # Copying a small array is quicker than asking NumPy for its address.
    copy = value.nbytes <= _SMALL or not value.flags.c_contiguous
    return value.tobytes() if copy else value.ctypes.data
