"""A running meter's wrong readings are found, and its total carries across a new meter."""

import numpy as np
import pytest

from revmeter.formats.fleet.screen.meters import screen_meter
from revmeter.formats.fleet.vocabulary.roles import most_per_day

DAYS = 30.0 * np.arange(10)
TRUE = 41_230 + 1500.0 * np.arange(10)


def screened(reading, *, day=DAYS, name="km", **more):
    reading = np.array(reading, float)
    vehicle = np.zeros(len(reading), int)
    return screen_meter(
        vehicle,
        reading,
        name=name,
        vehicles=["van"],
        day=day,
        most_per_day=most_per_day(name),
        **more,
    )


@pytest.mark.parametrize("day", [DAYS, None], ids=["dated", "undated"])
@pytest.mark.parametrize("row", [0, 1, 5, 8, 9])
@pytest.mark.parametrize(
    ("factor", "words"), [(10, "ten times too high"), (0.1, "ten times too low"), (-1, "negative")]
)
def test_one_wrong_reading_is_found_wherever_it_is(day, row, factor, words):
    found = screened(TRUE * np.where(np.arange(10) == row, factor, 1), day=day)
    assert list(np.flatnonzero(found.bad)) == [row]
    assert words in found.reasons[0]
    assert found.total == pytest.approx(TRUE)
    assert not found.changed.any()


def test_two_wrong_readings_running_are_no_new_meter():
    found = screened(TRUE * np.where(np.isin(np.arange(10), [4, 5]), 10, 1))
    assert (list(np.flatnonzero(found.bad)), found.notes) == ([4, 5], ())


def test_swapped_digits_that_keep_the_order_need_a_witness():
    hours = np.array([0, 31, 52, 90, 118, 135, 171, 204, 220, 260.0])
    km = 41_230 + 50 * hours
    typed = np.where(km == 47_130, 47_310, km)
    assert not screened(typed, day=None).bad.any()
    found = screened(typed, day=None, witnesses=[hours])
    assert found.reasons == ("has two digits swapped, it seems: 47130 would fit",)


def test_no_day_has_more_than_24_hours():
    found = screened([*(500.0 * np.arange(9)), 4000 + 777], name="hours")
    assert found.reasons == ("would mean 25.9 a day, against a usual 16.7",)


@pytest.mark.parametrize("day", [DAYS, None], ids=["dated", "undated"])
def test_the_total_carries_across_a_new_meter(day):
    found = screened([*TRUE[:7], 400, 1900, 3400], day=day)
    assert found.total == pytest.approx(TRUE)
    assert (list(np.flatnonzero(found.changed)), found.bad.any()) == ([7], False)
    assert "'van'" in found.notes[0]


def test_a_meter_that_rolls_over_loses_nothing():
    true = 93_000 + np.cumsum([0, 1400, 1700, 1200, 1500, 1900, 1300, 1600, 1500, 1400])
    assert list(screened(true % 100_000).total) == list(true)


def test_rows_come_back_in_the_order_given():
    order = np.random.default_rng(0).permutation(10)
    typed = TRUE * np.select([DAYS == 60, DAYS == 210], [10, -1], 1)
    found = screened(typed[order], day=DAYS[order])
    assert found.total == pytest.approx(TRUE[order])
    assert ["negative" in why for why in found.reasons] == list(typed[order][found.bad] < 0)


def test_a_busy_season_and_a_long_rest_are_no_faults():
    assert not screened(np.cumsum([9000, 20, 0, 35, 4000, 5200, 30, 10, 0, 4800])).bad.any()
