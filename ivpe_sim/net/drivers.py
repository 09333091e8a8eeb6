"""The two trio tasks that carry a verifier and a prover over a link."""

import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from typing import TypeVar

import attrs
import trio

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.errors import InputError, PeerError, quoted
from ivpe_sim.net import frames
from ivpe_sim.net.links import Link
from ivpe_sim.protocol.events import FrameEvent
from ivpe_sim.protocol.messages import (
    Claim,
    MalformedError,
    Message,
    Refusal,
    Verdict,
    read_elements,
    read_numbers,
)
from ivpe_sim.protocol.plugin_errors import STRATEGY, VERIFIER, as_plugin_error
from ivpe_sim.protocol.prover import Prover
from ivpe_sim.protocol.strategy import HangUp, Outgoing
from ivpe_sim.protocol.verifier import Verifier

Compute = Callable[..., Awaitable[list[Outgoing]]]
"""Calls one step of a prover, here or on a thread."""
T = TypeVar("T")

_LONGEST_REASON = 300
"""A refusal's reason is cut to this many characters, which is a few lines of a terminal."""
# Inside these, an exception is reported as the fault of the user's verifier or strategy.
_IN_VERIFIER, _IN_STRATEGY = as_plugin_error(VERIFIER), as_plugin_error(STRATEGY)


@attrs.define(eq=False)
class Outcome:
    """How an exchange ended, read from the messages alone and not from the verifier's state."""

    claim: Array | None = None
    """The first Claim's values by point, or None if no well-formed one came."""
    accepted: Array | None = None
    """The verdict by point, or None if the exchange failed."""
    failure: str = ""
    damaged: bool = False
    """Whether a simulated network had corrupted a frame before the verdict."""
    round_trips: int = 0
    bytes: int = 0
    seconds: float = 0.0


async def run_verifier(link: Link, verifier: Verifier) -> Outcome:
    """Verify over `link`, up to the verdict, a time-out, a broken link or a refusal."""
    outcome, began = Outcome(), trio.current_time()
    try:
        with _IN_VERIFIER:
            replies: list[Message] = [verifier.start()]
        while not (replies and isinstance(verdict := replies[-1], Verdict)):
            await _send(link, verifier, replies)
            replies = await _receive(link, verifier, outcome)
        with _IN_VERIFIER:
            flags = read_numbers(verdict.accepted, (len(verifier.points),), 2)
        outcome.accepted, outcome.damaged = flags.astype(bool), link.damaged
        await _send(link, verifier, replies)
    except PeerError as error:
        # A verdict stands whether or not the prover stays to hear it.
        outcome.failure = str(error) if outcome.accepted is None else ""
    finally:
        await link.close()
    outcome.round_trips, outcome.bytes = link.round_trips, link.traffic
    outcome.seconds = trio.current_time() - began
    return outcome


async def _send(link: Link, verifier: Verifier, messages: list[Message]) -> None:
    with _IN_VERIFIER:
        encoded = list(map(frames.encode, messages))
    if verifier.observe:
        for message, frame in zip(messages, encoded, strict=True):
            verifier.observe(FrameEvent(True, message, frame))
    for frame in encoded:
        await link.send(frame)


async def _receive(link: Link, verifier: Verifier, outcome: Outcome) -> list[Message]:
    """Hand the prover's next message to the verifier, and return its replies."""
    frame = b""
    try:
        frame = await link.receive()
        message = frames.decode(frame)
    except MalformedError as error:
        if verifier.observe:
            verifier.observe(FrameEvent(False, None, frame))
        with _IN_VERIFIER:
            return verifier.reject_malformed(str(error))
    if verifier.observe:
        verifier.observe(FrameEvent(False, message, frame))
    if isinstance(message, Refusal):
        raise PeerError(f"the prover refused: {quoted(message.reason, _LONGEST_REASON)[1:-1]}")
    if isinstance(message, Claim) and outcome.claim is None:
        with contextlib.suppress(MalformedError):
            outcome.claim = read_elements(message.values, (len(verifier.points),), verifier.field)
    with _IN_VERIFIER:
        return verifier.receive(message)


async def _compute_here(step: Callable[..., list[Outgoing]], *arguments: Message) -> list[Outgoing]:
    return step(*arguments)


async def run_prover(link: Link, prover: Prover, compute: Compute = _compute_here) -> None:
    """Prove over `link`, up to the verdict. Use it inside `answering`."""
    outgoing = await compute(prover.start)
    while not prover.finished:
        for item in outgoing:
            if isinstance(item, HangUp):
                await link.hang_up()
                return
            with _IN_STRATEGY:
                frame = item if isinstance(item, bytes) else frames.encode(item)
            await link.send(frame)
        message = frames.decode(await link.receive())
        outgoing = await compute(prover.receive, message)


@contextlib.asynccontextmanager
async def answering(link: Link) -> AsyncIterator[Message]:
    """Wait for a verifier's query, and close the link when the block has answered it.

    If the verifier breaks the protocol, or the block refuses the query with an InputError, the
    verifier is told why and PeerError is raised here.
    """
    try:
        yield frames.decode(await link.receive())
    except (MalformedError, InputError) as error:
        await link.send(frames.encode(Refusal(str(error)[:_LONGEST_REASON])))
        raise PeerError(f"refused: {error}") from None
    finally:
        await link.close()


@contextlib.contextmanager
def ungrouped() -> Iterator[None]:
    """Raise the first of a nursery's exceptions by itself, as callers expect to catch it."""
    try:
        yield
    except BaseExceptionGroup as group:
        first: BaseException = group.subgroup(KeyboardInterrupt) or group
        while isinstance(first, BaseExceptionGroup):
            first = first.exceptions[0]
        raise first from first.__cause__


def run_trio(main: Callable[[], Awaitable[T]], virtual_time: bool) -> T:
    """Run to the end. Virtual time skips waits, so computing never eats into a deadline."""
    refuse_inside_trio()
    from trio.testing import MockClock

    with ungrouped():
        return trio.run(main, clock=MockClock(autojump_threshold=0) if virtual_time else None)


def refuse_inside_trio() -> None:
    if trio.lowlevel.in_trio_run():
        raise InputError(
            "inside a trio program, await this function's _async twin, or call it on a thread"
        )
