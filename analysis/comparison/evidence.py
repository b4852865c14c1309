"""Wear readings and failure records, in the one form that a comparison needs."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self, cast

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.wording import number

from ..core.arrays import Floats, Indices, Mask, floats, one_of
from ..fitting.adequacy import LEAST_UNITS
from ..fitting.bootstrap import Rival
from ..fitting.effects.correlation import same_paths
from ..fitting.effects.log_rates import mostly_single, paired_start, robust_sd
from ..fitting.limits import Limit, NeverReachedError, each_limit, first_shares, joined
from ..fitting.path_fits import fit_paths
from ..fitting.pooling import likely_estimates, path_weights
from ..fitting.two_stage import Auto, ModelChoice, fit_like, fit_wear
from ..fitting.wear_fit import WearFit
from ..laws.textbook import LawName
from ..life.families import FAMILIES
from ..life.fit import LifeFit, fit_life
from ..life.fleet import FleetLives
from ..records.fleet_readings import FleetReadings
from ..wear.curves import RATE, Linear

Fleet = FleetReadings | FleetLives
Fit = WearFit | LifeFit
# A worn share counts as at most this many times off, so that one flat path cannot decide.
_WORST_MISS = 10.0
# The scatter of life beside which the noise in a path's own life is weighed.
_USUAL_SCATTER = 0.15
_MOST_LEAD = 2.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Lives:
    """A row for each path or unit: its life on each basis, or its age if it has not `ended`. Lives
    that are estimated `from_wear` are winsorised when scored."""

    on: Mapping[str, Floats]
    entered: Mapping[str, Floats]
    ended: Mask
    weight: Floats
    vehicle: Indices
    from_wear: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Evidence(ABC):
    """A fleet's records, which can be fitted and scored on any of its bases."""

    fleet: Fleet

    @abstractmethod
    def fit(self, basis: str) -> Fit: ...

    @property
    @abstractmethod
    def lives(self) -> Lives: ...

    @property
    @abstractmethod
    def units(self) -> tuple[str, ...]:
        """The vehicle of each path or unit."""

    @abstractmethod
    def reach(self, basis: str) -> Floats:
        """The usage on record of each path or unit."""

    @abstractmethod
    def with_sum(self, weights: Mapping[str, float]) -> Self:
        """With a further basis, the weighted sum of others, under its `rule_name`."""

    def only(self, vehicles: Collection[str]) -> Self:
        return replace(self, fleet=self.fleet.only(vehicles))

    def group(self, vehicles: Collection[str]) -> Self:
        """These vehicles alone, but borrowing the whole fleet's knowledge of the curve."""
        return self.only(vehicles)

    @cached_property
    def owner(self) -> Indices:
        """The place in `fleet.vehicles` of each path's or unit's vehicle."""
        index = {name: i for i, name in enumerate(self.fleet.vehicles)}
        return np.array([index[name] for name in self.units])

    def totals(self, basis: str) -> Floats:
        """Each vehicle's usage on record."""
        return floats(np.bincount(self.owner, self.reach(basis), len(self.fleet.vehicles)))

    def ratio(self, basis: str, per: str) -> float:
        """How much of `basis` the whole fleet does in a unit of `per`."""
        done, other = (self.totals(name) @ self.counted for name in (basis, per))
        return float(done / (other or np.nan))

    @cached_property
    def counted(self) -> Mask:
        """The vehicles whose usage counts in the fleet's totals: all but one that has over twice
        the next one's, as a wrong meter gives."""
        counted = np.ones(len(self.fleet.vehicles), bool)
        for totals in map(self.totals, self.fleet.on) if len(counted) > LEAST_UNITS else ():
            second = np.partition(totals, -2)[-2]
            counted &= (totals <= _MOST_LEAD * second) | (second == 0)
        return counted

    @property
    def parts(self) -> tuple["WearEvidence", ...]:
        """The evidence on each parameter that has a limit."""
        return ()

    def _vehicle(self) -> Indices:
        """Each row's vehicle, numbered by name so that the order of rows has no effect."""
        vehicle = np.unique(self.units, return_inverse=True)[1]
        return vehicle if vehicle.any() else np.arange(len(vehicle))


