"""The status flags that the readout shows."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..journal.journal import HEALTH
from ..journal.supervisor import SUPPLY
from ..temperature.coefficient import SENSOR
from .view import STATUS


class StatusFlags(wiring.Component):
    """Gathers the other blocks' status into one struct.

    Members
    -------
    health : In(HEALTH)
    sensor : In(SENSOR)
    supply : In(SUPPLY)
    divided, settled : In(1)
        The switch, and that it has been read.
    no_signal : In(1)
    status : Out(STATUS)
        All but `due`, which the calculator works out.
    """

    health: In(HEALTH)
    sensor: In(SENSOR)
    supply: In(SUPPLY)
    divided: In(1)
    settled: In(1)
    no_signal: In(1)
    status: Out(STATUS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        status, health, reading = self.status, self.health, self.sensor.reading
        m.d.comb += [
            status.ready.eq(health.ready & self.sensor.ready & self.settled),
            status.unsaved.eq(health.unsaved),
            status.damaged.eq(health.damaged),
            status.saturated.eq(health.saturated),
            status.memory_fault.eq(health.memory_fault),
            status.sensor_open.eq(reading.open),
            status.sensor_short.eq(reading.short),
            status.below_zero.eq(reading.degrees[-1]),
            status.bus_temperature.eq(reading.from_bus),
            status.no_signal.eq(self.no_signal),
            status.power_low.eq(self.supply.low),
            status.divided.eq(self.divided),
        ]
        return m
