import numpy as np
import pytest

from revmeter.formats.errors import InputError
from revmeter.rig.drives import Drive, read_drive


@pytest.fixture
def drive(tmp_path):
    def read(content, **options):
        (tmp_path / "log.csv").write_text(content, encoding="utf-8")
        return read_drive(tmp_path / "log.csv", **options)

    return read


def noted(drive, words):
    return any(words in note for note in drive.notes)


def steady(times, rpm=600):
    return "time,rpm\n" + "".join(f"{time},{rpm}\n" for time in times)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        (
            "Time [s],Engine RPM [RPM],Vehicle Speed [km/h],Ambient Air Temp [°C]",
            "0,1200,36,-10",
            60,
        ),
        ("time_ms,engine_speed,speed_mps,outside_temp_f", "5,1200,10,14", 60_005),
        ("Time (min),EngineSpeed (rev/s),Speed (OBD)(km/h),OAT (K)", "0,20,36,263.15", 1),
        (
            '"Время, с","Обороты, об/мин","Скорость, км/ч",Температура за бортом',
            "0,1200,36,-10",
            60,
        ),
        ("Zeit,Motordrehzahl,Geschwindigkeit,Außentemperatur", "23:59:30,1200,36,-10", "00:00:30"),
        ("ts,rpm,vss,ambient", "1558525279922,1200,36,-10", 1558525339922),
        (
            "Logged,rpm,speed,ambient",
            "2024-01-31T10:00:00Z,1200RPM,36km/h,-10°C",
            "2024-01-31 10:01",
        ),
    ],
)
def test_names_units_and_clocks(drive, header, first, second):
    read = drive(f"{header}\n{first}\n{second},{first.partition(',')[2]}\n")
    assert (read.duration_s, read.revolutions, read.distance_km) == pytest.approx((60, 1200, 0.6))
    assert read.ambient_c.tolist() == [-10, -10]


def test_each_sample_holds_until_the_next(drive):
    read = drive("t,rpm,speed,ambient\n0,,,\n1,600,,\n3,1200,36,\n4,,,-5\n6,0,0,-6\n")
    assert read.time_s.tolist() == [0, 2, 5]
    assert (read.revolutions, read.ambient_c[0]) == (2 * 10 + 3 * 20, -5)


@pytest.mark.parametrize("name", ["Intake Air Temperature", "IAT", "temp", "Air Temp", "Coolant"])
def test_no_other_temperature_is_taken_for_outside_air(drive, name):
    content = f"time,rpm,{name}\n0,600,45\n1,600,45\n"
    assert drive(content).ambient_c.tolist() == [20, 20]
    assert noted(drive(content), "no outside temperature; assumed 20 °C")
    assert drive(content, ambient_column=name).ambient_c.tolist() == [45, 45]


def test_look_alike_columns_are_passed_over(drive):
    header = (
        "GPS Time,Device Time,Turbo RPM,Speed (rpm),Average speed,Vehicle speed,GPS Speed (m/s)"
    )
    read = drive(f"{header}\n-,10:00:00,90000,600,50,-,10\n-,10:00:10,90000,600,50,-,10\n")
    assert (read.revolutions, read.distance_km) == (100, 0.1)


def test_options_override_the_file(drive):
    content = "a,b,c [km/h],ambient\n0,600,100,5\n1,600,100,5\n"
    columns = {"time_column": "A", "rpm_column": "b", "speed_column": "c"}
    read = drive(content, **columns, time_unit="h", speed_unit="mph", ambient_c=-31)
    assert (read.revolutions, read.distance_km, read.ambient_c[0]) == (36_000, 160.9344, -31)


def test_one_row_for_each_signal(drive):
    read = drive(
        "SECONDS;PID;VALUE;UNITS\n10;Engine RPM;600;rpm\n11;Gear;N;\n12;Vehicle speed;0;mph\n"
        "14;Vehicle speed;45;mph\n15;Ambient air temperature;-4;℉\n22;Engine RPM;0;rpm\n"
    )
    assert (read.revolutions, read.distance_km) == pytest.approx((120, 0.1609344))
    assert read.ambient_c[0] == -20


def test_dates_in_a_column_of_their_own(drive):
    read = drive("date,time,rpm\n30.01.2024,10:00:00,600\n01.02.2024,09:00:00,0\n")
    assert read.duration_s == 47 * 3600


def test_a_clock_of_two_parts_is_read_as_the_user_or_the_header_says(drive):
    content = steady(["00:00", "01:30"])
    assert drive(content, time_unit="s").duration_s == 90
    assert drive(content, time_unit="min").duration_s == 5400
    assert drive(content.replace("time", "time (mm:ss)")).duration_s == 90


def test_a_coarse_clock_is_spread_over_its_rows(drive):
    assert drive("time,rpm\n0,60\n0,180\n1,60\n1,180\n2,0\n").revolutions == 4


