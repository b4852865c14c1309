"""Vehicles are told apart by their rows, under a column whose name says nothing."""

import numpy as np
import pytest

from revmeter.formats.errors import InputError
from revmeter.rig.drives import simulate_drive

EPOCH_S = 1_770_000_000
ASKED = "by column 'x7'.*--vehicle-column x7"


def test_clocks_that_interleave_though_the_engines_run_alike(logged):
    rng = np.random.default_rng(0)
    label = np.repeat([11, 12, 13], 20)
    time_s = EPOCH_S + np.tile(60 * np.arange(20), 3) + np.repeat([0, 17, 41], 20)
    rpm, order = rng.integers(795, 806, 60), rng.permutation(60)
    columns = "x7,time,rpm", label[order], time_s[order], rpm[order]
    with pytest.raises(InputError, match=ASKED):
        logged(*columns)
    assert logged(*columns, vehicle_column="x7", vehicle="12").revolutions == rpm[20:39].sum()
    assert logged(*columns, columns={"x7": "ignore"}).duration_s == 19 * 60 + 41


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("odometer (km)", 90_000, 40_000),
        ("odometer (km)", 40_000, 90_000),
        ("engine hours", 900, 300),
    ],
)
def test_a_meter_that_jumps_where_the_label_changes(logged, name, first, second):
    time_s = EPOCH_S + np.append(np.arange(30), 86_400 + np.arange(30))
    with pytest.raises(InputError, match=ASKED):
        logged(
            f"x7,time,rpm,{name}",
            np.repeat(["a", "b"], 30),
            time_s,
            [900] * 60,
            np.repeat([first, second], 30),
        )


def test_positions_that_leap_between_trackers_with_no_steady_pace(logged):
    rng = np.random.default_rng(1)
    label, time_s = rng.integers(1, 3, 80), EPOCH_S + rng.integers(1, 40, 80).cumsum()
    with pytest.raises(InputError, match=ASKED):
        logged("x7,time,rpm,lat,lon", label, time_s, [900] * 80, 48.0 + label, [11.5] * 80)


@pytest.mark.usefixtures("small_blocks")
def test_a_second_vehicle_that_begins_far_down_a_long_log(logged):
    rpm = [simulate_drive("town", "hot", duration_s=999, seed=seed).rpm for seed in (1, 2)]
    time_s = EPOCH_S + np.tile(np.arange(1000), 2)
    with pytest.raises(InputError, match=ASKED):
        logged("x7,time,rpm", np.repeat([5, 6], 1000), time_s, np.concatenate(rpm))


@pytest.mark.parametrize("step_s", [1, 30, "uneven", "coarse"])
@pytest.mark.parametrize("duty", ["town", "quarry"])
def test_the_labels_of_one_engine_raise_no_question(logged, duty, step_s):
    rng = np.random.default_rng(2)
    drive = simulate_drive(duty, "hot", duration_s=12_000, seed=3)
    steps = (
        rng.integers(1, 60, 300)
        if step_s == "uneven"
        else [1 if step_s == "coarse" else step_s] * 300
    )
    rows = np.cumsum(steps)
    rpm, kmh, each = drive.rpm[rows], drive.speed_kmh[rows], np.arange(300)
    time_s = EPOCH_S + (rows // 5 if step_s == "coarse" else rows)
    labels = {
        "gear": (kmh // 15).astype(int),
        "state": np.where(kmh > 0, "moving", "idle"),
        "load": (rpm // 100).astype(int),
        "message no": each % 4,
        "source": np.resize(["gps", "obd"], 300),
        "trip id": each // 60,
        "satellites": rng.integers(6, 12, 300),
    }
    read = logged(",".join(["time", "rpm", *labels]), time_s, rpm, *labels.values())
    assert read.duration_s == time_s[-1] - time_s[0]
