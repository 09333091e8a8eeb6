"""The honest prover's arithmetic: the true values of every round, for many lanes at once.

Write each exponent of f in base η, with digits s_1 … s_r from the lowest up. The coefficients
then form an array with an axis for each digit. The true value v_s of round ℓ is that array with

    each digit j < ℓ summed out against Z[b_j], the weights of round j's challenge,
    digit ℓ fixed at s,
    each digit j > ℓ summed out against the powers of y_j, the point of round j.

These sums may be taken in any order, and an evaluator picks the order that repeats least work.
"""

import abc
import math
from collections.abc import Sequence

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array, Index, in_lanes, to_labels
from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.folding import RoundPoints, digits_needed, fold_all
from ivpe_sim.algebra.polynomials import Polynomial, SparsePolynomial

_SCRATCH = 1 << 17
"""The elements of working space, which is about what a processor's second cache holds. If the
paths need more, they are taken a few at a time."""
_MERGED = 4096
"""Digits are summed out together while they span no more coefficients than this. At η = 64 that
is two digits, which leaves the prover at d = 2^24 one reduction for every 1,024 products."""


@attrs.frozen(eq=False)
class Paths:
    """What the true values depend on: a point, and the challenges so far.

    Lanes with the same of both are on one path, and share its work. While there are no more
    possible paths than lanes, all of them are listed. After that, each lane has its own.
    """

    point: Array
    """For each path, its point's place among the distinct ones."""
    challenges: tuple[Array, ...]
    """For each earlier round, every path's challenge."""
    of_lane: Array
    """Each lane's path."""
    apart: bool
    """Whether lane i is known to be on path i, and alone there."""

    @classmethod
    def start(cls, points: RoundPoints, repetitions: int) -> "Paths":
        of_lane = in_lanes(points.index, repetitions)
        return cls(np.arange(points.distinct, dtype=Index), (), of_lane, of_lane.size == 1)

    def after(self, challenges: Array, choices: int) -> "Paths":
        """The paths once each lane has had its challenge, one of `choices`."""
        if self.apart:
            return Paths(self.point, (*self.challenges, challenges.ravel()), self.of_lane, True)
        count = len(self.point) * choices
        if apart := count > challenges.size:
            parent, challenge = self.of_lane.ravel(), challenges.ravel()
            of_lane = np.arange(challenges.size, dtype=Index).reshape(challenges.shape)
        else:
            parent, challenge = np.divmod(np.arange(count, dtype=Index), choices)
            of_lane = self.of_lane * choices
            of_lane += challenges
        earlier = [b.take(parent) for b in self.challenges]
        return Paths(self.point.take(parent), (*earlier, challenge), of_lane, apart)


class Evaluation(abc.ABC):
    """A polynomial at a batch of points."""

    values: Array
    """f at each distinct point."""

    @abc.abstractmethod
    def split(self, paths: Paths) -> Array:
        """The η true values that come next on each path."""


class Evaluator(abc.ABC):
    """A polynomial after the prover's one-time set-up for one η and c."""

    @abc.abstractmethod
    def at(self, points: RoundPoints) -> Evaluation: ...


def evaluator(polynomial: Polynomial, weights: Array, depth: int) -> Evaluator:
    """Set up a polynomial. A dense one stores all its folds by `depth` challenges."""
    if isinstance(polynomial, SparsePolynomial):
        return SparseEvaluator(polynomial, weights)
    return DenseEvaluator(polynomial, weights, depth)


class PinnedEvaluator(Evaluator):
    """For many exchanges, one after another, that ask about the same points."""

    def __init__(self, inner: Evaluator, points: RoundPoints) -> None:
        self._inner, self._rows, self._evaluation = inner, points.rows.tolist(), inner.at(points)

    def at(self, points: RoundPoints) -> Evaluation:
        return self._evaluation if points.rows.tolist() == self._rows else self._inner.at(points)


def early_rounds(rounds: int, depth: int) -> int:
    """How many rounds are cheaper from a point's partial sums than from the stored folds."""
    return max(depth, rounds - depth - 1)


