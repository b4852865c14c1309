"""The rules that the owner has adopted, kept beside `fleet.toml`."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from pydantic import BaseModel, ConfigDict, PositiveFloat

from revmeter.formats.errors import InputError

from ..core.json_file import JsonFormat

ADOPTED_FILE = "adopted.json"


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class StoredClause(_Stored):
    weights: dict[str, float]
    interval: PositiveFloat


class StoredSampling(_Stored):
    """Service on condition. `spacing` and `longest` are on the usage of the first clause."""

    spacing: PositiveFloat
    longest: PositiveFloat
    permissible: float
    rises: bool


class AdoptedGroup(_Stored):
    """`clauses` are for a vehicle that joins later. `risk` is the share of cycles that were to end
    past a limit, and `earlier_cost` what the schedule before cost for a unit of `reference`."""

    clauses: tuple[StoredClause, ...]
    vehicles: dict[str, tuple[StoredClause, ...]]
    reference: str
    risk: float | None = None
    earlier_cost: float | None = None
    on_condition: StoredSampling | None = None


class Adoption(_Stored):
    job: str
    adopted_on: date
    groups: dict[str, AdoptedGroup]


class _File(_Stored):
    adoptions: tuple[Adoption, ...]


_FORMAT = JsonFormat("revmeter adopted rules", 1, _File)


def read_adoptions(folder: Path) -> tuple[Adoption, ...]:
    """The oldest first."""
    if not (path := folder / ADOPTED_FILE).exists():
        return ()
    if (stored := _FORMAT.read(path)) is None:
        raise InputError(
            f"{path}: is damaged, or is no file of adopted rules; restore it, or move it away to "
            "begin again"
        )
    return tuple(sorted(stored.adoptions, key=lambda each: each.adopted_on))


def add_adoptions(folder: Path, added: Sequence[Adoption]) -> Path:
    """Earlier adoptions stay, as the record of what was in force when."""
    every = [each.model_dump(mode="json") for each in (*read_adoptions(folder), *added)]
    return _FORMAT.write(folder / ADOPTED_FILE, {"adoptions": every})


def adoptions_of(job: str, adoptions: Sequence[Adoption], today: date) -> list[Adoption]:
    """Those of a job up to a date. The last is in force."""
    name = job.casefold().split()
    return [a for a in adoptions if a.job.casefold().split() == name and a.adopted_on <= today]
