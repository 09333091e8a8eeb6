"""One whole number as a file or a person writes it. Nothing is rounded or guessed."""

import decimal
import re

from ivpe_sim.errors import InputError, quoted

MAX_DIGITS = 1000
FLOAT_EXACT = 2**53

MINUSES = str.maketrans("−–‐‑﹣－", "------")
_INTEGER = re.compile(r"[-+]?[0-9]+(_[0-9]+)*")
_HEXADECIMAL = re.compile(r"[-+]?0[xX][0-9a-fA-F]+")
_USUAL_FLOAT = re.compile(r"(?P<whole>-?[0-9]+)\.(?P<places>[0-9]*)(?:e\+(?P<shift>[0-9]{2}))?")
"""How pandas and NumPy write whole numbers. Files hold millions, so they bypass `Decimal`."""
_WITH_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,'’ \xa0\u202f][0-9]{3})+([.,]0+)?")
_GROUP_WITH_LEADING_ZERO = re.compile(r"[, ](?<=[0-9].)0[0-9]{2}(?![0-9])")
_DECIMAL = re.compile(r"[-+]?[0-9]*[.,]?(?P<places>[0-9]*)([eE](?P<shift>[-+]?[0-9]{1,4}))?")


def refuse_ellipsis(text: str) -> None:
    """Refuse what tools print in place of the middle or the end of a long list or sum."""
    if any(mark in text for mark in ("..", "…", "⋮", "dots", "<<", "[+++]", "omitted")):
        raise InputError("it was printed with '...' in place of some coefficients; save it whole")


def refuse_thousands(row: str) -> None:
    """Refuse `1,000,000`, since nobody writes the list 1, 0, 0 like that.

    A row that begins like `007,020` is let through, because it is padded throughout.
    """
    if (group := _GROUP_WITH_LEADING_ZERO.search(row)) and not re.match(r"\s*0[0-9]", row):
        raise InputError(
            f"{quoted(group[0])} is ambiguous, since it may follow a thousands separator; "
            "write each number in digits only, with no leading zeros"
        )


def whole_number(text: str) -> int:
    """Decimal, hexadecimal, signed, or with a fraction of zero."""
    text = text.strip()
    text = text if text.isascii() else text.translate(MINUSES)
    if len(text) > MAX_DIGITS:
        raise InputError(f"{quoted(text)} is past the limit of {MAX_DIGITS} digits")
    if _HEXADECIMAL.fullmatch(text):
        return int(text, 16)
    if _INTEGER.fullmatch(text):
        return int(text)
    if _WITH_THOUSANDS.fullmatch(text):
        raise InputError(
            f"{quoted(text)} may have a thousands separator or a fraction; write digits only"
        )
    if usual := _USUAL_FLOAT.fullmatch(text):
        whole, places, shift = usual["whole"], usual["places"], int(usual["shift"] or 0)
        # A float holds any number of 15 digits exactly.
        if len(whole) + shift <= 15 and shift <= len(places) and not places[shift:].strip("0"):
            return int(whole + places[:shift])
    match = _DECIMAL.fullmatch(text)
    try:
        value = decimal.Decimal(text.replace(",", ".") if match else "?")
    except decimal.InvalidOperation:
        refuse_ellipsis(text)
        hint = "; write 0x before a hexadecimal one" if re.fullmatch("[0-9a-fA-F]+", text) else ""
        raise InputError(f"{quoted(text)} is not a number{hint}") from None
    assert match is not None
    # R writes round numbers as 1e+05 or 1.5e+07. It also writes 1.23e+08 for 123000000, but so
    # does a format of three digits for 123456789, and nothing in the text tells the two apart.
    cut_short = len(value.as_tuple().digits) > 2 and int(match["shift"] or 0) > len(match["places"])
    if cut_short or abs(value) >= FLOAT_EXACT:
        raise InputError(
            f"{quoted(text)} may have lost digits as a floating-point number; write it out in "
            "full (in a spreadsheet, format the cells as text; in R, set options(scipen = 99))"
        )
    if value != value.to_integral_value():
        raise InputError(f"{quoted(text)} is not a whole number")
    return int(value)
