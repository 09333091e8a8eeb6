"""Exact binomial intervals and tests. SciPy is slow to load, so each function imports it."""


def interval(successes: int, trials: int, miss: float) -> tuple[float, float]:
    """The Clopper-Pearson interval, which misses the true rate with chance at most `miss`."""
    from scipy.special import betainccinv, betaincinv

    failures = trials - successes
    low = betaincinv(successes, failures + 1, miss / 2) if successes else 0
    high = betainccinv(successes + 1, failures, miss / 2) if failures else 1
    return float(low), float(high)


def tail(successes: int, trials: int, rate: float) -> float:
    """The chance of at least this many successes at this rate."""
    from scipy.special import betainc

    return float(betainc(successes, trials - successes + 1, rate)) if successes else 1.0


def share_of_look(look: int) -> float:
    """The part of an error budget that the `look`-th peek at the data may spend; they sum to 1."""
    return 1 / (look * (look + 1))


def detectable_rate(trials: int, bound: float, alarm: float, power: float) -> float:
    """The least rate that a test against `bound` at level `alarm` flags with chance `power`."""
    import bisect

    from scipy.special import betaincinv

    counts = range(trials + 1)
    critical = bisect.bisect_left(counts, True, key=lambda k: tail(k, trials, bound) <= alarm)
    return 1.0 if critical > trials else float(betaincinv(critical, trials - critical + 1, power))
