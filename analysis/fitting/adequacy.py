"""Whether the readings are enough to act on."""

from dataclasses import dataclass

import numpy as np

from revmeter.formats.fleet.wording import counted, number

from ..records.readings import WearReadings

# The least that the dissertation accepts: a forecast variance inflated by 1.37.
LEAST_ETA = 0.85
LEAST_UNITS = 5
LONGEST_EXTRAPOLATION = 2.0


def forecast_efficiency(readings: float, horizon_in_spacings: float) -> float:
    """η, for a forecast this many spacings ahead of evenly spaced readings. 1 is ideal."""
    if readings < 2:
        return 0.0
    inflation = 6 * horizon_in_spacings**2 / (readings * (readings - 1) * (2 * readings - 1))
    return float((1 + inflation) ** -0.5)


@dataclass(frozen=True, kw_only=True)
class Adequacy:
    """Whether a fit's readings suffice. `eta` is for the median path and a forecast to the median
    life. `extrapolation` is the median life over the usage that the longest tenth of the paths
    reach."""

    units: int
    readings_per_path: float
    eta: float
    extrapolation: float
    start_is_known: bool = True

    @property
    def sufficient(self) -> bool:
        """Until this holds, keep the maker's schedule."""
        return not self.shortfalls

    @property
    def shortfalls(self) -> tuple[str, ...]:
        return (*self.thin_data_warnings, *self.extrapolation_warnings)

    @property
    def thin_data_warnings(self) -> tuple[str, ...]:
        found = []
        if self.units < LEAST_UNITS:
            found.append(
                f"The data are thin: {counted(self.units, 'engine')} cannot show the scatter. "
                f"Keep the maker's schedule until at least {LEAST_UNITS} have been measured."
            )
        if self.readings_per_path <= 2 and not self.start_is_known:
            found.append(
                "The data are thin: a typical cycle has too few readings to tell its start from "
                "its rate. Give --start if a new engine's value is known, or measure more often."
            )
        return tuple(found)

    @property
    def extrapolation_warnings(self) -> tuple[str, ...]:
        if self.extrapolation == np.inf:
            return ("For most engines the curve levels off before the limit; try another --model.",)
        if self.extrapolation <= LONGEST_EXTRAPOLATION:
            return ()
        return (
            f"The life is a long extrapolation: {number(self.extrapolation, 2)} times the usage "
            "that was observed, so it rests on the shape of the curve. Let a few engines run "
            "longer, and measure them.",
        )


def judge(readings: WearReadings, median_life: float, *, start_is_known: bool) -> Adequacy:
    count = float(np.median(readings.counts))
    reach = readings.usage[readings.last]
    intervals = readings.counts - (readings.usage[readings.first] == 0)
    spacing = np.median((reach / np.maximum(intervals, 1))[reach > 0])
    return Adequacy(
        units=readings.unit_count,
        readings_per_path=count,
        start_is_known=start_is_known,
        eta=forecast_efficiency(count, median_life / spacing),
        extrapolation=float(median_life / np.quantile(reach[reach > 0], 0.9)),
    )
