"""What the audit needs of the verifier that it attacks."""

import abc
from collections.abc import Sequence
from fractions import Fraction

from ivpe_sim.algebra.field import Field
from ivpe_sim.auditing.exchanges.cases import Case
from ivpe_sim.auditing.exchanges.judging import Violation
from ivpe_sim.auditing.exchanges.malformed import FRAME_FAULTS, LIMB_FAULTS, Fault
from ivpe_sim.auditing.exchanges.transcripts import Exchange, Transcript
from ivpe_sim.protocol.parameters import MAX_POINTS, Parameters

PATIENCE = 20.0
"""Seconds to wait for a message that the verifier owes."""
HESITATION = 0.05
"""Seconds to wait for an early challenge. TCP may hold a small write back for 0.04 s."""


class ProtocolError(Exception):
    """The verifier did what the protocol forbids."""


class NoFreshStartError(Exception):
    """The verifier cannot be started afresh. The message says why."""


class Target(abc.ABC):
    """The verifier under audit.

    Attributes:
        flags: The options that name it on the command line.
        most_points: The most in one exchange. It is lowered if a program declines so many.
        at_once: How many exchanges of one instance to hand to each call of `play`.
        is_slow: Whether each exchange starts a program, so that the audit must make do with few.
        is_real: Whether it is our own verifier, which also promises to judge each point apart.
    """

    label: str
    flags: list[str]
    most_points = MAX_POINTS
    at_once = 1
    is_slow = is_real = False
    takes_sequential = True

    @abc.abstractmethod
    def play(self, exchanges: Sequence[Exchange]) -> list[Transcript]: ...

    def close(self) -> None:
        """Let go of any process or file."""
        return

    def judge_afresh(self, exchanges: Sequence[Exchange]) -> Violation | None:
        """Play these to a newly started verifier, and say what it did wrong in the last."""
        raise NoFreshStartError("it starts afresh for each exchange anyway")

    def most_points_in(self, parameters: Parameters) -> int:
        return self.most_points

    def faults(self, field: Field) -> list[Fault]:
        """The malformed messages that it can be sent."""
        return FRAME_FAULTS + LIMB_FAULTS if field.limbs else FRAME_FAULTS

    def declared_bound(self, case: Case) -> Fraction | None:
        """The most often that it claims to accept a false value, if it makes a claim of its own."""
        return None
