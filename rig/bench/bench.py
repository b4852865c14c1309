"""The bench as a test sees it: things to do to the device, and ways to read it.

Nothing here depends on whether the instruments are real, except who can see the LCD.
"""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from numpy.typing import ArrayLike

from revmeter.formats.errors import InputError, SetupError
from revmeter.formats.frames import Frame
from revmeter.formats.profile import Profile
from revmeter.formats.setup import Input, Setup
from revmeter.formats.thermistor import REFERENCE_V, thermistor_volts
from revmeter.sim.model import BusFrame, count_edges
from revmeter.sim.twin import clock_for

from ..canbus.adapter import CanAdapter
from ..config import BenchSource, load_bench
from ..field.link import DeviceLink
from ..field.setting_up import store_setup
from ..instruments.session import Listener, Unsupported
from ..rendering.records import Record, Rendering, levels_to_resolve, render
from ..waveforms import Waveform
from .sensor import Sensor
from .site import Progress, Site, stand_up
from .station import Station

SENSOR_SETTLE_S = 0.5
_INPUT_SETTLE_S = 0.05
# A device that has lost its signal shows the number only half the time.
_LCD_TIMEOUT_S = 6.0
_LCD_POLL_S = 0.1
_LCD_FULL_SCALE = 10**6
_CAN_DRAIN_S = 0.5
_BATCH_CYCLES = 10_000


