"""A review in sentences and rows, which the terminal and the report both show."""

import math
from collections.abc import Mapping
from datetime import timedelta

from revmeter.formats.fleet.wording import Rows, counted, number, percent, some, span

from ..comparison.strategies.choice import Strategy
from ..comparison.strategies.clauses import Clause, uses_counter
from ..comparison.tables import strategy_title
from ..core.phrases import capitalised, change_of_interval
from .job import Clauses
from .result import Alarm, GroupAdvice, JobReview, Pilot, Review, Watch
from .watch import LEEWAY, is_beyond_chance
from .words import Words, usual_rule

SOON_DAYS = 30
_GROUNDS = {
    "written": "as written down",
    "present": "as at present",
    "rule of thumb": "a rule of thumb",
    "other groups": "the strictest of the other groups",
    "caps": "the maker's limit alone",
}


def keeps_rule(job: JobReview) -> bool:
    """Whether the decision is to stay with an adopted rule."""
    return bool(job.watch and not job.watch.calls_for_change)


def is_followed(watch: Watch) -> bool:
    return 2 * (watch.early + watch.late) <= watch.cycles


def headline_rules(job: JobReview, group: GroupAdvice) -> Mapping[str, Clauses]:
    """Each member's clauses under the rule that the decision names."""
    dues = {name: job.vehicles[name] for name in group.members}
    return {name: due.rule if keeps_rule(job) else due.advised for name, due in dues.items()}


def decision(review: Review) -> str:
    if len(review.jobs) == 1:
        return job_decision(review, next(iter(review.jobs)))
    saving, jobs = yearly_saving(review), counted(len(review.jobs), "job")
    if saving is None or saving <= 0:
        return f"The advice for {jobs} follows."
    return f"The advice for {jobs} saves {Words(review).money(saving)} a year."


def yearly_saving(review: Review) -> float | None:
    """Against the schedules that were kept before any rule was adopted."""
    known = [j.money.saving for j in review.jobs.values() if j.money and j.money.saving is not None]
    return sum(known) if known else None


def job_decision(review: Review, name: str) -> str:
    job, words, title = review.jobs[name], Words(review), capitalised(name)
    if (watch := job.watch) and keeps_rule(job):
        if watch.adopted_on == review.today:
            return f"{title}: the advice is adopted, and in force from {watch.adopted_on}."
        return f"{title}: keep the rule that was adopted on {watch.adopted_on}."
    if watch:
        saves = f", which saves {words.money(gain)} a year" if (gain := watch.gain or 0) > 0 else ""
        return f"{title}: the evidence now calls for a new rule{saves}."
    if not (judged := [group for group in job.groups if group.grounds not in _GROUNDS]):
        if job.pilots:
            return f"{title}: there is too little evidence yet, so run a pilot."
        return f"{title}: the records cannot judge it yet, so keep its schedule."
    money, saves = job.money, ""
    if money and money.saving is not None and money.present:
        verb = "saves" if money.saving > 0 else "costs a further"
        saves = f" The new rule {verb} {words.money(abs(money.saving))} a year."
        saves = saves if abs(money.saving) >= 0.005 * money.present else " It costs as before."
    return f"{title}: {_action(words, job, judged)}.{saves}"


def _action(words: Words, job: JobReview, groups: list[GroupAdvice]) -> str:
    advised = [group.advised for group in groups if group.advised]
    if not advised:
        return "run to failure"
    if all(each.on_condition for each in advised):
        return "sample the oil, and service on condition"
    if any(uses_counter(each.clauses) for each in advised):
        return "service by the counter"
    own = [c for g in groups for c in g.rule if c not in job.caps[g.group]] or list(groups[0].rule)
    usages = list(dict.fromkeys(name for clause in own for name in clause.weights))
    if any(each.kind == "own intervals" for each in advised):
        return f"give each vehicle its own interval in {_and([*map(words.unit, usages)])}"
    first = groups[0]
    if usages != [first.reference]:
        return f"service by {_and([*map(words.unit, usages)])}"
    if groups[1:] or not first.present:
        return (
            f"service every {_and([words.clause(group.rule[0]) for group in groups if group.rule])}"
        )
    scale, unit = words.scale(first.reference), words.unit(first.reference)
    return change_of_interval(first.present / scale, own[0].interval / scale, unit)


def _and(parts: list[str]) -> str:
    *most, last = dict.fromkeys(parts)
    return f"{', '.join(most)} and {last}" if most else last


