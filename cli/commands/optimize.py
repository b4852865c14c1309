"""`revmeter optimize`: a wear model to a service interval."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from revmeter.cli import wear_flags as flags
from revmeter.cli.console import JsonFlag, ReportFlag, print_json, print_table
from revmeter.cli.wear_flags import option
from revmeter.formats.errors import InputError

if TYPE_CHECKING:
    from revmeter.analysis import WearModel


def optimize(
    fit: Annotated[Path | None, option("FILE", "A fit saved by `fit --out`.")] = None,
    model: Annotated[str | None, option("NAME", "Or a model by hand: linear.")] = None,
    start: Annotated[float | None, option("X", "The mean value of a new engine.")] = None,
    start_sd: Annotated[float | None, option("X", "Its deviation; default 0.")] = None,
    limit: Annotated[float | None, option("X", "The value at failure.")] = None,
    rate: Annotated[float | None, option("X", "The mean speed towards the limit.")] = None,
    rate_sd: Annotated[float | None, option("X", "Its deviation.")] = None,
    check_time: flags.CheckTimeFlag = None,
    repair_time: flags.RepairTimeFlag = None,
    usage_per_hour: Annotated[
        float | None, option("X", "Usage in an hour of work, such as km/h; default 1.")
    ] = None,
    criterion: flags.CriterionFlag = None,
    costs: flags.CostsFlag = None,
    min_availability: flags.MinAvailabilityFlag = None,
    max_cost: flags.MaxCostFlag = None,
    form: flags.FormFlag = None,
    present: Annotated[float | None, option("X", "The interval in use, to compare with.")] = None,
    report: ReportFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the best service interval for a wear model."""
    from revmeter.analysis import advise, load_fit, summaries

    flags.refuse_overwriting([fit], [report])
    by_hand = flags.given(
        model=model, start=start, start_sd=start_sd, limit=limit, rate=rate, rate_sd=rate_sd
    )
    if fit and by_hand:
        raise InputError(f"--fit holds the model, so {_flags(by_hand)} cannot be given too")
    policy = flags.inspection(
        costs,
        check_time_h=check_time,
        repair_time_h=repair_time,
        usage_per_hour=usage_per_hour,
        criterion=criterion,
        form=form,
        min_availability=min_availability,
        max_cost_share=max_cost,
    )
    advice = advise(load_fit(fit) if fit else _model(by_hand), policy, present=present)
    if report:
        from revmeter.report.interval import advice_page

        advice_page(advice).write(report)
    if as_json:
        print_json(flags.advice_json(advice))
        return
    print(advice.decision, *summaries.advice_reasons(advice), sep="\n")
    if rows := summaries.advice_rows(advice):
        print()
        print_table(rows)
    flags.print_remarks(advice.warnings, summaries.policy_assumptions(policy, advice.usage_name))


def _model(values: dict[str, Any]) -> "WearModel":
    from revmeter.analysis import Coefficient, WearModel

    needed = ["start", "limit", "rate", *(["rate_sd"] if "start_sd" not in values else [])]
    if missing := [name for name in needed if name not in values]:
        raise InputError(f"give --fit FILE, or a model, which still lacks {_flags(missing)}")
    if not values["rate"] > 0:
        raise InputError(
            "--rate is the speed towards the limit, so it must be above 0 whether the value "
            f"falls or rises, not {values['rate']:g}"
        )
    return WearModel(
        name=values.get("model", "linear"),
        start=Coefficient(values["start"], values.get("start_sd", 0.0)),
        limit=values["limit"],
        rate=Coefficient(values["rate"], values.get("rate_sd", 0.0)),
    )


def _flags(names: Any) -> str:
    return ", ".join("--" + name.replace("_", "-") for name in names)


def register(app: typer.Typer) -> None:
    app.command()(optimize)
