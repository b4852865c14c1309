"""What a user may say about a table of failures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.given import Given
from revmeter.formats.fleet.layout import Flag, Layout
from revmeter.formats.fleet.opening import Files
from revmeter.formats.fleet.reading import read_fleet_table
from revmeter.formats.fleet.records.status import Words
from revmeter.formats.fleet.table import FleetTable

RowsAre = Literal["lives", "odometer", "readings"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to read a table of failures. The fields are the arguments of `read_life`."""

    unit: str | None = None
    failed: str | None = None
    censored: str | None = None
    entry: str | None = None
    installed: str | None = None
    words: Words = field(default_factory=Words)
    rows: str | None = None
    from_first: bool = False
    from_new: bool = False

    def __post_init__(self) -> None:
        if self.from_first and self.from_new:
            raise InputError("give --from-first or --from-new, not both")

    def read(
        self,
        path: Files,
        more_flags: Sequence[Flag],
        *,
        where: Mapping[str, str] | None,
        sheet: str | None,
        layout: Layout | None,
    ) -> FleetTable:
        flags = [
            *more_flags,
            Flag("--unit", self.unit, "vehicle"),
            Flag("--failed", self.failed, "failed"),
            Flag("--censored", self.censored, "censored"),
            Flag("--entry", self.entry, "entry"),
            Flag("--installed", self.installed, "start"),
        ]
        return read_fleet_table(
            path,
            Given(layout, flags, where),
            expected="failures",
            sheet=sheet,
            outcome_words=[*self.words.failed, *self.words.running],
            mode=self.words.mode,
        )
