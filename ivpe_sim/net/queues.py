"""Clients waiting their turn for something that a server has only so much of."""

import logging

import attrs
import trio

from ivpe_sim.errors import InputError
from ivpe_sim.net.links import StreamLink

PATIENCE = 2.0
"""When a queue has stood still for this many seconds, a client that has been silent as long is
dropped. It is several times a slow network's round trip."""
BUSY_AFTER = 20.0
"""When nobody has had a turn for this many seconds, those who wait are refused as busy. It is below
their default time-out, so that they learn why."""
POLL_INTERVAL = 0.1
"""The seconds to wait before looking again at something that has not changed."""

_log = logging.getLogger(__name__)


class BusyError(InputError):
    """The client is refused only because of the others."""


@attrs.define(eq=False)
class Client:
    """A connection to the server. Cancelling its scope drops it."""

    link: StreamLink
    scope: trio.CancelScope = attrs.Factory(trio.CancelScope)


class Quota:
    """A total that clients take shares of, in the order in which they ask."""

    def __init__(self, total: int, of_what: str) -> None:
        self._free = total
        self._of_what = of_what
        self._shares: dict[Client, int] = {}
        self._head_of_queue = trio.StrictFIFOLock()
        self._released = trio.Event()
        self._no_release_since: float | None = None
        self._no_turn_since: float | None = None

    async def acquire(self, client: Client, share: int) -> None:
        """Wait for a share, or raise BusyError."""
        async with self._head_of_queue:
            while share > self._free:
                await self._make_room()
            self._no_turn_since = None
            self._free -= share
            self._shares[client] = share

    def release(self, client: Client) -> None:
        if client in self._shares:
            self._free += self._shares.pop(client)
            self._no_release_since = self._no_turn_since = None
            self._released.set()

    async def _make_room(self) -> None:
        """Wait briefly for a release. If none has come for long, drop a client or give up."""
        now = trio.current_time()
        if self._no_release_since is None:
            self._no_release_since = now
        if self._no_turn_since is None:
            self._no_turn_since = now
        if now - self._no_release_since >= PATIENCE:
            silent = [each for each in self._shares if now - each.link.waiting_since >= PATIENCE]
            if silent:
                # Prefer a client that has not even sent its query, since it loses least.
                dropped = min(silent, key=lambda c: (c.link.traffic > 0, c.link.waiting_since))
                _log.warning("Dropped a silent client, to free %s.", self._of_what)
                self._free += self._shares.pop(dropped)
                dropped.scope.cancel()
                return
        if now - self._no_turn_since >= BUSY_AFTER:
            _log.warning("Told a client that the server is busy: it is out of %s.", self._of_what)
            raise BusyError(f"it is busy, and out of {self._of_what}; try again later")
        self._released = trio.Event()
        with trio.move_on_after(POLL_INTERVAL):
            await self._released.wait()
