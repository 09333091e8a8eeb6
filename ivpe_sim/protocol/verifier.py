"""Algorithm 2: the verifier.

The paper's f̂^(b_1…b_ℓ) is called the *standing claim* here, and its η parts f̂^(b_1…b_ℓ, s) are the
values v_s. The paper raises x to the power η after each round. We call that changing point y, and
start it again from x in each repetition, without which an honest prover would be rejected.
"""

from fractions import Fraction

import numpy as np

from ivpe_sim.algebra.arrays import Array, Index, in_lanes
from ivpe_sim.algebra.folding import RoundPoints
from ivpe_sim.protocol.coins import Coins
from ivpe_sim.protocol.events import ChallengesDrawn, CheckMade, Observer, RoundStarted
from ivpe_sim.protocol.messages import (
    Challenge,
    Claim,
    MalformedError,
    Message,
    Query,
    Split,
    Verdict,
    expect,
    read_elements,
)
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.rejections import MALFORMED, SUM_CHECK, TABLE_CHECK, FailedCheck, Rejection
from ivpe_sim.protocol.table import Table


class Verifier:
    """Checks claimed values of f at `points`. It does no input or output: see `receive`.

    One exchange tests many points, each in m repetitions. A *lane* is one repetition of one point,
    and arrays hold a value for each running lane, by point and repetition. All the repetitions
    run side by side, or else one at a time. So read each array as the paper's single value.

    To try another verifier, override the steps from `read` to `decide`, and `soundness_bound`.
    Any keywords that its `__init__` takes after `sequential` become its options.

    Args:
        table: All that the verifier knows of f.
        points: The query points, as labels by point and variable.
        coins: The source of the challenges.
        repetitions: m, how many times each claim is tested.
        sequential: Whether the repetitions run one after another, and not side by side.
    """

    def __init__(
        self,
        table: Table,
        points: Array,
        coins: Coins,
        repetitions: int = 1,
        sequential: bool = False,
    ) -> None:
        self.table = table
        self.parameters = parameters = table.parameters
        self.field = parameters.field
        self.points = points
        self.coins = coins
        self.repetitions = repetitions
        self.sequential = sequential
        parameters.check_batch(len(points), repetitions, sequential)

        self.lanes = len(points), 1 if sequential else repetitions
        """The shape of an array with a value for each running lane."""
        self.repetition = 1
        """The first running repetition, counted from 1."""
        self.level = 0
        """ℓ, the round, counted from 1."""
        self.claim: Array | None = None
        """The prover's f(x) for each point, once it has come."""
        self.standing = np.zeros(self.lanes, self.field.dtype)
        """The claim that this round's values must add up to."""
        self.challenges: list[Array] = []
        """b_1, b_2, … for the rounds so far."""
        self.passing = np.ones((len(points), repetitions), bool)
        """For each point and repetition, whether all its checks have held."""
        self.failed_checks: list[FailedCheck] = []
        self.observe: Observer | None = None

        self._alive = np.ones(len(points), bool)
        """For each point, whether it has not been rejected yet."""
        self._finished = False
        self._round_points = RoundPoints.of(self.field, points, parameters.shape, parameters.eta)
        self._point_of_lane = in_lanes(self._round_points.index, self.lanes[1])
        """Each lane's row of `powers`. Equal points share one row."""

    @classmethod
    def soundness_bound(cls, parameters: Parameters, repetitions: int) -> Fraction:
        """Return the most often that this verifier claims to accept a false value: p*^m.

        A variant overrides this to state its own bound, which verdicts and `--bits` then use.
        An override that takes the verifier's options as keywords is given them.

        Args:
            parameters: What the table was built for.
            repetitions: m, how many times each claim is tested.
        """
        return parameters.tight_bound**repetitions

    def start(self) -> Query:
        """The message that opens the exchange."""
        return Query(
            field=self.field.name,
            shape=self.parameters.shape,
            digest=self.table.digest,
            eta=self.parameters.eta,
            challenges=self.parameters.challenges,
            repetitions=self.repetitions,
            sequential=self.sequential,
            points=self.field.pack(self.points),
        )

    def receive(self, message: Message) -> list[Message]:
        """Return the replies to a message. The last of all is the Verdict.

        Args:
            message: The prover's next message, which may be anything.
        """
        try:
            if self._finished:
                raise MalformedError("the exchange is over")
            if self.claim is None:
                return self._receive_claim(expect(Claim, message))
            split = expect(Split, message)
            if split.level != self.level:
                raise MalformedError("the Split is for another round")
            return self._round(split)
        except MalformedError as error:
            return self.reject_malformed(str(error))

    def reject_malformed(self, detail: str) -> list[Message]:
        """Reject every point for good, because the prover broke the protocol.

        Args:
            detail: What was wrong with its message.
        """
        where = Rejection(MALFORMED, self.level, self.repetition, detail=detail)
        self._reject(self._alive, where)
        return [self._verdict()]

    def rejection(self, point: int) -> Rejection | None:
        """Return the first reason that a point was rejected, or None.

        Args:
            point: Its index in `points`.
        """
        return next((c.rejection(point) for c in self.failed_checks if c.points[point]), None)

    def _receive_claim(self, message: Claim) -> list[Message]:
        self.claim = self.read(message.values, (len(self.points),))
        self._begin_repetition()
        if self.parameters.rounds:
            return []
        # A constant has no rounds and no coins, so all repetitions are the same look-up.
        self.level = 0
        self.check_table()
        return [self._verdict()]

    def _begin_repetition(self) -> None:
        assert self.claim is not None
        self.standing = in_lanes(self.claim, self.lanes[1])
        self.challenges = []
        self.level = 1

    def _round(self, message: Split) -> list[Message]:
        """One round of Algorithm 2, and after the last of them the look-up."""
        values = self.read(message.values, (*self.lanes, self.parameters.eta))
        if self.observe:
            self.observe(RoundStarted(self.level, self.repetition, self.standing, values))

        self.check_sum(values)
        if not self._alive.any():
            return [self._verdict()]

        b = self._checked_challenges(self.draw_challenges())
        self.challenges.append(b)
        self.standing = self.parameters.interpolate(values, b)  # Σ Z_s(α_b)·v_s
        if self.observe:
            self.observe(ChallengesDrawn(b, self.standing))
        reply = Challenge(b.astype(self.parameters.challenge_word))

        if self.level < self.parameters.rounds:
            self.level += 1
            return [reply]
        self.check_table()
        if self.sequential and self.repetition < self.repetitions and self._alive.any():
            self.repetition += 1
            self._begin_repetition()
            return [reply]
        return [reply, self._verdict()]

    def read(self, words: Array, shape: tuple[int, ...]) -> Array:
        """Return the prover's values as labels, after checking their shape and range.

        Args:
            words: The array of a Claim or a Split, as it came.
            shape: The shape that the labels must have.
        """
        return read_elements(words, shape, self.field)

    def powers(self) -> Array:
        """y^s for this round, a row for each distinct point."""
        return self._round_points.powers[self.level - 1]

    def lane_powers(self) -> Array:
        """y^s for this round, by point, repetition and s, like the values of a Split."""
        return self.powers().take(self._point_of_lane, axis=0)

    def check_sum(self, values: Array) -> None:
        """Σ y^s·v_s must be the standing claim.

        Args:
            values: The prover's values, by point, repetition and s.
        """
        total = self.field.inner_products(values, self.powers(), self._point_of_lane)
        self.require(SUM_CHECK, self.standing, total)

    def draw_challenges(self) -> Array:
        """A fresh uniform b for every point and repetition."""
        return self.coins.draw(self.parameters.challenges, self.lanes)

    def check_table(self) -> None:
        """The last standing claim must be h(b_1, …, b_r)."""
        self.require(TABLE_CHECK, self.table.look_up(self.challenges, self.lanes), self.standing)

    def require(self, check: str, expected: Array, received: Array) -> None:
        """Fail each running repetition whose two values differ.

        Args:
            check: The reason to give for a rejection: "sum-check" or "table-check".
            expected: The right values, by point and repetition.
            received: What the prover's messages came to.
        """
        if self.observe:
            self.observe(CheckMade(check, expected, received))
        agree = expected == received
        if not agree.all():
            first = self.repetition - 1
            self.passing[:, first : first + self.lanes[1]] &= agree
            where = Rejection(check, self.level, self.repetition)
            self._reject(~self.decide(), where, (expected, received))

    def decide(self) -> Array:
        """For each point, whether it may still be accepted: all its repetitions must pass."""
        return np.asarray(self.passing.all(axis=1))

    def _reject(
        self, points: Array, where: Rejection, compared: tuple[Array, Array] | None = None
    ) -> None:
        """Reject the flagged points for good. Each keeps the first reason that it was given."""
        newly = points & self._alive
        if newly.any():
            self.failed_checks.append(FailedCheck(where, newly, compared))
            self._alive = self._alive & ~newly

    def _checked_challenges(self, challenges: Array) -> Array:
        """A subclass may draw one challenge for several lanes, but none outside the table."""
        challenges = np.asarray(challenges, Index)
        if challenges.min() < 0 or challenges.max() >= self.parameters.challenges:
            raise ValueError("draw_challenges gave a challenge outside 0 to N − 1")
        if challenges.shape == self.lanes:
            return challenges
        return np.broadcast_to(challenges, self.lanes)

    def _verdict(self) -> Verdict:
        self._finished = True
        return Verdict(self._alive.astype(np.uint8))
