"""The sockets of a virtual bench. They listen on loopback only; port 0 lets the system pick."""

import os
import select
import socket
import struct
import threading
import time
from contextlib import suppress

from revmeter.formats.errors import SetupError

from .instrument import VirtualInstrument
from .scpi import MAX_MESSAGE_BYTES
from .world import World

LOOPBACK = "127.0.0.1"
_CHUNK_BYTES = 1 << 18


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise SetupError(f"cannot listen on {LOOPBACK} port {port}: {cause}") from error


def _acknowledge_at_once(connection: socket.socket) -> None:
    """A client holds its next message until the last is acknowledged, which can take 40 ms."""
    if hasattr(socket, "TCP_QUICKACK"):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)


class InstrumentServer:
    """Serves one instrument to any number of clients, on a raw socket."""

    def __init__(self, instrument: VirtualInstrument, world: World, port: int) -> None:
        self.drops_next_reply = False
        self.next_reply_late_s = 0.0
        self._instrument = instrument
        self._world = world
        self._listener = _listen(port)
        self.port: int = self._listener.getsockname()[1]
        self._clients: dict[socket.socket, threading.Thread] = {}
        self._closing = threading.Event()
        self._working = threading.Lock()
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    @property
    def resource(self) -> str:
        return f"TCPIP0::{LOOPBACK}::{self.port}::SOCKET"

    def await_arrival(self) -> None:
        """Return once all that clients have sent so far has been carried out."""
        while not self._closing.is_set():
            with self._working:
                if not select.select([self._listener, *self._clients], [], [], 0)[0]:
                    return
            time.sleep(0)

    def close(self) -> None:
        self._closing.set()
        # Closing a socket does not wake a thread that waits on it; one more connection does.
        with socket.create_connection((LOOPBACK, self.port)):
            self._acceptor.join()
        self._listener.close()
        for connection, thread in self._clients.copy().items():
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            thread.join()

    def _accept(self) -> None:
        while True:
            select.select([self._listener], [], [])
            with self._working:
                connection, _ = self._listener.accept()
                if self._closing.is_set():
                    connection.close()
                    return
                thread = threading.Thread(target=self._serve, args=(connection,), daemon=True)
                self._clients[connection] = thread
                thread.start()

    def _serve(self, connection: socket.socket) -> None:
        try:
            with suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._converse(connection)
        finally:
            with self._working, connection:
                del self._clients[connection]

    def _converse(self, connection: socket.socket) -> None:
        pending = bytearray()
        while len(pending) <= MAX_MESSAGE_BYTES and connection.recv(1, socket.MSG_PEEK):
            replies, late_s = b"", 0.0
            with self._working:
                pending += connection.recv(_CHUNK_BYTES)
                while pending and (message := self._instrument.take_message(pending)) is not None:
                    reply, held_s = self._execute(connection, message)
                    replies, late_s = replies + reply, late_s + held_s
                # A reply carries the acknowledgement with it.
                if not replies:
                    _acknowledge_at_once(connection)
            if late_s:
                self._closing.wait(late_s)
            connection.sendall(replies)

    def _execute(self, connection: socket.socket, message: bytes) -> tuple[bytes, float]:
        """The reply, which may be empty, and how long a fault holds it back."""
        with self._world.lock:
            self._world.catch_up()
            reply = self._instrument.execute(message)
        if reply is None:
            return b"", 0.0
        if self.drops_next_reply:
            self.drops_next_reply = False
            # Closing with no time to linger resets the connection.
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            raise ConnectionResetError
        late_s, self.next_reply_late_s = self.next_reply_late_s, 0.0
        return reply.encode("latin-1") + b"\n", late_s


class SerialServer(InstrumentServer):
    """An instrument on a serial line, which pyvisa reaches through pyserial's `socket://`."""

    @property
    def resource(self) -> str:
        return f"ASRLsocket://{LOOPBACK}:{self.port}::INSTR"


class SerialPort:
    """The device's UART as a pyserial `socket://` URL. The newest client has the line.

    It has no thread: the world polls it as time passes, so bytes and pins stay in order.
    """

    def __init__(self, port: int) -> None:
        self._listener = _listen(port)
        self._listener.setblocking(False)
        self._client: socket.socket | None = None

    @property
    def url(self) -> str:
        return f"socket://{LOOPBACK}:{self._listener.getsockname()[1]}"

    def close(self) -> None:
        self._hang_up()
        self._listener.close()

    def receive(self) -> bytes:
        with suppress(BlockingIOError):
            client, _ = self._listener.accept()
            self._hang_up()
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._client = client
        if self._client:
            with suppress(OSError):
                _acknowledge_at_once(self._client)
                return self._client.recv(_CHUNK_BYTES)
        return b""

    def transmit(self, data: bytes) -> None:
        """What nobody takes is lost, as on a wire."""
        if self._client and data:
            with suppress(OSError):
                self._client.send(data)

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
            self._client = None
