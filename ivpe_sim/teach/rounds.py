"""The scenes of the rounds. Repetitions that share their messages are told together."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import attrs

from ivpe_sim import formatting
from ivpe_sim.algebra.folding import digits_needed
from ivpe_sim.inputs.reading import variable_names
from ivpe_sim.teach.grinding import Tries
from ivpe_sim.teach.notation import abridged, added, indexed, integer, monomials, power
from ivpe_sim.teach.opening import weights_by_name
from ivpe_sim.teach.scenes import Line, Scene, Step, Tone, Voice
from ivpe_sim.teach.story import RoundWithTruth, Story

_MOST_ROUNDS = 8
"""Past this many rounds, only the first two, the last and the eventful ones are told."""
_MOST_FAILED_TRIES = 3
"""This many of a grinder's failed tries are enough to show what it does."""


def round_scenes(story: Story, together: Mapping[int, list[RoundWithTruth]]) -> Iterator[Scene]:
    """Tell every round of the repetitions in `together`, keyed by index, and then their look-up."""
    verifier, indices, p = story.transcript.verifier, tuple(together), story.parameters
    alone = verifier.sequential and verifier.repetitions > 1 and p.rounds
    heading = f"Repetition {indices[0] + 1:,}, " if alone else ""
    tags = [f"#{index + 1}: " if len(indices) > 1 else "" for index in indices]
    played = list(zip(*together.values(), strict=True))
    skipped, drawn, frame = 0, 0, 1
    for level, lanes in enumerate(played, 1):
        challenged = lanes[0].round.challenge is not None
        frame, drawn = lanes[0].round.frame + challenged, drawn + challenged
        if len(played) > _MOST_ROUNDS and 2 < level < len(played) and all(map(_uneventful, lanes)):
            skipped += 1
            continue
        title = f"{heading}round {level} of {p.rounds}".capitalize()
        if tries := story.tries.get(indices[0] * p.rounds + level if alone else level):
            lines, before = [*_grinding(story, lanes[0], tries)], lanes[0].round.frame - 1
            yield Scene(Step.GRINDING, f"{title}: grinding", lines, before, indices, level - 1)
        lines = [*_RoundInWords(story, level, dict(zip(tags, lanes, strict=True))).lines()]
        if skipped:
            gap = f"{formatting.plural(skipped, 'round')} went as before."
            lines.insert(0, Line(Voice.AUDIENCE, gap))
            skipped = 0
        yield Scene(Step.ROUND, title, lines, frame, indices, level)
    if drawn == p.rounds and (
        story.transcript.outcome or story.transcript.repetitions[indices[0]].look_up
    ):
        lines = [*_look_up(story, dict(zip(tags, indices, strict=True)))]
        title = f"{heading}the look-up".capitalize()
        yield Scene(Step.LOOK_UP, title, lines, frame, indices, drawn)


def _error_formula(story: Story, lane: RoundWithTruth) -> str:
    """The error of the next claim, as a polynomial in the challenge."""
    p, notation = story.parameters, story.notation
    at_piles, roots = lane.errors[: p.eta].tolist(), lane.roots
    if p.eta > 2:
        weights = [f"{indexed('Z', s)}(b)" for s in range(p.eta)]
        terms = monomials(zip(map(notation.signed, at_piles), weights, strict=True))
        return f"e(b) = {added(terms)}"
    start, slope = map(notation.signed, (at_piles[0], p.field.sub(at_piles[1], at_piles[0])))
    if notation.is_prime and roots:
        start = -slope * roots[0]  # This is the same residue, and it lets one see the root.
    return f"e(b) = {added(monomials([(start, ''), (slope, 'b')]))}"


def roots_in_words(roots: Sequence[int]) -> str:
    return f"b = {abridged([*map(str, roots)], width=24)}" if roots else "no challenge"


def grouped(remarks: Mapping[str, str]) -> list[str]:
    """Each remark once, after the tags of all the repetitions that it is true of."""
    tags: dict[str, list[str]] = {}
    for tag, remark in remarks.items():
        tags.setdefault(remark, []).append(tag)
    return ["".join(each).replace(": #", ", #") + remark for remark, each in tags.items()]