@dataclass(frozen=True, kw_only=True, eq=False)
class WearEvidence(Evidence):
    """Readings of one parameter. One curve serves every basis: that of the `lead` fit, on the basis
    where the paths are straightest."""

    fleet: FleetReadings
    limit: Limit
    model: ModelChoice
    law: LawName | Auto
    start: float | None
    known_lead: WearFit | None = None
    whole_fleet: WearFit | None = None  # its lead fit, where this is one group of it

    @cached_property
    def lead(self) -> WearFit:
        if self.known_lead:
            return self.known_lead

        def roughness(name: str) -> tuple[bool, bool, float]:
            readings = self.fleet.on[name]
            lines = fit_paths(Linear(1.0), readings, self.start)
            way = Linear(1.0 if np.median(lines.estimates[:, -1]) >= 0 else -1.0)
            if paired := paired_start(replace(lines, curve=way), readings):
                lines = fit_paths(way, readings, paired[0])
            squares = np.sort(np.bincount(self.owner, lines.squares))
            worst = len(squares) // 20 + (len(squares) > LEAST_UNITS)
            idle = np.count_nonzero(self.totals(name) == 0) > worst
            left, single = (
                np.sqrt(squares[: len(squares) - worst].sum()),
                mostly_single(lines, readings),
            )
            if single and self.start is not None:  # every line fits, so go by their slopes
                slopes = lines.estimates[:, -1]
                left = robust_sd(slopes - np.median(slopes)) / (abs(np.median(slopes)) or np.nan)
            return bool(idle), single, float(f"{np.nan_to_num(left, nan=np.inf):.6g}")

        readings = self.fleet.on[min(sorted(self.fleet.on), key=roughness)]
        return fit_wear(
            readings, limit=self.limit, model=self.model, law=self.law, start=self.start
        )

    @property
    def parts(self) -> tuple["WearEvidence", ...]:
        return (self,)

    def fit(self, basis: str) -> WearFit:
        if basis not in self._fits:
            self._fits[basis] = self._fit(basis)
        return self._fits[basis]

    @cached_property
    def _fits(self) -> dict[str, WearFit]:
        return {}

    def _fit(self, basis: str) -> WearFit:
        readings = self.fleet.on[basis]
        fit = (
            self.lead if readings is self.lead.readings else fit_like(self.lead, readings, self.law)
        )
        if _has_slowed(fit) and not _has_slowed(self.lead):
            # That is a spell of easier work, and may end.
            fit = fit_like(self.lead, replace(readings, path_days=None), self.law)
        if self.whole_fleet is None or self.whole_fleet.model.name != fit.model.name:
            return fit
        return replace(
            fit, uncertainty=replace(fit.uncertainty, seen_by_kin=self.whole_fleet.seen_share)
        )

    def group(self, vehicles: Collection[str]) -> Self:
        return replace(self.only(vehicles), whole_fleet=self.lead)

    @property
    def units(self) -> tuple[str, ...]:
        return next(iter(self.fleet.on.values())).units

    def reach(self, basis: str) -> Floats:
        readings = self.fleet.on[basis]
        return readings.usage[readings.last]

    @cached_property
    def lives(self) -> Lives:
        """A path's life on any basis is its usage over the share of life that it has worn."""
        share, error = _own_shares(self.lead)
        used, posterior = self.lead.shares_used > 0, self.lead.posterior
        used = used & ~posterior.misfit if posterior else used
        on = {name: self.reach(name) * self.lead.as_today / share for name in self.fleet.on}
        return Lives(
            on=on,
            entered={name: np.zeros(len(share)) for name in on},
            ended=np.ones(len(share), bool),
            weight=used / (1 + (error / _USUAL_SCATTER) ** 2),
            from_wear=True,
            vehicle=self._vehicle(),
        )

    def with_sum(self, weights: Mapping[str, float]) -> Self:
        on, name = self.fleet.on, rule_name(weights)
        usage = weighted_sum({each: on[each].usage for each in weights}, weights)
        summed = replace(on[next(iter(weights))], usage=usage, usage_name=name, yearly_usage=None)
        fleet = replace(self.fleet, on={**on, name: summed})
        return replace(self, fleet=fleet, known_lead=self.lead)


