import os
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import pytest

from revmeter.formats.frames import NUMBERS, framed
from revmeter.formats.profile import Profile
from revmeter.formats.readings import ReadingsLog
from revmeter.rig.drives import simulate_drive
from revmeter.rig.importing import import_logs
from tests.rig.drives.test_j1939 import ENGINE, SPEED, write_log

HEADER = "timestamp,rpm,speed (km/h),ambient (C),coolant (C),odometer (km)"


def trip(start="2026-02-03T08:00", seed=1, seconds=600, odometer_km=7000, coolant_c=-15):
    drive = simulate_drive("delivery", "cold", duration_s=seconds, seed=seed)
    stamps = np.datetime64(start, "s") + drive.time_s.astype("timedelta64[s]")
    km = odometer_km + np.append(0, np.cumsum(drive.speed_kmh[:-1])) / 3600
    coolant = np.minimum(coolant_c + drive.time_s // 4, 90)
    columns = stamps, drive.rpm, drive.speed_kmh, drive.ambient_c, coolant, km.round(3)
    return drive, [",".join(map(str, row)) for row in zip(*columns, strict=True)]


def save(path, lines, header=HEADER):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([header, *lines]) + "\n")
    return path


def counts(totals):
    return {key: total for key, total in totals.items() if not key.endswith("date")}


@pytest.fixture
def imported(revmeter):
    def run(*words):
        finished = revmeter("import", *words, "--log", "log.db", "--json")
        assert finished.code == 0, finished
        return finished.json

    return run


def test_totals_are_those_of_the_drive(imported, tmp_path):
    drive, lines = trip()
    save(tmp_path / "logs/van 7/a.csv", lines)
    totals = counts(imported("logs")["vehicles"]["van 7"])
    turns = drive.rpm[:-1] / 60
    weights = np.where(drive.ambient_c[:-1] <= -20, 1 / 0.8, 1 / 0.9)
    assert totals == pytest.approx(
        {
            "revolutions": turns.sum(),
            "weighted_revolutions": turns @ weights,
            "distance_km": drive.distance_km,
            "engine_hours": 600 / 3600,
            "idle_hours": (drive.speed_kmh[:-1] < 1).sum() / 3600,
            "cold_starts": 1,
            "cold_revolutions": turns[:260].sum(),
            "odometer_share": 1,
        },
        rel=3e-4,
    )
    with ReadingsLog(tmp_path / "log.db") as log:
        assert log.usage()["van 7"].taken_at[0] == np.datetime64("2026-02-03T08:10")


@pytest.mark.slow
@pytest.mark.parametrize("order", ["abcd", "dcba", "bdac"])
def test_copies_and_overlaps_count_once_in_any_order(imported, tmp_path, order):
    _, lines = trip()
    whole = imported(save(tmp_path / "whole/a.csv", lines))["vehicles"]["whole"]
    parts = {"a": lines[:101], "b": lines[50:400], "c": lines[333:], "d": lines[333:]}
    for name in order + order[0]:
        result = imported(save(tmp_path / f"V/{name}.csv", parts[name]))
    assert counts(result["vehicles"]["V"]) == pytest.approx(counts(whole), rel=2e-4)
    assert (result["imported"], result["already_imported"], result["skipped"]) == (0, 1, [])


def test_undated_logs_all_count_but_not_again_when_they_grow(imported, tmp_path):
    drives = [simulate_drive("town", "hot", duration_s=500, seed=seed) for seed in (1, 2)]
    lines = [[f"{t},{rpm}" for t, rpm in enumerate(drive.rpm)] for drive in drives]
    save(tmp_path / "V/a.csv", lines[0][:300], "t,rpm")
    save(tmp_path / "V/b.csv", lines[1], "t,rpm")
    assert any("has no date" in note for note in imported("V")["notes"])
    save(tmp_path / "V/a.csv", lines[0], "t,rpm")
    expected = sum(drive.revolutions for drive in drives)
    assert imported("V")["vehicles"]["V"]["revolutions"] == pytest.approx(expected, abs=1)


def test_another_engine_at_the_same_time_is_not_taken_for_an_overlap(imported, tmp_path):
    save(tmp_path / "V/a.csv", trip()[1])
    save(tmp_path / "V/b.csv", [f"{line[:19]},3000" for line in trip()[1]], "timestamp,rpm")
    (skipped,) = imported("V")["skipped"]
    assert "shares its time with a.csv" in skipped["reason"]


