"""From the tach pin to edges, speed and running time; and the supervisor's two pins."""

import random
from itertools import accumulate, pairwise

import cocotb
import pytest

from revmeter.formats.profile import Profile
from revmeter.sim import model
from revmeter.sim.testbench.block import Block, strobes
from revmeter.sim.testbench.coverage import cover
from tests.regression.tops import BLOCK_CLOCK_HZ, BLOCKS, HOLDOFF_CYCLES, MIN_CYCLES

# The testbench's input register, two synchroniser stages, and the output register.
FILTER_LATENCY = MIN_CYCLES + 4


@cocotb.test()
async def timebase_ticks_at_its_periods(dut):
    block = await Block.start(dut, BLOCKS, "timebase")
    powered_at = block.cycle - 1
    periods = {"every_ms": 1, "every_s": 1000} | {f"every_{ms}_ms": ms for ms in (8, 32, 256, 1024)}
    changes = {name: block.changes(f"ticks_{name}") for name in periods}
    await block.tick(23 * 2048 + 5)
    for name, period_ms in periods.items():
        wanted = [powered_at + 23 * ms for ms in range(period_ms, 2049, period_ms)]
        assert strobes(changes[name]) == wanted, name


@cocotb.test()
@cocotb.parametrize(name=["filter", "rising", "falling"], rests_at=[0, 1])
async def filter_passes_what_the_model_passes(dut, name, rests_at):
    profile = Profile(min_pulse_us=1e6 * MIN_CYCLES / BLOCK_CLOCK_HZ)
    if name != "filter":
        # A little over, so that the model's floats have no tie to break.
        holdoff_ms = 1e3 * (HOLDOFF_CYCLES + 0.001) / BLOCK_CLOCK_HZ
        profile = profile.changed(holdoff_ms=holdoff_ms, spark_edge=name)
    holdoff = {
        "holdoff_cycles": HOLDOFF_CYCLES * (name != "filter"),
        "spark_level": name == "rising",
    }
    block = await Block.start(dut, BLOCKS, "filter", pin=rests_at, **holdoff)
    await block.until(lambda: block.steady_primed, within=3)
    assert block.steady_level == rests_at
    levels, glitches = block.changes("steady_level"), block.changes("glitch")
    near_limits = [1, MIN_CYCLES - 1, MIN_CYCLES, *range(HOLDOFF_CYCLES - 1, HOLDOFF_CYCLES + 2)]
    # The first level is short, to show that the level found at power-up starts no hold-off.
    widths = [MIN_CYCLES, *random.choices([*near_limits, *range(1, 16)], k=500), 100]
    toggles = list(accumulate(widths[:-1], initial=block.cycle))
    for count, width in enumerate(widths, start=1):
        await block.tick(width, pin=(rests_at + count) % 2)

    accepted_s = model.accepted_edges(
        [cycle / BLOCK_CLOCK_HZ for cycle in toggles], profile, initial_level=bool(rests_at)
    )
    accepted = [round(time_s * BLOCK_CLOCK_HZ) for time_s in accepted_s]
    assert [cycle - FILTER_LATENCY for cycle, _ in levels] == accepted
    assert len(strobes(glitches)) == (len(toggles) - len(accepted)) // 2
    passed = {later - earlier for (earlier, _), (later, _) in pairwise(levels)}
    cover("filter", glitch=bool(glitches))
    cover("filter", shortest_level=MIN_CYCLES in passed, catches_up=set(accepted) - set(toggles))


@cocotb.test()
async def doubler_counts_each_edge_once_primed(dut):
    block = await Block.start(dut, BLOCKS, "doubler")
    edges, pulses = block.changes("edge"), block.changes("pulse")
    await block.tick(steady_level=1, steady_primed=1)
    level, wanted = 1, {0: [], 1: []}
    for _ in range(200):
        level ^= 1
        wanted[level].append(block.cycle + 2)
        await block.tick(random.randint(1, 3), steady_level=level)
    await block.tick(3)
    assert strobes(edges) == sorted(wanted[0] + wanted[1])
    assert strobes(pulses) == wanted[1]


