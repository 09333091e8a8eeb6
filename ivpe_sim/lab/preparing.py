"""Pairing settings with strategies to make cells, and choosing how each is to be played."""

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs

from ivpe_sim.errors import InputError
from ivpe_sim.inputs.sources import materialise
from ivpe_sim.lab import joining, methods
from ivpe_sim.lab.blocks import SetupCache
from ivpe_sim.lab.cells import Cell, SamplingPlan, Setting
from ivpe_sim.lab.specs.settings import MAX_TRIALS
from ivpe_sim.lab.specs.sweeps import FEWEST_TRIALS, USUAL_WORK, Sweep
from ivpe_sim.lab.stored.configs import CellConfig
from ivpe_sim.lab.traits import Traits
from ivpe_sim.plugins.plugin import StrategyPlugin
from ivpe_sim.protocol.coins import derive
from ivpe_sim.runs import defaults

_USUAL_TRIALS = 100_000, 50_000, 20_000, 10_000, 5_000, 2_000, 1_000, 500
"""Unless told otherwise, a cell gets the largest of these that fits in `USUAL_WORK`."""
_FEWEST_RARE_TRIALS = 5000
_MOST_REHEARSING_WORK = 1 << 31
"""A trial that rehearses can take seconds, so such a cell may get fewer than `FEWEST_TRIALS`."""
_POINTS_ASKED = 1024
"""A prediction stands for random points if it is the same at all of them, up to this many."""


def prepare(
    sweep: Sweep,
    strategies: Sequence[StrategyPlugin],
    false_alarm: float,
    setups: SetupCache,
    notes: list[str],
) -> list[tuple[Cell, SamplingPlan]]:
    """Every cell, or an InputError before a trial is counted. What is left out goes in `notes`."""
    paired: dict[object, tuple[Cell, Fraction | None]] = {}
    for cell, predicted in _pairs(sweep, strategies, notes):
        identity = CellConfig.of(cell), cell.adversary.identity, cell.verifier.identity
        paired.setdefault(identity, (cell, predicted))
    cells, alarm = [], false_alarm / max(1, len(paired))
    for cell, predicted in paired.values():
        plan = SamplingPlan(
            _trials(sweep, cell), sweep.precision, sweep.confidence, alarm, predicted
        )
        try:
            cell = _against_its_verifier(cell, setups)
        except InputError as refusal:
            if cell.repetitions == 1 or not sweep.default_repetitions:
                raise
            notes.append(f"Left out the paper's m = {cell.repetitions} for {refusal}.")
            continue
        try:
            if sweep.exact or sweep.rare:
                cell, plan = (methods.exact if sweep.exact else methods.rare)(cell, plan, setups)
        except methods.NotApplicableError as reason:
            fallback = "Sampled, not exact" if sweep.exact else "Counted with fair coins"
            notes.append(f"{fallback}: {reason}.")
        if joining.would_help(cell) and Traits(cell, setups).plays_trials_separately:
            cell = attrs.evolve(cell, joins_exchanges=True)
        cells.append((cell, plan))
    return cells


def _pairs(
    sweep: Sweep, strategies: Sequence[StrategyPlugin], notes: list[str]
) -> Iterator[tuple[Cell, Fraction | None]]:
    """Each setting with each strategy that will play in it, and that strategy's prediction."""
    for source, on_source in itertools.groupby(sweep.settings, lambda each: each.source):
        f = materialise(source)
        for _, group in itertools.groupby(on_source, lambda each: (each.parameters, each.x)):
            settings, players = list(group), []
            p, points = settings[0].parameters, _typical_points(settings[0])
            for strategy in strategies:
                try:
                    rates = {strategy.predicted(p, f, x) for x in points}
                except InputError as refusal:
                    if not sweep.default_strategies:
                        raise
                    notes.append(f"Left out {refusal}.")
                else:
                    players.append((strategy, rates.pop() if len(rates) == 1 else None))
            for setting, (strategy, predicted) in itertools.product(settings, players):
                cell = Cell(**attrs.asdict(setting, recurse=False), adversary=strategy)
                yield cell.with_batch(sweep.batch) if sweep.batch else cell, predicted


def _typical_points(setting: Setting) -> list[tuple[int, ...]]:
    """The setting's point. If it is random, all that it can be, or in a large field a few."""
    p = setting.parameters
    if setting.x is not None:
        return [setting.x]
    if (p.field.order - 1) ** len(p.shape) <= _POINTS_ASKED:
        return list(itertools.product(range(1, p.field.order), repeat=len(p.shape)))
    seeds = [derive(setting.seed, "typical", number) for number in range(8)]
    return [tuple(defaults.points_for(None, p, seed)[0].tolist()) for seed in seeds]


def _trials(sweep: Sweep, cell: Cell) -> int:
    if sweep.trials or sweep.precision:
        return sweep.trials or MAX_TRIALS
    usual = next((n for n in _USUAL_TRIALS if n * cell.work <= USUAL_WORK), FEWEST_TRIALS)
    if cell.adversary.rehearses and usual * cell.work > _MOST_REHEARSING_WORK:
        return max(cell.sizes.block_size(0), _MOST_REHEARSING_WORK // cell.work // 10 * 10)
    return max(usual, _FEWEST_RARE_TRIALS) if sweep.rare else usual


def _against_its_verifier(cell: Cell, setups: SetupCache) -> Cell:
    """Let a strategy that rehearses refuse the verifier, by an InputError."""
    if not cell.adversary.rehearses:
        return cell
    rehearsal = setups.get(cell).opponent.rehearsal
    cell.adversary.check_against(rehearsal)
    # What is rehearsed is an exchange about one point, so the trials must be like that too.
    return cell.with_batch(1) if rehearsal.one_at_a_time else cell
