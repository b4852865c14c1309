"""The whole device on a slow clock: counting, the display, the controls and the commands."""

import random

import cocotb
import pytest

from revmeter.formats import frames
from revmeter.formats.journal import Word
from revmeter.sim.model import FULL_SCALE
from revmeter.sim.testbench.checks import expected
from tests.regression.stimulus import (
    GLITCH_S,
    SLOW_HOLD_UP_S,
    code_at,
    powered,
    press,
    steady,
    uneven,
    unpowered,
    used_record,
)
from tests.regression.tops import SLOW

PROFILE = SLOW.profile


@cocotb.test()
@cocotb.parametrize(tach=[False, True])
async def a_new_device_at_rest_reads_zero_and_writes_nothing(dut, tach):
    board, score = await unpowered(dut)
    board.pin("tach").value = board.tach = tach
    score.resumes_from(None)
    heard_s, refreshed_s = [], []
    board.uart.listeners.append(lambda _: heard_s.append(board.now_s))
    board.lcd_bus.listeners.append(lambda frame: refreshed_s.append(frame.end_s))
    await board.power_on()
    await board.wait(0.1)
    await board.toggle_tach([0.1, 0.1 + GLITCH_S])
    await board.wait(8)
    assert {(frame.edges, frame.unsaved, frame.power_low) for frame in board.frames} == {(0, 0, 0)}
    # On this clock a refresh of the display can hold a frame up by a quarter of a second.
    assert heard_s[-1] - heard_s[-6] == pytest.approx(5 * 1.024, abs=0.3)
    assert refreshed_s[0] < 0.6
    assert board.glass.value == 0
    assert not board.flash.counts["program"] + board.flash.counts["erase"]


@cocotb.test()
@cocotb.parametrize(code=[0, 4095])
async def a_faulty_sensor_counts_apart_with_weight_one(dut, code):
    board, score = await powered(dut)
    await score.set_code(code)
    await board.toggle_tach(steady(PROFILE, 3000, 0.5))
    frame = await score.settled()
    assert frame.unbanded_edges == frame.weighted_edges == 100


@cocotb.test()
async def noise_on_the_sensor_is_averaged_away(dut):
    # At −22 °C the band's end is 41 codes away: two deviations of one sample, and eight of a mean.
    board, score = await unpowered(dut, celsius=-22)
    board.adc.noise_codes = 20
    await board.power_on()
    await board.toggle_tach(steady(PROFILE, 3000, 2))
    assert (await score.settled()).band_edges == (0, 400, 0, 0, 0)


@cocotb.test()
async def warming_up_lowers_the_product_and_never_the_total(dut):
    _, score = await powered(dut, record=used_record(0, edges=7 * 10**8), celsius=-40)
    cold = await score.settled()
    await score.set_code(code_at(PROFILE, 15))
    warm = await score.settled()
    assert (cold.product, warm.product) == (pytest.approx(100_000, abs=1), 70_000)
    assert warm.display == cold.display


@cocotb.test()
@cocotb.parametrize(divided=[False, True])
async def rpm_follows_the_engine_and_falls_to_zero_on_a_stall(dut, divided):
    board, score = await powered(dut, record=used_record(0, weighted=149_999_000))
    board.pin("divided").value = divided
    for rpm in 200, 700, 8000:
        await board.toggle_tach(steady(PROFILE, rpm / (1 + divided), 3.5))
        assert (await score.next_frame()).rpm == pytest.approx(rpm, rel=0.002, abs=1)
        await board.wait(2.1)
        frame = await score.settled()
        assert (frame.rpm, frame.divided) == (0, divided)
    assert frame.display == 15_000 * (1 + divided)


@cocotb.test()
async def the_button_turns_every_page(dut):
    record = used_record(
        0, weighted=12_345_678 * 10**4, run_ms=10**10, mark_weighted=12_345 * 10**7
    )
    board, score = await powered(dut, record=record)
    frame = await score.settled()
    for page in [*range(1, 8), 0]:
        await press(board, 0.1)
        await board.wait(1.2)
        assert board.glass == expected.glass(frame, page)


