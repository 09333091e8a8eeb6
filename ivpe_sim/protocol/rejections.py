"""Why, where and with what values a point was rejected."""

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array

SUM_CHECK = "sum-check"
TABLE_CHECK = "table-check"
MALFORMED = "malformed"


@attrs.frozen
class Rejection:
    """Why a point was rejected. It prints as a sentence.

    Attributes:
        reason: "sum-check", "table-check" or "malformed".
        round: The round, counted from 1; 0 if it came before the first.
        repetition: The repetition, counted from 1.
        expected: The standing claim, or the table's entry; None for a malformed message.
        received: What the prover's values came to instead.
        detail: What was wrong with a malformed message.
    """

    reason: str
    round: int
    repetition: int
    expected: int | None = None
    received: int | None = None
    detail: str = ""

    def __str__(self) -> str:
        if self.reason == SUM_CHECK:
            return (
                f"the sum check failed in round {self.round} of repetition {self.repetition}: the "
                f"standing claim is {self.expected}, but the values add up to {self.received}"
            )
        if self.reason == TABLE_CHECK:
            return (
                f"the table check failed in repetition {self.repetition}: the table holds "
                f"{self.expected}, but the last claim is {self.received}"
            )
        return f"malformed message{f' in round {self.round}' if self.round else ''}: {self.detail}"


@attrs.frozen(eq=False)
class FailedCheck:
    """A check that rejected some points, kept as arrays until someone asks about one of them."""

    first: Rejection
    """Where it happened, naming the first of the repetitions that were running."""
    points: Array
    """Flags for the points that this check was the first to reject."""
    compared: tuple[Array, Array] | None = None
    """The expected and received values by lane, unless the message was malformed."""

    def rejection(self, point: int) -> Rejection:
        if self.compared is None:
            return self.first
        expected, received = (values[point] for values in self.compared)
        lane = int(np.argmax(expected != received))
        return attrs.evolve(
            self.first,
            repetition=self.first.repetition + lane,
            expected=int(expected[lane]),
            received=int(received[lane]),
        )
