"""A subclass of `Verifier`. It plays in this process, or in a new one to start afresh."""

import collections
import itertools
import pickle
import time
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, TypeVar

import cloudpickle

from ivpe_sim.auditing.exchanges.cases import Case
from ivpe_sim.auditing.exchanges.judging import Violation, judge
from ivpe_sim.auditing.exchanges.transcripts import Exchange, Transcript
from ivpe_sim.auditing.targets.target import NoFreshStartError, Target
from ivpe_sim.auditing.targets.wire import FrameSplitter, converse
from ivpe_sim.errors import IvpeError, PluginError, printable
from ivpe_sim.net import frames
from ivpe_sim.plugins.loading import REAL
from ivpe_sim.plugins.plugin import VerifierPlugin
from ivpe_sim.processes import Process
from ivpe_sim.protocol.coins import Coins, derive
from ivpe_sim.protocol.messages import MalformedError, Message, Refusal, Verdict
from ivpe_sim.protocol.plugin_errors import VERIFIER, VerifierError, as_plugin_error
from ivpe_sim.protocol.verifier import Verifier

T = TypeVar("T")

_TIMEOUT = 120.0
"""Seconds for a call in a new process. A class that waits on a stopped clock never returns."""
_STOPPED_AT = 1_700_000_000

_is_loading = False
"""True in a new process while it loads the class."""


class ClassTarget(Target):
    """Its coins come from the audit's seed."""

    def __init__(self, plugin: VerifierPlugin) -> None:
        if _is_loading:  # Each such audit would start another process, without end.
            raise PluginError("importing its module starts an audit")
        self.plugin, self.label, self.is_real = plugin, plugin.label, plugin.is_real
        self.flags = [] if plugin.label == REAL else ["--verifier", plugin.label]
        # A class that cannot be imported travels with its attributes. So we pickle it now, before
        # any exchange has changed them.
        self._pickled: bytes | Exception
        try:
            self._pickled = cloudpickle.dumps(plugin)
        except Exception as error:
            self._pickled = error

    def play(self, exchanges: Sequence[Exchange]) -> list[Transcript]:
        return [self.play_with(each, Coins(derive(each.seed, "coins"))) for each in exchanges]

    def play_with(self, exchange: Exchange, coins: Coins) -> Transcript:
        case, table = exchange.instance.case, exchange.instance.setup.table
        try:
            verifier = self.plugin.verifier(
                table, exchange.points.copy(), coins, case.repetitions, case.sequential
            )
            return converse(_DirectChannel(verifier), exchange)
        except VerifierError as error:
            return Transcript(exchange, error=str(error))

    def judge_afresh(self, exchanges: Sequence[Exchange]) -> Violation | None:
        return self.call_afresh(_judge_last, exchanges)

    def call_afresh(self, function: Callable[..., T], *arguments: Any) -> T:
        """Call `function(target, *arguments)` in a new process, whose clocks stand still."""
        if isinstance(self._pickled, Exception):
            raise NoFreshStartError(printable(str(self._pickled)))
        try:
            with Process(quiet=True) as child:
                result: T = child.call(
                    _load_and_call, self._pickled, function, arguments, timeout=_TIMEOUT
                )
        except IvpeError as error:
            raise NoFreshStartError(str(error)) from None
        return result

    def declared_bound(self, case: Case) -> Fraction | None:
        if not self.plugin.declares_bound:
            return None
        return self.plugin.bound(case.parameters, case.repetitions)


class _DirectChannel:
    """Hands each frame to the verifier at once, and keeps its replies until they are asked for."""

    def __init__(self, verifier: Verifier) -> None:
        self._verifier, self._splitter = verifier, FrameSplitter()
        self._replies: collections.deque[bytes] = collections.deque()
        self._is_open = True
        with as_plugin_error(VERIFIER):
            self._replies.append(frames.encode(verifier.start()))

    def send(self, data: bytes) -> None:
        for frame in self._splitter.feed(data):
            if self._is_open:
                with as_plugin_error(VERIFIER):
                    replies = self._answer(frame)
                    self._replies += map(frames.encode, replies)
                self._is_open &= not any(isinstance(each, Verdict) for each in replies)

    def hang_up(self) -> None:
        self._is_open = False

    def receive(self, timeout: float) -> bytes:
        if not self._replies:  # Nothing more can come until we send, so there is no need to wait.
            raise EOFError
        return self._replies.popleft()

    def _answer(self, frame: bytes) -> list[Message]:
        try:
            message = frames.decode(frame)
        except MalformedError as error:
            return self._verifier.reject_malformed(str(error))
        self._is_open = not isinstance(message, Refusal)
        return self._verifier.receive(message) if self._is_open else []


# The rest runs only in the new process, which is ours to change.


def _load_and_call(pickled: bytes, function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    global _is_loading
    # The clocks stop first, since the class's module may read them or keep its own names for them.
    for clock in "time", "monotonic", "perf_counter", "process_time":
        setattr(time, clock, itertools.repeat(float(_STOPPED_AT)).__next__)
        setattr(time, f"{clock}_ns", itertools.repeat(_STOPPED_AT * 10**9).__next__)
    _is_loading = True
    plugin: VerifierPlugin = pickle.loads(pickled)
    _is_loading = False
    return function(ClassTarget(plugin), *arguments)


def _judge_last(target: ClassTarget, exchanges: Sequence[Exchange]) -> Violation | None:
    return judge(target.play(exchanges)[-1])
