"""Provers that tell the truth but break the rules in one message, and so must be rejected."""

import functools
import random
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.algebra.field import Field
from ivpe_sim.net import frames
from ivpe_sim.protocol.messages import Challenge, Claim, Split
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.strategy import ArrayStrategy, HangUp, Outgoing


@attrs.frozen
class Original:
    """The honest message that a fault replaces, with what else the fault may need."""

    message: Claim | Split
    claim: Claim
    field: Field
    rng: random.Random

    def holding(self, values: Array) -> list[Outgoing]:
        return [attrs.evolve(self.message, values=values)]

    def place(self, count: int) -> int:
        return self.rng.choice([0, count - 1, self.rng.randrange(count)])


@attrs.frozen
class Fault:
    """One way to break the rules.

    Attributes:
        name: What was wrong with the message, as a finding puts it.
        apply: Gives what is sent in place of the message.
        is_encoding: Whether it is in how an element is written, which depends on the field.
        is_common: Whether even a short audit tries it in early messages as well as in the last.
    """

    name: str
    apply: Callable[[Original], Sequence[Outgoing]]
    is_encoding: bool = False
    is_common: bool = False


class MalformingProver(ArrayStrategy):
    """Is honest but for one message: the claim if `position` is 0, or else that split."""

    def __init__(self, fault: Fault, position: int, seed: int) -> None:
        self._fault, self._to_come, self._rng = fault, position, random.Random(seed)

    def transmit(self, message: Claim | Split, parameters: Parameters) -> Sequence[Outgoing]:
        if isinstance(message, Claim):
            self._claim = message
        self._to_come -= 1
        if self._to_come != -1:
            return [message]
        return self._fault.apply(Original(message, self._claim, parameters.field, self._rng))


Alias = Callable[[int, int, int], int]
"""Another number that a lenient reader would take for an element. It is made from the element's
label, the field's order, and the power of two at which the element's words run out."""

