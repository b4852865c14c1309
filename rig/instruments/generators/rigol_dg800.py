"""Rigol DG800 and DG900 function generators, which play a waveform as a "sequence".

The commands, sequence rate and voltage limit come from the manual, and PyMeasure's driver runs on
the virtual model. Uploads follow lupien/pyHegel's notes on a real DG812. The port is assumed.
Bursts of a sequence are unconfirmed: the driver tries, and plays no capture if they fail.
"""

from .generator import Levels
from .rigol_dg import FEWEST_POINTS, RigolDG

_MOST_POINTS = 16_384


class RigolDG800(RigolDG):
    longest_sample_s = 1 / 2000
    # The guide's points have 14 bits, but drivers for the sister DG2000 send signed 16.
    # These two are the ends of either range.
    _codes = 0x8000, 0x7FFF

    def _record_points(self) -> int:
        if not self._bursts_point_by_point:
            raise self._session.unsupported("cannot play an arbitrary waveform as a burst")
        return _MOST_POINTS

    def _try_sample_rate_mode(self) -> None:
        self._try(f"{self._source}:APPL:SEQ")

    def _is_in_sample_rate_mode(self) -> bool:
        """The guide's `FUNC:SEQ` switch does not work on a real unit."""
        return self._reads(f"{self._source}:FUNC", "SEQuence")

    def _padded_points(self, points: int) -> int:
        return max(points, FEWEST_POINTS)

    def _prepare_record(self, levels: Levels, sample_s: float) -> None:
        session, sequence = self._session, f"{self._source}:FUNC:SEQ"
        # It takes an upload only in sequence mode.
        self._try_sample_rate_mode()
        # The other filters ring on steps, beyond the declared levels.
        self._set("the filter", f"{sequence}:FILT", "INSErt")
        self._upload(levels)
        self._set("the sample rate", f"{sequence}:SRAT", 1 / sample_s)
        self._prepare_burst(0, idle="FPT")
        session.confirm("the shape", session.query(f"{self._source}:FUNC?"), "SEQuence")

    def _limit(self, low_v: float, high_v: float) -> None:
        limit, within = f"{self._output}:VOLL", self._level_tolerance_v
        self._set("the upper limit", f"{limit}:HIGH", high_v, within)
        self._set("the lower limit", f"{limit}:LOW", low_v, within)
        self._set("the voltage limit", limit, "ON")
