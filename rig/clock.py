"""The bench's time. The rig waits only through a clock, so virtual time can outrun the wall."""

import time
from typing import Protocol


class Clock(Protocol):
    def now_s(self) -> float:
        """Seconds since an arbitrary start; never goes back."""

    def sleep(self, duration_s: float) -> None:
        """Let at least `duration_s` pass."""


class WallClock:
    """The time of a real bench."""

    def now_s(self) -> float:
        return time.monotonic()

    def sleep(self, duration_s: float) -> None:
        time.sleep(duration_s)
