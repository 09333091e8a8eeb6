"""A prover for many clients at once."""

import contextlib
import logging
import math
import os
import sys
from collections.abc import Callable

import attrs
import trio

from ivpe_sim.algebra.polynomials import Polynomial
from ivpe_sim.errors import PeerError, PluginError, printable
from ivpe_sim.net.capacity import Capacity
from ivpe_sim.net.drivers import answering, run_prover, ungrouped
from ivpe_sim.net.frames import ENVELOPE, encode
from ivpe_sim.net.links import StreamLink
from ivpe_sim.net.queues import POLL_INTERVAL, BusyError, Client, Quota
from ivpe_sim.protocol.coins import StrategyRandomness, derive
from ivpe_sim.protocol.messages import MalformedError, Refusal
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.prover import Prover, Request, substituted
from ivpe_sim.protocol.strategy import ArrayStrategy

# docs/delegation.md lists these limits for users.
MAX_CONNECTIONS = 4096
OTHER_FILES = 64
"""The open files that the server leaves for the rest of its process."""
MAX_QUERY_BYTES = 1 << 20
MAX_EXCHANGE_SECONDS = 3600

_log = logging.getLogger(__name__)


@attrs.define(eq=False)
class Server:
    """Each connection is one exchange, and whatever goes wrong in it ends only that one.

    Args:
        polynomial: The polynomial that clients must ask about.
        make_strategy: Makes a fresh strategy for each exchange.
        pinned: The only parameters to serve, or None to serve any.
        timeout: The longest wait for one frame from a client, in seconds.
        seed: Makes the strategies' random choices repeatable.
    """

    _polynomial: Polynomial
    _make_strategy: Callable[[], ArrayStrategy]
    _pinned: Parameters | None
    _timeout: float
    _seed: int | None
    _served: int = 0
    _connections: Quota = attrs.field(init=False)
    _capacity: Capacity = attrs.field(init=False)

    async def serve(
        self, host: str, port: int, *, task_status: trio.TaskStatus[int] = trio.TASK_STATUS_IGNORED
    ) -> None:
        """Serve until cancelled. Reports the port once it is ready."""
        played = substituted(self._make_strategy(), self._polynomial)
        # Hashing a large polynomial would otherwise hold up the first clients.
        await trio.to_thread.run_sync(lambda: self._polynomial.digest)
        self._connections = Quota(_most_connections(), "connections")
        self._capacity = Capacity(played)
        if self._pinned:
            await self._capacity.pin(self._pinned)
        listeners = await _listen(host, port)
        with ungrouped():
            async with trio.open_nursery() as nursery:
                task_status.started(listeners[0].socket.getsockname()[1])
                for listener in listeners:
                    nursery.start_soon(self._accept, listener, nursery)

    async def _accept(self, listener: trio.SocketListener, nursery: trio.Nursery) -> None:
        """While every connection is taken, newcomers wait in the operating system's queue."""
        async with listener:
            while True:
                try:
                    stream = await listener.accept()
                except OSError as error:  # The rest of the process may have too many files open.
                    _log.error("Could not accept a client: %s", error)
                    await trio.sleep(POLL_INTERVAL)
                    continue
                client = Client(StreamLink(stream, self._timeout, MAX_QUERY_BYTES))
                try:
                    await self._connections.acquire(client, 1)
                except BusyError as error:
                    await _turn_away(client.link, str(error))
                except trio.Cancelled:
                    await client.link.close()
                    raise
                else:
                    nursery.start_soon(self._handle, client)

    async def _handle(self, client: Client) -> None:
        client.scope.deadline = trio.current_time() + MAX_EXCHANGE_SECONDS
        try:
            with client.scope:
                async with answering(client.link) as query:
                    await self._prove(client, Request.of(query, self._polynomial))
        except PeerError as error:
            _log.debug("Dropped a client: %s", error)
        except (PluginError, MemoryError) as error:
            _log.error("Could not answer a client: %s", error)
        except Exception:
            _log.exception("Could not answer a client.")
        finally:
            self._connections.release(client)

    async def _prove(self, client: Client, request: Request) -> None:
        # From now on the client has only challenges to send, of at most 8 bytes each.
        client.link.limit = 8 * math.prod(request.lanes) + ENVELOPE
        self._served += 1
        randomness = StrategyRandomness(derive(self._seed, "strategy", self._served))
        async with self._capacity.reserve(request, client) as (shared, evaluator, compute):
            prover = Prover(shared, evaluator, self._make_strategy(), randomness)
            await run_prover(client.link, prover, compute)


async def _turn_away(link: StreamLink, reason: str) -> None:
    # Closing on an unread query would reset the connection, and the refusal might be lost.
    with trio.move_on_after(POLL_INTERVAL), contextlib.suppress(PeerError, MalformedError):
        await link.send(encode(Refusal(reason)))
        await link.receive()
    await link.close()


async def _listen(host: str, port: int) -> list[trio.SocketListener]:
    try:
        return await trio.open_tcp_listeners(port, host=host)
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or "no such address"
        raise PeerError(printable(f"cannot listen on {host}:{port}: {reason}")) from None


def _most_connections() -> int:
    """As many as this process's limit on open files allows."""
    if sys.platform == "win32":
        return MAX_CONNECTIONS
    limit = os.sysconf("SC_OPEN_MAX")
    return MAX_CONNECTIONS if limit < 0 else max(1, min(MAX_CONNECTIONS, limit - OTHER_FILES))
