"""An experiment's settings, which are the same from a spec, the command line and Python."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from fractions import Fraction
from pathlib import Path
from typing import TypeAlias, TypeVar

import attrs
import numpy as np
from attrs.converters import optional

from ivpe_sim import formatting
from ivpe_sim.algebra.field import Field
from ivpe_sim.disk import PathLike
from ivpe_sim.errors import InputError, quoted, unknown
from ivpe_sim.inputs import options
from ivpe_sim.inputs.options import (
    FieldLike,
    Order,
    PointsLike,
    PolynomialLike,
    Progress,
    Ratio,
    Real,
    Repetitions,
    ShapeLike,
    Whole,
)
from ivpe_sim.net.faults import Network
from ivpe_sim.plugins.folders import StrategyFolder, folder_named
from ivpe_sim.plugins.loading import StrategyLike, VerifierLike, adversary_of, verifier_of
from ivpe_sim.plugins.plugin import StrategyPlugin, VerifierPlugin

SPEC_VERSION = 1
MAX_CELLS = 10_000
MAX_TRIALS = 10**12

T = TypeVar("T")
OneOrMany: TypeAlias = T | Sequence[T | None]
Keys = Mapping[str, object]


def check_cell_count(cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"the sweep has {formatting.count(cells)} cells; the limit is {MAX_CELLS:,}"
        )


def _each(key: str, value: object) -> list[object]:
    """A setting's values: those of a list, or the one that it has."""
    if isinstance(value, Set | Iterator):
        raise InputError(f"to sweep {key}, give a list, so that the cells have a fixed order")
    is_shape = key == "d" and isinstance(value, tuple)  # That is how NumPy writes one.
    if is_shape or not isinstance(value, list | range | np.ndarray | tuple):
        return [value]
    if not 0 < len(values := value[: MAX_CELLS + 1]) <= MAX_CELLS:
        raise InputError(f"the list for {quoted(key)} must have from 1 to {MAX_CELLS} values")
    return list(values)


def _swept(key: str, value: object, read: Callable[..., T]) -> list[T | None]:
    """Each value, read. None stands for leaving the setting out."""
    return [None if item is None else read(item) for item in _each(key, value)]


def _fields(value: OneOrMany[FieldLike] | None) -> list[Field | None]:
    return _swept("field", value, options.field_of)


def _shapes(value: OneOrMany[ShapeLike] | None) -> list[tuple[int, ...] | None]:
    return _swept("d", value, options.shape_of)


def _rounds(value: OneOrMany[Whole] | None) -> list[int | None]:
    return _swept("rounds", value, lambda item: options.integer("rounds", item, 0, 63))


def _etas(value: OneOrMany[Whole] | None) -> list[int | None]:
    return _swept("eta", value, options.eta_of)


def _ratios(value: OneOrMany[Ratio] | None) -> list[Fraction | None]:
    return _swept("c", value, options.c_of)


def _repetitions(value: OneOrMany[Whole] | None) -> list[Repetitions | None]:
    return _swept("repetitions", value, options.repetitions_of)


def _bits(value: OneOrMany[Whole] | None) -> list[int | None]:
    return _swept("bits", value, options.bits_of)


def _sequential_flags(value: OneOrMany[bool] | None) -> list[bool | None]:
    return _swept("sequential", value, options.sequential_of)


def _transports(value: OneOrMany[str] | None) -> list[str | None]:
    return _swept("transport", value, lambda item: _text("transport", item))


def _adversaries(
    value: OneOrMany[StrategyLike | PathLike | Keys] | None,
) -> list[StrategyPlugin | StrategyFolder | None]:
    named = _with_options("adversary", value)
    return _swept("adversary", named, lambda each: folder_named(each) or adversary_of(each))


def _verifiers(value: OneOrMany[VerifierLike | Keys] | None) -> list[VerifierPlugin | None]:
    return _swept("verifier", _with_options("verifier", value), verifier_of)


