"""From what a user wrote or passed to a strategy or verifier that is ready to play."""

import difflib
import inspect
import logging
import re
from collections.abc import Iterator, Mapping
from typing import TypeVar

from ivpe_sim.errors import InputError, printable, quoted, unknown
from ivpe_sim.inputs.options import path_of
from ivpe_sim.plugins import fingerprints
from ivpe_sim.plugins.gallery import GALLERY
from ivpe_sim.plugins.library import library, registered
from ivpe_sim.plugins.names import Options, PluginName, parse_options
from ivpe_sim.plugins.plugin import LibraryClass, Plugin, StrategyPlugin, VerifierPlugin
from ivpe_sim.plugins.source_files import ClassInFile, find_in_module, source_file
from ivpe_sim.plugins.variants import VARIANTS
from ivpe_sim.protocol.plugin_errors import as_plugin_error
from ivpe_sim.protocol.strategy import ArrayStrategy, Strategy
from ivpe_sim.protocol.verifier import Verifier

REAL = "real"
VERIFIERS: dict[str, type] = {REAL: Verifier, **VARIANTS, **GALLERY}

StrategyLike = str | type[Strategy | ArrayStrategy] | Strategy | ArrayStrategy | StrategyPlugin
VerifierLike = str | type[Verifier] | VerifierPlugin
P = TypeVar("P", bound=Plugin)

_REFERENCE = re.compile(r"(?i)(?P<place>.+?\.py|[\w.]+):(?P<name>[\w.]+)(?::(?P<options>.*))?")
_VERIFIER_ARGUMENTS = 5
"""A verifier's options come after its table, points, coins, repetitions and order."""


def adversary_of(value: StrategyLike) -> StrategyPlugin:
    """`NAME`, `file.py:Name` or `module:Name`, each with `:key=value,…`; a class; an instance."""
    if isinstance(value, StrategyPlugin):
        return value
    return checked_strategy(_plugin(StrategyPlugin, value, library()))


def checked_strategy(plugin: StrategyPlugin) -> StrategyPlugin:
    """The same plug-in, once its class and options have been found fit to play."""
    kind = plugin.kind
    if issubclass(kind, Verifier):
        raise _in_the_other_role(plugin.label, strategy=True)
    if not issubclass(kind, Strategy | ArrayStrategy):
        raise InputError(f"{quoted(plugin.label)} must subclass ivpe_sim.Strategy or ArrayStrategy")
    for hint in misspelt_hooks(kind):
        logging.getLogger(__name__).warning("%s %s", printable(plugin.label), hint)
    if not isinstance(plugin.target, Strategy | ArrayStrategy):
        _check_option_names(plugin, 0)
    if plugin.expected_verdict not in (None, "accept", "reject"):  # This also tries the options.
        raise InputError(f"{quoted(plugin.label)}: expected_verdict is 'accept', 'reject' or None")
    return plugin


def misspelt_hooks(kind: type) -> Iterator[str]:
    """A method with a slip in its name is never called, so the strategy just plays honestly."""
    for name in vars(kind).keys() - dir(ArrayStrategy):
        for hook in difflib.get_close_matches(name, {"claim", "split"} - vars(kind).keys(), 1, 0.8):
            yield f"has '{name}'; is '{hook}' meant?"


def verifier_of(value: VerifierLike | None) -> VerifierPlugin:
    """The real verifier for None; else a class, or a name and options as for a strategy."""
    if isinstance(value, VerifierPlugin):
        return value
    if isinstance(value, Verifier):
        raise InputError("give the verifier's class, not an instance: each exchange makes its own")
    plugin = _plugin(VerifierPlugin, REAL if value is None else value, VERIFIERS)
    if issubclass(plugin.kind, Strategy | ArrayStrategy):
        raise _in_the_other_role(plugin.label, strategy=False)
    if not issubclass(plugin.kind, Verifier):
        raise InputError(f"{quoted(plugin.label)} must be a subclass of ivpe_sim.Verifier")
    _check_option_names(plugin, _VERIFIER_ARGUMENTS)
    return plugin


def _in_the_other_role(name: str, strategy: bool) -> InputError:
    """The error for a verifier where a `strategy` is wanted, or the other way round."""
    role, flag = ("verifier", "--verifier") if strategy else ("strategy", "--adversary")
    return InputError(f"{quoted(name)} is a {role}, so give it with {flag}")


def _check_option_names(plugin: Plugin, skipped: int) -> None:
    accepted = inspect.signature(plugin.kind).parameters.values()
    if any(each.kind is each.VAR_KEYWORD for each in accepted):
        return
    by_place = [each.name for each in accepted if each.kind is each.POSITIONAL_OR_KEYWORD]
    names = by_place[skipped:] + [each.name for each in accepted if each.kind is each.KEYWORD_ONLY]
    for key, _ in plugin.name.options:
        if key not in names:
            raise unknown(f"option of {printable(plugin.name.reference)}", key, names)


def _plugin(role: type[P], value: object, known: Mapping[str, type]) -> P:
    if isinstance(value, str):
        name, target = _from_text(value.strip(), known, role is StrategyPlugin)
    else:
        name, target = _name_of_object(value, known), value
    if name.reference in known:
        ours = LibraryClass(name.reference) if role is StrategyPlugin else known[name.reference]
        return role(name, ours, built_in=True)
    return role(name, target, built_in=isinstance(target, type) and target in known.values())


def _from_text(text: str, known: Mapping[str, type], strategy: bool) -> tuple[PluginName, object]:
    reference, _, options = text.partition(":")
    target: object
    if reference in known:
        target = known[reference]
    elif strategy and reference in (entries := registered()):
        with as_plugin_error("loading", reference):
            target = entries[reference].load()
    elif match := _REFERENCE.fullmatch(text):
        place, name, options = match["place"], match["name"], match["options"] or ""
        reference, in_file = f"{place}:{name}", place.lower().endswith(".py")
        target = (
            ClassInFile(source_file(path_of(place)), name)
            if in_file
            else find_in_module(place, name)
        )
    elif reference.endswith(".py"):
        raise InputError(f"name the class too, as in {printable(reference)}:Name")
    elif reference in (VERIFIERS if strategy else library()):
        raise _in_the_other_role(reference, strategy)
    else:
        raise unknown("adversary" if strategy else "verifier", reference, known)
    if not isinstance(target, type | ClassInFile):
        raise InputError(f"{quoted(reference)} is not a class")
    return PluginName(reference, parse_options(options)), target


def _name_of_object(value: object, known: Mapping[str, type]) -> PluginName:
    kind = value if isinstance(value, type) else type(value)
    name = next((name for name, other in known.items() if other is kind), None)
    if name is None:
        shown = () if value is kind else _plain_attributes(value)
        return PluginName(f"{kind.__module__}:{kind.__qualname__}", shown)
    defaults = {} if value is kind else inspect.signature(kind).parameters
    options = [(key, getattr(value, key)) for key in defaults]
    return PluginName(name, tuple(sorted(o for o in options if o[1] != defaults[o[0]].default)))


def _plain_attributes(instance: object) -> Options:
    """What tells an instance from its siblings in a table."""
    state = fingerprints.state_of(instance).items()
    return tuple(sorted((k, v) for k, v in state if isinstance(v, int | float) and k[0] != "_"))
