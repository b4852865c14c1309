"""Every time that the manual states, on the design as shipped: 12 MHz, with its power-on reset.

A test comes at its limit from both sides. Together they last 100 s, so they run on the twin.
"""

from itertools import pairwise

import cocotb
import numpy as np
import pytest

from revmeter.formats import frames
from revmeter.formats.j1939 import ENGINE_RPM, TEMPERATURES
from revmeter.formats.setup import Setup
from tests.regression.device_heartbeat import CYCLE_S
from tests.regression.device_journal import Absent
from tests.regression.stimulus import (
    Running,
    code_at,
    next_step,
    powered,
    prepare_history,
    press,
    steady,
    unpowered,
    used_record,
)
from tests.regression.tops import SHIPPED

PROFILE = SHIPPED.profile
ON_THE_BUS = Setup(pulses_per_rev=2, input="can")


async def booted(dut, **words):
    board, score = await powered(dut, SHIPPED, record=used_record(0, **words))
    await board.wait(0.04)
    return board, score


async def asked(board, score):
    """A frame of this moment: one that is under way tells of an earlier one."""
    await board.until(lambda: not board.uart.unfinished, within_s=0.1, every_s=0.001)
    await board.say(frames.REQUEST)
    return await score.next_frame(within_s=0.1)


async def saved(board, score):
    """A frame with all that has happened. A dip in the supply brings its record forward."""
    await board.wait(0.02)
    board.pin("power_fail_n").value = 0
    await board.wait(0.015)
    board.pin("power_fail_n").value = 1
    return await asked(board, score)


def gaps(times_s):
    return [later - earlier for earlier, later in pairwise(times_s)]


@cocotb.test()
async def as_shipped_it_saves_and_reports_each_second_unasked(dut):
    board, score = await powered(dut, SHIPPED)
    heard_s, shown_s = [], []
    board.uart.listeners.append(lambda _: heard_s.append(board.now_s))
    board.lcd_bus.listeners.append(lambda sent: sent.bits > 12 and shown_s.append(sent.start_s))
    with Running(board, level_s=0.002):
        await board.wait(3.2)
    assert board.frames[-1].rpm == pytest.approx(7500, rel=0.05)
    assert gaps(heard_s) == pytest.approx([1.024] * 2, abs=0.002)
    assert gaps(shown_s) == pytest.approx([0.256] * 11, abs=0.0005)
    # From before one record's totals are frozen to when the next is safe.
    claims_s, seals_s = score.journal.times_of("claim"), list(score.journal.sealed_s.values())
    assert len(seals_s) == 3
    assert all(0.995 < b - a <= 1 for a, b in zip(claims_s, seals_s[1:], strict=False))
    await score.power_cycle(ask=True)


@cocotb.test()
@cocotb.parametrize(holdoff_ms=[0.1, 3, 12.7])
async def as_shipped_a_holdoff_lasts_its_time(dut, holdoff_ms):
    board, score = await booted(dut, setup=Setup(pulses_per_rev=2, holdoff_ms=holdoff_ms))
    # A ring that ends 1 µs before the hold-off does is lost; one that ends 1 µs after it counts.
    for late_s, edges in (-1e-6, 2), (1e-6, 4):
        before, end_s = await asked(board, score), holdoff_ms / 1000 + late_s
        spark_s = 0, end_s - 50e-6, end_s, 0.03
        await board.toggle_tach([0.04 * n + at_s for n in range(1, 4) for at_s in spark_s])
        score.check_complete(frame := await saved(board, score))
        assert frame.edges - before.edges == 3 * edges


@cocotb.test()
async def as_shipped_the_button_is_debounced_and_marks_after_three_seconds(dut):
    board, score = await booted(dut)
    for held_s, page in (0.0155, 0), (0.0245, 1), (2.98, 2):
        await press(board, held_s)
        await board.wait(0.26)
        assert board.glass.page == page
    score.check_complete(await saved(board, score))
    await press(board, 3.02)
    score.marked()
    score.check_complete(await saved(board, score))
    assert board.glass.page == 2


