"""Totals are held against physics and against the log's own witnesses."""

import numpy as np
import pytest

from revmeter.formats.errors import InputError
from revmeter.rig.drives import simulate_drive

DRIVE = simulate_drive("town", "hot", duration_s=1200, seed=2)
WAY_KM = np.append(0, np.cumsum(DRIVE.speed_kmh[:-1])) / 3600
TURNS = np.append(0, np.cumsum(DRIVE.rpm[:-1])) / 60


def positions(wander_m=0, radius_km=5.0):
    """Round a circle on the equator."""
    angle = WAY_KM / radius_km
    noise_km = np.random.default_rng(0).normal(0, wander_m / 1000, (2, len(angle)))
    return (1 + (radius_km * np.array([np.sin(angle), np.cos(angle)]) + noise_km) / 111.195).round(
        7
    )


@pytest.mark.parametrize("kmh_each", [1, 1.609344, 1.852, 3.6])
def test_positions_settle_a_speed_with_no_unit(logged, kmh_each):
    speed = (DRIVE.speed_kmh / kmh_each + 0.013 * (DRIVE.speed_kmh > 0)).round(3)
    drive = logged("t (s),rpm,speed,lat,lon", DRIVE.time_s, DRIVE.rpm, speed, *positions(2))
    assert drive.distance_km == pytest.approx(WAY_KM[-1], rel=3e-3)


@pytest.mark.parametrize(("every", "radius_km"), [(1, 0.15), (30, 0.5), (120, 1.0)])
def test_bends_and_sparse_fixes_cast_no_doubt(logged, every, radius_km):
    columns = DRIVE.time_s, DRIVE.rpm, DRIVE.speed_kmh, *positions(5, radius_km), 900 + WAY_KM
    header = "t (s),rpm,speed (km/h),lat,lon,odometer (km)"
    drive = logged(header, *(own[::every] for own in columns))
    assert not [note for note in drive.notes if "outside" not in note]


def test_a_stated_unit_that_the_positions_belie_is_refused_until_it_is_set(logged):
    columns = DRIVE.time_s, DRIVE.rpm, DRIVE.speed_kmh / 3.6, *positions()
    header = "t (s),rpm,speed (km/h),lat,lon"
    with pytest.raises(InputError, match=r'--column "speed \(km/h\)=speed:m/s"'):
        logged(header, *columns)
    with pytest.raises(InputError, match="if the vehicle speed is in m/s"):
        logged(header, *columns, speed_unit="mph")
    drive = logged(header, *columns, columns={"speed": "speed:m/s"})
    assert drive.distance_km == pytest.approx(WAY_KM[-1])


@pytest.mark.parametrize(("rpm_each", "unit"), [(60, "Hz"), (9.5493, "rad/s"), (1000, "1000 rpm")])
def test_an_engine_too_slow_for_its_vehicle(logged, rpm_each, unit):
    columns = "t (s),engine speed,speed (km/h)", DRIVE.time_s, DRIVE.rpm / rpm_each, DRIVE.speed_kmh
    with pytest.raises(InputError, match=f'Give --rpm-unit "?{unit}"?$'):
        logged(*columns)
    assert logged(*columns, rpm_unit=unit).revolutions == pytest.approx(TURNS[-1], rel=1e-5)


def test_raw_counts_of_engine_speed(logged):
    columns = "t (s),engine speed,speed (km/h)", DRIVE.time_s, DRIVE.rpm * 8, DRIVE.speed_kmh
    with pytest.raises(InputError, match=r"idles at 6\d\d\d rpm.*--rpm-unit"):
        logged(*columns)
    assert logged(*columns, rpm_unit="0.125 rpm").revolutions == pytest.approx(TURNS[-1])


def test_a_ship_is_believed_once_its_unit_is_known(logged):
    columns = 3600 * np.arange(25), [70] * 24 + [-0.1], [21] * 25
    with pytest.raises(InputError, match="--rpm-unit rpm if it is a ship's"):
        logged("t (s),engine speed,speed (kn)", *columns)
    assert logged("t (s),rpm,speed (kn)", *columns).revolutions == 70 * 60 * 24


def test_the_revolution_total_exposes_a_clock_and_a_rate(logged):
    total = (4e6 + TURNS) // 1000 * 1000
    with pytest.raises(InputError, match=r'--column "t \(s\)=clock:ds"'):
        logged("t (s),rpm,total revolutions", DRIVE.time_s * 10, DRIVE.rpm, total)
    with pytest.raises(InputError, match="--sample-rate 1,"):
        logged("rpm,total revolutions", DRIVE.rpm, total, sample_rate_hz=4)


@pytest.mark.parametrize("code", [-1, -9999, 65_535, 99_999, 8191.875, "ERR", "#VALUE!"])
def test_a_fault_code_costs_its_rows(logged, code):
    rpm = [1800] * 10 + [code] * 5 + [1800] * 15 + [code]
    drive = logged("t (s),rpm,speed (km/h)", range(31), rpm, [36] * 20 + [-1, 255] + [36] * 9)
    assert (drive.revolutions, drive.distance_km) == pytest.approx((900, 0.3))


def test_a_garbled_row_among_many_costs_a_line(logged):
    drive = logged("t (s),rpm", range(201), [600] * 100 + ["6101,600"] + [600] * 100)
    assert drive.revolutions == 2000
    assert "skipped a row with too many cells on line 102" in drive.notes


def test_of_two_engines_each_can_be_chosen(logged):
    columns = "t (s),Port RPM,Stbd RPM", range(61), [1200] * 61, [900] * 61
    with pytest.raises(InputError, match="'Port RPM', 'Stbd RPM' could each be"):
        logged(*columns)
    assert logged(*columns, rpm_column="port rpm").revolutions == 1200
    assert logged(*columns, columns={"Stbd RPM": "rpm"}).revolutions == 900
    with pytest.raises(InputError, match="has nothing that --column 'Starboard' names"):
        logged(*columns, rpm_column="port rpm", columns={"Starboard": "ignore"})


@pytest.mark.parametrize(("role", "seconds"), [("delay", 29.5), ("step", 30.5)])
def test_times_between_rows_under_an_unknown_name(logged, role, seconds):
    waits = [0.5, *np.resize([1.5, 0.5, 0.7, 1.3], 28), 1.0, 1.5]
    with pytest.raises(InputError, match=r"goes up and down.*--column x=delay.*--column x=step"):
        logged("x,rpm", waits, [600] * 31, time_column="x")
    drive = logged("x,rpm", waits, [600] * 31, columns={"x": role})
    assert drive.revolutions == pytest.approx(10 * seconds)
