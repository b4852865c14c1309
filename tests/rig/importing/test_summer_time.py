"""The hour that is repeated when the clocks go back counts twice, and no other."""

from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from revmeter.formats.readings import ReadingsLog
from revmeter.rig.drives import read_drive
from revmeter.rig.importing import import_logs
from tests.rig.importing import logs
from tests.rig.importing.logs import about, imported, revolutions, save, speeds, turns

pytestmark = pytest.mark.usefixtures("in_empty_folder")
# Four hours, with the change after the second.
RPM = speeds(1441)
CHANGES = {
    "Europe/Berlin": "2025-10-26T01:00Z",
    "America/Chicago": "2024-11-03T07:00Z",
    "America/Santiago": "2022-04-03T03:00Z",
}


def night(rpm=RPM, zone="Europe/Berlin"):
    began = datetime.fromisoformat(CHANGES[zone]) - timedelta(hours=2)
    stamps = (began + timedelta(seconds=10 * row) for row in range(len(rpm)))
    return [
        f"{stamp.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M:%S},{each}"
        for stamp, each in zip(stamps, rpm, strict=True)
    ]


def split(lines, minutes, overlap=0):
    cuts = [0, *(6 * minute for minute in minutes), 1440]
    return [
        save(f"van/{number}.csv", lines[max(first - overlap, 0) : last + 1])
        for number, (first, last) in enumerate(pairwise(cuts))
    ]


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("overlap", [0, 40])
@pytest.mark.parametrize(
    "minutes", [range(30, 240, 30), (60, 120, 180), (100,), (140,), (200,), (75, 110, 125, 170)]
)
def test_files_cut_anywhere_in_either_order(minutes, overlap, order):
    files = split(night(), minutes, overlap)[::order]
    van = imported(*files).vehicles["van"]
    assert (van.revolutions, van.engine_hours) == pytest.approx((turns(RPM), 4), rel=1e-5)
    assert revolutions("van", replace=True) == pytest.approx({"van": turns(RPM)}, rel=1e-5)


@pytest.mark.parametrize("zone", CHANGES)
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("rpm", [RPM, np.full(1441, 1500)], ids=["town", "steady"])
def test_where_no_file_shows_the_change(zone, order, rpm):
    lines = night(rpm, zone)
    files = save("van/a.csv", lines[:720]), save("van/b.csv", lines[720:])
    assert revolutions(*files[::order]) == about(van=turns(rpm[:720]) + turns(rpm[720:]))


@pytest.mark.parametrize("minute", [100, 140, 200])
def test_a_steady_engine(minute):
    assert revolutions(*split(night([1500] * 1441), [minute])) == about(van=1500 * 240)


@pytest.mark.parametrize("zone", CHANGES)
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("stop", [0, 100])
def test_rows_in_either_order_with_a_stop_across_the_change(zone, order, stop):
    lines = night(zone=zone)
    path = save("van/a.csv", [*lines[: 720 - stop], *lines[720 + stop :]][::order])
    expected = (RPM[: 720 - stop].sum() + RPM[720 + stop : -1].sum()) / 6
    assert read_drive(path).revolutions == pytest.approx(expected)
    assert revolutions(path) == about(van=expected)
    with ReadingsLog("log.db") as log:
        assert f"{log.readings()[-1].taken_at:%Y-%m-%d %H:%M:%S}" == lines[-1][:19]


def test_copies_within_that_hour_count_once():
    lines = night()
    imported(save("van/a.csv", lines))
    for first, end in (400, 600), (600, 900), (800, 1000), (900, 1300):
        assert revolutions(save("van/b.csv", lines[first:end])) == about(van=turns(RPM))


def test_a_file_with_the_change_takes_over_from_one_that_is_replaced():
    lines = night()
    imported(save("van/a.csv", lines), save("van/b.csv", lines[500:1000]))
    after = revolutions("van/a.csv", replace=True, vehicle="bus")
    assert after == about(van=turns(RPM[500:1000]), bus=turns(RPM))


def test_on_any_other_night_it_is_another_engine():
    for name, rpm in ("a", RPM[:100]), ("b", RPM[:100] + 900):
        save(f"van/{name}.csv", logs.rows(rpm, "2025-10-15T02:10"))
    assert len(import_logs(["van"], "log.db").skipped) == 1


@pytest.mark.parametrize("rows", [900, 1441])
def test_a_drive_that_version_2_dated_an_hour_late_counts_once(rows):
    imported(save("van/a.csv", logs.rows(RPM[:900], "2025-10-26T01:00")))
    logs.as_version_2()
    assert revolutions(save("van/a.csv", night()[:rows])) == about(van=turns(RPM[:rows]))


def test_the_second_passing_does_not_stand_in_for_the_first():
    lines = night()
    imported(save("van/a.csv", lines), save("van/b.csv", lines[400:700]))
    after = revolutions(save("van/a.csv", lines[720:]), replace=True)
    assert after == about(van=turns(RPM[400:700]) + turns(RPM[720:]))
