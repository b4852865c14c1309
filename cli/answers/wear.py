"""The JSON of `fit`, `optimize` and `compare`."""

import math

from revmeter.analysis import Advice, Comparison, Inspection, WearFit, optimize
from revmeter.analysis.comparison import summary
from revmeter.analysis.comparison.result import BasisResult
from revmeter.analysis.comparison.strategies.choice import Strategy
from revmeter.analysis.fitting.effects.findings import date_of
from revmeter.analysis.interval.advice import fitted_law, outlook_in
from revmeter.analysis.interval.optimum import risk_limit
from revmeter.analysis.life import LifeFit

from .keys import NOTES, SET_ASIDE, WARNINGS, Key, Keys, json_object


def _coefficients(fit: WearFit) -> object:
    return {
        name: {"mean": each.mean, "sd": each.sd, "law": each.law, "shapiro_p": fit.normality[name]}
        for name, each in fit.model.coefficients.items()
    }


def _changes(fit: WearFit) -> object:
    shifts = fit.posterior.shifts if fit.posterior else ()
    return [{"date": date_of(shift.day), "factor": shift.factor} for shift in shifts]


def _suffices(fit: WearFit | LifeFit) -> bool:
    return fit.adequacy.sufficient if isinstance(fit, WearFit) else fit.sufficient


_LIVES: Keys[WearFit | LifeFit] = (
    Key("median_life b10_life", "The usage by which half, and a tenth, pass a limit"),
    Key("median_life_bounds", "Its 95 % bounds", lambda fit: fit.life_bounds(0.5)),
    Key("b10_life_bounds", "Its 95 % bounds", lambda fit: fit.life_bounds(0.1)),
    Key("sufficient", "Whether the records are enough to rely on", _suffices),
    WARNINGS,
)

_OF_WEAR: Keys[WearFit] = (
    Key(
        "defining_parameter",
        "The parameter likeliest to reach its limit first; the keys below are its own",
        lambda fit: fit.readings.value_name,
    ),
    Key(
        "limits",
        "Each parameter's limit, by its name",
        lambda fit: {each.readings.value_name: each.model.limit for each in fit.parts or [fit]},
    ),
    Key("limit", "The defining parameter's limit", lambda fit: fit.model.limit),
    Key(
        "direction",
        "`rising` or `falling`",
        lambda fit: "rising" if fit.model.curve.direction > 0 else "falling",
    ),
    Key(
        "coefficients",
        "`start`, `rate` (towards the limit) and any `curvature`: `mean`, `sd`, `law`, `shapiro_p`",
        _coefficients,
    ),
    Key("correlations exponent", "Of the coefficients; the power of usage", of=lambda f: f.model),
    Key(
        "stages step",
        "The shape of a three-stage curve; the scale of random steps",
        of=lambda fit: fit.model,
    ),
    Key("noise_sd", "The standard deviation of a reading's error"),
    Key("residuals", "The RMS residual of each curve that was tried, by its name"),
    Key(
        "eta",
        "The [adequacy](method.md#the-fit) η of a usual path's readings, from 0 to 1",
        lambda fit: fit.adequacy.eta,
    ),
    Key(
        "odd_engines",
        "Each odd engine's rate over the usual one",
        lambda fit: fit.posterior.odd if fit.posterior else {},
    ),
    Key("changes", "Each `date` from which wear has been `factor` times as fast", _changes),
)

FIT: Keys[WearFit] = (
    Key("model", "The wear curve", lambda fit: fit.model.name),
    Key("units", "The number of engines", lambda fit: fit.readings.unit_count),
    Key("paths", "The number of fills or lives", lambda fit: len(fit.readings.counts)),
    Key("readings", "The number of readings", lambda fit: len(fit.readings.value)),
    Key("usage", "The column of usage", lambda fit: fit.readings.usage_name),
    *_LIVES,
    *_OF_WEAR,
    NOTES,
    Key(SET_ASIDE.names, SET_ASIDE.meaning, lambda fit: fit.readings.set_aside),
)


def _fit(basis: BasisResult) -> object:
    """A fit to failures has the keys of a wear fit too, with null in those that only wear has."""
    if isinstance(fit := basis.fit, WearFit):
        return json_object(FIT, fit)
    return {
        **dict.fromkeys(name for key in _OF_WEAR for name in key.names.split()),
        **dict.fromkeys(["units", "paths", "readings"], round(fit.data.units)),
        **json_object(_LIVES, fit),
        "model": fit.family.name,
        "failures": round(fit.data.failures),
        "usage": fit.usage_name,
        "parameters": fit.parameters,
        "notes": fit.data.notes,
        "set_aside": fit.data.set_aside,
    }


def _interval(advice: Advice) -> object:
    return advice.best.interval if advice.has_interval else None


def _cost_rate(advice: Advice) -> object:
    in_shares = isinstance(advice.policy, Inspection) and not advice.policy.prices
    return None if in_shares else advice.best.loss


def _past_limit(advice: Advice) -> object:
    if (outlook := outlook_in(advice)) is None:
        return None
    ends = {
        "interval": advice.best.interval if advice.has_interval else None,
        "present": advice.present and advice.present.interval,
        "all": math.inf,
    }
    counts = {key: end and outlook.check.up_to(float(end))._asdict() for key, end in ends.items()}
    return {**counts, "agrees": outlook.agrees}


