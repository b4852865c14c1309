"""What in a fleet's make-up would mislead one rule for all: parked vehicles, and mixed types."""

import numpy as np

from revmeter.formats.fleet.runs import MAD_TO_SD
from revmeter.formats.fleet.vocabulary.usages import hours_in
from revmeter.formats.fleet.wording import number, percent, some, span

from ..records.fleet_readings import FleetReadings
from .evidence import Evidence
from .scoring import Score, score_rule
from .verdict import Verdict

# A vehicle is parked if its pace is under this share of the usual one, and far from the others'.
_PARKED_PACE, _PARKED_DEVIATIONS = 0.1, 4.0
_MOST_PARKED = 0.2
# Vehicles are on one schedule if the middle half of their usual cycles lie within this ratio.
_ONE_SCHEDULE = 1.25


def find_parked(evidence: Evidence, reference: str) -> tuple[list[str], list[str]]:
    """The few vehicles that hardly move while time passes, and a warning that names them."""
    clocks = [name for name in evidence.fleet.on if name != reference and hours_in(name)]
    if not clocks:
        return [], []
    clock = max(clocks, key=lambda name: hours_in(name) or 0)
    moved, waited = evidence.totals(reference), evidence.totals(clock)
    if np.count_nonzero(moved * waited) < 2:
        return [], []
    with np.errstate(all="ignore"):
        pace = np.log(np.where(waited > 0, moved / waited, np.nan))
        usual = np.nanmedian(pace)
        spread = MAD_TO_SD * np.nanmedian(abs(pace - usual))
    # A vehicle that is simply new has had no time to show its pace.
    parked = (pace < usual + min(np.log(_PARKED_PACE), -_PARKED_DEVIATIONS * spread)) & (
        waited > 0.2 * np.median(waited)
    )
    if not 0 < parked.mean() <= _MOST_PARKED:
        return [], []
    names = [evidence.fleet.vehicles[i] for i in np.flatnonzero(parked)]
    own = moved[parked].sum() / waited[parked].sum()
    return names, [
        f"Parked, and left out of the fits: {some(names)}, with {number(own, 2)} {reference} to "
        f"the fleet's {number(float(np.exp(usual)), 3)} in one of the {clock}. Check the meter, or "
        "give such a vehicle a limit in time."
    ]


def find_past_limit(evidence: Evidence) -> tuple[list[str], list[str]]:
    """The vehicles whose newest reading is past a limit, and sentences that name them."""
    names: list[str] = []
    warnings = []
    for part in evidence.parts:
        model, name = part.lead.model, part.lead.readings.value_name
        if (values := part.fleet.last_value) is None or part.limit is None:
            continue
        past = model.curve.direction * (values - model.limit) >= 0
        if isinstance(part.limit, tuple):
            past |= (values <= part.limit[0]) | (values >= part.limit[1])
        found = {part.fleet.vehicles[i]: values[i] for i in np.flatnonzero(past)}
        listed = some(f"{vehicle} ({number(float(value))})" for vehicle, value in found.items())
        names += found
        if found:
            warnings.append(f"Past the limit of {name}, and due now: {listed}.")
    return list(dict.fromkeys(names)), warnings


def recorded_interval(evidence: Evidence, reference: str) -> tuple[float | None, list[str]]:
    """The interval that the records show the fleet to be on, and a note on it."""
    fleet = evidence.fleet
    cycles = fleet.usual_cycle.get(reference) if isinstance(fleet, FleetReadings) else None
    if cycles is None or 2 * np.isfinite(cycles).sum() < len(cycles):
        return None, []
    low, usual, high = np.nanquantile(cycles, [0.25, 0.5, 0.75]).tolist()
    if high > _ONE_SCHEDULE * low:
        return None, [
            f"The records show no one present interval: vehicles are serviced every "
            f"{span((low, high))} {reference}. Give --group, or --present."
        ]
    return usual, [
        f"The present interval, {number(usual)} {reference}, is the usual one in the records."
    ]


def splitting_warnings(evidence: Evidence, verdict: Verdict, chosen: Score) -> list[str]:
    """Name the column whose groups, each with a rule of its own, would predict life best."""
    scores = {
        (trait, basis): score_rule(
            evidence.lives,
            {basis: 1.0},
            groups=np.unique(evidence.fleet.traits[trait], return_inverse=True)[1][evidence.owner],
        )
        for trait in evidence.fleet.traits
        for basis in verdict.entries
    }
    # Many columns and bases are tried, so the gain itself must be beyond chance.
    proven = [
        key
        for key, score in scores.items()
        if verdict.scatters_less(score, chosen) and score.ratio_bounds(chosen)[1] < 1
    ]
    if not proven:
        return []
    trait, basis = min(proven, key=lambda key: scores[key].scatter)
    return [
        f"Column {trait!r} splits the fleet: within its groups, life in {basis} scatters by "
        f"{percent(scores[trait, basis].scatter, 2)}, against {percent(chosen.scatter, 2)} under "
        f"one rule for all. Give --group {trait!r} for a rule for each."
    ]
