"""The carrier's circuit: every part, and the net on each of its pins."""

from . import catalog as c
from .catalog import resistor
from .part import GROUND as GND
from .part import Circuit, part

V3, V5 = "+3V3", "+5V"
COIL_HOLDOFF_MS = 3
"""The profile's `holdoff_ms` for a coil: the longest spark, and the ringing after it."""

# D1 blocks a reversed battery.
# Q1 is on until its source rises a few volts over D3. So a load dump is stood off, not absorbed,
# and nothing behind Q1 sees 32 V. D2 is for the fast spikes that outrun Q1's own rating.
_INPUT = (
    part("F1", c.FUSE, "KEY", "IGN"),
    part(
        "J1", c.VEHICLE, TERMINAL_15="IGN", TERMINAL_31=GND, TACH="TACH_IN", SENSOR="NTC",
        SENSOR_RETURN=GND, CANH="CANH", CANL="CANL",
    ),
    part("C1", c.C_10N_1KV, "IGN", GND),
    part("D1", c.RECTIFIER, A="IGN", K="DRAIN"),
    part("D2", c.SPIKE_TVS, K="DRAIN", A=GND),
    part("Q1", c.STOPPER, D="DRAIN", G="GATE", S="BUS"),
    part("R1", resistor(10e3), "BUS", "GATE"),
    part("D3", c.GATE_ZENER, K="GATE", A=GND),
)  # fmt: skip

# The hold-up must last 50 ms, in which the device finishes one record and writes another.
# R2 spares the fuse, yet fills the store enough for a save before RESET lets the FPGA load.
_HOLD_UP = (
    part("R2", c.CHARGER, "BUS", "STORE"),
    part("D4", c.STORE_DIODE, A="STORE", K="BUS"),
    part("C2", c.STORE, "STORE", GND),
    part("C3", c.STORE, "STORE", GND),
)

# 5 V, with 150 mA allowed for the iCEBreaker and the display. R3 sets 400 kHz. U1's data sheet was
# not at hand, so L1, R3 and the layout follow the maker's usual advice for such bucks.
_BUCK = (
    part("C4", c.C_10U, "BUS", GND),
    part("C5", c.C_100N, "BUS", GND),
    part("U1", c.BUCK, VIN="BUS", EN="BUS", RT="RT", BOOT="BOOT", SW="SW", FB="FB", GND=GND),
    part("R3", resistor(64.9e3), "RT", GND),
    part("C6", c.C_100N, "BOOT", "SW"),
    part("L1", c.CHOKE, "SW", V5),
    part("R4", resistor(100e3), V5, "FB"),
    part("R5", resistor(24.9e3), "FB", GND),
    part("C7", c.C_22U, V5, GND),
    part("C8", c.C_22U, V5, GND),
)

# The divider sits ahead of D1, so that it sees the supply go while the store is still full. D6
# lets the programmer pull CRESET_B low without fighting U2. PFO falls at 9.6 V, and the device
# saves at once. RESET falls at 2.93 V: no write starts after that, and the FPGA will load afresh.
_SUPERVISOR = (
    part("R6", resistor(100e3, "1206", "RV"), "IGN", "IGN_HALF"),
    part("R7", resistor(100e3, "1206", "RV"), "IGN_HALF", "IGN_DIV"),
    part("R8", resistor(30.1e3), "IGN_DIV", GND),
    part("C9", c.C_10N, "IGN_DIV", GND),
    part("D5", c.CLAMP, COMMON="IGN_DIV", K=V3, A=GND),
    part("R9", resistor(10e3), "IGN_DIV", "PFI"),
    part(
        "U2", c.SUPERVISOR, VCC=V3, MR_N=V3, GND=GND, PFI="PFI", PFO_N="POWER_FAIL_N",
        RESET_N="SUPPLY_OK",
    ),
    part("C10", c.C_100N, V3, GND),
    part("D6", c.RESET_DIODE, K="SUPPLY_OK", A="CRESET_N"),
)  # fmt: skip

# 99 kΩ passes 4 mA at a 400 V spike, into a clamp and a Schmitt buffer.
# R13 holds an unplugged input low. D8 keeps the tach lead's voltage out of the 5 V rail.
_TACH = (
    part("R10", resistor(33e3, "1206"), "TACH_IN", "TACH_1"),
    part("R11", resistor(33e3, "1206"), "TACH_1", "TACH_2"),
    part("R12", resistor(33e3, "1206"), "TACH_2", "TACH_DIV"),
    part("R13", resistor(470e3), "TACH_DIV", GND),
    part("C11", c.C_100P, "TACH_DIV", GND),
    part("R14", resistor(47e3), "TACH_DIV", "LEVEL"),
    part("JP2", c.jumper("12 V"), "LEVEL", GND),
    part("C12", c.C_1N, "TACH_DIV", "SLOW"),
    part("JP3", c.jumper("SLOW"), "SLOW", GND),
    part("D7", c.CLAMP, COMMON="TACH_DIV", K=V3, A=GND),
    part("U3", c.SCHMITT, A="TACH_DIV", Y="TACH", VCC=V3, GND=GND),
    part("C13", c.C_100N, V3, GND),
    part("D8", c.BLOCKER, K="TACH_IN", A="PULL_A"),
    part("R15", resistor(2.2e3), "PULL_A", "PULL_B"),
    part("JP1", c.jumper("PULL-UP"), "PULL_B", V5),
)

