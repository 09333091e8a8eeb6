"""What a file's own words say about the order of its coefficients."""

import re

from ivpe_sim.errors import InputError, quoted
from ivpe_sim.inputs import notation, terms
from ivpe_sim.inputs.reading import Reading

_DESCENDING = re.compile(
    r"(?:highest|leading)(?:[ _-](?:degree|order|power|term|coefficient)s?)*[ _-]first"
    r"|descending|decreasing (?:degree|order|power)|high(?:est)? to low(?:est)?"
    r"|constant (?:term )?last",
    re.I,
)
_FILLER = re.compile(
    r"(?:\b(?:coef[a-z]*|(?:degree|order|power|term)s?|are|from|in|of|the|x)\b|[\W\d])*+", re.I
)
"""What may stand beside those words in a line that still says nothing but the order."""


def check_order(head: str, reading: Reading) -> None:
    """Refuse or warn if a list is to be read from the lowest degree, against the file's words."""
    if reading.highest_first:
        return
    hints = []
    for at, line in enumerate(head.split("\n"), 1):
        if match := _DESCENDING.search(line):
            if _FILLER.fullmatch(_DESCENDING.sub(" ", line).replace("_", " ")):
                raise _contradiction(at, match[0])
            hints.append((at, match[0]))
        if _are_descending_terms(line, fewest=3):  # `a,1` may be a note beside a coefficient.
            raise _contradiction(at, line.strip())

    named = []
    for at, comment in notation.comments_in(head):
        if _are_descending_terms(comment, fewest=2):
            raise _contradiction(at, comment)
        if (degree := terms.degree_named_in(comment)) is not None:
            named.append((degree, at, comment))
    # Comments that name the terms of an ascending list would begin with the constant or with x.
    hints += [(at, comment) for degree, at, comment in named[:1] if degree > 1]

    for at, hint in hints[:1]:
        reading.assume(
            f"Line {at} mentions {quoted(hint)}; "
            "pass --order highest if the list begins with the highest degree."
        )


def _are_descending_terms(text: str, fewest: int) -> bool:
    """Whether it is like `x^2, x, constant` or `a2 a1 a0`."""
    words = re.findall(r'[^\s,;|"]+', text)
    return len(words) >= fewest and terms.exponents_of(words) == [*reversed(range(len(words)))]


def _contradiction(at: int, words: str) -> InputError:
    return InputError(
        f"line {at} says {quoted(words)}; pass --order highest, or remove those words if the list "
        "begins with the constant term"
    )
