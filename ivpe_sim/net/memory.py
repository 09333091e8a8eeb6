"""A link between two tasks of one program."""

import collections

import trio

from ivpe_sim.net.links import Link


class MemoryLink(Link):
    """One end. Each write arrives whole, and sending never waits."""

    def __init__(self, timeout: float) -> None:
        super().__init__(timeout)
        self.peer = self
        self._inbox: collections.deque[bytes] = collections.deque()
        """What the peer has written. An empty item marks the end, and is never taken out."""
        self._reader = trio.lowlevel.ParkingLot()
        """Holds this end's task while it waits for the inbox to fill."""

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
        # A time-out can happen only when both ends wait. So while the peer is running we set no
        # timer, which would slow a small exchange by a sixth. If the peer then comes to wait too,
        # it wakes us, and both ends go on to wait with their deadlines.
        if not self._inbox and self.peer._is_running():
            await self._reader.park()
        if not self._inbox:
            self.peer._reader.unpark()
        while not self._inbox:
            await self._before_deadline(self._reader.park)
        return self._inbox.popleft() if self._inbox[0] else b""

    def _is_running(self) -> bool:
        return not self._reader
