"""The table file. docs/formats.md specifies it."""

import hashlib
import json
import mmap
import struct
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.polynomials import Polynomial, SparsePolynomial
from ivpe_sim.disk import reading, writing
from ivpe_sim.errors import InputError, printable
from ivpe_sim.inputs.options import field_of, integer, ratio, shape_of
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.table import OnDemandTable, StoredTable, Table, is_on_demand, table_pieces

TABLE_VERSION = 1

_MAGIC = b"IVPETBL\n"
_PREFIX = struct.Struct("<8sIII")  # Magic, version, the header's length, the header's CRC-32.
_ALIGNMENT = 64
"""The header is padded to a multiple of this many bytes, so that entries can be read in place."""
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def save_table(
    path: Path,
    f: Polynomial,
    parameters: Parameters,
    threads: int = 1,
    progress: Callable[[float], None] = lambda share: None,
) -> None:
    """Build the table straight into its file, which replaces nothing but an older table."""
    with reading(path):
        if path.exists() and (not path.is_file() or _magic_of(path) not in (b"", _MAGIC)):
            raise InputError(
                "it exists and is not a table, so it was left alone; pick another name"
            )
    field = parameters.field
    header: dict[str, Any] = {
        "field": field.name,
        "shape": [str(size) for size in f.shape],
        "eta": parameters.eta,
        "c": str(parameters.c),
        "digest": f.digest.hex(),
    }
    pieces: Iterable[Array]
    if is_on_demand(f, parameters):
        header["terms"] = len(f.coefficients)
        pieces = [f.exponents.astype("<u8"), field.pack(f.coefficients)]
    else:
        pieces = map(field.pack, table_pieces(f, parameters, threads))
    text = json.dumps(header).encode()
    text += b" " * (-(_PREFIX.size + len(text)) % _ALIGNMENT)
    head = _PREFIX.pack(_MAGIC, TABLE_VERSION, len(text), zlib.crc32(text)) + text
    checksum = hashlib.sha256(head)
    total = len(head) + _payload_size(parameters, header.get("terms"))
    with writing(path) as file:
        file.write(head)
        for piece in pieces:
            checksum.update(raw := piece.tobytes())
            file.write(raw)
            progress(file.tell() / total)
        file.write(checksum.digest())


def load_table(path: Path, check: bool = False) -> Table:
    """Map a table file. `check` reads all of it to compare the checksum."""
    with reading(path):
        if path.is_fifo() or _magic_of(path) != _MAGIC:
            raise InputError("it is not a table file; `ivpe init` makes one")
        with path.open("rb") as file:
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        start, parameters, digest, terms = _read_header(data)
        expected = start + _payload_size(parameters, terms) + _CHECKSUM_BYTES
        if len(data) != expected:
            fault = "cut short" if len(data) < expected else "too long"
            raise InputError(f"the table is {fault}; build it again with `ivpe init`")
        # A sparse table is read whole in any case, so its checksum is always compared.
        if (check or terms is not None) and (
            hashlib.sha256(memoryview(data)[:-_CHECKSUM_BYTES]).digest() != data[-_CHECKSUM_BYTES:]
        ):
            raise InputError("the table is damaged: its checksum is wrong; build it again")
        field = parameters.field
        if terms is None:
            words = _words(data, start, parameters.table_entries, field)
            return StoredTable(parameters, digest, words)
        exponents: Array = np.ndarray(terms * len(parameters.shape), "<u8", data, start)
        words = _words(data, start + exponents.nbytes, terms, field)
        f = SparsePolynomial.unpack(field, parameters.shape, exponents, words)
        return OnDemandTable(parameters, f)


def _magic_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(_MAGIC))


def _read_header(data: mmap.mmap) -> tuple[int, Parameters, bytes, int | None]:
    """Where the payload starts, the parameters, the digest, and any number of terms."""
    if len(data) < _PREFIX.size:
        raise InputError("the table is cut short; build it again with `ivpe init`")
    _, version, length, crc = _PREFIX.unpack(data[: _PREFIX.size])
    if version != TABLE_VERSION:
        raise InputError(f"it has table format {version}; this release reads {TABLE_VERSION}")
    text = data[_PREFIX.size : _PREFIX.size + min(length, 1 << 16)]
    if len(text) != length or zlib.crc32(text) != crc:
        raise InputError("the table is cut short or its header is damaged; build it again")
    try:
        header = json.loads(text)
        eta, c = integer("η", header["eta"]), ratio("c", header["c"])
        parameters = Parameters(field_of(header["field"]), shape_of(header["shape"]), eta, c)
        terms = integer("terms", header["terms"], 0) if "terms" in header else None
        return _PREFIX.size + length, parameters, bytes.fromhex(header["digest"]), terms
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(printable(f"the table's header is not valid: {error}")) from None


def _payload_size(parameters: Parameters, terms: int | None) -> int:
    if terms is None:
        return parameters.table_entries * parameters.field.width
    return terms * (8 * len(parameters.shape) + parameters.field.width)


def _words(data: mmap.mmap, start: int, count: int, field: Field) -> Array:
    return np.ndarray((count, *field.limbs), field.word, data, start)
