import csv
import re
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from revmeter.analysis import read_fleet
from revmeter.formats.profile import Profile
from revmeter.formats.readings import ReadingsLog
from revmeter.rig.field.logbook import model_frame
from revmeter.sim.model import Counter
from tests.analysis.fleets import duty_fleet, write_table
from tests.report.browser import view_report

HOSTILE = ["<script>alert(1)</script>", "=1+1"]
START = datetime(2025, 1, 1, 15)


@pytest.fixture
def table(tmp_path):
    columns = duty_fleet(np.random.default_rng(0), 40)
    columns["vehicle"] = [*np.repeat(HOSTILE, 14), *columns["vehicle"][28:]]
    return write_table(tmp_path / "fleet.csv", **columns)


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """Twelve vehicles, read at 15:00 every ten days. Cold wears them at K = 0.5, not 0.7."""
    folder, rng = tmp_path_factory.mktemp("logged"), np.random.default_rng(1)
    blank, rows = model_frame(Counter(Profile()), running_s=0), []
    with ReadingsLog(folder / "log.db") as log:
        for vehicle, cold in enumerate(np.linspace(0, 1, 12)):
            per_km, rate = rng.uniform(1500, 5000), rng.normal(1.5e-6, 0.03e-6)
            for step in range(7):
                edges = step * 20_000_000
                cold_edges = int(cold * edges)
                frame = replace(
                    blank,
                    device_id=f"{vehicle:016X}",
                    edges=edges,
                    weighted_edges=edges + cold_edges * (1 / 0.7 - 1),
                    band_edges=(cold_edges, 0, 0, edges - cold_edges, 0),
                    run_ms=step * 40 * 3_600_000,
                )
                at = START + timedelta(days=10 * step)
                log.add(frame, vehicle=f"T{vehicle}", taken_at=at, odometer_km=edges / 4 / per_km)
                iron = 10 + rate * (edges + cold_edges) / 4 + rng.normal(0, 0.5)
                rows.append((f"t{vehicle}", at.date(), round(iron, 2)))
    return folder / "log.db", rows


def wear_table(path, rows):
    return write_table(
        path, **dict(zip(["Truck", "Date", "Fe"], zip(*rows, strict=True), strict=True))
    )


def test_a_table_gives_the_verdict_with_no_column_flags(revmeter, table):
    result = revmeter("compare", table, "--limit", 100, "--json").json
    assert result["best_basis"] == "weighted_revolutions"
    assert list(result["bases"]) == ["km", "engine_hours", "revolutions", "weighted_revolutions"]
    counter = result["bases"]["weighted_revolutions"]
    assert counter["interval_bounds"][0] < counter["interval"] < counter["interval_bounds"][1]
    assert result["device_interval_km"] == counter["interval"] // 2500
    assert len(result["vehicles"]) == 40


def test_the_decision_comes_alone_and_the_tables_on_request(revmeter, table):
    words = "compare", table, "--limit", 100, "--basis", "km", "--basis", "weighted_revolutions"
    short, full = revmeter(*words).out, revmeter(*words, "--details").out
    assert short.startswith("Service by the counter instead of km: every ")
    assert full.startswith(short.split("\n\n")[0])
    for detail in "Scatter of life", "most urgent", "was chosen because":
        assert detail in full
        assert detail not in short
    for bearing in "revmeter service --port PORT --interval", "--usage-per-hour", "--service-cost":
        assert bearing in short


def test_named_bases_without_hours_say_what_speed_was_assumed(revmeter, table):
    flags = "compare", table, "--limit", 100, "--basis", "revolutions", "--basis", "KM"
    result = revmeter(*flags, "--json").json
    assert (result["reference"], result["best_basis"]) == ("km", "revolutions")
    assert "40 km" in result["notes"][-1]
    assert "--usage-per-hour" not in revmeter(*flags, "--usage-per-hour", 30).out


