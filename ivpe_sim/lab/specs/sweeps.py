"""Spreading a spec into cells: the product of every setting that is a list."""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

import attrs

from ivpe_sim import formatting
from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.polynomials import Polynomial, check_shape
from ivpe_sim.errors import InputError, PluginError
from ivpe_sim.inputs.sources import RandomPolynomial, Source, materialise, source_of
from ivpe_sim.lab.cells import Cell, Experiment, Goal
from ivpe_sim.lab.specs.files import EXCLUSIVE_KEYS
from ivpe_sim.lab.specs.settings import MAX_TRIALS, Spec, check_cell_count
from ivpe_sim.lab.stored.configs import CellConfig
from ivpe_sim.net.exchange import Route
from ivpe_sim.net.frames import ENVELOPE
from ivpe_sim.net.links import DEFAULT_TIMEOUT
from ivpe_sim.planning import choosing
from ivpe_sim.plugins.folders import StrategyFolder
from ivpe_sim.plugins.library import every_strategy
from ivpe_sim.plugins.loading import adversary_of, verifier_of
from ivpe_sim.plugins.plugin import StrategyPlugin, supervising
from ivpe_sim.protocol.coins import derive
from ivpe_sim.protocol.parameters import MAX_REPETITIONS, Parameters
from ivpe_sim.runs import defaults

MAX_TABLE_WORK = 1 << 25
"""A random polynomial is drawn sparse if its table has more entries, scaled by the field's cost."""

_FEWEST_TRIALS = 200
_FEWEST_RARE_TRIALS = 5000
_USUAL_WORK = 1 << 23
"""With no trials given, each cell gets about this much, within 200 to 100,000 trials."""
_MOST_REHEARSING_WORK = 1 << 31
"""A trial that rehearses can take seconds, so such a cell may get fewer still."""
_POINTS_ASKED = 1024
"""A prediction stands for random points if it is the same at all of them, up to this many."""

Point = tuple[int, ...] | None


def experiment_of(spec: Spec, default_seed: int) -> Experiment:
    """Every cell of the experiment, or an InputError before anything has run."""
    given = {key for key, value in spec.given().items() if value is not False}
    for exclusive in [*EXCLUSIVE_KEYS, {"rare", "precision"}]:
        if len(both := sorted(exclusive & given)) > 1:
            raise InputError(f"give either {both[0]} or {both[1]}, not both")
    if not given & EXCLUSIVE_KEYS[0]:
        example = {} if given & {"eta", "c"} else {"eta": 4, "c": 2}
        spec = Spec(**spec.given() | example, d=256)  # type: ignore[arg-type]
    seed = default_seed if spec.seed is None else spec.seed
    sweep = _Sweep(spec, seed)
    cells: dict[object, tuple[Cell, Fraction | None]] = {}
    for cell, predicted in sweep.cells():
        identity = CellConfig.of(cell), cell.adversary.identity, cell.verifier.identity
        cells.setdefault(identity, (cell, predicted))

    confidence, alarm = spec.confidence or 0.99, (spec.false_alarm or 1e-6) / max(1, len(cells))
    goals = [
        (cell, Goal(_trials(spec, cell), spec.precision, confidence, alarm, predicted))
        for cell, predicted in cells.values()
    ]
    return Experiment(spec.title or "", seed, goals, sweep.notes, sweep.errors)


