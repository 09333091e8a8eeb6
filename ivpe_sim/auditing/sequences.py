"""Exact tests of a sequence of challenges: for runs that repeat, and for linear recurrences."""

import math

import numpy as np

from ivpe_sim.algebra.arrays import Array


def repeated_run(strings: Array, choices: int, level: float) -> tuple[int, bool] | None:
    """The length of a run of challenges that came twice, and whether it did in one exchange.

    `strings` holds a string of challenges by exchange and point. Two points of one exchange are
    not compared. Any other two runs of length n are equal with chance N^−n, even if they overlap,
    and n is such that fair coins repeat any run with chance at most `level`.
    """
    length = math.ceil(math.log(strings.size**2 / 2 / level, choices))
    if length > strings.shape[-1]:
        return None
    runs = np.lib.stride_tricks.sliding_window_view(strings.astype(np.uint64), length, axis=-1)
    # A hash modulo 2^64 finds the candidates, and they are then compared in full.
    hashes = (runs @ np.cumprod(np.full(length, 0x9E3779B97F4A7C15, np.uint64))).ravel()
    if np.diff(np.sort(hashes)).all():
        return None
    order = np.argsort(hashes, kind="stable")
    alike = np.flatnonzero(np.diff(hashes[order]) == 0)
    first, second = (np.array(np.unravel_index(order[alike + n], runs.shape[:3])) for n in (0, 1))
    for pair in np.flatnonzero((first[0] != second[0]) | (first[1] == second[1])):
        if np.array_equal(runs[*first[:, pair]], runs[*second[:, pair]]):
            return length, bool(first[0, pair] == second[0, pair])
    return None


def linear_complexity(bits: list[int]) -> int:
    """The length of the shortest linear recurrence modulo 2 that gives these bits.

    This is the Berlekamp–Massey algorithm. Only the length is wanted, so we keep no recurrence,
    but only its errors: bit i of `errors` is set if it gets the bit i places ahead wrong.
    `earlier` holds the errors of the last recurrence that had to be made longer, and adding those
    cancels the next error.
    """
    errors = int("".join(map(str, reversed(bits))), 2)
    earlier, length = errors << 1 | 1, 0
    for count in range(len(bits)):
        if errors & 1:
            corrected = errors ^ earlier
            if 2 * length <= count:
                earlier, length = errors, count + 1 - length
            errors = corrected
        errors >>= 1
    return length
