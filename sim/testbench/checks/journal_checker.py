"""Watches the flash's bus, and checks every write against the journal's rules."""

import math
from collections.abc import Callable

from revmeter.formats.journal import (
    JOURNAL_ADDRESS,
    JOURNAL_VERSION,
    SECTOR_BYTES,
    SLOT_BYTES,
    SLOTS_PER_SECTOR,
    Record,
    RecordFlag,
)

from ...parts.bus import Transfer
from ...parts.flash import PROGRAM_S, Flash
from ..coverage import cover

_PROGRAM, _READ, _ERASE, _SUSPEND, _RESUME = 0x02, 0x03, 0x20, 0x75, 0x7A


class JournalChecker:
    """A record is written in four steps: claim, body, verify and seal.

    `records` holds each body by its sequence number, and `sealed_s` when its seal was firm.
    `steps` lists (time, step) for those four and for erase, suspend and resume.
    """

    def __init__(self, flash: Flash, *, sectors: int) -> None:
        self.records: dict[int, Record] = {}
        self.sealed_s: dict[int, float] = {}
        self.steps: list[tuple[float, str]] = []
        self.listeners: list[Callable[[Record], None]] = []
        self._flash, self._sectors = flash, sectors
        self._writing: tuple[str, int] | None = None
        self._body = Record(sequence=0)

    def prepare(self, record: Record) -> int:
        """Store a record as a programmer would, and return its address."""
        self.records[record.sequence] = record
        if record.sealed:
            self.sealed_s[record.sequence] = -math.inf
        return self._flash.store(record, sectors=self._sectors)

    def address_of(self, sequence: int) -> int:
        return JOURNAL_ADDRESS + sequence % (self._sectors * SLOTS_PER_SECTOR) * SLOT_BYTES

    def times_of(self, step: str) -> list[float]:
        return [time_s for time_s, name in self.steps if name == step]

    def hear(self, transfer: Transfer) -> None:
        opcode = transfer.data[0] if transfer.bits >= 8 else None
        address, data = int.from_bytes(transfer.data[1:4]), transfer.data[4:]
        if opcode == _READ:
            if self._writing != ("body", address) or transfer.bits != 8 * (4 + SLOT_BYTES):
                return
            step, self._writing = "verify", ("verify", address)
        elif transfer.bits % 8:
            cover("flash", program_abandoned=opcode == _PROGRAM)
            return
        elif opcode == _PROGRAM:
            step = self._program(address, data, transfer.end_s)
            self._writing = step, address
        elif opcode == _ERASE:
            step = "erase"
            self._check_erase(address)
        elif opcode in (_SUSPEND, _RESUME):
            step = "suspend" if opcode == _SUSPEND else "resume"
        else:
            return
        self.steps.append((transfer.end_s, step))
        cover("flash", step)

    def _program(self, address: int, data: bytes, now_s: float) -> str:
        if data == b"\x00":
            assert self._flash.cells.is_erased(address + 1, SLOT_BYTES - 1), "a slot is reused"
            return "claim"
        if data == b"\xff\x00":
            assert self._writing == ("verify", address), "a seal on a record that was not verified"
            stored = Record.decode(self._flash.cells.read(address, SLOT_BYTES))
            assert stored, "a seal on a record that reads back wrong"
            self.sealed_s[self._body.sequence] = now_s + PROGRAM_S
            return "seal"
        record = Record.decode(data)
        assert record, f"not a record: {data.hex()}"
        assert data == b"\xff\xff" + record.encode()[2:]
        assert record.version == JOURNAL_VERSION
        assert record.flags <= sum(RecordFlag), "a flag that the format does not have"
        assert self._writing == ("claim", address), "a body in a slot that was not claimed"
        assert address == self.address_of(record.sequence), "a record in the wrong slot"
        spare = self.address_of(record.sequence + SLOTS_PER_SECTOR) & -SECTOR_BYTES
        if RecordFlag.SPARE_ERASED in record.flags:
            assert self._flash.cells.is_erased(spare, SECTOR_BYTES), "the spare is not erased"
        cover("slot", sector_first=address % SECTOR_BYTES == 0)
        cover("slot", ring_wrap=address == JOURNAL_ADDRESS and record.sequence > 0)
        cover("slot", after_a_gap=self.sealed_s and record.sequence > max(self.sealed_s) + 1)
        cover(
            "slot", after_version_1=self.sealed_s and self.records[max(self.sealed_s)].version == 1
        )
        self.records[record.sequence] = self._body = record
        self.sealed_s.pop(record.sequence, None)
        for listener in self.listeners:
            listener(record)
        return "body"

    def _check_erase(self, address: int) -> None:
        assert 0 <= address - JOURNAL_ADDRESS < self._sectors * SECTOR_BYTES
        if self.sealed_s:
            newest = self.address_of(max(self.sealed_s))
            assert (address ^ newest) >= SECTOR_BYTES, "the newest record is being erased"
