"""Algorithm 2: the verifier."""

from fractions import Fraction

import numpy as np

from ivpe_sim.algebra.arrays import Array, Index, in_lanes, largest, to_labels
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
    read_compact,
    read_elements,
)
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.rejections import MALFORMED, SUM_CHECK, TABLE_CHECK, FailedCheck, Rejection
from ivpe_sim.protocol.table import Table


class Verifier:
    """Checks claimed values of f at `points`, message in and messages out.

    A lane is one repetition of one point. Arrays are by point and running repetition: all the
    repetitions side by side, or one at a time in sequence. To try another verifier, override the
    steps from `read` to `decide`. Keywords after `sequential` become its options.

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
        self.repetition = 1
        self.level = 0
        self.challenges: list[Array] = []
        self.claim: Array | None = None
        self.standing = np.zeros(self.lanes, self.field.dtype)
        self.passing = np.ones((len(points), repetitions), bool, order="F")
        self.observe: Observer | None = None
        self.failed_checks: list[FailedCheck] = []

        self._alive = np.ones(len(points), bool)
        self._all_rejected = self._finished = False
        self._rounds = RoundPoints.of(self.field, points, parameters.shape, parameters.eta)
        self._point_of_lane = in_lanes(self._rounds.index, self.lanes[1])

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
                if not isinstance(message, Claim):
                    raise MalformedError(f"expected a Claim, received a {type(message).__name__}")
                return self._claimed(message)
            if not isinstance(message, Split):
                raise MalformedError(f"expected a Split, received a {type(message).__name__}")
            if message.level != self.level:
                raise MalformedError("the Split is for another round")
            return self._round(message)
        except MalformedError as error:
            return self.reject_malformed(str(error))

    def reject_malformed(self, detail: str) -> list[Message]:
        """Reject every point for good, because the prover broke the protocol.

        Args:
            detail: What was wrong with its message.
        """
        where = Rejection(MALFORMED, self.level, self.repetition, detail=detail)
        self._reject(np.zeros_like(self._alive), where)
        return [self._verdict()]

    def rejection(self, point: int) -> Rejection | None:
        """Return the first reason that a point was rejected, or None.

        Args:
            point: Its index in `points`.
        """
        return next((c.rejection(point) for c in self.failed_checks if c.points[point]), None)

    def _claimed(self, message: Claim) -> list[Message]:
        self.claim = self.read(message.values, self.lanes[:1])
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
        values = self._read_split(message.values, (*self.lanes, self.parameters.eta))
        if self.observe:
            self.observe(RoundStarted(self.level, self.repetition, self.standing, values))

        self.check_sum(values)
        if self._all_rejected:
            return [self._verdict()]

        challenges = self._checked(self.draw_challenges())
        self.challenges.append(challenges)
        weights = self.parameters.compact_weights
        self.standing = to_labels(self.field.inner_products(values, weights, challenges))
        if self.observe:
            self.observe(ChallengesDrawn(challenges, self.standing))
        reply = Challenge(challenges.astype(self.parameters.challenge_word))

        if self.level < self.parameters.rounds:
            self.level += 1
            return [reply]
        self.check_table()
        if self.sequential and self.repetition < self.repetitions and not self._all_rejected:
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
        return self._rounds.powers[self.level - 1]

    def lane_powers(self) -> Array:
        """y^s for this round, by point, repetition and s, like the values of a Split."""
        return self.powers().take(self._point_of_lane, axis=0)

    def check_sum(self, values: Array) -> None:
        """Σ y^s·v_s must be the standing claim.

        Args:
            values: The prover's values, by point, repetition and s.
        """
        total = self.field.inner_products(values, self.powers(), self._point_of_lane)
        self.require(SUM_CHECK, self.standing, to_labels(total))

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
        if 0 in agree.tobytes():  # Quicker than `all`, for few lanes and for many.
            self.passing[:, self.repetition - 1 :][:, : self.lanes[1]] &= agree
            where = Rejection(check, self.level, self.repetition)
            self._reject(self.decide(), where, (expected, received))

    def decide(self) -> Array:
        """A point stands while all its repetitions pass."""
        return np.asarray(self.passing.all(axis=1))

    def _reject(
        self, standing: Array, where: Rejection, compared: tuple[Array, Array] | None = None
    ) -> None:
        fallen = self._alive & ~standing
        if fallen.any():
            self.failed_checks.append(FailedCheck(where, fallen, compared))
            self._alive = self._alive & standing
            self._all_rejected = not self._alive.any()

    def _read_split(self, words: Array, shape: tuple[int, ...]) -> Array:
        """In a wide field labels are slow to make, so we make them only if someone may look."""
        if self.field.limbs and type(self) is Verifier and not self.observe:
            return read_compact(words, shape, self.field)
        return self.read(words, shape)

    def _checked(self, challenges: Array) -> Array:
        """The kernels index by challenge unchecked, so an override's slip must stop here."""
        challenges = np.asarray(challenges, Index)
        if challenges.shape != self.lanes:
            challenges = np.broadcast_to(challenges, self.lanes)
        if largest(challenges.view(np.uint32)) >= self.parameters.challenges:
            raise ValueError("draw_challenges gave a challenge outside 0 to N − 1")
        return challenges

    def _verdict(self) -> Verdict:
        self._finished = True
        return Verdict(self._alive.astype(np.uint8))
