"""A folder of strategies, as a class hands in."""

import os
from pathlib import Path

import attrs

from ivpe_sim.disk import reading
from ivpe_sim.errors import InputError, printable
from ivpe_sim.inputs.options import path_of
from ivpe_sim.plugins.library import library
from ivpe_sim.plugins.names import PluginName
from ivpe_sim.plugins.plugin import StrategyPlugin
from ivpe_sim.plugins.source_files import ClassInFile, source_file
from ivpe_sim.protocol.strategy import ArrayStrategy, Strategy


@attrs.frozen
class StrategyFolder:
    """What a folder holds. None of it has been run."""

    files: list[Path]
    inner_folders: list[Path]
    """Those that have Python files, which are not played."""
    misnamed: list[Path]
    """Files such as `ada.py.txt` or `ada.ipynb`, which a student may have meant to be played."""


def folder_named(value: object) -> StrategyFolder | None:
    """The folder's contents, or None if `value` names no folder."""
    if isinstance(value, StrategyFolder):
        return value
    if not isinstance(value, str | os.PathLike) or value == "" or value in library():
        return None
    # `Path.is_dir` would raise on a name that is too long.
    if not os.path.isdir(folder := path_of(value)):  # noqa: PTH112
        return None
    with reading(folder):
        entries = sorted(path for path in folder.iterdir() if path.name[0] not in "._")
        inner = [path for path in entries if path.is_dir() and any(path.glob("*.py"))]
    if not (files := [path for path in entries if path.suffix.lower() == ".py"]):
        raise InputError(f"the folder {printable(str(folder))} has no .py files in it")
    misnamed = [path for path in entries if {".py", ".ipynb"} & {*path.suffixes}]
    return StrategyFolder(files, inner, [path for path in misnamed if path not in files])


def strategies_in(path: Path) -> list[StrategyPlugin]:
    """Run the file, and return the strategies that it defines, but not those that it imports."""
    file = source_file(path)
    names = {
        kind: name
        for name, kind in reversed(vars(file.module).items())
        if isinstance(kind, type)
        and issubclass(kind, Strategy | ArrayStrategy)
        and kind.__module__ == file.module.__name__
        and not name.startswith("_")
    }
    if not names:
        raise InputError("it defines no subclass of ivpe_sim.Strategy or ArrayStrategy")
    return [
        StrategyPlugin(PluginName(f"{path}:{name}"), ClassInFile(file, name), built_in=False)
        for name in sorted(names.values())
    ]
