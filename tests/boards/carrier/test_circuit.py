"""What can be told from the description alone, with neither KiCad nor ngspice."""

import csv
import io
import re
from types import SimpleNamespace

import pytest

from revmeter.boards.carrier import jlcpcb, tools
from revmeter.boards.carrier.bom import bom_csv
from revmeter.boards.carrier.cad import kicad, layout
from revmeter.boards.carrier.catalog import BUCK, resistor
from revmeter.boards.carrier.circuit import CARRIER, COIL_HOLDOFF_MS
from revmeter.boards.carrier.part import netlist, on_board, part, parts_of
from revmeter.boards.carrier.simulation.supply import HOLD_UP_MS
from revmeter.boards.icebreaker import WIRING
from revmeter.formats.errors import SetupError
from revmeter.rtl.core.clock import BOARD_CLOCK_HZ
from revmeter.sim.twin import Twin
from tests.boards.carrier.sketch import SKETCH
from tests.conftest import ROOT

FOLDER = ROOT / "boards" / "carrier"
PAGE = (ROOT / "docs" / "hardware.md").read_text(encoding="utf-8")
PARTS = parts_of(CARRIER)


def pins_named(circuit, name):
    """The net, or None, on each pin of that name."""
    return [
        each.nets.get(pin.number)
        for each in on_board(circuit).values()
        for pin in each.symbol.pins
        if pin.name == name
    ]


def pmod_nets():
    """By where each pad lies, since the pads' numbers and names could both be wrong.

    With the iCEBreaker below, pin 1 of 1A is leftmost, and pins 1 to 6 are further from the edge.
    """
    pads = {
        layout.PLACES[ref].of((2.54 * (index % 2), 2.54 * (index // 2))): PARTS[ref].nets.get(
            index + 1
        )
        for ref in ("J2", "J3")
        for index in range(12)
    }
    left, top = min(pads)
    nets = {}
    for (x, y), net in pads.items():
        # Pmods are nine pitches apart.
        pmod, column = divmod(round((x - left) / 2.54), 9)
        nets[f"pmod_{pmod}:{column + 1 + 6 * round((y - top) / 2.54)}"] = net
    return nets


def test_each_signal_of_the_gateware_is_on_its_pmod_pin_and_no_other_pin_is_used():
    wanted = {f"pmod_{pmod}:{pin}": None for pmod in (0, 1) for pin in range(1, 13)}
    for pmod in (0, 1):
        for pin, rail in {5: "GND", 6: "+3V3", 11: "GND", 12: "+3V3"}.items():
            wanted[f"pmod_{pmod}:{pin}"] = rail
    wanted |= {signal.ios[0].names[0]: signal.name.upper() for signal in WIRING.ios}
    assert pmod_nets() == wanted


@pytest.mark.parametrize("signal", WIRING.ios, ids=lambda signal: signal.name)
def test_each_signal_meets_a_pin_of_the_other_direction(signal):
    (role,) = {
        pin.role
        for ref, number in netlist(CARRIER)[signal.name.upper()]
        for pin in PARTS[ref].symbol.pins
        if pin.number == number and ref not in ("J2", "J3") and ref[0] != "D"
    }
    expected = {"i": "output", "o": "input"}[signal.ios[0].dir]
    assert role == ("passive" if signal.name == "divided" else expected)


def test_no_net_ends_at_one_pin():
    assert [net for net, pins in netlist(CARRIER).items() if len(pins) < 2] == []


def test_the_transceiver_cannot_drive_the_bus_and_nothing_terminates_it():
    assert pins_named(CARRIER, "TXD") == pins_named(CARRIER, "VIO") == ["+3V3"]
    assert PARTS["U5"].nets[8] == "+3V3", "S, for silence"
    nets = netlist(CARRIER)
    assert {ref for ref, _ in nets["CANH"] | nets["CANL"]} == {"J1", "D10", "U5"}


def every_part_has_a_number(circuit):
    return all(line["mpn"] for line in csv.DictReader(io.StringIO(bom_csv(circuit))))


def the_supply_is_the_ignitions(circuit):
    return pins_named(circuit, "TERMINAL_15") == [parts_of(circuit)["F1"].nets[2]]


def no_usb_socket_has_5_v(circuit):
    sockets = [each for each in on_board(circuit).values() if "USB_" in each.kind.footprint]
    return bool(sockets) and not any(1 in socket.nets for socket in sockets)


def the_probe_has_a_return_of_its_own(circuit):
    return pins_named(circuit, "SENSOR_RETURN") == pins_named(circuit, "IN_N")


@pytest.mark.parametrize(
    "holds",
    [
        every_part_has_a_number,
        the_supply_is_the_ignitions,
        no_usb_socket_has_5_v,
        the_probe_has_a_return_of_its_own,
    ],
)
def test_the_carrier_mends_a_fault_of_the_sketch(holds):
    assert holds(CARRIER)
    assert not holds(SKETCH)


def test_the_hold_up_is_what_the_twin_gives_the_gateware_to_save_in():
    # Asked of a stand-in, since making a twin compiles it.
    hold_up_s = Twin.hold_up_s.fget(SimpleNamespace(clock_hz=BOARD_CLOCK_HZ))
    assert hold_up_s * 1e3 == pytest.approx(HOLD_UP_MS)


def test_resistors_get_the_makers_codes():
    numbers = [resistor(470).mpn, resistor(24.9e3).mpn, resistor(10e3, series="RT").mpn]
    assert numbers == ["RC0805FR-07470RL", "RC0805FR-0724K9L", "RT0805BRD0710KL"]


def test_jlcpcbs_two_files_name_the_same_parts_and_turn_the_packages_that_differ():
    lines = list(csv.DictReader(io.StringIO(jlcpcb.bom_csv(CARRIER))))
    placed = csv.DictReader(io.StringIO(jlcpcb.placements_csv(CARRIER)))
    turns = {row["Designator"]: int(row["Rotation"]) for row in placed}
    assert sorted(ref for line in lines for ref in line["Designator"].split(",")) == sorted(turns)
    # In KiCad: a resistor and a SOIC at 0, a SOIC at 180, and a SOT-23 at 270.
    assert [turns[ref] for ref in ("R17", "U4", "U5", "D9")] == [0, 270, 90, 90]
    unnumbered = {line["Number from"] for line in lines if not line["LCSC Part #"]}
    assert unnumbered == {"unconfirmed"}


def test_a_pin_that_a_part_lacks_is_refused():
    with pytest.raises(ValueError, match="U1 has no pin VOUT"):
        part("U1", BUCK, VOUT="+5V")


def test_the_kept_files_are_those_of_this_circuit():
    files = {f"kicad/{name}": text for name, text in kicad.text_files(CARRIER).items()}
    files["bom.csv"] = bom_csv(CARRIER)
    stale = [name for name, text in files.items() if (FOLDER / name).read_text("utf-8") != text]
    assert stale == [], "run: nox -s carrier -- --update"


def test_the_manual_has_the_connectors_pins_and_the_holdoff():
    printed = dict(re.findall(r"^\| (\d+) \| `(\w+)` \|", PAGE, re.MULTILINE))
    used = (pin for pin in PARTS["J1"].symbol.pins if pin.number in PARTS["J1"].nets)
    assert printed == {str(pin.number): pin.name for pin in used}
    assert f"`holdoff_ms = {COIL_HOLDOFF_MS}`" in PAGE


def test_missing_programs_are_named_with_their_packages(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SetupError, match=r"apt install .* kicad .*ngspice.*bookworm-backports"):
        tools.require()
