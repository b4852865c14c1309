"""A whole device's top, run by the twin's chip in place of a simulator of Verilog.

Whenever a coroutine wakes, the chip is first clocked up to that moment. Tests wait only for time
to pass, so they cannot tell this from a chip that runs along with them.
"""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cocotb

from ..harness import Wire
from ..parts.bus import Part
from ..wired_chip import WiredChip
from .monitors import BusTap, UartTap
from .simulation import Simulation
from .top import Top

_AT_REST = {
    "tach": 0, "can_rx": 1, "uart_rx": 1, "button": 0, "divided": 0, "power_fail_n": 1,
    "supply_ok": 1,
}  # fmt: skip


@dataclass
class _Pin:
    value: int


class _ChipTap(BusTap):
    def __init__(self, part: Part, chip: WiredChip, bus: str) -> None:
        super().__init__(part)
        self._chip, self._bus = chip, bus

    @property
    def selected(self) -> bool:
        return self._chip.is_configured and bool(getattr(self._chip.board, self._bus).selected)

    def skip_repeats(self, skips: bool) -> None:
        assert self._bus == "adc", "the harness skips only the converter's frames"
        self._chip.skips_adc_repeats = skips


class TwinSimulation(Simulation):
    def __init__(self, dut: Any, top: Top) -> None:
        super().__init__(dut, top)
        self._chip = WiredChip(Path(str(cocotb.plusargs["twin"])), clock_hz=top.clock_hz)
        self._inputs = {name: _Pin(level) for name, level in _AT_REST.items()}
        self._taps: dict[str, BusTap] = {}
        self._hear: Callable[[bytes], None] = lambda text: None

    async def _rest(self) -> None:
        pass

    @property
    def cycle(self) -> int:
        return self._chip.board.cycle if self._chip.is_configured else super().cycle

    async def cycles(self, count: int = 1) -> None:
        await super().cycles(count)
        chip, now = self._chip, super().cycle
        if not chip.is_configured:
            return
        board, level = chip.board, {name: int(pin.value) for name, pin in self._inputs.items()}
        board.tach, board.can_rx = Wire(level=level.pop("tach")), Wire(level=level.pop("can_rx"))
        board.holds_rx_low = not level.pop("uart_rx")
        for name, value in level.items():
            setattr(board, name, value)
        chip.parts = self._taps["flash"], self._taps["adc"], self._taps["lcd"]
        while board.cycle < now:
            chip.run_until(now)
            if chip.heard:
                heard, chip.heard = bytes(chip.heard), bytearray()
                self._hear(heard)

    def port(self, name: str) -> _Pin:
        name = name.removeprefix("pin_")
        return self._inputs.get(name) or _Pin(getattr(self._chip.board, name))

    def power(self, on: bool) -> None:
        chip = self._chip
        chip.unload()
        if on:
            chip.configure(self.cycle)
            chip.board.is_prompt = True
            if fault := int(cocotb.plusargs.get("fault", 0)):
                chip.library.select_fault(ctypes.c_void_p(chip.address), fault)

    def attach(self, bus: str, part: Part, *, asks: bool = False) -> BusTap:
        self._taps[bus] = _ChipTap(part, self._chip, bus)
        return self._taps[bus]

    def listen(self, uart: str, *, cycles_per_bit: float) -> UartTap:
        tap = UartTap()
        self._hear = tap.hear
        return tap
