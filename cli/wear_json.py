"""Fits, advice and comparisons as the objects that `--json` prints."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from revmeter.analysis import Advice, Comparison, WearFit
    from revmeter.analysis.comparison.result import BasisResult
    from revmeter.analysis.life import LifeFit

Json = dict[str, object]
_OF_WEAR = "limit direction coefficients exponent correlations noise_sd residuals eta stages step"
_OF_WEAR += " defining_parameter limits odd_engines changes"


def fit_json(fit: "WearFit") -> Json:
    from revmeter.analysis.fitting.effects.findings import date_of

    model, readings, posterior = fit.model, fit.readings, fit.posterior
    return {
        "model": model.name,
        "units": readings.unit_count,
        "paths": len(readings.counts),
        "readings": len(readings.value),
        "usage": readings.usage_name,
        "defining_parameter": readings.value_name,
        "limits": {each.readings.value_name: each.model.limit for each in fit.parts or [fit]},
        "odd_engines": posterior.odd if posterior else {},
        "changes": [
            {"date": str(date_of(shift.day)), "factor": shift.factor}
            for shift in (posterior.shifts if posterior else ())
        ],
        "limit": model.limit,
        "direction": "rising" if model.curve.direction > 0 else "falling",
        "coefficients": {
            name: {"mean": c.mean, "sd": c.sd, "law": c.law, "shapiro_p": fit.normality[name]}
            for name, c in model.coefficients.items()
        },
        "exponent": model.exponent,
        "stages": model.stages and _fields(model.stages),
        "step": model.step,
        "correlations": model.correlations,
        "noise_sd": fit.noise_sd,
        "residuals": fit.residuals,
        **_lives_json(fit),
        "eta": fit.adequacy.eta,
        "sufficient": fit.adequacy.sufficient,
        "notes": fit.notes,
        "set_aside": [vars(row) for row in readings.set_aside],
    }


def _failures_json(fit: "LifeFit") -> Json:
    """The keys of a wear fit, with null in those that only wear has."""
    return {
        **dict.fromkeys(_OF_WEAR.split()),
        "model": fit.family.name,
        **dict.fromkeys(["units", "paths", "readings"], round(fit.data.units)),
        "failures": round(fit.data.failures),
        "usage": fit.usage_name,
        "parameters": fit.parameters,
        **_lives_json(fit),
        "sufficient": fit.sufficient,
        "notes": fit.data.notes,
        "set_aside": [vars(row) for row in fit.data.set_aside],
    }


def _lives_json(fit: "WearFit | LifeFit") -> Json:
    return {
        "median_life": fit.median_life,
        "median_life_bounds": fit.life_bounds(0.5),
        "b10_life": fit.b10_life,
        "b10_life_bounds": fit.life_bounds(0.1),
        "warnings": fit.warnings,
    }


def advice_json(advice: "Advice") -> Json:
    from revmeter.analysis import Inspection, optimize
    from revmeter.analysis.interval.advice import fitted_law

    in_shares = isinstance(advice.policy, Inspection) and not advice.policy.prices
    return {
        **_fields(advice.best),
        "interval": advice.best.interval if advice.has_interval else None,
        "cost_rate": None if in_shares else advice.best.loss,
        "interval_bounds": advice.bounds,
        "interval_if_exact": optimize(fitted_law(advice.source), advice.policy).interval,
        "flat_range": advice.flat,
        "decision": advice.decision,
        "present": advice.present and _fields(advice.present),
        "past_limit": _past_limit_json(advice),
        "warnings": advice.warnings,
    }


def _past_limit_json(advice: "Advice") -> Json | None:
    from revmeter.analysis.interval.advice import outlook_in

    if (outlook := outlook_in(advice)) is None:
        return None
    ends = {
        "interval": advice.best.interval if advice.has_interval else None,
        "present": advice.present and advice.present.interval,
        "all": float("inf"),
    }
    counts = {key: end and outlook.check.up_to(float(end))._asdict() for key, end in ends.items()}
    return {**counts, "agrees": outlook.agrees}


def comparison_json(result: "Comparison") -> Json:
    from revmeter.analysis.comparison import summary

    return {
        "best_basis": result.best_basis,
        "decision": summary.decision(result),
        "rule": vars(result.rule),
        "clauses": list(map(vars, result.clauses)),
        "own_clauses": {name: list(map(vars, own)) for name, own in result.own_clauses.items()},
        "money": result.money and vars(result.money),
        "counter": result.counter and vars(result.counter),
        "strategies": [
            {
                "kind": each.kind,
                "needs_counter": each.needs_counter,
                "clauses": list(map(vars, each.clauses)),
                "on_condition": each.on_condition and vars(each.on_condition),
                "yearly_cost": each.yearly_cost,
                "failure_probability": each.failure_probability,
                "advised": each.advised,
            }
            for each in result.strategies
        ],
        "defining_parameter": result.defining_parameter,
        "first_shares": result.first_shares,
        "past_limit": result.past_limit,
        "reference": result.reference,
        "challenger": result.challenger,
        "tied": result.tied,
        "bases": {name: _basis_json(basis) for name, basis in result.bases.items()},
        "weighted_sum": result.weighted_sum and _basis_json(result.weighted_sum),
        "present": result.present and vars(result.present),
        "device_interval_km": result.device_interval_km,
        "vehicles": [vars(point) for point in result.due_points],
        "bands": [vars(weight) for weight in result.band_weights],
        "group_column": result.group,
        "groups": {
            label: comparison_json(own) | {"members": own.vehicles}
            for label, own in result.groups.items()
        },
        "warnings": result.warnings,
        "set_aside": [vars(row) for row in result.set_aside],
        "notes": [*result.alarms, *result.notes],
    }


def _basis_json(basis: "BasisResult") -> Json:
    from revmeter.analysis import WearFit

    fit = basis.fit
    return {
        **advice_json(basis.advice),
        "services_per_100k": basis.schedule.services,
        "failures_per_100k": basis.schedule.failures,
        "yearly_cost": basis.schedule.yearly_cost,
        "scatter": basis.scatter,
        "scatter_bounds": basis.scatter_bounds,
        "scatter_ratio": basis.ratio,
        "scatter_ratio_bounds": basis.ratio_bounds,
        "services_saved": basis.services_saved,
        "services_saved_bounds": basis.services_saved_bounds,
        "fit": fit_json(fit) if isinstance(fit, WearFit) else _failures_json(fit),
    }


def _fields(record: object) -> Json:
    """Without what it has cached."""
    return {name: value for name, value in vars(record).items() if name[0] != "_"}
