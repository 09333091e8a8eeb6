"""A link between two tasks of one program."""

import collections

import trio

from ivpe_sim.net.links import BaseLink


class MemoryLink(BaseLink):
    """One end. Each write arrives whole, and sending never waits."""

    def __init__(self, timeout: float) -> None:
        super().__init__(timeout)
        self.peer = self
        self._inbox: collections.deque[bytes] = collections.deque()
        """What the peer has written. An empty item marks the end, and is never taken out."""
        self._reader = trio.lowlevel.ParkingLot()

    def join(self, peer: "MemoryLink") -> None:
        """Make this and `peer` the two ends of one link."""
        self.peer, peer.peer = peer, self

    async def close(self) -> None:
        self._deliver(b"")

    async def _write(self, frame: bytes) -> None:
        if frame:
            self._deliver(frame)

    def _deliver(self, data: bytes) -> None:
        self.peer._inbox.append(data)
        self.peer._reader.unpark()

    async def _read(self) -> bytes:
        # A peer that is at work is bound to write, close, or wake us when it waits in its turn.
        # Only that last case needs a timer, and timers would slow a small exchange by a sixth.
        if not self._inbox and self.peer._is_at_work():
            await self._reader.park()
        if not self._inbox:
            self.peer._reader.unpark()
        while not self._inbox:
            await self._in_time(self._reader.park())
        return self._inbox.popleft() if self._inbox[0] else b""

    def _is_at_work(self) -> bool:
        return not self._reader