def group_rows(review: Review) -> Rows:
    words, several = Words(review), len(review.jobs) > 1
    rows: Rows = [
        ("", "Vehicles", "Until now", "Service at (whichever comes first)", "That is", "Risk")
    ]
    for name, job in review.jobs.items():
        for group in job.groups:
            title = ", ".join(filter(None, [name if several else "", group_title(job, group)]))
            present = words.amount(group.present, group.reference) if group.present else "not known"
            rules, kept = list(headline_rules(job, group).values()), keeps_rule(job)
            rule = words.rule(usual_rule(rules) if kept else group.rule)
            if (advised := group.advised) and advised.on_condition and not kept:
                rule = _on_condition(words, advised)
            elif any(each != rules[0] for each in rules):
                rule += (
                    " for a usual vehicle; each has its own"
                    if _mostly_own(rules)
                    else "; a few have their own"
                )
            if group.grounds in _GROUNDS and not kept:
                rule = (
                    f"{rule} ({_GROUNDS[group.grounds]})" if group.rule else "no interval is known"
                )
            span = (
                ""
                if kept or not group.intervals
                else words.between(group.intervals, group.reference)
            )
            risk = "" if kept or group.risk is None else percent(group.risk, 2)
            rows.append((title, str(len(group.members)), present, rule, span, risk))
    shown = [i for i in range(len(rows[0])) if any(row[i] for row in rows[1:])]
    return [tuple(row[i] for i in shown) for row in rows]


def group_title(job: JobReview, group: GroupAdvice) -> str:
    if not (others := [g for g in job.groups if g.group == group.group and g is not group]):
        return group.group or ("No group" if job.groups[1:] else "All")
    apart = ""
    if uses_counter(group.rule) != uses_counter(others[0].rule):
        apart = "with a counter" if uses_counter(group.rule) else "without a counter"
    elif len(group.members) <= len(others[0].members):
        apart = "with fewer records"
    return " ".join(filter(None, [group.group or "Those", apart]))


def verdict_sentence(review: Review, group: GroupAdvice) -> str | None:
    if not any(each.needs_counter for each in group.strategies):
        return None
    unit = Words(review).unit(group.reference)
    return {
        True: f"The counter predicts {group.grounds} better than {unit} do.",
        False: f"The counter predicts {group.grounds} worse than {unit} do.",
        None: f"It is not yet known which predicts {group.grounds} better, the counter or {unit}.",
    }[group.follows_counter]


def _mostly_own(rules: list[Clauses]) -> bool:
    return 2 * len(set(map(str, rules))) > len(rules)


def _on_condition(words: Words, strategy: Strategy) -> str:
    found, first = strategy.on_condition, strategy.clauses[0]
    assert found
    every, latest = (words.clause(Clause(first.weights, u)) for u in (found.spacing, found.longest))
    reading = f"{number(found.permissible, 3)} or {'more' if found.rises else 'less'}"
    return f"a sample of {reading}, taken every {every}; or {latest}"


def strategy_rows(review: Review, group: GroupAdvice) -> Rows:
    words = Words(review)
    rows: Rows = [("Strategy", "Service at", "Risk", "Cost a vehicle a year", "")]
    for each in group.strategies:
        rule = _on_condition(words, each) if each.on_condition else words.rule(each.clauses)
        risk, cost = percent(each.failure_probability, 2), words.money(each.yearly_cost or math.nan)
        rows.append((strategy_title(each), rule, risk, cost, "advised" if each.advised else ""))
    return rows


def strategy_caption(job: JobReview) -> str:
    caption = (
        "The simplest come first. The advice is the first that these vehicles can follow, unless "
        "the records prove that a later one costs clearly less."
    )
    if keeps_rule(job):
        return f"{caption} The adopted rule costs little more than the advice, so it stays."
    return caption


def money_sentences(review: Review, job: JobReview) -> list[str]:
    words, money, found = Words(review), job.money, []
    if money and money.present is not None and money.saving_bounds:
        found.append(
            f"A year costs {words.money(money.advised)} under today's advice, and "
            f"{words.money(money.present)} on the schedule until now; the saving is likely "
            f"{span(money.saving_bounds)}."
        )
    elif money:
        found.append(
            f"A year costs {words.money(money.advised)}. The records show no present interval."
        )
    if job.risk is not None:
        before = (
            ""
            if job.present_risk is None
            else f", against {percent(job.present_risk, 2)} until now"
        )
        found.append(
            f"Under the advice, {percent(job.risk, 2)} of the services come too late{before}."
        )
    return found