@cocotb.test()
async def backlog_loses_nothing_until_it_is_full(dut):
    block = await Block.start(dut, BLOCKS, "backlog")
    total = 0
    for _ in range(600):
        arriving, take = random.randrange(8), random.random() < 0.08
        await block.tick(arriving=arriving, take=take)
        assert (block.waiting, block.overflow) == (min(total, 63), total > 63)
        cover("backlog", overflow=block.overflow, taken_as_more_arrives=take and arriving)
        total = (0 if take else min(total, 63)) + arriving


async def run_engine(block, gaps_ms, cycles_per_ms):
    """A pulse, and one more after each gap; each falls anywhere within its ms."""
    for gap_ms in [1, *gaps_ms]:
        if cycles_per_ms == 1:
            if gap_ms > 1:
                await block.tick(gap_ms - 1, ticks_every_ms=1, pulse=0)
            await block.tick(ticks_every_ms=1, pulse=1)
            continue
        for cycle in range(gap_ms * cycles_per_ms):
            is_last = cycle == gap_ms * cycles_per_ms - 1
            await block.tick(ticks_every_ms=cycle % cycles_per_ms == 0, pulse=is_last)
    await block.tick(pulse=0, ticks_every_ms=0)


@cocotb.test()
@cocotb.parametrize(divided=[0, 1], cycles_per_ms=[1, 2])
async def tachometer_reads_speed_time_and_starts(dut, divided, cycles_per_ms):
    block = await Block.start(dut, BLOCKS, "tachometer", divided=divided, milli_pulses=2000)
    rpm, ran, started = block.changes("rpm"), block.changes("ran_ms"), block.changes("started")
    gaps_ms = [2, random.randint(3, 60), 1000, 1999] if cycles_per_ms == 1 else [7]
    for gap_ms in gaps_ms:
        rpm.clear(), ran.clear(), started.clear()
        count = 2100 // gap_ms + 1
        await run_engine(block, [gap_ms] * count, cycles_per_ms)
        await block.tick(50)
        speed = 60_000 * (1 + divided) // (2 * gap_ms)
        # The first window of a run may be a ms short.
        assert [value for _, value in rpm] in (
            [speed],
            [pytest.approx(speed, abs=speed / 1000 + 1), speed],
        )
        assert [value for _, value in ran] == [gap_ms, 0] * count
        assert len(strobes(started)) == (speed >= 400)

        await block.tick(1990, ticks_every_ms=1)
        assert block.rpm == speed
        await block.tick(14)
        assert block.rpm == 0


@cocotb.test()
@cocotb.parametrize(milli_pulses=[250, 14_625, 360_000])
async def tachometer_goes_by_the_pulses_of_the_set_up(dut, milli_pulses):
    block = await Block.start(dut, BLOCKS, "tachometer", milli_pulses=milli_pulses, divided=1)
    await run_engine(block, [2] * 1050, 1)
    await block.tick(50)
    assert block.rpm == 2 * 30_000_000 // milli_pulses


@cocotb.test()
async def scaler_keeps_the_profiles_unit_and_carries_the_rest(dut):
    for milli_pulses in 250, 2000, 360_000, random.randrange(251, 60_000):
        block = await Block.start(dut, BLOCKS, "scaler")
        edges, sent = block.changes("edge"), random.randint(1, 30)
        await block.tick(sent, arriving=1)
        await block.tick(5, arriving=0)
        assert (edges, block.behind) == ([], 1)
        await block.tick(known=1, milli_pulses=milli_pulses)
        await block.until(lambda block=block: not block.behind, within=300)
        for _ in range(30):
            wanted = model.scaled_edges(Profile(), sent, milli_pulses / 1000)
            assert (len(strobes(edges)), block.behind) == (wanted, 0)
            sent += (burst := random.randint(1, 20))
            await block.tick(burst, arriving=1)
            await block.tick(8 * burst + 2, arriving=0)


