"""Monitors for the buses and the UART. `monitors.sv` shifts their bits."""

import struct
from collections.abc import Callable
from typing import Any

from ..parts.bus import Part, ProtocolError, Transfer

_FRAME_BYTES = 1088 // 8
_TIMING = struct.Struct("<8I")


class BusTap:
    """A part on a bus, whose `listeners` are told of each frame that it has accepted."""

    def __init__(self, part: Part) -> None:
        self.part = part
        self.listeners: list[Callable[[Transfer], None]] = []

    @property
    def selected(self) -> bool:
        raise NotImplementedError

    def skip_repeats(self, skips: bool) -> None:
        """Spare the part the frames that are timed exactly like the one before."""
        raise NotImplementedError

    def answer(self, received: bytes = b"") -> None:
        """Say that the part's next reply may have changed."""

    def reply(self, received: bytes, now_s: float) -> bytes:
        return self.part.reply(received, now_s)

    def finish(self, transfer: Transfer) -> None:
        self.part.finish(transfer)
        for listener in self.listeners:
            listener(transfer)


class UartTap:
    """Tells `listeners` of each whole line."""

    def __init__(self) -> None:
        self.listeners: list[Callable[[bytes], None]] = []
        self.unfinished = b""

    def hear(self, text: bytes) -> None:
        self.unfinished += text
        if self.unfinished.endswith(b"\n"):
            line, self.unfinished = self.unfinished, b""
            for listener in self.listeners:
                listener(line)


class BusMonitor(BusTap):
    """On a `bus_shifter`. `asks` is for a part whose reply depends on the frame's start."""

    def __init__(
        self, shifter: Any, part: Part, *, clock_hz: int, now_s: Callable[[], float], asks: bool
    ) -> None:
        super().__init__(part)
        self._shifter, self._clock_hz, self._now_s = shifter, clock_hz, now_s
        self._reply: bytes | None = None
        shifter.asks.value = asks
        self.skip_repeats(False)
        self.answer()

    def skip_repeats(self, skips: bool) -> None:
        self._shifter.skips_repeats.value = skips

    @property
    def selected(self) -> bool:
        return bool(self._shifter.selected.value)

    def answer(self, received: bytes = b"") -> None:
        reply = self.part.reply(received, self._now_s())
        if reply != self._reply:
            self._reply = reply
            padded = reply[:_FRAME_BYTES].ljust(_FRAME_BYTES, b"\xff")
            self._shifter.reply.value = int.from_bytes(padded)

    def serve(self) -> None:
        timing = _read(self._shifter.timing).to_bytes(_TIMING.size, "little")
        bits, *cycles = _TIMING.unpack(timing)
        data = _read(self._shifter.data).to_bytes(_FRAME_BYTES)[: (bits + 7) // 8]
        if self.selected:
            self.answer(data)
            return
        length_s, *limits_s = (count / self._clock_hz for count in cycles)
        end_s = self._now_s()
        self.finish(Transfer(end_s - length_s, end_s, bits, data, *limits_s))
        self.answer()


class UartMonitor(UartTap):
    """On a `uart_listener`, which checks every start and stop bit."""

    def __init__(self, listener: Any, *, cycles_per_bit: float) -> None:
        super().__init__()
        self._listener = listener
        listener.millicycles_per_bit.value = round(1000 * cycles_per_bit)

    def serve(self) -> None:
        if self._listener.misframed.value:
            raise ProtocolError("UART: a character lacks its start or stop bit")
        text = _read(self._listener.text).to_bytes(len(self._listener.text) // 8, "little")
        self.hear(text[: _read(self._listener.length)])


def _read(handle: Any) -> int:
    return int(str(handle.value), 2)
