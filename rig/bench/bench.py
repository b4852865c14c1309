"""The bench as a test sees it: things to do to the device, and ways to read it.

Nothing here depends on whether the instruments are real. An operator stands in for what is missing.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from numpy.typing import ArrayLike

from revmeter.formats.errors import InputError, SetupError
from revmeter.formats.frames import Frame
from revmeter.formats.j1939 import BIT_RATES
from revmeter.formats.profile import Profile
from revmeter.formats.setup import Input, Setup
from revmeter.formats.thermistor import REFERENCE_V, thermistor_volts
from revmeter.sim.model import BusFrame, count_edges
from revmeter.sim.twin import clock_for

from ..canbus.adapter import CanAdapter
from ..field.link import DeviceLink
from ..field.logbook import is_from_a_twin
from ..field.setting_up import on_trial, store_setup
from ..instruments.session import Unsupported
from ..rendering.records import Record, Rendering, levels_to_resolve, render
from ..thresholds import LOGIC_LOW_V
from ..waveforms import Waveform
from .operator import Operator
from .sensor import ResistorSensor, Sensor, SupplySensor
from .site import Progress, Site
from .station import Station

SENSOR_SETTLE_S = 0.5
_INPUT_SETTLE_S = 0.05
_CAN_DRAIN_S = 0.5
_BATCH_CYCLES = 10_000


class Bench:
    """An open bench, with the device powered and answering. Get one from `open_bench`.

    `is_simulated` says that the device is a twin, whether this bench's own or a served one.
    """

    def __init__(
        self,
        site: Site,
        station: Station,
        link: DeviceLink,
        profile: Profile,
        operator: Operator | None = None,
    ) -> None:
        self.profile = profile
        self._site = site
        self.station = station
        self.link = link
        self.twin_panel = station.connect_panel()
        self.is_simulated = self.twin_panel is not None
        # Nobody can fit a resistor to a twin.
        self.operator = None if self.twin_panel else operator
        self._sensor: Sensor | None = None
        if wired := site.config.thermistor:
            self._sensor = SupplySensor(station.supply("thermistor"), wired, profile)
        elif self.operator:
            self._sensor = ResistorSensor(self.operator, profile)
        self._played_until_s = -math.inf
        self._fastest_checked_hz = 0.0
        self._setup: Setup | None = None
        self.is_armed_for_pulses = False

    @property
    def is_virtual(self) -> bool:
        return self._site.virtual is not None

    @property
    def instruments(self) -> dict[str, str]:
        """The identity of the instrument in each role."""
        return {role: str(identity) for role, identity in self.station.identities.items()}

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
        return role in self.station.identities

    def now_s(self) -> float:
        return self._site.clock.now_s()

    def wait(self, duration_s: float) -> None:
        self._site.clock.sleep(duration_s)
        self.link.discard()

    def read(self, *, settled: bool = True) -> Frame:
        """A fresh frame. If `settled`, its totals hold every edge played so far."""
        if settled:
            self._let_device_catch_up()
        if self._site.virtual:
            self._site.virtual.world.check_pins()
        return self.link.read(settled=settled)

    def read_display(self, frame: Frame) -> int | None:
        """The number on the LCD, or None if it shows none.

        It is decoded from the twin's pins. Nothing watches a real LCD, so there `frame` tells.
        """
        return self.twin_panel.read_lcd(frame.display) if self.twin_panel else frame.display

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
        if self.operator and not self.has("switch"):
            self.operator.do(f"{'Close' if divided else 'Open'} the 1/2 switch, or its jumper.")
        elif divided:
            self.station.supply("switch").pull_below(LOGIC_LOW_V)
        else:
            supply, settings = self.station.supply("switch"), self._site.config.switch
            assert settings is not None
            supply.apply(min(REFERENCE_V, settings.max_v))
        self.wait(SENSOR_SETTLE_S)

    def arm_pulses(self) -> None:
        """Arm the generator. This can add an edge, so do it before reading a baseline."""
        if not self.is_armed_for_pulses:
            self._require("tach")
            self.station.generator.arm_pulses()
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
        self.play_any_pulses(int(count), frequency_hz)

    def play_any_pulses(self, count: int, frequency_hz: float) -> None:
        """Play square pulses, even ones that the device's filter should reject."""
        self.arm_pulses()
        self.station.generator.play_pulses(count, frequency_hz)
        self._has_played()

    def render(self, waveform: Waveform) -> Rendering:
        """Cut a waveform into records for this bench's generator, which may be disarmed."""
        self._check_twin(levels_to_resolve(waveform, self.profile))
        self.is_armed_for_pulses = False
        generator = self.station.generator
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
        self.station.generator.arm_record(record.levels(), record.sample_s)
        self._has_played()

    def play_record(self) -> None:
        self.station.generator.play_record()
        self._has_played()

    def play_lone_edge(self) -> None:
        """One edge away from where the armed generator rests. It then needs arming again."""
        self.is_armed_for_pulses = False
        self.station.generator.play_lone_edge()
        self._has_played()

    def choose_input(self, input: Input) -> None:
        """Set a virtual device up for this input. A real one's set-up is its owner's to change."""
        if self.is_virtual and self._setup and self._setup.input != input:
            before = self.read(settled=False)
            self._setup = store_setup(self.link, self._setup_for(input), before).setup
        self._require(input)

    @contextmanager
    def input_on_trial(self, input: Input) -> Iterator[None]:
        """Set any device up for this input, and then back as it was."""
        before, trial = self.read(), self._setup_for(input)
        if before.setup is None:
            raise Unsupported("the device's bitstream stores no set-up; flash it again")
        try:
            with on_trial(self.link, trial, before):
                self._setup = trial
                yield
        finally:
            self._setup = before.setup

    def play_can(
        self, frames: Sequence[BusFrame], progress: Progress | None = None
    ) -> list[BusFrame]:
        """Send each frame at its time from the first. Returns them with the times they went at."""
        self._require("can")
        sent = []
        with self._can_sender() as send:
            # Only now, since some adapters take seconds to open.
            start_s = self.now_s()
            for number, (time_s, identifier, data) in enumerate(frames):
                if progress and number % 100 == 0:
                    progress("Playing the bus", number / len(frames))
                if (early_s := start_s + time_s - self.now_s()) > 0:
                    self.wait(early_s)
                send(identifier, data)
                sent.append((self.now_s(), identifier, data))
            # Closing an adapter drops what it has not sent yet.
            self.wait(_CAN_DRAIN_S)
        self._has_played()
        return sent

    def cycle_power(self) -> float:
        """Cut the device's power until the rail is down, then bring everything back.

        Returns the seconds for which the supply measured the rail falling.
        """
        if self.operator and not self.has("power"):
            self._cycle_by_hand(self.operator)
            return 0.0
        power, settings = self.station.supply("power"), self._site.config.power
        assert settings is not None
        sensor_v = self.switch_signals_off()
        power.switch_off()
        falling_s = power.await_discharge()
        self._site.clock.sleep(settings.off_s)
        if self.link.answers():
            raise SetupError(
                f"the device still answers {settings.off_s:g} s after its supply went down: "
                "does the USB cable power it? Otherwise, raise off_s"
            )
        self.power_up(partial(power.apply, settings.volts), sensor_v)
        return falling_s

    def switch_signals_off(self) -> float | None:
        """Keep the signals from feeding an unpowered device. Returns the sensor's volts."""
        sensor_v = self._sensor.wanted_v if self._sensor else None
        if self.has("tach"):
            self.station.generator.switch_off()
        self.is_armed_for_pulses = False
        self._let_device_catch_up()
        if self._sensor:
            self._sensor.switch_off()
        if self.has("switch"):
            self.station.supply("switch").switch_off()
        return sensor_v

    def power_up(self, switch_on: Callable[[], None], sensor_v: float | None = None) -> None:
        """Bring back a device that may have lost its power, and then its signals."""
        # Linux gives a returning USB adapter another name if its old one is still open.
        self.link.close()
        switch_on()
        self.link.reopen()
        self.start()
        if sensor_v is not None:
            self.set_sensor_volts(sensor_v)

    def start(self) -> None:
        """Wait for a device that has just got power, and make sure of its profile."""
        if self.has("switch"):
            self.set_divided(False)
        frame = self.read(settled=False)
        self._setup = frame.setup
        self.is_simulated |= is_from_a_twin(frame)
        if frame.profile_digest != self.profile.digest:
            raise SetupError(
                f"{self.link.port}: the device was built with profile {frame.profile_digest}, "
                f"not {self.profile.digest}; give the profile that it was built with"
            )

    def _cycle_by_hand(self, operator: Operator) -> None:
        # A board on USB power gets no warning, so all must be saved first.
        self.read()
        sensor_v = self.switch_signals_off()
        try:
            operator.do("Cut the device's power, and wait until its LEDs are dark.")
        except Unsupported:
            self.power_up(lambda: None, sensor_v)
            raise
        if self.link.answers():
            raise SetupError("the device still answers with its power cut: does USB power it?")
        self.power_up(partial(operator.do, "Bring its power back."), sensor_v)

    @contextmanager
    def _can_sender(self) -> Iterator[Callable[[int, bytes], None]]:
        if settings := self._site.config.can:
            with CanAdapter(settings) as adapter:
                yield adapter.send
        elif self.twin_panel:
            yield partial(self.twin_panel.send_can, bit_rate=BIT_RATES[0])
        else:
            raise SetupError("the bench file has no [can] adapter")

    def _setup_for(self, input: Input) -> Setup:
        # A profile's hold-off may be one that cannot be stored, and the bus needs none.
        unused = {"holdoff_ms": 0.0} if input == "can" else {}
        return self.profile.changed(input=input, **unused).setup

    def _require(self, input: Input) -> None:
        """Refuse a set-up that differs from the profile's, which the model assumes."""
        has, built = self._setup or self.profile.setup, self.profile.setup
        if has.input != input or (
            input == "tach" and has != dataclasses.replace(built, input=input)
        ):
            how = "--reset" if built.input == input else f"--input {input}"
            raise SetupError(
                f"{self.link.port}: the device is set up for {has}; first run revmeter setup {how}"
            )

    def _has_played(self) -> None:
        self._played_until_s = self.now_s()
        self.link.discard()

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
