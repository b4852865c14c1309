"""A twin with an engine and a terminal attached."""

import numpy as np

from revmeter.formats.frames import REQUEST, FrameReader
from revmeter.formats.journal import JOURNAL_ADDRESS, SLOT_BYTES, SLOTS_PER_SECTOR, Record
from revmeter.formats.profile import Profile
from revmeter.formats.thermistor import thermistor_volts
from revmeter.sim.twin import Twin

# Quick enough to boot within a checkpoint period, with a ring that wraps after 128 records.
SMALL = {"clock_hz": 200_000, "journal_sectors": 4}
SMALL_SLOTS = SMALL["journal_sectors"] * SLOTS_PER_SECTOR


class Bench:
    def __init__(self, profile=None, *, celsius=20, **options):
        self.twin = Twin(profile or Profile(), **options)
        self.flash = self.twin.flash
        self.frames = []
        self.edge_times_s = []
        self.edge_hz = 0
        self._reader = FrameReader()
        self._phase = 0.0
        self.set_temperature(celsius)

    def set_temperature(self, celsius):
        self.twin.thermistor_v = thermistor_volts(self.twin.profile.thermistor, celsius)

    def power_on(self):
        self._reader = FrameReader()
        self.twin.power_on()
        # The level that the pin rests at is read in the first cycles.
        self.twin.run(8 / self.twin.clock_hz)
        return self

    def run(self, duration_s):
        """Let time pass, with edges at `edge_hz`."""
        phase = self._phase + duration_s * self.edge_hz
        edges_s = (np.arange(1, int(phase) + 1) - self._phase) / (self.edge_hz or 1)
        self._phase = phase % 1
        self.edge_times_s += (self.twin.time_s + edges_s).tolist()
        self.twin.run(duration_s, edges_s)
        self.frames += self._reader.feed(self.twin.read_uart())
        assert not self._reader.rejected

    def play(self, edges, edge_hz=400):
        self.twin.run((edges + 1) / edge_hz, np.arange(1, edges + 1) / edge_hz)

    def run_until(self, condition, *, timeout_s=20, step_s=1e-3):
        deadline_s = self.twin.time_s + timeout_s
        while not condition():
            assert self.twin.time_s < deadline_s, "the device never got there"
            self.run(step_s)

    def read(self, *, settled=True):
        """A frame that was begun after this call; if settled, one with nothing left to save."""
        step_s = 2000 / self.twin.clock_hz
        self.run(0)
        seen = len(self.frames)
        # One that is under way may be stale.
        wanted = seen + (2 if self._reader.waiting_for is None and seen else 1)

        def answered():
            self.twin.write_uart(REQUEST)
            return len(self.frames) >= wanted and not (settled and self.frames[-1].unsaved)

        self.run_until(answered, step_s=step_s, timeout_s=30)
        return self.frames[-1]

    def save_now(self):
        """A dip in the supply, as when cranking, brings the next record forward."""
        self.twin.power_fail = True
        self.run(1e-3)
        self.twin.power_fail = False

    def restart(self, *, warning=False):
        self.twin.power_off(warning=warning)
        return self.power_on()

    @property
    def waiting_for(self):
        return self._reader.waiting_for

    def record_in(self, slot):
        return Record.decode(self.flash.cells.read(address_of(slot), SLOT_BYTES))


def address_of(slot):
    return JOURNAL_ADDRESS + slot * SLOT_BYTES
