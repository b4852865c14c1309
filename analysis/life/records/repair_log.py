"""A repair log: lives are the gaps between the renewals on a vehicle's running meters."""

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.records.status import Status
from revmeter.formats.fleet.vocabulary.events import Event
from revmeter.formats.fleet.wording import counted

from ...core.arrays import Floats, Mask
from .options import Options
from .series import Series

_LEAST_LATER_FAILURES = 5
_NORMAL_POINT = 2.576  # passed by chance once in 200


def find_renewals(
    series: Series, status: Status, options: Options, origin: str
) -> tuple[Series, list[str]]:
    """The rows at which a life ends or is last seen running, and notes on what was assumed.

    A row that is neither a failure nor a vehicle's last may be a planned change, which starts a new
    life, or a mere reading of the meter, which does not.
    """
    event, notes = status.event[series.order], []
    reading = event == Event.RUNNING
    if status.other_part is not None:
        reading |= np.isin(series.order, status.other_part)
        notes.append("The repair of another part is taken to leave this one as it was.")
    unsaid = (event == Event.CENSORED) & ~series.last
    if options.rows == "readings":
        reading |= unsaid
    elif count := int(unsaid.sum()):
        rows = counted(count, "row")
        if options.rows is None and count > np.count_nonzero(status.failed):
            raise InputError(
                f"{origin}: {rows} amid a vehicle's others have no failure, and may be planned "
                "changes (--rows odometer) or mere readings of the meter (--rows readings); say "
                "which"
            )
        notes.append(
            f"A row with no failure amid a vehicle's others ({rows}) is taken as a planned change, "
            "which starts a new life. If it only reads the meter, give --rows readings."
        )
    if ended := int((status.failed[series.order] > 0)[series.last].sum()):
        notes.append(
            f"The log of {counted(ended, 'vehicle')} ends at a failure. Their usage since is not "
            "known, which makes the life look shorter; add a row with each meter as it is now."
        )
    return series.take(~reading | series.last), notes


def began_unseen(lives: Floats, failed: Mask, first: Mask) -> bool:
    """Whether the first readings are too high to be first lives, as when a log was begun on
    vehicles that were already old. The lives after them are the yardstick."""
    known = lives > 0
    lives, failed, first = lives[known], failed[known], first[known]
    if not first.any() or not (later := (failed & ~first).sum()):
        return False
    longest = lives[~first].max()
    if later >= _LEAST_LATER_FAILURES and lives[first].max() > (2 + 10 / later) * longest:
        return True
    # The log-rank test, of first lives that end less often than their share of those at risk.
    ends = lives[failed]
    at_risk = [len(each) - np.sort(each).searchsorted(ends) for each in (lives[first], lives)]
    share = at_risk[0] / at_risk[1]
    shortfall = share.sum() - (failed & first).sum()
    longer = lives[first].mean() > 1.5 * lives[failed & ~first].mean()
    return bool(longer and shortfall > _NORMAL_POINT * np.sqrt(share @ (1 - share)))
