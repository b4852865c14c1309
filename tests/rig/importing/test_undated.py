"""A log with no date counts once, however short or steady it is."""

import numpy as np
import pytest

from tests.rig.importing.logs import about, imported, revolutions, rows, save, speeds, turns

pytestmark = pytest.mark.usefixtures("in_empty_folder")
RPM = speeds(300)


@pytest.mark.parametrize(
    "rpm",
    [RPM, np.full(300, 1500), np.append(np.zeros(220), RPM[:80])],
    ids=["town", "steady", "off"],
)
@pytest.mark.parametrize("first", [3, 40, 250])
def test_it_grows_and_is_saved_again(age, rpm, first):
    imported(save("van/a.csv", rows(rpm[:first], None)))
    age()
    for count, end in (first, "\r\n"), (first + 9, "\n"), (300, "\n"), (300, "\r\n"):
        save("van/a.csv", rows(rpm[:count], None), end=end)
        assert revolutions("van") == about(van=turns(rpm[:count]))


@pytest.mark.parametrize(
    ("first", "second"), [(40, 40), (40, 90), (90, 40), (40, 300), (300, 40), (8, 8)]
)
def test_it_is_saved_under_another_name(first, second):
    imported(save("van/a.csv", rows(RPM[:first], None)))
    after = revolutions(save("van/b.csv", rows(RPM[:second], None, after=".0")))
    assert after == about(van=turns(RPM[: max(first, second)]))


def test_a_copy_of_one_that_the_log_has(age):
    imported(save("van/a.csv", rows(RPM[:40], None)))
    age()
    after = revolutions(save("van/b.csv", rows(RPM[:40], None), end="\r\n"))
    assert after == about(van=turns(RPM[:40]))


@pytest.mark.parametrize("name", ["a", "b"])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (RPM[:4], RPM[4:8]),
        (RPM[:40], RPM[40:44]),
        (RPM[:40], RPM[40:120]),
        (RPM[:60], np.append(RPM[:30], RPM[100:130])),
        (np.full(60, 1500), np.full(30, 1500)),
    ],
)
def test_another_log_counts_too(age, name, first, second):
    imported(save("van/a.csv", rows(first, None)))
    age()
    after = revolutions(save(f"van/{name}.csv", rows(second, None)))
    assert after == about(van=turns(first) + turns(second))


def test_steady_runs_of_two_days_both_count():
    for day in 1, 2:
        save(f"van/{day}.csv", rows([1500] * 61, None), f"# Date: 2026-02-0{day}\ntime (s),rpm")
    assert revolutions("van") == about(van=30_000)
