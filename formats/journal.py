"""The flash journal's layout, which `docs/device-formats.md` describes."""

import struct
import zlib
from dataclasses import dataclass, field
from enum import IntEnum, IntFlag

from .errors import InputError
from .frames import FRACTION_BITS
from .setup import Setup

__all__ = ["Record", "RecordFlag", "Word"]

JOURNAL_ADDRESS = 0xF00000
JOURNAL_SECTORS = 256
SECTOR_BYTES = 4096
SLOT_BYTES = 128
SLOTS_PER_SECTOR = SECTOR_BYTES // SLOT_BYTES
WORD_BITS = 48
INTERVAL_BITS = 20
JOURNAL_VERSION = 2
HEADS = {1: b"R\x01", 2: b"R\x02"}
RESTING_SAVE_S = 60
"""With the engine at rest, a record is written this often, for its powered time."""
CRC_POLYNOMIAL = 0x04C11DB7

# Where each part of a slot lies, in bits from its first.
CLAIM = range(8)
SEAL = range(8, 16)
VERSION = range(16, 32)
SEQUENCE = range(32, 64)
FLAGS = range(64, 80)
WORDS = range(80, 992)
CRC = range(992, 1024)


class Word(IntEnum):
    """The 48-bit words of a record, in order."""

    EDGES = 0
    WEIGHTED = 1
    FRACTION = 2
    RUN_MS = 3
    STARTS = 4
    GLITCHES = 5
    INTERVAL_KM = 6
    UNBANDED = 7
    BAND_0 = 8
    BAND_1 = 9
    BAND_2 = 10
    BAND_3 = 11
    BAND_4 = 12
    BAND_5 = 13
    BAND_6 = 14
    BAND_7 = 15
    MARK_EDGES = 16
    MARK_WEIGHTED = 17
    MARK_RUN_MS = 18


class RecordFlag(IntFlag):
    SPARE_ERASED = 1
    """The next sector had finished erasing when this record was written."""
    DAMAGED = 2
    SATURATED = 4


@dataclass(frozen=True, kw_only=True)
class Record:
    """One checkpoint. Its sequence number, modulo the number of slots, is its slot.

    Version 2 keeps `powered_s` above the fraction and `setup` above the interval, in bits that
    version 1 left zero.
    """

    sequence: int
    words: dict[Word, int] = field(default_factory=dict)
    flags: RecordFlag = RecordFlag(0)  # noqa: RUF009
    sealed: bool = True
    version: int = 1
    powered_s: int = 0
    setup: Setup | None = None

    def encode(self) -> bytes:
        if self.version == 1 and (self.powered_s or self.setup):
            raise InputError("only a version 2 record holds powered time or a set-up")
        words = dict.fromkeys(Word, 0) | self.words
        words[Word.FRACTION] |= self.powered_s << FRACTION_BITS
        words[Word.INTERVAL_KM] |= (self.setup.word if self.setup else 0) << INTERVAL_BITS
        body = HEADS[self.version] + struct.pack(">IH", self.sequence, self.flags)
        body += b"".join(words[word].to_bytes(WORD_BITS // 8) for word in Word)
        return (b"\x00\x00" if self.sealed else b"\x00\xff") + body + _crc(body).to_bytes(4)

    @staticmethod
    def decode(slot: bytes) -> "Record | None":
        """The record in a slot; None if the slot is blank, torn or damaged."""
        body = slot[VERSION.start // 8 :]
        if len(slot) != SLOT_BYTES or body[:2] not in HEADS.values() or _crc(body):
            return None
        sequence, flags = struct.unpack_from(">IH", slot, SEQUENCE.start // 8)
        starts = range(WORDS.start // 8, WORDS.stop // 8, WORD_BITS // 8)
        words = {
            word: int.from_bytes(slot[start : start + WORD_BITS // 8])
            for word, start in zip(Word, starts, strict=True)
        }
        powered_s, words[Word.FRACTION] = divmod(words[Word.FRACTION], 2**FRACTION_BITS)
        setup, words[Word.INTERVAL_KM] = divmod(words[Word.INTERVAL_KM], 2**INTERVAL_BITS)
        return Record(
            sequence=sequence,
            words=words,
            flags=RecordFlag(flags),
            sealed=slot[SEAL.start // 8] != 0xFF,
            version=body[1],
            powered_s=powered_s,
            setup=Setup.from_word(setup),
        )


_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def _crc(body: bytes) -> int:
    """CRC-32/MPEG-2, which is zlib's with the bits mirrored and no final inversion."""
    mirrored = zlib.crc32(body.translate(_MIRRORED)) ^ 0xFFFFFFFF
    return int.from_bytes(mirrored.to_bytes(4, "little").translate(_MIRRORED))
