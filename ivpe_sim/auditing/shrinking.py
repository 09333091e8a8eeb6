"""Making a wrong verdict as small as it can be: its setting, its points, its lie and its history.

What cannot be taken away is what the flaw needs. Luck could pass for a need, so none is reported
unless the counterexample shows the flaw at least half of the time.
"""

import contextlib
import functools
import math
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

import attrs

from ivpe_sim.auditing import attacks, causes
from ivpe_sim.auditing.exchanges.cases import Case, Coefficients
from ivpe_sim.auditing.exchanges.instances import Instance, Point
from ivpe_sim.auditing.exchanges.tampering import Lie, LiePlanner
from ivpe_sim.auditing.exchanges.transcripts import Attack, Exchange, honest, tampered
from ivpe_sim.auditing.schedule import Schedule
from ivpe_sim.auditing.session import OutOfTime, Session, StatisticalFlaw, WrongVerdict
from ivpe_sim.auditing.targets.classes import ClassTarget
from ivpe_sim.auditing.targets.target import NoFreshStartError
from ivpe_sim.auditing.wording import listed

T = TypeVar("T")

_SEARCHES, _REPLAYS = 4, 8
"""How often a simpler case or exchange is tried before we believe that it is harmless."""
_MOST_STEPS = 8
"""Simplifying an exchange takes fewer steps than this, unless luck leads it in a circle."""
_SECONDS_FOR_A_PROGRAM = 30.0
"""How long shrinking may go on. A class has no limit, so that its seed decides its finding."""


@attrs.define
class Counterexample:
    """A wrong verdict, with what is known of its cause.

    Attributes:
        needs: What the flaw was not seen without, in the setting.
        exchange_needs: The same in the points and the lie.
        earlier: The exchanges that must come first, if any must.
        confirmed: Whether the verifier did the same again in a fresh exchange.
        stands_alone: Whether an audit of its case alone finds it.
        is_intermittent: Whether its exchange, played again, mostly does not show it.
    """

    shown: WrongVerdict
    needs: list[str] = attrs.Factory(list)
    exchange_needs: list[str] = attrs.Factory(list)
    earlier: Sequence[Exchange] = ()
    confirmed: bool = False
    stands_alone: bool = False
    is_intermittent: bool = False

    @property
    def problem(self) -> str:
        needs = [*self.needs, *self.exchange_needs]
        if not needs and self.is_intermittent:
            needs = ["now and then"]
        if self.earlier:  # The exchange was simplified without them, so it tells us nothing.
            needs = [causes.need_of_history(self.earlier, self.shown.case), *self.needs]
        needs = [f"only {need}" for need in needs if need]
        problem = self.shown.violation.problem
        return f"seen {listed(needs)}: {problem}" if needs else problem

    @property
    def details(self) -> str:
        story = causes.describe_history(self.earlier, self.shown.exchange) if self.earlier else ""
        return f"{self.shown.violation.details} {story}".strip()


def shrink(session: Session, caught: WrongVerdict) -> Counterexample:
    best = Counterexample(caught, confirmed=caught.transcript.timed_out)
    if caught.transcript.timed_out:  # Each further try would be another long wait.
        return best
    shrinker = _Shrinker(session, caught)
    with contextlib.suppress(OutOfTime, NoFreshStartError):
        if not caught.exchange.adversary:  # A strategy's play cannot be moved to another case.
            shrinker.shrink_case(best)
        histories = [best.shown.earlier, caught.earlier]
        shrinker.shrink_exchange(best)
        if not shrinker.find_history(best, histories):
            # The smaller case showed the flaw only because of what the shrinking itself had left
            # in the verifier. So we go back to the case in which it was first seen.
            original = Counterexample(caught, confirmed=True)
            shrinker.shrink_exchange(original)
            return original if shrinker.find_history(original, histories[1:]) else best
    return best


