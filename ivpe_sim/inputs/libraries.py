"""Other libraries' objects, recognised by their types' names so that we need not import them.

Their types are therefore unknown here, which is what `Foreign` stands for.
"""

from typing import Any

import numpy as np

from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.fields import finite_field, from_digits
from ivpe_sim.errors import InputError
from ivpe_sim.inputs.terms import are_counted_names
from ivpe_sim.inputs.variables import alphabetical, as_declared, name_of

Foreign = Any
Unwrapped = tuple[object, Field | None]

_NOT_A_POLYNOMIAL = "the SymPy expression is not a polynomial with whole coefficients"


def unwrap(value: Foreign) -> Unwrapped | None:
    """A foreign polynomial's terms or its coefficients from the lowest, and its field if any."""
    libraries = _libraries(value)
    if found := element(value):
        return ([found[0]], found[1]) if isinstance(found[0], int) else None
    if "galois" in libraries:
        terms = zip(value.nonzero_degrees.tolist(), value.nonzero_coeffs.tolist(), strict=True)
        return dict(terms), _galois_field(value.field)
    if "flint" in libraries:
        return _from_flint(value)
    if "sympy" in libraries and not hasattr(value, "tolist"):
        return _from_sympy(value)
    if is_series(value):
        return _from_series(value)
    if isinstance(value, np.poly1d):
        return value.coeffs[::-1], None
    if isinstance(value, np.polynomial.Polynomial) and value.mapparms() == (0, 1):
        return value.coef, None
    return None


def element(value: Foreign) -> tuple[object, Field] | None:
    """The label of an element of a finite field, or the labels of an array, and the field."""
    kind = type(value)
    if kind in (int, str, list, tuple):  # These are the usual ones, and are ruled out quickly.
        return None
    if isinstance(value, np.ndarray) and "galois" in _libraries(value):
        labels = value.view(np.ndarray)
        return labels if labels.ndim else int(labels), _galois_field(kind)
    if kind.__name__ in ("nmod", "fmpz_mod"):
        # An fmpz_mod does not tell its modulus, but -1 is one less.
        return int(value), finite_field(int(0 * value - 1) + 1)
    if kind.__name__.startswith(("ModularInteger", "SymmetricModularInteger")):
        return int(value) % int(value.mod), finite_field(int(value.mod))
    return None


def is_series(value: Foreign) -> bool:
    return "pandas" in _libraries(value) and hasattr(value, "items") and value.ndim == 1


def is_polynomial(value: object) -> bool:
    """Whether it is a library's polynomial, which could otherwise pass for a number or a list."""
    return type(value).__name__.lower().endswith(("poly", "poly1d", "polynomial"))


def field_class(value: Foreign) -> Field | None:
    """The field that `galois.GF(…)` made."""
    is_field = isinstance(value, type) and hasattr(value, "irreducible_poly")
    return _galois_field(value) if is_field else None


def columns(value: Foreign) -> dict[str, list[object]] | None:
    """The index and columns of a pandas DataFrame, or of a Series whose index has a name."""
    if "pandas" not in _libraries(value) or not hasattr(value, "index"):
        return None
    index = {str(value.index.name or ""): value.index.tolist()}
    if value.ndim == 1:
        name = "f(x)" if "(" in str(value.name) else "value"
        return None if "" in index else index | {name: value.tolist()}
    return index | {str(name): column.tolist() for name, column in value.items()}


def _libraries(value: object) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(value).__mro__}


def _galois_field(kind: Foreign) -> Field:
    modulus = int(kind.irreducible_poly) if kind.degree > 1 else None
    return finite_field(int(kind.characteristic), int(kind.degree), modulus)


def _from_series(series: Foreign) -> Unwrapped | None:
    """The values by their index, or None if the index only counts them or has repeats."""
    index = series.index.tolist()
    counts = index == list(range(len(index))) or are_counted_names([*map(str, index)])
    if counts or len(set(index)) < len(index):
        return None
    return dict(zip(index, series.tolist(), strict=True)), None


def _from_flint(value: Foreign) -> Unwrapped:
    kind = type(value).__name__
    if kind == "fq_default_poly":
        context = value.context().base_field()
        p, k = int(context.characteristic()), int(context.degree())
        field = finite_field(p, k, from_digits(context.modulus().coeffs(), p) if k > 1 else None)
        return [from_digits(element.to_list(), p) for element in value.coeffs()] or [0], field
    if kind in ("nmod_poly", "fmpz_mod_poly", "fmpz_poly"):
        modulus = None if kind == "fmpz_poly" else finite_field(int(value.modulus()))
        return [int(coefficient) for coefficient in value.coeffs()] or [0], modulus
    if kind in ("nmod_mpoly", "fmpz_mod_mpoly", "fmpz_mpoly"):
        context = value.context()
        modulus = None if kind == "fmpz_mpoly" else finite_field(int(context.modulus()))
        terms = {tuple(map(int, key)): int(number) for key, number in value.to_dict().items()}
        return terms or {(0,) * context.nvars(): 0}, modulus
    raise InputError(f"a flint {kind} is not a polynomial over the integers or a finite field")


def _from_sympy(value: Foreign) -> Unwrapped:
    if getattr(value, "is_Integer", False):
        return [int(value)], None
    if hasattr(value, "ring"):
        symbols, domain = value.ring.symbols, value.ring.domain
        terms = [(key, domain.to_sympy(number)) for key, number in value.terms()]
    else:
        poly = value if getattr(value, "is_Poly", False) else _as_sympy_poly(value)
        symbols, domain, terms = poly.gens, poly.domain, poly.terms()
    # SymPy will take 1/x or sin(x) for a variable.
    if not all(each.is_symbol for each in symbols) or not all(n.is_Integer for _, n in terms):
        raise InputError(_NOT_A_POLYNOMIAL)
    names = [name_of(str(symbol)) for symbol in symbols]
    if len(set(names)) < len(names):  # To SymPy, x and X differ.
        names = [f"x{place + 1}" for place in range(len(names))]
    ordered = as_declared(names)
    by_exponent = {
        tuple(dict(zip(names, key, strict=True)).get(name, 0) for name in ordered): int(number)
        for key, number in terms
    }
    field = finite_field(int(domain.characteristic())) if domain.is_FiniteField else None
    return by_exponent or {(0,) * len(ordered): 0}, field


def _as_sympy_poly(expression: Foreign) -> Foreign:
    """The expression as SymPy's `Poly`, with its symbols in our order."""
    if not hasattr(expression, "as_poly") or (poly := expression.as_poly()) is None:
        raise InputError(_NOT_A_POLYNOMIAL)
    symbols = sorted(poly.gens, key=lambda each: (alphabetical(name_of(str(each))), str(each)))
    return poly.reorder(*symbols)
