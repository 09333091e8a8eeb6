"""Which stored cell a new run may extend: one whose blocks still come out as they did."""

import collections
import logging
from collections.abc import Iterator
from itertools import islice

import attrs

from ivpe_sim.errors import printable
from ivpe_sim.lab.blocks import SetupCache
from ivpe_sim.lab.cells import Cell
from ivpe_sim.lab.stored.configs import CellConfig, Fingerprints
from ivpe_sim.lab.stored.store import Store, StoredBlock
from ivpe_sim.lab.traits import Traits

_CHANGED = (
    "came out differently when played again, so its code, the verifier's, or something that they "
    "read has changed"
)
_UNCHECKED = (
    "cannot be played again, because it or the verifier has randomness of its own, and either the "
    "code's fingerprint or the rate is no longer the same"
)


class StoredCells:
    """The cells of a results file. Each can be extended by one cell of a new run."""

    def __init__(self, store: Store, setups: SetupCache) -> None:
        self.notes: list[str] = []
        self._store, self._setups = store, setups
        self._unclaimed: dict[CellConfig, dict[str, CellConfig]] = collections.defaultdict(dict)
        for key, config in reversed(store.configs().items()):
            self._unclaimed[config][key] = config

    def take_match(self, cell: Cell) -> tuple[str, CellConfig] | None:
        """The key of a stored cell that this one may extend, and the config to store for it."""
        config, traits = CellConfig.of(cell), Traits(cell, self._setups)
        candidates, why_not = self._unclaimed[config], ""
        # Cells that the very same code stored are the likeliest to match.
        for key in sorted(
            candidates, key=lambda k: candidates[k].fingerprints != config.fingerprints
        ):
            stored, blocks = candidates[key], self._samples(key, config)
            same_files = _same_user_code(cell, stored.fingerprints)
            differing = next((b for b in blocks if not traits.reproduces(b.number, b.counts)), None)
            if differing is None:
                matches = bool(blocks) or same_files
            elif traits.is_repeatable(differing.number, differing.counts.trials):
                matches, why_not = False, _CHANGED
            else:
                matches = same_files and all(traits.resembles(b.number, b.counts) for b in blocks)
                why_not = _UNCHECKED
            if matches:
                del candidates[key]
                return key, attrs.evolve(config, on_trust=stored.on_trust or bool(differing))
        if why_not:
            self._add_note(
                f"The stored trials of {cell.adversary.label} {why_not}. They are kept as a cell "
                "of their own, and counting began afresh."
            )
        return None

    def _samples(self, key: str, config: CellConfig) -> list[StoredBlock]:
        """The first block, whose messages are checked too, and the largest."""
        sizes = self._store.block_sizes(key)

        def usable(order: list[tuple[int, int]]) -> Iterator[StoredBlock]:
            blocks = (self._store.block(key, config, *size) for size in order)
            return (block for block in blocks if block and not block.doubtful)

        if config.exact:  # Its blocks list the coins in order, so none stands for the others.
            return list(usable(sizes))
        largest_first = sorted(sizes, key=lambda size: -size[1])
        return [*islice(usable(sizes), 1), *islice(usable(largest_first), 1)]

    def _add_note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)
            logging.getLogger(__name__).warning(printable(note))


def _same_user_code(cell: Cell, stored: Fingerprints) -> bool:
    """Our own code's fingerprint changes with each release, while its play does not."""
    pairs = (cell.adversary, stored.adversary), (cell.verifier, stored.verifier)
    return all(plugin.built_in or plugin.fingerprint == before for plugin, before in pairs)
