"""Numbering the ways that a verifier's coins can fall, and dealing out chosen ones."""

import collections
import functools
import math

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.protocol.coins import Coins, coin_type

MAX_LISTED_BITS = 62
"""The ways that coins can fall are numbered in 64-bit words."""


@attrs.frozen(slots=False)
class CoinList:
    """The coins that a verifier may draw in an exchange about one point.

    A way for the coins to fall gives each a value below its bound. All ways are equally likely,
    and they are numbered with the first coin slowest.
    """

    bounds: tuple[int, ...]
    """For each coin in turn, a multiple of every bound that the verifier may draw it with."""
    shapes: tuple[tuple[int, ...], ...]
    """The shape that each call of `draw` asks for."""

    def __str__(self) -> str:
        counts = collections.Counter(self.bounds).items()
        return " × ".join(f"{bound}^{count}" for bound, count in counts) or "1"

    @property
    def bits(self) -> float:
        return sum(map(math.log2, self.bounds))

    @functools.cached_property
    def spans(self) -> Array:
        """`spans[k]` consecutive ways agree on the first k coins. So `spans[0]` counts them all."""
        assert self.bits <= MAX_LISTED_BITS
        return np.cumprod([1, *self.bounds[::-1]], dtype=np.int64)[::-1]

    def random_values(self, rng: np.random.Generator, count: int) -> Array:
        """Rows of the coins' values for random ways, however many ways there are."""
        bounds = np.array([min(bound, 1 << MAX_LISTED_BITS) for bound in self.bounds], np.uint64)
        # The raw stream is the same in every release of NumPy.
        return (rng.bit_generator.random_raw((count, len(bounds))) % bounds).astype(np.int64)

    def values(self, ways: Array) -> Array:
        """A row of the coins' values for each of these numbers of ways."""
        return np.asarray(ways[:, None] // self.spans[1:] % np.array(self.bounds, np.int64))


class ListedCoins(Coins):
    """Gives each point of an exchange the values that it would get in an exchange of its own.

    Args:
        listed: What the verifier is expected to draw.
        values: A row of the coins' values for each point.
    """

    def __init__(self, listed: CoinList, values: Array) -> None:
        self.used = 0
        """How many of each point's coins have been drawn."""
        self.left_the_list = False
        """Whether a draw did not fit the list, which means that the exchange shows nothing."""
        self._listed, self._values = listed, values
        self._shapes = iter(listed.shapes)

    def draw(self, bound: int, shape: tuple[int, ...]) -> Array:
        if not self.left_the_list and (drawn := self._next(bound, tuple(shape))) is not None:
            return drawn
        if not self.left_the_list:
            # Any coins will do to let the verifier finish, but it might redraw constant ones.
            super().__init__(seed=0)
            self.left_the_list = True
        return super().draw(bound, shape)

    def _next(self, bound: int, shape: tuple[int, ...]) -> Array | None:
        """The next coins, or None if this draw is not the one that the list has next.

        `alone` is the shape of the draw in an exchange about one point. With more points, one of
        its axes must have grown by that factor, which tells us whose coin is whose.
        """
        points = len(self._values)
        alone = shape if points == 1 else next(self._shapes, None)
        if alone is None:
            return None
        first, self.used = self.used, self.used + math.prod(alone)
        bounds = set(self._listed.bounds[first : self.used])
        if self.used > len(self._listed.bounds) or any(each % bound for each in bounds):
            return None
        values = self._values[:, first : self.used]
        as_listed = bounds == {bound} or bound > 1 << MAX_LISTED_BITS  # No value is that large.
        values = (values if as_listed else values % bound).astype(coin_type(bound))
        if shape == alone:  # One draw serves all the points, so they must agree on it.
            return values[0].reshape(shape) if (values == values[0]).all() else None
        for axis, size in enumerate(alone):
            if shape == (*alone[:axis], points * size, *alone[axis + 1 :]):
                return np.moveaxis(values.reshape(points, *alone), 0, axis).reshape(shape)
        return None
