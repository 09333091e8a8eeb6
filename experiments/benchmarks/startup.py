"""Whole commands from a cold process, with the kernels already compiled."""

import statistics
import subprocess
import sys
from pathlib import Path

from common import print_hardware, seconds

if __name__ == "__main__":
    print_hardware()
    ivpe = Path(sys.executable).with_name("ivpe")
    for argument in ("--help", "demo", "experiment", "audit"):

        def run(argument=argument):
            subprocess.run([ivpe, argument], check=True, capture_output=True)

        run()
        print(f"ivpe {argument:<11} {statistics.median(seconds(run) for _ in range(5)):.2f} s")
