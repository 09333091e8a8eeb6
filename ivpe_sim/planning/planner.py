"""`plan`: comparing choices of η and c."""

import contextlib
import functools
import math
from fractions import Fraction

from ivpe_sim import formatting
from ivpe_sim.algebra.polynomials import SparsePolynomial
from ivpe_sim.errors import InputError
from ivpe_sim.inputs import options
from ivpe_sim.inputs.options import FieldLike, PolynomialLike, Ratio, Real, ShapeLike, Whole
from ivpe_sim.inputs.sources import source_of
from ivpe_sim.planning import choosing
from ivpe_sim.planning.plans import Choice, Plan
from ivpe_sim.protocol.parameters import MAX_REPETITIONS, Parameters

_LISTED = 5
"""The most choices that a plan lists."""
_SCALES = [Fraction(4) ** power for power in range(-2, 3)]
"""The multiples of the budget for which a plan shows the best choice."""


def plan(
    d: ShapeLike | None = None,
    *,
    poly: PolynomialLike | None = None,
    order: str = "lowest",
    field: FieldLike | None = None,
    bits: Whole | None = choosing.DEFAULT_BITS,
    memory: Whole | None = None,
    eta: Whole | None = None,
    c: Ratio | None = None,
    omega: Real | None = 1,
    terms: Whole | None = None,
) -> Plan:
    """Compare choices of η and c, and say whether delegating pays.

    Args:
        d: The number of coefficients. Give a tuple, or text like "16x16", for several variables.
        poly: In place of `d`, the polynomial itself, as `polynomial` reads it.
        order: "highest" if a list or a file gives the highest degree first.
        field: The field, given as for `run`. The default is the polynomial's own, or mersenne31.
        bits: The soundness wanted: a false claim passes with chance at most 2^-bits.
        memory: What the table may take, in bytes or as text like "2GiB". The default is 16 times
            the size of the polynomial.
        eta: Fixes η, the number of values in a round.
        c: Fixes c, the number of challenges for each value.
        omega: The exponent in the paper's choice, η = (log d)^ω.
        terms: With `d`, says that only this many terms are not zero, so that no table is stored.

    Returns:
        The best choices whose tables fit, cheapest for the verifier first.
    """
    source = source_of(
        poly,
        None if d is None else options.shape_of(d),
        None if field is None else options.field_of(field),
        options.order_of(order),
    )
    gf, shape = source.field, source.shape
    wanted = choosing.DEFAULT_BITS if bits is None else options.bits_of(bits)
    if not 0 < (exponent := options.real("ω", 1 if omega is None else omega)) <= 16:
        raise InputError("ω must be above 0 and at most 16")
    sparse = len(source.coefficients) if isinstance(source, SparsePolynomial) else None
    if terms is not None:
        if poly is not None:
            raise InputError("give terms with d; a polynomial's own are counted")
        sparse = options.integer("terms", terms, 0, math.prod(shape))
    search = choosing.Search(
        gf,
        shape,
        None if eta is None else options.eta_of(eta),
        None if c is None else options.c_of(c),
        wanted,
        sparse,
    )
    budget = choosing.default_budget(search.smallest())
    if memory is not None:
        budget = options.byte_count("memory", memory)
    if not (cheapest := search.cheapest(budget)):
        smallest = min(search.smallest(), key=choosing.table_bytes)
        raise InputError(
            f"no table fits in {formatting.size(budget)}; the smallest, with η = {smallest.eta} "
            f"and c = {smallest.c}, takes {formatting.size(choosing.table_bytes(smallest))}"
        )

    costed = functools.partial(Choice.of, bits=wanted, terms=sparse)
    paper = None
    with contextlib.suppress(InputError):
        paper_eta = max(2, round(math.log2(math.prod(shape)) ** exponent))
        paper = costed(Parameters(gf, shape, paper_eta, Fraction(2)))
    best, *others = map(costed, cheapest[:_LISTED])
    choices = best, *(each for each in others if each.repetitions <= MAX_REPETITIONS)
    if sparse is not None:
        return Plan(gf, shape, wanted, None, choices, paper)
    growing = [each for scale in _SCALES for each in search.cheapest(int(scale * budget))[:1]]
    return Plan(gf, shape, wanted, budget, choices, paper, (*map(costed, dict.fromkeys(growing)),))
