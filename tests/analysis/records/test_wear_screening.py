"""Bad rows of a wear table are named and left out, and good ones never are."""

import numpy as np
import pytest

from revmeter.analysis import read_fleet, read_wear
from revmeter.formats.errors import InputError

from .made_records import KINDS, layouts, made


def usage_of(layout):
    return "hours on oil" if "hours on oil" in layout else "hours"


def named(readings):
    return [(cell.line, cell.column) for cell in readings.set_aside]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_clean_fleet_loses_nothing_and_gets_its_true_usages(tmp_path, kind):
    for seed, layout in enumerate(layouts(kind)):
        records = made(seed, **KINDS[kind])
        readings = read_wear(records.write(tmp_path / "t.csv", *layout), usage=usage_of(layout))
        assert readings.set_aside == ()
        assert list(readings.usage) == list(records.age)
        assert len(readings.counts) == pytest.approx(records.paths, rel=0.05)


@pytest.mark.parametrize("layout", layouts("two samples a drain"), ids=", ".join)
@pytest.mark.parametrize("factor", [10, -1])
def test_a_wrong_usage_costs_its_own_reading_and_no_service(tmp_path, layout, factor):
    records, usage = made(per_fill=2), usage_of(layout)
    records.columns[usage][13] *= factor
    readings = read_wear(records.write(tmp_path / "t.csv", *layout), usage=usage)
    assert named(readings) == [(15, usage)]
    assert readings.usage == pytest.approx(np.delete(records.age, 13), abs=100 * (factor < 0))


@pytest.mark.parametrize("row", [30, 34, 39], ids=["first", "between", "last"])
@pytest.mark.parametrize("factor", [10, 0.1])
def test_a_slipped_point_in_a_value_is_set_aside(tmp_path, row, factor):
    records = made(falling=True)
    records.columns["iron"][row] *= factor
    readings = read_wear(records.write(tmp_path / "t.csv", "hours"))
    assert named(readings) == [(row + 2, "iron")]
    assert len(readings.counts) == records.paths


def test_a_fast_engine_and_a_high_sample_are_evidence(tmp_path):
    records = made(**KINDS["one sample a drain"])
    records.columns["iron"][:10] *= 10
    records.columns["iron"][55] *= 3
    readings = read_wear(records.write(tmp_path / "t.csv", "date", "hours on oil"))
    assert list(readings.value) == pytest.approx(records.columns["iron"])


def test_a_tenfold_sample_goes_only_if_nothing_bears_it_out(tmp_path):
    records = made(per_fill=1)
    records.columns["iron"][[24, 44, 69]] = 450  # the last is its engine's latest
    records.columns["copper"] = np.where(np.arange(200) == 44, 60, 2 + np.arange(200) % 3)
    readings = read_wear(records.write(tmp_path / "t.csv", "hours on oil", "copper"), value="iron")
    assert named(readings) == [(26, "iron")]
    assert "line 46, line 71" in " ".join(readings.notes)


def test_columns_of_the_same_usage_check_each_other_and_are_one_basis(tmp_path):
    records = made(per_fill=1)
    records.columns["hours"][:10] = 5000 + np.cumsum([240, 251, 263, 246, 255] * 2)
    records.columns["hours on oil"][:10] = [240, 251, 263, 264, 255, 240, 251, 263, 246, 255]
    path = records.write(tmp_path / "t.csv", "date", "hours", "hours on oil")
    fleet = read_fleet(path)
    assert list(fleet.on) == ["hours on oil", "days"]
    assert [str(cell) for cell in fleet.set_aside] == [
        "line 5, column 'hours on oil': 264 has two digits swapped, it seems: 246 would fit"
    ]
    assert list(read_fleet(path, bases=["hours", "hours on oil"]).on) == ["hours", "hours on oil"]


def test_a_wrong_cell_of_an_unused_column_costs_nothing(tmp_path):
    records = made()
    records.columns["km"][14] *= 10
    path = records.write(tmp_path / "t.csv", "hours", "km")
    assert named(read_wear(path, usage="hours")) == []
    assert named(read_fleet(path)) == [(16, "km")]


def test_a_wrong_year_is_blamed_on_the_date(tmp_path):
    records = made(per_fill=2)
    records.columns["date"][15] -= 366
    readings = read_wear(records.write(tmp_path / "t.csv", "date", "hours", "oil change"))
    assert named(readings) == [(17, "date")]
    assert list(readings.usage) == list(np.delete(records.age, 15))


def test_a_row_added_late_is_no_mistake(tmp_path):
    records = made()
    rows = np.r_[0:3, 4:200, 3]
    readings = read_wear(records.write(tmp_path / "t.csv", "hours", rows=rows))
    assert (readings.set_aside, list(readings.usage)) == ((), list(records.age))


def test_a_new_meter_is_no_service(tmp_path):
    records = made()
    hours = records.columns["hours"]
    hours[26:30] -= hours[26] - 40
    fleet = read_fleet(records.write(tmp_path / "t.csv", "date", "hours", "km"))
    assert fleet.on["hours"].usage == pytest.approx(records.age, abs=100)
    assert (fleet.now["hours"][2], fleet.set_aside) == (pytest.approx(hours[29]), ())
    assert "replaced or rolled over 1 time, on 'E2'" in " ".join(fleet.notes)


def test_too_many_bad_rows_are_refused(tmp_path):
    records = made()
    records.columns["hours"][1::4] *= -1
    with pytest.raises(InputError, match=r"line 3.*50 of 200 rows wrong"):
        read_wear(records.write(tmp_path / "t.csv", "date", "hours"))


def test_the_diesel_trucks(real_data):
    path = real_data / "fleets" / "diesel-truck-oil-lab.csv"
    for flags in ({}, {"usage": "oilhours"}, {"usage": "meterread", "service": "oilchanged"}):
        readings = read_wear(path, value="Fe", **flags)
        assert {cell.line for cell in readings.set_aside} == {11, 12, 99}
        assert len(readings.counts) == pytest.approx(155, abs=3)
    assert list(read_fleet(path, value="Fe").on) == ["oilhours", "days"]
