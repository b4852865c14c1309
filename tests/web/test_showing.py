"""The screens that show: their figures are the commands'."""

import re
import threading

import numpy as np
import pytest

from revmeter.analysis.review.details.vehicle import vehicle_record
from revmeter.web import workspace
from tests.analysis.review.depots import JOB, Depot
from tests.web.site import Site, contents, errors_of, rows_of, text_of

pytestmark = pytest.mark.slow
ADOPT = f"Adopt today's advice for {JOB}"


def figure(page, label):
    return float(re.sub(r"[^\d.]", "", page.xpath("//dt[.=$l]/../dd", l=label)[0].text))


def spoil_a_sample(depot):
    """The last of the laboratory's rows gets far more iron, though under the limit."""
    rows = depot.rows("lab")
    iron = next(name for name in rows[0] if "iron" in name.lower())
    rows[-1][iron] = str(float(rows[-1][iron]) + 35)
    depot.write("lab", rows)


def test_the_figures_and_downloads_are_those_of_the_command(site, depot, revmeter, tmp_path):
    spoil_a_sample(depot)
    files = "--csv", "due.csv", "--ical", "due.ics"
    said = revmeter("review", depot.folder, "--today", depot.today, *files, "--json").json
    job, page = said["jobs"][JOB], site.get("/decision")
    assert page.findtext(".//h1") == said["decision"]
    assert figure(page, "Saving a year") == float(f"{job['money']['saving']:.3g}")
    assert figure(page, "Services that come too late") == float(f"{100 * job['risk']:.2g}")
    assert [
        (row["Vehicle"], row["Due"], row["Used"], row.get("Counter interval", "None"))
        for row in rows_of(site.get("/fleet"), "Due")
    ] == [
        (name, due["due"], f"{due['share_used']:.0%}", str(due["counter_interval_km"]))
        for name, due in job["vehicles"].items()
    ]
    for name in "due.csv", "due.ics":
        assert site.client.get(f"/download/{name}").data == (tmp_path / name).read_bytes()
    assert said["decision"] in site.client.get("/download/review.html").text

    (alarm,) = said["alarms"]
    (row,) = rows_of(site.get("/fleet", show="alarm"), "Due")
    assert row["Vehicle"] == alarm["vehicle"]
    newest = rows_of(site.get("/fleet/vehicle", name=alarm["vehicle"]), "Forecast")[0]
    assert float(newest["Measured"]) == pytest.approx(alarm["value"])
    assert float(newest["Forecast"]) == float(f"{alarm['expected']:.3g}")

    used = [int(r["Used"][:-1]) for r in rows_of(site.get("/fleet", sort="Used", down=1), "Due")]
    assert used == sorted(used, reverse=True)
    found = rows_of(site.get("/fleet", find="VAN-1", sort="Vehicle"), "Due")
    assert [row["Vehicle"] for row in found] == ["Van 10", "Van 11", "Van 12"]


def test_a_vehicles_record_is_the_simulations(tmp_path):
    depot = Depot(tmp_path, future=0)
    job = depot.job()
    for van in depot.vehicles:
        cycles, (iron,) = vehicle_record(job, van.name)
        days = [day for day in van.services if day >= 0]
        assert [cycle.began for cycle in cycles] == [depot.plan.date_of(day) for day in days]
        km = [cycle.usages["km"] for cycle in cycles[:-1]]
        assert km == pytest.approx(np.diff(van.totals["km"][days]), rel=0.01)
        # The samples scatter by 2.4 about a truth that runs from 5 to over 50.
        assert np.nanmedian(abs(iron.values - iron.expected)) < 6


def test_a_trial_changes_nothing_until_it_is_saved(site, depot):
    before, saved = contents(depot.folder), site.get("/decision")
    assert list(errors_of(site.submit(saved, "Try", {"job0.cost": "0"}))) == ["job0.cost"]
    assert "The trial failed" in text_of(site.submit(saved, "Try", {"job0.limit0.max": "6"}))
    trial = site.submit(saved, "Try", {"job0.cost": "600", "job0.limit0.max": "120"})
    assert figure(trial, "Saving a year") > figure(saved, "Saving a year")
    assert ADOPT not in text_of(trial)
    assert text_of(site.get("/decision")) == text_of(saved)
    assert contents(depot.folder) == before

    after = site.submit(trial, "Save these values")
    assert figure(after, "Saving a year") == figure(trial, "Saving a year")
    old = before[depot.folder / "fleet.toml"].decode()
    assert site.toml() == old.replace("300", "600").replace("100", "120")


def test_what_is_adopted_is_what_was_shown(site, depot, revmeter):
    adopted, shown = depot.folder / "adopted.json", site.get("/decision")
    depot.facts("cost = 300", "cost = 500")
    assert "nothing was adopted" in text_of(site.submit(shown, ADOPT))
    assert not adopted.exists()

    site.submit(site.get("/decision"), ADOPT)
    from_the_page = adopted.read_text()
    adopted.unlink()
    revmeter("adopt", depot.folder, "--today", depot.today)
    assert from_the_page == adopted.read_text()


def test_long_work_shows_progress_and_holds_up_no_other_page(site, monkeypatch):
    begun, release, review_with = threading.Event(), threading.Event(), workspace.review_with

    def held(folder, settings, today, progress):
        progress("Halfway", 0.5)
        begun.set()
        release.wait()
        return review_with(folder, settings, today, progress)

    monkeypatch.setattr(workspace, "review_with", held)
    while not begun.is_set():
        assert site.client.get("/decision").status_code == 202
    progress = site.client.get("/progress/review").json
    assert progress == {"stage": "Halfway", "fraction": 0.5, "done": False}
    assert [site.client.get(f"/{p}").status_code for p in ("files", "set-up", "counter")] == [
        200
    ] * 3
    release.set()
    assert "Saving a year" in text_of(site.get("/decision"))


def test_the_simulated_depot_runs_up_to_today(tmp_path):
    site = Site(tmp_path)
    page = site.submit(site.get("/"), "Try the simulated depot")
    assert "holds a simulated depot" in text_of(page)
    assert figure(page, "Saving a year") > 0
    assert figure(page, "Vehicles due now") < 5
