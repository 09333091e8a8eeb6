"""The verdict, and why it came out as it did."""

from collections.abc import Iterator

from ivpe_sim import formatting
from ivpe_sim.protocol.rejections import MALFORMED
from ivpe_sim.runs.transcript import Repetition
from ivpe_sim.teach.rounds import grouped
from ivpe_sim.teach.scenes import Line, Tone, Voice
from ivpe_sim.teach.story import RoundWithTruth, Story


def verdict(story: Story) -> Iterator[Line]:
    transcript, notation = story.transcript, story.notation
    assert transcript.outcome is not None
    if transcript.accepted is None:
        failure = f"No verdict: {transcript.outcome.failure}. That is no caught lie."
        yield Line(Voice.VERIFIER, failure, Tone.FAILED)
        return
    if transcript.accepted:
        claim = "?" if transcript.claim is None else notation.number(transcript.claim)
        accepted = f"Accepted: f({notation.numbers(transcript.x)}) = {claim}."
        yield Line(Voice.VERIFIER, accepted, Tone.FOOLED if story.is_lie else Tone.PASSED)
    else:
        rejection = transcript.rejection
        why = f": {rejection}" if rejection and rejection.reason == MALFORMED else ""
        yield Line(Voice.VERIFIER, f"Rejected{why}.", Tone.FAILED)
    if story.is_lie and transcript.accepted:
        yield Line(Voice.AUDIENCE, "The lie got through.", Tone.FOOLED)
    yield from (Line(Voice.AUDIENCE, remark) for remark in _remarks(story) if remark)


def reasons(story: Story) -> Iterator[str]:
    """What became of each repetition that is shown, unless all its values were true."""
    transcript, shown = story.transcript, story.shown()
    several = transcript.verifier.repetitions > 1 and story.parameters.rounds
    fates = {
        f"#{index + 1}: " if several else "": _fate(story, transcript.repetitions[index], rounds)
        for index, rounds in shown.items()
    }
    yield from grouped({tag: fate for tag, fate in fates.items() if fate})
    if hidden := len(transcript.repetitions) - len(shown):
        yield f"That leaves {formatting.plural(hidden, 'repetition')} not shown."
    if transcript.accepted and any(each.failed for each in transcript.repetitions):
        yield "The verifier accepted although a check had failed."


def _remarks(story: Story) -> Iterator[str]:
    transcript, variant = story.transcript, story.odds.variant
    if not transcript.accepted and transcript.claim is not None:
        yield "The lie was caught." if story.is_lie else "The claim was true, but the proof failed."
    yield from reasons(story)
    if transcript.outcome and transcript.outcome.damaged:
        yield "The network corrupted a frame, so a rejection here counts as failed."
    lied = any(each.lying for rounds in story.shown().values() for each in rounds)
    if story.is_lie:
        yield from [variant, story.odds.summary]
    elif not transcript.accepted:
        yield variant
    elif lied or variant:
        yield "The verifier now has the right value."
    else:
        yield "True values pass whatever the challenges. That is completeness."


def _fate(story: Story, repetition: Repetition, rounds: list[RoundWithTruth]) -> str:
    """Empty if nothing went wrong, or if the exchange ended before anything had decided it."""
    for lane in rounds:
        each = lane.round
        if lane.total != each.standing:
            missed = "" if each.failed else ", but the verifier did not notice"
            return f"In round {each.level} the values did not add up to the claim{missed}."
        if each.total not in (None, each.standing):
            return f"In round {each.level} the values added up, but the verifier's sum was wrong."
        if each.failed:
            return f"In round {each.level} the table was read before a challenge could help."
    lies = [lane for lane in rounds if lane.lying]
    if not lies or len(rounds) < story.parameters.rounds or rounds[-1].round.challenge is None:
        return ""
    if lies[-1].escapes:
        last = lies[-1].round
        return f"In round {last.level} the challenge b = {last.challenge} cancelled the error."
    exposed = "so the table exposed it" if repetition.failed else "but no look-up exposed it"
    return f"No challenge cancelled the error, {exposed}."
