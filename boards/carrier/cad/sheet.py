"""Where each symbol and wire goes on the schematic, in steps of 2.54 mm.

A pin with no wire gets its net's label or supply symbol. What is joined is the circuit's to say:
KiCad's reading of the drawing is checked against it.
"""

from ..symbols import Point
from .plane import DOWN, LEFT, UP, Path, places

SIZE = 134, 108

PLACES = places({
    # Supply
    "J1": (4, 12), "C1": (25, 12, DOWN), "D1": (34, 12, LEFT), "D2": (37, 12, DOWN),
    "Q1": (43, 12), "R1": (50, 12, DOWN), "D3": (50, 18, DOWN),
    "R2": (58, 12, DOWN), "D4": (66, 12, DOWN), "C2": (58, 18, DOWN), "C3": (66, 18, DOWN),
    "C4": (73, 12, DOWN), "C5": (80, 12, DOWN), "U1": (91, 9), "R3": (88, 18, DOWN),
    "C6": (103, 9), "L1": (109, 12), "R4": (114, 12, DOWN), "R5": (114, 18, DOWN),
    "C7": (119, 12, DOWN), "C8": (126, 12, DOWN),
    # Supervisor
    "R6": (7, 39), "R7": (15, 39), "R8": (23, 39, DOWN), "C9": (29, 39, DOWN), "D5": (37, 39),
    "R9": (42, 39), "U2": (49, 36), "D6": (69, 36), "C10": (79, 37, DOWN),
    # Tach
    "R10": (11, 56), "R11": (18, 56), "R12": (25, 56), "R13": (33, 56, DOWN),
    "C11": (39, 56, DOWN), "R14": (46, 56, DOWN), "JP2": (46, 62, DOWN),
    "C12": (52, 56, DOWN), "JP3": (52, 62, DOWN), "D7": (59, 56), "U3": (65, 56),
    "C13": (79, 55, DOWN), "D8": (9, 58, DOWN), "R15": (13, 64), "JP1": (21, 64),
    # Sensor
    "JP5": (18, 75, LEFT), "R16": (9, 76, DOWN), "R17": (12, 82), "D9": (21, 82), "R18": (25, 82),
    "C14": (32, 82, DOWN), "U4": (40, 80), "C15": (62, 79, DOWN), "C16": (70, 79, DOWN),
    # CAN
    "D10": (13, 100), "U5": (30, 95), "C17": (54, 96, DOWN), "C18": (62, 96, DOWN),
    # The iCEBreaker
    "J2": (99, 36), "J3": (121, 36), "J4": (99, 56), "J5": (121, 56), "JP4": (99, 69, UP),
    "R19": (121, 66, DOWN),
    # Readout
    "J6": (90, 84), "U6": (106, 85), "J7": (121, 84),
})  # fmt: skip

# Each step goes across and then up or down. A wire on a supply ends in the supply's symbol.
WIRES: tuple[Path, ...] = (
    ("J1.10", "C1.1", "D1.2"),
    ("D1.1", "D2.1", "Q1.2"),
    ("Q1.3", "R1.1", "R2.1", "D4.1", "C4.1", "C5.1", (89, 12), "U1.3"),
    ((89, 12), (89, 13), "U1.2"),
    ("Q1.1", (46, 17), (50, 17), "D3.1"),
    ("R1.2", (50, 17)),
    ("R2.2", (58, 17), (66, 17), "D4.2"),
    ((58, 17), "C2.1"),
    ((66, 17), "C3.1"),
    ("U1.4", "R3.1"),
    ("U1.7", "C6.1"),
    ("U1.8", (107, 12), "L1.1"),
    ("C6.2", (107, 12)),
    ("L1.2", "R4.1", "C7.1", "C8.1", (126, 10)),
    ("U1.5", (102, 17), (114, 17), "R5.1"),
    ("R4.2", (114, 17)),
    ("R6.2", "R7.1"),
    ("R7.2", "R8.1", "C9.1", "D5.3", "R9.1"),
    ("R9.2", "U2.4"),
    ("U2.7", "D6.1"),
    ((4, 56), (9, 56), "R10.1"),
    ((9, 56), "D8.1"),
    ("R10.2", "R11.1"),
    ("R11.2", "R12.1"),
    ("R12.2", "R13.1", "C11.1", "R14.1", "C12.1", "D7.3", "U3.2"),
    ("R14.2", "JP2.1"),
    ("C12.2", "JP3.1"),
    ("D8.2", (9, 64), "R15.1"),
    ("R15.2", "JP1.1"),
    ((4, 82), (9, 82), "R17.1"),
    ("JP5.2", "R16.1"),
    ("R16.2", (9, 82)),
    ("R17.2", "D9.3", "R18.1"),
    ("R18.2", "C14.1", "U4.2"),
    ((4, 95), (11, 95), "U5.7"),
    ((11, 95), (11, 100), "D10.2"),
    ((4, 96), (9, 96), "U5.6"),
    ((9, 96), (9, 101), "D10.1"),
    ("J6.2", "U6.3"),
    ("J6.3", "U6.1"),
    ("U6.4", "J7.2"),
    ("U6.6", "J7.3"),
)
# These nets are fed through passive parts, which KiCad does not count as sources.
FED_AT: tuple[Point, ...] = (80, 12), (119, 12)

HEADINGS: dict[str, Point] = {
    "Vehicle": (3, 5), "Surge stopper": (30, 5), "Hold-up": (58, 5), "5 V buck": (80, 5),
    "Supervisor": (3, 29), "Tach conditioner": (3, 49), "Temperature": (3, 71),
    "CAN, listening only": (3, 89), "iCEBreaker and display": (90, 29), "Readout": (90, 76),
}  # fmt: skip
NOTES: dict[str, Point] = {
    "F1, 2 A, is in the lead to terminal 15.": (18, 24),
    "PFO falls at 9.6 V, RESET at 2.93 V.": (14, 29),
    "The TACH_IN, TACH_1 and TACH_2 nets can be at 400 V.": (20, 49),
    "The probe is between J1's pins 8 and 3.": (16, 71),
    "J2 and J3 number their pads; the names are the Pmod's pins.": (90, 31),
    "No terminator.": (21, 89),
    "The 5 V wire is open on both sides.": (99, 76),
    "revmeter carrier, revision A. No board has been built.": (90, 104),
}
