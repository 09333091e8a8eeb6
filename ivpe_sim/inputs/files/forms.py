"""Telling a list in brackets, an expression and a spreadsheet apart, by how a file begins."""

import itertools
import re

from ivpe_sim.errors import InputError, quoted
from ivpe_sim.inputs import notation
from ivpe_sim.inputs.files import headers
from ivpe_sim.inputs.variables import has_words, runs_of_letters

_LIST = re.compile(
    r"""
    (?: [\w.:!&]*+ [\[(<] | [\w:<>\[\]\ .]*+ \{ ) [\[({\s]*+  # A constructor or a type may lead.
    (?: [\w.:]++ \( [\[(]*+ )? ['"]? [-+−]? [0-9] [\w.+]*+ ['"]? \)?  # A number is first,
    (?: \s*+ [,;] | \s++ [-+−]? [0-9][0-9.]*+ (?![^\s\])}>e]) )  # and another entry follows.
    | (?: [\w.]++ (?: ! | \(\s*+ ) )? \[ (?![a-zA-Z]{3})  # Or it is plainly a list, and no title.
    """,
    re.X,
)
_ROW = re.compile(
    r"^[^(]*[,;|]|(?:^|\s)\"?[-+]?[0-9.]++\"?(?:\s++[0-9]|\t)|^(?=.*[a-fA-F])[0-9a-fA-F]{2,}$"
)
"""Cells with a mark between them, numbers side by side, or a hexadecimal number without its 0x."""
_MOST_TITLES = 20
_NAMED_CONSTANT = re.compile(r"\s*+[a-zA-Z][ \t]*+(?:\(.*\))?[ \t]*+:?=[ \t]*+[-+]?[\w.]++\W*+")


def is_json_object(head: str) -> bool:
    """Whether it opens on a key, or is a list of objects that do."""
    opens = re.match(r"[\[\s]*+\{[^:{}\[\]]*+:", notation.right_hand_side(head).bare)
    return bool(opens) and not _brackets_are_in_title(head)


def is_list(head: str) -> bool:
    """Whether it opens with a bracket, or with a name and then numbers in brackets."""
    opens = notation.without_comments(head).lstrip().startswith(("[", "{"))
    looks_like_list = opens or _LIST.match(notation.right_hand_side(head).bare)
    return bool(looks_like_list) and not _brackets_are_in_title(head)


def _brackets_are_in_title(head: str) -> bool:
    """Whether the first line is like `BCH(15,7) code`, which closes its brackets above more text.

    A list that has several lines leaves a bracket open at the end of its first.
    """
    first, _, rest = notation.right_hand_side(head).bare.partition("\n")
    is_closed = sum(map(first.count, "([{<")) == sum(map(first.count, ")]}>"))
    return is_closed and bool(rest) and bool(runs_of_letters(_lines(head)[0][1]))


def is_expression(head: str) -> bool:
    """Whether it is one sum, unlike a row of numbers, or a column under a header such as `x`."""
    bare = notation.expression_in(head).bare
    if _first_stray_line(bare):
        return False
    line = bare.replace("\n", " ")
    if has_words(line):  # With a sign it is no title, and the parser can best say what is wrong.
        return bool(re.search(r"[-+*^(]", line)) and not _ROW.search(line)
    return _is_sum(line) or bool(_NAMED_CONSTANT.fullmatch(notation.without_comments(head)))


def titles_above_formula(head: str) -> list[tuple[int, str]]:
    """The lines of words above a list in brackets or a sum, if that is how the file goes on.

    A line with `=` is never one of them, because it may define the field or another polynomial.
    """
    lines = _lines(head)
    for count, (at, line) in enumerate(lines[:_MOST_TITLES], 1):
        names = re.findall(r"\w+", line.lower())
        is_header = len(names) > 1 and headers.are_column_names(names, every=True)
        if is_header or "=" in line or not has_words(line):
            break
        rest = head.split("\n", at)[-1] if lines[count:] else ""
        # Without an operator, `3O` under a header is a mistyped number and no product.
        is_sum = is_expression(rest) and re.search(r"[+*^]", notation.without_comments(rest))
        if is_sum or is_list(rest) or is_json_object(rest):
            return lines[:count]
    return []


def refuse_raised_exponents(text: str) -> None:
    """Refuse exponents on the line above, as NumPy, SymPy and Maple print them."""
    for (at, above), (_, below) in itertools.pairwise(_lines(text)):
        if not re.fullmatch(r"[0-9 ]+", above) or not runs_of_letters(below):
            continue
        terms = notation.expression_in(below).bare
        letters = runs_of_letters(terms)
        indented = len(above) - len(above.lstrip()) > len(below) - len(below.lstrip())
        # If the indentation was lost, a second term in x or a second constant gives it away.
        like_terms = len(set(letters)) < len(letters) or re.search(r" [-+] [0-9]+$", terms)
        if letters and _is_sum(terms) and "^" not in terms and (indented or like_terms):
            raise InputError(
                f"line {at} seems to hold the exponents of the line below it; write them on one "
                "line, as in 3x^2, or save the list of coefficients"
            )


def refuse_broken_sum(bare: str) -> None:
    """Refuse a line that has no sign, since it would multiply the last term of the line above."""
    if after := _first_stray_line(bare):
        raise InputError(f"an expression breaks only at a + or -, and not before {quoted(after)}")


def _lines(text: str) -> list[tuple[int, str]]:
    lines = enumerate(notation.without_comments(text).split("\n"), 1)
    return [(at, line) for at, line in lines if line.strip()]


def _is_sum(line: str) -> bool:
    """Whether it has variables or arithmetic, and neither cells nor words."""
    has_terms = runs_of_letters(line) or re.search(r"[*^]", line)
    return bool(has_terms) and not _ROW.search(line) and not has_words(line)


def _first_stray_line(bare: str) -> str:
    """The first line that does not go on with the one before it, if any."""
    pairs = itertools.pairwise(filter(None, map(str.strip, bare.split("\n"))))
    return next((after for before, after in pairs if not _continues(before, after)), "")


def _continues(before: str, after: str) -> bool:
    """Whether `after` continues a sum. Under a heading, a signed number begins a column instead."""
    # A run of signs ends a title, such as `C++`, `--- data ---` or `*** data ***` (spelt `^*`).
    if (before[-1] in "+-*(" and not before.endswith(("++", "--", "^*"))) or after[0] in "*)":
        return True
    if after[0] not in "+-":
        return False
    if after[1:2].isspace() or runs_of_letters(after):
        return True
    has_terms = runs_of_letters(before) and re.search(r"^[0-9]|[+*^ ]", before)
    return bool(has_terms) and not has_words(before) and after[1:].isalnum()
