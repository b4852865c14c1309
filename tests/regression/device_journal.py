"""The whole device on a slow clock: finding the newest record, and keeping the ring."""

import random
from unittest.mock import patch

import cocotb

from revmeter.formats import frames
from revmeter.formats.journal import HEADS, SLOT_BYTES, RecordFlag
from tests.regression.stimulus import (
    Running,
    erasing_soon,
    next_step,
    one_more_record,
    poll_s,
    powered,
    prepare_history,
    unpowered,
    used_record,
)
from tests.regression.tops import SLOW

NO_FLAGS = RecordFlag(0)


def spoil(board, address, *, byte=None):
    """Flip one bit of a stored record's body."""
    address += random.randrange(2, SLOT_BYTES) if byte is None else byte
    (value,) = board.flash.cells.read(address, 1)
    board.flash.cells.overwrite(address, bytes([value ^ 1 << random.randrange(8)]))


@cocotb.test()
@cocotb.parametrize(sequence=[128, 161, 2**31 + 66, 2**32 - 32 + 3])
async def the_newest_record_is_found_in_any_sector_of_a_full_ring(dut, sequence):
    board, score = await unpowered(dut)
    # The sector after the newest still holds the lap before.
    prepare_history(score, used_record(sequence, flags=NO_FLAGS), older=96 + sequence % 32)
    await board.power_on()
    assert (await score.next_frame(within_s=4)).sequence == sequence
    assert not score.journal.steps[1:]
    assert (await one_more_record(board, score)).sequence == sequence + 1
    assert board.flash.counts["erase"] == 1


@cocotb.test()
async def flags_that_it_does_not_know_are_ignored(dut):
    board, score = await powered(dut, record=used_record(33, flags=0xFFF9))
    assert (await one_more_record(board, score)).sequence == 34
    assert score.journal.records[34].flags == RecordFlag.SPARE_ERASED


@cocotb.test()
async def what_was_misread_as_the_supply_sagged_is_forgotten(dut):
    board, score = await powered(dut, record=(newest := used_record(33)))
    spoil(board, score.journal.address_of(33))
    # Into the walk over the blank slots that follow it.
    await board.until(lambda: board.flash.counts["read"] > 10, within_s=1, every_s=poll_s(board))
    board.set_supply(False)
    await board.wait(0.01)
    score.journal.prepare(newest)
    board.set_supply(True)
    assert (await score.settled()).sequence == 33


@cocotb.test()
async def a_boot_that_starts_again_in_the_spare_still_sees_a_torn_slot(dut):
    board, score = await powered(dut, record=used_record(32, flags=NO_FLAGS))
    board.flash.cells.overwrite(score.journal.address_of(33), b"\x00")
    # Past the first slot of each sector, and the rest of the newest.
    await board.until(
        lambda: board.flash.counts["read"] > 4 + 31 + 5, within_s=1, every_s=poll_s(board)
    )
    board.set_supply(False)
    await board.wait(0.01)
    board.set_supply(True)
    assert (await one_more_record(board, score)).sequence == 34


@cocotb.test()
async def the_ring_wraps_and_erases_ahead_of_need(dut):
    board, score = await unpowered(dut)
    prepare_history(score, used_record(253), older=64 + 29)
    await board.power_on()
    await score.next_frame()
    with Running(board):
        await board.until(lambda: 258 in score.journal.sealed_s, within_s=6)
    sequence = (await score.settled()).sequence
    assert board.flash.counts["erase"] == 1
    flags = [score.journal.records[n].flags for n in range(254, 259)]
    assert [RecordFlag.SPARE_ERASED in flag for flag in flags[:3] + flags[4:]] == [1, 1, 0, 1]
    assert (await score.power_cycle()).sequence == sequence


@cocotb.test()
async def a_full_sector_waits_for_an_erase_that_is_not_known_to_have_finished(dut):
    board, score = await unpowered(dut)
    prepare_history(score, used_record(159, flags=NO_FLAGS))
    board.flash.cells.erase(score.journal.address_of(160), torn=True)
    await board.power_on()
    await score.next_frame()
    assert (await one_more_record(board, score)).sequence == 160
    assert board.flash.counts["erase"] == 2


