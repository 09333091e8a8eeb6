"""Algorithm 1 at d = 2^20, η = 32, c = 2, against the same products by flint.nmod_mat."""

import subprocess
import sys
from pathlib import Path

from common import (
    cpu_seconds,
    duration,
    one_core,
    print_hardware,
    print_header,
    print_row,
    take_turns,
    wall_seconds,
)
from timed import RNG, random_case

from ivpe_sim.protocol.table import build_table

SETTING = 2**20, 32, 2


def flint_products(parameters):
    """Each level as one matrix product. Converting and rearranging between levels is not timed."""
    import flint

    field, eta = parameters.field, parameters.eta
    weights = flint.nmod_mat(parameters.weights.T.tolist(), field.order)
    sizes = [parameters.d * 2**level // eta for level in range(parameters.rounds)]
    levels = [
        flint.nmod_mat(rows, eta, field.random(RNG, (rows * eta,)).tolist(), field.order)
        for rows in sizes
    ]
    return lambda: sum(cpu_seconds(lambda level=level: level * weights) for level in levels)


def compare(field):
    f, parameters = random_case(field, *SETTING)

    def ours(threads, clock=wall_seconds):
        return lambda: clock(lambda: build_table(f, parameters, threads))

    ours(1)()
    with one_core():
        one, theirs, ratio = take_turns(ours(1, cpu_seconds), flint_products(parameters), 3)
    *_, gain = take_turns(ours(1), ours(2), 7)
    memory = subprocess.run([sys.executable, __file__, field], capture_output=True, check=True)
    times = duration(one), duration(theirs), f"{1 / ratio:.2g}", f"{gain:.1f} times again"
    print_row(field, *times, f"{float(memory.stdout):.1f} tables")


def peak_memory(field):
    """The most that building takes, in tables. It needs a process that has done nothing else."""
    import psutil

    build_table(*random_case(field, 2**10, 32, 2))
    idle = psutil.Process().memory_info().rss
    table = build_table(*random_case(field, *SETTING), threads=2)
    status = Path("/proc/self/status").read_text().splitlines()
    peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024
    return (peak - idle) / table.words.nbytes


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(peak_memory(sys.argv[1]))
    else:
        print_hardware()
        print_header("field", "ours", "flint", "times as fast", "on two threads", "peak memory")
        for name in ("mersenne31", "goldilocks"):
            compare(name)
