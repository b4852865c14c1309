"""Virtual function generators, by the model that a bench file names."""

from collections.abc import Mapping

from .generator import VirtualGenerator
from .jds6600 import VirtualJDS6600, VirtualJDS6600R59
from .keysight_33500 import Virtual33500, Virtual33500WithoutArb
from .rigol_dg800 import VirtualDG800
from .rigol_dg1000z import VirtualDG1000Z
from .siglent_sdg import VirtualSDG, VirtualSDG2000X, VirtualSDGPlus

GENERATORS: Mapping[str, type[VirtualGenerator]] = {
    "33522B": Virtual33500,
    "33510B": Virtual33500WithoutArb,
    "DG1062Z": VirtualDG1000Z,
    "DG822": VirtualDG800,
    "SDG1032X": VirtualSDG,
    "SDG1032XPLUS": VirtualSDGPlus,
    "SDG2042X": VirtualSDG2000X,
    "JDS6600": VirtualJDS6600,
    "JDS6600-R59": VirtualJDS6600R59,
}
