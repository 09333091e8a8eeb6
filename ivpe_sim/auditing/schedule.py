"""The steps of an audit, in order. Those that find the most for their time come first."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Concatenate, ParamSpec

import attrs

from ivpe_sim.auditing import attacks
from ivpe_sim.auditing.coin_tests import examine_challenges, trace_source
from ivpe_sim.auditing.exchanges.cases import Case, Coefficients, long_sums, size_edges
from ivpe_sim.auditing.exchanges.instances import Instance
from ivpe_sim.auditing.exchanges.transcripts import honest
from ivpe_sim.auditing.rates import RATE_SETTINGS, TINY_SETTINGS, RateSetting, RateTest, sensitivity
from ivpe_sim.auditing.session import Session
from ivpe_sim.auditing.targets.classes import ClassTarget
from ivpe_sim.errors import InputError, PluginError, quoted
from ivpe_sim.formatting import plural
from ivpe_sim.inputs.options import DEFAULT_FIELD, FieldLike
from ivpe_sim.plugins.loading import adversary_of
from ivpe_sim.plugins.plugin import StrategyPlugin

Step = Callable[[], object]
P = ParamSpec("P")
AttackFunction = Callable[Concatenate[Session, Instance, P], object]

# The sizes in this file are tuned to catch the flaws of tests/auditing in well under a minute.
_FIRST_CASES = 5
"""The random cases that come before the fixed tests, since most flaws show in one of them."""
_USERS_TRIALS = 4000
"""The trials for a user's strategy in each setting, and for a user's setting."""
_SINGLE_TRIALS = 24
"""The trials of any cheater but the best, if each needs an exchange of its own."""
_RECORDED_VALUES = 1 << 14
"""About how many values are sent in an exchange that samples a random case's challenges."""

_case = functools.partial(Case.of, DEFAULT_FIELD)
"""Makes a case from η, the number of challenges, the rounds and the repetitions."""

# On the zero polynomial, a message stays true however a lenient reader pads, cuts or reshapes it.
_FOR_FAULTS = _case(2, 4, 6, 3, coefficients=Coefficients.ZERO)
_FOR_FAULTS_IN_SEQUENCE = _case(3, 4, 2, 3, sequential=True, coefficients=Coefficients.ZERO)
# Python's `random.randrange` draws again whenever a number is too large, which hides its
# generator's recurrence. Just below a large power of two, it seldom has to.
_FOR_REDRAWN_COINS = _case(2, 2**20 - 1, 1, 40_960)
_FIELDS_FOR_ENCODINGS = "goldilocks", "bn254", "2^8", "mersenne61", 97

# Each sample of challenges has a case, a number of points and a number of exchanges.
_SAMPLES = (
    (_case(2, 4, 3, 64, sequential=True), 64, 2),
    (_case(2, 5, 3, 8192), 2, 1),  # Just past a power of two, where most draws must be redone.
    (_case(2, 192, 2, 16_384), 1, 1),  # Three quarters of a byte's range, and then of two bytes'.
    (_case(2, 49_152, 1, 16_384), 1, 1),
    (_case(2, 98_304, 1, 16_384), 1, 1),
    (_case(2, 3, 11, 1024), 1, 1),
    (_case(2, 4, 48, 1024), 1, 1),  # Each repetition has enough challenges to be unique.
    (_case(2, 6, 3, 1), 2048, 2),
    (_case(3, 5, 2, 3), 2048, 1),
    (_case(2, 4, 4, 256, coefficients=Coefficients.ZERO), 4, 1),  # All messages are alike.
)
_FURTHER_SAMPLES = (
    (_case(2, 3, 4, 1), 1, 24),  # So small that whole transcripts come again.
    (_case(2, 4, 4, 12), 1024, 2),
    (_case(2, 257, 1, 65_536), 1, 1),
)


