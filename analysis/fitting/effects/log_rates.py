"""Each path's log rate with its precision, and the paths that do not fit the fleet's curve."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from revmeter.formats.fleet.runs import MAD_TO_SD

from ...core.arrays import Floats, Mask, floats
from ...records.readings import WearReadings
from ...wear.curves import START, Linear
from ..adequacy import LEAST_UNITS
from ..path_fits import PathFits

# The significance level of this package's tests, for the fleet as a whole.
FALSE_ALARM = 0.02
# The efficiency of the median absolute deviation, against the standard deviation.
MEDIAN_EFFICIENCY = 0.4
# The largest share of engines that may be misfits. More would be a fault of the curve.
_MOST_MISFITS = 0.05
_ROUNDING = 1e-6
_LEAST_WORN = 0.02
_LEAST_DEVIANCE = 20.0  # that noise which grows with the value must gain
_SURE_START = 0.1  # of the usual wear
_EARLY = 0.25  # of a usual path
_SLOWEST = 0.02  # of the usual rate: a flat path needs a logarithm too


@dataclass(frozen=True, kw_only=True, eq=False)
class LogRates:
    """The logarithm of each path's rate, and its precision, which is 0 for a path with no
    information. `per_start` is how far all logarithms fall if the fleet's start is one unit more
    worn."""

    logs: Floats
    precisions: Floats
    flat: Mask  # no wear to speak of
    per_start: float


def robust_sd(deviations: Floats) -> float:
    """The standard deviation, from the median absolute deviation."""
    return MAD_TO_SD * float(np.median(abs(deviations)))


def find_misfits(fits: PathFits, readings: WearReadings, *, by_rate: bool) -> Mask:
    """The paths whose residuals are too large, or whose start is far from the others'. With
    `by_rate`, also those whose rate is. They belong to a few engines at most."""
    found = np.zeros(len(readings.counts), bool)
    if readings.unit_count <= LEAST_UNITS:
        return found
    dof = np.where(fits.determined, readings.counts - fits.estimates.shape[1], 0)
    least = (_ROUNDING * float(np.median(abs(readings.value)))) ** 2 + 1e-200
    p_values, noise, tested = np.ones(len(found)), least, dof > 0
    if tested.sum() > LEAST_UNITS:
        # Ties make a coarse gauge look exact on many paths, so the median would be too low.
        variances = fits.squares[tested] / dof[tested]
        lower = variances <= np.quantile(variances, 1 - 2 * _MOST_MISFITS, method="lower")
        noise = max(float(np.average(variances[lower], weights=dof[tested][lower])), least)
        p_values[tested] = special.fdtrc(dof[tested], dof.sum(), variances / (2 * noise))
    if (count := int(fits.determined.sum())) > LEAST_UNITS:
        errors = noise * np.linalg.pinv(fits.information[fits.determined]).diagonal(0, 1, 2)
        own = fits.estimates[fits.determined]
        deviations = own - np.median(own, axis=0)
        for i in range(fits.known_start is None) if not by_rate else range(own.shape[1]):
            scores = deviations[:, i] / np.sqrt(robust_sd(deviations[:, i]) ** 2 + errors[:, i])
            p_value = 2 * special.stdtr(MEDIAN_EFFICIENCY * count, -abs(scores))
            p_values[fits.determined] = np.fmin(p_values[fits.determined], p_value)
    suspect = np.flatnonzero(p_values * len(p_values) < FALSE_ALARM)
    worst = dict.fromkeys(readings.units[path] for path in suspect[p_values[suspect].argsort()])
    engines = set(list(worst)[: max(1, int(_MOST_MISFITS * readings.unit_count))])
    found[[path for path in suspect if readings.units[path] in engines]] = True
    return found


def only_paths(fits: PathFits, readings: WearReadings, kept: Mask) -> PathFits:
    """The fits of some of the paths."""
    if kept.all():
        return fits
    dof = np.where(fits.determined, readings.counts - fits.estimates.shape[1], 0)
    return replace(
        fits,
        estimates=fits.estimates[kept],
        information=fits.information[kept],
        determined=fits.determined[kept],
        squares=fits.squares[kept],
        spare_readings=fits.spare_readings - int(dof[~kept].sum()),
    )


def log_rates_of(
    fits: PathFits, readings: WearReadings, misfit: Mask, start: float, start_variance: float
) -> LogRates:
    """Estimate each path's log rate, with its start shrunk towards the fleet's. A `misfit` gets at
    least the rate that its last reading implies, since wear that has sped up does not slow down."""
    noise = only_paths(fits, readings, ~misfit).noise_variance
    is_known = mostly_single(fits, readings) and readings.noise_sd > 0
    noise = readings.noise_sd**2 if is_known else noise
    rates, information, leverage = _rates(fits, noise, start, start_variance)
    with np.errstate(all="ignore"):
        reach = (readings.usage[readings.last] / readings.usage_scale) ** fits.curve.exponent
        last = fits.curve.margin(start, readings.value[readings.last]) / reach
    rates = np.where(misfit & np.isfinite(last), np.fmax(rates, last), rates)
    informative = (information > 1e-9 * np.median(information)) & np.isfinite(rates)
    rates, variances = (
        rates[informative],
        noise * _relative_noise(fits, readings, ~misfit)[informative] / information[informative],
    )
    precise = variances <= np.quantile(variances, 0.75)
    usual = float(np.median(rates[precise]))
    usual = usual if usual > 0 else float(abs(rates[precise]).mean())
    if mostly_single(fits, readings) and not is_known:  # a usual path's noise counts as scatter
        variances = np.maximum(variances - np.median(variances), 0)
    variances = variances + (_ROUNDING * usual) ** 2

    # A noisy rate may be negative, so the logarithm is linearised at the shrunk rate.
    spread = robust_sd(rates[precise] - usual) ** 2
    spread = max(spread - float(np.median(variances)), spread / 4) + (_ROUNDING * usual) ** 2
    spreads = spread * np.maximum((rates - usual) ** 2 / (spread + variances) / 4, 1)
    shrunk = np.maximum(usual + (rates - usual) * spreads / (spreads + variances), _SLOWEST * usual)
    logs, precisions = np.full(len(informative), np.log(usual)), np.zeros(len(informative))
    # Far below the usual rate the linearisation overshoots, so the shrunk rate is used as it is.
    # Elsewhere it is biased upwards by half the remaining variance.
    bias = spreads * variances / (spreads + variances) / shrunk**2 / 2
    logs[informative] = np.log(shrunk) + (rates / shrunk - 1 - bias) * (shrunk > usual / 2)
    precisions[informative] = np.maximum(shrunk, usual / 2) ** 2 / variances
    per_start = float(fits.curve.direction * np.median(leverage[informative])) / usual
    flat = logs <= np.log(_SLOWEST * usual) + _ROUNDING
    return LogRates(logs=logs, precisions=precisions, flat=flat, per_start=per_start)


def _relative_noise(fits: PathFits, readings: WearReadings, kept: Mask) -> Floats:
    """Each path's noise variance over the pooled one: 1 unless the noise clearly grows with the
    value. A laboratory's error often does, and a few high readings would then make all low ones
    look meaningless."""
    even, dof = np.ones(len(kept)), readings.counts - 1
    informative = kept & (dof > 0) & (fits.squares > 0)
    if fits.known_start is None or informative.sum() < 2 * LEAST_UNITS:
        return even
    levels = fits.estimates[:, -1] ** 2 * fits.information[:, -1, -1] / readings.counts
    floors = (np.median(levels[informative]) + 1e-100) * np.geomspace(1e-2, 1e3, 16)
    shapes, squares, dof = levels + floors[:, None], fits.squares[informative], dof[informative]
    scales, pooled = (
        (squares / shapes[:, informative]).sum(axis=1) / dof.sum(),
        squares.sum() / dof.sum(),
    )
    gains = np.log(pooled / (scales[:, None] * shapes[:, informative])) @ dof
    best = int(gains.argmax())
    return floats(scales[best] * shapes[best] / pooled) if gains[best] > _LEAST_DEVIANCE else even


def mostly_single(fits: PathFits, readings: WearReadings) -> bool:
    """Whether most paths have no residual degree of freedom, as with one sample a fill. Noise then
    cannot be told from scatter."""
    return bool(2 * (readings.counts > fits.estimates.shape[1]).sum() < len(readings.counts))


def common_start(fits: PathFits, readings: WearReadings) -> float | None:
    """One start for all paths, where they are too short to show their own; otherwise None.

    A slope between two well-worn readings is mostly noise, so rates are better taken from this
    start. It is where a line through the midmeans of the younger and the older readings begins.
    """
    early = np.median(readings.usage[readings.first]) / readings.usage_scale
    unseen = fits.known_start is None and mostly_single(fits, readings) and early > _EARLY
    usage, value = readings.usage, readings.value
    if not (unseen and isinstance(fits.curve, Linear) and np.ptp(usage)):
        return None
    young, old = np.quantile(usage, [1 / 3, 2 / 3])
    thirds = (usage <= young, usage >= old) if old > young else (usage <= young, usage > young)
    if not thirds[1].any():
        thirds = usage < old, usage >= old
    ages, levels = ([_midmean(rows[third]) for third in thirds] for rows in (usage, value))
    start = levels[0] - ages[0] * (levels[1] - levels[0]) / (ages[1] - ages[0])
    return _plausible_start(start, fits, readings)


def paired_start(lines: PathFits, readings: WearReadings) -> tuple[float, float] | None:
    """One start for all paths and its standard error, where most have just two well-worn readings;
    otherwise, or if it is too uncertain, None.

    It is the midmean of the paths' own starts. With it each path has a residual, which shows the
    noise.
    """
    starts = lines.estimates[lines.determined, START]
    if common_start(lines, readings) is None or 2 * len(starts) < len(readings.counts):
        return None
    start = _plausible_start(_midmean(starts), lines, readings)
    error = 1.1 * robust_sd(starts - start) / np.sqrt(len(starts))  # a midmean's
    worn = abs(float(np.median(readings.value[readings.last])) - start)
    return (start, error) if len(starts) >= LEAST_UNITS and error < _SURE_START * worn else None


def _plausible_start(start: float, fits: PathFits, readings: WearReadings) -> float:
    """Clip a start: a new engine is less worn than nearly all readings, and a value that is never
    negative does not start below 0."""
    way, value = float(fits.curve.direction), readings.value
    start = way * min(way * start, float(np.quantile(way * value, _LEAST_WORN)))
    return max(start, 0.0) if value.min() >= 0 else start


def _midmean(values: Floats) -> float:
    quarter = len(values) // 4
    return float(np.sort(values)[quarter : len(values) - quarter].mean())


def _rates(
    fits: PathFits, noise: float, start: float, start_variance: float
) -> tuple[Floats, Floats, Floats]:
    """Each path's rate, its information, and its slope on the fleet's start, with the path's own
    start integrated out."""
    rates, of_rate = fits.estimates[:, -1], fits.information[:, -1, -1]
    if fits.known_start is not None:
        return rates, of_rate, np.zeros(len(rates))
    of_start, shared = fits.information[:, START].T
    noise = max(noise, _ROUNDING * start_variance) + 1e-200
    borrowed = noise / (noise + start_variance * of_start)
    information = of_rate - shared**2 / of_start * (1 - borrowed)
    with np.errstate(all="ignore"):
        leverage = shared * borrowed / information
    return floats(rates + leverage * (fits.estimates[:, START] - start)), information, leverage
