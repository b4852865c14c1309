"""The coefficient ALU: from ADC samples to a temperature band and its weight."""

import math

from amaranth.hdl import Cat, Module, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from revmeter.formats.frames import FRACTION_BITS
from revmeter.formats.journal import Word
from revmeter.formats.profile import Profile

from ..core.idioms import at_least, lookup
from .adc import CODE_BITS
from .degrees import DegreeSearch

_AVERAGE_BITS = 4
BAND_BITS = int(Word.BAND_7).bit_length()
READING = data.StructLayout(
    {"code": CODE_BITS, "band": BAND_BITS, "degrees": signed(9)}
    | dict.fromkeys(("open", "short", "from_bus"), 1)
)
"""`band` is the counter's word for that band, or `Word.UNBANDED` for a faulty sensor."""

SENSOR = wiring.Signature(
    {"reading": Out(READING, init={"band": Word.UNBANDED.value}), "ready": Out(1)}
)
"""A temperature reading, whose fields change together. `ready` is low until the first."""


def fixed_point_weight(k: float) -> int:
    """1/K, to the nearest step."""
    return math.floor((1 << FRACTION_BITS) / k + 0.5)


class WeightTable(wiring.Component):
    """Gives the fixed-point `weight` of a `band`. Edges with no band weigh 1."""

    def __init__(self, *, profile: Profile) -> None:
        self._weights = {int(Word.UNBANDED): 2**FRACTION_BITS} | {
            Word.BAND_0 + index: fixed_point_weight(band.k)
            for index, band in enumerate(profile.bands)
        }
        weight_bits = max(self._weights.values()).bit_length()
        super().__init__(
            {"band": In(BAND_BITS, init=Word.UNBANDED.value), "weight": Out(weight_bits)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        weight = lookup(m, self.band, self._weights, width=len(self.weight), name="band_weight")
        m.d.comb += self.weight.eq(weight)
        return m


class CoefficientAlu(wiring.Component):
    """Averages 16 samples and classifies the mean, which takes 17 cycles: less than a conversion.

    Members
    -------
    sample : In(stream(CODE_BITS, always_ready=True))
    sensor : Out(SENSOR)
    """

    sample: In(stream.Signature(CODE_BITS, always_ready=True))
    sensor: Out(SENSOR)

    def __init__(self, *, profile: Profile) -> None:
        self._profile = profile
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        thermistor, reading = self._profile.thermistor, self.sensor.reading
        taken = Signal(_AVERAGE_BITS + 1)
        # Starting from one half rounds the mean to the nearest code.
        total = Signal(CODE_BITS + _AVERAGE_BITS, init=2 ** (_AVERAGE_BITS - 1))
        mean, complete = total[_AVERAGE_BITS:], taken[-1]

        m.submodules.search = search = DegreeSearch(thermistor=thermistor)
        m.d.comb += [search.searching.eq(complete), search.code.eq(mean)]

        is_open = at_least(mean, thermistor.sound_codes.stop)
        is_short = ~at_least(mean, thermistor.sound_codes.start)
        with m.If(complete & search.done):
            m.d.sync += [
                taken.eq(0),
                total.eq(total.init),
                self.sensor.ready.eq(1),
                reading.code.eq(mean),
                reading.degrees.eq(search.degrees),
                Cat(reading.open, reading.short).eq(Cat(is_open, is_short)),
                reading.band.eq(Word.BAND_0),
            ]
            for index, band in enumerate(self._profile.bands):
                if band.end_c is not None:
                    # A code stands for the middle of its step, and falls as the sensor warms.
                    with m.If(~at_least(mean, math.ceil(thermistor.code_at(band.end_c) - 0.5))):
                        m.d.sync += reading.band.eq(Word.BAND_0 + index + 1)
            with m.If(is_open | is_short):
                m.d.sync += reading.band.eq(Word.UNBANDED)
        with m.Elif(self.sample.valid & ~complete):
            m.d.sync += [taken.eq(taken + 1), total.eq(total + self.sample.payload)]
        return m
