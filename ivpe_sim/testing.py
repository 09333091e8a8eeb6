"""Soundness tests for your own suite. The Hypothesis strategies need the `testing` extra."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import trio

from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.polynomials import DensePolynomial, Polynomial
from ivpe_sim.auditing.audits import audit
from ivpe_sim.auditing.results import Audit, Finding
from ivpe_sim.auditing.settings import AuditSettings
from ivpe_sim.inputs.options import FieldLike, field_of
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.runs.keywords import takes

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

__all__ = [
    "Audit",
    "Finding",
    "assert_sound",
    "assert_sound_async",
    "parameters",
    "points",
    "polynomials",
]

_FIELDS = (3, 5, 97, "mersenne31", 2**32 - 5, "goldilocks", "bn254", "2^8", "3^5")


@takes(AuditSettings)
def assert_sound(settings: AuditSettings) -> Audit:
    """Audit a verifier, and fail the test if it is unsound or incomplete.

    The seed is fixed, so a test of a subclass that uses the coins it is given is never flaky.

    Returns:
        The audit that it passed, which says what was covered and what was not.

    Raises:
        AssertionError: If the audit finds a flaw. The message describes it.
    """
    __tracebackhide__ = True
    return _passed(audit(settings))


@takes(AuditSettings)
async def assert_sound_async(settings: AuditSettings) -> Audit:
    """Do what `assert_sound` does, while the test's other trio tasks go on."""
    __tracebackhide__ = True
    return _passed(await trio.to_thread.run_sync(audit, settings))


def _passed(outcome: Audit) -> Audit:
    __tracebackhide__ = True
    if not outcome.passed:
        raise AssertionError(str(outcome))
    return outcome


def parameters(
    fields: Sequence[FieldLike] = _FIELDS, *, max_variables: int = 2, max_entries: int = 4096
) -> "SearchStrategy[Parameters]":
    """A Hypothesis strategy for valid parameters, with up to 12 challenges.

    Args:
        fields: The fields to choose from, each written as for `run`.
        max_variables: The most variables that the polynomial may have.
        max_entries: The most entries that the table may have.
    """
    from hypothesis import strategies as st

    @st.composite
    def drawn(draw: st.DrawFn) -> Parameters:
        field = field_of(draw(st.sampled_from(fields)))
        choices = draw(st.integers(3, min(field.order, 12)))
        eta = draw(st.integers(2, choices - 1))
        shape, entries = [], 1
        for _ in range(draw(st.integers(1, max_variables))):
            room = max(r for r in range(64) if not r or entries * choices**r <= max_entries)
            rounds = draw(st.sampled_from(range(room, -1, -1)))
            shape.append(draw(st.integers(eta**rounds // eta + 1, eta**rounds)))
            entries *= choices**rounds
        return Parameters(field, tuple(shape), eta, Fraction(choices, eta))

    return drawn()


def polynomials(parameters: Parameters) -> "SearchStrategy[Polynomial]":
    """A Hypothesis strategy for polynomials, degenerate ones among them.

    Args:
        parameters: These give the field and the shape.
    """
    from hypothesis import strategies as st
    from hypothesis.extra.numpy import arrays

    field = parameters.field
    labels = arrays(object, parameters.d, elements=_elements(field), fill=_elements(field))
    return st.builds(
        lambda drawn: DensePolynomial(field, parameters.shape, field.array(drawn)), labels
    )


def points(parameters: Parameters) -> "SearchStrategy[tuple[int, ...]]":
    """A Hypothesis strategy for query points, with 0, 1, 2 and the largest element among them.

    Args:
        parameters: These give the field and the number of variables.
    """
    from hypothesis import strategies as st

    return st.tuples(*[_elements(parameters.field)] * len(parameters.shape))


def _elements(field: Field) -> "SearchStrategy[int]":
    from hypothesis import strategies as st

    return st.sampled_from([0, 1, 2, field.order // 2, field.order - 1]) | st.integers(
        0, field.order - 1
    )
