"""The exports are joined to what the simulated vehicles truly did."""

import random
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta

import numpy as np
import pytest

from revmeter.analysis import Layout
from revmeter.demo.depot import Parameter
from revmeter.formats.errors import InputError
from revmeter.formats.profile import Profile
from revmeter.formats.readings import ReadingsLog
from revmeter.rig.field.logbook import model_frame
from revmeter.sim.model import Counter
from tests.analysis.review.depots import JOB, Depot, day_of, intervals, without

pytestmark = pytest.mark.slow
MILE = 1.609344


def misses(depot, review, usage):
    """Each joined sample's usage over the true one, less 1."""
    (samples,) = review.jobs[JOB]._samples
    truth = {
        (own.name, s.day): own.totals[usage][s.day] - own.totals[usage][s.filled_on]
        for own in depot.vehicles
        for s in own.samples
    }
    names = (own.name.title().replace("-", " ") for own in samples.vehicles)
    names, first = list(names), day_of("1970-01-01")
    keys = [
        (names[i], round(t) - 1 + first) for i, t in zip(samples.owner, samples.taken, strict=True)
    ]
    return abs(samples.usages[usage] / [truth[key] for key in keys] - 1)


def assert_as_clean(review, clean, rel=1e-6):
    assert intervals(review.jobs[JOB]) == pytest.approx(intervals(clean.jobs[JOB]), rel=rel)
    for name, due in clean.jobs[JOB].vehicles.items():
        assert abs((review.jobs[JOB].vehicles[name].due - due.due).days) <= 200 * rel


def test_each_sample_gets_the_usage_since_its_service(depot, clean):
    for usage in "km", "hours", "fuel_l":
        assert misses(depot, clean, usage).max() < 0.003
    # The counters are read weekly, and filled in along the daily hours.
    assert np.quantile(misses(depot, clean, "weighted_revolutions"), 0.9) < 0.01
    assert (clean.unjoined, clean.warnings, clean.set_aside) == ((), (), ())


def test_due_dates_and_meters_count_from_the_newest_usage(depot, clean):
    job, errors = clean.jobs[JOB], []
    for own in depot.vehicles:
        due, began, now = job.vehicles[own.name], depot.last_service(own), depot.days - 1
        truly = depot.truly_due(own, due.rule)
        errors.append(abs(day_of(due.due) - truly) / (truly - began))
        assert day_of(due.last_service) == began
        assert due.meter_now == pytest.approx(own.odometer_km + own.totals["km"][now], abs=5)
        used = own.totals["weighted_revolutions"][now] - own.totals["weighted_revolutions"][began]
        shares = used / due.rule[0].interval, (now - began) / 365
        assert due.share_used == pytest.approx(max(shares), abs=0.02)
        assert due.counter_interval_km == pytest.approx(due.rule[0].interval / 2500, abs=1)
    assert np.median(errors) < 0.06
    assert [due.due for due in job.vehicles.values()] == sorted(
        d.due for d in job.vehicles.values()
    )


def test_order_repeats_added_columns_and_monthly_folders_change_nothing(depot, clean):
    for name in "lab", "workshop", "telematics", "counters":
        rows = [row | {"Entered by": "clerk"} for row in depot.rows(name)]
        dated = next(key for key in ("Sampled", "Completed", "Date") if key in rows[0])
        random.Random(1).shuffle(rows)
        depot.path(name).unlink()
        for first in range(0, 700, 100):  # each export overlaps the next
            own = [row for row in rows if first <= day_of(row[dated]) < first + 130]
            depot.write(name, own, depot.folder / f"export {first}" / f"{name}.csv")
    (depot.folder / "notes.txt").write_text("Ask about the new oil.\n")
    (depot.folder / "empty month.csv").write_text("Vehicle,Completed,Odometer (km),Tasks\n")
    review = depot.review()
    assert_as_clean(review, clean)
    assert {each.name for each in review.files if not each.kind} == {"notes.txt", "empty month.csv"}


def test_what_is_dated_later_is_not_read(depot, clean):
    for name, dated in ("lab", "Sampled"), ("workshop", "Completed"), ("telematics", "Date"):
        depot.edit(name, lambda row, dated=dated: day_of(row[dated]) < depot.days and row)
    assert_as_clean(depot.review(), clean)


def in_miles(row, title):
    name = next(name for name in row if "(km)" in name)
    return without(row, name) | {title(name): round(float(row[name]) / MILE, 3)}


def test_files_in_miles_give_the_same_rule_and_are_answered_in_miles(depot, clean):
    for name in "lab", "telematics":
        depot.edit(name, lambda row: in_miles(row, lambda title: title.replace("km", "mi")))
    review = depot.review()
    assert_as_clean(review, clean, rel=1e-3)
    assert (clean.units["km"], review.units["km"]) == ("km", "mi")


