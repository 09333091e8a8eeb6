"""Playing the files of a folder, each in a process of its own.

A file can then do nothing to the caller or to another file's mark. Whatever goes wrong in its
process, even a crash or an endless loop, becomes that file's error.
"""

import concurrent.futures as futures
import contextlib
from pathlib import Path

import attrs

from ivpe_sim.errors import InputError, IvpeError, PluginError, StorageError
from ivpe_sim.inputs.options import Progress
from ivpe_sim.lab.blocks import SetupCache
from ivpe_sim.lab.preparing import prepare
from ivpe_sim.lab.runner import Runner
from ivpe_sim.lab.specs.sweeps import Sweep
from ivpe_sim.lab.stored.store import Store
from ivpe_sim.lab.verdicts import Counted
from ivpe_sim.machine import limit_own_memory, machine_memory
from ivpe_sim.plugins.folders import strategies_in
from ivpe_sim.plugins.loading import checked_strategy, misspelt_hooks
from ivpe_sim.processes import NotSendableError, ProcessEndedError, ProcessPool

TIME_LIMIT = 30.0
"""The seconds that a file may take to load, or to play one exchange."""


@attrs.define
class Marks:
    """What the files have come to so far."""

    counted: list[Counted] = attrs.Factory(list)
    notes: list[str] = attrs.Factory(list)
    errors: dict[str, str] = attrs.Factory(dict)
    """What went wrong, for each file or class that could not play."""


def mark_files(
    files: list[Path],
    sweep: Sweep,
    false_alarm: float,
    store: Store | None,
    processes: int,
    found: Marks,
    progress: Progress,
) -> None:
    """Add each file's marks to `found`. `false_alarm` is the share of one file."""
    # These stand until each file has played, so that no sheet is short of a file in silence.
    found.errors |= dict.fromkeys(map(str, files), "the run was interrupted before its turn")
    with contextlib.closing(ProcessPool(processes, isolated=True, timeout=TIME_LIMIT)) as pool:
        stored_in = store and (store.path, store.run)
        calls = [pool.submit(_play_file, path, sweep, false_alarm, stored_in) for path in files]
        for path, call in zip(files, calls, strict=True):
            while futures.wait([call], timeout=0.2).not_done:
                progress(sum(each.done() for each in calls) / len(calls))
            try:
                theirs = call.result()
            except NotSendableError as error:
                raise InputError(
                    f"each file of a folder plays in its own process, which could not be given the "
                    f"verifier ({error}); name it as file.py:Name"
                ) from None
            except StorageError:
                raise
            except IvpeError as error:
                subject = "its process " if isinstance(error, ProcessEndedError) else ""
                theirs = Marks(errors={str(path): f"{subject}{error}"})
            del found.errors[str(path)]
            found.counted += theirs.counted
            found.notes += theirs.notes
            found.errors |= theirs.errors


def _play_file(
    path: Path, sweep: Sweep, false_alarm: float, stored_in: tuple[Path, int] | None
) -> Marks:
    """This runs in the file's process."""
    limit_own_memory(machine_memory() // 2)
    strategies, found, setups = strategies_in(path), Marks(), SetupCache()
    with Store.open_run(*stored_in) if stored_in else contextlib.nullcontext() as store:
        for strategy in strategies:
            try:
                found.notes += (f"{path.name} {hint}" for hint in misspelt_hooks(strategy.kind))
                players, alarm = [checked_strategy(strategy)], false_alarm / len(strategies)
                runner = Runner(
                    prepare(sweep, players, alarm, setups, found.notes), setups, store, found.notes
                )
                runner.run()
                found.counted += runner.counted
            except (InputError, PluginError) as error:
                found.errors[strategy.label] = str(error)
    return found
