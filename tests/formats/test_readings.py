import dataclasses
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest

from revmeter.formats.errors import InputError
from revmeter.formats.frames import NUMBERS, Frame
from revmeter.formats.profile import Band, Profile
from revmeter.formats.readings import ReadingsLog

ROOT = Path(__file__).parents[2]


def frame(revolutions, device="AA", **changes):
    """A device that has run at 1000 rpm, half of the time at K = 0.8 and half at K = 1."""
    edges = 4 * revolutions
    values = dict.fromkeys(NUMBERS.values(), 0) | {"edges": edges, "run_ms": 60 * revolutions}
    whole = Frame(
        device_id=device,
        profile_digest=Profile().digest,
        pulses_per_rev=2.0,
        weighted_edges=edges * 1.125,
        band_edges=(0, edges // 2, 0, edges // 2, 0),
        temperature_c=None,
        **values,
    )
    return replace(whole, **changes)


def day(number):
    return datetime(2024, 1, number, tzinfo=UTC)


@pytest.fixture
def log(tmp_path):
    with ReadingsLog(tmp_path / "new folder" / "log.db") as opened:
        yield opened


def test_a_reading_comes_back_whole(tmp_path):
    stored = frame(2**45, saturated=True, weighted_edges=2**30 + 2**-16)
    moscow = datetime(2024, 1, 2, 3, tzinfo=timezone(timedelta(hours=3)))
    name = "Урал'); DROP TABLE readings; --"
    with ReadingsLog(tmp_path / "log.db") as log:
        log.add(stored, vehicle=name, taken_at=moscow, odometer_km=12.5, source="COM3")
        log.add(frame(1, "BB"), vehicle="other")
    with ReadingsLog(tmp_path / "log.db", create=False) as log:
        (reading,) = log.readings(name)
        assert len(log.readings()) == 2
    assert (reading.frame, reading.taken_at, reading.bands) == (stored, day(2), Profile().bands)
    assert (reading.odometer_km, reading.source, reading.simulated) == (12.5, "COM3", False)


def test_lifetime_readings_are_the_usage_in_order_of_date(log):
    for number, revolutions, km in ((3, 120_000, 90), (1, 60_000, 40), (2, 90_000, None)):
        assert not log.add(frame(revolutions), vehicle="A", taken_at=day(number), odometer_km=km)
    usage = log.usage()["A"]
    assert usage.revolutions.tolist() == [60_000, 90_000, 120_000]
    assert usage.weighted_revolutions.tolist() == [67_500, 101_250, 135_000]
    assert usage.band_revolutions[-1].tolist() == [0, 60_000, 0, 60_000, 0]
    assert usage.engine_hours.tolist() == [1, 1.5, 2]
    np.testing.assert_array_equal(usage.distance_km, [40, np.nan, 90])
    assert usage.taken_at[0] == np.datetime64("2024-01-01")


def test_replays_on_new_devices_add_up(log):
    for revolutions, km in ((500, 2), (300, 1)):
        options = {"distance_km": km, "simulated": True, "new_device": True}
        assert not log.add(frame(revolutions), vehicle="A", **options)
    usage = log.usage()["A"]
    assert (usage.revolutions.tolist(), usage.distance_km.tolist()) == ([500, 800], [2, 3])
    assert usage.simulated


@pytest.mark.parametrize(
    ("second", "warning", "revolutions"),
    [
        (frame(400), "rollback: device AA's edges fell from 4000 to 1600", 1000),
        (frame(400, "BB"), "swapped device: 'A' had AA on 2024-01-01 and now has BB", 1400),
        (frame(1200, profile_digest="0", pulses_per_rev=4.0), "changed profile", 1100),
        (frame(1200, divided=True), "the divider switch has been moved", 1400),
    ],
)
def test_irregular_readings_are_stored_and_reported(log, second, warning, revolutions):
    log.add(frame(1000), vehicle="A", taken_at=day(1))
    (reported,) = log.add(second, vehicle="A", taken_at=day(2))
    assert warning in reported
    usage = log.usage()["A"]
    assert usage.revolutions.tolist() == [1000, revolutions]
    assert warning in usage.notes[0]


def test_a_moved_device_brings_no_usage_with_it(log):
    log.add(frame(1000), vehicle="A", taken_at=day(1))
    assert "was in 'A'" in log.add(frame(1100), vehicle="B", taken_at=day(2))[0]
    log.add(frame(1500), vehicle="B", taken_at=day(3))
    assert log.usage()["B"].revolutions.tolist() == [0, 400]


@pytest.mark.parametrize(("first_end_c", "addable"), [(-30, True), (-25, False)])
def test_band_totals_add_up_while_the_bands_keep_their_ends(log, first_end_c, addable):
    profile = Profile().changed(bands=(Band(k=0.5, up_to_c=first_end_c), *Profile().bands[1:]))
    log.add(frame(100), vehicle="A")
    log.add(frame(200, profile_digest=profile.digest), vehicle="A", profile=profile)
    usage = log.usage()["A"]
    assert (usage.band_revolutions is not None) == addable
    assert usage.bands == (profile.bands if addable else None)


@pytest.mark.parametrize("bad", [{"vehicle": " "}, {"odometer_km": -1}, {"distance_km": np.nan}])
def test_bad_values_store_nothing(log, bad):
    with pytest.raises(InputError):
        log.add(frame(1), **{"vehicle": "A"} | bad)
    assert log.readings() == []


def run_sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


def test_other_files_are_refused_and_left_alone(tmp_path):
    (tmp_path / "wear.csv").write_text("a,b\n1,2\n")
    run_sql(tmp_path / "other.db", "CREATE TABLE readings (x)")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in before:
        with pytest.raises(InputError, match="is not a revmeter readings log"):
            ReadingsLog(path)
    with pytest.raises(InputError, match="no such file"):
        ReadingsLog(tmp_path / "absent.db", create=False)
    with pytest.raises(InputError, match="cannot be used"):
        ReadingsLog(tmp_path / "wear.csv" / "log.db")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.fixture
def sample(tmp_path):
    return Path(shutil.copy(ROOT / "tests" / "samples" / "readings-v1.db", tmp_path))


def test_version_1_opens(sample):
    with ReadingsLog(sample, create=False) as log:
        usage = log.usage()
    assert usage["truck 1"].revolutions.tolist() == [60_000, 120_000]
    assert [band.k for band in usage["truck 1"].bands] == [0.7, 0.8, 0.9, 1, 0.9]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [("PRAGMA user_version = 4", "upgrade"), ("UPDATE readings SET frame = '{'", "damaged")],
)
def test_a_newer_or_damaged_log_is_refused(sample, statement, cause):
    run_sql(sample, statement)
    with pytest.raises(InputError, match=cause), ReadingsLog(sample) as log:
        log.readings()


