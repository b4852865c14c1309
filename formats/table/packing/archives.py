"""Undoing gzip, bzip2, xz, zip and tar, which are told by their content."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO, BinaryIO

from ...errors import InputError
from .source import LimitError, Scratch, Source

MAX_MEMBERS = 2000
MAX_DEPTH = 4
ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
# What the standard library raises for bytes that it cannot unpack.
DAMAGE = (
    EOFError,
    OSError,
    NotImplementedError,
    UnicodeError,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)
_PIECE_BYTES = 2**18
_COMPRESSIONS: dict[bytes, Callable[[BinaryIO], BufferedIOBase]] = {
    rb"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream, mode="rb"),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.BZ2File,
    rb"\xfd7zXZ\0": lzma.LZMAFile,
}
_NOT_READ = {
    b"7z\xbc\xaf\x27\x1c": "7-Zip",
    b"Rar!\x1a\x07": "RAR",
    b"\x28\xb5\x2f\xfd": "Zstandard",
    b"\x04\x22\x4d\x18": "LZ4",
}
_OF_A_DOCUMENT = re.compile(r"(?i)\[content_types\]\.xml|xl.workbook\.(xml|bin)|content\.xml")
_CLUTTER = re.compile(r"(?i)(^|/)(__macosx/|\.[^./]|~\$|thumbs\.db$|desktop\.ini$)")
_README = re.compile(r"(?i)(^|/)[\W\d_]*(read[ _-]?me|liesmich|licen[cs]e|copying)(\.\w+)?$|\.md$")


def unpacked(path: Path) -> list[Source]:
    """The file itself, or the files packed in it that could be tables."""
    sources: list[Source] = []
    for source in _unpacked(Source.of(path), Scratch(), 0):
        sources.append(source)
        if len(sources) > MAX_MEMBERS:
            raise LimitError(f"{path}: holds more than {MAX_MEMBERS} files")
    if not sources:
        raise InputError(f"{path}: is an archive with no files in it")
    return [source for source in sources if not _README.search(source.member)] or sources


def _unpacked(source: Source, scratch: Scratch, depth: int) -> Iterator[Source]:
    if depth > MAX_DEPTH:
        raise LimitError(f"{source.origin}: is packed more than {MAX_DEPTH} times over")
    for mark, kind in _NOT_READ.items():
        if source.head.startswith(mark):
            raise InputError(f"{source.origin}: is packed with {kind}; unpack it, or use zip")
    try:
        for inner in _contents(source, scratch):
            yield from [source] if inner is source else _unpacked(inner, scratch, depth + 1)
    except DAMAGE as error:
        cause = "damaged or cut short"
        if isinstance(error, NotImplementedError):
            cause = "packed by a rare method; unpack it"
        raise InputError(
            f"{source.origin}: is not a workbook or an archive that can be read: it is {cause}"
        ) from None


def _contents(source: Source, scratch: Scratch) -> Iterator[Source]:
    """What one unpacking gives; the source itself if it is not packed."""

    def pieces(content: IO[bytes] | BufferedIOBase) -> Iterator[bytes]:
        with content:
            piece = content.read(_PIECE_BYTES)
            start, size = stream.tell(), 0
            while piece:
                yield piece
                size += len(piece := content.read(_PIECE_BYTES))
                source.allowance.check_part(size, stream.tell() - start)

    def kept(content: IO[bytes] | BufferedIOBase, name: str = "") -> Source:
        origin = f"{source.origin}, file {name!r}" if name else source.origin
        member = "/".join(filter(None, [source.member, name]))
        return scratch.keep(pieces(content), origin, member, source)

    with source.open() as stream:
        for mark, decompressing in _COMPRESSIONS.items():
            if re.match(mark, source.head):
                yield kept(decompressing(stream))
                return
        if source.head.startswith(ZIP_MARKS):
            archive = zipfile.ZipFile(stream)
            if any(map(_OF_A_DOCUMENT.fullmatch, archive.namelist())):
                yield source
                return
            parts = [part for part in archive.infolist() if _is_wanted(part.filename)]
            source.allowance.check(sum(part.file_size for part in parts))
            if any(part.flag_bits & 1 for part in parts):
                raise InputError(f"{source.origin}: is locked with a password; unpack it")
            for part in sorted(parts, key=lambda part: _in_order(part.filename)):
                yield kept(archive.open(part), _tidy(part.filename))
        elif source.head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in source.head[:257]:
            with tarfile.open(fileobj=stream, mode="r:") as tar:
                files = [file for file in tar if file.isfile() and _is_wanted(file.name)]
                for file in sorted(files, key=lambda file: _in_order(file.name)):
                    if content := tar.extractfile(file):
                        yield kept(content, _tidy(file.name))
        else:
            yield source


def _tidy(name: str) -> str:
    return str(PurePosixPath(name.replace("\\", "/")))


def _is_wanted(name: str) -> bool:
    return not name.endswith(("/", "\\")) and not _CLUTTER.search(_tidy(name))


def _in_order(name: str) -> str:
    """`part 2` comes before `part 10`."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name)
