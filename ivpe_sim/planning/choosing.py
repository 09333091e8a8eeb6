"""Choosing η and c: the cheapest for the verifier among those whose table fits.

For a given number of rounds, a larger η only pads the polynomial and gives a lie more challenges
by which to escape. More challenges never call for more repetitions. So the best choice for each
number of rounds is the least η, with the most challenges that fit.
"""

import bisect
import math
from collections.abc import Iterator
from fractions import Fraction

import attrs

from ivpe_sim import formatting
from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.folding import digits_needed
from ivpe_sim.errors import InputError
from ivpe_sim.protocol import costs
from ivpe_sim.protocol.bounds import repetitions_for_bits
from ivpe_sim.protocol.parameters import MAX_ETA, MAX_WEIGHTS, Parameters

DEFAULT_BITS = 40

_SHORT_LIST = [Fraction(c) for c in ("9/8", "5/4", "3/2", "7/4", 2, 3, 4, 8, 16, 32)]
"""The values of c that `choose` tries. A change would change what every seed gives."""
_SPARSE_WEIGHTS = 1 << 14
"""How many weights Z_s(α_b) a sparse plan may need. Each party computes them before it can start,
and this many take a fraction of a second even in a wide field."""


def candidates(
    field: Field, shape: tuple[int, ...], eta: int | None, c: Fraction | None
) -> list[Parameters]:
    """The smallest table for each number of rounds, keeping to any η or c that is given."""
    found, errors = [], []
    for each in _least_etas(shape, c.denominator if c else 1) if eta is None else [eta]:
        least_c = Fraction(each + 1, each)
        try:
            found.append(Parameters(field, shape, each, least_c if c is None else c))
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return found


def table_bytes(parameters: Parameters) -> int:
    return parameters.table_entries * parameters.field.width


