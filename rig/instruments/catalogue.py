"""Which driver serves which instrument, by the model that it reports."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from .generators import jds6600
from .generators.generator import Generator
from .generators.keysight_33500 import Keysight33500, Keysight33500WithOptionalArb
from .generators.rigol_dg800 import RigolDG800
from .generators.rigol_dg1000z import RigolDG1000Z
from .generators.siglent_sdg import SiglentSDG
from .session import SCPI, Dialect, Identity, Session
from .supplies.keysight_e36300 import KeysightE36300, KeysightE36311A
from .supplies.rigol_dp832 import RigolDP832
from .supplies.supply import Supply

Role = TypeVar("Role", Generator, Supply)


@dataclass(frozen=True)
class Family(Generic[Role]):
    name: str
    models: str
    """A regular expression."""
    channels: int
    driver: type[Role]
    twin: str
    """The name of its virtual model."""
    why_no_more: str = ""
    """Why a further channel, which the front panel has, is of no use."""

    def takes(self, model: str) -> bool:
        return re.fullmatch(self.models, model, re.IGNORECASE) is not None


_KEYSIGHT, _RIGOL = "Keysight 33500B", "Rigol DG800 or DG900"
_SIGLENT = "Siglent SDG1000X, 1000X Plus or 2000X"
GENERATORS: Sequence[Family[Generator]] = (
    Family(_KEYSIGHT, r"335(09|19)B", 1, Keysight33500WithOptionalArb, "33510B"),
    Family(_KEYSIGHT, r"335(10|20)B", 2, Keysight33500WithOptionalArb, "33510B"),
    Family(_KEYSIGHT, r"335(11|21)[AB]", 1, Keysight33500, "33522B"),
    Family(_KEYSIGHT, r"335(12|22)[AB]", 2, Keysight33500, "33522B"),
    Family("Rigol DG1000Z", r"DG10\d2Z", 2, RigolDG1000Z, "DG1062Z"),
    Family(_RIGOL, r"DG8\d1", 1, RigolDG800, "DG822"),
    Family(_RIGOL, r"DG[89]\d2", 2, RigolDG800, "DG822"),
    Family(_SIGLENT, r"SDG1\d\d2X", 2, SiglentSDG, "SDG1032X"),
    Family(_SIGLENT, r"SDG[12]\d\d2X ?Plus", 2, SiglentSDG, "SDG1032XPLUS"),
    Family(_SIGLENT, r"SDG2\d\d2X", 2, SiglentSDG, "SDG2042X"),
    Family("JDS6600", "JDS6600", 1, jds6600.JDS6600, "JDS6600", "bursts come only from channel 1"),
)
SUPPLIES: Sequence[Family[Supply]] = (
    Family("Keysight E36300", "E36311A", 2, KeysightE36311A, "E36311A", "that output is negative"),
    Family("Keysight E36300", r"E3631[23]A", 3, KeysightE36300, "E36312A"),
    Family("Rigol DP832", r"DP832A?", 3, RigolDP832, "DP832"),
)


def generator_dialect(resource: str) -> Dialect:
    """The JDS6600 knows no `*IDN?`, but it is the only generator on a serial port."""
    return jds6600.DIALECT if resource.upper().startswith("ASRL") else SCPI


def identify(session: Session) -> Identity:
    return jds6600.identify(session) if session.dialect is jds6600.DIALECT else session.identify()


def twin_of(greeted: str) -> str | None:
    """The virtual model for the instrument that gave this answer to its greeting."""
    model = "JDS6600" if jds6600.DIALECT.answer.fullmatch(greeted) else f"{greeted},".split(",")[1]
    families: list[Family[Any]] = [*GENERATORS, *SUPPLIES]
    return next((family.twin for family in families if family.takes(model.strip())), None)


def driver_for(
    families: Sequence[Family[Role]], session: Session, identity: Identity, channel: int
) -> type[Role]:
    for family in families:
        if family.takes(identity.model):
            if channel > family.channels:
                why = f" for the rig: {family.why_no_more}" if family.why_no_more else ""
                raise session.error(f"a {identity.model} has no channel {channel}{why}")
            return family.driver
    known = ", ".join(dict.fromkeys(family.name for family in families))
    raise session.error(f"is a {identity.maker} {identity.model}; this role takes one of: {known}")