@cocotb.test()
@cocotb.parametrize(by=["button", "command"])
async def a_service_mark_clears_the_led_and_no_total(dut, by):
    record = used_record(0, weighted=150_000_000 - 100, mark_weighted=0)
    board, score = await powered(dut, record=record)
    assert (await score.settled()).left == 1
    assert not board.pin("due_led").value
    await board.toggle_tach(steady(PROFILE, 3000, 0.5))
    assert (await score.settled()).due
    assert board.pin("due_led").value

    await (press(board, 3.1) if by == "button" else board.say(frames.mark_command()))
    score.marked()
    await board.wait(0.1)
    await board.toggle_tach(steady(PROFILE, 3000, 0.1))
    frame = await score.settled()
    assert (frame.left, board.glass.page) == (15_000, 0)
    assert not board.pin("due_led").value


@cocotb.test()
async def a_loaded_interval_lasts_until_it_is_withdrawn(dut):
    board, score = await powered(dut, record=used_record(0, weighted=10**7, mark_weighted=0))
    await board.say(frames.interval_command(999))
    score.interval_km = 999
    assert (await score.settled()).due
    assert (await score.power_cycle()).interval_km == 999
    await board.say(frames.interval_command(0))
    score.interval_km = 0
    assert (await score.settled()).left == 14_000


@cocotb.test()
async def a_request_is_answered_and_noise_on_the_uart_changes_nothing(dut):
    board, score = await powered(dut, record=used_record(0))
    await board.say(frames.REQUEST)
    await board.until(lambda: board.uart.unfinished or board.reader.waiting_for, within_s=0.9)
    await board.say(bytes(random.choices([*b"$$**MI0123456789ABCDEF\r\n", *range(256)], k=500)))
    assert (await score.settled()).sequence == 0


@cocotb.test()
async def totals_stop_at_full_scale_and_say_so_for_ever(dut):
    nearly = dict.fromkeys(["edges", "weighted", "band_1", "run_ms"], FULL_SCALE - 200)
    board, score = await powered(dut, record=used_record(0, **nearly))
    await board.toggle_tach(steady(PROFILE, 6000, 0.1))
    assert not (await score.settled()).saturated
    await board.toggle_tach(steady(PROFILE, 6000, 1))
    frame = await score.settled()
    assert (frame.edges, frame.saturated) == (FULL_SCALE, True)
    await score.power_cycle()
    await board.say(frames.interval_command(7))
    score.interval_km = 7
    frame = await score.settled()
    assert (frame.edges, frame.saturated) == (FULL_SCALE, True)
    assert score.journal.records[frame.sequence].words[Word.WEIGHTED] == FULL_SCALE


@cocotb.test()
async def a_random_life(dut):
    board, score = await powered(dut, record=used_record(random.randrange(4, 200) * 32 + 24))
    await score.next_frame()
    for _ in range(12):
        await score.set_code(random.choice([0, 4095, *random.sample(range(1000, 4050), 6)]))
        level_s = random.choice([0.001, 0.005, 0.05])
        await board.toggle_tach(uneven(random.uniform(0.1, 2), level_s=level_s, glitch_s=GLITCH_S))
        await board.wait(0.01)
        match random.choice(["go on", "stall", "settle", "mark", "interval", "warned", "sudden"]):
            case "stall":
                await board.wait(2.2)
            case "settle":
                await score.settled()
            case "mark":
                await board.say(frames.mark_command())
                score.marked()
                await board.wait(0.3)
            case "interval":
                score.interval_km = random.randrange(10**6)
                await board.say(frames.interval_command(score.interval_km))
            case "warned":
                await score.power_cycle(hold_up_s=SLOW_HOLD_UP_S)
            case "sudden":
                await score.power_cycle()
    await score.settled()
