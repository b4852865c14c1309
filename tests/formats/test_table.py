import csv
import datetime
import zipfile

import numpy as np
import pytest

from revmeter.formats.errors import InputError
from revmeter.formats.table import read_table, records, rows, write_csv
from revmeter.formats.table.cells import same_value
from revmeter.formats.table.packing import source
from revmeter.formats.table.packing.source import MAX_FILE_BYTES
from tests.formats import file_forms
from tests.formats.file_forms import FORMS, save

WEAR = [
    ["Vehicle", "Mileage [km]", "Wear [mm]"],
    ["A 1", 0, 0.0],
    ["A 1", 12500, 0.125],
    ["A 1", 1250300, 1.375],
    ["#2", 900, -0.02],
    ["#2", 14000, 1.5e-11],
    ["#2", 31000.5, 2.1234567890123],
]


@pytest.fixture
def table(tmp_path):
    def read(content, **options):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "t.csv", **options)

    return read


@pytest.fixture(params=["whole", "streamed"])
def _either_size(request, monkeypatch):
    if request.param == "streamed":
        monkeypatch.setattr(records, "BLOCK_BYTES", 40)
        monkeypatch.setattr(records, "_BLOCKS_KEPT", 1)


@pytest.mark.slow
@pytest.mark.usefixtures("_either_size")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_values(tmp_path, form):
    read = read_table(save(tmp_path, WEAR, form))
    vehicles, mileages, wears = zip(*WEAR[1:], strict=True)
    assert read.texts("vehicle") == list(vehicles)
    assert read.numbers("mileage").tolist() == list(mileages)
    assert read.numbers("wear").tolist() == list(wears)
    assert read.unit("wear").lower() == "mm"


def test_a_clean_file_has_no_notes(tmp_path):
    read = read_table(save(tmp_path, WEAR))
    read.numbers("mileage"), read.numbers("wear")
    assert read.notes == ()


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("title rows", "skipped lines 1, 3 above the table: 'Depot 4, spring'"),
        ("totals row", "skipped a row of totals on line 8"),
        ("repeated header", "skipped a repeated header on line 5"),
        ("comments", "skipped a remark on line 9"),
        ("koi8-r", "the file is not Unicode; its text was read as KOI8-R"),
        ("xlsx with notes", "read sheet 'Data', which holds the most data, and not 'About'"),
    ],
)
def test_what_is_skipped_or_guessed_is_said(tmp_path, form, note):
    assert note in read_table(save(tmp_path, WEAR, form)).notes


