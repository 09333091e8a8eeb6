"""A program that is started once, and answers each line of JSON on its input with one line."""

import contextlib
import json
import queue
import threading
import time
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array, Index
from ivpe_sim.algebra.field import Field
from ivpe_sim.auditing.exchanges.judging import Violation, judge
from ivpe_sim.auditing.exchanges.malformed import LINE_FAULTS, Fault
from ivpe_sim.auditing.exchanges.transcripts import Exchange, Transcript, message_name
from ivpe_sim.auditing.targets.programs import TIME_TO_EXIT, Program, join_command
from ivpe_sim.auditing.targets.target import HESITATION, PATIENCE, ProtocolError, Target
from ivpe_sim.auditing.wording import number
from ivpe_sim.errors import InputError, PluginError, quoted
from ivpe_sim.formatting import plural
from ivpe_sim.protocol.messages import Challenge, Claim, MalformedError, Split
from ivpe_sim.protocol.prover import Request

Line = dict[str, Any]

_LONGEST_LINE = 1 << 25
"""The most bytes in a reply, which is room for the challenges of the largest exchange."""
_TICK = 0.25
"""We wait in steps of this many seconds, so that suspending the audit causes no time-out."""


class _Pipes(Program):
    """Threads read and write for it, since Windows cannot wait on a pipe with a time limit."""

    def __init__(self, command: Sequence[str]) -> None:
        super().__init__(command, piped=True)
        self.to_program: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self.from_program: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        for work in self._write, self._read:
            threading.Thread(target=work, daemon=True).start()

    def next_line(self) -> bytes | None:
        """The next line, which is empty if the program has ended, or None if it stays silent."""
        for _ in range(round(PATIENCE / _TICK)):
            with contextlib.suppress(queue.Empty):
                if not (line := self.from_program.get(timeout=_TICK)):
                    self.from_program.put(line)  # A later call must learn of the end too.
                return line
            if self.process.poll() is not None:
                self.kill()  # A child of it may be holding the pipe open.
        return None

    def _write(self) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError), self.process.stdin as pipe:
            while line := self.to_program.get():
                pipe.write(line)
                pipe.flush()

    def _read(self) -> None:
        assert self.process.stdout
        with self.process.stdout as pipe:
            while line := pipe.readline(_LONGEST_LINE):
                self.from_program.put(line)
        self.from_program.put(b"")


class StdioTarget(Target):
    most_points, takes_sequential = 1, False

    def __init__(self, command: Sequence[str]) -> None:
        self.label = join_command(command)
        self.flags = ["--command", self.label, "--stdio"]
        self._command, self._has_answered = command, False
        self._program: _Pipes | None = None

    def faults(self, field: Field) -> list[Fault]:
        return LINE_FAULTS

    def close(self, grace: float = TIME_TO_EXIT) -> None:
        if program := self._program:
            self._program = None
            try:
                program.to_program.put(b"")  # This ends its input.
                program.exits_within(grace)
            finally:
                program.kill()

    def play(self, exchanges: Sequence[Exchange]) -> list[Transcript]:
        return [self._exchange(each) for each in exchanges]

    def judge_afresh(self, exchanges: Sequence[Exchange]) -> Violation | None:
        self.close(grace=0)
        return judge(self.play(exchanges)[-1])

    def _exchange(self, exchange: Exchange) -> Transcript:
        self._program = program = self._program or _Pipes(self._command)
        conversation = _Conversation(program, exchange)
        try:
            conversation.play()
        except ProtocolError as error:
            problem = f"{error}; it {program.fate()}"
            self.close()
            # If it has never answered, that says more about the command than about the verifier.
            if not self._has_answered and not conversation.has_answered:
                raise PluginError(f"the program {quoted(self.label, 200)} {problem}") from None
            conversation.transcript.error = f"the program {problem}"
        except BaseException:
            self.close(grace=0)  # It is in the middle of an exchange.
            raise
        self._has_answered = True
        return conversation.transcript


