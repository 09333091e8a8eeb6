"""A polynomial from whatever the user has: an expression, a file, a list or a library's object."""

import os
import re
from pathlib import Path

import attrs
import numpy as np

from ivpe_sim import disk
from ivpe_sim.algebra.polynomials import Polynomial
from ivpe_sim.errors import InputError
from ivpe_sim.inputs import expressions, libraries, notation
from ivpe_sim.inputs.files import forms, grids, headers, json_objects, lists
from ivpe_sim.inputs.files.order import check_order
from ivpe_sim.inputs.files.spreadsheets import coefficients_in
from ivpe_sim.inputs.options import FieldLike, PolynomialLike, field_of, order_of, path_of
from ivpe_sim.inputs.reading import Reading, variable_names
from ivpe_sim.inputs.values import from_values, with_labels

_MAX_FILE = 1 << 29

_EXTENSION = re.compile(r"\.(?![xX][0-9_]*$|[eE][0-9]+[xX]?$)[a-zA-Z]\w*$")
"""The end of a file's name, but not of `2.x1` or `1.e5`."""
_SURELY_EXPRESSION = re.compile(r"[+*^={(]|\\cdot|\\times|^(?:[0-9]*+[a-zA-Z]?(?:-|$))++$")
_PATH_OR_WORD = re.compile(r"(?=.*[/\\]).*[a-wyzA-WYZ].*|[a-wyzA-WYZ][\w-]+")
"""Text with a slash and a letter other than x, or one word that does not begin with x."""
_HEAD = 1 << 16
"""The form of a file is told from this many of its first characters."""


def polynomial(
    source: PolynomialLike, field: FieldLike | None = None, order: str | None = "lowest"
) -> Polynomial:
    """Read a polynomial.

    What a file was read as is logged to the logger `ivpe_sim`. If the reading rests on an
    assumption, such as that the first line is a title, it is also issued as a `UserWarning`.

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
    """Read any source. Without `echo`, the user is not told how it was read."""
    if isinstance(source, Polynomial):
        reading.set_field(source.field)
        return source
    if isinstance(source, str | os.PathLike) and names_a_file(source):
        with disk.reading(path := path_of(source)):
            f = _from_file(path, reading)
        if echo:
            reading.report(str(path), f)
        return f
    if not isinstance(source, str):
        f = (_from_series if libraries.is_series(source) else _from_object)(source, reading)
        if echo and reading.assumptions:
            reading.report(f"the {type(source).__name__}", f)
        return f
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
    """The polynomial in a file's text, whose form shows in its content and not in its name."""
    head = text[:_HEAD]
    forms.refuse_raised_exponents(head)
    if forms.is_json_object(head):
        return json_objects.parse_json(text, reading)
    if forms.is_list(head):
        values: object = lists.parse_list(text, reading)
    elif forms.is_expression(head):
        return _from_expression(text, reading)
    else:
        try:
            values = coefficients_in(grids.from_text(text, head, reading), reading)
        except InputError:
            if not (titles := forms.titles_above_formula(head)):
                raise
            reading.assumptions.clear()
            reading.assume_headings(titles)
            # As comments, the titles keep the lines' numbers and may still state the order.
            return from_text("# " + text.replace("\n", "\n# ", titles[-1][0] - 1), reading)
    if not isinstance(values, dict):
        check_order(head, reading)
    return from_values(values, reading)


def _from_series(series: libraries.Foreign, reading: Reading) -> Polynomial:
    """A pandas Series by its index if that can give the degrees, and otherwise as a list."""
    as_list = from_values(series.tolist(), reading)
    try:
        by_index = _from_object(series, attrs.evolve(reading, notes=[], assumptions=[]))
    except InputError:
        if headers.are_for_values_of_f([name.lower() for name in libraries.columns(series) or ()]):
            raise
        return as_list
    if by_index != as_list:
        reading.notes.clear()
        reading.assume(
            "Its index gives the degrees. Pass series.to_dict() if you mean that, or "
            "series.tolist() if the values are a list of coefficients."
        )
    return by_index


def _from_object(source: object, reading: Reading) -> Polynomial:
    table = libraries.columns(source)
    if table and headers.are_column_names([name.lower() for name in table]):
        if (index := table.get("")) and index == list(range(len(index))):
            del table[""]  # This is pandas' default index, which says nothing.
        plain = {name: [with_labels(cell, reading) for cell in table[name]] for name in table}
        source = coefficients_in(grids.from_columns(plain), reading)
    elif foreign := libraries.unwrap(source):
        source, own = foreign
        reading.highest_first = False
        if own:
            reading.set_field(own)
    return from_values(source, reading)


def _from_expression(text: str, reading: Reading) -> Polynomial:
    written = notation.expression_in(text)
    forms.refuse_broken_sum(written.bare)
    reading.set_field_by_order(written.orders)
    f, names = expressions.expand(written, reading.field)
    if names != (ours := variable_names(len(names))):
        verb = "stands" if len(ours) == 1 else "stand"
        reading.note(f"Here {', '.join(ours)} {verb} for {', '.join(names)}.")
    return f


def _from_file(path: Path, reading: Reading) -> Polynomial:
    if path.suffix.lower() != ".npy":
        return from_text(disk.read_text(path, _MAX_FILE, ascii_matters_only=True), reading)
    try:
        # Mapped, so that a header that promises more than the file holds allocates nothing.
        array = np.lib.format.open_memmap(path, mode="r")
    except OSError:
        raise
    except Exception:  # NumPy's header parser raises many kinds.
        raise InputError("it is cut short, or is not a .npy file of plain numbers") from None
    return from_values(array, reading)
