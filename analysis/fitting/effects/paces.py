"""What each path says about its rate, and which paths the fleet's curve does not describe."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...core.arrays import Floats, Mask, floats
from ...records.readings import WearReadings
from ...wear.curves import START, Linear
from ..adequacy import LEAST_UNITS
from ..path_fits import PathFits

# The chance that a test of this package names something in a fleet where nothing is odd.
FALSE_ALARM = 0.02
MAD_TO_SD = 1.4826
# A deviation from medians tells about as much as a plain one from this share of the values.
MEDIAN_EFFICIENCY = 0.4
# More misfits than this are a fault of the curve, not of the engines.
_MOST_MISFITS = 0.05
_ROUNDING = 1e-6
_LEAST_WORN = 0.02
_BEYOND_DOUBT = 20.0  # twice the logarithm of a ratio of likelihoods
_SURE_START = 0.1  # of the usual wear
_EARLY = 0.25  # of a usual path
_SLOWEST = 0.02  # of the usual rate: a flat path needs a logarithm too


@dataclass(frozen=True, kw_only=True, eq=False)
class Paces:
    """The logarithm of each path's rate, with its precision, which is 0 if it tells nothing.
    `per_start` is how far all logarithms fall if the fleet's start is one unit more worn."""

    logs: Floats
    precisions: Floats
    flat: Mask  # no wear to speak of
    per_start: float


def robust_sd(deviations: Floats) -> float:
    return MAD_TO_SD * float(np.median(abs(deviations)))


def find_misfits(fits: PathFits, readings: WearReadings, *, by_rate: bool) -> Mask:
    """The paths, of a few engines at most, that stray from their own curve or begin far from the
    others. With `by_rate`, also those that wear at quite another rate."""
    found = np.zeros(len(readings.counts), bool)
    if readings.unit_count <= LEAST_UNITS:
        return found
    spare = np.where(fits.determined, readings.counts - fits.estimates.shape[1], 0)
    least = (_ROUNDING * float(np.median(abs(readings.value)))) ** 2 + 1e-200
    chances, noise, tested = np.ones(len(found)), least, spare > 0
    if tested.sum() > LEAST_UNITS:
        # Ties make a coarse gauge look exact on many paths, so the median would be too low.
        variances = fits.squares[tested] / spare[tested]
        lower = variances <= np.quantile(variances, 1 - 2 * _MOST_MISFITS, method="lower")
        noise = max(float(np.average(variances[lower], weights=spare[tested][lower])), least)
        chances[tested] = special.fdtrc(spare[tested], spare.sum(), variances / (2 * noise))
    if (count := int(fits.determined.sum())) > LEAST_UNITS:
        errors = noise * np.linalg.pinv(fits.information[fits.determined]).diagonal(0, 1, 2)
        own = fits.estimates[fits.determined]
        deviations = own - np.median(own, axis=0)
        for i in range(fits.known_start is None) if not by_rate else range(own.shape[1]):
            scores = deviations[:, i] / np.sqrt(robust_sd(deviations[:, i]) ** 2 + errors[:, i])
            chance = 2 * special.stdtr(MEDIAN_EFFICIENCY * count, -abs(scores))
            chances[fits.determined] = np.fmin(chances[fits.determined], chance)
    suspect = np.flatnonzero(chances * len(chances) < FALSE_ALARM)
    worst = dict.fromkeys(readings.units[path] for path in suspect[chances[suspect].argsort()])
    engines = set(list(worst)[: max(1, int(_MOST_MISFITS * readings.unit_count))])
    found[[path for path in suspect if readings.units[path] in engines]] = True
    return found


def only_paths(fits: PathFits, readings: WearReadings, kept: Mask) -> PathFits:
    """The fits of some of the paths."""
    if kept.all():
        return fits
    spare = np.where(fits.determined, readings.counts - fits.estimates.shape[1], 0)
    return replace(
        fits,
        estimates=fits.estimates[kept],
        information=fits.information[kept],
        determined=fits.determined[kept],
        squares=fits.squares[kept],
        spare_readings=fits.spare_readings - int(spare[~kept].sum()),
    )


