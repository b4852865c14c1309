"""Flags and printing that the commands on wear and intervals share."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from revmeter.formats.errors import InputError

from .console import option, print_lines, print_table
from .help import note_repeat

if TYPE_CHECKING:
    from revmeter.analysis import Inspection
    from revmeter.formats.fleet.ledger import SetAside


WearFiles = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="Tables of wear samples, or folders of them."),
]
SheetFlag = Annotated[
    str | None, option("NAME", "The sheet of a workbook, or the file of an archive.", "--sheet")
]
UnitFlag = Annotated[str | None, option("COL", "The column that names the engine.", "--unit")]
UsageFlag = Annotated[
    str | None, option("COL", "The column of km, hours or other usage.", "--usage")
]
ValueFlag = Annotated[str | None, option("COL", "The column of measured values.", "--value")]
LimitFlag = Annotated[
    float | None, option("X", "The value at failure; default: the readings' 95 % point.", "--limit")
]
ValuesFlag = Annotated[
    list[str] | None,
    option("COL", "The column of measured values; repeat it, with a --limit for each.", "--value"),
]
LimitsFlag = Annotated[
    list[str] | None,
    option("X", "The value at failure, or a band LOW..HIGH; default: the 95 % point.", "--limit"),
]
WhereFlag = Annotated[
    list[str] | None, option("COL=VALUE", "Use only these rows; may be repeated.", "--where")
]
MODEL_NAMES = "linear, exponential, logarithmic, parabolic, power"
LAW_NAMES = "normal, lognormal, weibull, gamma"
ModelFlag = Annotated[
    str | None,
    option("NAME", f"auto (default), {MODEL_NAMES}, three-stage or gamma-process.", "--model"),
]
ServiceFlag = Annotated[
    str | None,
    option(
        "COL",
        "The column that marks or numbers services; default: found from the header or the "
        "readings. none: there were no services.",
        "--service",
    ),
]
FromFirstFlag = Annotated[
    bool, typer.Option("--from-first", help="Count usage from each engine's first reading.")
]
KnownStartFlag = Annotated[
    float | None, option("X", "The value of every new engine, if known.", "--start")
]

CheckTimeFlag = Annotated[
    float | None, option("H", "Hours that a service takes; default 2.", "--check-time")
]
RepairTimeFlag = Annotated[
    float | None, option("H", "Further hours for a repair; default 5.", "--repair-time")
]
CriterionFlag = Annotated[
    str | None, option("NAME", "availability (default), cost or ideal.", "--criterion")
]
CostsFlag = Annotated[
    str | None,
    option("CHECK,FAILED,REPAIR,WORK", "Costs per hour; default 10,5,20,1.", "--costs"),
]
MinAvailabilityFlag = Annotated[
    float | None, option("X", "The least availability allowed, 0 to 1.", "--min-availability")
]
MaxCostFlag = Annotated[
    float | None, option("X", "The highest cost share allowed, 0 to 1.", "--max-cost")
]
MaxRiskFlag = Annotated[
    float | None,
    option("X", "The highest chance of passing the limit in an interval, 0 to 1.", "--max-risk"),
]
SampleCostFlag = Annotated[
    float | None,
    option("X", "What a sample costs; service on condition is then weighed too.", "--sample-cost"),
]
ServiceCostFlag = Annotated[
    float | None,
    option("X", "What a service costs; the interval is then the cheapest.", "--service-cost"),
]
FailureCostFlag = Annotated[
    float | None,
    option("X", "The extra cost of a cycle that ends past the limit.", "--failure-cost"),
]
YearlyUsageFlag = Annotated[
    float | None,
    option("X", "One vehicle's usage in a year; default: from the dates.", "--yearly-usage"),
]
DeviceCostFlag = Annotated[
    float | None,
    option("X", "The price of a counter, for the months to pay it back.", "--device-cost"),
]
FormFlag = Annotated[
    str | None, option("NAME", "exact (default), or published, as in the source.", "--form")
]


def filters(where: Sequence[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in where or ():
        column, equals, value = (part.strip() for part in text.partition("="))
        if not (column and equals):
            raise InputError(f"--where takes COL=VALUE, not {text!r}")
        if found.setdefault(column, value) != value:
            raise InputError(f"--where gives two values for {column!r}, and no row can have both")
    return found


def limit_pairs(
    values: Sequence[str] | None, limits: Sequence[str] | None
) -> list[tuple[str | None, float | tuple[float, float] | None]]:
    """Each --value with its --limit. Where they do not pair up, the last of each counts."""
    names: Sequence[str | None] = values or [None]
    ends: Sequence[float | tuple[float, float] | None] = [_limit(each) for each in limits or ()]
    ends = ends or [None] * len(names)
    if limits and len(names) == 1 < len(limits):
        note_repeat(f"--limit is given {len(limits)} times; the last, {limits[-1]!r}, is used")
        return [(names[0], ends[-1])]
    if len(names) != len(ends):
        note_repeat(
            f"--value and --limit repeat in pairs, and there are {len(values or ())} and "
            f"{len(ends)}; only the last of each is used"
        )
        return [(names[-1], ends[-1])]
    if len(pairs := dict(zip(names, ends, strict=True))) < len(names):
        note_repeat("a --value is repeated, and its last --limit is used; a band is LOW..HIGH")
    return list(pairs.items())


def _limit(text: str) -> float | tuple[float, float]:
    low, dots, high = text.partition("..")
    try:
        return (float(low), float(high)) if dots else float(text)
    except ValueError:
        raise InputError(f"--limit takes a number or a band LOW..HIGH, not {text!r}") from None


def labelled(flag: str, texts: Sequence[str] | None, form: str) -> dict[str, float]:
    """The numbers of a flag that takes NAME=X; one with no name is under ""."""
    found = {}
    for text in texts or ():
        name, _, figure = text.rpartition("=")
        try:
            found[name.strip()] = float(figure)
        except ValueError:
            raise InputError(f"{flag} takes {form}, not {text!r}") from None
    return found


def numbers(flag: str, text: str, names: str) -> list[float]:
    """The comma-separated numbers of a flag, as many as there are `names`."""
    try:
        parsed = [float(part) for part in text.split(",")]
    except ValueError:
        parsed = []
    if len(parsed) != len(names.split(",")):
        raise InputError(f"{flag} takes the numbers {names}, not {text!r}")
    return parsed


def date_flag(flag: str, text: str | None) -> date | None:
    try:
        return None if text is None else date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} takes a date as YYYY-MM-DD, not {text!r}") from None


def given(**values: object) -> dict[str, Any]:
    """The flags that were given, so that the rest keep the library's defaults."""
    return {name: value for name, value in values.items() if value is not None}


