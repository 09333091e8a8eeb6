"""Expressions as people type or paste them: polynomials, and whole numbers such as 2^61-1."""

import itertools
import operator
import re
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.polynomials import MAX_SIZE, MAX_VARIABLES, SparsePolynomial
from ivpe_sim.errors import InputError, quoted
from ivpe_sim.inputs.notation import Written, expression_in
from ivpe_sim.inputs.numbers import refuse_ellipsis, whole_number
from ivpe_sim.inputs.variables import (
    INDEX,
    LETTER,
    VARIABLE,
    as_declared,
    factors_of,
    in_order,
    name_of,
    refuse_lost_carets,
    stem_of,
)

_MAX_DEPTH = 50
"""Each level takes four calls, which keeps us well within Python's limit of 1,000."""
_MAX_BITS = 4096
_MAX_PRODUCTS = 400_000
"""The most products of two terms in multiplying out, so that a refusal comes within seconds."""

_TOKEN = re.compile(
    r"0x[0-9a-fA-F]+|[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?"
    rf"|(?P<letters>{LETTER}+)(?P<index>{INDEX})?|\S"
)
_USUAL_VARIABLES = "xyz"
"""These letters multiply a bracket that follows them. Another may be a function, as in O(x^5)."""
_USUAL_GENERATORS = "a", "alpha", "g", "w", "z"
"""What galois, FLINT, Sage and Magma call the generator when they print elements of GF(p^k)."""

T = TypeVar("T")
Monomial = tuple[tuple[str, int], ...]
"""Sorted pairs of variable and exponent."""
Terms = dict[Monomial, int]


def parse_integer(text: str) -> int:
    """A whole number, written out or as arithmetic."""
    if text.isdecimal() and text.isascii():
        return whole_number(text)
    written = expression_in(text)
    if written.orders:
        raise InputError(f"write {quoted(text)} without its modulus, which the field gives")
    return _Integers(_Tokens(written)).whole()


def parse_polynomial(text: str, field: Field) -> SparsePolynomial:
    return expand(expression_in(text), field)[0]


def expand(written: Written, field: Field) -> tuple[SparsePolynomial, list[str]]:
    """The polynomial, whose size is that of the exponents as written, and its variables' names."""
    refuse_ellipsis(written.bare)
    parser = _Polynomials(_Tokens(written), field)
    terms = parser.whole()
    if functions := sorted(parser.variables - parser.not_functions - {*written.variables}):
        raise parser.tokens.error(
            f"{quoted(functions[0])} seems to be a function; "
            "if it is a variable, write * before the bracket"
        )
    _refuse_doubtful_variables(parser.variables, written, field)
    names = _ordered(parser.variables, written.variables)
    rows = [tuple(dict(monomial).get(name, 0) for name in names or "x") for monomial in terms]
    shape = tuple(1 + max(column) for column in zip(*rows, strict=True))
    return SparsePolynomial(field, shape, dict(zip(rows, terms.values(), strict=True))), names


def _refuse_doubtful_variables(used: set[str], written: Written, field: Field) -> None:
    refuse_lost_carets(used)
    hexadecimal = re.search(r"(?<![0-9])0x[1-9][0-9]?(?![0-9a-fA-F])", written.bare)
    if hexadecimal and any(stem_of(name) == "x" != name for name in used):
        raise InputError(
            f"{quoted(hexadecimal[0])} may be a hexadecimal number or 0 times a variable; "
            "write the number in decimal, or the product with *"
        )
    if field.order > field.characteristic and len(used) == 2 and "x" in used:
        (name,) = used - {"x"}
        if stem_of(name) in _USUAL_GENERATORS and not written.variables:
            raise InputError(
                f"{quoted(name)} may be the generator of GF({field}); write the coefficients "
                f"as numbers, or begin with f(x, {name}) = if it is a variable"
            )


