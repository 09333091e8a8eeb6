"""The interface for cheating provers. What a subclass leaves alone is played honestly."""

import copy
import itertools
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, ClassVar, Literal

import attrs

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.algebra.polynomials import Polynomial
from ivpe_sim.errors import quoted
from ivpe_sim.protocol.messages import Claim, Message, Split
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.turns import ArrayTurn, Turn


@attrs.frozen
class HangUp:
    """In place of a message: close the link."""


Outgoing = Message | bytes | HangUp
ExpectedVerdict = Literal["accept", "reject"]


class _Hooks:
    """The methods that `Strategy` and `ArrayStrategy` have in common."""

    def predicted(
        self, parameters: Parameters, f: Polynomial, x: tuple[int, ...]
    ) -> Fraction | None:
        """Say how often the real verifier accepts one repetition, or return None if unknown.

        Raise ValueError to refuse to play in this setting.

        Args:
            parameters: The field, the polynomial's shape, η and c.
            f: The polynomial.
            x: The query point, with a coordinate for each variable.
        """
        return None

    def rehearse_with(self, rehearsal: Any) -> None:
        """Receive, before each exchange, the means to try messages on copies of its verifier.

        Raise ValueError to refuse to play against this verifier.

        Args:
            rehearsal: An `ivpe_sim.Rehearsal`. Keep it to use in `claim` and `split`.
        """

    def substitute(self, f: Polynomial) -> Polynomial:
        """Return the polynomial whose values the turns present as true.

        Args:
            f: The polynomial that the verifier's table was built from.
        """
        return f

    def transmit(self, message: Claim | Split, parameters: Parameters) -> Sequence[Outgoing]:
        """Return what goes on the wire: any messages, raw bytes, `HangUp()` or nothing.

        Args:
            message: The message that the prover is about to send.
            parameters: The field, the polynomial's shape, η and c.
        """
        return [message]


class Strategy(_Hooks):
    """A prover in plain integers, for one repetition of one point.

    Each point gets a new instance, which is copied for each repetition after `claim`, so
    attributes are safe for state. In a prime field any integer will do; it is reduced.

    Attributes:
        expected_verdict: "accept" or "reject" if a correct verifier must always give this
            strategy that verdict. A subclass that changes the play does not inherit it.
    """

    expected_verdict: ClassVar[ExpectedVerdict | None] = "accept"

    def claim(self, turn: Turn) -> int:
        """Return the claimed f(x).

        Args:
            turn: The point and its true value.
        """
        return turn.true_claim

    def split(self, turn: Turn) -> Sequence[int]:
        """Return this round's η values.

        Args:
            turn: The standing claim, the true values and the challenges so far.
        """
        return turn.true_values


class ArrayStrategy(_Hooks):
    """A prover on arrays. One instance plays all the exchanges of a block of trials.

    Attributes:
        expected_verdict: "accept" or "reject" if a correct verifier must always give this
            strategy that verdict. A subclass that changes the play does not inherit it.
    """

    expected_verdict: ClassVar[ExpectedVerdict | None] = "accept"

    def claim(self, turn: ArrayTurn) -> Array:
        """Return the claimed f(x), by point.

        Args:
            turn: The points and their true values.
        """
        return turn.true_claim

    def split(self, turn: ArrayTurn) -> Array:
        """Return this round's values, by point, repetition and s.

        Args:
            turn: The standing claims, the true values and the challenges so far.
        """
        return turn.true_values

    def notice(self, turn: ArrayTurn, challenges: Array) -> None:
        """Learn a round's challenges, the last round's included.

        Args:
            turn: The turn that the verifier has answered.
            challenges: Its answer, by point and repetition.
        """


class PerLaneAdapter(ArrayStrategy):
    """Plays a plain `Strategy` in every lane of the arrays."""

    def __init__(self, make: Callable[[], Strategy]) -> None:
        self._make = make
        self._prototype = make()
        self._rehearsal: Any = None
        self._claimants: list[Strategy] = []
        self._players: list[Strategy] = []

    def predicted(
        self, parameters: Parameters, f: Polynomial, x: tuple[int, ...]
    ) -> Fraction | None:
        return self._prototype.predicted(parameters, f, x)

    def rehearse_with(self, rehearsal: Any) -> None:
        self._prototype.rehearse_with(rehearsal)
        self._rehearsal = rehearsal

    def substitute(self, f: Polynomial) -> Polynomial:
        return self._prototype.substitute(f)

    def transmit(self, message: Claim | Split, parameters: Parameters) -> Sequence[Outgoing]:
        return self._prototype.transmit(message, parameters)

    def claim(self, turn: ArrayTurn) -> Array:
        parameters, randomness = turn.parameters, turn._randomness
        points, truths = map(tuple, turn.x.tolist()), turn.claim.tolist()
        self._claimants = [self._make() for _ in truths]
        if self._rehearsal:
            for player in self._claimants:
                player.rehearse_with(self._rehearsal)
        claims = [
            player.claim(Turn(parameters, 0, 1, x, x[0], truth, truth, [], (), randomness))
            for player, x, truth in zip(self._claimants, points, truths, strict=True)
        ]
        return turn.field.array(claims)

    def split(self, turn: ArrayTurn) -> Array:
        eta, (points, width) = turn.parameters.eta, turn.group.shape
        if turn.level == 1:
            self._players = self._claimants
            if turn.repetitions > 1:
                self._players = [copy.deepcopy(p) for p in self._claimants for _ in range(width)]
        values: list[int] = []
        for player, view in zip(self._players, _plain_turns(turn), strict=True):
            answer = player.split(view)
            if not hasattr(answer, "__len__") or len(answer) != eta:
                wanted = f"a list of η = {eta} values"
                raise ValueError(f"split must return {wanted}, not {quoted(answer)}")
            values.extend(answer)
        return turn.field.array(values).reshape(points, width, eta)


def _plain_turns(turn: ArrayTurn) -> Iterator[Turn]:
    """Each lane's turn in plain integers, one point after another."""
    p, level, rng, width = turn.parameters, turn.level, turn._randomness, turn.group.shape[1]
    past = [challenges.ravel().tolist() for challenges in turn.challenges]
    lanes = zip(
        itertools.cycle(range(turn.repetition, turn.repetition + width)),
        zip(*turn.x.repeat(width, axis=0).T.tolist(), strict=True),
        turn.point.ravel().tolist(),
        turn.claim.ravel().tolist(),
        turn.true_claim.ravel().tolist(),
        turn.true_values.reshape(-1, p.eta).tolist(),
        zip(*past, strict=True) if past else itertools.repeat(()),
        strict=False,
    )
    for repetition, x, y, claim, true_claim, truth, b in lanes:
        yield Turn(p, level, repetition, x, y, claim, true_claim, list(truth), b, rng, truth)


def name_of(strategy: ArrayStrategy) -> str:
    return type(strategy._prototype if isinstance(strategy, PerLaneAdapter) else strategy).__name__
