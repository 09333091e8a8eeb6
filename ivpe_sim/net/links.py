"""Links, which carry frames over a stream of bytes and put a deadline on every wait."""

import abc
import math
import socket
from collections.abc import Awaitable, Callable
from typing import TypeVar

import trio

from ivpe_sim.errors import InputError, PeerError
from ivpe_sim.net.frames import MAX_FRAME, PREFIX
from ivpe_sim.protocol.messages import MalformedError

DEFAULT_TIMEOUT = 30.0
LOOPBACK = "127.0.0.1"
_READ_SIZE = 1 << 18
"""Four times trio's default, so that a Split of megabytes takes fewer reads."""

T = TypeVar("T")


def checked_timeout(seconds: float) -> float:
    if not 0 < seconds <= 1e9:
        raise InputError("the time-out must be a positive number of seconds")
    return seconds


class Link(abc.ABC):
    """One party's end of a link. A subclass moves the bytes, and this class cuts them into frames.

    Attributes:
        timeout: The longest wait in seconds. It covers a whole frame, so a trickle gains nothing.
        limit: The length of the longest frame that this end will take.
        traffic: The bytes of all frames so far, in both directions.
        round_trips: How many times this end has spoken and then waited for a reply.
        waiting_since: When the present wait for the peer began, or infinity if there is none.
        damaged: Whether either end has read something that a simulated network corrupted.
    """

    def __init__(self, timeout: float, limit: int = MAX_FRAME) -> None:
        self.timeout = timeout
        self.limit = limit
        self.traffic = 0
        self.round_trips = 0
        self.waiting_since = math.inf
        self.damaged = False
        self._spoke_last = False
        self._unread = b""

    async def send(self, frame: bytes) -> None:
        self.traffic += len(frame)
        self._spoke_last = True
        await self._write(frame)

    async def receive(self) -> bytes:
        """The next whole frame, with its length in front."""
        self.round_trips += self._spoke_last
        self._spoke_last = False
        self.waiting_since = trio.current_time()
        try:
            await self._read_up_to(PREFIX)
            length = int.from_bytes(self._unread[:PREFIX])
            if length > self.limit:
                raise MalformedError(f"a frame of {length} bytes is past the limit of {self.limit}")
            await self._read_up_to(PREFIX + length)
        finally:
            self.waiting_since = math.inf
        frame, self._unread = self._unread[: PREFIX + length], self._unread[PREFIX + length :]
        self.traffic += len(frame)
        return frame

    async def hang_up(self) -> None:
        """Leave before the exchange is over."""
        await self.close()

    @abc.abstractmethod
    async def close(self) -> None: ...

    @abc.abstractmethod
    async def _write(self, frame: bytes) -> None: ...

    @abc.abstractmethod
    async def _read(self) -> bytes:
        """Wait for more bytes, until the deadline. Return b"" if the peer has stopped sending."""

    async def _read_up_to(self, size: int) -> None:
        pieces, have = [self._unread] if self._unread else [], len(self._unread)
        while have < size:
            if not (piece := await self._read()):
                raise PeerError("the peer hung up")
            pieces.append(piece)
            have += len(piece)
        self._unread = b"".join(pieces)

    async def _before_deadline(self, wait: Callable[..., Awaitable[T]], *arguments: object) -> T:
        """Wait for the peer, and raise PeerError if it hangs up or the time-out passes."""
        try:
            with trio.CancelScope(deadline=self.waiting_since + self.timeout):
                return await wait(*arguments)
        except (trio.BrokenResourceError, trio.ClosedResourceError):
            raise PeerError("the peer hung up") from None
        raise PeerError(f"the peer kept us waiting for {self.timeout:g} s")


class StreamLink(Link):
    """A link over a trio stream, such as a TCP connection."""

    def __init__(self, stream: trio.abc.Stream, timeout: float, limit: int = MAX_FRAME) -> None:
        super().__init__(timeout, limit)
        self.stream = stream

    async def hang_up(self) -> None:
        # Closing with data unread would reset the connection, and the peer might then lose what
        # we had sent. So we listen until it leaves too, which raises PeerError.
        assert isinstance(self.stream, trio.abc.HalfCloseableStream)
        await self._send_before_deadline(self.stream.send_eof)
        while True:
            await self.receive()

    async def close(self) -> None:
        await trio.aclose_forcefully(self.stream)

    async def has_hung_up(self) -> bool:
        """Whether the peer has gone and left nothing to read. This never waits."""
        if self._unread or not isinstance(self.stream, trio.SocketStream):
            return False
        try:
            peer = self.stream.socket
            return peer.is_readable() and not await peer.recv(1, socket.MSG_PEEK)
        except OSError:
            return True

    async def _write(self, frame: bytes) -> None:
        await self._send_before_deadline(self.stream.send_all, frame)

    async def _read(self) -> bytes:
        return bytes(await self._before_deadline(self.stream.receive_some, _READ_SIZE))

    async def _send_before_deadline(
        self, send: Callable[..., Awaitable[None]], *data: bytes
    ) -> None:
        """Sending needs a deadline too, because it waits when the peer does not read."""
        self.waiting_since = trio.current_time()
        try:
            await self._before_deadline(send, *data)
        finally:
            self.waiting_since = math.inf


async def tcp_pair() -> tuple[trio.abc.Stream, trio.abc.Stream]:
    """The two ends of a real connection on loopback."""
    try:
        (listener,) = await trio.open_tcp_listeners(0, host=LOOPBACK)
        async with listener:
            near = await trio.open_tcp_stream(LOOPBACK, listener.socket.getsockname()[1])
            return near, await listener.accept()
    except OSError as error:
        raise PeerError(f"cannot open a loopback connection: {error}") from None


async def connect(host: str, port: int, timeout: float) -> StreamLink:
    try:
        with trio.fail_after(timeout):
            return StreamLink(await trio.open_tcp_stream(host, port), timeout)
    except (OSError, UnicodeError, trio.TooSlowError):
        raise PeerError(f"no prover answers at {host}:{port}; is `ivpe serve` running?") from None
