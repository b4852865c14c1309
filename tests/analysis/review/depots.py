"""A small simulated depot on disk, and ways to change its files."""

import csv
from dataclasses import replace
from datetime import date

from revmeter.analysis.review import review_folder
from revmeter.demo.depot import FIRST_DAY, Kind, Plan, simulate
from revmeter.demo.exports import write_exports, write_facts

VANS = Kind("Van", 12, 15_000, 1.0, 0.1)
TRUCKS = Kind("Truck", 8, 25_000, 0.7, 0.3)
JOB = "oil change"


class Depot:
    """It runs on for `future` days after `today`, so that the truth about them is known."""

    def __init__(self, folder, *, seed=0, days=500, future=200, schedule=None, rows=1, **changes):
        self.plan = replace(Plan(kinds=(VANS,), days=days + future), **changes)
        self.vehicles = simulate(self.plan, seed, *filter(None, [schedule]))
        self.folder, self.days, self.today = folder, days, self.plan.date_of(days - 1)
        write_exports(folder, self.plan, self.vehicles, days_in_a_row=rows)
        write_facts(folder, self.plan)

    def review(self, **options):
        return review_folder(self.folder, **{"today": self.today} | options)

    def job(self, **options):
        return self.review(**options).jobs[JOB]

    def path(self, name):
        return self.folder / f"simulated-{name}.csv"

    def rows(self, name):
        with self.path(name).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def write(self, name, rows, path=None):
        path = path or self.path(name)
        path.parent.mkdir(exist_ok=True)
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)

    def edit(self, name, change):
        """`change` gives a row's new cells, or None to drop it."""
        self.write(name, [new for row in self.rows(name) if (new := change(row))])

    def remove(self, *names):
        for name in names:
            self.path(name).unlink()
        if "lab" in names:
            self.facts('group = "Type"\n', "")

    def facts(self, old, new):
        path = self.folder / "fleet.toml"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def last_service(self, vehicle):
        return max(day for day in vehicle.services if day < self.days)

    def truly_due(self, vehicle, rule):
        began = self.last_service(vehicle)
        sums = [(sum(w * vehicle.totals[n] for n, w in c.weights.items()), c) for c in rule]
        return min(each.searchsorted(each[began] + c.interval) for each, c in sums)


def day_of(when):
    return ((date.fromisoformat(when) if isinstance(when, str) else when) - FIRST_DAY).days


def without(row, *names):
    return {name: cell for name, cell in row.items() if name not in names}


def intervals(job):
    return {name: due.advised[0].interval for name, due in job.vehicles.items()}