def test_the_vehicle_is_from_a_column_the_flag_or_the_folder(imported, tmp_path):
    _, lines = trip(seconds=30)
    save(
        tmp_path / "all/x.csv", [f"{v},{line}" for line in lines for v in "PQ"], f"bus id,{HEADER}"
    )
    for name in ("17/2026-02/a", "2024/backup/a", "R/2026/02/a", "0A1B2C3D/00000004/a"):
        save(tmp_path / f"all/{name}.csv", lines)
    assert set(imported("all/x.csv", "--vehicle", "Q")["vehicles"]) == {"Q"}
    assert set(imported("all")["vehicles"]) == {"P", "Q", "17", "2024", "R", "0A1B2C3D"}
    later = save(tmp_path / "b.csv", trip("2026-02-04", seconds=30)[1])
    assert imported(later, "--vehicle", "r")["vehicles"]["R"]["last_date"] == "2026-02-04"


@pytest.mark.parametrize(
    ("name", "above", "stamp", "ended"),
    [
        ("a", "# StartTime = 02/03/2026 01:00:00.5 PM\n", "{}", "2026-02-03T13:00:09.5"),
        ("a", '"Capture Date: Tue Feb 03 13:00:00 CET 2026"\n', "{}", "2026-02-03T13:00:09"),
        ("trip_20260203_130000", "", "{}", "2026-02-03T13:00:09"),
        ("2026-02-03 town", "", "13:00:0{}", "2026-02-03T13:00:09"),
        ("2026-02-03", "", "02/03/2026 13:00:0{}", "2026-02-03T13:00:09"),
        ("a", "", "177012360{}000", "2026-02-03T13:00:09"),
    ],
)
def test_dates(tmp_path, name, above, stamp, ended):
    lines = [f"{stamp.format(t)},900" for t in range(10)]
    import_logs([save(tmp_path / f"V/{name}.csv", lines, f"{above}time,rpm")], tmp_path / "log.db")
    with ReadingsLog(tmp_path / "log.db") as log:
        assert log.usage()["V"].taken_at[0] == np.datetime64(ended)


def test_a_date_that_may_be_either_way_round_is_asked_about(revmeter, imported, tmp_path):
    save(tmp_path / "V/a.csv", [f"02/03/2026 13:00:0{t},900" for t in range(10)], "time,rpm")
    assert "--day-first or --month-first" in revmeter("import", "V", "--log", "log.db").refusal()
    assert imported("V", "--day-first")["vehicles"]["V"]["last_date"] == "2026-03-02"
    again = imported("V", "--month-first", "--replace")["vehicles"]["V"]
    assert (again["last_date"], again["revolutions"]) == ("2026-02-03", 135)


def test_a_bad_file_is_named_and_the_gap_shows_in_the_odometer(imported, tmp_path):
    km = trip()[0].distance_km
    for day, coolant_c in ((1, -15), (2, -15), (3, 80)):
        lines = trip(f"2026-02-0{day}", odometer_km=7000 + day * km, coolant_c=coolant_c)[1]
        save(tmp_path / f"V/{day}.csv", lines)
    (tmp_path / "V/2.csv").write_bytes(bytes(range(256)))
    result = imported("V")
    assert [skipped["file"] for skipped in result["skipped"]] == [os.path.join("V", "2.csv")]  # noqa: PTH118
    assert result["vehicles"]["V"]["odometer_share"] == pytest.approx(2 / 3, abs=1e-3)
    assert result["vehicles"]["V"]["cold_starts"] == 1


def test_a_trucks_bus_gives_its_coolant_and_odometer(imported, tmp_path):
    # 10 °C is 0x32 above -40, and 50 000 km is 0x989680 times 5 m.
    frames = ENGINE, SPEED, (0x18FEEE00, "32" + "FF" * 7), (0x18FEC100, "80969800FFFFFFFF")
    totals = imported(write_log(tmp_path / "bus.log", frames), "--vehicle", "T")["vehicles"]["T"]
    assert (totals["cold_starts"], totals["cold_revolutions"]) == (1, 200)
    with ReadingsLog(tmp_path / "log.db") as log:
        assert log.readings()[0].odometer_km == 50_000


