"""Rigol DG1000Z function generators.

The port, commands and uploads come from the manual, and QCoDeS's driver has run on the virtual
model. Bursts in sample-rate mode are unconfirmed: the driver tries, and falls back to 8192 points.
"""

from .generator import Levels
from .rigol_dg import FEWEST_POINTS, RigolDG

_MOST_POINTS = 1_000_000
# In frequency mode any other length would be interpolated.
_TABLE_POINTS = 8192


class RigolDG1000Z(RigolDG):
    _codes = 0, 16383

    def _record_points(self) -> int:
        return _MOST_POINTS if self._bursts_point_by_point else _TABLE_POINTS

    def _try_sample_rate_mode(self) -> None:
        self._try(f"{self._source}:FUNC:ARB:MODE SRAT")

    def _is_in_sample_rate_mode(self) -> bool:
        return self._reads(f"{self._source}:FUNC:ARB:MODE", "SRATe")

    def _padded_points(self, points: int) -> int:
        return max(points, FEWEST_POINTS) if self._bursts_point_by_point else _TABLE_POINTS

    def _prepare_record(self, levels: Levels, sample_s: float) -> None:
        session, arb = self._session, f"{self._source}:FUNC:ARB"
        mode = "SRATe" if self._bursts_point_by_point else "FREQuency"
        self._set("the arb mode", f"{arb}:MODE", mode)
        self._upload(levels)
        if self._bursts_point_by_point:
            self._set("the sample rate", f"{arb}:SRAT", 1 / sample_s)
        else:
            self._set_frequency(1 / (len(levels) * sample_s))
        self._prepare_burst(0, idle="FPT")
        session.confirm("the arb mode", session.query(f"{arb}:MODE?"), mode)