@pytest.mark.parametrize(
    ("content", "values", "note"),
    [
        ("a,x\n1,1.234\n2,2.345\n", [1.234, 2.345], None),
        ("a;x\n1;1,234\n2;2,5\n", [1.234, 2.5], None),
        ("a;x\n0,5;1,234\n2;2,345\n", [1.234, 2.345], None),
        ("a;x\n1;1,234\n2;2,345\n", [1.234, 2.345], "comma was read as a decimal"),
        ("a\tx\n1\t1.234\n2\t950\n", [1.234, 950], "point was read as a decimal"),
        ("a;x\n1;1.2340\n2;2.345\n", [1.234, 2.345], None),
        ("a\tx\n1\t1,2340\n2\t2,345\n", [1.234, 2.345], None),
        ("x\n２１．８\n24.6\n", [21.8, 24.6], None),
        ("a;x\n0,5;1.234\n2;950\n", [1234, 950], "point was read as a thousands"),
        ("a;x\n1;1.234\n2;1.000.000\n", [1234, 1e6], None),
        ('a,x\n1,"1,234"\n2,950\n', [1234, 950], "comma was read as a thousands"),
        ("a;x\n1;1 234,567\n2;1'000\n", [1234.567, 1000], None),
        ("a;x\n1;1.5\n2;2,5\n", [1.5, 2.5], None),
        ("a,x\n1,−2\n2,(3.5)\n3,4-\n4,５\n", [-2, -3.5, -4, 5], None),
        ("a,x\n1,12 km\n2,13km\n", [12, 13], None),
        ("a,x\n1,12 km\n2,13\n", [12, 13], "taken to be in km"),
        ("a,x\n1,\n2,-\n3,N/A\n4,NaN\n5,7\n", [np.nan] * 4 + [7], None),
        ("x\n21,8\n24,6\n", [21.8, 24.6], None),
        ("x, km\n21,8\n25\n24,6\n", [21.8, 25, 24.6], None),
        ("a   x\n 1  2.5\n10 12.5\n", [2.5, 12.5], None),
    ],
)
def test_spellings_of_numbers(table, content, values, note):
    read = table(content)
    np.testing.assert_array_equal(read.numbers("x"), values)
    assert note in read.notes[0] if note else read.notes == ()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\tx\n1\t1,234\n2\t950\n", "line 2, column 'x': '1,234' may be a fraction or thousands"),
        ("a;x\n1;950\n2;3.961\n", "line 3, .* may be a fraction or thousands"),
        ("a;x\n1;1.5\n2;2,5\n3;1,234\n", "line 4, .* may be a fraction or thousands"),
        ("a,x\n1,about 2\n2,3\n3,4\n", "line 2, column 'x': 'about 2' is not a number"),
        ("x\nabout 2\n3\n4\n", "line 2, column 'x': 'about 2' is not a number"),
        ("a,x\n1,2\n\n2,inf\n", "line 4, .* 'inf' is not a number"),
        ("a,x\n1,2\n2,12k\n", "'12k' is not a number"),
        ("x\n1\n#DIV/0!\n3\n", "'#DIV/0!' is not a number"),
        ('a,x\n"two\nlines",1\nb,1.2.3\n', "line 4, .* is not a number"),
        ("a,x\n1,2 km\n2,3 mi\n", "line 3, .* is not in km"),
        ("a,x (km)\n1,2 mi\n2,3 mi\n", "is not in km, as the header says"),
        ("a,x (mm)\n1,2 m\n2,3 m\n", "is not in mm, as the header says"),
        ("a,x\n1,2,5\n2,3,5\n", "line 2: has more cells than the table's 2 columns"),
        ('a,x\n1,2\n"b,3\n4,5\n6,7\n', "line 3: a quotation mark is never closed"),
        ("", "is empty"),
        ("\n \n", "is empty"),
        ("a,x\n", "has no rows of data"),
        ('{"a": 1, "x": 2}', "is not a table"),
        (b"PK\x03\x04 and then nothing", "is not a workbook"),
    ],
)
def test_refusals_name_the_place_and_the_cause(table, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        table(content).numbers("x")
    assert "t.csv" in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("ending", ["5,6", "5,6\n", '"5","6","7'])
def test_a_last_row_cut_short(table, ending):
    content = "a,b,c\n1,2,3\n3,4,5\n" + ending
    skipped, kept = table(content), table(content, keep_cut_row=True)
    assert skipped.numbers("a").tolist() == [1, 3]
    assert kept.numbers("a").tolist() == [1, 3, 5]
    np.testing.assert_array_equal(kept.numbers("b"), [2, 4, np.nan])
    assert all("line 4" in read.notes[0] for read in (skipped, kept))


def test_rows_typed_without_their_empty_cells_are_kept(table):
    read = table("km,state\n1,failed\n2\n3,failed\n4,failed\n5\n")
    assert read.texts("state") == ["failed", "", "failed", "failed", ""]


def test_no_header(table):
    read = table("0,0\n8e-05,1\n")
    assert (read.has_header, read.names, len(read)) == (False, ("column 1", "column 2"), 2)


def test_a_title_over_a_table_with_no_header(table):
    assert table("Cranking\n0,0\n8e-05,1\n").names == ("column 1", "column 2")


def test_one_name_typed_in_several_ways_is_one_label(table):
    read = table("bus,x\nBus 7,1\n12,1\nBUS\xa0 7,1\n12.0,1\nBus 7\u200b,1\nBus 70,1\n")
    labels, codes = read.labels("bus")
    assert (labels, codes.tolist()) == (["Bus 7", "12", "Bus 70"], [0, 1, 0, 1, 0, 2])
    assert "taken as one" in read.notes[0]


def test_padding_and_colour_codes_make_no_other_label(table):
    read = table("bus,x\n" + "Bus 7,1\n" * 99 + "Bus 7\0\0,1\n\x1b[32mBus 7\x1b[0m,1\n")
    assert read.labels("bus")[0] == ["Bus 7"]


def test_a_workbooks_text_is_not_misread_as_its_numbers(table):
    typed = table(file_forms.workbook(Data=[["a", "x"], ["0,5", "2.500"], ["1,5", "900"]]))
    with pytest.raises(InputError, match="may be a fraction or thousands"):
        typed.numbers("x")
    mixed = table(file_forms.workbook(Data=[["x"], [1.234], ["0,5"], [2.5]]))
    assert mixed.numbers("x").tolist() == [1.234, 0.5, 2.5]


def test_names_are_repaired_and_made_distinct(table):
    read = table("Air [Â°C],x,x,\n1,2,3,4\n")
    assert read.names == ("Air [°C]", "x", "x (column 3)", "column 4")


def test_finding_columns(table):
    read = table("EngineRPM [1/min],wear_left,wear (mm),wear (in)\n1,2,3,4\n")
    assert read.matching(["rpm", "engine rpm"]) == ["EngineRPM [1/min]"]
    assert read.matching(["date"]) == []
    assert read.find("Wear Left", flag="--value") == "wear_left"
    with pytest.raises(InputError, match="could each be the column for --value; give its whole"):
        read.find("wear", flag="--value")
    with pytest.raises(InputError, match=r"has no column 'day' for --date; .*'wear_left'"):
        read.find("day", flag="--date")


@pytest.mark.usefixtures("_either_size")
def test_selecting_rows(tmp_path):
    read = read_table(save(tmp_path, WEAR))
    labels, codes = read.labels("vehicle")
    assert (labels, codes.tolist()) == (["A 1", "#2"], [0, 0, 0, 1, 1, 1])
    second = read.take(codes == 1)
    assert (second.numbers("mileage").tolist(), second.line(0)) == ([900, 14000, 31000.5], 5)
    assert [same_value(label, "a 1") for label in labels] == [True, False]
    assert sum(same_value(cell, "900.0") for cell in read.texts("mileage")) == 1


@pytest.mark.parametrize(
    "spelt",
    [
        ("2024-01-31", "2024-02-01"),
        ("2024/1/31", "2024/2/1"),
        ("31/01/2024", "01/02/2024"),
        ("1/31/2024", "2/1/2024"),
        ("31.01.24", "01.02.24"),
        ("31 Jan 2024", "1-Feb-24"),
        ("January 31, 2024", "Thu, Feb 1st 2024"),
        ("31 января 2024 г.", "1 февраля 2024"),
        ("2024-01-31T00:00:00Z", "2024-02-01T05:30:00+05:30"),
        ("1/31/2024 12:00 AM", "Wed Jan 31 19:00:00 GMT-05:00 2024"),
        ("20240131", "20240201"),
        ("45322", "45323"),
        ("1706659200", "1706745600"),
    ],
)
def test_spellings_of_dates(table, spelt):
    read = table(f"date;x\n{spelt[0]};1\n{spelt[1]};2\n;3\n")
    assert read.dates("date").astype(str).tolist() == [
        "2024-01-31T00:00:00.000",
        "2024-02-01T00:00:00.000",
        "NaT",
    ]


@pytest.mark.parametrize(
    ("spelt", "message"),
    [
        (("01/01/2024", "01/02/2024"), "line 3, .* may have the day or the month first"),
        (("31/01/2024", "02/28/2024"), "line 3, .* another order"),
        (("2024-01-31", "2024-02-30"), "line 3, .* is not a date"),
        (("2024-01-31", "soon"), "line 3, .* is not a date"),
        (("10:00", "11:00"), "line 2, .* no date"),
        (("1", "2"), "is not a date"),
    ],
)
def test_doubtful_dates_are_refused(table, spelt, message):
    with pytest.raises(InputError, match=message):
        table(f"date;x\n{spelt[0]};1\n{spelt[1]};2\n").dates("date")


@pytest.mark.parametrize(
    "spelt",
    [
        ("23:59:59.5", "00:00:01"),
        ("11:59:59,5 PM", "12:00:01 AM"),
        ("59:59.5", "00:01.0"),
        ("01/02/2024 23:59:59.5", "02/02/2024 00:00:01"),
        ("01/02/2024 23:59:59.5", "01/03/2024 00:00:01"),
        ("31-Dec-2023 23:59:59.500", "01-Jan-2024 00:00:01.000"),
        ("2024-03-31T01:59:59.5+01:00", "2024-03-31T03:00:01+02:00"),
    ],
)
def test_a_clock_runs_on_through_midnight(table, spelt):
    seconds = table(f"time;x\n{spelt[0]};1\n{spelt[1]};2\n").clock_seconds("time")
    assert np.diff(seconds).tolist() == [1.5]


def test_a_workbooks_dates_times_and_numeric_names(table):
    day, clock = datetime.date(2024, 2, 1), datetime.time(1, 2, 3, 500_000)
    read = table(file_forms.workbook(Data=[["id", "day", "clock"], [101, day, clock]]))
    assert read.texts("id") == ["101"]
    assert read.dates("day")[0] == np.datetime64("2024-02-01")
    assert read.clock_seconds("clock").tolist() == [3723.5]


def test_limits(table, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(MAX_FILE_BYTES + 2**20)
    with pytest.raises(InputError, match="the limit is 4096 MiB"):
        read_table(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="more than 16,384 columns"):
        table("1," * 17_000)
    monkeypatch.setattr(rows, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="more than 2 rows"):
        table("x\n1\n2\n3\n")
    monkeypatch.setattr(source, "MAX_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_table(tmp_path / "big.xlsx")


def test_exported_text_stays_text_and_comes_back(tmp_path):
    names = ["=1+1", "@SUM(A1)", "-2+3", "+7", 'Лада, "2"']
    path = write_csv(tmp_path / "out.csv", ["name", "x"], [(name, -1.5) for name in names])
    with path.open(encoding="utf-8-sig") as stream:
        written = list(csv.reader(stream))[1:]
    assert [name[0] for name, _ in written] == ["'", "'", "'", "'", "Л"]
    assert {number for _, number in written} == {"-1.5"}
    assert read_table(path).texts("name") == names


@pytest.mark.parametrize("bad", ["inf", "#DIV/0!", "(lost)", "m"])
def test_a_bad_value_in_the_first_row_is_neither_the_header_nor_a_unit(tmp_path, bad):
    rows = [f"P0{pump},{pump}000" for pump in range(2, 9)]
    (tmp_path / "lives.csv").write_text("\n".join(["pump,km", f"P01,{bad}", *rows, ""]))
    with pytest.raises(InputError, match="line 2, column 'km'"):
        read_table(tmp_path / "lives.csv").numbers("km")


@pytest.mark.parametrize(
    ("cells", "unit"),
    [
        (["$420", "$1,234.50", "-$5", "($7)"], "$"),
        (["420 €", "€ 1.234,50", "-5 EUR", "€-7"], "€"),
        (["420 ppm", "1234.5ppm", "-5 mg/kg", "-7 ppm"], "ppm"),
    ],
)
def test_money_and_units_in_a_cell(table, cells, unit):
    read = table("job;cost\n" + "".join(f"a;{cell}\n" for cell in cells))
    assert (read.kind("cost"), list(read.numbers("cost"))) == ("number", [420, 1234.5, -5, -7])
    assert read.unit("cost") == unit


def test_two_currencies_in_a_column_are_refused(table):
    with pytest.raises(InputError, match=r"line 3.*is not in \$"):
        table("job,cost\na,$4\nb,5 €\n").numbers("cost")


def test_a_bound_is_a_result_and_no_number(table):
    read = table("id,Pb\n1,<1\n2,BDL\n3,4\n4,>50\n5,\n")
    values, sides = read.results("Pb")
    np.testing.assert_array_equal(values, [1, np.nan, 4, 50, np.nan])
    assert list(sides) == [-1, -1, 0, 1, 0]
    with pytest.raises(InputError, match="'<1' is not a number"):
        read.numbers("Pb")


def test_words_that_are_run_together_are_parted(table):
    read = table("unitid,oilchanged,gearboxhours,diameter\n1,2,3,4\n")
    assert read.matching(["unit id|oil changed|.* hours|.* meter"]) == list(read.names[:3])


def test_a_sheet_is_chosen_by_its_name_or_by_its_columns(table):
    book = file_forms.workbook(Fuel=[["km", "l"], [1, 2], [3, 4]], Oil=[["km", "Fe"], [5, 6]])
    assert table(book).names == ("km", "l")
    assert table(book, wanted=["fe"]).names == table(book, sheet="oil").names == ("km", "Fe")
    with pytest.raises(InputError, match=r"no sheet 'Tyres'.*'Fuel', 'Oil'"):
        table(book, sheet="Tyres")
