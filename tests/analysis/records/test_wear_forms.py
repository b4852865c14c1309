"""Wear records in the shapes in which they are kept."""

import numpy as np
import pytest

from revmeter.analysis import read_fleet, read_wear
from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vocabulary.usages import first_of, hours_in, kind_of
from tests.analysis.fleets import write_table

from .made_records import made


def saved(folder, *lines, name="t.csv"):
    (folder / name).write_text("\n".join([*lines, ""]), encoding="utf-8")
    return folder / name


def contents(readings):
    return readings.units, list(readings.usage), list(readings.value)


@pytest.mark.parametrize(
    "lines",
    [
        ["km,bus 1,bus 2", "100,7,6", "250,14,13", "400,22,"],
        ["vehicle,100,250,400", "bus 1,7,14,22", "bus 2,6,13,"],
        ["vehicle,100 km,250 km,400 km", "bus 1,7,14,22", "bus 2,6,13,"],
        [
            "Unit,bus 1,bus 1,bus 1,bus 2,bus 2",
            "km on oil,100,250,400,100,250",
            "Iron,7,14,22,6,13",
            "Copper,1,<1,2,1,1",
        ],
        [
            "Oil report,,,,,,",
            "Unit,,bus 1,,,bus 2,",
            "Oil changed,,no,no,yes,no,yes",
            "Sample date,,2025-01-05,2025-02-05,2025-03-05,2025-01-07,2025-02-07",
            "km on oil,km,100,250,400,100,250",
            "Fe,ppm,7,14,22,6,13",
        ],
    ],
    ids=["units across", "usages across", "usages with units", "samples across", "merged cells"],
)
def test_tables_without_a_row_for_each_reading(tmp_path, lines):
    expected = ("bus 1", "bus 2"), [100, 250, 400, 100, 250], [7, 14, 22, 6, 13]
    assert contents(read_wear(saved(tmp_path, *lines))) == expected


def test_a_cell_of_a_wide_table_is_named_where_it_stands(tmp_path):
    with pytest.raises(InputError, match="line 3, column 'bus 2': '1O'"):
        read_wear(saved(tmp_path, "km,bus 1,bus 2", "1,7,6", "2,9,1O", "3,11,12", "4,13,14"))


@pytest.mark.parametrize(
    "lines",
    [
        ["hours,wear", "100,7", "200,14"],
        ["hours,Fe ppm,Cu ppm", "100,7,1", "200,14,2"],
        ["hours,Cu,Fe,oil change,notes", "100,1,7,no,", "200,2,14,no,new lab"],
    ],
)
def test_a_file_on_one_engine_is_named_for_it(tmp_path, lines):
    readings = read_wear(saved(tmp_path, *lines, name="tractor.csv"))
    assert contents(readings) == (("tractor",), [100, 200], [7, 14])


@pytest.mark.parametrize("names", [("1", "2"), ("red", "blue")])
def test_a_column_that_might_name_engines_is_never_pooled(tmp_path, names):
    rows = [f"{name},{100 * n},{7 * n}" for name in names for n in (1, 2)]
    with pytest.raises(InputError, match="no column for the vehicle"):
        read_wear(saved(tmp_path, "Wagen,hours,Fe", *rows))


def test_a_list_of_failures_is_not_one_engines_wear(tmp_path):
    with pytest.raises(InputError, match="no column for the vehicle"):
        read_wear(saved(tmp_path, "hours,failed", "100,0", "200,1", "300,0"))


def test_lettered_units_beside_a_column_of_remarks(tmp_path):
    readings = read_wear(saved(tmp_path, "km,A,B,comment", "100,7,6,", "250,14,13,new gauge"))
    assert contents(readings) == (("A", "B"), [100, 250, 100, 250], [7, 14, 6, 13])


