"""Classes that are named by their file or their module."""

import contextlib
import contextvars
import functools
import importlib
import sys
import tokenize
import types
from collections.abc import Iterator
from pathlib import Path

import attrs

from ivpe_sim.disk import read_text, reading
from ivpe_sim.errors import printable, unknown
from ivpe_sim.plugins import fingerprints
from ivpe_sim.plugins.library import origin_of
from ivpe_sim.plugins.local_imports import LocalImports
from ivpe_sim.protocol.plugin_errors import as_plugin_error

_MAX_SOURCE = 1 << 22

_already_read: contextvars.ContextVar[dict[Path, "SourceFile"]] = contextvars.ContextVar("read")


@contextlib.contextmanager
def reading_each_file_once() -> Iterator[None]:
    """Within this, classes from one file share one module, as they would after an import.

    The next call of ours runs the file and its neighbours afresh, since they may have changed.
    """
    token = _already_read.set({})
    try:
        yield
    finally:
        _already_read.reset(token)


@attrs.frozen(slots=False)
class SourceFile:
    """A user's file. It travels as text, so that workers run exactly what was read here."""

    path: str
    text: str
    package: str
    """What its relative imports start from."""
    imports: LocalImports = attrs.field(eq=False)

    def __reduce__(self) -> tuple[type["SourceFile"], tuple[object, ...]]:
        return SourceFile, (self.path, self.text, self.package, self.imports)

    @functools.cached_property
    def module(self) -> types.ModuleType:
        name = f"ivpe_plugin_{fingerprints.digest(self.path.encode(errors='replace'))}"
        sys.modules[name] = module = types.ModuleType(name)
        module.__file__, module.__package__ = self.path, self.package
        vars(module)["__builtins__"] = self.imports.builtins
        with as_plugin_error("loading", self.path):
            exec(compile(self.text, self.path, "exec"), vars(module))
        return module


@attrs.frozen
class ClassInFile:
    file: SourceFile
    name: str

    def load(self) -> object:
        return _attribute(self.file.module, self.name, self.file.path)


def source_file(path: Path, packages: tuple[str, ...] = ()) -> SourceFile:
    """Read a file. If it was named as a module, it lies in `packages`, outermost first."""
    read, full = _already_read.get({}), path.resolve()
    if full not in read:
        with reading(path):
            text = _source_text(path)
        folder = str(full.parents[len(packages)])
        shared = (file.imports for file in read.values() if file.imports.folder == folder)
        imports = next(shared, None) or LocalImports(folder)
        read[full] = SourceFile(str(full), text, ".".join([imports.package, *packages]), imports)
    return read[full]


def _source_text(path: Path) -> str:
    """Decode the file as Python would, or else as any text file, which may be in UTF-16."""
    with contextlib.suppress(SyntaxError, UnicodeError), tokenize.open(path) as file:
        if len(text := file.read(_MAX_SOURCE)) < _MAX_SOURCE and "\0" not in text:
            return text
    return read_text(path, _MAX_SOURCE)


def find_in_module(place: str, name: str) -> object:
    """The class `name` of the module `place`, or a ClassInFile that leads to it.

    The module may be in the current folder, where the command `ivpe` would not import it from, or
    where an installed one such as `adversaries` would come first.
    """
    top, stem = place.partition(".")[0], Path(*place.split("."))
    installed = origin_of(top)
    imports_find_it = installed in (Path(f"{top}.py").resolve(), Path(top, "__init__.py").resolve())
    for path in () if imports_find_it else (stem / "__init__.py", Path(f"{stem}.py")):
        if path.is_file():
            found = ClassInFile(source_file(path, path.parent.parts), name)
            if not installed or hasattr(found.file.module, name.partition(".")[0]):
                return found
    with as_plugin_error("importing", place):
        module = importlib.import_module(place)
    return _attribute(module, name, place)


def _attribute(module: types.ModuleType, name: str, place: str) -> object:
    try:
        return functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        own = [
            k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
        ]
        raise unknown(f"class in {printable(place)}", name, own) from None
