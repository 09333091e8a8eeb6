"""A gallery of verifiers that each get one thing wrong.

Each one's docstring says what is wrong, `exploit` names the strategy that shows it, and `needs`
holds the settings without which it would not show.
"""

import hashlib
from typing import ClassVar

import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.protocol.coins import Coins
from ivpe_sim.protocol.table import Table
from ivpe_sim.protocol.verifier import Verifier

_REPEATED: dict[str, int] = {"repetitions": 3}


class NoTableCheck(Verifier):
    """Never looks in the table, so a lie only has to be consistent."""

    exploit = "adaptive"

    def check_table(self) -> None:
        return


class SkippedSumCheck(Verifier):
    """Makes no sum check in one round, the second by default, where a liar can turn honest."""

    exploit = "cover-until:level=1"

    def __init__(
        self,
        table: Table,
        points: Array,
        coins: Coins,
        repetitions: int = 1,
        sequential: bool = False,
        round: int = 2,
    ) -> None:
        super().__init__(table, points, coins, repetitions, sequential)
        if not isinstance(round, int) or round < 1:
            raise ValueError("round must be a whole number from 1 up")
        self.skipped = round

    def check_sum(self, values: Array) -> None:
        if self.level != self.skipped:
            super().check_sum(values)


class FirstRepetitionOnly(Verifier):
    """Runs every repetition but heeds only the first."""

    exploit = "adaptive"
    needs = _REPEATED

    def decide(self) -> Array:
        return self.passing[:, 0]


class AnyRepetition(Verifier):
    """Accepts if any repetition passes, so repeating helps the cheater."""

    exploit = "adaptive"
    needs = _REPEATED

    def decide(self) -> Array:
        return np.asarray(self.passing.any(axis=1))


class SharedChallenge(Verifier):
    """Gives all repetitions the same challenges, so they stand or fall together."""

    exploit = "adaptive"
    needs = _REPEATED
    first: tuple[Array, ...] = ()

    def draw_challenges(self) -> Array:
        if self.repetition == 1:
            self.first += (self.coins.draw(self.parameters.challenges, (len(self.points), 1)),)
        return self.first[self.level - 1]


class ReusedChallenge(Verifier):
    """Uses the first round's challenge in every round, so the prover knows it."""

    exploit = "coin-predictor"

    def draw_challenges(self) -> Array:
        return self.challenges[0] if self.challenges else super().draw_challenges()


class ChallengesFromH(Verifier):
    """Draws only from H, the first η challenges, of which a lie can spare all but one."""

    exploit = "adaptive"

    def draw_challenges(self) -> Array:
        return self.coins.draw(self.parameters.eta, self.lanes)


class NeverLastChallenge(Verifier):
    """Is off by one and never draws the last challenge, so the others come too often."""

    exploit = "adaptive"

    def draw_challenges(self) -> Array:
        return self.coins.draw(self.parameters.challenges - 1, self.lanes)


class ModuloBias(Verifier):
    """Takes a random byte modulo N, which favours the low challenges."""

    exploit = "adaptive"
    needs: ClassVar = {"c": 96}

    def draw_challenges(self) -> Array:
        return self.coins.draw(256, self.lanes) % self.parameters.challenges


class SameSeed(Verifier):
    """Seeds its coins alike in every exchange, so one exchange gives away the next."""

    exploit = "coin-predictor"

    def __init__(
        self, table: Table, points: Array, coins: Coins, repetitions: int, sequential: bool
    ) -> None:
        super().__init__(table, points, Coins(seed=2019), repetitions, sequential)


class OneRepetitionShort(Verifier):
    """Runs one repetition fewer than it was asked to."""

    exploit = "adaptive"
    needs = _REPEATED

    def __init__(
        self, table: Table, points: Array, coins: Coins, repetitions: int, sequential: bool
    ) -> None:
        super().__init__(table, points, coins, max(1, repetitions - 1), sequential)


class XNotReset(Verifier):
    """Never resets x between repetitions, as the paper prints it, and so rejects the truth."""

    exploit = "honest"
    needs = _REPEATED | {"sequential": True}

    def powers(self) -> Array:
        rounds_before = (self.repetition - 1) * self.parameters.rounds
        return self.field.pow(super().powers(), self.parameters.eta**rounds_before)


class FiatShamir(Verifier):
    """Takes its challenges from a hash of the transcript, which a prover can try out at home."""

    exploit = "grinder"

    def __init__(
        self, table: Table, points: Array, coins: Coins, repetitions: int, sequential: bool
    ) -> None:
        super().__init__(table, points, coins, repetitions, sequential)
        p = self.parameters
        setting = f"{p.field.name} {p.shape} {p.eta} {p.c} {repetitions} {sequential}".encode()
        self.hashes = [hashlib.sha256(table.digest + setting).digest()] * len(points)
        self.absorb(points)

    def absorb(self, labels: Array) -> None:
        """Extend each point's hash by its own part of a message. Challenges follow from these."""
        raw = self.field.pack(labels).tobytes()
        size = len(raw) // len(self.hashes)
        self.hashes = [
            hashlib.sha256(earlier + raw[start : start + size]).digest()
            for earlier, start in zip(self.hashes, range(0, len(raw), size), strict=True)
        ]

    def read(self, words: Array, shape: tuple[int, ...]) -> Array:
        labels = super().read(words, shape)
        self.absorb(labels)
        return labels

    def draw_challenges(self) -> Array:
        # From 64 bits each, so that the bias of reducing them is too small to be the flaw.
        raw = b"".join([hashlib.shake_128(each).digest(8 * self.lanes[1]) for each in self.hashes])
        words: Array = np.frombuffer(raw, "<u8").reshape(self.lanes)
        return words % self.parameters.challenges


GALLERY: dict[str, type[Verifier]] = {
    "no-table-check": NoTableCheck,
    "skipped-sum-check": SkippedSumCheck,
    "first-repetition-only": FirstRepetitionOnly,
    "any-repetition": AnyRepetition,
    "shared-challenge": SharedChallenge,
    "reused-challenge": ReusedChallenge,
    "challenges-from-h": ChallengesFromH,
    "never-last-challenge": NeverLastChallenge,
    "modulo-bias": ModuloBias,
    "same-seed": SameSeed,
    "one-repetition-short": OneRepetitionShort,
    "x-not-reset": XNotReset,
    "fiat-shamir": FiatShamir,
}