@cocotb.test()
@cocotb.parametrize(
    (("newest", "torn"), [(2, [3]), (2, [3, 4, 6]), (30, [31, 32, 33]), (31, [32]), (None, [0, 1])])
)
async def a_torn_slot_is_skipped_and_is_no_damage(dut, newest, torn):
    board, score = await unpowered(dut)
    if newest is not None:
        prepare_history(score, used_record(newest))
    for sequence in torn:
        address = board.flash.store(used_record(sequence, sealed=False), sectors=SLOW.sectors)
        kept_bytes = random.choice([1, 3, 40, SLOT_BYTES - 4])
        board.flash.cells.overwrite(address + kept_bytes, b"\xff" * (SLOT_BYTES - kept_bytes))
        board.flash.cells.overwrite(address, bytes([0xFF ^ 1 << random.randrange(8)]))
    await board.power_on()
    assert (await score.next_frame()).sequence == (newest or 0)
    assert (await one_more_record(board, score)).sequence == torn[-1] + 1
    assert (await score.power_cycle()).sequence == torn[-1] + 1


@cocotb.test()
async def a_blank_first_slot_hides_neither_a_record_nor_a_torn_one_after_it(dut):
    board, score = await unpowered(dut)
    score.journal.prepare(used_record(0))
    prepare_history(score, used_record(33, flags=NO_FLAGS), older=0)
    board.flash.cells.overwrite(score.journal.address_of(34), b"\x00")
    await board.power_on()
    assert (await score.next_frame()).sequence == 33
    assert (await one_more_record(board, score)).sequence == 35


@cocotb.test()
async def an_unsealed_record_is_written_again_before_it_is_shown(dut):
    board, score = await powered(dut, record=used_record(2, sealed=False))
    await board.say(frames.REQUEST)
    assert (await score.next_frame()).sequence == 3
    assert (await score.settled()).sequence == 3


@cocotb.test()
@cocotb.parametrize(seal=[0x7F, 0xFE])
async def one_programmed_bit_is_a_seal(dut, seal):
    board, score = await powered(dut, record=used_record(2))
    board.flash.cells.overwrite(score.journal.address_of(2) + 1, bytes([seal]))
    assert (await score.next_frame()).sequence == 2
    assert not board.flash.counts["program"]


@cocotb.test()
@cocotb.parametrize(
    (("newest", "byte"), [(3, None), (32, None), (3, 2), (3, 3), (3, 7), (3, SLOT_BYTES - 1)])
)
async def damage_to_the_newest_record_is_flagged_and_the_one_before_is_used(dut, newest, byte):
    board, score = await unpowered(dut)
    prepare_history(score, used_record(newest - 1))
    spoil(board, board.flash.store(used_record(newest), sectors=SLOW.sectors), byte=byte)
    score.damaged = True
    await board.power_on()
    frame = await score.next_frame()
    assert (frame.sequence, frame.damaged) == (newest - 1, True)
    assert (await one_more_record(board, score)).sequence == newest + 1


@cocotb.test()
@cocotb.parametrize(head=[0x5200, 0x5203, 0x5206])
async def a_record_of_an_unknown_version_is_damage_despite_its_good_crc(dut, head):
    board, score = await unpowered(dut)
    prepare_history(score, used_record(1))
    with patch.dict(HEADS, {2: head.to_bytes(2)}):
        board.flash.store(used_record(2), sectors=SLOW.sectors)
    score.damaged = True
    await board.power_on()
    frame = await score.next_frame()
    assert (frame.sequence, frame.damaged) == (1, True)


@cocotb.test()
async def a_record_of_another_lap_is_damage_despite_its_good_crc(dut):
    board, score = await unpowered(dut)
    prepare_history(score, used_record(1))
    board.flash.store(used_record(2 + 32 * SLOW.sectors), sectors=SLOW.sectors)
    score.damaged = True
    await board.power_on()
    frame = await score.next_frame()
    assert (frame.sequence, frame.damaged) == (1, True)


