"""How the way between a log's positions compares with the way that its speed makes."""

import numpy as np

from ...arrays import Floats
from ..quantities import LATITUDE, LONGITUDE
from ..signals import Piece

_EARTH_RADIUS_KM = 6371.0
_SHORTEST_LEG_S = 10  # in less, a fix wanders as far as a slow vehicle goes
_SHORTEST_LEG_KM = 0.02
_STRAIGHT_FOR_S = 60
_FEWEST_LEGS, _ENOUGH_LEGS = 4, 2000


def distances_km(from_lat: Floats, from_lon: Floats, to_lat: Floats, to_lon: Floats) -> Floats:
    north, east = np.radians(to_lat - from_lat), np.radians(to_lon - from_lon)
    narrowing = np.cos(np.radians(from_lat)) * np.cos(np.radians(to_lat))
    haversine = np.sin(north / 2) ** 2 + narrowing * np.sin(east / 2) ** 2
    way_km: Floats = 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))
    return way_km


class Track:
    """Legs from one fix to a later one, each with its length over what the speed makes of it."""

    def __init__(self) -> None:
        self._ratios: list[float] = []
        self._lengths_s: list[float] = []

    def add(self, piece: Piece) -> None:
        lat, lon = piece.others.get(LATITUDE), piece.others.get(LONGITUDE)
        if lat is None or lon is None or piece.speed_kmh is None or self._ratios[_ENOUGH_LEGS:]:
            return
        fixes = np.flatnonzero((np.diff(lat) != 0) | (np.diff(lon) != 0)) + 1
        ends = fixes[np.unique(piece.time_s[fixes] // _SHORTEST_LEG_S, return_index=True)[1]]
        was, now = ends[:-1], ends[1:]
        held_s = np.diff(piece.time_s)
        mean_kmh = (piece.speed_kmh[:-1] + piece.speed_kmh[1:]) / 2
        made_km = np.diff(np.append(0, np.cumsum(held_s * mean_kmh))[ends]) / 3600
        unseen = np.diff(np.append(0, np.cumsum(~piece.seen))[ends])
        straight_km = distances_km(lat[was], lon[was], lat[now], lon[now])
        usable = (straight_km > _SHORTEST_LEG_KM) & (made_km > 0) & (unseen == 0)
        self._ratios += (straight_km[usable] / made_km[usable]).tolist()
        self._lengths_s += np.diff(piece.time_s[ends])[usable].tolist()

    def bounds(self) -> tuple[float, float, float] | None:
        """The least, the likeliest and the most by which the speed's way may have to be
        multiplied; None if the legs are too few to tell."""
        if len(self._ratios) < _FEWEST_LEGS:
            return None
        low, middle, high = np.quantile(self._ratios, [0.25, 0.5, 0.9]).tolist()
        # A long leg cuts corners, by any amount: it shows only a speed that is too low.
        if np.median(self._lengths_s) >= _STRAIGHT_FOR_S:
            return 0.95 * low, middle, max(1.4 * high, 1)
        return 0.95 * low, middle, 1.05 * high
