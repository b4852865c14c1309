"""Playing a drive or a waveform through the bench, and scoring the device's count."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from revmeter.formats.errors import InputError, SetupError
from revmeter.formats.frames import Frame
from revmeter.formats.profile import Profile
from revmeter.formats.setup import Input
from revmeter.sim.model import Counter

from ..config import VIRTUAL, BenchFile, BenchSource, CanSettings, load_bench
from ..drives import Drive
from ..field.logbook import CountedBy, Logbook, model_frame
from ..measurement import Measurement, Verdict, failures_of, verdict_of
from ..scoreboard import Scoreboard, Tally
from .playback import BusPlayback, Playback, Stimulus, playback_of, read_stimulus

if TYPE_CHECKING:
    from ..bench import Bench
    from ..bench.site import Progress

Engine = Literal["rtl", "model"]

_MODEL_NOTE = "totalled by the reference model alone: no bench and no device took part"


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
    stimulus: Stimulus

    @property
    def failures(self) -> list[str]:
        return failures_of(self.measurements)

    @property
    def mean_rpm(self) -> float:
        return 60 * self.revolutions / self.duration_s if self.duration_s else 0.0


def replay(
    stimulus: str | Path | Stimulus,
    *,
    bench: BenchSource = None,
    profile: Profile | None = None,
    ambient_c: float | None = None,
    engine: Engine = "rtl",
    input: Input | None = None,
    vehicle: str | None = None,
    log: str | Path | None = None,
    twin_clock_hz: int | None = None,
    waves: str | Path | None = None,
    waves_span_s: float | None = None,
    progress: "Progress | None" = None,
) -> ReplayResult:
    """Play a drive or a waveform on a bench (default: the virtual one) and score the count.

    To override what a file says, pass the result of `read_stimulus` instead of its path.
    `ambient_c` holds throughout. The engine "model" skips the bench. With `log`, the device's last
    reading is stored under `vehicle`. `input` is by default the profile's.
    `twin_clock_hz` is by default the slowest that will do. If the replay fails, the file `waves`
    gets the twin's signals over its last `waves_span_s`.
    """
    if engine not in ("rtl", "model"):
        raise InputError(f"the engine is rtl or model, not {engine!r}")
    if engine == "model" and bench is not None:
        raise InputError("--engine model uses no bench; leave out one or the other")
    if engine == "model" and (twin_clock_hz, waves, waves_span_s) != (None, None, None):
        raise InputError("--engine model uses no twin, so it has no clock and no waves")
    config, profile = load_bench(bench), profile or Profile()
    if (input := input or profile.input) not in ("tach", "can"):
        raise InputError(f"the input is tach or can, not {input!r}")
    on_bus = input == "can" and engine == "rtl"
    if not isinstance(stimulus, Stimulus):
        merged_for = profile if engine == "model" else None
        stimulus = read_stimulus(
            stimulus,
            ambient_c=ambient_c,
            vehicle=vehicle,
            merged_for=merged_for,
            keep_frames=on_bus,
        )
    elif isinstance(stimulus, Drive) and ambient_c is not None:
        ambient = np.full_like(stimulus.ambient_c, ambient_c)
        stimulus = Drive(stimulus.time_s, stimulus.rpm, stimulus.speed_kmh, ambient, stimulus.notes)
    if input == "can" and not isinstance(stimulus, Drive):
        raise InputError("a tach capture cannot be played on the CAN bus; use --input tach")
    playback: Playback | BusPlayback
    if on_bus and isinstance(stimulus, Drive):
        playback, config = BusPlayback(stimulus, profile), _with_adapter(config)
    else:
        playback = playback_of(stimulus, profile, ambient_c)
    counted_by: CountedBy = (
        "model" if engine == "model" else "virtual" if config.is_virtual else "real"
    )
    instruments = {}
    notes = []
    with Logbook(log, vehicle=vehicle, profile=profile, by=counted_by) as logbook:
        if engine == "model" and not isinstance(playback, BusPlayback):
            tally = _by_model(playback, profile)
        else:
            # Imported here, since they take a second and the model needs neither.
            from revmeter.sim.twin import can_clock_for, clock_for

            from ..bench.opening import attach
            from ..bench.site import chosen_clock_hz, open_site

            if isinstance(playback, BusPlayback):
                assert config.can is not None
                clock_hz = can_clock_for([at_s for at_s, *_ in playback.frames], config.can.bitrate)
            else:
                clock_hz = clock_for(profile, playback.levels_s)
            with (
                open_site(
                    config,
                    profile,
                    twin_clock_hz=chosen_clock_hz(config, twin_clock_hz, needed_hz=clock_hz),
                    waves=waves,
                    waves_span_s=waves_span_s,
                    progress=progress,
                ) as site,
                attach(site, profile) as opened,
            ):
                counted_by = "virtual" if opened.is_simulated else "real"
                opened.choose_input(input)
                notes += _check_start(opened, logbook)
                scoreboard = Scoreboard(opened)
                playback.play(scoreboard, progress)
                tally = scoreboard.close()
                instruments = opened.instruments
                if verdict_of(tally.measurements) != "pass":
                    site.note_failure()
        notes += logbook.add(
            tally.frame,
            source=f"replay ({counted_by})",
            distance_km=playback.distance_km,
            whole_run=True,
        )
    return ReplayResult(
        revolutions=tally.edges / tally.frame.edges_per_rev,
        weighted_revolutions=tally.weighted_edges / tally.frame.edges_per_rev,
        edges=tally.edges,
        expected_edges=tally.expected_edges,
        display=tally.display,
        distance_km=playback.distance_km,
        duration_s=stimulus.duration_s,
        verdict="pass" if engine == "model" else verdict_of(tally.measurements),
        counted_by=counted_by,
        measurements=tally.measurements,
        instruments=instruments,
        notes=(*playback.notes, *tally.notes, *dict.fromkeys(notes)),
        frame=tally.frame,
        stimulus=stimulus,
    )


def _with_adapter(config: BenchFile) -> BenchFile:
    """A virtual bench gets one only when it is needed, because python-can is an extra."""
    if config.can:
        return config
    if not config.is_virtual:
        raise InputError("--input can needs a [can] adapter in the bench file")
    return config.model_copy(update={"can": CanSettings(interface=VIRTUAL)})


def _by_model(playback: Playback, profile: Profile) -> Tally:
    model = Counter(profile)
    frame = model_frame(model, running_s=playback.count(model))
    return Tally(
        edges=model.edges,
        weighted_edges=model.weighted_edges,
        expected_edges=model.edges,
        glitches=0,
        display=model.display,
        frame=frame,
        measurements=(),
        notes=(_MODEL_NOTE,),
    )


def _check_start(bench: "Bench", logbook: Logbook) -> list[str]:
    """A real device has a past; its reading keeps that apart from the replay in the log."""
    before = bench.read()
    if before.divided:
        raise SetupError("the device's switch is at divided; a replay needs it at direct")
    if bench.is_virtual:
        return []
    return logbook.add(before, source="before a replay", distance_km=0.0)
