"""Tables as workshops' programs, phone apps and R write them, and tables with little in them."""

from datetime import date

import numpy as np
import pytest

from revmeter.analysis import Layout, inspect_tables, read_wear
from revmeter.analysis.life import read_life
from revmeter.analysis.plan import read_records
from revmeter.formats.errors import InputError
from revmeter.formats.table import read_table

from .tables import compression, day, saved

USAGE = [["vehicle", "date", "km"], ["van", day(0), 1000], ["van", day(50), 6000]]


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def done(tmp_path):
    """Each job of a table of work orders, with its day of 2025."""

    def read(rows, **columns):
        files = {"usage": saved(tmp_path, USAGE, "usage.csv"), "services": saved(tmp_path, rows)}
        found = read_records(**files, layout=Layout(columns=columns)).services
        return [(each.job, (each.done_on - date(2025, 1, 1)).days) for each in found]

    return read


@pytest.fixture
def reading(tmp_path):
    return lambda rows: inspect_tables(saved(tmp_path, rows))[0]


@pytest.mark.parametrize(
    ("head", "days", "states"),
    [
        ("assetnum description status reportdate schedstart actfinish", (2, 9, 20), "COMP APPR"),
        ("Equipment Description System_status Created_on Bsc_start", (2, 20), "CLSD REL_PRC"),
        ("EQUNR KTEXT STTXT ERDAT", (20,), "TECO CRTD"),
    ],
)
def test_an_order_is_dated_by_its_work(done, reading, head, days, states):
    rows = [head.split()]
    for later, state in enumerate(states.split()):
        rows.append(["van", "valves", state, *(day(each + 9 * later) for each in days)])
    assert done(rows) == [("valves", 20)]
    assert reading(rows).kind == "services"


def test_two_likely_dates_of_an_order_are_a_question(done):
    rows = [["vehicle", "job", "closed", "completed"], ["van", "valves", day(30), day(20)]]
    with pytest.raises(InputError, match="--column closed=date or --column completed=date"):
        done(rows)
    assert done(rows, completed="date") == [("valves", 20)]


def test_a_type_beside_a_description_is_a_question(done):
    rows = [["type", "date", "description"], ["fuel", day(3), ""], ["service", day(7), "valves"]]
    with pytest.raises(InputError, match="--column type=job or --column description=job"):
        done(rows)
    assert done(rows, description="job") == [("valves", 7)]


def test_orders_may_all_be_cancelled(done, reading, tmp_path):
    rows = [["vehicle", "date", "job", "km", "status"], ["van", day(7), "valves", 9, "Cancelled"]]
    assert done(rows) == []
    assert (reading(rows).rows, len(reading(rows).set_aside)) == (0, 1)


@pytest.mark.parametrize("written", [45678, 20250121, 1737417600])
def test_a_date_may_be_a_number(done, written):
    assert done([["vehicle", "date", "job"], ["van", written, "valves"]]) == [("valves", 20)]


def test_a_status_may_end_in_a_full_stop(done):
    rows = [["date", "job", "status"], [day(7), "valves", "Done."], [day(9), "tyres", "Cancelled."]]
    assert done(rows) == [("valves", 7)]


@pytest.mark.parametrize(
    ("name", "cells", "jobs"),
    [
        ("completed", ("yes", "no"), 1),
        ("done", ("x", ""), 1),
        ("is_cancelled", (0, 1), 1),
        ("payment status", ("paid", "pending"), 2),
        ("vehicle status", ("active", "in progress"), 2),
    ],
)
def test_what_says_whether_work_was_done(done, name, cells, jobs):
    rows = [["date", "job", name], [day(7), "valves", cells[0]], [day(9), "tyres", cells[1]]]
    assert done(rows) == [("valves", 7), ("tyres", 9)][:jobs]


def test_a_few_months_amounts_are_refused_with_their_flag(tmp_path):
    rows = [["year", "month", "km"], *([2025, m, 3000 + m % 3 * 200] for m in range(1, 7))]
    with pytest.raises(InputError, match="--column km=km:amount"):
        read_records(usage=saved(tmp_path, rows))
    found = read_records(usage="table.csv", layout=Layout(columns={"km": "km:amount"}))
    assert found.histories["table"].totals["km"][-1] == 19_200


def test_a_date_may_be_in_parts(tmp_path):
    rows = [["Day", "Month", "Year", "odometer"], [28, 2, 2025, 5000], [3, 3, 2025, 5300]]
    (history,) = read_records(usage=saved(tmp_path, rows)).histories.values()
    assert history.taken_at.astype("datetime64[D]").tolist() == [
        date(2025, 2, 28),
        date(2025, 3, 3),
    ]


def test_later_sections_are_read_only_if_they_go_on_with_the_table(tmp_path):
    (tmp_path / "backup.csv").write_text(
        "## Log\ndate,km,litres\n2025-01-01,100,30\n2025-01-08,700,41\n2025-01-15,1200,35\n"
        "## Categories\nid,name,colour\n1,Service,red\n"
        "## More\ndate,km,litres\n2025-01-22,1900,44\n## Yet more\n2025-01-29,2400,39\n"
    )
    assert read_table("backup.csv").numbers("km").tolist() == [100, 700, 1200, 1900, 2400]


