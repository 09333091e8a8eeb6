"""Field elements, sums and polynomials as a blackboard would have them, abridged when long."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

import attrs

from ivpe_sim import formatting
from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.polynomials import Polynomial
from ivpe_sim.inputs.reading import variable_names
from ivpe_sim.protocol.bounds import soundness_bits

# These keep a number, a list and f's formula within a line or two of the terminal.
_MOST_DIGITS = 10
_WIDTH = 42
_MOST_TERMS = 9
_FORMULA_WIDTH = 100
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def integer(value: int) -> str:
    digits = str(abs(value))
    short = digits if len(digits) <= _MOST_DIGITS else f"{digits[:4]}…{digits[-4:]}"
    return f"−{short}" if value < 0 else short


def abridged(items: Sequence[str], between: str = ", ", width: int = _WIDTH) -> str:
    """All the items if they fit in `width` characters, and else the first few and the last."""
    whole = between.join(items)
    if len(items) <= 2 or len(whole) <= width:
        return whole
    shorter = [between.join([*items[:kept], "…", items[-1]]) for kept in (3, 2, 1)]
    return next((text for text in shorter if len(text) <= width), shorter[-1])


def power(base: str, exponent: int) -> str:
    if exponent < 10**4:
        return {0: "", 1: base}.get(exponent, base + str(exponent).translate(_RAISED))
    return f"{base}^{exponent}" if exponent < 10**10 else f"{base}^({formatting.count(exponent)})"


def _product(names: Iterable[str], exponents: Iterable[int]) -> str:
    return "·".join(filter(None, map(power, names, exponents)))


def indexed(name: str, index: int) -> str:
    return name + str(index).translate(_LOWERED)


def added(terms: Sequence[str], width: int = _WIDTH) -> str:
    """A sum, in which a term's own minus sign takes the place of the plus."""
    return abridged(terms, " + ", width).replace("+ −", "− ") or "0"


def monomials(terms: Iterable[tuple[int, str]]) -> list[str]:
    """Each nonzero coefficient before its powers, with a 1 left out."""
    return [
        {1: "", -1: "−"}.get(coefficient, integer(coefficient)) + powers
        if powers
        else integer(coefficient)
        for coefficient, powers in terms
        if coefficient
    ]


def chance(once: Fraction, repetitions: int = 1) -> str:
    """`once` to that power: a fraction while that is easy to read, and never rounded to 0 or 1."""
    # Any denominator but 1 passes 10^4 by its 14th power, so no higher one is needed.
    if once.denominator ** min(repetitions, 14) < 10**4:
        return str(once**repetitions)
    bits = soundness_bits(once, repetitions)
    if bits > 1000:
        return f"about 2^-{bits:.0f}"
    if bits < 0.001:
        return f"about 1 − {formatting.rate(-math.expm1(-bits * math.log(2)))}"
    return f"about {formatting.rate(2**-bits)}"


@attrs.frozen
class Notation:
    """How the elements of one field are written."""

    field: Field

    @property
    def is_prime(self) -> bool:
        return self.field.order == self.field.characteristic

    @property
    def has_long_modulus(self) -> bool:
        """Whether the prime is too long to repeat, and is called p."""
        return self.field.order > 10**6

    @property
    def modulo(self) -> str:
        """What follows a sum, to say which arithmetic it is in."""
        if not self.is_prime:
            return f"in GF({self.field})"
        return f"mod {'p' if self.has_long_modulus else self.field.order}"

    def signed(self, label: int) -> int:
        """The integer nearest to zero that stands for it. In GF(p^k) only the label does."""
        label, order = int(label), self.field.order
        return label - order if self.is_prime and order // 2 < label < order else label

    def plain(self, label: int) -> int:
        """The label, unless it is plainly a small negative number in a large field."""
        signed = self.signed(label)
        return signed if -1000 * signed < self.field.order else int(label)

    def number(self, label: int) -> str:
        return integer(self.plain(label))

    def numbers(self, labels: Sequence[int], width: int = _WIDTH) -> str:
        return abridged([self.number(label) for label in labels], width=width)

    def times(self, factor: int, label: int) -> str:
        value = self.number(label)
        return f"{integer(factor)}·{f'({value})' if self.plain(label) < 0 else value}"

    def sum_by_powers(self, powers: Sequence[int], values: Sequence[int]) -> str:
        pairs = zip(powers[1:], values[1:], strict=True)
        return added([self.number(values[0]), *(self.times(self.plain(y), v) for y, v in pairs)])

    def weights(self, row: Sequence[int], b: int) -> list[int]:
        """A challenge's weights, as one would work them out by hand."""
        return [1 - b, b] if self.is_prime and len(row) == 2 else [self.signed(w) for w in row]

    def polynomial(self, coefficients: Sequence[int], sizes: Mapping[str, int]) -> str:
        """`sizes` has the number of powers of each variable. The first runs fastest."""
        exponents = itertools.product(*map(range, reversed(list(sizes.values()))))
        powers = (_product(sizes, reversed(row)) for row in exponents)
        return added(monomials(zip(map(self.plain, coefficients), powers, strict=True)), width=30)

    def formula(self, f: Polynomial) -> str:
        names = variable_names(len(f.shape))
        terms: list[str] = []
        for exponents, coefficients in f.terms():
            rows = zip(exponents[: _MOST_TERMS + 1].tolist(), coefficients.tolist(), strict=False)
            terms += monomials((self._coefficient(a), _product(names, row)) for row, a in rows)
            if len(terms) > _MOST_TERMS:
                terms[3:] = ["…"]
                break
        return f"f({abridged(names)}) = {added(terms, _FORMULA_WIDTH)}"

    def _coefficient(self, label: int) -> int:
        """A coefficient such as −1 was surely typed so, and keeps its sign in a small field too."""
        signed = self.signed(label)
        return signed if signed**2 < self.field.order else self.plain(label)
