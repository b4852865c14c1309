"""The choice of temperature: the bus's while it offers one, and otherwise the sensor's."""

import math

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from revmeter.formats.journal import Word
from revmeter.formats.profile import Profile

from ..bus.j1939 import VALUE
from ..core.idioms import at_least
from .coefficient import SENSOR


class TemperatureSource(wiring.Component):
    """Passes the sensor's reading on, or replaces its degrees and band with the bus's.

    Members
    -------
    own : In(SENSOR)
    bus : In(VALUE)
    uses_bus : In(1)
    sensor : Out(SENSOR)
        Its `code` is always the sensor's. A faulty sensor is no fault while the bus stands in.
    """

    own: In(SENSOR)
    bus: In(VALUE)
    uses_bus: In(1)
    sensor: Out(SENSOR)

    def __init__(self, *, profile: Profile) -> None:
        self._profile = profile
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        reading, parameter = self.sensor.reading, self._profile.bus_temperature
        m.d.comb += [reading.eq(self.own.reading), self.sensor.ready.eq(self.own.ready)]
        if parameter is None:
            return m
        steps_per_c = round(1 / parameter.scale)
        with m.If(self.uses_bus & self.bus.fresh):
            rounded = self.bus.raw + (steps_per_c // 2 - parameter.raw(0))
            m.d.comb += [
                reading.degrees.eq(rounded >> steps_per_c.bit_length() - 1),
                Cat(reading.open, reading.short).eq(0),
                reading.from_bus.eq(1),
                reading.band.eq(Word.BAND_0),
            ]
            for index, band in enumerate(self._profile.bands):
                if band.end_c is not None:
                    last = math.floor((band.end_c - parameter.offset) * steps_per_c)
                    with m.If(at_least(self.bus.raw, last + 1)):
                        m.d.comb += reading.band.eq(Word.BAND_0 + index + 1)
        return m
