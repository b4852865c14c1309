"""`revmeter fit`: wear readings to a wear model."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from .. import layout_flags
from .. import wear_flags as flags
from ..answers.keys import print_json
from ..console import DetailsFlag, JsonFlag, ReportFlag, option, print_lines, print_table
from ..help import add_command
from ..outputs import output


def fit(
    files: flags.WearFiles,
    unit: flags.UnitFlag = None,
    usage: flags.UsageFlag = None,
    value: flags.ValuesFlag = None,
    where: flags.WhereFlag = None,
    sheet: flags.SheetFlag = None,
    column: layout_flags.ColumnFlag = None,
    layout: layout_flags.LayoutFlag = None,
    keep: layout_flags.KeepFlag = None,
    limit: flags.LimitsFlag = None,
    model: flags.ModelFlag = None,
    exponent: Annotated[
        float | None, option("X", "Fix the power model's exponent; default: fitted.")
    ] = None,
    law: Annotated[
        str | None,
        option(
            "NAME", f"The rate's law: {flags.LAW_NAMES} or auto (default, unless --model is named)."
        ),
    ] = None,
    start_law: Annotated[str | None, option("NAME", "The start's law, likewise.")] = None,
    service: flags.ServiceFlag = None,
    from_first: flags.FromFirstFlag = False,
    random: Annotated[
        str | None, option("PART", "What differs between engines: rate, start or both (default).")
    ] = None,
    start: flags.KnownStartFlag = None,
    plain: Annotated[
        bool, typer.Option("--plain", help="Leave measurement noise in the scatter.")
    ] = False,
    out: Annotated[Path | None, output("Save the fit, for `optimize --fit`.")] = None,
    report: ReportFlag = None,
    details: DetailsFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Fit a wear model to repeated measurements, and estimate life."""
    from revmeter.analysis import fit_wear, read_wear, save_fit
    from revmeter.analysis.core.errors import naming
    from revmeter.analysis.fitting import summary
    from revmeter.formats.fleet.opening import files_name

    read = partial(
        read_wear,
        files,
        sheet=sheet,
        unit=unit,
        usage=usage,
        where=flags.filters(where),
        service=service,
        from_first=from_first,
        layout=layout_flags.layout_of(column, layout, keep),
    )
    (readings, first), *also = ((read(value=v), end) for v, end in flags.limit_pairs(value, limit))
    choices = flags.given(
        model=model, exponent=exponent, random=random, law=law, start_law=start_law
    )
    with naming(files_name(files)):
        fitted = fit_wear(
            readings, limit=first, also=also, start=start, remove_noise=not plain, **choices
        )
    if out:
        save_fit(fitted, out)
    if report:
        from revmeter.report.wear import fit_page

        fit_page(fitted).write(report)
    if as_json:
        from ..answers.wear import FIT

        print_json(FIT, fitted)
        return
    print_lines(
        summary.fit_sentence(fitted), summary.bounds_sentence(fitted), *summary.fit_reasons(fitted)
    )
    if details:
        print_lines("")
        print_table(summary.fit_rows(fitted))
        flags.print_tables(summary.coefficient_rows(fitted, readings.usage_name))
    aside = list(dict.fromkeys(r for p in fitted.parts or [fitted] for r in p.readings.set_aside))
    notes = fitted.notes if details else summary.main_notes(fitted.notes)
    flags.print_remarks(fitted.warnings, notes, aside)
    if not details:
        flags.print_details_hint("the model's coefficients, and why it was chosen")


def register(app: typer.Typer) -> None:
    add_command(app, fit, "examples/simulated-compression.csv --limit 20 --out fit.json")
