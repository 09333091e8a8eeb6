"""Spreading a spec into settings: the product of every key that is a list."""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import attrs

from ivpe_sim import formatting
from ivpe_sim.algebra.polynomials import check_shape
from ivpe_sim.errors import InputError
from ivpe_sim.inputs.sources import RandomPolynomial, Source, source_of
from ivpe_sim.lab.cells import Setting
from ivpe_sim.lab.specs.files import EXCLUSIVE_KEYS
from ivpe_sim.lab.specs.settings import Spec, check_cell_count
from ivpe_sim.net.exchange import LinkSettings
from ivpe_sim.net.frames import ENVELOPE
from ivpe_sim.net.links import DEFAULT_TIMEOUT
from ivpe_sim.planning import choosing
from ivpe_sim.plugins.folders import StrategyFolder
from ivpe_sim.plugins.library import every_strategy
from ivpe_sim.plugins.loading import adversary_of, verifier_of
from ivpe_sim.plugins.plugin import StrategyPlugin, VerifierPlugin
from ivpe_sim.protocol.parameters import MAX_REPETITIONS, Parameters
from ivpe_sim.runs import defaults

MAX_TABLE_WORK = 1 << 25
"""A random polynomial is drawn sparse if its table has more entries, scaled by the field's cost."""
USUAL_WORK = 1 << 23
"""With no trials given, each cell gets about this much, which takes a tenth of a second or so."""
FEWEST_TRIALS = 200

Point = tuple[int, ...] | None


@attrs.frozen(kw_only=True)
class Sweep:
    """An experiment without its strategies. The last fields are the spec's keys of those names."""

    settings: list[Setting]
    notes: list[str]
    default_strategies: bool
    default_repetitions: bool
    """Whether the user left each of these two out. If so, a cell that cannot play is skipped."""
    title: str
    seed: int
    trials: int | None
    precision: float | None
    confidence: float
    false_alarm: float
    exact: bool
    rare: bool
    batch: int | None


@attrs.frozen
class Players:
    """The strategies that a spec names, and what its folders hold."""

    strategies: list[StrategyPlugin]
    files: list[Path]
    inner_folders: list[Path]
    misnamed: list[Path]

    @classmethod
    def of(cls, spec: Spec) -> "Players":
        strategies: list[StrategyPlugin] = []
        folders = []
        for each in spec.adversary:
            if isinstance(each, StrategyFolder):
                folders.append(each)
            else:
                strategies += [each] if each else map(adversary_of, every_strategy())
        files = dict.fromkeys(path for folder in folders for path in folder.files)
        inner = [path for folder in folders for path in folder.inner_folders]
        return cls(strategies, list(files), inner, [p for each in folders for p in each.misnamed])

    @property
    def count(self) -> int:
        return len(self.strategies) + len(self.files)


def sweep_of(spec: Spec, players: Players, default_seed: int) -> Sweep:
    """Check the spec, and list its settings."""
    given = {key for key, value in spec.given().items() if value is not False}
    for exclusive in [*EXCLUSIVE_KEYS, {"rare", "precision"}]:
        if len(both := sorted(exclusive & given)) > 1:
            raise InputError(f"give either {both[0]} or {both[1]}, not both")
    if not given & EXCLUSIVE_KEYS[0]:
        example = {} if given & {"eta", "c"} else {"eta": 4, "c": 2}
        spec = Spec(**spec.given() | example, d=256)  # type: ignore[arg-type]
    seed = default_seed if spec.seed is None else spec.seed
    notes = [f"Skipped {path.name}, whose name does not end in .py." for path in players.misnamed]
    return Sweep(
        settings=list(_settings(spec, players.count, seed, notes)),
        notes=notes,
        default_strategies=spec.adversary == [None],
        default_repetitions=spec.repetitions == spec.bits == [None],
        title=spec.title or "",
        seed=seed,
        trials=spec.trials,
        precision=spec.precision,
        confidence=spec.confidence or 0.99,
        false_alarm=spec.false_alarm or 1e-6,
        exact=bool(spec.exact),
        rare=bool(spec.rare),
        batch=spec.batch,
    )


