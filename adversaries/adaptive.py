"""Cheaters that follow the challenges, hoping for one that cancels their error."""

from fractions import Fraction
from typing import ClassVar

import numpy as np

from ivpe_sim import ArrayTurn, Parameters, Polynomial

from ._common import Array, Liar, aim, check_level, never_cancelled, whole

_POOL = 32
"""The most sets of roots that the lanes of one round choose from. Changing it changes counts."""


class Adaptive(Liar):
    """The best cheater: lies, then covers in every round.

    Args:
        roots: "fixed" puts the whole error on the first value. "random" picks afresh, in each
            round, the challenges that would cancel it.
        at: Lie only at points with this first coordinate. The default is everywhere.
    """

    formula = "p*"
    choices: ClassVar = {"roots": ("fixed", "random")}
    variants = ("roots=random",)

    def __init__(self, roots: str = "fixed", at: int | None = None) -> None:
        if roots not in self.choices["roots"]:
            raise ValueError("roots must be fixed or random")
        self.roots = roots
        self.at = None if at is None else whole("at", at, 0)

    @property
    def shares_between_trials(self) -> bool:
        return self.roots == "random"  # Its lanes pick from one pool of roots.

    def split(self, turn: ArrayTurn) -> Array:
        if self.roots == "fixed":
            return turn.cover()
        values, done = _aim_at_random(turn)
        while not done.all():
            again, usable = _aim_at_random(turn)
            values[~done] = again[~done]
            done |= usable
        return values

    def predicted(self, parameters: Parameters, f: Polynomial, x: tuple[int, ...]) -> Fraction:
        return parameters.tight_bound if self.lies_at(x) else Fraction(1)


def _aim_at_random(turn: ArrayTurn) -> tuple[Array, Array]:
    # Each set of roots costs an inversion, so the lanes pick from a small pool. The pool is fresh
    # and uniform, and so each lane's set is uniform too.
    choices, eta = turn.parameters.challenges, turn.parameters.eta
    size = max(1, min(_POOL, turn.group.size // len(turn.powers), 2**16 // (choices + eta * eta)))
    pool = turn.rng.permuted(np.tile(np.arange(choices), (size, 1)), axis=1)[:, : eta - 1]
    return aim(turn, pool, turn.rng.integers(size, size=turn.group.shape, dtype=np.uint8))


class CoverUntil(Liar):
    """Lies, covers in rounds 1 to k = level, then is honest.

    Args:
        level: The last round in which it covers.
        repetition: Give up only in this repetition, and cover to the end in the others.
    """

    formula = "1-(1-q)^k"

    def __init__(self, level: int = 1, repetition: int | None = None) -> None:
        self.level = whole("level", level, 0)
        self.repetition = None if repetition is None else whole("repetition", repetition)

    def split(self, turn: ArrayTurn) -> Array:
        if turn.level <= self.level:
            return turn.cover()
        if self.repetition is None:
            return turn.true_values
        chosen = turn.repetition + np.arange(turn.group.shape[1]) == self.repetition
        return np.where(chosen[:, None], turn.true_values, turn.cover())

    def predicted(
        self, parameters: Parameters, f: Polynomial, x: tuple[int, ...]
    ) -> Fraction | None:
        check_level(self.level, parameters)
        return None if self.repetition else 1 - never_cancelled(parameters, self.level)
