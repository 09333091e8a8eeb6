"""What a server will spend on a request, so that no client can take it all."""

import collections
import contextlib
import functools
import math
from collections.abc import AsyncIterator, Callable
from typing import Any, TypeVar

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

T = TypeVar("T")


@attrs.define(eq=False)
class _SetUp:
    """The prover's one-time work for one η and c, which is kept for later clients."""

    parameters: Parameters
    """Shared by its clients, since each instance would keep its own copy of the weights."""
    memory: int
    ready: trio.Event = attrs.Factory(trio.Event)
    evaluator: Evaluator | None = None
    clients_now: int = 0
    clients_ever: int = 0


class Capacity:
    """The threads, memory and stored set-ups that all connections share."""

    def __init__(self, polynomial: Polynomial, nursery: trio.Nursery) -> None:
        self._polynomial = polynomial
        self._nursery = nursery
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
        await self._build(entry)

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
        entry = self._set_ups.get(parameters) or self._begin_set_up(parameters)
        if entry is None:
            # Working from f itself is slower, but waits for no other client's set-up.
            cost = proof_cost(f, parameters, 0, *batch) + set_up_cost(f, parameters, 0)
            check_cost(cost, f)
        compute: Any = functools.partial(self._compute, cost, client)
        async with self._memory(cost, client):
            if entry is None:
                yield request, await compute(self._evaluator, parameters, 0), compute
                return
            entry.clients_now += 1
            entry.clients_ever += 1
            try:
                await entry.ready.wait()
                if entry.evaluator is None:
                    raise InputError("it ran out of memory while setting up")
                yield attrs.evolve(request, parameters=entry.parameters), entry.evaluator, compute
            finally:
                entry.clients_now -= 1

    async def _compute(self, cost: Cost, client: Client, step: Callable[..., T], *args: Any) -> T:
        # Jobs are classed by their work in powers of eight, and each class has two threads. So
        # no job waits behind one that is more than eight times as long.
        async with self._threads[cost.work.bit_length() // 3]:
            if await client.link.has_hung_up():
                raise PeerError("the peer hung up")
            return await trio.to_thread.run_sync(step, *args, abandon_on_cancel=True)

    @contextlib.asynccontextmanager
    async def _memory(self, cost: Cost, client: Client) -> AsyncIterator[None]:
        quota, share = self._small, cost.memory
        if not cost.within(SMALL):
            quota, share = self._large, max(share, LARGE_MEMORY // MAX_LARGE)
        await quota.acquire(client, share)
        try:
            yield
        finally:
            quota.release(client)

    def _begin_set_up(self, parameters: Parameters) -> _SetUp | None:
        """Start a set-up, dropping the least used ones to make room. None if that cannot be."""
        cost = set_up_cost(self._polynomial, parameters, set_up_depth(parameters))
        building = sum(not entry.ready.is_set() for entry in self._set_ups.values())
        # At most two are built at once, as each class of jobs has two threads.
        if building >= 2 or not cost.within(attrs.evolve(LARGEST, memory=SET_UP_MEMORY)):
            return None
        idle = [key for key, e in self._set_ups.items() if e.ready.is_set() and not e.clients_now]
        idle.sort(key=lambda key: -self._set_ups[key].clients_ever)
        while (
            len(self._set_ups) >= MAX_SET_UPS
            or sum(entry.memory for entry in self._set_ups.values()) + cost.memory > SET_UP_MEMORY
        ):
            if not idle:
                return None
            del self._set_ups[idle.pop()]
        self._set_ups[parameters] = entry = _SetUp(parameters, cost.memory)
        self._nursery.start_soon(self._build, entry)
        return entry

    async def _build(self, entry: _SetUp) -> None:
        depth = set_up_depth(entry.parameters)
        try:
            entry.evaluator = await trio.to_thread.run_sync(
                self._evaluator, entry.parameters, depth, abandon_on_cancel=True
            )
        except MemoryError:
            del self._set_ups[entry.parameters]
        entry.ready.set()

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
