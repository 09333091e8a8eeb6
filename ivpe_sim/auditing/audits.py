"""The audit: running its steps until one finds a flaw, and reporting what they came to."""

import contextlib
import time
from collections.abc import Iterator

from ivpe_sim.auditing.exchanges.cases import DEFAULT_CASES, Case, random_cases
from ivpe_sim.auditing.exchanges.transcripts import Attack
from ivpe_sim.auditing.rates import POWER, RATE_SETTINGS, sensitivity
from ivpe_sim.auditing.results import Audit, Finding
from ivpe_sim.auditing.schedule import Schedule
from ivpe_sim.auditing.session import OutOfTime, Session, StatisticalFlaw, WrongVerdict
from ivpe_sim.auditing.settings import AuditSettings
from ivpe_sim.auditing.shrinking import shrink
from ivpe_sim.auditing.targets.classes import ClassTarget
from ivpe_sim.auditing.targets.programs import join_command
from ivpe_sim.auditing.targets.stdio import StdioTarget
from ivpe_sim.auditing.targets.target import Target
from ivpe_sim.auditing.targets.tcp import TcpTarget
from ivpe_sim.formatting import plural
from ivpe_sim.inputs.options import Progress
from ivpe_sim.plugins.loading import verifier_of

SECONDS_OVER_TCP = 70.0
"""After this long, with the default number of cases, no optional step starts another program."""


def audit(settings: AuditSettings, progress: Progress = lambda share: None) -> Audit:
    own, findings, shortfall = settings.own_case(), [], ""
    with contextlib.closing(_target(settings)) as target:
        session = Session(target, settings.seed)
        cases = random_cases(settings.seed, settings.cases)
        schedule = Schedule(session, own, cases, settings.adversaries)
        whole = _command(target, settings, own)
        try:
            shortfall = _run(session, schedule, max(1, settings.cases / DEFAULT_CASES), progress)
        except WrongVerdict as caught:
            findings.append(_finding(session, caught, whole))
        except StatisticalFlaw as flaw:
            findings.append(Finding(flaw.adversary, flaw.problem, whole, str(flaw.case)))
    if not findings and schedule.broken_strategies:
        raise schedule.broken_strategies[0]
    covered, not_covered = tuple(_covered(session)), (*session.notes, *_never_covered(session))
    if findings and isinstance(target, ClassTarget):
        # The audit ended early, so we give what the tests of rates would have caught.
        for setting in RATE_SETTINGS:
            bound = setting.case.tight_bound
            session.rates[setting.purpose] = bound, sensitivity(bound, setting.trials)
    return Audit(
        verifier=target.label,
        seed=settings.seed,
        checks=len(session.played),
        trials=session.points,
        findings=tuple(findings),
        sensitivity=session.rates,
        exchanges=session.exchanges,
        covered=covered,
        not_covered=not_covered,
        unsupported=tuple(f"{case}, {case.coefficients.value} f" for case in session.unsupported),
        shortfall=shortfall,
    )


def _target(settings: AuditSettings) -> Target:
    if settings.command is None:
        return ClassTarget(verifier_of(settings.verifier))
    return StdioTarget(settings.command) if settings.stdio else TcpTarget(settings.command)


def _run(session: Session, schedule: Schedule, length: float, progress: Progress) -> str:
    """Run the steps, and say if any were left out. `length` is relative to the default audit."""
    began, essential = time.monotonic(), list(schedule.essential())
    steps = [*essential, *schedule.optional()]
    for done, step in enumerate(steps):
        if done == len(essential) and session.target.is_slow:
            session.deadline = began + SECONDS_OVER_TCP * length
        progress(done / len(steps))
        try:
            step()
        except OutOfTime:
            left = f"{len(steps) - done} of the {len(steps)} steps"
            session.note(
                f"Time ran out for {left}, which repeat the attacks in more settings and measure "
                "rates. With --stdio, no step is left out."
            )
            return f"Passed only in part: {left} were left out for lack of time."
    return ""


def _command(target: Target, settings: AuditSettings, own: Case | None) -> str:
    words = ["--seed", str(settings.seed)]
    if settings.cases != DEFAULT_CASES:
        words += ["--cases", str(settings.cases)]
    words += [word for each in settings.adversaries for word in ("--adversary", each.label)]
    return join_command(["ivpe", "audit", *target.flags, *words, *(own.flags if own else [])])


def _finding(session: Session, caught: WrongVerdict, command: str) -> Finding:
    small = shrink(session, caught)
    exchange = small.shown.exchange
    if small.stands_alone:
        words = ["--seed", str(session.seed), "--cases", "0", *small.shown.case.flags]
        command = join_command(["ivpe", "audit", *session.target.flags, *words])
    setting = str(exchange.instance)
    return Finding(exchange.name, small.problem, command, setting, small.details, small.confirmed)


def _covered(session: Session) -> Iterator[str]:
    # If one false point gets the whole batch rejected, lies that are told together hide each other.
    counted = {Attack.ALONE} if session.rejects_whole_batches else {Attack.ALONE, Attack.TOGETHER}
    if cases := {case for case, attack in session.played if attack in counted}:
        settings = [case.parameters for case in cases]
        fields = sorted({p.field for p in settings}, key=lambda field: field.order)
        yield (
            f"Tampered transcripts, judged exactly, in {plural(len(cases), 'setting')}: "
            f"{plural(len(fields), 'field')} of up to {fields[-1].order.bit_length()} bits, "
            f"and up to {plural(max(p.rounds for p in settings), 'round')}, "
            f"{plural(max(case.repetitions for case in cases), 'repetition')}, "
            f"{plural(max(len(p.shape) for p in settings), 'variable')}, "
            f"η = {max(p.eta for p in settings)} "
            f"and {plural(max(p.challenges for p in settings), 'challenge')}."
        )
    malformed = sum(n for (_, attack), n in session.played.items() if attack is Attack.MALFORMED)
    yield f"Malformed messages, in {plural(malformed, 'exchange')}."
    yield (
        f"Honest provers, with {plural(session.challenges_tested, 'challenge')} tested for bias, "
        "dependence and repeats."
    )
    if excesses := sorted(least - bound for bound, least in session.rates.values()):
        yield (
            f"Cheaters' rates of success, in {plural(len(excesses), 'setting')}. In each, an "
            f"excess of {excesses[-1]:.2g} over the bound is caught {POWER:.0%} of the time."
        )
    if session.games_solved:
        yield (
            "The best cheater against this very verifier, found by solving the game, in "
            f"{plural(session.games_solved, 'tiny setting')}."
        )
    if session.rejects_whole_batches:
        yield (
            "The verifier rejects honest points along with a false one. That is sound, but it "
            "leaves room for only one lie in an exchange, so fewer were tried."
        )


def _never_covered(session: Session) -> Iterator[str]:
    if not session.rates:
        yield "Cheaters' rates of success."
    yield "A flaw that needs a larger setting, or one particular value that we did not send."
    yield "A very slight bias, or a generator that only a study of its code would break."
    if isinstance(session.target, StdioTarget):
        yield "A generator that is seeded with a constant or the clock when the program starts."
    if isinstance(session.target, TcpTarget):
        yield (
            "Coins that are seeded by a fine clock, a process id or more than a few random bits; "
            "and whether the program insists on the finer rules of CBOR."
        )
