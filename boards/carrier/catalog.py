"""The parts that can be ordered: numbers, tolerances and ratings.

Ratings of power are for 85 °C. A figure is confirmed only as far as its kind's `pinout_from` and
`ratings_from` say.
"""

from collections.abc import Mapping

from . import symbols
from .part import UNCONFIRMED, Kind, Rating, Spread, within

_SHEET, _LIBRARY, _ANY_WAY = "data sheet", "KiCad's library", "not polarised"
_METRIC = {"0805": "2012", "1206": "3216", "1210": "3225"}
_SOIC = "Package_SO:SOIC-8_3.9x4.9mm_P1.27mm"
_SOT = "Package_TO_SOT_SMD:SOT-23"
_HEADER = "Connector_PinHeader_2.54mm:PinHeader_"
_JST = "Connector_JST:JST_XH_B{0}B-XH-A_1x0{0}_P2.50mm_Vertical"
# Yageo's series: tolerance letter, tolerance with the drift to 85 °C, and volts by size.
_SERIES = {
    "RC": ("FR-", 0.016, {"0805": 150, "1206": 200}),
    "RV": ("FR-", 0.022, {"1206": 500}),
    "RT": ("BRD", 0.0025, {"0805": 150}),
}
# A CMOS pin's own diodes may carry this much. Makers seldom say; it is a common rule.
_PIN_A = 1e-3


def _both_ways(volts: float) -> tuple[Rating, Rating]:
    return Rating(volts, "V"), Rating(volts, "V", (2, 1))


def resistor(ohms: float, size: str = "0805", series: str = "RC") -> Kind:
    letters, tolerance, volts = _SERIES[series]
    number, unit, letter = (ohms / 1e3, "kΩ", "K") if ohms >= 1e3 else (ohms, "Ω", "R")
    whole, _, tenths = f"{number:g}".partition(".")
    return Kind(
        f"{number:g} {unit}" + {"RC": "", "RV": " 500 V", "RT": " 0.1 %"}[series],
        "Yageo",
        f"{series}{size}{letters}07{whole}{letter}{tenths}L",
        symbols.RESISTOR,
        f"Resistor_SMD:R_{size}_{_METRIC[size]}Metric",
        "resistor",
        {"ohms": within(ohms, tolerance)},
        (*_both_ways(volts[size]), Rating({"0805": 0.1, "1206": 0.2}[size], "W")),
        _ANY_WAY,
    )


def _ceramic(value: str, farads: Spread, volts: int, size: str, maker: str, mpn: str) -> Kind:
    footprint = f"Capacitor_SMD:C_{size}_{_METRIC[size]}Metric"
    parameters: Mapping[str, float | Spread] = {"farads": farads, "ohms": 0.02}
    return Kind(
        f"{value} {volts} V", maker, mpn, symbols.CAPACITOR, footprint, "capacitor", parameters,
        _both_ways(volts), _ANY_WAY,
    )  # fmt: skip


def _diode(
    value: str, maker: str, mpn: str, symbol: symbols.Symbol, case: str, *ratings: Rating,
    ratings_from: str = UNCONFIRMED, **parameters: float | Spread,
) -> Kind:  # fmt: skip
    footprint = f"Diode_SMD:D_{case}"
    sources = "cathode band", ratings_from
    return Kind(value, maker, mpn, symbol, footprint, "diode", parameters, ratings, *sources)


