"""The one place that decodes users' text files."""

import codecs
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

from .errors import InputError

MAX_TEXT_BYTES = 16 * 2**20
_SNIFF_BYTES = 2**16

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CYRILLIC_PAGES = {"cp1251": "Windows-1251", "koi8-r": "KOI8-R", "cp866": "DOS 866"}
_WESTERN_PAGES = {"cp1252": "Windows-1252", "mac-roman": "Mac Roman", "cp850": "DOS 850"}
_EASTERN_PAGES = {"gb18030": "GB 18030", "cp932": "Shift JIS", "cp949": "EUC-KR", "cp950": "Big5"}
# Almost any pair of high bytes is a letter in each of those, so the likely letters must decide.
_COMMON_EASTERN = (
    "时間间時发發动動机機转轉転速车車辆輛両度温溫水冷却卻液油环環境外气氣気里程日期秒分回数數号號"
    "编編走行距離离量位置压壓圧力电電引擎记記录錄録名称稱值値单單刻负負荷进進节節门門状狀态態（）℃"
    "エンジスピードタイムオルデアクセロット시간엔진회전수속도차량냉각온외기주행거리날짜초일번호연료"
)
_COMMON_CYRILLIC = "оеаинтсрвлкмдпу"
_COMMON_WESTERN = "°µ²³äöüßéèàçñáíóúãõâêôåøæÄÖÜÉ–—’“”€\xa0"
_PAGE_NAMES = _CYRILLIC_PAGES | _WESTERN_PAGES | _EASTERN_PAGES
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


@dataclass(frozen=True)
class Block:
    """Whole lines of a file as UTF-8, with every line ending turned into a line feed."""

    utf8: bytes
    guessed_code_page: str | None


@contextmanager
def opened(path: Path, *, max_bytes: int) -> Iterator[BinaryIO]:
    """Open a user's file, refusing in one line what is missing, unreadable or too large."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, not a file")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is a pipe or a device; save the data to a file first")
        if (size := path.stat().st_size) > max_bytes:
            raise InputError(
                f"{path}: is {size / 2**20:.0f} MiB; the limit is {max_bytes / 2**20:.0f} MiB"
            )
        stream = path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    with stream:
        yield stream


def first_bytes(path: Path) -> bytes:
    """The start of a file, for telling its format."""
    with opened(path, max_bytes=sys.maxsize) as stream:
        return stream.read(_SNIFF_BYTES)


def first_text(path: Path) -> str:
    """The start of a file as text, for telling its format. A binary file gives nonsense."""
    return rough_text(first_bytes(path))


def rough_text(head: bytes) -> str:
    return head.decode(_wide_encoding(head) or "utf-8", "replace").removeprefix("\ufeff")


def read_text(path: str | Path) -> str:
    """The text of a small file, whatever its encoding and line endings."""
    blocks = read_blocks(Path(path), max_bytes=MAX_TEXT_BYTES, block_bytes=MAX_TEXT_BYTES)
    return b"".join(block.utf8 for block in blocks).decode()


def read_blocks(path: Path, *, max_bytes: int, block_bytes: int) -> Iterator[Block]:
    """Decode a file piece by piece, so that its size does not set the memory used."""
    with opened(path, max_bytes=max_bytes) as stream:
        yield from decoded_blocks(str(path), stream, block_bytes)


def decoded_blocks(origin: str, stream: BinaryIO, block_bytes: int) -> Iterator[Block]:
    """A byte-order mark decides; without one, UTF-16 shows by its zero bytes and UTF-8 by being
    valid. Anything else is a legacy code page, which can only be guessed.
    """
    code_page = None
    for raw in _whole_lines(origin, _narrowed(origin, stream, block_bytes), block_bytes):
        if raw.isascii() or _is_utf8(raw):
            yield Block(raw.replace(codecs.BOM_UTF8, b""), None)
            continue
        # Lines are judged one by one: a UTF-8 file may have been added to by another program.
        lines = raw.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        legacy = [index for index, line in enumerate(lines) if not _is_utf8(line)]
        code_page = code_page or _guess_code_page(b"".join(lines[i] for i in legacy[:1000]))
        for index in legacy:
            lines[index] = _from_code_page(lines[index], code_page).encode()
        yield Block(b"".join(lines), _PAGE_NAMES[code_page])


def _narrowed(origin: str, stream: BinaryIO, block_bytes: int) -> Iterator[bytes]:
    """The file's bytes, with UTF-16 and UTF-32 turned into UTF-8."""
    head = stream.read(_SNIFF_BYTES)
    stream.seek(0)
    pieces = iter(lambda: stream.read(block_bytes), b"")
    if (encoding := _wide_encoding(head)) is None:
        # A logger that loses power leaves the rest of its last block as zeros.
        if len(_CONTROL.findall(head.rstrip(b"\0"))) > len(head) // 100:
            raise InputError(f"{origin}: is not a text file")
        yield from pieces
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for piece in pieces:
            yield decoder.decode(piece).encode()
    except UnicodeDecodeError:
        raise InputError(f"{origin}: starts as {encoding.upper()} text but is damaged") from None


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    head = head.rstrip(b"\0")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 10 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _whole_lines(origin: str, pieces: Iterator[bytes], block_bytes: int) -> Iterator[bytes]:
    rest = b""
    for piece in pieces:
        data = rest + piece
        # Carriage returns at the very end may belong to a line feed in the next piece.
        body = data.rstrip(b"\r")
        end = max(body.rfind(b"\n"), body.rfind(b"\r")) + 1
        rest = data[end:]
        if end:
            yield _line_feeds(data[:end])
        elif not rest.strip(b"\0"):
            rest = b""
        elif len(rest) > max(block_bytes, MAX_TEXT_BYTES):
            raise InputError(f"{origin}: has a line longer than {MAX_TEXT_BYTES // 2**20} MiB")
    if rest := rest.rstrip(b"\0\x1a"):
        yield _line_feeds(rest)


