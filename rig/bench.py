"""The bench as a test sees it: things to do to the device, and ways to read it.

Nothing here depends on whether the instruments are real, except who can see the LCD.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from numpy.typing import ArrayLike

from revmeter.formats.errors import InputError, SetupError
from revmeter.formats.frames import Frame
from revmeter.formats.profile import Profile
from revmeter.formats.thermistor import REFERENCE_V, thermistor_volts
from revmeter.rig.clock import Clock, WallClock
from revmeter.rig.config import BenchFile, BenchSource, load_bench
from revmeter.rig.instruments.session import Identity, Listener
from revmeter.rig.interrupts import exit_on_termination
from revmeter.rig.link import DeviceLink
from revmeter.rig.station import Station
from revmeter.rig.virtual.bench import VirtualBench, check_models
from revmeter.sim.model import adc_code, band_at, count_edges
from revmeter.sim.twin import Twin, clock_for

Progress = Callable[[str, float], None]

SENSOR_SETTLE_S = 0.5
_INPUT_SETTLE_S = 0.05
_LCD_TIMEOUT_S = 3.0
_LCD_POLL_S = 0.1
_LCD_FULL_SCALE = 10**6
# Booting and sending a frame take this many cycles at most, which is seconds at a slow clock.
_BOOT_CYCLES = 400_000


@dataclass(frozen=True)
class Site:
    """Where a bench stands: its addresses and its clock, and the twin if it is virtual."""

    config: BenchFile
    clock: Clock
    twin: Twin | None = None
    virtual: VirtualBench | None = None


class Bench:
    """An open bench, with the device powered and answering. Get one from `open_bench`."""

    def __init__(self, site: Site, station: Station, link: DeviceLink, profile: Profile) -> None:
        self.profile = profile
        self._site = site
        self._station = station
        self._link = link
        self._sensor_v: float | None = None
        self._sensor_code: int | None = None
        self._armed = False

    @property
    def is_virtual(self) -> bool:
        return self._site.virtual is not None

    @property
    def identities(self) -> dict[str, Identity]:
        """The instrument in each role that the bench has."""
        return dict(self._station.identities)

    @property
    def sensor_code(self) -> int | None:
        """What an ideal ADC makes of the measured sensor voltage; None if no supply sets it."""
        return self._sensor_code

    def now_s(self) -> float:
        return self._site.clock.now_s()

    def wait(self, duration_s: float) -> None:
        self._site.clock.sleep(duration_s)
        self._link.discard()

    def read(self, *, settled: bool = True) -> Frame:
        """A fresh frame. If `settled`, its totals hold every edge played so far."""
        if settled:
            self.wait(_INPUT_SETTLE_S + self.profile.holdoff_ms / 1000)
        return self._link.read(settled=settled)

    def read_display(self, frame: Frame) -> int | None:
        """The number on the LCD, or None if it shows none.

        It is decoded from the twin's pins. Nothing watches a real LCD, so there `frame` tells.
        """
        twin = self._site.twin
        if twin is None:
            return frame.display
        deadline_s = self.now_s() + _LCD_TIMEOUT_S
        # Past six digits the LCD shows a mark and the last six; another page has the rest.
        millions, shown = divmod(frame.display, _LCD_FULL_SCALE)
        while twin.lcd.value != shown and self.now_s() < deadline_s:
            self.wait(_LCD_POLL_S)
        glass = twin.lcd
        if glass.value is None:
            return None
        return glass.value + glass.overflow * max(millions, 1) * _LCD_FULL_SCALE

    def set_temperature(self, celsius: float) -> None:
        """Stand in for the thermistor, and wait until the device has the new band."""
        self.set_sensor_volts(thermistor_volts(self.profile.thermistor, celsius))

    def set_sensor_volts(self, volts: float) -> None:
        """Drive the sensor input, as if its reference were 3.3 V: 0 is a short, 3.3 an open."""
        if volts == self._sensor_v:
            return
        supply, settings = self._station.supply("thermistor"), self._site.config.thermistor
        assert settings is not None
        scale = settings.reference_v / REFERENCE_V
        before, profile = self._sensor_code, self.profile
        new_band = before is None or band_at(profile, before) != band_at(profile, adc_code(volts))
        if new_band and self._armed:
            # The device weights edges in batches; the last batch belongs to the old band.
            self.wait(SENSOR_SETTLE_S)
        # Rounded to what a supply resolves, so that its read-back can be held to the digit.
        measured_v = supply.apply(round(volts * scale, 3))
        if new_band:
            self.wait(SENSOR_SETTLE_S)
            measured_v = supply.measure_volts()
        self._sensor_v, self._sensor_code = volts, adc_code(measured_v / scale)

    def set_divided(self, divided: bool) -> None:
        """Move the direct/divided switch."""
        supply, settings = self._station.supply("switch"), self._site.config.switch
        assert settings is not None
        supply.apply(min(REFERENCE_V, settings.max_v) if divided else 0.0)
        self.wait(SENSOR_SETTLE_S)

    def arm_pulses(self) -> None:
        """Arming can add an edge, so do it before reading a baseline."""
        if not self._armed:
            self._station.generator.arm_pulses()
            self._armed = True

    def play_pulses(self, count: int, frequency_hz: float) -> None:
        """Play `count` square pulses, which are twice as many edges."""
        self.arm_pulses()
        self._station.generator.play_pulses(count, frequency_hz)
        self._link.discard()

    def start(self) -> None:
        """Power the device, and make sure that it runs the profile that the rig expects."""
        station, power = self._station, self._site.config.power
        station.generator.switch_off()
        if power:
            station.supply("power").apply(power.volts)
        if "switch" in station.supplies:
            self.set_divided(False)
        frame = self.read(settled=False)
        if frame.profile_digest != self.profile.digest:
            raise SetupError(
                f"{self._link.port}: the device was built with profile {frame.profile_digest}, "
                f"not {self.profile.digest}; give the profile that it was built with"
            )


def check_frequency(profile: Profile, frequency_hz: float, *, source: str) -> None:
    """Refuse pulses that the device's input filter is there to reject."""
    if count_edges([edge / (2 * frequency_hz) for edge in range(16)], profile) != 16:
        rpm = 60 * frequency_hz / profile.pulses_per_rev
        raise InputError(f"{source}: {rpm:.0f} rpm is too fast for the profile's input filter")