@cocotb.test()
async def as_shipped_a_start_needs_a_second_at_speed_and_a_stall_takes_two(dut):
    board, score = await booted(dut, starts=0, run_ms=0)
    await board.toggle_tach(steady(PROFILE, 3000, 0.98))
    assert (await asked(board, score)).rpm == 0
    await board.wait(2)
    await board.toggle_tach(steady(PROFILE, 390, 1.3))
    assert (await saved(board, score)).starts == 0
    await board.toggle_tach(steady(PROFILE, 410, 2.2))
    stopped_s = board.now_s
    frame = await saved(board, score)
    assert (frame.starts, frame.rpm) == (1, pytest.approx(410, abs=1))
    # The last pulse began one level before the last edge.
    await board.wait(stopped_s + 1.955 - board.now_s)
    assert (await asked(board, score)).rpm
    await board.wait(0.01)
    assert (await asked(board, score)).rpm == 0
    for gap_s in 1.995, 2.005:
        await board.toggle_tach([0.001, 0.002, gap_s + 0.001, gap_s + 0.002])
        score.check_complete(await saved(board, score))


@cocotb.test()
async def as_shipped_a_silent_wire_is_reported_and_its_time_saved_after_a_minute(dut):
    board, score = await booted(dut)
    await board.toggle_tach([0.01, 0.02])
    await board.wait(59.9 - board.now_s)
    assert not (await asked(board, score)).no_signal
    assert len(score.journal.times_of("seal")) == 1
    await board.wait(60.01 - board.now_s)
    assert (await asked(board, score)).no_signal
    assert score.journal.records[max(score.journal.sealed_s)].powered_s == 7060


@cocotb.test()
async def as_shipped_a_new_temperature_weighs_edges_within_a_quarter_second(dut):
    board, score = await booted(dut)
    samples_s = []
    board.adc_bus.listeners.append(lambda sent: samples_s.append(sent.start_s))
    board.adc.noise_codes = 1
    board.adc_bus.skip_repeats(False)
    for celsius in -35, 15, 30:
        await score.set_code(code_at(PROFILE, celsius))
        await board.toggle_tach(steady(PROFILE, 3000, 0.05))
        # They are booked within 32 ms, and so in this band.
        await board.wait(0.032)
    score.check_complete(await saved(board, score))
    assert gaps(samples_s) == pytest.approx([0.008] * (len(samples_s) - 1), abs=1e-7)


@cocotb.test()
@cocotb.parametrize(bit_rate=[250_000, 500_000], error=[-0.01, 0.01])
async def as_shipped_it_counts_from_a_bus_at_either_rate_for_half_a_second(dut, bit_rate, error):
    board, score = await booted(dut, setup=ON_THE_BUS, edges=0)
    for _ in range(2):
        await board.send_can(*ENGINE_RPM.encode(7500), bit_rate=round(bit_rate * (1 + error)))
    await board.wait(0.6)
    assert (await saved(board, score)).edges == pytest.approx(250, abs=1)


@cocotb.test()
async def as_shipped_a_silent_bus_loses_its_temperature_and_is_reported(dut):
    board, score = await booted(dut, setup=ON_THE_BUS)
    await board.send_can(*TEMPERATURES["outside"].encode(-33), bit_rate=500_000)
    await board.send_can(*ENGINE_RPM.encode(0), bit_rate=500_000)
    for time_s, wanted in (2.9, (0, -33)), (3.01, (1, -33)), (4.9, (1, -33)), (5.01, (1, -25)):
        await board.wait(time_s - board.now_s)
        frame = await asked(board, score)
        assert (frame.no_signal, frame.temperature_c) == wanted