def _with_options(key: str, value: object) -> list[object]:
    """`{name = "lazy", skip = [1, 2]}` as `lazy:skip=1` and `lazy:skip=2`."""
    spread: list[object] = []
    for item in _each(key, value):
        if not isinstance(item, Mapping):
            spread.append(item)
            continue
        if "name" not in item:
            raise InputError(f'a table for {key} needs a name, as in {{name = "lazy", skip = 2}}')
        for chosen in _combinations(item):
            name = _text(f"the name of the {key}", chosen.pop("name"))
            given = ",".join(f"{option}={each}" for option, each in chosen.items())
            spread.append(f"{name}:{given}" if given else name)
        check_cell_count(len(spread))
    return spread


def _networks(value: OneOrMany[Keys] | None) -> list[Network | None]:
    networks: list[Network | None] = []
    for table in _each("network", value):
        if table is None or isinstance(table, Network):
            networks.append(table)
            continue
        if not isinstance(table, Mapping):
            raise InputError("network must be a table, as in [network] latency = 0.05")
        for key in table:
            if key not in attrs.fields_dict(Network):
                raise unknown("key of [network]", str(key), attrs.fields_dict(Network))
        for chosen in _combinations(table):
            networks.append(Network(**{k: options.real(k, v) for k, v in chosen.items()}))
        check_cell_count(len(networks))
    return networks


def _combinations(table: Keys) -> Iterator[dict[str, object]]:
    lists: list[list[object]] = [_each(key, value) for key, value in table.items()]
    check_cell_count(math.prod(map(len, lists)))
    return (dict(zip(table, values, strict=True)) for values in itertools.product(*lists))


def _text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {quoted(value)}")
    return value


def _title(value: str) -> str:
    return _text("the title", value)


def version_of(value: object) -> int:
    if value not in (SPEC_VERSION, str(SPEC_VERSION)):
        raise InputError(f"the spec has version {quoted(value)}; this release reads {SPEC_VERSION}")
    return SPEC_VERSION


def _trials(value: Whole | float) -> int:
    return options.positive_count("trials", value, MAX_TRIALS)


def _precision(value: Real) -> float:
    if (precision := options.chance("precision", value)) < 1e-7:
        raise InputError("precision must be 1e-7 or more")
    return precision


def _confidence(value: Real) -> float:
    return options.chance("confidence", value)


def _false_alarm(value: Real) -> float:
    return options.chance("false_alarm", value)


def _exact(value: bool) -> bool:
    return options.flag("exact", value)


def _rare(value: bool) -> bool:
    return options.flag("rare", value)


