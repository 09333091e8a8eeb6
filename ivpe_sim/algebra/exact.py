"""Array arithmetic on Python objects: any field, nothing to compile, and the kernels' reference."""

from collections.abc import Callable

import numpy as np

from ivpe_sim.algebra.arrays import Array, in_form_of, to_labels

_CHUNK = 1 << 16
"""How many elements are turned into objects at once, which keeps them to a few megabytes."""


class ExactArithmetic:
    """The operations on arrays that `Field` describes, by NumPy's loops over objects.

    An operand holds labels or is compact, and a result takes the form of the first operand. The
    two operands of `add`, `sub` and `mul` have the same shape.

    Args:
        lift: Turns an array of labels into objects that have `+`, `-` and `*`.
        lower: Turns them back.
        power: Raises one label to a power.
    """

    def __init__(
        self,
        lift: Callable[[Array], Array],
        lower: Callable[[Array], Array],
        power: Callable[[int, int], int],
    ) -> None:
        self._to_objects, self._from_objects, self._power = lift, lower, power

    def add(self, a: Array, b: Array) -> Array:
        return self._lower(self._lift(a) + self._lift(b), a)

    def sub(self, a: Array, b: Array) -> Array:
        return self._lower(self._lift(a) - self._lift(b), a)

    def mul(self, a: Array, b: Array) -> Array:
        return self._lower(self._lift(a) * self._lift(b), a)

    def power(self, bases: Array, exponent: int) -> Array:
        return np.array([self._power(base, exponent) for base in bases.tolist()], bases.dtype)

    def round_powers(self, bases: Array, count: int, rounds: int) -> Array:
        model, bases = bases, to_labels(bases)
        out = np.ones((rounds, len(bases), count), bases.dtype)
        for powers in out:
            for s in range(1, count):
                powers[:, s] = self.mul(powers[:, s - 1], bases)
            bases = self.mul(powers[:, -1], bases)
        return in_form_of(model, out)

    def inner_products(self, rows: Array, vectors: Array, by: Array) -> Array:
        return self.matvec(rows[:, None], np.arange(len(rows)), vectors, by)[:, 0]

    def gather_add_first(self, rows: Array, which: Array, shifts: Array) -> Array:
        out = rows[which]
        out[:, 0] = self.add(out[:, 0], shifts)
        return out

    def matvec(self, matrices: Array, which: Array, vectors: Array, by: Array) -> Array:
        parts, step = [], max(1, _CHUNK // matrices[0].size)
        for start in range(0, len(which), step):
            part = slice(start, start + step)
            left, right = self._gather(matrices, which[part]), self._gather(vectors, by[part])
            parts.append(self._lower(left @ right[:, :, None], matrices)[:, :, 0])
        return np.concatenate(parts)

    def vecmat(self, matrices: Array, which: Array, vectors: Array, by: Array) -> Array:
        return self.matvec(matrices.swapaxes(1, 2), which, vectors, by)

    def extend(self, groups: Array, weights: Array, out: Array) -> None:
        eta = groups.shape[2]
        out[:, :eta] = groups.swapaxes(1, 2)
        folded = self._lift(weights[eta:]) @ self._lift(groups).swapaxes(1, 2)
        out[:, eta:] = self._lower(folded, groups)

    def _lift(self, elements: Array) -> Array:
        return self._to_objects(to_labels(elements))

    def _lower(self, objects: Array, model: Array) -> Array:
        return in_form_of(model, self._from_objects(objects))

    def _gather(self, rows: Array, index: Array) -> Array:
        used, place = np.unique(index, return_inverse=True)
        return self._lift(rows[used])[place]
