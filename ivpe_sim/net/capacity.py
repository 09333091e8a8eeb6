"""What a server will spend on a request, so that no client can take it all."""

import collections
import contextlib
import math
from collections.abc import AsyncIterator, Callable
from typing import Any

import attrs
import trio

from ivpe_sim.algebra.evaluators import Evaluator, evaluator
from ivpe_sim.algebra.polynomials import Polynomial, SparsePolynomial
from ivpe_sim.errors import InputError, PeerError
from ivpe_sim.net.drivers import Compute
from ivpe_sim.net.queues import Client, Quota
from ivpe_sim.protocol.costs import Cost, proof_cost, set_up_cost
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.prover import Request, set_up_depth

# These limits suit a machine with 8 to 16 GB of memory. docs/delegation.md lists them for users.
SMALL = Cost(work=1 << 27, memory=1 << 23)
"""A request that costs more than this is large. A 40-bit query at d = 2^24 is small."""
LARGEST = Cost(work=1 << 36, memory=1 << 30)
"""A request that costs more than this, which is about a minute's work, is refused."""
ALWAYS_ALLOWED_EVALUATIONS = 1024
"""For a very large f, the limit on work rises to this many evaluations of it. Its folds are too
large to store, so each repetition costs one evaluation, and 40 bits take up to about 450."""
SMALL_MEMORY = 1 << 32
"""What the small requests share. They never wait for large ones."""
LARGE_MEMORY = 1 << 31
MAX_LARGE = 64
SET_UP_MEMORY = 1 << 31
MAX_SET_UPS = 16


@attrs.define(eq=False)
class _SetUp:
    """The prover's one-time work for one η and c, which is kept for later clients."""

    parameters: Parameters
    """Shared by its clients, since each instance would keep its own copy of the weights."""
    memory: int
    evaluator: Evaluator | None = None
    """None until its first client has built it. That client holds `lock`, and the others wait."""
    lock: trio.Lock = attrs.Factory(trio.Lock)
    clients_now: int = 0
    clients_ever: int = 0


class Capacity:
    """The threads, memory and stored set-ups that all connections share."""

    def __init__(self, polynomial: Polynomial) -> None:
        self._polynomial = polynomial
        self._threads: dict[int, trio.CapacityLimiter] = collections.defaultdict(
            lambda: trio.CapacityLimiter(2)
        )
        self._small = Quota(SMALL_MEMORY, "memory")
        self._large = Quota(LARGE_MEMORY, "memory for large queries")
        self._set_ups: dict[Parameters, _SetUp] = {}
        self._pinned: Parameters | None = None

    async def pin(self, parameters: Parameters) -> None:
        """Set up for these parameters now, whatever it costs, and refuse all others."""
        self._pinned = parameters
        self._set_ups[parameters] = entry = _SetUp(parameters, 0)
        await self._built(entry)

    @contextlib.asynccontextmanager
    async def reserve(
        self, request: Request, client: Client
    ) -> AsyncIterator[tuple[Request, Evaluator, Compute]]:
        """Hold memory for the request, and give what its prover needs; or raise InputError."""
        parameters = request.parameters
        if self._pinned and parameters != self._pinned:
            raise InputError(f"it serves only η = {self._pinned.eta} and c = {self._pinned.c}")
        f, depth = self._polynomial, set_up_depth(parameters)
        batch = len(request.points), request.repetitions, request.sequential
        cost = proof_cost(f, parameters, depth, *batch)
        check_cost(cost, f)
        entry = self._set_ups.get(parameters) or self._add_set_up(parameters)
        if entry is None:
            # Working from f itself is slower, but waits for no other client's set-up.
            cost = proof_cost(f, parameters, 0, *batch) + set_up_cost(f, parameters, 0)
            check_cost(cost, f)
            async with self._hold_memory(cost, client) as compute:
                yield request, await compute(self._evaluator, parameters, 0), compute
            return
        entry.clients_now += 1
        entry.clients_ever += 1
        try:
            async with self._hold_memory(cost, client) as compute:
                shared = attrs.evolve(request, parameters=entry.parameters)
                yield shared, await self._built(entry), compute
        finally:
            entry.clients_now -= 1

    @contextlib.asynccontextmanager
    async def _hold_memory(self, cost: Cost, client: Client) -> AsyncIterator[Callable[..., Any]]:
        """Wait for the client's share of memory, and give the function that runs its steps."""

        async def compute(step: Callable[..., object], *arguments: object) -> object:
            # Jobs are classed by their work in powers of eight, and each class has two threads.
            # So no job waits behind one that is more than eight times as long.
            async with self._threads[cost.work.bit_length() // 3]:
                if await client.link.has_hung_up():
                    raise PeerError("the peer hung up")
                return await trio.to_thread.run_sync(step, *arguments, abandon_on_cancel=True)

        quota, share = self._small, cost.memory
        if not cost.within(SMALL):
            quota, share = self._large, max(share, LARGE_MEMORY // MAX_LARGE)
        await quota.acquire(client, share)
        try:
            yield compute
        finally:
            quota.release(client)

    def _add_set_up(self, parameters: Parameters) -> _SetUp | None:
        """Make room for a set-up by dropping the least used ones. Return None if there is none."""
        cost = set_up_cost(self._polynomial, parameters, set_up_depth(parameters))
        stored = self._set_ups.values()
        building = [each for each in stored if each.clients_now and each.evaluator is None]
        # At most two are built at once, just as each class of jobs has two threads.
        if len(building) >= 2 or not cost.within(Cost(LARGEST.work, SET_UP_MEMORY)):
            return None
        room = SET_UP_MEMORY - cost.memory
        while len(stored) >= MAX_SET_UPS or sum(each.memory for each in stored) > room:
            if not (idle := [each for each in stored if not each.clients_now]):
                return None
            del self._set_ups[min(idle, key=lambda each: each.clients_ever).parameters]
        self._set_ups[parameters] = entry = _SetUp(parameters, cost.memory)
        return entry

    async def _built(self, entry: _SetUp) -> Evaluator:
        async with entry.lock:
            if entry.evaluator is None:
                depth = set_up_depth(entry.parameters)
                entry.evaluator = await trio.to_thread.run_sync(
                    self._evaluator, entry.parameters, depth, abandon_on_cancel=True
                )
            return entry.evaluator

    def _evaluator(self, parameters: Parameters, depth: int) -> Evaluator:
        return evaluator(self._polynomial, parameters.weights, depth)


def check_cost(cost: Cost, f: Polynomial) -> None:
    """Refuse a request about `f` that costs more than one client may take."""
    evaluation = (
        0 if isinstance(f, SparsePolynomial) else math.prod(f.shape) * f.field.relative_time
    )
    work = max(LARGEST.work, ALWAYS_ALLOWED_EVALUATIONS * evaluation)
    if not cost.within(Cost(work, LARGEST.memory)):
        raise InputError(
            "the query would take more time or memory than one client may; ask for fewer points "
            "or repetitions at once, or build the table with the η and c of `ivpe plan`"
        )
