"""How a strategy or verifier is named: a reference to its class, then its options."""

import contextlib
import re
from collections.abc import Container

import attrs

from ivpe_sim.errors import InputError, quoted

Option = int | float | bool | str
Options = tuple[tuple[str, Option], ...]

_WITH_OPTIONS = re.compile(r"(.*?):(\w+=.*)", re.S)


@attrs.frozen
class PluginName:
    """What results keep of a plug-in, whose code may be gone by the time that they are read."""

    reference: str
    """A name from the library or the gallery, `file.py:Name` or `module:Name`."""
    options: Options = ()

    @classmethod
    def parse(cls, label: str) -> "PluginName":
        match = _WITH_OPTIONS.fullmatch(label)
        return cls(match[1], parse_options(match[2])) if match else cls(label)

    @property
    def label(self) -> str:
        options = ",".join(f"{key}={value}" for key, value in self.options)
        return f"{self.reference}:{options}" if options else self.reference


def is_among(label: str, names: Container[str]) -> bool:
    """Whether `names` has the label `file.py:Name` itself, or the whole of its file."""
    return label in names or label.rpartition(":")[0] in names


def parse_options(text: str) -> Options:
    options: dict[str, Option] = {}
    for item in filter(None, text.split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if not equals or not key.isidentifier() or key in options:
            raise InputError(f"write options as key=value, each key once, not {quoted(item)}")
        options[key] = _literal(value)
    return tuple(sorted(options.items()))


def _literal(text: str) -> Option:
    for convert in (int, float):
        with contextlib.suppress(ValueError):
            return convert(text)
    return {"true": True, "false": False}.get(text.lower(), text)
