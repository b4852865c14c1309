"""The W25Q128JV flash, at its slowest and strictest."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from revmeter.formats.journal import (
    JOURNAL_ADDRESS,
    JOURNAL_SECTORS,
    SECTOR_BYTES,
    SLOT_BYTES,
    SLOTS_PER_SECTOR,
    Record,
)

from .bus import ProtocolError, Transfer, require_at_least
from .cells import Cells

PROGRAM_S = 3e-3
ERASE_S = 0.4
_WAKE_S = 3e-6
_SUSPEND_S = 20e-6
_WRITE_INHIBIT_S = 5e-3
_MIN_LEVEL_S = 10e-9
_MIN_REST_S = 50e-9
_PAGE_BYTES = 256

# fmt: off
_OPCODES = {
    0x02: "program", 0x03: "read", 0x05: "status", 0x06: "write_enable", 0x20: "erase",
    0x4B: "read_id", 0x75: "suspend", 0x7A: "resume", 0xAB: "wake",
}
# fmt: on
_READS = {"read": 32, "read_id": 32, "status": 8}
REPLIES_AFTER_BITS = {opcode: _READS[name] for opcode, name in _OPCODES.items() if name in _READS}
"""The commands that have a reply, and how much of each `reply` must have heard."""
_FRAME_BYTES = {"write_enable": 1, "suspend": 1, "resume": 1, "wake": 1, "erase": 4}


@dataclass
class _Write:
    address: int
    ends_s: float
    data: bytes = b""
    left_s: float | None = None
    """Set while an erase is suspended."""


TWIN_UNIQUE_ID = 0x5EED_0000_0000_0001
"""By this a reading is known to be a twin's, however it was reached."""


