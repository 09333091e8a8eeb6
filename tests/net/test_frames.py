import re

import attrs
import cbor2
import numpy as np
import pycddl
import pytest
from cbor2 import CBORTag
from helpers import HERE, ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

from ivpe_sim.net.frames import decode, encode
from ivpe_sim.protocol import messages as m

ONE = CBORTag(40, [[1], CBORTag(64, b"\x07")])
EXAMPLES = [
    m.Query("97", (4, 2), bytes(range(32)), 2, 4, 3, False, np.array([[5, 6]], "u4")),
    m.Claim(np.array([2**64 - 1], "u8")),
    m.Split(2, np.arange(6, dtype="u2").reshape(1, 3, 2)),
    m.Split(1, np.arange(1200, dtype="u4").reshape(2, 300, 2)),
    m.Challenge(np.array([[0, 3, 1]], "u1")),
    m.Verdict(np.array([1], "u1")),
    m.Refusal("no"),
]


def framed(payload):
    payload = payload if isinstance(payload, bytes) else cbor2.dumps(payload)
    return len(payload).to_bytes(4) + payload


def claim(values=ONE, **changes):
    return {"v": 1, "type": "claim"} | changes | {"values": values}


def plain(message):
    fields = attrs.astuple(message, recurse=False)
    return type(message), [v.tolist() if isinstance(v, np.ndarray) else v for v in fields]


def read_by_cbor2_alone(payload):
    """What `plain` should give for a valid frame, found with none of our decoder."""

    def value(item):
        if not isinstance(item, CBORTag):
            return tuple(item) if isinstance(item, list) else item
        shape, words = item.value
        dtype = {64: "u1", 69: "<u2", 70: "<u4", 71: "<u8"}[words.tag]
        return np.frombuffer(words.value, dtype).reshape(shape).tolist()

    body = cbor2.loads(payload)
    kind = getattr(m, body["type"].title())
    return kind, [value(body[field.name]) for field in attrs.fields(kind)]


@pytest.mark.parametrize("message", EXAMPLES)
def test_frames_round_trip_and_match_the_documented_cddl(message):
    frame = encode(message)
    assert plain(decode(frame)) == plain(message)
    cddl = re.search(r"```cddl\n(.*?)```", (ROOT / "docs/formats.md").read_text("utf-8"), re.S)[1]
    # Rule by rule, because this validator lets too much through a choice between maps.
    schema = pycddl.Schema(f"root = {type(message).__name__.lower()}\n{cddl}")
    schema.validate_cbor(frame[4:])
    with pytest.raises(pycddl.ValidationError):
        schema.validate_cbor(cbor2.dumps(cbor2.loads(frame[4:]) | {"v": 2}))


def test_frames_of_wire_version_1_still_read():
    stored = (HERE / "formats/wire-1.hex").read_text().split()
    assert [plain(decode(bytes.fromhex(line))) for line in stored] == list(map(plain, EXAMPLES))


@pytest.mark.parametrize("size", [1023, 1025, 4040, 4060, 4100, 70_000])
def test_arrays_of_every_length_from_us_and_from_a_plain_encoder(size):
    values = (np.arange(size) % 251).astype("u1")
    theirs = cbor2.dumps(
        claim(CBORTag(40, [[size], CBORTag(64, values.tobytes())])), canonical=True
    )
    for frame in encode(m.Claim(values)), framed(theirs):
        assert decode(frame).values.tolist() == values.tolist()


def test_a_digest_that_looks_like_the_start_of_the_array():
    query = attrs.evolve(EXAMPLES[0], points=np.zeros((2000, 1), "u4"))
    frame = encode(query)
    after = len(frame) - frame.index(query.digest) - 5
    tricky = attrs.evolve(query, digest=b"\xd8\x46\x59" + after.to_bytes(2) + bytes(27))
    assert plain(decode(encode(tricky))) == plain(tricky)


@pytest.mark.parametrize("last", ["digest", "pad"])
def test_a_short_frame_may_end_in_another_string_than_its_words(last):
    body = cbor2.loads(encode(EXAMPLES[0])[4:]) | {"pad": b"\7" * 8}
    body[last] = body.pop(last)
    assert plain(decode(framed(body))) == plain(EXAMPLES[0])


LONG = CBORTag(40, [[5000], CBORTag(64, bytes(5000))])
BAD = {
    "empty": (b"", "not valid CBOR"),
    "not a map": ([1], "map"),
    "trailing bytes": (cbor2.dumps(claim()) + b"\0", "after its message"),
    "repeated key": (b"\xa2\x61v\x01\x61v\x01", "not valid CBOR"),
    "indefinite length": (b"\xbf\x61v\x01\xff", "not valid CBOR"),
    "deep nesting": (b"\x81" * 300 + b"\0", "not valid CBOR"),
    "regular expression": (claim(CBORTag(35, "(a+)+")), "tag 35"),
    "decimal": (claim(CBORTag(4, [10**6, 1])), "tag 4"),
    "cyclic reference": (claim(CBORTag(28, [CBORTag(29, 0)])), "tag 28"),
    "huge integer": (claim(v=1 << 20_000), "tag 2"),
    "true for 1": (claim(v=True), "no version"),
    "1.0 for 1": (claim(v=1.0), "no version"),
    "true for a level": (claim(type="split", level=True), "expected int"),
    "negative level": (claim(type="split", level=-1), "negative"),
    "next version": (claim(v=2), "wire version 2"),
    "unknown type": (claim(type="hello"), "no known type"),
    "extra key": (claim(more=1), "has the keys"),
    "plain list": (claim([7]), "expected CBORTag"),
    "text for words": (claim(CBORTag(40, [[1], CBORTag(64, "x")])), "unsigned"),
    "signed words": (claim(CBORTag(40, [[1], CBORTag(72, b"x")])), "tag 72"),
    "ragged words": (claim(CBORTag(40, [[1], CBORTag(70, b"xyz")])), "do not fill"),
    "vast shape": (claim(CBORTag(40, [[2**63, 0], CBORTag(64, b"")])), "empty"),
    "a million items": (claim([[]] * 10**6), "ending in its array"),
    "long, with bytes after": (cbor2.dumps(claim(LONG)) + b"\0", "ending in its array"),
    "long, but not in its array": (claim() | {"pad": bytes(5000)}, "ending in its array"),
}


@pytest.mark.parametrize("name", BAD)
def test_what_cbor_allows_but_we_never_send(name):
    payload, cause = BAD[name]
    with pytest.raises(m.MalformedError, match=cause):
        decode(framed(payload))


@pytest.mark.slow
@settings(max_examples=1500)
@given(
    st.sampled_from(EXAMPLES),
    st.lists(st.tuples(st.integers(0, 130), st.integers(0, 2), st.binary(max_size=3)), max_size=3),
)
def test_a_mangled_frame_is_a_message_or_malformed(message, edits):
    payload = bytearray(encode(message)[4:])
    for place, dropped, added in edits:
        payload[place : place + dropped] = added
    try:
        decoded = decode(framed(bytes(payload)))
    except m.MalformedError:
        assert payload != encode(message)[4:]
    else:
        assert plain(decoded) == read_by_cbor2_alone(payload)
        assert plain(decode(encode(decoded))) == plain(decoded)


@pytest.mark.parametrize("message", EXAMPLES[:-1])
def test_any_change_to_the_words_is_read_as_it_came(message):
    frame = encode(message)
    for last in range(256):
        changed = frame[:-1] + bytes([last])
        assert plain(decode(changed)) == read_by_cbor2_alone(changed[4:])
