"""Links, which carry frames over any byte stream and put a deadline on every wait."""

import math
import socket
from collections.abc import Awaitable
from typing import TypeVar

import trio

from ivpe_sim.errors import InputError, PeerError
from ivpe_sim.net.frames import MAX_FRAME, PREFIX
from ivpe_sim.protocol.messages import MalformedError

DEFAULT_TIMEOUT = 30.0
LOOPBACK = "127.0.0.1"

_READ = 1 << 18
T = TypeVar("T")


def checked_timeout(seconds: float) -> float:
    if not 0 < seconds <= 1e9:
        raise InputError("the time-out must be a positive number of seconds")
    return seconds


class Link:
    """One party's end. A deadline covers a whole frame, so a trickle gains nothing."""

    def __init__(self, stream: trio.abc.Stream, timeout: float, limit: int = MAX_FRAME) -> None:
        self.stream = stream
        self.timeout = timeout
        self.limit = limit
        self.traffic = 0
        self.round_trips = 0
        self.waiting_since = math.inf
        self._spoke_last = False
        self._unread = b""

    async def send(self, frame: bytes) -> None:
        self.traffic += len(frame)
        self._spoke_last = True
        if isinstance(self.stream, ChannelStream):  # It never waits, so it needs no deadline.
            await self.stream.send_all(frame)
        else:
            await self._in_time(self.stream.send_all(frame))

    async def receive(self) -> bytes:
        self.round_trips += self._spoke_last
        self._spoke_last = False
        size = await self._in_time(self._gather_frame())
        frame, self._unread = self._unread[:size], self._unread[size:]
        self.traffic += size
        return frame

    async def close(self) -> None:
        await trio.aclose_forcefully(self.stream)

    async def hang_up(self) -> None:
        """Stop talking but go on listening, lest TCP's reset take back what we had sent."""
        if isinstance(self.stream, trio.SocketStream):
            await self._in_time(self.stream.send_eof())
            while True:
                await self.receive()

    async def has_hung_up(self) -> bool:
        """Whether the peer has gone and left nothing to read. This never waits."""
        if self._unread or not isinstance(self.stream, trio.SocketStream):
            return False
        try:
            peer = self.stream.socket
            return peer.is_readable() and not await peer.recv(1, socket.MSG_PEEK)
        except OSError:
            return True

    async def _gather_frame(self) -> int:
        await self._gather(PREFIX)
        length = int.from_bytes(self._unread[:PREFIX])
        if length > self.limit:
            raise MalformedError(f"a frame of {length} bytes is past the limit of {self.limit}")
        await self._gather(PREFIX + length)
        return PREFIX + length

    async def _gather(self, size: int) -> None:
        gathered: bytes | bytearray = self._unread
        while len(gathered) < size:
            if not (data := await self.stream.receive_some(_READ)):
                raise PeerError("the peer hung up")
            if not gathered:  # Usually all of the frame, which then needs no copy.
                gathered = data
            elif isinstance(gathered, bytearray):
                gathered += data
            else:
                gathered = bytearray(gathered) + data
        self._unread = bytes(gathered)

    async def _in_time(self, waiting: Awaitable[T]) -> T:
        self.waiting_since = trio.current_time()
        try:
            with trio.CancelScope(deadline=self.waiting_since + self.timeout):
                return await waiting
        except (trio.BrokenResourceError, trio.ClosedResourceError):
            raise PeerError("the peer hung up") from None
        finally:
            self.waiting_since = math.inf
        raise PeerError(f"the peer kept us waiting for {self.timeout:g} s")


class ChannelStream(trio.abc.Stream):
    """Bytes over trio memory channels. Each write arrives whole, with its time of arrival."""

    def __init__(
        self,
        outgoing: trio.MemorySendChannel[tuple[float, bytes, bool]],
        incoming: trio.MemoryReceiveChannel[tuple[float, bytes, bool]],
    ) -> None:
        self.outgoing = outgoing
        self.incoming = incoming
        self.received_damage = False

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        if data:
            self.outgoing.send_nowait((0.0, bytes(data), False))

    async def wait_send_all_might_not_block(self) -> None:
        await trio.lowlevel.checkpoint()

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        try:
            arrival, data, damaged = await self.incoming.receive()
        except trio.EndOfChannel:
            return b""
        if arrival:
            await trio.sleep_until(arrival)
        self.received_damage |= damaged
        return data

    async def aclose(self) -> None:
        # Only our sending side, as with TCP's FIN: what the peer still sends is dropped unread.
        self.outgoing.close()


def memory_pair() -> tuple[ChannelStream, ChannelStream]:
    there = trio.open_memory_channel[tuple[float, bytes, bool]](math.inf)
    back = trio.open_memory_channel[tuple[float, bytes, bool]](math.inf)
    return ChannelStream(there[0], back[1]), ChannelStream(back[0], there[1])


async def tcp_pair() -> tuple[trio.abc.Stream, trio.abc.Stream]:
    """The two ends of a real connection on loopback."""
    try:
        (listener,) = await trio.open_tcp_listeners(0, host=LOOPBACK)
        async with listener:
            near = await trio.open_tcp_stream(LOOPBACK, listener.socket.getsockname()[1])
            return near, await listener.accept()
    except OSError as error:
        raise PeerError(f"cannot open a loopback connection: {error}") from None


async def connect(host: str, port: int, timeout: float) -> Link:
    try:
        with trio.fail_after(timeout):
            return Link(await trio.open_tcp_stream(host, port), timeout)
    except (OSError, UnicodeError, trio.TooSlowError):
        raise PeerError(f"no prover answers at {host}:{port}; is `ivpe serve` running?") from None