@cocotb.test()
async def the_damage_flag_outlives_the_damaged_record(dut):
    flags = RecordFlag.DAMAGED | RecordFlag.SPARE_ERASED
    board, score = await powered(dut, record=used_record(1, flags=flags))
    score.damaged = True
    frame = await one_more_record(board, score)
    assert RecordFlag.DAMAGED in score.journal.records[frame.sequence].flags


@cocotb.test()
@cocotb.parametrize(spoilt=[[64], [64, 65], [65]])
async def damage_to_older_records_hides_no_newer_one(dut, spoilt):
    board, score = await unpowered(dut)
    prepare_history(score, used_record(66), older=40)
    for sequence in spoilt:
        spoil(board, score.journal.address_of(sequence), byte=random.choice([2, 20]))
    # Damage is seen only where the walk to the newest record passes over it.
    score.damaged = spoilt == [65]
    await board.power_on()
    assert (await score.settled()).sequence == 66


@cocotb.test()
@cocotb.parametrize(first=[0, 64])
async def a_journal_with_no_good_record_never_passes_for_new(dut, first):
    board, score = await unpowered(dut)
    for sequence in range(first, first + (32 if first else 2)):
        spoil(board, board.flash.store(used_record(sequence), sectors=SLOW.sectors), byte=3)
    score.damaged = True
    await board.power_on()
    assert (await score.settled()).edges == 0
    await one_more_record(board, score)


@cocotb.test()
async def a_write_that_reads_back_wrong_is_tried_in_the_next_slot(dut):
    board, score = await powered(dut, record=used_record(1))
    await score.next_frame()
    board.flash.ignores_programs = True
    await board.toggle_tach([0.001])
    await next_step(board, score, "body")
    board.flash.ignores_programs = False
    frame = await score.settled()
    assert frame.sequence == 3
    assert 2 not in score.journal.sealed_s


@cocotb.test()
async def a_worn_out_flash_is_reported_and_its_last_record_kept(dut):
    board, score = await powered(dut, record=used_record(1))
    await score.next_frame()
    # A failure that a good write has followed must not count.
    for worn in True, False, True:
        board.flash.ignores_programs = worn
        await board.toggle_tach([0.001])
        await next_step(board, score, "body")
        await board.wait(0.2 * (not worn))
    score.memory_fault = True
    await board.until(lambda: board.frames[-1].memory_fault, within_s=15)
    await board.wait(1.5)
    assert (board.frames[-1].sequence, board.frames[-1].unsaved) == (3, True)
    assert max(score.journal.records) == 3 + 63
    await score.reload()
    assert board.frames[-1].sequence == 3


@cocotb.test()
@cocotb.parametrize(step=["body", "erase"])
async def a_flash_that_stays_busy_is_reported_until_it_answers(dut, step):
    board, score = await erasing_soon(dut)
    await board.toggle_tach([0.001])
    await next_step(board, score, step)
    board.flash_bus.part = Absent()
    await board.wait(1)
    score.memory_fault = True
    await board.until(lambda: board.frames[-1].memory_fault, within_s=3)
    await board.until(lambda: not board.flash_bus.selected, within_s=1, every_s=50e-6)
    board.flash_bus.part = board.flash
    assert not (await score.settled()).memory_fault


class Absent:
    def reply(self, received, now_s):
        return b""

    def finish(self, transfer):
        pass


@cocotb.test()
async def a_missing_flash_is_reported_and_no_total_is_shown(dut):
    board, score = await unpowered(dut)
    prepare_history(score, used_record(1))
    board.flash_bus.part = Absent()
    await board.power_on()
    await board.wait(1.9)
    assert board.reader.waiting_for == "boot"
    await board.wait(1)
    assert (board.reader.waiting_for, board.frames) == ("memory_fault", [])
    assert board.glass.text == "------"
