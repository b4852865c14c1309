"""The posterior of the next fill's log rate, for the fleet and for each engine.

No one engine may decide for a fleet. The most extreme on either side is left out, as an exception,
if it lies far beyond all others; otherwise it is winsorised to just beyond the next. Two or more
extreme engines can form a component of the mixture.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ...core.arrays import Floats, Indices, Mask, floats
from ...records.readings import WearReadings
from ..adequacy import LEAST_UNITS
from ..bootstrap import RESAMPLES, stratified_choice
from ..path_fits import PathFits
from .log_rates import (
    FALSE_ALARM,
    MEDIAN_EFFICIENCY,
    LogRates,
    find_misfits,
    log_rates_of,
    robust_sd,
)
from .mixture import FAST, ORDINARY, SLOW, RateMixture, draw_mixture, scatter_grid
from .periods import LEAST_SHIFT, Shift, find_shifts, to_today
from .skew import with_skews

# In deviations: the usual gap between the two outermost of a normal sample, and one that is wide.
_USUAL_GAP, _WIDE_GAP = 0.5, 2.0
_SMALL_FLEET = 12
_LEAST_REPEATS = 3
_FURTHEST = 3.0  # deviations


def allowed_gap(engines: int) -> float:
    """How many deviations beyond the next the most extreme engine may lie before it is winsorised.
    A larger fleet allows more, as one engine weighs less there. So does a smaller one, whose
    outermost engines are most of the evidence for its scatter."""
    return min(_USUAL_GAP * max(engines / _SMALL_FLEET, _SMALL_FLEET / engines), _WIDE_GAP)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Units:
    """The units whose effects are estimated. An engine's fills together are one unit, and an
    outlying fill is a unit by itself."""

    logs: Floats
    variances: Floats
    engine: Indices
    fills: Floats

    def scores(self, among: Mask) -> Floats:
        """Each unit's z-score, against the mean and scatter of the units in `among`."""
        logs, variances = self.logs[among], self.variances[among]
        scatter = robust_sd(logs - np.median(logs)) ** 2
        for _ in range(5):
            weights = 1 / (scatter + variances)
            centre = np.average(logs, weights=weights)
            squares = (logs - centre) ** 2 * len(logs) / max(len(logs) - 1, 1)
            scatter = max(float(np.average(squares - variances, weights=weights**2)), 0)
        return floats((self.logs - centre) / np.sqrt(scatter + self.variances + 1 / weights.sum()))


