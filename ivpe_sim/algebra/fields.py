"""The two kinds of field, and the functions that make them."""

import functools
import itertools
import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, SupportsInt

import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.algebra.field import Field, OperationCosts
from ivpe_sim.errors import InputError, quoted

if TYPE_CHECKING:
    import flint

    from ivpe_sim.algebra.rules import Rules

MAX_BITS = 521
MAX_COMPILED_DEGREE = 32
"""For odd p, a kernel for GF(p^k) spells out k² products, which past this is slow to compile."""

NAMED_PRIMES = {
    "babybear": 2**31 - 2**27 + 1,
    "mersenne31": 2**31 - 1,
    "mersenne61": 2**61 - 1,
    "goldilocks": 2**64 - 2**32 + 1,
    "bn254": 0x30644E72E131A029B85045B68181585D2833E84879B9709143E1F593F0000001,
    "bls12-381": 0x73EDA753299D7D483339D80809A1D80553BDA402FFFE5BFEFFFFFFFF00000001,
}


class PrimeField(Field):
    """GF(p). A label is a residue."""

    def __init__(self, p: int) -> None:
        if p < 2**32:
            super().__init__(str(p), p, p, np.uint32, OperationCosts(1, 1, 300))
        elif p < 2**64:
            super().__init__(str(p), p, p, np.uint64, OperationCosts(2, 2, 300))
        else:
            super().__init__(str(p), p, p, object, OperationCosts(250, _wide_time(p, 1), 400))

    def __reduce__(self) -> tuple[Callable[..., Field], tuple[int, ...]]:
        return finite_field, (self.order,)

    def __str__(self) -> str:
        names = [name for name, p in NAMED_PRIMES.items() if p == self.order]
        return names[0] if names else self.name

    def label(self, number: int) -> int:
        return number % self.order

    def _lift(self, labels: Array) -> Array:
        return labels.astype(object, copy=False)

    def _lower(self, elements: Array) -> Array:
        return np.asarray(elements % self.order, self.dtype)

    def _on_integers(self, operation: str, a: int, b: int) -> int:
        number: int = getattr(operator, operation)(a, b)
        return number % self.order

    def horner(self, coefficients: Sequence[int], point: int) -> int:
        total, p = 0, self.order
        for coefficient in reversed(coefficients):
            if type(coefficient) is not int:
                return super().horner(coefficients, point)
            total = (total * point + coefficient) % p
        return total

    def _power(self, label: int, exponent: int) -> int:
        return pow(label, exponent, self.order)

    def _rules(self) -> "Rules":
        from ivpe_sim.algebra.rules import PrimeRules, SmallPrimeRules

        return SmallPrimeRules(self.order) if self.order < 2**32 else PrimeRules(self.order)


