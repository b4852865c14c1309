"""The measures of usage that an interval can be in."""

from typing import Literal, get_args

from revmeter.formats.fleet.vocabulary.claims import claim_of
from revmeter.formats.fleet.vocabulary.roles import split_multiple
from revmeter.formats.fleet.vocabulary.usages import kind_of

Basis = Literal["km", "miles", "hours", "revolutions", "weighted", "display", "days"]
BASES: tuple[Basis, ...] = get_args(Basis)


def basis_named(name: str) -> Basis | None:
    """The basis that a column's name, or a user's word, stands for."""
    kind = kind_of(name)
    return next((basis for basis in BASES if basis == kind), None)


def is_multiple(name: str) -> bool:
    """Whether a name is of thousands, millions, metres or seconds, which no basis is."""
    claim = claim_of(name)
    return bool(
        claim and (claim.unit in ("m", "s", "min") or split_multiple(claim.unit or "")[0] > 1)
    )
