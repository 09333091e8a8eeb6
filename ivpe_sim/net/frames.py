"""Messages as length-prefixed, versioned CBOR frames. docs/formats.md specifies them."""

import contextlib
import io
import math
import re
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
_DTYPES = {tag: np.dtype(f"<u{size}") for tag, size in [(64, 1), (69, 2), (70, 4), (71, 8)]}
_TAGS = {dtype: tag for tag, dtype in _DTYPES.items()}
_SHORT = 1024
_UP_TO_PAD = cbor2.dumps({"pad": b""})[:-1]
# How CBOR begins a byte string, and how many bytes its length then takes.
_LENGTH_WIDTHS = {b"\x58": 1, b"\x59": 2, b"\x5a": 4, b"\x5b": 8}
_STRING_MARK = re.compile(b"|".join(map(re.escape, _LENGTH_WIDTHS)))


def encode(message: Message) -> bytes:
    *fields, (name, last) = attrs.asdict(message, recurse=False).items()
    body = {"v": WIRE_VERSION, "type": type(message).__name__.lower(), **dict(fields)}
    if not isinstance(last, np.ndarray):
        return _framed(cbor2.dumps(body | {name: last}))
    if last.nbytes <= _SHORT:
        return _framed(cbor2.dumps(body | {name: _tagged(last, last.tobytes())}))

    # A long array is copied only once, in place of the empty string that ends the head, and is
    # padded to a word boundary so that the receiver need not copy it at all.
    stub = cbor2.dumps({"pad": b""} | body | {name: _tagged(last, b"")})
    rest = stub[len(_UP_TO_PAD) + 1 : -1] + b"\x5a" + last.nbytes.to_bytes(4)
    padding = bytes(-(PREFIX + len(_UP_TO_PAD) + 1 + len(rest)) % 8)
    head = stub[: len(_UP_TO_PAD)] + cbor2.dumps(padding) + rest
    return _framed(head, last.ravel().data.cast("B"))


def decode(frame: bytes) -> Message:
    """The message in a whole frame. Whatever is wrong with it, this raises MalformedError."""
    if int.from_bytes(frame[:PREFIX]) != len(frame) - PREFIX:
        raise MalformedError("the frame's length is not the one it states")
    body = _parse(frame[PREFIX:]) if len(frame) <= ENVELOPE else _parse_long(frame)
    if type(body.get("v")) is not int:
        raise MalformedError("the frame has no version")
    if (version := body.pop("v")) != WIRE_VERSION:
        raise MalformedError(f"the frame has wire version {version}; we speak {WIRE_VERSION}")
    _short(bytes, body.pop("pad", b""))
    name = body.pop("type", None)
    if type(name) is not str or name not in _KINDS:
        raise MalformedError("the frame holds no known type of message")
    kind, readers = _KINDS[name]
    if body.keys() != readers.keys():
        raise MalformedError(f"a {name} has the keys {', '.join(readers)}")
    message: Message = kind(*[read(body[key]) for key, read in readers.items()])
    return message


def _framed(head: bytes, tail: bytes | memoryview = b"") -> bytes:
    return b"".join([(len(head) + len(tail)).to_bytes(PREFIX), head, tail])


def _tagged(array: Array, raw: bytes) -> cbor2.CBORTag:
    return cbor2.CBORTag(_SHAPED_ARRAY, [array.shape, cbor2.CBORTag(_TAGS[array.dtype], raw)])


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


def _parse(payload: bytes) -> dict[Any, Any]:
    stream = io.BytesIO(payload)
    decoder = cbor2.CBORDecoder(
        stream,
        semantic_decoders=_OnlyOurTags(),
        max_depth=6,
        allow_indefinite=False,
        allow_duplicate_keys=False,
        strict_hashable_types=True,
    )
    try:
        body = decoder.decode()
    except cbor2.CBORDecodeError as error:
        problem = quoted(error.__cause__ or error)
        raise MalformedError(f"the frame is not valid CBOR: {problem}") from None
    if stream.tell() != len(payload):
        raise MalformedError("the frame has bytes after its message")
    if type(body) is not dict:
        raise MalformedError("the frame does not hold a map")
    return body


def _parse_long(frame: bytes) -> dict[Any, Any]:
    """Parse a long frame around its last byte string, which must be its array's words.

    The decoder sees only the short head, so no frame can make it build millions of objects.
    """
    for mark in _STRING_MARK.finditer(frame, PREFIX, ENVELOPE):
        start = mark.end() + _LENGTH_WIDTHS[mark[0]]
        if int.from_bytes(frame[mark.end() : start]) != len(frame) - start:
            continue
        # The same bytes could occur by chance in a digest; then the head does not parse.
        with contextlib.suppress(MalformedError):
            body = _parse(frame[PREFIX : mark.start()] + b"\x40")
            name, last = body.popitem() if body else (None, None)
            shape, words = _parts(last)
            if words.value == b"":
                filled = cbor2.CBORTag(words.tag, memoryview(frame)[start:])
                return body | {name: cbor2.CBORTag(_SHAPED_ARRAY, (shape, filled))}
    raise MalformedError(
        f"a frame over {ENVELOPE} bytes must be a valid message ending in its array"
    )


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
    if len(_exactly(kind, value)) > _SHORT:
        raise MalformedError("a string is too long")
    return value


def _sequence(value: Any) -> tuple[Any, ...]:
    return value if type(value) is tuple else tuple(_exactly(list, value))


def _counts(value: Any) -> tuple[int, ...]:
    return tuple(map(_count, _sequence(value)))


def _parts(value: Any) -> tuple[tuple[int, ...], cbor2.CBORTag]:
    parts = _sequence(_exactly(cbor2.CBORTag, value).value)
    if value.tag != _SHAPED_ARRAY or len(parts) != 2:
        raise MalformedError("an array must be tag 40 around its shape and its words")
    return _counts(parts[0]), _exactly(cbor2.CBORTag, parts[1])


def _array(value: Any) -> Array:
    shape, words = _parts(value)
    if words.tag not in _DTYPES or type(words.value) not in (bytes, memoryview):
        raise MalformedError("an array's words must be unsigned and little-endian")
    dtype = _DTYPES[words.tag]
    if not 1 <= len(shape) <= 4 or not 0 < len(words.value) == math.prod(shape) * dtype.itemsize:
        raise MalformedError("an array is empty, or its bytes do not fill its shape")
    return np.frombuffer(words.value, dtype).reshape(shape)


_READERS: dict[Any, Callable[[Any], Any]] = {
    int: _count,
    bool: lambda value: _exactly(bool, value),
    str: lambda value: _short(str, value),
    bytes: lambda value: _short(bytes, value),
    tuple[int, ...]: _counts,
    Array: _array,
}
_KINDS = {
    kind.__name__.lower(): (
        kind,
        {field.name: _READERS[field.type] for field in attrs.fields(kind)},
    )
    for kind in typing.get_args(Message)
}
