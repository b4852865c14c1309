"""Simulated tables of each kind, the commands that read them, and changes that must not matter."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from tests.analysis.life.peer import repair_log
from tests.formats.file_forms import delimited

JOBS = """\
[[jobs]]
name = "oil change"
cost = 300
maker_interval = 15000
[[jobs]]
name = "valves"
cost = 90
maker_interval = 900
maker_basis = "hours"
"""
PLAN = "plan", "jobs.toml", "--today", "2025-07-01"


def day(number):
    return (date(2025, 1, 1) + timedelta(days=int(number))).isoformat()


def saved(folder, rows, name="table.csv"):
    (folder / name).write_text(delimited(rows), encoding="utf-8")
    return name


def oil_samples(rng, vehicles=8):
    """Three samples a fill, with the oil changed at the third; wear goes by the hours."""
    rows = [["vehicle", "date", "km", "engine hours", "oil hours", "oil change", "iron"]]
    for vehicle in range(vehicles):
        when, hours, speed = rng.integers(20), rng.integers(500, 3000), rng.uniform(25, 65)
        km = hours * 40
        rows.append([f"van-{vehicle:02}", day(when), int(km), int(hours), "", "yes", ""])
        for _ in range(3):
            age, rate = 0, rng.lognormal(np.log(0.12), 0.12)
            for sample in range(3):
                run = rng.integers(120, 190)
                when, hours, age = when + run // 6, hours + run, age + run
                km += run * speed * rng.uniform(0.9, 1.1)
                iron = round(5 + rate * age + rng.normal(0, 1), 1)
                mark = "yes" if sample == 2 else "no"
                rows.append([rows[-1][0], day(when), int(km), int(hours), int(age), mark, iron])
    return rows


def without(rows, *names):
    kept = [i for i, name in enumerate(rows[0]) if name not in names]
    return [[row[i] for i in kept] for row in rows]


def compression(rng):
    rows = [["engine", "hours", "compression (bar)"]]
    for engine, rate in enumerate(rng.normal(0.0015, 0.0002, 8)):
        for hours in range(0, 3000, 300):
            rows.append([f"E{engine}", hours, round(28 - rate * hours + rng.normal(0, 0.1), 2)])
    return rows


def lives(rng):
    hours, stop = 4000 * rng.weibull(4, 40), rng.uniform(2500, 6000, 40)
    seen = np.minimum(hours, stop).astype(int)
    km = (seen * rng.lognormal(3.7, 0.25, 40)).astype(int)
    states = np.where(hours < stop, "Failed", "Running")
    rows = zip(
        [f"T{n}" for n in range(40)], km.tolist(), seen.tolist(), states.tolist(), strict=True
    )
    return [["truck", "km", "engine hours", "status"], *map(list, rows)]


def repairs(rng):
    rows = [[name, day(km // 100), km, failed] for name, km, failed in repair_log(rng)[0]]
    return [["bus", "date", "km", "failed"], *rows]


def daily_usage(rng, days=60):
    rows = [["vehicle", "date", "distance (km)", "engine hours"]]
    for vehicle in range(3):
        for number in range(180 - days, 180):
            hours = round(rng.uniform(2, 9), 1)
            rows.append([f"van-{vehicle}", day(number), int(hours * rng.uniform(30, 50)), hours])
    return rows


def meter_readings(rng):
    rows = [["vehicle", "date", "km", "engine hours"]]
    for vehicle in range(3):
        hours = rng.uniform(30, 50, 12).cumsum() + 2000
        km = (np.diff(hours, prepend=0) * rng.uniform(35, 45, 12)).cumsum()
        for week in range(12):
            rows.append(
                [f"van-{vehicle}", day(100 + 7 * week), int(km[week]), round(hours[week], 1)]
            )
    return rows


def work_orders(rng):
    rows = [["vehicle", "date", "job", "status"]]
    for vehicle in range(3):
        for number, job in zip(
            rng.permutation(58) + 120, ["oil change", "valves", "tyres"] * 2, strict=False
        ):
            rows.append([f"van-{vehicle}", day(number), job, "Completed"])
        rows.append([f"van-{vehicle}", day(179), "oil change", "Cancelled"])
    return rows


def displays(rng):
    rows = [["vehicle", "date", "display", "odometer"]]
    for vehicle in range(3):
        km = rng.uniform(500, 900, 10).cumsum()
        for week in range(10):
            rows.append(
                [f"van-{vehicle}", day(7 * week), int(1.2 * km[week]), int(km[week]) + 50_000]
            )
    return rows


@dataclass(frozen=True)
class Case:
    """`{}` among the `words` stands for the table's files."""

    make: object
    words: tuple

    def answer(self, revmeter, folder, files):
        """The command's JSON, less what tells of the files, and with vehicles in one order."""
        (folder / "jobs.toml").write_text(JOBS)
        (folder / "log.db").unlink(missing_ok=True)
        saved(folder, meter_readings(np.random.default_rng(0)), "meters.csv")
        saved(folder, work_orders(np.random.default_rng(0)), "orders.csv")
        at = self.words.index("{}")
        flag = self.words[at - 1] if self.words[0] == "plan" else None
        given = [word for file in files for word in (flag, file) if word][bool(flag) :]
        done = revmeter(*self.words[:at], *given, *self.words[at + 1 :], "--json")
        assert done.code == 0, done.err
        return flat(done.json)


