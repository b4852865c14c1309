"""The translation to C++, held against Amaranth's own simulator and against Verilator."""

import random
import subprocess

import pytest
from amaranth.back import verilog
from amaranth.hdl import Cat, ClockDomain, ClockSignal, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from revmeter.formats.frames import interval_command, mark_command, setup_command
from revmeter.formats.j1939 import ENGINE_RPM, TEMPERATURES
from revmeter.formats.profile import MAX_BANDS, Band, Profile
from revmeter.formats.setup import Setup
from revmeter.rtl.device import Device
from revmeter.rtl.export import clocked
from revmeter.sim import wired_chip
from revmeter.sim.compiling import compiler
from revmeter.sim.translation.chip import netlist_of, translate
from revmeter.sim.translation.expressions import UntranslatableError
from tests.sim import everyday_designs as everyday
from tests.sim.bench import SMALL, Bench
from tests.sim.random_designs import INPUT_WIDTHS, RandomDesign, RandomMachines

CYCLES = 300


def slow_stimulus(seed):
    """Inputs mostly hold still, so that logic is skipped and has to be woken."""
    draw, values = random.Random(seed), [0] * len(INPUT_WIDTHS)
    for _ in range(CYCLES):
        if draw.random() < 0.6:
            changed = draw.randrange(len(values))
            values[changed] = draw.getrandbits(INPUT_WIDTHS[changed])
        yield list(values)


def by_amaranth(design, stimulus, hold=1):
    """The outputs after each row of inputs has been held for `hold` cycles."""
    seen = []

    async def testbench(context):
        for values in stimulus:
            for name, value in zip(design.inputs, values, strict=True):
                context.set(getattr(design, name), value)
            await context.tick().repeat(hold)
            seen.append([context.get(getattr(design, name)) for name in design.outputs])

    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(testbench)
    simulator.run()
    return seen


def by_translation(design, stimulus, folder, hold=1):
    sets = "".join(f'scanf("%llu", &x); chip.set_{name}(x);' for name in design.inputs)
    prints = "".join(f'x = chip.{name}(); printf("%llu ", x);' for name in design.outputs)
    chip = translate(netlist_of(*clocked(design)))
    clock = f"for (Bits left = {hold}; left;) left -= chip.advance(left);"
    (folder / "main.cpp").write_text(
        f"#include <cstdio>\n{chip}\nint main() {{ Chip chip; unsigned long long x;"
        f'for (int n = 0; n < {CYCLES}; n++) {{ {sets} {clock} {prints} puts(""); }} }}'
    )
    subprocess.run([*compiler(), "-std=c++17", "-w", "main.cpp"], cwd=folder, check=True)
    said = " ".join(str(value) for values in stimulus for value in values)
    heard = subprocess.check_output([folder / "a.out"], input=said, text=True)
    return [[int(word) for word in line.split()] for line in heard.splitlines()]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("design", [RandomDesign, RandomMachines])
def test_a_random_design_does_in_every_cycle_what_amaranth_says(design, seed, tmp_path):
    stimulus = list(slow_stimulus(seed))
    expected = by_amaranth(design(seed), stimulus)
    assert len({tuple(outputs) for outputs in expected}) > 20
    assert by_translation(design(seed), stimulus, tmp_path) == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "hold"),
    [
        (everyday.division, 1),
        (everyday.wide_values, 1),
        (everyday.far_offsets, 1),
        (everyday.read_port_with_defaults, 1),
        (everyday.memories, 1),
        (everyday.fifos, 1),
        (everyday.prescaler, 37),
    ],
)
def test_everyday_constructs_do_what_amaranth_says(build, hold, tmp_path):
    stimulus = list(slow_stimulus(1))
    expected = by_amaranth(everyday.Shown(build), stimulus, hold)
    assert len({tuple(outputs) for outputs in expected}) > 1
    assert by_translation(everyday.Shown(build), stimulus, tmp_path, hold) == expected


def test_a_prescaler_coasts():
    chip = translate(netlist_of(*clocked(everyday.Shown(everyday.prescaler))))
    assert "do now.held_" in chip


class EasilyMissed(wiring.Component):
    """`both` reads two flags that rise together; `second` has no statement in the first branch."""

    inputs, outputs = ("x", "y"), ("both", "second")
    x: In(1)
    y: In(1)
    both: Out(1)
    second: Out(1)

    def elaborate(self, platform):
        top, a, b = Module(), Signal(), Signal()
        top.d.sync += [a.eq(self.x), b.eq(self.y)]
        top.submodules.one, top.submodules.other = one, other = Module(), Module()
        one.d.sync += self.both.eq(a & b)
        other.d.sync += self.second.eq(0)
        with other.If(a):
            pass
        with other.Elif(b):
            other.d.sync += self.second.eq(1)
        return top


