"""Advice in sentences and rows, which the terminal and the reports both show."""

import math
from dataclasses import replace

from revmeter.formats.fleet.wording import Rows, number, percent, span

from ..core.phrases import nouns_of, unit_of
from ..fitting.wear_fit import WearFit
from ..wear.model import WearModel
from .advice import FLAT_TOLERANCE, Advice, counted_noun, outlook_in, prices_of
from .money import Money
from .on_condition import OnCondition
from .optimum import Performance, risk_limit
from .policies import Inspection, Policy

_GOALS = {
    "availability": ("the highest availability", "time lost"),
    "cost": ("the lowest cost share", "cost"),
    "ideal": ("the point nearest to full availability at no cost", "distance"),
}
_HOURLY_COSTS = "checking, running failed, repairing and working"
_GIVE_PRICES = "Give --service-cost and --failure-cost for the decision in your own money."


def performance_rows(result: Performance, policy: Policy, usage_name: str) -> Rows:
    one = nouns_of(usage_name)[0]
    risk = "Chance of a failure per interval", percent(float(result.failure_probability))
    if isinstance(policy, Inspection) and (prices := policy.prices):
        cost = "Cost rate", f"{number(float(result.loss))} per {one}"
        if prices.yearly_usage:
            cost = "Cost a vehicle a year", number(float(result.loss) * prices.yearly_usage)
        return [cost, risk, ("Availability K", percent(float(result.availability), 4))]
    if isinstance(policy, Inspection):
        return [
            ("Availability K", percent(float(result.availability), 4)),
            ("Cost share C", percent(float(result.cost_share), 4)),
            risk,
        ]
    return [("Cost rate", f"{number(float(result.loss), 6)} per {one}"), risk]


def advice_rows(advice: Advice) -> Rows:
    """With a header where a present schedule stands beside the best one."""
    best, usage = advice.best, advice.usage_name
    if best.outcome == "infeasible":
        return []
    rows = performance_rows(best, advice.policy, usage)
    if advice.has_interval:
        digits = 4 if advice.bounds else 7  # only a model taken as exact has seven
        rows.insert(0, ("Interval τ", f"{number(float(best.interval), digits)} {unit_of(usage)}"))
    if advice.present is not None:
        present = {row[0]: row[1] for row in performance_rows(advice.present, advice.policy, usage)}
        present["Interval τ"] = f"{number(float(advice.present.interval), 7)} {unit_of(usage)}"
        return [("", "Best", "At present"), *((*row, present[row[0]]) for row in rows)]
    return rows


def answer(advice: Advice, sampled: OnCondition | None) -> list[str]:
    """The decision, and the sentences that follow it. Sampling leads where it pays."""
    fixed = [advice.decision, *_reasons(advice)]
    if sampled is None:
        return fixed
    if not sampling_pays(advice, sampled):
        return [*fixed, *_on_condition(advice, sampled)]
    without = f"Without samples: {fixed[0][:1].lower()}{fixed[0][1:]}"
    return [*_on_condition(advice, sampled), " ".join([without, *fixed[1:]])]


def _reasons(advice: Advice) -> list[str]:
    money = money_sentences(advice.money, advice)
    if not advice.has_interval:
        return [*money, *risk_limit_sentences(advice)]
    policy, best = advice.policy, advice.best
    goal, loss = "the lowest cost", "cost"
    if isinstance(policy, Inspection) and not policy.prices:
        goal, loss = _GOALS[policy.criterion]
    if best.outcome == "constrained":
        binds = best.interval in best.admissible
        goal += " that the constraints allow" if binds else " that can safely be advised"
    present = float(advice.present.failure_probability) if advice.present else None
    return [
        f"That gives {goal}. From {span(advice.flat)} {unit_of(advice.usage_name)}, the {loss} "
        f"stays within {percent(FLAT_TOLERANCE)} of its least.",
        risk_sentence(advice, float(best.failure_probability), present),
        *risk_limit_sentences(advice),
        *money,
    ]


def advice_details(advice: Advice) -> list[str]:
    """The further evidence on an interval."""
    if not advice.has_interval:
        return []
    found, usage = check_sentences(advice), unit_of(advice.usage_name)
    if advice.bounds:
        found.append(f"With 95 % confidence, the best interval is {span(advice.bounds)} {usage}.")
    if replace(advice.policy, max_risk=None).constraints():
        low, high = advice.best.admissible
        found.append(f"The constraints admit {span((float(low), float(high)), 5)} {usage}.")
    return found


def risk_limit_sentences(advice: Advice) -> list[str]:
    if (limit := risk_limit(advice.law, advice.policy, advice.best)) is None:
        return []
    subject = f"The highest risk, {percent(limit.risk)},"
    if limit.longest_interval == 0:
        at_once = percent(float(advice.law.failure_probability(advice.law.grid[0])), 2)
        return [f"{subject} cannot be met: {at_once} are past the limit when new."]
    if math.isinf(limit.longest_interval):
        return [f"{subject} is met at any interval."]
    longest = f"{number(limit.longest_interval, 5)} {unit_of(advice.usage_name)}"
    if limit.binds:
        return [f"{subject} sets the interval: it allows no more than {longest}."]
    if not advice.has_interval:
        return [f"{subject} allows up to {longest}."]
    return [f"{subject} does not set the interval: it allows up to {longest}."]


