"""Hashes of code, which tell a reader of results what ran.

A hash cannot see the modules and data that code reads, so stored counts are not reused on its word.
`lab/traits.py` decides that by playing blocks again.
"""

import contextlib
import functools
import hashlib
import inspect
import numbers
import types
from collections.abc import Iterator
from pathlib import Path

import attrs

_NOT_THEIRS = "builtins", "abc", "typing", "ivpe_sim"
_MAX_DEPTH = 4
"""How deep to look inside containers, which may hold themselves."""


def digest(raw: bytes) -> str:
    return hashlib.sha256(raw).hexdigest()[:16]


@functools.cache
def of_engine() -> str:
    """Our own prover, verifier and arithmetic."""
    package = Path(__file__).parent.parent
    files = sorted(
        path for folder in ("algebra", "protocol") for path in (package / folder).rglob("*.py")
    )
    return digest(b"".join(path.read_bytes() for path in files))


def of_object(value: object) -> str:
    """A class or an instance: the files that define it, its methods and its plain attributes."""
    kind = value if isinstance(value, type) else type(value)
    parts = [] if value is kind else list(_described(state_of(value)))
    for base in kind.__mro__:
        if base is kind or base.__module__.partition(".")[0] not in _NOT_THEIRS:
            # A class from a notebook has no file, and one from a function may have twins in it.
            with contextlib.suppress(OSError, TypeError):
                parts.append(digest(Path(inspect.getfile(base)).read_bytes()))
            parts += _described({k: v for k, v in vars(base).items() if k != "__slotnames__"})
    return digest("\n".join(parts).encode(errors="replace"))


def state_of(instance: object) -> dict[str, object]:
    kind = type(instance)
    if attrs.has(kind):
        return {field.name: getattr(instance, field.name, None) for field in attrs.fields(kind)}
    return dict(getattr(instance, "__dict__", {}))


def _described(value: object, depth: int = 0) -> Iterator[str]:
    """Text that is the same in every process, and so leaves out all but code and plain data."""
    inner: list[object] = []
    if isinstance(value, int):
        yield hex(value)
    elif isinstance(value, str | bytes | numbers.Number):
        yield repr(value)
    elif isinstance(value, types.FunctionType):
        yield value.__code__.co_code.hex()
        inner = [value.__code__.co_names, value.__code__.co_consts, value.__defaults__]
        inner += value.__closure__ or ()
    elif isinstance(value, types.CellType):
        with contextlib.suppress(ValueError):  # The cell is still empty.
            inner = [value.cell_contents]
    elif isinstance(value, dict):
        inner = [part for item in value.items() for part in item]
    elif isinstance(value, list | tuple):
        inner = list(value)
    for part in inner if depth < _MAX_DEPTH else ():
        yield from _described(part, depth + 1)
