"""One known drive, written as many loggers would write it."""

import gzip
import json
import random
from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np

from revmeter.rig.drives import simulate_drive

START_S = 1_770_000_000
KM_PER_DEGREE = 111.195
# What one of each unit is, in rpm and in km/h.
RPM_UNITS = {"rpm": 1, "Hz": 60, "rad/s": 30 / np.pi, "1000 rpm": 1000}
SPEED_UNITS = {"km/h": 1, "mph": 1.609344, "kn": 1.852, "m/s": 3.6}
CLOCKS = "s ms epoch iso date+time parts delay step none".split()  # noqa: SIM905
SHAPES = "wide,units below,units above,long,json lines,geojson".split(",")  # noqa: SIM905
BLEMISHES = "remarks faults twin frozen one second packed".split()  # noqa: SIM905


@dataclass
class Made:
    """`known` has what the log's owner would answer, by flag."""

    content: bytes
    revolutions: float
    distance_km: float
    known: dict[str, str] = field(default_factory=dict)
    story: str = ""


def made_log(seed):
    rng = random.Random(seed)
    step_s = rng.choice([1, 1, 2, 5])
    drive = simulate_drive(rng.choice(["town", "motorway"]), "hot", duration_s=900, seed=seed % 5)
    rpm, kmh = drive.rpm[::step_s], drive.speed_kmh[::step_s]
    truth = step_s * rpm[:-1].sum() / 60, step_s * kmh[:-1].sum() / 3600
    clock, shape = rng.choice(CLOCKS), rng.choice(SHAPES)
    blemishes = set(rng.sample(BLEMISHES, rng.randint(0, 3)))
    if clock in ("delay", "step", "none"):
        blemishes -= {"second"}
    if shape == "long":
        blemishes -= {"second", "twin"}

    signals = {}
    if stopped := blemishes & {"frozen", "one"}:
        tail = np.ones(120)
        if "frozen" in stopped:
            signals["Ignition", ""] = ["on"] * (len(rpm) - 1) + ["off"] * 121
        rpm = np.append(rpm[:-1], (800 if "frozen" in stopped else 1) * np.append(tail, 1))
        kmh = np.append(kmh[:-1], np.zeros(121))
    km = np.append(0, np.cumsum(kmh[:-1])) * step_s / 3600
    time_s = step_s * np.arange(len(rpm))

    rpm_unit = "rpm" if "one" in blemishes else rng.choice(["rpm", *RPM_UNITS])
    rpm_name = rng.choice(["Engine speed", "Engine speed", "N1_act"])
    stated = rpm_unit if rng.random() < 0.5 and rpm_unit != "1000 rpm" else ""
    cells = _cells(rpm / RPM_UNITS[rpm_unit])
    if "faults" in blemishes:
        steady = np.flatnonzero(np.abs(np.diff(rpm[:-130])) < 10)[5::20] + 1
        code = rng.choice(["ERR", "-1", "65535"] if rpm_unit == "rpm" else ["ERR", "-1"])
        for row in steady[:8]:
            cells[row] = code
    signals[rpm_name, stated] = cells

    # Nothing can tell a speed's unit that the log neither states nor lets one check.
    witness = rng.choice(["odometer", "positions", None])
    speed_unit = rng.choice(list(SPEED_UNITS))
    claims = [speed_unit, "", "km/h"] if witness else [speed_unit]
    signals["Vehicle speed", rng.choice(claims)] = _cells(kmh / SPEED_UNITS[speed_unit])
    if "twin" in blemishes:
        signals["GPS speed", "km/h"] = ["NA"] * len(rpm)
    if witness == "odometer":
        signals["Odometer", "km"] = [f"{each:.2f}" for each in 52_000 + km]
    elif witness == "positions":
        signals["Latitude", ""] = [f"{each:.6f}" for each in 48 + 0.6 * km / KM_PER_DEGREE]
        east = 0.8 * km / KM_PER_DEGREE / np.cos(np.radians(48))
        signals["Longitude", ""] = [f"{each:.6f}" for each in 11 + east]

    rows = [
        (at_s, {}, dict(zip(signals, row, strict=True)))
        for at_s, row in zip(time_s.tolist(), zip(*signals.values(), strict=True), strict=True)
    ]
    if "second" in blemishes:
        other = [
            (at_s, {("Tag", ""): "B2"}, own[2])
            for (at_s, *_), own in zip(rows, np.roll(np.array(rows, object), 77, 0), strict=True)
        ]
        rows = [(at_s, {("Tag", ""): "A1"}, own) for at_s, _, own in rows]
        rows = [row for pair in zip(rows, other, strict=True) for row in pair]
    if shape == "long":
        rows = [
            (at_s, {}, {("signal", ""): name, ("value", ""): cell, ("unit", ""): unit})
            for at_s, _, own in rows
            for (name, unit), cell in own.items()
        ]
    times_s, clock_stated = [row[0] for row in rows], rng.random() < 0.5
    records = [
        _clock_cells(clock, clock_stated, times_s, n) | labels | own
        for n, (_, labels, own) in enumerate(rows)
    ]
    content = _written(records, shape, remarks="remarks" in blemishes).encode()
    known = {
        "--time-unit": "ms" if clock in ("ms", "step") else "s",
        "--rpm-column": _column_name(rpm_name, stated, shape),
        "--rpm-unit": rpm_unit,
        "--speed-unit": speed_unit,
        "--sample-rate": str(1 / step_s),
        "--vehicle-column": _column_name("Tag", "", shape),
        "--vehicle": "A1",
    }
    story = f"{shape}, clock {clock}, {list(signals)}, in {rpm_unit}, {speed_unit}, {blemishes}"
    return Made(gzip.compress(content) if "packed" in blemishes else content, *truth, known, story)


