"""Whether an engine could turn so, and a vehicle move so."""

import numpy as np

from revmeter.formats.errors import InputError

from ...arrays import Floats
from ..quantities import RPM, SPEED, TIME, Quantity
from ..signals import Piece
from ..source import Findings

# From a coach in top gear to a tractor in its lowest.
_REVOLUTIONS_PER_KM = (150, 100_000)
_FASTEST_ROAD_KMH = 330
_HARDEST_KMH_PER_S = 50
# Only a ship's engine stays below the first, and only a racer's above the second.
_SLOW_ENGINE_RPM, _FAST_IDLE_RPM = 400, 3000
_USUAL_TOP_RPM = (550, 9000)
_SLOWEST_SHIP_RPM, _SHIP_KMH, _SHIP_REVOLUTIONS_PER_KM = 20, 48, 80
_ROWS_JUDGED = 50_000


class Motion:
    def __init__(self, origin: str, found: Findings) -> None:
        self._origin, self._found = origin, found
        self._standing_rpm = np.inf
        self._per_km: float | None = None
        self._top_kmh = 0.0
        self._is_jerky = False

    def add(self, piece: Piece) -> None:
        self._found.top_rpm = max(self._found.top_rpm, piece.top_rpm)
        if piece.speed_kmh is None or self._per_km is not None:
            return
        rows = slice(_ROWS_JUDGED)
        time_s, rpm, speed_kmh = piece.time_s[rows], piece.rpm[rows], piece.speed_kmh[rows]
        moving = (speed_kmh > max(5, speed_kmh.max() / 2)) & (rpm > 0)
        if moving.sum() < 10:
            return
        if (standing := (speed_kmh == 0) & (rpm > 0)).sum() >= 10:
            self._standing_rpm = float(np.median(rpm[standing]))
        if TIME in self._found.unitless and _is_smooth(speed_kmh):
            change = np.abs(speed_kmh[10:] - speed_kmh[:-10])
            hardest = _HARDEST_KMH_PER_S * (time_s[10:] - time_s[:-10] + 0.1)
            self._is_jerky = bool(np.mean(change > hardest) > 0.2)
        self._per_km = float(np.median(60 * rpm[moving] / speed_kmh[moving]))
        self._top_kmh = float(np.quantile(speed_kmh[moving], 0.9))

    def close(self, *, speed_is_sure: bool) -> None:
        self._check_engine()
        if self._is_jerky:
            raise self._question("the speed changes faster than any vehicle's", TIME)
        if self._per_km is None:
            return
        if not self._is_geared(1):
            cause = f"the engine makes {self._per_km:.0f} revolutions per km, which none does"
            doubted = [RPM] if speed_is_sure else [SPEED, RPM]
            raise self._question(cause, *doubted, unless=SPEED)
        if (
            self._top_kmh > _FASTEST_ROAD_KMH
            and SPEED in self._found.unitless
            and not speed_is_sure
        ):
            raise self._question(f"the speed reaches {self._top_kmh:.0f} km/h", SPEED)

    def _is_geared(self, factor: float) -> bool:
        """Whether an engine that turned `factor` times as fast could drive the vehicle so."""
        is_ship = factor * self._found.top_rpm < _SLOW_ENGINE_RPM and self._top_kmh < _SHIP_KMH
        least, most = _REVOLUTIONS_PER_KM
        least = _SHIP_REVOLUTIONS_PER_KM if is_ship else least
        return self._per_km is None or least < factor * self._per_km < most

    def _check_engine(self) -> None:
        top_rpm, found = self._found.top_rpm, self._found
        # Some trackers write 1 for a stopped engine.
        if top_rpm in (0, 1) or RPM not in found.taken:
            return
        if top_rpm < (_SLOW_ENGINE_RPM if RPM in found.unitless else _SLOWEST_SHIP_RPM):
            column = found.taken[RPM]
            top = top_rpm / RPM.units[column.unit or "rpm"].scale
            ways = [
                found.unit_hint(RPM, unit)
                for unit in ("1000 rpm", "Hz", "rad/s")
                if _USUAL_TOP_RPM[0] < (own := top * RPM.units[unit].scale) < _USUAL_TOP_RPM[1]
                if self._is_geared(own / top_rpm)
            ] or [found.unit_hint(RPM, "UNIT")]
            if top_rpm >= _SLOWEST_SHIP_RPM and self._is_geared(1) and self._top_kmh < _SHIP_KMH:
                ways.append(f"{found.unit_hint(RPM, 'rpm')} if it is a ship's")
            raise InputError(
                f"{self._origin}: {top:g} is the top speed in {column.name!r}, too slow for an "
                f"engine; is the column in thousands, or in another unit? Give {', or '.join(ways)}"
            )
        if RPM in found.unitless and _FAST_IDLE_RPM < self._standing_rpm < np.inf:
            raise self._question(f"the engine idles at {self._standing_rpm:.0f} rpm", RPM)

    def _question(
        self, cause: str, *doubted: Quantity, unless: Quantity | None = None
    ) -> InputError:
        found = self._found
        ways = [
            f"the {quantity.what} has no unit; give {quantity.unit_flag} "
            f"({', '.join(quantity.units)}, or a multiple of one)"
            for quantity in doubted
            if quantity in found.unitless
        ] or [
            f"check the unit of the {quantity.what}, and give {found.unit_hint(quantity, 'UNIT')}"
            for quantity in doubted
            if found.taken[quantity].unit
        ]
        if unless:
            ways.append(f"to do without the {unless.what}, give {found.ignoring_hint(unless)}")
        return InputError(f"{self._origin}: {cause}; {'; '.join(ways)}")


def _is_smooth(values: Floats) -> bool:
    return bool(np.diff(values).var() < values.var() / 2)
