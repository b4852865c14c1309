"""The hours that a local clock shows twice."""

from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from revmeter.formats.table.times import DAY_S

HOUR_S = 3600


def repeated_hour_s(from_s: float, to_s: float) -> float | None:
    """When the hour begins that holds both times, if the clocks of any zone repeat it.

    Times are seconds since 1970 as the clock shows them, since a log does not say where it was.
    """
    hour_s = from_s // HOUR_S * HOUR_S
    if to_s > hour_s + HOUR_S or not 0 < hour_s < 2**33:
        return None
    day, hour = divmod(int(hour_s) // HOUR_S, DAY_S // HOUR_S)
    return hour_s if hour in _repeated_hours(day) else None


@cache
def _repeated_hours(day: int) -> set[int]:
    midnight = datetime(1970, 1, 1) + timedelta(day)
    around = midnight - timedelta(1), midnight + timedelta(2)
    return {
        hour
        for zone in _zones()
        if zone.utcoffset(around[0]) != zone.utcoffset(around[1])
        for hour in range(24)
        if (shown := midnight.replace(hour=hour, tzinfo=zone)).timestamp() + HOUR_S
        == shown.replace(fold=1).timestamp()
    }


@cache
def _zones() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in available_timezones()]
