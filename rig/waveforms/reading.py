"""Opening a capture, and telling one from a drive log."""

import math
import re
from pathlib import Path
from typing import Literal

from revmeter.formats.errors import InputError
from revmeter.formats.table import read_table
from revmeter.formats.table.blocks import LongTable
from revmeter.formats.text import first_bytes, first_text

from ..drives.log import has_own_format, program_of
from ..drives.quantities import TIME
from ..drives.tables.header import log_layout
from .conditioner import condition
from .tabular import holds_capture, table_trace
from .wav import wav_trace
from .waveform import MAX_DURATION_S, Waveform


def is_capture(path: str | Path) -> bool:
    """Whether a file is a capture of a tach signal rather than a drive log, by its first rows.

    Raises `InputError` for a file that can be neither.
    """
    path = Path(path)
    if _own_format(path):
        return True
    if program_of(path) or has_own_format(path):
        return False
    table = LongTable(path, log_layout).head
    try:
        return holds_capture(table)
    except InputError:
        # A bad cell: the names must decide, and the reader will report it if it matters.
        return bool(table.matching([r"(channel|ch|crank) ?\d*"])) or not table.has_header


def read_capture(
    path: str | Path,
    *,
    channel: str | int | None = None,
    time_unit: str | None = None,
    sample_rate_hz: float | None = None,
    threshold: float | None = None,
) -> Waveform:
    """Read a logic analyser's or oscilloscope's table, a VCD file or a WAV file.

    `channel` is a name, or an index that counts signals from 0. An analog signal passes a model
    of the input conditioner, which finds its own switching level unless `threshold` gives one
    (in volts; for WAV, as a fraction of full scale). `sample_rate_hz` is for a table with no times.
    """
    path = Path(path)
    if sample_rate_hz is not None and not 0 < sample_rate_hz < math.inf:
        raise InputError(f"--sample-rate is a positive number of Hz, not {sample_rate_hz:g}")
    if threshold is not None and not math.isfinite(threshold):
        raise InputError(f"--threshold is a number, not {threshold}")
    unit = None if time_unit is None else TIME.unit_chosen(time_unit)
    kind = _own_format(path)
    if (kind and sample_rate_hz) or (kind == "WAV" and unit):
        raise InputError(f"{path}: a {kind} file states its own timing; leave out the override")
    if kind == "WAV":
        trace = wav_trace(path, channel)
    elif kind == "VCD":
        from .vcd import vcd_trace

        trace = vcd_trace(path, channel, unit)
    else:
        trace = table_trace(read_table(path, keep_cut_row=True), channel, unit, sample_rate_hz)
    if len(trace.time_s) < 2 or not (duration_s := trace.time_s[-1] - trace.time_s[0]):
        raise InputError(f"{path}: needs the signal at two different times at least")
    if duration_s > MAX_DURATION_S:
        raise InputError(
            f"{path}: lasts {duration_s / 3600:.0f} h; the limit for a capture is 24 h "
            f"(if the unit of time was mistaken, give {TIME.unit_flag})"
        )
    return condition(str(path), trace, threshold)


def _own_format(path: Path) -> Literal["WAV", "VCD"] | None:
    head = first_bytes(path)
    if head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE":
        return "WAV"
    keyword = r"\s*\$(date|version|comment|timescale|scope|var)\s"
    return "VCD" if re.match(keyword, first_text(path)) else None
