"""Searching recorded challenges for anything that predicts the next one.

A sample holds challenges by exchange, round, point and repetition. A context sorts them into
classes, by things that a sound verifier must keep independent of them. The search here is only a
guide to what is worth betting on, so it may try as many contexts as it likes.
"""

import itertools
from collections.abc import Iterator

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.auditing.wording import numbered, ranges
from ivpe_sim.formatting import plural

Offset = tuple[int, ...]
"""How far back another challenge lies, along each axis of a sample."""

_AXES = "exchange", "round", "point", "repetition"
EXCHANGE, ROUND, POINT, REPETITION = range(4)

_SUSPICIOUS = 1e-5
"""The p-value below which a pattern is worth a bet. An audit tries about a thousand contexts, so
a sound verifier seldom costs us the time of a bet."""
_FEW_CHALLENGES = 32
_BUCKETS = 8
"""More than `_FEW_CHALLENGES` are sorted into this many buckets, to keep the classes few."""
_MOST_CELLS = 1 << 19
"""A context is skipped if its table of counts would be larger, to bound the memory."""


@attrs.frozen
class Context:
    """What a challenge is predicted from.

    Attributes:
        offsets: Where the other challenges lie that are used.
        axis: The challenge's own place along this axis is used too.
        twin: So is the challenge of an earlier repetition that had the same history.
    """

    offsets: tuple[Offset, ...] = ()
    axis: int | None = None
    twin: bool = False

    @property
    def names(self) -> list[str]:
        """What a finding calls the other challenges, in the order of `others`."""
        twin = ["the challenge of another repetition with the same history"] if self.twin else []
        return [f"the challenge {_described(offset)}" for offset in self.offsets] + twin

    @property
    def exchanges_back(self) -> int:
        return max((offset[EXCHANGE] for offset in self.offsets), default=0)

    def count(self, shape: tuple[int, ...], buckets: int) -> int:
        places = 1 if self.axis is None else shape[self.axis]
        return int(places * (buckets + 1) ** len(self.names))

    def others(self, sample: Array, buckets: int) -> list[Array]:
        """The other challenges for each of the sample's. One that does not exist is `buckets`."""
        others = [_shifted(sample, offset, buckets) for offset in self.offsets]
        return others + ([_twins(sample, buckets)] if self.twin else [])

    def classes(self, sample: Array, buckets: int) -> Array:
        classes = np.zeros(sample.shape, np.intp)
        if self.axis is not None:
            classes += np.indices(sample.shape, sparse=True)[self.axis]
        for other in self.others(sample, buckets):
            classes *= buckets + 1
            classes += other
        return classes


@attrs.frozen(eq=False)
class Predictor:
    """How much likelier than fair coins make it each challenge seems to be, given a context."""

    context: Context
    bucket_of: Array
    """Many challenges are sorted into a few buckets, and only the bucket is foretold."""
    odds: Array
    """By class and bucket. Under fair coins, each row has a mean of exactly 1."""
    strength: float
    """How much of the χ² statistic chance does not explain."""

    def log_odds(self, sample: Array) -> Array:
        """The logarithm of the odds, for each challenge of the sample's last exchange."""
        buckets = self.bucket_of[sample[-1 - self.context.exchanges_back :]]
        classes = self.context.classes(buckets, self.odds.shape[1])
        return np.asarray(np.log(self.odds[classes[-1], buckets[-1]]))

    def explain(self, sample: Array) -> str:
        """Say what is wrong with the sample, by the class of challenges that shows it best."""
        context, count = self.context, self.odds.shape[1]
        buckets = self.bucket_of[sample]
        classes = context.classes(buckets, count)
        sizes = np.bincount(classes.ravel(), minlength=len(self.odds))
        clearest = np.argmax(sizes * ((self.odds - 1) ** 2).sum(axis=1))
        excess, members = self.odds[clearest] - 1, classes == clearest
        # Name the challenges that come too often, or those that come too seldom if they stand out.
        is_named = excess / excess[np.argmax(np.abs(excess + 1e-3))] > 1 / 3
        named = np.flatnonzero(is_named[self.bucket_of]).tolist()

        where = []
        for axis in ROUND, REPETITION, POINT:
            places = np.flatnonzero(np.moveaxis(members, axis, 0).any(axis=(1, 2, 3))) + 1
            if len(places) < sample.shape[axis]:
                where.append(f"in {numbered(_AXES[axis], places.tolist())}")
            elif axis == ROUND:
                where.append("in every round")
        example = np.unravel_index(np.argmax(members), members.shape)
        known = {
            name: ranges(np.flatnonzero(self.bucket_of == other[example]).tolist())
            for name, other in zip(context.names, context.others(buckets, count), strict=True)
            if other[example] < count
        }
        if known:
            where.append(f"after {' and then '.join(reversed(known.values()))}")
        fault = f"can be foretold from {' and '.join(known)}" if known else "are not uniform"
        draws, hits = int(sizes[clearest]), int(is_named[buckets[members]].sum())
        return (
            f"the challenges {fault}: {', '.join(where)}, {numbered('challenge', named)} came "
            f"{plural(hits, 'time')} in {plural(draws, 'draw')}, where fair coins give about "
            f"{draws * len(named) / len(self.bucket_of):,.0f}"
        )