class Flash:
    """Keeps its cells across power cycles. Anything that the data sheet forbids is an error.

    `counts` tallies commands by name, `on_command` hears each with its address, and
    `last_command_s` is when the last ended. `ignores_programs` makes it a worn-out part.
    """

    def __init__(self, *, unique_id: int = TWIN_UNIQUE_ID, seed: int = 0) -> None:
        self.cells = Cells(seed)
        self.unique_id = unique_id
        self.counts: Counter[str] = Counter()
        self.on_command: Callable[[str, int], None] | None = None
        self.last_command_s = -math.inf
        self.ignores_programs = False
        self._program: _Write | None = None
        self._erase: _Write | None = None
        self._supply_bad_s = (math.inf, math.inf)
        self.power_on(0.0)

    def power_on(self, now_s: float) -> None:
        """Start as the FPGA leaves it after configuration: asleep."""
        self._writable_s = now_s + _WRITE_INHIBIT_S
        self._awake_s = math.inf
        self._write_enabled = False
        self._settles_s = -math.inf

    def power_off(self, now_s: float) -> None:
        """Tear whatever write is under way."""
        self._settle(now_s)
        if self._program:
            self.cells.program(self._program.address, self._program.data, torn=True)
        if self._erase:
            self.cells.erase(self._erase.address, torn=True)
        self._program = self._erase = None

    def supply_fails(self, from_s: float) -> None:
        """From then on no write may start; a frame may now be cut short."""
        self._supply_bad_s = from_s, math.inf

    def supply_recovers(self, at_s: float) -> None:
        self._supply_bad_s = self._supply_bad_s[0], at_s

    def activity(self, now_s: float) -> str:
        """One of program, erase, suspended and idle."""
        self._settle(now_s)
        if self._program:
            return "program"
        if self._erase:
            return "erase" if self._erase.left_s is None else "suspended"
        return "idle"

    def store(self, record: Record, *, sectors: int = JOURNAL_SECTORS) -> int:
        """Put a record in its slot, as a programmer would, and return the slot's address."""
        address = JOURNAL_ADDRESS + record.sequence % (sectors * SLOTS_PER_SECTOR) * SLOT_BYTES
        self.cells.overwrite(address, record.encode())
        return address

    def reply(self, received: bytes, now_s: float) -> bytes:
        match _OPCODES.get(received[0]) if received else None, len(received):
            case "status", _:
                return bytes([0xFF, self._is_busy(now_s) | self._write_enabled << 1])
            case "read", 4:
                self._settle(now_s)
                return b"\xff" * 4 + self.cells.read(int.from_bytes(received[1:]), _PAGE_BYTES)
            case "read_id", 4:
                return b"\xff" * 5 + self.unique_id.to_bytes(8)
        return b""

    def finish(self, transfer: Transfer) -> None:
        require_at_least("flash", "the clock's high time", transfer.min_high_s, _MIN_LEVEL_S)
        require_at_least("flash", "the clock's low time", transfer.min_low_s, _MIN_LEVEL_S)
        require_at_least("flash", "the data's set-up", transfer.min_setup_s, _MIN_LEVEL_S)
        require_at_least("flash", "the rest between frames", transfer.rest_s, _MIN_REST_S)
        name = _OPCODES.get(transfer.data[0]) if transfer.bits >= 8 else None
        bad_from_s, bad_to_s = self._supply_bad_s
        if transfer.bits % 8 and name not in _READS:
            # The part ignores it, which is the right way out of a frame when the supply fails.
            if transfer.start_s > bad_to_s or bad_from_s == math.inf:
                raise ProtocolError(f"flash: a frame ends after {transfer.bits} bits")
            return
        if name is None:
            raise ProtocolError(f"flash: unknown command {transfer.data[:1].hex()}")
        if len(transfer.data) != _FRAME_BYTES.get(name, len(transfer.data)):
            raise ProtocolError(f"flash: {name} with {len(transfer.data)} bytes")
        if name != "wake" and transfer.start_s < self._awake_s:
            raise ProtocolError(f"flash: {name} while asleep")
        if name not in ("status", "suspend", "wake") and self._is_busy(transfer.start_s):
            raise ProtocolError(f"flash: {name} while busy")
        if name in ("program", "erase", "resume") and bad_from_s < transfer.end_s < bad_to_s:
            raise ProtocolError(f"flash: {name} while the supply is bad")
        address = int.from_bytes(transfer.data[1:4])
        self._obey(name, address, transfer.data[4:], transfer.end_s)
        self.counts[name] += 1
        self.last_command_s = transfer.end_s
        if self.on_command:
            self.on_command(name, address)

    def _obey(self, name: str, address: int, data: bytes, now_s: float) -> None:
        self._settle(now_s)
        erase = self._erase
        if name in ("read", "program") and erase and (address ^ erase.address) < SECTOR_BYTES:
            raise ProtocolError(f"flash: {name} in the sector whose erase is suspended")
        match name:
            case "wake":
                self._awake_s = min(self._awake_s, now_s + _WAKE_S)
            case "write_enable":
                if now_s < self._writable_s:
                    raise ProtocolError("flash: write enable within 5 ms of power-up")
                self._write_enabled = True
            case "program":
                self._begin_write(name, address)
                self._check_program(address, data)
                data = b"\xff" if self.ignores_programs else data
                self._program = _Write(address, now_s + PROGRAM_S, data)
            case "erase":
                self._begin_write(name, address)
                if erase:
                    raise ProtocolError("flash: erase while another is suspended")
                self._erase = _Write(address, now_s + ERASE_S)
            case "suspend" if self._program or now_s < self._settles_s:
                raise ProtocolError("flash: suspend during a program, or too soon after a resume")
            case "suspend" if erase and erase.left_s is None:
                erase.left_s, self._settles_s = erase.ends_s - now_s, now_s + _SUSPEND_S
            case "resume" if erase and erase.left_s is not None:
                erase.ends_s, erase.left_s = now_s + erase.left_s, None
                self._settles_s = now_s + _SUSPEND_S

    def _begin_write(self, name: str, address: int) -> None:
        if not self._write_enabled:
            raise ProtocolError(f"flash: {name} without write enable")
        if not 0 <= address - JOURNAL_ADDRESS < JOURNAL_SECTORS * SECTOR_BYTES:
            raise ProtocolError(f"flash: {name} at {address:06X}, outside the journal")
        self._write_enabled = False

    def _check_program(self, address: int, data: bytes) -> None:
        if not 0 < len(data) <= _PAGE_BYTES - address % _PAGE_BYTES:
            raise ProtocolError(f"flash: a program of {len(data)} bytes at {address:06X}")
        # Zeros come out right on any cells; other data needs erased ones.
        payload = data.lstrip(b"\xff")
        if any(payload) and not self.cells.is_erased(
            address + len(data) - len(payload), len(payload)
        ):
            raise ProtocolError(f"flash: a program at {address:06X} over cells that are not erased")

    def _is_busy(self, now_s: float) -> bool:
        return self.activity(now_s) in ("program", "erase") or now_s < self._settles_s

    def _settle(self, now_s: float) -> None:
        if self._program and now_s >= self._program.ends_s:
            self.cells.program(self._program.address, self._program.data)
            self._program = None
        if self._erase and self._erase.left_s is None and now_s >= self._erase.ends_s:
            self.cells.erase(self._erase.address)
            self._erase = None