class Bench:
    """An open bench, with the device powered and answering. Get one from `open_bench`."""

    def __init__(self, site: Site, station: Station, link: DeviceLink, profile: Profile) -> None:
        self.profile = profile
        self._site = site
        self._station = station
        self._link = link
        wired = site.config.thermistor
        self._sensor = Sensor(station.supply("thermistor"), wired, profile) if wired else None
        self._played_until_s = -math.inf
        self._fastest_checked_hz = 0.0
        self._setup: Setup | None = None
        self.is_armed_for_pulses = False

    @property
    def is_virtual(self) -> bool:
        return self._site.virtual is not None

    @property
    def instruments(self) -> dict[str, str]:
        """Who answered in each role."""
        return {role: str(identity) for role, identity in self._station.identities.items()}

    @property
    def sensor_code(self) -> int | None:
        """What an ideal ADC makes of the sensor's volts.

        None if no supply sets them, or if its stated error leaves the band in doubt.
        """
        return self._sensor.code if self._sensor else None

    @property
    def sensor_range_c(self) -> tuple[float, float] | None:
        """The coldest and warmest that the sensor's volts can mean, by the supply's error."""
        return self._sensor.range_c if self._sensor else None

    def has(self, role: str) -> bool:
        """Whether the bench has a `thermistor`, `power` or `switch` output."""
        return role in self._station.identities

    def now_s(self) -> float:
        return self._site.clock.now_s()

    def wait(self, duration_s: float) -> None:
        self._site.clock.sleep(duration_s)
        self._link.discard()

    def read(self, *, settled: bool = True) -> Frame:
        """A fresh frame. If `settled`, its totals hold every edge played so far."""
        if settled:
            self._let_device_catch_up()
        if self._site.virtual:
            self._site.virtual.world.check_pins()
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
        """Drive the sensor input, as if its reference were 3.3 V: 0 is a short, 3.3 an open.

        Volts close to a band's threshold are moved clear of it by the supply's stated error.
        """
        sensor = self._sensor
        if sensor is None:
            raise SetupError("the bench file has no [thermistor] output")
        if volts == sensor.wanted_v:
            return
        new_band = sensor.changes_band(volts)
        if new_band:
            self._let_device_catch_up()
        sensor.apply(volts)
        if new_band:
            self.wait(SENSOR_SETTLE_S)
        sensor.measure()

    def set_divided(self, divided: bool) -> None:
        """Move the direct/divided switch, whose pin is low for divided."""
        supply, settings = self._station.supply("switch"), self._site.config.switch
        assert settings is not None
        supply.apply(0.0 if divided else min(REFERENCE_V, settings.max_v))
        self.wait(SENSOR_SETTLE_S)

    def arm_pulses(self) -> None:
        """Arming can add an edge, so do it before reading a baseline."""
        if not self.is_armed_for_pulses:
            self._require("tach")
            self._station.generator.arm_pulses()
            self.is_armed_for_pulses = True
            self._has_played()

    def play_pulses(self, count: int, frequency_hz: float) -> None:
        """Play `count` square pulses, which are twice as many edges."""
        if count < 0 or count != int(count) or not 0 < frequency_hz < math.inf:
            raise InputError(f"cannot play {count} pulses at {frequency_hz:g} Hz")
        if frequency_hz > self._fastest_checked_hz:
            check_frequency(self.profile, frequency_hz)
            self._check_twin(1 / (2 * frequency_hz))
            self._fastest_checked_hz = frequency_hz
        self.arm_pulses()
        self._station.generator.play_pulses(int(count), frequency_hz)
        self._has_played()

    def render(self, waveform: Waveform) -> Rendering:
        """Cut a waveform into records for this bench's generator, which may be disarmed."""
        self._check_twin(levels_to_resolve(waveform, self.profile))
        self.is_armed_for_pulses = False
        generator = self._station.generator
        max_points = generator.record_points()
        try:
            return render(
                waveform,
                self.profile,
                max_points=max_points,
                fewest_points=generator.fewest_level_points,
                longest_sample_s=generator.longest_sample_s,
            )
        except InputError as error:
            raise Unsupported(str(error)) from error

    def arm_record(self, record: Record) -> None:
        self._require("tach")
        self.is_armed_for_pulses = False
        self._station.generator.arm_record(record.levels(), record.sample_s)
        self._has_played()

    def play_record(self) -> None:
        self._station.generator.play_record()
        self._has_played()

    def play_lone_edge(self) -> None:
        """One edge away from where the armed generator rests. It then needs arming again."""
        self.is_armed_for_pulses = False
        self._station.generator.play_lone_edge()
        self._has_played()

    def choose_input(self, input: Input) -> None:
        """Set a virtual device up for this input. A real one's set-up is its owner's to change."""
        if self.is_virtual and self._setup and self._setup.input != input:
            # A profile's hold-off may be one that cannot be stored, and the bus needs none.
            unused = {"holdoff_ms": 0.0} if input == "can" else {}
            setup = self.profile.changed(input=input, **unused).setup
            self._setup = store_setup(self._link, setup, self.read(settled=False)).setup
        self._require(input)

    def play_can(
        self, frames: Sequence[BusFrame], progress: Progress | None = None
    ) -> list[BusFrame]:
        """Send each frame at its time from now. Returns them with the times at which they went."""
        if self._site.config.can is None:
            raise SetupError("the bench file has no [can] adapter")
        self._require("can")
        sent, start_s = [], self.now_s()
        with CanAdapter(self._site.config.can) as adapter:
            for number, (time_s, identifier, data) in enumerate(frames):
                if progress and number % 100 == 0:
                    progress("Playing the bus", number / len(frames))
                if (early_s := start_s + time_s - self.now_s()) > 0:
                    self.wait(early_s)
                adapter.send(identifier, data)
                sent.append((self.now_s(), identifier, data))
            # Closing an adapter drops what it has not sent yet.
            self.wait(_CAN_DRAIN_S)
        self._has_played()
        return sent

    def cycle_power(self) -> float:
        """Cut the device's power until the rail is down, then bring everything back.

        Returns the seconds for which the supply measured the rail falling.
        """
        power, settings = self._station.supply("power"), self._site.config.power
        assert settings is not None
        sensor_v = self._sensor.wanted_v if self._sensor else None
        # Signals go first, or they would feed the device through its pins.
        if self.has("tach"):
            self._station.generator.switch_off()
        self.is_armed_for_pulses = False
        self._let_device_catch_up()
        if self._sensor:
            self._sensor.switch_off()
        if self.has("switch"):
            self._station.supply("switch").switch_off()
        power.switch_off()
        falling_s = power.await_discharge()
        self._site.clock.sleep(settings.off_s)
        if self._link.answers():
            raise SetupError(
                f"the device still answers {settings.off_s:g} s after its supply went down: "
                "does the USB cable power it? Otherwise, raise off_s"
            )
        # Linux gives a returning USB adapter another name if its old one is still open.
        self._link.close()
        power.apply(settings.volts)
        self._link.reopen()
        self.start()
        if sensor_v is not None:
            self.set_sensor_volts(sensor_v)
        return falling_s

    def start(self) -> None:
        """Wait for a device that has just got power, and make sure of its profile."""
        if self.has("switch"):
            self.set_divided(False)
        frame = self.read(settled=False)
        self._setup = frame.setup
        if frame.profile_digest != self.profile.digest:
            raise SetupError(
                f"{self._link.port}: the device was built with profile {frame.profile_digest}, "
                f"not {self.profile.digest}; give the profile that it was built with"
            )

    def _require(self, input: Input) -> None:
        """The model takes a tach signal to have the profile's pulses and hold-off."""
        has, built = self._setup or self.profile.setup, self.profile.setup
        if has.input != input or (
            input == "tach" and has != dataclasses.replace(built, input=input)
        ):
            how = "--reset" if built.input == input else f"--input {input}"
            raise SetupError(
                f"{self._link.port}: the device is set up for {has}; first run revmeter setup {how}"
            )

    def _has_played(self) -> None:
        self._played_until_s = self.now_s()
        self._link.discard()

    def _let_device_catch_up(self) -> None:
        """It weights edges every 32 ms, and a frame holds a snapshot from before its first byte."""
        twin = self._site.twin
        batch_s = max(_BATCH_CYCLES / twin.clock_hz if twin else 0, _INPUT_SETTLE_S)
        batch_s += self.profile.holdoff_ms * 1e-3 + self.profile.min_pulse_us * 1e-6
        self.wait(max(self._played_until_s + batch_s - self.now_s(), 0))

    def _check_twin(self, levels_s: ArrayLike) -> None:
        twin = self._site.twin
        if twin and (needed_hz := clock_for(self.profile, levels_s)) > twin.clock_hz:
            raise SetupError(
                f"a twin at {twin.clock_hz} Hz cannot resolve this signal; "
                f"open the bench with twin_clock_hz={needed_hz}"
            )