@dataclass(frozen=True, kw_only=True, eq=False)
class Posterior:
    """The hierarchical model of one parameter's rates. They are in the units of `PathFits`, and
    scaled to today's period by the factors `today`. `engine` has each path's index in `names`."""

    log_rates: LogRates
    misfit: Mask
    shifts: tuple[Shift, ...]
    today: Floats
    names: tuple[str, ...]
    engine: Indices

    @cached_property
    def regular(self) -> Mask:
        """The paths that describe the fleet: all but the misfits and the exceptions."""
        return ~(self.misfit | self._exceptional[self._unit])

    @cached_property
    def has_repeats(self) -> bool:
        """Whether enough engines have several fills to tell engine effects from fill effects."""
        informative = self.engine[self.log_rates.precisions > 0]
        return len(informative) - len(np.unique(informative)) >= _LEAST_REPEATS

    @cached_property
    def fleet(self) -> RateMixture:
        """The law of the next fill of any engine but the exceptions."""
        engines, (fill_variance, drawn) = self._engines, self._fill_variance
        # Variance that a draw takes from the fills goes to the engines, so the total is kept.
        part = float(np.mean(1 / self._units.fills[self._units.fills > 0]))
        sd = np.sqrt(engines.sd**2 + part * fill_variance + (1 - part) * drawn)
        # For the skew, a path is weighted down by its noise and by its correlation with the same
        # engine's other paths.
        log_rates, total = self.log_rates, float(np.mean(sd[ORDINARY] ** 2))
        reliability = (total * log_rates.precisions / (1 + total * log_rates.precisions)) ** 3
        redundancy = (
            np.maximum(self._units.fills[self._unit] - 1, 0)
            * max(1 - fill_variance / total, 0) ** 3
        )
        ordinary = self._kinds[ORDINARY, self._unit] * self.regular * ~log_rates.flat
        logs = np.clip(
            log_rates.logs, *self.usual_log + _FURTHEST * np.sqrt(total) * floats([-1, 1])
        )
        return with_skews(
            replace(engines, sd=sd), logs, ordinary * reliability / (1 + redundancy.mean())
        )

    @cached_property
    def usual_log(self) -> float:
        """The mean log rate of the ordinary engines."""
        return float(self._engines.mean[ORDINARY].mean())

    @cached_property
    def odd(self) -> dict[str, float]:
        """The engines that are not of the ordinary kind, and their rates over the usual one. A
        fast latest fill makes its engine odd."""
        unit, own = self._unit[self._latest], np.arange(len(self.names))
        unit = np.where(
            (self._units.logs[unit] > self.usual_log) | (self._units.fills[own] == 0), unit, own
        )
        logs = self._units.logs[unit] - self.usual_log
        odd = (self._kinds[ORDINARY, unit] < FALSE_ALARM) | self._outliers[0][unit]
        odd &= abs(logs) > LEAST_SHIFT
        order = np.argsort(-logs, kind="stable")
        return {self.names[i]: float(np.exp(logs[i])) for i in order if odd[i]}

    @cached_property
    def fast_exception(self) -> tuple[float, float] | None:
        """The fast exception's share of the fleet's fills, and its rate over the usual one; None if
        `fleet` leaves out no such engine."""
        units = self._units
        if not (fast := self._exceptional & (units.logs > self.usual_log)).any():
            return None
        log = np.average(units.logs[fast], weights=self._weights[fast]) - self.usual_log
        return float(self._weights[fast].sum() / self._weights.sum()), float(np.exp(log))

    @cached_property
    def own_factors(self) -> Floats:
        """Each engine's shrunk rate over the usual one, or its latest fill's if that is an outlier
        and faster."""
        units, count = self._units, len(self.names)
        between = float(np.mean(self._engines.sd[ORDINARY] ** 2))
        reliability = between / (between + units.variances)
        reliability = 1 - self._kinds[ORDINARY] * (1 - reliability)
        logs = np.where(units.fills > 0, reliability * (units.logs - self.usual_log), 0)
        return floats(np.exp(np.maximum(logs[:count], logs[self._unit[self._latest]])))

    def own(self) -> RateMixture:
        """The law of a usual engine's next fill, given its earlier ones. Fills that go fast in any
        engine remain a risk. Without repeats, all scatter may be the fills'."""
        engines, fleet, units = self._engines, self.fleet, self._units
        outlying = np.arange(len(units.logs)) >= len(self.names)
        fast = self._weights * self._kinds[FAST] * ~self._exceptional
        share = np.zeros_like(fleet.share)
        share[FAST] = fleet.share[FAST] * fast[outlying].sum() / max(fast.sum(), 1e-100)
        share[ORDINARY] = 1 - share[FAST]
        mean, sd = fleet.mean.copy(), fleet.sd.copy()
        if self.has_repeats:
            between = engines.sd[ORDINARY] ** 2
            reliability = between / (between + np.median(units.variances[~outlying]))
            mean[ORDINARY] += reliability * (self.usual_log - mean[ORDINARY])
            # Own intervals use the mean reliability whichever draw is true, which adds an error.
            unknown = (
                between * (1 - reliability)
                + (reliability - reliability.mean()) ** 2 * between / reliability
            )
            sd[ORDINARY] = np.sqrt(self._fill_variance[1] + unknown)
        return replace(fleet, mean=mean, sd=sd, share=share)

    @property
    def variances(self) -> tuple[float, float]:
        """The variances of log rates between ordinary engines, and between one engine's fills.
        Without repeats, all is put down to the fills."""
        between = float(np.mean(self._engines.sd[ORDINARY] ** 2))
        return (between, self._fill_variance[0]) if self.has_repeats else (0.0, between)

    @cached_property
    def engine_logs(self) -> Floats:
        """Each engine's mean log rate; NaN for one with no information."""
        return np.where(self._units.fills > 0, self._units.logs, np.nan)[: len(self.names)]

    @cached_property
    def _latest(self) -> Indices:
        """Each engine's latest informative path."""
        latest = np.zeros(len(self.names), np.intp)
        informative = np.argsort(self.log_rates.precisions > 0, kind="stable")
        latest[self.engine[informative]] = informative
        return latest

    @cached_property
    def _unit(self) -> Indices:
        """Each path's index in `_units`."""
        informative = np.flatnonzero(self.log_rates.precisions > 0)
        unit = self.engine.copy()
        if not self.has_repeats:
            return unit
        logs, engine, precisions = (
            self.log_rates.logs[informative],
            self.engine[informative],
            self.log_rates.precisions[informative],
        )
        by_engine = np.argsort(engine, kind="stable")
        steps = np.diff(logs[by_engine])[np.diff(engine[by_engine]) == 0]
        scatter = max(robust_sd(steps) ** 2 / 2 - np.median(1 / precisions), 0)
        # An engine's middle fill; of two, the one nearer to the fleet.
        order = np.lexsort((logs, engine))
        counts = np.bincount(engine)
        first = counts.cumsum() - counts
        low, high = (
            logs[order[(first + half)[engine]]] for half in ((counts - 1) // 2, counts // 2)
        )
        middle = np.clip(np.median(logs), low, high)
        scores = (logs - middle) / np.sqrt(2 * scatter + 1 / precisions + np.median(1 / precisions))
        p_values = 2 * special.stdtr(MEDIAN_EFFICIENCY * len(steps), -abs(scores))
        outlying = informative[
            ((p_values * len(logs) < FALSE_ALARM) & (abs(logs - middle) > LEAST_SHIFT))
            | (self.misfit[informative] & (logs != middle))
        ]
        outlying = np.union1d(
            outlying, informative[self.log_rates.flat[informative] & (logs != middle)]
        )
        unit[outlying] = len(self.names) + np.arange(len(outlying))
        return unit

    @cached_property
    def _fill_variance(self) -> tuple[float, Floats]:
        """The variance between one engine's fills: its posterior mean and draws, by the restricted
        likelihood within engines."""
        used = self.log_rates.precisions > 0
        used &= np.bincount(self._unit, used)[self._unit] > 1
        if not (self.has_repeats and used.any()):
            return 0.0, np.zeros(RESAMPLES)
        unit = np.unique(self._unit[used], return_inverse=True)[1]
        logs, errors = self.log_rates.logs[used], 1 / self.log_rates.precisions[used]

        def log_likelihood(sd: float) -> float:
            weights = 1 / (sd**2 + errors)
            totals = np.bincount(unit, weights)
            residuals = logs - (np.bincount(unit, weights * logs) / totals)[unit]
            return float(np.log(weights).sum() - np.log(totals).sum() - weights @ residuals**2) / 2

        sds, mass = scatter_grid(
            float(np.sqrt(np.median(errors))),
            lambda sds: floats([log_likelihood(sd) for sd in sds]),
        )
        return float(mass @ sds) ** 2, sds[stratified_choice(mass, np.random.default_rng(5))] ** 2

    @cached_property
    def _units(self) -> _Units:
        precisions = self.log_rates.precisions
        weights = precisions / (1 + self._fill_variance[0] * precisions)
        totals = np.maximum(np.bincount(self._unit, weights, len(self.names)), 1e-100)
        engine = np.arange(len(totals))
        engine[self._unit] = self.engine
        return _Units(
            logs=np.bincount(self._unit, weights * self.log_rates.logs, len(totals)) / totals,
            variances=1 / totals,
            engine=engine,
            fills=floats(np.bincount(self._unit, precisions > 0, len(totals))),
        )

    @cached_property
    def _weights(self) -> Floats:
        """Each unit's part of its engine's fills."""
        units = self._units
        return floats(
            units.fills / np.maximum(np.bincount(units.engine, units.fills), 1)[units.engine]
        )

    @property
    def _exceptional(self) -> Mask:
        return self._outliers[1]

    @cached_property
    def _outliers(self) -> tuple[Mask, Mask]:
        """The outlying units by Grubbs's test; and those of them that are exceptions, far beyond
        every other engine."""
        units = self._units
        unlikely, found = np.zeros((2, len(units.logs)), bool)
        informative = units.fills > 0
        if (count := len(np.unique(units.engine[informative]))) <= LEAST_UNITS:
            return unlikely, found
        rough = np.where(informative, units.scores(informative), 0)
        for side in sorted((1, -1), key=lambda side: -(side * rough).max()):
            outermost = np.where(informative, side * rough, -np.inf).argmax()
            others = informative & ~found & (units.engine != units.engine[outermost])
            scores = side * units.scores(others)
            rare = 2 * special.stdtr(count - 2, -scores) * informative.sum() < FALSE_ALARM
            found |= informative & rare & (scores > scores[others].max() + _WIDE_GAP)
            unlikely |= informative & rare
        return unlikely, found

    @cached_property
    def _engines(self) -> RateMixture:
        """The mixture of the engine effects alone. `membership` has a column for each unit."""
        units = self._units
        kept = (units.fills > 0) & ~self._exceptional
        logs = units.logs[kept]
        scores, engine = units.scores(kept)[kept], units.engine[kept]
        for side in (1, -1) if len(np.unique(engine)) > LEAST_UNITS else ():
            others = engine != engine[(side * scores).argmax()]
            among = kept.copy()
            among[kept] = others
            own = side * units.scores(among)[kept]
            centre = np.median(logs[others])
            most = max(own[others].max(), 0) + allowed_gap(len(np.unique(engine)))
            logs = centre + (logs - centre) * most / np.maximum(own, most)
        found = draw_mixture(logs, units.variances[kept], self._weights[kept], scores)
        membership = np.zeros((3, len(kept)))
        membership[ORDINARY], membership[:, kept] = 1, found.membership
        return replace(found, membership=membership)

    @cached_property
    def _kinds(self) -> Floats:
        """The probability that each unit is slow, ordinary or fast, the exceptions included."""
        kinds = self._engines.membership.copy()
        kind = np.where(self._units.logs > self.usual_log, FAST, SLOW)
        kinds[:, self._exceptional] = np.eye(3)[:, kind[self._exceptional]]
        return kinds


def posterior_of(
    fits: PathFits, readings: WearReadings, start: float, start_variance: float
) -> Posterior:
    misfit = find_misfits(fits, readings, by_rate=False)
    log_rates = log_rates_of(fits, readings, misfit, start, start_variance)
    names, engine = np.unique(readings.units, return_inverse=True)
    shifts = find_shifts(log_rates, engine, readings.path_days)
    today = to_today(shifts, readings.path_days, len(engine))
    return Posterior(
        log_rates=replace(log_rates, logs=log_rates.logs + np.log(today)),
        misfit=misfit,
        shifts=shifts,
        today=today,
        names=tuple(names.tolist()),
        engine=engine,
    )
