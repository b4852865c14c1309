import pytest

from revmeter.analysis.core.phrases import change_of_interval, nouns_of


@pytest.mark.parametrize(
    ("column", "one", "several"),
    [
        ("km", "km", "km"),
        ("idle_hours", "idle hour", "idle hours"),
        ("Idle Hours (h)", "Idle Hour", "Idle Hours"),
        ("idle time [min]", "minute of idle time", "minutes of idle time"),
        ("fuel used (L)", "litre of fuel", "litres of fuel"),
        ("fuel_gal", "gallon of fuel", "gallons of fuel"),
        ("fuel used", "unit of fuel", "units of fuel"),
        ("dose (kGy)", "kGy of dose", "kGy of dose"),
        ("Display (km)", "km on the counter", "km on the counter"),
        ("units of usage", "unit of usage", "units of usage"),
        ("пробег", "unit of пробег", "пробег"),
    ],
)
def test_a_column_is_named_as_a_sentence_would(column, one, several):
    assert nouns_of(column) == (one, several)


@pytest.mark.parametrize(
    ("advised", "words"),
    [
        (640, "lengthen the interval from 500 to 640 hours"),
        (420, "shorten the interval from 500 to 420 hours"),
        (500.2, "keep the interval at 500 hours"),
    ],
)
def test_a_change_of_interval_says_which_way_it_goes(advised, words):
    assert change_of_interval(500, advised, "hours") == words
