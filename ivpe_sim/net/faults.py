"""A simulated network between the ends of a memory link."""

import collections
import math
import random
from collections.abc import Callable

import attrs
import trio

from ivpe_sim.errors import InputError
from ivpe_sim.net.memory import MemoryLink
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


class FaultyLink(MemoryLink):
    """One end of a memory link, whose frames suffer the network on their way out.

    A frame is put in the peer's inbox at once, and the peer holds it back until its time has come.
    The link moves trio's virtual clock itself, so no other task may be using that clock.
    """

    peer: "FaultyLink"

    def __init__(self, timeout: float, network: Network, seed: int | None, direction: str) -> None:
        super().__init__(timeout)
        self._network = network
        self._random: Callable[[], float] = lambda: 0.0
        if network.jitter or network.corruption or network.cut:
            # Seeding a generator is slow, so a network that needs none does without.
            self._random = random.Random(derive(derive(seed, direction))).random
        self._arrivals: collections.deque[tuple[float, bool]] = collections.deque()
        """For each item in the inbox, when it arrives and whether it was damaged."""
        self._busy_until = 0.0
        """When all that was written will have left, at the network's bandwidth."""
        self._last_arrival = 0.0
        self._sending = True
        self._asleep = False
        self._closed = False

    async def close(self) -> None:
        self._closed = True
        self._stop_sending()

    def _stop_sending(self) -> None:
        # The peer learns that the link is closed only after the network's delay.
        if self._sending:
            self._busy_until = max(self._busy_until, trio.current_time())
            self._dispatch(b"", damaged=False)
            self._sending = False

    async def _write(self, frame: bytes) -> None:
        if not frame:
            return
        network = self._network
        self._busy_until = max(self._busy_until, trio.current_time())
        self._busy_until += len(frame) / network.bandwidth if network.bandwidth else 0
        if self._random() < network.cut:
            self._stop_sending()
        if damaged := self._random() < network.corruption:
            place, bit = divmod(int(self._random() * 8 * len(frame)), 8)
            frame = frame[:place] + bytes([frame[place] ^ 1 << bit]) + frame[place + 1 :]
        if self._sending:
            self._dispatch(frame, damaged)

    def _dispatch(self, data: bytes, damaged: bool) -> None:
        delay = self._network.latency + self._network.jitter * self._random()
        self._last_arrival = max(self._last_arrival, self._busy_until + delay)
        self.peer._arrivals.append((self._last_arrival, damaged))
        self._deliver(data)

    async def _read(self) -> bytes:
        data = await super()._read()
        arrival, damaged = self._arrivals.popleft() if data else self._arrivals[0]
        if arrival:
            await self._wait_until(arrival)
        if damaged:
            self.damaged = self.peer.damaged = True
        return data

    async def _wait_until(self, arrival: float) -> None:
        """Sleep, unless nothing else can happen first and the virtual clock can simply be moved.

        Trio would move it too, but that adds about half to the time of a small exchange.
        """
        peer, clock = self.peer, trio.lowlevel.current_clock()
        peer_is_idle = peer._closed or bool(peer._reader)
        first_deadline = min(self.waiting_since + self.timeout, peer.waiting_since + peer.timeout)
        if peer_is_idle and arrival < first_deadline and hasattr(clock, "jump"):
            while (gap := arrival - clock.current_time()) > 0:  # Rounding may leave a jump short.
                clock.jump(gap)
        else:
            peer._reader.unpark()  # Time is about to pass, so the peer must set its timer.
            self._asleep = True
            await self._before_deadline(trio.sleep_until, arrival)
            self._asleep = False

    def _is_running(self) -> bool:
        return not self._asleep and super()._is_running()
