"""How much memory this machine has."""

import contextlib
import os
from pathlib import Path

_IF_UNKNOWN = 1 << 33


def machine_memory() -> int:
    """In bytes; a container's limit if that is less."""
    total = _IF_UNKNOWN
    with contextlib.suppress(AttributeError, OSError, ValueError):
        total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with contextlib.suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


def limit_own_memory(size: int) -> None:
    """Make this process raise MemoryError past `size` bytes, where the system has such limits."""
    with contextlib.suppress(ImportError, OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (size, size))
