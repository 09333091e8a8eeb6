"""The exchanges in which true, tampered and malformed messages are put to a verifier.

Each attack takes the session and an instance. Most verifiers get hundreds of lies in one exchange,
one at each point. One that takes few points, or rejects them all together, gets its lies singly.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np

from ivpe_sim.auditing.exchanges.instances import Instance, Point, boundaries
from ivpe_sim.auditing.exchanges.judging import Kind, Violation
from ivpe_sim.auditing.exchanges.malformed import Fault
from ivpe_sim.auditing.exchanges.tampering import Lie, LiePlanner
from ivpe_sim.auditing.exchanges.transcripts import Attack, Exchange, honest, tampered
from ivpe_sim.auditing.session import Session, WrongVerdict

Position = tuple[int | None, int]
"""The round of a sum check or None for the table check, and a repetition, both counted from 1."""

# These sizes are tuned to catch the flaws of tests/auditing on every seed, in a few seconds.
_BATCH_VALUES = 1 << 19
"""About how many values an exchange of many lies sends."""
_SINGLES_VALUES = 1 << 16
"""About how many values' worth of time those lies get, if each needs an exchange of its own."""
_FEWEST_LIES, _MOST_LIES = 200, 1500
_CHECKS_ALONE = 12
"""The most checks of a random case that each get an exchange to themselves."""
_LONGEST_SWEEP = 600
"""The most exchanges that `each_check` spends on repetitions."""


