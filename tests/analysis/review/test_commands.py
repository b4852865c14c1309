"""`init`, `review` and `adopt`, as their users run them."""

import csv
import re
import tomllib

import pytest

from revmeter.report import review_page
from tests.analysis.review.depots import JOB, TRUCKS, VANS, Depot
from tests.report.browser import first_sheet, view_report

PRICES = "--service-cost", 300, "--failure-cost", 2500


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_init_says_what_it_found_and_what_is_left_to_fill_in(revmeter, tmp_path):
    depot = Depot(tmp_path / "depot", kinds=(VANS, TRUCKS), rows=7)
    (path := depot.folder / "fleet.toml").unlink()
    assert "revmeter init" in revmeter("review", depot.folder).refusal()
    assert revmeter("init", depot.folder, "--json").json["to_fill_in"] == [
        "cost",
        "failure_cost",
        "limits",
    ]
    written = path.read_text()
    assert tomllib.loads(written) == {
        "version": 3,
        "group": "Type",
        "jobs": [{"name": "oil and filter", "tasks": ["Oil and filter"]}],
    }
    assert "is there already" in revmeter("init", depot.folder, *PRICES).refusal()
    assert path.read_text() == written
    assert "needs limits" in revmeter("review", depot.folder).refusal()
    # Every line that it suggests is one that a review takes.
    suggested = re.sub(r"(?m)^# (?=\w+ = |\[\[)", "", written).replace(", TBN = { min = 3 }", "")
    path.write_text(suggested)
    assert revmeter("review", depot.folder, "--today", depot.today).code == 0


def test_init_keeps_a_file_s_text_as_text_and_pins_what_it_is_told(revmeter, depot):
    (depot.folder / "fleet.toml").unlink()
    task = 'Oil "5W-30"\x0b\\ [[jobs]]'
    depot.edit("workshop", lambda row: row | {"Tasks": task})
    revmeter("init", depot.folder, *PRICES, "--limit", 2, "--column", "Distance (km)=km:mi:amount")
    written = tomllib.loads((depot.folder / "fleet.toml").read_text())
    (job,) = written["jobs"]
    assert (job["tasks"], job["limits"]) == ([" ".join(task.split())], {"Iron": {"min": 2}})
    columns = {"Distance (km)": "km:mi:amount"}
    assert written["files"] == [{"name": "simulated-telematics.csv", "columns": columns}]


@pytest.mark.slow
def test_a_review_changes_no_export_and_its_own_files_change_no_review(revmeter, depot):
    before, words = contents(depot.folder), ("review", depot.folder, "--today", depot.today)
    files = "--csv", depot.folder / "due.csv", "--ical", depot.folder / "due.ics"
    first = revmeter(*words, *files, "--json")
    (depot.folder / "review.json").write_text(first.out)
    written = contents(depot.folder)
    assert revmeter(*words, *files, "--json").out == first.out
    assert contents(depot.folder) == written
    assert before.items() <= written.items()

    vehicles = first.json["jobs"][JOB]["vehicles"]
    with (depot.folder / "due.csv").open(encoding="utf-8-sig") as file:
        rows = {
            row["Vehicle"]: (row["Due date"], int(row["Due meter"])) for row in csv.DictReader(file)
        }
    assert rows == {name: (own["due"], round(own["meter_due"])) for name, own in vehicles.items()}
    starts = re.findall(r"DTSTART;VALUE=DATE:(\d+)", (depot.folder / "due.ics").read_text())
    assert starts == [
        max(own["due"], str(depot.today)).replace("-", "") for own in vehicles.values()
    ]


def test_an_export_is_not_written_over(revmeter, depot):
    before = contents(depot.folder)
    assert (
        "is also an input" in revmeter("review", depot.folder, "--csv", depot.path("lab")).refusal()
    )
    assert contents(depot.folder) == before


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("failure_cost = 2500", "", "needs failure_cost"),
        ("cost = 300", "cost = -1", "cost"),
        ("Iron =", "Irn =", "no sample has 'Irn'"),
        ("max = 100", "min = 9, max = 3", "min must be below max"),
        ("max = 100", "min = 100", "most samples are past"),
        ('group = "Type"', 'group = "Colour"', "groups the fleet by 'Colour'"),
        ("days = 365", "km = { Lorry = 9000 }", "names 'Lorry', but the groups are 'Van'"),
        ("days = 365", "furlongs = 9", "no file has that usage"),
        (
            "[[jobs]]",
            '[[files]]\nname = "*lab*"\ncolumns = { Fe = "ignore" }\n[[jobs]]',
            "no column 'Fe'",
        ),
        ("version = 3", "version = 4", "newer than this revmeter"),
    ],
)
def test_a_wrong_fact_is_named(revmeter, depot, old, new, said):
    depot.facts(old, new)
    assert said in revmeter("review", depot.folder).refusal()


def test_an_export_that_cannot_be_read_stops_the_review_until_it_is_ignored(revmeter, depot):
    depot.remove("lab", "counters")
    (depot.folder / "broken.xlsx").write_bytes(b"PK\x03\x04 cut short")
    assert re.search("broken.xlsx.*ignore", revmeter("review", depot.folder).refusal())
    depot.facts("[[jobs]]", '[[files]]\nname = "broken.*"\nkind = "ignore"\n[[jobs]]')
    assert "run a pilot" in revmeter("review", depot.folder).out
    assert "no job 'tyres'" in revmeter("adopt", depot.folder, "--job", "tyres").refusal()


@pytest.mark.slow
def test_the_manager_s_page_prints_on_one_sheet_in_plain_words(tmp_path):
    kinds = VANS._replace(label="<i>Van"), TRUCKS
    depot = Depot(tmp_path / "depot", kinds=kinds, rows=7)
    review = depot.review()
    path = review_page(review).write(tmp_path / "review.html")
    seen = view_report(path)
    assert "service by the counter" in seen.heading
    assert seen.plots == 4
    assert "<i>Van" in seen.text
    sheet, height = first_sheet(path)
    assert height < 1
    for said in (
        "EUR",
        "Services that come too late",
        "Warranty",
        "Next steps",
        str(depot.today),
        "simulated-lab.csv",
    ):
        assert said in sheet
    assert not re.search(r"τ|\bpaths?\b|blend|The evidence on", sheet)


def test_files_are_named_as_within_the_folder_and_a_row_is_kept_by_that_name(revmeter, depot):
    rows = depot.rows("lab")
    rows[40]["Iron"] = f"{10 * float(rows[40]['Iron']):g}"
    depot.path("lab").unlink()
    (depot.folder / "2025").mkdir()
    depot.write("lab", rows, depot.folder / "2025" / "lab.csv")
    words = "review", depot.folder, "--today", depot.today
    shown = revmeter(*words, "--details").out
    assert "Set aside: 2025/lab.csv, line 42" in shown
    assert "Note: simulated-telematics.csv: Not read" in shown
    assert "Strategies for" in shown
    assert str(depot.folder) not in shown
    assert "Set aside" not in revmeter(*words, "--keep", "2025/lab.csv:42").out
