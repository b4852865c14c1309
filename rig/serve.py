"""Keeping a virtual bench up, in step with the wall, for clients in other programs."""

import json
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from revmeter.formats.errors import InputError, SetupError
from revmeter.formats.profile import Profile
from revmeter.formats.thermistor import thermistor_volts

from .bench.site import RESPONSIVE_CLOCK_HZ, Progress, open_site
from .config import BenchFile, BenchSource, load_bench
from .virtual.world import PULLED_UP_V, World

__all__ = ["ServedBench", "serve_bench"]

_START_C = 20.0
_WATCH_S = 0.2


class ServedBench:
    """`config` describes it as a real bench: VISA resources, and a pyserial URL for the device."""

    def __init__(self, config: BenchFile, world: World) -> None:
        self.config = config
        self._world = world
        self._failure: BaseException | None = None
        self._pacer = threading.Thread(target=self._pace, daemon=True)

    def bench_file(self) -> str:
        """The text of a bench file with which the rig would use it."""
        # The virtual CAN bus does not reach other processes.
        settings = self.config.model_dump(exclude_none=True, exclude={"can"})
        tables = {name: keys for name, keys in settings.items() if isinstance(keys, dict)}
        lines = [f"{key} = {json.dumps(settings[key])}" for key in settings if key not in tables]
        for name, keys in tables.items():
            lines += ["", f"[{name}]", *(f"{key} = {json.dumps(keys[key])}" for key in keys)]
        return "\n".join(lines) + "\n"

    def wait(self, warn: Callable[[str], None]) -> None:
        """Serve until interrupted, and tell of any pin that a client drives beyond its limits."""
        told: set[str] = set()
        while self._pacer.is_alive():
            self._pacer.join(_WATCH_S)
            for pin, volts in self._world.overstress.copy().items():
                if pin not in told:
                    told.add(pin)
                    warn(f"the {pin} pin was driven to {volts:g} V, which would ruin a real one")
        raise SetupError(f"the twin stopped: {self._failure}") from self._failure

    def __enter__(self) -> "ServedBench":
        self._pacer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._world.stop()
        self._pacer.join()

    def _pace(self) -> None:
        try:
            self._world.follow_wall()
        except Exception as error:
            self._failure = error


@contextmanager
def serve_bench(
    bench: BenchSource = None,
    *,
    profile: Profile | None = None,
    twin_clock_hz: int | None = None,
    faults: Sequence[str] = (),
    first_port: int = 0,
    progress: Progress | None = None,
) -> Iterator[ServedBench]:
    """Serve a virtual bench on loopback, with its device running at 20 °C, switched to direct.

    Ports count up from `first_port`; by default the system picks them.
    """
    config, profile = load_bench(bench), profile or Profile()
    if not config.is_virtual:
        raise InputError("only a virtual bench can be served; this bench file names a real one")
    if first_port and not 1024 <= first_port <= 65_000:
        raise InputError(f"the first port is from 1024 to 65000, not {first_port}")
    if twin_clock_hz is not None and twin_clock_hz < RESPONSIVE_CLOCK_HZ:
        raise InputError(
            f"to answer as promptly as a board, the twin needs {RESPONSIVE_CLOCK_HZ} Hz"
        )
    with open_site(
        config,
        profile,
        twin_clock_hz=twin_clock_hz,
        faults=faults,
        first_port=first_port,
        progress=progress,
    ) as site:
        assert site.virtual is not None
        world = site.virtual.world
        sensor_v = round(thermistor_volts(profile.thermistor, _START_C), 3)
        power_v = config.power.volts if config.power else 0.0
        with world.lock:
            rails = world.wiring.power, world.wiring.thermistor, world.wiring.switch
            for rail, volts in zip(rails, (power_v, sensor_v, PULLED_UP_V), strict=True):
                if rail:
                    rail.set_v, rail.on = volts, True
        with ServedBench(site.config, world) as served:
            yield served
