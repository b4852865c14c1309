"""From the paths' rates to the posterior of the next fill's, for the fleet and for each engine.

One engine is an exception, and two are a share. The engine furthest out on either side is left
out if it stands alone, and is otherwise drawn in to just beyond the next, so it cannot decide.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ...core.arrays import Floats, Indices, Mask, floats
from ...records.readings import WearReadings
from ..adequacy import LEAST_UNITS
from ..bootstrap import RESAMPLES, dealt
from ..path_fits import PathFits
from .paces import FALSE_ALARM, MEDIAN_EFFICIENCY, Paces, find_misfits, paces_of, robust_sd
from .periods import LEAST_SHIFT, Shift, find_shifts, to_today
from .shares import FAST, ORDINARY, SLOW, Shares, draw_shares, scatter_grid
from .skew import with_skews

# In deviations: the usual gap between the two outermost of a normal sample, and one that is wide.
_USUAL_GAP, _WIDE_GAP = 0.5, 2.0
_SMALL_FLEET = 12
_LEAST_REPEATS = 3
_FURTHEST = 3.0  # deviations


def allowed_gap(engines: int) -> float:
    """How far beyond the next the outermost engine may count. It weighs less in a larger fleet."""
    return float(np.clip(_USUAL_GAP * engines / _SMALL_FLEET, _USUAL_GAP, _WIDE_GAP))


@dataclass(frozen=True, kw_only=True, eq=False)
class _Units:
    """An engine's fills together are one unit. A fill quite unlike the rest is one by itself."""

    logs: Floats
    variances: Floats
    engine: Indices
    fills: Floats

    def scores(self, among: Mask) -> Floats:
        """Against the mean and the scatter of some of them."""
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
    """Rates are those of `PathFits`, as they would be today. `engine` numbers each path's engine in
    `names`, and `today` is what its rate was multiplied by."""

    paces: Paces
    misfit: Mask
    shifts: tuple[Shift, ...]
    today: Floats
    names: tuple[str, ...]
    engine: Indices

    @cached_property
    def regular(self) -> Mask:
        """The paths that describe the fleet."""
        return ~(self.misfit | self._exceptional[self._unit])

    @cached_property
    def has_repeats(self) -> bool:
        """Whether engines can be told from fills."""
        told = self.engine[self.paces.precisions > 0]
        return len(told) - len(np.unique(told)) >= _LEAST_REPEATS

    @cached_property
    def fleet(self) -> Shares:
        """The law of the next fill of any engine but the exceptions."""
        engines, (fill_variance, drawn) = self._engines, self._fill_variance
        # What a draw takes from the fills' scatter, it leaves to the engines' means.
        part = float(np.mean(1 / self._units.fills[self._units.fills > 0]))
        sd = np.sqrt(engines.sd**2 + part * fill_variance + (1 - part) * drawn)
        # A path tells of the skew as far as it is not noise, nor the echo of its engine's others.
        paces, total = self.paces, float(np.mean(sd[ORDINARY] ** 2))
        sharp = (total * paces.precisions / (1 + total * paces.precisions)) ** 3
        echoes = (
            np.maximum(self._units.fills[self._unit] - 1, 0)
            * max(1 - fill_variance / total, 0) ** 3
        )
        ordinary = self._kinds[ORDINARY, self._unit] * self.regular * ~paces.flat
        logs = np.clip(paces.logs, *self.usual_log + _FURTHEST * np.sqrt(total) * floats([-1, 1]))
        return with_skews(replace(engines, sd=sd), logs, ordinary * sharp / (1 + echoes.mean()))

    @cached_property
    def usual_log(self) -> float:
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
        """Its part of the fleet's fills and its rate over the usual one, if `fleet` lacks one."""
        units = self._units
        if not (fast := self._exceptional & (units.logs > self.usual_log)).any():
            return None
        log = np.average(units.logs[fast], weights=self._weights[fast]) - self.usual_log
        return float(self._weights[fast].sum() / self._weights.sum()), float(np.exp(log))

    @cached_property
    def own_factors(self) -> Floats:
        """Each engine's likely rate over the usual one. A fast latest fill is taken at its word."""
        units, count = self._units, len(self.names)
        between = float(np.mean(self._engines.sd[ORDINARY] ** 2))
        trust = between / (between + units.variances)
        trust = 1 - self._kinds[ORDINARY] * (1 - trust)
        logs = np.where(units.fills > 0, trust * (units.logs - self.usual_log), 0)
        return floats(np.exp(np.maximum(logs[:count], logs[self._unit[self._latest]])))

    def own(self) -> Shares:
        """The law of a usual engine's next fill, given its earlier ones. Fills that go fast in any
        engine remain a risk. Without repeats, all scatter may be the fills'."""
        engines, fleet, units = self._engines, self.fleet, self._units
        lone = np.arange(len(units.logs)) >= len(self.names)
        fast = self._weights * self._kinds[FAST] * ~self._exceptional
        share = np.zeros_like(fleet.share)
        share[FAST] = fleet.share[FAST] * fast[lone].sum() / max(fast.sum(), 1e-100)
        share[ORDINARY] = 1 - share[FAST]
        mean, sd = fleet.mean.copy(), fleet.sd.copy()
        if self.has_repeats:
            between = engines.sd[ORDINARY] ** 2
            trust = between / (between + np.median(units.variances[~lone]))
            mean[ORDINARY] += trust * (self.usual_log - mean[ORDINARY])
            # A fleet's own intervals are set with the mean trust, whichever draw is true.
            unknown = between * (1 - trust) + (trust - trust.mean()) ** 2 * between / trust
            sd[ORDINARY] = np.sqrt(self._fill_variance[1] + unknown)
        return replace(fleet, mean=mean, sd=sd, share=share)

    @property
    def variances(self) -> tuple[float, float]:
        """Of the logarithms of rates: between ordinary engines, and between an engine's fills.
        Without repeats, all scatter may be the fills'."""
        between = float(np.mean(self._engines.sd[ORDINARY] ** 2))
        return (between, self._fill_variance[0]) if self.has_repeats else (0.0, between)

    @cached_property
    def engine_logs(self) -> Floats:
        """Each engine's mean; NaN for one that tells nothing."""
        return np.where(self._units.fills > 0, self._units.logs, np.nan)[: len(self.names)]

    @cached_property
    def _latest(self) -> Indices:
        latest = np.zeros(len(self.names), np.intp)
        told = np.argsort(self.paces.precisions > 0, kind="stable")
        latest[self.engine[told]] = told
        return latest

    @cached_property
    def _unit(self) -> Indices:
        """Of each path."""
        told = np.flatnonzero(self.paces.precisions > 0)
        unit = self.engine.copy()
        if not self.has_repeats:
            return unit
        logs, engine, errors = self.paces.logs[told], self.engine[told], self.paces.precisions[told]
        by_engine = np.argsort(engine, kind="stable")
        steps = np.diff(logs[by_engine])[np.diff(engine[by_engine]) == 0]
        scatter = max(robust_sd(steps) ** 2 / 2 - np.median(1 / errors), 0)
        # An engine's middle fill; of two, the one nearer to the fleet.
        order = np.lexsort((logs, engine))
        counts = np.bincount(engine)
        first = counts.cumsum() - counts
        low, high = (
            logs[order[(first + half)[engine]]] for half in ((counts - 1) // 2, counts // 2)
        )
        middle = np.clip(np.median(logs), low, high)
        scores = (logs - middle) / np.sqrt(2 * scatter + 1 / errors + np.median(1 / errors))
        chances = 2 * special.stdtr(MEDIAN_EFFICIENCY * len(steps), -abs(scores))
        lone = told[
            ((chances * len(logs) < FALSE_ALARM) & (abs(logs - middle) > LEAST_SHIFT))
            | (self.misfit[told] & (logs != middle))
        ]
        lone = np.union1d(lone, told[self.paces.flat[told] & (logs != middle)])
        unit[lone] = len(self.names) + np.arange(len(lone))
        return unit

    @cached_property
    def _fill_variance(self) -> tuple[float, Floats]:
        """Its posterior mean and draws, by the restricted likelihood within engines."""
        used = self.paces.precisions > 0
        used &= np.bincount(self._unit, used)[self._unit] > 1
        if not (self.has_repeats and used.any()):
            return 0.0, np.zeros(RESAMPLES)
        unit = np.unique(self._unit[used], return_inverse=True)[1]
        logs, errors = self.paces.logs[used], 1 / self.paces.precisions[used]

        def height(sd: float) -> float:
            weights = 1 / (sd**2 + errors)
            totals = np.bincount(unit, weights)
            left = logs - (np.bincount(unit, weights * logs) / totals)[unit]
            return float(np.log(weights).sum() - np.log(totals).sum() - weights @ left**2) / 2

        sds, mass = scatter_grid(
            float(np.sqrt(np.median(errors))), lambda sds: floats([height(sd) for sd in sds])
        )
        return float(mass @ sds) ** 2, sds[dealt(mass, np.random.default_rng(5))] ** 2

    @cached_property
    def _units(self) -> _Units:
        precisions = self.paces.precisions
        weights = precisions / (1 + self._fill_variance[0] * precisions)
        totals = np.maximum(np.bincount(self._unit, weights, len(self.names)), 1e-100)
        engine = np.arange(len(totals))
        engine[self._unit] = self.engine
        return _Units(
            logs=np.bincount(self._unit, weights * self.paces.logs, len(totals)) / totals,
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
        """The units that chance would not put so far out, by Grubbs's test; and those of them that
        stand alone, far beyond the units of every other engine."""
        units = self._units
        unlikely, found = np.zeros((2, len(units.logs)), bool)
        told = units.fills > 0
        if (count := len(np.unique(units.engine[told]))) <= LEAST_UNITS:
            return unlikely, found
        rough = np.where(told, units.scores(told), 0)
        for side in sorted((1, -1), key=lambda side: -(side * rough).max()):
            outermost = np.where(told, side * rough, -np.inf).argmax()
            others = told & ~found & (units.engine != units.engine[outermost])
            scores = side * units.scores(others)
            rare = 2 * special.stdtr(count - 2, -scores) * told.sum() < FALSE_ALARM
            found |= told & rare & (scores > scores[others].max() + _WIDE_GAP)
            unlikely |= told & rare
        return unlikely, found

    @cached_property
    def _engines(self) -> Shares:
        """The engine effects alone. `chances` has a column for each unit."""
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
        found = draw_shares(logs, units.variances[kept], self._weights[kept], scores)
        chances = np.zeros((3, len(kept)))
        chances[ORDINARY], chances[:, kept] = 1, found.chances
        return replace(found, chances=chances)

    @cached_property
    def _kinds(self) -> Floats:
        """The chance that each unit is of each kind, the exceptions too."""
        kinds = self._engines.chances.copy()
        kind = np.where(self._units.logs > self.usual_log, FAST, SLOW)
        kinds[:, self._exceptional] = np.eye(3)[:, kind[self._exceptional]]
        return kinds


def posterior_of(
    fits: PathFits, readings: WearReadings, start: float, start_variance: float
) -> Posterior:
    misfit = find_misfits(fits, readings, by_rate=False)
    paces = paces_of(fits, readings, misfit, start, start_variance)
    names, engine = np.unique(readings.units, return_inverse=True)
    shifts = find_shifts(paces, engine, readings.path_days)
    today = to_today(shifts, readings.path_days, len(engine))
    return Posterior(
        paces=replace(paces, logs=paces.logs + np.log(today)),
        misfit=misfit,
        shifts=shifts,
        today=today,
        names=tuple(names.tolist()),
        engine=engine,
    )
