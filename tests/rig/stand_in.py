"""A recorder in place of the twin, for tests of the instruments alone."""

from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from revmeter.rig.bench.station import Station
from revmeter.rig.config import DEFAULT_BENCH
from revmeter.rig.plans.transcript import Transcript
from revmeter.rig.virtual.bench import VirtualBench
from revmeter.rig.virtual.faults import Fault

# One of each kind, and between them every transport.
FAMILIES = "33522B", "DG1062Z", "DG822", "SDG1032X", "SDG2042X", "JDS6600"


class Recorder:
    def __init__(self):
        self.time_s = 0.0
        self.edges_s = []
        self.power_events = []
        self.thermistor_v = 0.0
        self.divided = False

    def power_on(self):
        self.power_events.append("on")

    def power_off(self):
        self.power_events.append("off")

    def run(self, duration_s, tach_edges_s):
        assert np.all(np.diff(tach_edges_s, prepend=0, append=duration_s) >= 0)
        self.edges_s += (self.time_s + tach_edges_s).tolist()
        self.time_s += duration_s

    def read_uart(self):
        return b""

    def write_uart(self, data):
        pass


def bench_with(generator="33522B", supply="E36312A", **changes):
    """The default bench with other virtual models."""
    outputs = {
        role: output.model_copy(
            update={"resource": f"virtual:{generator if role == 'tach' else supply}"}
        )
        for role, output in DEFAULT_BENCH.outputs.items()
    }
    return DEFAULT_BENCH.model_copy(update=outputs | changes)


@dataclass
class Recorded:
    pins: Recorder
    virtual: VirtualBench
    station: Station
    heard: Transcript

    @property
    def sent(self):
        return [line.partition(" > ")[2] for line in self.heard.lines if " > " in line]

    @property
    def world(self):
        return self.virtual.world

    def outputs_on(self):
        wiring = self.world.wiring
        rails = {role: getattr(wiring, role).on for role in ("thermistor", "switch", "power")}
        states = {"tach": wiring.tach.settings.output, **rails}
        return [role for role, on in states.items() if on]


@contextmanager
def recorded(config=DEFAULT_BENCH, faults=()):
    """Drivers connected, through pyvisa, to virtual instruments that drive a recorder."""
    pins = Recorder()
    with (
        VirtualBench(config, pins, faults=[Fault.parse(f) for f in faults]) as virtual,
        Station(virtual.config, virtual.world, (heard := Transcript(virtual.world)).add) as station,
    ):
        for role in config.outputs:
            station.connect(role)
        yield Recorded(pins, virtual, station, heard)