def test_laboratory_reports_of_one_name_in_a_folder_for_each_vehicle_stay_apart(tmp_path):
    for vehicle in ("van", "bus"):
        (tmp_path / vehicle).mkdir()
        saved(tmp_path / vehicle, "Sample,first,second", "Hours on oil,100,250", "Iron,7,14")
    assert read_wear([tmp_path / "van/t.csv", tmp_path / "bus/t.csv"]).units == ("van", "bus")


def test_a_file_for_each_vehicle(tmp_path):
    van = saved(tmp_path, "Odometer,Wear", "100,1.5", "200,2.5", name="van.csv")
    bus = saved(tmp_path, "wear;odometer", "1,25;150", "2;-250", "3,5;350", name="bus.csv")
    readings = read_wear([van, bus])
    assert contents(readings) == (("van", "bus"), [100, 200, 150, 350], [1.5, 2.5, 1.25, 3.5])
    assert str(readings.set_aside[0]) == f"{bus}, line 3, column 'odometer': -250 is negative"
    with pytest.raises(InputError, match="named twice"):
        read_wear([van, van])


def test_results_beyond_the_range_of_measurement(tmp_path):
    rows = [f"A,{100 * n},{lead}" for n, lead in enumerate(["ND", "< 2", "3", "5", ">6"], 1)]
    readings = read_wear(saved(tmp_path, "unitid,enginehours,Pb", *rows))
    assert list(readings.value) == [1, 1, 3, 5, 6]
    assert "Below detection: 2 readings, the first at line 2" in readings.notes[0]
    assert "Above the measuring range: 1 reading" in readings.notes[1]


@pytest.mark.parametrize("layout", [("date", "hours"), ("hours", "oil change")], ids=", ".join)
@pytest.mark.parametrize("per_fill", [1, 2])
def test_a_usage_that_starts_again_need_not_say_so(tmp_path, layout, per_fill):
    records = made(per_fill=per_fill)
    records.columns["hours"] = records.columns["hours on oil"]
    readings = read_wear(records.write(tmp_path / "t.csv", *layout))
    assert list(readings.usage) == list(records.age)
    assert len(readings.counts) == pytest.approx(records.paths, rel=0.05)


def test_a_trip_since_the_last_row_is_added_up(tmp_path):
    records = made()
    records.columns["trip"] = np.diff(records.age.reshape(20, 10), prepend=0).ravel()
    assert list(read_wear(records.write(tmp_path / "t.csv", "trip")).usage) == list(records.age)


