"""A drive or a waveform, checked and made ready to be played or to be totalled by the model."""

from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import Layout
from revmeter.formats.j1939 import ENGINE_RPM
from revmeter.formats.profile import Profile
from revmeter.formats.thermistor import thermistor_volts
from revmeter.sim.model import Counter, adc_code, count_edges

from ..canbus.traffic import BusLog, traffic_of, with_frames
from ..drives import Drive
from ..drives.log import is_drive_log
from ..drives.quantities import TIME
from ..drives.reading import drive_from
from ..drives.signals import DEFAULT_AMBIENT_C
from ..drives.source import Options
from ..rendering.bursts import joined_where_steady, plan_bursts, playable_celsius
from ..rendering.records import levels_to_resolve
from ..waveforms import Waveform, is_capture, read_capture
from .merging import merged

if TYPE_CHECKING:
    from ..bench.site import Progress
    from ..scoreboard import Scoreboard

Stimulus = Drive | Waveform

_SLOWEST_CAPTURE_HZ = 50


class DrivePlayback:
    def __init__(self, drive: Drive, profile: Profile) -> None:
        self._profile = profile
        self._bursts = plan_bursts(drive.time_s, drive.rpm, drive.ambient_c, profile)
        fastest_hz = max((burst.frequency_hz for burst in self._bursts), default=1.0)
        self.levels_s = 1 / (2 * fastest_hz)
        self.distance_km = drive.distance_km
        self.notes = list(drive.notes)
        if (top_rpm := 60 * fastest_hz / profile.pulses_per_rev) > profile.max_rpm + 0.5:
            from ..bench.bench import check_frequency

            check_frequency(profile, fastest_hz)
            self.notes.append(
                f"the drive reaches {top_rpm:.0f} rpm, above the profile's {profile.max_rpm:g}"
            )

    def count(self, model: Counter) -> float:
        """Add it to `model`; return the seconds of running."""
        sensor = self._profile.thermistor
        code_at = cache(lambda celsius: adc_code(thermistor_volts(sensor, celsius)))
        for burst in self._bursts:
            model.add(2 * burst.pulses, code_at(burst.celsius))
        return sum(burst.duration_s for burst in self._bursts)

    def play(self, scoreboard: "Scoreboard", progress: "Progress | None" = None) -> None:
        bench, bursts = scoreboard.bench, joined_where_steady(self._bursts)
        for number, burst in enumerate(bursts):
            if progress:
                progress("Playing the drive", number / len(bursts))
            if burst.rest_s:
                bench.wait(burst.rest_s)
            if bench.has("thermistor"):
                bench.set_temperature(burst.celsius)
            scoreboard.play_pulses(burst.pulses, burst.frequency_hz)


class BusPlayback:
    def __init__(self, drive: Drive, profile: Profile) -> None:
        self.frames = traffic_of(drive)
        self.distance_km = drive.distance_km
        self._celsius = playable_celsius(float(drive.ambient_c[0]), profile)
        self.notes = [
            *drive.notes,
            "played the log's own frames of engine speed and temperature, and no others"
            if isinstance(drive, BusLog)
            else "played as J1939: the engine's speed ten times a second, the outside air once",
        ]
        if drive.rpm.max() > (top_rpm := ENGINE_RPM.limits[1]):
            self.notes.append(f"J1939 carries at most {top_rpm:.0f} rpm; the drive was cut to that")
        if profile.can_temperature != "outside" and drive.ambient_c.min() < drive.ambient_c.max():
            self.notes.append(f"the device's own sensor was held at {self._celsius:g} °C")

    def play(self, scoreboard: "Scoreboard", progress: "Progress | None" = None) -> None:
        if scoreboard.bench.has("thermistor"):
            scoreboard.bench.set_temperature(self._celsius)
        scoreboard.play_can(self.frames, progress=progress)