C_100P = _ceramic("100 pF", within(100e-12, 0.05), 50, "0805", "Kemet", "C0805C101J5GACTU")
C_1N = _ceramic("1 nF", within(1e-9, 0.05), 50, "0805", "Kemet", "C0805C102J5GACTU")
C_10N = _ceramic("10 nF", within(10e-9, 0.25), 50, "0805", "Kemet", "C0805C103K5RACTU")
C_10N_1KV = _ceramic("10 nF", within(10e-9, 0.25), 1000, "1206", "Kemet", "C1206C103KDRACTU")
C_100N = _ceramic("100 nF", within(100e-9, 0.25), 100, "0805", "Kemet", "C0805C104K1RACTU")
# The large ones lose up to half their value to the voltage across them.
C_4U7 = _ceramic("4.7 µF", Spread(2.4e-6, 5.2e-6), 16, "0805", "Murata", "GRM21BR71C475KA73L")
C_10U = _ceramic("10 µF", Spread(4.7e-6, 11e-6), 50, "1210", "Murata", "GRM32ER71H106KA12L")
C_22U = _ceramic("22 µF", Spread(11e-6, 24e-6), 25, "1210", "Murata", "GRM32ER71E226KE15L")

# fmt: off
# It may be a fifth short when new, and lose a fifth more to age and cold.
STORE = Kind(
    "2200 µF 35 V", "Panasonic", "EEU-FR1V222", symbols.ELECTROLYTIC,
    "Capacitor_THT:CP_Radial_D16.0mm_P7.50mm", "capacitor",
    {"farads": Spread(2200e-6 * 0.8 * 0.8, 2200e-6 * 1.2), "ohms": Spread(0.015, 0.3)},
    (Rating(35, "V"), Rating(1, "V", (2, 1))), "stripe on minus",
)
CHARGER = Kind(
    "22 Ω 3 W", "Vishay", "AC03000002209JAC00", symbols.RESISTOR,
    "Resistor_THT:R_Axial_DIN0516_L15.5mm_D5.0mm_P20.32mm_Horizontal", "resistor",
    {"ohms": within(22, 0.05)}, (Rating(2, "W"), Rating(5, "J")), _ANY_WAY,
)
CHOKE = Kind(
    "33 µH", "Bourns", "SRN8040-330M", symbols.INDUCTOR, "Inductor_SMD:L_Bourns-SRN8040_8x8.15mm",
    "resistor", {"ohms": 0.15}, (Rating(1.7, "A"),), _ANY_WAY, _SHEET,
)
# A fuse lasts if no pulse takes over a fifth of the 2.8 A²s that melts it.
FUSE = Kind(
    "2 A 58 V mini blade fuse", "Littelfuse", "0997002.WXN", symbols.FUSE, "", "resistor",
    {"ohms": 0.056}, (Rating(2.8 / 5, "A²s"),), _ANY_WAY,
)

RECTIFIER = _diode(
    "S2M", "Vishay", "S2M-E3/52T", symbols.DIODE, "SMB", Rating(1000, "V"), Rating(50, "A"),
    sat=Spread(5e-9, 3e-8), slope=1.75, ohms=0.05, ratings_from=_SHEET,
)
BLOCKER = _diode(
    "S1M", "Vishay", "S1M-E3/61T", symbols.DIODE, "SMA", Rating(1000, "V"), Rating(30, "A"),
    sat=Spread(2e-9, 1e-8), slope=1.75, ohms=0.1, ratings_from=_SHEET,
)
SPIKE_TVS = _diode(
    "SMBJ220A", "Littelfuse", "SMBJ220A", symbols.ZENER, "SMB", Rating(600, "W for 1 ms"),
    Rating(0.8, "J"), breakdown=Spread(228, 290), ohms=20, farads=100e-12,
)
# 5 %, and 20 mV/K.
GATE_ZENER = _diode(
    "24 V", "onsemi", "MMSZ5252BT1G", symbols.ZENER, "SOD-123", Rating(0.25, "W"),
    breakdown=Spread(21.5, 26.4), ohms=30,
)
STORE_DIODE = _diode(
    "SS16", "Vishay", "SS16-E3/61T", symbols.SCHOTTKY, "SMA", Rating(60, "V"), Rating(40, "A"),
    sat=Spread(1e-7, 2e-6), slope=1.1, ohms=0.15, gap=0.69,
)
RESET_DIODE = _diode(
    "BAT54", "onsemi", "BAT54T1G", symbols.SCHOTTKY, "SOD-123", Rating(30, "V"), Rating(0.2, "A"),
    sat=Spread(1e-8, 2e-7), slope=1.05, ohms=2, gap=0.69,
)
CLAMP = Kind(
    "BAV199", "Nexperia", "BAV199,215", symbols.CLAMP, _SOT, "clamp",
    {"sat": Spread(1e-14, 1e-12), "slope": 1.35, "leak": Spread(0, 80e-9)},
    (Rating(0.14, "A", (3, 1)),), _SHEET, _SHEET,
)
# 1 W is what the copper under it can shed, and 10 J warms its tab by about 20 K.
STOPPER = Kind(
    "IXTA6N50D2", "Littelfuse", "IXTA6N50D2", symbols.DEPLETION_FET,
    "Package_TO_SOT_SMD:TO-263-2", "depletion",
    {"pinch": Spread(-4.5, -2), "ohms": Spread(0.1, 0.7)},
    (
        Rating(500, "V", (2, 3)), Rating(20, "V", (1, 3)), Rating(20, "V", (3, 1)),
        Rating(1, "W"), Rating(180, "W for 1 ms"), Rating(10, "J"),
    ),
    _SHEET, "data sheet; safe operating area unconfirmed",
)