class DenseEvaluator(Evaluator):
    """Works from both ends, so that a proof costs d + O(m·√(dη)) and not m·d.

    The high digits meet only the point, and the low digits only the challenges.

    - Early rounds start from the point. Evaluating f from its highest digit down costs d, and on
      the way leaves `partial[ℓ]`: the η^ℓ numbers in which all digits above ℓ are summed out.
      Round ℓ folds them by a path's ℓ − 1 challenges, which costs about η^ℓ for each path.
    - Late rounds start from the challenges. The set-up stores `middle`, which is f folded by every
      sequence of `depth` challenges, whatever the point. A path picks its row of η^(r − depth)
      numbers, folds it by its further challenges, and sums out the high digits.

    The first cost grows with ℓ and the second does not, so we change over where they meet. With
    `depth` at r/2 that is about √(dη). Any other depth is as correct, and trades time for memory.
    """

    def __init__(self, polynomial: Polynomial, weights: Array, depth: int) -> None:
        self.field = field = polynomial.field
        self.weights = field.compact(weights)
        eta = weights.shape[1]
        self.depth = depth
        self.early = early_rounds(sum(digits_needed(size, eta) for size in polynomial.shape), depth)
        self.root = self.middle = field.compact(polynomial.padded(eta))[None]
        for _ in range(depth):
            self.middle = fold_all(field, self.middle, self.weights)

    def at(self, points: RoundPoints) -> Evaluation:
        return _DenseEvaluation(self, points)


