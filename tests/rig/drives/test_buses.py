"""NMEA 2000, Freematics, a maker's own frames, and more ways to write J1939."""

import gzip

import pytest

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import Layout
from revmeter.rig.drives import read_drive

EPOCH_S = 1_770_000_000
# 1200 rpm is 0x12C0 quarters, 10 m/s is 0x03E8 hundredths, and −15 °C is 0x64D7 hundredths of a K.
PORT, STARBOARD = (127488, "00C012FFFF7FFFFF"), (127488, "016009FFFF7FFFFF")
BOAT = (
    PORT,
    (129026, "FFFC0000E803FFFF"),
    (130312, "000001D764FFFFFF"),
    (130312, "0001038C8CFFFFFF"),
)
DBC = """VERSION ""
BO_ 513 Motor: 8 ECU
 SG_ EngineSpeed : 7|16@0+ (0.25,0) [0|16000] "rpm" Dash
 SG_ Mot_N2 : 39|16@0+ (1,0) [0|0] "1/min" Dash
BO_ 2566852609 Body: 8 ECU
 SG_ VehicleSpeed : 0|16@1+ (0.01,0) [0|0] "m/s" Dash
 SG_ OutsideTemp : 16|8@1- (1,0) [0|0] "degC" Dash
"""


@pytest.fixture
def read(tmp_path):
    def read(lines, packed=False, **options):
        content = "".join(f"{line}\r\n" for line in lines).encode()
        (tmp_path / "log").write_bytes(gzip.compress(content) if packed else content)
        return read_drive(tmp_path / "log", **options)

    return read


def totals(drive):
    return pytest.approx((drive.revolutions, drive.distance_km, *set(drive.ambient_c)))


def parted(data, mark):
    return bytes.fromhex(data).hex(mark)


def n2k(form, frames=BOAT):
    for tick in range(11):
        for group, data in frames:
            identifier = f"{2 << 26 | group << 8 | 33:08X}"
            yield {
                "candump": f"({EPOCH_S + tick}.000000) can0 {identifier}#{data}",
                "canboat": f"2026-02-02-08:00:{tick:02}.000,2,{group},33,255,8,{parted(data, ',')}",
                "yacht": f"08:00:{tick:02}.000 R {identifier} {parted(data, ' ').upper()}",
            }[form]


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("form", ["candump", "canboat", "yacht"])
def test_nmea_2000(read, form, packed):
    assert totals(read(n2k(form), packed)) == (200, 0.1, -15)


def test_of_a_boats_two_engines_each_can_be_chosen(read):
    lines = list(n2k("canboat", [PORT, STARBOARD]))
    with pytest.raises(InputError, match="'engine 0', 'engine 1' each send an engine speed"):
        read(lines)
    assert read(lines, rpm_column="engine 0").revolutions == 200
    assert read(lines, layout=Layout(columns={"Engine 1": "rpm"})).revolutions == 100


@pytest.mark.parametrize(
    ("above", "line"),
    [
        (["Yard truck", "", "Time,ID,DLC,Data"], "{epoch},0CF00400,8, FF FF FF 80 25 FF FF FF"),
        (["timestamp;can_id;payload"], "{epoch}000;217056256;FFFFFF8025FFFFFF"),
        (["Time,ID,Data"], "08:00:{tick:02}.5,0x0CF00400,0xFF 0xFF 0xFF 0x80 0x25 0xFF 0xFF 0xFF"),
        ([], "{tick}.000000 1  0CF00400x Rx d 8 FF FF FF 80 25 FF FF FF"),
    ],
)
def test_more_ways_to_write_j1939(read, above, line):
    lines = [line.format(tick=tick, epoch=EPOCH_S + tick) for tick in range(11)]
    assert read([*above, *lines]).revolutions == 200


def j1939(times_s, *, turns_per_s=20, missed=0):
    """1200 rpm, with the totals of an engine that ran for `missed` hours more after 600 s."""
    for count, at_s in enumerate(times_s):
        ran_s = 10 * count + 3600 * missed * (at_s > 600)
        hours, thousands = 20_000 + ran_s // 180, 70_000 + ran_s * turns_per_s // 1000
        yield f"({EPOCH_S + at_s}.0) can0 0CF00400#FFFFFF8025FFFFFF"
        data = hours.to_bytes(4, "little") + thousands.to_bytes(4, "little")
        yield f"({EPOCH_S + at_s}.0) can0 18FEE500#{data.hex()}"


def test_the_engines_totals_bridge_a_gap_and_check_ours(read):
    times_s = [*range(0, 600, 10), *range(9000, 9601, 10)]
    assert read(j1939(times_s)).revolutions == 24_000
    assert read(j1939(times_s, missed=2)).revolutions == pytest.approx(168_000, abs=1000)
    with pytest.raises(InputError, match=r'revolution total gains.*"SPN 249=ignore"'):
        read(j1939(times_s, turns_per_s=60))
    ignoring = Layout(columns={"SPN 249": "ignore"})
    assert read(j1939(times_s, turns_per_s=60), layout=ignoring).revolutions == 24_000


def test_a_makers_own_frames_by_their_dbc(read, tmp_path):
    (dbc := tmp_path / "car.dbc").write_text(DBC)
    frames = "201#12C0000002580000", "18FF1001#E803F10000000000", "123#FFFF"
    lines = [f"({EPOCH_S + tick}.0) can0 {frame}" for tick in range(11) for frame in frames]
    lines[15] = lines[15].replace("12C0", "FFFF")
    with pytest.raises(InputError, match="give a DBC file with --dbc"):
        read(lines)
    assert totals(read(lines, dbc=dbc)) == (200, 0.1, -15)
    assert read(lines, dbc=dbc, rpm_column="Mot_N2").revolutions == 100
    dbc.write_text("time,rpm\n")
    with pytest.raises(InputError, match=r"car\.dbc: is not a DBC file"):
        read(lines, dbc=dbc)


@pytest.mark.parametrize(
    "sample",
    [
        "{ms}:0={ms} |{ms}:10D=36 |{ms}:10C=1200 |{ms}:20=1;-2;3 |{ms}:146=-15 ",
        "{ms},10D,36|{ms},10C,1200|{ms},20,1,-2,3|{ms},146,-15",
        "0,10D,36|0,146,-15|1000,10C,1200",
        "0,{ms}|10D,36|10C,1200|20,1;-2;3|146,-15",
        "0:{ms},10D:36,10C:1200,20:1;-2;3,146:-15",
    ],
)
def test_freematics(read, sample):
    lines = "|".join(sample.format(ms=5000 + 1000 * tick) for tick in range(11)).split("|")
    assert totals(read(["#LOGGER EV=1,TS=4000", *lines])) == (200, 0.1, -15)


@pytest.mark.parametrize(
    ("header", "engine", "speed"),
    [
        (
            "entity_id,last_changed,state",
            "sensor.van_engine_rpm,{},1200",
            "sensor.van_vehicle_speed,{},36",
        ),
        ("SPN,time,value", "190,{},1200", "84,{},36"),
        (
            "path,time,value",
            "propulsion.main.revolutions,{},20",
            "navigation.speedOverGround,{},10",
        ),
    ],
)
def test_a_row_for_each_name_and_value(read, header, engine, speed):
    lines = [row.format(f"2026-02-02T08:00:{t:02}Z") for row in (engine, speed) for t in range(11)]
    assert totals(read([header, *lines])) == (200, 0.1, 20)