def _line_feeds(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _from_code_page(line: bytes, code_page: str) -> str:
    """One stray byte among several good UTF-8 letters is a slip, not the line's encoding."""
    text = line.decode(errors="surrogateescape")
    strays = re.findall("[\udc80-\udcff]", text)
    if (
        len(strays) == 1
        and code_page not in _EASTERN_PAGES
        and sum(not letter.isascii() for letter in text) > 3
    ):
        stray = strays[0].encode(errors="surrogateescape")
        return text.replace(strays[0], stray.decode("cp1252", "replace"))
    return line.decode(code_page, "replace")


def _eastern_share(sample: bytes, page: str) -> float:
    """The share of likely letters in the text as `page` reads it; 0 if they are too few."""
    letters = re.sub(r"[\x00-\x7f]+", "", sample[:_SNIFF_BYTES].decode(page, "replace"))
    likely = [letter for letter in letters if letter in _COMMON_EASTERN]
    share = len(likely) / max(len(letters), 1)
    return share if len(set(likely)) > 1 and share > 0.25 else 0


def _guess_code_page(sample: bytes) -> str:
    """Cyrillic words are runs of high bytes; Western text has them singly, among ASCII letters."""
    if _eastern_share(sample, eastern := max(_EASTERN_PAGES, key=partial(_eastern_share, sample))):
        return eastern
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    beside_ascii = len(re.findall(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]", sample))
    cyrillic = in_words > beside_ascii or (not beside_ascii and re.search(rb"[\xc0-\xff]", sample))
    pages, common = (
        (_CYRILLIC_PAGES, _COMMON_CYRILLIC) if cyrillic else (_WESTERN_PAGES, _COMMON_WESTERN)
    )

    def likeness(page: str) -> int:
        text = sample.decode(page, "replace")
        return sum(2 * text.count(letter) + text.lower().count(letter) for letter in common)

    return max(pages, key=likeness)