def _settings(spec: Spec, strategies: int, seed: int, notes: list[str]) -> Iterator[Setting]:
    sizes = spec.field, spec.d, spec.rounds, spec.eta, spec.c, spec.repetitions, spec.bits
    others = spec.sequential, spec.transport, spec.network, spec.verifier
    cells = strategies * math.prod(len(values) for values in (*sizes, *others))
    check_cell_count(cells)
    verifiers = [verifier_of(each) for each in spec.verifier]
    pairs = itertools.product(spec.transport, spec.network)
    links = [LinkSettings(transport or "memory", network) for transport, network in pairs]
    orders = [bool(each) for each in spec.sequential]
    for source, parameters in _polynomials(spec, seed):
        points = _points(spec, parameters, seed)
        check_cell_count(cells * len(points))
        for x, verifier, link, sequential in itertools.product(points, verifiers, links, orders):
            for m in _repetitions(spec, parameters, verifier, notes):
                parameters.check_batch(1, m, sequential)
                largest_frame = parameters.split_bytes(1 if sequential else m) + ENVELOPE
                yield Setting(
                    source=source,
                    parameters=parameters,
                    x=x,
                    repetitions=m,
                    sequential=sequential,
                    verifier=verifier,
                    link=_with_timeout(link, spec.timeout, largest_frame),
                    seed=seed,
                )


def _polynomials(spec: Spec, seed: int) -> Iterator[tuple[Source, Parameters]]:
    for field, d, rounds in itertools.product(spec.field, spec.d, spec.rounds):
        if spec.poly is not None:
            first, order = field == spec.field[0], spec.order or "lowest"
            given = source_of(spec.poly, None, field, order, echo=first, x=spec.x)
        for eta, c in itertools.product(spec.eta, spec.c):
            if spec.poly is not None:
                yield given, defaults.parameters_for(given, eta, c)
            else:
                shape = d if rounds is None else _shape_for_rounds(eta, rounds)
                source = source_of(None, shape, field, seed=seed, x=spec.x)
                assert isinstance(source, RandomPolynomial)
                yield _sparse_if_large(source, eta, c)


def _sparse_if_large(
    source: RandomPolynomial, eta: int | None, c: Fraction | None
) -> tuple[Source, Parameters]:
    room = MAX_TABLE_WORK // source.field.nominal_cost * source.field.width
    candidates = choosing.candidates(source.field, source.shape, eta, c)
    if min(map(choosing.table_bytes, candidates)) > room:
        source = attrs.evolve(source, sparse=True)
    memory = None if source.sparse else room
    return source, choosing.choose(source.field, source.shape, eta, c, memory=memory)


def _shape_for_rounds(eta: int | None, rounds: int) -> tuple[int, ...]:
    if eta is None:
        raise InputError("rounds stands for d = eta^rounds, so it needs eta")
    check_shape(shape := (eta**rounds,))
    return shape


def _points(spec: Spec, parameters: Parameters, seed: int) -> list[Point]:
    listed = list(spec.x) if isinstance(spec.x, list | tuple) else [spec.x]
    fixed = [each for each in listed if not (isinstance(each, str) and each == "random")]
    fresh: list[Point] = [None] if len(fixed) < len(listed) else []
    if fresh and not fixed:
        return fresh
    points = defaults.points_for(fixed if fresh else spec.x, parameters, seed)  # type: ignore[arg-type]
    return [*map(tuple, points.tolist()), *fresh]


def _repetitions(
    spec: Spec, parameters: Parameters, verifier: VerifierPlugin, notes: list[str]
) -> Iterator[int]:
    if spec.repetitions != [None] or spec.bits != [None]:
        for rule, bits in itertools.product(spec.repetitions, spec.bits):
            yield defaults.repetitions_for(parameters, rule, bits, verifier)
        return
    yield 1
    m = parameters.paper_repetitions
    if m * parameters.rounds * parameters.eta * FEWEST_TRIALS > 2 * USUAL_WORK:
        tight = parameters.tight_repetitions
        useful = tight < m // 2 and tight <= MAX_REPETITIONS
        instead = f" --repetitions tight needs only {tight:,}." if useful else ""
        notes.append(f"The paper's m = {formatting.count(m)} was left out as too slow.{instead}")
    elif not spec.exact:
        yield m


def _with_timeout(link: LinkSettings, timeout: float | None, largest_frame: int) -> LinkSettings:
    """Unless a time-out is given, a network's own delays never count against the prover."""
    delays = link.network.longest_wait(largest_frame) if link.network else 0
    return attrs.evolve(link, timeout=timeout or DEFAULT_TIMEOUT + delays)