@pytest.mark.slow
def test_logic_wakes_for_any_change_of_two_flags(tmp_path):
    pairs = random.Random(1).choices([[0, 0], [0, 1], [1, 0], [1, 1]], k=CYCLES // 3)
    stimulus = [pair for pair in pairs for _ in range(3)]
    expected = [[0, 0]] + [[x & y, y & ~x] for x, y in stimulus[:-1]]
    assert by_translation(EasilyMissed(), stimulus, tmp_path) == expected


def a_life(monkeypatch, **options):
    """Every frame on the three buses with its timing, and the UART, through all kinds of work."""
    seen, transfer = [], wired_chip.Transfer
    with monkeypatch.context() as patch:
        patch.setattr(
            wired_chip, "Transfer", lambda *fields: seen.append(fields) or transfer(*fields)
        )
        bench, draw = Bench(**SMALL, **options), random.Random(1)
        bench.twin.adc.noise_codes = 3
        commands = mark_command(), interval_command(7), b"?", setup_command(None)
        commands += (setup_command(Setup(pulses_per_rev=1.5, holdoff_ms=0.7)),)
        commands += (setup_command(Setup(pulses_per_rev=2, input="can")),)
        bench.power_on()
        for step in range(150):
            bench.edge_hz = draw.choice([0, 40, 400, 3000])
            bench.set_temperature(draw.uniform(-40, 40))
            bench.twin.button, bench.twin.divided = draw.random() < 0.3, step % 50 > 40
            bench.twin.write_uart(draw.choice(commands) * (step % 3 == 0))
            bench.twin.send_can(*ENGINE_RPM.encode(draw.uniform(0, 7000)))
            bench.twin.send_can(*TEMPERATURES["outside"].encode(draw.uniform(-40, 40)))
            bench.run(draw.uniform(0.01, 0.1))
            bench.save_now()
            if step % 40 == 39:
                bench.restart(warning=step == 79)
            seen.append((bench.twin.lcd, bench.twin.due_led, len(bench.frames)))
    return seen, bench.frames, bench.flash.counts


@pytest.mark.slow
def test_the_device_moves_its_pins_as_it_does_in_verilator(monkeypatch):
    top, ports = clocked(Device(profile=Profile(), **SMALL))
    text = verilog.convert(top, name="device", ports=ports, emit_src=False)
    ours = _, frames, commands = a_life(monkeypatch)
    assert frames[-1].edges > 1000
    assert {frame.setup.input for frame in frames} == {"tach", "can"}
    assert all(commands[name] for name in ("program", "erase", "suspend", "resume", "read_id"))
    assert ours == a_life(monkeypatch, verilog=text)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"pulses_per_rev": 0.251, "max_rpm": 100, "min_pulse_us": 10_000, "holdoff_ms": 500},
        {"pulses_per_rev": 359.999, "max_rpm": 20_000, "min_pulse_us": 1, "checkpoint_s": 60},
        {"bands": [*(Band(k=0.1, up_to_c=5 * n) for n in range(MAX_BANDS - 1)), Band(k=1.25)]},
    ],
)
def test_profiles_at_the_limits_can_be_translated(settings):
    assert "void tick()" in translate(netlist_of(*clocked(Device(profile=Profile(**settings)))))


class Odd(wiring.Component):
    a: In(8)
    b: Out(8)

    def __init__(self, kind):
        self._kind = kind
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        if self._kind == "depend on each other":
            m.d.comb += self.b.eq(Cat(self.a[0], self.b[:-1]) ^ self.a)
        elif self._kind == "used as a signal":
            m.d.comb += self.b.eq(self.a + ClockSignal())
        else:
            m.domains.other = other = ClockDomain(async_reset="reset" in self._kind)
            m.d.comb += other.clk.eq(self.a[0] if self._kind == "second clock" else ClockSignal())
            m.d.comb += other.rst.eq(self.a[1])
            m.d.other += self.b.eq(self.a)
        return m


@pytest.mark.parametrize(
    "kind", ["second clock", "asynchronous reset", "depend on each other", "used as a signal"]
)
def test_what_has_no_translation_is_refused_by_its_line(kind):
    with pytest.raises(UntranslatableError, match=rf"^tests/sim/test_translation.py:\d+: .*{kind}"):
        translate(netlist_of(*clocked(Odd(kind))))