_PLUS_ORDER = "an element had the order added"
_ALIASES: dict[str, Alias] = {
    _PLUS_ORDER: lambda label, order, _: label + order,
    "an element had a huge multiple of the order added": lambda label, order, limit: (
        label + max(1, (limit - 1 - label) // order) * order
    ),
    "an element had the next higher bit set": lambda label, order, _: (
        label + (1 << (order - 1).bit_length())
    ),
    "an element had a bit set past its low word": lambda label, order, _: (
        label + max(1 << 32, 1 << order.bit_length())
    ),
    "an element had the top bit set": lambda label, order, limit: max(label | limit >> 1, order),
    "an element was a negative number in two's complement": lambda label, order, limit: max(
        limit + label - order, order
    ),
}
_SIZES: dict[str, Callable[[int], int]] = {
    "one more": lambda size: size + 1,
    "one less": lambda size: size - 1,
    "only one": lambda size: 1,
}


def _recoded(alias: Alias, original: Original) -> list[Outgoing]:
    field, words = original.field, original.message.values
    width = max(8, field.width)
    rows = words.astype("<u8").reshape(-1, width // 8)
    place, limit = original.place(len(rows)), 1 << 8 * width
    label = int.from_bytes(rows[place].tobytes(), "little")
    number = min(alias(label, field.order, limit), limit - 1)
    rows[place] = np.frombuffer(number.to_bytes(width, "little"), "<u8")
    recoded = rows.reshape(words.shape)
    # A reader may trust the field's own words, and check only wider ones, or the reverse.
    fits = number < 1 << 8 * field.width and original.rng.random() < 0.75
    return original.holding(recoded.astype(field.word) if fits else recoded)


def _resized(axis: int, size: Callable[[int], int], original: Original) -> list[Outgoing]:
    """Cut an axis short, or pad it with zeros. A message without that axis uses its last."""
    words = original.message.values
    axis = min(axis, words.ndim - 1)
    padded = np.concatenate([words, np.zeros_like(words)], axis)
    return original.holding(padded.take(range(size(words.shape[axis])), axis))


def _with_other_axes(original: Original) -> list[Outgoing]:
    words = original.message.values
    return original.holding(words.ravel() if words.ndim > 1 else words[:, None])


def _with_shape_reversed(original: Original) -> list[Outgoing]:
    words = original.message.values
    return original.holding(words.reshape(words.shape[::-1]))


def _at_level(step: int, original: Original) -> list[Outgoing]:
    level = original.message.level if isinstance(original.message, Split) else 0
    return [Split(max(0, level + step), original.message.values)]


def _encodings(
    recode: Callable[[Alias, Original], list[Outgoing]], aliases: dict[str, Alias]
) -> list[Fault]:
    return [
        Fault(name, functools.partial(recode, alias), True, name == _PLUS_ORDER)
        for name, alias in aliases.items()
    ]


def _resizings(axis: int, noun: str) -> list[Fault]:
    return [
        Fault(
            f"it had {name} {noun}",
            functools.partial(_resized, axis, size),
            is_common=(name, noun) == ("one more", "point"),
        )
        for name, size in _SIZES.items()
    ]


FRAME_FAULTS = [
    *_encodings(_recoded, _ALIASES),
    *_resizings(2, "value in each repetition"),
    *_resizings(1, "repetition"),
    *_resizings(0, "point"),
    Fault("its array had another number of axes", _with_other_axes),
    Fault("its shape was reversed", _with_shape_reversed),
    Fault("it named the next round", functools.partial(_at_level, 1)),
    Fault("it named the round before", functools.partial(_at_level, -1)),
    Fault("it was sent twice", lambda o: [o.message, o.message], is_common=True),
    Fault("the claim came again before it", lambda o: [o.claim, o.message]),
    Fault("it was of another type", lambda o: [Challenge(o.message.values)], is_common=True),
    Fault("it was not CBOR", lambda o: [b"\x00\x00\x00\x03\xff\xff\xff"]),
    Fault("the prover hung up instead", lambda o: [HangUp()]),
    Fault("it was cut short", lambda o: [frames.encode(o.message)[:-1], HangUp()]),
    Fault("it was left out", lambda o: [], is_common=True),
]
LIMB_FAULTS = [
    Fault("it had a limb too many", functools.partial(_resized, 3, _SIZES["one more"]), True),
    Fault("it had a limb too few", functools.partial(_resized, 3, _SIZES["one less"]), True),
    Fault("its limbs had 32 bits", lambda o: o.holding(o.message.values.astype("<u4")), True),
]
"""Further faults of frames, in a field whose elements take several words."""


# A line of JSON can hold what an array of words cannot. These faults give arrays of Python objects.


def _rewritten(alias: Alias, original: Original) -> list[Outgoing]:
    field = original.field
    labels = field.unpack(original.message.values).astype(object)
    place = original.place(labels.size)
    labels.flat[place] = alias(labels.flat[place], field.order, 1 << 8 * max(8, field.width))
    return original.holding(labels)


def _relisted(part: str, size: Callable[[int], int], original: Original) -> list[Outgoing]:
    """Change the length of a split's list of repetitions, of one of its lists, or of each."""
    if isinstance(original.message, Claim):  # It has no lists.
        return [original.message]
    (rows,) = original.field.unpack(original.message.values).tolist()
    if part == "repetition":
        rows = [*rows, rows[-1]][: size(len(rows))]
    else:
        for n in range(len(rows)) if "each" in part else [original.place(len(rows))]:
            rows[n] = [*rows[n], 0][: size(len(rows[n]))]
    return original.holding(np.fromiter(rows, object)[None])


LINE_FAULTS = [
    *_encodings(_rewritten, _ALIASES),
    *_encodings(_rewritten, {"an element overflowed its words": lambda n, _, limit: n + limit}),
    *(
        Fault(f"it had {name} {part}", functools.partial(_relisted, part, size))
        for part in ("repetition", "value in each repetition", "value in one repetition")
        for name, size in {**_SIZES, "no": lambda size: 0}.items()
    ),
]
