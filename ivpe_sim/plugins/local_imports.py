"""Letting a plug-in import the modules beside its file, with no change to `sys.path`.

The folder's modules are loaded into a private package, by an `__import__` that only code from that
folder sees. So two plug-ins can each have their own `helper.py`, and the caller gets neither.
"""

import builtins
import contextlib
import functools
import importlib.machinery
import importlib.util
import sys
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

from ivpe_sim.plugins.fingerprints import digest


class LocalImports:
    """Looks in one folder for the modules that are not installed, and runs each of them once."""

    def __init__(self, folder: str) -> None:
        self.folder = folder
        self.package = f"ivpe_plugins_{digest(folder.encode(errors='replace'))}"
        self.builtins = vars(builtins) | {"__import__": self._import}
        sys.modules[self.package] = root = ModuleType(self.package)
        root.__path__ = [folder]
        self._loaded = {self.package: root}
        # `importlib.import_module` never calls `__import__`, so the folder's code gets a stand-in
        # for `importlib`, which differs from the real module in that function alone.
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            import_module=self._import_module, __getattr__=functools.partial(getattr, importlib)
        )

    def __reduce__(self) -> tuple[type["LocalImports"], tuple[str]]:
        """Another process runs the folder's modules for itself."""
        return LocalImports, (self.folder,)

    def _import_module(self, name: str, package: str | None = None) -> ModuleType:
        name = importlib.util.resolve_name(name, package)
        if name.startswith(self.package):
            return self._load(name)
        # Without a `fromlist`, importing `a.b` would return `a`.
        return self._import(name, fromlist=["__name__"])

    def _import(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        top = name.partition(".")[0]
        if not level and (top in sys.modules or importlib.util.find_spec(top)):
            installed = builtins.__import__(name, globals, locals, fromlist)
            return self._importlib if installed is importlib else installed
        package = (globals or {})["__package__"] if level else self.package
        module = self._load(importlib.util.resolve_name("." * (level or 1) + name, package))
        if not fromlist:
            return self._load(f"{self.package}.{top}")
        for item in fromlist:
            if hasattr(module, "__path__") and not hasattr(module, item):
                with contextlib.suppress(ModuleNotFoundError):  # Python then names what is missing.
                    self._load(f"{module.__name__}.{item}")
        return module

    def _load(self, name: str) -> ModuleType:
        parent_name, _, last = name.rpartition(".")
        parent = self._load(parent_name) if parent_name else None
        if name in self._loaded:
            return self._loaded[name]
        spec = importlib.machinery.PathFinder.find_spec(name, getattr(parent, "__path__", []))
        if spec is None:
            as_written = name.partition(".")[2]
            raise ModuleNotFoundError(f"No module named {as_written!r}", name=as_written)
        sys.modules[name] = self._loaded[name] = module = importlib.util.module_from_spec(spec)
        vars(module)["__builtins__"] = self.builtins
        try:
            assert spec.loader
            spec.loader.exec_module(module)
        except BaseException:
            del self._loaded[name]
            raise
        setattr(parent, last, module)
        return module
