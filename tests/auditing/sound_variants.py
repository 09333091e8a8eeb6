"""Verifiers that differ from ours in ways that the audit must allow."""

import numpy as np

from ivpe_sim import Coins, Verifier


class WholeBatch(Verifier):
    """Rejects every point if one fails."""

    def decide(self):
        return np.full(len(self.points), self.passing.all())


class SharesBetweenPoints(Verifier):
    """Half of the points have one set of challenges, and half have another."""

    def draw_challenges(self):
        drawn = self.coins.draw(self.parameters.challenges, (2, self.lanes[1]))
        return drawn[np.arange(len(self.points)) % 2]


class Unusual(SharesBetweenPoints, WholeBatch):
    """Also has coins of its own, asks for a repetition more, and reads only one size of word."""

    def __init__(self, table, points, coins, repetitions, sequential):
        super().__init__(table, points, Coins(), repetitions + 1, sequential)

    def read(self, words, shape):
        return super().read(words if words.dtype == self.field.word else words[:0], shape)


class AsksOnceAboutEachPoint(Verifier):
    """Sorts its points, and drops those that it was given twice."""

    def __init__(self, table, points, coins, repetitions, sequential):
        distinct = sorted(set(map(tuple, points.tolist())))
        super().__init__(table, np.array(distinct, points.dtype), coins, repetitions, sequential)


ALL = [WholeBatch, SharesBetweenPoints, Unusual, AsksOnceAboutEachPoint]
