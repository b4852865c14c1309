"""Synchronises and filters the two outputs of the supply supervisor chip."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..speed.input_filter import WidthFilter

SUPPLY = wiring.Signature({"low": Out(1), "warning": Out(1), "ok": Out(1)})
"""The supply's state. `low`: the voltage ahead of the regulator is too low, and `warning` strobes
as that begins. `ok`: the 3.3 V rail is good.
"""


class PowerSupervisor(wiring.Component):
    """Turns the supervisor's pins into `SUPPLY`.

    Members
    -------
    power_fail_n : In(1)
        Low while the voltage ahead of the regulator is too low. It must hold for `filter_cycles`.
    supply_ok_pin : In(1)
        Low while the 3.3 V rail is bad. Not filtered: it takes effect after two cycles.
    supply : Out(SUPPLY)
    """

    power_fail_n: In(1)
    supply_ok_pin: In(1)
    supply: Out(SUPPLY)

    def __init__(self, *, filter_cycles: int) -> None:
        self._filter_cycles = filter_cycles
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.synchroniser = FFSynchronizer(self.supply_ok_pin, self.supply.ok)
        m.submodules.chatter = chatter = WidthFilter(min_cycles=self._filter_cycles)
        was_low = Signal()
        m.d.comb += [
            chatter.pin.eq(~self.power_fail_n),
            self.supply.low.eq(chatter.steady.primed & chatter.steady.level),
            self.supply.warning.eq(self.supply.low & ~was_low),
        ]
        m.d.sync += was_low.eq(self.supply.low)
        return m
