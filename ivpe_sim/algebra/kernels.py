"""The loops that are compiled, each written once for every field. `Field` says what they compute.

They read as ordinary Python, but `codegen` runs each only once, to record its steps. A `loop`
becomes a loop in the machine code. Any other `for` or `if` is settled while compiling.
"""

from collections.abc import Callable, Iterator

from ivpe_sim.algebra.arrays import SHORT_SUM
from ivpe_sim.algebra.codegen import (
    WORD,
    Natural,
    Number,
    Numbers,
    Variables,
    choose,
    loop,
    natural,
    ones,
)
from ivpe_sim.algebra.rules import LONG_SUM, Columns, Digits, Rules

Term = Callable[[Number], tuple[Digits, Digits]]
"""Gives the two factors of a sum's product number s."""

_ROWS_AT_ONCE = 4
"""The rows that `_combine_rows` adds in one pass. With 8 the table is no faster, and with 16 the
prover at d = 2^24 is much slower."""
SCRATCH_SHAPE = 6, 4104
"""Room for the unreduced sums of `_combine_rows`, each of at most six words. Strips of 1,024 slow
the prover by a fifth, and a power of two would make the six rows compete for the cache."""


class Kernels:
    """The loops for one field. Each takes any sizes to build in, then its result, then operands.

    An instance serves for compiling one of them.

    An array of elements holds their labels. Where an element has several digits, the operands of
    a sum of products hold those instead, on one more axis, as `split` writes them.
    """

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._bad_indices = Variables([ones(48)])

    def bad_indices(self) -> Natural:
        """How many of the indices that the kernel has been given were out of range."""
        return self._bad_indices.get()[0]

    def add(self, out: Numbers, a: Numbers, b: Numbers) -> None:
        for i in loop(out.shape[0]):
            self._write(out, i, self._plus(self._read(a, i), self._read(b, i)))

    def sub(self, out: Numbers, a: Numbers, b: Numbers) -> None:
        for i in loop(out.shape[0]):
            negative = [self._rules.negative(digit) for digit in self._read(b, i)]
            self._write(out, i, self._plus(self._read(a, i), negative))

    def mul(self, out: Numbers, a: Numbers, b: Numbers) -> None:
        for i in loop(out.shape[0]):
            self._write(out, i, self._times(self._read(a, i), self._read(b, i)))

    def power(self, out: Numbers, bases: Numbers, steps: Numbers) -> None:
        """Square and multiply: a step of 0 squares the result, and 1 multiplies it by the base."""
        for i in loop(out.shape[0]):
            base, result = self._read(bases, i), self._variable_at_one()
            for step in loop(steps.shape[0]):
                so_far = result.get()
                factor = [choose(steps[step], *pair) for pair in zip(base, so_far, strict=True)]
                result.set(self._times(so_far, factor))
            self._write(out, i, result.get())

    def round_powers(self, out: Numbers, bases: Numbers) -> None:
        rounds, count, length = out.shape
        for i in loop(count):
            base = self._variable_at_one()
            base.set(self._read(bases, i))
            for level in loop(rounds):
                power = self._variable_at_one()
                for s in loop(length):
                    self._write(out.row(level).row(i), s, power.get())
                    power.set(self._times(power.get(), base.get()))
                base.set(power.get())

    def split(self, out: Numbers, labels: Numbers) -> None:
        """Write each label's digits, so that a sum of products need not divide to find them."""
        for i in loop(labels.shape[0]):
            for place, digit in enumerate(self._rules.digits(labels[i])):
                out.row(i)[place] = digit

    def gather_add_first(
        self, longest: int, out: Numbers, rows: Numbers, which: Numbers, shifts: Numbers
    ) -> None:
        out, rows = _with_rows_of(out, longest), _with_rows_of(rows, longest)
        length = out.shape[1]
        for i in loop(out.shape[0]):
            source, target = self._chosen(rows, which[i]), out.row(i)
            for s in range(length) if isinstance(length, int) else loop(length):
                target[s] = source[s]
            self._write(target, 0, self._plus(self._read(source, 0), self._read(shifts, i)))

    def inner_products(
        self,
        longest: int,
        one_vector: bool,
        out: Numbers,
        rows: Numbers,
        vectors: Numbers,
        by: Numbers,
    ) -> None:
        rows, vectors = _with_rows_of(rows, longest), _with_rows_of(vectors, longest)
        if one_vector:  # LLVM then sees that it need load the vector only once.
            vectors = vectors.with_size(0, 1)
        for i in loop(out.shape[0]):
            vector = self._chosen(vectors, by[i])
            # The rows are a prover's values, whose range a flawed verifier may not have checked.
            self._write(out, i, self._dot(rows.row(i), vector, any_number=True))

    def matvec(
        self,
        length: int,
        out: Numbers,
        matrices: Numbers,
        which: Numbers,
        vectors: Numbers,
        by: Numbers,
    ) -> None:
        matrices, vectors = matrices.with_size(2, length), vectors.with_size(1, length)
        for i in loop(out.shape[0]):
            matrix, vector = self._chosen(matrices, which[i]), self._chosen(vectors, by[i])
            for j in loop(out.shape[1]):
                self._write(out.row(i), j, self._dot(matrix.row(j), vector))

    def vecmat(
        self,
        length: int,
        out: Numbers,
        matrices: Numbers,
        which: Numbers,
        vectors: Numbers,
        by: Numbers,
        scratch: Numbers,
    ) -> None:
        """`out` starts as zeros, because the sum over a tall matrix is added to it in parts."""
        for i in loop(out.shape[0]):
            matrix, vector = self._chosen(matrices, which[i]), self._chosen(vectors, by[i])
            for first, count in _blocks(length, LONG_SUM):
                part = matrix.part(first, count), vector.part(first, count)
                for j, total in self._combine_rows(*part, scratch):
                    if length > LONG_SUM:
                        total = self._plus(total, self._read(out.row(i), j))
                    self._write(out.row(i), j, total)

    def extend(
        self,
        eta: int,
        challenges: int,
        out: Numbers,
        labels: Numbers,
        groups: Numbers,
        weights: Numbers,
        scratch: Numbers,
    ) -> None:
        """`labels` are those of `groups`, and `weights[s, b]` is Z_s at challenge η + b."""
        groups, weights = groups.with_size(2, eta), weights.with_size(1, challenges - eta)
        for node in loop(groups.shape[0]):
            for i in loop(groups.shape[1]):
                folds, group = out.row(node), groups.row(node).row(i)
                for s in loop(eta):
                    folds.row(s)[i] = labels.row(node).row(i)[s]
                for b, total in self._combine_rows(weights, group, scratch):
                    self._write(folds.row(b + eta), i, total)

    def _dot(self, row: Numbers, vector: Numbers, any_number: bool = False) -> Digits:
        """The sum over s of `row[s] * vector[s]`."""
        rules = self._rules.for_sums_of(natural(row.shape[0]).bound)

        def term(s: Number) -> tuple[Digits, Digits]:
            return self._read(row, s, any_number), self._read(vector, s)

        return rules.reduce(_sum(rules, row.shape[0], term))

    def _combine_rows(
        self, matrix: Numbers, vector: Numbers, scratch: Numbers
    ) -> Iterator[tuple[Natural, Digits]]:
        """Yield each j with the sum over s of `matrix[s, j] * vector[s]`."""
        rows, width = natural(vector.shape[0]).bound, matrix.shape[1]
        rules = self._rules.for_sums_of(rows)

        def down_column(j: Natural, first: Number = 0) -> Term:
            return lambda s: (
                self._read(matrix.row(natural(first) + s), j),
                self._read(vector, natural(first) + s),
            )

        bounds = _bounds(rules, rows, down_column(natural(0)))
        if rows <= SHORT_SUM or not rules.fits_word or max(bounds) >> WORD:
            for j in loop(width):
                yield j, rules.reduce(_sum(rules, rows, down_column(j)))
            return

        # Memory and vector instructions both work best along the rows. So we keep an unreduced
        # sum for each column of a strip, and add a few rows at a time to all of them.
        words = [scratch.with_size(1, SCRATCH_SHAPE[1]).row(place) for place in range(len(bounds))]

        def load(j: Natural) -> Columns:
            return [word[j].at_most(bound) for word, bound in zip(words, bounds, strict=True)]

        def store(j: Natural, total: Columns) -> None:
            for word, number in zip(words, total, strict=True):
                word[j] = number

        for start, count in _blocks(width, SCRATCH_SHAPE[1]):
            for j in loop(count):
                store(j, [natural(0)] * len(words))
            for first, size in _blocks(rows, _ROWS_AT_ONCE):
                for j in loop(count):
                    store(j, rules.add(load(j), _sum(rules, size, down_column(start + j, first))))
            for j in loop(count):
                yield start + j, rules.reduce(load(j))

    def _chosen(self, array: Numbers, index: Natural) -> Numbers:
        """`array[index]`. A plug-in may be to blame for a bad index, which gets row 0 for now."""
        inside = index < array.shape[0]
        self._bad_indices.set([self.bad_indices() + choose(inside, 0, 1)])
        return array.row(choose(inside, index, 0))

    def _read(self, elements: Numbers, index: Number, any_number: bool = False) -> Digits:
        """One element. Knowing that it is a label, and not just any number, saves work."""
        rules = self._rules
        if len(elements.shape) == 2:
            digits = elements.with_size(1, rules.degree).row(index)
            return [digits[place].at_most(rules.digit_bound) for place in range(rules.degree)]
        number = elements[index]
        return rules.digits(number if any_number else number.at_most(rules.order - 1))

    def _write(self, elements: Numbers, index: Number, digits: Digits) -> None:
        elements[index] = self._rules.label(digits)

    def _plus(self, a: Digits, b: Digits) -> Digits:
        return self._rules.reduce(self._rules.add(a, b))

    def _times(self, a: Digits, b: Digits) -> Digits:
        return self._rules.reduce(self._rules.sum_of_products([(a, b)]))

    def _variable_at_one(self) -> Variables:
        element = Variables([self._rules.digit_bound] * self._rules.degree)
        element.set([1] + [0] * (self._rules.degree - 1))
        return element