def frame_line(revolutions, mark=0):
    edges = 4 * revolutions
    fields = dict.fromkeys(NUMBERS, 0) | {"edges": edges, "seq": edges, "mark_edges": 4 * mark}
    fields |= {"id": "AB", "profile": Profile().digest, "ppr": 2, "weighted": edges, "fraction": 0}
    words = " ".join(f"{key}={value}" for key, value in fields.items())
    return framed(f"RM1 {words} bands=0,0,0,{edges},0".encode()).decode().strip()


def test_a_stream_of_frames_with_noise(imported, tmp_path):
    lines = [
        f"2026-02-03T{8 + n // 60:02}:{n % 60:02}:00Z {frame_line(900 * n)}" for n in range(150)
    ]
    lines[7] = lines[7].replace("edges=2", "edges=9")
    save(tmp_path / "V/late.txt", lines[100:], "\x01\x02 boot")
    save(tmp_path / "V/whole.txt", lines, "")
    result = imported("V")
    assert result["vehicles"]["V"]["revolutions"] == 900 * 149
    assert [note.partition(": ")[2] for note in result["notes"]] == [
        "frames dropped for a bad CRC: 1"
    ]
    with ReadingsLog(tmp_path / "log.db") as log:
        assert len(log.readings()) == 5


def test_undated_frames_out_of_order_are_no_rollback(imported, tmp_path):
    for revolutions in (1000, 400, 1200, 700):
        result = imported(save(tmp_path / f"V/{revolutions}.txt", [frame_line(revolutions)], ""))
    assert result["vehicles"]["V"]["revolutions"] == 1200


def test_drive_logs_of_a_time_that_the_device_counted_add_nothing(imported, tmp_path):
    save(tmp_path / "V/a.csv", trip()[1])
    save(tmp_path / "V/b.txt", [f"2026-02-0{d} 12:00 {frame_line(9000 * d)}" for d in (2, 4)], "")
    assert imported("V")["vehicles"]["V"]["revolutions"] == 36_000


def test_display_readings_with_a_slip(imported, tmp_path):
    shown = [100, 520, 9400, 1390, 1800, 2210]
    lines = [f"0{n + 1}.03.2026;Bus 1;{km};{80_000 + 300 * n}" for n, km in enumerate(shown)]
    first = imported(save(tmp_path / "fuel.csv", lines[:5], "Date;Vehicle;Display;Odometer"))
    assert "Set aside: line 4" in first["notes"][0]
    totals = imported(save(tmp_path / "fuel.csv", lines, "Date;Vehicle;Display;Odometer"))
    bus = totals["vehicles"]["Bus 1"]
    assert (bus["weighted_revolutions"], bus["revolutions"]) == (2210 * 2500, None)
    assert bus["distance_km"] == 1500


def test_a_version_1_log_is_migrated_and_keeps_its_readings(imported, samples, tmp_path):
    shutil.copy(samples / "readings-v1.db", tmp_path / "log.db")
    with ReadingsLog(tmp_path / "log.db") as log:
        before = log.readings()
    assert set(imported(save(tmp_path / "V/a.csv", trip()[1]))["vehicles"]) >= {"truck 1", "V"}
    with ReadingsLog(tmp_path / "log.db") as log:
        assert [reading for reading in log.readings() if reading.vehicle != "V"] == before


def test_version_2_opens(samples, tmp_path):
    with ReadingsLog(shutil.copy(samples / "readings-v2.db", tmp_path), create=False) as log:
        usage = log.usage()["van"]
    assert (usage.revolutions.tolist(), usage.cold_starts.tolist()) == ([1200], [1])


def count(path):
    try:
        with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as database:
            return database.execute("SELECT count(*) FROM files").fetchone()[0]
    except sqlite3.Error:
        return 0


@pytest.mark.slow
def test_an_import_on_two_processes_that_is_killed_loses_nothing(imported, tmp_path):
    for n in range(80):
        lines = [f"{1_770_000_000 + 50 * n + t},{600 + n % 4}" for t in range(101)]
        save(tmp_path / f"logs/V{n % 4}/{n}.csv", lines, "time,rpm")
    words = "-m revmeter.cli import logs --log log.db --jobs 2"
    with subprocess.Popen([sys.executable, *words.split()], stderr=subprocess.DEVNULL) as process:
        while count(tmp_path / "log.db") < 40 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    result = imported("logs")
    assert result["already_imported"] >= 40
    for n in range(4):
        expected = 20 * 100 * (600 + n) / 60
        assert result["vehicles"][f"V{n}"]["revolutions"] == pytest.approx(expected, abs=3)