def _grinding(story: Story, lane: RoundWithTruth, tries: Tries) -> Iterator[Line]:
    count = len({tuple(values) for values, _ in tries.answers}) or tries.count
    yield Line(
        Voice.AUDIENCE,
        f"Before it answers, the prover tries {formatting.plural(count, 'message')} on its own "
        "copy of the verifier, to see what would be drawn. It will send the luckiest.",
    )
    failed, lucky = {}, {}
    for values, b in tries.answers:
        if b not in lane.roots_of(values):
            failed[tuple(values)] = f"{b} ✗"
        elif values == lane.round.values:
            lucky[tuple(values)] = f"{b} ✓"
    first_failed = itertools.islice(failed.items(), _MOST_FAILED_TRIES)
    for tried, drawn in [*first_failed, *lucky.items()]:
        message, roots = story.notation.numbers(tried, 16), roots_in_words(lane.roots_of(tried))
        text = f"({message}) escapes at {roots}; the copy draws {drawn}"
        yield Line(Voice.AUDIENCE, text, displayed=True)
    if not story.odds.variant:
        yield Line(Voice.AUDIENCE, "That is no help, as this verifier has coins of its own.")


def _uneventful(lane: RoundWithTruth) -> bool:
    each = lane.round
    lied_before, unchecked = each.standing != lane.true_claim, each.total is None
    return not (each.failed or unchecked or lane.escapes or lane.lying != lied_before)