def default_budget(smallest: list[Parameters]) -> int:
    """The bytes that a table may take unless the user says otherwise.

    That is 16 times the polynomial, but at least twice the smallest of the tables, and at least
    the 2^16 entries that a fast field builds in no time.
    """
    field, d = smallest[0].field, smallest[0].d
    entries = max(16 * d, 2**16 // field.nominal_cost)
    return max(entries * field.width, 2 * min(map(table_bytes, smallest)))


@attrs.frozen
class Search:
    """A search over every η and every whole number of challenges.

    Attributes:
        field: The field.
        shape: The number of coefficients in each variable.
        eta: The only η to consider, or None for any.
        c: The only c to consider, or None for any.
        bits: The soundness wanted.
        terms: The number of terms of a sparse polynomial, or None for a dense one.
    """

    field: Field
    shape: tuple[int, ...]
    eta: int | None = None
    c: Fraction | None = None
    bits: int = DEFAULT_BITS
    terms: int | None = None

    def smallest(self) -> list[Parameters]:
        return candidates(self.field, self.shape, self.eta, self.c)

    def cheapest(self, budget: int) -> list[Parameters]:
        """The best choice for each number of rounds that fits `budget` bytes, cheapest first."""
        smallest = self.smallest()
        if self.c is None:
            found = [best for each in smallest if (best := self._best_c(each, budget))]
        else:
            found = [each for each in smallest if self._fits(each, budget)]
        return sorted(found, key=self.cost)

    def best(self, room: int) -> Parameters:
        """The cheapest choice within the default budget, or within `room` bytes if that is less."""
        smallest = self.smallest()
        if found := self.cheapest(min(room, default_budget(smallest))):
            return found[0]
        raise _no_room(smallest, room, self.bits)

    def cost(self, parameters: Parameters) -> tuple[int, int]:
        """The verifier's multiplications for a query, and to break a tie the table's size."""
        m = self._repetitions(parameters)
        look_ups = m * (self.terms or 0) * parameters.rounds
        return costs.verifier_operations(parameters, m) + look_ups, parameters.table_entries

    def _repetitions(self, parameters: Parameters) -> int:
        return repetitions_for_bits(parameters.tight_bound, self.bits)

    def _fits(self, parameters: Parameters, budget: int) -> bool:
        if self.terms is None:
            return table_bytes(parameters) <= budget
        # A sparse polynomial stores no table, so only its weights limit c. An η that the user
        # gave may be too large for that limit, and then still gets any c on the short list.
        few_weights = parameters.challenges * parameters.eta <= _SPARSE_WEIGHTS
        on_the_list = self.eta is not None and parameters.c <= max(_SHORT_LIST)
        return few_weights or on_the_list or self.c is not None

    def _best_c(self, smallest: Parameters, budget: int) -> Parameters | None:
        """With this η, the fewest challenges that need as few repetitions as any that fit."""

        def having(challenges: int) -> Parameters:
            return attrs.evolve(smallest, c=Fraction(challenges, smallest.eta))

        counts = range(smallest.challenges, _most_challenges(smallest) + 1)
        # Each test is false for the small counts and true from some count on, which bisect finds.
        too_many = bisect.bisect(counts, False, key=lambda n: not self._fits(having(n), budget))
        if not (fit := counts[:too_many]):
            return None
        fewest = self._repetitions(having(fit[-1]))
        first = bisect.bisect(fit, False, key=lambda n: self._repetitions(having(n)) == fewest)
        return having(fit[first])


def choose(
    field: Field,
    shape: tuple[int, ...],
    eta: int | None,
    c: Fraction | None,
    bits: int = DEFAULT_BITS,
    memory: int | None = None,
) -> Parameters:
    """The η and c of the commands whose results come from a seed, which must never change.

    It is the cheapest choice with a c from the short list. `memory` is the room for the table in
    bytes, or None if no table is stored.
    """
    found = smallest = candidates(field, shape, eta, c)
    if c is None:
        found = [each for least in smallest for each in _short_list(least)]
    if memory is not None:
        budget = min(memory, default_budget(smallest))
        found = [each for each in found if table_bytes(each) <= budget]
        if not found:
            raise _no_room(smallest, memory, bits)
    cost = Search(field, shape, bits=bits).cost
    return found[0] if len(found) == 1 else min(found, key=lambda p: (cost(p), abs(p.c - 2)))


def _short_list(smallest: Parameters) -> list[Parameters]:
    eta, order = smallest.eta, smallest.field.order
    counts = {smallest.challenges, *(min(math.ceil(c * eta), order) for c in _SHORT_LIST)}
    allowed = [n for n in sorted(counts) if n <= _most_challenges(smallest)]
    return [attrs.evolve(smallest, c=Fraction(n, eta)) for n in allowed]


def _most_challenges(parameters: Parameters) -> int:
    return min(parameters.field.order, MAX_WEIGHTS // parameters.eta)


def _least_etas(shape: tuple[int, ...], multiple: int) -> Iterator[int]:
    """For each number of rounds, the least η that is a multiple of `multiple`."""
    fewest = math.inf
    for eta in range(max(2, multiple), MAX_ETA + 1, multiple) or [2]:
        if (rounds := sum(digits_needed(size, eta) for size in shape)) < fewest:
            fewest = rounds
            yield eta
        if eta >= max(shape):
            return


def _no_room(smallest: list[Parameters], room: int, bits: int) -> InputError:
    least = min(smallest, key=table_bytes)
    any_choice = Search(least.field, least.shape, bits=bits)
    advice = "no η and c would fit, but a sparse polynomial such as 'x^(2^40)+5' needs no table"
    if fits := any_choice.cheapest(min(room, default_budget(any_choice.smallest()))):
        best = fits[0]
        advice = f"--eta {best.eta} --c {best.c} fits, at {formatting.size(table_bytes(best))}"
    return InputError(
        f"the table would take {formatting.size(table_bytes(least))}, and there is room for "
        f"{formatting.size(room)}; {advice}"
    )
