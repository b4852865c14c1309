"""A column gets a role only where its name and its values agree, and the user outranks both."""

import re
import shlex

import numpy as np
import pytest

from revmeter.analysis import Layout, inspect_tables, read_fleet, read_wear
from revmeter.formats.errors import InputError

from .tables import CASES, compression, differences, oil_samples, saved, without


def rng():
    return np.random.default_rng(0)


def widened(rows, name, cells):
    return [[*rows[0], name], *([*row, cell] for row, cell in zip(rows[1:], cells, strict=False))]


def roles(folder, rows, **options):
    (reading,) = inspect_tables(folder / saved(folder, rows), **options)
    return {name: column.spec for name, column in reading.columns.items()}


def hints(line):
    return [
        shlex.split(flag) for flag in re.findall(r'--(?:column|where) (?:"[^"]*"|[^\s),;]+)', line)
    ]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("fit", "samples"),
        ("compare", "samples"),
        ("life", "failures"),
        ("life from a repair log", "failures"),
        ("plan by meters", "usage"),
        ("plan by days", "usage"),
        ("plan's services", "services"),
        ("import", "displays"),
    ],
)
def test_inspect_tells_the_kind_of_table(revmeter, tmp_path, name, kind):
    rows = CASES[name].make(rng())
    (found,) = revmeter("inspect", saved(tmp_path, rows), "--json").json["files"]
    assert (found["kind"], list(found["columns"]), found["questions"]) == (kind, rows[0], [])


@pytest.mark.parametrize(
    ("header", "outcomes", "rows_of_a_unit", "kind"),
    [
        (["unit", "life (km)", "load"], [], 1, "failures"),
        (["tag", "km to failure", "load"], [], 1, "failures"),
        (["unit", "km", "load", "status"], ["Failed", "Running"], 1, "failures"),
        (["unit", "km", "load", "failure mode"], ["seal", "bearing"], 1, "failures"),
        (["unit", "km", "thickness"], [], 1, "samples"),
        (["unit", "life (km)", "thickness"], [], 5, "samples"),
        (["unit", "km", "thickness", "status"], ["Failed", "Running"], 5, "samples"),
    ],
)
def test_a_covariate_does_not_make_lives_samples(tmp_path, header, outcomes, rows_of_a_unit, kind):
    km, other = rng().uniform([[1000], [1]], [[90_000], [9]], (2, 30)).round(2).tolist()
    rows = [[f"U{i // rows_of_a_unit}", km[i], other[i], *outcomes[i % 2 :][:1]] for i in range(30)]
    (found,) = inspect_tables(tmp_path / saved(tmp_path, [header, *rows]))
    assert found.kind == kind


def test_inspect_gives_each_role_its_reason_and_the_rows_set_aside(revmeter, tmp_path):
    rows = widened(oil_samples(rng()), "wash hours", rng().integers(1, 6, 99))
    rows[5][2] *= 10
    (found,) = revmeter("inspect", saved(tmp_path, [*rows, rows[8]]), "--json").json["files"]
    assert {n: (c["role"], c["unit"], c["counts"]) for n, c in found["columns"].items()} == {
        "vehicle": ("vehicle", None, None),
        "date": ("date", None, None),
        "km": ("km", "km", "total"),
        "engine hours": ("hours", "h", "total"),
        "oil hours": ("hours", "h", "since"),
        "oil change": ("service", None, None),
        "iron": ("value", None, None),
        "wash hours": ("ignore", None, None),
    }
    assert found["columns"]["wash hours"]["why"] == "starts again where the wear goes on"
    assert [row["line"] for row in found["set_aside"]] == [6, len(rows) + 1]
    assert "Set aside: line 6, column 'km'" in revmeter("inspect", "table.csv").out


def test_inspect_shows_a_question_and_saves_no_layout_until_it_is_settled(revmeter, tmp_path):
    saved(tmp_path, [["km", "status"], [10, 1], [20, 0], [30, 1]])
    assert "To settle: 1 in column 'status'" in revmeter("inspect", "table.csv").out
    assert "No layout" in revmeter("inspect", "table.csv", "--save-layout", "l.toml").refusal()
    assert not (tmp_path / "l.toml").exists()


