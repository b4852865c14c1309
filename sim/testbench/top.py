"""A simulation's top level: components side by side, their clock, and monitors on their buses."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from amaranth.hdl import ClockDomain, Const, Fragment, Module, Signal, Value
from amaranth.lib import data, wiring

UNKNOWN_ALERT = 7
"""The bit of `alerts` that a simulator with four states toggles if an output is unknown."""


class Bus(NamedTuple):
    """The ports that a part is wired to."""

    cs_n: str
    sck: str
    mosi: str = "1'b0"
    miso: str = ""


class Port(NamedTuple):
    signal: Signal
    is_input: bool


@dataclass(frozen=True, kw_only=True)
class Top:
    """`components` makes the design afresh. A member's port is `<component>_<member>[_<field>]`.

    `buses` and `uarts` give each monitor a name, and say which ports it watches.
    With `reset_cycles`, the design is held in reset for that long after each power-up.
    """

    name: str
    clock_hz: int
    components: Callable[[], Mapping[str, wiring.Component]]
    buses: Mapping[str, Bus] = field(default_factory=dict)
    uarts: Mapping[str, str] = field(default_factory=dict)
    reset_cycles: int = 0

    @property
    def period_ps(self) -> int:
        return 2 * round(0.5e12 / self.clock_hz)

    @property
    def monitors(self) -> list[str]:
        """In the order of their bits in `alerts`."""
        return [*self.buses, *self.uarts]

    def elaborate(
        self, plant: Callable[[Fragment, Signal], None] | None = None
    ) -> tuple[Fragment, dict[str, Port]]:
        """The design and its ports. `plant` may alter it, and is given a further port, `fault`."""
        m = Module()
        m.domains.sync = domain = ClockDomain(reset_less=not self.reset_cycles)
        if self.reset_cycles:
            waited = Signal(range(self.reset_cycles + 1), reset_less=True)
            m.d.comb += domain.rst.eq(waited != self.reset_cycles)
            with m.If(domain.rst):
                m.d.sync += waited.eq(waited + 1)
        ports = {"clk": Port(domain.clk, is_input=True)}
        for prefix, component in self.components().items():
            m.submodules[prefix] = component
            for path, member, whole in component.signature.flatten(component):
                for name, value in _fields("_".join([prefix, *path]), whole):
                    if member.flow == wiring.In:
                        init = value.init if isinstance(value, Signal) else 0
                        port = Port(Signal(len(value), name=name, init=init), is_input=True)
                        m.d.comb += value.eq(port.signal)
                    else:
                        port = Port(Signal(len(value), name=name), is_input=False)
                        m.d.comb += port.signal.eq(value)
                    ports[name] = port
        fragment = Fragment.get(m, None)
        if plant:
            ports["fault"] = Port(Signal(16, name="fault"), is_input=True)
            plant(fragment, ports["fault"].signal)
        return fragment, ports

    def wrapper(self, ports: Mapping[str, Port], seam: str) -> str:
        """The SystemVerilog around the design.

        `seam` is a simulator's own part. It drives `clk`, and reloads the design at power-up.

        Python writes inputs and reads outputs in mid-cycle; the inputs pass through a register. So
        a test needs one step for a cycle, and no logic is evaluated twice in it.
        """
        answered = {bus.miso for bus in self.buses.values()}
        lines, connections = [], []
        for name, (signal, is_input) in ports.items():
            declaration, wired_to = f"[{len(signal) - 1}:0] {name}", name
            if name in answered:
                lines += [f"wire {declaration};"]
            elif not is_input:
                lines += [f"wire {declaration} /*verilator public_flat_rd*/;"]
            elif name not in ("clk", "fault"):
                wired_to, init = f"{name}_held", f"{len(signal)}'d{signal.init}"
                lines += [
                    f"bit {declaration} /*verilator public_flat_rw*/;",
                    f"logic {declaration}_held;",
                    f"always @(posedge clk) {wired_to} <= {name};",
                    f"always @(posedge release_inputs) {name} = {init};",
                ]
            connections.append(f".{name}({wired_to})")
        lines.append(f"core core({', '.join(connections)});")
        for bit, name in enumerate(self.monitors):
            shared = f".clk, .powered(powered && configured), .now, .alert(alerts[{bit}])"
            if name in self.buses:
                pins = (f".{pin}({port})" for pin, port in self.buses[name]._asdict().items())
                lines.append(f"bus_shifter {name}({shared}, {', '.join(pins)});")
            else:
                lines.append(f"uart_listener {name}({shared}, .tx({self.uarts[name]}));")
        lines += [f"assign alerts[{bit}] = 0;" for bit in range(len(self.monitors), UNKNOWN_ALERT)]
        body = "\n  ".join([*lines, seam])
        return _WRAPPER.format(half_period_ps=self.period_ps // 2, body=body)


_WRAPPER = """\
module top;
  localparam HALF_PERIOD = {half_period_ps};
  bit clk, configured;
  bit [31:0] now;
  bit [15:0] fault;
  wire [7:0] alerts /*verilator public_flat_rd*/;
  bit powered /*verilator public_flat_rw*/;
  bit release_inputs /*verilator public_flat_rw*/;

  initial if (!$value$plusargs("fault=%d", fault)) fault = 0;
  always @(posedge clk) {{now, configured}} <= {{now + 32'd1, powered}};

  {body}
endmodule
"""


def _fields(name: str, value: object) -> Iterator[tuple[str, Value]]:
    if isinstance(value, data.View):
        for key, _ in value.shape():
            yield from _fields(f"{name}_{key}", value[key])
    elif not isinstance(cast := Value.cast(value), Const):
        yield name, cast
