"""The tables that laboratories, workshops and telematics export."""

import json
from datetime import date, timedelta

import numpy as np
import pytest
from scipy import optimize, stats

from revmeter.analysis import Layout, read_wear
from revmeter.analysis.life import fit_life, read_life
from revmeter.analysis.plan import read_records
from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vehicles import near_matches, vehicle_key
from tests.analysis.life.peer import repair_log, weibull_fit
from tests.formats.file_forms import delimited, zipped

from .tables import JOBS, compression, day, saved

DONE = [["vehicle", "job", "date"], ["van", "oil change", day(0)], ["van", "valves", day(0)]]


@pytest.fixture
def due(revmeter, tmp_path):
    """The days from the start of 2025 to each job of the first vehicle, as planned on day 40."""

    def run(usage, done=DONE, *flags):
        (tmp_path / "jobs.toml").write_text(JOBS)
        usage = usage if isinstance(usage, str) else saved(tmp_path, usage, "usage.csv")
        files = "--usage", usage, "--services", saved(tmp_path, done, "done.csv")
        run.json = revmeter("plan", "jobs.toml", *files, "--today", day(40), "--json", *flags).json
        found = run.json["vehicles"][0]["next_due"]
        return [(date.fromisoformat(each) - date(2025, 1, 1)).days for each in found.values()]

    return run


# At 280 km and 7 h a day, 15 000 km take 53.6 days and 900 h take 128.6.
DUE = [53, 128]
SWING = np.tile([-30, 10, 30, -10], 10)


@pytest.mark.parametrize(
    ("header", "scales"),
    [
        (["km", "engine hours"], (1, 1)),
        (["odometer (mi)", "engine minutes"], (1 / 1.609344, 60)),
        (["gpsOdometerMeters", "ecuEngineSeconds"], (1000, 3600)),
        (["odometer (1000 km)", "CumulativeOperatingHours"], (0.001, 1)),
    ],
)
def test_meters_in_any_unit(due, header, scales):
    rows = [
        ["van", day(n), (9e4 + 280 * n) * scales[0], (2e3 + 7 * n) * scales[1]]
        for n in range(0, 41, 8)
    ]
    assert due([["vehicle", "date", *header], *rows]) == DUE


def test_a_summary_for_each_day(due):
    rows = [["van", day(n), 280 + SWING[n], f"{7 + SWING[n] // 10}:00:00"] for n in range(40)]
    assert due([["Asset Name", "Day", "Total Distance (km)", "Engine Run Time"], *rows]) == DUE


def test_trips_of_which_two_a_day_are_alike(due):
    head = ["device", "trip start", "trip end", "trip distance", "driving time", "idling time"]
    rows = [
        [
            "van",
            f"{day(n)} {at:02}:00",
            f"{day(n)} {at + 4}:00",
            140 + SWING[n],
            "3:00:00",
            "0:30:00",
        ]
        for n in range(40)
        for at in (7, 13)
    ]
    assert due([head, *rows]) == DUE
    undated = [[row[0], row[1][:10], *row[3:]] for row in rows]
    undated += [["van", day(n), 0, "0:00:00", "0:00:00"] for n in range(40)]
    assert due([[head[0], "date", *head[3:]], *undated]) == DUE


def test_a_day_that_one_export_cut_short_counts_once(due, tmp_path):
    head, rows = (
        ["vehicle", "date", "km", "hours"],
        [["van", day(n), 280 + SWING[n], 7 + SWING[n] / 10] for n in range(40)],
    )
    (tmp_path / "days").mkdir()
    saved(tmp_path / "days", [head, *rows[:20], ["van", day(20), 249, 3.9]], "a.csv")
    saved(tmp_path / "days", [head, *rows[20:]], "b.csv")
    assert due("days") == DUE


def test_an_iso_15143_3_series_as_json(due, tmp_path):
    records = [
        {
            "EquipmentHeader": {"EquipmentID": "van", "Model": "X1"},
            "CumulativeOperatingHours": {"datetime": f"{day(n)}T00:00:00Z", "Hour": 2000 + 7 * n},
            "CumulativeIdleHours": {"Hour": 500 + 2 * n},
            "Distance": {"OdometerUnits": "mile", "Odometer": (9e4 + 280 * n) / 1.609344},
        }
        for n in range(0, 41, 8)
    ]
    (tmp_path / "fleet.json").write_text(json.dumps({"Equipment": records}))
    assert due("fleet.json") == DUE