def _batch(value: Whole) -> int:
    return options.integer("batch", value, 1)


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Spec:
    """The keys of a spec. One that was left out is None, or `[None]` if it can be swept.

    Args:
        poly: The polynomial, given as for `run`.
        order: "highest" if a list or a file gives the highest degree first.
        d: In place of `poly`, the size of a random polynomial. The default is 256.
        rounds: In place of `d`, the number of rounds: d = eta^rounds.
        field: The field, given as for `run`.
        eta: η, the number of values in a round.
        c: The number of challenges for each value.
        x: The point, or "random" for a fresh one in each trial. The default is drawn from the seed.
        repetitions: A number, "paper" or "tight". The default is both 1 and "paper".
        bits: In place of `repetitions`, the soundness wanted.
        sequential: Whether the repetitions run one after another, and not side by side.
        adversary: A strategy, given as for `run`; a mapping of its "name" and options; or a folder
            of strategy files. The default is the library, but for `optimal` and `grinder`.
        verifier: Another verifier than the real one, given like a strategy.
        transport: "memory", or "tcp" for real connections on loopback.
        network: A simulated network: a mapping of latency, jitter, bandwidth, corruption and cut.
        timeout: The longest wait for one frame, in seconds.
        trials: How many each cell gets. The default suits the cell's cost.
        precision: Stop a cell once its interval reaches no further than this from its rate.
        exact: Whether to play every way that the verifier's coins can fall, and not a sample.
        rare: Whether to estimate rates too small to count, by importance sampling.
        confidence: The level of the intervals. The default is 0.99.
        false_alarm: The chance that any cell is wrongly called violated. The default is 1e-6.
        batch: The most trials that share one exchange. It can only lower the usual number.
        seed: Makes the counts repeatable. The default is that of the results file, or a fresh one.
        title: A heading for the results.
        version: The version of the spec format, which is 1.
    """

    poly: PolynomialLike | None = None
    order: Order | None = attrs.field(default=None, converter=optional(options.order_of))
    d: list[tuple[int, ...] | None] = attrs.field(default=None, converter=_shapes)
    rounds: list[int | None] = attrs.field(default=None, converter=_rounds)
    field: list[Field | None] = attrs.field(default=None, converter=_fields)
    eta: list[int | None] = attrs.field(default=None, converter=_etas)
    c: list[Fraction | None] = attrs.field(default=None, converter=_ratios)
    x: PointsLike | None = None
    repetitions: list[Repetitions | None] = attrs.field(default=None, converter=_repetitions)
    bits: list[int | None] = attrs.field(default=None, converter=_bits)
    sequential: list[bool | None] = attrs.field(default=None, converter=_sequential_flags)
    adversary: list[StrategyPlugin | StrategyFolder | None] = attrs.field(
        default=None, converter=_adversaries
    )
    verifier: list[VerifierPlugin | None] = attrs.field(default=None, converter=_verifiers)
    transport: list[str | None] = attrs.field(default=None, converter=_transports)
    network: list[Network | None] = attrs.field(default=None, converter=_networks)
    timeout: float | None = attrs.field(default=None, converter=optional(options.timeout_of))
    trials: int | None = attrs.field(default=None, converter=optional(_trials))
    precision: float | None = attrs.field(default=None, converter=optional(_precision))
    exact: bool | None = attrs.field(default=None, converter=optional(_exact))
    rare: bool | None = attrs.field(default=None, converter=optional(_rare))
    confidence: float | None = attrs.field(default=None, converter=optional(_confidence))
    false_alarm: float | None = attrs.field(default=None, converter=optional(_false_alarm))
    batch: int | None = attrs.field(default=None, converter=optional(_batch))
    seed: int | None = attrs.field(default=None, converter=optional(options.seed_of))
    title: str | None = attrs.field(default=None, converter=optional(_title))
    version: int | None = attrs.field(default=None, converter=optional(version_of))

    def given(self) -> dict[str, object]:
        """The keys that were not left out, with their values."""
        values = {name: getattr(self, name) for name in attrs.fields_dict(Spec)}
        return {
            name: value
            for name, value in values.items()
            if value is not None
            and not (type(value) is list and len(value) == 1 and value[0] is None)
        }


@attrs.frozen(eq=False, slots=False)
class ExperimentSettings(Spec):
    """A spec's keys, and where to run and store them.

    Args:
        spec: A TOML file of these keys. Those given here override it.
        out: A results file. Finished blocks are stored there, and a second call resumes.
            For a folder of strategies, it may instead be a .csv file for the mark sheet.
        workers: The number of processes. By default a long job moves to all cores by itself.
        scheduler: In place of `workers`, the address of a Dask scheduler.
        progress: A function that is called from time to time with the share that is done.
    """

    spec: Path | None = attrs.field(default=None, converter=optional(options.path_of))
    out: Path | None = attrs.field(default=None, kw_only=True, converter=optional(options.path_of))
    workers: int | None = attrs.field(
        default=None, kw_only=True, converter=optional(options.workers_of)
    )
    scheduler: str | None = attrs.field(default=None, kw_only=True)
    progress: Progress = attrs.field(default=None, kw_only=True, converter=options.progress_of)
