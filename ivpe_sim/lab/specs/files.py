"""Spec files: an experiment's settings in TOML."""

import re
import tomllib
from pathlib import Path

import attrs

from ivpe_sim.disk import read_text, reading
from ivpe_sim.errors import InputError, quoted, unknown
from ivpe_sim.inputs.options import path_of
from ivpe_sim.inputs.polynomials import names_a_file
from ivpe_sim.lab.specs.settings import SPEC_VERSION, Spec, version_of
from ivpe_sim.net.faults import Network
from ivpe_sim.plugins.library import library

EXCLUSIVE_KEYS = [{"poly", "d", "rounds"}, {"repetitions", "bits"}, {"exact", "rare"}]
"""Keys that say the same thing in different ways, so that only one of each set may be given."""

_MAX_SIZE = 1 << 20
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|\'\'\'(?:[^']|'(?!''))*+'{0,5}'''
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+""",
    re.S,
)
_DEEP_KEY = re.compile(r"(?:\.[ \t]*+[\w-]++[ \t]*+){4}")


def read_spec(path: Path, overrides: Spec | None = None) -> Spec:
    """The file's settings, but for those that `overrides` gives in one way or another."""
    with reading(path):
        if path.suffix.lower() == ".db":
            raise InputError("a spec is a TOML file; to resume into this one, name it with --out")
        table = parse_spec(read_text(path, _MAX_SIZE), path.parent)
    given = overrides.given() if overrides else {}
    dropped = {key for exclusive in EXCLUSIVE_KEYS if exclusive & given.keys() for key in exclusive}
    return Spec(**{k: v for k, v in table.items() if k not in dropped} | given)  # type: ignore[arg-type]


def parse_spec(text: str, folder: Path) -> dict[str, object]:
    """A spec's keys and values, with the files that it names taken from `folder`."""
    # tomllib needs memory quadratic in the number of parts of a key.
    if _DEEP_KEY.search(_STRING_OR_COMMENT.sub("_", text)):
        raise InputError("a key has too many dots; those of a spec have two parts at most")
    try:
        table: dict[str, object] = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        unquoted = re.search(r"=[^\"'#\n=]*[0-9][/^]", text)
        hint = '; put quotes round a value like "2^10" or "3/2"' if unquoted else ""
        raise InputError(f"not valid TOML: {quoted(error, 120)[1:-1]}{hint}") from None
    version_of(table.get("version", SPEC_VERSION))
    for key in table:
        if key in attrs.fields_dict(Network):
            raise InputError(f"'{key}' belongs in the [network] table")
        if key not in attrs.fields_dict(Spec):
            raise unknown("key", key, attrs.fields_dict(Spec))
    for key in table.keys() & {"adversary", "verifier"}:
        table[key] = _beside(folder, table[key])
    if isinstance(poly := table.get("poly"), list) and re.search(r"(?<!0)x|\.[a-z]", str(poly)):
        raise InputError("poly cannot be swept; a list there is one polynomial's coefficients")
    if isinstance(poly, str) and (
        names_a_file(poly) or (_is_name(poly) and (folder / poly).is_file())
    ):
        table["poly"] = folder / path_of(poly)
    return table


def _beside(folder: Path, plugin: object) -> object:
    """A strategy or verifier, with the path of its file or folder made relative to the spec."""
    if isinstance(plugin, list):
        return [each if isinstance(each, list) else _beside(folder, each) for each in plugin]
    if isinstance(plugin, dict) and isinstance(plugin.get("name"), str | list):
        return plugin | {"name": _beside(folder, plugin["name"])}
    if not isinstance(plugin, str) or not plugin or plugin in library():
        return plugin
    path = folder / path_of(plugin)
    is_path = re.match(r"(?i).+?\.py:", plugin) or (_is_name(plugin) and path.is_dir())
    return str(path) if is_path else plugin


def _is_name(text: str) -> bool:
    return len(text.encode(errors="replace")) < 200 and "\0" not in text
