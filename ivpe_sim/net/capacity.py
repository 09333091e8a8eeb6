"""What a server will spend on a request, so that no client can take it all."""

import contextlib
import functools
from collections.abc import AsyncIterator, Iterator

import attrs
import trio

from ivpe_sim.algebra.evaluators import Evaluator, evaluator
from ivpe_sim.algebra.polynomials import Polynomial
from ivpe_sim.errors import InputError
from ivpe_sim.protocol.costs import Cost, proof_cost, set_up_cost
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.prover import Request, set_up_depth

LIGHT = Cost(work=1 << 27, memory=1 << 23)
"""Requests up to this are always admitted, and never queue behind heavier ones."""
HEAVIEST = Cost(work=1 << 36, memory=1 << 30)
HEAVY_MEMORY = 1 << 31
SET_UP_MEMORY = 1 << 31
MAX_SET_UPS = 16


@attrs.define(eq=False)
class _SetUp:
    memory: int
    ready: trio.Event = attrs.Factory(trio.Event)
    evaluator: Evaluator | None = None
    users: int = 0
    uses: int = 0


class Capacity:
    """The threads, memory and stored set-ups that all connections share."""

    def __init__(self, polynomial: Polynomial, nursery: trio.Nursery) -> None:
        self._polynomial = polynomial
        self._nursery = nursery
        self._light = trio.CapacityLimiter(8)
        self._heavy = trio.CapacityLimiter(2)
        self._heavy_memory = 0
        self._set_ups: dict[Parameters, _SetUp] = {}
        self._pinned: Parameters | None = None

    async def pin(self, parameters: Parameters) -> None:
        """Set up for these parameters now, whatever it costs, and refuse all others."""
        self._pinned = parameters
        self._set_ups[parameters] = entry = _SetUp(0)
        await self._build(parameters, entry)

    @contextlib.asynccontextmanager
    async def reserve(
        self, request: Request
    ) -> AsyncIterator[tuple[Evaluator, trio.CapacityLimiter]]:
        """An evaluator and the threads to use it on, or an InputError that says why not."""
        parameters = request.parameters
        if self._pinned and parameters != self._pinned:
            raise InputError(f"it serves only η = {self._pinned.eta} and c = {self._pinned.c}")
        batch = len(request.points), request.repetitions, request.sequential
        cost = _allowed(proof_cost(self._polynomial, parameters, set_up_depth(parameters), *batch))
        entry = self._set_ups.get(parameters) or self._begin_set_up(parameters)
        if entry is None:
            # Working from f itself is slower, but waits for no other client's set-up.
            bare = set_up_cost(self._polynomial, parameters, 0)
            cost = _allowed(proof_cost(self._polynomial, parameters, 0, *batch) + bare)
        with self._threads(cost) as threads:
            if entry is None:
                build = functools.partial(self._evaluator, parameters, 0)
                yield await trio.to_thread.run_sync(build, limiter=threads), threads
                return
            entry.users, entry.uses = entry.users + 1, entry.uses + 1
            try:
                await entry.ready.wait()
                if entry.evaluator is None:
                    raise InputError("it ran out of memory while setting up")
                yield entry.evaluator, threads
            finally:
                entry.users -= 1

    @contextlib.contextmanager
    def _threads(self, cost: Cost) -> Iterator[trio.CapacityLimiter]:
        if cost.within(LIGHT):
            yield self._light
            return
        if self._heavy_memory + cost.memory > HEAVY_MEMORY:
            raise InputError("it is busy with other large queries; try again, or with fewer points")
        self._heavy_memory += cost.memory
        try:
            yield self._heavy
        finally:
            self._heavy_memory -= cost.memory

    def _begin_set_up(self, parameters: Parameters) -> _SetUp | None:
        """Start a set-up to keep, unless others are under way or in the way."""
        cost = set_up_cost(self._polynomial, parameters, set_up_depth(parameters))
        building = sum(not entry.ready.is_set() for entry in self._set_ups.values())
        if building >= 2 or not cost.within(attrs.evolve(HEAVIEST, memory=SET_UP_MEMORY)):
            return None
        idle = [key for key, e in self._set_ups.items() if e.ready.is_set() and not e.users]
        idle.sort(key=lambda key: -self._set_ups[key].uses)
        while (
            len(self._set_ups) >= MAX_SET_UPS
            or sum(entry.memory for entry in self._set_ups.values()) + cost.memory > SET_UP_MEMORY
        ):
            if not idle:
                return None
            del self._set_ups[idle.pop()]
        self._set_ups[parameters] = entry = _SetUp(cost.memory)
        self._nursery.start_soon(self._build, parameters, entry)
        return entry

    async def _build(self, parameters: Parameters, entry: _SetUp) -> None:
        try:
            entry.evaluator = await trio.to_thread.run_sync(
                self._evaluator, parameters, set_up_depth(parameters), abandon_on_cancel=True
            )
        except MemoryError:
            del self._set_ups[parameters]
        entry.ready.set()

    def _evaluator(self, parameters: Parameters, depth: int) -> Evaluator:
        return evaluator(self._polynomial, parameters.weights, depth)


def _allowed(cost: Cost) -> Cost:
    if not cost.within(HEAVIEST):
        raise InputError(
            "the query would take more time or memory than one client may; ask for fewer points "
            "or repetitions at once, or build the table with the η and c of `ivpe plan`"
        )
    return cost
