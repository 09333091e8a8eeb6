"""One exchange between a prover and a verifier in the same process."""

import contextlib
from collections.abc import Awaitable, Callable
from typing import TypeVar

import attrs
import trio

from ivpe_sim.algebra.polynomials import Polynomial
from ivpe_sim.errors import InputError, PeerError, unknown
from ivpe_sim.net.drivers import (
    Outcome,
    answering,
    run_prover,
    run_trio,
    run_verifier,
    ungrouped,
)
from ivpe_sim.net.faults import FaultyLink, Network
from ivpe_sim.net.links import DEFAULT_TIMEOUT, Link, StreamLink, checked_timeout, tcp_pair
from ivpe_sim.net.memory import MemoryLink
from ivpe_sim.protocol.prover import Prover, Request
from ivpe_sim.protocol.verifier import Verifier

_TRANSPORTS = ("memory", "tcp")
T = TypeVar("T")


@attrs.frozen
class LinkSettings:
    """Which kind of link joins the parties, and how long each waits for a frame."""

    transport: str = "memory"
    network: Network | None = None
    timeout: float = DEFAULT_TIMEOUT

    def __attrs_post_init__(self) -> None:
        if self.transport not in _TRANSPORTS:
            raise unknown("transport", self.transport, _TRANSPORTS)
        if self.network and self.transport != "memory":
            raise InputError(
                "a simulated network runs on a virtual clock; use the memory transport"
            )
        checked_timeout(self.timeout)

    def run(self, main: Callable[[], Awaitable[T]]) -> T:
        """Run a trio program, on a virtual clock unless it must wait for sockets."""
        return run_trio(main, virtual_time=self.transport == "memory")

    async def open(self, seed: int | None) -> tuple[Link, Link]:
        """Return the verifier's end and the prover's. The verifier is the first to time out."""
        timeout, longer = self.timeout, 2 * self.timeout
        if self.transport == "tcp":
            client, server = await tcp_pair()
            return StreamLink(client, timeout), StreamLink(server, longer)
        if self.network is None:
            verifier_end, prover_end = MemoryLink(timeout), MemoryLink(longer)
        else:
            verifier_end = FaultyLink(timeout, self.network, seed, "to the prover")
            prover_end = FaultyLink(longer, self.network, seed, "to the verifier")
        verifier_end.join(prover_end)
        return verifier_end, prover_end


async def exchange(
    verifier: Verifier,
    polynomial: Polynomial,
    make_prover: Callable[[Request], Prover],
    link: LinkSettings,
    seed: int | None = None,
) -> Outcome:
    """Run both parties as concurrent tasks. `seed` is for the network's faults."""

    async def prove() -> None:
        # If the link breaks, the verifier's task notices too, and reports it in the outcome.
        with contextlib.suppress(PeerError):
            async with answering(prover_end) as query:
                request = Request.of(query, polynomial, verifier.parameters)
                if request.parameters is not verifier.parameters:
                    raise InputError("the query's parameters are not the ones that were set up")
                await run_prover(prover_end, make_prover(request))

    verifier_end, prover_end = await link.open(seed)
    with ungrouped():
        async with trio.open_nursery() as nursery:
            nursery.start_soon(prove)
            outcome = await run_verifier(verifier_end, verifier)
    return outcome
