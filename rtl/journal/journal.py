"""The journal's top block, which joins the keeper, record unit, flash driver and SPI port."""

import math

from amaranth.hdl import Module, ResetInserter
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from revmeter.formats.errors import InputError
from revmeter.formats.journal import JOURNAL_SECTORS, SLOTS_PER_SECTOR

from ..core.clock import TICKS, Clock
from ..counting.bookkeeper import BOOKS
from .flash_driver import PAUSE_S, FlashDriver
from .flash_port import SPI, FlashPort
from .keeper import Keeper
from .record import KEPT, SLOT_BITS, RecordUnit
from .supervisor import SUPPLY

_PROGRAM_S = 3e-3
LOW_SUPPLY_CHECKPOINT_S = 0.1
# With fewer, the spare sector's successor would be the sector in use.
_MIN_SECTORS = 4

HEALTH = wiring.Signature(
    {
        "ready": Out(1),
        "unsaved": Out(1),
        "damaged": Out(1),
        "saturated": Out(1),
        "memory_fault": Out(1),
    }
)
"""The journal's status. With `ready`, the kept record may be shown; the rest are frame flags."""


def write_time_s(clock: Clock) -> float:
    """The longest that one record takes: three programs, a suspend, and the frames themselves."""
    frame_cycles = 2 * 2 * SLOT_BITS + 1200
    return 3 * _PROGRAM_S + 5 * PAUSE_S + frame_cycles / clock.hz


class Journal(wiring.Component):
    """Restores the counter at boot, saves it while it changes, and holds the last saved record.

    Members
    -------
    restore : Out(stream(1))
    save : In(stream(1))
        To and from the counter.
    books : In(BOOKS)
    saturated : In(1)
        Strobe, remembered in every later record.
    supply : In(SUPPLY)
    ticks : In(TICKS)
    kept : In(KEPT)
    health : Out(HEALTH)
    spi : Out(SPI)
    """

    restore: Out(stream.Signature(1))
    save: In(stream.Signature(1))
    books: In(BOOKS)
    saturated: In(1)
    supply: In(SUPPLY)
    ticks: In(TICKS)
    kept: In(KEPT)
    health: Out(HEALTH)
    spi: Out(SPI)

    def __init__(
        self, *, clock: Clock, checkpoint_s: float, sectors: int = JOURNAL_SECTORS
    ) -> None:
        if not _MIN_SECTORS <= sectors <= JOURNAL_SECTORS or sectors.bit_count() != 1:
            raise InputError(
                f"the journal needs a power of two of sectors, {_MIN_SECTORS} to "
                f"{JOURNAL_SECTORS}, not {sectors}"
            )
        slot_bits = (sectors * SLOTS_PER_SECTOR - 1).bit_length()
        # Start a write early enough for it to finish within the checkpoint period.
        period_ms, low_period_ms = (
            max(1, math.floor(1000 * (period_s - write_time_s(clock))))
            for period_s in (checkpoint_s, LOW_SUPPLY_CHECKPOINT_S)
        )
        self._port = FlashPort(slot_bits=slot_bits)
        self._driver = FlashDriver(clock=clock)
        self._record = RecordUnit()
        self._keeper = Keeper(
            record=self._record,
            slot_bits=slot_bits,
            period_ms=period_ms,
            low_period_ms=low_period_ms,
        )
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        port, driver, record, keeper = self._port, self._driver, self._record, self._keeper
        m.submodules.port = port
        m.submodules.driver = ResetInserter(~self.supply.ok)(driver)
        m.submodules.keeper = keeper

        connect(m, flipped(self.ticks), keeper.ticks, driver.ticks)
        connect(m, flipped(self.supply), keeper.supply)
        connect(m, flipped(self.books), keeper.books)

        # Commands go from the keeper, through the driver, to the port.
        connect(m, keeper.flash, driver.flash)
        connect(m, driver.frame, port.frame)
        connect(m, port.spi, flipped(self.spi))
        m.d.comb += [
            port.slot.eq(keeper.slot),
            port.supply_ok.eq(self.supply.ok),
            driver.part_busy.eq(port.received.payload),
            keeper.port_idle.eq(port.idle),
        ]

        # Bits go between the counter and the port, through the record unit.
        connect(m, flipped(self.save), record.words)
        connect(m, record.to_send, port.to_send)
        connect(m, port.received, record.received)
        connect(m, flipped(self.kept), record.kept)
        m.d.comb += [
            port.stop.eq(record.stop),
            self.restore.payload.eq(record.word_bits.payload),
            self.restore.valid.eq(record.word_bits.valid & keeper.restoring),
        ]

        m.d.comb += [
            keeper.saturated.eq(self.saturated),
            self.health.ready.eq(keeper.ready),
            self.health.unsaved.eq(keeper.unsaved),
            self.health.damaged.eq(keeper.kept_flags.damaged),
            self.health.saturated.eq(keeper.kept_flags.saturated),
            self.health.memory_fault.eq(driver.stuck | keeper.gave_up),
        ]
        return m