def test_a_night_with_the_logger_off_counts_nothing(drive):
    content = steady([*range(100), *range(30_000, 30_101)])
    assert drive(content).revolutions == 2000
    assert noted(drive(content), "a gap of 29901 s; counted as 0")
    assert drive(content, max_gap_s=40_000).revolutions == 301_000


def test_a_short_pause_and_a_slow_log_are_held(drive):
    paused = drive(steady([*range(100), *range(130, 201)]))
    assert (paused.revolutions, noted(paused, "gap of 31 s")) == (2000, True)
    assert drive(steady(range(0, 36_001, 300))).revolutions == 360_000


@pytest.mark.parametrize("times", [(0, 1, 3, 2, 4), (40, 30, 20, 10, 0)])
def test_rows_out_of_order_are_sorted(drive, times):
    read = drive(steady(times))
    assert (read.revolutions, noted(read, "sorted")) == (10 * max(times), True)


def test_a_value_that_means_not_available_is_skipped(drive):
    read = drive("time,rpm\n0,600\n1,16383.75\n2,600\n")
    assert (read.revolutions, noted(read, "sensor fault in 'rpm' on line 3")) == (20, True)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("time,load\n0,1\n1,1\n", {}, "found no engine speed; name it with --rpm-column"),
        ("rpm,load\n600,1\n600,1\n", {}, "no column for the time; name it with --time-column"),
        ("time,rpm,Engine RPM\n0,1,2\n1,1,2\n", {}, "could each be the engine speed"),
        ("time,rpm\n0,600\n", {}, "two different times"),
        ("time,rpm\n0,600\n1,-5\n", {}, "line 3, column 'rpm': '-5' is outside 0 to 30000 rpm"),
        ("time,rpm,speed (ft/s)\n0,600,1\n1,600,1\n", {}, "'ft/s', .* give --speed-unit"),
        ("time,rpm,ambient\n0,600,85\n1,600,86\n", {}, "line 2, .* give --temperature-unit"),
        (steady([0, 5, 10, 15, 20, 10, 15]), {}, "line 7, column 'time': '10' is 10 s before"),
        (steady(range(0, 10_000, 100)), {}, "unlike seconds; give --time-unit"),
        (steady(["00:00", "01:30"]), {}, "may be mm:ss or hh:mm"),
        ("time,rpm\n0,1.2\n1,2.5\n", {}, "2.5 is the top speed .* in thousands.*1000 rpm"),
        (steady([0, 1e8]), {}, "the limit is 366"),
        (steady([0, 1]), {"speed_unit": "furlongs"}, "--speed-unit is one of km/h, mph"),
        (steady([0, 1]), {"speed_column": "v"}, "has no 'v' for --speed-column"),
        (steady([0, 1]), {"ambient_c": float("nan")}, "--ambient is from -90 to 70"),
        (steady([0, 1]), {"max_gap_s": 0}, "--max-gap is a positive"),
    ],
)
def test_refusals(drive, content, options, message):
    with pytest.raises(InputError, match=message):
        drive(content, **options)


@pytest.mark.parametrize(
    ("time_s", "rpm"), [([0, 1], [1]), ([1, 2], [1, 1]), ([0, 1], [np.nan, 1]), ([0, 1], [-1, 1])]
)
def test_a_drive_made_by_hand_is_checked(time_s, rpm):
    with pytest.raises(InputError):
        Drive(time_s, rpm, None, [20, 20])


# Computed apart from this project, holding each sample until the next.
@pytest.mark.parametrize(
    ("name", "duration_s", "revolutions", "weighted", "distance_km"),
    [
        ("kit_2018-02-28_Seat_Leon_RT_S_Normal.csv", 3401, 83_684, 91_704, 55.96),
        ("kit_2017-08-07_Seat_Leon_KA_RT_Frei.csv", 3914, 117_685, 120_576, 103.74),
        ("kit_2017-07-10_Seat_Leon_KA_KA_Stau.csv", 1243, 19_401, 19_401, 4.97),
        ("torque_2014-09-27.txt", 2831, 83_189, 83_189, None),
        ("tunerstudio_mx5_2016-08-03.msl", 162, 9657, 9657, None),
        ("carscanner_ru_2021-11-19.csv", 1508, 39_160, 39_160, 0),
        ("pyobd_sandero_2019-05-22.csv", 2250, 79_572, 79_572, 36.10),
    ],
)
def test_real_logs(real_data, name, duration_s, revolutions, weighted, distance_km):
    read = read_drive(real_data / "drives" / name, speed_unit="mph" if "pyobd" in name else None)
    air = read.ambient_c[:-1]
    k = np.select([air <= -30, air <= -20, air < -10, air <= 25], [0.7, 0.8, 0.9, 1], 0.9)
    assert (round(read.duration_s), round(read.revolutions)) == (duration_s, revolutions)
    assert round(np.diff(read.time_s) @ (read.rpm[:-1] / k) / 60) == weighted
    assert (read.distance_km and round(read.distance_km, 2)) == distance_km


def test_a_real_log_whose_only_clock_is_the_run_time(real_data):
    assert read_drive(real_data / "drives" / "carobd_drive7.csv").duration_s == 271
