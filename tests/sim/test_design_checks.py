"""An RTL that asserts, prints, or goes beyond the translator, as a user of the twin meets it."""

import inspect

import pytest
from amaranth.hdl import Assert, ClockDomain, Cover, Format, Instance, Print, Signal

from revmeter.formats.errors import SetupError
from revmeter.formats.profile import Profile
from revmeter.rtl.core.clock import Timebase
from revmeter.sim import twin, twin_build
from tests.sim.bench import Bench

pytestmark = pytest.mark.slow


@pytest.fixture
def added(monkeypatch):
    """Adds statements to the RTL's timebase."""
    monkeypatch.setattr(twin, "device_library", twin_build.device_library.__wrapped__)

    def add(statements):
        def elaborate(self, platform, sound=Timebase.elaborate):
            statements(m := sound(self, platform), self.ticks)
            return m

        monkeypatch.setattr(Timebase, "elaborate", elaborate)

    return add


def place_of(function, word):
    lines, first = inspect.getsourcelines(function)
    number = next(n for n, line in enumerate(lines, first) if word in line)
    return f"tests/sim/test_design_checks.py:{number}"


def counts_seconds(m, ticks):
    seconds = Signal(8)
    with m.If(ticks.every_s):
        m.d.sync += [
            seconds.eq(seconds + 1),
            Print(Format("{:+04d} {:x}", -seconds, seconds << 70)),
        ]
    m.d.comb += [Print("half", seconds[1:]), Cover(seconds == 1)]
    m.d.sync += Assert(seconds < 3, Format("{} is too many", seconds))
    return seconds


def test_prints_go_to_standard_error_and_a_failed_assert_names_its_line(added, capsys):
    added(counts_seconds)
    bench = Bench().power_on()
    bench.run(2.9)
    assert tuple(capsys.readouterr()) == ("", f"half 0\n+000 0\n-001 {1 << 70:x}\nhalf 1\n")
    place = place_of(counts_seconds, "Assert")
    with pytest.raises(SetupError, match=rf"^{place}: .* failed at 3\.0001 s: 3 is too many$"):
        bench.run(1)


@pytest.mark.parametrize("seconds", [1, 20])
def test_an_assert_that_fails_under_the_bench_ends_the_command_with_its_line(
    added, revmeter, tmp_path, seconds
):
    """The twin is then clocked by the rig's own thread, or by an instrument's."""
    added(counts_seconds)
    (tmp_path / "drive.csv").write_text(f"time_s,rpm\n0,900\n{seconds},900\n")
    run = revmeter("replay", "drive.csv", "--max-gap", 30, "--json")
    assert (run.code, run.out) == (2, "")
    assert run.err.splitlines()[-1].startswith(f"revmeter: {place_of(counts_seconds, 'Assert')}")


def has_a_second_clock(m, ticks):
    m.domains.slow = slow = ClockDomain(reset_less=True)
    m.d.comb += slow.clk.eq(ticks.every_256_ms)
    m.d.slow += (quarters := Signal(8)).eq(quarters + 1)
    m.d.sync += Assert(quarters < 20)


def test_what_has_no_translation_runs_on_verilator(added, capsys):
    added(has_a_second_clock)
    bench = Bench().power_on()
    place = place_of(has_a_second_clock, "m.d.slow")
    assert f"{place}: the twin's translator cannot take a second clock" in capsys.readouterr().err
    bench.play(100)
    assert bench.read().edges == 100
    with pytest.raises(SetupError, match=r"core\.timebase: the RTL's Assert failed at 5\.12"):
        bench.run(5)


def has_a_vendors_cell(m, ticks):
    m.submodules.cell = Instance("SB_WARMBOOT", i_BOOT=ticks.every_s)


def test_what_verilator_cannot_run_either_is_refused_by_its_line(added, revmeter):
    added(has_a_vendors_cell)
    run = revmeter("bench", "check")
    refusal = run.err.splitlines()[-1]
    assert run.code == 2
    assert place_of(has_a_vendors_cell, "Instance") in refusal
    assert "SB_WARMBOOT" in refusal


@pytest.mark.parametrize("change", ["version", "netlist"])
def test_another_amaranth_is_left_to_verilator(change, monkeypatch, capsys):
    if change == "version":
        monkeypatch.setattr(twin_build, "TRIED_AMARANTH", ("0.5.9",))
    else:
        from revmeter.sim.translation import chip

        monkeypatch.setattr(chip, "nir", object())
    monkeypatch.setattr(twin_build, "verilog_library", lambda text, **_: text)
    assert "module device(" in twin_build.device_library.__wrapped__(Profile(), 20_000, 4)
    assert "Amaranth" in capsys.readouterr().err