class WaveformPlayback:
    distance_km = None

    def __init__(self, waveform: Waveform, profile: Profile, ambient_c: float | None) -> None:
        self._waveform = waveform
        self._profile = profile
        self.levels_s = levels_to_resolve(waveform, profile)
        self.notes = list(waveform.notes)
        if ambient_c is None:
            ambient_c = DEFAULT_AMBIENT_C
            self.notes.append(f"a waveform has no temperature; assumed {ambient_c:g} °C")
        self.notes.append(
            f"revolutions are at the profile's {profile.pulses_per_rev:g} pulses each"
        )
        self._celsius = playable_celsius(ambient_c, profile)

    def count(self, model: Counter) -> float:
        waveform, profile = self._waveform, self._profile
        edges = count_edges(waveform.edge_times_s, profile, initial_level=waveform.initial_level)
        model.add(edges, adc_code(thermistor_volts(profile.thermistor, self._celsius)))
        return float(waveform.edge_times_s[-1] - waveform.edge_times_s[0]) if edges else 0.0

    def play(self, scoreboard: "Scoreboard", progress: "Progress | None" = None) -> None:
        if scoreboard.bench.has("thermistor"):
            scoreboard.bench.set_temperature(self._celsius)
        scoreboard.play_waveform(self._waveform, progress=progress)


Playback = DrivePlayback | WaveformPlayback


def playback_of(stimulus: Stimulus, profile: Profile, ambient_c: float | None = None) -> Playback:
    if isinstance(stimulus, Waveform):
        return WaveformPlayback(stimulus, profile, ambient_c)
    return DrivePlayback(stimulus, profile)


def read_stimulus(
    path: str | Path,
    *,
    channel: str | int | None = None,
    sample_rate_hz: float | None = None,
    threshold: float | None = None,
    ambient_c: float | None = None,
    time_unit: str | None = None,
    time_column: str | None = None,
    rpm_column: str | None = None,
    speed_column: str | None = None,
    ambient_column: str | None = None,
    rpm_unit: str | None = None,
    speed_unit: str | None = None,
    temperature_unit: str | None = None,
    max_gap_s: float | None = None,
    vehicle: str | None = None,
    vehicle_column: str | None = None,
    layout: Layout | None = None,
    dbc: str | Path | None = None,
    merged_for: Profile | None = None,
    keep_frames: bool = False,
) -> Stimulus:
    """Read a drive log or a capture, whichever the file is. An option of only one decides it.

    The options are those of `read_drive` and `read_capture`. With `merged_for`, a long drive
    comes in few rows that have the same totals under that profile: all that the model needs. With
    `keep_frames`, a J1939 log keeps its own frames, for a replay on the bus.
    """
    of_a_capture = _given(channel=channel, threshold=threshold)
    of_a_drive = _given(
        time_column=time_column,
        rpm_column=rpm_column,
        speed_column=speed_column,
        ambient_column=ambient_column,
        rpm_unit=rpm_unit,
        speed_unit=speed_unit,
        temperature_unit=temperature_unit,
        max_gap_s=max_gap_s,
        vehicle_column=vehicle_column,
        layout=layout,
        dbc=dbc,
    )
    if of_a_capture and of_a_drive:
        raise InputError(
            "--channel and --threshold are for a capture, "
            "so they do not go with the flags of a drive log"
        )
    timing: dict[str, Any] = {"time_unit": time_unit, "sample_rate_hz": sample_rate_hz}
    if of_a_capture or (not of_a_drive and _is_capture(Path(path), sample_rate_hz)):
        return read_capture(path, **timing, **of_a_capture)
    options = Options(ambient_c=ambient_c, **timing, **of_a_drive)
    if merged_for is None:
        drive = drive_from(Path(path), options, vehicle)
        as_logged = keep_frames and ambient_c is None
        return with_frames(drive, Path(path), options.unit(TIME)) if as_logged else drive
    return drive_from(Path(path), options, vehicle, partial(merged, profile=merged_for))


def _is_capture(path: Path, sample_rate_hz: float | None) -> bool:
    """At a rate that could show a tach signal, so is any table that has no engine speed."""
    is_fast = sample_rate_hz is not None and not sample_rate_hz < _SLOWEST_CAPTURE_HZ
    return is_capture(path) or (is_fast and not is_drive_log(path, Options()))


def _given(**options: object) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