def best_predictor(sample: Array, choices: int, sequential: bool) -> Predictor | None:
    """The strongest predictor, or None if the sample looks fair."""
    every = np.arange(choices)
    if choices <= _FEW_CHALLENGES:
        views, found = [every], []
    else:
        views = [every * _BUCKETS // choices, every % _BUCKETS]
        found = [_fitted(Context(), every, sample)] if choices <= _MOST_CELLS else []
    for bucket_of in views:
        buckets, count = bucket_of[sample], int(bucket_of.max()) + 1
        for context in dict.fromkeys(_contexts(buckets, count, sequential)):
            if context.count(sample.shape, count) * count <= _MOST_CELLS:
                found.append(_fitted(context, bucket_of, buckets))
    # Contexts come simplest first, and a simple one that is nearly as strong explains better.
    predictors = list(filter(None, found))
    enough = 0.8 * max((each.strength for each in predictors), default=0)
    return next((each for each in predictors if each.strength >= enough), None)


def _fitted(context: Context, bucket_of: Array, buckets: Array) -> Predictor | None:
    from scipy.special import chdtrc

    fair = np.bincount(bucket_of) / len(bucket_of)
    cells = context.classes(buckets, len(fair)) * len(fair) + buckets
    size = context.count(buckets.shape, len(fair)) * len(fair)
    counts = np.bincount(cells.ravel(), minlength=size).reshape(-1, len(fair))
    totals = counts.sum(axis=1, keepdims=True)
    expected = np.maximum(totals, 1) * fair
    excess = np.where(totals, counts / expected - 1, 0)
    chi_square, freedom = (expected * excess**2).sum(), np.count_nonzero(totals) * (len(fair) - 1)
    if chdtrc(freedom, chi_square) > _SUSPICIOUS:
        return None
    # Chance alone explains `freedom` of the statistic, so only the rest is believed. The cap keeps
    # all odds above zero, so that one surprise does not lose the whole stake.
    trust = min(1 - freedom / chi_square, 0.99)
    return Predictor(context, bucket_of, 1 + trust * excess, trust * (chi_square - freedom))


def _contexts(sample: Array, buckets: int, sequential: bool) -> Iterator[Context]:
    _, rounds, _, repetitions = sample.shape

    def back(axis: int, *steps: int) -> tuple[Offset, ...]:
        near = [step for step in steps if step < sample.shape[axis]]
        return tuple(tuple(step * (axis == each) for each in range(4)) for step in near)

    yield Context()
    for axis in ROUND, POINT, REPETITION:
        if sample.shape[axis] > 1:
            yield Context(axis=axis)
    for steps in (1,), (2,), (3,), (1, 2):
        yield from (Context(back(axis, *steps)) for axis in (EXCHANGE, ROUND, REPETITION))
    yield Context(back(ROUND, 1, 2, 3), ROUND)
    yield Context(back(REPETITION, 1, 2, 3))
    if rounds > 1 and repetitions > 1:
        yield Context((*back(ROUND, 1), *back(REPETITION, 1), (0, 1, 0, 1)))
        yield Context(twin=True)
    for offset in _correlated_offsets(sample, buckets):
        if _is_independent(offset, sequential):
            yield Context((offset,))


def _is_independent(offset: Offset, sequential: bool) -> bool:
    """Points may share a message's challenges, but no challenge may follow from an earlier one."""
    exchanges, rounds, points, repetitions = offset
    if exchanges or not points:
        return exchanges >= 0 and any(offset)
    return (repetitions, rounds) > (0, 0) if sequential else rounds > 0


def _correlated_offsets(sample: Array, buckets: int) -> Iterator[Offset]:
    """The offsets at which challenges are most alike, or most nearly opposite."""
    from scipy import fft

    waves = np.exp(2j * np.pi / buckets * np.arange(buckets)).astype(np.complex64)[sample]
    spectrum = fft.fftn(waves)
    for other in spectrum, fft.fftn(waves.conj()):
        likeness = np.abs(fft.ifftn(spectrum * other.conj()))
        likeness[0, 0, :, 0] = 0  # Where points share their challenges.
        peak = np.unravel_index(np.argmax(likeness), sample.shape)
        # The transform wraps around, so each step may as well be one in the other direction.
        steps = [{int(n), n and int(n - size)} for n, size in zip(peak, sample.shape, strict=True)]
        yield from itertools.product(*map(sorted, steps))


def _shifted(sample: Array, offset: Offset, absent: int) -> Array:
    shifted = np.full_like(sample, absent)
    target = tuple(slice(step, None) if step >= 0 else slice(step) for step in offset)
    source = tuple(slice(-step) if step > 0 else slice(-step, None) for step in offset)
    shifted[target] = sample[source]
    return shifted


def _twins(sample: Array, absent: int) -> Array:
    """For each challenge, that of the point's nearest earlier repetition with the same history."""
    twins, history = np.empty_like(sample), np.zeros(sample[:, 0].shape, np.uint64)
    for level in range(sample.shape[ROUND]):
        order = np.argsort(history, kind="stable")
        keys, drawn = (np.take_along_axis(each, order, -1) for each in (history, sample[:, level]))
        before = np.full_like(drawn, absent)
        before[..., 1:] = np.where(keys[..., 1:] == keys[..., :-1], drawn[..., :-1], absent)
        np.put_along_axis(twins[:, level], order, before, -1)
        history = history * np.uint64(2 * absent + 1) + sample[:, level].astype(np.uint64)
    return twins


def _described(offset: Offset) -> str:
    steps = [
        f"{plural(abs(step), axis)} {'earlier' if step > 0 else 'later'}"
        for axis, step in zip(_AXES, offset, strict=True)
        if step
    ]
    return ", ".join(steps)
