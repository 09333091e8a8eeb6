"""A polynomial from whatever the user has: an expression, a file, a list or a library's object."""

import os
import re
from pathlib import Path

import numpy as np

from ivpe_sim import disk
from ivpe_sim.algebra.polynomials import Polynomial
from ivpe_sim.errors import InputError
from ivpe_sim.inputs import expressions, libraries
from ivpe_sim.inputs.files import forms, grids, headers, json_objects, lists
from ivpe_sim.inputs.files.spreadsheets import coefficients_in
from ivpe_sim.inputs.options import FieldLike, PolynomialLike, field_of, order_of, path_of
from ivpe_sim.inputs.reading import Reading, variable_names
from ivpe_sim.inputs.values import from_values, without_elements

MAX_FILE = 1 << 29

_EXTENSION = re.compile(r"\.(?![xX][0-9_]*$|[eE][0-9]+[xX]?$)[a-zA-Z]\w*$")
_SURELY_EXPRESSION = re.compile(r"[+*^={(]|\\cdot|\\times|^(?:[0-9]*+[a-zA-Z]?(?:-|$))++$")
_PATH_OR_WORD = re.compile(r"(?=.*[/\\]).*[a-wyzA-WYZ].*|[a-wyzA-WYZ][\w-]+")
_HEAD = 1 << 16
"""So many characters are enough to tell the form of a file."""


def polynomial(
    source: PolynomialLike, field: FieldLike | None = None, order: str | None = "lowest"
) -> Polynomial:
    """Read a polynomial. What a file was read as is logged to the logger `ivpe_sim`.

    Args:
        source: An expression such as "3x^2 + 1"; the path of a file; a list or array of
            coefficients, with an axis for each variable; a mapping or a pandas Series from degree
            to coefficient; or a polynomial of `galois`, python-flint, SymPy or NumPy.
        field: A prime, a prime power such as "2^8", or a name such as "goldilocks". The default is
            the field that the source or its coefficients have, or else mersenne31.
        order: "lowest" or "highest": the degree with which a list of coefficients begins. It has
            no effect on a source that gives the degrees.

    Returns:
        The polynomial, with its coefficients reduced if the field is a prime's.

    Raises:
        InputError: If the source is no polynomial over the field, or its meaning is in doubt.
    """
    known = None if field is None else field_of(field)
    return read(source, Reading(known, order is not None and order_of(order) == "highest"))


def read(source: PolynomialLike, reading: Reading, echo: bool = True) -> Polynomial:
    if isinstance(source, Polynomial):
        reading.over(source.field)
        return source
    if isinstance(source, str | os.PathLike) and names_a_file(source):
        with disk.reading(path := path_of(source)):
            f = _from_file(path, reading)
        if echo:
            reading.echo(path, f)
        return f
    if not isinstance(source, str):
        return _from_object(source, reading)
    if re.fullmatch(r"[-+\[\]0-9\s,]*+", source) and re.search(r",|[0-9]\s+[0-9]", source):
        raise InputError("a list of coefficients goes in a file; or write it as 1 + 2x + 3x^2")
    forms.refuse_raised_exponents(source[:_HEAD])
    return _from_expression(source, reading)


def names_a_file(source: object) -> bool:
    """Whether it is a file, or is meant to be one and would otherwise be misread as variables."""
    if not isinstance(source, str):
        return isinstance(source, os.PathLike)
    if len(source) > 4096 or "\0" in source:
        return False
    # Not Path.exists, which raises on an expression that is too long for a name.
    if os.path.lexists(source) and not os.path.isdir(source):  # noqa: PTH112
        return True
    if source.startswith("~") or _EXTENSION.search(source):
        return True
    return not _SURELY_EXPRESSION.search(source) and bool(_PATH_OR_WORD.fullmatch(source))


def from_text(text: str, reading: Reading) -> Polynomial:
    """A file's text, whose form shows in its content and not in its name."""
    head = reading.head = text[:_HEAD]
    forms.refuse_raised_exponents(head)
    if forms.is_json_object(head):
        return json_objects.parse_json(text, reading)
    if forms.is_list(head):
        return from_values(lists.parse_list(text, reading), reading)
    if forms.is_expression(head):
        return _from_expression(text, reading)
    forms.refuse_stray_lines(head)
    return from_values(coefficients_in(grids.from_text(text, reading), reading), reading)


def _from_object(source: object, reading: Reading) -> Polynomial:
    table = libraries.columns(source)
    if table and headers.are_column_names([name.lower() for name in table]):
        plain = {name: [without_elements(cell, reading) for cell in table[name]] for name in table}
        source = coefficients_in(grids.from_columns(plain), reading)
    elif foreign := libraries.unwrap(source):
        source, own = foreign
        reading.highest_first = False
        if own:
            reading.over(own)
    return from_values(source, reading)


def _from_expression(text: str, reading: Reading) -> Polynomial:
    written = expressions.unwrapped(text)
    forms.refuse_broken_sum(written.bare)
    reading.over_orders(written.orders)
    f, names = expressions.expand(written, reading.field)
    if names != (ours := variable_names(len(names))):
        reading.assume(
            f"Here {', '.join(ours)} stand{'s' * (len(ours) == 1)} for {', '.join(names)}."
        )
    return f


def _from_file(path: Path, reading: Reading) -> Polynomial:
    if path.suffix.lower() != ".npy":
        return from_text(disk.read_text(path, MAX_FILE, ascii_matters_only=True), reading)
    try:
        # Mapped, so that a header that promises more than the file holds allocates nothing.
        array = np.lib.format.open_memmap(path, mode="r")
    except OSError:
        raise
    except Exception:  # NumPy's header parser raises many kinds.
        raise InputError("it is cut short, or is not a .npy file of plain numbers") from None
    return from_values(array, reading)
