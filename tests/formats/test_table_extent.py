"""A far cell must not make a small workbook fill the memory."""

import pytest

from revmeter.formats.errors import InputError
from revmeter.formats.table import read_table
from revmeter.formats.table.workbook import extent
from tests.formats.file_forms import zipped
from tests.formats.workbook_forms import ods, ods_cell, ods_row, xls, xlsb, xlsx

CELLS = {(row, column): 10 * row + column for row in (1, 2, 3, 4) for column in (1, 2)}
FAR = {(65_536, 256): 1}


@pytest.fixture
def read(tmp_path):
    def second_column(content):
        (tmp_path / "book").write_bytes(content)
        return read_table(tmp_path / "book").numbers("column 2").tolist()

    return second_column


@pytest.mark.parametrize("kind", [xlsx, xlsb, xls, ods])
def test_a_far_cell_is_named(read, kind):
    assert read(kind({"Data": CELLS})) == [12, 22, 32, 42]
    with pytest.raises(InputError, match=r"sheet 'More': cell IV65536 .* 16,777,216 cells"):
        read(kind({"Data": CELLS, "More": CELLS | FAR}))
    with pytest.raises(InputError, match=r"file 'b', sheet 'Data': cell IV65536"):
        read(zipped({"a": "1,2", "b": kind({"Data": CELLS | FAR})}))


@pytest.mark.parametrize("kind", [xlsx, xlsb])
def test_a_hidden_sheet_is_not_loaded(read, kind):
    last = {(1_048_576, 16_384): 1}
    assert read(kind({"Hidden": CELLS | last, "Data": CELLS})) == [12, 22, 32, 42]


@pytest.mark.parametrize("kind", [xls, ods])
def test_a_hidden_sheet_that_must_be_loaded_is_measured(read, kind):
    with pytest.raises(InputError, match="sheet 'Hidden': cell IV65536"):
        read(kind({"Data": CELLS, "Hidden": CELLS | FAR}))


@pytest.mark.parametrize(
    ("cell", "named"),
    [
        ("<c t='n' r='{letters}{row}'><v>{value}</v></c>", "E1048576"),
        ('<x:c r="{letters}{row}"><x:v>{value}</x:v></x:c>', "E1048576"),
        ("<c/><c/><c/><c><v>{value}</v></c>", "D1048576"),
    ],
)
def test_however_the_cell_is_written(read, cell, named):
    with pytest.raises(InputError, match=f"cell {named} "):
        read(xlsx({"Data": CELLS | {(1_048_576, 5): 1}}, cell))


def test_a_cell_far_to_the_right_is_named_and_not_the_last_row(read):
    cells = {(row, 1): row for row in range(1, 400)} | {(2, 16_384): 1}
    with pytest.raises(InputError, match="cell XFD2 "):
        read(xlsx({"Data": cells}))


def test_formats_and_claims_are_no_cells(read):
    formatted = '<row r="1048576"><c r="XFC1048576" s="1"></c><c r="XFD1048576" s="1"/></row>'
    for content in (
        xlsx({"Data": CELLS}, more=formatted),
        ods({"Data": CELLS}, more=ods_row(ods_cell(None, 16_384), 1_048_000)),
        xls({"Data": CELLS}, claimed=(2**32 - 1, 65_535)),
    ):
        assert read(content) == [12, 22, 32, 42]


def test_a_repeated_cell_is_filled_once(read):
    with pytest.raises(InputError, match="cell CV100004 "):
        read(ods({"Data": CELLS}, more=ods_row(ods_cell(1, 100), 100_000)))


def test_full_sheets_have_no_such_limit_and_sparse_ones_share_it(read, monkeypatch):
    monkeypatch.setattr(extent, "FREE_CELLS", 150)
    full = {(row, column): row for row in range(1, 100) for column in (1, 2, 3)}
    assert read(xlsx({"Data": full, "A": {(10, 10): 1}})) == [*range(1, 100)]
    with pytest.raises(InputError, match="cell J10 "):
        read(xlsx({"Data": full, "A": {(10, 10): 1}, "B": {(10, 10): 1}}))


@pytest.mark.parametrize("kind", [xlsx, xlsb, xls, ods])
def test_a_workbook_cut_short(read, kind):
    with pytest.raises(InputError, match="is not a workbook"):
        read(kind({"Data": CELLS})[: 600 if kind is xls else -30])


def test_a_stray_cell_within_the_limit_is_named_too(read):
    with pytest.raises(InputError, match=r"line 900: .* delete '7' in column 30"):
        read(xlsx({"Data": CELLS | {(900, 30): 7}}))
