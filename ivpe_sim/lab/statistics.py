"""Intervals and tests for rates. SciPy is slow to load, so each function imports it.

Counts may be fractions, since dependent trials are worth fewer than their number.
"""

import bisect
import math
from collections.abc import Callable


def interval(successes: float, trials: float, miss: float) -> tuple[float, float]:
    """The Clopper-Pearson interval, which misses the true rate with chance at most `miss`."""
    from scipy.special import betaincc, betainccinv

    failures = trials - successes
    low = _rate_with_tail(successes, trials, miss / 2) if successes else 0.0
    if failures <= 0:
        return low, 1.0
    guess = float(betainccinv(successes + 1, failures, miss / 2))
    return low, _root(lambda rate: 1 - betaincc(successes + 1, failures, rate) / (miss / 2), guess)


def tail(successes: float, trials: float, rate: float) -> float:
    """The chance of at least this many successes at this rate."""
    from scipy.special import betainc

    return float(betainc(successes, trials - successes + 1, rate)) if successes else 1.0


def bounded_mean_limit(mean: float, trials: int, miss: float) -> float:
    """An upper limit for the mean of independent values from 0 to 1, by Hoeffding's inequality."""

    def excess(log_rate: float) -> float:
        """The Kullback-Leibler divergence of the mean from this rate, less what `miss` allows."""
        divergence = (1 - mean) * (math.log1p(-mean) - math.log(-math.expm1(log_rate)))
        divergence += mean and mean * (math.log(mean) - log_rate)
        return trials * divergence + math.log(miss)

    if mean >= 1:
        return 1.0
    return math.exp(crossing(excess, math.log(max(mean, 1e-300)), -1e-12))


def share_of_look(look: int) -> float:
    """The part of an error budget that the `look`-th peek at the data may spend; they sum to 1."""
    return 1 / (look * (look + 1))


def detectable_rate(trials: int, bound: float, alarm: float, power: float) -> float:
    """The least rate that a test against `bound` at level `alarm` flags with chance `power`."""
    counts = range(trials + 1)
    critical = bisect.bisect_left(counts, True, key=lambda k: tail(k, trials, bound) <= alarm)
    return 1.0 if critical > trials else _rate_with_tail(critical, trials, power)


def _rate_with_tail(successes: float, trials: float, chance: float) -> float:
    from scipy.special import betaincinv

    guess = float(betaincinv(successes, trials - successes + 1, chance))
    return _root(lambda rate: tail(successes, trials, rate) / chance - 1, guess)


def _root(rising: Callable[[float], float], guess: float) -> float:
    """The rate at which `rising` crosses zero: `guess`, if that is right.

    SciPy's inverses of the beta function are far off for a few shapes, such as exactly 1,000 beside
    one past 10^8. The function itself is right there, so it checks them.
    """
    return guess if abs(rising(guess)) < 1e-6 else math.exp(crossing(lambda t: rising(math.exp(t))))


def crossing(rising: Callable[[float], float], low: float = -745.0, high: float = 0.0) -> float:
    """Where a rising function crosses zero, by bisection. The default range suits log rates."""
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return high
