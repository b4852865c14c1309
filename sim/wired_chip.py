"""A compiled chip in its harness, with Python's parts on its buses. It knows only cycles."""

import ctypes
from pathlib import Path

from revmeter.formats.frames import BAUD
from revmeter.rtl.core.clock import Clock

from . import harness, reports
from .harness import fields_of
from .parts.bus import Part, ProtocolError, Transfer
from .parts.flash import REPLIES_AFTER_BITS
from .waves import History

_FLASH, _ADC = 0, 1
_MAX_UNREAD_BYTES = 1 << 20


class WiredChip:
    """Set `parts` to the flash, the ADC and the LCD, and the inputs in `board`, before a run.

    `heard` grows by what the UART sends, up to the last MiB, and `to_say` is sent to it.
    """

    parts: tuple[Part, Part, Part]

    def __init__(self, library: Path, *, clock_hz: int) -> None:
        self.library = harness.load(library)
        self.board = harness.Board()
        self.heard, self.to_say = bytearray(), bytearray()
        self.skips_adc_repeats = False
        self.history: History | None = None
        self.address: int | None = None
        self._clock = Clock(clock_hz)

    @property
    def is_configured(self) -> bool:
        return self.address is not None

    def configure(self, cycle: int) -> None:
        self.unload()
        clock = self._clock
        self.address = self.library.configure()
        self.board = board = harness.Board(
            cycle=cycle,
            cycles_per_bit=clock.hz / BAUD if clock.times_uart else clock.cycles_per_uart_bit,
        )
        for opcode, bits in REPLIES_AFTER_BITS.items():
            board.flash.asks_after_bits[opcode] = bits
        for number, bus in enumerate((board.flash, board.adc, board.lcd)):
            bus.bus, bus.released_at = number, cycle - clock.hz

    def unload(self) -> None:
        if self.address is not None:
            self.library.destroy(self.address)
        self.address = None
        self.to_say.clear()

    def run_until(self, last_cycle: int) -> None:
        """With `board.is_prompt`, it returns early at the end of each line on the UART."""
        board = self.board
        board.adc.skips_repeats = self.skips_adc_repeats
        # The converter holds its sample through a frame, so a new voltage waits for the next.
        if board.adc.selected:
            board.adc.skips_repeats = False
        else:
            self._answer(board.adc, self.parts[_ADC], b"")
        run, address, history = self.library.run, ctypes.addressof(board), self.history
        while board.cycle < last_cycle:
            if self.to_say:
                self._say()
            if history:
                history.follow(self.library, self.address, board)
            flash_asks = run(self.address, address, last_cycle)
            if board.reports:
                said, board.reports = board.reports, None
                reports.pass_on(said, board.cycle / self._clock.hz)
            if board.ended_frames:
                self._finish_frames()
            if flash_asks:
                received = bytes(board.flash.data)[: board.flash.timing.bits // 8]
                self._answer(board.flash, self.parts[_FLASH], received)
            if board.heard_bytes == harness.UART_BYTES or (board.heard_bytes and board.is_prompt):
                self._hear()
                if board.is_prompt:
                    return
        self._hear()

    def _finish_frames(self) -> None:
        board, hz = self.board, self._clock.hz
        count, board.ended_frames = board.ended_frames, 0
        for frame in board.ended[:count]:
            bus, start, end, bits, high, low, period, setup, hold, rest, data = fields_of(frame)
            part, sent = self.parts[bus], data[: (bits + 7) // 8]
            extremes_s = high / hz, low / hz, period / hz, setup / hz, hold / hz
            part.finish(Transfer(start / hz, end / hz, bits, sent, rest / hz, *extremes_s))
            if bus == _ADC:
                self._answer(board.adc, part, b"")
                board.adc.skips_repeats = self.skips_adc_repeats

    def _answer(self, bus: harness.Bus, part: Part, received: bytes) -> None:
        reply = part.reply(received, self.board.cycle / self._clock.hz)[: harness.FRAME_BYTES]
        bus.reply_bytes = len(reply)
        if reply:
            memoryview(bus.reply).cast("B")[: len(reply)] = reply

    def _say(self) -> None:
        board = self.board
        if board.said_bit == 10 * board.to_say_bytes:
            message = bytes(self.to_say[: harness.UART_BYTES])
            del self.to_say[: len(message)]
            ctypes.memmove(board.to_say, message, len(message))
            board.to_say_bytes, board.said_bit, board.said_from = len(message), 0, board.cycle

    def _hear(self) -> None:
        board = self.board
        if board.framing_errors:
            raise ProtocolError("UART: a character has no stop bit")
        self.heard += bytes(board.heard)[: board.heard_bytes]
        del self.heard[:-_MAX_UNREAD_BYTES]
        # A character may be half received.
        board.heard[0], board.heard_bytes = board.heard[board.heard_bytes % harness.UART_BYTES], 0
