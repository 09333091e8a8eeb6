"""What the two solvers of `optimal` share: how a game's size is judged, and numbered histories."""

import math

from ivpe_sim import Rehearsal

from ._common import Array

_SLOWNESS_ALONE = 512
"""A rehearsal with a copy of the verifier to itself takes about this many times as long."""


class TooLargeError(Exception):
    """A game is about 2^`bits` times as large as can be solved."""

    def __init__(self, bits: float) -> None:
        self.bits = bits

    def __str__(self) -> str:
        if self.bits > 20:
            return f"the game is at least 2^{int(self.bits)} times too large"
        return f"the game is about {2**self.bits:,.{int(self.bits < 3)}f} times too large"


def check_size(bits: float, limit: float) -> None:
    """Refuse a size of 2^`bits` if it is past the limit."""
    if bits > math.log2(limit):
        raise TooLargeError(bits - math.log2(limit))


def price(rehearsal: Rehearsal) -> int:
    """How many rehearsals each counts as: more than one if it needs a copy to itself."""
    return _SLOWNESS_ALONE if rehearsal.one_at_a_time else 1


def after(seen: Array, challenges: Array, choices: int) -> Array:
    """The number that stands for a history of challenges, once these are added to it."""
    for column in challenges.T:
        seen = seen * choices + column
    return seen
