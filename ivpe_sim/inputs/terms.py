"""Labels beside coefficients: a count of the rows, or the names of terms such as x^2 and a2."""

import functools
import itertools
import re
from collections.abc import Sequence

from ivpe_sim.errors import InputError
from ivpe_sim.inputs import variables
from ivpe_sim.inputs.notation import normalised

Degree = int | tuple[int, ...]

POWER = re.compile(r"(?<![^\W\d])[^\W\d_]_?[0-9]*(?:(?:\^|\*\*)\{?[0-9]+\}?|[⁰¹²³⁴⁵⁶⁷⁸⁹]+)")
SUBSCRIPTED = re.compile(r"(?:[a-w]|coeff?)_?[\[({]?([0-9]{1,18})[\])}]?", re.I)
"""A coefficient's name, such as a2 or c[2]."""

_FACTOR = re.compile(
    rf"({variables.LETTER}+)({variables.INDEX})? *(?:\^ *\(?([0-9]{{1,18}})\)?)?[ *]*|(.)"
)
"""Letters, the number of the last and its exponent; or else a character that is out of place."""
_TERM_WORDS = {"constant": "1", "const": "1", "intercept": "1", "(intercept)": "1"}
_TERM_WORDS |= {"linear": "x", "quadratic": "x^2", "cubic": "x^3", "quartic": "x^4"}


def start_of_count(cells: Sequence[str]) -> int | None:
    """0 or 1, if the cells count the rows from there."""
    first = int(cells[0] == "1")
    return first if all(map(str.__eq__, cells, map(str, itertools.count(first)))) else None


def are_counted_names(cells: Sequence[str]) -> bool:
    """Whether they are a0, a1, … or a1, a2, …, which only count and do not give the degrees."""
    numbers = _subscripts(cells)
    return numbers is not None and start_of_count(numbers) is not None


def exponents_of(cells: Sequence[str], are_terms: bool = False) -> list[Degree] | None:
    """Each row's degree, if the cells name terms (`x^2`, `x*y`, `1`) or coefficients (`a2`).

    Unless a header says that they `are_terms`, a power or a 1 must be among them, since single
    letters may be notes.
    """
    if numbers := _subscripts(cells):
        return None if are_counted_names(cells) else [*map(int, numbers)]
    sample = [_as_term(cell) for cell in cells[:100]]  # A long column of notes is not read whole.
    constant = "1" in sample and any(map(str.islower, sample))
    if not (are_terms or constant or any(map(POWER.search, sample))):
        return None
    rows = _monomials([*map(_as_term, cells)])
    return None if rows is None else [row[0] if len(row) == 1 else row for row in rows]


def is_term(word: str) -> bool:
    """Whether it names a term or a coefficient, as `x^2`, `linear` and `a2` do."""
    return not word.isdecimal() and bool(_subscripts([word]) or _monomials([_as_term(word)]))


def degree_named_in(comment: str) -> int | None:
    """The degree of the term that a comment names, as `x^2`, `the x^2 term` and `linear` do."""
    term = _as_term(comment.strip().removeprefix("the "))
    is_power = POWER.fullmatch(term) or term == "x" or (term == "1" != comment.strip())
    found = _monomials([term]) if is_power else None
    return found[0][0] if found and len(found[0]) == 1 else None


def _monomials(cells: list[str]) -> list[tuple[int, ...]] | None:
    """The exponents of each cell, if all are products of variables, such as x^2*y, or 1."""
    rows: list[dict[str, int]] = []
    names_in = functools.cache(_names)
    for cell in normalised("\n".join(cells)).split("\n"):
        row: dict[str, int] = {}
        for letters, index, exponent, stray in _FACTOR.findall("" if cell == "1" else cell or "?"):
            if stray or not (names := names_in(letters, index)):
                return None
            for name in names:
                row[name] = row.get(name, 0) + 1
            row[names[-1]] += int(exponent or 1) - 1
        rows.append(row)
    try:
        variables.refuse_lost_carets(used := {name for row in rows for name in row})
        ordered = variables.in_order(used) or ["x"]
    except InputError:
        return None
    return [tuple(row.get(name, 0) for name in ordered) for row in rows]


def _names(letters: str, index: str) -> list[str]:
    """The variables that the letters multiply, or none if they are a word."""
    *others, last = variables.factors_of(letters) or [""]
    return [*map(variables.name_of, [*others, last + index])] if last else []


def _subscripts(cells: Sequence[str]) -> list[str] | None:
    # Beside x0, the others are powers that lost their ^, and not variables.
    pattern = re.compile("x([0-9]{1,18})") if "x0" in (cells[0], cells[-1]) else SUBSCRIPTED
    matches = itertools.takewhile(bool, map(pattern.fullmatch, cells))
    numbers = [match[1] for match in matches if match]
    return numbers if len(numbers) == len(cells) else None


def _as_term(cell: str) -> str:
    bare = cell.removesuffix(" term")
    return _TERM_WORDS.get(bare.lower(), bare)
