"""The prover's side of Algorithm 2.

It mirrors the verifier. An `Evaluator` works out the true values of each round, and the strategy
decides what to send in their place. The honest strategy sends them as they are.
"""

from fractions import Fraction

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array, Index, in_lanes
from ivpe_sim.algebra.evaluators import Evaluator, Paths, evaluator
from ivpe_sim.algebra.folding import RoundPoints
from ivpe_sim.algebra.polynomials import Polynomial
from ivpe_sim.errors import InputError, quoted
from ivpe_sim.protocol.coins import StrategyRandomness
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
    read_numbers,
)
from ivpe_sim.protocol.parameters import Parameters, check_eta
from ivpe_sim.protocol.plugin_errors import STRATEGY, as_plugin_error
from ivpe_sim.protocol.strategy import ArrayStrategy, Outgoing, name_of
from ivpe_sim.protocol.turns import ArrayTurn

MAX_SET_UP_BYTES = 1 << 30
"""The most memory that the prover spends on folds of f to make its proofs faster."""


@attrs.frozen(eq=False)
class Request:
    """A Query that is well formed, within the limits, and about the prover's polynomial."""

    parameters: Parameters
    points: Array
    repetitions: int
    sequential: bool

    @classmethod
    def of(cls, message: Message, f: Polynomial, known: Parameters | None = None) -> "Request":
        """Check a query, or raise an InputError that tells the verifier why it is refused.

        If it asks for the `known` parameters, that very object is used, with its cached weights.
        """
        query = expect(Query, message)
        if query.field != f.field.name:
            raise InputError(f"it works in another field, GF({f.field}), not {quoted(query.field)}")
        if query.shape != f.shape or query.digest != f.digest:
            raise InputError("it holds another polynomial than the one the table was built from")
        check_eta(query.eta)
        parameters = Parameters(f.field, f.shape, query.eta, Fraction(query.challenges, query.eta))
        if known is not None and parameters == known:
            parameters = known
        count = len(query.points)
        parameters.check_batch(count, query.repetitions, query.sequential)
        points = read_elements(query.points, (count, len(f.shape)), f.field)
        return cls(parameters, points, query.repetitions, query.sequential)

    @property
    def lanes(self) -> tuple[int, int]:
        """The number of points, and of the repetitions that run at once."""
        return len(self.points), 1 if self.sequential else self.repetitions


