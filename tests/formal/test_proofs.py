"""Each property holds for ever as shipped, can be reached, and catches a planted bug."""

import pytest

from revmeter.formats.frames import interval_command
from revmeter.formats.journal import Word
from revmeter.formats.profile import Profile
from revmeter.rtl.core.clock import SLOWEST_CLOCK_HZ
from revmeter.rtl.counting.backlog import Backlog
from revmeter.rtl.counting.bookkeeper import Bookkeeper
from revmeter.rtl.counting.counter import Counter, CounterState
from revmeter.rtl.device import Device
from revmeter.rtl.journal.flash_port import FlashPort
from revmeter.rtl.speed.edge_scaler import EdgeScaler
from tests.formal import properties
from tests.formal.prover import Harness
from tests.planting import plant

pytestmark = pytest.mark.formal
EDGES_FROM_THE_BOOT = {
    "bookkeeper.edges.waiting": 3,
    "bookkeeper.called": 1,
    "engine_input.scaler.edge": 1,
}


def shipped(prop):
    harness = Harness(Device(profile=Profile()))
    prop(harness)
    return harness


def booted(prop, edges=EDGES_FROM_THE_BOOT):
    """The device as a boot leaves it, with edges waiting and one total near full scale.

    A trace from configuration would be 100 000 cycles long before the first count.
    """
    device = Device(profile=Profile(), clock_hz=SLOWEST_CLOCK_HZ)
    device.counter.words.init[Word.UNBANDED] = properties.FULL_SCALE - 1
    harness = Harness(device)
    harness.start_from(
        {
            "counter.state": CounterState.IDLE.value,
            "counter.restored": 1,
            "engine_input.scaler.behind": 0,
            "coefficient.sensor__ready": 1,
            **edges,
        }
    )
    prop(harness)
    return harness


def mid_command(prop):
    """Booted, and at the last digit's stop bit in the command that loads an interval of 7 km."""
    harness = booted(prop, edges={})
    last_digit = interval_command(7).strip()[-1:]
    parser = {
        "fsm_state": harness.state_code("commands", "crc"),
        "digits": 3,
        "crc": int(last_digit, 16) << 12,
        "number": 7,
    }
    harness.start_from({f"commands.{name}": value for name, value in parser.items()})
    harness.start_from(
        {
            "receiver.bits_left": 1,
            "receiver.byte__payload": ord(last_digit),
            # So far into its round that it comes to the interval soon after the command.
            "bookkeeper.fsm_state": harness.state_code("bookkeeper", "run_ms"),
        }
    )
    return harness


def port_alone(prop):
    harness = Harness(FlashPort(slot_bits=13))
    prop(harness, port="", spi=harness.design.spi, latency=1)
    return harness


# A property, its induction's cycles, the design on which traces are sought, and their cycles.
PROOFS = {
    "totals": (properties.totals_never_decrease, 3, booted, 20),
    "edges": (properties.one_count_per_edge, 5, booted, 20),
    "flash": (properties.flash_writes_are_safe, 2, port_alone, 75),
    "uart": (properties.uart_cannot_touch_totals, 6, mid_command, 30),
}
BUGS = [
    ("totals", Counter, "value.eq(-1)", "value.eq(value)"),
    (
        "edges",
        Backlog,
        "Mux(self.take, 0, self.waiting) + self.arriving",
        "Mux(self.take, 0, self.waiting + self.arriving)",
    ),
    (
        "flash",
        FlashPort,
        "Const(journal.JOURNAL_ADDRESS, 24) | offset",
        "Const(journal.JOURNAL_ADDRESS, 24) - offset",
    ),
    ("flash", FlashPort, "spoilt & (sent[:3] == 0)", "was_spoilt & (sent[:3] == 0)"),
    ("edges", EdgeScaler, "Mux(self.arriving & ~full", "Mux(self.arriving & full"),
    ("uart", Bookkeeper, '"interval", Word.INTERVAL_KM', '"interval", Word.RUN_MS'),
]


@pytest.mark.parametrize("name", PROOFS)
def test_holds_for_ever(name, tmp_path):
    prop, cycles, _, _ = PROOFS[name]
    assert shipped(prop).solve("prove", cycles, tmp_path, waves=True) == "PASS"


@pytest.mark.parametrize("name", PROOFS)
def test_is_not_vacuous(name, tmp_path):
    prop, _, design, depth = PROOFS[name]
    assert design(prop).solve("cover", depth, tmp_path) == "PASS"


@pytest.mark.parametrize(
    ("name", "block", "right", "wrong"), BUGS, ids=[f"{bug[0]}-{bug[1].__name__}" for bug in BUGS]
)
def test_fails_on_a_planted_bug(name, block, right, wrong, tmp_path, monkeypatch):
    plant(monkeypatch, block.elaborate, right, wrong)
    prop, cycles, design, depth = PROOFS[name]
    assert shipped(prop).solve("prove", cycles, tmp_path) in ("FAIL", "UNKNOWN")
    assert design(prop).solve("bmc", depth, tmp_path) == "FAIL"