class Schedule:
    """`essential` steps always run. A slow target gets the `optional` ones as time allows.

    Attributes:
        broken_strategies: The errors of users' strategies that could play in no setting at all.
    """

    def __init__(
        self,
        session: Session,
        own: Case | None,
        cases: Sequence[Case],
        adversaries: Sequence[StrategyPlugin] = (),
    ) -> None:
        self.broken_strategies: list[PluginError] = []
        self._session, self._own, self._cases = session, own, cases
        self._adversaries, self._is_slow = adversaries, session.target.is_slow

    def essential(self) -> Iterator[Step]:
        first, rest = self._cases[:_FIRST_CASES], self._cases[_FIRST_CASES:]
        if not isinstance(self._session.target, ClassTarget):
            yield functools.partial(self._find_support, [self._own, *self._cases, _FOR_FAULTS])
        yield from self.own_setting(thoroughly=not self._is_slow)
        yield from (self._step(case, attacks.first_lies) for case in first)
        yield self._step(_FOR_FAULTS, attacks.each_fault_once)
        yield self._step(_FOR_FAULTS, attacks.wait_for_early_challenge)
        yield from (self._step(case, _brief_attack, 6) for case in first[:2])
        yield from (self._step(case, attacks.at_one_point) for case in first[:1])
        yield self._step(_case(2, 4, 4, 12_288), examine_challenges, 1, 2, recurrences=True)
        yield self._step(_case(2, 4, 4, 32), trace_source)
        yield from (self._step(case, attacks.first_lies) for case in rest)
        yield from (self._step(case, attacks.only_honest) for case in size_edges())
        yield from (self._step(case, _sample, *sizes) for case, *sizes in _SAMPLES)
        yield self._step(_case(2, 4, 3, 1024), examine_challenges, 2, 1, beside_a_lie=True)
        yield from (self._encodings(field, False) for field in _FIELDS_FOR_ENCODINGS[:3])
        yield from (self._in_its_field(case, attacks.only_honest) for case in long_sums())
        yield from (functools.partial(self._users_strategy, each) for each in self._adversaries)

    def optional(self) -> Iterator[Step]:
        if self._is_slow:
            yield from self.own_setting(thoroughly=True)
        yield self._in_its_field(
            Case.of("goldilocks", 2, 4, 1, 1), _if_lies_go_singly, attacks.each_amount
        )
        by_depth = sorted(self._cases, key=lambda case: -case.parameters.rounds)
        yield from (
            self._step(case, _if_lies_go_singly, attacks.each_check) for case in by_depth[:1]
        )
        yield from (self._step(case, _sample, *sizes) for case, *sizes in _FURTHER_SAMPLES)
        yield self._step(list(size_edges())[1], attacks.first_lies)  # It has the most variables.
        yield self._step(_case(2, 3, 2, 2), attacks.with_most_points)
        if self._is_slow:  # Time may run out, so every case gets a little before any gets all.
            yield from (self._step(case, _brief_attack, 4) for case in self._cases[2:])
        yield self._step(_case(2, 4, 1, 48), _many_starts)
        yield from (self._encodings(field, True) for field in _FIELDS_FOR_ENCODINGS)
        yield self._step(_FOR_FAULTS_IN_SEQUENCE, attacks.malformed)
        yield self._step(_FOR_FAULTS, attacks.malformed)
        many_lies = functools.partial(attacks.one_by_one, values=1 << 18)
        yield self._in_its_field(Case.of(5, 2, 4, 3, 2), _if_lies_go_singly, many_lies)
        for field in "bn254", "mersenne31":
            yield self._in_its_field(
                Case.of(field, 2, 4, 1, 1), _if_lies_go_singly, attacks.each_amount
            )
        yield self._step(_case(2, 4, 2, 168), _if_lies_go_singly, attacks.each_check)
        # Random lies may pass over one of its many limbs.
        yield self._in_its_field(Case.of("2^521-1", 2, 4, 1, 1), attacks.each_amount)
        yield from (self._step(setting.case, _rates, setting) for setting in RATE_SETTINGS)
        yield from (self._step(case, _full_attack) for case in self._cases)
        yield self._step(_FOR_REDRAWN_COINS, examine_challenges, 1, 1, recurrences=True)
        if isinstance(self._session.target, ClassTarget):
            yield self._best_cheater

    def own_setting(self, thoroughly: bool) -> Iterator[Step]:
        """The attacks of a random case, in the user's setting with every kind of polynomial."""
        if self._own is None:
            return
        variants = [attrs.evolve(self._own, coefficients=kind) for kind in Coefficients]
        yield from (self._in_its_field(case, attacks.first_lies) for case in variants)
        if not thoroughly:
            yield self._in_its_field(self._own, _brief_attack, 6)
            return
        yield self._in_its_field(self._own, _if_lies_go_singly, attacks.each_amount)
        yield self._in_its_field(self._own, _if_lies_go_singly, attacks.each_check)
        yield from (self._in_its_field(case, _full_attack) for case in variants)
        if self._own.is_short:
            yield from (self._in_its_field(case, attacks.malformed) for case in variants[:2])
            yield self._in_its_field(self._own, _test_declared_bound)

    def _in_its_field(
        self, case: Case, attack: AttackFunction[P], *arguments: P.args, **keywords: P.kwargs
    ) -> Step:
        """A step that is left out if the verifier has declined the case's field."""
        session = self._session
        if not session.target.takes_sequential:
            case = attrs.evolve(case, sequential=False)

        def step() -> None:
            if session.supports(case.parameters.field):
                attack(session, session.instance(case), *arguments, **keywords)

        return step

    def _step(
        self, case: Case, attack: AttackFunction[P], *arguments: P.args, **keywords: P.kwargs
    ) -> Step:
        """A step that moves to another field if the verifier declines the case's.

        A verifier that knows few fields must still meet many rounds, many repetitions and so on.
        """

        def step() -> None:
            self._in_its_field(case, attack, *arguments, **keywords)()
            if not self._session.supports(case.parameters.field):
                known = {played.parameters.field for played, _ in self._session.played}
                field = min(known, key=lambda field: (field.nominal_cost, -field.order))
                if moved := case.in_field(field):
                    self._in_its_field(moved, attack, *arguments, **keywords)()

        return step

    def _encodings(self, field: FieldLike, thoroughly: bool) -> Step:
        """A step that sends numbers outside the field: of every kind, or only the commonest."""

        def attack(session: Session, instance: Instance) -> None:
            faults = [each for each in session.target.faults(instance.field) if each.is_encoding]
            send = attacks.each_fault_once if self._is_slow else attacks.malformed
            send(session, instance, [each for each in faults if thoroughly or each.is_common])

        return self._in_its_field(Case.of(field, 2, 4, 2, 2, False, Coefficients.ZERO), attack)

    def _find_support(self, cases: Iterable[Case | None]) -> None:
        """Play until the program takes part, and find how many points it takes at once."""
        session, target = self._session, self._session.target

        def takes(case: Case, points: int) -> bool:
            session.unsupported.pop(case, None)
            instance = session.instance(case)
            return any(session.play([honest(instance, instance.repeated(points))]))

        usable = (c for c in cases if c and (target.takes_sequential or not c.sequential))
        case = next((each for each in usable if takes(each, 1)), None)
        if case is None:
            said = next(filter(None, session.unsupported.values()), "")
            raise PluginError(
                f"the program {quoted(target.label, 200)} supports none of the "
                f"{len(session.unsupported)} settings tried"
                f"{said and f', saying {quoted(said, 300)}'}. If it needs a particular setting, "
                "give that with --field, --d, --eta and --c"
            )
        most = count = session.instance(case).points_for(1 << 16)
        while count > 1 and not takes(case, count):
            count = max(1, count // 4)
        if count < most:
            session.unsupported.pop(case, None)  # It declined the points, and not the setting.
            target.most_points = count
            session.note(f"Exchanges of more than {plural(count, 'point')}, which it declines.")

    def _best_cheater(self) -> None:
        session = self._session
        # The game cannot be solved against a verifier whose coins cannot be listed.
        with contextlib.suppress(InputError, PluginError):
            for setting in TINY_SETTINGS:
                instance = session.instance(setting.case)
                test = RateTest(session, instance, setting.x, adversary_of("optimal"))
                test.play(_SINGLE_TRIALS if session.needs_single_lies else setting.trials)
                session.games_solved += 1
                if test.rehearses_slowly and setting is TINY_SETTINGS[-2]:
                    break
        if unsolved := len(TINY_SETTINGS) - session.games_solved:
            session.note(
                f"The best cheater against this very verifier, in {unsolved} of the "
                f"{len(TINY_SETTINGS)} tiny settings: its coins cannot be listed, or it is too "
                "slow to rehearse against."
            )

    def _users_strategy(self, adversary: StrategyPlugin) -> None:
        """Play it in each setting. If it refuses one or raises, the verifier is not to blame."""
        session, errors, played = self._session, list[PluginError](), []

        def attack(session: Session, instance: Instance, setting: RateSetting) -> None:
            is_cheap = instance.case.is_short and not session.needs_single_lies
            test = RateTest(session, instance, setting.x, adversary)
            played.append(test.play(_USERS_TRIALS if is_cheap else _SINGLE_TRIALS))

        own = [RateSetting("your own setting", self._own, 0)] if self._own else []
        for setting in [*own, *RATE_SETTINGS]:
            try:
                self._step(setting.case, attack, setting)()
            except (InputError, PluginError) as error:
                if isinstance(error, PluginError):
                    errors.append(error)
                session.note(f"{adversary.label} did not play in '{setting.purpose}': {error}")
        if errors and not any(played):
            self.broken_strategies.append(errors[0])


def _if_lies_go_singly(session: Session, instance: Instance, attack: AttackFunction[[]]) -> None:
    """Make an attack that is needed only if each lie must have an exchange to itself."""
    if session.needs_single_lies:
        attack(session, instance)


def _brief_attack(session: Session, instance: Instance, lies: int) -> None:
    attacks.isolated_lies(session, instance, lies * (2 if session.needs_single_lies else 1))
    _small_sample(session, instance)


def _full_attack(session: Session, instance: Instance) -> None:
    attacks.isolated_lies(session, instance)
    if instance.most_points > 1:  # Otherwise a line that comes early is seen in any exchange.
        attacks.wait_for_early_challenge(session, instance)
    _small_sample(session, instance)
    attacks.some_faults(session, instance)
    if session.needs_single_lies:
        attacks.batched_lies(session, instance)  # It was passed over, but may work in this setting.
        if not session.target.is_slow:
            attacks.one_by_one(session, instance)
    if instance.case.is_short:
        attacks.at_one_point(session, instance)
        attacks.in_other_word_sizes(session, instance)


def _small_sample(session: Session, instance: Instance) -> None:
    examine_challenges(session, instance, instance.points_for(_RECORDED_VALUES), 2)


def _sample(session: Session, instance: Instance, points: int, exchanges: int) -> None:
    """A target that takes one point at a time makes up for it with exchanges, if they are quick."""
    if instance.most_points == 1 and not session.target.is_slow:
        exchanges = max(exchanges, min(points * exchanges, instance.exchanges_for(1 << 19)))
    examine_challenges(session, instance, points, exchanges)


def _many_starts(session: Session, instance: Instance) -> None:
    # Among 1,200 exchanges, a seed of 16 bits is all but sure to come again.
    exchanges = 64 if session.target.is_slow else 1200 if session.has_own_coins else 200
    examine_challenges(session, instance, 1, exchanges)


def _rates(session: Session, instance: Instance, setting: RateSetting) -> None:
    is_slow, singly = session.target.is_slow, session.needs_single_lies
    if singly and (is_slow or not setting.singles):
        return
    test = RateTest(session, instance, setting.x, adversary_of("adaptive"))
    played = test.play(setting.singles if singly else setting.trials)
    # With too few trials, the test could miss even a cheater who always wins.
    if played and (caught := sensitivity(test.bound, played, is_slow)) < 1:
        session.rates[setting.purpose] = test.bound, caught
    # The predictor needs several exchanges to learn from, and few enough challenges to count.
    if not is_slow and not singly and instance.parameters.challenges < 100:
        RateTest(session, instance, setting.x, adversary_of("coin-predictor")).play(10_000)


def _test_declared_bound(session: Session, instance: Instance) -> None:
    if session.target.declared_bound(instance.case) is not None:
        RateTest(session, instance, None, adversary_of("adaptive")).play(_USERS_TRIALS)
