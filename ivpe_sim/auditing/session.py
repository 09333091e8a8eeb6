"""Playing exchanges against a verifier, judging each, and keeping count of what was covered."""

import collections
import itertools
import math
import time
from collections.abc import Iterable, Iterator, Sequence

import attrs

from ivpe_sim.algebra.field import Field
from ivpe_sim.auditing.exchanges.cases import Case
from ivpe_sim.auditing.exchanges.instances import Instance
from ivpe_sim.auditing.exchanges.judging import Violation, judge
from ivpe_sim.auditing.exchanges.transcripts import Attack, Exchange, Transcript
from ivpe_sim.auditing.targets.target import Target
from ivpe_sim.lab.statistics import share_of_look
from ivpe_sim.protocol.coins import derive

FALSE_ALARM = 1e-6
BETS_ALARM = 0.9 * FALSE_ALARM
EXACT_TEST_ALARM = 1e-13
"""The level of each test that needs no bet. An audit makes fewer than a million of them, so
together they take less than the remaining tenth of the false-alarm rate."""

_SMALLEST_BATCH = 64
"""With room for fewer points than this, an exchange is not worth filling with lies."""
_HISTORY = 200
"""How many earlier exchanges are kept, in case a flaw shows only after one of them."""
_GIVE_UP = 7.0
"""A bet is dropped once the logarithm of its wealth is this far behind a winning pace. That saves
time, and cannot raise a false alarm."""


@attrs.define(eq=False)
class WrongVerdict(Exception):
    """A transcript shows by itself that the verifier is wrong."""

    transcript: Transcript
    violation: Violation
    earlier: Sequence[Exchange] = ()

    @property
    def exchange(self) -> Exchange:
        return self.transcript.exchange

    @property
    def case(self) -> Case:
        return self.exchange.instance.case

    @property
    def place(self) -> int:
        """The index of the point that shows the flaw, or else of the last point."""
        last = len(self.exchange.points) - 1
        return last if self.violation.point is None else min(self.violation.point, last)


@attrs.define(eq=False)
class StatisticalFlaw(Exception):
    """Statistics show that the challenges are not fair, or that a cheater wins too often."""

    case: Case
    adversary: str
    problem: str


class OutOfTime(Exception):
    """The session's deadline has passed."""


class Session:
    """One audit's use of its target.

    Attributes:
        played: How many exchanges of each kind each case has had.
        unsupported: The cases that a program declined, with what it said.
        rates: For each setting, the bound and the least rate that would have been caught.
        has_own_coins: False once the challenges are seen to follow from the coins that we give.
        notes: What was not covered, in sentences.
    """

    def __init__(self, target: Target, seed: int) -> None:
        self.target, self.seed = target, seed
        self.exchanges = self.points = self.challenges_tested = self.games_solved = 0
        self.played: collections.Counter[tuple[Case, Attack]] = collections.Counter()
        self.unsupported: dict[Case, str] = {}
        self.rates: dict[str, tuple[float, float]] = {}
        self.rejects_whole_batches, self.has_own_coins = False, True
        self.notes: list[str] = []
        self.deadline = math.inf
        self._seeds = (derive(seed, "exchange", n) or 0 for n in itertools.count())
        self._history: collections.deque[Exchange] = collections.deque(maxlen=_HISTORY)
        self._latest: Instance | None = None
        self._bets = 0

    def instance(self, case: Case) -> Instance:
        most, latest = self.target.most_points_in(case.parameters), self._latest
        if latest is None or (latest.case, latest.most_points) != (case, most):
            latest = self._latest = Instance(case, self.seed, most)
        return latest

    @property
    def needs_single_lies(self) -> bool:
        """Whether an exchange cannot test many lies at once, so that each needs its own."""
        return self.rejects_whole_batches or self.target.most_points < _SMALLEST_BATCH

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def supports(self, field: Field) -> bool:
        """False once the verifier has declined a setting in this field, and has played none."""
        return any(case.parameters.field == field for case, _ in self.played) or not any(
            case.parameters.field == field for case in self.unsupported
        )

    def play(self, exchanges: Iterable[Exchange]) -> Iterator[Transcript]:
        """The transcripts of the exchanges that the verifier supports. A wrong one is raised."""
        waiting = (attrs.evolve(each, seed=next(self._seeds)) for each in exchanges)
        while group := list(itertools.islice(waiting, self.target.at_once)):
            if time.monotonic() > self.deadline:
                raise OutOfTime
            # All are judged before any is used, since the caller may not ask for the rest.
            transcripts = list(filter(None, map(self._judged, self.target.play(group))))
            if not transcripts and not self.supports(group[0].instance.field):
                return
            yield from transcripts

    def play_all(self, exchanges: Iterable[Exchange]) -> None:
        for _ in self.play(exchanges):
            pass

    def _judged(self, transcript: Transcript) -> Transcript | None:
        """Count and judge a transcript. The result is None if the verifier declined to play."""
        exchange = transcript.exchange
        if transcript.timed_out and self.target.at_once > 1:
            (transcript,) = self.target.play([exchange])  # Alone, in case the machine was busy.
        if transcript.declined is not None:
            if not exchange.fault or exchange.fault_at:  # It may decline a malformed claim.
                self.unsupported[exchange.instance.case] = transcript.declined
            return None
        self.exchanges += 1
        self.points += len(exchange.points)
        self.played[exchange.instance.case, exchange.attack] += 1
        if violation := judge(transcript):
            raise WrongVerdict(transcript, violation, list(self._history))
        if not exchange.adversary:  # A strategy has a memory, so its play cannot be repeated.
            self._history.append(exchange)
        return transcript

    def wins_bet(self, gains: Iterable[float], most: int) -> bool:
        """Whether a bet against the verifier pays off, within `most` fresh exchanges.

        Each gain is the logarithm of what one exchange multiplies our wealth by. Against a sound
        verifier that factor must have a mean of at most 1, whatever came before. By Ville's
        inequality the wealth then ever reaches 1/α with chance at most α. Nothing more is assumed,
        so the points of an exchange may depend on one another in any way, and the bet may be
        chosen by looking at earlier exchanges.
        """
        self._bets += 1
        goal, wealth = -math.log(BETS_ALARM * share_of_look(self._bets)), 0.0
        for count, gain in enumerate(itertools.islice(gains, most), 1):
            wealth += gain
            if wealth >= goal:
                return True
            if wealth < goal * count / most - _GIVE_UP:
                break
        return False
