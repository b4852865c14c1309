"""What the regression simulates."""

from revmeter.formats.profile import Profile
from revmeter.sim.testbench.board import device_top

# A filter of three cycles, so that the slow clock can see a glitch.
SLOW_PROFILE = Profile(min_pulse_us=150)
SLOW = device_top("slow", SLOW_PROFILE, clock_hz=20_000, journal_sectors=4)