def _ordered(used: set[str], declared: tuple[str, ...]) -> list[str]:
    """The variables in the order of a point's coordinates."""
    for name in declared:
        if name.isdecimal():
            raise InputError(f"it gives the value of a polynomial at {quoted(name)}, not its terms")
        if not VARIABLE.fullmatch(name):
            raise InputError(f"expected a variable, or a field such as GF(97), not {quoted(name)}")
    # The names x1, x2, … fix their own places, and f(x) may stand for all of them.
    if not declared or all(stem_of(name) == "x" for name in {*declared, *used}):
        return in_order(used)
    if strays := sorted(used - {*declared}):
        raise InputError(
            f"{quoted(strays[0])} is not among the variables {quoted(', '.join(declared))}"
        )
    return as_declared(declared)


class _Tokens:
    def __init__(self, written: Written) -> None:
        self.text, self.declared = written.bare, written.variables
        self._tokens = self._split()
        self.depth = 0
        self.next = ""
        self.take()

    def take(self) -> str:
        taken = self.next
        self.next, self._at = next(self._tokens, ("", len(self.text)))
        return taken

    def error(self, cause: str) -> InputError:
        return InputError(f"cannot read {quoted(self.text)}: {cause}")

    def unexpected(self, wanted: str) -> InputError:
        found = f"{quoted(self.next)} at character {self._at + 1}" if self.next else "the end"
        return self.error(f"expected {wanted}, found {found}")

    def _split(self) -> Iterator[tuple[str, int]]:
        """Each token with its place. A run of letters gives a token for each variable in it."""
        for match in _TOKEN.finditer(self.text):
            if not (word := match["letters"]) or word == "x":
                yield match[0], match.start()
                continue
            is_call = self.text.startswith("(", match.end()) and word[-1] not in _USUAL_VARIABLES
            is_whole = name_of(match[0]) in self.declared or (is_call and len(word) > 2)
            factors = [word] if is_whole else factors_of(word) or [word]
            factors[-1] += match["index"] or ""
            yield from zip(factors, itertools.count(match.start()))


class _Parser(Generic[T]):
    """A recursive-descent parser, over the arithmetic that a subclass supplies."""

    atom: Callable[[str], T]
    add: Callable[[T, T], T]
    negate: Callable[[T], T]
    multiply: Callable[[T, T], T]
    power: Callable[[T, int], T]
    atoms = "a number"

    def __init__(self, tokens: _Tokens) -> None:
        self.tokens = tokens

    def whole(self) -> T:
        value = self.sum()
        if self.tokens.next:
            raise self.tokens.unexpected("+, -, * or ^")
        return value

    def sum(self) -> T:
        total = self.product()
        while self.tokens.next in ("+", "-"):
            total = self.add(total, self.product())
        return total

    def product(self) -> T:
        value = self.factor()
        while self.tokens.next in ("*", "(") or VARIABLE.match(self.tokens.next):
            if self.tokens.next == "*":
                self.tokens.take()
            value = self.multiply(value, self.factor())
        return value

    def factor(self) -> T:
        tokens = self.tokens
        tokens.depth += 1
        if tokens.depth > _MAX_DEPTH:
            raise InputError(f"an expression may nest up to {_MAX_DEPTH} deep")
        if tokens.next in ("+", "-"):
            value = self.negate(self.factor()) if tokens.take() == "-" else self.factor()
        else:
            value = self._base()
            if tokens.next == "^":
                tokens.take()
                if (exponent := _Integers(tokens).factor()) < 0:
                    raise tokens.error("an exponent is negative")
                value = self.power(value, exponent)
        tokens.depth -= 1
        return value

    def _base(self) -> T:
        tokens = self.tokens
        if tokens.next != "(":
            if not self.is_atom(tokens.next):
                raise tokens.unexpected(self.atoms)
            return self.atom(tokens.take())
        tokens.take()
        value = self.sum()
        if tokens.next != ")":
            raise tokens.unexpected("')'")
        tokens.take()
        return value

    def is_atom(self, token: str) -> bool:
        return "0" <= token[:1] <= "9"


