"""The report of a comparison between bases."""

import math
from dataclasses import replace

import numpy as np

from revmeter.analysis.comparison import summary, tables
from revmeter.analysis.comparison.evidence import rule_name
from revmeter.analysis.comparison.result import Comparison, choice_in
from revmeter.analysis.fitting.summary import model_words
from revmeter.analysis.fitting.wear_fit import WearFit
from revmeter.analysis.interval.advice import Advice
from revmeter.formats.fleet.ledger import set_aside_lines
from revmeter.formats.fleet.wording import Rows, counted, number, percent, span

from .interval import check_plots, interval_plots
from .page import Block, KeyFigure, Page, Section, Table, Tone
from .plot import Axis, Plot, Series
from .wear import MODEL_ASSUMPTION, paths_plot

MOST_VEHICLES = 300
_MOST_GROUPS_DRAWN = 6


def comparison_page(result: Comparison) -> Page:
    sections = [_group_section(result)] if result.groups else _rule_sections(result)
    for label, own in list(result.groups.items())[:_MOST_GROUPS_DRAWN]:
        sections += [replace(each, title=f"{label}: {each.title}") for each in _rule_sections(own)]
    if result.due_points:
        sections.append(_due_section(result))
    if result.band_weights:
        sections.append(_band_section(result))
    tone: Tone = "good" if result.best_basis or result.weighted_sum else "neutral"
    return Page(
        title="counter against mileage",
        decision=summary.decision(result),
        reasons=summary.reasons(result),
        tone="warning" if result.warnings else tone,
        warnings=[*result.warnings, *set_aside_lines(result.set_aside)],
        figures=[*_money_figures(result), *([] if result.groups else _figures(result))],
        sections=sections,
        assumptions=[
            *summary.assumptions(result),
            *_model_assumptions(result),
            "Each vehicle keeps the duty that it had during the records.",
        ],
    )


def _rule_sections(result: Comparison) -> list[Section]:
    """The charts set what the advice goes by beside the reference."""
    rules = _advised_rules(result)
    other = result.challenger if result.reference in rules else result.reference
    pair = rules | {other: rules.get(other, result.bases[other].advice)}
    fits = {name: each.source for name, each in pair.items() if isinstance(each.source, WearFit)}
    curves = [
        [*interval_plots(each, f" by {name}"), *check_plots(each, f", by {name}")]
        for name, each in pair.items()
    ]
    sections = [
        Section(
            "What each schedule gives",
            [
                *summary.details(result),
                _table(result, tables.schedule_rows(result), tables.schedule_caption(result)),
                *(plot for row in zip(*curves, strict=True) for plot in row),
            ],
        ),
        Section(
            f"Which usage predicts {'wear' if fits else 'failures'}",
            [
                *(paths_plot(fit, f"Wear by {name}") for name, fit in fits.items()),
                _life_plot(result),
                _scatter_plot(result),
                _table(result, tables.score_rows(result), "Brackets hold 95 % bounds."),
            ],
        ),
    ]
    if len(strategies := tables.strategy_rows(result)) > 1:
        caption = "For one vehicle, the simplest first. An own interval is a usual vehicle's."
        sections.insert(0, Section("What each strategy costs", [Table.of(strategies, caption)]))
    return sections


def _advised_rules(result: Comparison) -> dict[str, Advice]:
    if choice := choice_in(result):
        return {rule_name(guard.weights): guard.advice for guard in choice.regime.guards}
    return {rule_name(result.rule.weights): result.chosen.advice}


def _model_assumptions(result: Comparison) -> list[str]:
    laws = "; ".join(
        f"{name}: {fit.model.rate.law if isinstance(fit, WearFit) else fit.family.title}"
        for name, fit in ((name, each.fit) for name, each in tables.every_rule(result).items())
    )
    if isinstance(fit := result.chosen.fit, WearFit):
        return [f"The wear is {model_words(fit.model)}. The rates' laws: {laws}.", MODEL_ASSUMPTION]
    return [f"The likeliest laws of life: {laws}."]


def _money_figures(result: Comparison) -> list[KeyFigure]:
    if (money := result.money) is None:
        return []
    before = "" if money.present is None else f"at present: {number(money.present, 3)}"
    figures = [KeyFigure("Cost a vehicle a year", number(money.advised, 3), before)]
    if money.saving is not None and money.saving_bounds:
        limits = f"95 %: {span(money.saving_bounds)}"
        figures.append(KeyFigure("Saving a vehicle a year", number(money.saving, 3), limits))
    return figures


