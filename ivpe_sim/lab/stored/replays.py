"""Playing a stored trial again. A block's seed fixes all of it, so no messages need storing."""

from pathlib import Path

import attrs
import numpy as np

from ivpe_sim.errors import InputError, PluginError
from ivpe_sim.inputs import options
from ivpe_sim.inputs.options import Whole
from ivpe_sim.inputs.sources import RandomPolynomial, Source
from ivpe_sim.lab.blocks import SetupCache, exchanges, run_block
from ivpe_sim.lab.cells import Cell
from ivpe_sim.lab.stored.configs import CellConfig
from ivpe_sim.lab.stored.store import Store, StoredBlock, StoredCell
from ivpe_sim.net.exchange import LinkSettings
from ivpe_sim.plugins.loading import StrategyLike, adversary_of, verifier_of
from ivpe_sim.plugins.plugin import StrategyPlugin
from ivpe_sim.plugins.source_files import reading_each_file_once
from ivpe_sim.protocol.verifier import Verifier
from ivpe_sim.runs.runs import Run, VerifierInputs
from ivpe_sim.runs.setup import Setup
from ivpe_sim.runs.transcript import Transcript


@attrs.frozen(eq=False)
class Replayed:
    """Cells and trials count from 1."""

    cell_number: int
    trial: int
    cell: Cell
    setup: Setup
    transcript: Transcript

    def as_run(self) -> Run:
        """A single exchange in the same setting."""
        cell = self.cell
        points = cell.parameters.field.array([self.transcript.x])
        inputs = VerifierInputs(points, cell.repetitions, cell.sequential)
        return Run(
            self.setup.f,
            cell.parameters,
            inputs,
            cell.adversary,
            cell.verifier,
            LinkSettings(),
            cell.seed,
        )


@reading_each_file_once()
def replay_trial(
    path: Path,
    number: Whole | None,
    trial: Whole | None,
    first_lie: bool,
    adversary: StrategyLike | None,
) -> Replayed:
    """`adversary` picks the cell, or with `number` says where that cell's strategy is now."""
    if first_lie and trial is not None:
        raise InputError("give either a trial or --first-lie, not both")
    named = None if adversary is None else adversary_of(adversary)
    with Store.open(path) as store:
        cells = [stored for stored in store.cells() if stored.blocks]
        place = _pick(cells, number, first_lie, named)
        stored = cells[place]
        try:
            cell = _rebuild_cell(stored.config, store, named)
        except (InputError, PluginError) as error:
            raise InputError(
                f"cell {place + 1} of {len(cells)}: {error}. Pick another with --cell, "
                "and add --adversary if its strategy has moved"
            ) from None
    if first_lie:
        block, wanted = next(b for b in stored.blocks if b.counts.false_accepted), None
    else:
        block, wanted = _find_trial(stored, 1 if trial is None else trial)
    setup = SetupCache().get(cell)
    if not run_block(cell, setup, block.number, block.counts.trials).same_play_as(block.counts):
        raise InputError(
            "that block came out differently when played again; the strategy or the verifier has "
            "been edited, something that it reads has changed, or it has randomness of its own"
        )
    offset = cell.link.run(lambda: _first_lie(cell, setup, block)) if wanted is None else wanted
    transcript = cell.link.run(lambda: _watch(cell, setup, block, offset))
    first = cell.sizes.first_trial(block.number)
    return Replayed(place + 1, first + offset + 1, cell, setup, transcript)


def _pick(
    cells: list[StoredCell], number: Whole | None, first_lie: bool, named: StrategyPlugin | None
) -> int:
    if not cells:
        raise InputError("the file holds no finished trials")
    places = list(range(len(cells)))
    if number is not None:
        places = [options.integer("the cell", number, 1, len(cells)) - 1]
    elif named is not None:
        wanted = named.label.rpartition("/")[2]
        places = [p for p in places if cells[p].config.adversary.label.rpartition("/")[2] == wanted]
        places.sort(key=lambda p: cells[p].config.fingerprints.adversary != named.fingerprint)
        if not places:
            raise InputError("no cell has that adversary; `ivpe report` lists the cells")
    if first_lie:
        places = [place for place in places if cells[place].progress.counts.false_accepted]
        if not places:
            raise InputError("no lie got through in those trials")
    return places[0]


def _rebuild_cell(config: CellConfig, store: Store, named: StrategyPlugin | None) -> Cell:
    p, kind = config.parameters, config.polynomial
    source: Source = (
        RandomPolynomial(p.field, p.shape, kind == "sparse", config.seed)
        if kind in ("dense", "sparse")
        else store.polynomial(kind, p.field, p.shape)
    )
    return Cell(
        source=source,
        parameters=p,
        x=config.x,
        repetitions=config.repetitions,
        sequential=config.sequential,
        adversary=named or adversary_of(config.adversary.label),
        verifier=verifier_of(config.verifier.label),
        link=config.link,
        seed=config.seed,
        sizes=config.sizes,
        exact=config.exact,
        tilted_rounds=config.tilted_rounds,
    )


def _find_trial(stored: StoredCell, trial: Whole) -> tuple[StoredBlock, int]:
    """The block that holds a trial, and the trial's place in it."""
    starts = [stored.config.sizes.first_trial(block.number) for block in stored.blocks]
    index = options.integer("the trial", trial, 1, starts[-1] + stored.blocks[-1].counts.trials) - 1
    for start, block in zip(starts, stored.blocks, strict=True):
        if 0 <= index - start < block.counts.trials:
            return block, index - start
    raise InputError(f"trial {index + 1} has not been run; resume the experiment first")


async def _first_lie(cell: Cell, setup: Setup, block: StoredBlock) -> int:
    found = [
        played.first + int(np.argmax(wins))
        async for played in exchanges(cell, setup, block.number, block.counts.trials)
        if (wins := played.accepted & played.lies).any()
    ]
    return found[0]


async def _watch(cell: Cell, setup: Setup, block: StoredBlock, offset: int) -> Transcript:
    watched: list[Transcript] = []

    def attach(first: int, verifier: Verifier) -> None:
        if first <= offset < first + len(verifier.points):
            watched.append(Transcript(verifier, offset - first))

    async for played in exchanges(cell, setup, block.number, block.counts.trials, attach):
        if watched and played.verifier is watched[0].verifier:
            watched[0].outcome = played.outcome
    return watched[0]
