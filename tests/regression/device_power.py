"""The whole device on a slow clock: power cuts, brown-outs and reloads of the FPGA."""

import random

import cocotb

from revmeter.formats.journal import RecordFlag
from tests.regression.stimulus import (
    MOMENTS,
    SLOW_HOLD_UP_S,
    Running,
    erasing_soon,
    moment_s,
    next_step,
    one_more_record,
    powered,
    running_until,
    used_record,
)


@cocotb.test()
@cocotb.parametrize(moment=list(MOMENTS))
async def a_cut_with_a_warning_loses_no_edge(dut, moment):
    board, score = await erasing_soon(dut)
    await running_until(board, score, moment)
    await board.toggle_tach([0.0])
    await score.power_cycle(hold_up_s=SLOW_HOLD_UP_S)
    await one_more_record(board, score)


@cocotb.test()
@cocotb.parametrize(engine=["running", "stopped"])
async def a_warning_that_passes_causes_one_save_at_most(dut, engine):
    board, score = await powered(dut, record=used_record(1))
    await score.next_frame()
    with Running(board):
        await next_step(board, score, "seal")
        await board.wait(0.02)  # at 12 MHz a save can fit between two edges, and leave none unsaved
    if engine == "stopped":
        await next_step(board, score, "seal")
    await board.wait(0.01)
    board.pin("power_fail_n").value = 0
    await board.wait(0.05)
    assert len(score.journal.times_of("claim")) == 2
    board.pin("power_fail_n").value = 1
    with Running(board):
        await board.wait(0.3 if engine == "stopped" else 0.6)
    assert len(score.journal.times_of("claim")) == 2
    await score.settled()


@cocotb.test()
async def a_supply_that_stays_low_is_saved_against_without_pause(dut):
    board, score = await powered(dut, record=used_record(1))
    await score.next_frame()
    board.pin("power_fail_n").value = 0
    with Running(board):
        await board.wait(2)
    # On this clock a record takes 0.25 s, which is longer than the period.
    assert len(score.journal.times_of("claim")) >= 8
    await board.wait(0.6)
    assert (
        score.journal.records[max(score.journal.sealed_s)].sequence
        == (await score.settled()).sequence
    )


@cocotb.test()
@cocotb.parametrize(moment=list(MOMENTS))
async def a_sudden_cut_loses_one_period_at_most(dut, moment):
    board, score = await erasing_soon(dut)
    await running_until(board, score, moment)
    await score.power_cycle()
    await one_more_record(board, score)


@cocotb.test()
async def repeated_cuts_never_take_a_total_back(dut):
    board, score = await powered(dut, record=used_record(4 * 32 * random.randint(1, 9) - 4))
    await score.next_frame()
    for _ in range(6):
        with Running(board):
            await board.wait(random.uniform(0.2, 2.5))
        await board.wait(0.001)
        await score.power_cycle(boots_cut_after_s=[random.uniform(0, 1.2)])
    await one_more_record(board, score)


@cocotb.test()
@cocotb.parametrize(moment=list(MOMENTS))
async def a_brown_out_stops_all_writes_and_loses_nothing(dut, moment):
    board, score = await erasing_soon(dut)
    await running_until(board, score, moment)
    board.set_supply(False)
    await board.wait(0.001)
    steps = len(score.journal.steps)
    with Running(board):
        await board.wait(random.choice([0.002, 0.9]))
    assert len(score.journal.steps) == steps
    board.set_supply(True)
    await one_more_record(board, score)
    assert board.frames[-1].sequence <= 129 + 4
    await score.power_cycle()


@cocotb.test()
@cocotb.parametrize(after_s=[0.012, 0.04, 0.2, 0.35, 0.6, 0.95])
async def a_brown_out_during_the_boot_starts_it_again(dut, after_s):
    flags = RecordFlag.SATURATED | RecordFlag.SPARE_ERASED
    board, score = await powered(dut, record=used_record(33, flags=flags))
    with Running(board):
        await board.wait(after_s)
        board.set_supply(False)
        await board.wait(0.01)
        board.set_supply(True)
    assert (await score.settled()).saturated


@cocotb.test()
@cocotb.parametrize(erase=["erase", "suspended"])
async def a_reload_of_the_fpga_in_an_erase_lets_it_finish(dut, erase):
    board, score = await erasing_soon(dut)
    await running_until(board, score, "erase")
    if erase == "suspended":
        board.pin("power_fail_n").value = 0
        await next_step(board, score, "body")
        board.pin("power_fail_n").value = 1
    assert board.flash.activity(board.now_s + 0.004) == erase
    await score.reload()
    await one_more_record(board, score)


@cocotb.test()
async def a_cut_while_an_erase_is_suspended_is_survived(dut):
    board, score = await erasing_soon(dut)
    await running_until(board, score, "erase")
    board.pin("power_fail_n").value = 0
    await next_step(board, score, "claim")
    await board.wait(moment_s(board, score, "in_body") - board.now_s)
    await score.power_cycle()
    await one_more_record(board, score)