def test_a_few_small_readings_are_asked_about(tmp_path):
    rows = [
        ["vehicle", "date", "km"],
        *(["van", day(n), km] for n, km in enumerate([290, 300, 310])),
    ]
    path = tmp_path / saved(tmp_path, rows)
    with pytest.raises(InputError, match=r"km=km:total.*km=km:amount"):
        read_records(usage=path)
    for counts, totals in ("total", [290, 300, 310]), ("amount", [0, 290, 590, 900]):
        records = read_records(usage=path, layout=Layout(columns={"km": f"km:{counts}"}))
        assert list(records.histories["van"].totals["km"]) == totals


METERS = [
    ["vehicle", "date", "km", "hours"],
    *(["van", day(n), 9e4 + 280 * n, 2e3 + 7 * n] for n in range(0, 41, 5)),
]


@pytest.mark.parametrize("status", ["Cancelled", "Open", "In progress", "Not completed", "Odd"])
def test_only_work_that_was_done_counts(due, status):
    head = ["Vehicle", "Service Tasks", "Issued At", "Completed At", "Status"]
    done = ["VAN", "Valves, Oil Change; tyres", day(-9), day(0), "Completed"]
    assert due(METERS, [head, done, ["van", "oil change", day(20), "", status]]) == DUE
    assert [row["value"] for row in due.json["set_aside"]] == [status]
    later = ["van", "oil change", day(20), day(20), status]
    assert due(METERS, [head, done, later], "--keep", "done.csv:3") == [73, 128]


def test_a_task_is_not_done_by_one_that_is_named_like_it(due):
    assert due(METERS, [*DONE, ["van", "oil change quote, check valves", day(20)]]) == DUE


def test_a_lasting_jump_is_set_aside_unless_it_is_kept_or_the_hours_bear_it_out(due):
    slow = [["van", day(5 * n), 9e4 + 500 * n + 10_000 * (n > 4), 2e3 + 9 * n] for n in range(9)]
    assert due([METERS[0], *slow])[0] == 150
    assert [row["line"] for row in due.json["set_aside"]] == [7]
    assert due([METERS[0], *slow], DONE, "--keep", "usage.csv:7")[0] < 60
    worked = [[*row[:3], row[3] + 105 * (n > 4)] for n, row in enumerate(slow)]
    assert (due([METERS[0], *worked])[0] < 60, due.json["set_aside"]) == (True, [])


def test_a_replaced_odometer_carries_on_in_an_import(revmeter, tmp_path):
    rows = [
        ["bus", day(30 * n), 3300 * n, 80_000 + 3000 * n if n < 8 else 3000 * (n - 7)]
        for n in range(12)
    ]
    table = saved(tmp_path, [["vehicle", "date", "display", "odometer"], *rows])
    found = revmeter("import", table, "--log", "log.db", "--json").json
    assert found["vehicles"]["bus"]["distance_km"] == 33_000
    assert "replaced" in found["notes"][0]


@pytest.mark.parametrize("column", ["Registration", "License Plate", "Kennzeichen", "DeviceName"])
def test_every_command_knows_the_same_vehicles(tmp_path, column):
    rows = [
        [name, day(30 * n + i), 9e4 + 3000 * n + 50 * i]
        for n in range(3)
        for i, name in enumerate(["AB1", "CD2"])
    ]
    path = tmp_path / saved(tmp_path, [[column, "date", "km"], *rows])
    assert list(read_records(usage=path).histories) == ["AB1", "CD2"]
    path = tmp_path / saved(tmp_path, [["Tunnus", "date", "km"], *rows])
    with pytest.raises(InputError, match="--column Tunnus=vehicle"):
        read_records(usage=path)


def test_one_vehicle_under_several_spellings():
    assert (
        len({vehicle_key(name) for name in ("VAN 01", "van-01", "Van_01", "van01", "Van #01")}) == 1
    )
    assert len({vehicle_key(name) for name in ("1-11", "11-1", "111", "A+", "A-", "A")}) == 6
    series = ["van-01", "van-02", "van-03", "bus-01", "T1", "E1"]
    assert near_matches(series) == []
    for odd in "van-1", "van-O1", "vna-01", "vann-01":
        assert f"'van-01' and '{odd}'" in near_matches([*series, odd])[0]