def _cells(values):
    return [f"{value:.4f}" for value in values]


def _column_name(name, unit, shape):
    if shape == "geojson":
        return f"properties.{name}" + (".value" if unit else "")
    return name


def _clock_cells(clock, stated, times_s, row):
    at_s = times_s[row]
    moment = datetime.fromtimestamp(START_S + at_s, UTC)
    return {
        "s": {("Time", "s" * stated): str(at_s)},
        "ms": {("Time", "ms" * stated): str(1000 * at_s)},
        "epoch": {("Timestamp", ""): str(1000 * (START_S + at_s))},
        "iso": {("recorded", ""): moment.isoformat()},
        "date+time": {("Lcl Date", ""): f"{moment:%d.%m.%Y}", ("Lcl Time", ""): f"{moment:%X}"},
        "parts": {(part, ""): str(getattr(moment, part)) for part in ("hour", "minute", "second")},
        "delay": {("delay", "s" * stated): str(times_s[min(row + 1, len(times_s) - 1)] - at_s)},
        "step": {("dt", "ms" * stated): str(1000 * (at_s - times_s[max(row - 1, 0)]))},
        "none": {},
    }[clock]


def _written(records, shape, *, remarks):
    names = {key: f"{key[0]} ({key[1]})" if key[1] else key[0] for key in records[0]}
    if shape == "json lines":
        return "\n".join(json.dumps({names[k]: v for k, v in each.items()}) for each in records)
    if shape == "geojson":
        features = [
            {
                "type": "Feature",
                "properties": {
                    name: {"value": cell, "unit": unit} if unit else cell
                    for (name, unit), cell in each.items()
                },
            }
            for each in records
        ]
        return json.dumps({"type": "FeatureCollection", "features": features})
    bare, units = (",".join(key[part] for key in names) for part in (0, 1))
    header = {"units below": [bare, units], "units above": ["#" + units, bare]}
    lines = [",".join(each.values()) for each in records]
    if remarks:
        lines.insert(0, "Hours from = 10.0,Hours to = 10.1")
        lines.insert(100, "Logger: card 80% full")
    plain = [",".join(names.values())]
    return "\n".join([*(header.get(shape, plain) if units.strip(",") else plain), *lines])
