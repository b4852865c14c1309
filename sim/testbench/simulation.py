"""A running top, as a cocotb test sees it: time, ports and monitors."""

from collections.abc import Awaitable
from typing import Any, Self

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.triggers import Timer

from ..parts.bus import Part
from .monitors import BusMonitor, BusTap, UartMonitor, UartTap
from .top import UNKNOWN_ALERT, Top


class Simulation:
    """Tests act in mid-cycle. What they write reaches the design with the next cycle."""

    def __init__(self, dut: Any, top: Top) -> None:
        self.top = top
        self._dut = dut
        self._period_ps = top.period_ps
        self._one_cycle = Timer(top.period_ps, "step")
        self._monitors: dict[int, BusMonitor | UartMonitor] = {}
        self._began_ps = 0

    @classmethod
    async def start(cls, dut: Any, top: Top) -> Self:
        """Unpowered at time 0, with every input at rest, whatever the test before left."""
        self = cls(dut, top)
        await Timer(top.period_ps - round(get_sim_time("step")) % top.period_ps, "step")
        await self._rest()
        self._began_ps = round(get_sim_time("step"))
        return self

    async def _rest(self) -> None:
        dut = self._dut
        dut.powered.value, dut.release_inputs.value = 0, 1
        await self.cycles(2)
        dut.release_inputs.value = 0
        cocotb.start_soon(self._serve_monitors())

    @property
    def cycle(self) -> int:
        return (round(get_sim_time("step")) - self._began_ps) // self._period_ps

    def now_s(self) -> float:
        return self.cycle / self.top.clock_hz

    def cycles(self, count: int = 1) -> Awaitable[object]:
        return self._one_cycle if count == 1 else Timer(count * self._period_ps, "step")

    def port(self, name: str) -> Any:
        return self._dut[name]

    def power(self, on: bool) -> None:
        """Switching on configures the design anew. While off, the monitors see nothing."""
        self._dut.powered.value = on

    def attach(self, bus: str, part: Part, *, asks: bool = False) -> BusTap:
        monitor = BusMonitor(
            self._dut[bus], part, clock_hz=self.top.clock_hz, now_s=self.now_s, asks=asks
        )
        self._monitors[self.top.monitors.index(bus)] = monitor
        return monitor

    def listen(self, uart: str, *, cycles_per_bit: float) -> UartTap:
        monitor = UartMonitor(self._dut[uart], cycles_per_bit=cycles_per_bit)
        self._monitors[self.top.monitors.index(uart)] = monitor
        return monitor

    async def _serve_monitors(self) -> None:
        # One trigger for all, because the simulator polls each in every step.
        alerts = self._dut.alerts
        before = int(alerts.value)
        while True:
            await alerts.value_change
            toggled = before ^ int(alerts.value)
            before ^= toggled
            if toggled >> UNKNOWN_ALERT:
                name = int(self._dut.unknown_port.value).to_bytes(64).lstrip(b"\0").decode()
                raise AssertionError(f"{name} is unknown in cycle {self.cycle}")
            for bit, monitor in self._monitors.items():
                if toggled >> bit & 1:
                    monitor.serve()