@pytest.mark.slow
def test_no_evidence_is_an_answer(revmeter, tmp_path):
    write_table(tmp_path / "t.csv", **duty_fleet(np.random.default_rng(1), same_duty=True))
    shown = revmeter("compare", "t.csv", "--limit", 100).out
    assert re.match(r"Service every [\d\s]+ km\.\n", shown)
    assert "no evidence either way" in shown
    assert revmeter("compare", "t.csv", "--limit", 100, "--json").json["best_basis"] is None


@pytest.mark.slow
def test_vehicles_names_stay_text_in_the_report_and_the_export(revmeter, table, tmp_path):
    flags = "--limit", 100, "--present", 15_000, "--out", "due.csv", "--report", "r.html"
    shown = revmeter("compare", table, *flags).out
    with (tmp_path / "due.csv").open(encoding="utf-8-sig") as stream:
        names = [row[0] for row in csv.reader(stream)]
    assert len(names) == 41
    assert {HOSTILE[0], "'=1+1"} < set(names)
    seen = view_report(tmp_path / "r.html")
    assert (seen.heading, seen.plots) == (shown.splitlines()[0], 10)
    assert all(name in seen.text for name in HOSTILE)


@pytest.mark.slow
def test_the_log_joins_by_vehicle_and_date_and_gives_the_fleets_own_k(revmeter, logged, tmp_path):
    log, rows = logged
    table = wear_table(tmp_path / "oil.csv", rows)
    result = revmeter("compare", table, "--log", log, "--limit", 100, "--json").json
    assert result["best_basis"] == "weighted_revolutions"
    assert set(result["bases"]) == {
        "km",
        "engine_hours",
        "revolutions",
        "weighted_revolutions",
        "days",
    }
    coldest = result["bands"][0]
    assert coldest["profile_k"] == 0.7
    assert 0.45 < coldest["bounds"][0] < coldest["k"] < coldest["bounds"][1] < 0.55
    shown = revmeter("compare", table, "--log", log, "--limit", 100, "--details").out
    assert "the fleet cannot tell" in shown


def test_totals_are_interpolated_and_what_the_log_lacks_is_reported(logged, tmp_path):
    rows = [("T0", day, 20) for day in ("2025-01-11", "2025-01-16", "2026-01-01")]
    table = wear_table(tmp_path / "oil.csv", [*rows, ("T99", "2025-01-11", 20)])
    fleet = read_fleet(table, log=logged[0])
    # The 11th is a day with a reading; the 16th begins 4.375 days after it.
    assert fleet.on["revolutions"].usage == pytest.approx([5e6, 5e6 * 1.4375])
    assert "2 measurements, the first of 'T0' on 2026-01-01" in fleet.notes[0]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([("other", "2025-01-11", 1)], "none of the table's vehicles"),
        ([("T1", "2020-01-01", 1)], "dates"),
    ],
)
def test_a_log_that_does_not_match_is_refused(revmeter, logged, tmp_path, rows, cause):
    table = wear_table(tmp_path / "oil.csv", rows)
    assert cause in revmeter("compare", table, "--log", logged[0], "--limit", 9).refusal()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--basis km", "at least two measures"),
        ("--basis km --basis furlongs", "'furlongs'"),
        ("--basis km --basis iron --value iron", "two jobs"),
        ("--log absent.db", "--date"),
        ("--limit 5", "away from the limit"),
        ("--law flat", "'flat'"),
        ("--usage-per-hour -1", "usage per hour"),
        ("--present -1", "above 0"),
        ("--out fleet.csv", "overwritten"),
    ],
)
def test_a_bad_flag_is_named(revmeter, table, flags, cause):
    assert cause in revmeter("compare", table, "--limit", 100, *flags.split()).refusal()


@pytest.mark.slow
def test_constraints_that_nothing_meets_still_give_a_report(revmeter, table):
    flags = "--limit", 100, "--min-availability", 0.99999, "--report", "r.html", "--law", "normal"
    assert revmeter("compare", table, *flags).out.startswith("No interval meets")