@pytest.mark.parametrize("from_first", [False, True])
@pytest.mark.parametrize("per_fill", [1, 5])
def test_oil_of_unknown_age_is_left_out(tmp_path, from_first, per_fill):
    records = made(per_fill=per_fill)
    records.columns["hours"] += 20_000
    place = np.arange(200) % 10
    path = records.write(tmp_path / "t.csv", "hours", "oil change", rows=place >= per_fill // 2)
    readings = read_wear(path, from_first=from_first)
    assert list(readings.usage) == list(records.age[place >= per_fill])
    assert "usage since the service before them is unknown" in readings.notes[-1]


def test_each_unmarked_service_is_placed_by_its_own_readings(tmp_path):
    rng = np.random.default_rng(0)
    hours = np.tile(250.0 * np.arange(1, 15), 30)
    service = np.repeat(rng.uniform(1500, 2250, 30), 14)
    age = np.where(hours > service, hours - service, hours)
    iron = 5 + 0.02 * age * np.repeat(rng.lognormal(0, 0.2, 30), 14) + rng.normal(0, 0.4, 420)
    engine = np.repeat(np.arange(30), 14)
    readings = read_wear(write_table(tmp_path / "t.csv", engine=engine, hours=hours, iron=iron))
    assert len(readings.counts) == 60
    # One lag for the whole fleet would be off by 250 / √12 = 72.
    assert (readings.usage - age)[hours > service].std() < 25


def test_an_unmarked_service_of_the_most_worn_engine_is_found(tmp_path):
    hours = np.tile(250.0 * np.arange(1, 15), 30)
    service = np.repeat([2900, *[1400] * 29], 14)
    rate = np.repeat([0.04, *[0.02] * 29], 14)
    iron = 5 + rate * np.where(hours > service, hours - service, hours)
    iron += np.random.default_rng(0).normal(0, 0.4, 420)
    engine = np.repeat(np.arange(30), 14)
    readings = read_wear(write_table(tmp_path / "t.csv", engine=engine, hours=hours, iron=iron))
    assert readings.counts[:2].tolist() == [11, 3]


def test_every_basis_counts_from_the_drain_and_has_its_yearly_usage(tmp_path):
    records = made(per_fill=1)
    fleet = read_fleet(records.write(tmp_path / "t.csv", "date", "hours on oil", "km"))
    days, hours, km = (
        np.diff(records.columns[name].astype(float).reshape(20, 10))
        for name in ("date", "hours", "km")
    )
    later = np.arange(200) % 10 > 0
    assert fleet.on["km"].usage[later] == pytest.approx(km.ravel(), rel=0.02)
    assert fleet.on["days"].usage[later] == pytest.approx(days.ravel(), rel=0.02)
    yearly = [fleet.on[name].yearly_usage for name in ("hours on oil", "km", "days")]
    assert yearly == pytest.approx([365.25 * each.sum() / days.sum() for each in (hours, km, days)])


def test_further_usages_and_traits_come_from_the_header(tmp_path):
    records = made()
    engine, hours = np.arange(200) // 10, records.columns["hours"]
    records.columns |= {
        "cold_starts": hours // (3 + engine),
        "idle hours": hours // 4,
        "fuel": np.random.default_rng(0).uniform(0, 2, 200).round(1),
        "type": np.where(engine < 5, "old", "new"),
        "power": 100 + engine,
    }
    names = "idle hours", "hours", "cold_starts", "fuel", "type", "power"
    fleet = read_fleet(records.write(tmp_path / "t.csv", *names), value="iron", group="power")
    assert list(fleet.on) == ["hours", "idle hours", "cold_starts"]
    assert "'fuel' is not used" in fleet.notes[0]
    assert fleet.traits == {
        "power": tuple(map(str, range(100, 120))),
        "type": ("old",) * 5 + ("new",) * 15,
    }
    some = fleet.only(["E7", "E2"])
    assert (some.vehicles, some.traits["type"]) == (("E2", "E7"), ("old", "new"))
    assert list(some.on["hours"].usage) == list(hours[np.isin(engine, [2, 7])])
    assert list(some.now["hours"]) == list(hours[[29, 79]])


def test_names_tell_what_a_usage_counts():
    names = ["idle hours", "PTO hrs", "oilhours", "uv_dose", "diameter", "model year", "fuel l/h"]
    kinds = ["part hours", "part hours", "hours", "dose", "other", "other", "other"]
    assert list(map(kind_of, names)) == kinds
    assert first_of(names, "hours") == "oilhours"
    times = ["hours", "days", "weeks", "months", "years", "idle hours", "km"]
    assert list(map(hours_in, times)) == [1, 24, 168, 730.5, 8766, None, None]


@pytest.mark.parametrize(("yes", "no"), [("1,0", "0,0"), ("1.0E0", "0"), ("Changed", "Unknown")])
def test_spellings_of_marks(tmp_path, yes, no):
    records = made(per_fill=2)
    marks = zip(
        *(records.columns[n] for n in ("engine", "hours", "oil change", "iron")), strict=True
    )
    rows = [f"{e};{hours};{yes if mark == 'yes' else no};{iron}" for e, hours, mark, iron in marks]
    assert list(read_wear(saved(tmp_path, "engine;hours;service;iron", *rows)).usage) == list(
        records.age
    )


def test_marks_in_unknown_words_are_refused(tmp_path):
    rows = [f"A,{100 * n},{('kyllä', 'ei')[n % 2]},{5 + n % 2}" for n in range(1, 7)]
    with pytest.raises(InputError, match="cannot tell which of 'ei', 'kyllä'"):
        read_wear(saved(tmp_path, "engine,hours,service,iron", *rows))
