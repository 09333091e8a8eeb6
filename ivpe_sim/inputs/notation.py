"""What people and tools write around a polynomial: comments, a name, a constructor and a field."""

import re

import attrs

from ivpe_sim.errors import InputError
from ivpe_sim.inputs.numbers import MINUSES
from ivpe_sim.inputs.variables import name_of

_MAX_EXPRESSION = 1 << 20

_STRING_OR_COMMENT = re.compile(
    r"""
    (?P<string> "(?:[^"\\\n]|\\.)*+"? )
    | ^[ \t,;\xa0]*+ (?: \# | // | %(?![0-9]) ) .*  # PARI's `%1 =` is a name.
    | (?<=[\s;]) (?: \# | //(?!(?<=[0-9][ ]//)[ ][0-9]) ) [ ].*  # `3 // 2` is a fraction.
    | (?<=[;\]]) [ ]*+ % .*  # Elsewhere in a line, % may take a remainder.
    | (?<!\w) (?: /\* [^*\n]*+ \*/ | \(\* [^*\n]*+ \*\) )
    """,
    re.M | re.X,
)
_CHUNK = re.compile(r"(?s:.{1,4096}).*")
"""About a page of text, which ends where a line does."""
_NAME = re.compile(
    r"""
    \s*+ (?=[^\W\d]|[%>])
    (?: [\w.:<>%&\ \t] | (?P<brackets> \( (?:[\w,\ ]|\([0-9]++\))*+ \) | \[ [\w,;\ ]*+ \] ) ){1,99}
    (?: = | <- )
    | \s*+ [a-zA-Z]++ (?: \[[0-9]++\] )? :\s
    """,
    re.X,
)
"""Whatever is assigned to: `g(t) =`, `f :=`, `const F: [u64; 3] =` or `Out[1]:`."""
_CONTINUED_LINE = re.compile(r"\\(?<!\\\\)\n[ \t]*+")
_RESIDUE = re.compile(r"Mod\(\s*+(-?[0-9]++)\s*+,\s*+([0-9]++)\s*+\)")

_SUPERSCRIPT = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_SPELLINGS = MINUSES | str.maketrans("×·⋅∗{}X₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹", "****()x" + "0123456789" * 2)
_PRODUCT = re.compile(r"\\(?:cdot|times)(?![a-zA-Z])")
_LATEX_LAYOUT = re.compile(
    r"\\(?:left|right|displaystyle|q?quad)(?![a-zA-Z])|\\(?:begin|end)\(\w++\*?\)"
    r"|\\[\\,;!\[\]() ]|\\(?=[a-z])|[$&]|\.(?=[*^])"
)
"""LaTeX's spacing and delimiters, and the dot of MATLAB's `x.^2`."""
_IN_QUOTES = re.compile(r'\A"([^"]*+)"\Z')
_MODULO = re.compile(r"\(?\b[pb]?mod\s*+\(?([0-9]++)\)?\Z")
_CONSTRUCTOR = re.compile(r"(?:\w++\.)?(?:Poly|PurePoly|Polynomial)\((.*)\)", re.S)
_FIELD_ARGUMENT = re.compile(
    r"""(?:(?:domain|field)\s*=\s*)?['"]?(?:(?:GF|FF)\((?P<order>[0-9^*]+)\)|ZZ|QQ)['"]?"""
    r"|modulus\s*=\s*(?P<modulus>[0-9]+)"
)


@attrs.frozen
class Written:
    """An expression or a list, taken out of what surrounded it.

    Attributes:
        bare: The expression or list alone.
        variables: Those that `f(x, y) =` or `Poly(…, x, y)` declares.
        orders: The order of the field, as text, each time that the text states it.
    """

    bare: str
    variables: tuple[str, ...] = ()
    orders: frozenset[str] = frozenset()


def without_comments(text: str) -> str:
    """The text with its comments removed, and every line still in its place.

    The search for comments is slow, so it skips each chunk that has none of their marks.
    """

    def cleared(match: re.Match[str]) -> str:
        if not any(mark in match[0] for mark in "#/%*"):
            return match[0]
        return _STRING_OR_COMMENT.sub(lambda found: found["string"] or "", match[0])

    return _CHUNK.sub(cleared, text)


def comments_in(text: str) -> list[tuple[int, str]]:
    """The line number of each comment, and its text without the marks."""
    return [
        (at, match[0].strip("#/%* \t,;\xa0"))
        for at, line in enumerate(text.split("\n"), 1)
        for match in _STRING_OR_COMMENT.finditer(line)
        if not match["string"]
    ]


def right_hand_side(text: str) -> Written:
    """The text without its comments, name and closing `;`, and with PARI's `Mod(3, 97)` as 3."""
    bare = _statement(text)
    variables: list[str] = []
    if name := _NAME.match(bare):
        bare, brackets = bare[name.end() :], name["brackets"] or ""
        # Square brackets hold a size or a number, except in Mathematica's f[x_].
        if brackets.startswith("(") or brackets.endswith("_]"):
            variables = brackets[1:-1].replace(",", " ").split()
    orders = frozenset(match[2] for match in _RESIDUE.finditer(bare))
    bare = _RESIDUE.sub(r" \1 ", bare).strip().rstrip(";:").rstrip()
    return Written(bare, tuple(map(name_of, variables)), orders)


def normalised(text: str) -> str:
    """Arithmetic in ASCII, with ^ for every power and only round brackets."""
    text = _SUPERSCRIPT.sub(r"^(\g<0>)", text).translate(_SPELLINGS).replace("**", "^")
    return _LATEX_LAYOUT.sub(" ", _PRODUCT.sub("*", text))


def expression_in(text: str) -> Written:
    """The expression in plain spelling, with what surrounded it."""
    if len(text) > _MAX_EXPRESSION:
        raise InputError(f"an expression may have up to {_MAX_EXPRESSION} characters")
    written = right_hand_side(normalised(_IN_QUOTES.sub(r"\1", _statement(text))))
    bare, variables, orders = written.bare, written.variables, written.orders
    if modulo := _MODULO.search(bare):
        bare, orders = bare[: modulo.start()], orders | {modulo[1]}
    if constructor := _CONSTRUCTOR.fullmatch(bare):
        bare, *arguments = map(str.strip, constructor[1].split(","))
        fields = {argument: _FIELD_ARGUMENT.fullmatch(argument) for argument in arguments}
        variables = tuple(name_of(each) for each in arguments if not fields[each]) or variables
        orders |= {field[field.lastgroup] for field in fields.values() if field and field.lastgroup}
    return Written(bare, variables, orders)


def _statement(text: str) -> str:
    """Without comments, and with the lines joined that a backslash continues."""
    return _CONTINUED_LINE.sub("", without_comments(text)).strip()
