"""The bound that a verifier declares, and the repetitions that it calls for."""

import bisect
import inspect
from collections.abc import Callable, Mapping
from fractions import Fraction

from ivpe_sim.errors import InputError
from ivpe_sim.protocol.bounds import repetitions_for_bits, soundness_bits, tight_repetitions
from ivpe_sim.protocol.parameters import MAX_REPETITIONS, Parameters
from ivpe_sim.protocol.plugin_errors import VERIFIER, as_plugin_error


def call_bound(
    method: Callable[..., Fraction], options: Mapping[str, object], parameters: Parameters, m: int
) -> Fraction:
    """Call a verifier's `soundness_bound`, with those of its options that the method takes."""
    if inspect.isfunction(method) and "self" in inspect.signature(method).parameters:
        raise InputError("soundness_bound must be a @classmethod")
    with as_plugin_error(VERIFIER):
        accepted = inspect.signature(method).parameters
        takes_all = any(each.kind is each.VAR_KEYWORD for each in accepted.values())
        keywords = {key: value for key, value in options.items() if takes_all or key in accepted}
        bound = Fraction(method(parameters, m, **keywords))
        if bound < 0:
            raise ValueError("soundness_bound must not be negative")
    return min(bound, Fraction(1))


def least_repetitions(bound: Callable[[int], Fraction], bits: int | None) -> int:
    """The least m whose bound is at most 2^-bits, or without `bits` is below 1/2.

    The bound must not rise with m.
    """

    def enough(chance: Fraction) -> bool:
        return chance.numerator << bits <= chance.denominator if bits else 2 * chance < 1

    # Most bounds are a power of the first one. Their exact values at a large m are slow to work
    # out, so we guess that m and only check it.
    if (p := bound(1)) < 1 and bound(2) == p**2:
        m = repetitions_for_bits(p, bits) if bits else tight_repetitions(p)
        if m > MAX_REPETITIONS or (enough(bound(m)) and (m == 1 or not enough(bound(m - 1)))):
            return m
    most, earlier_bits = 1, 0.0
    while not enough(reached := bound(most)):
        now = soundness_bits(reached, 1)
        if most >= MAX_REPETITIONS or 0 < now <= earlier_bits:
            raise InputError(
                f"the verifier's own bound does not get that low: it is {abs(now):.3g} bits at "
                f"{most:,} repetitions; ask for fewer bits, or give a number of repetitions"
            )
        most, earlier_bits = 2 * most, now
    return bisect.bisect_left(range(most), True, most // 2 + 1, key=lambda m: enough(bound(m)))