@dataclass(frozen=True, kw_only=True, eq=False)
class FirstLimitEvidence(Evidence):
    """Readings of several parameters. `fleet` is that of the first, which most often ends a
    life."""

    parameters: tuple[WearEvidence, ...]
    notes: tuple[str, ...]

    @property
    def parts(self) -> tuple[WearEvidence, ...]:
        return self.parameters

    def fit(self, basis: str) -> WearFit:
        return joined([part.fit(basis) for part in self.parts], self.notes)

    @property
    def units(self) -> tuple[str, ...]:
        return self.parts[0].units

    def reach(self, basis: str) -> Floats:
        return self.parts[0].reach(basis)

    @cached_property
    def lives(self) -> Lives:
        first, *others = self.parts
        on = {name: first.lives.on[name].copy() for name in self.fleet.on}
        for other in others:
            here, there = same_paths(first.lead.readings, other.lead.readings)
            informative = other.lives.weight[there] > 0
            for name, lives in on.items():
                own = np.where(informative, other.lives.on[name][there], np.inf)
                lives[here] = np.minimum(lives[here], own)
        return replace(first.lives, on=on)

    def with_sum(self, weights: Mapping[str, float]) -> Self:
        return self._of([part.with_sum(weights) for part in self.parts])

    def only(self, vehicles: Collection[str]) -> Self:
        return self._of([part.only(vehicles) for part in self.parts])

    def group(self, vehicles: Collection[str]) -> Self:
        return self._of([part.group(vehicles) for part in self.parts])

    def _of(self, parts: Sequence[WearEvidence]) -> Self:
        return replace(self, fleet=parts[0].fleet, parameters=tuple(parts))


@dataclass(frozen=True, kw_only=True, eq=False)
class FailureEvidence(Evidence):
    fleet: FleetLives
    law: str

    def fit(self, basis: str) -> LifeFit:
        return fit_life(self.fleet.on[basis], law=one_of("the law", self.law, ("auto", *FAMILIES)))

    @property
    def units(self) -> tuple[str, ...]:
        return self.fleet.units

    def reach(self, basis: str) -> Floats:
        data = self.fleet.on[basis]
        return data.count * data.worked

    @cached_property
    def lives(self) -> Lives:
        first = next(iter(self.fleet.on.values()))
        return Lives(
            on={name: data.worked for name, data in self.fleet.on.items()},
            entered={name: data.entered for name, data in self.fleet.on.items()},
            ended=first.failed,
            weight=first.count,
            vehicle=self._vehicle(),
        )

    def with_sum(self, weights: Mapping[str, float]) -> Self:
        on, name = self.fleet.on, rule_name(weights)
        lower, upper, entry = (
            weighted_sum({each: getattr(on[each], part) for each in weights}, weights)
            for part in ("lower", "upper", "entered")
        )
        first = on[next(iter(weights))]
        summed = replace(first, lower=lower, upper=upper, entry=entry, usage_name=name)
        summed = replace(summed, yearly_usage=None)
        fleet = replace(self.fleet, on={**on, name: summed})
        return replace(self, fleet=fleet)


def evidence_of(
    fleet: Fleet,
    *,
    limit: Limit,
    model: ModelChoice,
    law: LawName | Auto,
    start: float | None,
    also: Sequence[tuple[FleetReadings, Limit]] = (),
) -> Evidence:
    if len(fleet.on) < 2:
        raise InputError("a comparison needs at least two measures of usage")
    if isinstance(fleet, FleetReadings):
        first = WearEvidence(fleet=fleet, limit=limit, model=model, law=law, start=start)
        others = [replace(first, fleet=each, limit=end, start=None) for each, end in also]
        return first_limit([first, *others])
    if also or (limit, model, start) != (None, "auto", None):
        raise InputError("these are records of failures, which have no --limit, --model or --start")
    if not next(iter(fleet.on.values())).failures:
        raise InputError(
            "no unit has failed, so no usage can be told from another; `revmeter life` gives a "
            "lower bound on life"
        )
    return FailureEvidence(fleet=fleet, law=law)