_ADVICE: Keys[Advice] = (
    Key("decision", "The advice, in a sentence"),
    Key("interval", "The best interval; null if there is none", _interval),
    Key("interval_bounds", "Its 95 % bounds, for a fit", lambda advice: advice.bounds),
    Key(
        "interval_if_exact",
        "The best interval if the fitted model were known to be exact",
        lambda advice: optimize(fitted_law(advice.source), advice.policy).interval,
    ),
    Key(
        "outcome",
        "`optimum`, `constrained`, `run-to-failure`, `continuous` (shorter is always better) or "
        "`infeasible`; all exit with 0",
        lambda advice: advice.best.outcome,
    ),
    Key(
        "availability cost_share failure_probability loss",
        "At that interval; `loss` is what it makes least",
        of=lambda advice: advice.best,
    ),
    Key(
        "cost_rate",
        "The cost of a unit of usage; null without prices or `--replacement`",
        _cost_rate,
    ),
    Key("flat_range", "The intervals within 5 % of the least loss", lambda advice: advice.flat),
    Key("admissible", "The intervals that meet the constraints", lambda a: a.best.admissible),
    Key("present", "The same figures at the present interval"),
    Key(
        "past_limit",
        "Numbers `expected` and `observed` past the limit, within the `interval`, the `present` "
        "one and in `all`; and whether the model `agrees` with the records",
        _past_limit,
    ),
    WARNINGS,
)

MONEY = "`advised` and `present` costs, `saving`, `saving_bounds` and `payback_months`"
COUNTER = (
    "What counters save against the best strategy without them, for {}: `saving`, "
    "`saving_bounds`, `payback_months`. Null without prices, a yearly usage or counts."
)

OPTIMIZE: Keys[Advice] = (
    *_ADVICE,
    Key("money", f"For a vehicle and year: {MONEY}. Null without prices or a yearly usage."),
    Key(
        "max_risk",
        "With `--max-risk`: the `risk`, its `longest_interval`, and whether it `binds`",
        lambda advice: risk_limit(advice.law, advice.policy, advice.best),
    ),
    Key(
        "on_condition",
        "With `--sample-cost`: the samples' `spacing`, the `permissible` value, whether it "
        "`rises`, the `longest` and `mean_interval`, a cycle's `samples` and "
        "`failure_probability`, the `cost` of a unit of usage, and whether sampling `pays`",
    ),
    NOTES,
    SET_ASIDE,
)

STRATEGY: Keys[Strategy] = (
    Key("kind needs_counter advised", "What it is, and whether it is the one advised"),
    Key("clauses", "Its rule; on condition, the schedule to keep without samples"),
    Key("on_condition", "As for `optimize`"),
    Key("yearly_cost failure_probability", "For one vehicle, and one cycle"),
)

BASIS: Keys[BasisResult] = (
    Key("services_per_100k", "Per 100 000 of the reference", lambda b: b.schedule.services),
    Key("failures_per_100k", "The same", lambda basis: basis.schedule.failures),
    Key("yearly_cost", "For one vehicle", lambda basis: basis.schedule.yearly_cost),
    Key("scatter scatter_bounds", "The deviation of ln(life / forecast), cross-validated"),
    Key("scatter_ratio", "That over the reference's", lambda basis: basis.ratio),
    Key("scatter_ratio_bounds", "Its 95 % bounds", lambda basis: basis.ratio_bounds),
    Key("services_saved services_saved_bounds", "The share saved, at the reference's risk"),
    Key("fit", "As for `fit`", _fit),
)


def _basis(basis: BasisResult) -> object:
    return json_object(_ADVICE, basis.advice) | json_object(BASIS, basis)


def _groups(result: Comparison) -> object:
    return {
        label: json_object(COMPARE, own) | {"members": own.vehicles}
        for label, own in result.groups.items()
    }


COMPARE: Keys[Comparison] = (
    Key("decision", "The advice, in a sentence", summary.decision),
    Key(
        "clauses",
        "The advice: service when any clause is reached, caps included. A clause is reached when "
        "the usages since the last service, times their `weights`, add up to its `interval`.",
    ),
    Key("own_clauses", "The clauses of each vehicle that differs"),
    Key("rule", "The best single clause, with `interval_bounds` and `failure_probability`"),
    Key("counter", COUNTER.format("a vehicle and year")),
    Key("money", f"The advice's, for a vehicle and year: {MONEY}"),
    Key("strategies[]", "", inner=STRATEGY),
    Key("defining_parameter first_shares", "The limit most often met first, and each one's share"),
    Key("past_limit", "The vehicles whose newest reading is past a limit"),
    Key("best_basis", "The best single usage; null without evidence"),
    Key("reference challenger tied", "The usage in use, its best rival, and those that tie"),
    Key(
        "bases",
        "For each usage: the first keys of `optimize`, and those of [a basis](#a-basis)",
        lambda result: {name: _basis(each) for name, each in result.bases.items()},
    ),
    Key(
        "weighted_sum",
        "The same for a sum of two usages, where that is the rule",
        lambda result: result.weighted_sum and _basis(result.weighted_sum),
    ),
    Key("present", "Services, failures and costs at the present interval"),
    Key(
        "device_interval_km",
        "The best one interval for all counters, for `revmeter service --interval`",
    ),
    Key(
        "vehicles",
        "Each one's `interval`, `due_at` and `left`, and `display_interval` and `display_due_at`",
        lambda result: result.due_points,
    ),
    Key("bands", "With a log, the fleet's own `k` for each `band`", lambda r: r.band_weights),
    Key("group_column", "The column of `--group`", lambda result: result.group),
    Key("groups", "For each group, all these keys and its `members`", _groups),
    WARNINGS,
    Key("notes", "Alarms, and what was assumed", lambda result: [*result.alarms, *result.notes]),
    SET_ASIDE,
)
