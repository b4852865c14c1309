"""Files laid out as loggers lay them out. Most hold 20 s at 900 rpm and 54 km/h."""

import numpy as np
import pytest

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import Layout
from revmeter.rig.drives import Drive, read_drive, simulate_drive
from revmeter.rig.replay import read_stimulus


def rows(pattern, count=21, start=0):
    return "".join(
        pattern.format(t=t, ms=1000 * t, s=f"{t:02}") + "\n" for t in range(start, count)
    )


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8", **options):
        (tmp_path / "log.csv").write_bytes(content.encode(encoding))
        return read_stimulus(tmp_path / "log.csv", **options)

    return read


def totals(drive):
    assert isinstance(drive, Drive)
    return pytest.approx((drive.duration_s, drive.revolutions, drive.distance_km))


CHANNELS = "".join(f"Channel : Spare {n}\nID : {n}\nType : Raw\n" for n in range(150))
LAYOUTS = {
    "units under names that only the ECU knows": "Stamp,TI,ZW,NMOT,VFZG\nsec,ms,°KW,1/min,km/h\n"
    "TIME,,,,\n" + rows("{t}.0,3.{t},8,900,54"),
    "names, units and sources": "Title,Ring\n\ntimestamp,lap,speed,rpm,speed\n"
    "unix time,,m/s,rpm,m/s\n"
    ",,100: gps,200: obd,200: obd\n" + rows("17700000{s}.0,1,14,900,15"),
    "ids, names and units, with a clock for each": "Friday,6,March,2026,09:00:00\n"
    "Marker,TIME,Loc. 1,TIME,Loc. 2,\n,STAMP,Vehicle speed,STAMP,Engine speed,\n,, km/h,, /min,\n"
    + rows(",{t}.1,54,{t}.6,900,"),
    "a name missing from its row": ",Block A:,'001,,\n,,Motordrehzahl,Geschwindigkeit,Spannung\n"
    ",Zeit,,,\nMarkierung,MARKE, /min, km/h, V\n" + rows(",{t}.25,900,54,0.{t}"),
    "names twice, units and numbers": '"Time","RPM","Speed"\n"Time","RPM","Speed"\n'
    '"sec","rpm","km/h"\n"","1","2"\n\n' + rows("{t}.000,900,54"),
    "a list of channels longer than a preamble": f"%DataLog%\n{CHANNELS}Channel : Vehicle Speed\n"
    "Type : Speed\nChannel : RPM\nType : EngineSpeed\n"
    + rows("09:00:{s}.000," + "0," * 150 + "540,900"),
    "a prefix, beside a target": "t (ms);Idle Target (rpm);LM2 Engine Speed (rpm);Pace (km/h)\n"
    + rows("{ms};750;900;54"),
    "rows with more cells than names": "time,rpm,speed\n" + rows("{t}.0,900,54,0.5,ok"),
    "samples with more cells than names": "Time,Signal,Value\n"
    + rows("{t}.5,61444,Engine Speed,900\n{t}.5,65265,Vehicle Speed,54"),
    "one signal after the other": "Time,Signal,Value\n"
    + rows("{t},Engine Speed,900")
    + rows("{t},Vehicle Speed,54"),
    "a month in Spanish": "Device Time,Engine RPM(rpm),Speed (OBD)(km/h)\n"
    + rows("09-dic.-2026 10:00:{s}.5,900,54"),
    "a month in Polish": "Czas,Obroty silnika,Prędkość pojazdu\n"
    + rows("9 paź 2026 10:00:{s},900,54"),
    "names and units in one cell": '"Interval"|"ms"|1,"RPM"|"rpm"|10,"Speed"|"kph"|10\n'
    + rows("{ms},900,54"),
    "units spelt out": "Time,Diagnostic,Value,Units\n"
    + rows(
        "{t},Engine speed,900,Revolutions per minute (RPM)\n"
        "{t},Road speed,15,Meters per second (m/s)"
    ),
    "units in the cells": "t,RPM,SPEED\n"
    + rows("{t},900 revolutions_per_minute,54 kilometer_per_hour"),
    "a time of day as one number": "time,rpm,speed\n"
    + rows("08595{t},900,54", 10)
    + rows("0900{s},900,54", 11),
    "a date as one number": "time,rpm,speed\n"
    + rows("2026022823595{t},900,54", 10)
    + rows("202603010000{s},900,54", 11),
    "laps": "Time,RPM,Speed\n" + rows("{t},900,54", 11) * 2,
    "a clock that slips once": "Time,RPM,Speed\n" + rows("{t},900,54").replace("\n9,", "\n0,"),
    "a clock cut to six digits": "TIME;RPM;SPEED;RUN TIME\n" + rows("1,77002E+12;900;54;00:00:{s}"),
    "a clock of whole minutes": "Time,RPM,Speed,Run time (s)\n"
    + rows("2026-03-06 09:00,900,54,{t}"),
    "tenths of a second, by the run time": "Time,RPM,Speed,Run time (s)\n"
    + rows("{t}0,900,54,{t}"),
    "a clock under another name": "Offset (s),RPM,Speed\n" + rows("{t},900,54"),
    "a pulse width named like a clock": "ms,Uptime (s),RPM,Speed\n"
    + "".join(f"{2 + t % 2},{t},900,54\n" for t in range(21)),
    "a speed that never came": "Time,RPM,Speed (OBD),GPS Speed (m/s)\n" + rows("{t},900,0,15"),
    "a speed in two units": "Time,RPM,Speed (km/h),Speed (m/s)\n" + rows("{t},900,54,15"),
    "a log pasted twice": "Time,RPM,Speed\n" + rows("2026-03-06T09:00:{s}Z,900,54") * 2,
    "the end of summer time": "Time,RPM,Speed\n"
    + rows("2026-10-25 02:59:5{t},900,54", 10)
    + rows("2026-10-25 02:00:{s},900,54", 11),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", LAYOUTS)
def test_layouts(read, kind):
    assert totals(read(LAYOUTS[kind])) == (20, 300, 0.3)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("Tempo,Rotação do motor,Velocidade do veículo,Temperatura do ar ambiente", "cp1252"),
        ("时间,发动机转速,车速,环境温度", "gbk"),
        ("時間,引擎轉速,車速,環境溫度", "big5"),
        ("時刻,エンジン回転数,車速,外気温", "shift_jis"),
        ("시간,엔진 회전수,차량 속도,외기 온도", "euc_kr"),
    ],
)
def test_languages_and_their_code_pages(read, names, encoding):
    drive = read(f"{names}\n" + rows("{t},900,54,-22"), encoding)
    assert (totals(drive), drive.ambient_c[0]) == ((20, 300, 0.3), -22)


