"""`revmeter optimize`: a wear model to a service interval."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from revmeter.formats.errors import InputError

from .. import wear_flags as flags
from ..answers.keys import print_json
from ..console import DetailsFlag, JsonFlag, ReportFlag, option, print_lines, print_table
from ..help import add_command

if TYPE_CHECKING:
    from revmeter.analysis import Advice, WearModel
    from revmeter.analysis.interval.advice import Source
    from revmeter.analysis.interval.on_condition import OnCondition
    from revmeter.analysis.interval.policies import Policy

_SPREADS = {"start_sd", "rate_sd", "curvature_sd"}


def optimize(
    fit: Annotated[
        Path | None, option("FILE", "A fit saved by `fit --out` or `life --out`.")
    ] = None,
    model: Annotated[
        str | None, option("NAME", f"Or a wear model by hand: {flags.MODEL_NAMES}.")
    ] = None,
    start: Annotated[float | None, option("X", "The mean value of a new engine.")] = None,
    start_sd: Annotated[float | None, option("X", "Its deviation; default 0.")] = None,
    limit: Annotated[float | None, option("X", "The value at failure.")] = None,
    rate: Annotated[float | None, option("X", "The mean speed towards the limit.")] = None,
    rate_sd: Annotated[float | None, option("X", "Its deviation.")] = None,
    law: Annotated[str | None, option("NAME", f"The rate's law: {flags.LAW_NAMES}.")] = None,
    start_law: Annotated[str | None, option("NAME", "The start's law; default normal.")] = None,
    correlation: Annotated[float | None, option("X", "Between the start and the rate.")] = None,
    curvature: Annotated[
        float | None, option("X", "Parabolic model: above 0, wear speeds up.")
    ] = None,
    curvature_sd: Annotated[float | None, option("X", "Its deviation; default 0.")] = None,
    exponent: Annotated[float | None, option("X", "Power model: the exponent.")] = None,
    life: Annotated[
        str | None,
        option(
            "LAW:A,B", "Or a life law: weibull or gamma:SHAPE,SCALE; normal or lognormal:MU,SIGMA."
        ),
    ] = None,
    replacement: Annotated[
        str | None,
        option("PLANNED,FAILURE", "Replace by age, at these costs; a failure is noticed at once."),
    ] = None,
    check_time: flags.CheckTimeFlag = None,
    repair_time: flags.RepairTimeFlag = None,
    usage_per_hour: Annotated[
        float | None,
        option("X", "Usage in an hour of work, such as km/h; default: by the fit's unit."),
    ] = None,
    criterion: flags.CriterionFlag = None,
    costs: flags.CostsFlag = None,
    min_availability: flags.MinAvailabilityFlag = None,
    max_cost: flags.MaxCostFlag = None,
    max_risk: flags.MaxRiskFlag = None,
    form: flags.FormFlag = None,
    present: Annotated[float | None, option("X", "The interval in use, to compare with.")] = None,
    service_cost: flags.ServiceCostFlag = None,
    failure_cost: flags.FailureCostFlag = None,
    yearly_usage: flags.YearlyUsageFlag = None,
    device_cost: flags.DeviceCostFlag = None,
    sample_cost: flags.SampleCostFlag = None,
    noise_sd: Annotated[
        float | None, option("X", "The error of a sample; default: the fit's, or 0.")
    ] = None,
    report: ReportFlag = None,
    details: DetailsFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Find the best service interval for a wear model or a life law."""
    from revmeter.analysis import Replacement, advise
    from revmeter.analysis.fitting.summary import main_notes
    from revmeter.analysis.interval import summary
    from revmeter.analysis.interval.advice import records_of, source_notes
    from revmeter.analysis.interval.pace import usual_pace
    from revmeter.formats.fleet.vocabulary.usages import kind_of

    by_hand = flags.given(
        model=model,
        start=start,
        start_sd=start_sd,
        limit=limit,
        rate=rate,
        rate_sd=rate_sd,
        law=law,
        start_law=start_law,
        correlation=correlation,
        curvature=curvature,
        curvature_sd=curvature_sd,
        exponent=exponent,
    )
    settings = flags.given(
        check_time=check_time,
        repair_time=repair_time,
        usage_per_hour=usage_per_hour,
        criterion=criterion,
        costs=costs,
        min_availability=min_availability,
        max_cost=max_cost,
        form=form,
        service_cost=service_cost,
        failure_cost=failure_cost,
        yearly_usage=yearly_usage,
        device_cost=device_cost,
    )
    if sample_cost is None and noise_sd is not None:
        raise InputError("--noise-sd is for service on condition, which needs --sample-cost")
    if sample_cost is not None and (shares := settings.keys() & {"min_availability", "max_cost"}):
        raise InputError(f"--sample-cost takes --max-risk, but not {flags.spelled(sorted(shares))}")
    source = _source(fit, life, by_hand)
    records, notes = records_of(source), []
    policy: Policy
    if replacement is None:
        if records and usage_per_hour is None and kind_of(records.usage_name) != "hours":
            settings["usage_per_hour"], note = usual_pace(records.usage_name)
            notes.append(note)
        policy = flags.inspection(**settings, max_risk=max_risk)
    elif settings:
        raise InputError(
            f"--replacement has its own costs, and no use for {flags.spelled(settings)}"
        )
    else:
        planned, failure = flags.numbers("--replacement", replacement, "PLANNED,FAILURE")
        policy = Replacement(planned_cost=planned, failure_cost=failure, max_risk=max_risk)
    advice = advise(source, policy, present=present)
    sampled = None
    if sample_cost is not None:
        sampled, note = _on_condition(advice, sample_cost, noise_sd)
        notes.append(note)
    if report:
        from revmeter.report.interval import advice_page

        advice_page(advice, on_condition=sampled).write(report)
    notes += source_notes(advice)
    if details or as_json:
        notes += summary.policy_assumptions(advice.policy, advice.usage_name)
    else:
        notes = [*main_notes(notes), *summary.unpriced_notes(advice.policy)]
    set_aside = records.set_aside if records else ()
    if as_json:
        from ..answers.wear import OPTIMIZE

        sampling = sampled and vars(sampled) | {"pays": summary.sampling_pays(advice, sampled)}
        print_json(OPTIMIZE, advice, on_condition=sampling, notes=notes, set_aside=set_aside)
        return
    print_lines(*summary.answer(advice, sampled))
    if details and (rows := summary.advice_rows(advice)):
        print_lines(*summary.advice_details(advice), "")
        print_table(rows)
    flags.print_remarks(advice.warnings, notes, set_aside)
    if not details:
        flags.print_details_hint("the exact figures, and all that was assumed")


