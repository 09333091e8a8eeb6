"""Two workers against one, as whole commands, and a worker's memory over a long run."""

import contextlib
import sys
import time
from subprocess import DEVNULL

import psutil
from common import print_hardware

SETTING = "--d 256 --eta 4 --c 2 --repetitions 1 --adversary adaptive --seed 1 --json"


def experiment(trials, workers):
    """Its seconds, and the most memory that any of its processes held."""
    command = [sys.executable, "-m", "ivpe_sim", "experiment", *SETTING.split()]
    began, peak = time.perf_counter(), 0
    process = psutil.Popen([*command, f"--trials={trials}", f"--workers={workers}"], stdout=DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, *(each.memory_info().rss for each in [process, *process.children()]))
            process.wait(0.5)
    if process.returncode:
        raise SystemExit("the experiment failed")
    return time.perf_counter() - began, peak


if __name__ == "__main__":
    print_hardware()
    one, _ = experiment(3 * 10**8, workers=1)
    two, peak = experiment(3 * 10**8, workers=2)
    _, short_peak = experiment(10**7, workers=2)
    print(f"3·10^8 trials: one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} times as fast")
    print(f"{peak / 1e6:.0f} MB a process, where 10^7 trials take {short_peak / 1e6:.0f} MB")
