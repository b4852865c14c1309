"""Playing a drive through the bench, and holding the device's totals against the model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from revmeter.formats.errors import InputError, SetupError
from revmeter.formats.frames import Frame
from revmeter.formats.profile import Profile
from revmeter.formats.thermistor import thermistor_volts
from revmeter.rig.bench import Bench, Progress, check_frequency, open_bench
from revmeter.rig.bursts import Burst, plan_bursts
from revmeter.rig.config import BenchFile, BenchSource, load_bench
from revmeter.rig.drives import Drive, read_drive
from revmeter.rig.logbook import CountedBy, Logbook, model_frame
from revmeter.rig.measurement import Measurement, Verdict, verdict_of
from revmeter.rig.scoreboard import Scoreboard, Tally
from revmeter.sim.model import Counter, adc_code

Engine = Literal["rtl", "model"]

_MODEL_NOTE = "totalled by the reference model alone: no bench and no device took part"
_NO_SENSOR_NOTE = (
    "the bench has no [thermistor] output, so the device weighted by its own sensor; "
    "the weighting was not checked"
)


@dataclass(frozen=True, kw_only=True)
class ReplayResult:
    """Counts are what the device gained in this replay; `display` and `frame` are its totals."""

    revolutions: float
    weighted_revolutions: float
    edges: int
    expected_edges: int
    display: int | None
    distance_km: float | None
    duration_s: float
    verdict: Verdict
    counted_by: CountedBy
    measurements: tuple[Measurement, ...]
    instruments: dict[str, str]
    notes: tuple[str, ...]
    frame: Frame
    stimulus: Drive

    @property
    def mean_rpm(self) -> float:
        return 60 * self.revolutions / self.duration_s if self.duration_s else 0.0


def replay(
    stimulus: str | Path | Drive,
    *,
    bench: BenchSource = None,
    profile: Profile | None = None,
    engine: Engine = "rtl",
    vehicle: str | None = None,
    log: str | Path | None = None,
    progress: Progress | None = None,
) -> ReplayResult:
    """Play a drive on a bench (default: the virtual one) and score the device's count.

    To override what a file says, pass the result of `read_drive` instead of its path. The engine
    "model" skips the bench. With `log`, the device's last reading is stored under `vehicle`.
    """
    if engine not in ("rtl", "model"):
        raise InputError(f"the engine is rtl or model, not {engine!r}")
    if engine == "model" and bench is not None:
        raise InputError("--engine model uses no bench; leave out one or the other")
    config, profile = load_bench(bench), profile or Profile()
    drive = stimulus if isinstance(stimulus, Drive) else read_drive(stimulus)
    playback = _DrivePlayback(drive, profile)
    counted_by: CountedBy = (
        "model" if engine == "model" else "virtual" if config.is_virtual else "real"
    )
    instruments: dict[str, str]
    with Logbook(log, vehicle=vehicle, profile=profile, by=counted_by) as logbook:
        if engine == "model":
            tally, instruments, notes = _by_model(playback, profile), {}, [_MODEL_NOTE]
        else:
            tally, instruments, notes = _on_bench(playback, config, profile, logbook, progress)
        logbook.add(tally.frame, source=f"replay ({counted_by})", distance_km=drive.distance_km)
    return ReplayResult(
        revolutions=tally.edges / tally.frame.edges_per_rev,
        weighted_revolutions=tally.weighted_edges / tally.frame.edges_per_rev,
        edges=tally.edges,
        expected_edges=tally.expected_edges,
        display=tally.display,
        distance_km=drive.distance_km,
        duration_s=drive.duration_s,
        verdict="pass" if engine == "model" else verdict_of(tally.measurements),
        counted_by=counted_by,
        measurements=tally.measurements,
        instruments=instruments,
        notes=(*drive.notes, *playback.notes, *notes, *logbook.notes),
        frame=tally.frame,
        stimulus=drive,
    )


class _DrivePlayback:
    def __init__(self, drive: Drive, profile: Profile) -> None:
        self._profile = profile
        self._bursts: Sequence[Burst] = plan_bursts(
            drive.time_s, drive.rpm, drive.ambient_c, profile
        )
        fastest_hz = max((burst.frequency_hz for burst in self._bursts), default=1.0)
        check_frequency(profile, fastest_hz, source="the drive")
        self.levels_s = 1 / (2 * fastest_hz)
        self.notes = []
        if (top_rpm := 60 * fastest_hz / profile.pulses_per_rev) > profile.max_rpm + 0.5:
            self.notes.append(
                f"the drive reaches {top_rpm:.0f} rpm, above the profile's {profile.max_rpm:g}"
            )

    def count(self, model: Counter) -> float:
        """Add the drive to `model`; return the seconds of running."""
        sensor = self._profile.thermistor
        code_at = cache(lambda celsius: adc_code(thermistor_volts(sensor, celsius)))
        for burst in self._bursts:
            model.add(2 * burst.pulses, code_at(burst.celsius))
        return sum(burst.pulses / burst.frequency_hz for burst in self._bursts)

    def play(self, bench: Bench, scoreboard: Scoreboard, progress: Progress | None) -> None:
        has_sensor = "thermistor" in bench.identities
        for number, burst in enumerate(self._bursts):
            if progress:
                progress("Playing the drive", number / len(self._bursts))
            if burst.rest_s:
                bench.wait(burst.rest_s)
            if has_sensor:
                bench.set_temperature(burst.celsius)
            scoreboard.play_pulses(burst.pulses, burst.frequency_hz)


def _by_model(playback: _DrivePlayback, profile: Profile) -> Tally:
    model = Counter(profile)
    frame = model_frame(model, running_s=playback.count(model))
    return Tally(model.edges, model.weighted_edges, model.edges, model.display, frame, ())


def _on_bench(
    playback: _DrivePlayback,
    config: BenchFile,
    profile: Profile,
    logbook: Logbook,
    progress: Progress | None,
) -> tuple[Tally, dict[str, str], list[str]]:
    with open_bench(
        config, profile=profile, levels_s=playback.levels_s, progress=progress
    ) as bench:
        before = bench.read()
        if before.divided:
            raise SetupError("the device's switch is at divided; a replay needs it at direct")
        if not bench.is_virtual:
            logbook.add(before, source="before a replay", distance_km=0.0)
        scoreboard = Scoreboard(bench)
        playback.play(bench, scoreboard, progress)
        tally = scoreboard.close()
        instruments = {role: str(identity) for role, identity in bench.identities.items()}
    return tally, instruments, [] if config.thermistor else [_NO_SENSOR_NOTE]
