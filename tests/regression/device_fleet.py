"""The whole device on a slow clock: the stored set-up, the bus as its input, and a lost signal."""

import cocotb
import pytest

from revmeter.formats.setup import Setup
from revmeter.sim import model
from tests.regression.stimulus import (
    GLITCH_S,
    SLOW_HOLD_UP_S,
    broadcast,
    powered,
    steady,
    uneven,
    used_record,
)
from tests.regression.tops import SLOW

PROFILE = SLOW.profile


@cocotb.test()
async def a_set_up_applies_to_new_edges_only_and_can_be_withdrawn(dut):
    board, score = await powered(dut, record=used_record(1, interval_km=777))
    alternator = Setup(pulses_per_rev=14.625)
    before = await score.set_up(alternator)
    await board.toggle_tach(steady(alternator, 1600, 3))
    assert (await score.next_frame()).rpm == pytest.approx(1600, abs=2)
    frame = await score.power_cycle(hold_up_s=SLOW_HOLD_UP_S)
    assert (frame.revolutions - before.revolutions, frame.setup) == (80, alternator)
    before = await score.set_up(None)
    await board.toggle_tach(steady(PROFILE, 3000, 0.2))
    assert (await score.settled()).revolutions - before.revolutions == 10


@cocotb.test()
@cocotb.parametrize(per_rev=[0.25, 58])
async def edges_from_the_boot_wait_for_the_set_up(dut, per_rev):
    board, score = await powered(dut, record=used_record(0, setup=Setup(pulses_per_rev=per_rev)))
    await board.toggle_tach(uneven(0.5, level_s=0.002))
    await board.wait(0.001)
    await score.power_cycle(hold_up_s=2)
    assert max(score.journal.records) == 1, "the hold-up may last for only one record"


@cocotb.test()
@cocotb.parametrize(spark_edge=["rising", "falling"])
async def a_stored_holdoff_quiets_a_ringing_coil(dut, spark_edge):
    board, score = await powered(dut)
    await score.set_up(Setup(pulses_per_rev=2, holdoff_ms=2.3, spark_edge=spark_edge))
    # Each spark rings once just inside the hold-off, and once just after it, which counts.
    spark_s = [0, 0.0019, 0.0022, 0.0024, 0.0027, 0.008]
    dwell_s = [0.001] * (spark_edge == "falling")
    await board.toggle_tach(dwell_s + [0.01 * n + at_s for n in range(1, 21) for at_s in spark_s])
    assert (await score.settled()).edges == 4 * 20 + len(dwell_s)
    # A hold-off after the other edge would let this ring through.
    await board.toggle_tach(
        [0.02 * n + at_s for n in range(1, 6) for at_s in (0, 1e-3, 2e-3, 8e-3)]
    )
    assert (await score.settled()).edges == 4 * 20 + 2 * 5 + len(dwell_s)


@cocotb.test()
@cocotb.parametrize((("bit_rate", "divided"), [(250_000, False), (500_000, True)]))
async def a_drive_on_the_bus_counts_like_the_model(dut, bit_rate, divided):
    board, score = await powered(dut, record=used_record(0), celsius=15)
    board.pin("divided").value = divided
    before = await score.set_up(Setup(pulses_per_rev=7, input="can"))
    cocotb.start_soon(board.toggle_tach(uneven(3, level_s=0.01, glitch_s=GLITCH_S)))
    await broadcast(board, 1500, 3, bit_rate=bit_rate, outside=-30, coolant=90)
    frame = await score.next_frame()
    assert (frame.rpm, frame.temperature_c, frame.no_signal) == (pytest.approx(1500, abs=2), -30, 0)
    await board.wait(5)
    assert (frame := await score.settled()).no_signal
    assert (frame.temperature_c, frame.bus_temperature) == (15, False)
    await broadcast(board, 600, 2, bit_rate=bit_rate)
    frame = await score.settled()

    wanted = model.bus_revolutions(PROFILE, board.bus_frames)
    assert wanted == pytest.approx({0: 75, None: 20}, abs=0.3)
    gained = [now - then for now, then in zip(frame.band_edges, before.band_edges, strict=True)]
    per_rev = frame.edges_per_rev
    assert gained == pytest.approx([per_rev * wanted[0], 0, 0, per_rev * wanted[None], 0], abs=1.2)
    assert (frame.starts - before.starts, frame.glitches) == (2, before.glitches)
    assert frame.run_ms - before.run_ms == pytest.approx(5000, abs=100)


@cocotb.test()
async def a_long_run_on_the_bus_does_not_drift(dut):
    setup = Setup(pulses_per_rev=2, input="can")
    board, score = await powered(dut, record=used_record(0, setup=setup))
    before = await score.next_frame()
    await broadcast(board, 8000, 12)
    turned = model.bus_revolutions(PROFILE, board.bus_frames)[None]
    assert turned == pytest.approx(1600, abs=1)
    assert (await score.settled()).edges - before.edges == pytest.approx(4 * turned, abs=1.6)


@cocotb.test()
async def a_wire_that_falls_off_is_shown_and_its_time_is_kept(dut):
    board, score = await powered(dut, record=used_record(0))
    await board.toggle_tach(steady(PROFILE, 3000, 3))
    await board.wait(59)
    assert not any(frame.no_signal for frame in board.frames)
    records = len(score.journal.records)
    await board.until(lambda: board.glass.text == "no InP", within_s=6, every_s=0.2)
    frame = await score.settled()
    assert (frame.no_signal, len(score.journal.records)) == (True, records + 1)
    assert frame.powered_s - 7000 in (63, 64)
    await board.toggle_tach([0.01, 0.02])
    assert not (frame := await score.settled()).no_signal
    assert (await score.power_cycle()).powered_s == frame.powered_s