def counter_sentence(review: Review, job: JobReview) -> str | None:
    if (worth := job.counter) is None:
        return None
    words, months = Words(review), worth.payback_months
    low, high = (number(each, 3) for each in worth.saving_bounds)
    needed = any(uses_counter(due.advised) for due in job.vehicles.values())
    amount = f"{words.money(worth.saving)} a year ({low} to {high})"
    if not needed:
        return f"The advice needs no counters. They would save a further {amount}."
    payback = ""
    if months is not None:
        pays = f"pay for themselves in {number(months, 2)} months"
        payback = f", so they {pays if math.isfinite(months) else 'never pay for themselves'}"
    return f"Against the best that can be done without them, counters save {amount}{payback}."


def warranty_sentence(review: Review) -> str:
    words, capped = Words(review), []
    for name, job in review.jobs.items():
        alike = len({str(caps) for caps in job.caps.values()}) == 1
        for label, caps in list(job.caps.items())[: 1 if alike else None]:
            title = ", ".join(
                filter(None, [name if review.jobs.keys() - {name} else "", "" if alike else label])
            )
            capped += [f"{words.rule(caps)}{f' ({title})' if title else ''}"] if caps else []
    if not capped:
        return "No limit of the maker's was given, so check the advice against the warranty."
    return f"Every vehicle stays within the maker's limits that were given: {'; '.join(capped)}."


def watch_sentences(review: Review, job: JobReview) -> list[str]:
    if (watch := job.watch) is None or watch.adopted_on == review.today:
        return []
    if not watch.cycles:
        return [f"No service has been done since the rule was adopted on {watch.adopted_on}."]
    kept, words = watch.cycles - watch.early - watch.late, Words(review)
    found = [
        f"Of {counted(watch.cycles, 'service')} since {watch.adopted_on}, {kept} came within "
        f"{percent(LEEWAY)} of the rule, {watch.early} earlier and {watch.late} later."
    ]
    if watch.checked:
        what = "ended in a failure" if job.groups[0].grounds == "failures" else "passed a limit"
        expected = watch.expected_past_limit
        against = "" if expected is None else f", against {expected:.1f} expected"
        against += ", which is more than chance explains" if is_beyond_chance(watch) else ""
        found.append(
            f"Of the {watch.checked} that were checked, {watch.past_limit} {what}{against}."
        )
    if watch.saved is not None:
        saved = f"{words.money(abs(watch.saved))} {'less' if watch.saved >= 0 else 'more'}"
        cause = "" if is_followed(watch) else ", but the rule was mostly not followed"
        found.append(f"They cost {saved} than was expected of the schedule before{cause}.")
    return found


def pilot_sentence(review: Review, pilot: Pilot) -> str:
    words, count = Words(review), len(pilot.vehicles)
    fit = f"fit {counted(len(pilot.fit_counters), 'counter')}, and " if pilot.fit_counters else ""
    cost = f"{counted(pilot.samples, 'sample')}"
    cost += (
        "; give sample_cost and counter_cost to price it"
        if pilot.cost is None
        else f", {words.money(pilot.cost)} in all"
    )
    outcome = (
        f"By {pilot.settled_by} that will probably show whether wear follows the counter."
        if pilot.settled_by
        else f"By {pilot.ends_on} that gives an interval. The vehicles are too few, or work too "
        "much alike, for it to show what wear follows."
    )
    return (
        f"Pilot{f' for {pilot.group}' if pilot.group else ''}: {fit}sample "
        f"{counted(count, 'vehicle')} at {words.clause(pilot.sample_every)} and at the service, "
        f"for {counted(pilot.cycles, 'cycle')} from their next service ({cost}). {outcome}"
    )


def pilot_vehicles(pilot: Pilot) -> str:
    fitted = (
        ""
        if pilot.fit_counters in ((), pilot.vehicles)
        else f" Counters for: {', '.join(pilot.fit_counters)}."
    )
    return f"In the pilot: {', '.join(pilot.vehicles)}.{fitted}"


def alarm_cause(alarm: Alarm) -> str:
    causes = [] if alarm.limit is None else [f"past the limit of {number(alarm.limit)}"]
    if alarm.expected is not None:
        causes.append(f"far from the {number(alarm.expected, 2)} expected of this engine")
    return f"{alarm.parameter} {number(alarm.value)} is {' and '.join(causes)}"