@contextmanager
def stand_up(
    config: BenchFile, profile: Profile, *, levels_s: ArrayLike, progress: Progress | None = None
) -> Iterator[Site]:
    """Start a virtual bench, with a twin that resolves `levels_s`. A real one is already there."""
    if not config.is_virtual:
        yield Site(config, WallClock())
        return
    check_models(config)
    clock_hz = clock_for(profile, levels_s)
    if progress:
        progress("Starting the twin (the first time, it is compiled)", 0.0)
    timeout_s = config.device.timeout_s + _BOOT_CYCLES / clock_hz
    device = config.device.model_copy(update={"timeout_s": timeout_s})
    with (
        Twin(profile, clock_hz=clock_hz) as twin,
        VirtualBench(config.model_copy(update={"device": device}), twin) as virtual,
    ):
        yield Site(virtual.config, virtual.world, twin, virtual)


@contextmanager
def open_bench(
    bench: BenchSource = None,
    *,
    profile: Profile | None = None,
    levels_s: ArrayLike | None = None,
    listener: Listener | None = None,
    progress: Progress | None = None,
) -> Iterator[Bench]:
    """Open a bench (default: the virtual one). However the block ends, outputs are left safe.

    `levels_s` is the shortest high or low level that will be played, or all of them; it sets the
    twin's clock. The default is a square wave at the profile's top speed.
    """
    config, profile = load_bench(bench), profile or Profile()
    if levels_s is None:
        levels_s = 30 / (profile.max_rpm * profile.pulses_per_rev)
    with exit_on_termination(), ExitStack() as stack:
        site = stack.enter_context(stand_up(config, profile, levels_s=levels_s, progress=progress))
        station = stack.enter_context(Station(site.config, site.clock, listener))
        for role in config.outputs:
            station.connect(role)
        device = site.config.device
        link = stack.enter_context(
            DeviceLink(device.port, clock=site.clock, timeout_s=device.timeout_s)
        )
        opened = Bench(site, station, link, profile)
        opened.start()
        yield opened
