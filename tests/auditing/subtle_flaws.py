"""Flaws that need a large setting, errors that cancel, or a close look at the coins."""

import hashlib
import itertools
import os
import random
from time import time_ns

import attrs
import numpy as np
from sound_variants import WholeBatch

from ivpe_sim import Challenge, Claim, Coins, Split, Verifier


def total(field, values, axis):
    values = np.moveaxis(values, axis, -1)
    return field.dot(values, np.ones_like(values))


class HeedsThirtyTwoRepetitions(Verifier):
    def decide(self):
        return self.passing[:, :32].all(axis=1)


class CountsFailuresInAByte(Verifier):
    def decide(self):
        return (~self.passing).sum(axis=1) % 256 == 0


class SkipsOneLaneInOneRound(Verifier):
    def require(self, check, expected, received):
        if self.level == 2 and self.lanes[1] > 100:
            received = np.where(np.arange(self.lanes[1]) == 100, expected, received)
        super().require(check, expected, received)


class SkipsPointsPastAThousand(Verifier):
    def decide(self):
        return super().decide() | (np.arange(len(self.points)) >= 1000)


class AddsUpItsRounds(Verifier):
    def require(self, check, expected, received):
        if check != "sum-check":
            return super().require(check, expected, received)
        gap = self.field.sub(expected, received)
        self.gap = gap if self.level == 1 else self.field.add(self.gap, gap)
        if self.level == self.parameters.rounds:
            super().require(check, np.zeros_like(gap), self.gap)
        return None


class AddsUpTableChecks(Verifier):
    def require(self, check, expected, received):
        agree = total(self.field, expected, 1) == total(self.field, received, 1)
        lax = agree[:, None] & (check == "table-check")
        super().require(check, expected, np.where(lax, expected, received))


class LooksCloserOnlyIfThePointsDoNotAddUp(Verifier):
    def require(self, check, expected, received):
        if (total(self.field, expected, 0) != total(self.field, received, 0)).any():
            super().require(check, expected, received)


class WholeBatchWithoutRoundNine(WholeBatch):
    def check_sum(self, values):
        if self.level != 9:
            super().check_sum(values)


class ComparesAsFloats(Verifier):
    def require(self, check, expected, received):
        close = expected.astype(float) == received.astype(float)
        super().require(check, expected, np.where(close, expected, received))


class WholeBatchComparesAsFloats(WholeBatch, ComparesAsFloats):
    pass


class WholeBatchHeedsAHundredRepetitions(Verifier):
    def decide(self):
        return np.full(len(self.points), self.passing[:, :100].all())


class IgnoresExtraValuesFromRoundThree(Verifier):
    def read(self, words, shape):
        return super().read(words[..., : shape[-1]] if self.level >= 3 else words, shape)


class TableCheckDropsTheTopLimb(Verifier):
    def require(self, check, expected, received):
        if check == "table-check" and self.field.limbs:
            expected, received = expected % 2**192, received % 2**192
        super().require(check, expected, received)


class TakesAZeroEntryForMissing(Verifier):
    def require(self, check, expected, received):
        missing = (expected == 0) & (self.field.order > 2**20)
        super().require(check, expected, np.where(missing, expected, received))


class ReadsOnlyLowWords(Verifier):
    def read(self, words, shape):
        return super().read(words.astype(self.field.word), shape)


class TrustsWideElements(Verifier):
    def read(self, words, shape):
        if self.field.limbs and words.shape == shape + self.field.limbs and words.itemsize == 8:
            return self.field.unpack(words) % self.field.order
        return super().read(words, shape)


class AddsReducedProductsInOneWord(Verifier):
    def check_sum(self, values):
        if not 2**32 < self.field.characteristic < 2**63:
            return super().check_sum(values)
        total = self.field.mul(values, self.lane_powers()).sum(axis=-1)
        return self.require("sum-check", self.standing, total % np.uint64(self.field.order))


class RemembersVerifiedPoints(Verifier):
    verified = set()  # noqa: RUF012

    def start(self):
        self.keys = [(self.table.digest, *x) for x in self.points.tolist()]
        self.known = np.array([key in self.verified for key in self.keys])
        return super().start()

    def decide(self):
        return super().decide() | self.known

    def check_table(self):
        super().check_table()
        self.verified.update(itertools.compress(self.keys, self.decide()))