# It is specified down to 4.2 V. That it runs on to 3.8 V, once started, is not confirmed.
BUCK = Kind(
    "LMR38010", "Texas Instruments", "LMR38010SDDAR", symbols.BUCK,
    "Package_SO:HSOP-8-1EP_3.9x4.9mm_P1.27mm_EP2.41x3.1mm", "buck",
    {"reference": within(1, 0.015), "lockout": Spread(3.6, 4.2), "efficiency": Spread(0.82, 0.92)},
    (Rating(80, "V", (3, 1)), Rating(0.3, "V", (1, 3))),
    "unconfirmed; three public designs agree", "unconfirmed; as a public design quotes them",
)
SUPERVISOR = Kind(
    "MAX708S", "Analog Devices", "MAX708SESA+", symbols.SUPERVISOR, _SOIC, "supervisor",
    {"warn": Spread(1.2, 1.3), "trip": Spread(2.85, 3.0), "delay": Spread(0.14, 0.28)},
    (Rating(5.5, "V", (2, 3)), Rating(_PIN_A, "A", (4, 3))),
    "data sheet of the MAX708", "thresholds from the data sheet; their tolerances unconfirmed",
)
SCHMITT = Kind(
    "74LVC1G17", "Nexperia", "74LVC1G17GV,125", symbols.SCHMITT, f"{_SOT}-5", "schmitt",
    {"rise": Spread(1.4, 2.1), "fall": Spread(0.85, 1.35), "leak": Spread(-1e-6, 1e-6)},
    (Rating(5.5, "V", (2, 3)), Rating(0.05, "A", (2, 3))), _LIBRARY,
)
ADC = Kind(
    "MCP3201", "Microchip", "MCP3201-CI/SN", symbols.ADC, _SOIC, "adc",
    {"leak": Spread(-1e-6, 1e-6)}, (Rating(5.5, "V", (8, 4)), Rating(_PIN_A, "A", (2, 4))),
    _LIBRARY, "supply and clock from the data sheet; the rest unconfirmed",
)
TRANSCEIVER = Kind(
    "TJA1051T/3", "NXP", "TJA1051T/3,118", symbols.TRANSCEIVER, _SOIC, "transceiver", {},
    (Rating(5.5, "V", (3, 2)),), _SHEET, _SHEET,
)
CAN_GUARD = Kind(
    "NUP3105L", "onsemi", "SZNUP3105LT1G", symbols.CAN_GUARD, _SOT,
    pinout_from="unconfirmed; as the NUP2105L in KiCad's library",
)
USB_GUARD = Kind(
    "USBLC6-2SC6", "STMicroelectronics", "USBLC6-2SC6", symbols.USB_GUARD, f"{_SOT}-6",
    pinout_from=_LIBRARY,
)
# The current is a budget, not a measurement. The rail's limit is the FPGA's and the flash's.
ICEBREAKER = Kind(
    "iCEBreaker", "1BitSquared", "iCEBreaker V1.0e", symbols.MODULE, "", "icebreaker",
    {"amps": Spread(0.01, 0.15), "rail": within(3.3, 0.02), "dropout": 0.25},
    (Rating(5.5, "V"), Rating(3.6, "V", (4, 2))), "its schematic",
)

