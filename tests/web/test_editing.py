"""The screens that write: only what was asked for changes, and nothing is lost."""

import tomllib

import pytest

from revmeter.analysis.settings.jobs_file import read_jobs_file
from revmeter.formats.errors import InputError
from revmeter.web.settings_form import number_in
from tests.web.site import Site, contents, errors_of, rows_of, text_of

LAB = "simulated-lab.csv"
INLINE = """\
# Ask the foreman.
currency = 'EUR'   # since the merger
[[jobs]]
name = "oil change"
tasks = ["Oil and filter"]
cost = 3e2  # with labour
failure_cost = 2_500
sample_cost = 30  # the old laboratory's #1 price
limits = { Iron = { max = 100 } }  # from the maker

# [[files]]
# name = "simulated-lab.csv"
"""
TABLES = INLINE.replace("limits = { Iron = { max = 100 } }", "[jobs.limits.Iron]\nmax = 100")


@pytest.mark.parametrize("written", [INLINE, TABLES], ids=["inline", "tables"])
def test_saving_changes_only_what_was_changed(site, written):
    (site.folder / "fleet.toml").write_text(written)
    page = site.submit(site.get("/set-up"), "Save")
    assert site.toml() == written
    page = site.submit(page, "Save", {"job0.cost": "310,5", "job0.limit0.max": "90"})
    assert site.toml() == written.replace("3e2", "310.5").replace("100", "90")

    changes = {"job0.sample_cost": "", "job0.max_risk": "7", "group": "Type", "new_job": "belt"}
    changes |= {"job0.cap0.usage": "km", "job0.cap0.group": "Van", "job0.cap0.most": "20 000"}
    changes |= {"job0.limit1.parameter": "TBN (mg)", "job0.limit1.min": "3"}
    site.submit(page, "Save", changes)
    saved = tomllib.loads(site.toml())
    oil, belt = saved["jobs"]
    assert (saved["group"], belt, "sample_cost" in oil) == ("Type", {"name": "belt"}, False)
    assert (oil["max_risk"], oil["caps"]) == (0.07, {"km": {"Van": 20_000}})
    assert oil["limits"] == {"Iron": {"max": 90}, "TBN (mg)": {"min": 3}}
    for line in written.splitlines():
        assert line.partition("#")[2] in site.toml()
    assert site.toml().index("max_risk") < site.toml().index("# [[files]]")


def test_a_file_from_windows_with_pasted_spaces_can_be_edited(site):
    path = site.folder / "fleet.toml"
    path.write_bytes(INLINE.replace("cost = 3e2", "cost\xa0= 3e2").replace("\n", "\r\n").encode())
    site.submit(site.get("/set-up"), "Save", {"job0.cost": "9"})
    assert path.read_bytes() == INLINE.replace("3e2", "9").replace("\n", "\r\n").encode()


def test_errors_stand_beside_their_fields_and_nothing_is_saved(site):
    before = site.toml()
    wrong = {"job0.cost": "-3", "job0.failure_cost": "", "job0.limit0.min": "200"}
    wrong |= {"counter_cost": "a lot", "job0.cap1.most": "5", "new_job": "Oil  Change"}
    page = site.submit(site.get("/set-up"), "Save", wrong)
    assert set(errors_of(page)) == set(wrong) - {"job0.cap1.most"} | {"job0.cap1.usage"}
    assert page.forms[0].fields["counter_cost"] == "a lot"
    assert site.toml() == before


@pytest.mark.parametrize("typed", ["2,500", "nan", "inf", "1e999", "3 EUR", "1,2,3"])
def test_a_doubtful_number_is_refused(typed):
    with pytest.raises(InputError, match="Write"):
        number_in(typed)


def test_an_edit_made_elsewhere_is_not_overwritten(site, depot):
    page = site.get("/set-up")
    depot.facts("cost = 300", "cost = 350")
    before = site.toml()
    page = site.submit(page, "Save", {"job0.cost": "400"})
    assert (site.status, site.toml()) == (409, before)
    assert "changed elsewhere" in text_of(page)
    assert page.forms[0].fields["job0.cost"] == "400"
    assert site.get("/set-up").forms[0].fields["job0.cost"] == "350"


def test_an_upload_replaces_a_file_only_when_told_to(site):
    old, new = (site.folder / LAB).read_bytes(), b"Vehicle,Date,Iron\nVan 01,2024-05-01,9\n"
    assert "was left as it is" in text_of(site.upload(LAB, new))
    site.upload(LAB, new, "both")
    assert (site.folder / LAB).read_bytes() == old
    assert (site.folder / "simulated-lab (2).csv").read_bytes() == new
    site.upload(LAB, new, "replace")
    assert (site.folder / LAB).read_bytes() == new


