"""A fitted wear model, with the readings behind it and what they leave uncertain."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from revmeter.formats.fleet.wording import number, percent

from ..core.arrays import Floats, floats
from ..laws.life_law import LifeLaw
from ..records.readings import WearReadings
from ..wear.curves import Curve
from ..wear.model import WearModel, skew_of, skewed_life
from ..wear.numeric_life import Resolution
from .adequacy import Adequacy, judge
from .bootstrap import Uncertainty, bounds, dealt, resample
from .coefficient_laws import SIGNIFICANCE, shapiro_p
from .curve_choice import misfit
from .path_fits import PathFits, fit_paths
from .pooling import likely_estimates

_MOST_SPARED = 0.05


@dataclass(frozen=True, kw_only=True, eq=False)
class WearFit:
    """`model.life` is the life law. `residuals` holds the RMS residual of each curve tried."""

    model: WearModel
    readings: WearReadings
    uncertainty: Uncertainty
    known_start: float | None
    noise_sd: float
    residuals: Mapping[str, float]
    notes: tuple[str, ...]

    @cached_property
    def median_life(self) -> float:
        return float(self.model.life.quantile(0.5))

    @cached_property
    def b10_life(self) -> float:
        """The usage by which a tenth of the engines have reached the limit."""
        return float(self.model.life.quantile(0.1))

    def life_bounds(self, probability: float) -> tuple[float, float]:
        """95 % bounds on a quantile of life."""
        return bounds(self.resampled_life.quantile(probability))

    @cached_property
    def resampled(self) -> WearModel:
        """Models that could have given these readings, as the cases of one. Always the same."""
        return resample(self.model, self.uncertainty, np.random.default_rng(0))

    @cached_property
    def resampled_life(self) -> LifeLaw:
        """Their lives. Where the law of the rate is in doubt, each has one of the likely skews."""
        drawn, skews = self.resampled, self.uncertainty.rate_skews
        if drawn.name == "parabolic" or drawn.start.law != "normal":
            return drawn.life_law(Resolution.ROUGH)
        if not skews:
            return skewed_life(drawn, skew_of(drawn.rate.law, drawn.rate))
        weight, multiple, extra = floats([astuple(each) for each in skews]).T
        which = dealt(weight, np.random.default_rng(1))
        return skewed_life(drawn, multiple[which] * skew_of("lognormal", drawn.rate) + extra[which])

    @cached_property
    def path_fits(self) -> PathFits:
        model, readings = self.model, self.readings
        steps = float(model.step * model.rate.mean) * readings.usage_scale
        wander = steps and steps / self.noise_sd**2
        return fit_paths(model.curve, readings, self.known_start, wander=wander)

    @cached_property
    def shares_used(self) -> Floats:
        """The share of its life that each path had used by its last reading."""
        fits, readings = self.path_fits, self.readings
        likely = fits.completed(likely_estimates(fits, *self.scaled_moments))
        with np.errstate(all="ignore"):
            lives = fits.curve.life(likely, self.model.limit) * readings.usage_scale
            return np.nan_to_num(readings.usage[readings.last] / lives, nan=0, posinf=1)

    @cached_property
    def seen_share(self) -> float:
        """How much of a life the readings show, up to 1. One path alone cannot set it."""
        shares = np.sort(self.shares_used)
        return min(float(shares[-max(2, len(shares) // 100) :].mean()), 1.0)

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
        return {name: shapiro_p(own) for name, own in self.path_coefficients.items()}

    @cached_property
    def adequacy(self) -> Adequacy:
        return judge(self.readings, self.median_life, start_is_known=self.known_start is not None)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What to know before acting on this fit."""
        found = list(self.adequacy.shortfalls)
        was_chosen = len(self.residuals) > 1
        if not was_chosen and (cause := misfit(self.model.name, self.path_fits, self.readings)):
            found.append(f"{cause}; try --model auto.")
        rate = self.model.rate
        forced = rate.law == "normal" and rate.is_random and not self.uncertainty.rate_skews
        if forced and self.model.name != "parabolic" and self.normality["rate"] < SIGNIFICANCE:
            found.append(
                "The engines' rates do not look normal (Shapiro–Wilk p = "
                f"{number(self.normality['rate'], 2)}), and the interval depends on their tail; "
                "try another --law."
            )
        if (spared := float(self.model.life.survival(np.inf))) > _MOST_SPARED:
            found.append(
                f"In this model {percent(spared, 2)} of the engines never reach the limit; check "
                "the flattest paths, or try --law lognormal."
            )
        return tuple(found)


def coefficient_scales(curve: Curve, readings: WearReadings) -> Floats:
    """What turns coefficients per `usage_scale` into coefficients per unit of usage."""
    powers = floats([0, curve.exponent, 2][: curve.coefficient_count])
    return readings.usage_scale**-powers
