"""The parts list and the placements, as JLCPCB's assembly service takes them.

They hold the surface-mount parts only. Those with leads are soldered by hand.
"""

import csv
import io
from collections.abc import Iterable, Sequence

from .cad.layout import PLACES
from .part import UNCONFIRMED, Circuit, Part, on_board

# Only numbers that were seen beside the maker's own, in LCSC's links or in public parts lists.
_LCSC = {
    "BAV199,215": "C40919",
    "LMR38010SDDAR": "C5219310",
    "RC0805FR-07100KL": "C96346",
    "RC0805FR-0710KL": "C84376",
    "RC0805FR-071KL": "C95781",
    "RC0805FR-07470RL": "C114564",
    "RC0805FR-0747KL": "C126351",
    "TJA1051T/3,118": "C58988",
    "USBLC6-2SC6": "C7519",
}
# Degrees from KiCad's zero to JLCPCB's, as KiBot has them. The HSOP is taken to be as the SOIC.
_TURNS = {"SOT-23": 180, "SOIC-": 270, "HSOP-": 270}


def bom_csv(circuit: Circuit) -> str:
    """A line with no LCSC number is left to be matched by the maker's."""
    groups: dict[str, list[Part]] = {}
    for part in _surface_mount(circuit):
        groups.setdefault(part.kind.mpn, []).append(part)
    rows = []
    for mpn, parts in groups.items():
        refs = ",".join(part.ref for part in parts)
        number = (_LCSC[mpn], "a public parts list") if mpn in _LCSC else ("", UNCONFIRMED)
        rows.append((mpn, refs, _package(parts[0]), *number))
    return _csv(("Comment", "Designator", "Footprint", "LCSC Part #", "Number from"), rows)


def placements_csv(circuit: Circuit) -> str:
    """In the Gerbers' frame, whose y runs upwards."""
    rows = []
    for part in _surface_mount(circuit):
        x, y, degrees = PLACES[part.ref]
        degrees += sum(turn for start, turn in _TURNS.items() if _package(part).startswith(start))
        rows.append((part.ref, f"{x:g}mm", f"{-y:g}mm", "Top", str(degrees % 360)))
    return _csv(("Designator", "Mid X", "Mid Y", "Layer", "Rotation"), rows)


def _surface_mount(circuit: Circuit) -> list[Part]:
    libraries = ((part, part.kind.footprint.split(":")[0]) for part in on_board(circuit).values())
    return [part for part, name in libraries if name.endswith("_SMD") or name == "Package_SO"]


def _package(part: Part) -> str:
    return part.kind.footprint.split(":")[1]


def _csv(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()
