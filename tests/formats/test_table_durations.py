from datetime import datetime, time, timedelta

import numpy as np
import pytest

from revmeter.formats.errors import InputError
from revmeter.formats.table import read_table
from tests.formats.file_forms import save
from tests.formats.workbook_forms import ods, ods_row


def column(folder, cells, name="x", form=None):
    return read_table(save(folder, [["n", name], *enumerate(cells)], form))


@pytest.mark.parametrize(
    ("cell", "span"),
    [
        ("1:23:45", timedelta(hours=1, minutes=23, seconds=45)),
        ("123:45:06", timedelta(hours=123, minutes=45, seconds=6)),
        ("0:00:01,5", timedelta(seconds=1.5)),
        ("-0:30:00", timedelta(minutes=-30)),
        ("40:39.5", timedelta(minutes=40, seconds=39.5)),
        ("1.02:03:04", timedelta(days=1, hours=2, minutes=3, seconds=4)),
        ("1.02:03:04.5000000", timedelta(days=1, hours=2, minutes=3, seconds=4.5)),
        ("1:02:03:04", timedelta(days=1, hours=2, minutes=3, seconds=4)),
        ("2 days 03:04:05", timedelta(days=2, hours=3, minutes=4, seconds=5)),
        (str(timedelta(hours=25)), timedelta(hours=25)),
        (str(timedelta(hours=-1)), timedelta(hours=-1)),
        ("1h 20m", timedelta(minutes=80)),
        ("1h20", timedelta(minutes=80)),
        ("3d4h5m6s", timedelta(days=3, hours=4, minutes=5, seconds=6)),
        ("2 Hours, 1 minute and 3 secs", timedelta(hours=2, seconds=63)),
        ("PT1H20M", timedelta(minutes=80)),
        ("P0Y0M2DT0.125S", timedelta(days=2, seconds=0.125)),
    ],
)
def test_spellings(tmp_path, cell, span):
    read = column(tmp_path, [cell, "", "n/a", "0"])
    assert read.holds_durations("x")
    np.testing.assert_array_equal(read.durations_s("x"), [span.total_seconds(), np.nan, np.nan, 0])
    assert read.notes == ()


def test_two_parts_are_hours_and_minutes_unless_the_header_says_otherwise(tmp_path):
    read = column(tmp_path, ["0:45", "12:00"])
    assert read.durations_s("x").tolist() == [2700, 43_200]
    assert "'0:45' were read as hours and minutes" in read.notes[0]
    for name, seconds in (("x (mm:ss)", 45), ("x [h:mm]", 2700)):
        read = column(tmp_path, ["0:45"], name)
        assert (read.durations_s("x").tolist(), read.notes) == ([seconds], ())


@pytest.mark.parametrize("bad", ["1:75", "12", "P1M", "PT", "1,234 h", "soon", "2024-01-31 10:00"])
def test_a_bad_cell_is_named(tmp_path, bad):
    with pytest.raises(InputError, match=f"line 4, column 'x': '{bad}' is not a duration"):
        column(tmp_path, ["1:00:00", "1:00:00", bad]).durations_s("x")


@pytest.mark.parametrize(
    ("cells", "held"),
    [
        (["2 h", "45 min"], True),
        (["1:00", "2:00", "1:75"], True),
        (["1200 h", "1300 h"], False),
        (["12 m", "45 m"], False),
        (["0", "0"], False),
        (["", ""], False),
        (["10:00", "11:00", "2024-01-31 12:00"], False),
        (["1:00 PM", "2:00 PM"], False),
    ],
)
def test_what_holds_durations(tmp_path, cells, held):
    assert column(tmp_path, cells).holds_durations("x") is held


def test_a_workbooks_durations_and_times(tmp_path):
    hours = [0, 0.75, 24, 1440.5, 61_234.25, -2]
    read = column(
        tmp_path, [*(timedelta(hours=h) for h in hours), time(1, 2, 3, 500_000)], form="xlsx"
    )
    assert read.holds_durations("x")
    assert read.durations_s("x").tolist() == [*(3600 * h for h in hours), 3723.5]


def test_an_opendocument_workbooks_durations(tmp_path):
    cell = '<table:table-cell office:value-type="time" office:time-value="{}"/>'
    rows = "".join(ods_row(cell.format(span)) for span in ("PT123H45M06S", "PT00H00M01.5S"))
    (tmp_path / "t.ods").write_bytes(ods({"Data": {}}, more=rows))
    assert read_table(tmp_path / "t.ods").durations_s("column 1").tolist() == [445_506, 1.5]


def test_an_early_date_among_dates_stays_a_date(tmp_path):
    read = column(tmp_path, [datetime(1900, 1, 1), datetime(2024, 1, 31)], form="xlsx")
    assert not read.holds_durations("x")
    assert read.dates("x")[0] == np.datetime64("1900-01-01")
