"""An exchange that is to be played, and the transcript that playing it gives."""

import enum
from collections.abc import Sequence

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.auditing.exchanges.instances import Instance
from ivpe_sim.auditing.exchanges.malformed import Fault, MalformingProver
from ivpe_sim.auditing.exchanges.tampering import Lie, TamperingProver
from ivpe_sim.plugins.plugin import StrategyPlugin
from ivpe_sim.protocol.coins import StrategyRandomness, derive
from ivpe_sim.protocol.messages import MalformedError, Message
from ivpe_sim.protocol.prover import Prover, Request
from ivpe_sim.protocol.strategy import ArrayStrategy, ExpectedVerdict
from ivpe_sim.runs.setup import Setup


class Attack(enum.Enum):
    """The kinds of exchange, by the names that a finding gives them."""

    HONEST = "honest"
    TOGETHER = "tampering"
    ALONE = "tampering-alone"
    MALFORMED = "malformed-message"
    STRATEGY = "strategy"


@attrs.frozen(eq=False)
class Adversary:
    """A strategy that plays many exchanges, and may learn from them."""

    plugin: StrategyPlugin
    strategy: ArrayStrategy
    setup: Setup


@attrs.frozen(eq=False)
class Exchange:
    """What the prover is to do. It is honest unless it has lies, a fault or an adversary.

    Attributes:
        lies: A plan for each point. If there are more points than plans, the plans repeat.
        fault_at: The message that has the fault, where the claim is number 0.
        hesitates: Whether the prover waits before each split, to see if its challenge comes first.
        other_words: Whether arrays are sent in another size of word than ours, as the wire allows.
        seed: Decides the prover's choices and a class's coins. The session sets it.
    """

    instance: Instance
    attack: Attack
    points: Array
    lies: Sequence[Lie] = ()
    fault: Fault | None = None
    fault_at: int = 0
    adversary: Adversary | None = None
    hesitates: bool = False
    other_words: bool = False
    seed: int = 0

    @property
    def name(self) -> str:
        return self.adversary.plugin.label if self.adversary else self.attack.value

    @property
    def expected_verdict(self) -> ExpectedVerdict | None:
        if self.adversary:
            return self.adversary.plugin.expected_verdict
        return "accept" if not self.fault and all(lie.is_honest for lie in self.lies) else None

    def plans(self) -> list[Lie]:
        """The plan at each point, honest ones included."""
        if self.lies:
            return [self.lies[n % len(self.lies)] for n in range(len(self.points))]
        return [Lie(tuple(x)) for x in self.points.tolist()]

    def with_plans(self, lies: Sequence[Lie]) -> "Exchange":
        points = self.instance.field.array([lie.x for lie in lies])
        return attrs.evolve(self, points=points, lies=lies)

    def prover(self, request: Request) -> Prover:
        setup, strategy = self.instance.setup, ArrayStrategy()
        if self.adversary:
            setup, strategy = self.adversary.setup, self.adversary.strategy
        elif self.fault:
            strategy = MalformingProver(self.fault, self.fault_at, self.seed)
        elif self.lies:
            strategy = TamperingProver(self.instance, self.lies)
        randomness = StrategyRandomness(derive(self.seed, "strategy"))
        return Prover(request, setup.played, strategy, randomness)


@attrs.define(eq=False)
class Transcript:
    """What passed between the parties.

    Attributes:
        request: What the verifier asked for, or None if it never asked.
        sent: The prover's messages, as they decode.
        accepted: The verdict by point, or None if none came.
        error: How the verifier broke the protocol, crashed or hung, if it did.
        declined: What a program said, if it does not support the setting.
    """

    exchange: Exchange
    request: Request | None = None
    sent: list[Message | MalformedError] = attrs.Factory(list)
    challenges: list[Array] = attrs.Factory(list)
    accepted: Array | None = None
    error: str = ""
    timed_out: bool = False
    declined: str | None = None

    @property
    def splits(self) -> int:
        """How many splits the query calls for."""
        assert self.request
        request = self.request
        return request.parameters.rounds * (request.repetitions if request.sequential else 1)


def honest(instance: Instance, points: Array) -> Exchange:
    return Exchange(instance, Attack.HONEST, points)


def tampered(instance: Instance, lies: Sequence[Lie], attack: Attack = Attack.ALONE) -> Exchange:
    return Exchange(instance, attack, np.empty(0)).with_plans(lies)


def message_name(position: int, request: Request) -> str:
    """The prover's message at this position, where the claim is number 0."""
    if not position:
        return "the claim"
    repetition, level = divmod(position - 1, request.parameters.rounds)
    where = f" of repetition {repetition + 1}" if request.sequential else ""
    return f"the split of round {level + 1}{where}"


def written(x: Sequence[int]) -> str:
    """A point as the option `--x` takes it."""
    return ",".join(map(str, x))