class _Shrinker:
    """Its methods improve a counterexample in place, so that it is whole whenever time runs out."""

    def __init__(self, session: Session, caught: WrongVerdict) -> None:
        self._session, self._target, self._caught = session, session.target, caught
        self._is_class = isinstance(self._target, ClassTarget)
        self._replays = 2 if self._target.is_slow else _REPLAYS
        # A program draws new coins at each start, so it gets more tries. A class mostly repeats
        # its coins, and takes longer to start.
        self._restarts = 3 if self._is_class else 6
        self._deadline = math.inf if self._is_class else time.monotonic() + _SECONDS_FOR_A_PROGRAM

    def shrink_case(self, best: Counterexample) -> None:
        search = functools.cache(self._search)

        def in_a_simpler_case() -> WrongVerdict | None:
            for _, cases in causes.simpler_cases(best.shown.case):
                for case in cases:
                    if (found := search(case, 0)) and search(case, 1):
                        return found
            return None

        while smaller := in_a_simpler_case():
            best.shown, best.confirmed, best.stands_alone = smaller, True, True
        # The seeds so far chose this case, so only new ones can say how reliable it is.
        case, seeds = best.shown.case, range(2, 2 + _SEARCHES)
        shown = sum(bool(search(case, seed)) for seed in seeds)
        if 2 * shown >= _SEARCHES:
            best.confirmed = best.stands_alone = True
            if shown < _SEARCHES:  # Luck plays a part, so a simpler case gets more chances.
                seeds = range(2, 2 + 4 * _SEARCHES)
            for need, cases in causes.simpler_cases(case):
                if cases and not any(search(cases[0], seed) for seed in seeds):
                    best.needs.append(need)
        if self._is_class:
            # We go on from what the printed command meets first, so that it prints this finding.
            found = self._first_wrong(functools.partial(_audit_alone, case))
            best.stands_alone = found is not None
            best.shown = found if found and found.case == case else best.shown

    def shrink_exchange(self, best: Counterexample) -> None:
        if best.shown.exchange.adversary:
            alone = attrs.evolve(best.shown.exchange, points=best.shown.exchange.points[:1])
            again = self._replay(alone) or self._replay(best.shown.exchange)
            best.shown, best.confirmed = again or best.shown, again is not None
            return
        for _ in range(2):  # Another point may turn out to be the one that shows it.
            self._drop_points(best)
        for _ in range(_MOST_STEPS):
            simpler = (each for _, some in causes.simpler_exchanges(best.shown) for each in some)
            if not (found := next(filter(None, map(self._replay, simpler)), None)):
                break
            best.shown = found
        seeds = range(self._replays, 2 * self._replays)
        shown = sum(bool(self._replay(best.shown.exchange, [seed])) for seed in seeds)
        best.confirmed |= shown > 0
        best.is_intermittent = 2 * shown < self._replays
        if not best.is_intermittent and not found:
            best.exchange_needs = [
                need for need, left in causes.simpler_exchanges(best.shown) if left
            ]

    def find_history(self, best: Counterexample, histories: Sequence[Sequence[Exchange]]) -> bool:
        """Find the fewest earlier exchanges that make a newly started verifier show the flaw."""
        exchange = best.shown.exchange

        def shows(earlier: Sequence[Exchange]) -> bool:
            if time.monotonic() > self._deadline:
                raise OutOfTime
            violation = self._target.judge_afresh([*earlier, exchange])
            return violation is not None and violation.kind is self._caught.violation.kind

        if exchange.adversary or any(shows([]) for _ in range(self._restarts)):
            return True
        instance, x = exchange.instance, exchange.plans()[best.shown.place].x
        plainest = [honest(instance, exchange.points)], [_plain_lie(instance, x, 1)]
        for earlier in *plainest, *histories:
            if earlier and all(shows(earlier) for _ in range(self._restarts)):
                best.earlier, best.confirmed = _fewest(earlier, shows, 1), True
                if any(each.instance.case != best.shown.case for each in best.earlier):
                    # What else it seemed to need may only have set it apart from that setting.
                    best.needs, best.stands_alone = [], False
                return True
        return False

    def _drop_points(self, best: Counterexample) -> None:
        exchange, place = best.shown.exchange, best.shown.place
        plans = exchange.plans()

        def shows(others: Sequence[int]) -> bool:
            fewer = exchange.with_plans([plans[n] for n in sorted([place, *others])])
            # A large exchange is costly, and has many chances to show the flaw in one play.
            found = self._replay(fewer, range(1 if len(others) > 8 else self._replays))
            best.shown = found or best.shown
            return found is not None

        _fewest([n for n in range(len(plans)) if n != place], shows, 0)

    def _replay(self, exchange: Exchange, seeds: Sequence[int] = ()) -> WrongVerdict | None:
        for seed in seeds or range(self._replays):
            if found := self._first_wrong(lambda session: session.play_all([exchange]), 1 + seed):
                return found
        return None

    def _search(self, case: Case, seed: int) -> WrongVerdict | None:
        """Attack another case in the way that found the flaw."""
        like, failed = self._caught.exchange, self._caught.violation.failed

        def attack(session: Session) -> None:
            session.rejects_whole_batches = self._session.rejects_whole_batches
            instance = session.instance(case)
            if failed:  # The plainest ways to fail that check come first.
                level, repetition = failed[0].level, failed[0].repetition
                positions = [(each, repetition) for each in (level, instance.parameters.rounds)]
                x = instance.points[0]
                session.play_all([tampered(instance, [Lie(x)]), _plain_lie(instance, x, level)])
                session.play_all(attacks.single_lies(instance, positions))
            if like.fault:
                if like.fault in session.target.faults(instance.field):
                    attacks.malformed(session, instance, [like.fault])
            elif like.hesitates:
                attacks.wait_for_early_challenge(session, instance)
            elif like.other_words:
                attacks.in_other_word_sizes(session, instance)
            elif like.attack is Attack.HONEST:
                attacks.only_honest(session, instance)
                session.play_all([honest(instance, instance.repeated(len(like.points)))])
            elif like.attack is Attack.ALONE or session.needs_single_lies:
                attacks.isolated_lies(session, instance, 6 if session.target.is_slow else None)
            else:
                attacks.batched_lies(session, instance, points=len(like.points))
                attacks.at_one_point(session, instance)

        return self._first_wrong(attack, 1 + seed)

    def _first_wrong(self, work: Callable[[Session], None], offset: int = 0) -> WrongVerdict | None:
        """Do the work in a new session, and return its wrong verdict if that is of our kind."""
        session = Session(self._target, self._session.seed + offset)
        session.deadline = self._deadline
        try:
            with contextlib.suppress(StatisticalFlaw):
                work(session)
        except WrongVerdict as found:
            if found.violation.kind is self._caught.violation.kind:
                return found
        return None


def _plain_lie(instance: Instance, x: Point, level: int | None) -> Exchange:
    planner = LiePlanner(instance, instance.rng("plain"), [x])
    return tampered(instance, [planner.everywhere(planner.check_at(level))])


def _audit_alone(case: Case, session: Session) -> None:
    own = attrs.evolve(case, coefficients=Coefficients.RANDOM)
    for step in Schedule(session, own, ()).own_setting(thoroughly=True):
        step()


def _fewest(items: Sequence[T], shows: Callable[[Sequence[T]], bool], least: int) -> Sequence[T]:
    """Drop ever fewer items from either end, for as long as the rest still shows the flaw."""
    size = len(items) - least
    while size > 0:
        shorter = [items[size:], items[:-size]] if size < len(items) else [items[:0]]
        if (kept := next(filter(shows, shorter), None)) is None:
            size //= 2
        else:
            items, size = kept, min(size, len(kept) - least)
    return items