VEHICLE = Kind(
    "Vehicle", "Molex", "43045-1000", symbols.VEHICLE,
    "Connector_Molex:Molex_Micro-Fit_3.0_43045-1000_2x05_P3.00mm_Horizontal", pinout_from=_LIBRARY,
    ratings_from="data sheet: 600 V under UL, 250 V under IEC",
)
USB_B = Kind(
    "Readout", "On Shore Technology", "USB-B1HSB6", symbols.USB_B,
    "Connector_USB:USB_B_OST_USB-B1HSxx_Horizontal", pinout_from=_LIBRARY,
)
USB_A = Kind(
    "To iCEBreaker", "Molex", "67643-0910", symbols.USB_A,
    "Connector_USB:USB_A_Molex_67643_Horizontal", pinout_from=_LIBRARY,
)
LINK = Kind(
    "Power lead", "JST", "B3B-XH-A(LF)(SN)", symbols.LINK, _JST.format(3), pinout_from=_LIBRARY,
)
DISPLAY = Kind(
    "Display", "JST", "B5B-XH-A(LF)(SN)", symbols.DISPLAY, _JST.format(5), pinout_from=_LIBRARY,
)
# fmt: on


def jumper(label: str, *, fitted: bool = False) -> Kind:
    link = {"ohms": 0.02} if fitted else {}
    footprint = f"{_HEADER}1x02_P2.54mm_Vertical"
    return Kind(
        label, "Würth", "61300211121", symbols.JUMPER, footprint, "jumper", link, (), _ANY_WAY
    )


def pmod(name: str, roles: dict[int, str]) -> Kind:
    """`roles` are those of the iCEBreaker's side, for the electrical rules."""
    symbol = symbols.pmod(roles, f"Pmod_{name}")
    footprint = f"{_HEADER}2x06_P2.54mm_Horizontal"
    return Kind(f"Pmod {name}", "Würth", "61301221021", symbol, footprint, pinout_from=_LIBRARY)


LOOSE = (
    (1, Kind("Probe, 10 kΩ, curve 8016", "TDK", "B57703M0103A019", ratings_from=_SHEET)),
    (1, Kind("Display module with an HT1621, at 3.3 V", "various", "PDC-6X1")),
    (1, Kind("Sealed in-line holder for F1", "Littelfuse", "0FHM0002XP")),
    (1, Kind("Plug for J1", "Molex", "43025-1000")),
    (7, Kind("Contact for J1's plug, 20 to 24 AWG", "Molex", "43030-0007")),
    (1, Kind("Plug for J4", "JST", "XHP-3")),
    (1, Kind("Plug for J5", "JST", "XHP-5")),
    (8, Kind("Contact for those two plugs", "JST", "SXH-001T-P0.6")),
    (5, Kind("Jumper link", "Würth", "60900213421")),
    (1, Kind("For an iCEBreaker V1.0e: USB cable, A to micro-B, 0.3 m", "StarTech", "UUSBHAUB1")),
    (1, Kind("Or for a V1.1a: USB cable, A to C, 0.5 m", "StarTech", "USB2AC50CM")),
    (8, Kind("M3 spacer, 10 mm", "Würth", "970100321")),
)
"""How many of each thing that no net reaches."""
