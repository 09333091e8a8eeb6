"""The prover's side of one exchange of frames, which records all that passes."""

import contextlib
from typing import Protocol

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Index
from ivpe_sim.auditing.exchanges.transcripts import Exchange, Transcript, message_name, written
from ivpe_sim.auditing.targets.target import HESITATION, PATIENCE, ProtocolError
from ivpe_sim.errors import InputError
from ivpe_sim.net import frames
from ivpe_sim.protocol.messages import (
    Challenge,
    Claim,
    MalformedError,
    Message,
    Query,
    Refusal,
    Split,
    Verdict,
    read_numbers,
)
from ivpe_sim.protocol.plugin_errors import STRATEGY, as_plugin_error
from ivpe_sim.protocol.prover import Request
from ivpe_sim.protocol.strategy import HangUp, Outgoing

_SHORT_WAIT = 1.0
"""Seconds to wait for a message that the verifier does not owe."""


class Channel(Protocol):
    """The way to a verifier. Sending to one that has left is no error."""

    def send(self, data: bytes) -> None: ...

    def hang_up(self) -> None:
        """Stop sending, but go on listening, since an acceptance may still come."""

    def receive(self, timeout: float) -> bytes:
        """The next frame. Raises TimeoutError, or EOFError if the verifier has left."""


class FrameSplitter:
    """Cuts a stream of bytes into frames. Some bytes may hold part of one, or several."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[bytes]:
        rest, whole = self._rest + data, []
        while len(rest) >= (size := frames.PREFIX + int.from_bytes(rest[: frames.PREFIX])):
            whole.append(rest[:size])
            rest = rest[size:]
        if len(rest) >= frames.PREFIX and size > frames.PREFIX + frames.MAX_FRAME:
            whole.append(rest)  # No frame is that long, so we let it fail to decode at once.
            rest = b""
        self._rest = rest
        return whole


def converse(channel: Channel, exchange: Exchange) -> Transcript:
    """Play the exchange's prover to the verifier at the other end of `channel`."""
    conversation = _Conversation(channel, exchange)
    transcript = conversation.transcript
    try:
        conversation.play()
    except ProtocolError as error:
        transcript.error = str(error)
    except MalformedError as error:
        transcript.error = f"the verifier sent a malformed message: {error}"
    except (TimeoutError, EOFError) as error:
        if conversation.is_owed_a_message:
            transcript.timed_out = isinstance(error, TimeoutError)
            ending = f"was silent for {PATIENCE:g} s" if transcript.timed_out else "hung up"
            missing = "gave no verdict" if transcript.request else "sent no query"
            transcript.error = f"the verifier {ending}, and {missing}"
    return transcript


class _Conversation:
    def __init__(self, channel: Channel, exchange: Exchange) -> None:
        self.transcript = Transcript(exchange)
        self._channel, self._exchange = channel, exchange
        self._splitter = FrameSplitter()
        self._gave_up = False
        self._early: bytes | None = None

    @property
    def is_owed_a_message(self) -> bool:
        """Whether the verifier has had every frame that it could be waiting for."""
        t = self.transcript
        if t.request is None:
            return True
        return not self._gave_up and len(t.sent) > min(len(t.challenges) + 1, t.splits)

    def play(self) -> None:
        t = self.transcript
        t.request = request = _request(self._receive(), self._exchange)
        prover = self._exchange.prover(request)
        self._send(prover.start())
        while not isinstance(message := self._receive(), Verdict):
            if not isinstance(message, Challenge):
                raise ProtocolError(f"the verifier sent a {type(message).__name__} out of order")
            drawn = read_numbers(message.values, request.lanes, request.parameters.challenges)
            t.challenges.append(drawn.astype(Index))
            answerable = len(t.sent) - isinstance(t.sent[0], Claim) if t.sent else 0
            if len(t.challenges) > max(answerable, t.splits):
                raise ProtocolError("the verifier sent more challenges than there are rounds")
            if len(t.challenges) > answerable:
                split = message_name(len(t.challenges), request)
                raise ProtocolError(
                    f"the verifier sent a challenge before {split}, which it answers"
                )
            if len(t.challenges) <= t.splits:
                self._send(prover.receive(message))
        t.accepted = read_numbers(message.accepted, request.lanes[:1], 2).astype(bool)

    def _receive(self) -> Message:
        timeout = PATIENCE if self.is_owed_a_message or self._gave_up else _SHORT_WAIT
        early, self._early = self._early, None
        return frames.decode(early or self._channel.receive(timeout))

    def _send(self, outgoing: list[Outgoing]) -> None:
        for item in outgoing:
            if self._exchange.hesitates and isinstance(item, Split):
                with contextlib.suppress(TimeoutError, EOFError):
                    self._early = self._channel.receive(HESITATION)
            if self._gave_up or self._early:
                return
            if isinstance(item, HangUp):
                self._gave_up = True
                self._channel.hang_up()
                return
            if self._exchange.other_words and isinstance(item, Claim | Split):
                item = _in_other_words(item)
            with as_plugin_error(STRATEGY):
                data = item if isinstance(item, bytes) else frames.encode(item)
            self._record(data)
            self._channel.send(data)

    def _record(self, data: bytes) -> None:
        for frame in self._splitter.feed(data):
            try:
                self.transcript.sent.append(message := frames.decode(frame))
                self._gave_up |= isinstance(message, Refusal)
            except MalformedError as error:
                self.transcript.sent.append(error)


def _in_other_words(message: Claim | Split) -> Claim | Split:
    """The message in the narrowest words that hold it, or else in the widest."""
    narrowest = np.min_scalar_type(message.values.max())
    other = np.dtype(np.uint64) if narrowest == message.values.dtype else narrowest
    return attrs.evolve(message, values=message.values.astype(other))


def _request(query: Message, exchange: Exchange) -> Request:
    """What the verifier asks for, which may be more than it was told to, but not less."""
    case, p = exchange.instance.case, exchange.instance.parameters
    if isinstance(query, Query):
        if (query.eta, query.challenges) != (p.eta, p.challenges):
            raise ProtocolError(
                f"the query has η = {query.eta} and {query.challenges} challenges, but the table "
                f"was built for η = {p.eta} and {p.challenges}"
            )
        # A constant has no coins, so its repetitions are all the same look-up.
        if query.repetitions < case.repetitions and p.rounds:
            raise ProtocolError(
                f"the query asks for only {query.repetitions} of the {case.repetitions} "
                "repetitions that the verifier was given"
            )
    try:
        request = Request.of(query, exchange.instance.setup.f, p)
    except InputError as error:
        raise ProtocolError(f"an honest prover refuses the query: {error}") from None
    if not np.array_equal(request.points, exchange.points):
        asked = set(map(tuple, request.points.tolist()))
        if missing := [x for x in exchange.points.tolist() if tuple(x) not in asked]:
            raise ProtocolError(f"the query leaves out the point {written(missing[0])}")
    return request
