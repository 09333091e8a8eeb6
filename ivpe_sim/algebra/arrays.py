"""Array types, and uniform integers from a source of random bytes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Labels of field elements (unsigned words, or Python integers), indices or flags."""

Index = np.int32
"""The type of challenges and of rows of weights: half the memory traffic of NumPy's default."""

ByteSource = Callable[[int], bytes]


def bytes_of(rng: np.random.Generator) -> ByteSource:
    """The raw stream, which unlike `Generator`'s methods is the same in every NumPy release."""

    def read(count: int) -> bytes:
        words = rng.bit_generator.random_raw(-(-count // 8))
        return words.astype("<u8", copy=False).tobytes()[:count]

    return read


def uniform(bound: int, count: int, read: ByteSource) -> Array:
    """Draw `count` integers below `bound`, free of modulo bias: overshoots are drawn again."""
    mask = (1 << (bound - 1).bit_length()) - 1
    word = np.min_scalar_type(mask)

    def draw(size: int) -> Array:
        if word.hasobject:
            width = -(-mask.bit_length() // 8)
            raw = read(size * width)
            starts = range(0, len(raw), width)
            numbers = [int.from_bytes(raw[at : at + width], "little") & mask for at in starts]
            return np.array(numbers, dtype=object)
        words: Array = np.frombuffer(read(size * word.itemsize), word.newbyteorder("<"))
        return words & mask

    values = draw(count)
    if mask >= bound:
        again = np.flatnonzero(values >= bound)
        while len(again):
            values[again] = draw(len(again))
            again = again[values[again] >= bound]
    return values


def in_lanes(by_point: Array, repetitions: int) -> Array:
    """The same value for each of a point's repetitions."""
    return by_point[:, None] if repetitions == 1 else by_point[:, None].repeat(repetitions, axis=1)


def distinct_rows(rows: Array) -> tuple[Array, Array]:
    """The different rows, and for each row its place among them."""
    if len(rows) == 1 or (rows == rows[0]).all():
        return rows[:1], np.zeros(len(rows), Index)
    places: dict[tuple[int, ...], int] = {}
    index = [places.setdefault(tuple(row), len(places)) for row in rows.tolist()]
    return np.array(list(places), rows.dtype), np.array(index, Index)
