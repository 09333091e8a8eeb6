"""Messages as length-prefixed, versioned CBOR frames. docs/formats.md specifies them.

A message's array is its last entry, so a frame is a short *head* and then the array's words. The
words may take megabytes, and so only heads go through cbor2. That saves copying the words, and
keeps a hostile frame from making the decoder build millions of objects.
"""

import functools
import io
import math
import typing
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NoReturn, TypeVar

import attrs
import cbor2
import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.errors import quoted
from ivpe_sim.protocol.messages import MalformedError, Message
from ivpe_sim.protocol.parameters import MAX_SPLIT_BYTES

WIRE_VERSION = 1
PREFIX = 4
"""The bytes in which a frame states its length."""
ENVELOPE = 4096
"""The most bytes that a frame's head may take."""
MAX_FRAME = MAX_SPLIT_BYTES + ENVELOPE

_REMEMBERED_HEADS = 256
"""Heads repeat from one exchange to the next. Without a cache of them, cbor2 would take a quarter
of a small exchange's time."""
_MAX_STRING = 1024
_MAX_UNALIGNED = 1024
"""A longer array is padded to start at a multiple of 8 bytes, so that it can be read in place."""

# RFC 8746 gives these tags to an array with a shape, and to its unsigned little-endian words.
_SHAPED_ARRAY = 40
_DTYPES = {tag: np.dtype(f"<u{size}") for tag, size in [(64, 1), (69, 2), (70, 4), (71, 8)]}
_TAGS = {dtype: tag for tag, dtype in _DTYPES.items()}
# These are the major types of CBOR's two kinds of string.
_BYTES, _TEXT = 2, 3

T = TypeVar("T")
Text = TypeVar("Text", str, bytes)


def encode(message: Message) -> bytes:
    """The whole frame for a message, with its length in front."""
    kind: type = type(message)
    *fields, last = [getattr(message, name) for name in _READERS_OF[kind]]
    if not isinstance(last, np.ndarray):
        payload = cbor2.dumps(_as_map(kind, *fields, last))
        return len(payload).to_bytes(PREFIX) + payload
    return b"".join([_head(kind, last.dtype, last.shape, *fields), last.ravel().data])


def decode(frame: bytes) -> Message:
    """The message in a whole frame. Whatever is wrong with it, this raises MalformedError."""
    if int.from_bytes(frame[:PREFIX]) != len(frame) - PREFIX:
        raise MalformedError("the frame's length is not the one it states")
    start, content = _last_string(frame)
    if start and (head := _read_head(frame[PREFIX:start])):
        kind, fields, array = head
        return kind(*fields, array.with_words(memoryview(frame)[content:]))
    # A Refusal has no array, and another program may have put its keys in another order.
    if len(frame) > ENVELOPE:
        raise MalformedError(f"a frame over {ENVELOPE} bytes must be a message ending in its array")
    kind, fields, last = _read_map(_parse(frame[PREFIX:]))
    return kind(*fields, last.with_words(last.words) if isinstance(last, _RawArray) else last)


@attrs.frozen
class _RawArray:
    """An array as a frame states it, before its size has been checked."""

    dtype: np.dtype
    shape: tuple[int, ...]
    words: bytes

    def with_words(self, words: bytes | memoryview) -> Array:
        if not 0 < len(words) == math.prod(self.shape) * self.dtype.itemsize:
            raise MalformedError("an array is empty, or its bytes do not fill its shape")
        return np.ndarray(self.shape, self.dtype, words)


_Parts = tuple[Callable[..., Message], list[object], Any]
"""A type of message, its fields but the last, and its last field."""


def _as_map(kind: type, *values: object) -> dict[str, object]:
    fields = zip(_READERS_OF[kind], values, strict=True)
    return {"v": WIRE_VERSION, "type": kind.__name__.lower(), **dict(fields)}


@functools.lru_cache(maxsize=_REMEMBERED_HEADS, typed=True)
def _head(kind: type, dtype: np.dtype, shape: tuple[int, ...], *fields: object) -> bytes:
    """All of a frame that comes before its array's words."""
    size = math.prod(shape) * dtype.itemsize
    wordless = cbor2.CBORTag(_SHAPED_ARRAY, [shape, cbor2.CBORTag(_TAGS[dtype], b"")])

    def head(**padding: bytes) -> bytes:
        # The map's last byte is the empty string. We replace it with the header of the real one.
        stream = io.BytesIO()
        stream.write(cbor2.dumps(padding | _as_map(kind, *fields, wordless))[:-1])
        cbor2.CBOREncoder(stream).encode_length(_BYTES, size)
        return stream.getvalue()

    chosen = head()
    if size > _MAX_UNALIGNED:
        chosen = head(pad=bytes(-(PREFIX + len(head(pad=b""))) % 8))
    return (len(chosen) + size).to_bytes(PREFIX) + chosen