def _on_condition(
    advice: "Advice", sample_cost: float, noise_sd: float | None
) -> tuple["OnCondition", str]:
    """With a note on what was assumed."""
    from revmeter.analysis import WearFit, WearModel
    from revmeter.analysis.interval.advice import outlook_in, prices_of
    from revmeter.analysis.interval.on_condition import best_on_condition
    from revmeter.formats.fleet.wording import number

    source, outlook = advice.source, outlook_in(advice)
    if not isinstance(source, WearFit | WearModel):
        raise InputError("--sample-cost needs a wear model, since a life law has nothing to sample")
    if (prices := prices_of(advice)) is None:
        raise InputError("--sample-cost needs --service-cost and --failure-cost")
    if isinstance(source, WearFit) and source.parts:
        raise InputError("service on condition is weighed for a fit with one limit")
    model, noise = (source.model, source.noise_sd) if isinstance(source, WearFit) else (source, 0.0)
    noise = noise if noise_sd is None else noise_sd
    found = best_on_condition(
        advice.law,
        model,
        noise,
        prices,
        sample_cost,
        max_risk=None if advice.policy.max_risk is None else float(advice.policy.max_risk),
        longest=outlook.longest if outlook else float("inf"),
    )
    error = f"errs by {number(noise, 3)}" if noise else "is exact (see --noise-sd)"
    return found, f"A sample costs {number(sample_cost)}, {error}, and is acted on at once."


def _source(fit: Path | None, life: str | None, by_hand: dict[str, Any]) -> "Source":
    from revmeter.analysis.core.arrays import one_of
    from revmeter.analysis.laws.textbook import LAWS
    from revmeter.analysis.life.file import load_any_fit

    whole = flags.given(fit=fit, life=life)
    if whole and len(whole | by_hand) > 1:
        first, *rest = whole | by_hand
        raise InputError(f"--{first} holds the model, so {flags.spelled(rest)} cannot be given too")
    if fit is not None:
        return load_any_fit(fit)
    if life is None:
        return _model(by_hand)
    name, _, parameters = life.partition(":")
    law = LAWS[one_of("the law of --life", name, tuple(LAWS))]
    names = ",".join(field.name.upper() for field in fields(law))  # type: ignore[arg-type]
    return law(*flags.numbers(f"--life {name}:", parameters, names))


def _model(values: dict[str, Any]) -> "WearModel":
    from revmeter.analysis import Coefficient, WearModel

    name = values.get("model", "linear").lower()
    needed = ["start", "limit", "rate", *([] if values.keys() & _SPREADS else ["rate_sd"])]
    needed += {"power": ["exponent"], "parabolic": ["curvature"]}.get(name, [])
    if missing := [flag for flag in needed if flag not in values]:
        raise InputError(f"give --fit FILE, or a model, which still lacks {flags.spelled(missing)}")
    if name != "parabolic" and not values["rate"] > 0:
        raise InputError(
            "--rate is the speed towards the limit, so it must be above 0 whether the value "
            f"falls or rises, not {values['rate']:g}"
        )

    def coefficient(part: str, law: str) -> Coefficient:
        mean, sd = values.get(part, 0.0), values.get(f"{part}_sd", 0.0)
        return Coefficient(mean, sd, values.get(law, "normal").lower())

    return WearModel(
        name=name,
        start=coefficient("start", "start_law"),
        limit=values["limit"],
        rate=coefficient("rate", "law"),
        curvature=coefficient("curvature", "curvature_law"),
        exponent=values.get("exponent", 1.0),
        correlation=values.get("correlation", 0.0),
    )


def register(app: typer.Typer) -> None:
    add_command(
        app,
        optimize,
        "--fit fit.json --service-cost 300 --failure-cost 2500",
        "--life weibull:2.5,1000 --replacement 1,5",
    )
