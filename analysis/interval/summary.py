"""Results as rows of text, which the terminal and the reports both show."""

import math
from dataclasses import replace

from revmeter.formats.fleet.wording import Rows, number, percent, span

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


def performance_rows(result: Performance, policy: Policy, usage_name: str) -> Rows:
    risk = "Chance of a failure per interval", percent(float(result.failure_probability))
    if isinstance(policy, Inspection) and (prices := policy.prices):
        cost = "Cost rate", f"{number(float(result.loss))} / {usage_name}"
        if prices.yearly_usage:
            cost = "Cost a vehicle a year", number(float(result.loss) * prices.yearly_usage)
        return [cost, risk, ("Availability K", percent(float(result.availability), 4))]
    if isinstance(policy, Inspection):
        return [
            ("Availability K", percent(float(result.availability), 4)),
            ("Cost share C", percent(float(result.cost_share), 4)),
            risk,
        ]
    return [("Cost rate", f"{number(float(result.loss), 6)} / {usage_name}"), risk]


def advice_rows(advice: Advice) -> Rows:
    """With a header where a present schedule stands beside the best one."""
    best, usage = advice.best, advice.usage_name
    if best.outcome == "infeasible":
        return []
    rows = performance_rows(best, advice.policy, usage)
    if advice.has_interval:
        digits = 4 if advice.bounds else 7  # only a model taken as exact has seven
        rows.insert(0, ("Interval τ", f"{number(float(best.interval), digits)} {usage}"))
    if advice.present is not None:
        present = {row[0]: row[1] for row in performance_rows(advice.present, advice.policy, usage)}
        present["Interval τ"] = f"{number(float(advice.present.interval), 7)} {usage}"
        return [("", "Best", "At present"), *((*row, present[row[0]]) for row in rows)]
    return rows


def advice_reasons(advice: Advice) -> list[str]:
    """Sentences that follow the decision."""
    if not advice.has_interval:
        return [*money_sentences(advice.money, advice), *risk_limit_sentences(advice)]
    policy, usage = advice.policy, advice.usage_name
    goal, loss = "the lowest cost rate", "cost"
    if isinstance(policy, Inspection) and not policy.prices:
        goal, loss = _GOALS[policy.criterion]
    bound = ""
    if advice.best.outcome == "constrained":
        binds = advice.best.interval in advice.best.admissible
        bound = " that the constraints allow" if binds else " that can safely be advised"
    reasons = [
        *money_sentences(advice.money, advice),
        f"That gives {goal}{bound}. From {span(advice.flat)} {usage}, the {loss} stays within "
        f"{percent(FLAT_TOLERANCE)} of its least.",
        *risk_sentences(advice),
    ]
    if advice.bounds:
        reasons.append(f"The readings put the interval at {span(advice.bounds)} (95 % bounds).")
    reasons += risk_limit_sentences(advice)
    if replace(policy, max_risk=None).constraints():
        low, high = advice.best.admissible
        reasons.append(f"The constraints admit {span((float(low), float(high)), 5)} {usage}.")
    return reasons


def risk_limit_sentences(advice: Advice) -> list[str]:
    if (limit := risk_limit(advice.law, advice.policy, advice.best)) is None:
        return []
    subject = f"The highest risk, {percent(limit.risk)},"
    if limit.longest_interval == 0:
        at_once = percent(float(advice.law.failure_probability(advice.law.grid[0])), 2)
        return [f"{subject} cannot be met: {at_once} are past the limit when new."]
    if math.isinf(limit.longest_interval):
        return [f"{subject} is met at any interval."]
    longest = f"{number(limit.longest_interval, 5)} {advice.usage_name}"
    if limit.binds:
        return [f"{subject} sets the interval: it allows no more than {longest}."]
    if not advice.has_interval:
        return [f"{subject} allows up to {longest}."]
    return [f"{subject} does not set the interval: it allows up to {longest}."]


def on_condition_sentences(advice: Advice, found: OnCondition) -> list[str]:
    """Whether sampling beats the fixed interval, and how to sample if it does."""
    if math.isinf(found.cost):
        return ["No plan of samples was found that keeps within the limit and the risk allowed."]
    usage, prices, fixed = advice.usage_name, prices_of(advice), float(advice.best.loss)
    yearly = prices.yearly_usage if prices else None
    own, other = (number(cost * (yearly or 1), 3) for cost in (found.cost, fixed))
    cost = f"{own} a vehicle a year" if yearly else f"{own} / {usage}"
    if not sampling_pays(advice, found):
        return [f"Sampling does not pay: at best it costs {cost}, against {other} without it."]
    return [
        f"Service on condition is cheaper: {cost}, against {other} at the best fixed interval. "
        f"Sample every {number(found.spacing, 3)} {usage}, and service at the first reading of "
        f"{number(found.permissible)} or {'more' if found.rises else 'less'}, or else at "
        f"{number(found.longest, 3)} {usage}.",
        f"A cycle then lasts {number(found.mean_interval, 3)} {usage} on average, takes "
        f"{found.samples:.1f} samples, and ends past the limit "
        f"{percent(found.failure_probability, 2)} of the time.",
    ]


def sampling_pays(advice: Advice, found: OnCondition) -> bool:
    """A gain within rounding is no reason to take samples."""
    return found.cost < 0.995 * float(advice.best.loss)


def money_sentences(money: Money | None, advice: Advice) -> list[str]:
    if money is None:
        unknown = (prices := prices_of(advice)) and not prices.yearly_usage
        return ["The records have no dates: give --yearly-usage for the cost of a year."] * bool(
            unknown
        )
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


def risk_sentences(advice: Advice) -> list[str]:
    """The risk, and beside it what the records themselves show."""
    if not ((outlook := outlook_in(advice)) and advice.has_interval):
        return []
    noun = counted_noun(advice.source)
    within, whole = outlook.check.up_to(float(advice.best.interval)), outlook.check.up_to()
    return [
        f"The risk of passing the limit in one interval is "
        f"{percent(float(advice.best.failure_probability), 2)}. Of the {noun}s on record, the "
        f"model expects {within.expected:.1f} to have passed it within that interval, and "
        f"{within.observed:.0f} had; at any age it expects {whole.expected:.1f}, and "
        f"{whole.observed:.0f} had.{outlook.check.shortfall_words}"
    ]


def policy_assumptions(policy: Policy, usage_name: str) -> list[str]:
    if not isinstance(policy, Inspection):
        return [
            f"A planned replacement costs {number(float(policy.planned_cost))} and a failure "
            f"{number(float(policy.failure_cost))}; a failure is noticed at once."
        ]
    if prices := policy.prices:
        ending = (
            "A failure is noticed at once, ends its cycle,"
            if prices.noticed
            else "A cycle that ends past the limit"
        )
        found = [
            f"A service costs {number(prices.service)} and renews the engine. {ending} "
            f"{'and ' * prices.noticed}costs {number(prices.failure)} more."
        ]
        if prices.yearly_usage:
            found.append(f"A vehicle does {number(prices.yearly_usage)} {usage_name} a year.")
        return found
    costs = ", ".join(number(float(cost)) for cost in vars(policy.costs).values())
    found = [
        f"A service takes {number(float(policy.check_time_h))} h and renews the engine. A failure "
        f"stays hidden until then and takes {number(float(policy.repair_time_h))} h more.",
        f"An hour of checking, running failed, repairing and working costs {costs}. "
        "Give --service-cost and --failure-cost for the decision in your own money.",
    ]
    if policy.usage_per_hour != 1 or usage_name != "hours":
        found.append(f"An hour of work is {number(float(policy.usage_per_hour))} {usage_name}.")
    return found
