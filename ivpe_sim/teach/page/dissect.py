"""A frame's real bytes, cut into pieces with what each one means."""

import io
from collections.abc import Iterator

import cbor2
import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.errors import quoted
from ivpe_sim.net.frames import PREFIX
from ivpe_sim.protocol.events import FrameEvent
from ivpe_sim.protocol.messages import Challenge, Claim, Query, Split, Verdict
from ivpe_sim.teach.notation import Notation, abridged

# The list of messages has room for this many bytes of a piece, and characters of a row.
_MOST_BYTES = 40
_LONGEST_ROW = 30


def dissect(event: FrameEvent, notation: Notation, point: int) -> Iterator[tuple[str, str]]:
    """Pairs of hexadecimal and meaning. Of a batch, the meaning gives the row for `point`."""
    frame, message = event.frame, event.message
    if message is None:
        yield _hexadecimal(frame), "no valid message"
        return
    yield _hexadecimal(frame[:PREFIX]), f"length: {len(frame) - PREFIX:,} bytes follow"
    yield _hexadecimal(frame[PREFIX : PREFIX + 1]), "a CBOR map"
    stream = io.BytesIO(frame)
    stream.seek(PREFIX + 1)
    while (start := stream.tell()) < len(frame):
        key, value = cbor2.load(stream), cbor2.load(stream)
        piece, array = frame[start : stream.tell()], getattr(message, key, None)
        if isinstance(array, np.ndarray):
            shape = "×".join(map(str, array.shape))
            yield (
                _hexadecimal(piece[: -array.nbytes]),
                f"{key}: shape {shape}, {8 * array.itemsize}-bit words",
            )
            which = f"row {point + 1:,} of {len(array):,} is this trial: " if len(array) > 1 else ""
            yield _hexadecimal(piece[-array.nbytes :]), which + _row(event, array, notation, point)
        else:
            shown = value.hex() if isinstance(value, bytes) else value
            yield _hexadecimal(piece), f"{key}: {quoted(shown, 24)[1:-1]}"


def contents(event: FrameEvent, notation: Notation, point: int) -> str:
    """What a frame says about one point."""
    match event.message:
        case Query(points=array):
            return f"x = {_row(event, array, notation, point)}"
        case Challenge(values=array) if event.from_verifier:
            return f"b = {_row(event, array, notation, point)}"
        case Split(values=array) if len(_row(event, array, notation, point)) > _LONGEST_ROW:
            return f"{' × '.join(f'{size:,}' for size in array.shape[1:3])} values"
        case Claim(values=array) | Split(values=array):
            return _row(event, array, notation, point)
        case Verdict(accepted=flags) if event.from_verifier:
            return "accepted" if flags[point] else "rejected"
        case _:
            return ""


def _row(event: FrameEvent, array: Array, notation: Notation, point: int) -> str:
    """A Split's repetitions are set apart by bars. A prover's array may have any shape."""
    field, row = notation.field, np.atleast_1d(array)[point : point + 1]
    if isinstance(event.message, Challenge | Verdict):
        return abridged([str(number) for number in row.ravel().tolist()], width=20)
    if row.size and row.shape[-1:] == field.limbs and row.itemsize == field.word.itemsize:
        row = field.unpack(row)
    repetitions = row[0] if row.ndim == 3 and len(row) else [row.ravel()]
    return abridged([notation.numbers(each.tolist(), 16) for each in repetitions], " | ")


def _hexadecimal(piece: bytes) -> str:
    more = f" … {len(piece) - _MOST_BYTES:,} more" if len(piece) > _MOST_BYTES else ""
    return piece[:_MOST_BYTES].hex(" ") + more
