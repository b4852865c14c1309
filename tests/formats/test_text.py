import codecs

import pytest

from revmeter.formats import text
from revmeter.formats.errors import InputError
from revmeter.formats.text import read_blocks, read_text

RUSSIAN = "Пробег;Износ, мм\nКамАЗ 7;замена масла\n"
WESTERN = "Außentemperatur [°C];Prüfer\n12;Müller\n"


def decoded(folder, content):
    (folder / "file").write_bytes(content)
    return read_text(folder / "file")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_with_or_without_a_mark(tmp_path, encoding):
    assert decoded(tmp_path, (WESTERN * 3 + RUSSIAN).encode(encoding)) == WESTERN * 3 + RUSSIAN


@pytest.mark.parametrize(
    ("content", "code_page"),
    [(RUSSIAN, page) for page in ("cp1251", "koi8-r", "cp866")]
    + [(WESTERN, page) for page in ("cp1252", "mac-roman", "cp850")],
)
def test_code_pages(tmp_path, content, code_page):
    assert decoded(tmp_path, content.encode(code_page)) == content


def test_one_stray_byte_spoils_no_other_letter(tmp_path):
    assert decoded(tmp_path, b"Zo\xeb " + "Çelik-Müßig".encode()) == "Zoë Çelik-Müßig"


def test_lines_added_by_a_program_with_another_encoding(tmp_path):
    assert decoded(tmp_path, RUSSIAN.encode() + RUSSIAN.encode("cp1251")) == RUSSIAN * 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("block_bytes", range(1, 9))
def test_blocks_split_no_letter_and_no_line_ending(tmp_path, encoding, block_bytes):
    (tmp_path / "file").write_bytes("жа\r\nб\rв\n\r\nгд".encode(encoding))
    blocks = read_blocks(tmp_path / "file", max_bytes=100, block_bytes=block_bytes)
    assert "".join(block.utf8.decode() for block in blocks) == "жа\nб\nв\n\nгд"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(bytes(range(256)) * 4, "not a text file"), (codecs.BOM_UTF16_LE + b"\0\xdcab", "damaged")],
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        decoded(tmp_path, content)


def test_missing_file_folder_and_oversize(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    with (tmp_path / "huge").open("wb") as sparse:
        sparse.truncate(2 * text.MAX_TEXT_BYTES)
    with pytest.raises(InputError, match="the limit is 16 MiB"):
        read_text(tmp_path / "huge")