class _Conversation:
    def __init__(self, program: _Pipes, exchange: Exchange) -> None:
        instance = exchange.instance
        self._program, self._exchange, self._field = program, exchange, instance.field
        repetitions = instance.case.repetitions
        self._request = Request(instance.parameters, exchange.points, repetitions, sequential=False)
        self.transcript = Transcript(exchange, self._request)
        self.has_answered = False

    def play(self) -> None:
        t, instance, p = self.transcript, self._exchange.instance, self._request.parameters
        prover = self._exchange.prover(self._request)
        waiting = prover.start()
        claim = {
            "type": "claim",
            "field": p.field.name,
            "shape": _decimal(list(p.shape)),
            "digest": instance.setup.f.digest.hex(),
            "eta": p.eta,
            "challenges": p.challenges,
            "repetitions": self._request.repetitions,
            "x": _decimal(self._exchange.points[0].tolist()),
            "value": self._next_values(waiting, Claim),
        }
        reply = self._ask(claim, "the claim", "ready", "unsupported")
        if reply["type"] == "unsupported":
            t.declined = ""
            return
        for level in range(1, p.rounds + 1):
            if reply["type"] == "verdict":
                return
            split = {"type": "split", "level": level, "values": self._next_values(waiting, Split)}
            reply = self._ask(split, message_name(level, self._request), "challenge")
            if reply["type"] == "challenge":
                t.challenges.append(drawn := self._challenges(reply))
                waiting += prover.receive(Challenge(drawn.astype(np.uint32)))
        if reply["type"] != "verdict":
            entries = instance.setup.table.look_up(t.challenges, self._request.lanes)
            self._ask({"type": "table", "values": _decimal(entries[0].tolist())}, "the table line")

    def _next_values(self, waiting: list[Any], due: type[Claim | Split]) -> Any:
        """Record the prover's next message, and give its values as a line holds them."""
        message = waiting.pop(0) if waiting else None
        if isinstance(message, due) and len(message.values) == 1:
            if message.values.dtype == object:  # Only a fault makes such an array.
                self.transcript.sent.append(_decoded(message, self._request))
                return _decimal(message.values.tolist()[0])
            is_whole = message.values.ndim == (1 if due is Claim else 3) + len(self._field.limbs)
            if is_whole and getattr(message, "level", 0) == len(self.transcript.sent):
                self.transcript.sent.append(message)
                return _decimal(self._field.unpack(message.values).tolist()[0])
        raise InputError("it sends a message that a line of JSON cannot carry")

    def _ask(self, line: Line, name: str, *types: str) -> Line:
        """Send a line, and return the reply, which must be a verdict or of one of these types."""
        if self._exchange.hesitates:
            time.sleep(HESITATION)
        if not self._program.from_program.empty() and (early := self._program.next_line()):
            raise ProtocolError(f"printed {_shown(early)} before it was sent {name}")
        self._program.to_program.put(json.dumps(line).encode() + b"\n")
        text = self._program.next_line()
        if text is None:
            self.transcript.timed_out = True
            raise ProtocolError(
                f"did not answer {name} within {PATIENCE:g} s (does it flush each line?)"
            )
        if not text:
            self._program.exits_within(TIME_TO_EXIT)
            raise ProtocolError(f"did not answer {name}")
        try:
            reply: Line = json.loads(text)
            is_due = reply["type"] in (*types, "verdict")
        except (ValueError, TypeError, KeyError, RecursionError):
            is_due = False
        if not is_due:
            due = " or ".join(f'"{each}"' for each in (*types[:1], "verdict"))
            raise ProtocolError(
                f"answered {name} with {_shown(text)}, and not with JSON of type {due}"
            )
        self.has_answered = True
        if reply["type"] == "verdict":
            if not isinstance(reply.get("accepted"), bool):
                raise ProtocolError(f'gave the verdict {_shown(text)} with no boolean "accepted"')
            self.transcript.accepted = np.array([reply["accepted"]])
        return reply

    def _challenges(self, reply: Line) -> Array:
        drawn, count = reply.get("values"), self._request.repetitions
        choices = self._request.parameters.challenges
        if isinstance(drawn, list) and self._exchange.fault:
            # It may draw a challenge for each list that it was sent, if it rejects in the end.
            drawn = (drawn + [0] * count)[:count]
        if not isinstance(drawn, list) or len(drawn) != count:
            needed = f"a list of {plural(count, 'number')}, one for each repetition"
            raise ProtocolError(f"gave {quoted(json.dumps(drawn))} as challenges, and not {needed}")
        for b in drawn:
            if type(b) is not int or not 0 <= b < choices:
                needed = f"a JSON number from 0 to {choices - 1}"
                shown = number(b) if type(b) is int else quoted(json.dumps(b))
                raise ProtocolError(f"gave {shown} as a challenge, and not {needed}")
        return np.array([drawn], Index)


def _decimal(numbers: Any) -> Any:
    """A number, or nested lists of them, as decimal strings."""
    if not isinstance(numbers, list):
        return str(numbers)
    is_flat = numbers and not isinstance(numbers[0], list)
    return list(map(str if is_flat else _decimal, numbers))


def _decoded(message: Claim | Split, request: Request) -> Claim | Split | MalformedError:
    """A message that holds lists of any numbers, as the judge reads messages."""
    labels, field = np.array(message.values.tolist(), object), request.parameters.field
    if isinstance(message, Split) and labels.shape != (*request.lanes, request.parameters.eta):
        return MalformedError("a list had the wrong length")
    if labels.max() >= field.order:
        return MalformedError(f"it held {number(labels.max())}, which is outside the field")
    return attrs.evolve(message, values=field.pack(field.array(labels)))


def _shown(line: bytes) -> str:
    return quoted(line.decode(errors="replace").strip(), 100)
