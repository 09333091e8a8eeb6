"""A client program that speaks the wire format over TCP, and is started once for each exchange."""

import collections
import contextlib
import socket
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from ivpe_sim.auditing.exchanges.instances import Instance
from ivpe_sim.auditing.exchanges.transcripts import Exchange, Transcript, written
from ivpe_sim.auditing.targets.programs import TIME_TO_EXIT, Program, join_command
from ivpe_sim.auditing.targets.target import PATIENCE, Target
from ivpe_sim.auditing.targets.wire import FrameSplitter, converse
from ivpe_sim.delegation.table_files import save_table
from ivpe_sim.errors import PluginError, quoted
from ivpe_sim.inputs.options import workers_of
from ivpe_sim.net.links import LOOPBACK
from ivpe_sim.protocol.parameters import Parameters

_UNSUPPORTED = 2
"""The status with which a program declines a setting."""
_COMMAND_LINE = 31_000
"""Characters for the points. Windows allows 32,767 for the whole command line."""
_MOMENT = 0.1
"""Seconds between two looks at whether a program has exited."""


class TcpTarget(Target):
    most_points, is_slow = 2048, True

    def __init__(self, command: Sequence[str]) -> None:
        self.label = join_command(command)
        self.flags = ["--command", self.label]
        # Two start at once even on one core, since that exposes coins seeded by the clock.
        self.at_once = min(max(2, workers_of(None)), 4)
        self._command, self._has_connected = command, False
        self._time_to_exit = TIME_TO_EXIT
        self._folder = tempfile.TemporaryDirectory(prefix="ivpe-audit-")
        self._saved: Instance | None = None

    def close(self) -> None:
        self._folder.cleanup()

    def most_points_in(self, parameters: Parameters) -> int:
        longest = written([parameters.field.order - 1] * len(parameters.shape))
        return min(self.most_points, max(1, _COMMAND_LINE // len(f" --x {longest}")))

    def play(self, exchanges: Sequence[Exchange]) -> list[Transcript]:
        """Start a program for each of these exchanges of one instance, then talk to each."""
        with contextlib.ExitStack() as stack:
            runs, table = [], self._table_of(exchanges[0].instance)
            for exchange in exchanges:
                listener = stack.enter_context(socket.create_server((LOOPBACK, 0)))
                address = f"{LOOPBACK}:{listener.getsockname()[1]}"
                program = Program([*self._command, address, *_arguments(exchange, table)])
                stack.callback(program.kill)
                runs.append((exchange, listener, program))
            transcripts = [self._exchange(*run) for run in runs]
            if not all(program.exits_within(self._time_to_exit) for _, _, program in runs):
                self._time_to_exit = _MOMENT  # We do not wait again for a program that lingers.
            return transcripts

    def _table_of(self, instance: Instance) -> Path:
        path = Path(self._folder.name, "audit.table")
        if instance is not self._saved:
            path.unlink(missing_ok=True)
            save_table(path, instance.setup.f, instance.parameters)
            self._saved = instance
        return path

    def _exchange(
        self, exchange: Exchange, listener: socket.socket, program: Program
    ) -> Transcript:
        connection = _accept(listener, program)
        if connection is None:
            return self._never_connected(exchange, program)
        self._has_connected = True
        with connection:
            transcript = converse(_SocketChannel(connection), exchange)
        # A program that hung up may have crashed, and said why.
        if "hung up" in transcript.error and program.exits_within(TIME_TO_EXIT):
            transcript.error += f"; it {program.fate()}"
        return transcript

    def _never_connected(self, exchange: Exchange, program: Program) -> Transcript:
        status = program.process.returncode
        if status == _UNSUPPORTED:
            return Transcript(exchange, declined=program.last_words())
        when = f"did not connect within {PATIENCE:g} s" if status is None else "never connected"
        problem = f"{when}; it {program.fate()}"
        if not self._has_connected:  # That says more about the command than about the verifier.
            hint = ". If it reads lines of JSON, add --stdio" if status == 0 else ""
            raise PluginError(f"the program {quoted(self.label, 200)} {problem}{hint}")
        return Transcript(exchange, error=f"the verifier {problem}", timed_out=status is None)


class _SocketChannel:
    def __init__(self, connection: socket.socket) -> None:
        self._socket, self._splitter = connection, FrameSplitter()
        self._frames: collections.deque[bytes] = collections.deque()

    def send(self, data: bytes) -> None:
        # The verifier may have left already, with its verdict waiting to be read.
        with contextlib.suppress(OSError):
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            self._socket.settimeout(PATIENCE)
            self._socket.sendall(data)

    def hang_up(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)

    def receive(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        while not self._frames:
            if (left := deadline - time.monotonic()) <= 0:
                raise TimeoutError
            self._socket.settimeout(left)
            data = b""
            with contextlib.suppress(ConnectionError):
                data = self._socket.recv(1 << 20)
            if not data:
                raise EOFError
            self._frames += self._splitter.feed(data)
        return self._frames.popleft()


def _arguments(exchange: Exchange, table: Path) -> list[str]:
    case = exchange.instance.case
    words = ["--table", str(table), "--repetitions", str(case.repetitions)]
    if case.sequential:
        words.append("--sequential")
    return words + [word for x in exchange.points.tolist() for word in ("--x", written(x))]


def _accept(listener: socket.socket, program: Program) -> socket.socket | None:
    """The program's connection, or None if it exits or takes too long."""
    listener.settimeout(_MOMENT)
    for _ in range(round(PATIENCE / _MOMENT)):
        # It may have connected and said all that it had to say before it exited.
        has_exited = program.process.poll() is not None
        with contextlib.suppress(TimeoutError):
            return listener.accept()[0]
        if has_exited:
            break
    return None
