"""The whole device on a slow clock: a few short tests that touch every block."""

import math
import re
from itertools import pairwise

import cocotb

from revmeter.formats.journal import RecordFlag
from revmeter.rtl.core.clock import Clock
from revmeter.rtl.journal.journal import write_time_s
from revmeter.sim.testbench.checks import expected
from tests.regression.stimulus import (
    GLITCH_S,
    code_at,
    erasing_soon,
    next_step,
    one_more_record,
    powered,
    prepare_history,
    running_until,
    steady,
    uneven,
    unpowered,
    used_record,
)
from tests.regression.tops import SLOW

PROFILE = SLOW.profile


@cocotb.test()
async def a_new_device_begins_its_journal_with_the_edges_of_its_boot(dut):
    board, score = await powered(dut)
    await board.toggle_tach(steady(SLOW.profile, 8000, 0.3))
    frame = await score.settled()
    assert (frame.sequence, frame.edges) == (0, 160)
    assert (board.flash.counts["program"], board.flash.counts["erase"]) == (3, 1)
    assert (await one_more_record(board, score)).sequence == 1
    assert RecordFlag.SPARE_ERASED in score.journal.records[1].flags
    assert board.flash.counts["erase"] == 1
    assert (await score.power_cycle()).sequence == 1


@cocotb.test()
async def the_flash_is_asked_for_no_more_than_a_boot_and_a_save_need(dut):
    board, score = await unpowered(dut)
    prepare_history(score, used_record(128 + 97, flags=0), older=97)
    heard = []
    board.flash_bus.listeners.append(heard.append)
    await board.power_on()
    await one_more_record(board, score)
    opcodes = "".join(f"{frame.data[0]:02X} " for frame in heard)
    # In a program's 3 ms. Each is a pause of 100 µs and a frame of over 32 cycles.
    polls = 1 + math.ceil(0.003 / (100e-6 + 32 / board.clock_hz))
    wake, program = "AB 05 7A 05 4B ", f"06 02 (05 ){{1,{polls}}}"
    # The first slot of each sector, and the rest of the newest sector and of the spare.
    reads = 4 + 31 + 32
    save = f"{program}{program}03 {program}06 20 (05 ){{50,51}}"
    assert re.fullmatch(f"{wake}(03 ){{{reads}}}{save}", opcodes), opcodes
    # A read ends once the slot is seen to be blank or old: that keeps the real ring's boot short.
    lengths = [frame.bits // 8 - 4 for frame in heard if frame.data[0] == 0x03]
    assert lengths[0] == lengths[4] == 128
    assert max(lengths[1:4] + lengths[35:reads]) <= 8
    assert lengths[5:35] == [2] * 30
    pauses_s = [b.rest_s for a, b in pairwise(heard) if b.data[0] == 0x05]
    assert min(pauses_s) > 100e-6
    assert heard[0].start_s > 0.005, "the part refuses writes for 5 ms after power-up"


@cocotb.test()
async def a_warning_suspends_an_erase_which_then_finishes(dut):
    board, score = await erasing_soon(dut)
    await running_until(board, score, "erase")
    board.pin("power_fail_n").value = 0
    await next_step(board, score, "seal", within_s=0.3)
    await next_step(board, score, "resume", within_s=0.02)
    steps = [step for _, step in score.journal.steps[-7:]]
    assert steps == ["erase", "suspend", "claim", "body", "verify", "seal", "resume"]
    assert (await score.settled()).power_low
    board.pin("power_fail_n").value = 1
    await one_more_record(board, score)
    assert not board.frames[-1].power_low
    assert (board.flash.counts["erase"], board.flash.activity(board.now_s)) == (1, "idle")
    assert score.journal.records[board.frames[-1].sequence].flags


@cocotb.test()
async def counts_a_drive_through_every_band(dut):
    board, score = await powered(dut)
    for celsius in -30, -20, -11, -10, 25, 26:
        await score.set_code(code_at(PROFILE, celsius))
        await board.toggle_tach(uneven(0.5, level_s=0.001, glitch_s=GLITCH_S))
    frame = await score.settled()
    assert all(frame.band_edges)
    assert frame.glitches
    assert board.glass == expected.glass(frame, 0)


@cocotb.test()
async def checkpoints_come_once_a_period_while_the_engine_runs(dut):
    board, score = await powered(dut, record=used_record(0))
    await board.toggle_tach(steady(PROFILE, 1500, 5))
    assert board.frames[-1].unsaved
    claims_s, seals_s = score.journal.times_of("claim"), score.journal.times_of("seal")
    # From before one record's totals are frozen to when the next is safe.
    assert max(b - a for a, b in zip(claims_s, seals_s[1:], strict=False)) < 1
    assert min(later - earlier for earlier, later in pairwise(score.journal.times_of("body"))) > 0.7
    # Each write wears the flash, so none starts a tick earlier than the slowest write would need.
    spacing_s = min(later - earlier for earlier, later in pairwise(claims_s[1:]))
    assert 1 - 0.001 < spacing_s + write_time_s(Clock(board.clock_hz)) <= 1
    sequence = (await score.settled()).sequence
    await board.wait(2)
    assert max(score.journal.records) == sequence