def paces_of(
    fits: PathFits, readings: WearReadings, misfit: Mask, start: float, start_variance: float
) -> Paces:
    """A path borrows its start from the fleet. A `misfit` that ends above its curve is taken at
    its last word, since wear that has sped up does not slow down."""
    noise = only_paths(fits, readings, ~misfit).noise_variance
    is_known = mostly_single(fits, readings) and readings.noise_sd > 0
    noise = readings.noise_sd**2 if is_known else noise
    rates, information, leverage = _rates(fits, noise, start, start_variance)
    with np.errstate(all="ignore"):
        reach = (readings.usage[readings.last] / readings.usage_scale) ** fits.curve.exponent
        last = fits.curve.margin(start, readings.value[readings.last]) / reach
    rates = np.where(misfit & np.isfinite(last), np.fmax(rates, last), rates)
    told = (information > 1e-9 * np.median(information)) & np.isfinite(rates)
    rates, variances = (
        rates[told],
        noise * _noisiness(fits, readings, ~misfit)[told] / information[told],
    )
    sharper = variances <= np.quantile(variances, 0.75)
    usual = float(np.median(rates[sharper]))
    usual = usual if usual > 0 else float(abs(rates[sharper]).mean())
    if mostly_single(fits, readings) and not is_known:  # a usual path's noise counts as scatter
        variances = np.maximum(variances - np.median(variances), 0)
    variances = variances + (_ROUNDING * usual) ** 2

    # The logarithm is taken along its tangent at the likely rate, where a noisy one has none.
    spread = robust_sd(rates[sharper] - usual) ** 2
    spread = max(spread - float(np.median(variances)), spread / 4) + (_ROUNDING * usual) ** 2
    spreads = spread * np.maximum((rates - usual) ** 2 / (spread + variances) / 4, 1)
    likely = np.maximum(usual + (rates - usual) * spreads / (spreads + variances), _SLOWEST * usual)
    logs, precisions = np.full(len(told), np.log(usual)), np.zeros(len(told))
    # Far below the usual rate a tangent would overshoot, and the likely rate itself serves.
    # The tangent lies above the logarithm, by half the variance that is left.
    above = spreads * variances / (spreads + variances) / likely**2 / 2
    logs[told] = np.log(likely) + (rates / likely - 1 - above) * (likely > usual / 2)
    precisions[told] = np.maximum(likely, usual / 2) ** 2 / variances
    per_start = float(fits.curve.direction * np.median(leverage[told])) / usual
    flat = logs <= np.log(_SLOWEST * usual) + _ROUNDING
    return Paces(logs=logs, precisions=precisions, flat=flat, per_start=per_start)


def _noisiness(fits: PathFits, readings: WearReadings, kept: Mask) -> Floats:
    """Each path's noise variance over the pooled one. A laboratory's error often grows with the
    value, and a few high readings would then make all low ones look meaningless. That is taken
    only where it is beyond doubt."""
    even, spare = np.ones(len(kept)), readings.counts - 1
    told = kept & (spare > 0) & (fits.squares > 0)
    if fits.known_start is None or told.sum() < 2 * LEAST_UNITS:
        return even
    levels = fits.estimates[:, -1] ** 2 * fits.information[:, -1, -1] / readings.counts
    floors = (np.median(levels[told]) + 1e-100) * np.geomspace(1e-2, 1e3, 16)
    shapes, squares, spare = levels + floors[:, None], fits.squares[told], spare[told]
    scales, pooled = (
        (squares / shapes[:, told]).sum(axis=1) / spare.sum(),
        squares.sum() / spare.sum(),
    )
    gains = np.log(pooled / (scales[:, None] * shapes[:, told])) @ spare
    best = int(gains.argmax())
    return floats(scales[best] * shapes[best] / pooled) if gains[best] > _BEYOND_DOUBT else even


def mostly_single(fits: PathFits, readings: WearReadings) -> bool:
    """Whether most paths have no reading to spare, so that noise cannot be told from scatter."""
    return bool(2 * (readings.counts > fits.estimates.shape[1]).sum() < len(readings.counts))


def common_start(fits: PathFits, readings: WearReadings) -> float | None:
    """Where no path shows its start or its noise, a slope between two readings is mostly noise,
    and the level is what tells. Rates then run from this start, which the midmeans of the younger
    and the older readings give. None for other readings."""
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
    return _as_new(start, fits, readings)


def paired_start(lines: PathFits, readings: WearReadings) -> tuple[float, float] | None:
    """Where most paths have just two readings, both well worn, no one line shows its start, but
    all together do. With that start each path has a reading to spare, which shows the noise. Gives
    it with its error; None for other readings, or if the levels would tell better."""
    starts = lines.estimates[lines.determined, START]
    if common_start(lines, readings) is None or 2 * len(starts) < len(readings.counts):
        return None
    start = _as_new(_midmean(starts), lines, readings)
    error = 1.1 * robust_sd(starts - start) / np.sqrt(len(starts))  # a midmean's
    worn = abs(float(np.median(readings.value[readings.last])) - start)
    return (start, error) if len(starts) >= LEAST_UNITS and error < _SURE_START * worn else None


def _as_new(start: float, fits: PathFits, readings: WearReadings) -> float:
    """A new engine is no more worn than nearly all readings, and has no less than nothing in it."""
    way, value = float(fits.curve.direction), readings.value
    start = way * min(way * start, float(np.quantile(way * value, _LEAST_WORN)))
    return max(start, 0.0) if value.min() >= 0 else start


def _midmean(values: Floats) -> float:
    quarter = len(values) // 4
    return float(np.sort(values)[quarter : len(values) - quarter].mean())


def _rates(
    fits: PathFits, noise: float, start: float, start_variance: float
) -> tuple[Floats, Floats, Floats]:
    """With the start integrated out: each rate, its information, and its slope on the start."""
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
