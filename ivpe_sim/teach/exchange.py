"""An exchange in words, scene by scene, in the order that its messages crossed."""

from collections.abc import Iterator

import attrs

from ivpe_sim.errors import printable
from ivpe_sim.protocol.messages import Claim
from ivpe_sim.teach.examples import PROVERS
from ivpe_sim.teach.rounds import round_scenes
from ivpe_sim.teach.scenes import Line, Scene, Step, Voice
from ivpe_sim.teach.story import Story
from ivpe_sim.teach.verdict import verdict


def exchange(story: Story) -> list[Scene]:
    """As much as has happened since the query, so that a game can be told while it is played."""
    transcript, shown = story.transcript, story.shown()
    claims = (i for i, frame in enumerate(transcript.frames) if isinstance(frame.message, Claim))
    scenes = [Scene(Step.CLAIM, "The claim", [*_query(story), *_claim(story)], next(claims, 0))]
    if transcript.verifier.sequential:
        for index, rounds in shown.items():
            scenes += round_scenes(story, {index: rounds})
    elif shown:
        scenes += round_scenes(story, shown)
    if transcript.outcome:
        # The last look-up decides the verdict, so the two make one scene.
        last = scenes.pop() if scenes[-1].step is Step.LOOK_UP else None
        lines = [*(last.lines if last else ()), *verdict(story)]
        ending = Scene(Step.VERDICT, "The verdict", lines, len(transcript.frames) - 1)
        last = last or scenes[-1]
        scenes.append(attrs.evolve(ending, repetitions=last.repetitions, level=last.level))
    return scenes


def _query(story: Story) -> Iterator[Line]:
    verifier = story.transcript.verifier
    yield Line(Voice.VERIFIER, f"What is f({story.notation.numbers(story.transcript.x)})?")
    if verifier.repetitions > 1 and story.parameters.rounds:
        order = "one after another" if verifier.sequential else "side by side in the same messages"
        yield Line(
            Voice.VERIFIER,
            f"I will test your answer m = {verifier.repetitions:,} times. These repetitions, "
            f"#1 to #{verifier.repetitions}, run {order}, and all must pass.",
        )


def _claim(story: Story) -> Iterator[Line]:
    notation, transcript, name = story.notation, story.transcript, story.adversary.label
    if transcript.claim is None:
        return
    claimed = f"f({notation.numbers(transcript.x)}) = {notation.number(transcript.claim)}"
    yield Line(Voice.PROVER, f"I claim that {claimed}.")
    if story.is_lie:
        yield Line(Voice.AUDIENCE, f"That is a lie: the truth is {notation.number(story.truth)}.")
    else:
        yield Line(Voice.AUDIENCE, "That is true.")
    if name in PROVERS:
        yield Line(Voice.AUDIENCE, f"This prover ({name}) {PROVERS[name]}.")
    else:
        description = story.adversary.description
        yield Line(Voice.AUDIENCE, f"This prover is {printable(name)}. {description}".strip())
