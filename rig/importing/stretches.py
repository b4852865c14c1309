"""Totalling a vehicle's pieces into stretches: one for each unbroken run of logging in a day."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from revmeter.formats.frames import Frame
from revmeter.formats.profile import Profile
from revmeter.formats.stretches import COLD_BELOW_C, REST_BEFORE_START_S, Stretch
from revmeter.formats.table.times import DAY_S
from revmeter.formats.thermistor import thermistor_volts
from revmeter.sim.model import Counter, adc_code

from ..arrays import Floats
from ..drives.quantities import ENGINE_TEMPERATURE, ODOMETER
from ..drives.signals import Piece
from ..field.logbook import model_frame
from ..rendering.bursts import bands_of, playable_celsius

Spans = Sequence[tuple[float, float]]

_STANDING_KMH = 1.0
_SHORTEST_S = 1e-3


@dataclass
class Tally:
    """A stretch while it grows. `bands` has a temperature and the revolutions for each band."""

    from_s: float
    to_s: float
    bands: dict[int, tuple[float, float]] = field(default_factory=dict)
    revolutions: float = 0.0
    engine_s: float = 0.0
    running_s: tuple[float, float] | None = None
    distance_km: float | None = None
    idle_s: float | None = None
    odometer: tuple[float, float] | None = None
    cold_revolutions: float | None = None
    cold_starts: int = 0
    opens_cold: bool = False
    by_minute: list[int] = field(default_factory=list)

    def add(self, piece: Piece, profile: Profile) -> None:
        time_s, held_s, rpm = piece.time_s, np.diff(piece.time_s), piece.rpm[:-1]
        turns = held_s * rpm / 60
        bands = bands_of(piece.ambient_c[:-1], profile)
        for band, own in enumerate(np.bincount(bands, turns).tolist()):
            if own:
                celsius = float(piece.ambient_c[(bands == band).argmax()])
                self.bands[band] = celsius, own + self.bands.get(band, (0, 0))[1]
        minutes = np.arange(np.ceil(self.from_s / 60) + len(self.by_minute), time_s[-1] // 60 + 1)
        so_far = self.revolutions + np.append(0, np.cumsum(turns))
        self.by_minute += np.interp(60 * minutes, time_s, so_far).round().astype(int).tolist()
        self.to_s, self.revolutions = float(time_s[-1]), float(so_far[-1])
        self.engine_s += float(held_s @ (rpm > 0))
        if piece.speed_kmh is not None:
            idling = (rpm > 0) & (piece.speed_kmh[:-1] < _STANDING_KMH) & piece.seen
            self.idle_s = (self.idle_s or 0) + float(held_s @ idling)
            self.distance_km = (self.distance_km or 0) + float(held_s @ piece.speed_kmh[:-1]) / 3600
        if (shown := piece.others.get(ODOMETER)) is not None:
            self.odometer = (self.odometer or shown.tolist()[:1])[0], float(shown[-1])
        self._add_starts(piece, turns)

    def _add_starts(self, piece: Piece, turns: Floats) -> None:
        cold = np.zeros(len(turns), bool)
        if (celsius := piece.others.get(ENGINE_TEMPERATURE)) is not None:
            cold = (celsius[:-1] < COLD_BELOW_C) & piece.seen
            self.cold_revolutions = (self.cold_revolutions or 0) + float(turns @ cold)
        if not len(running := np.flatnonzero(turns)):
            return
        begins_s, ends_s = piece.time_s[running], piece.time_s[running + 1]
        if self.running_s is None:
            self.running_s, self.opens_cold = (float(begins_s[0]),) * 2, bool(cold[running[0]])
        rested = begins_s - np.append(self.running_s[1], ends_s[:-1]) >= REST_BEFORE_START_S
        self.cold_starts += int((rested & cold[running]).sum())
        self.running_s = self.running_s[0], float(ends_s[-1])

    def frame(self, profile: Profile) -> Frame:
        """What a new device would have counted."""
        model, table = Counter(profile), profile.thermistor.table
        for celsius, revolutions in self.bands.values():
            played = playable_celsius(min(max(celsius, table[0][0]), table[-1][0]), profile)
            code = adc_code(thermistor_volts(profile.thermistor, played))
            model.add(round(2 * revolutions * profile.pulses_per_rev), code)
        return model_frame(model, running_s=self.engine_s)

    def stretch(self, timeline: str, odometer_from_km: float | None) -> Stretch:
        return Stretch(
            timeline=timeline,
            from_s=self.from_s,
            to_s=self.to_s,
            running_s=self.running_s,
            odometer_from_km=odometer_from_km,
            idle_hours=None if self.idle_s is None else self.idle_s / 3600,
            cold_revolutions=self.cold_revolutions,
            cold_starts=self.cold_starts,
            opens_cold=self.opens_cold,
            by_minute=tuple(self.by_minute),
        )


def add_piece(
    tallies: list[Tally], piece: Piece, shift_s: float, covered: Spans, profile: Profile
) -> None:
    """`shift_s` puts the piece on its timeline, of which the `covered` spans are left out."""
    shown_s = piece.time_s + shift_s
    edges_s = np.array(sorted(covered), float).ravel()
    midnights_s = np.arange(shown_s[0] // DAY_S + 1, shown_s[-1] / DAY_S) * DAY_S
    breaks_s = shown_s[1:][piece.logged[1:] != piece.logged[:-1]]
    cuts_s = np.unique(np.concatenate([shown_s[[0, -1]], edges_s, midnights_s, breaks_s]))
    for from_s, to_s in pairwise(cuts_s[(cuts_s >= shown_s[0]) & (cuts_s <= shown_s[-1])].tolist()):
        first, end = shown_s.searchsorted(from_s, "right") - 1, shown_s.searchsorted(to_s) + 1
        is_covered = edges_s.searchsorted((from_s + to_s) / 2) % 2
        if is_covered or not piece.logged[first] or to_s - from_s < _SHORTEST_S:
            continue
        if not tallies or from_s - tallies[-1].to_s > _SHORTEST_S or from_s % DAY_S == 0:
            tallies.append(Tally(from_s, from_s))
        rows = slice(first, end)
        part = Piece(
            shown_s[rows].clip(from_s, to_s),
            piece.rpm[rows],
            None if piece.speed_kmh is None else piece.speed_kmh[rows],
            piece.ambient_c[rows],
            piece.logged[rows],
            {
                quantity: _ending_held(values[rows], shown_s[end - 1] > to_s)
                for quantity, values in piece.others.items()
            },
            None if piece.bridged is None else piece.bridged[rows],
        )
        tallies[-1].add(part, profile)


def _ending_held(values: Floats, is_cut: bool) -> Floats:
    return np.append(values[:-1], values[-2]) if is_cut else values