def _figures(result: Comparison) -> list[KeyFigure]:
    chosen = result.chosen
    if not chosen.advice.has_interval or not chosen.advice.bounds:
        return []
    if result.advised and not summary.advises_rule(result):
        # The best single rule's figures would contradict the decision above them.
        before = result.present and f"at present: {percent(result.present.failure_probability, 2)}"
        risk = percent(result.advised.failure_probability, 2)
        return [KeyFigure("Risk in one interval", risk, before or "")]
    new, old = chosen.schedule, result.present or result.bases[result.reference].schedule
    before = "at present" if result.present else f"by {result.reference}"
    per = f"per 100\u00a0000 {result.reference}"
    risks = (percent(each.failure_probability, 2) for each in (new, old))
    compared = [
        ("Risk in one interval", *risks),
        (f"Services {per}", number(new.services, 3), number(old.services, 3)),
        ("Availability", percent(new.availability), percent(old.availability)),
    ]
    return [
        KeyFigure(
            f"Interval, {rule_name(result.rule.weights)}",
            number(new.interval, 3),
            f"95 %: {span(chosen.advice.bounds)}",
        ),
        *(
            KeyFigure(label, now, "" if old is new else f"{before}: {then}")
            for label, now, then in compared[: 1 if result.money else None]
        ),
    ]


def _table(result: Comparison, rows: Rows, caption: str) -> Table:
    header, *body = rows
    advised = _advised_rules(result) if result.money or result.best_basis else {}
    tones: list[Tone] = ["good" if row[0] in advised else "neutral" for row in body]
    return Table(header, body, caption, tones)


def _group_section(result: Comparison) -> Section:
    caption = "Brackets hold 95 % bounds."
    if len(result.groups) > _MOST_GROUPS_DRAWN:
        caption += (
            f" The evidence on the first {_MOST_GROUPS_DRAWN} follows; --where shows any other."
        )
    return Section("Each group's best single rule", [Table.of(tables.group_rows(result), caption)])


def _life_plot(result: Comparison) -> Plot:
    share = np.linspace(0, 2.5, 126)
    series = [
        Series(name, share, basis.advice.law.survival(share * basis.fit.median_life))
        for name, basis in tables.every_rule(result).items()
        if math.isfinite(basis.fit.median_life)
    ]
    return Plot(
        "Life on each basis",
        Axis("usage, as a multiple of the median life"),
        Axis("share still within the limit", number_format=".0%", limits=(-0.02, 1.02)),
        series,
        caption="The steeper the fall, the later a service can safely be.",
    )


def _scatter_plot(result: Comparison) -> Plot:
    bars = [
        Series(
            "",
            [name],
            [basis.scatter],
            "bars",
            index,
            bounds=([basis.scatter_bounds[0]], [basis.scatter_bounds[1]]),
        )
        for index, (name, basis) in enumerate(tables.every_rule(result).items())
    ]
    return Plot(
        "Scatter of life, on vehicles left out of the fit",
        Axis(""),
        Axis("scatter", number_format=".0%"),
        bars,
        caption="Lower is better. Whiskers are 95 % bounds.",
    )


def _due_section(result: Comparison) -> Section:
    header, *rows = tables.due_rows(result, MOST_VEHICLES)
    caption = "The most urgent first, as of each vehicle's last reading; below 0 is overdue."
    if len(result.due_points) > len(rows):
        total = counted(len(result.due_points), "vehicle")
        caption += f" These are {len(rows)} of {total}; --out FILE writes them all."
    blocks: list[Block] = list(filter(None, [summary.device_sentence(result)]))
    return Section("When each vehicle is due", [*blocks, Table(header, rows, caption)])


def _band_section(result: Comparison) -> Section:
    intro = (
        "A revolution in a band counts as 1/K. The fleet's own K comes from how wear differs "
        "between vehicles that run in different temperatures, so whatever else differs between "
        "them is in it too."
    )
    table = Table.of(tables.band_rows(result), "Brackets hold 95 % bounds.")
    return Section("The weight of each temperature band", [intro, table])
