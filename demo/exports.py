"""A simulated depot's files, as its laboratory, workshop and telematics would export them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from revmeter.analysis.settings.jobs_file import FLEET_FILE
from revmeter.formats.files import write_atomically
from revmeter.formats.table import write_csv

from .depot import Plan, Vehicle

Rows = Iterator[Sequence[object]]
TASK = "Oil and filter"
EXPORTS = tuple(f"simulated-{name}.csv" for name in ("lab", "workshop", "telematics", "counters"))
_FACTS = """\
# A simulated depot.
version = 3
currency = "EUR"
counter_cost = 80
group = "Type"

[[jobs]]
name = "oil change"
tasks = ["{task}"]
cost = 300
failure_cost = 2500
limits = {{ {limits} }}
caps = {{ days = 365 }}
"""


def write_exports(
    folder: Path, plan: Plan, fleet: Sequence[Vehicle], *, days_in_a_row: int = 1
) -> Path:
    """Each row of the telematics sums so many days. The counters are read weekly, or as seldom."""
    tables = (
        _lab(plan, fleet),
        _workshop(plan, fleet),
        _telematics(plan, fleet, days_in_a_row),
        _counters(plan, fleet, max(days_in_a_row, 7)),
    )
    for name, rows in zip(EXPORTS, tables, strict=True):
        write_csv(folder / name, [str(title) for title in next(rows)], rows)
    return folder


def write_facts(folder: Path, plan: Plan) -> Path:
    """The owner's `fleet.toml`."""
    limits = ", ".join(
        f"{name} = {{ {'max' if each.limit > each.fresh else 'min'} = {each.limit:g} }}"
        for name, each in plan.parameters.items()
    )
    return write_atomically(folder / FLEET_FILE, _FACTS.format(task=TASK, limits=limits))


def write_joined(path: Path, plan: Plan, fleet: Sequence[Vehicle]) -> Path:
    """The one table that `revmeter compare` takes: each sample, with the usage of its oil."""
    usages = {
        "km": "km",
        "hours": "engine hours",
        "revolutions": "revolutions",
        "weighted_revolutions": "weighted revolutions",
        "fuel_l": "fuel used (L)",
    }
    rows = (
        [
            vehicle.name,
            *(round(vehicle.totals[n][s.day] - vehicle.totals[n][s.filled_on], 1) for n in usages),
            *(round(value, 1) for value in s.values.values()),
            plan.date_of(s.day),
            vehicle.kind.label,
        ]
        for vehicle in fleet
        for s in vehicle.samples
    )
    values = (f"{name.lower()} (ppm)" for name in plan.parameters)
    return write_csv(path, ["vehicle", *usages.values(), *values, "date", "type"], rows)


def _odometer(vehicle: Vehicle, day: int) -> int:
    return vehicle.odometer_km + round(float(vehicle.totals["km"][day]))


def _lab(plan: Plan, fleet: Sequence[Vehicle]) -> Rows:
    yield "Unit", "Type", "Sampled", "Odometer (km)", *plan.parameters
    for sample, vehicle in sorted(
        ((s, v) for v in fleet for s in v.samples), key=lambda e: e[0].day
    ):
        when = plan.date_of(sample.day), _odometer(vehicle, sample.day)
        values = (round(max(value, 0), 1) for value in sample.values.values())
        yield vehicle.name.upper().replace(" ", "-"), vehicle.kind.label, *when, *values


def _workshop(plan: Plan, fleet: Sequence[Vehicle]) -> Rows:
    yield "Vehicle", "Completed", "Odometer (km)", "Tasks"
    for vehicle in fleet:
        for count, day in enumerate(vehicle.services):
            tasks = f"{TASK}, Brake check" if count % 3 == 2 else TASK
            yield vehicle.name, plan.date_of(day), _odometer(vehicle, day), tasks


def _telematics(plan: Plan, fleet: Sequence[Vehicle], days_in_a_row: int) -> Rows:
    yield "Vehicle", "Date", "Distance (km)", "Engine hours", "Fuel used (L)"
    ends = np.arange(days_in_a_row - 1, plan.days, days_in_a_row)
    dates = [plan.date_of(day).isoformat() for day in ends.tolist()]
    for vehicle in fleet:
        totals = [vehicle.totals[name][ends] for name in ("km", "hours", "fuel_l")]
        amounts = np.diff(totals, prepend=0).round(1).T.tolist()
        yield from (
            (vehicle.name, d, *row) for d, row in zip(dates, amounts, strict=True) if row[0]
        )


def _counters(plan: Plan, fleet: Sequence[Vehicle], days_apart: int) -> Rows:
    yield "Vehicle", "Date", "Revolutions", "Weighted revolutions"
    for vehicle in fleet:
        totals = [vehicle.totals[name] for name in ("revolutions", "weighted_revolutions")]
        for day in range(0, plan.days, days_apart):
            yield vehicle.name, plan.date_of(day), *(round(float(total[day])) for total in totals)
