import numpy as np
import pytest

from revmeter.formats.errors import InputError
from revmeter.rig.drives import CLIMATES, DUTIES, read_drive, simulate_drive, write_drive


def test_harder_duties_turn_the_engine_more_for_each_km():
    drives = [simulate_drive(duty, "temperate", duration_s=3600, seed=1) for duty in DUTIES]
    per_km = [drive.revolutions / drive.distance_km for drive in drives]
    assert per_km == sorted(per_km)
    # One real car: 1134 on the motorway and 3900 in a jam.
    assert 1000 < per_km[0] < 1500
    assert 2500 < per_km[1] < 4000
    assert all(drive.rpm.min() > 700 and drive.rpm.max() < 4000 for drive in drives)


def test_the_climates_reach_every_band():
    air = [simulate_drive("town", name, duration_s=10_800, seed=1).ambient_c for name in CLIMATES]
    assert set(np.digitize(np.ravel(air), [-29.5, -19.5, -10.5, 25.5])) == {0, 1, 2, 3, 4}


def test_the_seed_decides_the_drive():
    first, again, other = (simulate_drive("town", "hot", duration_s=90, seed=s) for s in (1, 1, 2))
    assert first.revolutions == again.revolutions != other.revolutions
    assert "simulated" in first.notes[0]


def test_a_written_drive_reads_back_the_same(tmp_path):
    drive = simulate_drive("delivery", "arctic", duration_s=300.5, seed=3)
    back = read_drive(write_drive(drive, tmp_path / "drive.csv"))
    for name in ("time_s", "rpm", "speed_kmh", "ambient_c"):
        np.testing.assert_array_equal(getattr(back, name), getattr(drive, name))
    assert (back.duration_s, back.notes) == (300.5, ())


@pytest.mark.parametrize("bad", [("sea", "hot", 9), ("town", "wet", 9), ("town", "hot", 0)])
def test_bad_choices_are_refused(bad):
    with pytest.raises(InputError):
        simulate_drive(bad[0], bad[1], duration_s=bad[2], seed=1)
