"""Where the hardware around the RTL switches. A test holds these to the carrier's circuit."""

from dataclasses import dataclass

LOGIC_LOW_V = 0.8
LOGIC_HIGH_V = 2.0
PULL_UP_A = 128e-6
"""The most that an iCE40's pull-up gives (I_PU in its data sheet)."""
LOWEST_SUPPLY_V = 4.5
"""Where a typical carrier's regulator stops."""
SURE_SUPPLY_V = 6.0
"""Every carrier runs on this."""


@dataclass(frozen=True)
class Threshold:
    """Every unit switches between `low_v` and `high_v`; the virtual one at `typical_v`."""

    low_v: float
    typical_v: float
    high_v: float

    def is_passed_by(self, volts: float) -> bool | None:
        """None where units differ."""
        return True if volts >= self.high_v else False if volts <= self.low_v else None


@dataclass(frozen=True)
class TachInput:
    """`idle_v` is on it while the generator is off."""

    rises: Threshold
    falls_v: float
    idle_v: float
    limits_v: tuple[float, float]


POWER_WARNING = Threshold(8.8, 9.56, 10.5)
PIN_LIMITS_V = -0.3, 3.6
_TACH_PULL_DOWN_OHMS = 4700
TACH_PIN = TachInput(
    Threshold(LOGIC_LOW_V, LOGIC_HIGH_V, LOGIC_HIGH_V),
    LOGIC_LOW_V,
    PULL_UP_A * _TACH_PULL_DOWN_OHMS,
    PIN_LIMITS_V,
)
TACH_CONDITIONER = TachInput(Threshold(1.55, 2.12, 2.7), 1.33, 0.0, (-400, 400))
"""The carrier's J1-6, with no jumper fitted."""


def tach_input(*, conditioned: bool) -> TachInput:
    return TACH_CONDITIONER if conditioned else TACH_PIN
