"""The J1939 parameters that the device listens for, and the rules by which it does."""

import math
from dataclasses import dataclass

BIT_RATES = 250_000, 500_000
SPEED_TIMEOUT_MS = 500
TEMPERATURE_TIMEOUT_S = 5
_PRIORITY = 6


@dataclass(frozen=True)
class Parameter:
    """A J1939 parameter: `size` bytes, low first, from `byte` (counting from 0) of PGN `group`.

    Outside `limits` lie the codes for "error" and "not available", and values that no sensor gives.
    """

    group: int
    byte: int
    size: int
    scale: float
    offset: float
    limits: tuple[float, float]

    @property
    def valid(self) -> range:
        low, high = map(self.raw, self.limits)
        return range(low, high + 1)

    def raw(self, value: float) -> int:
        return math.floor((value - self.offset) / self.scale + 0.5)

    def encode(self, value: float, *, source: int = 0) -> tuple[int, bytes]:
        """The identifier and data of a frame in which all else is "not available"."""
        data = b"\xff" * self.byte + self.raw(value).to_bytes(self.size, "little")
        return _PRIORITY << 26 | self.group << 8 | source, data.ljust(8, b"\xff")

    def decode(self, identifier: int, data: bytes) -> float | None:
        """The value in a frame; None if it is another group's, or holds no valid one."""
        field = data[self.byte : self.byte + self.size]
        raw = int.from_bytes(field, "little")
        if identifier >> 8 & 0x3FFFF != self.group or len(field) < self.size:
            return None
        return raw * self.scale + self.offset if raw in self.valid else None


ENGINE_RPM = Parameter(0xF004, 3, 2, 1 / 8, 0, (0, 0xFAFF / 8))
"""SPN 190."""
TEMPERATURES = {
    "outside": Parameter(0xFEF5, 3, 2, 1 / 32, -273, (-90, 70)),
    "coolant": Parameter(0xFEEE, 0, 1, 1, -40, (-40, 210)),
}
"""SPN 171 and SPN 110, in °C."""
