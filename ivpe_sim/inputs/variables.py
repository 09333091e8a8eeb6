"""The names of variables, and the order in which a point gives their values."""

import re
import unicodedata
from collections.abc import Collection, Sequence

from ivpe_sim.algebra.polynomials import MAX_VARIABLES
from ivpe_sim.errors import InputError, quoted

GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθκλμνξρστφχψω"
}
"""Greek letters by name. There is no π, which is never meant as a variable."""
LETTER = f"[a-zA-Z{''.join(GREEK.values())}]"
INDEX = r"_?[0-9]+|(?:_|(?<=x))\([0-9]+\)|\[[0-9]+\]"
"""A variable's number, as in x1, x_1, x_{1} once its braces are round, x(1) or x[1]."""
VARIABLE = re.compile(rf"{LETTER}+(?:{INDEX})?")

_LETTERS_OF_NUMBERS = re.compile(r"(?<![0-9])0[xX][0-9a-fA-F]+|(?<=[0-9.])[eE][-+]?[0-9]+")

_SPELT_OUT = {letter: name for name, letter in GREEK.items()}
_NUMBERED_X = re.compile(r"x[1-9][0-9]*")
_MAX_LETTER_DISTANCE = 6
"""Letters this close in the alphabet, such as t to z, multiply. Others spell a word, as in sin."""


def name_of(written: str) -> str:
    """One name for all the ways to write a variable, such as x2 for `X_{2}` and alpha for α."""
    match = re.fullmatch(r"([^\W\d_]+)_?[({\[]?([0-9]{1,9})?[)}\]]?", written)
    if not match:
        return written
    stem = "x" if match[1] == "X" else _SPELT_OUT.get(match[1], match[1])
    return stem + (str(int(match[2])) if match[2] else "")


def stem_of(name: str) -> str:
    return name.rstrip("0123456789")


def factors_of(word: str) -> list[str] | None:
    """The variables that a run of letters multiplies, or None if it is a word such as `sin`."""
    if word in GREEK:
        return [word]
    codes = [ord(letter) for letter in word.lower()]
    is_product = max(codes) - min(codes) <= _MAX_LETTER_DISTANCE and len(word) <= MAX_VARIABLES
    return list(word) if is_product else None


def runs_of_letters(text: str) -> list[str]:
    """The runs of letters, apart from those in numbers such as 0xff and 1e+05."""
    return re.findall(f"{LETTER}+", _LETTERS_OF_NUMBERS.sub("0", text))


def has_words(text: str) -> bool:
    return not all(map(factors_of, runs_of_letters(text)))


def refuse_lost_carets(names: Collection[str]) -> None:
    """Refuse x2 beside x, or x0 without x1, which is more likely a power that lost its ^."""
    for stem in sorted({stem_of(name) for name in names if name != stem_of(name)}):
        if stem in names:
            raise InputError(
                f"use either {stem} or {stem}1, {stem}2, ...; write a power with ^, as in {stem}^2"
            )
        if f"{stem}0" in names and f"{stem}1" not in names:
            raise InputError(f"number the variables from {stem}1, or write a power with ^")


def in_order(names: Collection[str]) -> list[str]:
    """The names by alphabet, with x2 before x10. Any that x1, x2, … leave out are filled in."""
    ordered = sorted(names, key=alphabetical)
    if not ordered or not all(map(_NUMBERED_X.fullmatch, ordered)):
        return ordered
    if (last := int(ordered[-1][1:])) > MAX_VARIABLES:
        raise InputError(f"variables run from x1 to x{MAX_VARIABLES}; write a power with ^")
    return [f"x{number}" for number in range(1, last + 1)]


def as_declared(names: Sequence[str]) -> list[str]:
    """The order in which variables were declared. If that is their usual one, gaps are filled."""
    if len(set(names)) < len(names):
        raise InputError(f"the variables {quoted(', '.join(names))} name one of them twice")
    return in_order(names) if list(names) == sorted(names, key=alphabetical) else list(names)


def alphabetical(name: str) -> tuple[str, str, int]:
    stem = stem_of(name)
    return stem.casefold(), stem, int(name[len(stem) :][:9] or -1)