@functools.lru_cache(maxsize=_REMEMBERED_HEADS)
def _read_head(head: bytes) -> _Parts | None:
    """Read what comes before a frame's last string. None if that string is not an array's words."""
    body = _parse(head + cbor2.dumps(b""))  # An empty string stands in for the words.
    parts = _read_map(body)
    return parts if isinstance(list(body.values())[-1], cbor2.CBORTag) else None


def _last_string(frame: bytes) -> tuple[int, int]:
    """Find the byte string that ends the frame. Return where its header and its content start.

    Both are 0 if the frame ends in something else.

    A CBOR item starts with three bits of major type and five bits of a number. The numbers 24 to
    27 say that the real one follows, in 1, 2, 4 or 8 bytes, and we allow no higher ones. A string
    then has that many bytes of content, and anything else is followed at once by the next item.
    """
    start, end = PREFIX, min(len(frame), ENVELOPE)
    while start < end:
        major, number = divmod(frame[start], 32)
        content = start + 1
        if number > 27:
            break
        if number >= 24:
            content += 2 ** (number - 24)
            number = int.from_bytes(frame[start + 1 : content])
        if major == _BYTES and content + number == len(frame):
            return start, content
        start = content + number if major in (_BYTES, _TEXT) else content
    return 0, 0


class _OnlyOurTags(Mapping[int, NoReturn]):
    """Stops cbor2 from decoding its built-in tags, some of which take quadratic time."""

    def __getitem__(self, tag: int) -> NoReturn:
        if tag == _SHAPED_ARRAY or tag in _DTYPES:
            raise KeyError(tag)
        raise MalformedError(f"CBOR tag {tag} is not allowed")

    def __iter__(self) -> Iterator[int]:
        return iter(())

    def __len__(self) -> int:
        return 0


def _parse(payload: bytes) -> dict[object, object]:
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


def _read_map(body: dict[object, object]) -> _Parts:
    if type(version := body.get("v")) is not int:
        raise MalformedError("the frame has no version")
    if version != WIRE_VERSION:
        raise MalformedError(f"the frame has wire version {version}; we speak {WIRE_VERSION}")
    _short(bytes, body.get("pad", b""))
    name = body.get("type")
    kind = next((kind for kind in _READERS_OF if kind.__name__.lower() == name), None)
    if kind is None:
        raise MalformedError("the frame holds no known type of message")
    readers = _READERS_OF[kind]
    if body.keys() - {"v", "pad", "type"} != readers.keys():
        raise MalformedError(f"a {name} has the keys {', '.join(readers)}")
    *fields, last = [read(body[key]) for key, read in readers.items()]
    return kind, fields, last


def _exactly(kind: type[T], value: object) -> T:
    # `isinstance` would take True for an int.
    if type(value) is not kind:
        raise MalformedError(f"expected {kind.__name__}, received {type(value).__name__}")
    return value


def _count(value: object) -> int:
    if (number := _exactly(int, value)) < 0:
        raise MalformedError("a count is negative")
    return number


def _short(kind: type[Text], value: object) -> Text:
    if len(text := _exactly(kind, value)) > _MAX_STRING:
        raise MalformedError("a string is too long")
    return text


def _sequence(value: object) -> tuple[object, ...]:
    # cbor2 gives a tuple inside a tag, and a list elsewhere.
    return value if type(value) is tuple else tuple(_exactly(list, value))


def _counts(value: object) -> tuple[int, ...]:
    return tuple(map(_count, _sequence(value)))


def _array(value: object) -> _RawArray:
    tagged = _exactly(cbor2.CBORTag, value)
    parts = _sequence(tagged.value)
    if tagged.tag != _SHAPED_ARRAY or len(parts) != 2:
        raise MalformedError("an array must be tag 40 around its shape and its words")
    shape, words = _counts(parts[0]), _exactly(cbor2.CBORTag, parts[1])
    if words.tag not in _DTYPES or type(words.value) is not bytes or not 1 <= len(shape) <= 4:
        raise MalformedError("an array must have one to four axes of unsigned words")
    return _RawArray(_DTYPES[words.tag], shape, words.value)


_READERS: dict[object, Callable[[object], object]] = {
    int: _count,
    bool: lambda value: _exactly(bool, value),
    str: lambda value: _short(str, value),
    bytes: lambda value: _short(bytes, value),
    tuple[int, ...]: _counts,
    Array: _array,
}
_READERS_OF: dict[type, dict[str, Callable[[object], object]]] = {
    kind: {field.name: _READERS[field.type] for field in attrs.fields(kind)}
    for kind in typing.get_args(Message)
}
"""For each type of message, the function that checks each of its fields."""