@cocotb.test()
@cocotb.parametrize(error=[-0.048, 0.048])
async def as_shipped_it_obeys_a_terminal_whose_rate_is_off(dut, error):
    """Only a sample in the very middle of each bit allows this much."""
    board, score = await booted(dut)
    await board.say(frames.interval_command(555_555), speed=1 + error)
    assert (await saved(board, score)).interval_km == 555_555


@cocotb.test()
async def as_shipped_a_warning_must_last_and_then_saves_each_tenth_of_a_second(dut):
    board, score = await booted(dut)
    await board.toggle_tach([0.001])
    for low_s, records in (119e-6, 0), (121e-6, 1):
        board.pin("power_fail_n").value = 0
        await board.wait(low_s)
        board.pin("power_fail_n").value = 1
        await board.wait(0.015)
        assert len(score.journal.times_of("seal")) == records
    board.pin("power_fail_n").value = 0
    with Running(board):
        await board.wait(0.35)
    claims_s, seals_s = score.journal.times_of("claim"), list(score.journal.sealed_s.values())
    at_risk_s = [b - a for a, b in zip(claims_s[1:], seals_s[3:], strict=False)]
    assert all(0.097 < each_s <= 0.1 for each_s in at_risk_s), at_risk_s
    assert len(seals_s) == 5


@cocotb.test()
async def as_shipped_it_boots_from_a_full_ring_within_25_ms_and_outlasts_a_brown_out(dut):
    board, score = await unpowered(dut, SHIPPED)
    for sequence in range(8192 + 64, 2 * 8192, 32):
        score.journal.prepare(used_record(sequence))
    prepare_history(score, used_record(2 * 8192 + 30))
    heard = []
    board.flash_bus.listeners.append(heard.append)
    await board.power_on()
    await board.wait(0.025)
    # The reset, and then 7 ms: the flash refuses writes for 5 ms after power-up.
    assert heard[0].start_s == pytest.approx(15e-6 + 0.007, abs=2e-6)
    assert (await asked(board, score)).sequence == 2 * 8192 + 30
    with Running(board):
        await next_step(board, score, "claim")
        board.set_supply(False)
        await board.wait(0.05)
        assert not score.journal.times_of("body")
        board.set_supply(True)
        await next_step(board, score, "erase", within_s=0.02)
    score.check_complete(await saved(board, score))
    # A record goes out at two cycles a bit, with one more between its 19 words and at each end.
    bodies = [sent for sent in heard if sent.data[0] == 0x02 and sent.bits == 8 * 132]
    assert {round((sent.end_s - sent.start_s) * 12e6) for sent in bodies} == {2 * 1056 + 18 + 2}
    assert min(sent.rest_s for sent in heard if sent.data[0] == 0x05) == pytest.approx(
        1e-4, rel=0.01
    )


@cocotb.test()
async def as_shipped_a_missing_flash_is_reported_after_two_seconds(dut):
    board, _ = await unpowered(dut, SHIPPED)
    board.flash_bus.part = Absent()
    await board.power_on()
    await board.wait(2.04)
    assert board.reader.waiting_for == "boot"
    await board.wait(0.05)
    assert board.reader.waiting_for == "memory_fault"


@cocotb.test()
async def as_shipped_the_green_led_is_lit_for_an_eighth_of_each_second(dut):
    board, _ = await booted(dut)
    for time_s, lit in (-0.001, 0), (0.001, 1), (0.127, 1), (0.129, 0), (0.3, 0):
        await board.wait(CYCLE_S + time_s - board.now_s)
        assert board.pin("heartbeat_led").value == lit


@cocotb.test()
async def as_shipped_it_reads_the_highest_speed_that_any_set_up_can_give(dut):
    board, score = await booted(dut, setup=Setup(pulses_per_rev=0.25), edges=0)
    board.pin("divided").value = 1
    await board.wait(0.03)
    # 25 kHz, with every level as short as the filter allows.
    await board.toggle_tach(np.arange(1, 50_201) * 20e-6)
    assert (await asked(board, score)).rpm == pytest.approx(25_000 * 60 * 4 * 2, rel=0.001)
