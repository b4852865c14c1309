"""The serial link to the device: whole, fresh frames out of a stream that may hold noise."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Thread
from typing import Self

import serial

from revmeter.formats.errors import SetupError
from revmeter.formats.frames import BAUD, REQUEST, Frame, FrameReader

from ..clock import Clock, WallClock

POLL_S = 0.02
FRAME_PERIOD_S = 1.024
"""Between the frames that a device sends unasked, and of its heartbeat."""
# A USB adapter holds bytes back for up to 16 ms; what it holds now is older than the question.
ADAPTER_LATENCY_S = 0.03
_ANSWER_S = 0.3
_READ_BYTES = 65536
_STABLE_NAMES = "; such a name can change, so prefer its link in /dev/serial/by-id/"


class DeviceLink:
    """An open serial port, named as a device (`/dev/ttyUSB1`, `COM4`) or by a pyserial URL."""

    def __init__(
        self,
        port: str,
        *,
        clock: Clock | None = None,
        timeout_s: float = 5.0,
        booting: bool = False,
    ) -> None:
        """A USB port appears only some time after its board has power: `booting` waits for it."""
        self.port = port
        self.on_received: Callable[[bytes], None] | None = None
        """Is given all that arrives, even what is discarded."""
        self._clock = clock or WallClock()
        self._timeout_s = timeout_s
        self._reader = FrameReader()
        self.bytes_heard = 0
        self._serial = self._open(timeout_s if booting else 0)

    @property
    def rejected(self) -> int:
        """How many frames failed their CRC since the last `discard`."""
        return self._reader.rejected

    @property
    def is_starting(self) -> bool:
        """Whether a device has answered, but with no totals yet."""
        return self._reader.waiting_for is not None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if isinstance(self._clock, WallClock):
            self.close()
        else:
            # pyserial sleeps for 0.3 s after closing a socket; a virtual bench need not wait.
            Thread(target=self.close, daemon=True).start()

    def close(self) -> None:
        self._serial.close()

    def send(self, command: bytes) -> None:
        with self._port_errors():
            self._serial.write(command)

    def poll(self) -> list[Frame]:
        """The frames that have arrived since the last call. Never waits."""
        return self._reader.feed(self._receive())

    def discard(self) -> None:
        """Forget all that has arrived, so that the next frame is one that starts after now."""
        self._receive()
        self._reader = FrameReader()

    def follow(self) -> Iterator[Frame]:
        """Every good frame from now on. Raises `SetupError` if the device falls silent."""
        self._clock.sleep(ADAPTER_LATENCY_S)
        self.discard()
        self.send(REQUEST)
        while True:
            yield from self._await_frames()

    def read(self, *, settled: bool = True) -> Frame:
        """A frame that was begun after this call.

        The device reports only totals that are safe in its flash. With `settled`, wait until they
        hold every edge counted so far, which happens only once the engine has stopped.
        """
        deadline_s = self._clock.now_s() + self._timeout_s
        frames = self.follow()
        while (frame := next(frames)).unsaved and settled:
            if self._clock.now_s() > deadline_s:
                raise SetupError(
                    f"{self.port}: the totals did not settle in {self._timeout_s:g} s: edges are "
                    "still arriving at the tach input, or the device cannot write its flash"
                )
            self.send(REQUEST)
        return frame

    def answers(self) -> bool:
        """Whether the device answers at once. A port that has gone is a no."""
        try:
            self.discard()
            self.send(REQUEST)
            self._clock.sleep(_ANSWER_S)
            return bool(self.poll())
        except SetupError:
            return False

    def reopen(self) -> None:
        """Open the port again, waiting for it to come back with the board's power."""
        self.close()
        self._serial = self._open(self._timeout_s)

    def _open(self, patience_s: float) -> serial.SerialBase:
        deadline_s = self._clock.now_s() + patience_s
        while True:
            try:
                return serial.serial_for_url(self.port, baudrate=BAUD, timeout=0)
            except (OSError, ValueError) as error:
                if isinstance(error, ValueError) or self._clock.now_s() >= deadline_s:
                    hint = _STABLE_NAMES if self.port.startswith("/dev/ttyUSB") else ""
                    raise SetupError(
                        f"{self.port}: the device's port cannot be opened: {error}{hint}"
                    ) from error
            self._clock.sleep(_ANSWER_S)

    def _await_frames(self) -> list[Frame]:
        deadline_s = self._clock.now_s() + self._timeout_s
        self.bytes_heard = 0
        while not (frames := self.poll()):
            if self._clock.now_s() > deadline_s:
                raise SetupError(f"{self.port}: {self._silence()}")
            self._clock.sleep(POLL_S)
        return frames

    def _silence(self) -> str:
        if self._reader.waiting_for == "memory_fault":
            return "the device answers, but has no totals to give: it cannot read its flash"
        if self._reader.waiting_for:
            return f"the device answers, but is still starting after {self._timeout_s:g} s"
        if self.bytes_heard:
            return (
                f"{self.bytes_heard} bytes but no good frame in {self._timeout_s:g} s: "
                f"is this a revmeter, on a clean line at {BAUD} baud?"
            )
        return (
            f"nothing received in {self._timeout_s:g} s: is the device powered and flashed, "
            "and is this its port?"
        )

    def _receive(self) -> bytes:
        received = bytearray()
        with self._port_errors():
            while chunk := self._serial.read(_READ_BYTES):
                received += chunk
        self.bytes_heard += len(received)
        if self.on_received and received:
            self.on_received(bytes(received))
        return bytes(received)

    @contextmanager
    def _port_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise SetupError(f"{self.port}: the link to the device was lost: {error}") from error
