"""Scenes as lines for an 80-column terminal. Colour adds emphasis, never meaning."""

import re
import textwrap
from collections.abc import Iterable, Iterator

from rich.text import Text

from ivpe_sim.formatting import WIDTH
from ivpe_sim.teach.scenes import Line, Scene, Tone, Voice

_VOICES = {Voice.VERIFIER: "cyan", Voice.PROVER: "magenta", Voice.AUDIENCE: "yellow"}
_TONES = {Tone.PLAIN: "", Tone.PASSED: "green", Tone.FAILED: "bold", Tone.FOOLED: "red"}
_GUTTER = len("verifier │ ")
_UNBROKEN = re.compile(r"\b[\w*]{1,2} = |\bmod |\b[1p] − (?:b, b)?| [✓✗]")
"""A line must not end in "b = 2", "mod 17" or "(1 − b, b)", or before a mark."""


def scene_lines(scene: Scene) -> list[Text]:
    return [title_line(scene.title), *speech_lines(scene.lines), Text()]


def title_line(title: str) -> Text:
    return Text(f"── {title} ".ljust(WIDTH, "─"), "bold")


def speech_lines(lines: Iterable[Line], audience: bool = True) -> Iterator[Text]:
    """Without `audience`, this gives only what the verifier can know."""
    speaker = None
    for line in lines:
        if audience or line.voice is not Voice.AUDIENCE:
            tone = Tone.PASSED if line.tone is Tone.FOOLED and not audience else line.tone
            for text in wrapped(line.text, WIDTH - _GUTTER, "  " if line.displayed else ""):
                name, speaker = "" if line.voice is speaker else line.voice, line.voice
                bar = "┊" if line.voice is Voice.AUDIENCE else "│"
                gutter = f"{name:>8} {bar} ", _VOICES[line.voice]
                yield Text.assemble(gutter, (text, _TONES[tone]))


def wrapped(text: str, width: int = WIDTH, indent: str = "") -> list[str]:
    """An indented line is a formula, and its later lines are indented twice."""
    glued = _UNBROKEN.sub(lambda found: found[0].replace(" ", "\xa0"), text)
    lines = textwrap.wrap(
        glued, width, initial_indent=indent, subsequent_indent=2 * indent, break_on_hyphens=False
    )
    return [line.replace("\xa0", " ") for line in lines]
