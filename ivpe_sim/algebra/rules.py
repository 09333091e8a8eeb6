"""How each kind of field multiplies and reduces, written once for any size.

An element is a list of digits. A product is a list of columns, which are left unreduced so that
many products can be added up for the price of one reduction.
"""

import abc
import functools
import itertools
import operator
from collections.abc import Sequence

import numpy as np

from ivpe_sim.algebra.arrays import SHORT_SUM, Array
from ivpe_sim.algebra.codegen import HALF_WORD, WORD, Natural, Numbers, natural, ones

Digits = Sequence[Natural]
Columns = Sequence[Natural]

_PIECE_BITS = 22
LONG_SUM = 1 << HALF_WORD - _PIECE_BITS
"""The most products that `PiecewiseRules` can add up."""


class Rules(abc.ABC):
    """The arithmetic of one field. Unless a subclass says otherwise, a label is the only digit."""

    degree = 1
    """The digits in an element."""
    products_at_once = 1
    """How many products `sum_of_products` should be given at a time, in a long sum."""

    def __init__(self, order: int) -> None:
        self.order = order
        self.digit_bound = order - 1
        self.fits_word = order <= 1 << WORD
        """Whether an element is one digit of one word, which makes a product a few instructions."""

    def for_sums_of(self, terms: int) -> "Rules":
        """The rules that are best for adding up so many products."""
        return self

    def digits(self, label: Natural) -> Digits:
        """The element that a number stands for, which is its remainder if it is past the order."""
        return [label % self.order]

    def label(self, digits: Digits) -> Natural:
        return digits[0]

    def plus(self, a: Natural, b: Natural) -> Natural:
        """The unreduced sum of two digits or two columns."""
        return a + b

    def negative(self, digit: Natural) -> Natural:
        """The unreduced negative of a digit."""
        return natural(self.digit_bound + 1).minus(digit, self.digit_bound + 1)

    def sum_bound(self, column: Natural, terms: int) -> int:
        """The most that a sum of so many such columns can be."""
        return column.bound * terms

    def add(self, a: Columns, b: Columns) -> Columns:
        return list(map(self.plus, a, b))

    def product(self, a: Digits, b: Digits) -> Columns:
        """Long multiplication, without its carries from one column to the next."""
        columns: list[list[Natural]] = [[] for _ in range(2 * self.degree - 1)]
        for i, left in enumerate(a):
            for j, right in enumerate(b):
                columns[i + j].append(left * right)
        return [functools.reduce(operator.add, column) for column in columns]

    def sum_of_products(self, pairs: Sequence[tuple[Digits, Digits]]) -> Columns:
        return functools.reduce(self.add, (self.product(a, b) for a, b in pairs))

    @abc.abstractmethod
    def reduce(self, columns: Columns) -> Digits:
        """The element that these columns stand for."""