class ExtensionField(Field):
    """GF(p^k). A label's base-p digits are the element's coefficients."""

    def __init__(self, p: int, k: int, modulus: int) -> None:
        import flint

        name = f"{p}^{k}:{modulus:#x}"
        if p**k <= 2**16:
            super().__init__(name, p, p**k, np.uint16, OperationCosts(8, 8, 3000))
        else:
            super().__init__(
                name, p, p**k, object, OperationCosts(20_000, _wide_time(p, k), 20_000)
            )
        self._arguments = p, k, modulus
        polynomial = flint.fmpz_mod_poly_ctx(p)(_digits(modulus, p))
        if polynomial.degree() != k or not polynomial.is_monic() or not polynomial.is_irreducible():
            raise InputError(
                f"the modulus of GF({p}^{k}) must be monic, irreducible and of degree {k}; "
                f"write {p}^{k} alone for the standard one"
            )
        self._context = flint.fq_default_ctx(modulus=polynomial)

    def __reduce__(self) -> tuple[Callable[..., Field], tuple[int, ...]]:
        return finite_field, self._arguments

    def __str__(self) -> str:
        p, k, modulus = self._arguments
        return f"{p}^{k}" if modulus == _standard_modulus(p, k) else self.name

    def label(self, number: int) -> int:
        if not 0 <= number < self.order:
            raise InputError(
                f"{quoted(number)} is no element of GF({self}), whose labels run from 0 to "
                f"{self.order - 1}"
            )
        return number

    def _element(self, label: int) -> "flint.fq_default":
        return self._context(_digits(label % self.order, self.characteristic))

    def _label_of(self, element: "flint.fq_default") -> int:
        return from_digits(element.to_list(), self.characteristic)

    def _lift(self, labels: Array) -> Array:
        return np.asarray(np.frompyfunc(self._element, 1, 1)(labels.astype(object)))

    def _lower(self, elements: Array) -> Array:
        return np.asarray(np.frompyfunc(self._label_of, 1, 1)(elements), self.dtype)

    def _on_integers(self, operation: str, a: int, b: int) -> int:
        """Sums go digit by digit, which is far quicker than through arrays of one element."""
        if operation == "mul":
            return super()._on_integers(operation, a, b)
        p, a, b = self.characteristic, self.label(a), self.label(b)
        if p == 2:
            return a ^ b
        pairs = itertools.zip_longest(_digits(a, p), _digits(b, p), fillvalue=0)
        return from_digits([getattr(operator, operation)(*pair) % p for pair in pairs], p)

    def _power(self, label: int, exponent: int) -> int:
        if not label:
            return int(exponent == 0)
        return self._label_of(self._element(label) ** (exponent % (self.order - 1)))

    def _powers_of_generator(self) -> Array:
        """Every nonzero element, as the powers of the first one that generates them all."""
        import flint

        (p, k, _), units = self._arguments, self.order - 1
        cofactors = [units // int(prime) for prime, _ in flint.fmpz(units).factor()]
        generator = next(
            g for g in range(p, self.order) if all(self._power(g, e) != 1 for e in cofactors)
        )
        # Multiplying by the generator is linear in the digits. So one product of matrices doubles
        # the list of its powers.
        images = [self._element(p**i) * self._element(generator) for i in range(k)]
        step = np.array([[int(digit) for digit in image.to_list()] for image in images])
        digits = np.eye(1, k, dtype=np.int64)
        while len(digits) < units:
            digits, step = np.concatenate([digits, digits @ step % p]), step @ step % p
        return np.asarray(digits[:units] @ p ** np.arange(k))

    def _rules(self) -> "Rules | None":
        from ivpe_sim.algebra.rules import BinaryRules, ExtensionRules, LogarithmRules

        p, k, modulus = self._arguments
        if not self.limbs:
            return LogarithmRules(p, self._powers_of_generator())
        if p == 2:
            return BinaryRules(k, modulus)
        return ExtensionRules(p, _digits(modulus, p)[:k]) if _has_kernels(p, k) else None


def _has_kernels(p: int, k: int) -> bool:
    return p == 2 or k <= MAX_COMPILED_DEGREE


def _wide_time(p: int, k: int) -> int:
    """A wide field's `relative_time`: 20 for converting, and 2 for each product of two words."""
    limbs = -(-k // 64) if p == 2 else k * -(-p.bit_length() // 64)
    return 20 + 2 * limbs**2 if _has_kernels(p, k) else 20_000


def finite_field(p: int, k: int = 1, modulus: int | None = None) -> Field:
    """GF(p^k). The modulus is a label; the default is Conway's polynomial where one is known."""
    if p > 1 and (k > MAX_BITS or p.bit_length() > MAX_BITS or (p**k).bit_length() > MAX_BITS):
        raise InputError(f"the field is too large; its order may have up to {MAX_BITS} bits")
    if not is_prime(p):
        raise InputError(
            f"{quoted(p)} is not a prime; use a prime such as {_next_prime(p)}, "
            "or a prime power such as 2^8"
        )
    if k < 1 or (k == 1 and modulus is not None):
        raise InputError("an extension field needs a degree of 2 or more, as in 2^8")
    if modulus is not None and not p**k <= modulus < 2 * p**k:
        raise InputError(f"the modulus of GF({p}^{k}) must be monic and of degree {k}")
    return _shared(p, k, modulus or (_standard_modulus(p, k) if k > 1 else 0))


def from_digits(digits: Sequence[SupportsInt], base: int) -> int:
    """The number with these digits, lowest first."""
    number = 0
    for digit in reversed(digits):
        number = number * base + int(digit)
    return number


@functools.lru_cache(maxsize=256)
def _shared(p: int, k: int, modulus: int) -> Field:
    return PrimeField(p) if k == 1 else ExtensionField(p, k, modulus)


@functools.lru_cache(maxsize=256)
def _standard_modulus(p: int, k: int) -> int:
    import flint

    return from_digits(flint.fq_default_ctx(p, k).modulus().coeffs(), p)


@functools.lru_cache(maxsize=256)
def is_prime(number: int) -> bool:
    if number in NAMED_PRIMES.values():
        return True
    import flint

    return number > 1 and bool(flint.fmpz(number).is_probable_prime())


def _next_prime(number: int) -> int:
    number = max(number, 3)
    while not is_prime(number):
        number += 1
    return number


def _digits(number: int, base: int) -> list[int]:
    digits = []
    while number:
        number, digit = divmod(number, base)
        digits.append(digit)
    return digits
