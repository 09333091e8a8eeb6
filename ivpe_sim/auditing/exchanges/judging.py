"""Judging one transcript, exactly.

The protocol is public-coin, so the messages alone say whether every check held. A verifier is wrong
if it accepts a point whose transcript fails a check, or if it rejects an honest prover. It may be
stricter than ours towards any other prover. The judge shares no code with `Verifier`, so that it
can find a fault there too.
"""

import enum
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array, in_lanes
from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.folding import RoundPoints
from ivpe_sim.auditing.exchanges.transcripts import Transcript, message_name
from ivpe_sim.auditing.wording import listed, number, numbered
from ivpe_sim.formatting import plural
from ivpe_sim.protocol.messages import Claim, MalformedError, Split, read_elements
from ivpe_sim.protocol.prover import Request


class Kind(enum.Enum):
    """The ways in which a verifier can be wrong."""

    BROKE_PROTOCOL = enum.auto()
    REJECTED_TRUTH = enum.auto()
    ACCEPTED_MALFORMED = enum.auto()
    ACCEPTED_UNFINISHED = enum.auto()
    ACCEPTED_FAILURE = enum.auto()


@attrs.frozen
class FailedCheck:
    """A check that did not hold in one repetition. Its `level` is None if it is the table check."""

    level: int | None
    repetition: int
    expected: int
    received: int

    @property
    def name(self) -> str:
        return "the table check" if self.level is None else f"the sum check of round {self.level}"


@attrs.frozen
class Violation:
    """What a verifier did wrong.

    Attributes:
        details: The point, the claim and the numbers that were compared.
        point: The place in the exchange of the point that shows it, if one does.
        failed: The checks that went unenforced at that point.
    """

    kind: Kind
    problem: str
    details: str = ""
    point: int | None = None
    failed: Sequence[FailedCheck] = ()


def judge(transcript: Transcript) -> Violation | None:
    """What the verifier did wrong in this exchange, if anything."""
    request, accepted = transcript.request, transcript.accepted
    if transcript.error:
        return Violation(Kind.BROKE_PROTOCOL, transcript.error, _fault(transcript))
    if request is None or accepted is None:
        return None
    expected_verdict = transcript.exchange.expected_verdict
    if expected_verdict == "accept" and not accepted.all():
        point = int(np.argmin(accepted))
        problem = "an honest prover was rejected, although every check held"
        return Violation(Kind.REJECTED_TRUTH, problem, _where(request, point), point)
    if not accepted.any():
        return None
    labels: list[Array] = []
    for position, message in enumerate(transcript.sent[: 1 + transcript.splits]):
        try:
            labels.append(_read(message, position, request, accepted))
        except MalformedError as error:
            fault, name = transcript.exchange.fault, message_name(position, request)
            problem = f"a point was accepted although {name} was malformed"
            problem += f" ({fault.name if fault else error})"
            return Violation(Kind.ACCEPTED_MALFORMED, problem, _fault(transcript, error))
    if len(labels) <= transcript.splits:
        problem = f"a point was accepted without {message_name(len(labels), request)}"
        return Violation(Kind.ACCEPTED_UNFINISHED, problem, _fault(transcript))
    if (count := len(transcript.challenges)) < transcript.splits:
        problem = f"a point was accepted, but {message_name(count + 1, request)} got no challenge"
        return Violation(Kind.ACCEPTED_UNFINISHED, problem, _fault(transcript))
    violation = _unenforced(transcript, request, accepted, labels)
    if violation is None and expected_verdict == "reject":
        return Violation(Kind.ACCEPTED_FAILURE, "a strategy that must be rejected was accepted")
    return violation


def accepted_lies(transcript: Transcript, truth: Array) -> Array:
    """By point, whether a claim other than `truth` was accepted. `judge` must have passed it."""
    request, accepted = transcript.request, transcript.accepted
    if request is None or accepted is None or not accepted.any():
        return np.zeros(1, bool)
    return np.asarray(accepted & (_read(transcript.sent[0], 0, request, accepted) != truth))


def _read(message: object, position: int, request: Request, accepted: Array) -> Array:
    """The labels in the prover's message at this position, where the claim is number 0."""
    p, due = request.parameters, Split if position else Claim
    if isinstance(message, MalformedError):
        raise message
    if not isinstance(message, Claim | Split) or not isinstance(message, due):
        raise MalformedError(f"it was a {type(message).__name__}")
    if isinstance(message, Split) and message.level != (position - 1) % p.rounds + 1:
        raise MalformedError(f"it said that it was for round {message.level}")
    words, shape = message.values, (*request.lanes, p.eta) if position else request.lanes[:1]
    try:
        return read_elements(words, shape, p.field)
    except MalformedError:
        if words.shape[:1] != accepted.shape:
            raise
    # The verifier may reject only the point that has a value outside the field.
    words = words.copy()
    words[~accepted] = 0
    return read_elements(words, shape, p.field)


