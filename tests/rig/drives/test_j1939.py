import sys

import can
import pytest

from revmeter.formats.errors import InputError, SetupError
from revmeter.rig.drives import read_drive

# 1200 rpm is 0x2580 eighths; 72 km/h is 0x4800 256ths; -15 °C is 0x2040 32nds above -273.
ENGINE = 0x0CF00400, "FFFFFF8025FFFFFF"
SPEED = 0x18FEF100, "FF0048FFFFFFFFFF"
AIR = 0x18FEF500, "FFFFFF4020FFFFFF"
OTHER = 0x18FEEE00, "0102030405060708"


def write_log(path, frames=(ENGINE, SPEED, AIR, OTHER)):
    """Ten seconds of each frame, twice a second."""
    with can.Logger(path) as logger:
        for tick in range(21):
            for identifier, data in frames:
                stamp = 1_700_000_000 + tick / 2
                logger(
                    can.Message(
                        stamp, arbitration_id=identifier, data=bytes.fromhex(data), channel=1
                    )
                )
    return path


def assert_is_the_drive(drive):
    assert (drive.duration_s, drive.revolutions, drive.distance_km) == pytest.approx((10, 200, 0.2))
    assert set(drive.ambient_c) == {-15}


@pytest.mark.parametrize("suffix", ["log", "asc", "blf", "mf4"])
def test_each_format_whatever_the_file_is_called(tmp_path, suffix):
    drive = read_drive(write_log(tmp_path / f"bus.{suffix}").rename(tmp_path / "bus.dat"))
    assert_is_the_drive(drive)
    assert drive.notes == ()


def test_candump_copied_from_the_screen_and_saved_as_utf_16(tmp_path):
    lines = [
        f" ({tick:03}.000000)  can0  {identifier:08X}   [8]  {bytes.fromhex(data).hex(' ')}\r\n"
        for tick in range(11)
        for identifier, data in (ENGINE, SPEED, AIR)
    ]
    (tmp_path / "bus.txt").write_bytes("".join(lines).encode("utf-16"))
    assert_is_the_drive(read_drive(tmp_path / "bus.txt"))


def test_asc_with_relative_times_and_decimal_numbers(tmp_path):
    lines = ["date Mon Jan 1 10:00:00 2024", "base dec  timestamps relative"]
    for _ in range(11):
        lines.append("1.000000 1 Statistic: D 0 R 0 XD 0 XR 0 E 0 O 0 B 0.00%")
        for identifier, data in (ENGINE, SPEED, AIR):
            lines.append(
                f"0.000000 1 {identifier}x Rx d 8 {' '.join(map(str, bytes.fromhex(data)))}"
            )
    (tmp_path / "bus.asc").write_text("\n".join(lines))
    assert_is_the_drive(read_drive(tmp_path / "bus.asc"))


def test_other_senders_and_unavailable_values_are_left_out(tmp_path):
    second_engine = 0x0CF00401, "FFFFFF0050FFFFFF"
    no_speed, failed_air = (0x18FEF111, "FF" * 8), (AIR[0], "FFFFFF00FEFFFFFF")
    frames = ENGINE, second_engine, second_engine, no_speed, SPEED, AIR, failed_air
    drive = read_drive(write_log(tmp_path / "bus.log", frames))
    assert_is_the_drive(drive)
    assert drive.notes == (
        "2 units send the engine speed (SPN 190); took address 0 "
        '(or give --rpm-column "address 1")',
        "the outside temperature (SPN 171) is in error or not available in 21 of the frames",
    )


@pytest.mark.parametrize("last_line", ["(1700000011.0) can1 0CF00400#FFFFFF80", "(17 0CF00400#"])
def test_a_last_frame_cut_short(tmp_path, last_line):
    path = write_log(tmp_path / "bus.log")
    path.write_text(path.read_text() + last_line)
    drive = read_drive(path)
    assert_is_the_drive(drive)
    assert "cut short" in drive.notes[0]