def spelled(names: Iterable[str]) -> str:
    """Parameters' names, as their flags."""
    return ", ".join("--" + name.replace("_", "-") for name in names)


def inspection(
    *,
    costs: str | None = None,
    check_time: float | None = None,
    repair_time: float | None = None,
    max_cost: float | None = None,
    max_risk: float | None = None,
    service_cost: float | None = None,
    failure_cost: float | None = None,
    yearly_usage: float | None = None,
    device_cost: float | None = None,
    **same_names: object,
) -> "Inspection":
    """The policy that the flags describe."""
    from revmeter.analysis import Costs, Inspection, Prices

    prices = None
    if service_cost is not None and failure_cost is not None:
        if same_names.get("criterion"):
            raise InputError("--service-cost makes the cost the criterion; leave out --criterion")
        prices = Prices(
            service=service_cost,
            failure=failure_cost,
            yearly_usage=yearly_usage,
            device=device_cost,
        )
    elif (service_cost, failure_cost, yearly_usage, device_cost) != (None,) * 4:
        raise InputError("a decision in money needs both --service-cost and --failure-cost")
    rates = [] if costs is None else numbers("--costs", costs, "CHECK,FAILED,REPAIR,WORK")
    renamed = given(check_time_h=check_time, repair_time_h=repair_time, max_cost_share=max_cost)
    return Inspection(
        costs=Costs(*rates), prices=prices, max_risk=max_risk, **renamed, **given(**same_names)
    )


def print_tables(*tables: Sequence[Sequence[str]]) -> None:
    """Each after an empty line, with its first row as the header. One with no other is left out."""
    for header, *rows in tables:
        if rows:
            print_lines("")
            print_table(rows, header)


def print_details_hint(what: str) -> None:
    print_lines("", f"--details adds {what}.")


def print_remarks(
    warnings: Iterable[str], notes: Iterable[str], set_aside: Sequence["SetAside"] = ()
) -> None:
    from revmeter.formats.fleet.ledger import set_aside_lines

    remarks = [
        *(f"Warning: {text}" for text in warnings),
        *set_aside_lines(set_aside),
        *(f"Note: {text}" for text in notes),
    ]
    if remarks:
        print_lines("", *remarks)
