"""The values of options, the same from the command line, a spec or Python."""

import contextlib
import itertools
import math
import numbers
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Literal, SupportsFloat, SupportsIndex

import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.fields import MAX_BITS, NAMED_PRIMES, finite_field, is_prime
from ivpe_sim.algebra.polynomials import check_shape
from ivpe_sim.disk import PathLike
from ivpe_sim.errors import InputError, quoted, unknown
from ivpe_sim.formatting import plural
from ivpe_sim.inputs import libraries
from ivpe_sim.inputs.expressions import parse_integer, parse_polynomial
from ivpe_sim.inputs.numbers import FLOAT_EXACT
from ivpe_sim.inputs.variables import runs_of_letters
from ivpe_sim.net.links import checked_timeout
from ivpe_sim.protocol.parameters import MAX_POINTS, check_eta

DEFAULT_FIELD = "mersenne31"

Whole = int | str
"""A whole number, or text such as `2^20`."""
Ratio = Fraction | float | str
Real = float | str
FieldLike = Field | Whole
ShapeLike = Whole | Sequence[Whole]
PointsLike = Whole | Iterable[Whole | Sequence[Whole]]
PolynomialLike = object
"""Text, a path, a list, a mapping, or a polynomial of any library that we recognise."""
Order = Literal["lowest", "highest"]
Repetitions = int | Literal["paper", "tight"]
Progress = Callable[[float], None]

ORDERS: dict[str, Order] = {"lowest": "lowest", "low": "lowest", "ascending": "lowest"}
ORDERS |= {"highest": "highest", "high": "highest", "descending": "highest"}

_SIZE = re.compile(r"([0-9]{1,15}(?:\.[0-9]{1,9})?)\s*([kmgt]?)(i?)b?")


def integer(name: str, value: object, least: int | None = None, most: int | None = None) -> int:
    if isinstance(value, str):
        try:
            number = parse_integer(value)
        except InputError as error:
            raise InputError(f"{name} must be a whole number; {error}") from None
    elif isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, not the {_described(value)}")
    elif isinstance(value, float) and value.is_integer():
        if abs(number := int(value)) >= FLOAT_EXACT:
            raise InputError(f"{name} may have lost digits as the float {value}; use an integer")
    elif isinstance(value, numbers.Rational) and value.denominator == 1:
        number = int(value.numerator)
    elif isinstance(value, SupportsIndex) and not getattr(value, "ndim", 0):
        number = int(value.__index__())
    else:
        raise InputError(f"{name} must be a whole number, not the {_described(value)}")
    if (least is not None and number < least) or (most is not None and number > most):
        span = f"{least} or more" if most is None else f"from {least} to {most}"
        raise InputError(f"{name} must be {span}, not {quoted(value)}")
    return number


def _described(value: object) -> str:
    """The value with its type, since one that is refused may print just like a whole number."""
    return f"{type(value).__name__} {quoted(value)}"


def positive_count(name: str, value: object, most: int) -> int:
    """A positive count, for which `1e6` and `1,000,000` are as good as `10^6`."""
    if isinstance(value, str) and re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+", value):
        value = value.replace(",", "")
    return integer(name, _from_e_notation(value), 1, most)


def _from_e_notation(value: object) -> object:
    """Text such as `1e6` as a number, and anything else as it is."""
    short = r"[0-9]{1,3}(\.[0-9]+)?[eE]\+?[0-9]{1,2}"
    return float(value) if isinstance(value, str) and re.fullmatch(short, value) else value


def seed_of(value: Whole) -> int:
    return integer("the seed", value, 0, 2**128)


def eta_of(value: Whole) -> int:
    check_eta(eta := integer("η", value))
    return eta


def c_of(value: Ratio) -> Fraction:
    return ratio("c", value)


def bits_of(value: Whole) -> int:
    return integer("bits", value, 1, 1024)


