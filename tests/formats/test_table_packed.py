"""Compressed files, archives, JSON and Parquet give what the plain CSV gives."""

import bz2
import gzip
import json
import lzma
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import polars as pl
import pytest

from revmeter.formats.errors import InputError
from revmeter.formats.table import read_table
from revmeter.formats.table.assembly import melted, stacked
from revmeter.formats.table.packing import source
from revmeter.formats.table.reading import read_parts
from revmeter.formats.table.typed import json_records
from revmeter.rig.drives import read_drive
from tests.formats.file_forms import PACKED_AND_TYPED, delimited, parquet, workbook, zipped

OIL = [
    ["Vehicle", "Date", "Run [km]", "Wear [mm]"],
    ["A 1", "2024-01-31", 1250300, 1.234],
    ['Лада, "2"', "2024-02-01", 900, None],
    ["007", "2024-03-05", 14000, 2.345],
]
LOG = [["Time [s]", "Engine RPM"], *([second, 1200] for second in range(31))]


@pytest.fixture
def saved(tmp_path):
    def save(content, name="export.dat"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize("form", PACKED_AND_TYPED)
def test_every_form_gives_the_plain_table(saved, form):
    read = read_table(saved(PACKED_AND_TYPED[form](OIL)))
    assert read.names == tuple(OIL[0])
    assert read.texts("vehicle") == ["A 1", 'Лада, "2"', "007"]
    assert read.dates("date")[2] == np.datetime64("2024-03-05")
    assert read.numbers("run").tolist() == [1250300, 900, 14000]
    np.testing.assert_array_equal(read.numbers("wear"), [1.234, np.nan, 2.345])
    assert (read.texts("wear"), read.unit("wear")) == (["1.234", "", "2.345"], "mm")
    assert read.notes == ()


@pytest.mark.parametrize("form", ["gzip", "zip", "parquet", "json lines"])
def test_a_drive_log(saved, form):
    assert read_drive(saved(PACKED_AND_TYPED[form](LOG))).revolutions == 600


@pytest.mark.parametrize("form", ["parquet", "json objects"])
def test_a_typed_number_is_never_thousands(saved, form):
    typed = read_table(saved(PACKED_AND_TYPED[form]([["a", "x"], ["0,5", 1.234], ["1,5", 2.345]])))
    german = read_table(saved("a;x\n1;0,5\n", "german.csv"))
    assert typed.numbers("x").tolist() == [1.234, 2.345]
    assert stacked([typed, german], "both").numbers("x").tolist() == [1.234, 2.345, 0.5]
    assert melted(typed, ["a", "x"], "n", "v").numbers("v").tolist() == [0.5, 1.5, 1.234, 2.345]


@pytest.mark.parametrize(
    ("form", "place"),
    [
        ("gzip", "export.dat, line 3"),
        ("zip", "export.dat, file 'a/t.csv', line 3"),
        ("parquet", "export.dat, record 2"),
        ("json objects", "export.dat, record 2"),
        ("json lines", "export.dat, line 2"),
    ],
)
def test_a_bad_cell_has_a_place(saved, form, place):
    rows = [["n", "x"], [1, "5"], [2, "worn"], [3, "6"]]
    with pytest.raises(InputError, match=f"{place}, column 'x': 'worn' is not a number"):
        read_table(saved(PACKED_AND_TYPED[form](rows))).numbers("x")


def test_an_archives_files_are_chosen_as_sheets_are(saved):
    path = saved(
        zipped(
            {
                "out/fuel.csv": "km,l\n1,2\n3,4\n",
                "out/lab.xlsx": workbook(Oil=[["km", "Fe"], [5, 6]], Tyres=[["mm"], [7]]),
                "logo.png": bytes(range(256)),
            }
        )
    )
    assert read_table(path).notes == (
        "read 'out/fuel.csv', which holds the most data, and not 'out/lab.xlsx', 'logo.png'",
    )
    assert read_table(path, wanted=["fe"]).names == read_table(path, sheet="LAB").names
    assert read_table(path, sheet="lab.xlsx").names == ("km", "Fe")
    assert read_table(path, sheet="tyres").names == ("mm",)


def test_an_archives_files_with_the_same_columns_are_stacked(saved):
    files = {
        "van 10.json": '[{"KM": 5, "Fe": "x"}]',
        "van 2.csv": "Fe;km\n2;1\n4;3\n",
        "van 2.xlsx": workbook(Data=[["Fe", "km"], [2, 1], [4, 3]]),
        "van 3 copied.csv": "Fe;km\n2;1\n4;3\n",
        "fuel.csv": "km,l\n1,2\n3,4\n",
    }
    path = saved(zipped(files))
    read = read_table(path, wanted=["fe"])
    assert read.numbers("km").tolist() == [1, 3, 5]
    assert list(read_parts(path, wanted=["fe"])) == ["van 2.csv", "van 10.json"]
    assert "skipped 'van 2.xlsx', as a copy of 'van 2.csv'" in read.notes[0]
    assert "stacked the files 'van 2.csv', 'van 10.json'" in read.notes[2]
    with pytest.raises(InputError, match=r"file 'van 10.json', record 1, column 'Fe'"):
        read.numbers("Fe")
    assert len(read_table(path, sheet="van 10")) == 1
    with pytest.raises(InputError, match="holds several logs"):
        read_drive(saved(zipped({"a.csv": delimited(LOG), "b.csv": delimited(LOG[:9])})))


def test_a_fleet_snapshot(saved):
    def machine(serial, hours):
        header = {"OEMName": "X", "SerialNumber": serial}
        return {"EquipmentHeader": header, "CumulativeOperatingHours": hours}

    snapshot = {
        "Links": [{"rel": "self", "href": "/1"}, {"rel": "last", "href": "/1"}],
        "Equipment": [
            machine("A1", None),
            machine("B2", {"Hour": 1.125, "datetime": "2024-01-31T10:00:00Z"}) | {"Codes": [1]},
        ],
    }
    read = read_table(saved(json.dumps({"Fleet": snapshot})))
    assert read.names[1:3] == ("EquipmentHeader.SerialNumber", "CumulativeOperatingHours.Hour")
    np.testing.assert_array_equal(read.numbers("CumulativeOperatingHours.Hour"), [np.nan, 1.125])
    assert read.notes == ("the arrays in 'Codes' were left as text",)


def test_several_arrays_are_not_chosen_by_size(saved):
    path = saved('{"vans": [{"id": 1}, {"id": 2}], "oil": [{"id": 1, "Fe": 5}]}')
    with pytest.raises(InputError, match="holds the tables 'vans', 'oil'; name one with --sheet"):
        read_table(path)
    assert read_table(path, sheet="Vans").names == ("id",)
    assert read_table(path, wanted=["fe"]).notes == ("read the array 'oil', and not 'vans'",)


def test_names_that_look_like_values_are_still_names(saved):
    read = read_table(saved('{"columns": [2023, 2024], "index": ["van"], "data": [[1, 2]]}'))
    assert (read.names, read.texts("index")) == (("index", "2023", "2024"), ["van"])


def test_json_lines_cut_short(saved):
    read = read_table(saved('{"x": 1}\n\n{"x": 2, "y": true}\n{"x": 3, "y"'))
    assert (read.texts("x"), read.texts("y"), read.line(1)) == (["1", "2"], ["", "true"], 3)
    assert read.notes == ("skipped the last row, line 4, which is cut short",)


def test_parquets_types(saved):
    instant = datetime(2024, 3, 31, 1, 30, 0, 125_000, UTC)
    columns = {
        "day": [date(2024, 2, 1)],
        "at": pl.Series([instant]).dt.convert_time_zone("Asia/Kolkata"),
        "clock": [time(1, 2, 3, 500_000)],
        "run": [timedelta(days=5, microseconds=7)],
        "cost": [Decimal("1.250")],
        "failed": [True],
        "single": pl.Series([0.1], dtype=pl.Float32),
        "double": [0.1 + 0.2],
        "id": [2**62 + 1],
        "kind": pl.Series(["van"], dtype=pl.Categorical),
        "key": [b"\xff\x01"],
        "meter": [{"km": 7}],
    }
    read = read_table(saved(parquet(columns)))
    assert read.dates("day")[0] == np.datetime64("2024-02-01")
    assert read.dates("at")[0] == np.datetime64("2024-03-31T01:30:00.125")
    assert read.clock_seconds("clock")[0] == 3723.5
    assert read.durations_s("run")[0] == 432_000.000007
    numbers = [read.numbers(name)[0] for name in ("cost", "single", "double", "meter.km")]
    assert numbers == [1.25, 0.1, 0.1 + 0.2, 7]
    texts = [read.texts(name)[0] for name in ("cost", "failed", "id", "kind", "key")]
    assert texts == ["1.250", "true", "4611686018427387905", "van", "ff01"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"a,b\n1,2\n" * 9, mtime=0)[:-9], "damaged or cut short"),
        (bz2.compress(b"a,b\n1,2\n")[:-9], "damaged or cut short"),
        (lzma.compress(b"a,b\n1,2\n")[:-9], "damaged or cut short"),
        (parquet({"a": [1]})[:-9], "is not a Parquet file that can be read"),
        (parquet({"a": []}), "has no rows of data"),
        (b"7z\xbc\xaf\x27\x1c\0\4", "is packed with 7-Zip"),
        (zipped({}), "an archive with no files"),
        (zipped({"a.pdf": "%PDF", "b.csv": ""}), "has no table among its files, 'a.pdf', 'b.csv'"),
        (zipped({"a.csv": "x\n1\n", "b.csv": 'x\n"2\n3\n4'}), "'b.csv', line 2: a quotation mark"),
        ('{"error": "expired"}', "no array of records under 'error'"),
        ('{"data": []}', "no array of records under 'data'"),
        ("[1, 2, 3]", "an array of values with no names"),
        ('{"a": [1, 2], "b": [3]}', "has 2 values of 'a', but 1 of 'b'"),
        ('{"columns": ["a"], "data": [[1], [2, 3]]}', "record 2: has 2 values for 1 columns"),
        ('[null, 5, {"a": 1}]', "record 2: is not an object"),
        ('[{"a": 1},\n{"a": 2}', "line 2: is not valid JSON .* cut short"),
        ('{"a": 1}\n{"a": 2}\n{"a": }\n{"a": 4}', "line 3: is not valid JSON at character 7"),
        ("[" * 5000, "nested too deeply"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_refusals(saved, content, message):
    with pytest.raises(InputError, match=f"export.dat.*{message}"):
        read_table(saved(content))


@pytest.mark.parametrize(
    "bomb",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda text: gzip.compress(text + np.random.default_rng(0).bytes(50_000)),
        lambda text: gzip.compress(b"[" + b"{}," * 100_000 + b"{}]"),
        lambda text: zipped({"a.csv": "x\n1\n", "b": text}),
        lambda text: zipped({f"{n}.gz": gzip.compress(text[: 2**19]) for n in range(4)}),
        lambda text: parquet({"x": pl.repeat(None, len(text), dtype=pl.Int8, eager=True)}),
        lambda text: parquet({"x": pl.Series(["1" * 2000] * 2000, dtype=pl.Categorical)}),
    ],
)
def test_a_bomb_is_refused(saved, monkeypatch, bomb):
    monkeypatch.setattr(source, "ANY_RATIO_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to more than 1 MiB, at over 200 times"):
        read_table(saved(bomb(b"1" * 2**21)))


def test_limits(saved, monkeypatch):
    content = b"x\n1\n"
    for _ in range(5):
        content = gzip.compress(content)
    with pytest.raises(InputError, match="is packed more than 4 times"):
        read_table(saved(content))
    monkeypatch.setattr(json_records, "MAX_VALUES", 5)
    with pytest.raises(InputError, match="or 5 values; save it as CSV"):
        read_table(saved(json.dumps([{"x": 1}] * 3)))