def only_honest(session: Session, instance: Instance) -> None:
    """An honest prover at each of the instance's points, or at as many as are affordable."""
    points, size = instance.field.array(instance.points), instance.points_for(_BATCH_VALUES)
    most = 1 if session.target.is_slow else instance.exchanges_for(_SINGLES_VALUES // 4)
    starts = range(0, len(points), size)[:most]
    session.play_all(honest(instance, points[start : start + size]) for start in starts)


def wait_for_early_challenge(session: Session, instance: Instance) -> None:
    """An honest prover at one point, which gives each challenge time to come too early."""
    session.play_all([attrs.evolve(honest(instance, instance.repeated(1)), hesitates=True)])


def first_lies(session: Session, instance: Instance) -> None:
    """The attack that every case gets.

    That is one exchange of many lies if the verifier allows it. Otherwise we fail the last round
    and the table check in the last repetition, which a loop that stops too soon would miss.
    """
    if not session.needs_single_lies:
        batched_lies(session, instance)
    if session.needs_single_lies:  # `batched_lies` may have just found that out.
        only_honest(session, instance)
        session.play_all(single_lies(instance, _last_checks(instance), 3))


def batched_lies(
    session: Session, instance: Instance, at: Sequence[Point] = (), points: int = 0
) -> None:
    """One exchange with a different lie at nearly every point.

    The other points are honest, which shows completeness too. If one of them is rejected, an
    exchange with no lies tells whether the verifier is incomplete or only rejects whole batches.

    Args:
        at: The points to choose from, if not all of the instance's.
        points: The lies are repeated until there are at least this many.
    """
    rng = instance.rng("together", at)
    checks = instance.case.repetitions * instance.parameters.rounds
    count = _FEWEST_LIES // 2 if at else min(_FEWEST_LIES + 4 * checks, _MOST_LIES)
    count = min(count, instance.points_for(_BATCH_VALUES))
    lies = [Lie(x) for x in (at or instance.points)[: count // 4]]
    lies += LiePlanner(instance, rng, at).assorted(count - len(lies))
    rng.shuffle(lies)
    xs = instance.repeated(max(points, count), [lie.x for lie in lies])
    for transcript in session.play([Exchange(instance, Attack.TOGETHER, xs, lies)]):
        # The plans go by place in the query, whose points the verifier may have rearranged.
        accepted, is_honest = transcript.accepted, [lie.is_honest for lie in lies]
        if accepted is None or not accepted[np.resize(is_honest, len(accepted))].all():
            session.play_all([honest(instance, xs)])
            if session.target.is_real:
                problem = "an honest point was rejected along with a false one"
                raise WrongVerdict(transcript, Violation(Kind.REJECTED_TRUTH, problem))
            session.rejects_whole_batches = True


def with_most_points(session: Session, instance: Instance) -> None:
    """Lies in an exchange that has as many points as the verifier takes."""
    batched_lies(session, instance, points=instance.most_points)
    if session.needs_single_lies:
        session.play_all(single_lies(instance, _last_checks(instance), instance.most_points))


def at_one_point(session: Session, instance: Instance) -> None:
    """Lies in exchanges whose points are all equal, since a verifier may treat those as one."""
    zero = (0,) * len(instance.parameters.shape)
    for x in dict.fromkeys([zero, instance.rng("one point").choice(instance.points)]):
        batched_lies(session, instance, [x])


def in_other_word_sizes(session: Session, instance: Instance) -> None:
    """Lies in words of another size than ours, as the wire allows, which may overflow."""
    count = min(instance.points_for(_BATCH_VALUES // 8), _FEWEST_LIES)
    lies = LiePlanner(instance, instance.rng("words")).assorted(count)
    exchange = tampered(instance, lies, Attack.TOGETHER)
    session.play_all([attrs.evolve(exchange, other_words=not instance.field.limbs)])


def single_lies(
    instance: Instance, positions: Iterable[Position], points: int = 1
) -> Iterator[Exchange]:
    """For each position, an exchange in which only that check fails, and only at the last point.

    A position that lies beyond the instance's rounds or repetitions is moved to the last of them.
    """
    x = instance.points[0]
    planner = LiePlanner(instance, instance.rng("single"), [x])
    others = [Lie(x)] * (min(points, instance.points_for(_BATCH_VALUES)) - 1)
    for level, repetition in positions:
        lane = min(repetition, instance.case.repetitions) - 1
        yield tampered(instance, [*others, planner.in_lanes(planner.check_at(level), lane)])


def _last_checks(instance: Instance) -> list[Position]:
    return [(level, instance.case.repetitions) for level in (None, instance.parameters.rounds)]


def each_check(session: Session, instance: Instance) -> None:
    """An exchange for the sum check of each round, and for the checks of each repetition."""
    rng, m = instance.rng("each check"), instance.case.repetitions
    levels = range(1, instance.parameters.rounds + 1)
    swept = [None] if session.target.is_slow or m <= len(levels) else [None, *levels]
    sweep = itertools.islice(itertools.product(swept, range(m, 0, -1)), _LONGEST_SWEEP)
    session.play_all(single_lies(instance, [*((k, rng.randint(1, m)) for k in levels), *sweep]))


def each_amount(session: Session, instance: Instance) -> None:
    """The first and the last check, each failed by every amount that a comparison may not see."""
    planner = LiePlanner(instance, instance.rng("each amount"))
    session.play_all(
        tampered(instance, [planner.everywhere(check, amount=amount)])
        for amount in boundaries(instance.field)
        for check in {1, planner.check_at(None)}
    )


def one_by_one(session: Session, instance: Instance, values: int = _SINGLES_VALUES) -> None:
    """The lies of `batched_lies`, each in an exchange of its own, at about the cost of `values`."""
    count = instance.exchanges_for(values)
    lies = LiePlanner(instance, instance.rng("one by one")).assorted(count)
    session.play_all(tampered(instance, [lie]) for lie in lies)


def isolated_lies(session: Session, instance: Instance, most: int | None = None) -> None:
    """Exchanges with one lie or one cancelling pair, which no other failure can mask."""
    room = instance.points_for(_BATCH_VALUES)
    sweep = _CHECKS_ALONE if session.needs_single_lies or instance.case.is_short else 2
    planner, rng = LiePlanner(instance, instance.rng("alone")), instance.rng("other points")
    *sum_checks, table_check = range(1, instance.parameters.rounds + 2)
    checks = [table_check, *rng.sample(sum_checks, min(len(sum_checks), sweep))]
    count = max(2, _CHECKS_ALONE // max(3, instance.case.splits))
    if session.needs_single_lies and session.target.is_slow:
        count *= 4  # Such a target gets neither `batched_lies` nor `one_by_one`.

    def among_honest(lie: Lie) -> list[Lie]:
        others = min(rng.choice([0, 0, 1, 2]), room - 1)
        lies = [Lie(rng.choice([lie.x, *instance.points])) for _ in range(others)]
        lies.insert(rng.randint(0, len(lies)), lie)
        return lies

    kinds: list[Iterable[list[Lie]]] = [
        # Every check is failed here, and at every check the errors of the whole exchange cancel.
        [[lie for check in checks for lie in planner.mirrored(check)]],
        ([planner.everywhere(check)] for check in checks),
        (among_honest(planner.in_lanes(check, planner.lane())) for check in checks),
        (among_honest(planner.cancelling(planner.check())) for _ in range(count)),
        (planner.mirrored(planner.check()) for _ in range(count // 2)),
        (among_honest(planner.any()) for _ in range(count)),
    ]
    in_turn = filter(None, itertools.chain.from_iterable(itertools.zip_longest(*kinds)))
    session.play_all(tampered(instance, lies[:room]) for lies in itertools.islice(in_turn, most))


def malformed(session: Session, instance: Instance, faults: Sequence[Fault] = ()) -> None:
    """Each fault in the claim, and in the first, the middle and the last split."""
    last = instance.case.splits
    session.play_all(
        _with_fault(instance, fault, position)
        for fault in faults or session.target.faults(instance.field)
        for position in sorted({0, min(1, last), (last + 1) // 2, last})
    )


def each_fault_once(session: Session, instance: Instance, faults: Sequence[Fault] = ()) -> None:
    """Each fault in the last split, and the common ones in the claim and the first split too."""
    faults = faults or session.target.faults(instance.field)
    chosen = [(fault, position) for fault in faults if fault.is_common for position in (0, 1)]
    chosen += [(fault, instance.case.splits) for fault in faults]
    session.play_all(_with_fault(instance, *each) for each in chosen)


def some_faults(session: Session, instance: Instance) -> None:
    """A few random faults, each in a random message."""
    rng, last = instance.rng("malformed"), instance.case.splits
    faults = rng.choices(session.target.faults(instance.field), k=4)
    session.play_all(
        _with_fault(instance, fault, rng.choice([0, last, rng.randint(0, last)]))
        for fault in faults
    )


def _with_fault(instance: Instance, fault: Fault, position: int) -> Exchange:
    points = instance.repeated(min(3, instance.points_for(_BATCH_VALUES)))
    return Exchange(instance, Attack.MALFORMED, points, fault=fault, fault_at=position)
