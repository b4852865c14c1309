"""The kept KiCad project, as KiCad sees it. `nox -s carrier` runs these."""

import csv
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from revmeter.boards.carrier import catalog, jlcpcb, tools
from revmeter.boards.carrier.cad import kicad, layout
from revmeter.boards.carrier.circuit import CARRIER
from tests.conftest import ROOT

pytestmark = pytest.mark.campaign
KEPT = ROOT / "boards" / "carrier" / "kicad"


@pytest.fixture(autouse=True, scope="module")
def _kicad():
    tools.require("kicad-cli")


def test_the_kept_board_is_clean_and_has_the_layouts_places(tmp_path):
    # KiCad leaves files of its own beside what it opens.
    copy = shutil.copytree(KEPT, tmp_path / "kicad")
    assert kicad.faults(CARRIER, copy) == []
    text = (KEPT / kicad.BOARD).read_text(encoding="utf-8")
    found = re.findall(r'\t\(at ([^)]+)\)\s+\(property "Reference" "([A-GI-Z]\w+)"', text)
    places = {ref: [*map(float, at.split()), 0][:3] for at, ref in found}
    assert {ref: (x, y, turn % 360) for ref, (x, y, turn) in places.items()} == layout.PLACES


def test_jlcpcb_gets_the_surface_mount_parts_where_kicad_has_them(tmp_path):
    board, places = shutil.copytree(KEPT, tmp_path / "kicad") / kicad.BOARD, tmp_path / "pos.csv"
    words = "kicad-cli pcb export pos --format csv --units mm --smd-only -o"
    tools.run(*words.split(), places, board)
    theirs = csv.DictReader(places.read_text(encoding="utf-8").splitlines())
    ours = csv.DictReader(jlcpcb.placements_csv(CARRIER).splitlines())
    assert {
        row["Designator"]: (float(row["Mid X"][:-2]), float(row["Mid Y"][:-2])) for row in ours
    } == {row["Ref"]: (float(row["PosX"]), float(row["PosY"])) for row in theirs}


def test_planted_faults_are_found(tmp_path, monkeypatch):
    # 1 mm from the coil's track, which would do for any other net.
    monkeypatch.setattr(layout, "GROUND_VIAS", (*layout.GROUND_VIAS, (13.1, 40)))
    monkeypatch.setattr(layout, "TRACKS", [t for t in layout.TRACKS if "J5.1" not in t.path])
    guard, *others = CARRIER["can"]
    swapped = CARRIER | {"can": (replace(guard, nets={1: "CANH", 2: "CANL", 3: "GND"}), *others)}
    kicad.make(CARRIER, tmp_path)
    faults = "\n".join(kicad.faults(swapped, tmp_path))
    assert "D10.1 is not drawn on CANH" in faults
    assert re.search(r"'Coil' clearance 1.5.*TACH_IN", faults)
    assert re.search(r"Missing connection.*LCD_CS_N", faults)


def library_pins(library, name):
    text = Path(f"/usr/share/kicad/symbols/{library}.kicad_sym").read_text(encoding="utf-8")
    symbol = text.split(f'\n\t(symbol "{name}"\n')[1].split("\n\t(symbol ")[0]
    if parent := re.search(r'\(extends "(.+)"\)', symbol):
        return library_pins(library, parent[1])
    pins = re.findall(r'\(name "([^"]*)".*?\(number "(\d+)"', symbol, re.DOTALL)
    return {int(number): name for name, number in pins}


@pytest.mark.parametrize(
    ("kind", "library", "name", "spelt"),
    [
        (catalog.TRANSCEIVER, "Interface_CAN_LIN", "TJA1051T-3", {}),
        (
            catalog.ADC,
            "Analog_ADC",
            "MCP3201",
            {"IN_P": "IN+", "IN_N": "IN-", "CS_N": "~{CS}/SHDN"},
        ),
        (catalog.SCHMITT, "74xGxx", "74LVC1G17", {"A": "~", "Y": "~"}),
        (catalog.USB_GUARD, "Power_Protection", "USBLC6-2SC6", {"IO1": "I/O1", "IO2": "I/O2"}),
        (catalog.USB_A, "Connector", "USB_A", {"DM": "D-", "DP": "D+"}),
        (catalog.USB_B, "Connector", "USB_B", {"DM": "D-", "DP": "D+"}),
        (catalog.STOPPER, "Transistor_FET_Other", "Q_NMOS_Depletion_GDS", {}),
        (catalog.STORE_DIODE, "Diode", "SS16", {}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_pins_agree_with_kicads_own_symbols(kind, library, name, spelt):
    theirs = {number: pin.upper() for number, pin in library_pins(library, name).items()}
    assert {pin.number: spelt.get(pin.name, pin.name) for pin in kind.symbol.pins} == theirs