def test_vehicles_that_share_a_file_are_named_and_read_apart(read):
    content = "time,truck,rpm,speed\n" + rows("{t},K1,900,54\n{t},K2,1800,0")
    with pytest.raises(InputError, match=r"'truck' holds several vehicles, 'K1', 'K2'.*--vehicle"):
        read(content)
    assert totals(read(content, vehicle="k1")) == (20, 300, 0.3)
    with pytest.raises(InputError, match=r"several engines in turn.*--vehicle-column"):
        read(content.replace("truck", "tag").replace("K", ""))
    with pytest.raises(InputError, match="several engines in turn, by column 'tag'"):
        read(content.replace("truck", "tag").replace(",K2", ".5,K2"))
    assert totals(read(content.replace("truck", "tag"), vehicle_column="tag", vehicle="K2")) == (
        20,
        600,
        0,
    )


def town(header, time_scale=1, speed_scale=1):
    drive = simulate_drive("town", "hot", duration_s=900, seed=1)
    km = 5000 + np.append(0, np.cumsum(drive.speed_kmh[:-1])) / 3600
    columns = drive.time_s * time_scale, drive.rpm, drive.speed_kmh * speed_scale, km.round(1)
    lines = (
        ",".join(f"{cell:.7g}" for cell in row)
        for row in np.transpose(columns[: header.count(",") + 1])
    )
    return drive, "\n".join([header, *lines])


@pytest.mark.parametrize(
    ("header", "scales", "hint", "flag"),
    [
        ("time,rpm,speed", (1000, 1), "--time-unit", {"time_unit": "ms"}),
        (
            "time,rpm,speed",
            (1 / 60, 1),
            "faster than any vehicle.*--time-unit",
            {"time_unit": "min"},
        ),
        ("t (s),rpm,speed", (1, 10), "--speed-unit", {"speed_unit": "0.1 km/h"}),
        (
            "t (s),rpm,speed,odometer (km)",
            (1, 1 / 1.609),
            "--speed-unit mph",
            {"speed_unit": "mph"},
        ),
        ("time,rpm,speed (km/h),odometer (km)", (10, 1), "--time-unit ds", {"time_unit": "ds"}),
    ],
)
def test_a_doubtful_unit_is_asked_for_and_the_flag_gives_the_drive(
    read, header, scales, hint, flag
):
    drive, content = town(header, *scales)
    with pytest.raises(InputError, match=hint):
        read(content)
    again = read(content, **flag)
    expected = drive.revolutions, drive.distance_km
    assert (again.revolutions, again.distance_km) == pytest.approx(expected, rel=1e-3)


