"""The report of a fleet's review: one sheet for a manager, and then the engineer's evidence."""

from collections.abc import Iterator, Mapping

import numpy as np

from revmeter.analysis.comparison.evidence import weighted_sum
from revmeter.analysis.comparison.tables import strategy_title
from revmeter.analysis.core.arrays import evenly
from revmeter.analysis.review import Review, summary
from revmeter.analysis.review.job import Clauses
from revmeter.analysis.review.records.samples import Joined
from revmeter.analysis.review.result import GroupAdvice, JobReview
from revmeter.analysis.review.words import Words
from revmeter.formats.fleet.ledger import set_aside_lines
from revmeter.formats.fleet.wording import counted, number, percent, span

from .page import Block, Items, KeyFigure, Page, Section, Table, Tone
from .plot import Axis, Mark, Plot, Series

MOST_VEHICLES = 300
_MOST_POINTS = 2000
# What one sheet has room for.
_SHEET_JOBS, _SHEET_ROWS, _SHEET_STEPS = 3, 6, 5


def review_page(review: Review) -> Page:
    doubts = [*review.warnings, *review.unjoined]
    changes = any(job.watch and job.watch.calls_for_change for job in review.jobs.values())
    tone: Tone = "good" if summary.yearly_saving(review) else "neutral"
    evidence = [
        *_doubt_sections(review),
        *(section for name in review.jobs for section in _job_sections(review, name)),
        Section("The files", [_files_table(review), *set_aside_lines(review.set_aside)]),
    ]
    return Page(
        title="fleet review",
        decision=summary.decision(review),
        reasons=_reasons(review),
        tone="warning" if changes else tone,
        warnings=[f"Read the {counted(len(doubts), 'caution')} below before acting."]
        if doubts
        else [],
        figures=_figures(review),
        sheet=_sheet(review),
        sections=evidence,
        assumptions=[
            *review.notes,
            "Each vehicle keeps to the kinds of work that it has done so far.",
        ],
    )


def _reasons(review: Review) -> list[str]:
    if len(review.jobs) > 1:
        return [summary.job_decision(review, name) for name in list(review.jobs)[:_SHEET_JOBS]]
    (job,) = review.jobs.values()
    watched = " ".join(summary.watch_sentences(review, job))
    return [each for each in (watched, summary.counter_sentence(review, job)) if each]


def _figures(review: Review) -> list[KeyFigure]:
    words, jobs, figures = Words(review), list(review.jobs.values()), []
    if (saving := summary.yearly_saving(review)) is not None:
        every = [job.money.saving_bounds for job in jobs if job.money and job.money.saving_bounds]
        low, high = np.sum(every, axis=0)
        figures.append(
            KeyFigure("Saving a year", words.money(saving), f"likely {span((low, high))}")
        )
    if risky := [job for job in jobs if job.risk is not None]:
        job = max(risky, key=lambda each: each.risk or 0)
        before = "" if job.present_risk is None else f"until now {percent(job.present_risk, 2)}"
        label = "Services that come too late" + (", at worst" if risky[1:] else "")
        figures.append(KeyFigure(label, percent(job.risk or 0, 2), before))
    overdue, soon = summary.due_soon(review)
    hint = f"and {len(soon)} within {summary.SOON_DAYS} days"
    alarmed = len({alarm.vehicle for alarm in review.alarms})
    return [
        *figures,
        KeyFigure("Vehicles due now", str(len(overdue)), hint),
        KeyFigure("Engines with an alarm", str(alarmed)),
    ]


def _sheet(review: Review) -> list[Section]:
    header, *rows = summary.group_rows(review)
    steps = summary.next_steps(review)
    caption = "Risk is the share of services that come after a limit has been passed."
    caption = caption if "Risk" in header else ""
    if rows[_SHEET_ROWS:]:
        caption += f" These are {_SHEET_ROWS} of {len(rows)}; “Every rule” has them all."
    if steps[_SHEET_STEPS:]:
        steps = [*steps[: _SHEET_STEPS - 1], "See “Every step” for the rest."]
    return [
        Section("The rule", [Table(header, rows[:_SHEET_ROWS], caption)]),
        Section("Warranty", [summary.warranty_sentence(review)]),
        Section("Next steps", [Items(steps), summary.sources_sentence(review)]),
    ]


