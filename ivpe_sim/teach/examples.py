"""The small example that fills in what a demo's user left out, and the provers on show."""

import math

import attrs

from ivpe_sim import formatting
from ivpe_sim.errors import InputError
from ivpe_sim.inputs import options
from ivpe_sim.protocol.parameters import MAX_REPETITIONS
from ivpe_sim.runs.runs import Run
from ivpe_sim.runs.settings import RunSettings
from ivpe_sim.teach.story import SMALL_POLYNOMIAL

EXAMPLE = "8 + 3x + 5x^2 + 6x^3"

PROVERS = {
    "honest": "tells the truth",
    "lie-at-root": "lies, and then sends true values",
    "cover-until": "lies, and keeps it up for one round only",
    "random-lie": "lies, and keeps it up with random values",
    "adaptive": "lies, and keeps it up as well as anyone can",
    "adaptive:roots=random": "lies as well as anyone can, betting on random challenges",
    "lazy": "saves work by leaving out the top term",
    "rule-breaker": "sends one value too many",
}
"""What some of the library's strategies do, in words for a student. The page offers these."""

_MOST_MEMORY = 1 << 31
"""A demo may take a quarter of a small laptop's memory."""
_BYTES_A_ROUND, _BYTES_A_VALUE = 300, 40
"""Roughly what a transcript takes for each round of a repetition, and for each value."""


def small_run(settings: RunSettings, most_repetitions: int = MAX_REPETITIONS) -> Run:
    """Fill in what was left out so that the example stays small enough to follow."""
    needs: dict[str, int] = {}
    if not (settings.repetitions or settings.bits) and settings.challenges is None:
        # A flaw of the gallery says in which setting it shows.
        needs = getattr(settings.verifier.kind, "needs", {})
        sequential = settings.sequential or bool(needs.get("sequential"))
        repetitions = min(needs.get("repetitions", 1), most_repetitions)
        settings = attrs.evolve(settings, repetitions=repetitions, sequential=sequential)
    if settings.poly is None and settings.d is None:
        field = settings.field or options.field_of_points(settings.x)
        field = field or options.field_of(257 if "c" in needs else 17)
        poly = EXAMPLE if field.order > 8 else "1 + x + x^3"
        settings = attrs.evolve(
            settings, poly=poly, field=field, x=2 if settings.x is None else settings.x
        )
    source = settings.source()
    eta, c = settings.eta, needs.get("c") if settings.c is None else settings.c
    if math.prod(source.shape) <= SMALL_POLYNOMIAL:
        eta = eta or max(2, 1 if settings.c is None else settings.c.denominator)
        c = 2 if c is None and source.field.order >= 2 * eta else c
    run = Run.of(
        attrs.evolve(settings, poly=None if settings.poly is None else source, eta=eta, c=c)
    )
    if len(run.inputs.points) > 1:
        raise InputError("a demo follows one point")
    _check_memory(run)
    return run


def _check_memory(run: Run) -> None:
    """A demo keeps every message of every repetition, which `run` does not."""
    p, m = run.parameters, run.inputs.repetitions
    a_round = _BYTES_A_ROUND + p.eta * (_BYTES_A_VALUE + 2 * p.field.width)
    if (needed := m * p.rounds * a_round) > _MOST_MEMORY:
        raise InputError(
            f"a demo keeps every message, and {m:,} repetitions of {p.rounds} rounds would take "
            f"about {formatting.size(needed)}; it shows at most three, so ask for fewer"
        )


def fitted_run(settings: RunSettings) -> Run:
    """The small run; or a tiny one, if that is too large for a strategy such as `optimal`."""
    given = settings.poly, settings.d, settings.field, settings.eta, settings.c, settings.challenges
    if settings.adversary and settings.adversary.rehearses and all(each is None for each in given):
        try:
            small_run(settings).set_up()
        except InputError:
            return small_run(attrs.evolve(settings, field=3, c="3/2"), most_repetitions=2)
    return small_run(settings)


def at_a_small_point(run: Run, first: int) -> Run:
    """The same run at (first, first + 1, …), so that the sums can be followed by hand."""
    field, count = run.parameters.field, len(run.parameters.shape)
    x = [1 + (first + place - 1) % (field.order - 1) for place in range(count)]
    return attrs.evolve(run, inputs=attrs.evolve(run.inputs, points=field.array([x])))
