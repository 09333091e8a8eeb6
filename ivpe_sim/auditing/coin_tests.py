"""Tests of the challenges: uniform, independent within a point, fresh, and hard to foretell."""

import itertools
import math
import sys
from collections.abc import Iterator

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.auditing import prediction, sequences
from ivpe_sim.auditing.exchanges.instances import Instance
from ivpe_sim.auditing.exchanges.tampering import Lie, Move
from ivpe_sim.auditing.exchanges.transcripts import Attack, Exchange, Transcript, honest, tampered
from ivpe_sim.auditing.session import EXACT_TEST_ALARM, Session, StatisticalFlaw
from ivpe_sim.auditing.targets.classes import ClassTarget
from ivpe_sim.auditing.targets.target import NoFreshStartError
from ivpe_sim.planning.choosing import DEFAULT_BITS
from ivpe_sim.protocol.coins import Coins, derive

ADVERSARY = "coin-tests"

_LONGEST_BET, _LONGEST_SLOW_BET = 200, 16
"""The most exchanges for a bet, on most targets and on one that starts a program each time."""
_LONGEST_RECURRENCE = 20_000
"""Just over the 19,937 bits of the Mersenne Twister's state."""


def examine_challenges(
    session: Session,
    instance: Instance,
    points: int,
    exchanges: int,
    *,
    recurrences: bool = False,
    beside_a_lie: bool = False,
) -> None:
    """Record an honest prover's challenges, and test them for patterns and repeats.

    Args:
        recurrences: Whether to look for a linear recurrence too, which needs fair bits. So N
            must be a power of 2, or one less than a power far above the sample's size.
        beside_a_lie: Whether a further point, which is not recorded, is rejected at once.
    """
    exchange = honest(instance, instance.repeated(points))
    if beside_a_lie:
        x = instance.points[0]
        lies = [Lie(x, 1, [(slice(None), 0, Move.TRUTH)]), *[Lie(x)] * points]
        # It is named honest, so that the report does not count this setting as tampered with.
        exchange = tampered(instance, lies, Attack.HONEST)
        if len(lies) > instance.most_points:
            return
    transcripts = list(session.play([exchange] * exchanges))
    recorded = [each for each in map(_challenges, transcripts) if each is not None]
    if not recorded:
        return
    sample = np.stack([each for each in recorded if each.shape == recorded[0].shape])
    session.challenges_tested += sample.size
    sequential = any(each.request.sequential for each in transcripts if each.request)
    choices = instance.parameters.challenges
    problem = _foretold(session, exchange, sample, sequential) or _repeats(sample, choices)
    if recurrences and not problem:
        problem = _recurrence(sample, choices)
    if problem:
        raise StatisticalFlaw(instance.case, ADVERSARY, problem)


def _challenges(transcript: Transcript) -> Array | None:
    """Those of the honest points, by round, point and repetition, or None if there are none."""
    request, accepted = transcript.request, transcript.accepted
    first = 1 if transcript.exchange.lies else 0
    if request is None or accepted is None or not transcript.challenges:
        return None
    if len(accepted) <= first or not accepted[first:].all():
        return None
    drawn = np.stack(transcript.challenges)[:, first:]
    if request.sequential:
        return drawn.reshape(request.repetitions, -1, drawn.shape[1]).transpose(1, 2, 0)
    return drawn


def _foretold(session: Session, exchange: Exchange, sample: Array, sequential: bool) -> str | None:
    """Find a predictor in the sample, and then bet on it in fresh exchanges."""
    # Points that share all their challenges would make every chance pattern look significant.
    watched = slice(1 if (sample == sample[:, :, :1]).all() else None)
    choices = exchange.instance.parameters.challenges
    predictor = prediction.best_predictor(sample[:, :, watched], choices, sequential)
    if predictor is None:
        return None
    seen, window = list(sample[:, :, watched]), 1 + predictor.context.exchanges_back

    def gains() -> Iterator[float]:
        for transcript in session.play(itertools.repeat(exchange, most)):
            drawn = _challenges(transcript)
            if drawn is None or drawn.shape != sample.shape[1:]:
                return
            seen.append(drawn[:, watched])
            # A point's challenges are independent, so their odds multiply. Points need not be
            # independent, so the stake is divided among them.
            by_point = predictor.log_odds(np.stack(seen[-window:])).sum(axis=(0, 2))
            yield float(np.logaddexp.reduce(by_point)) - math.log(len(by_point))

    # A pattern that took many exchanges to notice may take a few times as many to confirm.
    most = _LONGEST_SLOW_BET if session.target.is_slow else max(_LONGEST_BET, 4 * len(sample))
    return predictor.explain(np.stack(seen)) if session.wins_bet(gains(), most) else None