def lab(*more):
    rows = [[f"T{t}", 125 * n, 5 + (15 + t) * n] for t in range(4) for n in (1, 2, 3)]
    return [["Unit ID", "Oil Hours", "Iron", *more], *rows]


@pytest.mark.parametrize("column", ["Compartment", "Oil type"])
def test_of_several_components_the_engine_is_read(tmp_path, column):
    head, *rows = lab(column)
    both = [
        *([*row, "Diesel Engine"] for row in rows),
        *([*row[:2], 300, "Hydraulics"] for row in rows),
    ]
    path = tmp_path / saved(tmp_path, [head, *both])
    assert list(read_wear(path).value) == [row[2] for row in rows]
    assert set(read_wear(path, where={column: "hydraulics"}).value) == {300}


def test_two_components_of_which_neither_is_the_engine_are_asked_about(tmp_path):
    head, *rows = lab("Component")
    both = [[*row, side] for row in rows for side in ("Left drive", "Right drive")]
    with pytest.raises(InputError, match='--where "Component=Left drive"'):
        read_wear(tmp_path / saved(tmp_path, [head, *both]))


def test_a_row_for_each_element(tmp_path):
    _, *rows = lab()
    long = [
        [*row[:2], name, value, "ppm"]
        for row in rows
        for name, value in (("Fe", row[2]), ("Cu", 2))
    ]
    path = tmp_path / saved(
        tmp_path, [["Unit ID", "Oil Hours", "Element", "Result", "Unit"], *long]
    )
    assert list(read_wear(path).value) == [row[2] for row in rows]


def test_km_and_miles_by_a_column_of_units(tmp_path):
    rows = [["A", 1000 * n, "KM", n] for n in (1, 2, 3)] + [
        ["B", 1000 * n, "Miles", n] for n in (1, 2)
    ]
    readings = read_wear(
        tmp_path / saved(tmp_path, [["unit", "Meter on Fluid", "UOM", "Fe"], *rows])
    )
    assert readings.usage == pytest.approx([1000, 2000, 3000, 1609.344, 3218.688])
    assert readings.usage_name == "km"


