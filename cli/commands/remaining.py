"""`revmeter remaining`: each engine's remaining life."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from revmeter.formats.errors import InputError

from .. import layout_flags
from .. import wear_flags as flags
from ..answers.fleet import REMAINING
from ..answers.keys import print_json
from ..console import (
    DetailsFlag,
    JsonFlag,
    ReportFlag,
    option,
    print_lines,
    progress,
)
from ..help import add_command

if TYPE_CHECKING:
    from revmeter.analysis import WearFit, WearReadings
    from revmeter.analysis.life import LifeFit
    from revmeter.analysis.remaining import WearProcess

Number = float | None
_MOST_PRINTED = 25
_LONG_WORK_ENGINES = 200


def remaining(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE...]", help="Wear readings; default: those in the fit."),
    ] = None,
    unit: flags.UnitFlag = None,
    usage: flags.UsageFlag = None,
    value: flags.ValueFlag = None,
    where: flags.WhereFlag = None,
    sheet: flags.SheetFlag = None,
    column: layout_flags.ColumnFlag = None,
    layout: layout_flags.LayoutFlag = None,
    keep: layout_flags.KeepFlag = None,
    service: flags.ServiceFlag = None,
    from_first: flags.FromFirstFlag = False,
    reading: Annotated[
        list[str] | None, option("USAGE,VALUE", "Or one engine's reading; may be repeated.")
    ] = None,
    engine: Annotated[str | None, option("NAME", "Forecast only this engine.")] = None,
    next_service: Annotated[
        Number, option("X", "Usage from the last reading to a service.")
    ] = None,
    interval: Annotated[Number, option("X", "Or services fall at multiples of this.")] = None,
    fit: Annotated[
        Path | None, option("FILE", "The fleet's law, from `fit --out` or `life --out`.")
    ] = None,
    rate: Annotated[Number, option("X", "Or the rate V by hand; known, without --rate-sd.")] = None,
    rate_sd: Annotated[Number, option("X", "The deviation of V over the fleet.")] = None,
    weibull: Annotated[
        str | None, option("SHAPE,SCALE,SHIFT", "Or the fleet's life, from which V follows.")
    ] = None,
    start: Annotated[Number, option("X", "The value of a new engine; default 0.")] = None,
    limit: Annotated[Number, option("X", "The value at failure.")] = None,
    exponent: Annotated[Number, option("X", "The power of usage in the wear; default 1.")] = None,
    sigma: Annotated[Number, option("X", "The wear's deviation around its curve.")] = None,
    correlation_time: Annotated[Number, option("X", "Usage over which that fades.")] = None,
    mikhlin_sd: Annotated[Number, option("X", "The relative error in Mikhlin's baseline.")] = None,
    service_cost: Annotated[
        Number, option("X", "What a service costs, for the cheapest time to take each engine out.")
    ] = None,
    failure_cost: flags.FailureCostFlag = None,
    report: ReportFlag = None,
    details: DetailsFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Forecast each engine's remaining life, the most urgent first."""
    from revmeter.analysis import WearFit, read_wear
    from revmeter.analysis.life.file import load_any_fit
    from revmeter.analysis.remaining import remaining_lives, summary

    prices = flags.inspection(service_cost=service_cost, failure_cost=failure_cost).prices
    fitted = load_any_fit(fit) if fit else None
    process = _process(
        fitted,
        flags.given(rate=rate, rate_sd=rate_sd, weibull=weibull),
        flags.given(start=start, limit=limit, exponent=exponent),
        flags.given(sigma=sigma, correlation_time=correlation_time),
    )
    columns = flags.given(
        unit=unit,
        usage=usage,
        value=value,
        where=where and flags.filters(where),
        sheet=sheet,
        service=service,
        from_first=from_first or None,
    )
    of_table = [*columns, *flags.given(column=column, layout=layout, keep=keep)]
    if of_table and not files:
        raise InputError(
            f"{flags.spelled(of_table[:1])} is for a table of readings, and no FILE is given"
        )
    if files and not reading:
        readings = read_wear(files, layout=layout_flags.layout_of(column, layout, keep), **columns)
    elif reading and not files:
        readings = _typed_readings(reading, engine or "The engine")
    elif isinstance(fitted, WearFit) and not files:
        readings = fitted.readings
    else:
        raise InputError("give the readings either in a FILE or with --reading USAGE,VALUE")

    long_work = engine is None and readings.unit_count > _LONG_WORK_ENGINES
    with progress() if long_work else nullcontext() as update:
        result = remaining_lives(
            process,
            readings,
            engine=engine,
            next_service=next_service,
            interval=interval,
            prices=prices,
            progress=update,
        )
    if report:
        from revmeter.report.remaining import remaining_page

        remaining_page(result, mikhlin_sd=mikhlin_sd).write(report)
    if as_json:
        print_json(
            REMAINING,
            result,
            engines=[(each, mikhlin_sd) for each in result.engines],
            mikhlin_sd=result.process.mikhlin_sd if mikhlin_sd is None else mikhlin_sd,
        )
        return
    print_lines(summary.sentence(result), *summary.reasons(result))
    header, *rows = summary.engine_rows(result, mikhlin_sd, details=details)
    shown = rows if details else rows[:_MOST_PRINTED]
    flags.print_tables([header, *shown])
    if more := len(rows) - len(shown):
        print_lines(f"... and {more} less urgent, which --details lists.")
    flags.print_remarks(result.warnings, summary.notes(result, details=details), result.set_aside)