def _sum(rules: Rules, length: Number, term: Term) -> Columns:
    """The unreduced sum of `length` products."""
    if isinstance(length, int) and length <= SHORT_SUM and rules.fits_word:
        return rules.sum_of_products([term(s) for s in range(length)])
    total = Variables(_bounds(rules, natural(length).bound, term))
    # Products that are added together come from different stretches of the sum. The loop then
    # moves through each stretch one term at a time, which is what vector instructions need.
    stretch, left_over = divmod(length, rules.products_at_once)
    for s in loop(stretch):
        terms = [term(s + stretch * k) for k in range(rules.products_at_once)]
        total.set(rules.add(total.get(), rules.sum_of_products(terms)))
    if natural(left_over).bound:
        for s in loop(left_over):
            last = term(s + stretch * rules.products_at_once)
            total.set(rules.add(total.get(), rules.sum_of_products([last])))
    return total.get()


def _bounds(rules: Rules, terms: int, term: Term) -> list[int]:
    """How large each column of a sum can grow. LLVM discards the product that tells us."""
    return [rules.sum_bound(column, terms) for column in rules.sum_of_products([term(0)])]


def _blocks(total: Number, size: int) -> Iterator[tuple[Natural, Number]]:
    """Cut a range into blocks of `size` and a shorter last one. Yield each start and length."""
    if isinstance(total, int):
        if total >= size:
            for block in loop(total // size):
                yield block * size, size
        if total % size:
            yield natural(total - total % size), total % size
        return
    for block in loop(divmod(total + (size - 1), size)[0]):
        left = total.minus(block * size, total.bound)
        yield block * size, choose(left < size, left, size)


def _with_rows_of(array: Numbers, longest: int) -> Numbers:
    """A short row's length is built in. One kernel serves all the longer rows up to `longest`."""
    length = longest if longest <= SHORT_SUM else natural(array.shape[1]).at_most(longest)
    return array.with_size(1, length)
