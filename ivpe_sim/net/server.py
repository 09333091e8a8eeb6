"""A prover for many clients at once."""

import contextlib
import functools
import logging
import math
from collections.abc import AsyncIterator, Callable

import trio

from ivpe_sim.algebra.polynomials import Polynomial
from ivpe_sim.errors import InputError, PeerError, PluginError, printable
from ivpe_sim.net.capacity import Capacity
from ivpe_sim.net.drivers import Compute, run_prover, ungrouped
from ivpe_sim.net.frames import ENVELOPE
from ivpe_sim.net.links import DEFAULT_TIMEOUT, Link
from ivpe_sim.protocol.blame import STRATEGY, blaming
from ivpe_sim.protocol.coins import Dice, derive
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.prover import Prover, Request
from ivpe_sim.protocol.strategy import ArrayStrategy

MAX_CONNECTIONS = 512
MAX_QUERY = 1 << 20
MAX_EXCHANGE_SECONDS = 3600

_log = logging.getLogger(__name__)


class Server:
    """Each connection is one exchange, and whatever goes wrong in it ends only that one."""

    def __init__(
        self,
        polynomial: Polynomial,
        make_strategy: Callable[[], ArrayStrategy],
        pinned: Parameters | None = None,
        timeout: float = DEFAULT_TIMEOUT,
        seed: int | None = None,
    ) -> None:
        self._polynomial = polynomial
        self._make_strategy = make_strategy
        self._pinned = pinned
        self._timeout = timeout
        self._seed = seed
        self._served = 0
        self._most_connections = min(MAX_CONNECTIONS, _spare_descriptors())
        self._connections: dict[Link, trio.CancelScope] = {}

    async def serve(
        self, host: str, port: int, *, task_status: trio.TaskStatus[int] = trio.TASK_STATUS_IGNORED
    ) -> None:
        """Serve until cancelled. Reports the port once it is ready."""
        with blaming(STRATEGY):
            played = self._make_strategy().substitute(self._polynomial)
        # Hashing a large polynomial would otherwise hold up the first clients.
        await trio.to_thread.run_sync(lambda: self._polynomial.digest)
        with ungrouped():
            async with trio.open_nursery() as nursery:
                self._capacity = Capacity(played, nursery)
                if self._pinned:
                    await self._capacity.pin(self._pinned)
                listeners = await _listen(host, port)
                task_status.started(listeners[0].socket.getsockname()[1])
                await trio.serve_listeners(self._handle, listeners)

    async def _handle(self, stream: trio.SocketStream) -> None:
        if len(self._connections) >= self._most_connections and not self._make_room():
            return
        link = Link(stream, self._timeout, MAX_QUERY)
        try:
            with trio.move_on_after(MAX_EXCHANGE_SECONDS) as self._connections[link]:
                await run_prover(link, self._polynomial, functools.partial(self._admit, link))
        except PeerError as error:
            _log.debug("Dropped a client: %s", error)
        except (PluginError, MemoryError) as error:
            _log.error("Could not answer a client: %s", error)
        except Exception:
            _log.exception("Could not answer a client.")
        finally:
            self._connections.pop(link, None)

    def _make_room(self) -> bool:
        """Drop whoever has kept us waiting longest, first among those who have asked nothing."""
        waiting = [link for link in self._connections if link.waiting_since < math.inf]
        if waiting:
            slowest = min(waiting, key=lambda link: (link.traffic > 0, link.waiting_since))
            self._connections.pop(slowest).cancel()
        return bool(waiting)

    @contextlib.asynccontextmanager
    async def _admit(self, link: Link, request: Request) -> AsyncIterator[tuple[Prover, Compute]]:
        link.limit = 8 * math.prod(request.lanes) + ENVELOPE
        self._served += 1
        dice = Dice(derive(self._seed, "strategy", self._served))
        async with self._capacity.reserve(request) as (prepared, threads):
            # Only shutting down or the hour's limit cancels a step; neither should wait for it.
            compute = functools.partial(
                trio.to_thread.run_sync, limiter=threads, abandon_on_cancel=True
            )
            yield Prover(request, prepared, self._make_strategy(), dice), compute


async def _listen(host: str, port: int) -> list[trio.SocketListener]:
    if not 0 <= port <= 65535:
        raise InputError("the port must be from 0 to 65535; 0 picks a free one")
    try:
        return await trio.open_tcp_listeners(port, host=host)
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or "no such address"
        raise PeerError(printable(f"cannot listen on {host}:{port}: {reason}")) from None


def _spare_descriptors() -> int:
    """Out of descriptors, the server could no longer accept a client in order to make room."""
    try:
        import resource
    except ImportError:
        return MAX_CONNECTIONS
    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return MAX_CONNECTIONS if limit < 0 else max(1, limit - 40)
