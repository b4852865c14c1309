"""A supply, or the operator's resistors, in place of the thermistor.

A band's threshold can lie 1.5 mV from a temperature that a drive asks for, and a supply may be off
by 20 mV. So the volts are aimed clear of every threshold, and trusted only within their bounds.
"""

import math
from abc import ABC, abstractmethod
from functools import cache, partial

from revmeter.formats.profile import Profile
from revmeter.formats.thermistor import ADC_CODES, REFERENCE_V
from revmeter.sim.model import adc_code, band_at

from ..config import ThermistorSettings
from ..instruments.supplies.supply import Supply
from .operator import Operator

_CODE_V = REFERENCE_V / ADC_CODES
_E12 = 10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82
_STOCK_OHMS = [value * 10**decade for decade in range(6) for value in _E12]
# A resistor of 1 %, and as much again for the series resistor and the ADC.
_RESISTOR_ERROR = 0.02


class Sensor(ABC):
    """Its volts are as if the ADC's reference were 3.3 V."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._band_at = cache(partial(band_at, profile))
        self.wanted_v: float | None = None
        self._codes: tuple[int, int] | None = None

    @property
    def code(self) -> int | None:
        """The likeliest ADC code; None while it is off, or if the band is in doubt."""
        if self._codes is None or len({self._band_at(each) for each in self._codes}) > 1:
            return None
        return sum(self._codes) // 2

    @property
    def range_c(self) -> tuple[float, float] | None:
        """The coldest and the warmest that the volts on the pin can mean."""
        if self._codes is None:
            return None
        warmest, coldest = map(self._profile.thermistor.celsius_at, self._codes)
        return coldest, warmest

    def changes_band(self, volts: float) -> bool:
        now = self.code
        return now is None or self._band_at(now) != self._band_at(adc_code(volts))

    @abstractmethod
    def apply(self, volts: float) -> None: ...

    @abstractmethod
    def measure(self) -> None:
        """Find the bounds of what was applied, once it has settled."""

    @abstractmethod
    def switch_off(self) -> None:
        """Stop feeding the pin."""


class ResistorSensor(Sensor):
    """The operator fits the nearest stock resistor that is surely in the right band."""

    def __init__(self, operator: Operator, profile: Profile) -> None:
        super().__init__(profile)
        self._operator = operator
        self._ohms = math.inf

    def apply(self, volts: float) -> None:
        self.wanted_v = self._codes = None
        code, sound = adc_code(volts), self._profile.thermistor.sound_codes
        if code >= sound.stop:
            self._ohms, task = math.inf, "Leave the temperature probe's two pins open."
        elif code < sound.start:
            self._ohms, task = 0.0, "Join the temperature probe's two pins with a wire."
        else:
            self._ohms = min(_STOCK_OHMS, key=partial(self._misfit, code))
            size = f"{self._ohms / 1000:g} kΩ" if self._ohms >= 1000 else f"{self._ohms:g} Ω"
            task = f"Fit {size}, 1 %, in place of the temperature probe."
        self._operator.do(task)
        self.wanted_v = volts

    def measure(self) -> None:
        self._codes = self._codes_of(self._ohms)

    def switch_off(self) -> None:
        """A resistor feeds nothing, and stays."""

    def _misfit(self, code: int, ohms: float) -> tuple[bool, float]:
        codes = self._codes_of(ohms)
        leaves_band = any(self._band_at(each) != self._band_at(code) for each in codes)
        return leaves_band, abs(sum(codes) / 2 - code)

    def _codes_of(self, ohms: float) -> tuple[int, int]:
        series_ohms = self._profile.thermistor.series_ohms
        low, high = (
            adc_code(REFERENCE_V * (1 - series_ohms / (series_ohms + ohms * (1 + error))))
            for error in (-_RESISTOR_ERROR, _RESISTOR_ERROR)
        )
        return low, high


class SupplySensor(Sensor):
    def __init__(self, supply: Supply, settings: ThermistorSettings, profile: Profile) -> None:
        super().__init__(profile)
        self._supply = supply
        self._max_v = settings.max_v
        self._scale = settings.reference_v / REFERENCE_V

    def apply(self, volts: float) -> None:
        self.wanted_v = self._codes = None
        asked_v = volts * self._scale
        if 0 <= asked_v <= self._max_v + 1e-9:
            margin_v = self._supply.error_v(asked_v) / self._scale + _CODE_V / 10
            aim_v = self._clear_of_thresholds(volts, margin_v) * self._scale
            asked_v = min(max(aim_v, 0), self._max_v)
        self._supply.apply(asked_v)
        self.wanted_v = volts

    def measure(self) -> None:
        low_v, high_v = self._supply.bounds_v()
        self._codes = adc_code(low_v / self._scale), adc_code(high_v / self._scale)

    def switch_off(self) -> None:
        self.wanted_v = self._codes = None
        self._supply.switch_off()

    def _clear_of_thresholds(self, volts: float, margin_v: float) -> float:
        """The nearest volts that are `margin_v` inside the same band, or else its middle."""
        low_v = self._threshold_v(volts, -1, 2 * margin_v) + margin_v
        high_v = self._threshold_v(volts, 1, 2 * margin_v) - margin_v
        return (low_v + high_v) / 2 if low_v > high_v else min(max(volts, low_v), high_v)

    def _threshold_v(self, volts: float, direction: int, reach_v: float) -> float:
        """Where the band ends in that direction; infinite if that is out of reach."""
        code = adc_code(volts)
        band = self._band_at(code)
        for distance in range(1, math.ceil(reach_v / _CODE_V) + 2):
            other = code + direction * distance
            if 0 <= other < ADC_CODES and self._band_at(other) != band:
                return (other + (direction < 0)) * _CODE_V
        return direction * math.inf
