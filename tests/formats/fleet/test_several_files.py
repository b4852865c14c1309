"""Files from different hands, read together."""

import numpy as np
import pytest

from revmeter.analysis import Layout, inspect_tables, read_wear
from revmeter.analysis.life import read_life
from revmeter.analysis.plan import read_records
from revmeter.formats.errors import InputError

from .tables import CASES, day, differences, oil_samples, saved, without


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def halves(folder, rows, names):
    """Two files, the second with other names for some columns."""
    head, *rows = rows
    cut = len(rows) // 2 + 3
    other = [names.get(name, name) for name in head]
    return saved(folder, [head, *rows[:cut]], "a.csv"), saved(folder, [other, *rows[cut:]], "b.csv")


@pytest.mark.parametrize(
    ("case", "names"),
    [
        ("fit by marks", {"iron": "Fe (ppm)", "oil change": "Lube Changed", "engine hours": "SMU"}),
        ("life", {"status": "outcome", "km": "distance (km)"}),
        ("plan's services", {"status": "state"}),
        ("plan's services", {"job": "task"}),
    ],
)
def test_each_file_may_have_its_own_names(revmeter, tmp_path, case, names):
    case = CASES[case]
    rows = case.make(np.random.default_rng(1))
    whole = case.answer(revmeter, tmp_path, [saved(tmp_path, rows)])
    assert not differences(case.answer(revmeter, tmp_path, halves(tmp_path, rows, names)), whole)


KM = [["km", "failed"], [1000, 1], [2500, 0]]


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("miles", {}, [1000, 1609.344, 2500]),
        ("miles", {"time": "miles"}, [621.371, 1000, 1553.428]),
        ("run", {"layout": Layout(columns={"run": "miles"})}, [621.371, 1000, 1553.428]),
    ],
)
def test_lives_in_km_and_in_miles_come_in_the_unit_that_was_named(
    tmp_path, name, options, expected
):
    files = saved(tmp_path, KM, "a.csv"), saved(tmp_path, [[name, "failed"], [1000, 1]], "b.csv")
    data = read_life(files, rows="lives", **options)
    assert sorted(data.lower) == pytest.approx(expected)


def test_a_named_value_is_not_filled_with_another_files_iron(tmp_path):
    rows = without(oil_samples(np.random.default_rng(1)), "km", "oil hours")
    files = halves(tmp_path, rows, {"iron": "copper"})
    notes = read_wear(files, value="copper").notes
    unmarked = sum(row[-2] == "no" for row in rows[:44])
    assert any(f"for an empty cell: {unmarked} rows" in note for note in notes)


def test_each_file_takes_its_own_entry_of_a_layout(tmp_path):
    one = saved(tmp_path, [["vehicle", "date", "km"], ["van", day(0), 100]], "a.csv")
    other = saved(tmp_path, [["wagen", "am", "stand"], ["van", day(9), 900]], "b.csv")
    named = Layout(columns={"wagen": "vehicle", "stand": "km:total"})
    inspect_tables([one, other], kind="usage", layout=named, save_to="layout.toml")
    found = read_records(usage=[one, other], layout=Layout(file="layout.toml"))
    assert found.histories["van"].totals["km"].tolist() == [100, 900]


def test_a_layout_of_the_usage_leaves_the_work_orders_to_be_guessed(tmp_path):
    usage = saved(tmp_path, [["vehicle", "date", "km"], ["van", day(0), 1], ["van", day(9), 900]])
    done = saved(tmp_path, [["vehicle", "date", "job"], ["van", day(3), "valves"]], "done.csv")
    inspect_tables(usage, save_to="layout.toml")
    found = read_records(usage=usage, services=done, layout=Layout(file="layout.toml"))
    assert [service.job for service in found.services] == ["valves"]


def test_a_file_of_amounts_among_files_of_totals_is_refused(tmp_path):
    meter = [["vehicle", "date", "odometer"], *(["a", day(n), 5000 + 90 * n] for n in range(8))]
    trips = [["vehicle", "date", "trip km"], *(["b", day(n), 80 + n % 3] for n in range(8))]
    with pytest.raises(InputError, match="only 'trip km', which counts as amount"):
        read_records(usage=[saved(tmp_path, meter, "a.csv"), saved(tmp_path, trips, "b.csv")])


def test_a_file_that_names_no_component_is_not_dropped_with_the_gearbox(revmeter, tmp_path):
    case = CASES["fit by marks"]
    head, *rows = case.make(np.random.default_rng(1))
    whole = case.answer(revmeter, tmp_path, [saved(tmp_path, [head, *rows])])
    later = [[*head, "component"], *([*row, "Engine"] for row in rows[40:])]
    later.append([*rows[41][:-1], 300, "Gearbox"])
    files = saved(tmp_path, [head, *rows[:40]], "a.csv"), saved(tmp_path, later, "b.csv")
    assert not differences(case.answer(revmeter, tmp_path, files), whole)
    later[1][-1] = ""
    with pytest.raises(InputError, match="'component' is empty at line 2"):
        read_wear(saved(tmp_path, later))
