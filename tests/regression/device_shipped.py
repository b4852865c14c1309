"""The design exactly as it goes into the bitstream: 12 MHz, the default profile, the full ring."""

import cocotb
import numpy as np
import pytest

from revmeter.formats import frames
from revmeter.formats.j1939 import ENGINE_RPM
from revmeter.formats.journal import Word
from revmeter.formats.setup import Setup
from revmeter.sim.testbench.checks import expected
from tests.regression.stimulus import next_step, powered, used_record
from tests.regression.tops import SHIPPED

HOLD_UP_S = 0.05


async def asked(board, score):
    await board.say(frames.REQUEST)
    return await score.next_frame(within_s=0.05)


@cocotb.test()
async def as_shipped_it_filters_and_saves_within_the_hold_up_in_an_erase(dut):
    # The last sector of the ring, with the first still to be erased.
    board, score = await powered(dut, SHIPPED, record=used_record(8192 - 31, flags=0))
    heard, shown = [], []
    board.flash_bus.listeners.append(heard.append)
    board.lcd_bus.listeners.append(shown.append)
    # A 60-tooth wheel at 8000 rpm from the moment of power-up; then either side of 20 µs.
    await board.toggle_tach(np.arange(1, 401) * 62.5e-6)
    await board.toggle_tach(np.cumsum([1000, 239, 1000, 240, 1000, 1, 1000, 1000]) / 12e6)
    await board.wait(0.001)
    board.pin("power_fail_n").value = 0
    await next_step(board, score, "erase", within_s=0.03)
    board.pin("power_fail_n").value = 1
    frame = await asked(board, score)
    score.check_complete(frame)
    assert (frame.edges, frame.glitches) == (8_211_000 + 404, 8_211_005 + 2)
    assert board.glass == expected.glass(frame, 0)
    assert max(transfer.max_period_s for transfer in shown) == pytest.approx(8e-6)

    await board.say(frames.mark_command())
    score.marked()
    await board.wait(0.001)
    await board.toggle_tach(np.arange(1, 101) * 62.5e-6)
    assert board.flash.activity(board.now_s) == "erase"
    frame = await score.power_cycle(hold_up_s=HOLD_UP_S, ask=True)
    assert (frame.edges, frame.mark_edges) == (8_211_504, 8_211_404)
    assert min(frame.rest_s for frame in heard if frame.data[0] == 0x05) > 100e-6


@cocotb.test()
async def as_shipped_it_hears_a_bus_and_saves_each_tenth_of_a_second_on_a_low_supply(dut):
    setup = Setup(pulses_per_rev=2, input="can")
    board, score = await powered(dut, SHIPPED, record=used_record(0, setup=setup))
    await board.wait(0.025)
    board.pin("power_fail_n").value = 0
    for _ in range(2):
        await board.send_can(*ENGINE_RPM.encode(8000), bit_rate=250_000)
    await board.until(lambda: len(score.journal.sealed_s) == 3, within_s=0.2)
    assert 0.09 < score.journal.sealed_s[2] - score.journal.times_of("claim")[0] <= 0.1
    running_s = score.journal.times_of("body")[1] - board.bus_frames[1][0]
    gained = score.journal.records[2].words[Word.EDGES] - 50_000
    assert gained == pytest.approx(4 * 8000 / 60 * running_s, abs=2)
