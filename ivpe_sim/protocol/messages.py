"""The messages of one exchange, and the checks that an array in one must pass.

    verifier                     prover
    Query       →
                ←                Claim
                ←                Split       ⎫ r times side by side,
    Challenge   →                            ⎭ m·r times in sequence
    Verdict     →

The verifier sends its Verdict early once every point is rejected. A prover that will not play
sends a Refusal. Field elements travel packed: as the unsigned words that `Field.pack` gives.
"""

from typing import TypeVar

import attrs

from ivpe_sim.algebra.arrays import Array, largest, to_labels
from ivpe_sim.algebra.field import Field


class MalformedError(Exception):
    """The peer broke the protocol. That ends the exchange, but it is not our error."""


@attrs.frozen(eq=False)
class Query:
    """The verifier's opening: which polynomial to evaluate where, and how the proof will go.

    Args:
        field: The field's `name`.
        shape: The number of coefficients in each variable.
        digest: The polynomial's `digest`.
        eta: η, the number of values in a round.
        challenges: N = cη, the number of challenges to draw from.
        repetitions: m, how many times each claim is tested.
        sequential: Whether the repetitions run one after another, and not side by side.
        points: The query points, packed, by point and variable.
    """

    field: str
    shape: tuple[int, ...]
    digest: bytes
    eta: int
    challenges: int
    repetitions: int
    sequential: bool
    points: Array


@attrs.frozen(eq=False)
class Claim:
    """The prover's answer, which the rounds then test.

    Args:
        values: The claimed value of f at each point, packed.
    """

    values: Array


@attrs.frozen(eq=False)
class Split:
    """The prover's message in one round, which splits each standing claim into η values.

    Args:
        level: The round, counted from 1.
        values: The values v_s, packed, by point, running repetition and s.
    """

    level: int
    values: Array


@attrs.frozen(eq=False)
class Challenge:
    """The verifier's reply to a Split.

    Args:
        values: The challenges b, as unsigned words, by point and running repetition.
    """

    values: Array


@attrs.frozen(eq=False)
class Verdict:
    """The verifier's last message.

    Args:
        accepted: An unsigned word for each point: 1 if it was accepted, and 0 if it was rejected.
    """

    accepted: Array


@attrs.frozen(eq=False)
class Refusal:
    """The prover's last message, if it will not go on.

    Args:
        reason: Why not, in words for the user.
    """

    reason: str


Message = Query | Claim | Split | Challenge | Verdict | Refusal
M = TypeVar("M", bound=Message)


def expect(kind: type[M], message: Message) -> M:
    """A peer's message, once it is known to be of the kind that must come next."""
    if not isinstance(message, kind):
        raise MalformedError(f"expected a {kind.__name__}, received a {type(message).__name__}")
    return message


def read_numbers(words: Array, shape: tuple[int, ...], bound: int) -> Array:
    """A peer's array, once it is known to have this shape and stay below `bound`."""
    _check_shape(words, shape)
    if largest(words) >= bound:
        raise MalformedError("a value is out of range")
    return words


def read_elements(words: Array, shape: tuple[int, ...], field: Field) -> Array:
    """A peer's array of field elements as labels, checked for shape and range."""
    return to_labels(read_compact(words, shape, field))


def read_compact(words: Array, shape: tuple[int, ...], field: Field) -> Array:
    """The same, but the elements of a wide field stay raw bytes and do not become integers.

    Such an element is sent as several 64-bit words, called limbs, with the highest last.
    """
    _check_shape(words, shape + field.limbs)
    if not field.limbs:
        if largest(words) >= field.order:
            raise MalformedError("a value is outside the field")
        return words.astype(field.dtype, copy=False)
    if words.itemsize != field.word.itemsize:
        raise MalformedError("wide elements must come as 64-bit limbs")
    elements = field.view_compact(words)
    # An element is in the field if its highest limb is below that of the order. Only the few
    # others need to be made into integers and compared.
    doubtful = elements[words[..., -1] >= field.order >> 64 * (words.shape[-1] - 1)]
    if doubtful.size and largest(to_labels(doubtful)) >= field.order:
        raise MalformedError("a value is outside the field")
    return elements


def _check_shape(words: Array, shape: tuple[int, ...]) -> None:
    if words.shape != shape:
        raise MalformedError(f"expected an array of shape {shape}, received {words.shape}")
    if words.dtype.kind != "u":
        raise MalformedError("arrays must hold unsigned integers")
