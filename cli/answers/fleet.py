"""The JSON of `remaining`, `availability`, `plan` and `spares`."""

from typing import TYPE_CHECKING, Any

from .keys import NOTES, SET_ASIDE, WARNINGS, Key, Keys

if TYPE_CHECKING:
    from revmeter.analysis.availability.markov import Availability
    from revmeter.analysis.plan import Job, Plan
    from revmeter.analysis.remaining import RemainingLives
    from revmeter.analysis.remaining.fleet import EngineForecast
    from revmeter.analysis.spares import Allocation

    # An engine, and the relative error to take for Mikhlin's baseline.
    _Engine = tuple[EngineForecast, float | None]


def _mikhlin_bounds(engine: "_Engine") -> object:
    from revmeter.analysis.remaining.summary import mikhlin_bounds

    return mikhlin_bounds(engine[0].life, engine[1])


_ENGINE: Keys["_Engine"] = (
    Key("engine", "Its name; the most urgent comes first", lambda each: each[0].name),
    Key("last_usage", "The usage at its newest reading", lambda each: each[0].life.usage[-1]),
    Key("last_value", "The value read then", lambda each: each[0].life.value[-1]),
    Key("median mean bounds", "Its remaining life, with 90 % bounds", of=lambda each: each[0].life),
    Key(
        "b10",
        "The further usage that it reaches with a chance of 90 %",
        lambda each: each[0].life.quantile(0.1),
    ),
    Key(
        "next_service",
        "The usage from that reading to the next service, if given",
        of=lambda each: each[0],
    ),
    Key("failure_probability", "The chance of failing before that", lambda each: each[0].risk),
    Key("past_limit", "Whether its newest reading is at or past the limit", of=lambda e: e[0]),
    Key(
        "take_out",
        "With prices: the usage `ahead` at which a service is cheapest, and the `risk` till then. "
        "`ahead` is 0 past the limit, and null where running to failure is cheapest.",
        lambda each: each[0].take_out and each[0].take_out._asdict(),
    ),
    Key(
        "point_estimate",
        "The remaining life if its own wear goes on by the fleet's power law",
        of=lambda each: each[0].life,
    ),
    Key("mikhlin_bounds", "Mikhlin's 90 % bounds on that", _mikhlin_bounds),
    Key(
        "method point_weight",
        "`forecast`, `blend` or `point estimate`; and the point estimate's weight, 0 to 1",
        of=lambda each: each[0].life,
    ),
)


def _back_test(result: "RemainingLives") -> object:
    if not (test := result.process.back_test):
        return None
    return {
        "engines": test.engines,
        "trials": len(test.truth),
        "forecast_rms": test.forecast_rms,
        "point_estimate_rms": test.point_rms,
        "within_bounds": test.within_bounds,
        "widening": test.widening,
    }


REMAINING: Keys["RemainingLives"] = (
    Key("engines[]", "", inner=_ENGINE),
    Key("usage", "The column of usage", lambda result: result.process.usage_name),
    Key(
        "limit exponent",
        "The value at failure, and the power of usage in the wear",
        of=lambda result: result.process,
    ),
    Key(
        "sigma correlation_time noise_sd step",
        "The wander about the curve, the gauge's noise, and the scale of random steps",
        of=lambda result: result.process.scatter,
    ),
    Key("mikhlin_sd", "The relative error taken for Mikhlin's bounds"),
    Key(
        "back_test",
        "Forecasts of the fleet's own past: `engines`, `trials`, `forecast_rms`, "
        "`point_estimate_rms`, the share `within_bounds`, and the factor of `widening`",
        _back_test,
    ),
    WARNINGS,
    NOTES,
    SET_ASIDE,
)


def _subsystems(result: "Availability") -> object:
    shares = zip(result.subsystems, result.down, result.downtime_shares, strict=True)
    return [
        {
            "name": each.name,
            "failure_rate": each.failure_rate,
            "repair_rate": each.repair_rate,
            "down": down,
            "downtime_share": share,
        }
        for each, down, share in shares
    ]


_TRANSIENT: Keys[tuple[float, Any, float]] = (
    Key("usage", "As given with `--at`", lambda at: at[0]),
    Key("availability", "At that usage", lambda at: at[1][0]),
    Key("down", "The chance that each subsystem is down then", lambda at: at[1][1:]),
    Key("mean_availability", "From new to that usage", lambda at: at[2]),
)

AVAILABILITY: Keys["Availability"] = (
    Key("availability mtbf mean_downtime", "The vehicle's, in the long run"),
    Key("usage", "The unit of usage"),
    Key(
        "subsystems",
        "`name`, `failure_rate`, `repair_rate`, the chance of being `down`, and `downtime_share`",
        _subsystems,
    ),
    Key("at[]", "", inner=_TRANSIENT),
    NOTES,
)


def _groups(job: "Job") -> object:
    return {
        group.label: {
            "rule": group.rule,
            "clauses": group.clauses,
            "caps": job.caps if group.caps is None else group.caps,
            "members": sorted(group.members),
        }
        for group in job.groups
    }


_JOB: Keys["Job"] = (
    Key("name cost tasks most_days", "As in the jobs file"),
    Key("measurements measurement_cost", "Wear readings in each interval; a thin fit adds some"),
    Key("maker interval", "The maker's interval and your own: `every` so much of a `basis`"),
    Key("rule clauses own_clauses caps first_service", "Clauses, as for `compare`"),
    Key("groups", "Each group's `members`, `rule`, `clauses` and `caps`", _groups),
    Key("remark", "Why the interval is what it is"),
)

PLAN: Keys["Plan"] = (
    Key("today last_day", "The span of the plan"),
    Key("yearly_cost maker_yearly_cost", "The fleet's, by this plan and by the maker's schedule"),
    Key("jobs[]", "", of=lambda plan: plan.workshop, inner=_JOB),
    Key(
        "vehicles",
        "`name`, daily `rates`, the same two costs, and for each job `next_due` and `maker_ratio`, "
        "its interval over the maker's",
    ),
    Key("visits", "The `vehicle`, the day it is `on`, and its `jobs` with `name`, `due`, `cost`"),
    WARNINGS,
    NOTES,
    SET_ASIDE,
)


def _elements(result: "Allocation") -> object:
    chosen = zip(result.elements, result.reserves, result.element_failures, strict=True)
    return [
        {"name": each.name, "reserves": count, "cost": count * each.cost, "failure_probability": q}
        for each, count, q in chosen
    ]


SPARES: Keys["Allocation"] = (
    Key("reliability failure_probability cost", "With the reserves chosen"),
    Key("bare_reliability", "With none"),
    Key("elements", "`name`, `reserves`, their `cost`, and `failure_probability`", _elements),
    NOTES,
)
