"""A tiny top, on which the testbench itself is tested."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.memory import Memory

from revmeter.rtl.speed.doubler import PulseDoubler
from revmeter.sim.testbench.top import Bus, Top


class Wires(wiring.Component):
    """Lets a test drive a monitor's pins."""

    cs_n: wiring.In(1, init=1)
    sck: wiring.In(1)
    mosi: wiring.In(1)
    tx: wiring.In(1, init=1)
    miso: wiring.In(1)
    heard: wiring.Out(1)

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.heard.eq(self.miso)
        with m.FSM():
            with m.State("deselected"), m.If(~self.cs_n):
                m.next = "selected"
            with m.State("selected"), m.If(self.cs_n):
                m.next = "deselected"
        return m


class Ram(wiring.Component):
    """Until its first read, a block RAM's output is unknown."""

    reads: wiring.In(1)
    word: wiring.Out(4)

    def elaborate(self, platform):
        m = Module()
        m.submodules.memory = memory = Memory(shape=4, depth=2, init=[3, 5])
        port = memory.read_port()
        m.d.comb += [port.en.eq(self.reads), self.word.eq(port.data)]
        return m


TOY = Top(
    name="toy",
    clock_hz=1_000_000,
    components=lambda: {"doubler": PulseDoubler(), "wires": Wires()},
    buses={"bus": Bus("wires_cs_n_held", "wires_sck_held", "wires_mosi_held", "wires_miso")},
    uarts={"uart": "wires_tx_held"},
)
FORGETFUL = Top(name="forgetful", clock_hz=1_000_000, components=lambda: {"ram": Ram()})
