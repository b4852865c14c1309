"""A driver and monitor for one block's ports, cycle by cycle."""

from collections.abc import Callable
from typing import Any, Self

import cocotb
from cocotb.triggers import ReadOnly

from .simulation import Simulation
from .top import Top


class Block:
    """Reading an attribute reads the port of that name. An input holds until it is set again."""

    def __init__(self, simulation: Simulation, name: str) -> None:
        self.simulation = simulation
        self._name = name
        self._ports: dict[str, Any] = {}

    @classmethod
    async def start(cls, dut: Any, top: Top, name: str, **inputs: int) -> Self:
        """The block one cycle after power-up, with `inputs` set since before it."""
        self = cls(await Simulation.start(dut, top), name)
        await self.tick(2, **inputs)
        self.simulation.power(True)
        await self.tick()
        return self

    def __getattr__(self, member: str) -> int:
        return int(self._port(member).value)

    @property
    def cycle(self) -> int:
        return self.simulation.cycle

    def set(self, **inputs: int) -> None:
        for member, value in inputs.items():
            self._port(member).value = int(value)

    async def tick(self, cycles: int = 1, /, **inputs: int) -> None:
        """Go on `cycles` cycles with these inputs. The outputs then answer the last of them."""
        self.set(**inputs)
        await self.simulation.cycles(cycles)

    async def strobe(self, member: str, /, **inputs: int) -> None:
        await self.tick(**{member: 1}, **inputs)
        await self.tick(**{member: 0})

    async def until(self, condition: Callable[[], object], *, within: int, step: int = 1) -> int:
        """Wait for a condition, and return the cycles that it took."""
        for waited in range(0, within + 1, step):
            if condition():
                return waited
            await self.simulation.cycles(step)
        raise AssertionError(f"{self._name}: still waiting after {within} cycles")

    def changes(self, member: str) -> list[tuple[int, int]]:
        """A list that grows by (cycle, value) whenever an output changes."""
        port = self._port(member)
        seen: list[tuple[int, int]] = []

        async def watch() -> None:
            settled = port.value
            while True:
                await port.value_change
                # An event-driven simulator also shows glitches that take no time.
                await ReadOnly()
                if port.value != settled:
                    settled = port.value
                    seen.append((self.cycle + 1, int(settled)))

        cocotb.start_soon(watch())
        return seen

    def _port(self, member: str) -> Any:
        if member not in self._ports:
            self._ports[member] = self.simulation.port(f"{self._name}_{member}")
        return self._ports[member]


def strobes(changes: list[tuple[int, int]]) -> list[int]:
    """The cycles in which a one-bit output was high, from its `changes`."""
    assert len(changes) % 2 == 0, "a strobe is still high"
    spans = zip(changes[::2], changes[1::2], strict=True)
    return [cycle for (rose, _), (fell, _) in spans for cycle in range(rose, fell)]