def test_miles_that_do_not_say_so_are_a_question_and_its_hint_answers_it(depot, clean):
    depot.edit("telematics", lambda row: in_miles(row, lambda name: "Distance"))
    with pytest.raises(InputError, match=r"1\.6 times .* --column Distance=km:mi:amount"):
        depot.review()
    assert_as_clean(depot.review(layout=Layout(columns={"Distance": "km:mi:amount"})), clean, 1e-3)


def test_a_missing_export_is_made_up_from_the_odometers(depot):
    depot.edit("telematics", lambda row: not 200 <= day_of(row["Date"]) < 245 and row)
    review = depot.review()
    assert np.quantile(misses(depot, review, "km"), 0.95) < 0.06
    assert np.quantile(misses(depot, review, "hours"), 0.9) < 0.1
    assert any("has no row between 2024-07" in warning for warning in review.warnings)


def test_a_change_of_telematics_is_spliced(depot, clean):
    rows = depot.rows("telematics")
    depot.write("telematics", [row for row in rows if day_of(row["Date"]) < 300])
    meters = [
        {
            "Asset": own.name,
            "Time": depot.plan.date_of(day),
            "Odometer": round(own.totals["km"][day] + 77),
        }
        | {"Hour meter": round(own.totals["hours"][day] + 900, 1)}
        | {"Total fuel (L)": round(own.totals["fuel_l"][day], 1)}
        for own in depot.vehicles
        for day in range(290, depot.days)
    ]
    depot.write("", meters, depot.folder / "new tracker.csv")
    review = depot.review()
    assert misses(depot, review, "hours").max() < 0.003
    assert_as_clean(review, clean, rel=0.01)


def test_a_drain_sample_that_is_dated_when_it_was_sent_stays_with_its_fill(depot, clean):
    drains = {(o.name.upper(), s.day) for o in depot.vehicles for s in o.samples if s.drained}

    def sent_later(row):
        day = day_of(row["Sampled"])
        late = (row["Unit"].replace("-", " "), day) in drains and day < depot.days - 4
        return row | {"Sampled": depot.plan.date_of(day + 3 * late)}

    depot.edit("lab", sent_later)
    assert_as_clean(depot.review(), clean, rel=0.01)


def with_ages(depot):
    ages = {
        (own.name.upper().replace(" ", "-"), s.day): own.totals["km"][[s.filled_on, s.day]]
        for own in depot.vehicles
        for s in own.samples
    }
    oil_km = "Km on oil"
    depot.edit("lab", lambda r: r | {oil_km: round(np.ptp(ages[r["Unit"], day_of(r["Sampled"])]))})


def test_the_oil_s_age_stands_in_for_lost_work_orders(depot):
    with_ages(depot)
    depot.write("workshop", depot.rows("workshop")[::3])
    review = depot.review()
    assert np.quantile(misses(depot, review, "hours"), 0.95) < 0.03
    assert any("services that no work order has" in note for note in review.notes)


@pytest.mark.parametrize("odometer", [True, False])
def test_a_laboratory_s_file_alone_gives_a_rule(depot, odometer):
    with_ages(depot)
    depot.edit("lab", lambda row: row if odometer else without(row, "Odometer (km)"))
    depot.remove("workshop", "telematics", "counters")
    review = depot.review()
    assert np.nanmax(misses(depot, review, "km")) < 0.003
    (group,) = review.jobs[JOB].groups
    assert (group.grounds, group.present) == ("wear", pytest.approx(15_200, rel=0.05))
    assert review.jobs[JOB].counter is None


def test_where_nothing_shows_the_services_wear_counts_from_new_only_if_the_owner_says(tmp_path):
    iron, never = Parameter(5, 100, "km", 20), [({"km": 1}, 300_000)]
    depot = Depot(
        tmp_path,
        parameters={"Iron": iron},
        schedule=lambda *_: never,
        sampled_at=np.arange(0.02, 1, 0.03),
    )
    worn = {own.name.upper().replace(" ", "-"): own.rates["Iron"] for own in depot.vehicles}
    depot.edit(
        "lab",
        lambda r: r | {"Iron": round(5 + 95 * worn[r["Unit"]] * int(r["Odometer (km)"]) / 1.5, 1)},
    )
    depot.remove("workshop")
    depot.facts("caps = { days = 365 }", "")
    review = depot.review()
    assert (review.jobs[JOB].money, review.jobs[JOB].groups[0].grounds) == (None, "caps")
    assert "from_new" in review.warnings[0]
    depot.facts("cost = 300", "cost = 300\nfrom_new = true")
    job = depot.job()
    assert job.groups[0].rule[0].weights == {"km": 1}
    assert 0.5 < job.groups[0].rule[0].interval / 450_000 < 0.9
    for due in job.vehicles.values():
        assert due.meter_due == pytest.approx(due.rule[0].interval, rel=1e-3)