@pytest.mark.parametrize(
    "name", ["../out.csv", "C:out.csv", ".a.csv", "fleet.toml", "Adopted.json", "a" * 300 + ".csv"]
)
def test_an_upload_is_an_export_within_the_folder(site, tmp_path, name):
    before = contents(tmp_path)
    site.upload(name, b"a,b\n1,2\n", "replace")
    assert (site.status, contents(tmp_path)) == (422, before)


def test_an_upload_past_the_limit_is_refused(site):
    site.app.config["MAX_CONTENT_LENGTH"] = 1000
    assert "copy them into the folder" in text_of(site.upload("big.csv", b"1," * 1000))
    assert not (site.folder / "big.csv").exists()


@pytest.mark.parametrize("name", ["fleet.toml", "linked.csv"])
def test_a_link_out_of_the_folder_is_not_followed(site, tmp_path, name):
    (outside := tmp_path / "outside").write_text("private,words\n1,2\n")
    (site.folder / name).unlink(missing_ok=True)
    (site.folder / name).symlink_to(outside)
    assert "leads out of the folder" in text_of(site.get("/files"))
    site.upload(name, b"a,b\n", "replace")
    assert outside.read_text() == "private,words\n1,2\n"


def test_a_corrected_column_holds_for_every_month(site, depot):
    rows = depot.rows("workshop")
    depot.remove("workshop")
    for month, part in ("01", rows[:30]), ("02", rows[30:60]):
        depot.write("", part, site.folder / f"orders-{month}.csv")
    page = site.get("/files/export", name="orders-01.csv")
    (at,) = (n for n in range(len(rows[0])) if page.forms[0].fields[f"role{n}"] == "km")
    wrong = site.submit(page, "Save and read again", {f"unit{at}": "gal"})
    assert list(errors_of(wrong)) == [f"unit{at}"]
    site.submit(page, "Save and read again", {f"role{at}": "ignore"})

    depot.write("", rows[60:], site.folder / "orders-03.csv")
    page = site.get("/files/export", name="orders-03.csv")
    assert page.forms[0].fields[f"role{at}"] == "ignore"
    assert "orders-01.csv" in page.findtext(".//h1")
    page = site.submit(page, "Forget my corrections")
    assert page.forms[0].fields[f"role{at}"] == "km"
    assert len(read_jobs_file(site.folder / "fleet.toml").files) == 1


@pytest.mark.parametrize("beside", [[], ["older/lab.csv"]], ids=["one file", "two files"])
def test_a_row_that_was_set_aside_can_be_kept(site, depot, beside):
    rows = depot.rows("lab")
    odometer = next(name for name in rows[0] if "odo" in name.lower())
    rows[40][odometer] += "0"
    depot.write("lab", rows[:90])
    for name in beside:
        depot.write("", rows[90:], site.folder / name)
    page = site.get("/files/export", name=LAB)
    (aside,) = rows_of(page, "Keep")
    assert (aside["Keep"], aside["Column"]) == ("Keep line 42", odometer)
    page = site.submit(
        page, "Save and read again", {"keep": page.xpath("//*[@name='keep']")[0].get("value")}
    )
    assert "Keep line 42" not in text_of(page)
    page = site.submit(page, "Save and read again", {"unkeep": f"{LAB}:42"})
    assert "Keep line 42" in text_of(page)


def test_two_names_can_be_joined_and_parted(site, depot):
    vehicle = next(name for name, cell in depot.rows("lab")[0].items() if "van" in cell.lower())
    first = depot.rows("lab")[0][vehicle]
    depot.edit("lab", lambda row: row | {vehicle: "Old blue"} if row[vehicle] == first else row)
    page = site.get("/files")
    assert f"Old blue in {LAB}" in text_of(page)
    wrong = site.submit(page, "Join", {"alias": "Old blue", "vehicle": "nobody"})
    assert list(errors_of(wrong)) == ["vehicle"]
    page = site.submit(page, "Join", {"alias": "Old blue", "vehicle": first})
    assert "No name is left unmatched" in text_of(page)
    assert len(depot.job().vehicles) == 12
    assert f"Old blue in {LAB}" in text_of(site.submit(page, "Part them"))


def test_a_file_that_cannot_be_read_is_named_and_can_be_left_out(tmp_path):
    site = Site(tmp_path)
    site.upload("orders.csv", b"Vehicle,Date,Job\nV1,2024-01-05,Oil change\n")
    files = rows_of(site.upload("broken.xlsx", b"PK\x03\x04 no workbook"), "File")
    assert [row["Read as"] for row in files] == ["not read", "work orders"]
    page = site.get("/files/export", name="broken.xlsx")
    page = site.submit(page, "Save and read again", {"kind": "ignore"})
    assert rows_of(page, "File")[1]["Read as"] == "not used"
    assert rows_of(site.submit(page, "Use it"), "File")[0]["Read as"] == "not read"


def test_the_simulated_depot_goes_only_into_an_empty_folder(site):
    before = contents(site.folder)
    assert site.client.post("/files/simulate").status_code == 409
    assert contents(site.folder) == before
