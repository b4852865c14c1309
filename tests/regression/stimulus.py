"""Setting a device up for a test, and the signals that an engine makes."""

import random

import cocotb
import numpy as np

from revmeter.formats.j1939 import ENGINE_RPM, TEMPERATURES
from revmeter.formats.journal import Record, RecordFlag, Word
from revmeter.sim.parts.flash import Flash
from revmeter.sim.testbench.board import Board
from revmeter.sim.testbench.checks.scoreboard import Scoreboard
from tests.regression.tops import SLOW

# What the hold-up capacitor gives on the slow clock, where a save takes 0.28 s.
SLOW_HOLD_UP_S = 0.7
# Two cycles of the slow clock, whose filter wants three.
GLITCH_S = 100e-6


async def unpowered(dut, variant=SLOW, *, celsius=-25):
    if "board_clock" in cocotb.plusargs:
        variant = variant.at_board_clock
    flash = Flash(unique_id=random.getrandbits(64), seed=random.getrandbits(32))
    board = await Board.start(dut, variant.top, flash)
    code = code_at(variant.profile, celsius)
    return board, Scoreboard(board, variant.profile, sectors=variant.sectors, code=code)


async def powered(dut, variant=SLOW, *, record=None, celsius=-25):
    """A device that has just been switched on: new, or with `record` as its newest."""
    board, score = await unpowered(dut, variant, celsius=celsius)
    if record:
        prepare_history(score, record)
    await board.power_on()
    await board.simulation.cycles(board.simulation.top.reset_cycles + 10)
    return board, score


def code_at(profile, celsius):
    return int(profile.thermistor.code_at(celsius))


def used_record(sequence, *, flags=RecordFlag.SPARE_ERASED, sealed=True, setup=None, **words):
    """A record whose totals tell its sequence number, unless `words` gives them.

    Odd ones are of version 1, so that many tests begin with a migration.
    """
    usual = {word: 1000 * sequence + 50_000 + word for word in Word}
    usual |= {Word.FRACTION: 40_000, Word.INTERVAL_KM: 0}
    given = {Word[name.upper()]: value for name, value in words.items()}
    newer = {"version": 2, "powered_s": 7000 + sequence // 2, "setup": setup}
    return Record(
        sequence=sequence,
        words=usual | given,
        flags=RecordFlag(flags),
        sealed=sealed,
        **(newer if setup or sequence % 2 == 0 else {}),
    )


def prepare_history(score, newest, *, older=None):
    """Store `newest` and so many records before it; by default those of its own sector."""
    older = newest.sequence % 32 if older is None else older
    for sequence in range(newest.sequence - older, newest.sequence):
        score.journal.prepare(used_record(sequence, flags=RecordFlag(0)))
    score.journal.prepare(newest)
    score.resumes_from(newest)


def steady(profile, rpm, duration_s):
    """The edge times of a square wave."""
    level_s = 30 / (rpm * profile.pulses_per_rev)
    return np.arange(1, round(duration_s / level_s) + 1) * level_s


def uneven(duration_s, *, level_s, glitch_s=None):
    """Levels of random length around `level_s`, a tenth of them with a glitch inside."""
    times_s = [level_s]
    while times_s[-1] < duration_s:
        length_s = level_s * random.uniform(0.7, 1.3)
        if glitch_s and random.random() < 0.1:
            middle_s = times_s[-1] + length_s / 2
            times_s += [middle_s, middle_s + glitch_s]
            length_s /= 2
        times_s.append(times_s[-1] + length_s)
    return times_s


class Running:
    """Keeps the engine turning, unevenly, inside a `with` block."""

    def __init__(self, board, level_s=0.004):
        self._board, self._level_s = board, level_s

    def __enter__(self):
        self._task = cocotb.start_soon(self._turn())

    def __exit__(self, *exception):
        self._task.cancel()

    async def _turn(self):
        while True:
            await self._board.toggle_tach([self._level_s * random.uniform(0.7, 1.3)])


async def broadcast(board, rpm, duration_s, *, bit_rate=500_000, **temperatures):
    """Run an engine on the bus for exactly this long, with the temperatures once a second."""
    # The first frame may only tell the listener that it has the wrong rate.
    await board.send_can(0x18FEF100, b"\xff" * 8, bit_rate=bit_rate)
    start_s = board.now_s + 0.15
    for second in range(duration_s + 1):
        for name, celsius in temperatures.items():
            await board.send_can(*TEMPERATURES[name].encode(celsius), bit_rate=bit_rate)
        for step in range(5 if second < duration_s else 1):
            await board.wait(start_s + second + step / 5 - board.now_s)
            speed = ENGINE_RPM.encode(rpm * (second < duration_s))
            await board.send_can(*speed, bit_rate=bit_rate)


async def press(board, duration_s):
    board.pin("button").value = 1
    await board.wait(duration_s)
    board.pin("button").value = 0
    await board.wait(0.05)


def poll_s(board):
    """Often enough to catch the device in its walk over the slots."""
    return 200 / board.clock_hz


async def next_step(board, score, step, *, within_s=8.0):
    """Wait until the flash has taken this step of the journal once more."""
    count = len(score.journal.times_of(step))
    await board.until(
        lambda: len(score.journal.times_of(step)) > count, within_s=within_s, every_s=0.001
    )


# When to strike: so many seconds and cycles after the flash has taken a step. A program lasts
# 3 ms, and the frame after it some 2000 cycles.
MOMENTS = {
    "claim_busy": ("claim", 0.0, 0),
    "in_body": ("claim", 0.0031, 1000),
    "body_busy": ("body", 0.0, 0),
    "in_verify": ("body", 0.0031, 1000),
    "seal_busy": ("seal", 0.0, 0),
    "erase": ("erase", 0.1, 0),
    "idle": ("erase", 0.45, 0),
}
# For the last edge to pass the filter.
_QUIET_S = 0.0003


def moment_s(board, score, moment):
    """The time of that moment, once the flash has taken its step."""
    step, delay_s, cycles = MOMENTS[moment]
    return score.journal.times_of(step)[-1] + delay_s + cycles / board.clock_hz


async def running_until(board, score, moment):
    with Running(board):
        await next_step(board, score, MOMENTS[moment][0])
        await board.wait(moment_s(board, score, moment) - _QUIET_S - board.now_s)
    await board.wait(_QUIET_S)


async def erasing_soon(dut):
    """A device whose next record is followed by an erase."""
    board, score = await powered(dut, record=used_record(129, flags=0))
    await score.next_frame()
    return board, score


async def one_more_record(board, score):
    """Count one edge, and return the frame of the record that it makes."""
    await board.toggle_tach([0.001])
    return await score.settled()
