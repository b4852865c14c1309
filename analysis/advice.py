"""One case's optimum, with what a decision needs beside it: bounds, flatness and plain words."""

from dataclasses import dataclass, replace

import numpy as np

from revmeter.analysis.bootstrap import bounds
from revmeter.analysis.fitted import WearFit
from revmeter.analysis.life_law import LifeLaw
from revmeter.analysis.optimum import Optimum, Performance, evaluate, flat_range, optimize
from revmeter.analysis.policies import Inspection, Policy
from revmeter.analysis.wear import WearModel
from revmeter.analysis.wording import number, percent
from revmeter.formats.errors import InputError

FLAT_TOLERANCE = 0.05


@dataclass(frozen=True, kw_only=True)
class Advice:
    """`bounds` are the 95 % bounds on the interval, which only a fit can give. Within `flat` the
    loss is at most 5 % above its least. `present` is the schedule in use, where it was given."""

    source: WearFit | WearModel | LifeLaw
    law: LifeLaw
    policy: Policy
    best: Optimum
    bounds: tuple[float, float] | None
    flat: tuple[float, float]
    present: Performance | None
    usage_name: str
    warnings: tuple[str, ...]

    @property
    def has_interval(self) -> bool:
        return self.best.outcome in ("optimum", "constrained")

    @property
    def decision(self) -> str:
        """What to do, in one sentence."""
        if self.best.outcome == "infeasible":
            return f"No interval meets the constraints: {_best_possible(self.law, self.policy)}."
        if self.best.outcome == "run-to-failure":
            return "Run to failure: no finite interval does better."
        if self.best.outcome == "continuous":
            return "No best interval exists: the shorter, the better."
        verb = "Service every" if isinstance(self.policy, Inspection) else "Replace at an age of"
        return f"{verb} {number(float(self.best.interval))} {self.usage_name}."


def advise(
    source: WearFit | WearModel | LifeLaw,
    policy: Policy,
    *,
    present: float | None = None,
    usage_name: str | None = None,
) -> Advice:
    """Optimise one case. `present` is the interval in use, to compare with."""
    model = source.model if isinstance(source, WearFit) else source
    law = model.life if isinstance(model, WearModel) else model
    if law.cases or policy.cases:
        raise InputError("advice is for one case; `optimize` takes arrays of cases")
    best = optimize(law, policy)
    low, high = flat_range(law, policy, best, tolerance=FLAT_TOLERANCE)
    warnings: list[str] = []
    limits = None
    if isinstance(source, WearFit):
        usage_name = usage_name or source.readings.usage_name
        warnings += source.warnings
        intervals = optimize(source.resampled.life, policy).interval
        limits = bounds(intervals)
        if best.outcome != "infeasible" and (doubt := float(np.isnan(intervals).mean())) > 0.025:
            warnings.append(
                f"The constraints may be out of reach: {percent(doubt, 2)} of the models that "
                "fit the readings cannot meet them, and the bounds leave those out."
            )
    if isinstance(policy, Inspection) and policy.form == "published" and 0 < best.interval < np.inf:
        truth = evaluate(law, replace(policy, form="exact"), best.interval)
        warnings.append(
            "The published form understates the time spent failed: the true availability at "
            f"this interval is {percent(float(truth.availability))}."
        )
    by_hours = isinstance(policy, Inspection) and policy.usage_per_hour == 1
    return Advice(
        source=source,
        law=law,
        policy=policy,
        best=best,
        bounds=limits,
        flat=(float(low), float(high)),
        present=None if present is None else evaluate(law, policy, present),
        usage_name=usage_name or ("hours" if by_hours else "units of usage"),
        warnings=tuple(warnings),
    )


def _best_possible(law: LifeLaw, policy: Policy) -> str:
    assert isinstance(policy, Inspection)
    free = replace(policy, min_availability=None, max_cost_share=None)
    highest = optimize(law, replace(free, criterion="availability")).availability
    lowest = optimize(law, replace(free, criterion="cost")).cost_share
    return (
        f"availability can reach {percent(float(highest), 4)} at most, "
        f"and the cost share {percent(float(lowest), 4)} at least"
    )