@pytest.mark.parametrize("name", ["days", "hours", "trip km", "filter hours"])
def test_a_plain_name_on_noise_changes_nothing(tmp_path, name):
    rows = without(oil_samples(rng(), 16), "oil hours")
    assert roles(tmp_path, widened(rows, name, rng().integers(1, 90, 999)))[name] == "ignore"


def test_a_doubtful_name_on_a_true_total_is_a_usage(tmp_path):
    rows = oil_samples(rng())
    loaded = [round(row[3] * (0.3 + int(row[0][-1]) / 20), 1) for row in rows[1:]]
    assert roles(tmp_path, widened(rows, "loaded hours", loaded))["loaded hours"] == "hours:h:total"


def test_the_oils_age_does_not_renew_what_an_oil_change_leaves_worn(tmp_path):
    rows = compression(rng())
    ages = [row[1] % 900 for row in rows[1:]]
    readings = read_wear(tmp_path / saved(tmp_path, widened(rows, "oil hours", ages)))
    assert list(readings.counts) == [10] * 8


@pytest.mark.parametrize("labels", [["North", "South", "East"], [1, 2, 3]])
def test_depots_under_the_name_service_are_no_services(tmp_path, labels):
    rows = widened(compression(rng()), "service", rng().choice(labels, 99))
    assert list(read_wear(tmp_path / saved(tmp_path, rows)).counts) == [10] * 8


def test_a_column_of_numbers_that_follows_nothing_is_not_the_value(tmp_path):
    rows = widened(compression(rng()), "bay", rng().integers(1, 40, 99))
    assert read_wear(tmp_path / saved(tmp_path, rows)).value_name == "compression (bar)"


def test_columns_in_any_language_are_read_once_they_are_named(revmeter, tmp_path):
    rows = CASES["compare"].make(rng())
    clean = read_fleet(tmp_path / saved(tmp_path, rows))
    names = {"auto": "vehicle", "pvm": "date", "ajettu": "miles", "tunnit": "hours"}
    names |= {"vaihto": "service", "rauta": "value"}
    named = read_fleet(
        tmp_path / saved(tmp_path, [list(names), *rows[1:]]), layout=Layout(columns=names)
    )
    assert list(named.on) == ["ajettu (miles)", "tunnit (hours)", "days"]
    assert [list(each.usage) for each in named.on.values()] == [
        list(e.usage) for e in clean.on.values()
    ]


def test_what_is_named_outranks_a_guess(tmp_path):
    rows = oil_samples(rng())
    named = {"km": "hours", "iron": "ignore", "oil hours": "value"}
    found = roles(tmp_path, rows, layout=Layout(columns=named))
    assert (found["km"], found["engine hours"]) == ("hours:total", "ignore")
    assert (found["iron"], found["oil hours"]) == ("ignore", "value")


def test_named_marks_outrank_a_usage_that_starts_again_elsewhere(tmp_path):
    rows = oil_samples(rng())
    hours = np.array([row[3] for row in rows[1:]])
    rows = widened(
        without(rows, "km", "oil hours"), "filter hours", np.diff(hours, prepend=0).clip(0, 190)
    )
    readings = read_wear(
        tmp_path / saved(tmp_path, rows), usage="engine hours", service="oil change"
    )
    assert list(readings.counts) == [3] * 24


@pytest.mark.parametrize(
    ("counts", "usage"),
    [("total", [100, 200, 300]), ("since", [100, 200, 300]), ("amount", [100, 300, 600])],
)
def test_the_user_says_how_a_usage_counts(tmp_path, counts, usage):
    rows = [["engine", "x", "wear"], ["A", 100, 1], ["A", 200, 2], ["A", 300, 3]]
    layout = Layout(columns={"x": f"hours:{counts}"})
    assert list(read_wear(tmp_path / saved(tmp_path, rows), layout=layout).usage) == usage


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_saved_layout_reads_a_table_that_no_guess_could(revmeter, tmp_path, name):
    case = CASES[name]
    rows = case.make(rng())
    clean = case.answer(revmeter, tmp_path, [saved(tmp_path, rows)])
    known = "table.csv", "meters.csv", "orders.csv"
    assert revmeter("inspect", *known, "--save-layout", "layout.toml").code == 0
    # The vehicles' column gets a name that means nothing, in the table and in the layout.
    text = (tmp_path / "layout.toml").read_text()
    own = text.split("[[tables]]")[1].replace(f'"{rows[0][0]}" =', '"zq" =')
    (tmp_path / "layout.toml").write_text(f"{text}[[tables]]{own}")
    saved(tmp_path, widened([["zq", *rows[0][1:]], *rows[1:]], "odometer", range(999)))
    with_layout = type(case)(case.make, (*case.words, "--layout", "layout.toml"))
    if name != "import":  # whose table has an odometer of its own
        assert differences(with_layout.answer(revmeter, tmp_path, ["table.csv"]), clean) == {}
    saved(tmp_path, [["zq", *rows[0][1:]], *rows[1:]])
    assert differences(with_layout.answer(revmeter, tmp_path, ["table.csv"]), clean) == {}


