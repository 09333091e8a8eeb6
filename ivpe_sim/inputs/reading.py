"""The state of reading one polynomial, and the line that tells the user what was read."""

import inspect
import itertools
import logging
import traceback
import warnings
from collections.abc import Iterable

import attrs

from ivpe_sim import formatting
from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.polynomials import Polynomial
from ivpe_sim.errors import InputError, printable, quoted
from ivpe_sim.inputs.options import DEFAULT_FIELD, field_of


@attrs.define
class Reading:
    """What the user asked for, and what has been found or assumed so far.

    Attributes:
        known_field: The field that the user gave or that the source has stated, if any.
        highest_first: Whether a list of coefficients begins with the highest degree.
        fallback_field: The field to use if none becomes known, in place of the usual default.
        notes: A sentence for each convention that was applied, such as the order.
        assumptions: A sentence for each thing that the source left open.
    """

    known_field: Field | None = None
    highest_first: bool = False
    fallback_field: Field | None = None
    notes: list[str] = attrs.Factory(list)
    assumptions: list[str] = attrs.Factory(list)

    @property
    def field(self) -> Field:
        return self.known_field or self.fallback_field or field_of(DEFAULT_FIELD)

    def set_field(self, stated: Field) -> None:
        """Adopt the field that the source states, unless another is already known."""
        if self.known_field not in (None, stated):
            raise InputError(
                f"the polynomial is over GF({stated}), not GF({self.field}); "
                f"pass --field {stated}, or leave the field out"
            )
        self.known_field = stated

    def set_field_by_order(self, orders: Iterable[str]) -> None:
        """The same for a source that states only the order, which keeps the user's modulus."""
        for stated in map(field_of, sorted(orders)):
            self.set_field(self.field if self.field.order == stated.order else stated)

    def note(self, sentence: str) -> None:
        """Record a fact that follows from the source and the options."""
        self.notes.append(sentence)

    def assume(self, sentence: str) -> None:
        """Record a choice that the source left open, and that may therefore be wrong."""
        self.assumptions.append(sentence)

    def assume_headings(self, lines: list[tuple[int, str]]) -> None:
        """Record that these lines, given by number and text, were skipped as headings."""
        last, text = lines[-1]
        span = f"Everything up to line {last}" if lines[1:] else f"Line {last}"
        self.assume(f"{span}, {quoted(text, 30)}, is a heading.")

    def report(self, source: str, f: Polynomial) -> None:
        """Log how the source was read, and warn if that rests on an assumption."""
        terms, count = _end_terms(f)
        counted = formatting.plural(count, "term")
        summary = (
            f"Read {source} as {terms} ({counted}, d = {formatting.sizes(f.shape)}, GF({f.field}))."
        )
        line = printable(" ".join([summary, *self.assumptions, *self.notes]))
        logging.getLogger(__name__).info(line)
        if self.assumptions:
            warnings.warn(line, stacklevel=_depth_of_caller())


def _depth_of_caller() -> int:
    """The `stacklevel` that makes a warning point at the user's line, and not at one of ours."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    modules = (frame.f_globals.get("__name__", "") for frame in frames)
    return sum(1 for _ in itertools.takewhile(lambda name: name.startswith("ivpe_sim."), modules))


def variable_names(count: int) -> list[str]:
    """What we call the variables, whatever the source did."""
    return ["x"] if count == 1 else [f"x{n + 1}" for n in range(count)]


def _end_terms(f: Polynomial) -> tuple[str, int]:
    """The nonzero terms as a sum, and their number. Past six, only five at the ends are shown."""
    ends: list[str] = []
    count = 0
    for exponents, labels in f.terms():
        rows = range(len(labels))
        near_an_end = sorted({*rows[:6], *rows[-2:]})
        ends += [_term(exponents[row].tolist(), str(labels[row])) for row in near_an_end]
        count += len(labels)
    if count > 6:
        ends[3:-2] = ["..."]
    return " + ".join(ends) or "0", count


def _term(exponents: list[int], number: str) -> str:
    names = variable_names(len(exponents))
    powers = [
        f"{name}^{e}" if e > 1 else name for name, e in zip(names, exponents, strict=True) if e
    ]
    if len(number) > 24:  # Any element of a 64-bit field is still shown whole.
        number = f"{number[:8]}...{number[-8:]}"
    factors = powers if number == "1" and powers else [number, *powers]
    return ("" if len(names) == 1 else "*").join(factors)
