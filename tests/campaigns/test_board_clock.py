"""The acceptance plan and real drives, with the twin at the board's own 12 MHz."""

import pytest

from revmeter.rig.plans import run_plan
from revmeter.rig.replay import replay
from revmeter.rtl.core.clock import BOARD_CLOCK_HZ

pytestmark = pytest.mark.campaign


def test_the_acceptance_plan():
    record = run_plan(twin_clock_hz=BOARD_CLOCK_HZ)
    assert record.twin.endswith(f"at {BOARD_CLOCK_HZ} Hz")
    assert [(step.name, step.message) for step in record.steps if step.outcome != "pass"] == []


@pytest.mark.parametrize(
    ("name", "input", "slack_edges"),
    [
        ("kit_2017-07-10_Seat_Leon_KA_KA_Stau.csv", "tach", 0),
        # On the slow clock the bus is slowed too, so each speed arrives a little later.
        ("canedge_j1939_idle.MF4", "can", 1),
    ],
)
def test_a_real_drive_counts_as_on_the_slow_clock(real_data, name, input, slack_edges):
    slow, fast = (
        replay(real_data / "drives" / name, input=input, twin_clock_hz=clock_hz)
        for clock_hz in (None, BOARD_CLOCK_HZ)
    )
    print(f"\n{name}: {fast.edges} edges at 12 MHz, and {slow.edges} on the slow clock")
    assert (slow.verdict, fast.verdict) == ("pass", "pass")
    assert (fast.edges, fast.weighted_revolutions) == pytest.approx(
        (slow.edges, slow.weighted_revolutions), rel=0, abs=slack_edges
    )
