"""Blanking what a failed sensor reports, and refusing what no vehicle does."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from revmeter.formats.table.blocks import Block
from revmeter.formats.table.rows import listed

from ...arrays import Floats
from ..quantities import AMBIENT, ENGINE_TEMPERATURE, METERS, ODOMETER, RPM, SPEED, Quantity
from ..source import AMBIENT_RANGE_C, ENGINE_RANGE_C, MOST_KMH, MOST_RPM, Findings, Signal

_LIMITS = {RPM: (MOST_RPM, "rpm"), SPEED: (MOST_KMH, "km/h")}
# All bits set, which is how OBD-II, J1939 and 16-bit loggers say "not available"; some as rounded.
_NOT_AVAILABLE = {
    RPM: (8191, 8191.875, 8191.88, 8191.9, 16_383, 16_383.75, 16_383.8, 32_767, 65_535),
    SPEED: (255, 255.99, 255.996, 255.99609375, 256, 655.35, 65_535),
}
_LOWEST_CODE = {quantity: codes[0] - 1 for quantity, codes in _NOT_AVAILABLE.items()}
_STRAY_SHARE = 0.001
Mask = NDArray[np.bool_]


class Screen:
    def __init__(self, found: Findings) -> None:
        self._found = found
        self._empty: Counter[str] = Counter()
        self._noted: set[str] = set()

    def signal(
        self,
        quantity: Quantity,
        rows: Block,
        column: str,
        time_s: Floats,
        values: Floats,
        named_faults: Mask | None,
    ) -> Signal | None:
        """The samples that have a time and a sound value."""
        needed, name = quantity in (RPM, SPEED, AMBIENT), self._found.taken[quantity].name
        faulty = self._faulty(quantity, rows, column, values)
        if (faulty := faulty if named_faults is None else faulty | named_faults).any():
            if needed:
                self._note(f"skipped a sensor fault in {name!r} on {{}}", rows, faulty)
            values[faulty] = np.nan
            if quantity is RPM:
                _hold_until_last_fault(time_s, values, faulty)
        filled = ~np.isnan(values)
        if (untimed := filled & np.isnan(time_s)).any():
            self._note("skipped {}, with no time", rows, untimed)
        if (known := filled & ~untimed).all():
            return Signal(time_s, values)
        if not known.any():
            return None
        if needed:
            self._empty[name] += int((~filled[known.argmax() :]).sum())
        return Signal(time_s[known], values[known])

    def close(self) -> None:
        for name, count in (+self._empty).items():
            self._found.notes.append(
                f"{name!r} is empty in {count} of the rows; its value was held"
            )

    def _note(self, note: str, rows: Block, which: Mask) -> None:
        """Lines are slow to find, so a long log names those of the first block that has any."""
        if note not in self._noted:
            self._noted.add(note)
            lines = [rows.table.line(row) for row in np.flatnonzero(which)[:3].tolist()]
            more = [0] * (int(which.sum()) - len(lines))
            self._found.notes.append(listed(lines + more).join(note.rsplit("{}", 1)))

    def _faulty(self, quantity: Quantity, rows: Block, column: str, values: Floats) -> Mask:
        if quantity is AMBIENT:
            faulty = (values < AMBIENT_RANGE_C[0]) | (values > AMBIENT_RANGE_C[1])
            is_code = faulty.sum() < np.isfinite(values).sum() and _is_far_off(values, faulty)
            if faulty.sum() > np.isfinite(values).sum() / 10 and not is_code:
                cause = f"is no outside temperature; check the column, or give {AMBIENT.unit_flag}"
                raise rows.table.error(int(faulty.argmax()), column, cause)
            return faulty
        if quantity is ENGINE_TEMPERATURE:
            faulty = (values < ENGINE_RANGE_C[0]) | (values > ENGINE_RANGE_C[1])
            # A logger writes 0 until the first answer comes, and for ever if none does.
            zero, near = values == 0, np.abs(values) < 10
            if (zero.sum() <= 10 and (near == zero).all()) or not np.nan_to_num(values).any():
                faulty |= zero
            return faulty
        if quantity in METERS:
            return values <= 0 if quantity is ODOMETER else values < 0
        if quantity not in _LIMITS:
            return np.zeros(len(values), bool)
        return self._of_motion(quantity, rows, column, values)

    def _of_motion(self, quantity: Quantity, rows: Block, column: str, values: Floats) -> Mask:
        limit, unit = _LIMITS[quantity]
        faulty = (values < 0) | (values > min(limit, _LOWEST_CODE[quantity]))
        if not faulty.any():
            return faulty
        coded = np.isin(values, _NOT_AVAILABLE[quantity])
        if ((values > 0.9 * _LOWEST_CODE[quantity]) & (values <= limit) & ~coded).any():
            coded &= (values > limit) | (values % 1 > 0.7)  # a racer does reach 255 km/h
        # A measurement varies, and a code does not.
        below = values <= -1
        if _is_one_value(values[below]) and (values >= 0).any():
            coded |= values == -self._scale(quantity)
        if quantity is SPEED:
            np.abs(values, out=values)  # reversing covers distance too
        else:
            values[(values < 0) & ~below] = 0
        wild = ((values < 0) | (values > limit)) & ~coded
        if _is_one_value(values[wild]) and abs(values[wild][0]) >= 99 and (values[~wild] > 0).any():
            return coded | wild
        if wild.sum() > _STRAY_SHARE * len(values):
            cause = (
                f"is outside 0 to {limit} {unit}; check the column, or give {quantity.unit_flag}"
            )
            raise rows.table.error(int(wild.argmax()), column, cause)
        return coded | wild

    def _scale(self, quantity: Quantity) -> float:
        return quantity.units[self._found.taken[quantity].unit or ""].scale


def _hold_until_last_fault(time_s: Floats, values: Floats, faulty: Mask) -> None:
    """The last sound sample holds until the next row, as it would if sound ones followed."""
    sound = np.flatnonzero(~np.isnan(values))
    if len(sound) > 1 and faulty[sound[-1] + 1 :][:1].any():
        before_s, last_s, next_s = time_s[[*sound[-2:], sound[-1] + 1]]
        if 0 < next_s - last_s <= 2 * (last_s - before_s):
            values[sound[-1] + 1] = values[sound[-1]]


def _is_far_off(values: Floats, faulty: Mask) -> bool:
    """Whether the faulty temperatures are one code, and not the top of a range in another unit."""
    codes = values[faulty]
    return _is_one_value(codes) and bool(np.nanmin(np.abs(values[~faulty] - codes[0])) > 20)


def _is_one_value(values: Floats) -> bool:
    return len(values) > 0 and not np.ptp(values)
