"""Array types, the two forms of a wide field's arrays, and uniform integers from random bytes.

A label is the integer that names a field element. In a wide field, whose labels NumPy cannot
hold as words, an array of labels holds Python integers. The same array in compact form holds
each label as its little-endian bytes, which is how kernels, tables and frames want it.

A lane is one repetition of the proof for one query point. An exchange runs many lanes at once,
in arrays by point and repetition.
"""

from collections.abc import Callable
from itertools import repeat
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Labels of field elements (unsigned words, or Python integers), indices or flags."""

Index = np.int32
"""The type of challenges and of rows of weights: half the memory traffic of NumPy's default."""

ByteSource = Callable[[int], bytes]

SHORT_SUM = 8
"""A kernel spells out a sum of up to this many products, so that LLVM can make several such sums
at once. A longer one is a loop, in which it can make several of the products at once."""
_FEW = 32
"""Up to this many numbers, Python finds the largest sooner than NumPy can start."""
_WORDS = [np.dtype(f"<u{size}") for size in (1, 1, 2, 4, 4, 8, 8, 8, 8)]
"""The smallest word that holds each number of bytes from 0 to 8."""
_LITTLE: Literal["little"] = "little"


def is_compact(elements: Array) -> bool:
    return elements.dtype.kind == "V"


def to_compact(labels: Array, dtype: np.dtype) -> Array:
    """Labels as items of `dtype`, which are so many raw bytes."""
    items = map(int.to_bytes, labels.ravel().tolist(), repeat(dtype.itemsize), repeat(_LITTLE))
    return np.ndarray(labels.shape, dtype, b"".join(items))


def to_labels(elements: Array) -> Array:
    """The labels in an array of either form."""
    if elements.dtype.kind != "V":
        return elements
    numbers = map(int.from_bytes, elements.ravel().tolist(), repeat(_LITTLE))
    return np.fromiter(numbers, object, elements.size).reshape(elements.shape)


def in_form_of(model: Array, labels: Array) -> Array:
    """These labels, made compact if `model` is."""
    return to_compact(labels, model.dtype) if is_compact(model) else labels


def kernel_length(length: int) -> int:
    """Sparse polynomials bring rows of every length, so the longer ones share a few kernels."""
    return length if length <= SHORT_SUM else 1 << (length - 1).bit_length()


def largest(numbers: Array) -> int:
    """The maximum of an array that is not empty."""
    if numbers.size <= _FEW:
        return int(max(numbers.ravel().tolist()))
    return int(numbers.max())


def bytes_of(rng: np.random.Generator) -> ByteSource:
    """The raw stream, which unlike `Generator`'s methods is the same in every NumPy release."""

    def read(count: int) -> bytes:
        words = rng.bit_generator.random_raw(-(-count // 8))
        return words.astype("<u8", copy=False).tobytes()[:count]

    return read


def uniform(bound: int, count: int, read: ByteSource) -> Array:
    """Draw `count` integers below `bound`, free of modulo bias: overshoots are drawn again."""
    mask = (1 << (bound - 1).bit_length()) - 1
    values = _masked(mask, count, read)
    if mask >= bound:
        again = np.flatnonzero(values >= bound)
        while len(again):
            values[again] = _masked(mask, len(again), read)
            again = again[values[again] >= bound]
    return values


def _masked(mask: int, count: int, read: ByteSource) -> Array:
    """Each number takes the smallest word that holds the mask, or past 64 bits the fewest bytes."""
    width = -(-mask.bit_length() // 8)
    word = _WORDS[width] if width <= 8 else np.dtype((np.void, width))
    numbers: Array = to_labels(np.frombuffer(read(count * word.itemsize), word)) & mask
    return numbers


def in_lanes(by_point: Array, repetitions: int) -> Array:
    """The same value in each of a point's lanes."""
    return by_point[:, None] if repetitions == 1 else by_point[:, None].repeat(repetitions, axis=1)


def distinct_rows(rows: Array) -> tuple[Array, Array]:
    """The different rows, and for each row its place among them."""
    if len(rows) == 1 or (rows == rows[0]).all():
        return rows[:1], np.zeros(len(rows), Index)
    places: dict[tuple[int, ...], int] = {}
    index = [places.setdefault(tuple(row), len(places)) for row in rows.tolist()]
    return np.array(list(places), rows.dtype), np.array(index, Index)
