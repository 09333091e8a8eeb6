"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ivpe_sim.errors import InputError, StorageError, printable

PathLike = str | os.PathLike[str]

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Put the file's name on whatever goes wrong with it."""
    try:
        yield
    except OSError as error:
        raise InputError(printable(f"cannot read {path}: {error.strerror or error}")) from None
    except InputError as error:
        raise InputError(f"{printable(str(path))}: {error}") from None


def read_text(path: Path, limit: int, ascii_matters_only: bool = False) -> str:
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        if size > limit or len(raw := file.read(size or limit + 1)) > limit:
            raise InputError(f"the file is past the limit of {limit >> 20} MiB")
    return decode_text(raw, ascii_matters_only)


def decode_text(raw: bytes, ascii_matters_only: bool = False) -> str:
    """Text with `\\n` for every line ending, and no byte-order mark.

    A legacy encoding is refused, unless the caller says that only the ASCII in it matters.
    """
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:2]:  # UTF-16 pads each ASCII character with a zero.
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError("the file is cut short, or is not text") from None
        if not ascii_matters_only:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"line {line} is not UTF-8; save the file in that encoding") from None
        # We cannot tell the legacy code pages apart, but they agree on ASCII.
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("the file is not text; save a spreadsheet as CSV")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def check_target(path: Path) -> None:
    """Refuse, before any work is done, a name that cannot be written."""
    if path.is_dir():
        raise InputError(printable(f"{path} is a folder; name a file"))
    if path.exists() and not path.is_file():
        raise InputError(printable(f"{path} is a device or a pipe; name an ordinary file"))
    if not path.parent.is_dir():
        raise InputError(printable(f"cannot write {path}: there is no folder {path.parent}"))


@contextlib.contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes its name only once it is whole and on the disk."""
    check_target(path)
    if path.is_symlink():  # Replacing the link would leave its target as it was.
        path = Path(os.path.realpath(path))
    partial = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        _remove_abandoned(path.parent)
        with partial.open("xb") as file:
            _lock(file)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise StorageError(printable(f"cannot write {path}: {error.strerror or error}")) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _lock(file: BinaryIO) -> bool:
    """Take a lock that ends with its process, and say whether that worked."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError):
        return False
    return True


def _remove_abandoned(folder: Path) -> None:
    """Delete the partial files of writers that were killed. A live writer holds a lock."""
    with contextlib.suppress(OSError):
        for path in folder.glob(f".*.{'[0-9a-f]' * 8}.partial"):
            if path.is_file():
                with path.open("rb") as file:
                    if _lock(file):
                        path.unlink()


def write_text(path: Path, text: str) -> None:
    with writing(path) as file:
        file.write(text.encode(errors="replace"))
