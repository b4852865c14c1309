"""A logger's file as a stream of checked pieces, whatever its format and length."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.table.cells import listing, same_value
from revmeter.formats.text import first_bytes

from .can import can_signals, format_of
from .checks import Checks
from .freematics import freematics_signals, is_freematics
from .opening import as_text, head_bytes
from .quantities import SPEED
from .signals import Joiner, OutOfOrderError, Piece
from .source import Findings, Options, SettledError, Signal, Signals, Source
from .tables import names_engine_speed, table_signals

_Result = TypeVar("_Result")

_SHORT_SAMPLES = 10_000
_PROGRAMS = {
    ".mlg": "MegaLogViewer or TunerStudio",
    ".llg": "PCLink",
    ".llg5": "PCLink",
    ".llgx": "PCLink",
    ".hpl": "VCM Scanner",
    ".fsl": "FORScan",
    ".ld": "MoTeC i2",
    ".xrk": "Race Studio",
    ".drk": "Race Studio",
    ".rcz": "RaceChrono",
    ".brc": "Car Scanner",
    ".daq": "AEMdata",
}


@dataclass(frozen=True)
class Recording:
    """A short log that has been read, to be gone through again as the `DriveLog` was."""

    found: Findings
    _pieces: list[tuple[str | None, Piece]]
    _notes: dict[str | None, tuple[str, ...]]
    _scales: dict[str | None, float | None]

    @property
    def recording(self) -> "Recording":
        return self

    @property
    def vehicles(self) -> list[str | None]:
        return list(self._notes)

    def pieces(self) -> Iterator[tuple[str | None, Piece]]:
        return iter(self._pieces)

    def notes(self, vehicle: str | None) -> tuple[str, ...]:
        return self._notes[vehicle]

    def odometer_scale(self, vehicle: str | None) -> float | None:
        return self._scales[vehicle]


class DriveLog:
    """What it says of the file is whole once the pieces have all been taken."""

    def __init__(
        self, path: Path, options: Options, *, in_one: bool, notes: Sequence[str] = ()
    ) -> None:
        self.path = path
        self.found = Findings(notes=list(notes))
        self._options = options
        self._in_one = in_one
        self._is_settled = bool(notes)
        self._kept: list[tuple[str | None, Piece]] = []
        self._samples = 0
        self._joiners: defaultdict[str | None, Joiner] = defaultdict(partial(Joiner, options))
        self._checks: defaultdict[str | None, Checks] = defaultdict(
            partial(Checks, str(path), self.found)
        )

    def pieces(self) -> Iterator[tuple[str | None, Piece]]:
        """Each piece with its vehicle, or with None if the file names none."""
        lots = self._source()(self.found)
        for vehicle, signals in _in_one_lot(lots) if self._in_one else lots:
            if piece := self._joiners[vehicle].piece(signals):
                self._checks[vehicle].add(piece)
                self._samples += len(piece.time_s)
                if self._samples <= _SHORT_SAMPLES:
                    self._kept.append((vehicle, piece))
                yield vehicle, piece
        if not self.vehicles:
            raise InputError(f"{self.path}: needs the engine speed at two different times at least")
        if self._is_settled:
            column = self.found.taken[SPEED]
            self.found.take(SPEED, replace(column, why="its name; the positions show the unit"))
        for vehicle, checks in self._checks.items():
            checks.close()
            self._joiners[vehicle].close(str(self.path))

    @property
    def vehicles(self) -> list[str | None]:
        return [vehicle for vehicle, joiner in self._joiners.items() if joiner.has_piece]

    @property
    def recording(self) -> Recording | None:
        if self._samples > _SHORT_SAMPLES:
            return None
        notes = {vehicle: self.notes(vehicle) for vehicle in self.vehicles}
        scales = {vehicle: self.odometer_scale(vehicle) for vehicle in self.vehicles}
        return Recording(self.found, self._kept, notes, scales)

    def notes(self, vehicle: str | None) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.found.notes, *self._joiners[vehicle].notes]))

    def odometer_scale(self, vehicle: str | None) -> float | None:
        return self._checks[vehicle].odometer_scale

    def _source(self) -> Source:
        if program := program_of(self.path):
            raise InputError(f"{self.path}: is a binary log; export it as CSV from {program}")
        head = head_bytes(self.path)
        if kind := format_of(head):
            self.found.is_surely_log = True
            return partial(can_signals, self.path, kind, self._options)
        if is_freematics(as_text(head)):
            self.found.is_surely_log = True
            return partial(freematics_signals, self.path, self._options)
        if self._options.dbc and not self._options.for_many:
            raise InputError(f"{self.path}: holds no CAN frames, so leave out --dbc")
        return partial(table_signals, self.path, self._options)


def program_of(path: Path) -> str | None:
    """The program that can export a logger's own binary format."""
    head = first_bytes(path)
    program = _PROGRAMS[".mlg"] if head.startswith(b"MLVLG") else _PROGRAMS.get(path.suffix.lower())
    return program if b"\0" in head else None


def has_own_format(path: Path) -> bool:
    """Whether a file is a bus's or a dongle's log, and no table."""
    head = head_bytes(path)
    return bool(format_of(head)) or is_freematics(as_text(head))


def is_drive_log(path: Path, options: Options) -> bool:
    return has_own_format(path) or names_engine_speed(path, options)


def with_log(path: Path, options: Options, work: Callable[[DriveLog], _Result]) -> _Result:
    """Do `work` on the log as a stream; again with all at once if its rows prove out of order,
    and again if they settle a unit."""
    in_one, notes = False, list[str]()
    while True:
        try:
            return work(DriveLog(path, options, in_one=in_one, notes=notes))
        except OutOfOrderError:
            if in_one:
                raise
            in_one = True
        except SettledError as settled:
            options = replace(options, speed_unit=settled.speed_unit)
            notes.append(settled.note)


def chosen_vehicle(log: DriveLog, wanted: str | None) -> str | None:
    """Of the vehicles in a log that has been read, the only one, or else the one that is wanted."""
    if len(log.vehicles) == 1:
        return log.vehicles[0]
    names = [name or "" for name in log.vehicles]
    if found := [name for name in names if wanted and same_value(name, wanted.strip())]:
        return found[0]
    raise InputError(
        f"{log.path}: column {log.found.vehicle_column!r} holds several vehicles, "
        f"{listing(names)}; choose one of them with --vehicle"
    )


def _in_one_lot(lots: Iterator[tuple[str | None, Signals]]) -> Iterator[tuple[str | None, Signals]]:
    gathered: defaultdict[str | None, list[Signals]] = defaultdict(list)
    for vehicle, signals in lots:
        gathered[vehicle].append(signals)
    for vehicle, own in gathered.items():
        whole: Signals = {}
        for quantity in dict.fromkeys(quantity for signals in own for quantity in signals):
            parts = [signals.pop(quantity) for signals in own if quantity in signals]
            time_s, values = zip(*((part.time_s, part.values) for part in parts), strict=True)
            whole[quantity] = Signal(np.concatenate(time_s), np.concatenate(values))
        yield vehicle, whole