def first_limit(parameters: Sequence[WearEvidence]) -> Evidence:
    """The evidence of several parameters, on the bases that all of them have."""
    if len(parameters) == 1:
        return parameters[0]
    bases = [name for name in parameters[0].fleet.on if all(name in p.fleet.on for p in parameters)]
    if len(bases) < 2:
        raise InputError("the parameters have fewer than two measures of usage in common")
    shared = [
        replace(p, fleet=replace(p.fleet, on={b: p.fleet.on[b] for b in bases})) for p in parameters
    ]
    named = {p.fleet.on[bases[0]].value_name: p for p in shared}
    fits, notes = each_limit([(name, partial(_wearing, p, bases[0])) for name, p in named.items()])
    whole = joined(fits)
    shares = first_shares(whole.life, whole, whole.b10_life)
    parts = tuple(named[name] for name in sorted(shares, key=lambda name: (-shares[name], name)))
    return FirstLimitEvidence(fleet=parts[0].fleet, parameters=parts, notes=tuple(notes))


def _wearing(part: WearEvidence, basis: str) -> WearFit:
    """The parameter's fit. It is refused if its paths rise no more often than they fall, as a
    contaminant's do."""
    readings = part.fleet.on[basis]
    lines = fit_paths(Linear(1.0), readings, part.start)
    steps = lines.estimates[lines.determined, -1] * readings.usage[readings.last][lines.determined]
    ways = np.sign(steps) * (abs(steps) > 1e-9 * abs(readings.value).max() * readings.usage_scale)
    if len(ways) > LEAST_UNITS and abs(ways.sum()) < 2 * np.sqrt(np.count_nonzero(ways)):
        raise NeverReachedError(f"{readings.value_name} does not change with {basis}")
    return part.fit(basis)


def _has_slowed(fit: WearFit) -> bool:
    return bool(fit.posterior and any(shift.factor < 1 for shift in fit.posterior.shifts))


def with_life_error(fit: Fit, log_sd: float) -> Fit:
    """The fit, with a further standard error in the logarithm of life."""
    if not isinstance(fit, WearFit):
        return fit
    rivals = fit.uncertainty.rivals or (Rival(weight=1, shift=0, sd=0),)
    rivals = tuple(replace(each, sd=float(np.hypot(each.sd, log_sd))) for each in rivals)
    parts = tuple(cast(WearFit, with_life_error(part, log_sd)) for part in fit.parts)
    return replace(fit, uncertainty=replace(fit.uncertainty, rivals=rivals), parts=parts)


def rule_name(weights: Mapping[str, float]) -> str:
    """As in "km + 60 × idle hours"."""
    return " + ".join(name if w == 1 else f"{number(w)} × {name}" for name, w in weights.items())


def weighted_sum(columns: Mapping[str, Floats], weights: Mapping[str, float]) -> Floats:
    return floats(sum(factor * columns[name] for name, factor in weights.items()))


def _own_shares(fit: WearFit) -> tuple[Floats, Floats]:
    """The share of life that each path's own readings show, and the relative error of that.

    A short path borrows its start and curvature from the fleet, but never its rate.
    """
    if fit.by_levels:
        return np.maximum(fit.shares_used, 1e-9), np.zeros(len(fit.shares_used))
    fits, readings, (mean, covariance) = fit.path_fits, fit.readings, fit.scaled_moments
    rate = RATE - (fits.known_start is not None)
    loose = covariance.copy()
    loose[rate, rate] += 10 * np.square(mean[rate:]).sum()
    reach = readings.usage[readings.last] / readings.usage_scale
    lives = fits.curve.life(fits.completed(likely_estimates(fits, mean, loose)), fit.model.limit)
    usual = np.maximum(fit.shares_used, 1e-9)
    with np.errstate(all="ignore"):
        share = np.clip(np.nan_to_num(reach / lives), usual / _WORST_MISS, usual * _WORST_MISS)
    working, weights = path_weights(fits, loose)
    variance = (working - working @ weights @ working)[:, rate, rate]
    return share, np.sqrt(np.maximum(variance, 0) / np.square(mean[rate:]).sum())
