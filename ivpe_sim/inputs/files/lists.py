"""Coefficients in brackets, as programming languages write and print them."""

import itertools
import re
from collections.abc import Iterator

from ivpe_sim.algebra.polynomials import MAX_VARIABLES
from ivpe_sim.errors import InputError, quoted
from ivpe_sim.inputs import notation
from ivpe_sim.inputs.numbers import refuse_ellipsis, refuse_thousands
from ivpe_sim.inputs.reading import Reading

_CLOSING = {"[": "]", "(": ")", "{": "}", "<": ">"}
_CALL = re.compile(r"(?P<name>[A-Za-z][\w.:]*+)!?(?:\((?P<arguments>.*)\)|(?P<list>\[.*\]))", re.S)
_CONTAINER = re.compile(r"(?i:(?:as)?array|c|gf|list|matrix|tensor|tuple|vec\w*|\w*int[0-9]*)")
"""Constructors that say nothing about the order of a polynomial's coefficients."""
_HIGHEST_FIRST = {"poly1d": True, "Pol": True, "Polynomial": False, "Polrev": False}
"""Constructors of polynomials that take the same order in every system that has them."""
_TYPE = re.compile(r"&|[\w:<>\[\] .]++(?=\{)")
_KEYWORD = re.compile(
    r",\s*+(?:(?:dtype|shape|symbol)\s*+=\s*+(?:[\w.'\"<>]++|\([0-9, ]*+\))|order=([0-9^]++)"
    r"|domain=(\[[-0-9.e+, ]*+\]),\s*+window=\2)"
)
"""Arguments that leave the numbers as they are. NumPy's domain does if it equals the window."""
_SCALAR = re.compile(r"(?:np\.|numpy\.)(?:u?int|float)[0-9]*+\(([^()]*+)\)|f?mpz\(([^()]*+)\)")
_TYPE_SUFFIX = re.compile(
    r"(?<=[0-9a-fA-F])(?:_?[ui](?:8|16|32|64|128)|U?L{1,2}|u(?:ll)?|U|(?<=[0-9])n)\b"
)
_R_POSITION = re.compile(r"^ *+\[([0-9]++)\] ", re.M)


def parse_list(text: str, reading: Reading) -> list[object]:
    """The entries as text, in lists within lists."""
    written = notation.right_hand_side(text)
    reading.set_field_by_order(written.orders)
    if re.match(r"\[1\] +\S", written.bare):
        return [*_printed_by_r(written.bare)]
    return _nested(_without_constructors(written.bare, reading))


def _without_constructors(text: str, reading: Reading) -> str:
    """The list inside `array(…)`, `vec![…]` or `uint64{…}`."""
    if "(" in text:
        text = _SCALAR.sub(r"\1\2", text)
    text = text[kind.end() :] if (kind := _TYPE.match(text)) else text
    while call := _CALL.fullmatch(text):
        name = re.split(r"[.:]", call["name"])[-1]
        if name in _HIGHEST_FIRST:
            reading.highest_first = _HIGHEST_FIRST[name]
        elif not _CONTAINER.fullmatch(name):
            raise InputError(
                f"cannot tell what {quoted(call['name'])} makes of its numbers; keep only the list "
                "of coefficients, and pass --order highest if it begins with the highest degree"
            )
        inside = call["list"] or call["arguments"]
        reading.set_field_by_order(order for order, _ in _KEYWORD.findall(inside) if order)
        inside = _KEYWORD.sub("", inside).strip()
        is_bracketed = inside.startswith(tuple(_CLOSING)) or _CALL.match(inside)
        text = inside if is_bracketed or name in _HIGHEST_FIRST else f"[{inside}]"
    return text


def _nested(text: str) -> list[object]:
    """Lists within lists, all in the same kind of bracket."""
    if text[:1] not in _CLOSING:
        raise InputError(f"expected a list in brackets, not {quoted(text)}")
    if repeated := re.fullmatch(r"\[\s*+(\w++);\s*+([0-9]++)\s*+\]", text):
        raise InputError(f"{quoted(text)} may be {repeated[2]} copies of a number; use commas")
    opening, closing = text[0], _CLOSING[text[0]]
    parts = iter(re.split(f"([{re.escape(opening + closing)}])", text[1:]))
    whole = _up_to_closing(parts, opening, depth=1)
    if rest := "".join(parts).strip():
        raise InputError(f"the list is followed by {quoted(rest)}; keep only one list")
    return whole


def _up_to_closing(parts: Iterator[str], opening: str, depth: int) -> list[object]:
    if depth > MAX_VARIABLES:
        raise InputError("the lists are nested too deeply")
    entries: list[object] = []
    for part in parts:
        if part == _CLOSING[opening]:
            return entries
        if part == opening:
            entries.append(_up_to_closing(parts, opening, depth + 1))
        elif part.strip() and (part.strip() != "," or not entries):
            entries += _entries(part)
    raise InputError("the list has no closing bracket; is it cut short?")


def _entries(text: str) -> list[str]:
    """Split at one kind of separator only, so that `1 500, 2 500` is not read as four numbers."""
    refuse_ellipsis(text)
    if any(mark in text for mark in "[({"):
        raise InputError(
            "the list holds brackets of another kind; write plain numbers, or to pair degrees "
            "with coefficients, rows under the header 'degree,coefficient'"
        )
    separator = next((mark for mark in ";," if mark in text), None)
    if separator != ";":
        refuse_thousands(text)
    if any(letter in text for letter in "uinUL"):  # This spares most lists a slow search.
        text = _TYPE_SUFFIX.sub("", text)
    if separator is None and text.isascii():
        entries = text.split()
    else:
        entries = re.split(separator or r"[ \t\n]+", text.strip().removesuffix(separator or ""))
    return list(map(str.strip, entries, itertools.repeat(" \t\n'\"")))


def _printed_by_r(text: str) -> list[str]:
    """R begins each line of a vector with the position of its first entry."""
    _, *parts = _R_POSITION.split(text)
    entries: list[str] = []
    for position, line in zip(parts[::2], parts[1::2], strict=True):
        if position != str(len(entries) + 1):
            raise InputError(
                f"the line that begins [{position[:20]}] follows {len(entries)} entries"
            )
        entries += _entries(line)
    return entries
