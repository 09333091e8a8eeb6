"""A strategy or a verifier, in a form that can be named, stored and sent to workers."""

import copy
import functools
import inspect
from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar, cast

import attrs

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.algebra.polynomials import Polynomial
from ivpe_sim.errors import InputError, printable, quoted
from ivpe_sim.plugins import fingerprints
from ivpe_sim.plugins.declared_bounds import call_bound, least_repetitions
from ivpe_sim.plugins.library import library, rehearses
from ivpe_sim.plugins.names import PluginName
from ivpe_sim.plugins.source_files import ClassInFile
from ivpe_sim.protocol.bounds import repetitions_for_bits
from ivpe_sim.protocol.coins import Coins
from ivpe_sim.protocol.compact_verifier import CompactVerifier
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.plugin_errors import STRATEGY, VERIFIER, as_plugin_error
from ivpe_sim.protocol.strategy import ArrayStrategy, ExpectedVerdict, PerLaneAdapter, Strategy
from ivpe_sim.protocol.table import Table
from ivpe_sim.protocol.verifier import Verifier
from ivpe_sim.rehearsals.rehearsal import Rehearsal

T = TypeVar("T")

_PLAYING_HOOKS = {"claim", "split", "substitute", "transmit"}
_USUAL_BOUND = vars(Verifier)["soundness_bound"]


@attrs.frozen
class LibraryClass:
    """A strategy of ours. It travels by name, since its module may be hidden on a worker."""

    name: str

    def load(self) -> type[ArrayStrategy]:
        return library()[self.name]


@attrs.frozen(eq=False, slots=False)
class Plugin:
    name: PluginName
    target: object
    """A class, an instance to copy, a ClassInFile or a LibraryClass."""
    built_in: bool
    """Whether the class is one of ours, however it was named."""

    @property
    def label(self) -> str:
        return self.name.label

    @property
    def kind(self) -> type:
        if not isinstance(self.target, ClassInFile | LibraryClass):
            return self.target if isinstance(self.target, type) else type(self.target)
        if not isinstance(found := self.target.load(), type):
            raise InputError(f"{quoted(self.name.reference)} is not a class")
        return found

    @property
    def description(self) -> str:
        return printable((self.kind.__doc__ or "").strip().partition("\n")[0])

    @functools.cached_property
    def fingerprint(self) -> str:
        if isinstance(self.target, ClassInFile):
            return fingerprints.digest(self.target.file.text.encode())
        return fingerprints.of_object(self.kind if self.built_in else self.target)

    @property
    def identity(self) -> object:
        """Equal for two plug-ins only if they are the very same code with the same options."""
        named = isinstance(self.target, ClassInFile | LibraryClass)
        return self.name, self.target if named else id(self.target)


class StrategyPlugin(Plugin):
    def strategy(self) -> ArrayStrategy:
        """A fresh player."""
        make = self._maker()
        with as_plugin_error(STRATEGY):
            player = make()
            return PerLaneAdapter(make) if isinstance(player, Strategy) else player  # type: ignore[arg-type]

    @functools.cached_property
    def expected_verdict(self) -> ExpectedVerdict | None:
        """What the strategy declares, unless a subclass has changed its play since."""
        own = fingerprints.state_of(self._unless_refused(self._maker()))
        for attributes in [own, *map(vars, self.kind.__mro__)]:
            if "expected_verdict" in attributes or _PLAYING_HOOKS & attributes.keys():
                return cast(ExpectedVerdict | None, attributes.get("expected_verdict"))
        return None

    @property
    def rehearses(self) -> bool:
        return rehearses(self.kind)

    @functools.cached_property
    def rehearsals_a_round(self) -> int:
        """How many it says that it makes for each message, which is a measure of its cost."""
        return getattr(self.strategy(), "rehearsals_a_round", 0) if self.rehearses else 0

    def check_against(self, rehearsal: Rehearsal) -> None:
        """Raise InputError if the strategy will not play against this verifier."""
        if self.rehearses:
            strategy = self.strategy()
            self._unless_refused(lambda: strategy.rehearse_with(rehearsal))

    def predicted(
        self, parameters: Parameters, f: Polynomial, x: tuple[int, ...]
    ) -> Fraction | None:
        """The strategy's prediction; an InputError if it will not play with these parameters."""
        strategy = self.strategy()
        rate = self._unless_refused(lambda: strategy.predicted(parameters, f, x))
        with as_plugin_error(STRATEGY):
            if rate is not None and not 0 <= rate <= 1:
                raise ValueError("predicted must return a chance from 0 to 1, or None")
            return None if rate is None else Fraction(rate)

    def _maker(self) -> Callable[[], Strategy | ArrayStrategy]:
        if isinstance(instance := self.target, Strategy | ArrayStrategy):
            return lambda: copy.deepcopy(instance)
        return functools.partial(self.kind, **dict(self.name.options))

    def _unless_refused(self, call: Callable[[], T]) -> T:
        """A ValueError from the plug-in's code refuses our input; anything else is its fault."""
        with as_plugin_error(STRATEGY, self.label):
            try:
                return call()
            except ValueError as error:
                refusal = error
        raise InputError(printable(f"{self.label}: {refusal}"))


class VerifierPlugin(Plugin):
    @property
    def is_real(self) -> bool:
        return self.kind is Verifier

    @property
    def declares_bound(self) -> bool:
        return inspect.getattr_static(self.kind, "soundness_bound") is not _USUAL_BOUND

    def bound(self, parameters: Parameters, repetitions: int) -> Fraction:
        """Its `soundness_bound`. The exact power is slow to work out for very many repetitions."""
        method = cast(type[Verifier], self.kind).soundness_bound
        return call_bound(method, dict(self.name.options), parameters, repetitions)

    def repetitions_for(self, parameters: Parameters, bits: int) -> int:
        """The least m that brings its bound down to 2^-bits."""
        if not self.declares_bound:
            return repetitions_for_bits(parameters.tight_bound, bits)
        return least_repetitions(lambda m: self.bound(parameters, m), bits)

    def tight_repetitions(self, parameters: Parameters) -> int:
        """The least m that brings its bound below 1/2."""
        if not self.declares_bound:
            return parameters.tight_repetitions
        return least_repetitions(lambda m: self.bound(parameters, m), None)

    def verifier(
        self, table: Table, points: Array, coins: Coins, repetitions: int, sequential: bool
    ) -> Verifier:
        """A fresh verifier for one exchange."""
        table.parameters.check_batch(len(points), repetitions, sequential)
        options = dict(self.name.options)
        kind = CompactVerifier if self.is_real and table.parameters.field.limbs else self.kind
        with as_plugin_error(VERIFIER):
            made: Verifier = kind(table, points, coins, repetitions, sequential, **options)
        return made
