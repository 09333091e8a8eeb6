"""The settings of an audit, for `ivpe audit` and `assert_sound` alike."""

import os
from collections.abc import Iterable, Sequence
from fractions import Fraction

import attrs
from attrs.converters import optional

from ivpe_sim import formatting
from ivpe_sim.algebra.field import Field
from ivpe_sim.auditing.exchanges.cases import DEFAULT_CASES, Case
from ivpe_sim.auditing.exchanges.instances import FEWEST_POINTS
from ivpe_sim.auditing.targets.programs import split_command
from ivpe_sim.disk import PathLike
from ivpe_sim.errors import InputError, quoted
from ivpe_sim.inputs import options
from ivpe_sim.inputs.options import Repetitions, Whole
from ivpe_sim.inputs.sources import source_of
from ivpe_sim.machine import machine_memory
from ivpe_sim.plugins.loading import StrategyLike, adversary_of, verifier_of
from ivpe_sim.plugins.plugin import StrategyPlugin, VerifierPlugin
from ivpe_sim.protocol.coins import fresh_seed
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.runs import defaults

MAX_CASES = 10_000

_DEFAULT_SHAPE = (256,)
_MOST_MEMORY = 1 << 32
"""Bytes for the exchanges of a user's setting, if the machine has twice as many."""


def _adversaries_of(value: StrategyLike | Iterable[StrategyLike]) -> tuple[StrategyPlugin, ...]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(map(adversary_of, value if several else [value]))  # type: ignore[arg-type]


def _command_of(value: PathLike | Sequence[PathLike]) -> tuple[str, ...]:
    try:
        if isinstance(value, str):
            words = split_command(value)
        else:
            words = [
                os.fspath(word) for word in ([value] if isinstance(value, os.PathLike) else value)
            ]
    except (TypeError, ValueError) as error:
        raise InputError(f"cannot read the command {quoted(value)}: {error}") from None
    if not words or any("\0" in word for word in words):
        raise InputError("the command must name a program, as in 'node verifier.js'")
    return tuple(words)


def _stdio_of(value: bool) -> bool:
    return options.flag("stdio", value)


def _seed_of(value: Whole | None) -> int:
    return fresh_seed() if value is None else options.seed_of(value)


def _cases_of(value: Whole) -> int:
    return options.integer("cases", value, 0, MAX_CASES)


@attrs.frozen(eq=False, slots=False, kw_only=True)
class AuditSettings:
    """Which verifier to audit, and in which settings.

    Args:
        verifier: A subclass of `ivpe_sim.Verifier`, or its name: one from the gallery,
            "file.py:Name" or "module:Name". The default is the real verifier.
        command: In place of `verifier`, a program that verifies, as a list of words or as text
            that is split as a shell would split it. No shell runs it.
        stdio: Whether that program is started once and answers lines of JSON on its standard
            input. Otherwise it is started for each exchange, and connects over TCP.
        adversaries: Your own strategies, as classes, instances or names, to play beside the
            audit's.
        seed: Decides the random settings, the attacks and a subclass's coins. None draws one.
        cases: How many random settings to audit.
        field: The field of your own setting. If you give any of the options from here on, that
            setting is audited first, and those that you leave out are chosen as `run` does.
        d: The number of coefficients, 256 by default. Give a tuple, or text like "16x16", for
            several variables.
        eta: η, the number of values in a round.
        c: The number of challenges for each value, above 1.
        repetitions: How many times a claim is tested: a number, "paper" or "tight".
        bits: In place of `repetitions`, the soundness wanted. The default is 40.
        sequential: Whether the repetitions run one after another, and not side by side.
    """

    verifier: VerifierPlugin | None = attrs.field(
        default=None, kw_only=False, converter=optional(verifier_of)
    )
    command: tuple[str, ...] | None = attrs.field(default=None, converter=optional(_command_of))
    stdio: bool = attrs.field(default=False, converter=_stdio_of)
    adversaries: tuple[StrategyPlugin, ...] = attrs.field(default=(), converter=_adversaries_of)
    seed: int = attrs.field(default=0, converter=_seed_of)
    cases: int = attrs.field(default=DEFAULT_CASES, converter=_cases_of)
    field: Field | None = attrs.field(default=None, converter=optional(options.field_of))
    d: tuple[int, ...] | None = attrs.field(default=None, converter=optional(options.shape_of))
    eta: int | None = attrs.field(default=None, converter=optional(options.eta_of))
    c: Fraction | None = attrs.field(default=None, converter=optional(options.c_of))
    repetitions: Repetitions | None = attrs.field(
        default=None, converter=optional(options.repetitions_of)
    )
    bits: int | None = attrs.field(default=None, converter=optional(options.bits_of))
    sequential: bool = attrs.field(default=False, converter=options.sequential_of)

    def __attrs_post_init__(self) -> None:
        if self.verifier and self.command:
            raise InputError("give either a verifier or a command, not both")
        if self.stdio and not self.command:
            raise InputError("stdio needs a command, such as 'node verifier.js'")
        if self.stdio and self.sequential:
            raise InputError(
                "with stdio, repetitions always run side by side; leave out sequential"
            )

    def own_case(self) -> Case | None:
        """The user's own setting, if they gave any part of one."""
        given = self.field, self.d, self.eta, self.c, self.repetitions, self.bits
        if not self.sequential and all(each is None for each in given):
            return None
        source = source_of(None, self.d or _DEFAULT_SHAPE, self.field)
        if self.eta and self.c:  # A table that is too large is no obstacle, since f may be sparse.
            parameters = Parameters(source.field, source.shape, self.eta, self.c)
        else:
            parameters = defaults.parameters_for(source, self.eta, self.c, self.bits)
        repetitions = defaults.repetitions_for(parameters, self.repetitions, self.bits)
        parameters.check_batch(1, repetitions, self.sequential)
        case = Case(parameters, repetitions, self.sequential)
        if (needed := _memory(case)) > (limit := min(_MOST_MEMORY, machine_memory() // 2)):
            raise InputError(
                f"auditing {formatting.plural(repetitions, 'repetition')} of "
                f"{formatting.plural(parameters.rounds, 'round')} would take about "
                f"{formatting.size(needed)} of memory, past the limit of {formatting.size(limit)}; "
                "ask for fewer repetitions or a smaller d"
            )
        return case


def _memory(case: Case) -> int:
    """About how many bytes two transcripts take while their challenges are tested.

    As tracemalloc shows, each value is held twice, each challenge takes about 50 bytes in the
    tests, and each message about 1,000 of its own.
    """
    p = case.parameters
    each_point = 2 * case.values * p.field.memory + 50 * case.repetitions * p.rounds
    return 2 * (FEWEST_POINTS * each_point + 1000 * case.splits)
