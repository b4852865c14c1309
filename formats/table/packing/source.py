"""The bytes of a user's file, or of a file that was packed in it."""

import io
import tempfile
import weakref
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Any, BinaryIO

from ...errors import InputError
from ...text import opened

MAX_FILE_BYTES = 4 * 2**30
MAX_UNPACKED_BYTES = 2**30
# Tables shrink 3 to 50 times, and a bomb 1000 times or more. A small one does no harm.
MAX_RATIO = 200
ANY_RATIO_BYTES = 32 * 2**20
_IN_MEMORY_BYTES = 4 * 2**20


class LimitError(InputError):
    """A file is too large to read, which in an archive is no reason to pass it over."""


class Allowance:
    """How much one file may unpack to, with all that is packed inside it."""

    def __init__(self, path: Path, size: int) -> None:
        self._path = path
        self._limit = _limit(size)
        self._spent = 0

    def check(self, size: int) -> None:
        if self._spent + size > self._limit:
            raise self._refusal(self._limit)

    def check_part(self, size: int, packed_size: int) -> None:
        """A bomb shows in its first part, long before the limit of the whole is reached."""
        if size > (limit := _limit(packed_size)):
            raise self._refusal(limit)

    def spend(self, size: int) -> None:
        self.check(size)
        self._spent += size

    def _refusal(self, limit: int) -> LimitError:
        why = f", at over {MAX_RATIO} times its packed size" if limit < MAX_UNPACKED_BYTES else ""
        return LimitError(
            f"{self._path}: unpacks to more than {limit // 2**20} MiB{why}; "
            "save the table as plain CSV"
        )


def _limit(packed_size: int) -> int:
    return min(max(MAX_RATIO * packed_size, ANY_RATIO_BYTES), MAX_UNPACKED_BYTES)


@dataclass(frozen=True)
class Source:
    """`origin` names it in messages, and `member` is its path inside an archive."""

    origin: str
    size: int
    open: Callable[[], AbstractContextManager[BinaryIO]]
    allowance: Allowance
    member: str = ""

    @classmethod
    def of(cls, path: Path) -> "Source":
        reopen = partial(opened, path, max_bytes=MAX_FILE_BYTES)
        with reopen() as stream:
            size = stream.seek(0, io.SEEK_END)
        return cls(str(path), size, reopen, Allowance(path, size))

    @cached_property
    def head(self) -> bytes:
        """Enough to tell the format."""
        with self.open() as stream:
            return stream.read(4096)

    def read(self) -> bytes:
        with self.open() as stream:
            return stream.read()


class Scratch:
    """Holds what was unpacked, in a nameless file that goes with the last table to use it."""

    @cached_property
    def _file(self) -> IO[bytes]:
        file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file

    def keep(self, pieces: Iterable[bytes], origin: str, member: str, packed: Source) -> Source:
        start = end = self._file.seek(0, io.SEEK_END)
        for piece in pieces:
            packed.allowance.spend(len(piece))
            try:
                self._file.seek(end)
                end += self._file.write(piece)
                self._file.flush()
            except OSError as error:
                raise LimitError(
                    f"{origin}: cannot be unpacked into {tempfile.gettempdir()}: {error.strerror}"
                ) from error

        def reopen() -> BinaryIO:
            return io.BufferedReader(_Window(self, start, end - start))

        return Source(origin, end - start, reopen, packed.allowance, member)

    def read(self, offset: int, count: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(count)


class _Window(io.RawIOBase):
    """One file in the scratch file, with a position of its own."""

    def __init__(self, scratch: Scratch, start: int, size: int) -> None:
        self._scratch, self._start, self._size = scratch, start, size
        self._at = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = max(offset + (0, self._at, self._size)[whence], 0)
        return self._at

    def readinto(self, buffer: Any) -> int:
        count = max(min(len(buffer), self._size - self._at), 0)
        buffer[:count] = self._scratch.read(self._start + self._at, count)
        self._at += count
        return count