class Prover:
    """Answers one request. Like the verifier, it does no input or output, and works on lanes.

    Args:
        request: What the verifier asked for.
        evaluator: The polynomial, after `set_up`.
        strategy: What to make of the true values.
        randomness: The strategy's own random stream.
    """

    def __init__(
        self,
        request: Request,
        evaluator: Evaluator,
        strategy: ArrayStrategy,
        randomness: StrategyRandomness,
    ) -> None:
        self.request = request
        self.parameters = request.parameters
        self.field = request.parameters.field
        self.evaluator = evaluator
        self.strategy = strategy
        self.randomness = randomness

        self.repetition = 1
        self.finished = False
        self._turn: ArrayTurn | None = None
        """The round that is waiting for its challenge."""
        self._in_strategy = as_plugin_error(STRATEGY, name_of(strategy))
        """Inside this, an exception is reported as the strategy's fault."""

    def start(self) -> list[Outgoing]:
        """Evaluate f. Return the Claim, and the first Split if there are rounds."""
        parameters, points = self.parameters, self.request.points
        self._round_points = RoundPoints.of(self.field, points, parameters.shape, parameters.eta)
        self._evaluation = self.evaluator.at(self._round_points)
        # A path is a point and the challenges so far. Lanes on one path share their true values.
        self._paths = self._first_paths = Paths.start(self._round_points, self.request.lanes[1])
        true_claim = self._evaluation.values.take(self._round_points.index)

        # The turn for the claim comes before any round, so it has no y and no values.
        blank = np.zeros((self._round_points.distinct, parameters.eta), self.field.dtype)
        with self._in_strategy:
            answer = self.strategy.claim(self._new_turn(0, true_claim, (), blank, blank))
            self._claim = self._checked("claim", answer, true_claim.shape)
        outgoing = self._transmit(Claim(self.field.pack(self._claim)))
        return outgoing + self._begin_repetition() if parameters.rounds else outgoing

    def receive(self, message: Message) -> list[Outgoing]:
        """Return the replies to the verifier's next message."""
        if isinstance(message, Verdict):
            self.finished = True
            return []
        if self._turn is None or not isinstance(message, Challenge):
            raise MalformedError(f"a {type(message).__name__} is out of order")
        turn, self._turn = self._turn, None
        b = read_numbers(message.values, self.request.lanes, self.parameters.challenges)
        b = _read_only(b.astype(Index))
        with self._in_strategy:
            self.strategy.notice(turn, b)

        if turn.level < self.parameters.rounds:
            self._paths = self._paths.after(b, self.parameters.challenges)
            standing = self.parameters.interpolate(self._values, b)
            return self._round(turn.level + 1, standing, (*turn.challenges, b))
        if self.request.sequential and self.repetition < self.request.repetitions:
            self.repetition += 1
            return self._begin_repetition()
        return []

    def _begin_repetition(self) -> list[Outgoing]:
        self._paths = self._first_paths
        return self._round(1, in_lanes(self._claim, self.request.lanes[1]), ())

    def _round(self, level: int, standing: Array, challenges: tuple[Array, ...]) -> list[Outgoing]:
        """Split the standing claim into η values."""
        powers, truth = self._round_points.powers[level - 1], self._evaluation.split(self._paths)
        self._turn = self._new_turn(level, standing, challenges, powers, truth)
        with self._in_strategy:
            answer = self.strategy.split(self._turn)
            values = self._checked("split", answer, (*self.request.lanes, self.parameters.eta))
        self._values = self.field.compact(values)
        return self._transmit(Split(level, self.field.pack(self._values)))

    def _new_turn(
        self,
        level: int,
        standing: Array,
        challenges: tuple[Array, ...],
        powers: Array,
        truth: Array,
    ) -> ArrayTurn:
        return ArrayTurn(
            parameters=self.parameters,
            level=level,
            repetition=self.repetition,
            repetitions=self.request.repetitions,
            x=self.request.points,
            claim=_read_only(standing),
            powers=powers,
            group=_read_only(self._first_paths.of_lane),
            challenges=challenges,
            randomness=self.randomness,
            paths=self._paths,
            truth=truth,
        )

    def _checked(self, method: str, answer: object, shape: tuple[int, ...]) -> Array:
        labels = self.field.array(answer)
        if labels.shape != shape:
            raise ValueError(f"{method} must return values of shape {shape}, not {labels.shape}")
        return labels

    def _transmit(self, message: Claim | Split) -> list[Outgoing]:
        with self._in_strategy:
            return list(self.strategy.transmit(message, self.parameters))


def _read_only(array: Array) -> Array:
    """Protect an array that the prover goes on using from the strategy that is shown it."""
    array.setflags(write=False)
    return array


def set_up_bytes(parameters: Parameters, depth: int) -> int:
    """The size of a dense polynomial's folds by `depth` challenges."""
    entries = parameters.challenges**depth * parameters.eta ** (parameters.rounds - depth)
    return int(entries) * parameters.field.memory


def set_up_depth(parameters: Parameters) -> int:
    """By how many challenges the prover folds f beforehand: r/2, or as many as fit the limit."""
    depth = parameters.rounds // 2
    while depth and set_up_bytes(parameters, depth) > MAX_SET_UP_BYTES:
        depth -= 1
    return depth


def set_up(polynomial: Polynomial, parameters: Parameters) -> Evaluator:
    """The prover's one-time work, which is the upper half of Algorithm 1."""
    return evaluator(polynomial, parameters.weights, set_up_depth(parameters))


def substituted(strategy: ArrayStrategy, f: Polynomial) -> Polynomial:
    """The polynomial that a strategy works from, which is f unless it substitutes another."""
    with as_plugin_error(STRATEGY):
        played = strategy.substitute(f)
        if (played.field, played.shape) != (f.field, f.shape):
            raise ValueError("substitute must keep the field and the shape")
    return played


def true_values(honest: Evaluator, parameters: Parameters, points: Array) -> Array:
    """Evaluate f at each point with no protocol, so that we can tell whether a claim is false."""
    rounds = RoundPoints.of(parameters.field, points, parameters.shape, parameters.eta)
    return honest.at(rounds).values[rounds.index]