@attrs.frozen
class _RoundInWords:
    story: Story
    level: int
    lanes: Mapping[str, RoundWithTruth]
    """Each repetition's round, by the tag that begins its lines."""

    def lines(self) -> Iterator[Line]:
        yield from self._split()
        yield from self._checks()
        yield from self._false_values()
        if self._first.round.challenge is not None:
            yield from self._challenge()

    @property
    def _first(self) -> RoundWithTruth:
        return next(iter(self.lanes.values()))

    def _split(self) -> Iterator[Line]:
        p, notation, x = self.story.parameters, self.story.notation, self.story.transcript.x
        names, y = variable_names(len(x)), self._first.powers[1]
        # The rounds fold one variable after another, and y starts afresh with each.
        starts = [0, *itertools.accumulate(digits_needed(size, p.eta) for size in p.shape)]
        variable = next(i for i in range(len(x)) if self.level <= starts[i + 1])
        origin = f"{names[variable]} = " if self.level == starts[variable] + 1 else ""
        whole = "f" if self.level == 1 else "the mix"
        by = f" by the power of {names[variable]}" if len(x) > 1 else ""
        later = [f"{names[i]} = {notation.number(x[i])}" for i in range(variable + 1, len(x))]
        at = abridged([f"{power('y', p.eta)} = {notation.number(p.field.pow(y, p.eta))}", *later])
        yield Line(
            Voice.PROVER,
            f"My claim is about {whole} at y = {origin}{notation.number(y)}. "
            f"Its piles{by} at {at} are:",
        )
        for tag, lane in self.lanes.items():
            named = enumerate(lane.round.values)
            values = [f"{indexed('v', s)} = {notation.number(value)}" for s, value in named]
            yield Line(Voice.PROVER, tag + abridged(values), displayed=True)

    def _checks(self) -> Iterator[Line]:
        notation, eta = self.story.notation, self.story.parameters.eta
        terms = [indexed("v", 0), *(f"{power('y', s)}·{indexed('v', s)}" for s in range(1, eta))]
        if self._first.round.total is None:
            yield Line(Voice.VERIFIER, "I do not check that they add up.", Tone.FAILED)
        else:
            yield Line(Voice.VERIFIER, f"The sum {added(terms)} must be the claim:")
        for tag, lane in self.lanes.items():
            if (total := lane.round.total) is not None:
                worked = notation.sum_by_powers(lane.powers, lane.round.values)
                if total != lane.total:
                    worked = "with my own y, the sum"
                found = f"{tag}{worked} = {notation.number(total)} ({notation.modulo})"
                standing = lane.round.standing
                yield _compared(found, total == standing, notation.number(standing))
        if self._first.round.look_ups:
            yield Line(Voice.VERIFIER, "Before any challenge, I also check them against my table:")
        for tag, lane in self.lanes.items():
            wrong = [(entry, sent) for entry, sent in lane.round.look_ups if entry != sent]
            if wrong:
                entry, sent = map(notation.number, wrong[0])
                yield _compared(f"{tag}it holds {entry}", False, sent)
            elif lane.round.look_ups:
                yield Line(Voice.VERIFIER, f"{tag}it agrees ✓", Tone.PASSED, displayed=True)

    def _false_values(self) -> Iterator[Line]:
        remarks, formulas = {}, []
        for tag, lane in self.lanes.items():
            each, truth = lane.round, self.story.notation.numbers(lane.true_values)
            roots = roots_in_words(lane.roots)
            if not lane.lying:
                if each.standing != lane.true_claim:
                    remarks[tag] = "True values cannot add up to a false claim."
            elif each.failed:
                remarks[tag] = f"The true values are {truth}."
            elif len(self.lanes) > 1:
                remarks[tag] = f"False values, whose error is zero at {roots}."
            else:
                remarks[tag] = f"The true values are {truth}, so the next claim will be off by"
                formulas.append(f"{_error_formula(self.story, lane)}, which is zero at {roots}")
        yield from (Line(Voice.AUDIENCE, remark) for remark in grouped(remarks))
        yield from (Line(Voice.AUDIENCE, formula, displayed=True) for formula in formulas)

    def _challenge(self) -> Iterator[Line]:
        p, notation = self.story.parameters, self.story.notation
        drawn = ", ".join(str(lane.round.challenge) for lane in self.lanes.values())
        yield Line(
            Voice.VERIFIER,
            f"I draw b = {drawn}. The weights {weights_by_name(p)} mix them into the next claim:",
        )
        escaped, stuck = {}, {}
        for tag, lane in self.lanes.items():
            b, claim = lane.round.challenge, lane.round.next_claim
            assert b is not None
            assert claim is not None
            weights = notation.weights(p.weights[b].tolist(), b)
            mixed = added([*map(notation.times, weights, lane.round.values)])
            text = f"{tag}{mixed} = {notation.number(claim)} ({notation.modulo})"
            yield Line(Voice.VERIFIER, text, displayed=True)
            if lane.escapes:
                escaped[tag] = "The error cancels. That claim is true, and the lie has escaped."
            elif lane.lying:
                truth = notation.number(p.field.sub(claim, int(lane.errors[b])))
                known = "That is false" if tag else f"The truth is {truth}"
                stuck[tag] = f"{known}, so the prover is stuck with a lie."
        yield from (Line(Voice.AUDIENCE, remark, Tone.FOOLED) for remark in grouped(escaped))
        yield from (Line(Voice.AUDIENCE, remark) for remark in grouped(stuck))


def _look_up(story: Story, indices: Mapping[str, int]) -> Iterator[Line]:
    notation = story.notation
    repetitions = {tag: story.transcript.repetitions[index] for tag, index in indices.items()}
    if not any(repetition.look_up for repetition in repetitions.values()):
        yield Line(Voice.VERIFIER, "I do not look the last claim up in my table.", Tone.FAILED)
        return
    yield Line(Voice.VERIFIER, "The claim is now about a constant, which my table must hold:")
    for tag, repetition in repetitions.items():
        assert repetition.look_up is not None
        entry, claim = repetition.look_up
        path = abridged([integer(each.challenge or 0) for each in repetition.rounds])
        found = f"{tag}{f'h({path})' if path else 'h'} = {notation.number(entry)}"
        yield _compared(found, entry == claim, notation.number(claim))


def _compared(found: str, agrees: bool, claim: str) -> Line:
    if agrees:
        return Line(Voice.VERIFIER, f"{found} ✓", Tone.PASSED, displayed=True)
    return Line(Voice.VERIFIER, f"{found}, not {claim} ✗", Tone.FAILED, displayed=True)
