"""Messages as length-prefixed, versioned CBOR frames. docs/formats.md specifies them."""

import io
import math
import typing
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs
import cbor2
import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.errors import quoted
from ivpe_sim.protocol.messages import MalformedError, Message
from ivpe_sim.protocol.parameters import MAX_SPLIT_BYTES

WIRE_VERSION = 1
PREFIX = 4
ENVELOPE = 4096
"""Room in a frame for everything but its array."""
MAX_FRAME = MAX_SPLIT_BYTES + ENVELOPE

_SHAPED_ARRAY = 40
_DTYPES = {64: np.dtype("u1"), 69: np.dtype("<u2"), 70: np.dtype("<u4"), 71: np.dtype("<u8")}
_TAGS = {dtype: tag for tag, dtype in _DTYPES.items()}
_KINDS = {kind.__name__.lower(): kind for kind in typing.get_args(Message)}
_MAX_TEXT = 1024
_MAX_SMALL_READS = 300


def encode(message: Message) -> bytes:
    body: dict[str, Any] = {"v": WIRE_VERSION, "type": type(message).__name__.lower()}
    for name, value in attrs.asdict(message, recurse=False).items():
        if isinstance(value, np.ndarray):
            words = cbor2.CBORTag(_TAGS[value.dtype], value.tobytes())
            value = cbor2.CBORTag(_SHAPED_ARRAY, [value.shape, words])
        body[name] = value
    payload = cbor2.dumps(body)
    return len(payload).to_bytes(PREFIX) + payload


def decode(frame: bytes) -> Message:
    """The message in a whole frame. Whatever is wrong with it, this raises MalformedError."""
    if int.from_bytes(frame[:PREFIX]) != len(frame) - PREFIX:
        raise MalformedError("the frame's length is not the one it states")
    body = _parse(frame)
    if type(body) is not dict or type(body.get("v")) is not int:
        raise MalformedError("the frame is not a map with a version")
    if (version := body.pop("v")) != WIRE_VERSION:
        raise MalformedError(
            f"the frame has wire version {version}; this side speaks {WIRE_VERSION}"
        )
    name = body.pop("type", None)
    if type(name) is not str or name not in _KINDS:
        raise MalformedError("the frame holds no known type of message")
    fields = attrs.fields(_KINDS[name])
    if body.keys() != {field.name for field in fields}:
        raise MalformedError(f"a {name} has the keys {', '.join(field.name for field in fields)}")
    message: Message = _KINDS[name](*(_READERS[field.type](body[field.name]) for field in fields))
    return message


class _RationedStream(io.BytesIO):
    """Limits the items in a frame, for each of which the decoder would build an object."""

    reads = 0

    def read(self, size: int | None = -1, /) -> bytes:
        self.reads += size is not None and size < ENVELOPE
        if self.reads > _MAX_SMALL_READS:
            raise MalformedError("the frame holds too many items")
        return super().read(size)


class _OnlyOurTags(Mapping[int, Any]):
    """Stops cbor2 from decoding its built-in tags, some of which take quadratic time."""

    def __getitem__(self, tag: int) -> Any:
        if tag == _SHAPED_ARRAY or tag in _DTYPES:
            raise KeyError(tag)
        raise MalformedError(f"CBOR tag {tag} is not allowed")

    def __iter__(self) -> Iterator[int]:
        return iter(())

    def __len__(self) -> int:
        return 0


def _parse(frame: bytes) -> Any:
    stream = _RationedStream(frame)
    stream.seek(PREFIX)
    decoder = cbor2.CBORDecoder(
        stream,
        semantic_decoders=_OnlyOurTags(),
        read_size=1,
        max_depth=6,
        allow_indefinite=False,
        allow_duplicate_keys=False,
        strict_hashable_types=True,
    )
    try:
        body = decoder.decode()
    except cbor2.CBORDecodeError as error:
        raise MalformedError(
            f"the frame is not valid CBOR: {quoted(error.__cause__ or error)}"
        ) from None
    if stream.tell() != len(frame):
        raise MalformedError("the frame has bytes after its message")
    return body


def _exactly(kind: type, value: Any) -> Any:
    # Not isinstance, to which True is an int.
    if type(value) is not kind:
        raise MalformedError(f"expected {kind.__name__}, received {type(value).__name__}")
    return value


def _count(value: Any) -> int:
    if _exactly(int, value) < 0:
        raise MalformedError("a count is negative")
    return int(value)


def _short(kind: type, value: Any) -> Any:
    if len(_exactly(kind, value)) > _MAX_TEXT:
        raise MalformedError("a string is too long")
    return value


def _sequence(value: Any) -> tuple[Any, ...]:
    return value if type(value) is tuple else tuple(_exactly(list, value))


def _counts(value: Any) -> tuple[int, ...]:
    return tuple(map(_count, _sequence(value)))


def _array(value: Any) -> Array:
    parts = _sequence(_exactly(cbor2.CBORTag, value).value)
    if value.tag != _SHAPED_ARRAY or len(parts) != 2:
        raise MalformedError("an array must be tag 40 around its shape and its words")
    shape, words = _counts(parts[0]), _exactly(cbor2.CBORTag, parts[1])
    if words.tag not in _DTYPES or not 1 <= len(shape) <= 4 or max(shape) > MAX_FRAME:
        raise MalformedError("an array must have one to four axes of unsigned words")
    dtype, raw = _DTYPES[words.tag], _exactly(bytes, words.value)
    if not raw or len(raw) != math.prod(shape) * dtype.itemsize:
        raise MalformedError("an array is empty, or its bytes do not fill its shape")
    return np.frombuffer(raw, dtype).reshape(shape)


_READERS: dict[Any, Callable[[Any], Any]] = {
    int: _count,
    bool: lambda value: _exactly(bool, value),
    str: lambda value: _short(str, value),
    bytes: lambda value: _short(bytes, value),
    tuple[int, ...]: _counts,
    Array: _array,
}