@cocotb.test()
async def scaler_says_when_waiting_edges_overflow(dut):
    block = await Block.start(dut, BLOCKS, "scaler", milli_pulses=360_000)
    overflow, edges = block.changes("overflow"), block.changes("edge")
    room = 2**28 // 2000 + 1
    await block.tick(room + 500, arriving=1)
    await block.tick(3, arriving=0)
    assert len(strobes(overflow)) == 500
    await block.tick(1000, known=1)
    assert len(strobes(edges)) == model.scaled_edges(Profile(), room, 360)


@cocotb.test()
@cocotb.parametrize((("uses_bus", "limit_s"), [(0, 60), (1, 3)]))
async def watch_reports_a_silence_until_it_ends(dut, uses_bus, limit_s):
    block = await Block.start(dut, BLOCKS, "watch", uses_bus=uses_bus)
    for seconds in limit_s - 1, 140, limit_s:
        for second in range(1, seconds + 1):
            await block.strobe("every_s")
            assert block.lost == (second >= limit_s)
        await block.strobe("alive")
        assert not block.lost


@cocotb.test()
async def tachometer_divides_by_the_longest_window(dut):
    block = await Block.start(dut, BLOCKS, "tachometer", milli_pulses=250)
    await run_engine(block, [2] * 499 + [1999], 1)
    await block.tick(50)
    # 500 pulses, of four revolutions each, in 2997 ms.
    assert block.rpm == pytest.approx(2000 * 60 / 2.997, rel=0.0005)


@cocotb.test()
async def tachometer_counts_a_start_only_after_a_second_at_idling_speed(dut):
    block = await Block.start(dut, BLOCKS, "tachometer", milli_pulses=2000)
    ran, started = block.changes("ran_ms"), block.changes("started")
    # A gap of 75 ms is 400 rpm, and one of 120 ms a starter's 250.
    for gaps_ms, starts in (
        ([37] * 27, 0),
        ([2003, 2003], 0),
        ([120] * 40, 0),
        ([76] * 30, 0),
        ([75] * 30, 1),
        ([40] * 24 + [41], 1),
        ([120] * 20 + [40] * 60 + [120] * 20 + [40] * 60, 1),
    ):
        ran.clear(), started.clear()
        await run_engine(block, gaps_ms, 1)
        await block.tick(2010, ticks_every_ms=1)
        run_s, _ = model.running(
            accumulate([gap_ms / 1000 for gap_ms in gaps_ms], initial=0), start_hz=400 / 30
        )
        assert sum(value for _, value in ran) == round(1000 * run_s)
        assert len(strobes(started)) == starts, gaps_ms
        cover("tachometer", failed_start=ran and not started)
    # A slow engine's profile lowers the speed.
    block.set(start_rpm=250)
    started.clear()
    await run_engine(block, [120] * 20, 1)
    await block.tick(50)
    assert len(strobes(started)) == 1


@cocotb.test()
@cocotb.parametrize(low_at_power_up=[0, 1])
async def supervisor_warns_once_and_ignores_chatter(dut, low_at_power_up):
    block = await Block.start(dut, BLOCKS, "supervisor", power_fail_n=1 - low_at_power_up)
    assert not block.supply_low
    warnings, supply = block.changes("supply_warning"), block.changes("supply_ok")
    await block.tick(20)
    assert block.supply_low == len(strobes(warnings)) == low_at_power_up
    await block.tick(20, power_fail_n=1)
    warnings.clear()
    await block.tick(MIN_CYCLES - 1, power_fail_n=0)
    await block.tick(20, power_fail_n=1)
    assert not warnings
    failed_at = block.cycle
    await block.tick(50, power_fail_n=0)
    assert strobes(warnings) == [failed_at + MIN_CYCLES + 3]
    assert block.supply_low

    changed_at = block.cycle
    await block.strobe("supply_ok_pin")
    await block.tick(5)
    assert strobes(supply) == [changed_at + 3]
