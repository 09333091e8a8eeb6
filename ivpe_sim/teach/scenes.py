"""What a narration is made of. The terminal and the page both draw these scenes."""

import enum

import attrs


class Voice(enum.StrEnum):
    VERIFIER = "verifier"
    PROVER = "prover"
    AUDIENCE = "audience"
    """Knows the truth, which the verifier does not."""


class Tone(enum.StrEnum):
    PLAIN = "plain"
    PASSED = "passed"
    FAILED = "failed"
    FOOLED = "fooled"
    """A lie escapes or is accepted. Without the audience's knowledge, this looks like PASSED."""


class Step(enum.StrEnum):
    TASK = "task"
    PILES = "piles"
    MIX = "mix"
    TABLE = "table"
    CLAIM = "claim"
    GRINDING = "grinding"
    ROUND = "round"
    LOOK_UP = "look-up"
    VERDICT = "verdict"


@attrs.frozen
class Line:
    voice: Voice
    text: str
    tone: Tone = Tone.PLAIN
    displayed: bool = False
    """Whether it is a formula, set apart from the prose."""


@attrs.frozen
class Scene:
    step: Step
    title: str
    lines: list[Line]
    frame: int = -1
    """The index of the last frame that has crossed by its end; -1 before the first."""
    repetitions: tuple[int, ...] = ()
    """The indices of the repetitions that it tells of."""
    level: int = 0
    """How many rounds have been played by its end."""