def _process(
    fit: "WearFit | LifeFit | None",
    law: dict[str, Any],
    curve: dict[str, Any],
    scatter: dict[str, Any],
) -> "WearProcess":
    from dataclasses import replace

    from revmeter.analysis import Coefficient, WearFit, WearModel, Weibull
    from revmeter.analysis.remaining import WearProcess

    if clash := fit and [*law, *(curve if isinstance(fit, WearFit) else ())]:
        raise InputError(f"--fit holds that already, so leave out {flags.spelled(clash[:1])}")
    if isinstance(fit, WearFit):
        return WearProcess.of_fit(fit, **scatter)
    if not fit and set(law) not in ({"rate"}, {"rate", "rate_sd"}, {"weibull"}):
        raise InputError(
            "give the fleet's law in one way: --fit FILE (which `revmeter fit --out` writes), "
            "--rate with or without --rate-sd, or --weibull"
        )
    if missing := [name for name in ("limit", "sigma") if name not in curve | scatter]:
        raise InputError(f"without a wear fit, the forecast needs --{' and --'.join(missing)}")
    if fit:
        process = WearProcess.of_life(fit.law, **curve, **scatter)
        return replace(process, usage_name=fit.usage_name, warnings=fit.warnings)
    if "weibull" in law:
        shape, scale, shift = flags.numbers("--weibull", law["weibull"], "SHAPE,SCALE,SHIFT")
        return WearProcess.of_life(Weibull(shape, scale), shift=shift, **curve, **scatter)
    start = Coefficient(curve.pop("start", 0.0))
    rate = Coefficient(law["rate"], law.get("rate_sd", 0.0))
    return WearProcess.of_model(WearModel(name="power", start=start, rate=rate, **curve), **scatter)


def _typed_readings(texts: list[str], name: str) -> "WearReadings":
    from revmeter.analysis import WearReadings

    usage, value = zip(*(flags.numbers("--reading", t, "USAGE,VALUE") for t in texts), strict=True)
    return WearReadings.of([name] * len(texts), usage, value)


def register(app: typer.Typer) -> None:
    add_command(
        app,
        remaining,
        "--fit fit.json --next-service 500",
        "--fit fit.json --reading 0,28.1 --reading 1500,25.2",
    )
