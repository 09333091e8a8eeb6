"""Timing that survives a noisy machine: rivals take turns, and the median ratio counts."""

import contextlib
import os
import platform
import statistics
import time
from pathlib import Path


def wall_seconds(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def cpu_seconds(action):
    """For work on one core, which other programs then disturb less."""
    began = time.process_time()
    action()
    return time.process_time() - began


def duration(time_taken):
    scale, unit = (
        (1, "s") if time_taken >= 1 else (1e3, "ms") if time_taken >= 1e-3 else (1e6, "µs")
    )
    return f"{scale * time_taken:.3g} {unit}"


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*names):
    print()
    print_row(*names)
    print_row(*["---"] * len(names))


def take_turns(ours, theirs, turns):
    """Call two functions that return their own times. Return both medians and the median ratio."""
    pairs = [(ours(), theirs()) for _ in range(turns)]
    medians = (statistics.median(side) for side in zip(*pairs, strict=True))
    return *medians, statistics.median(a / b for a, b in pairs)


@contextlib.contextmanager
def one_core():
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def print_hardware():
    name, info = platform.processor(), Path("/proc/cpuinfo")
    if info.exists():
        lines = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        name = lines[0].partition(": ")[2] if lines else name
    print(f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}")