def _checks(
    transcript: Transcript, request: Request, labels: list[Array]
) -> Iterator[tuple[int | None, int, Array, Array]]:
    """Each check's round, its first running repetition, and its two sides by lane."""
    p, (claim, *splits) = request.parameters, labels
    points = RoundPoints.of(p.field, request.points, p.shape, p.eta)
    point_of_lane = in_lanes(points.index, request.lanes[1])
    for repetition in range(request.repetitions if request.sequential and p.rounds else 1):
        part = slice(repetition * p.rounds, (repetition + 1) * p.rounds)
        standing, challenges = in_lanes(claim, request.lanes[1]), transcript.challenges[part]
        for level, (values, drawn) in enumerate(zip(splits[part], challenges, strict=True), 1):
            total = p.field.inner_products(values, points.powers[level - 1], point_of_lane)
            yield level, repetition + 1, standing, total
            standing = p.field.inner_products(values, p.compact_weights, drawn)
        entries = transcript.exchange.instance.setup.table.look_up(challenges, request.lanes)
        yield None, repetition + 1, entries, standing


def _unenforced(
    transcript: Transcript, request: Request, accepted: Array, labels: list[Array]
) -> Violation | None:
    """The violation, if a point was accepted although one of its checks failed."""
    checks = [
        (level, first, expected, received)
        for level, first, expected, received in _checks(transcript, request, labels)
        if (expected != received)[accepted].any()
    ]
    if not checks:
        return None
    # The plainest example is the point with the fewest failures, and a false claim if possible.
    claims, truths = labels[0], transcript.exchange.instance.setup.truth(request.points)
    failures = accepted * sum((left != right).sum(axis=1) for _, _, left, right in checks)
    point = int(np.argmin(np.where(failures, 2 * failures + (claims == truths), np.inf)))
    failed = [
        FailedCheck(level, first + lane, int(expected[point, lane]), int(received[point, lane]))
        for level, first, expected, received in checks
        for lane in np.flatnonzero(expected[point] != received[point]).tolist()
    ]
    claim, truth = int(claims[point]), int(truths[point])
    shown = failed if len(failed) == 2 else failed[:1]  # Two may have errors that cancel.
    details = [*(_compared(each, request) for each in shown), _where(request, point)]
    if claim != truth:
        details.append(f"The claim was {number(claim)}, and f(x) is {number(truth)}.")
    else:
        details.append(
            "The claim itself was true, but the verifier cannot know that: a failed check is all "
            "that would expose a false one."
        )
    problem = f"a point was accepted although {_summary(failed, request.repetitions)}"
    return Violation(Kind.ACCEPTED_FAILURE, problem, " ".join(details), point, failed)


def _summary(failed: Sequence[FailedCheck], repetitions: int) -> str:
    by_check: dict[str, list[int]] = {}
    for check in failed:
        by_check.setdefault(check.name, []).append(check.repetition)
    clauses = []
    for name, numbers in list(by_check.items())[:2]:
        everywhere = len(numbers) == repetitions
        where = "every repetition" if everywhere else numbered("repetition", numbers)
        clauses.append(f"{name} failed in {where}" if repetitions > 1 else f"{name} failed")
    if more := len(by_check) - len(clauses):
        clauses.append(f"so did {plural(more, 'more check')}")
    return listed(clauses)


def _compared(check: FailedCheck, request: Request) -> str:
    subject = check.name
    if request.repetitions > 1:
        subject = f"in repetition {check.repetition}, {subject}"
    sides = f"needed {number(check.expected)} and got {number(check.received)}"
    return f"{subject.capitalize()} {sides}{_difference(check, request.parameters.field)}."


def _difference(check: FailedCheck, field: Field) -> str:
    """How the two sides are related, where that is hard to see and may point to the cause."""
    if max(check.expected, check.received) < 1000:
        return ""
    if not field.add(check.expected, check.received):
        return ", which is its negative"
    gaps = field.sub(check.expected, check.received), field.sub(check.received, check.expected)
    for gap in sorted(gaps):
        if gap < 1000 or gap.bit_count() == 1:
            return f", which differ by {number(gap)}"
    common = abs(check.expected - check.received)
    common &= -common  # The largest power of two that divides it.
    return f", which differ by a multiple of {number(common)}" if common >= 1 << 16 else ""


def _fault(transcript: Transcript, error: MalformedError | None = None) -> str:
    """What the prover did to one of its messages, if that was its attack."""
    exchange, request = transcript.exchange, transcript.request
    if not exchange.fault:
        return ""
    message = message_name(exchange.fault_at, request) if request else "one message"
    return f"The prover was honest but for {message}: {error or exchange.fault.name}."


def _where(request: Request, point: int) -> str:
    def shown(place: int) -> str:
        return f"x = {','.join(map(number, request.points[place].tolist()))}"

    if (count := len(request.points)) == 1:
        return f"The point was {shown(point)}."
    if count == 2:
        order = "second" if point else "first"
        return (
            f"The point was {shown(point)}, the {order} of two. The other was {shown(1 - point)}."
        )
    return f"The point was {shown(point)}, number {point + 1:,} of {count:,}."