def test_refusals(tmp_path):
    path = write_log(tmp_path / "bus.log")
    whole = path.read_text()
    with pytest.raises(InputError, match="leave out those flags"):
        read_drive(path, speed_unit="mph")
    for content, message in (
        (whole.replace("FF0048", "FF00ZZ"), "line 2: is not a candump frame"),
        (whole.replace("0CF00400", "7E8"), "has no J1939 engine speed"),
        ("LOGG\0\0\0\0", "cannot be read as BLF"),
        ("MDF     4.10    ", "cannot be read as MF4"),
    ):
        path.write_text(content)
        with pytest.raises(InputError, match=message):
            read_drive(path)


def test_without_the_extra_the_message_says_what_to_install(tmp_path, monkeypatch):
    path = write_log(tmp_path / "bus.log")
    monkeypatch.setitem(sys.modules, "can", None)
    with pytest.raises(SetupError, match=r"revmeter\[can\]"):
        read_drive(path)


def test_a_real_truck_idling(real_data):
    drive = read_drive(real_data / "drives" / "canedge_j1939_idle.MF4")
    assert (round(drive.duration_s), round(drive.revolutions), drive.distance_km) == (127, 1378, 0)


def spaced(data):
    return bytes.fromhex(data).hex(" ").upper()


DIALECTS = {
    "ASC with no word of its times": (
        "date Fri Mar 6 09:00:00 am 2026\nbase hex  no internal events logged\n",
        lambda t, n, i, d: f"{32400 + t}.000000 1 {i:X}x Rx d 8 {spaced(d)}",
    ),
    "candump with dates": (
        "",
        lambda t, n, i, d: f" (2026-03-06 09:00:{t:02}.000000)  can0  {i:08X}   [8]  {spaced(d)}",
    ),
    "candump with gaps": (
        "",
        lambda t, n, i, d: (
            f" ({(n == 0) * 0.997 + 0.001:010.6f})  can0  {i:08X}   [8]  {spaced(d)}"
        ),
    ),
    "TRC": (
        ";$FILEVERSION=1.1\n;$STARTTIME=46087.375\n",
        lambda t, n, i, d: f" {3 * t + n + 1})  {1000 * t}.0  Rx  {i:08X}  8  {spaced(d)}",
    ),
    "BUSMASTER": (
        "***BUSMASTER Ver 3.2.2***\n",
        lambda t, n, i, d: f"09:00:{t:02}:0000 Rx 1 0x{i:X} x 8 {spaced(d)}",
    ),
    "SavvyCAN": (
        "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n",
        lambda t, n, i, d: f"{t}000000,{i:08X},true,Rx,0,8,{spaced(d).replace(' ', ',')},",
    ),
    "CANedge": (
        "TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;DataBytes\n",
        lambda t, n, i, d: f"{1772787600 + t}.0;1;{i:X};1;8;8;0;0;0;{d}",
    ),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_other_writers(tmp_path, dialect):
    header, line = DIALECTS[dialect]
    lines = [line(t, n, *frame) for t in range(11) for n, frame in enumerate((ENGINE, SPEED, AIR))]
    (tmp_path / "bus.txt").write_text(header + "\n".join(lines))
    assert_is_the_drive(read_drive(tmp_path / "bus.txt"))


# ISO 15031-5: 1200 rpm is 0x12C0 quarters, 72 km/h is 0x48, and -15 °C is 0x19 above -40.
@pytest.mark.parametrize("suffix", ["log", "mf4", "csv"])
@pytest.mark.parametrize(
    "frames",
    [
        [
            (0x7DF, "02010C0000000000"),
            (0x7E8, "04410C12C0AAAAAA"),
            (0x7E8, "03410D48"),
            (0x7E8, "03414619"),
        ],
        [
            (0x18DAF110, "06410D480C12C0AA"),
            (0x18DAF110, "0462F44619000000"),
            (0x7E8, "037F0C1200000000"),
        ],
    ],
)
def test_obd_replies(tmp_path, frames, suffix):
    assert_is_the_drive(read_drive(write_log(tmp_path / f"bus.{suffix}", frames)))


def test_a_sound_mf4_that_the_library_cannot_read_is_not_called_damaged(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise ValueError('Wrong signal data block refence (0x0) for VLSD channel "DataBytes"')

    path = write_log(tmp_path / "bus.mf4")
    monkeypatch.setattr("asammdf.blocks.mdf_v4.MDF4.get", refuse)
    with pytest.raises(InputError, match=r"variable length.*export it as BLF"):
        read_drive(path)