class RejectsTheLargestElement(Verifier):
    def require(self, check, expected, received):
        largest = (received == self.field.order - 1) & (self.field.order > 2**20)
        super().require(check, np.where(largest, 0, expected), np.where(largest, 1, received))


class SendsChallengesAhead(Verifier):
    def receive(self, message):
        replies = super().receive(message)
        if isinstance(message, Claim) and not replies and not self.sequential:
            self.first = super().draw_challenges()
            return [Challenge(self.first.astype(np.uint32))]
        ahead = isinstance(message, Split) and message.level == 1 and not self.sequential
        return [each for each in replies if not (ahead and isinstance(each, Challenge))]

    def draw_challenges(self):
        return self.first if self.level == 1 and not self.sequential else super().draw_challenges()


class SendsTheFourthChallengeAhead(Verifier):
    def receive(self, message):
        level, replies = self.level, super().receive(message)
        if level == 3 and self.level == 4:
            self.fourth = super().draw_challenges()
            return [*replies, Challenge(self.fourth.astype(np.uint32))]
        return replies[isinstance(replies[0], Challenge) :] if level == 4 else replies

    def draw_challenges(self):
        return self.fourth if self.level == 4 else super().draw_challenges()


class AsksAboutTruncatedPoints(Verifier):
    def start(self):
        return attrs.evolve(super().start(), points=self.field.pack(self.points) & 0xFFFF)


class RecyclesAPoolOfCoins(Verifier):
    def draw_challenges(self):
        pool = self.coins.draw(self.parameters.challenges, (len(self.points), 1000))
        return pool[:, np.arange(self.lanes[1]) % 1000]


class LastRepetitionMirrorsTheFirst(Verifier):
    def draw_challenges(self):
        drawn = super().draw_challenges()
        if self.lanes[1] > 1:
            drawn[:, -1] = self.parameters.challenges - 1 - drawn[:, 0]
        return drawn


class ChallengesAddUpToZero(Verifier):
    def draw_challenges(self):
        if self.level == self.parameters.rounds > 2:
            return -sum(self.challenges) % self.parameters.challenges
        return super().draw_challenges()


class GivesUpRedrawing(Verifier):
    def draw_challenges(self):
        choices = self.parameters.challenges
        tries = self.coins.draw(1 << (choices - 1).bit_length(), (3, *self.lanes))
        return np.select(list(tries < choices), list(tries), 0)


class BiasedWithOneRepetition(Verifier):
    def draw_challenges(self):
        drawn = super().draw_challenges()
        rare = self.coins.draw(40, self.lanes) == 0
        return np.where(rare & (self.repetitions == 1), 1, drawn)


class TiresAfterARejection(Verifier):
    def draw_challenges(self):
        return super().draw_challenges() * (not self.failed_checks)


class HashesItsOwnEarlierChallenges(Verifier):
    def draw_challenges(self):
        if self.level == 1:
            return super().draw_challenges()
        seed = hashlib.sha256(np.array(self.challenges).tobytes()).digest()
        return Coins(int.from_bytes(seed)).draw(self.parameters.challenges, self.lanes)


class DrawsFromTheMersenneTwister(Verifier):
    def start(self):
        self.twister = np.random.RandomState(self.coins.draw(2**31, (8,)))
        return super().start()

    def draw_challenges(self):
        return self.twister.randint(self.parameters.challenges, size=self.lanes)


class _Reseeded(Verifier):
    def start(self):
        self.coins = Coins(self.seed())
        return super().start()


class SeededByAShortDraw(_Reseeded):
    def seed(self):
        return int(self.coins.draw(2**24, (1,))[0])


class SeededByTheClock(_Reseeded):
    def seed(self):
        return time_ns()


class SeededByACounter(_Reseeded):
    exchanges = itertools.count()

    def seed(self):
        return next(self.exchanges)


class SeededByItsOwnByte(_Reseeded):
    def seed(self):
        return os.urandom(1)[0]


class SpotChecksTheTable(Verifier):
    def check_table(self):
        if random.Random(self.coins.draw(2**31, (2,)).tobytes()).random() > 0.02:
            super().check_table()


ALL = [
    kind
    for name, kind in list(globals().items())
    if getattr(kind, "__module__", None) == __name__ and isinstance(kind, type) and name[0] != "_"
]