def check_frequency(profile: Profile, frequency_hz: float) -> None:
    """Refuse pulses that the device's input filter is there to reject."""
    if count_edges([edge / (2 * frequency_hz) for edge in range(16)], profile) != 16:
        rpm = 60 * frequency_hz / profile.pulses_per_rev
        raise InputError(f"{rpm:.0f} rpm is too fast for the profile's input filter")


@contextmanager
def attach(site: Site, profile: Profile, *, listener: Listener | None = None) -> Iterator[Bench]:
    """Connect to everything at a site, and start the device."""
    device, power = site.config.device, site.config.power
    with Station(site.config, site.clock, listener) as station:
        for role in site.config.outputs:
            station.connect(role)
        if site.config.tach:
            station.generator.switch_off()
        if power:
            station.supply("power").apply(power.volts)
        with DeviceLink(
            device.port,
            clock=site.clock,
            timeout_s=device.timeout_s + profile.checkpoint_s,
            booting=power is not None,
        ) as link:
            bench = Bench(site, station, link, profile)
            bench.start()
            yield bench


@contextmanager
def open_bench(
    bench: BenchSource = None,
    *,
    profile: Profile | None = None,
    twin_clock_hz: int | None = None,
    progress: Progress | None = None,
) -> Iterator[Bench]:
    """Open a bench (default: the virtual one). However the block ends, outputs are left safe.

    A virtual device is clocked for the profile's top speed, unless `twin_clock_hz` is given.
    """
    config, profile = load_bench(bench), profile or Profile()
    with (
        stand_up(config, profile, twin_clock_hz=twin_clock_hz, progress=progress) as site,
        attach(site, profile) as opened,
    ):
        yield opened
