"""An engine's signals from the frames of J1939, NMEA 2000 and OBD-II."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import Column, shell_word
from revmeter.formats.table.cells import listing

from ...arrays import Floats
from ..naming.roles import fixed_names
from ..quantities import (
    AMBIENT,
    ENGINE_TEMPERATURE,
    HOUR_METER,
    ODOMETER,
    REVOLUTION_METER,
    RPM,
    SPEED,
    Quantity,
)
from ..source import AMBIENT_RANGE_C, ENGINE_RANGE_C, Findings, Options, Signal, Signals
from .frames import FRAME_BYTES, CanFrames, Integers, group_number, is_obd_reply

_Rows = NDArray[np.intp]


@dataclass(frozen=True)
class _Parameter:
    """`size` bytes: low first from `byte` (counting from 0) of a J1939 parameter group, or high
    first after an OBD-II PID.

    In NMEA 2000, the first byte may be the engine's `instance`, and the low six bits of the byte
    `source` may say what was measured.
    """

    quantity: Quantity
    name: str
    number: int
    size: int
    scale: float
    offset: float = 0.0
    byte: int | None = None
    instance: bool = False
    source: int | None = None


# For each quantity, the first that the log has is taken.
_PARAMETERS = (
    _Parameter(RPM, "SPN 190", 61444, 2, 1 / 8, byte=3),
    _Parameter(SPEED, "SPN 84", 65265, 2, 1 / 256, byte=1),
    _Parameter(AMBIENT, "SPN 171", 65269, 2, 1 / 32, -273, byte=3),
    _Parameter(ENGINE_TEMPERATURE, "SPN 110", 65262, 1, 1, -40, byte=0),
    _Parameter(ENGINE_TEMPERATURE, "SPN 175", 65262, 2, 1 / 32, -273, byte=2),
    _Parameter(ODOMETER, "SPN 917", 65217, 4, 0.005, byte=0),
    _Parameter(ODOMETER, "SPN 245", 65248, 4, 0.125, byte=4),
    _Parameter(HOUR_METER, "SPN 247", 65253, 4, 0.05, byte=0),
    _Parameter(REVOLUTION_METER, "SPN 249", 65253, 4, 1000, byte=4),
    _Parameter(RPM, "PGN 127488", 127488, 2, 1 / 4, byte=1, instance=True),
    _Parameter(SPEED, "PGN 129026", 129026, 2, 0.036, byte=4),
    _Parameter(SPEED, "PGN 128259", 128259, 2, 0.036, byte=1),
    _Parameter(AMBIENT, "PGN 130316", 130316, 3, 0.001, -273.15, byte=3, source=2),
    _Parameter(AMBIENT, "PGN 130312", 130312, 2, 0.01, -273.15, byte=3, source=2),
    _Parameter(AMBIENT, "PGN 130311", 130311, 2, 0.01, -273.15, byte=2, source=1),
    _Parameter(AMBIENT, "PGN 130310", 130310, 2, 0.01, -273.15, byte=3),
    _Parameter(RPM, "PID 0C", 0x0C, 2, 1 / 4),
    _Parameter(SPEED, "PID 0D", 0x0D, 1, 1),
    _Parameter(AMBIENT, "PID 46", 0x46, 1, 1, -40),
    _Parameter(ENGINE_TEMPERATURE, "PID 05", 0x05, 1, 1, -40),
    _Parameter(ENGINE_TEMPERATURE, "PID 5C", 0x5C, 1, 1, -40),
    _Parameter(ODOMETER, "PID A6", 0xA6, 4, 0.1),
)
_OUTSIDE_AIR = 1
_OF_AN_ENGINE = (RPM, ENGINE_TEMPERATURE, HOUR_METER, REVOLUTION_METER)
_PLAUSIBLE = {AMBIENT: AMBIENT_RANGE_C, ENGINE_TEMPERATURE: ENGINE_RANGE_C}
# The bytes of each PID that may stand before another in one reply; 0 ends the search.
_PID_BYTES = np.zeros(256, np.intp)
_PID_BYTES[[0x04, 0x05, 0x0A, 0x0B, 0x0D, 0x0E, 0x0F, 0x11, 0x2F, 0x33, 0x46, 0x5C]] = 1
_PID_BYTES[[0x0C, 0x10, 0x1F, 0x21, 0x31, 0x42, 0x5E]] = 2


GROUPS = frozenset(parameter.number for parameter in _PARAMETERS if parameter.byte is not None)


def standard_signals(
    path: Path, frames: CanFrames, time_s: Floats, options: Options, found: Findings
) -> Signals:
    if short := int((~is_obd_reply(frames.identifier) & (frames.length < FRAME_BYTES)).sum()):
        found.notes.append(f"skipped {short} of the frames, which are cut short")
    samples = [each for wanted in _PARAMETERS if (each := _samples(frames, time_s, wanted))]
    if not (speeds := next((each for each in samples if each.of.quantity is RPM), None)):
        raise InputError(
            f"{path}: has no J1939 engine speed (SPN 190), none of NMEA 2000 (PGN 127488) and no "
            "OBD-II reply with it (PID 0C); for a maker's own frames, give a DBC file with --dbc"
        )
    senders = speeds.ranked(None)
    engines = {speeds.name_of(sender): sender for sender in reversed(senders)}
    names = [*(sorted(engines) if senders[1:] else ()), *(each.of.name for each in samples)]
    roles = fixed_names(path, "CAN", names, options, found)
    engine = next((sender for name, sender in engines.items() if roles.get(name) == "rpm"), None)
    if engine is None and len(engines) > 1 and speeds.of.instance:
        raise InputError(
            f"{path}: {listing(sorted(engines))} each send an engine speed; "
            f"name one with {RPM.column_flag}"
        )
    signals: Signals = {}
    for each in samples:
        quantity, name = each.of.quantity, each.of.name
        unwanted = quantity is AMBIENT and options.ambient_c is not None
        if quantity in signals or unwanted or (roles.get(name) == "ignore" and quantity is not RPM):
            continue
        ranked = each.ranked(engine)
        # The other engine's meters and coolant are not this one's.
        if engine is not None and ranked[0] != engine and quantity in _OF_AN_ENGINE:
            continue
        if quantity in (RPM, SPEED, AMBIENT):
            found.notes += each.notes(ranked, is_chosen=engine == ranked[0])
        used = each.valid & (each.senders == ranked[0])
        signals[quantity] = Signal(each.time_s[used], each.values[used])
        name = each.name_of(ranked[0]) if quantity is RPM and senders[1:] else name
        found.take(quantity, Column(name=name, role=quantity.role, why="the standard"))
    return signals


@dataclass(frozen=True)
class _Samples:
    """`senders` has each one's bus above its address, or above its engine's instance."""

    of: _Parameter
    time_s: Floats
    values: Floats
    valid: NDArray[np.bool_]
    senders: Integers

    def ranked(self, engine: int | None) -> list[int]:
        """The senders of a parameter, the best first. Their values must not be mixed."""
        senders, counts = np.unique(self.senders[self.valid], return_counts=True)
        is_engine = np.isin(senders & 0xFF, (0xE8, 0x10) if self.of.byte is None else 0)
        ranked: list[int] = senders[np.lexsort((-counts, ~is_engine, senders != engine))].tolist()
        return ranked

    def name_of(self, sender: int) -> str:
        return f"{'engine' if self.of.instance else 'address'} {sender & 0xFF}"

    def notes(self, ranked: list[int], *, is_chosen: bool) -> Iterator[str]:
        what = f"{self.of.quantity.what} ({self.of.name})"
        if ranked[1:] and not is_chosen:
            other = f" (or give {RPM.column_flag} {shell_word(self.name_of(ranked[1]))})"
            took = self.name_of(ranked[0]) + (other if self.of.quantity is RPM else "")
            yield f"{len(ranked)} units send the {what}; took {took}"
        if faults := int((~self.valid & (self.senders == ranked[0])).sum()):
            yield f"the {what} is in error or not available in {faults} of the frames"


def _samples(frames: CanFrames, time_s: Floats, wanted: _Parameter) -> _Samples | None:
    rows, raw, valid = _obd(frames, wanted) if wanted.byte is None else _j1939(frames, wanted)
    values = raw * wanted.scale + wanted.offset
    low, high = _PLAUSIBLE.get(wanted.quantity, (0, np.inf))
    valid &= (values >= low) & (values <= high) & ~np.isnan(time_s[rows])
    if not valid.any():
        return None
    own = frames.data[rows, 0] if wanted.instance else frames.identifier[rows] & 0xFF
    return _Samples(wanted, time_s[rows], values, valid, frames.bus[rows] << 8 | own)


def _j1939(frames: CanFrames, wanted: _Parameter) -> tuple[_Rows, Floats, NDArray[np.bool_]]:
    assert wanted.byte is not None
    whole = frames.length >= FRAME_BYTES
    rows = np.flatnonzero((group_number(frames.identifier) == wanted.number) & whole)
    if wanted.source is not None:
        rows = rows[frames.data[rows, wanted.source] & 0x3F == _OUTSIDE_AIR]
    own = frames.data[rows, wanted.byte : wanted.byte + wanted.size]
    # A top byte above 0xFA is an error, or not available.
    return rows, own @ 256.0 ** np.arange(wanted.size), own[:, -1] <= 0xFA


def _obd(frames: CanFrames, wanted: _Parameter) -> tuple[_Rows, Floats, NDArray[np.bool_]]:
    """Replies to service 01, which may hold several PIDs, or to 22 F4, as in WWH-OBD. Of a reply
    in several frames, the first is read."""
    rows = np.flatnonzero(is_obd_reply(frames.identifier))
    data = np.pad(frames.data[rows], ((0, 0), (0, FRAME_BYTES))).astype(np.intp)
    each = np.arange(len(rows))
    opening = data[:, 0] >> 4 == 1
    end = np.minimum(np.where(opening, FRAME_BYTES, data[:, 0] + 1), frames.length[rows])
    service, then = data[each, 1 + opening], data[each, 2 + opening]
    by_identifier = (service == 0x62) & (then == 0xF4)
    end *= (data[:, 0] < 0x20) & ((service == 0x41) | by_identifier)
    at = 2 + opening + by_identifier
    for _ in range(2):
        pid = data[each, at]
        at += (
            (pid != wanted.number) * ~by_identifier * (_PID_BYTES[pid] > 0) * (_PID_BYTES[pid] + 1)
        )
    held = (data[each, at] == wanted.number) & (at + wanted.size < end)
    own = data[each[held, None], at[held, None] + 1 + np.arange(wanted.size)]
    return rows[held], own @ 256.0 ** np.arange(wanted.size)[::-1], (own != 0xFF).any(axis=1)
