"""A vehicle's availability as rows of text, which the terminal and the report both show."""

from collections.abc import Sequence

from revmeter.formats.fleet.wording import Rows, number, percent

from .markov import Availability


def sentence(result: Availability) -> str:
    return (
        f"In the long run the vehicle is available {percent(result.availability, 4)} of the time."
    )


def reasons(result: Availability, usage_name: str) -> list[str]:
    shares = result.downtime_shares
    worst = int(shares.argmax())
    found = [
        f"It fails every {number(result.mtbf)} {usage_name} on average, and each failure costs as "
        f"much time as {number(result.mean_downtime)} {usage_name} of work."
    ]
    if len(shares) == 1:
        return found
    if shares.min() > 0.999 * shares.max():
        return [*found, "The subsystems share the downtime equally."]
    return [
        *found,
        f"The largest share of the downtime, {percent(shares[worst])}, is due to "
        f"{result.subsystems[worst].name}; without it the vehicle would reach "
        f"{percent(result.availability_without[worst], 4)}.",
    ]


def share_rows(result: Availability) -> Rows:
    """Each subsystem's name and share of the downtime, with a header."""
    return [row[:2] for row in subsystem_rows(result, "")]


def subsystem_rows(result: Availability, usage_name: str) -> Rows:
    """With a header; the largest share of the downtime first."""
    rates = f"λ (1/{usage_name})", f"μ (1/{usage_name})"
    rows: Rows = [("Subsystem", "Share of downtime", "Time standing", "Own availability", *rates)]
    for i in (-result.downtime_shares.round(12)).argsort(kind="stable"):
        each = result.subsystems[i]
        shares = result.downtime_shares[i], result.down[i], each.availability
        rates = number(each.failure_rate), number(each.repair_rate)
        rows.append((each.name, *map(percent, shares), *rates))
    return rows


def transient_rows(result: Availability, at: Sequence[float], usage_name: str) -> Rows:
    rows: Rows = [(f"From new ({usage_name})", "Available then", "Available until then")]
    for usage in at:
        then, so_far = result.states_at(usage)[0], float(result.mean_availability(usage))
        rows.append((number(usage, 7), percent(then, 4), percent(so_far, 4)))
    return rows
