"""What several families share: a false claim, option checks, and aiming an error."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ivpe_sim import ArrayStrategy, ArrayTurn, Field, Parameters

Array = NDArray[Any]


class Liar(ArrayStrategy):
    """Claims f(x) + error: everywhere, or only where the first coordinate is `at`."""

    error = 1
    at: int | None = None

    def claim(self, turn: ArrayTurn) -> Array:
        lies = turn.field.add(turn.true_claim, self.error)
        return lies if self.at is None else np.where(turn.x[:, 0] == self.at, lies, turn.true_claim)

    def lies_at(self, x: tuple[int, ...]) -> bool:
        return self.at in (None, x[0])


def whole(name: str, value: object, least: int = 1) -> int:
    if not isinstance(value, int) or isinstance(value, bool) or value < least:
        raise ValueError(f"{name} must be a whole number from {least} up")
    return value


def check_level(level: int, parameters: Parameters) -> None:
    if level > parameters.rounds:
        raise ValueError(f"level may be at most the number of rounds, here {parameters.rounds}")


def never_cancelled(parameters: Parameters, rounds: int) -> Fraction:
    """(1 − q)^rounds: the chance that an error with η − 1 roots outlasts that many challenges."""
    return (1 - Fraction(parameters.eta - 1, parameters.challenges)) ** rounds


def distinct_rows(points: Array) -> tuple[Array, Array]:
    """Where each distinct row first comes, and for each row the number of its distinct one."""
    if (points == points[0]).all():
        return np.zeros(1, int), np.zeros(len(points), int)
    numbers: dict[tuple[int, ...], int] = {}
    place = np.array([numbers.setdefault(tuple(row), len(numbers)) for row in points.tolist()])
    return np.unique(place, return_index=True)[1], place


def errors_with_roots(field: Field, eta: int, roots: Array) -> Array:
    """For each row of η − 1 challenges, the η values of the monic polynomial with those roots."""
    factors = field.sub(np.arange(eta)[None, None, :], roots.T[:, :, None])
    while len(factors) > 1:
        half = len(factors) // 2
        paired = field.mul(factors[:half], factors[half : 2 * half])
        factors = np.concatenate([paired, factors[2 * half :]])
    return np.asarray(factors[0])


def unit_errors(turn: ArrayTurn, roots: Array) -> tuple[Array, Array]:
    """Errors that add 1 to the sum check and vanish at `roots`, by distinct point, row and s.

    `roots` has rows of η − 1 challenges. An error with those roots may add up to zero and so be
    unable to carry a lie; the second result flags those that can.
    """
    field = turn.field
    errors = errors_with_roots(field, turn.parameters.eta, roots)
    totals = field.dot(turn.powers[:, None, :], errors[None, :, :])
    usable = totals != 0
    scale = field.inv(np.where(usable, totals, 1))
    return field.mul(errors[None, :, :], scale[:, :, None]), usable


def aim(turn: ArrayTurn, roots: Array, choice: Array) -> tuple[Array, Array]:
    """Values that pass the sum check, with an error that vanishes at `roots[choice]`.

    The second result flags the lanes where there is such an error.
    """
    field, (units, usable) = turn.field, unit_errors(turn, roots)
    which = turn.group * len(roots) + choice
    lie = field.sub(turn.claim, turn.true_claim)
    spread = field.mul(units.reshape(-1, turn.parameters.eta).take(which, axis=0), lie[..., None])
    return field.add(turn.true_values, spread), usable.ravel().take(which)