class _DenseEvaluation(Evaluation):
    def __init__(self, setup: DenseEvaluator, points: RoundPoints) -> None:
        self._setup = setup
        self._powers = tuple(map(setup.field.compact, points.powers))
        each, high = np.arange(points.distinct, dtype=Index), self._powers[setup.early :]
        self._partial = [_sum_high(setup.field, setup.root, np.zeros(len(each), Index), high, each)]
        for powers in reversed(self._powers[: setup.early]):
            self._partial.insert(0, _sum_high(setup.field, self._partial[0], each, (powers,), each))
        self.values = to_labels(self._partial[0][:, 0])

    def split(self, paths: Paths) -> Array:
        setup, level = self._setup, len(paths.challenges) + 1
        choices, eta = setup.weights.shape
        high: tuple[Array, ...] = ()
        if level <= setup.early:
            source, start, folds = self._partial[level], paths.point, paths.challenges
        else:
            start = paths.challenges[0] if setup.depth else np.zeros_like(paths.point)
            for challenge in paths.challenges[1 : setup.depth]:
                start = start * choices + challenge
            source, folds = setup.middle, paths.challenges[setup.depth :]
            high = self._powers[level:]

        def finish(which: Array, folds: Sequence[Array], point: Array) -> Array:
            rows = source
            for challenge in folds:
                matrices = rows.reshape(len(rows), -1, eta)
                rows = setup.field.matvec(matrices, which, setup.weights, challenge)
                which = np.arange(len(rows), dtype=Index)
            return rows if folds and not high else _sum_high(setup.field, rows, which, high, point)

        step = max(1, _SCRATCH * eta // source.shape[1])
        if len(start) <= step:
            return to_labels(finish(start, folds, paths.point))
        slices = [slice(first, first + step) for first in range(0, len(start), step)]
        parts = [finish(start[at], [b[at] for b in folds], paths.point[at]) for at in slices]
        return to_labels(np.concatenate(parts))


def _sum_high(
    field: Field, rows: Array, which: Array, powers: tuple[Array, ...], by: Array
) -> Array:
    """Sum the highest `len(powers)` digits out of `rows[which]`, at the points `by`."""
    if not powers:
        return rows.take(which, axis=0)
    if len(powers[0]) == 1:
        return _sum_merged(field, rows, which, list(powers), by)
    size = rows.shape[1]
    step = max(1, _SCRATCH // max(min(size, _MERGED), size // math.isqrt(_MERGED)))
    parts = []
    for first in range(0, len(which), step):
        points, place = np.unique(by[first : first + step], return_inverse=True)
        chosen = [of_round[points] for of_round in powers]
        parts.append(_sum_merged(field, rows, which[first : first + step], chosen, place))
    return np.concatenate(parts)


def _sum_merged(field: Field, rows: Array, which: Array, powers: list[Array], by: Array) -> Array:
    """Several digits go in one pass, against the products of their powers, to save reductions."""
    while powers:
        vectors = powers.pop()
        while powers and vectors.shape[1] * powers[-1].shape[1] <= _MERGED:
            vectors = field.products(vectors[:, :, None], powers.pop()[:, None, :])
            vectors = vectors.reshape(len(vectors), -1)
        rows = field.vecmat(rows.reshape(len(rows), vectors.shape[1], -1), which, vectors, by)
        which = np.arange(len(rows), dtype=Index)
    return rows


class SparseEvaluator(Evaluator):
    """Folding multiplies each term by the weight of its digit, so nothing needs storing."""

    def __init__(self, polynomial: SparsePolynomial, weights: Array) -> None:
        self.field = polynomial.field
        self.eta = weights.shape[1]
        self._weights = self.field.compact(weights)
        # The zero polynomial gets one term, so that no array is empty.
        terms = max(1, len(polynomial.coefficients))
        self.coefficients = self.field.compact(np.resize(polynomial.coefficients, terms))
        self.digits = [np.resize(digits, terms) for digits in polynomial.digits(self.eta)]
        self.by_digit = [
            {s: np.flatnonzero(digits == s) for s in np.unique(digits).tolist()}
            for digits in self.digits
        ]
        """For each round, the terms that have each digit."""

    def at(self, points: RoundPoints) -> Evaluation:
        return _SparseEvaluation(self, points)

    def fold(self, terms: Array, level: int, challenges: Array) -> Array:
        """Each row of terms after the fold of round `level` by its challenge."""
        digits = self.digits[level - 1]
        if len(self._weights) <= len(challenges):
            return self.field.products(terms, self._weights[:, digits].take(challenges, axis=0))
        return self.field.products(terms, self._weights[challenges[:, None], digits])

    def entries(self, challenges: list[Array], count: int) -> Array:
        """The table's entries for `count` sequences of challenges, given round by round."""
        out = np.empty(count, self.field.dtype)
        step = max(1, _SCRATCH // len(self.coefficients))
        for first in range(0, count, step):
            part = slice(first, first + step)
            terms = self.coefficients[None]
            for level, challenge in enumerate(challenges, 1):
                terms = self.fold(terms, level, challenge[part])
            out[part] = _totals(self.field, terms)
        return out


class _SparseEvaluation(Evaluation):
    """A term's share of v_s is its weights so far, times its `tail`.

    The tail of a round is the term's coefficient times its powers for all the later rounds.
    """

    def __init__(self, setup: SparseEvaluator, points: RoundPoints) -> None:
        self._setup = setup
        terms = np.tile(setup.coefficients, (points.distinct, 1))
        self._tails: list[Array] = []
        for powers, digits in zip(points.powers[::-1], setup.digits[::-1], strict=True):
            self._tails.insert(0, terms)
            terms = setup.field.products(terms, setup.field.compact(powers)[:, digits])
        self.values = _totals(setup.field, terms)
        self._previous: tuple[Paths, Array] | None = None

    def split(self, paths: Paths) -> Array:
        """Rounds come in order, so each builds on the weights of the one before."""
        setup, done = self._setup, len(paths.challenges)
        if self._previous is None or not done:
            folded = _ones(setup.field, (len(paths.point), len(setup.coefficients)))
        else:
            before, folded = self._previous
            parent = np.zeros_like(paths.point)
            parent[paths.of_lane] = before.of_lane
            folded = setup.fold(folded.take(parent, axis=0), done, paths.challenges[-1])
        self._previous = paths, folded
        out = np.zeros((len(folded), setup.eta), folded.dtype)
        tails = self._tails[done]
        for s, chosen in setup.by_digit[done].items():
            out[:, s] = setup.field.inner_products(
                folded.take(chosen, axis=1), tails.take(chosen, axis=1), paths.point
            )
        return to_labels(out)


def _totals(field: Field, terms: Array) -> Array:
    ones = _ones(field, (1, terms.shape[1]))
    return to_labels(field.inner_products(terms, ones, np.zeros(len(terms), Index)))


def _ones(field: Field, shape: tuple[int, int]) -> Array:
    return np.tile(field.compact(np.ones(1, field.dtype)), shape)