def test_the_first_sample_of_a_fill_that_runs_high_is_kept(tmp_path):
    noise = np.random.default_rng(0).integers(-1, 2, 72).tolist()
    rows = [[f"T{t}", h, 4 + h // 20 + noise.pop()] for t in range(8) for h in (100, 300, 500) * 3]
    rows += [["T9", h, fe] for h, fe in ((90, 30), (280, 46), (295, 51), (470, 83))]
    assert (
        read_wear(tmp_path / saved(tmp_path, [["truck", "oil hours", "Fe"], *rows])).set_aside == ()
    )


@pytest.mark.parametrize("column", [1, 2])
def test_a_row_that_was_set_aside_can_be_kept(tmp_path, column):
    rows = compression(np.random.default_rng(0))
    rows[10][column] *= 10
    path = tmp_path / saved(tmp_path, rows)
    assert [row.line for row in read_wear(path).set_aside] == [11]
    kept = read_wear(path, layout=Layout(keep=[11]))
    assert (kept.set_aside, kept.usage[9], kept.value[9]) == ((), *rows[10][1:])
    rows[10][1] = -5
    with pytest.raises(InputError, match="--keep cannot keep it"):
        read_wear(tmp_path / saved(tmp_path, rows), layout=Layout(keep=[11]))


def test_two_measures_of_one_unit_are_not_two_units(tmp_path):
    rows = [
        ["cycles", "full capacity", "design capacity"],
        *([n * 20, 4800 - 30 * n, 5000] for n in range(6)),
    ]
    readings = read_wear(tmp_path / saved(tmp_path, rows))
    assert (readings.units, readings.value_name) == (("table",), "full capacity")


def test_an_archive_with_a_file_for_each_vehicle(tmp_path):
    files = {
        f"{name}.csv": delimited([["km", "wear"], [10, n], [20, 2 * n]])
        for n, name in enumerate("AB", 1)
    }
    (tmp_path / "all.zip").write_bytes(zipped(files))
    assert read_wear(tmp_path / "all.zip").units == ("A", "B")


def test_equal_lives_that_name_no_unit_are_ties_but_a_copy_is_not(tmp_path):
    rows = [["months", "status"], *([n % 7 + 3, "failed"] for n in range(30))]
    one, copy = (tmp_path / saved(tmp_path, rows, name) for name in ("a.csv", "b.csv"))
    assert (read_life(one).units, read_life([one, copy]).units) == (30, 30)
    machines = [["machine", *rows[0]], *([f"M{n % 3}", *row] for n, row in enumerate(rows[1:]))]
    assert read_life(tmp_path / saved(tmp_path, machines), rows="lives").units == 30


def test_a_survivor_of_an_older_export_is_the_same_unit(tmp_path):
    head = ["truck", "km", "status"]
    old = [head, ["A", 50, "running"], ["B", 40, "failed"], ["C", 55, "running"]]
    new = [head, ["A", 70, "failed"], ["B", 40, "failed"], ["C", 90, "running"]]
    data = read_life(
        [tmp_path / saved(tmp_path, *each) for each in ((old, "a.csv"), (new, "b.csv"))]
    )
    assert sorted(zip(data.lower, data.failed, strict=True)) == [
        (40, True),
        (70, True),
        (90, False),
    ]


def test_units_that_were_each_inspected_once(tmp_path):
    hours, seen, failed = np.array([[5, 10, 15, 20], [30, 25, 40, 20], [1, 6, 21, 17]])

    def depth(logs):
        chance = stats.weibull_min.cdf(hours, np.exp(logs[0]), scale=np.exp(logs[1]))
        return -stats.binom.logpmf(failed, seen, chance).sum()

    best = np.exp(optimize.minimize(depth, [0.5, 2.5], method="Nelder-Mead", tol=1e-9).x)
    rows = [["hours", "inspected", "failed"], *zip(hours, seen, failed, strict=True)]
    fit = fit_life(read_life(tmp_path / saved(tmp_path, rows)), law="weibull")
    assert list(fit.parameters.values()) == pytest.approx(best, rel=1e-5)


def test_interval_is_a_kind_of_censoring(tmp_path):
    rows = [["lower", "upper", "event"], [10, 10, "Left"], [10, 20, "Interval"], [20, 20, "Right"]]
    data = read_life(tmp_path / saved(tmp_path, rows))
    assert (list(data.lower), list(data.upper)) == ([0, 10, 20], [10, 20, np.inf])


@pytest.mark.parametrize("names", [("t1", "t2"), ("day1", "day2"), ("from km", "to km")])
def test_rows_with_a_start_and_a_stop(tmp_path, names):
    log, lives = repair_log(np.random.default_rng(1))
    rows = [
        [name, km - life, km, failed] for (name, km, failed), life in zip(log, lives, strict=True)
    ]
    data = read_life(tmp_path / saved(tmp_path, [["bus", *names, "status"], *rows]))
    expected = weibull_fit(lives, [row[2] for row in log])
    assert fit_life(data, law="weibull").parameters == pytest.approx(expected, rel=1e-5)


def test_work_orders_give_the_gaps_between_their_dates(tmp_path):
    days = {"bucket": [3, 20, 31], "boom": [8, 20, 45], "hose": [1, 60]}
    start = date(2025, 1, 1)
    rows = [[start + timedelta(n), "A", part, "PM01"] for part, own in days.items() for n in own]
    path = tmp_path / saved(tmp_path, [["StartDate", "Asset", "Text", "Type"], *rows])
    data = read_life(path, time="StartDate", failed="Type", failed_words=["PM01"])
    assert (list(data.lower), data.set_aside) == ([2, 5, 12, 11, 14, 15], ())


@pytest.mark.parametrize(
    ("file", "shape", "scale"),
    [
        ("fleets/braking-grids.csv", 1.1982, 360.47),
        ("life/turbine-wheels-inspected.csv", 2.1758, 46.777),
    ],
)
def test_real_lives(real_data, file, shape, scale):
    fit = fit_life(read_life(real_data / file), law="weibull")
    assert list(fit.parameters.values()) == pytest.approx([shape, scale], rel=5e-5)


def test_the_mines_engines(real_data):
    readings = read_wear(real_data / "fleets" / "mine-engines-oil.csv")
    near = (readings.usage >= 475) & (readings.usage <= 525)
    assert (len(readings.value), readings.unit_count) == (1332, 39)
    assert (near.sum(), (readings.value[near] >= 40).sum()) == (230, 13)
