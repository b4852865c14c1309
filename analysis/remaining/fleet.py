"""The remaining life of every engine of a fleet, the most urgent first."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.ledger import SetAside
from revmeter.formats.fleet.wording import counted, some
from revmeter.formats.table.cells import same_unit

from ..core.arrays import require_positive
from ..interval.policies import Prices
from ..records.readings import WearReadings
from .forecast import MOST_READINGS, RemainingLife, remaining_life
from .process import UNNAMED, WearProcess
from .take_out import TakeOut, cheapest_take_out

MOST_ENGINES = 20_000
_UNLIKE_THE_FLEET = 1e-4


@dataclass(frozen=True, kw_only=True)
class EngineForecast:
    """`next_service` is the usage from the last reading to it, and `risk` the chance of failing
    first. Both are None where no service was given. `take_out` needs prices, but an engine whose
    latest reading is `past_limit` is due at once, whatever the forecast says."""

    name: str
    life: RemainingLife
    next_service: float | None
    risk: float | None
    past_limit: bool = False
    take_out: TakeOut | None = None


@dataclass(frozen=True, kw_only=True)
class RemainingLives:
    """Engines that read past the limit come first. Then they go by falling risk, and then by the
    rising lower bound on their life."""

    process: WearProcess
    engines: tuple[EngineForecast, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    set_aside: tuple[SetAside, ...] = ()
    prices: Prices | None = None


def remaining_lives(
    process: WearProcess,
    readings: WearReadings,
    *,
    engine: str | None = None,
    next_service: float | None = None,
    interval: float | None = None,
    prices: Prices | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> RemainingLives:
    """Forecast each engine, or one `engine`, from its readings since its latest service.

    The next service is `next_service` after the last reading, or at a multiple of `interval`.
    With `prices`, each engine gets the cheapest time to take it out.
    """
    if next_service is not None and interval is not None:
        raise InputError("give the next service (--next-service) or the interval, not both")
    for what, usage in ("the usage to the next service", next_service), ("the interval", interval):
        if usage is not None:
            require_positive(what, usage)
    latest = _latest_paths(readings, engine)
    process, mismatches = _named_like(process, readings)
    engines = []
    for done, (name, path) in enumerate(latest.items()):
        if progress:
            progress("Forecasting each engine", done / len(latest))
        rows = readings.rows(path)
        life = remaining_life(process, readings.usage[rows], readings.value[rows])
        ahead = float(interval - life.usage[-1] % interval) if interval else next_service
        risk = None if ahead is None else float(life.failure_probability(ahead))
        past = bool(process.curve.direction * (life.value[-1] - process.limit) >= 0)
        take_out = TakeOut(0.0, 1.0) if past else None
        if prices and not past:
            take_out = cheapest_take_out(life, prices)
        engines.append(
            EngineForecast(
                name=name,
                life=life,
                next_service=ahead,
                risk=risk,
                past_limit=past,
                take_out=take_out,
            )
        )
    engines.sort(key=lambda e: (not e.past_limit, -round(e.risk or 0, 4), e.life.bounds, e.name))

    warnings, notes = [*mismatches, *process.warnings], list(readings.notes)
    if odd := [each.name for each in engines if each.life.surprise < _UNLIKE_THE_FLEET]:
        warnings.append(
            f"The readings of {counted(len(odd), 'engine')} do not follow the fleet's law "
            f"({some(odd)}), so do not trust the forecast: "
            "check the readings and their units."
        )
    if readings.counts[list(latest.values())].max() > MOST_READINGS:
        notes.append(f"Of a longer series, {MOST_READINGS} evenly spread readings are used.")
    return RemainingLives(
        process=process,
        engines=tuple(engines),
        warnings=tuple(warnings),
        notes=tuple(notes),
        set_aside=readings.set_aside,
        prices=prices,
    )


def _latest_paths(readings: WearReadings, engine: str | None) -> dict[str, int]:
    latest = {name: path for path, name in enumerate(readings.units)}
    if engine is not None:
        if engine not in latest:
            raise InputError(
                f"there are no readings of engine {engine!r}; the engines are {some(latest)}"
            )
        return {engine: latest[engine]}
    if len(latest) > MOST_ENGINES:
        raise InputError(f"at most {MOST_ENGINES} engines are forecast at once, not {len(latest)}")
    return latest


def _named_like(process: WearProcess, readings: WearReadings) -> tuple[WearProcess, list[str]]:
    """Give a law made by hand the table's names, and point out a table unlike the fitted one."""
    names, mismatches = [], []
    of_law = process.usage_name, process.value_name
    of_table = readings.usage_name, readings.value_name
    for law, table, unnamed in zip(of_law, of_table, UNNAMED, strict=True):
        names.append(table if law == unnamed else law)
        if unnamed not in (law, table) and not same_unit(law, table):
            mismatches.append(f"The fleet's law is for {law!r}, and these readings have {table!r}.")
    return replace(process, usage_name=names[0], value_name=names[1]), mismatches
