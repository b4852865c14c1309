"""The columns of usage: their names propose them, and their values must agree."""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..measurements import Measurements
from ..table import FleetTable
from ..vocabulary import names
from ..vocabulary.claims import denies_usage, start_mark
from ..vocabulary.roles import SECONDARY
from .beside_wear import SampleJudge
from .by_date import UsageJudge
from .evidence import ordered_rows
from .services import guess_service, read_services
from .unnamed_vehicles import ask_about_vehicles
from .value import guess_value

MOST_USAGES = 50
_FIRST_CALENDAR_YEAR = 1900


def propose(fleet: FleetTable) -> None:
    """Give each column the usage that its name claims, and fill in what the user left unsaid."""
    for column in fleet.usages:
        claim = fleet.claim(column.name)
        if claim and column.role == "usage" and column.chosen and not column.saved:
            fleet.amend(column.name, role=claim.role, unit=claim.unit)
        elif claim and claim.role == column.role and not column.unit:
            fleet.amend(column.name, unit=claim.unit)
        if fleet.holds[column.name] == "duration":
            role = fleet.columns[column.name].role
            fleet.amend(column.name, role="hours" if role == "usage" else role, unit="h")
    if fleet.kind == "displays" and not fleet.having("display"):
        for name in fleet.free("number", matching=[names.DISPLAY_READING])[:1]:
            fleet.assign(name, "display", "by its name")
    for name in fleet.free("number", "duration"):
        if not (claim := fleet.claim(name)):
            continue
        values = fleet.readable(name) if claim.unit == "years" else None
        if denies_usage(name):
            fleet.assign(name, "ignore", "is a plan, a price or a time of work, by its name")
        elif values is not None and not (values < _FIRST_CALENDAR_YEAR).any():
            fleet.assign(name, "ignore", "holds calendar years")
        else:
            fleet.assign(name, claim.role, "by its name", unit=claim.unit)


def judge(fleet: FleetTable) -> None:
    """Keep the usages that the rows bear out, and say how each counts."""
    _drop_starts(fleet)
    if fleet.kind != "samples":
        ask_about_vehicles(fleet)
        UsageJudge(fleet, _as_typed(fleet)).run()
        return
    guess_service(fleet)
    ask_about_vehicles(fleet)
    rows = _as_typed(fleet)
    guess_value(fleet, rows)
    if (value := fleet.readable(fleet.one("value"))) is not None:
        usages = {name: each for name, each in rows.usages.items() if fleet.columns[name].is_usage}
        rows = replace(rows, value=value[rows.source], usages=usages)
    SampleJudge(fleet, rows).run()


def limit(fleet: FleetTable) -> None:
    """Every usage is held against every other, so their number is bounded."""
    if len(usages := fleet.usages) <= MOST_USAGES:
        return
    if not 0 < sum(column.chosen for column in usages) <= MOST_USAGES:
        raise InputError(
            f"{fleet.origin}: has {len(usages)} columns of usage, and the limit is {MOST_USAGES}; "
            "name those to use with --usage, --basis or --time"
        )
    for column in usages:
        if not column.chosen:
            fleet.assign(column.name, "ignore", f"is one of over {MOST_USAGES} usages")


def _drop_starts(fleet: FleetTable) -> None:
    """Of the odometer at a trip's start and at its end, the end's is the reading."""
    ends = {column.role for column in fleet.usages if not start_mark(column.name)}
    for column in fleet.usages:
        yields = column.role in ends or (ends and fleet.kind == "samples")
        if yields and start_mark(column.name) and not column.named:
            fleet.assign(column.name, "ignore", "is the meter at a start, by its name")


def _as_typed(fleet: FleetTable) -> Measurements:
    """With each usage counting as the user or its name says, where either does."""
    known, vehicle = fleet.vehicles()
    usages = {c.name: found for c in fleet.usages if (found := fleet.readable(c.name)) is not None}
    plain = [name for name in usages if fleet.is_plain(fleet.columns[name])]
    trusted = [name for name in plain if fleet.columns[name].role not in SECONDARY] or list(usages)
    # Among samples, `km since wash` says nothing of the services.
    believed = {*plain, *trusted} if fleet.kind == "samples" else set(usages)
    columns = {name: fleet.columns[name] for name in usages}
    for name in believed:
        if not columns[name].counts and (claim := fleet.claim(name)):
            columns[name] = replace(columns[name], counts=claim.counts)
    serviced, cycle = None, None
    if service := fleet.one("service"):
        try:
            serviced, cycle = read_services(fleet, service)
        except InputError as error:
            fleet.ledger.questions.append(str(error).removeprefix(f"{fleet.origin}: "))
    dated = all(fleet.readable(name) is not None for name in fleet.having("date"))
    rows = Measurements(
        names=tuple(known),
        unit=vehicle,
        value=np.full(len(fleet), np.nan),
        value_name="",
        usages=usages,
        columns=columns,
        day=fleet.days() if dated else None,
        serviced=serviced,
        cycle=cycle,
        source=np.arange(len(fleet)),
        file=fleet.file,
    )
    return ordered_rows(fleet, rows, trusted[:MOST_USAGES])
