"""Making the fleet's law of wear from a wear fit, a model or a law of life."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.wording import some

from ..core.arrays import (
    Floats,
    floats,
    require,
    require_finite,
    require_not_negative,
    require_positive,
    square_root,
)
from ..fitting.bootstrap import with_moments
from ..fitting.wear_fit import WearFit
from ..laws.defective import Defective
from ..laws.textbook import TextbookLaw
from ..wear.curves import Power, require_exponent
from ..wear.model import WearModel
from .back_test import back_test
from .blend import BackTest
from .law import WearLaw
from .posterior import even_scores
from .rivals import CurveDoubt
from .scatter import Scatter, estimate_scatter, least_correlation_time, noise_in_single_readings

# Keeps the readings' covariance invertible, as a share of the margin.
_LEAST_NOISE = 1e-6
UNNAMED = "usage", "value"
_NOISE_UNKNOWN = (
    "The fit has no reading to spare, so readings are taken as exact and the bounds are too "
    "narrow; give --sigma, or fit more readings of each engine."
)
_NOISE_GUESSED = (
    "Most engines in the fit have one reading, so the gauge's noise is only a guess, and so are "
    "the bounds; give --sigma, or measure some engines twice."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class WearProcess(WearLaw):
    """The fleet's law of wear, with what is known of its errors.

    Make one with `of_fit`, `of_model` or `of_life`. Only a fit gives a `doubt` about the kind of
    curve, and a `back_test`.
    """

    usage_name: str = UNNAMED[0]
    value_name: str = UNNAMED[1]
    warnings: tuple[str, ...] = ()
    doubt: CurveDoubt | None = None
    back_test: BackTest | None = None

    @classmethod
    def of_fit(
        cls, fit: WearFit, *, sigma: float | None = None, correlation_time: float | None = None
    ) -> Self:
        """The wander is estimated from the fleet's residuals, unless `sigma` gives it."""
        process = cls._as_fitted(fit, sigma, correlation_time)

        def law_of(part: WearFit) -> WearLaw:
            return replace(cls.of_model(_next_engine(part), sigma=0), scatter=process.scatter)

        return replace(process, doubt=CurveDoubt.of(fit), back_test=back_test(fit, law_of))

    @classmethod
    def _as_fitted(cls, fit: WearFit, sigma: float | None, correlation_time: float | None) -> Self:
        process = replace(
            cls.of_model(_next_engine(fit), sigma=fit.noise_sd),
            usage_name=fit.readings.usage_name,
            value_name=fit.readings.value_name,
            warnings=(*fit.adequacy.shortfalls, *_other_limits(fit)),
        )
        if sigma is not None:
            require_not_negative("sigma", sigma)
            noise_sd = float(np.sqrt(max(fit.noise_sd**2 - sigma**2, 0)))
            return process._with_scatter(sigma, correlation_time, noise_sd)
        found = replace(process.scatter, sigma=0.0, noise_sd=fit.noise_sd)
        if not fit.uncertainty.spare_readings:
            doubt = _NOISE_UNKNOWN
            if np.median(fit.readings.counts) < 2:
                found, doubt = (
                    replace(found, noise_sd=noise_in_single_readings(fit)),
                    _NOISE_GUESSED,
                )
            process = replace(process, warnings=(*process.warnings, doubt))
        elif not fit.model.step:
            found = estimate_scatter(fit, found.correlation_time)
        time = found.correlation_time if correlation_time is None else correlation_time
        return process._with_scatter(found.sigma, time, found.noise_sd)

    @classmethod
    def of_model(
        cls,
        model: WearModel,
        *,
        sigma: float,
        correlation_time: float | None = None,
        noise_sd: float = 0.0,
    ) -> Self:
        """A model whose rate has no deviation is the case of a known V."""
        if model.cases:
            raise InputError("remaining life takes one model, not an array of cases")
        random = np.array([each.is_random for each in model.coefficients.values()])
        mixing = np.zeros((len(random), random.sum()))
        mixing[random] = square_root(model.correlations[np.ix_(random, random)])
        return cls(
            curve=model.curve,
            limit=float(model.limit),
            dimensions=int(random.sum()),
            coefficients_at=lambda scores: model.at_scores(mixing @ scores),
            scatter=replace(
                _NO_SCATTER,
                step=float(model.step),
                step_variance=float(model.step * model.rate.mean),
            ),
        )._with_scatter(sigma, correlation_time, noise_sd)

    @classmethod
    def of_life(
        cls,
        life: TextbookLaw | Defective,
        *,
        limit: float,
        sigma: float,
        start: float = 0.0,
        exponent: float = 1.0,
        shift: float = 0.0,
        correlation_time: float | None = None,
        noise_sd: float = 0.0,
    ) -> Self:
        """The rate follows from the fleet's life T = `shift` + `life`, as margin / T^exponent."""
        require_finite("the start and the limit", [start, limit])
        require("the limit", limit, limit != start, "different from the start")
        require_exponent(exponent)
        require_not_negative("the shift", shift)
        if isinstance(life, Defective):
            raise InputError(
                "a law with a defective share gives no rates of wear; fit the lives with "
                "--law weibull"
            )
        if life.cases:
            raise InputError("remaining life takes one law, not an array of cases")

        def coefficients_at(scores: Floats) -> Floats:
            lives = np.maximum(shift + life.at_score(-scores[0]), 1e-12 * life.bulk[0])
            return floats([np.full(len(lives), start), abs(limit - start) / lives**exponent])

        return cls(
            curve=Power(float(np.sign(limit - start)), exponent),
            limit=limit,
            dimensions=1,
            coefficients_at=coefficients_at,
            scatter=_NO_SCATTER,
        )._with_scatter(sigma, correlation_time, noise_sd)

    def _with_scatter(self, sigma: float, correlation_time: float | None, noise_sd: float) -> Self:
        require_not_negative("sigma", sigma)
        require_not_negative("the noise", noise_sd)
        if not 0 < self.typical_life < np.inf:
            raise InputError("in this model the typical engine never reaches the limit")
        noise_sd = max(noise_sd, _LEAST_NOISE * max(self.margin, sigma))
        if correlation_time is None:
            lives = self.curve.life(self.coefficients_at(even_scores(self.dimensions)), self.limit)
            lives = np.minimum(lives, 10 * self.typical_life)  # a normal rate has no mean life
            correlation_time = least_correlation_time(
                mean_life=float(lives.mean()),
                variation=float(lives.std() / lives.mean()),
                sigma=sigma or noise_sd,
                exponent=self.exponent,
                margin=self.margin,
            )
        require_positive("the correlation time", correlation_time)
        scatter = replace(
            self.scatter,
            sigma=float(sigma),
            correlation_time=float(correlation_time),
            noise_sd=float(noise_sd),
        )
        return replace(self, scatter=scatter)


_NO_SCATTER = Scatter(sigma=0.0, correlation_time=1.0, noise_sd=0.0)


def _other_limits(fit: WearFit) -> list[str]:
    name = fit.readings.value_name
    others = some(
        part.readings.value_name for part in fit.parts if part.readings.value_name != name
    )
    if not others:
        return []
    return [
        f"This forecast is for {name} alone, and an engine may reach the limit of {others} sooner."
    ]


def _next_engine(fit: WearFit) -> WearModel:
    """The predictive model of one more engine: the fit's, widened by the error of its mean."""
    model, paths = fit.model, fit.uncertainty.paths
    mean, sd = np.array([(each.mean, each.sd) for each in model.coefficients.values()]).T
    covariance = model.correlations * np.outer(sd, sd)
    return with_moments(model, mean, covariance + (covariance + fit.uncertainty.blur) / paths)