def flat(value, path=""):
    if isinstance(value, dict):
        skipped = "notes", "set_aside", "imported", "already_imported", "assumptions"
        parts = (flat(v, f"{path}.{key}") for key, v in value.items() if key not in skipped)
    elif isinstance(value, list):
        if value and isinstance(value[0], dict):
            value = sorted(
                value, key=lambda v: str(v.get("name", v.get("engine", v.get("vehicle"))))
            )
        parts = (flat(each, f"{path}[{i}]") for i, each in enumerate(value))
    else:
        return {path: value}
    return {key: each for part in parts for key, each in part.items()}


def differences(found, clean):
    def same(one, other):
        numbers = isinstance(one, float) and isinstance(other, float)
        return math.isclose(one, other, rel_tol=1e-6, abs_tol=1e-9) if numbers else one == other

    pairs = {key: (found.get(key), clean.get(key)) for key in found | clean}
    return {key: pair for key, pair in pairs.items() if not same(*pair)}


def _oil(*lacking):
    return lambda rng: without(oil_samples(rng), *lacking)


CASES = {
    "fit": Case(compression, ("fit", "{}", "--limit", 20)),
    "fit by marks": Case(_oil("km", "oil hours"), ("fit", "{}", "--limit", 100)),
    "fit by the oil's age": Case(_oil("km", "oil change"), ("fit", "{}", "--limit", 100)),
    "compare": Case(_oil("oil hours"), ("compare", "{}", "--limit", 100)),
    "compare failures": Case(lives, ("compare", "{}")),
    "remaining": Case(
        compression,
        ("remaining", "{}", "--rate", 0.0015, "--start", 28, "--limit", 20, "--sigma", 0.1),
    ),
    "life": Case(lambda rng: without(lives(rng), "engine hours"), ("life", "{}")),
    "life from a repair log": Case(repairs, ("life", "{}")),
    "plan by meters": Case(meter_readings, (*PLAN, "--services", "orders.csv", "--usage", "{}")),
    "plan by days": Case(daily_usage, (*PLAN, "--services", "orders.csv", "--usage", "{}")),
    "plan's services": Case(work_orders, (*PLAN, "--usage", "meters.csv", "--services", "{}")),
    "import": Case(displays, ("import", "{}", "--log", "log.db", "--jobs", 1)),
}


def repeated(rng, head, rows):
    times = 1 + (rng.random(len(rows)) < rng.choice([0.03, 0.3, 1]))
    times[rng.integers(len(rows))] = 2
    if rng.random() < 0.5:
        return [
            [head, *(row for row, count in zip(rows, times, strict=True) for _ in range(count))]
        ]
    return [[head, *rows, *(row for row, count in zip(rows, times, strict=True) if count > 1)]]


def split(rng, head, rows):
    cut = rng.integers(len(rows) // 4, 3 * len(rows) // 4)
    return [[head, *rows[cut:]], [head, *rows[:cut]]]


def overlapping(rng, head, rows):
    start, end = sorted(rng.integers(len(rows) // 4, 3 * len(rows) // 4, 2))
    tables = [[head, *rows[: end + 2]], [head, *rows[start:]], [head, *rows]]
    return [tables[i] for i in rng.permutation(3)[:2]]


def shuffled(rng, head, rows):
    return [[head, *(rows[i] for i in rng.permutation(len(rows)))]]


USAGE_LIKE = [
    "downtime (days)", "labour hours", "warranty km", "year", "model year", "wash hours",
    "invoice days", "towing km", "next service km", "days in workshop", "test miles",
    "rental weeks", "km since wash", "charge cycles", "travel hours", "lease months",
]  # fmt: skip


def with_columns(rng, head, rows):
    count = len(rows)
    for name in rng.choice(USAGE_LIKE, 2, replace=False).tolist():
        cells = rng.choice(
            [
                rng.integers(1, 6, count),
                rng.uniform(0, 500, count).round(1),
                rng.normal(100, 5, count).round(),
                np.full(count, 100_000),
                np.arange(count) + 1,
            ]
        )
        cells = rng.integers(2015, 2025, count) if "year" in name else cells
        at = rng.integers(len(head) + 1)
        head = [*head[:at], name, *head[at:]]
        rows = [[*row[:at], f"{cell:g}", *row[at:]] for row, cell in zip(rows, cells, strict=True)]
    return [[head, *rows]]


def all_at_once(rng, head, rows):
    for change in with_columns, repeated, shuffled:
        ((head, *rows),) = change(rng, head, rows)
    return overlapping(rng, head, rows)


CHANGES = [repeated, split, overlapping, shuffled, with_columns, all_at_once]