def _doubt_sections(review: Review) -> Iterator[Section]:
    if cautions := [*review.warnings, *review.unjoined]:
        yield Section("Cautions", [Items(cautions)])
    if len(rows := summary.group_rows(review)) > _SHEET_ROWS + 1:
        yield Section("Every rule", [Table.of(rows)])
    if (steps := summary.next_steps(review))[_SHEET_STEPS:]:
        yield Section("Every step", [Items(steps)])
    if review.alarms:
        yield Section("Alarms", [Table.of(summary.alarm_rows(review)[: MOST_VEHICLES + 1])])


def _job_sections(review: Review, name: str) -> Iterator[Section]:
    job = review.jobs[name]
    said = [
        summary.job_decision(review, name),
        *summary.money_sentences(review, job),
        *filter(None, [summary.counter_sentence(review, job)]),
        *summary.watch_sentences(review, job),
        *(f"{summary.pilot_sentence(review, p)} {summary.pilot_vehicles(p)}" for p in job.pilots),
    ]
    yield Section(f"The evidence on {name}", said)
    for group in job.groups:
        if group.strategies:
            title = f"{summary.group_title(job, group)}: {counted(len(group.members), 'vehicle')}"
            yield Section(title, list(_group_blocks(review, job, group)))
    caption = "Used is the share of the interval since the last service."
    if len(job.vehicles) > MOST_VEHICLES:
        caption += (
            f" These are {MOST_VEHICLES} of {len(job.vehicles)}; the due list as CSV has them all."
        )
    header, *rows = summary.due_rows(review, name, MOST_VEHICLES)
    dues = list(job.vehicles.values())[:MOST_VEHICLES]
    tones: list[Tone] = ["warning" if d.due and d.due <= review.today else "neutral" for d in dues]
    yield Section(f"Who is due for {name}", [Table(header, rows, caption, tones)])


def _group_blocks(review: Review, job: JobReview, group: GroupAdvice) -> Iterator[Block]:
    header, *rows = summary.strategy_rows(review, group)
    tones: list[Tone] = ["good" if each.advised else "neutral" for each in group.strategies]
    yield from filter(None, [summary.verdict_sentence(review, group)])
    yield Table(header, rows, summary.strategy_caption(job), tones)
    yield _cost_plot(review, group)
    rules = summary.headline_rules(job, group)
    yield from filter(None, (_wear_plot(samples, rules) for samples in job._samples))


def _cost_plot(review: Review, group: GroupAdvice) -> Plot:
    bars = [
        Series(
            "",
            [each.yearly_cost or np.nan],
            [strategy_title(each)],
            "bars across",
            colour=2 if each.advised else 6,
        )
        for each in reversed(group.strategies)
    ]
    x = Axis(f"{review.currency or 'cost'} a vehicle a year")
    return Plot("What each strategy costs", x, Axis(""), bars, caption="The advised one is green.")


def _wear_plot(samples: Joined, rules: Mapping[str, Clauses]) -> Plot | None:
    """Each sample against how far through its vehicle's own rule it was taken."""
    shares = np.full(len(samples.owner), np.nan)
    for vehicle in samples.vehicles:
        rows = samples.rows_of(vehicle)
        usages = {name: usage[rows] for name, usage in samples.usages.items()}
        rule = rules.get(vehicle.name, ())
        if rule and all(name in usages for clause in rule for name in clause.weights):
            shares[rows] = np.max([weighted_sum(usages, c.weights) / c.interval for c in rule], 0)
    rows = np.flatnonzero(~np.isnan(shares + samples.value))
    if not len(rows):
        return None
    shown = rows[evenly(len(rows), _MOST_POINTS)]
    labels = [samples.vehicles[own].name for own in samples.owner[shown]]
    limits = [end for end in (samples.limit.min, samples.limit.max) if end is not None]
    drawn = (
        ""
        if len(shown) == len(rows)
        else f" {number(len(shown))} of {number(len(rows), 9)} are drawn."
    )
    return Plot(
        f"{samples.name} under the rule",
        Axis("share of the rule that the oil had run", number_format=".0%"),
        Axis(samples.name),
        [Series("", shares[shown], samples.value[shown], "points", labels=labels)],
        [Mark("service", x=1), *(Mark("limit", y=end) for end in limits)],
        f"Before the service, nearly all samples should be within the limit.{drawn}",
    )


def _files_table(review: Review) -> Table:
    rows = [(each.name, each.kind or f"not used: {each.remark}") for each in review.files]
    return Table(("File", "Read as"), rows[:MOST_VEHICLES])
