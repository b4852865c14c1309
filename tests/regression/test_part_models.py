"""The part models must refuse what their data sheets forbid, or the regression proves nothing."""

import pytest

from revmeter.formats.journal import JOURNAL_ADDRESS, SECTOR_BYTES
from revmeter.sim.parts.adc import Adc
from revmeter.sim.parts.bus import ProtocolError, Transfer
from revmeter.sim.parts.cells import Cells
from revmeter.sim.parts.flash import Flash
from revmeter.sim.parts.lcd import Glass, Lcd

WAKE, ENABLE, SUSPEND, RESUME, STATUS = b"\xab", b"\x06", b"\x75", b"\x7a", b"\x05\x00"
EASY_TIMING = dict.fromkeys(Transfer._fields[4:], 5e-6)


def frame(data, *, at_s=1.0, bits=None, **timing):
    bits = 8 * len(data) if bits is None else bits
    return Transfer(at_s, at_s + 1e-6, bits, data, **EASY_TIMING | timing)


def addressed(opcode, offset=0, data=b""):
    return bytes([opcode]) + (JOURNAL_ADDRESS + offset).to_bytes(3) + data


READ, ERASE, PROGRAM = addressed(0x03), addressed(0x20), addressed(0x02, data=b"\x5a")


def play(flash, script, now_s=0.01):
    """Frames 1 µs apart; a number is a pause."""
    for step in script:
        if isinstance(step, bytes):
            flash.finish(frame(step, at_s=now_s))
        now_s += 2e-6 if isinstance(step, bytes) else step
    return now_s


AWAKE = [WAKE, 1e-5]
SUSPENDED = [*AWAKE, ENABLE, ERASE, 0.1, SUSPEND, 1e-4]


