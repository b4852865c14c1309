"""The waves of a twin's last seconds.

Sampling every signal would slow the twin a hundredfold. So only its inputs are recorded, with a
copy of the chip now and then, and that stretch is run again if its waves are wanted.
"""

import ctypes
import os
import shutil
import subprocess
import tempfile
import weakref
from collections import deque
from ctypes import c_bool, c_char_p, c_double, c_uint64, c_void_p
from pathlib import Path

from revmeter.formats.errors import InputError, SetupError, error_line
from revmeter.formats.files import write_atomically
from revmeter.formats.profile import Profile

from . import harness
from .twin_build import waves_library

_NOTES = 1 << 14
_NOTE_BYTES = 16


def check_waves_file(path: Path) -> None:
    """Refuse, before a run, a file that could not be written after it."""
    if path.suffix not in (".vcd", ".fst"):
        raise InputError(f"{path}: the name of a file of waves ends in .vcd or .fst")
    if path.suffix == ".fst" and not shutil.which("vcd2fst"):
        raise SetupError(f"{path}: FST needs GTKWave's vcd2fst on PATH; or name a .vcd file")


class _Stretch:
    """A copy of the chip, and the inputs that it got from then on."""

    def __init__(self, library: ctypes.CDLL, chip: int | None, board: harness.Board) -> None:
        self.chip = library.copy(chip)
        weakref.finalize(self, library.destroy, self.chip)
        self.notes = ctypes.create_string_buffer(_NOTES * _NOTE_BYTES)
        self.board, self.first_cycle = board, board.cycle
        self._end: tuple[int, int] | None = None
        board.next_note = ctypes.addressof(self.notes)
        board.notes_end = board.next_note + len(self.notes)
        # No inputs look like this, so the first are noted.
        board.noted_levels = 1 << 63

    @property
    def end(self) -> tuple[int, int]:
        """How many notes it has, and the cycle after its last."""
        noted_bytes = self.board.next_note - ctypes.addressof(self.notes)
        return self._end or (noted_bytes // _NOTE_BYTES, self.board.cycle)

    def close(self) -> None:
        self._end = self.end


class History:
    def __init__(self, profile: Profile, clock_hz: int, sectors: int, *, span_s: float) -> None:
        self._design = profile, clock_hz, sectors
        self._ps_per_cycle = 1e12 / clock_hz
        self._span_cycles = round(span_s * clock_hz)
        self._stretches: deque[_Stretch] = deque()

    def follow(self, library: ctypes.CDLL, chip: int | None, board: harness.Board) -> None:
        """Call it before each run of the harness."""
        stretches = self._stretches
        if stretches:
            last = stretches[-1]
            is_recent = board.cycle - last.first_cycle <= self._span_cycles
            if last.board is board and board.next_note != board.notes_end and is_recent:
                return
            last.close()
        stretches.append(_Stretch(library, chip, board))
        while stretches[0].end[1] < board.cycle - self._span_cycles:
            stretches.popleft()

    def write(self, path: Path) -> None:
        check_waves_file(path)
        folder = waves_library(*self._design)
        trace = ctypes.CDLL(str(folder / "waves.so")).trace
        trace.argtypes = c_void_p, c_void_p, c_uint64, c_uint64, c_uint64, c_double, c_char_p
        trace.restype = c_bool
        with tempfile.TemporaryDirectory() as scratch:
            dump = Path(shutil.copyfile(folder / "head.vcd", Path(scratch, "waves.vcd")))
            for stretch in self._stretches:
                count, end = stretch.end
                cycles = max(self._stretches[-1].end[1] - self._span_cycles, 0), end
                arguments = stretch.chip, stretch.notes, count, *cycles, self._ps_per_cycle
                if count and not trace(*arguments, os.fsencode(dump)):
                    raise SetupError(f"{scratch}: there is no room for the waves")
            write_atomically(path, (_as_fst(dump) if path.suffix == ".fst" else dump).read_bytes())


def _as_fst(vcd: Path) -> Path:
    fst = vcd.with_suffix(".fst")
    done = subprocess.run(["vcd2fst", vcd, fst], capture_output=True, text=True)
    if done.returncode:
        raise SetupError(f"vcd2fst failed: {error_line(done.stderr, done.returncode)}")
    return fst
