"""Refusing totals that cannot be, and saying which unit or clock would make them so."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vocabulary.roles import KM_PER_MILE

from ..quantities import (
    HOUR_METER,
    LATITUDE,
    METERS,
    ODOMETER,
    REVOLUTION_METER,
    RPM,
    SPEED,
    TIME,
    Quantity,
)
from ..signals import Piece
from ..source import Findings, SettledError
from .meters import Tally
from .motion import Motion
from .positions import Track

# What an odometer or an hour meter with no unit may be in.
_METER_SCALES = {
    ODOMETER: (1, KM_PER_MILE, 1e-3, 0.1),
    HOUR_METER: (1, 1 / 60, 1 / 3600, 1 / 3.6e6),
}
# The quantities whose unit a meter depends on.
_CAUSES = {HOUR_METER: (TIME,), REVOLUTION_METER: (RPM, TIME)}
_GROSS = 2  # times: no slip, and no lost samples, account for so much


class _Remedy(NamedTuple):
    """With `quantity` in `unit`, the log and its witness differ by `misfit` times."""

    quantity: Quantity
    unit: str
    misfit: float


class Checks:
    """Watches one vehicle's pieces. `close` refuses a reading that a flag would put right."""

    def __init__(self, origin: str, found: Findings) -> None:
        self._origin, self._found = origin, found
        self._meters: defaultdict[Quantity, Tally] = defaultdict(Tally)
        self._track = Track()
        self._motion = Motion(origin, found)
        self.odometer_scale: float | None = 1.0
        """What turns the odometer's readings into km; None if they are not to be trusted."""

    def add(self, piece: Piece) -> None:
        self._motion.add(piece)
        self._track.add(piece)
        for meter in filter(piece.others.__contains__, METERS):
            self._meters[meter].add(meter, piece)

    def close(self) -> None:
        speed_is_sure = self._agrees_with_positions()
        self._motion.close(speed_is_sure=speed_is_sure)
        for meter, tally in self._meters.items():
            if tally.is_a_meter:
                self._hold_against(meter, tally, speed_is_sure=speed_is_sure)

    def _agrees_with_positions(self) -> bool:
        if (bounds := self._track.bounds()) is None:
            return False
        low, likely, high = bounds
        if low <= 1 <= high:
            return high / low < 1.4
        remedies = [
            _Remedy(quantity, unit, max(factor / likely, likely / factor))
            for quantity in (SPEED, TIME)
            for unit, factor in self._other_units(quantity)
            if low <= factor <= high
        ]
        remedies = self._likeliest(remedies)
        said = f"its positions are {likely:.3g} times as far apart as its speed makes them"
        if not remedies:
            self._refuse_rate(said, likely, LATITUDE)
            self._found.notes.append(f"{said}; one of them is in a unit that is not known")
            return False
        best, *others = remedies
        is_clear = best.misfit < 1.05 and all(each.misfit > 1.1 for each in others)
        if is_clear and best.quantity is SPEED and SPEED in self._found.unitless:
            name = self._found.taken[SPEED].name
            note = f"{name!r} has no unit; by the positions it is in {best.unit}"
            raise SettledError(f"{note} (or give {SPEED.unit_flag})", speed_unit=best.unit)
        raise self._refusal(said, remedies, LATITUDE)

    def _hold_against(self, meter: Quantity, tally: Tally, *, speed_is_sure: bool) -> None:
        unitless = meter in self._found.unitless
        # An hour meter only checks the rest, and `hours` in its name is no sure sign of its unit.
        scales = _METER_SCALES.get(meter, (1,)) if unitless or meter is HOUR_METER else (1,)
        fitting = [scale for scale in scales if tally.fits(scale)]
        speed_is_open = SPEED in self._found.unitless and not speed_is_sure
        if meter is ODOMETER and speed_is_open and fitting[:1] == [_METER_SCALES[meter][1]]:
            fitting = []
        if meter is HOUR_METER and TIME in self._found.unitless:
            fitting = fitting[: fitting[:1] == [1]]
        if fitting:
            if meter is ODOMETER:
                self.odometer_scale = fitting[0]
                self._note_rest(tally, fitting[0])
            return
        unit = next(iter(meter.units))
        said = (
            f"its {meter.what} gains {tally.gained:.4g} {unit}, "
            f"and its samples make {tally.counted:.4g}"
        )
        causes = _CAUSES.get(meter, () if speed_is_sure else (SPEED, TIME))
        remedies = [
            _Remedy(quantity, other, tally.misfit(scale, factor))
            for quantity in causes
            for other, factor in self._other_units(quantity)
            for scale in ((1, 1e-3) if unitless and meter is ODOMETER else (1,))
            if tally.fits(scale, factor, closely=True)
        ]
        remedies += [
            _Remedy(meter, other, tally.misfit(factor))
            for other, factor in (() if unitless else self._other_units(meter))
            if tally.fits(factor, closely=True)
        ]
        if remedies := self._likeliest(remedies):
            raise self._refusal(said, remedies, meter)
        if not unitless and tally.misfit() > 1.3:
            self._refuse_rate(said, tally.gained / max(tally.counted, 1e-9), meter)
        if not unitless and not tally.fits(_GROSS) and tally.misfit() > _GROSS:
            raise self._refusal(said, [], meter)
        self._found.notes.append(f"{said}; samples are missing, or a unit is not what it says")
        if unitless and meter is ODOMETER:
            self.odometer_scale = None

    def _note_rest(self, tally: Tally, scale: float) -> None:
        if (missed_km := scale * (tally.gained + tally.at_rest) - tally.counted) > max(
            1, tally.counted / 2
        ):
            self._found.notes.append(
                f"its odometer gains {missed_km:.4g} km more than its speed makes, mostly while "
                "that is 0, so the distance is too short"
            )

    def _other_units(self, quantity: Quantity) -> Iterator[tuple[str, float]]:
        """Each unit that it could be in, with what that would multiply it by."""
        column = self._found.taken.get(quantity)
        if column and column.unit:
            scale = quantity.units[column.unit].scale
            yield from (
                (k, unit.scale / scale) for k, unit in quantity.units.items() if unit.scale != scale
            )

    def _likeliest(self, remedies: list[_Remedy]) -> list[_Remedy]:
        """The likeliest first. An assumed unit is doubted before a stated one."""
        assumed = [each for each in remedies if each.quantity in self._found.unitless]
        return sorted(assumed or remedies, key=lambda each: each.misfit)

    def _refuse_rate(self, said: str, ratio: float, witness: Quantity) -> None:
        if rate_hz := self._found.rate_hz:
            raise InputError(
                f"{self._origin}: {said}, as if it had another rate; give --sample-rate "
                f"{rate_hz / ratio:.2g}, or {self._found.ignoring_hint(witness)}"
            )

    def _refusal(self, said: str, remedies: list[_Remedy], witness: Quantity) -> InputError:
        best = {each.quantity: each for each in reversed(remedies)}
        ways = [
            f"if the {each.quantity.what} is in {each.unit}, "
            f"give {self._found.unit_hint(each.quantity, each.unit)}"
            for each in remedies
            if each is best[each.quantity] or each.misfit < 1.03 * best[each.quantity].misfit
        ]
        if self._found.rate_hz:
            ways.append("check --sample-rate")
        what = "positions are" if witness is LATITUDE else f"{witness.what} is"
        return InputError(
            f"{self._origin}: {said}; {'; '.join(ways) or 'no other unit accounts for that'}; "
            f"if the {what} wrong, give {self._found.ignoring_hint(witness)}"
        )