def _repeats(sample: Array, choices: int) -> str | None:
    exchanges, _, points, _ = sample.shape
    for order in (0, 2, 1, 3), (0, 2, 3, 1):  # Round by round, and repetition by repetition.
        strings = sample.transpose(order).reshape(exchanges, points, -1)
        if found := sequences.repeated_run(strings, choices, EXACT_TEST_ALARM):
            length, in_one_exchange = found
            where = "for one point of an exchange" if in_one_exchange else "in two exchanges"
            return f"the challenges are not fresh: the same run of {length} came twice, {where}"
    return None


def _recurrence(sample: Array, choices: int) -> str | None:
    """Test the lowest bit and a high bit of one point's challenges."""
    # The shortest recurrence of n fair bits has a length near n/2. It falls short of that by
    # `margin` with chance below 2 / 4^margin.
    margin = math.ceil(-math.log(EXACT_TEST_ALARM / 2, 4))
    stream = sample[0, :, 0].ravel()[: 2 * (_LONGEST_RECURRENCE + margin)]
    for bit in 0, choices.bit_length() - 2:
        length = sequences.linear_complexity((stream >> bit & 1).tolist())
        if length <= len(stream) // 2 - margin:
            return (
                f"the challenges can be foretold: bit {bit} of each is a sum modulo 2 of some of "
                f"the {length:,} before it, as with a shift register or the Mersenne Twister"
            )
    return None


class _MeteredCoins(Coins):
    """Counts the random bits that the verifier takes."""

    bits = 0.0

    def draw(self, bound: int, shape: tuple[int, ...]) -> Array:
        self.bits += math.log2(bound) * math.prod(shape)
        return super().draw(bound, shape)


@attrs.frozen
class _Draws:
    """The challenges of three equal exchanges: with some coins, with others, and with the first.

    Attributes:
        bits: How many random bits the first exchange took from its coins.
        is_restarted: Whether the class was made by its module, and not copied from another process.
    """

    first: bytes
    other: bytes
    again: bytes
    bits: float
    is_restarted: bool

    @classmethod
    def of(cls, target: ClassTarget, exchange: Exchange, seed: int | None) -> "_Draws":
        metered = _MeteredCoins(seed)
        first, other, again = (
            b"".join(each.tobytes() for each in target.play_with(exchange, coins).challenges)
            for coins in (metered, Coins(derive(seed, "other")), Coins(seed))
        )
        if not first:
            raise NoFreshStartError("it drew no challenges")
        kind = target.plugin.kind
        made = getattr(sys.modules.get(kind.__module__), kind.__qualname__, None) is kind
        return cls(first, other, again, metered.bits, made)

    def problem(self, condition: str = "") -> str | None:
        if self.other == self.first:
            return f"are not fresh: {condition}two exchanges had the very same ones"
        if self.again == self.first and self.bits < DEFAULT_BITS:
            return f"all follow from {self.bits:.0f} random bits, which a prover can guess"
        return None


def trace_source(session: Session, instance: Instance) -> None:
    """Find where a class's challenges come from, by holding still all else that could vary.

    A prover can read the clock, start the verifier itself and guess a short seed. So with all of
    those the same, the challenges must still differ.
    """
    target = session.target
    if not isinstance(target, ClassTarget):
        return
    # Two fair exchanges must be all but sure to differ.
    assert instance.parameters.table_entries**instance.case.repetitions * EXACT_TEST_ALARM > 1
    exchange = honest(instance, instance.repeated(1))
    seeds = [derive(session.seed, "source", n) for n in range(3)]
    problem, untested = None, ""
    try:
        here = _Draws.of(target, exchange, seeds[0])
        problem, session.has_own_coins = here.problem(), here.again != here.first
        if session.has_own_coins and not problem:
            one = target.call_afresh(_Draws.of, exchange, seeds[1])
            problem = one.problem("with the clock stopped, ")
            if not one.is_restarted:
                untested = "A seed that is the same at each start: the class cannot be imported"
            elif (
                not problem and target.call_afresh(_Draws.of, exchange, seeds[2]).first == one.first
            ):
                problem = "are not fresh: with the clock stopped, they are the same at each start"
    except NoFreshStartError as error:
        untested = (
            "Coins that are seeded by the clock, or alike at each start: the class could not run "
            f"in a process of its own ({error})"
        )
    if problem:
        raise StatisticalFlaw(instance.case, ADVERSARY, f"the challenges {problem}")
    if untested:
        session.note(f"{untested}. Define it at the top level of a module to have that tested.")