def _on_condition(advice: Advice, found: OnCondition) -> list[str]:
    """Whether sampling beats the fixed interval, and how to sample if it does."""
    if math.isinf(found.cost):
        return ["No plan of samples was found that keeps within the limit and the risk allowed."]
    (one, usage), prices = nouns_of(advice.usage_name), prices_of(advice)
    yearly = prices.yearly_usage if prices else None
    own, other = (number(cost * (yearly or 1), 3) for cost in (found.cost, float(advice.best.loss)))
    cost = f"{own} a vehicle a year" if yearly else f"{own} per {one}"
    if not sampling_pays(advice, found):
        return [f"Sampling does not pay: at best it costs {cost}, against {other} without it."]
    spacing, longest = (f"{number(each, 3)} {usage}" for each in (found.spacing, found.longest))
    return [
        f"Service on condition: {sampling_plan(found, spacing, longest)}.",
        f"That costs {cost}, against {other} at the best fixed interval. A cycle lasts "
        f"{number(found.mean_interval, 3)} {usage} on average, takes {found.samples:.1f} samples, "
        f"and ends past the limit {percent(found.failure_probability, 2)} of the time.",
    ]


def sampling_plan(found: OnCondition, spacing: str, longest: str) -> str:
    reading = f"{number(found.permissible)} or {'more' if found.rises else 'less'}"
    return f"sample every {spacing}, and service at a reading of {reading}, or else at {longest}"


def sampling_pays(advice: Advice, found: OnCondition) -> bool:
    """A gain within rounding is no reason to take samples."""
    return found.cost < 0.995 * float(advice.best.loss)


def money_sentences(money: Money | None, advice: Advice) -> list[str]:
    if money is None:
        if (prices := prices_of(advice)) and not prices.yearly_usage:
            return ["Give --yearly-usage, or records with dates, to see the cost of a year."]
        return []
    if money.present is None:
        return ["Give --present, the interval in use, to see the saving."]
    limits = (
        f"; the saving is {span(money.saving_bounds)} (95 % bounds)" if money.saving_bounds else ""
    )
    found = [
        f"A year costs {number(money.advised, 3)} for each vehicle, against "
        f"{number(money.present, 3)} at present{limits}."
    ]
    if money.saving_bounds and money.saving_bounds[0] < 0 < money.saving_bounds[1]:
        found[0] += " The records therefore do not prove that a change pays."
    if (months := money.payback_months) is not None:
        when = f"pays a counter back in {number(months, 2)} months"
        found.append(f"That {when if math.isfinite(months) else 'never pays a counter back'}.")
    return found


def risk_sentence(advice: Advice, risk: float, present: float | None) -> str:
    event = "passing the limit" if isinstance(advice.source, WearFit | WearModel) else "a failure"
    against = "" if present is None else f", against {percent(present, 2)} at present"
    return f"The risk of {event} in one interval is {percent(risk, 2)}{against}."


def check_sentences(advice: Advice) -> list[str]:
    """The model beside its own records. Where they disagree, a warning says so instead."""
    if not ((outlook := outlook_in(advice)) and advice.has_interval and outlook.agrees):
        return []
    count, nouns = outlook.check.up_to(), f"{counted_noun(advice.source)}s"
    seen = f"{count.observed:.0f}"
    counts = f"{count.expected:.1f} {nouns} past the limit, and {seen} "
    counts += "was" if seen == "1" else "were"
    if count.too_few or count.too_many:
        return [f"The model expects {counts}.{outlook.check.shortfall_words}"]
    if count.expected < 1 and not count.observed:
        return [
            f"None of the {nouns} on record has passed the limit, so they cannot test the risk."
        ]
    return [f"The model agrees with the records: it expects {counts}."]


def unpriced_notes(policy: Policy) -> list[str]:
    """What the answer rests on where no prices were given."""
    if not isinstance(policy, Inspection) or policy.prices:
        return []
    hours = (number(float(each)) for each in (policy.check_time_h, policy.repair_time_h))
    rests_on = "A service is taken to last {} h, and a repair {} h more".format(*hours)
    if policy.criterion != "availability" or policy.max_cost_share is not None:
        rests_on += f"; an hour of {_HOURLY_COSTS} costs {_hourly_costs(policy)}"
    return [f"{rests_on}. {_GIVE_PRICES}"]


def _hourly_costs(policy: Inspection) -> str:
    return ", ".join(number(float(cost)) for cost in vars(policy.costs).values())


def policy_assumptions(policy: Policy, usage_name: str) -> list[str]:
    usage = unit_of(usage_name)
    if not isinstance(policy, Inspection):
        return [
            f"A planned replacement costs {number(float(policy.planned_cost))} and a failure "
            f"{number(float(policy.failure_cost))}; a failure is noticed at once."
        ]
    if prices := policy.prices:
        ending = (
            "A failure is noticed at once, ends its cycle, and"
            if prices.noticed
            else "A cycle that ends past the limit"
        )
        found = [
            f"A service costs {number(prices.service)} and renews the engine. {ending} "
            f"costs {number(prices.failure)} more."
        ]
        if prices.yearly_usage:
            found.append(f"A vehicle does {number(prices.yearly_usage)} {usage} a year.")
        return found
    found = [
        f"A service takes {number(float(policy.check_time_h))} h and renews the engine. A failure "
        f"stays hidden until then and takes {number(float(policy.repair_time_h))} h more.",
        f"An hour of {_HOURLY_COSTS} costs {_hourly_costs(policy)}. {_GIVE_PRICES}",
    ]
    if policy.usage_per_hour != 1 or usage_name != "hours":
        found.append(f"An hour of work is {number(float(policy.usage_per_hour))} {usage}.")
    return found
