"""The temperature sensor: an NTC to ground, a resistor to the reference, and a 12-bit ADC."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from .toml_file import Settings

REFERENCE_V = 3.3
ADC_CODES = 4096
_ZERO_C_IN_K = 273.15

# TDK B57861S0103F040 (curve 8016), from its data sheet: -55 to 125 °C in steps of 5.
# fmt: off
_TDK_8016_OHMS = (
    963000, 670100, 471700, 336500, 242600, 177000, 130400, 97070, 72930, 55330, 42320, 32650,
    25390, 19900, 15710, 12490, 10000, 8057, 6531, 5327, 4369, 3603, 2986, 2488, 2083, 1752,
    1481, 1258, 1072, 917.7, 788.5, 680, 588.6, 511.2, 445.4, 389.3, 341.7,
)
# fmt: on


class Thermistor(Settings):
    """A resistance table, as (°C, ohms) rows from cold to hot, and the series resistor.

    A table, because the one-constant B formula is 3 °C out at −40 °C.
    """

    series_ohms: float = Field(default=10_000.0, gt=0)
    table: tuple[tuple[float, float], ...] = Field(
        default=tuple((-55.0 + 5 * row, float(ohms)) for row, ohms in enumerate(_TDK_8016_OHMS)),
        min_length=2,
        max_length=500,
    )

    @model_validator(mode="after")
    def _is_an_ntc(self) -> Self:
        for (cold_c, cold_ohms), (hot_c, hot_ohms) in pairwise(self.table):
            if not (cold_c < hot_c and cold_ohms > hot_ohms > 0):
                raise ValueError(f"at {hot_c:g} °C the table must go on to warmer and fewer ohms")
        if self.table[0][0] < -127 or self.table[-1][0] > 127:
            raise ValueError("the table must stay between -127 and 127 °C")
        return self

    def code_at(self, celsius: float) -> float:
        """The ADC code at a temperature, before it is rounded down."""
        rows = [(-1 / (row_c + _ZERO_C_IN_K), math.log(ohms)) for row_c, ohms in self.table]
        ohms = math.exp(_interpolate(-1 / (celsius + _ZERO_C_IN_K), rows))
        return ADC_CODES * ohms / (ohms + self.series_ohms)

    def celsius_at(self, code: int) -> float:
        """The temperature at the middle of an ADC code."""
        ohms = self.series_ohms * (code + 0.5) / (ADC_CODES - code - 0.5)
        rows = [(-math.log(row_ohms), 1 / (row_c + _ZERO_C_IN_K)) for row_c, row_ohms in self.table]
        return 1 / _interpolate(-math.log(ohms), rows) - _ZERO_C_IN_K

    @property
    def sound_codes(self) -> range:
        """The ADC codes of a working sensor: up to half-way from the table's ends to the rails."""
        coldest, hottest = self.code_at(self.table[0][0]), self.code_at(self.table[-1][0])
        return range(math.ceil(hottest / 2), math.floor((coldest + ADC_CODES) / 2))


def thermistor_volts(thermistor: Thermistor, celsius: float) -> float:
    """The voltage at the ADC's pin."""
    return REFERENCE_V * thermistor.code_at(celsius) / ADC_CODES


def _interpolate(x: float, rows: Sequence[tuple[float, float]]) -> float:
    """Piecewise linear, and straight on past the ends."""
    right = min(max(bisect_left(rows, (x,)), 1), len(rows) - 1)
    (x0, y0), (x1, y1) = rows[right - 1], rows[right]
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