def alarm_rows(review: Review) -> Rows:
    rows: Rows = [("Alarm", "Sampled", "Cause", "Serviced since")]
    for alarm in review.alarms:
        serviced = "yes" if alarm.serviced_since else "no"
        rows.append((alarm.vehicle, str(alarm.sampled_on), alarm_cause(alarm), serviced))
    return rows


def count_due_soon(review: Review, name: str) -> int:
    """How many vehicles are due for one job within `SOON_DAYS`, or are overdue."""
    last = review.today + timedelta(SOON_DAYS)
    return sum(bool(each.due and each.due <= last) for each in review.jobs[name].vehicles.values())


def due_soon(review: Review) -> tuple[list[str], list[str]]:
    """The vehicles that are overdue, and the others that fall due within `SOON_DAYS`."""
    dues = [
        (d.due, name) for job in review.jobs.values() for name, d in job.vehicles.items() if d.due
    ]
    overdue = dict.fromkeys(name for due, name in sorted(dues) if due <= review.today)
    last = review.today + timedelta(SOON_DAYS)
    soon = dict.fromkeys(name for due, name in sorted(dues) if due <= last and name not in overdue)
    return list(overdue), list(soon)


def next_steps(review: Review, how_to_adopt: str = "") -> list[str]:
    steps = []
    if alarmed := list(dict.fromkeys(alarm.vehicle for alarm in review.alarms)):
        steps.append(f"Look into the newest sample of {some(alarmed)}.")
    advised = [
        name
        for name, job in review.jobs.items()
        if (job.watch.calls_for_change if job.watch else any(g.strategies for g in job.groups))
    ]
    if advised:
        steps.append(f"Adopt the advice for {some(advised)}{how_to_adopt}.")
    loads = {
        n for job in review.jobs.values() for n, d in job.vehicles.items() if d.counter_interval_km
    }
    fresh = any(
        j.watch is None or j.watch.calls_for_change or not j.watch.cycles
        for j in review.jobs.values()
    )
    if loads and fresh:
        steps.append(f"Load the intervals of the due list into {counted(len(loads), 'counter')}.")
    unfitted = {
        name
        for job in review.jobs.values()
        for group in job.groups
        if any(uses_counter(g.rule) for g in job.groups if g.group == group.group)
        for name in group.members
        if not uses_counter(group.rule)
    }
    if unfitted:
        steps.append(f"Fit counters to the {counted(len(unfitted), 'vehicle')} that lack them.")
    if ignored := [n for n, job in review.jobs.items() if job.watch and not is_followed(job.watch)]:
        steps.append(f"Have the workshop follow the due list for {some(ignored)}.")
    overdue, soon = due_soon(review)
    if overdue or soon:
        counts = [f"{counted(len(overdue), 'vehicle')} now"] if overdue else []
        counts += [f"{counted(len(soon), 'vehicle')} within {SOON_DAYS} days"] if soon else []
        steps.append(f"Service {' and '.join(counts)}.")
    steps += [pilot_sentence(review, p) for job in review.jobs.values() for p in job.pilots]
    return [*steps, "Add next month's exports to the folder, and review it again."]


def due_rows(review: Review, name: str, most: int) -> Rows:
    words = Words(review)
    rows: Rows = [
        (
            "Vehicle",
            "Due",
            "Used",
            "Meter when due",
            "Last service",
            "Next sample",
            "Counter interval",
            "",
        )
    ]
    for vehicle, due in list(review.jobs[name].vehicles.items())[:most]:
        meter = ""
        if due.meter and due.meter_due is not None:
            reading = round(due.meter_due / words.scale(due.meter))
            meter = f"{reading:,} {words.unit(due.meter)}".replace(",", "\u00a0")
        dates = (str(each or "") for each in (due.last_service, due.next_sample))
        load = str(due.counter_interval_km or "")
        rows.append(
            (
                vehicle,
                str(due.due or "never"),
                f"{due.share_used:.0%}",
                meter,
                *dates,
                load,
                due.remark,
            )
        )
    shown = [i for i in range(len(rows[0])) if any(row[i] for row in rows[1:])]
    return [tuple(row[i] for i in shown) for row in rows]


def sources_sentence(review: Review) -> str:
    names = [each.name for each in review.files if each.kind]
    until = f", with usage up to {review.usage_until}" if review.usage_until else ""
    return f"Reviewed on {review.today}{until}, from {some(names)}."