def _trials(spec: Spec, cell: Cell) -> int:
    if spec.trials or spec.precision:
        return spec.trials or MAX_TRIALS
    steps = (100_000, 50_000, 20_000, 10_000, 5_000, 2_000, 1_000, 500)
    usual = next((trials for trials in steps if trials * cell.work <= _USUAL_WORK), _FEWEST_TRIALS)
    if cell.adversary.rehearses and usual * cell.work > _MOST_REHEARSING_WORK:
        return max(cell.blocking.block_size(0), _MOST_REHEARSING_WORK // cell.work // 10 * 10)
    return max(usual, _FEWEST_RARE_TRIALS) if spec.rare else usual


class _Sweep:
    def __init__(self, spec: Spec, seed: int) -> None:
        self.notes: list[str] = []
        self.errors: dict[str, str] = {}
        self._spec, self._seed = spec, seed
        self._adversaries: list[StrategyPlugin] = []
        for each in spec.adversary:
            if isinstance(each, StrategyFolder):
                self._adversaries += each.strategies
                self.errors |= each.errors
            else:
                self._adversaries += [each] if each else map(adversary_of, every_strategy())
        self._verifiers = [verifier_of(each) for each in spec.verifier]
        sizes = spec.field, spec.d, spec.rounds, spec.eta, spec.c, spec.repetitions, spec.bits
        others = spec.sequential, spec.transport, spec.network, self._verifiers, self._adversaries
        self._size = math.prod(len(values) for values in (*sizes, *others))
        check_cell_count(self._size)
        self._routes = [
            Route(transport or "memory", network)
            for transport, network in itertools.product(spec.transport, spec.network)
        ]

    def cells(self) -> Iterator[tuple[Cell, Fraction | None]]:
        """Each cell, with its strategy's prediction."""
        orders = [bool(each) for each in self._spec.sequential]
        for source, parameters in self._problems():
            f = materialise(source)
            for x in self._points(parameters):
                players = list(self._predictions(f, parameters, x))
                arrangements = itertools.product(self._verifiers, self._routes, orders)
                for verifier, route, sequential in arrangements:
                    for m in self._repetitions(parameters, sequential):
                        timed = self._with_timeout(
                            route, parameters.split_bytes(1 if sequential else m)
                        )
                        for adversary, predicted in players:
                            asked = source, parameters, x, m, sequential
                            cell = Cell(*asked, adversary, verifier, timed, self._seed)
                            yield self._with_batch_limit(cell), predicted

    def _problems(self) -> Iterator[tuple[Source, Parameters]]:
        spec = self._spec
        for field, d, rounds in itertools.product(spec.field, spec.d, spec.rounds):
            if spec.poly is not None:
                first, order = field == spec.field[0], spec.order or "lowest"
                given = source_of(spec.poly, None, field, order, echo=first, x=spec.x)
            for eta, c in itertools.product(spec.eta, spec.c):
                if spec.poly is not None:
                    yield given, defaults.parameters_for(given, eta, c)
                else:
                    yield self._drawn(
                        field, d if rounds is None else _shape_for_rounds(eta, rounds), eta, c
                    )

    def _drawn(
        self, field: Field | None, d: tuple[int, ...] | None, eta: int | None, c: Fraction | None
    ) -> tuple[Source, Parameters]:
        source = source_of(None, d, field, seed=self._seed, x=self._spec.x)
        assert isinstance(source, RandomPolynomial)
        room = MAX_TABLE_WORK // source.field.nominal_cost * source.field.width
        candidates = choosing.candidates(source.field, source.shape, eta, c)
        if min(map(choosing.table_bytes, candidates)) > room:
            source = attrs.evolve(source, sparse=True)
            self.notes.append(
                "Where a stored table would be too large, the polynomial was drawn sparse and its "
                "entries computed on demand. The protocol and the bounds are the same."
            )
        memory = None if source.sparse else room
        return source, choosing.choose(source.field, source.shape, eta, c, memory=memory)

    def _points(self, parameters: Parameters) -> list[Point]:
        x = self._spec.x
        listed = list(x) if isinstance(x, list | tuple) else [x]
        fixed = [each for each in listed if not (isinstance(each, str) and each == "random")]
        fresh: list[Point] = [None] if len(fixed) < len(listed) else []
        if fresh and not fixed:
            return fresh
        points = defaults.points_for(fixed if fresh else x, parameters, self._seed)  # type: ignore[arg-type]
        check_cell_count(self._size * (len(points) + len(fresh)))
        return [*map(tuple, points.tolist()), *fresh]

    def _predictions(
        self, f: Polynomial, parameters: Parameters, x: Point
    ) -> Iterator[tuple[StrategyPlugin, Fraction | None]]:
        points = [x] if x is not None else self._typical_points(parameters)
        for adversary in self._adversaries:
            try:
                with supervising(adversary):
                    predictions = {adversary.predicted(parameters, f, each) for each in points}
            except (InputError, PluginError) as error:
                if adversary.in_folder:
                    self.errors.setdefault(adversary.label, str(error))
                elif isinstance(error, InputError) and self._spec.adversary == [None]:
                    self.notes.append(f"Left out {error}.")
                else:
                    raise
            else:
                yield adversary, predictions.pop() if len(predictions) == 1 else None

    def _typical_points(self, parameters: Parameters) -> list[tuple[int, ...]]:
        """All that a random point can be, in a small field; in a large one, a few drawn ones."""
        labels, variables = range(1, parameters.field.order), len(parameters.shape)
        if (parameters.field.order - 1) ** variables <= _POINTS_ASKED:
            return list(itertools.product(labels, repeat=variables))
        seeds = [derive(self._seed, "typical", number) for number in range(8)]
        return [tuple(defaults.points_for(None, parameters, s)[0].tolist()) for s in seeds]

    def _repetitions(self, parameters: Parameters, sequential: bool) -> Iterator[int]:
        spec = self._spec
        if spec.repetitions == spec.bits == [None]:
            yield 1
            m = parameters.paper_repetitions
            if m * parameters.rounds * parameters.eta * _FEWEST_TRIALS > 2 * _USUAL_WORK:
                tight = parameters.tight_repetitions
                useful = tight < m // 2 and tight <= MAX_REPETITIONS
                instead = f" --repetitions tight needs only {tight:,}." if useful else ""
                self.notes.append(
                    f"The paper's m = {formatting.count(m)} was left out as too slow.{instead}"
                )
            elif not spec.exact:
                yield m
            return
        for rule, bits in itertools.product(spec.repetitions, spec.bits):
            m = defaults.repetitions_for(parameters, rule, bits)
            parameters.check_batch(1, m, sequential)
            yield m

    def _with_batch_limit(self, cell: Cell) -> Cell:
        most = self._spec.batch
        if most is None or most >= cell.blocking.batch:
            return cell
        return attrs.evolve(cell, blocking=cell.blocking_for(most))

    def _with_timeout(self, route: Route, split_bytes: int) -> Route:
        """Unless a time-out is given, a network's own delays never count against the prover."""
        delays = route.network.longest_wait(split_bytes + ENVELOPE) if route.network else 0
        return attrs.evolve(route, timeout=self._spec.timeout or DEFAULT_TIMEOUT + delays)


def _shape_for_rounds(eta: int | None, rounds: int) -> tuple[int, ...]:
    if eta is None:
        raise InputError("rounds stands for d = eta^rounds, so it needs eta")
    check_shape(shape := (eta**rounds,))
    return shape
