"""How often 99% intervals hold the true rate, with independent, shared and learning trials.

Each case runs on many seeds. Plain binomial intervals for the same trials are counted beside ours.
Usage: intervals.py [SEEDS]
"""

import statistics
import sys

import numpy as np

import ivpe_sim
from ivpe_sim.lab.statistics import interval

P_STAR = 175 / 256
SETTING = {"d": 16, "eta": 2, "c": 2, "repetitions": 1, "trials": 20_000, "workers": 1}


class Mirrored(ivpe_sim.Verifier):
    def draw_challenges(self):
        return self.parameters.challenges - 1 - super().draw_challenges()


class OneChallengeForAll(ivpe_sim.Verifier):
    def draw_challenges(self):
        return self.coins.draw(self.parameters.challenges, (1, self.lanes[1]))


class Pool(ivpe_sim.Verifier):
    """Points that are 256 places apart get the same challenges."""

    def draw_challenges(self):
        pool = self.coins.draw(self.parameters.challenges, (256, self.lanes[1]))
        return pool[np.arange(self.lanes[0]) % 256]


class SometimesHonest(ivpe_sim.ArrayStrategy):
    """Tells the truth in one whole exchange out of ten."""

    def claim(self, turn):
        return turn.field.add(turn.true_claim, int(turn.rng.integers(10) > 0))


class Superstitious(ivpe_sim.ArrayStrategy):
    """Lies until its block's first challenge has been heard; if that was even, never again."""

    error, heard = 1, False

    def claim(self, turn):
        return turn.field.add(turn.true_claim, self.error)

    def split(self, turn):
        return turn.cover()

    def notice(self, turn, challenges):
        if not self.heard:
            self.error, self.heard = int(challenges[0, 0]) % 2, True


# Three whole blocks, in each of which the first exchange holds an eighth of the trials.
LEARNING = {"adversary": Superstitious, "trials": 21_504}, P_STAR / 8 + 7 / 8 * (1 + P_STAR) / 2
FROM_H = {"verifier": "challenges-from-h"}
CASES = {
    "independent": ({"adversary": "adaptive"}, P_STAR),
    "independent, by a pilot": ({"adversary": "adaptive", "verifier": Mirrored}, P_STAR),
    "shared coins": ({"adversary": "adaptive", "verifier": OneChallengeForAll}, P_STAR),
    "a pool of coins": ({"adversary": "adaptive", "verifier": Pool}, P_STAR),
    "a shared pool of roots": (FROM_H | {"adversary": "adaptive:roots=random"}, P_STAR),
    "a shared choice": ({"adversary": SometimesHonest}, 0.1),
    "learning": LEARNING,
    "--rare, m = 40": (
        {"adversary": "adaptive", "rare": True, "repetitions": 40, "trials": 2000},
        P_STAR**40,
    ),
}

seeds = range(int(sys.argv[1]) if sys.argv[1:] else 100)
print(f"{'case':<24} {'held':>5} {'binomial':>9} {'widened':>8} {'violated':>9} {'width':>8}")
for name, (settings, truth) in CASES.items():
    cells = [ivpe_sim.experiment(**SETTING | settings, seed=seed).cells[0] for seed in seeds]
    held = sum(low <= truth <= high for low, high in (cell.interval for cell in cells))
    plain = sum(
        low <= truth <= high for low, high in (interval(c.accepted, c.trials, 0.01) for c in cells)
    )
    widened = sum(cell.effective_trials < cell.trials for cell in cells)
    violated = sum(cell.verdict == "violated" for cell in cells)
    width = statistics.median(cell.interval[1] - cell.interval[0] for cell in cells)
    binomial = "-" if cells[0].estimate else plain
    print(
        f"{name:<24} {held:>5} {binomial:>9} {widened:>8} {violated:>9} {width:>8.2g}", flush=True
    )
print(f"Counts are out of {len(seeds)} seeds.")
