"""A few simulated drives, counted by the device on the virtual bench and stored in a log."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from revmeter.formats.files import is_readings_log, write_atomically
from revmeter.formats.readings import ReadingsLog, Usage
from revmeter.rig.drives import simulate_drive
from revmeter.rig.replay.run import Engine, ReplayResult, replay

DURATION_S = 180
# Only the twin's C++ runs without the GIL, so more would gain nothing.
_THREADS = 2
_DUTIES_AND_CLIMATES = (
    ("motorway", "temperate"),
    ("motorway", "arctic"),
    ("town", "hot"),
    ("town", "arctic"),
    ("delivery", "temperate"),
    ("delivery", "cold"),
)


@dataclass(frozen=True)
class CountedDrive:
    """`logged` is what the log holds, and `result` is the bench's check of it."""

    duty: str
    climate: str
    result: ReplayResult
    logged: Usage


def count_drives(
    log: Path, engine: Engine, progress: Callable[[str, float], None]
) -> list[CountedDrive]:
    """Replay every drive. The log of an earlier run is replaced, not added to."""
    titles = [
        f"Drive {number} of {len(_DUTIES_AND_CLIMATES)} ({duty}, {climate})"
        for number, (duty, climate) in enumerate(_DUTIES_AND_CLIMATES, start=1)
    ]
    with TemporaryDirectory() as folder:
        fresh = Path(folder) / log.name
        count = partial(_count, engine=engine, log=fresh)
        # The first builds the twin, which is slow enough to explain. The rest share the cores.
        progress(titles[0], 0)
        results = [count(0, progress=lambda stage, done: progress(f"{titles[0]}: {stage}", done))]
        with ThreadPoolExecutor(_THREADS) as pool:
            later = pool.map(count, range(1, len(titles)))
            for title in titles[1:]:
                progress(title, len(results) / len(titles))
                results.append(next(later))
        if is_from_demo(log):
            log.resolve().unlink()
        write_atomically(log, fresh.read_bytes())
    with ReadingsLog(log, create=False) as stored:
        logged = stored.usage()
    return [
        CountedDrive(duty, climate, result, logged[f"{duty}-{climate}"])
        for (duty, climate), result in zip(_DUTIES_AND_CLIMATES, results, strict=True)
    ]


def is_from_demo(log: Path) -> bool:
    """Whether this is the log of an earlier run, to which nothing has been added since."""
    if not is_readings_log(log):
        return False
    with ReadingsLog(log, create=False) as stored:
        vehicles = sorted(reading.vehicle for reading in stored.readings())
    return vehicles == sorted(f"{duty}-{climate}" for duty, climate in _DUTIES_AND_CLIMATES)


def _count(
    index: int, *, engine: Engine, log: Path, progress: Callable[[str, float], None] | None = None
) -> ReplayResult:
    duty, climate = _DUTIES_AND_CLIMATES[index]
    drive = simulate_drive(duty, climate, duration_s=DURATION_S, seed=index)
    return replay(drive, engine=engine, vehicle=f"{duty}-{climate}", log=log, progress=progress)
