"""The scenes before the first message: the task, the two ideas of the proof, and the table."""

import itertools
from collections.abc import Iterator

from ivpe_sim import formatting
from ivpe_sim.algebra.folding import digits_needed
from ivpe_sim.inputs.reading import variable_names
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.table import OnDemandTable
from ivpe_sim.teach.notation import Notation, abridged, added, indexed, integer, power
from ivpe_sim.teach.scenes import Line, Scene, Step, Voice
from ivpe_sim.teach.story import Story

# A list of piles or of the table's rows must fit on a phone.
_MOST_ROWS = 4
_MOST_COLUMNS = 6
_COLUMN_WIDTH = 4


def opening(story: Story) -> Iterator[Scene]:
    yield Scene(Step.TASK, "The task", [*_task(story)])
    if story.parameters.rounds:
        yield Scene(Step.PILES, "First idea: split", [*_piles(story)])
        yield Scene(Step.MIX, "Second idea: mix", [*_mix(story)])
    yield Scene(Step.TABLE, "The table, built once", [*_table(story)])


def arithmetic(notation: Notation) -> str:
    """What the numbers mean in this field."""
    field, p = notation.field, notation.field.characteristic
    if not notation.is_prime:
        k = digits_needed(field.order, p)
        label = int(field.pow(p, k))  # The label p stands for t.
        reduced = notation.polynomial([label // p**i % p for i in range(k)], {"t": k})
        return (
            f"Our numbers are labels of the elements of GF({field}). A label's digits in base "
            f"{integer(p)} are the coefficients of a polynomial in t, so {integer(p + 1)} stands "
            f"for t + 1. Labels do not add or multiply as integers do: {integer(p - 1)} + 1 = 0, "
            f"and in a product {power('t', k)} becomes {reduced}."
        )
    modulus, last = (f"p = {integer(p)}", "p − 1") if notation.has_long_modulus else (p, p - 1)
    return f"All arithmetic is mod {modulus}, so −1 stands for {last}."


def weights_by_name(p: Parameters) -> str:
    if p.eta == 2:
        return "(1 − b, b)"
    return f"({abridged([indexed('Z', s) + '(b)' for s in range(p.eta)], width=26)})"


def _says(text: str) -> Line:
    return Line(Voice.VERIFIER, text)


def _shows(formula: str) -> Line:
    return Line(Voice.VERIFIER, formula, displayed=True)


def _task(story: Story) -> Iterator[Line]:
    p, notation = story.parameters, story.notation
    yield Line(Voice.PROVER, "I can evaluate this polynomial for you:")
    yield Line(Voice.PROVER, notation.formula(story.setup.f), displayed=True)
    yield Line(Voice.PROVER, arithmetic(notation))
    if p.rounds:
        yield _says(
            f"I won't work through its d = {formatting.sizes(p.shape)} coefficients for every x, "
            "nor take your word. Each round will trade your claim for one about a shorter "
            f"polynomial. After r = {formatting.plural(p.rounds, 'round')} only a constant is "
            "left, and that I can check."
        )
    else:
        yield _says("That is a constant already, so we need no rounds and no challenges.")
    if story.odds.variant:
        yield Line(Voice.AUDIENCE, story.odds.variant)


def _piles(story: Story) -> Iterator[Line]:
    p, coefficients = story.parameters, story.coefficients
    x = _first_folded(p)

    def arguments(in_place_of_x: str) -> str:
        names = [in_place_of_x if name == x else name for name in variable_names(len(p.shape))]
        return f"({abridged(names, width=16)})"

    by = f"by even and odd powers of {x}" if p.eta == 2 else f"by the power of {x} modulo {p.eta}"
    yield _says(f"Deal f's coefficients into η = {p.eta} piles, {by}:")
    if coefficients is not None:
        for s in range(min(p.eta, _MOST_ROWS)):
            pile = _shorter(story, coefficients[s :: p.eta].tolist())
            yield _shows(f"{indexed('f', s)}{arguments('z')} = {pile}")
        if p.eta > _MOST_ROWS:
            yield _shows("…")
    yield _says("They add up to f again:")
    piles = [indexed("f", s) + arguments(power(x, p.eta)) for s in range(p.eta)]
    terms = ["·".join(filter(None, [power(x, s), pile])) for s, pile in enumerate(piles)]
    yield _shows(f"f{arguments(x)} = {added(terms)}")
    yield _says("So a false value of f needs a false value of some pile.")


def _mix(story: Story) -> Iterator[Line]:
    p, notation, coefficients = story.parameters, story.notation, story.coefficients
    yield _says(
        f"Checking every pile would save me nothing. So I draw a challenge b, one of "
        f"N = {p.challenges:,}, and follow just one mix of the piles, with the weights "
        f"{weights_by_name(p)}."
    )
    if p.eta > 2:
        yield _says(
            f"These are Lagrange's weights: the polynomials of degree {p.eta - 1} with which "
            f"b = 0 picks {indexed('f', 0)} alone, b = 1 picks {indexed('f', 1)}, and so on."
        )
        factors = ["(1 − b)", *(f"(1 − b/{s})" for s in range(2, p.eta))]
        yield _shows(f"{indexed('Z', 0)}(b) = {abridged(factors, '', 30)}")
    if coefficients is not None:
        # The first η challenges only pick a pile, so the last rows show real mixes.
        for b in sorted({0, 1, min(p.eta, p.challenges - 1), min(p.eta + 1, p.challenges - 1)}):
            weights = notation.weights(p.weights[b].tolist(), b)
            mixed = added([f"{integer(w)}·{indexed('f', s)}" for s, w in enumerate(weights)])
            result = p.field.dot(coefficients.reshape(-1, p.eta), p.weights[b]).tolist()
            yield _shows(f"b = {b}:  {mixed} = {_shorter(story, result)}")
    yield _says(
        "You send the piles' values before you learn b. If any is false, at most "
        f"{p.eta - 1:,} of the {p.challenges:,} challenges can mix them to a true one."
    )


def _first_folded(p: Parameters) -> str:
    names = variable_names(len(p.shape))
    return next(name for name, size in zip(names, p.shape, strict=True) if size > 1)


def _shorter(story: Story, coefficients: list[int]) -> str:
    """A pile or a mix, in which z takes the place of the variable that was split."""
    p = story.parameters
    sizes: dict[str, int] = {}
    for name, size in zip(variable_names(len(p.shape)), p.shape, strict=True):
        padded = p.eta ** digits_needed(size, p.eta)
        sizes |= {"z": padded // p.eta} if name == _first_folded(p) else {name: padded}
    return story.notation.polynomial(coefficients, sizes)


def _table(story: Story) -> Iterator[Line]:
    p = story.parameters
    if not p.rounds:
        yield _says("My table, h, has a single entry: the constant itself.")
        return
    yield _says(
        f"Splitting and mixing for {formatting.plural(p.rounds, 'round')} leaves a constant, "
        "which does not depend on x. So I work it out beforehand, for each of the "
        f"{formatting.count(p.table_entries)} sequences of challenges."
    )
    yield from map(_shows, _table_rows(story))
    if isinstance(story.setup.table, OnDemandTable):
        yield _says(
            "That is my table, h. This f has so few terms that the simulation need not store it, "
            "and works out an entry when I look it up."
        )
    else:
        yield _says("I keep this table, h, and forget f. It serves for every x.")


def _table_rows(story: Story) -> Iterator[str]:
    """Its first few rows, if they are narrow enough for a phone."""
    p, tree = story.parameters, story.tree
    entries = [story.notation.number(entry) for (entry,) in tree[-1]] if tree else []
    if not entries or p.challenges > _MOST_COLUMNS or max(map(len, entries)) >= _COLUMN_WIDTH:
        return
    prefixes = list(itertools.product(range(p.challenges), repeat=p.rounds - 1))
    for row, prefix in enumerate(prefixes[:_MOST_ROWS]):
        name = ", ".join([*map(str, prefix), f"0..{p.challenges - 1}"])
        cells = entries[row * p.challenges :][: p.challenges]
        yield f"h({name}) ={''.join(cell.rjust(_COLUMN_WIDTH) for cell in cells)}"
    if len(prefixes) > _MOST_ROWS:
        yield "…"
