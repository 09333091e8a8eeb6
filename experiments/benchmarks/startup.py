"""Whole commands in a new process, against one that only imports NumPy and trio.

Run it where ivpe-sim is installed without its test extra, because trio loads pytest if it can.
"""

import os
import subprocess
import sys

from common import duration, print_hardware, print_header, print_row, take_turns

FIRST_EXPERIMENT = "experiment --adversary adaptive --adversary honest --repetitions 1 --seed 1"
COMMANDS = "--help", "demo", FIRST_EXPERIMENT, "run --d 4096 --field 2^128", "experiment", "audit"


def usage(*arguments):
    """The CPU seconds of a Python process and its workers, and its peak memory in megabytes."""
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, used = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(arguments)} failed")
    return used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6


def compare(command):
    arguments = "-m", "ivpe_sim", *command.split()
    _, memory = usage(*arguments)
    ours, _, ratio = take_turns(
        lambda: usage(*arguments)[0],
        lambda: usage("-c", "import numpy, trio")[0],
        turns=1 if command == "audit" else 5,
    )
    name = "the README's first experiment" if command == FIRST_EXPERIMENT else f"`ivpe {command}`"
    print_row(name, duration(ours), f"{ratio:.2g}", f"{memory:.0f} MB")


if __name__ == "__main__":
    print_hardware()
    print_header("command", "time", "times the imports'", "peak memory")
    for command in COMMANDS:
        compare(command)
