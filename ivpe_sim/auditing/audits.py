"""The audit: running its steps until one finds a flaw, and reporting what they came to."""

import contextlib
import shlex
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from ivpe_sim.algebra.polynomials import SparsePolynomial
from ivpe_sim.auditing.exchanges.benches import Bench
from ivpe_sim.auditing.exchanges.cases import DEFAULT_CASES, random_cases
from ivpe_sim.auditing.exchanges.programs import ProgramSubject
from ivpe_sim.auditing.exchanges.subjects import ClassSubject, Subject
from ivpe_sim.auditing.exchanges.transcripts import Attack
from ivpe_sim.auditing.rates import RATE_SETTINGS, sensitivity
from ivpe_sim.auditing.results import Audit, Finding
from ivpe_sim.auditing.schedule import Schedule
from ivpe_sim.auditing.session import OutOfTime, Session, WeakCoins, WrongVerdict
from ivpe_sim.auditing.settings import AuditSettings
from ivpe_sim.auditing.shrinking import shrink
from ivpe_sim.formatting import plural
from ivpe_sim.inputs.options import Progress
from ivpe_sim.net.drivers import refuse_inside_trio
from ivpe_sim.plugins.loading import verifier_of

SECONDS_FOR_A_PROGRAM = 70.0
"""After this long, with the default number of cases, no further exchange is started."""


def audit(settings: AuditSettings, progress: Progress = lambda share: None) -> Audit:
    refuse_inside_trio()
    own = settings.own_case()
    with _subject(settings) as subject:
        session = Session(subject, settings.seed)
        cases = random_cases(settings.seed, settings.cases)
        schedule = Schedule(session, own, cases, settings.adversaries)
        whole = _whole_audit(subject, settings)
        findings = []
        try:
            _run(session, schedule, max(1, settings.cases / DEFAULT_CASES), progress)
        except WrongVerdict as caught:
            findings.append(_counterexample(session, caught, whole))
        except WeakCoins as weak:
            findings.append(Finding(weak.adversary, weak.problem, whole, str(weak.case)))
    if not findings and schedule.broken_strategies:
        raise schedule.broken_strategies[0]
    trials = schedule.rate_trials
    if findings and not subject.is_costly:  # What the tests of rates would have caught.
        trials = {setting: setting.trials for setting in RATE_SETTINGS}
    least = {
        setting: sensitivity(subject, setting.bound, count) for setting, count in trials.items()
    }
    return Audit(
        verifier=subject.label,
        seed=settings.seed,
        checks=len(session.played),
        trials=session.points,
        findings=tuple(findings),
        sensitivity={a.purpose: (a.bound, rate) for a, rate in least.items() if rate < 1},
        exchanges=session.exchanges,
        covered=tuple(_covered(session)),
        not_covered=(*session.notes, *_beyond_reach(session)),
        unsupported=tuple(f"{case}, {case.coefficients.value} f" for case in session.unsupported),
    )


@contextlib.contextmanager
def _subject(settings: AuditSettings) -> Iterator[Subject]:
    if settings.command is None:
        yield ClassSubject(verifier_of(settings.verifier))
    else:
        with tempfile.TemporaryDirectory(prefix="ivpe-audit-") as folder:
            yield ProgramSubject(settings.command, Path(folder))


def _run(session: Session, schedule: Schedule, length: float, progress: Progress) -> None:
    """`length` is that of this audit against the default one."""
    began, essential = time.monotonic(), list(schedule.essential())
    planned = len(essential) + len(list(schedule.optional()))
    for done, step in enumerate(essential):
        progress(done / planned)
        step()
    if session.subject.is_costly:
        session.deadline = began + SECONDS_FOR_A_PROGRAM * length
    optional = list(schedule.optional())
    for done, step in enumerate(optional):
        progress((len(essential) + done) / (len(essential) + len(optional)))
        try:
            step()
        except OutOfTime:
            session.note(
                f"Time ran out for {len(optional) - done} of the {len(optional)} optional steps, "
                "which repeat the attacks in more settings and measure rates. A program that "
                "starts faster gets more of them."
            )
            return


def _whole_audit(subject: Subject, settings: AuditSettings) -> str:
    own, words = settings.own_case(), ["--seed", str(settings.seed)]
    words += ["--cases", str(settings.cases)] * (settings.cases != DEFAULT_CASES)
    words += [word for each in settings.adversaries for word in ("--adversary", each.label)]
    return shlex.join(["ivpe", "audit", *subject.flags, *words, *(own.flags if own else [])])


def _counterexample(session: Session, caught: WrongVerdict, command: str) -> Finding:
    small = shrink(session, caught)
    case, violation = small.shown.case, small.shown.violation
    if small.stands_alone:
        words = [*session.subject.flags, "--seed", str(session.seed), "--cases", "0", *case.flags]
        command = shlex.join(["ivpe", "audit", *words])
    adversary = small.shown.trial.adversary
    setting = _described(small.shown.trial.bench)
    return Finding(
        adversary, violation.problem, command, setting, violation.details, small.confirmed
    )


def _described(bench: Bench) -> str:
    """The setting, and the kind of polynomial if it is a special one."""
    if bench.setup.f.is_zero:
        return f"{bench.case}, with f = 0"
    is_sparse = isinstance(bench.setup.f, SparsePolynomial)
    return f"{bench.case}, with a sparse f" if is_sparse else str(bench.case)


def _covered(session: Session) -> Iterator[str]:
    counts = dict.fromkeys(Attack, 0)
    for (_, attack), exchanges in session.played.items():
        counts[attack] += exchanges
    # Where one false point condemns the batch, lies that are told together hide one another.
    telling = {Attack.ALONE} if session.rejects_whole_batches else {Attack.ALONE, Attack.TOGETHER}
    cases = {case for case, attack in session.played if attack in telling}
    if cases:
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
    yield f"Malformed messages, in {plural(counts[Attack.MALFORMED], 'exchange')}."
    yield (
        f"Honest provers, in {plural(counts[Attack.HONEST], 'exchange')}, with "
        f"{plural(session.challenges_tested, 'challenge')} tested for bias, dependence and repeats."
    )
    if counts[Attack.STRATEGY] and not session.needs_single_lies:
        yield f"Cheaters' rates of success, in {plural(counts[Attack.STRATEGY], 'exchange')}."
    if session.games_solved:
        yield (
            "The best cheater against this very verifier, found by solving the game, in "
            f"{plural(session.games_solved, 'tiny setting')}."
        )
    if session.rejects_whole_batches:
        yield (
            "The verifier rejects honest points along with a false one. That is sound, but it "
            "leaves room for only one lie in an exchange, so far fewer were tried."
        )


def _beyond_reach(session: Session) -> Iterator[str]:
    if session.needs_single_lies:
        yield "Cheaters' rates of success, which need many lies in one exchange."
    yield "A flaw that needs a larger setting, or one particular value that we did not send."
    yield (
        "A bias as slight as that of 32 random bits modulo N, or a generator that only a study of "
        "its code would break."
    )
    if session.subject.is_costly:
        yield (
            "Coins that are seeded by a fine clock, a process id or more than a few random bits; "
            "and whether the program insists on the finer rules of CBOR."
        )