def test_a_meter_that_agrees_is_passed_over_and_one_that_does_not_is_noted_or_refused(read):
    header = "t (s),rpm,speed (km/h),odometer (km)"
    assert not any("odometer" in note for note in read(town(header)[1]).notes)
    assert any("odometer gains" in note for note in read(town(header, 1, 0.75)[1]).notes)
    with pytest.raises(InputError, match=r'no other unit.*--column "odometer \(km\)=ignore"'):
        read(town(header, 1, 0.4)[1])
    ignoring = Layout(columns={"odometer": "ignore"})
    drive, content = town(header, 1, 0.4)
    assert read(content, layout=ignoring).revolutions == pytest.approx(drive.revolutions)


def test_whole_km_h_that_a_logger_turned_into_mph(read):
    drive = read(
        "t,rpm,speed\n" + "".join(f"{t},900,{(30 + t) / 1.609344:.4f}\n" for t in range(21))
    )
    assert drive.distance_km == pytest.approx(sum(range(30, 50)) / 3600, rel=1e-4)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("TIME,RPM\n" + rows("{t}70,900", 8), "rises by 100 a row.*--time-unit"),
        ("TIME;RPM\n" + rows("1,77002E+12;900"), "has lost its last digits"),
        ("Time (ms),RPM,Run time (s)\n" + rows("{t},900,{t}"), "says ms, but .* runs in s"),
        ("time,rpm,speed\n" + rows("{t},900,5,54"), "has more cells"),
        ("MLVLG\0\0\2" + "\0\1" * 40, "export it as CSV from MegaLogViewer"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_slow_capture_with_its_settings_beside_it_is_no_drive(read):
    settings = ["Record Length,40,", "Sample Interval,0.01,", "Vertical Units,V,"] + [",,"] * 37
    lines = (f"{left},{n / 100:.4f},{5 * (n // 10 % 2)}," for n, left in enumerate(settings))
    assert len(read("\n".join(lines)).edge_times_s) == 3


def long_log(stamp, separator=",", mark="."):
    drive = simulate_drive("delivery", "cold", duration_s=1500, seed=3)
    columns = zip(
        drive.time_s.astype(int), drive.rpm, drive.speed_kmh, drive.ambient_c, strict=True
    )
    lines = [
        separator.join([stamp(t), *(str(cell).replace(".", mark) for cell in cells), "x"])
        for t, *cells in columns
    ]
    return drive, separator.join(["time", "rpm", "speed", "ambient", "note"]), lines


def at(t):
    return str(np.datetime64("2026-01-02T23:50:00.250") + np.timedelta64(t, "s"))


FORMS = {
    "seconds": (str, list),
    "dates": (at, list),
    "times through midnight": (lambda t: at(t)[11:], list),
    "month first, through midnight": (lambda t: f"01/{at(t)[8:10]}/2026 {at(t)[11:]}", list),
    "newest first": (at, lambda lines: lines[::-1]),
    "halves swapped": (at, lambda lines: lines[700:] + lines[:700]),
    "a remark and a blank line": (str, lambda lines: [*lines[:900], "MARK 1", "", *lines[900:]]),
    "a last row cut short": (str, lambda lines: [*lines, "1501,9"]),
}


@pytest.mark.slow
@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(("separator", "mark"), [",.", ";,"])
@pytest.mark.parametrize("form", FORMS)
def test_a_log_read_in_blocks_is_the_drive(read, form, separator, mark):
    stamp, arranged = FORMS[form]
    drive, header, lines = long_log(stamp, separator, mark)
    again = read("\n".join([header, *arranged(lines)]))
    for name in ("time_s", "rpm", "speed_kmh", "ambient_c"):
        np.testing.assert_allclose(getattr(again, name), getattr(drive, name), atol=1e-6)


@pytest.mark.usefixtures("small_blocks")
def test_a_bad_cell_far_down_is_named_by_its_line(tmp_path):
    _, header, lines = long_log(str)
    lines[1200] = "1200,fast,0,0,x"
    (tmp_path / "log.csv").write_text("\n".join(["Title", header, *lines]))
    with pytest.raises(InputError, match="line 1203, column 'rpm': 'fast' is not a number"):
        read_drive(tmp_path / "log.csv")
