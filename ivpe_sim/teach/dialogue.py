"""Questions to a student at a terminal, with hints on offer and a way to leave."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import attrs
from rich.text import Text

from ivpe_sim.errors import InputError
from ivpe_sim.teach.terminal import wrapped

T = TypeVar("T")


class Quit(BaseException):
    """The student has left. An ordinary Exception would be reported as a strategy's error."""


@attrs.frozen
class Command:
    """A word that the student can type in place of an answer."""

    meaning: str
    text: Callable[[Sequence[str]], str]
    """Gives a hint, from the words that were typed after the command."""
    arguments: str = ""
    answers: bool = False
    """Whether the text is taken as the student's answer, and not shown as a hint."""


@attrs.frozen
class Dialogue:
    show: Callable[[Text], None]
    _read_line: Callable[[str], str]

    def say(self, text: str) -> None:
        for paragraph in text.split("\n"):
            for line in wrapped(paragraph) or [""]:
                self.show(Text(line))

    def offer(self, commands: Mapping[str, Command]) -> None:
        self.say("In place of an answer, you can type:")
        rows = [(name + each.arguments, each.meaning) for name, each in commands.items()]
        for name, meaning in [*rows, ("quit", "to leave")]:
            self.show(Text(f"  {name:<9}{meaning}"))

    def ask(self, prompt: str, read: Callable[[str], T], commands: Mapping[str, Command]) -> T:
        """Ask until `read` takes the answer without an InputError."""
        while True:
            try:
                answer = self._read_line(f"{prompt}> ").strip()
            except EOFError:
                raise Quit from None
            word, *rest = words_of(answer.lower()) or [""]
            if word in ("q", "quit", "exit"):
                raise Quit
            command = next((commands[name] for name in commands if word in (name, name[0])), None)
            try:
                if word in ("?", "h", "help", "hint"):
                    self.offer(commands)
                elif command is None:
                    return read(answer)
                elif command.answers:
                    return read(command.text(rest))
                else:
                    self.say(command.text(rest))
            except InputError as error:
                self.say(f"Try again: {error}.")


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\s,;]+", text.replace("−", "-"))
