"""The soundness bounds, and the repetitions that they call for, in exact arithmetic."""

import decimal
import math
from fractions import Fraction

_EXACT_BITS = 1 << 16
"""A power of up to this many bits takes about a millisecond. Larger ones go by logarithms."""


def tight_bound(eta: int, challenges: int, rounds: int) -> Fraction:
    """p* = 1 − (1 − (η−1)/N)^r: how often the best cheater passes one repetition."""
    return 1 - (1 - Fraction(eta - 1, challenges)) ** rounds


def paper_bound(c: Fraction, rounds: int) -> Fraction:
    """The paper's p ≤ 1 − (1 − 1/c)^r, which is true but loose."""
    return 1 - (1 - 1 / c) ** rounds


def paper_repetitions(c: Fraction, rounds: int) -> int:
    """The paper's m = (c/(c−1))^r, rounded up."""
    return math.ceil((c / (c - 1)) ** rounds)


def tight_repetitions(p: Fraction) -> int:
    """The least m with p^m < 1/2."""
    # Of all fractions, only 1/2 itself has a power equal to 1/2.
    return 2 if p == Fraction(1, 2) else repetitions_for_bits(p, 1)


def repetitions_for_bits(p: Fraction, bits: int) -> int:
    """The least m with p^m ≤ 2^−bits."""
    if p == 0:
        return 1
    # The nearer p is to 1, the more digits its logarithm loses and the more digits m has.
    with decimal.localcontext(prec=60 + 2 * len(str(math.ceil(1 / (1 - p))))):
        per_repetition = (decimal.Decimal(p.denominator) / p.numerator).ln()
        m = math.ceil(bits * decimal.Decimal(2).ln() / per_repetition)
    # Rounding can only matter when p^m is exactly 2^−bits, and then the numbers are small.
    if m * p.denominator.bit_length() <= _EXACT_BITS and p ** (m - 1) <= Fraction(1, 2**bits):
        return m - 1
    return m


def soundness_bits(p: Fraction, repetitions: int) -> float:
    """−log2(p^m), which stays accurate when p is within rounding of 1."""
    if p == 0:
        return math.inf
    if p > 0.5:
        return -repetitions * math.log1p(p - 1) / math.log(2)
    return repetitions * (math.log2(p.denominator) - math.log2(p.numerator))


def amplified(p: Fraction, repetitions: int) -> float:
    """p^m as a float."""
    if repetitions * p.denominator.bit_length() <= _EXACT_BITS:
        return float(p**repetitions)
    return float(2.0 ** -soundness_bits(p, repetitions))