class _Integers(_Parser[int]):
    atom = staticmethod(whole_number)
    add = staticmethod(operator.add)
    negate = staticmethod(operator.neg)

    def multiply(self, a: int, b: int) -> int:
        self._check_size(a.bit_length() + b.bit_length())
        return a * b

    def power(self, a: int, exponent: int) -> int:
        self._check_size((a.bit_length() - 1) * exponent)
        return int(a**exponent)

    def _check_size(self, bits: int) -> None:
        if bits > _MAX_BITS:
            raise InputError(
                f"a number in {quoted(self.tokens.text)} is past the limit of 2^{_MAX_BITS}"
            )


class _Polynomials(_Parser[Terms]):
    atoms = "a number or a variable"

    def __init__(self, tokens: _Tokens, field: Field) -> None:
        super().__init__(tokens)
        self.field = field
        self.variables: set[str] = set()
        self.not_functions: set[str] = set()
        self._budget = _MAX_PRODUCTS + len(tokens.text) // 2

    def is_atom(self, token: str) -> bool:
        return super().is_atom(token) or bool(VARIABLE.match(token))

    def atom(self, token: str) -> Terms:
        if not VARIABLE.match(token):
            return {(): self.field.label(whole_number(token))}
        name = name_of(token)
        if not factors_of(stem_of(name)) and name not in self.tokens.declared:
            raise self.tokens.error(
                f"{quoted(token)} is neither a number nor a variable; "
                "write a sum of terms, with * between the letters of a product"
            )
        self.variables.add(name)
        if len(self.variables) > MAX_VARIABLES:
            raise InputError(f"a polynomial has from 1 to {MAX_VARIABLES} variables")
        if self.tokens.next != "(" or stem_of(name) in _USUAL_VARIABLES:
            self.not_functions.add(name)
        return {((name, 1),): 1}

    def add(self, a: Terms, b: Terms) -> Terms:
        for monomial, coefficient in b.items():
            a[monomial] = self.field.add(a.get(monomial, 0), coefficient)
        return a

    def negate(self, a: Terms) -> Terms:
        return {monomial: self.field.sub(0, coefficient) for monomial, coefficient in a.items()}

    def multiply(self, a: Terms, b: Terms) -> Terms:
        self._spend(len(a) * len(b))
        product: Terms = {}
        for (left, p), (right, q) in itertools.product(a.items(), b.items()):
            exponents = dict(left)
            for variable, exponent in right:
                exponents[variable] = exponents.get(variable, 0) + exponent
            self.add(product, {_monomial(exponents): self.field.mul(p, q)})
        return product

    def power(self, a: Terms, exponent: int) -> Terms:
        if exponent >= MAX_SIZE:
            raise InputError("an exponent must be below 2^63")
        if len(a) == 1:
            ((monomial, coefficient),) = a.items()
            raised = _monomial({variable: old * exponent for variable, old in monomial})
            return {raised: 1 if coefficient == 1 else self.field.pow(coefficient, exponent)}
        # The last squaring alone takes this many products, so a hopeless power is refused at once.
        if (exponent // 2) ** 2 > self._budget:
            self._spend(exponent**2)
        result: Terms = {(): 1}
        for bit in f"{exponent:b}":
            result = self.multiply(result, result)
            result = self.multiply(result, a) if bit == "1" else result
        return result

    def _spend(self, products: int) -> None:
        # A product in a slow field counts as several, so that the refusal comes as soon.
        self._budget -= products * (1 + self.field.nominal_cost // 1000)
        if self._budget < 0:
            raise InputError("the expression is too large to multiply out; list it in a file")


def _monomial(exponents: dict[str, int]) -> Monomial:
    if any(exponent >= MAX_SIZE for exponent in exponents.values()):
        raise InputError("an exponent must be below 2^63")
    return tuple(sorted(pair for pair in exponents.items() if pair[1]))
