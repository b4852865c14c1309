"""A simulated depot: vans and trucks run day by day, and their oil wears."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from revmeter.analysis.core.arrays import Floats, floats
from revmeter.formats.fleet.vocabulary.roles import DAYS_IN_YEAR

FIRST_DAY = date(2024, 1, 1)
# Clauses, whichever comes first: the weights of usages, and an interval.
Schedule = Sequence[tuple[Mapping[str, float], float]]


class Work(NamedTuple):
    """What an hour of one kind of work adds."""

    km: float
    revolutions: float
    weighted_revolutions: float
    in_winter: bool


class Kind(NamedTuple):
    """A type of vehicle. `gearing` multiplies the revolutions."""

    label: str
    vehicles: int
    present_km: float
    gearing: float
    litres_per_km: float


class Parameter(NamedTuple):
    """It goes from `fresh` to `limit` in `life` present intervals of a usual vehicle, in step with
    the usage that is its `cause`."""

    fresh: float
    limit: float
    cause: str
    life: float


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Rates scatter by `engine_sd` between engines and by `fill_sd` between fills, and a reading by
    `noise` of the way to the limit. From the day `new_oil[0]`, fills wear `new_oil[1]` times as
    fast. A sample is taken at each of `sampled_at`, as shares of a fill."""

    kinds: Sequence[Kind] = (Kind("Van", 24, 15_000, 1.0, 0.1), Kind("Truck", 12, 25_000, 0.7, 0.3))
    works: Sequence[Work] = (
        Work(85, 130_000, 130_000, False),
        Work(80, 125_000, 155_000, True),
        Work(32, 95_000, 95_000, False),
        Work(30, 95_000, 135_000, True),
        Work(18, 75_000, 75_000, False),
        Work(20, 80_000, 100_000, True),
    )
    parameters: Mapping[str, Parameter] = field(
        default_factory=lambda: {"Iron": Parameter(5, 100, "weighted_revolutions", 2.0)}
    )
    first_day: date = FIRST_DAY
    days: int = 730
    days_on_a_route: float = 120
    engine_sd: float = 0.08
    fill_sd: float = 0.05
    noise: float = 0.025
    new_oil: tuple[int, float] = (0, 1.0)
    sampled_at: Sequence[float] = (0.5, 1.0)

    def date_of(self, day: int) -> date:
        return self.first_day + timedelta(days=int(day))


class Sample(NamedTuple):
    day: int
    filled_on: int
    drained: bool
    values: Mapping[str, float]


@dataclass(eq=False)
class Vehicle:
    """`totals` are as at the end of each day. `rates` are shares of a life for a unit of the cause,
    and `worn` has the share that each finished fill had truly used."""

    name: str
    kind: Kind
    odometer_km: int
    totals: dict[str, Floats]
    rates: dict[str, float] = field(default_factory=dict)
    services: list[int] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    worn: list[float] = field(default_factory=list)


def simulate(
    plan: Plan, seed: int, schedule: Callable[[Vehicle, int], Schedule | None] = lambda *_: None
) -> list[Vehicle]:
    """`schedule` gives the rule for a fill that a vehicle begins on a day. Without one, it is
    serviced at about its present interval. The routes and the engines depend on the seed alone."""
    rng, fleet = np.random.default_rng(seed), []
    for kind in plan.kinds:
        own = [
            Vehicle(
                f"{kind.label} {number:02}",
                kind,
                int(rng.integers(30_000, 200_000)),
                _totals(plan, kind, rng),
            )
            for number in range(1, kind.vehicles + 1)
        ]
        for name, parameter in plan.parameters.items():
            per_km = np.median([v.totals[parameter.cause][-1] / v.totals["km"][-1] for v in own])
            life = parameter.life * kind.present_km * float(per_km)
            for vehicle in own:
                vehicle.rates[name] = rng.lognormal(0, plan.engine_sd) / life
        fleet += own
    for number, vehicle in enumerate(fleet):
        _run(plan, vehicle, schedule, np.random.default_rng([seed, number]))
    return fleet


def _totals(plan: Plan, kind: Kind, rng: np.random.Generator) -> dict[str, Floats]:
    day, works = np.arange(plan.days), floats(plan.works)
    route = (rng.random(plan.days) < 1 / plan.days_on_a_route).cumsum()
    # A vehicle keeps mostly to its own kind of work, and each route varies that.
    liking = np.exp(rng.normal(0, 1) * np.log(works[:, 0]) * 1.5)
    liking = liking * rng.lognormal(0, 0.9, (route[-1] + 1, len(works)))[route]
    winter = 0.5 + 0.48 * np.cos(2 * np.pi * (day - 20) / DAYS_IN_YEAR)[:, None]
    mix = liking * np.where(works[:, 3], winter, 1 - winter)
    hours = rng.uniform(5, 8) * rng.gamma(25, 1 / 25, plan.days) * (day % 7 < 5)
    km, revolutions, weighted = (mix / mix.sum(axis=1, keepdims=True) @ works[:, :3]).T * hours
    revving = kind.gearing * rng.lognormal(0, 0.15, route[-1] + 1)[route]
    daily = {
        "km": km,
        "hours": hours,
        "fuel_l": kind.litres_per_km * rng.lognormal(0, 0.1) * (0.8 * km + 8 * hours),
        "revolutions": revolutions * revving,
        "weighted_revolutions": weighted * revving,
        "days": np.ones(plan.days),
    }
    return {name: floats(each.cumsum()) for name, each in daily.items()}


def _run(
    plan: Plan,
    vehicle: Vehicle,
    schedule: Callable[[Vehicle, int], Schedule | None],
    rng: np.random.Generator,
) -> None:
    totals, began = vehicle.totals, int(rng.integers(0, 60))

    def day_at(clauses: Schedule, share: float) -> int:
        sums = [(floats(sum(w * totals[n] for n, w in ws.items())), end) for ws, end in clauses]
        return min(int(each.searchsorted(each[began] + share * end)) for each, end in sums)

    while began < plan.days:
        vehicle.services.append(began)
        present = [({"km": 1.0}, vehicle.kind.present_km * rng.uniform(0.95, 1.08))]
        clauses = schedule(vehicle, began) or present
        oil = plan.new_oil[1] if began >= plan.new_oil[0] else 1
        rates = {p: r * oil * rng.lognormal(0, plan.fill_sd) for p, r in vehicle.rates.items()}
        ended = day_at(clauses, 1)
        sampled = {day_at(clauses, share) for share in plan.sampled_at}
        for day in (each for each in sorted({*sampled, ended}) if each < plan.days):
            worn = {
                name: rates[name] * (totals[p.cause][day] - totals[p.cause][began])
                for name, p in plan.parameters.items()
            }
            values = {
                name: p.fresh + (p.limit - p.fresh) * (worn[name] + rng.normal(0, plan.noise))
                for name, p in plan.parameters.items()
            }
            if day in sampled:
                vehicle.samples.append(Sample(day, began, day == ended, values))
            if day == ended:
                vehicle.worn.append(max(worn.values()))
        began = ended
