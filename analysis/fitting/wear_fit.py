"""A fitted wear model, with the readings behind it and what they leave uncertain."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from revmeter.formats.fleet.wording import number, percent

from ..core.arrays import Floats, Mask, floats
from ..laws.first_limit import FirstLimit
from ..laws.life_law import LifeLaw
from ..records.readings import WearReadings
from ..wear.curves import RATE, Curve
from ..wear.model import WearModel, skew_of, skewed_life
from ..wear.numeric_life import Resolution
from .adequacy import Adequacy, judge
from .bootstrap import Uncertainty, bounds, resample
from .coefficient_laws import SIGNIFICANCE, shapiro_p
from .curve_choice import poor_fit_cause
from .effects.correlation import loadings_between
from .effects.findings import findings
from .effects.lives import drawn_lives
from .effects.log_rates import common_start, find_misfits, only_paths
from .effects.mixture import RateMixture
from .effects.posterior import Posterior, posterior_of
from .path_fits import PathFits, fit_paths, linearised_at
from .pooling import likely_estimates

_MOST_NEVER_FAILING = 0.05
_MOST_LEAD = 1.15


@dataclass(frozen=True, kw_only=True, eq=False)
class WearFit:
    """`model.life` is the life law. `residuals` holds the RMS residual of each curve tried.

    With several limits, `parts` has the fit of each parameter, and `life` ends at the first limit.
    All else is then that of the parameter which most often comes first.
    """

    model: WearModel
    readings: WearReadings
    uncertainty: Uncertainty
    known_start: float | None
    noise_sd: float
    residuals: Mapping[str, float]
    notes: tuple[str, ...]
    parts: tuple["WearFit", ...] = ()

    @cached_property
    def life(self) -> LifeLaw:
        return self._first_of(lambda part: part.life) if self.parts else self.model.life

    @cached_property
    def median_life(self) -> float:
        return float(self.life.quantile(0.5))

    @cached_property
    def b10_life(self) -> float:
        """The usage by which a tenth of the engines have reached the limit."""
        return float(self.life.quantile(0.1))

    def life_bounds(self, probability: float) -> tuple[float, float]:
        """95 % bounds on a quantile of life."""
        return bounds(self.resampled_life.quantile(probability))

    @cached_property
    def resampled(self) -> WearModel:
        """Models that could have given these readings, as the cases of one. Always the same."""
        return resample(self.model, self.uncertainty, np.random.default_rng(0))

    @cached_property
    def resampled_life(self) -> LifeLaw:
        """A life law with a case for each draw: of the posterior, or else of the bootstrap."""
        if self.parts:
            return self._first_of(lambda part: part.resampled_life)
        if self.posterior:
            return self.lives_at(self.posterior.fleet)
        if (drawn := self.resampled).name == "parabolic" or drawn.start.law != "normal":
            return drawn.life_law(Resolution.ROUGH)
        return skewed_life(drawn, skew_of(drawn.rate.law, drawn.rate))

    @cached_property
    def posterior(self) -> Posterior | None:
        """The hierarchical model of the rates. None where the user named a law, or the curve is a
        parabola."""
        if not self.uncertainty.hierarchical:
            return None
        fits, start = self._own_fits, self.model.start
        if not fits.curve.is_linear:
            likely = likely_estimates(self.path_fits, *self.scaled_moments)
            fits = linearised_at(fits, self.readings, likely)
        return posterior_of(fits, self.readings, float(start.mean), float(start.sd) ** 2)

    @property
    def by_levels(self) -> bool:
        """Whether rates run from one start for all, since no path shows its own."""
        fixed = self.uncertainty.hierarchical and not self.model.start.is_random
        return fixed and common_start(self.path_fits, self.readings) is not None

    @property
    def regular(self) -> Mask:
        """The paths that describe the fleet: all but the exceptions and the misfits."""
        return self.posterior.regular if self.posterior else np.ones(len(self.readings.units), bool)

    @property
    def as_today(self) -> Floats:
        """What each path's life would be multiplied by, had it run today."""
        today = self.posterior.today if self.posterior else np.ones(len(self.readings.units))
        return floats(today ** (-1 / self.model.exponent))

    @cached_property
    def loadings(self) -> tuple[float, ...]:
        """The correlation between the lives of the `parts`; see `FirstLimit`."""
        return loadings_between(
            [(part.readings, part.shares_used / part.as_today) for part in self.parts]
        )

    def _first_of(self, law: Callable[["WearFit"], LifeLaw]) -> FirstLimit:
        return FirstLimit(tuple(map(law, self.parts)), self.loadings)

    def lives_at(self, rates: RateMixture) -> LifeLaw:
        """The lives that these draws of the posterior give."""
        assert self.posterior
        scale = float(coefficient_scales(self.model.curve, self.readings)[RATE])
        per_start = self.posterior.log_rates.per_start
        return drawn_lives(self.model, self.uncertainty, rates, scale, per_start)

    @cached_property
    def path_fits(self) -> PathFits:
        """Each path's least-squares fit. Misfits do not count in the noise."""
        fits = self._own_fits
        if not self.uncertainty.hierarchical:
            return fits
        kept = ~find_misfits(fits, self.readings, by_rate=False)
        spare = only_paths(fits, self.readings, kept).spare_readings
        return replace(fits, squares=np.where(kept, fits.squares, 0), spare_readings=spare)

    @cached_property
    def _own_fits(self) -> PathFits:
        model, readings = self.model, self.readings
        steps = float(model.step * model.rate.mean) * readings.usage_scale
        wander = steps and steps / self.noise_sd**2
        return fit_paths(model.curve, readings, self.known_start, wander=wander)

    @cached_property
    def shares_used(self) -> Floats:
        """The share of its life that each path had used by its last reading."""
        fits, readings = self.path_fits, self.readings
        if self.by_levels:
            start, value = self.model.start.mean, readings.value[readings.last]
            return floats(np.maximum((value - start) / (self.model.limit - start), 0))
        likely = fits.completed(likely_estimates(fits, *self.scaled_moments))
        with np.errstate(all="ignore"):
            lives = fits.curve.life(likely, self.model.limit) * readings.usage_scale
            return np.nan_to_num(readings.usage[readings.last] / lives, nan=0, posinf=1)

    @cached_property
    def seen_share(self) -> float:
        """How much of a life the readings show, up to 1. One path alone cannot set it."""
        shares = np.sort(self.shares_used[self.regular])
        top = shares[-max(2, len(shares) // 100) :]
        return min(float(np.minimum(top, _MOST_LEAD * top[0]).mean()), 1.0)

    @cached_property
    def scaled_moments(self) -> tuple[Floats, Floats]:
        """The fleet's mean and covariance of what `path_fits` estimates, in its units."""
        model, estimated = self.model, self.path_fits.estimated
        moments = np.array([(each.mean, each.sd) for each in model.coefficients.values()]).T
        mean, sd = moments / coefficient_scales(model.curve, self.readings)
        return mean[estimated], (model.correlations * np.outer(sd, sd))[estimated, estimated]

    @cached_property
    def path_coefficients(self) -> dict[str, Floats]:
        """Each path's own least-squares coefficients; NaN where it has too few readings."""
        fits = self.path_fits
        scales = coefficient_scales(fits.curve, self.readings)
        own = np.where(fits.determined, fits.completed(fits.estimates) * scales[:, None], np.nan)
        return dict(zip(self.model.coefficients, own, strict=True))

    @cached_property
    def normality(self) -> dict[str, float]:
        """The Shapiro–Wilk p-value of each coefficient; NaN where there is nothing to test."""
        own = dict(self.path_coefficients)
        own["rate"] = own["rate"] * self.as_today**-self.model.exponent
        return {name: shapiro_p(each[self.regular]) for name, each in own.items()}

    @cached_property
    def adequacy(self) -> Adequacy:
        return judge(self.readings, self.median_life, start_is_known=self.known_start is not None)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What to know before acting on this fit."""
        if self.parts:
            named = ((part.readings.value_name, part.warnings) for part in self.parts)
            return tuple(f"{name}: {text}" for name, texts in named for text in texts)
        found = list(self.adequacy.shortfalls)
        if self.posterior:
            reach = self.readings.usage[self.readings.last] * self.as_today
            lives = np.where(reach > 0, reach / np.maximum(self.shares_used, 1e-100), np.nan)
            found += findings(self.posterior, self.readings, lives)
        was_chosen = len(self.residuals) > 1
        if not was_chosen and (
            cause := poor_fit_cause(self.model.name, self.path_fits, self.readings)
        ):
            found.append(f"{cause}; try --model auto.")
        rate = self.model.rate
        forced = rate.law == "normal" and rate.is_random and not self.posterior
        if forced and self.model.name != "parabolic" and self.normality["rate"] < SIGNIFICANCE:
            found.append(
                "The engines' rates do not look normal (Shapiro–Wilk p = "
                f"{number(self.normality['rate'], 2)}), and the interval depends on their tail; "
                "try another --law."
            )
        if (never := float(self.model.life.survival(np.inf))) > _MOST_NEVER_FAILING:
            found.append(
                f"In this model {percent(never, 2)} of the engines never reach the limit; check "
                "the flattest paths, or try --law lognormal."
            )
        return tuple(found)


def coefficient_scales(curve: Curve, readings: WearReadings) -> Floats:
    """What turns coefficients per `usage_scale` into coefficients per unit of usage."""
    powers = floats([0, curve.exponent, 2][: curve.coefficient_count])
    return readings.usage_scale**-powers
