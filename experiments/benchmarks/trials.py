"""Trials a second on one core at d = 256, η = 4, c = 2, m = 1, against the plain baseline."""

import baseline
from common import cpu_seconds, one_core, print_hardware, print_header, print_row, take_turns
from timed import compiled_field

import ivpe_sim

SETTING = {"d": 256, "eta": 4, "c": 2, "repetitions": 1, "seed": 1, "workers": 1}
BASELINE_TRIALS = 1500


class Covering(ivpe_sim.Strategy):
    """The best cheater as a student would write it."""

    def claim(self, turn):
        return turn.true_claim + 1

    def split(self, turn):
        return turn.cover()


WORK = {
    "`adaptive`": (10_000_000, {}),
    "`adaptive:roots=random`": (2_000_000, {"adversary": "adaptive:roots=random"}),
    "a plain-integer `Strategy` that calls `cover()`": (30_000, {"adversary": Covering}),
    "one trial an exchange": (500, {"batch": 1}),
    "the same on a simulated network": (500, {"network": {"latency": 0.01}}),
    "Goldilocks": (2_000_000, {"field": "goldilocks"}),
    "GF(2^8)": (1_000_000, {"field": "2^8"}),
    "GF(3^5)": (1_000_000, {"field": "3^5"}),
    "bn254": (30_000, {"field": "bn254"}),
    "GF(2^32)": (30_000, {"field": "2^32"}),
    "GF(2^128)": (30_000, {"field": "2^128"}),
    "GF(2013265921^4)": (30_000, {"field": "2013265921^4"}),
}


def seconds_a_trial(trials, changes):
    setting = SETTING | {"adversary": "adaptive", "trials": trials} | changes
    compiled_field(setting.get("field", "mersenne31"))
    return cpu_seconds(lambda: ivpe_sim.experiment(**setting)) / trials


def baseline_seconds_a_trial():
    return cpu_seconds(lambda: baseline.acceptance_rate(BASELINE_TRIALS)) / BASELINE_TRIALS


def main():
    print_header("work", "trials a second", "times the baseline's")
    for name, work in WORK.items():
        seconds_a_trial(*work)
        ours, _, ratio = take_turns(
            lambda work=work: seconds_a_trial(*work), baseline_seconds_a_trial, 3
        )
        print_row(name, f"{float(f'{1 / ours:.2g}'):,.0f}", f"{float(f'{1 / ratio:.2g}'):,g}")


if __name__ == "__main__":
    print_hardware()
    with one_core():
        main()
