"""What the regression simulates: all blocks side by side, and three whole devices."""

from dataclasses import dataclass, replace

from amaranth.hdl import Module
from amaranth.lib import wiring

from revmeter.formats.journal import JOURNAL_SECTORS
from revmeter.formats.profile import Band, Profile
from revmeter.rtl.bus.j1939 import J1939Listener
from revmeter.rtl.bus.receiver import CanReceiver
from revmeter.rtl.control.commands import CommandParser
from revmeter.rtl.control.controls import Controls
from revmeter.rtl.control.heartbeat import Heartbeat
from revmeter.rtl.core.clock import BOARD_CLOCK_HZ, Clock, Timebase
from revmeter.rtl.core.uart import UartReceiver, UartTransmitter
from revmeter.rtl.counting.backlog import Backlog
from revmeter.rtl.counting.batch_weigher import BatchWeigher
from revmeter.rtl.counting.bookkeeper import Bookkeeper
from revmeter.rtl.counting.counter import Counter
from revmeter.rtl.journal.flash_port import FlashPort
from revmeter.rtl.journal.supervisor import PowerSupervisor
from revmeter.rtl.readout.km_scaler import KmScaler
from revmeter.rtl.readout.readout import Readout
from revmeter.rtl.speed.bus_pulser import BusPulser
from revmeter.rtl.speed.doubler import PulseDoubler
from revmeter.rtl.speed.edge_scaler import EdgeScaler
from revmeter.rtl.speed.input_filter import InputFilter
from revmeter.rtl.speed.signal_watch import SignalWatch
from revmeter.rtl.speed.tachometer import Tachometer
from revmeter.rtl.temperature.adc import AdcInterface
from revmeter.rtl.temperature.coefficient import CoefficientAlu, WeightTable
from revmeter.rtl.temperature.source import TemperatureSource
from revmeter.sim.testbench.board import device_top
from revmeter.sim.testbench.top import Bus, Top

DEFAULT = Profile()
# Unlike the default in every setting that shapes the logic.
COIL_PROFILE = Profile(
    can_temperature="coolant",
    pulses_per_rev=1.5,
    max_rpm=6000,
    min_pulse_us=100,
    holdoff_ms=3,
    spark_edge="falling",
    checkpoint_s=0.5,
    service_interval_km=3,
    bands=(
        *(Band(k=0.1 + 0.15 * band, up_to_c=-35 + 10 * band) for band in range(4)),
        *(Band(k=0.73 + 0.2 * band, below_c=10 + 15 * band) for band in range(3)),
        Band(k=1.25),
    ),
)

BLOCK_CLOCK_HZ = 2_000_000
MIN_CYCLES, HOLDOFF_CYCLES = 5, 40
KEPT_BITS = 1024 + 8 + 64


class ReadoutWithRecord(wiring.Component):
    """The readout, with the journal's RAM as an input: its first address is the top bit."""

    def __init__(self):
        self.readout = Readout(profile=DEFAULT, clock=Clock(BLOCK_CLOCK_HZ), rpm_bits=21)
        members = dict(self.readout.signature.members)
        del members["kept"]
        super().__init__(members | {"record": wiring.In(KEPT_BITS), "replaced": wiring.In(1)})
        for name in members:
            setattr(self, name, getattr(self.readout, name))

    def elaborate(self, platform):
        m = Module()
        m.submodules.readout = self.readout
        kept = self.readout.kept
        place = (KEPT_BITS - 1 - kept.address)[: len(kept.address)]
        m.d.sync += kept.bit.eq(self.record.bit_select(place, 1))
        m.d.comb += kept.replaced.eq(self.replaced)
        return m


def _blocks():
    return {
        "timebase": Timebase(clock=Clock(23_000)),
        "filter": InputFilter(min_cycles=MIN_CYCLES, max_holdoff_cycles=HOLDOFF_CYCLES),
        "can": CanReceiver(fast_cycles=Clock().cycles_per_can_bit),
        "j1939": J1939Listener(clock=Clock(BLOCK_CLOCK_HZ), temperature=DEFAULT.bus_temperature),
        "pulser": BusPulser(),
        "scaler": EdgeScaler(unit=2000),
        "watch": SignalWatch(),
        "outside": TemperatureSource(profile=DEFAULT),
        "coolant": TemperatureSource(profile=COIL_PROFILE),
        "doubler": PulseDoubler(),
        "backlog": Backlog(bits=6, step_bits=3),
        "tachometer": Tachometer(max_pulse_hz=500),
        "adc": AdcInterface(clock=Clock(BLOCK_CLOCK_HZ)),
        "alu": CoefficientAlu(profile=DEFAULT),
        "weights": WeightTable(profile=COIL_PROFILE),
        "batch_weigher": BatchWeigher(edge_bits=18, weight_bits=20),
        "km_scaler": KmScaler(edges_per_km=DEFAULT.edges_per_km),
        "counter": Counter(),
        "bookkeeper": Bookkeeper(profile=DEFAULT),
        "supervisor": PowerSupervisor(filter_cycles=MIN_CYCLES),
        "port": FlashPort(slot_bits=13),
        "controls": Controls(),
        "heartbeat": Heartbeat(),
        "transmitter": UartTransmitter(cycles_per_bit=7),
        "receiver": UartReceiver(cycles_per_bit=Clock().cycles_per_uart_bit),
        "commands": CommandParser(),
        "readout": ReadoutWithRecord(),
    }


BLOCKS = Top(
    name="blocks",
    clock_hz=BLOCK_CLOCK_HZ,
    components=_blocks,
    buses={
        "adc_bus": Bus("adc_cs_n", "adc_sck", miso="adc_miso"),
        "flash_bus": Bus("port_spi_cs_n", "port_spi_sck", "port_spi_mosi", "port_spi_miso"),
        "lcd_bus": Bus("readout_lcd_cs_n", "readout_lcd_wr", "readout_lcd_data"),
    },
    uarts={"uart": "readout_tx"},
)


# Amaranth holds an iCE40 design in reset for 15 µs and a cycle, while its block RAMs wake.
# `tests/boards/test_routed.py` holds this against the bitstream.
RESET_CYCLES = 181


@dataclass(frozen=True)
class Variant:
    name: str
    profile: Profile
    clock_hz: int
    sectors: int

    @property
    def top(self):
        return device_top(
            self.name,
            self.profile,
            clock_hz=self.clock_hz,
            journal_sectors=self.sectors,
            reset_cycles=RESET_CYCLES if self.clock_hz == BOARD_CLOCK_HZ else 0,
        )

    @property
    def at_board_clock(self):
        return replace(self, clock_hz=BOARD_CLOCK_HZ)


# A filter of three cycles, so that the slow clock can see a glitch.
SLOW = Variant("slow", Profile(min_pulse_us=150), 20_000, 4)
COIL = Variant("coil", COIL_PROFILE, 50_000, 8)
SHIPPED = Variant("shipped", DEFAULT, BOARD_CLOCK_HZ, JOURNAL_SECTORS)
