"""A simulated network between the ends of a memory link."""

import math
import random

import attrs
import trio

from ivpe_sim.errors import InputError
from ivpe_sim.net.links import ChannelStream
from ivpe_sim.protocol.coins import derive


@attrs.frozen
class Network:
    """Conditions in each direction. Times are in seconds, on trio's virtual clock."""

    latency: float = 0.0
    jitter: float = 0.0
    """Each frame takes up to this much longer, uniformly. Frames stay in order."""
    bandwidth: float | None = None
    """Bytes a second."""
    corruption: float = 0.0
    """The chance that a frame has one bit flipped."""
    cut: float = 0.0
    """The chance that the link breaks at a frame."""

    def __attrs_post_init__(self) -> None:
        for name, top in [("latency", 1e6), ("jitter", 1e6), ("corruption", 1), ("cut", 1)]:
            if not 0 <= getattr(self, name) <= top:
                raise InputError(f"the network's {name} must be from 0 to {top:g}")
        if self.bandwidth is not None and not 1 <= self.bandwidth < math.inf:
            raise InputError("the network's bandwidth must be 1 byte a second or more")

    def longest_wait(self, size: int) -> float:
        """A round trip at its slowest, for frames of up to `size` bytes."""
        return 2 * (self.latency + self.jitter + (size / self.bandwidth if self.bandwidth else 0))


class FaultyStream(ChannelStream):
    """One end of a memory link, whose frames suffer the network on their way out."""

    def __init__(self, end: ChannelStream, network: Network, seed: int | None) -> None:
        super().__init__(end.outgoing, end.incoming)
        self._network = network
        self._chance = random.Random(derive(seed)).random
        self._free_at = self._last_arrival = 0.0
        self._open = True

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        if not data:
            return
        network, frame = self._network, bytearray(data)
        self._free_at = max(self._free_at, trio.current_time())
        self._free_at += len(frame) / network.bandwidth if network.bandwidth else 0
        if self._chance() < network.cut:
            await self.aclose()
        if damaged := self._chance() < network.corruption:
            place, bit = divmod(int(self._chance() * 8 * len(frame)), 8)
            frame[place] ^= 1 << bit
        if self._open:
            self._deliver(bytes(frame), damaged)

    async def aclose(self) -> None:
        # News of the break crosses the network like any frame.
        if self._open:
            self._open = False
            self._free_at = max(self._free_at, trio.current_time())
            self._deliver(b"", False)
            self.outgoing.close()

    def _deliver(self, data: bytes, damaged: bool) -> None:
        delay = self._network.latency + self._network.jitter * self._chance()
        self._last_arrival = max(self._last_arrival, self._free_at + delay)
        self.outgoing.send_nowait((self._last_arrival, data, damaged))
