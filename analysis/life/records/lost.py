"""Whether the lives that remain can be trusted, when some are not known."""

from revmeter.formats.fleet.wording import number

from ...core.arrays import Floats

# How far leaving out rows with no time may move the share of units that failed.
_MOST_TILT = 1.1


def lack(column: str, lost: Floats, failed: Floats, working: Floats, *, told: bool) -> str | None:
    """Why leaving out the `lost` lives would bias the fit; None if it would not.

    Unless the table has `told` failures from survivors, they may well be the survivors.
    """
    failures, survivors = float(lost @ failed), float(lost @ working)
    if failures + survivors < 2:
        return None
    whole = failed.sum() + working.sum()
    if failures + survivors == whole:
        return f"no row has a unit with a time in column {column!r}"
    if not told:
        if failures <= (_MOST_TILT - 1) * whole:
            return None
        return (
            f"{number(failures, 9)} of {number(whole, 9)} units lack {column!r}, and may be "
            "survivors; give their usage so far, and a column that says which have failed"
        )
    kept = (failed.sum() - failures) / (whole - failures - survivors)
    before = failed.sum() / whole
    for count, total, noun, tilted, way in (
        (survivors, working.sum(), "survivors", kept > _MOST_TILT * before, "short"),
        (failures, failed.sum(), "failures", before > _MOST_TILT * kept, "long"),
    ):
        if tilted or count == total > 1:
            share = "all" if count == total else f"{number(count, 9)} of the"
            return (
                f"{share} {number(total, 9)} {noun} lack {column!r}, and without them the life "
                f"would come out too {way}; fill those cells, or use another column"
            )
    return None
