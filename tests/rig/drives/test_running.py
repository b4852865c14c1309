"""Whether the engine ran, where the samples are stale or missing."""

import numpy as np
import pytest

from revmeter.formats.errors import InputError

MINUTES_S = 60 * np.arange(61)
LIVELY = np.random.default_rng(0).integers(1400, 1600, 61)
FROZEN = np.where(MINUTES_S < 1200, LIVELY, 840)
RAN = LIVELY[:20].sum()


@pytest.mark.parametrize("words", [("on", "off"), (1, 0), ("true", "false")])
def test_a_speed_that_freezes_with_the_ignition_off_is_not_counted(logged, words):
    ignition = np.where(MINUTES_S < 1200, *words)
    assert logged("t (s),rpm,ignition", MINUTES_S, FROZEN, ignition).revolutions == RAN
    named = {"DIN1": "ignition"}
    assert logged("t (s),rpm,DIN1", MINUTES_S, FROZEN, ignition, columns=named).revolutions == RAN


@pytest.mark.parametrize("ignition", [[0] * 61, np.arange(61) % 30], ids=["unwired", "advance"])
def test_an_ignition_that_is_no_switch_stops_nothing(logged, ignition):
    drive = logged("t (s),rpm,ignition", MINUTES_S, LIVELY, ignition)
    assert drive.revolutions == LIVELY[:60].sum()


@pytest.mark.parametrize(
    ("name", "values", "revolutions"),
    [
        ("engine hours", 500 + MINUTES_S.clip(max=1200) / 3600, RAN),
        ("engine hours", 500 + MINUTES_S / 3600, RAN + 40 * 840),
        ("coolant", np.interp(MINUTES_S, [1200, 3600], [88, 30]), RAN),
        ("coolant", np.interp(MINUTES_S, [1200, 3600], [88, 70]), RAN + 40 * 840),
    ],
)
def test_with_no_ignition_other_signals_tell(logged, name, values, revolutions):
    drive = logged(f"t (s),rpm,{name}", MINUTES_S, FROZEN, values.round(4))
    assert drive.revolutions == revolutions
    assert not any("does not change" in note for note in drive.notes)


def test_with_nothing_to_tell_a_frozen_speed_is_counted_and_noted(logged):
    drive = logged("t (s),rpm", MINUTES_S, FROZEN)
    assert drive.revolutions == RAN + 40 * 840
    assert any("does not change at all for 2400 s" in note for note in drive.notes)
    assert not any("change" in note for note in logged("t (s),rpm", MINUTES_S, [1500] * 61).notes)


@pytest.mark.parametrize("rpm", [np.where(MINUTES_S < 1200, LIVELY, 1), [1] * 61])
def test_1_rpm_is_a_stopped_engine(logged, rpm):
    assert logged("t (s),rpm", MINUTES_S, rpm).revolutions == (RAN if rpm[0] > 1 else 0)


def test_a_logger_that_writes_only_changes_is_asked_about(logged):
    rising, falling = np.arange(0, 1501, 100), np.arange(1400, -1, -100)
    time_s = np.append(np.arange(16), 915 + np.arange(15))
    columns = "t (s),rpm", time_s, np.append(rising, falling)
    with pytest.raises(InputError, match=r"--max-gap inf, which adds 22500 .* --max-gap 60"):
        logged(*columns)
    assert logged(*columns, max_gap_s=np.inf).revolutions == 350 + 22_500
    assert logged(*columns, max_gap_s=60).revolutions == 350 + 25


@pytest.mark.parametrize("parked", [[], [0, 0, 0]])
def test_a_logger_that_is_off_between_trips_is_not(logged, parked):
    rpm = [*parked, *(800 + 10 * np.arange(60))]
    time_s = np.arange(len(rpm))
    time_s[-30:] += 5000
    assert logged("t (s),rpm", time_s, rpm).revolutions == pytest.approx(sum(rpm[:-1]) / 60)


def with_gap(logged, meters):
    """Ten minutes at 1200 rpm, two silent hours, and ten minutes more. In the silence the engine
    ran for an hour at 1500 rpm, and the vehicle went 50 km."""
    time_s = np.append(np.arange(0, 600, 10), 7800 + np.arange(0, 601, 10))
    seen_s, later = np.arange(121) * 10, time_s > 7000
    shown = {
        "Engine Total Hours of Operation": (900 + seen_s / 3600 + later) // 0.05 * 0.05,
        "Engine Total Revolutions": (5e7 + 20 * seen_s + 90_000 * later) // 1000 * 1000,
        "Odometer (km)": 70_000 + seen_s / 100 + 50 * later,
    }
    own = [name for name in shown if any(word in name for word in meters)]
    header = ",".join(["t (s),rpm,speed (km/h)", *own])
    return logged(header, time_s, [1200] * 121, [36] * 121, *(shown[n].round(2) for n in own))


@pytest.mark.parametrize(
    ("meters", "missed", "way_km"),
    [
        ([], 0, 12),
        (["Hours", "Revolutions", "Odometer"], 90_000, 62),
        (["Revolutions"], 90_000, 12),
        (["Hours"], 72_000, 12),
    ],
)
def test_the_engines_own_totals_bridge_a_gap(logged, meters, missed, way_km):
    drive = with_gap(logged, meters)
    # The meters count in thousands, and in twentieths of an hour.
    assert drive.revolutions == pytest.approx(
        24_000 + missed, abs=3600 if missed == 72_000 else 1000
    )
    assert drive.distance_km == pytest.approx(way_km)
    assert any("counted as 0" in note and "engine" in note for note in drive.notes) == (not missed)


def test_a_meter_that_merely_turns_over_in_a_night_adds_nothing(logged):
    time_s = np.append(np.arange(0, 100, 10), 50_000 + np.arange(0, 101, 10))
    drive = logged("t (s),rpm,engine hours", time_s, [1200] * 21, 900 + 0.1 * (time_s > 100))
    assert drive.revolutions == 4000