WRITER = """
import itertools, sys
from revmeter.formats.readings import ReadingsLog
from tests.formats.test_readings import frame
with ReadingsLog(sys.argv[1]) as log:
    for count in itertools.count(1):
        log.add(frame(count, sys.argv[2]), vehicle=sys.argv[2])
        print(count, flush=True)
"""


@pytest.mark.slow
def test_two_writers_killed_outright_lose_no_reading_they_reported(tmp_path):
    command = [sys.executable, "-c", WRITER, tmp_path / "log.db"]
    writers = {
        name: subprocess.Popen([*command, name], cwd=ROOT, stdout=subprocess.PIPE) for name in "AB"
    }
    reported = {}
    for name, writer in writers.items():
        lines = [writer.stdout.readline() for _ in range(5)]
        writer.kill()
        with writer:
            reported[name] = int([*lines, *writer.stdout][-1])
    with ReadingsLog(tmp_path / "log.db", create=False) as log:
        for name, count in reported.items():
            stored = [reading.frame.revolutions for reading in log.readings(name)]
            assert stored[:count] == list(range(1, count + 1))


@pytest.mark.parametrize("km", [0, 10])
def test_an_odometer_that_has_gone_back_is_warned_of(tmp_path, km):
    with ReadingsLog(tmp_path / "log.db") as log:
        log.add(frame(100), vehicle="A", taken_at=day(1), odometer_km=5000)
        (warning,) = log.add(frame(200), vehicle="A", taken_at=day(2), odometer_km=km)
    assert "less than the 5000 km" in warning


@pytest.mark.parametrize(
    ("revolutions", "km", "running_h", "powered_h", "warning"),
    [
        (65_000, 100, 1.2, 1.5, None),
        (0, 1, 0, 0.1, None),
        (20_000, 0, 0.5, 2, None),
        (0, 100, 0, 0, "100 km but only 0 revolutions"),
        (30_000, 100, 0.5, 1.5, "100 km but only 30000"),
        (0, 0, 0, 0.2, "0.2 h powered but only 0.0 h"),
        (600_000, 0, 10, 100, "100.0 h powered but only 10.0 h"),
    ],
)
def test_km_or_powered_time_without_revolutions_is_warned_of(
    tmp_path, revolutions, km, running_h, powered_h, warning
):
    before = dataclasses.replace(frame(1000), powered_s=50)
    after = dataclasses.replace(
        frame(1000 + 4 * revolutions),
        edges=before.edges + 4 * revolutions,
        run_ms=before.run_ms + round(3.6e6 * running_h),
        powered_s=50 + round(3600 * powered_h),
    )
    with ReadingsLog(tmp_path / "a.db") as log:
        log.add(before, vehicle="van", odometer_km=5000)
        said = log.add(after, vehicle="van", odometer_km=5000 + km)
    assert [warning in note for note in said] == ([True] if warning else [])


def test_a_new_set_up_is_noted_and_the_totals_go_on(tmp_path):
    tach = {"input": "tach", "input_pulses_per_rev": 2, "holdoff_ms": 0, "spark_edge": "rising"}
    with ReadingsLog(tmp_path / "a.db") as log:
        log.add(frame(1000, **tach), vehicle="van")
        (note,) = log.add(frame(1200, **tach | {"input": "can", "set_up": True}), vehicle="van")
        assert log.usage()["van"].revolutions[-1] == frame(1200).revolutions
    assert note.startswith("changed set-up: tach, 2 pulses per revolution on ")
