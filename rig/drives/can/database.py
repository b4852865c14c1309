"""Any bus's signals, by the DBC file that describes it."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from revmeter.formats.errors import InputError, SetupError
from revmeter.formats.text import read_text

from ...arrays import Floats
from ..naming.roles import Naming
from ..quantities import AMBIENT, ENGINE_TEMPERATURE, LATITUDE, LONGITUDE, RPM, SPEED, Quantity
from ..source import (
    AMBIENT_RANGE_C,
    ENGINE_RANGE_C,
    MOST_KMH,
    MOST_RPM,
    Findings,
    Options,
    Signal,
    Signals,
)
from .frames import CanFrames, group_number

if TYPE_CHECKING:
    from cantools.database.can import Message
    from cantools.database.can import Signal as Field

_RANGES = {
    RPM: (0, MOST_RPM),
    SPEED: (-MOST_KMH, MOST_KMH),
    AMBIENT: AMBIENT_RANGE_C,
    ENGINE_TEMPERATURE: ENGINE_RANGE_C,
    LATITUDE: (-90, 90),
    LONGITUDE: (-180, 180),
}


class Database:
    """Signals are named as in the DBC, or `Message.Signal` where two messages have the name."""

    def __init__(self, path: Path, options: Options, found: Findings) -> None:
        self._path, self._options, self._found = path, options, found
        self._fields = _fields_in(str(options.dbc), read_text(str(options.dbc)))
        names, trial = list(self._fields), Naming(str(path), options, Findings())
        trial.meet(names)
        self._likely = {
            name
            for quantity in trial.wanted
            for group in trial.fitting(quantity, names, self._unit_of)
            for name in group
        }
        self.groups = {group_number(self._fields[name][0].frame_id) for name in self._likely}
        """The `group_number` of the frames to read."""

    def _unit_of(self, name: str) -> str | None:
        return self._fields[name][1].unit or None

    def signals(self, frames: CanFrames, time_s: Floats) -> Signals | None:
        """None, in an import, for a log of another bus."""
        rows = {name: _rows_of(self._fields[name][0], frames) for name in self._likely}
        sent = [name for name in self._fields if name in rows and len(rows[name])]
        naming = Naming(str(self._path), self._options, self._found)
        naming.meet(sent)
        if not naming.fitting(RPM, sent, self._unit_of) and self._options.for_many:
            return None
        naming.choose(sent, self._unit_of)
        naming.require_engine(sent or list(self._fields))
        naming.require_named()
        signals: Signals = {}
        for quantity, name in naming.names.items():
            if signal := self._signal(naming, quantity, frames, rows[name], time_s):
                signals[quantity] = signal
        if RPM not in signals:
            raise InputError(
                f"{self._path}: {naming.names[RPM]!r} has no value in range, within the first "
                "eight bytes of its frames"
            )
        return signals

    def _signal(
        self,
        naming: Naming,
        quantity: Quantity,
        frames: CanFrames,
        rows: NDArray[np.intp],
        time_s: Floats,
    ) -> Signal | None:
        name = naming.names[quantity]
        payloads = np.column_stack([frames.data[rows], frames.length[rows].astype(np.uint8)])
        distinct, codes = np.unique(payloads, axis=0, return_inverse=True)
        values: Floats | None = np.fromiter(_decoded(*self._fields[name], distinct), float)[codes]
        if quantity.units and values is not None:
            try:
                values = naming.converted(quantity, self._unit_of(name), values)
            except InputError as error:
                if quantity in (RPM, SPEED, AMBIENT):
                    raise
                naming.drop(quantity, error)
                return None
        if values is None:
            return None
        low, high = _RANGES.get(quantity, (0, np.inf))
        sound = (values >= low) & (values <= high) & ~np.isnan(time_s[rows])
        values = np.abs(values) if quantity is SPEED else values
        return Signal(time_s[rows[sound]], values[sound]) if sound.any() else None


@lru_cache(maxsize=1)
def _fields_in(origin: str, text: str) -> dict[str, tuple["Message", "Field"]]:
    try:
        from cantools.database import Database as Loaded
    except ImportError as error:
        raise SetupError(
            f"{origin}: reading a DBC file needs the extra 'can': pip install 'revmeter[can]'"
        ) from error
    loaded = Loaded(strict=False)
    try:
        loaded.add_dbc_string(text)
    except Exception as error:  # its parser raises all kinds
        raise InputError(f"{origin}: is not a DBC file: {str(error)[:100]}") from None
    pairs = [(message, field) for message in loaded.messages for field in message.signals]
    names, counts = np.unique([field.name for _, field in pairs], return_counts=True)
    twice = set(names[counts > 1].tolist())
    return {
        f"{message.name}.{field.name}" if field.name in twice else field.name: (message, field)
        for message, field in pairs
    }


def _rows_of(message: "Message", frames: CanFrames) -> NDArray[np.intp]:
    """One sender's frames. In J1939 that may have another address than the DBC gives."""
    own = frames.identifier == message.frame_id
    if not own.any() and (message.protocol == "j1939" or message.frame_id & 0xFF == 0xFE):
        own = group_number(frames.identifier) == group_number(message.frame_id)
        own &= message.is_extended_frame
    senders = (frames.identifier << 8 | frames.bus)[own]
    distinct, counts = np.unique(senders, return_counts=True)
    rows = np.flatnonzero(own)
    return rows[senders == distinct[counts.argmax()]] if len(rows) else rows


def _decoded(message: "Message", field: "Field", payloads: NDArray[np.uint8]) -> Iterator[float]:
    """Each payload ends in its length. NaN for one that lacks the signal, or has it as a fault."""
    from cantools.database import DecodeError

    all_set = 2**field.length - 1 if field.length >= 8 and not field.is_signed else None
    for payload in payloads:
        try:
            data = payload[: min(payload[-1], len(payload) - 1)].tobytes()
            raw = message.decode_simple(
                data, decode_choices=False, scaling=False, allow_truncated=True
            ).get(field.name)
        except DecodeError:
            raw = None
        if not isinstance(raw, int | float) or raw == all_set:
            yield np.nan
            continue
        value, margin = raw * field.scale + field.offset, abs(field.scale)
        # A DBC that sets no range has 0 for both ends.
        low, high = field.minimum or 0, field.maximum or 0
        yield value if low >= high or low - margin <= value <= high + margin else np.nan