@pytest.mark.parametrize(
    ("before", "offence", "cause"),
    [
        ([], READ, "asleep"),
        ([WAKE], READ, "asleep"),
        (AWAKE, b"\xc7", "unknown command"),
        (AWAKE, PROGRAM, "without write enable"),
        ([*AWAKE, ENABLE, PROGRAM, 0.004], ERASE, "without write enable"),
        ([*AWAKE, ENABLE, PROGRAM, 0.0029], READ, "while busy"),
        ([*AWAKE, ENABLE, ERASE, 0.399], ENABLE, "while busy"),
        ([*AWAKE, ENABLE], addressed(0x20, -SECTOR_BYTES), "outside the journal"),
        ([*AWAKE, ENABLE], addressed(0x02, -1, b"\x00"), "outside the journal"),
        ([*AWAKE, ENABLE], addressed(0x02, 255, b"\x00\x00"), "a program of 2 bytes"),
        ([*AWAKE, ENABLE], ERASE + b"\x00", "erase with 5 bytes"),
        ([*AWAKE, ENABLE, PROGRAM, 0.004, ENABLE], PROGRAM, "not erased"),
        ([*AWAKE, ENABLE, PROGRAM], SUSPEND, "suspend during a program"),
        ([*AWAKE, ENABLE, ERASE, 0.1, SUSPEND], ENABLE, "while busy"),
        ([*SUSPENDED, RESUME], SUSPEND, "too soon"),
        (SUSPENDED, READ, "whose erase is suspended"),
        ([*SUSPENDED, ENABLE], addressed(0x20, SECTOR_BYTES), "another is suspended"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_flash_refuses(before, offence, cause):
    flash = Flash()
    now_s = play(flash, before)
    with pytest.raises(ProtocolError, match=cause):
        play(flash, [offence], now_s)


def test_the_flash_refuses_a_write_just_after_power_up():
    with pytest.raises(ProtocolError, match="5 ms"):
        play(Flash(), [*AWAKE, ENABLE], now_s=0.004)


def test_only_a_bad_supply_excuses_a_frame_that_is_cut_short():
    flash = Flash()
    play(flash, [*AWAKE, ENABLE])
    with pytest.raises(ProtocolError, match="after 31 bits"):
        flash.finish(frame(ERASE, bits=31))
    flash.supply_fails(0.5)
    flash.finish(frame(ERASE, bits=31))
    assert flash.activity(1.1) == "idle"
    with pytest.raises(ProtocolError, match="supply is bad"):
        flash.finish(frame(ERASE))


def test_the_flash_is_busy_for_its_worst_case_and_a_suspend_stops_the_time():
    flash = Flash()
    now_s = play(flash, [*SUSPENDED, 5.0, RESUME])
    assert [flash.reply(STATUS[:1], now_s + wait_s)[1] for wait_s in (0.299, 0.301)] == [1, 0]


def test_programming_only_clears_bits():
    cells = Cells()
    cells.program(0, b"\x0f")
    cells.program(0, b"\xf5")
    assert cells.read(0, 2) == b"\x05\xff"


@pytest.mark.parametrize("write", [PROGRAM, ERASE], ids=["program", "erase"])
def test_a_cut_leaves_cells_that_read_differently_next_time(write):
    readings = []
    for seed in range(30):
        flash = Flash(seed=seed)
        flash.power_off(play(flash, [*AWAKE, ENABLE, write]))
        readings.append({flash.cells.read(JOURNAL_ADDRESS, 1) for _ in range(20)})
    assert any(len(seen) > 1 and b"\xff" in seen for seen in readings)


def lcd_frame(bits, **timing):
    padded = bits.ljust(-len(bits) % 8 + len(bits), "0")
    return frame(int(padded, 2).to_bytes(len(padded) // 8), bits=len(bits), **timing)


def command(code):
    return f"100{code:08b}0"


def ram(*first_bytes):
    return "101000000" + "".join(f"{byte:08b}" for byte in first_bytes).ljust(128, "0")


SET_UP = [command(code) for code in (0x29, 0x18, 0x01, 0x03)]


@pytest.mark.parametrize("left_out", [None, 0, 1, 3])
def test_the_lcd_is_dark_unless_fully_set_up(left_out):
    lcd = Lcd()
    for index, bits in enumerate([*SET_UP, ram(0x3E, 0x63)]):
        if index != left_out:
            lcd.finish(lcd_frame(bits))
    assert lcd.glass == (Glass("    42") if left_out is None else Glass())


@pytest.mark.parametrize(
    ("before", "offence", "cause"),
    [
        ([], command(0x03), "before its oscillator"),
        ([], command(0x28), "does not suit"),
        ([], command(0x29)[:-1], "neither"),
        ([], ram()[:-1], "neither"),
        ([], ram() + "0000", "past the end"),
        (SET_UP, ram(0x11), "cannot be read"),
        (SET_UP, ram(0, 0, 0, 0, 0, 0, 1), "does not have"),
    ],
    ids=lambda value: value if " " in value or value == "neither" else "",
)
def test_the_lcd_refuses(before, offence, cause):
    lcd = Lcd()
    for bits in before:
        lcd.finish(lcd_frame(bits))
    with pytest.raises(ProtocolError, match=cause):
        lcd.finish(lcd_frame(offence))


GOOD_FRAMES = {Adc: frame(bytes(2)), Lcd: lcd_frame(SET_UP[0]), Flash: frame(WAKE)}


@pytest.mark.parametrize(
    ("part", "field", "limit"),
    [
        (Adc, "min_high_s", 625e-9),
        (Adc, "min_low_s", 625e-9),
        (Adc, "rest_s", 625e-9),
        (Adc, "max_period_s", 100e-6),
        (Adc, "bits", 15),
        (Lcd, "min_high_s", 3.34e-6),
        (Lcd, "min_low_s", 3.34e-6),
        (Lcd, "min_setup_s", 120e-9),
        (Lcd, "min_hold_s", 120e-9),
        (Lcd, "rest_s", 250e-9),
        (Flash, "min_high_s", 10e-9),
        (Flash, "min_low_s", 10e-9),
        (Flash, "rest_s", 50e-9),
    ],
)
def test_timing_passes_on_its_limit_and_fails_past_it(part, field, limit):
    good = GOOD_FRAMES[part]
    part().finish(good._replace(**{field: limit}))
    with pytest.raises(ProtocolError):
        part().finish(good._replace(**{field: limit * (1.01 if "max" in field else 0.99)}))
