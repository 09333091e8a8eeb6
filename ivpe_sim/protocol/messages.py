"""The messages of one exchange, and the checks that an array in one must pass.

    verifier                     prover
    Query       →
                ←                Claim
                ←                Split       ⎫ r times side by side,
    Challenge   →                            ⎭ m·r times in sequence
    Verdict     →

The verifier sends its Verdict early once every point is rejected. A prover that will not play
sends a Refusal. Arrays hold unsigned words, as `Field.pack` makes them.
"""

import attrs

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.algebra.field import Field


class MalformedError(Exception):
    """The peer broke the protocol. That ends the exchange, but it is not our error."""


@attrs.frozen(eq=False)
class Query:
    """Which polynomial to evaluate where, and how the proof will go."""

    field: str
    shape: tuple[int, ...]
    digest: bytes
    eta: int
    challenges: int
    repetitions: int
    sequential: bool
    points: Array
    """By point and variable."""


@attrs.frozen(eq=False)
class Claim:
    """The prover's value of f at each point."""

    values: Array


@attrs.frozen(eq=False)
class Split:
    """The η values of round `level`, by point and repetition."""

    level: int
    values: Array


@attrs.frozen(eq=False)
class Challenge:
    """The verifier's b, by point and repetition."""

    values: Array


@attrs.frozen(eq=False)
class Verdict:
    """1 for each accepted point and 0 for each rejected one."""

    accepted: Array


@attrs.frozen(eq=False)
class Refusal:
    """Why the prover will not go on."""

    reason: str


Message = Query | Claim | Split | Challenge | Verdict | Refusal


def read_numbers(words: Array, shape: tuple[int, ...], bound: int) -> Array:
    """A peer's array, once it is known to have this shape and stay below `bound`."""
    _check_shape(words, shape)
    if words.max() >= bound:
        raise MalformedError("a value is out of range")
    return words


def read_elements(words: Array, shape: tuple[int, ...], field: Field) -> Array:
    """A peer's array of field elements as labels, checked for shape and range."""
    _check_shape(words, shape + field.limbs)
    if field.limbs and words.itemsize != field.word.itemsize:
        raise MalformedError("wide elements must come as 64-bit limbs")
    labels = field.unpack(words)
    if int(labels.max()) >= field.order:
        raise MalformedError("a value is outside the field")
    return labels.astype(field.dtype, copy=False)


def _check_shape(words: Array, shape: tuple[int, ...]) -> None:
    if words.shape != shape:
        raise MalformedError(f"expected an array of shape {shape}, received {words.shape}")
    if words.dtype.kind != "u":
        raise MalformedError("arrays must hold unsigned integers")