def repetitions_of(value: Whole) -> Repetitions:
    if isinstance(value, str) and value in ("paper", "tight"):
        return "paper" if value == "paper" else "tight"
    try:
        return integer("repetitions", value, 1)
    except InputError:
        raise InputError(
            f"repetitions must be 1 or more, or 'paper' or 'tight', not {quoted(value)}"
        ) from None


def sequential_of(value: bool) -> bool:
    return flag("sequential", value)


def order_of(value: str) -> Order:
    if not isinstance(value, str) or value.removesuffix("-first") not in ORDERS:
        raise InputError(f"the order must be lowest or highest, not {quoted(value)}")
    return ORDERS[value.removesuffix("-first")]


def timeout_of(value: Real) -> float:
    return checked_timeout(real("the time-out", value))


def workers_of(value: Whole | None) -> int:
    """The number given, or else that of the cores which this process may use."""
    if value is not None:
        return integer("workers", value, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def path_of(value: PathLike) -> Path:
    """A path that the user gave, with `~` expanded as a shell would have done."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {quoted(value)}")
    # Path.expanduser would raise for a name such as `~draft.csv`, which a shell leaves alone.
    return Path(os.path.expanduser(value))  # noqa: PTH111


def progress_of(value: Progress | None) -> Progress:
    if value is not None and not callable(value):
        raise InputError("progress must be a function, which is called with the share that is done")
    return value or (lambda share: None)


def ratio(name: str, value: object) -> Fraction:
    """An exact fraction. A float means its shortest decimal form, so 1.1 is 11/10."""
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator))
    text = str(value).replace(" ", "")
    if not re.fullmatch(r"[-+]?[0-9]{1,30}(\.[0-9]{1,30}|/0*[1-9][0-9]{0,29})?", text):
        raise InputError(f"{name} must be a number such as 2, 1.5 or 3/2, not {quoted(value)}")
    return Fraction(text)


def real(name: str, value: object) -> float:
    if isinstance(value, str | SupportsFloat) and not isinstance(value, bool):
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            if math.isfinite(number := float(value)):
                return number
    raise InputError(f"{name} must be a number, not {quoted(value)}")


def chance(name: str, value: object) -> float:
    if not 1e-100 <= (number := real(name, value)) < 1:
        raise InputError(f"{name} must be between 0 and 1, not {quoted(value)}")
    return number


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {quoted(value)}")
    return bool(value)


def byte_count(name: str, value: object) -> int:
    """Bytes, or a size such as `512MiB` or `2GB`."""
    match = _SIZE.fullmatch(str(value).strip().lower())
    if not match:
        return integer(name, value, 1)
    amount, prefix, binary = match.groups()
    unit = (1024 if binary else 1000) ** " kmgt".index(prefix or " ")
    return max(1, int(Fraction(amount) * unit))


def field_of(value: FieldLike) -> Field:
    """A field from its order, `p^k[:modulus]` or a name."""
    if isinstance(value, Field):
        return value
    if galois_field := libraries.field_class(value):
        return galois_field
    if libraries.is_polynomial(value):
        raise InputError("write a modulus after its field's order, as in '2^4:x^4 + x + 1'")
    text = str(integer("the field", value)) if not isinstance(value, str) else value
    text = re.sub(r"^gf\((.*)\)$", r"\1", text.strip().lower())
    if text in NAMED_PRIMES:
        return finite_field(NAMED_PRIMES[text])
    if text[:1].isalpha():
        raise unknown("field", text, [*NAMED_PRIMES, "a prime such as 97", "2^8"])
    order, _, modulus = text.partition(":")
    power = re.fullmatch(r"(\w+|\([^()]*\))\s*(?:\^|\*\*)\s*([0-9]+)\s*", order)
    p, k = _prime_power(integer("the field", power[1] if power else order))
    k *= integer("the field's degree", power[2]) if power else 1
    return finite_field(p, k, _modulus(modulus, p) if modulus else None)


def _modulus(text: str, p: int) -> int:
    """A label, or a polynomial over GF(p) such as x^8 + x^4 + x^3 + x + 1."""
    if not runs_of_letters(text):
        return integer("the field's modulus", text)
    modulus = parse_polynomial(text, finite_field(p))
    if len(modulus.shape) > 1 or modulus.shape[0] > MAX_BITS + 1:
        raise InputError(f"the field's modulus must have one variable, and degree up to {MAX_BITS}")
    return sum(label * int(p**degree) for (degree,), label in modulus.by_exponent.items())


def _prime_power(order: int) -> tuple[int, int]:
    """(p, k) if the order is a prime's power such as 256, and otherwise (order, 1)."""
    if 3 < order < 2**MAX_BITS:
        import flint

        number = flint.fmpz(order)
        if number.is_perfect_power():
            for k in range(order.bit_length(), 1, -1):
                if (root := int(number.root(k))) ** k == order and is_prime(root):
                    return root, k
    return order, 1


def shape_of(value: ShapeLike) -> tuple[int, ...]:
    """`d`: a count of coefficients, or one for each variable, as in `16x16`."""
    if isinstance(value, str):
        if "," in value:
            raise InputError(
                f"write d in digits only, or as 16x16 for two variables: {quoted(value)}"
            )
        value = re.split(r"(?<!\b0)x|×", value)
    sizes = value if isinstance(value, tuple | list) else [value]
    shape = tuple(integer("d", _from_e_notation(size)) for size in sizes)
    check_shape(shape)
    return shape


def points_of(value: PointsLike, field: Field, variables: int) -> Array:
    """One point or several, as an array by point and variable."""
    items = _listed(value)
    if variables > 1 and all(not isinstance(n, str) and len(_listed(n)) <= 1 for n in items):
        items = [items]  # A list of single numbers is then one point, and not several.
    rows = [_coordinates(item) for item in items]
    if not rows:
        raise InputError("give at least one point x")
    for row in rows:
        if len(row) != variables:
            fix = "repeat --x for several points" if variables == 1 else "write a point as 3,5"
            raise InputError(
                f"the polynomial has {plural(variables, 'variable')}, "
                f"but a point has {len(row)}; {fix}"
            )
    return field.array([[_coordinate(each, field) for each in row] for row in rows])


def field_of_points(value: object) -> Field | None:
    """The field that the first coordinate belongs to, if it is another library's element."""
    while isinstance(value, list | tuple) and value:
        value = value[0]
    found = libraries.element(value)
    return found[1] if found else None


def _coordinate(value: object, field: Field) -> int:
    label, own = libraries.element(value) or (value, field)
    if own != field:
        raise InputError(f"the point is in GF({own}), but the polynomial is over GF({field})")
    return integer("x", label)


def _listed(value: object) -> list[object]:
    if not isinstance(value, Iterable) or isinstance(value, str):
        return [value]
    if isinstance(value, np.ndarray) and not value.ndim:
        return [value if libraries.element(value) else value.item()]
    if isinstance(value, bytes | Mapping) or libraries.is_polynomial(value):
        raise InputError(f"a point is a number or a list, not the {_described(value)}")
    # A DataFrame would give the names of its columns.
    rows = value.to_numpy() if hasattr(value, "to_numpy") else value
    items = list(itertools.islice(rows, MAX_POINTS + 1))
    if len(items) > MAX_POINTS:
        raise InputError(f"the list is too long; one exchange takes from 1 to {MAX_POINTS} points")
    return items


def _coordinates(point: object) -> Sequence[object]:
    return point.split(",") if isinstance(point, str) else _listed(point)


def challenges_of(value: object, rounds: int, choices: int) -> list[int]:
    script = _coordinates(value) if str(value).strip() else []
    if len(script) != rounds:
        raise InputError(f"give one challenge for each of the {rounds} rounds, not {len(script)}")
    return [integer("a challenge", item, 0, choices - 1) for item in script]


def address_of(text: str) -> tuple[str, int]:
    host, _, port = str(text).removeprefix("tcp://").rpartition(":")
    if not host or not host.isprintable():
        raise InputError(f"an address is HOST:PORT, as in 127.0.0.1:7433, not {quoted(text)}")
    return host.strip("[]"), integer("the port", port, 1, 65535)