# The probe and R16 divide the ADC's own reference. R17, D9 and R18 save the ADC if the lead touches
# the battery, though the probe may not survive that.
# D9 opens later than U4's own diodes, so R18 keeps the current out of those. Pulling JP5 lets a
# bench supply, which cannot sink R16's current, take the input down to 0 V.
_SENSOR = (
    part("JP5", c.jumper("PROBE", fitted=True), V3, "NTC_FEED"),
    part("R16", resistor(10e3, series="RT"), "NTC_FEED", "NTC"),
    part("R17", resistor(10e3, "1206"), "NTC", "NTC_CLAMP"),
    part("D9", c.CLAMP, COMMON="NTC_CLAMP", K=V3, A=GND),
    part("R18", resistor(1e3), "NTC_CLAMP", "ADC_IN"),
    part("C14", c.C_100N, "ADC_IN", GND),
    part(
        "U4", c.ADC, VDD=V3, VREF=V3, VSS=GND, IN_N=GND, IN_P="ADC_IN", CS_N="ADC_CS_N",
        CLK="ADC_SCK", DOUT="ADC_MISO",
    ),
    part("C15", c.C_4U7, V3, GND),
    part("C16", c.C_100N, V3, GND),
)  # fmt: skip

# S high turns the transmitter off, and TXD high would leave the bus alone even if it were on.
_CAN = (
    part("D10", c.CAN_GUARD, IO1="CANL", IO2="CANH", GND=GND),
    part(
        "U5", c.TRANSCEIVER, CANH="CANH", CANL="CANL", RXD="CAN_RX", TXD=V3, S=V3, VIO=V3, VCC=V5,
        GND=GND,
    ),
    part("C17", c.C_100N, V5, GND),
    part("C18", c.C_100N, V3, GND),
)  # fmt: skip

# R19 sinks what the clamps put into the 3.3 V rail, which a regulator cannot.
_PMOD_POWER = {"PMOD_5": GND, "PMOD_11": GND, "PMOD_6": V3, "PMOD_12": V3}
_MODULE = (
    part("A1", c.ICEBREAKER, V5=V5, V3=V3, GND=GND, CRESET_N="CRESET_N"),
    part(
        "J2", c.pmod("1A", {1: "o", 2: "i", 3: "i", 4: "o", 6: "s", 7: "i", 9: "i", 10: "i"}),
        PMOD_1="ADC_CS_N", PMOD_2="CAN_RX", PMOD_3="ADC_MISO", PMOD_4="ADC_SCK", PMOD_7="TACH",
        PMOD_8="DIVIDED", PMOD_9="POWER_FAIL_N", PMOD_10="SUPPLY_OK", **_PMOD_POWER,
    ),
    part(
        "J3", c.pmod("1B", {1: "o", 2: "o", 3: "o"}),
        PMOD_1="LCD_CS_N", PMOD_2="LCD_WR", PMOD_3="LCD_DATA", **_PMOD_POWER,
    ),
    part("J4", c.LINK, V5=V5, GND=GND, CRESET_N="CRESET_N"),
    part("J5", c.DISPLAY, CS_N="LCD_CS_N", WR="LCD_WR", DATA="LCD_DATA", GND=GND, VCC=V3),
    part("JP4", c.jumper("1/2"), GND, "DIVIDED"),
    part("R19", resistor(470), V3, GND),
)  # fmt: skip

# USB passes through without its 5 V wire, so no cable can join a computer to the regulator.
_READOUT = (
    part("J6", c.USB_B, DM="USB_DM", DP="USB_DP", GND=GND, SHIELD=GND),
    part("U6", c.USB_GUARD, IO1="USB_DP", IO2="USB_DM", VBUS=V3, GND=GND),
    part("J7", c.USB_A, DM="USB_DM", DP="USB_DP", GND=GND, SHIELD=GND),
)

CARRIER: Circuit = {
    "input": _INPUT,
    "hold-up": _HOLD_UP,
    "buck": _BUCK,
    "supervisor": _SUPERVISOR,
    "tach": _TACH,
    "sensor": _SENSOR,
    "can": _CAN,
    "module": _MODULE,
    "readout": _READOUT,
}
