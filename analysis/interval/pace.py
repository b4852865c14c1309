"""How much usage an hour of work is, where neither the records nor the user say."""

from revmeter.formats.fleet.vocabulary.usages import hours_in, kind_of
from revmeter.formats.fleet.wording import number

_USUAL_SPEED = {"km": 40.0, "miles": 25.0}


def usual_pace(usage_name: str) -> tuple[float, str]:
    """The usage in an hour, and a note that says so."""
    hours = hours_in(usage_name)
    pace = 1 / hours if hours else _USUAL_SPEED.get(kind_of(usage_name), 1.0)
    return pace, (
        f"There are no engine hours, so an hour of work is taken as {number(pace)} {usage_name}; "
        "--usage-per-hour sets it."
    )