def test_a_log_of_trips_is_one_vehicles_usage(reading):
    rows = [["date", "start address", "start odometer", "end odometer", "kWh"]]
    rng, odometer = np.random.default_rng(0), 9000
    for number, trip in enumerate(rng.integers(20, 90, 30).tolist()):
        rows.append(
            [day(number), f"Street {number % 2}, Town", odometer, odometer + trip, trip / 5]
        )
        odometer += trip
    found = reading(rows)
    assert (found.kind, found.questions) == ("usage", ())


def test_a_top_up_does_not_name_vehicles_where_the_meter_runs_on(reading):
    rows = [["date", "km", "oil added", "iron"]]
    for number, km in enumerate([100, 900, 2100, 2800, 4100, 4700]):
        rows.append([day(20 * number), km, f"{number % 2} qts", 5 + km // 200])
    assert not any("may name vehicles" in each for each in reading(rows).questions)


def test_two_falling_rows_may_be_amounts(tmp_path):
    rows = [["date", "km"], [day(0), 336], [day(1), 153]]
    with pytest.raises(InputError, match="km=km:amount"):
        read_records(usage=saved(tmp_path, rows))


def test_a_display_beside_trips_is_still_a_total(revmeter, tmp_path):
    rows = [["date", "display", "trip km"], *([day(n), 90 * (n + 1), 70 + n % 2] for n in range(4))]
    words = "import", saved(tmp_path, rows), "--log", "log.db", "--vehicle", "van", "--jobs", 1
    assert "only a meter's readings" in revmeter(*words, "--column", "trip km=km:amount").err
    found = revmeter(*words, "--json").json["vehicles"]["van"]
    assert found["weighted_revolutions"] == pytest.approx(360 * 2500)


@pytest.mark.filterwarnings("error")
def test_row_names_are_no_wear(tmp_path, reading):
    _, *rows = compression(np.random.default_rng(0))
    rows = [[n + 1, int(row[0][1:]), *row[1:]] for n, row in enumerate(rows)]
    rows = [["rownames", "Path", "hours", "bar"], *rows]
    assert "--column Path=vehicle" in reading(rows).questions[0]
    (found,) = inspect_tables(saved(tmp_path, rows), layout=Layout(columns={"Path": "vehicle"}))
    assert (found.columns["bar"].role, found.questions) == ("value", ())


def test_a_serial_that_meets_a_stress_starts_no_life(tmp_path):
    rows = [["n", "time", "kV"], *([n, 900 / n, 26 + 4 * (n // 8)] for n in range(1, 31))]
    assert sorted(read_life(saved(tmp_path, rows)).lower) == pytest.approx(
        900 / np.arange(30, 0, -1)
    )


def test_failures_that_all_end_together_are_asked_about(tmp_path):
    times, marks = [310, 420, 655, 790, *[1000] * 6], [1] * 4 + [0] * 6
    rows = [["time", "cens"], *zip(times, marks, strict=True)]
    with pytest.raises(InputError, match="--column cens=failed"):
        read_life(saved(tmp_path, rows))
    rows[1:] = [[time, 1 - mark] for time, mark in rows[1:]]
    assert np.isinf(read_life(saved(tmp_path, rows)).upper).sum() == 6


def test_numbers_under_the_name_of_failure_may_be_counts(tmp_path):
    with pytest.raises(InputError, match="--column fail=count"):
        read_life(saved(tmp_path, [["days", "fail"], [100, 5], [200, 16], [300, 12]]))


def test_a_time_that_counts_from_the_entry_has_no_late_entry(tmp_path):
    rows = [
        ["entry", "exit", "time"],
        *([700 + 9 * n, 730 + 20 * n, 30 + 11 * n] for n in range(9)),
    ]
    data = read_life(saved(tmp_path, rows), time="time")
    assert data.entry is None
    assert sorted(data.lower) == [30 + 11 * n for n in range(9)]


def test_a_wide_table_is_read_by_its_saved_layout(tmp_path):
    rows = [["km", "bus 1", "bus 2"], *([1000 * n, 18 - n, 18 - 1.2 * n] for n in range(5))]
    inspect_tables(saved(tmp_path, rows), save_to="layout.toml")
    (found,) = inspect_tables("table.csv", layout=Layout(file="layout.toml"))
    assert (found.vehicles, found.rows, found.questions) == (("bus 1", "bus 2"), 10, ())


def test_a_line_can_be_kept_where_samples_stand_in_columns(tmp_path):
    _, *rows = compression(np.random.default_rng(0))
    rows[14][2] = round(rows[14][2] * 10, 1)
    file = saved(tmp_path, list(zip(["engine", "hours", "wear"], *rows, strict=True)))
    (cell,) = read_wear(file).set_aside
    assert not read_wear(file, layout=Layout(keep=[cell.line])).set_aside