class PrimeRules(Rules):
    """GF(p), with the whole sum in one column of as many words as it takes."""

    def for_sums_of(self, terms: int) -> Rules:
        # Pieces make the reduction dearer, which only a longer sum repays.
        if self.fits_word and SHORT_SUM < terms <= LONG_SUM:
            return PiecewiseRules(self.order)
        return self

    def digits(self, label: Natural) -> Digits:
        return [label]  # Reducing the result is enough.

    def reduce(self, columns: Columns) -> Digits:
        p, (total,) = self.order, columns
        length = -(-p.bit_length() // WORD)
        if total.bound >= 2 * p:
            # Dividing is slow, so we first shorten the number. Each word beyond the length of p
            # is multiplied by the remainder of its place value, and added to the rest.
            high, total = total.pieces(WORD)[length:], total.low(WORD * length)
            for place, word in enumerate(high, length):
                total += word * pow(2, WORD * place, p)
        return [total % p]


class PiecewiseRules(PrimeRules):
    """GF(p) for p between 2^32 and 2^64, with products that vector instructions can make.

    Those multiply only half words, and have no carries. So we cut one factor into halves and the
    other into pieces of 22 bits, and give each pair of a half and a piece its own column. A word
    then has room for the sum of 2^10 products.
    """

    def product(self, a: Digits, b: Digits) -> Columns:
        halves, pieces = a[0].pieces(HALF_WORD), b[0].pieces(_PIECE_BITS)
        return [half * piece for half in halves for piece in pieces]

    def reduce(self, columns: Columns) -> Digits:
        p, total = self.order, natural(0)
        places = itertools.product((0, HALF_WORD), range(0, p.bit_length(), _PIECE_BITS))
        for column, (half, piece) in zip(columns, places, strict=True):
            total += column * pow(2, half + piece, p)
        return super().reduce([total])


class SmallPrimeRules(Rules):
    """GF(p) for p below 2^32, wholly in steps that vector instructions have.

    No number here is longer than a word. A sum is kept as two columns, which add up the low and
    the high halves of its products, and so stands for low + high·2^32.
    """

    products_at_once = 4  # So many fit in a word if p is below 2^31, as the usual primes are.

    def digits(self, label: Natural) -> Digits:
        return [label]  # Reducing the result is enough.

    def sum_of_products(self, pairs: Sequence[tuple[Digits, Digits]]) -> Columns:
        # As many products as fit in a word are added up before they are cut in halves.
        words = [natural(0)]
        for (a,), (b,) in pairs:
            if words[-1].bound + a.bound * b.bound > ones(WORD):
                words.append(natural(0))
            words[-1] += a * b
        return functools.reduce(self.add, ([w.low(HALF_WORD), w >> HALF_WORD] for w in words))

    def reduce(self, columns: Columns) -> Digits:
        p, (total, *highs) = self.order, columns  # A plain sum of two elements has no high column.
        place_value = pow(2, HALF_WORD, p)
        for high in highs:
            if total.bound + high.bound * place_value > ones(WORD):
                _, high = high.divide(p, HALF_WORD)
            total += high * place_value
        return [total.divide(p, HALF_WORD)[1]]


class BinaryRules(Rules):
    """GF(2^k), where a label's bits are the coefficients and nothing ever carries."""

    def __init__(self, k: int, modulus: int) -> None:
        super().__init__(1 << k)
        self._k, self._tail = k, modulus ^ 1 << k
        # Long division of x^2k by the modulus, after its first step.
        self._reciprocal, rest = 0, self._tail << k
        for place in reversed(range(k)):
            if rest >> (place + k):
                self._reciprocal |= 1 << place
                rest ^= modulus << place

    def digits(self, label: Natural) -> Digits:
        return [label.low(self._k)]

    def plus(self, a: Natural, b: Natural) -> Natural:
        return a ^ b

    def negative(self, digit: Natural) -> Natural:
        return digit

    def sum_bound(self, column: Natural, terms: int) -> int:
        return ones(column.bits)

    def product(self, a: Digits, b: Digits) -> Columns:
        return [a[0].carryless(b[0])]

    def reduce(self, columns: Columns) -> Digits:
        # Barrett's estimate of the quotient is exact for polynomials. The modulus and its
        # reciprocal both begin with x^k, which we leave out of the products to save a word.
        high = columns[0] >> self._k
        quotient = high ^ high.carryless(self._reciprocal) >> self._k
        return [(columns[0] ^ quotient.carryless(self._tail)).low(self._k)]


class ExtensionRules(Rules):
    """GF(p^k) for an odd p. The digits are the coefficients, which a label holds in base p."""

    def __init__(self, p: int, modulus: Sequence[int]) -> None:
        """`modulus` lists the coefficients below its leading one, lowest first."""
        super().__init__(p ** len(modulus))
        self._p, self.digit_bound, self.degree, self.fits_word = p, p - 1, len(modulus), False
        # Row j is x^(k+j) as a polynomial of degree below k. Each row is x times the one before.
        self._overflow = [[-coefficient % p for coefficient in modulus]]
        while len(self._overflow) < self.degree - 1:
            *shifted, top = 0, *self._overflow[-1]
            pairs = zip(shifted, self._overflow[0], strict=True)
            self._overflow.append([(kept + top * wrapped) % p for kept, wrapped in pairs])

    def digits(self, label: Natural) -> Digits:
        def split(number: Natural, count: int) -> list[Natural]:
            """By halves, so that few of the divisions are long."""
            if count == 1:
                return [number % self._p]
            high, low = divmod(number, self._p ** (count // 2))
            return split(low, count // 2) + split(high, count - count // 2)

        return split(label, self.degree)  # The top digit drops any multiple of the order.

    def label(self, digits: Digits) -> Natural:
        return functools.reduce(lambda high, low: high * self._p + low, digits[::-1])

    def reduce(self, columns: Columns) -> Digits:
        p, low = self._p, list(columns[: self.degree])
        for column, row in zip(columns[self.degree :], self._overflow, strict=False):
            digit = column % p
            low = [total + digit * weight for total, weight in zip(low, row, strict=True)]
        return [total % p for total in low]


class LogarithmRules(Rules):
    """GF(p^k) with up to 2^16 elements, by tables of logarithms. Nothing is left unreduced."""

    def __init__(self, p: int, powers: Array) -> None:
        """`powers` lists every nonzero element, as the powers of one generator."""
        units = len(powers)
        super().__init__(units + 1)
        self._p = p
        # Zero's logarithm is so large that any sum with it finds a zero in `exp`.
        self._log_of_zero = zero = 2 * units
        self._exp = np.concatenate([powers, powers, np.zeros(zero + 1, int)]).astype(np.uint16)
        log = np.full(self.order, zero)
        log[powers] = np.arange(units)
        self._log = np.resize(log, 1 << 16).astype(np.uint32)  # Any 16 bits are a safe index.
        # Zech's method: a + b = a·(1 + b/a), so log(a + b) − log a depends only on log b − log a.
        # That difference is below −units if a is zero, and above units if b is. The table is
        # indexed by it, and holds the step to log(a + b), both with `zero` added to keep them ≥ 0.
        gaps = np.arange(-zero, zero + 1)
        ratios = powers[gaps % units]
        steps = log[ratios - ratios % p + (ratios + 1) % p]
        steps = np.select([gaps < -units, gaps > units], [gaps, 0], steps)
        self._zech = (steps + zero).astype(np.uint32)

    def digits(self, label: Natural) -> Digits:
        return [label]  # The table of logarithms repeats past the order.

    def plus(self, a: Natural, b: Natural) -> Natural:
        if self._p == 2:
            return a ^ b
        log_a, zero = self._logarithm(a), self._log_of_zero
        step = Numbers.constant(self._zech)[(self._logarithm(b) + zero).minus(log_a, 2 * zero)]
        return Numbers.constant(self._exp)[(log_a + step).minus(zero, 2 * zero)]

    def negative(self, digit: Natural) -> Natural:
        return self.product([digit], [natural(self._p - 1)])[0]

    def sum_bound(self, column: Natural, terms: int) -> int:
        return ones(column.bits)

    def product(self, a: Digits, b: Digits) -> Columns:
        return [Numbers.constant(self._exp)[self._logarithm(a[0]) + self._logarithm(b[0])]]

    def reduce(self, columns: Columns) -> Digits:
        return columns

    def _logarithm(self, label: Natural) -> Natural:
        return Numbers.constant(self._log)[label]
