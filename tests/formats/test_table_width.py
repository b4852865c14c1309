"""Wide tables, and short and long columns, take different paths to the same cells."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from revmeter.formats.errors import InputError
from revmeter.formats.table import read_table, records, table
from revmeter.formats.table.assembly import melted, stacked
from tests.formats.file_forms import delimited, save

SPELLINGS = [
    "|n/a|n.a.|NaN|7|-2.5|+.5|1e3|2,5|1.234|1,234|1 234,567|1.234,5|1,234,567|(2)|3-|−4|５|inf",
    "|12 km|13km|4 mi|$5|-$1,200.50|1,234 km|7|<1|> 50|ND|<x|about 2",
    "|0.07 km|012,345.6|0 km|1e3 km|9 1/min|１2 km|(2,345.60 km)|1 234 567 890 123 456 789",
    "|-|2024-01-31|31/01/2024|01/02/2024|2/28/2024 1:05 PM|1 Feb 2024 12:00:01,5 am|soon",
    "|23:59:59.5|00:00:01|59:59.5|7:05|10:00Z|2024-03-31T03:00:01+02:00|'=1|Bus 7|BUS  7",
]


@pytest.mark.slow
def test_as_many_columns_as_a_spreadsheet_has(tmp_path):
    rows = [[7**row + column for column in range(16_384)] for row in range(9)]
    read = read_table(save(tmp_path, [[f"c{column}" for column in range(16_384)], *rows]))
    assert len(read.names) == 16_384
    for column in (0, 31, 32, 9000, 16_383):
        assert read.numbers(f"c{column}").tolist() == [row[column] for row in rows]


@pytest.mark.parametrize("separator", [",", "¦"])
@pytest.mark.parametrize("few_rows", [0, 1000])
def test_far_cells_of_ragged_rows(tmp_path, monkeypatch, separator, few_rows):
    monkeypatch.setattr(table, "FEW_ROWS", few_rows)
    monkeypatch.setattr(records, "BLOCK_BYTES", 700)
    rows = [[row, *(f" é{row}/{n} " for n in range(1, 40 - row % 3))] for row in range(10)]
    text = delimited([[f"c{n}" for n in range(40)], *rows], separator)
    (tmp_path / "t.csv").write_text(f"sep={separator}\n{text}", encoding="utf-8")
    read = read_table(tmp_path / "t.csv")
    for n in (1, 31, 32, 37, 38, 39):
        expected = [row[n].strip() if n < len(row) else "" for row in rows]
        assert read.texts(f"c{n}") == expected
        assert stacked([read.take([1, 9]), read], "").texts(f"c{n}") == expected[1::8] + expected
    assert melted(read, ["c39"], "name", "value").texts("c37")[1] == "é3/37"


@pytest.mark.slow
@given(
    st.sampled_from(SPELLINGS).flatmap(
        lambda spelt: st.lists(st.sampled_from(spelt.split("|")), min_size=1, max_size=5)
    )
)
def test_a_short_column_is_read_as_a_long_one_is(tmp_path_factory, cells):
    path = tmp_path_factory.getbasetemp() / "either.csv"
    path.write_text(delimited([["n", "x"], *enumerate(cells)], ";"), encoding="utf-8")

    def outcomes():
        read = read_table(path)
        for method in ("kind", "texts", "labels", "numbers", "results", "dates", "clock_seconds"):
            try:
                yield getattr(read, method)("x"), read.unit("x"), read.notes
            except InputError as refusal:
                yield str(refusal)

    short = list(outcomes())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table, "FEW_ROWS", 0)
        assert repr(list(outcomes())) == repr(short)


def test_odd_spellings_among_many_plain_numbers(tmp_path):
    cells = [*range(1500), "1 500,5 km", "(7)", "1 500,5 km", "n/a"]
    read = read_table(save(tmp_path, [["n", "x"], *enumerate(cells)], "semicolons"))
    np.testing.assert_array_equal(read.numbers("x"), [*range(1500), 1500.5, -7, 1500.5, np.nan])
    assert read.unit("x") == "km"
