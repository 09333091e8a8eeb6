"""What an exchange tells an observer. Arrays are by point and repetition, as in messages."""

from collections.abc import Callable

import attrs

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.protocol.messages import Message


@attrs.frozen(eq=False)
class FrameEvent:
    """The verifier sent or received a frame."""

    from_verifier: bool
    message: Message | None
    """None if the frame held no valid message."""
    frame: bytes


@attrs.frozen(eq=False)
class RoundStarted:
    """A Split passed the checks of order, shape and range, and a round begins."""

    level: int
    repetition: int
    standing: Array
    values: Array


@attrs.frozen(eq=False)
class CheckMade:
    """The verifier made a sum check or a table check."""

    check: str
    expected: Array
    received: Array


@attrs.frozen(eq=False)
class ChallengesDrawn:
    """The verifier drew challenges and worked out the next standing claims."""

    challenges: Array
    standing: Array


Event = FrameEvent | RoundStarted | CheckMade | ChallengesDrawn
Observer = Callable[[Event], None]


def add_observer(first: Observer | None, second: Observer) -> Observer:
    """An observer that passes each event to `first`, if there is one, and then to `second`."""

    def both(event: Event) -> None:
        if first:
            first(event)
        second(event)

    return both