def test_version_1_of_the_layout_opens_and_a_flag_overrules_it(samples, tmp_path):
    rows = [["Wagen", "Stand", "Fe", "Cu"], ["A", 1000, 5, 1], ["A", 2000, 9, 2]]
    path, layout = tmp_path / saved(tmp_path, rows), Layout(file=samples / "layout-v1.toml")
    readings = read_wear(path, layout=layout)
    assert (readings.units, readings.usage_name, list(readings.value)) == (("A",), "mi", [5, 9])
    assert list(read_wear(path, layout=layout, value="Cu").value) == [1, 2]
    with pytest.raises(InputError, match="has no column 'Stand'"):
        read_wear(tmp_path / saved(tmp_path, without(rows, "Stand")), layout=layout)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--column", "hours"), "NAME=ROLE"),
        (("--column", "hours=colour"), "is no role"),
        (("--column", "hours=hours:mi"), "h, min, s, total"),
        (("--column", "engine=vehicle:total"), "only a usage"),
        (("--column", "nothing=km"), "has no column 'nothing'"),
        (("--column", "hours=date", "--value", "hours"), "two jobs"),
        (("--column", "hours=vehicle", "--unit", "engine"), "cannot each be the vehicle"),
        (("--keep", "999"), "has no row at '999'"),
        (("--keep", "x"), "LINE or FILE:LINE"),
        (("--layout", "table.csv"), "not a TOML layout"),
    ],
)
def test_a_wrong_flag_is_refused_with_its_cause(revmeter, tmp_path, flags, cause):
    assert cause in revmeter("fit", saved(tmp_path, compression(rng())), *flags).refusal()


def test_a_flag_given_twice_keeps_its_last_value_and_says_so(revmeter, tmp_path):
    table = saved(tmp_path, compression(rng()))
    twice = revmeter("fit", table, "--limit", 25, "--limit", 20, "--json")
    once = revmeter("fit", table, "--limit", 20, "--json")
    assert (twice.json, once.err) == (once.json, "")
    assert "--limit is given 2 times; the last, '20', is used" in twice.err


def test_the_number_of_usages_is_limited(revmeter, tmp_path):
    rows = compression(rng())
    for number in range(51):
        rows = widened(rows, f"km {number}", [row[1] * (number + 2) for row in rows[1:]])
    assert "the limit is 50" in revmeter("compare", saved(tmp_path, rows)).refusal()
    assert revmeter("fit", "table.csv", "--usage", "hours", "--limit", 20).code == 0


@pytest.mark.parametrize(
    ("command", "rows", "key", "answers"),
    [
        (
            "life",
            [["pump", "km", "quantity"], *([f"P{n}", 100 + 7 * n, 2] for n in range(9))],
            "units",
            [18, 9],
        ),
        (
            "life",
            [["km", "status"], *([10 + n * n, int(n % 3 > 0)] for n in range(9))],
            "failures",
            [6, 3],
        ),
        (
            "fit",
            [
                ["unit", "meter", "meter units", "Fe"],
                *(
                    [u, n * 100, "km" if u < 3 else "hr", n * (5 + u)]
                    for u in range(5)
                    for n in (1, 2, 3)
                ),
            ],
            "readings",
            [9, 6],
        ),
    ],
    ids=["a quantity", "1 for a status", "km and hours"],
)
def test_each_flag_of_a_question_gives_that_reading(
    revmeter, tmp_path, command, rows, key, answers
):
    flags = hints(revmeter(command, saved(tmp_path, rows)).refusal())
    assert [revmeter(command, "table.csv", *flag, "--json").json[key] for flag in flags] == answers
