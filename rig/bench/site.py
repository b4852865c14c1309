"""Starts and stops a virtual bench, so that the rig can open it as it does a real one."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from revmeter.formats.errors import InputError
from revmeter.formats.profile import Profile
from revmeter.sim.twin import CLOCKS_HZ, Twin, clock_for

from ..clock import Clock, WallClock
from ..config import BenchFile
from ..interrupts import exit_on_termination
from ..virtual.bench import VirtualBench, check_models
from ..virtual.faults import Fault, FaultyBoard
from .failure_waves import FailureWaves

Progress = Callable[[str, float], None]

# Booting and sending a frame take this many cycles at most, which is seconds at a slow clock.
_BOOT_CYCLES = 400_000
# Any slower, and a frame takes so long that the rpm in it has already fallen to 0.
RESPONSIVE_CLOCK_HZ = 200_000


@dataclass(frozen=True)
class Site:
    """`config` holds addresses that can be opened, whether or not the bench is virtual."""

    config: BenchFile
    clock: Clock
    twin: Twin | None = None
    virtual: VirtualBench | None = None
    waves: FailureWaves | None = None

    def note_failure(self) -> None:
        if self.waves:
            self.waves.write()


def general_clock_hz(profile: Profile) -> int:
    """A clock for a twin that must pass the profile's top speed and answer promptly."""
    half_period_s = 30 / (profile.max_rpm * profile.pulses_per_rev)
    return max(clock_for(profile, half_period_s), RESPONSIVE_CLOCK_HZ)


def chosen_clock_hz(config: BenchFile, asked_hz: int | None, *, needed_hz: int) -> int:
    """The twin's clock: the slowest that the stimulus allows, unless the user names one."""
    if asked_hz is None:
        return needed_hz
    if not config.is_virtual:
        raise InputError("--twin-clock is for a virtual bench")
    if asked_hz in CLOCKS_HZ and asked_hz < needed_hz:
        raise InputError(f"this stimulus needs --twin-clock {needed_hz} or faster, not {asked_hz}")
    return asked_hz


@contextmanager
def open_site(
    config: BenchFile,
    profile: Profile,
    *,
    twin_clock_hz: int | None = None,
    faults: Sequence[str] = (),
    first_port: int = 0,
    waves: str | Path | None = None,
    waves_span_s: float | None = None,
    progress: Progress | None = None,
) -> Iterator[Site]:
    """Start the bench, if it is virtual. Meanwhile SIGTERM unwinds the stack as Ctrl-C does.

    The file `waves` gets the twin's waves at an error, or at the first `note_failure`.
    """
    failure_waves = FailureWaves.asked_for(waves, waves_span_s, is_virtual=config.is_virtual)
    injected = [Fault.parse(fault) for fault in faults]
    if not config.is_virtual:
        if injected:
            raise InputError("faults can be injected only into a virtual bench")
        with exit_on_termination():
            yield Site(config, WallClock())
        return
    check_models(config)
    clock_hz = general_clock_hz(profile) if twin_clock_hz is None else twin_clock_hz
    if clock_hz not in CLOCKS_HZ:
        raise InputError(f"the twin's clock is one of {CLOCKS_HZ} Hz, not {clock_hz}")
    if progress:
        progress("Starting the twin (the first time, it is compiled)", 0.0)
    timeout_s = config.device.timeout_s + _BOOT_CYCLES / clock_hz
    device = config.device.model_copy(update={"timeout_s": timeout_s})
    config = config.model_copy(update={"device": device})
    with exit_on_termination(), Twin(profile, clock_hz=clock_hz) as twin:
        board = FaultyBoard(twin, injected)
        with (
            failure_waves.watching(twin) if failure_waves else nullcontext(),
            VirtualBench(config, board, faults=injected, first_port=first_port) as virtual,
        ):
            yield Site(virtual.config, virtual.world, twin, virtual, failure_waves)