def test_without_any_record_of_services_the_wear_shows_them(tmp_path):
    depot = Depot(tmp_path, sampled_at=(0.2, 0.4, 0.6, 0.8, 1))
    depot.remove("workshop")
    review = depot.review()
    # A service is known to lie between two samples, which are a fifth of a fill apart.
    km = review.jobs[JOB]._samples[0].usages["km"]
    assert np.nanmax(misses(depot, review, "km") * km) < 0.2 * 16_200
    assert any("placed where Iron jumps back" in warning for warning in review.warnings)


def test_a_row_for_each_parameter_is_read_like_a_column(depot, clean):
    rows = [
        without(row, "Iron") | {"Parameter": name, "Result": value}
        for row in depot.rows("lab")
        for name, value in (("Iron", row["Iron"]), ("Silicon", 4))
    ]
    depot.write("lab", rows)
    assert_as_clean(depot.review(), clean)


def test_the_counters_may_be_in_a_readings_log(depot, clean):
    blank = model_frame(Counter(Profile()), running_s=0)
    with ReadingsLog(depot.folder / "counters.db") as log:
        for row in depot.rows("counters"):
            when = depot.plan.date_of(day_of(row["Date"])) + timedelta(1)
            frame = replace(
                blank,
                device_id=f"{int(row['Vehicle'][-2:]):016x}",
                edges=round(int(row["Revolutions"]) * 2 * blank.pulses_per_rev),
                weighted_edges=int(row["Weighted revolutions"]) * 2 * blank.pulses_per_rev,
            )
            log.add(frame, vehicle=row["Vehicle"], taken_at=datetime.combine(when, time(), UTC))
    depot.remove("counters")
    assert_as_clean(depot.review(), clean, rel=0.03)


def test_what_could_not_be_joined_is_named_and_an_alias_joins_it(depot, clean):
    depot.edit("lab", lambda row: row | {"Unit": row["Unit"].replace("VAN-03", "Blue one")})
    unjoined = " ".join(depot.review().unjoined)
    assert "No sample is on record for Van 03." in unjoined
    assert "No service is on record for Blue one." in unjoined
    depot.facts("[[jobs]]", 'aliases = { "blue one" = "Van 03" }\n[[jobs]]')
    assert_as_clean(depot.review(), clean)


def test_a_vehicle_that_was_sold_is_not_due_but_its_samples_count(depot):
    for name, dated in (
        ("lab", "Sampled"),
        ("workshop", "Completed"),
        ("telematics", "Date"),
        ("counters", "Date"),
    ):
        depot.edit(
            name,
            lambda row, dated=dated: (
                not ("07" in next(iter(row.values())) and day_of(row[dated]) > 250) and row
            ),
        )
    review = depot.review()
    assert len(review.jobs[JOB].vehicles) == 11
    assert review.unjoined == ("Long silent, so taken to have left the fleet: Van 07.",)
    assert "Van 07" in {own.name for own in review.jobs[JOB]._samples[0].vehicles}


def test_a_list_of_vehicles_may_give_the_groups(depot):
    depot.edit("lab", lambda row: without(row, "Type"))
    rows = [
        {"Vehicle": own.name, "Type": "Van", "Year": 2015 + i}
        for i, own in enumerate(depot.vehicles)
    ]
    depot.write("", rows, depot.folder / "vehicles.csv")
    review = depot.review()
    assert [(each.group, len(each.members)) for each in review.jobs[JOB].groups] == [("Van", 12)]
    assert review.unjoined == ()


def test_a_dead_tracker_gives_way_to_the_odometer(depot):
    dead = {"Distance (km)": 0, "Engine hours": 0, "Fuel used (L)": 0}
    depot.edit("telematics", lambda row: row | dead if row["Vehicle"] == "Van 03" else row)
    review = depot.review()
    assert misses(depot, review, "km").max() < 0.003
    assert "Van 03 (0" in review.warnings[0]


def test_records_that_have_no_usage_or_are_of_another_time_say_so(depot):
    with pytest.raises(InputError, match="has no usage, work order or sample of any vehicle up to"):
        depot.review(today=depot.plan.date_of(-9))
    depot.remove("counters", "telematics")
    depot.edit("lab", lambda row: without(row, "Odometer (km)"))
    assert "due dates are guesses" in depot.review(today=depot.plan.date_of(2000)).warnings[0]
    depot.edit("workshop", lambda row: without(row, "Odometer (km)"))
    (group,) = depot.job().groups
    assert (group.grounds, group.reference) == ("present", "days")
