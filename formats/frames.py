"""The UART protocol: the frames that the device sends and the commands that it takes."""

import binascii
import re
from dataclasses import dataclass

from .errors import InputError, SetupError
from .profile import MAX_INTERVAL_KM
from .setup import MIN_MILLI_PULSES, Input, Setup, SparkEdge

__all__ = ["Frame", "FrameReader"]

BAUD = 115_200
TAG = "RM1"
"""Starts every frame. It changes only if a known key changes its meaning; new keys raise `v`."""
FRAME_VERSION = 2
SILENCE_S = {"tach": 60, "can": 3}
"""After so long with nothing from its input, a device reports `no_signal`."""
FRACTION_BITS = 16
CRC_POLYNOMIAL = 0x1021
REQUEST = b"?"
MAX_FRAME_BYTES = 1024

_FRAME = re.compile(rb"\$([^$*]{0,%d})\*([0-9A-F]{4})" % MAX_FRAME_BYTES)


@dataclass(frozen=True, kw_only=True)
class Frame:
    """One report from the device. Its totals are those that are safe in flash.

    `display`, `product`, `due_at` and `left` are in equivalent km. `product` is the lifetime count
    times the present weight, which unlike the totals can fall. `temperature_c` is None while the
    sensor is open or shorted; edges then go to `unbanded_edges`, with weight 1.

    Edges are always those of a signal with `pulses_per_rev`, the profile's. The device converts
    from its `input`, which the three fields after that describe: the profile's, or if `set_up` its
    own. They and `powered_s` are None in a version 1 frame.
    """

    device_id: str
    profile_digest: str
    pulses_per_rev: float
    sequence: int
    edges: int
    weighted_edges: float
    band_edges: tuple[int, ...]
    unbanded_edges: int
    run_ms: int
    starts: int
    glitches: int
    display: int
    product: int
    mark_edges: int
    mark_weighted_edges: int
    mark_run_ms: int
    interval_km: int
    due_at: int
    left: int
    rpm: int
    adc_code: int
    temperature_c: int | None
    divided: bool = False
    unsaved: bool = False
    due: bool = False
    sensor_open: bool = False
    sensor_short: bool = False
    saturated: bool = False
    damaged: bool = False
    memory_fault: bool = False
    power_low: bool = False
    no_signal: bool = False
    bus_temperature: bool = False
    powered_s: int | None = None
    set_up: bool = False
    input: Input | None = None
    input_pulses_per_rev: float | None = None
    holdoff_ms: float | None = None
    spark_edge: SparkEdge | None = None

    @property
    def setup(self) -> Setup | None:
        """The set-up in force; None in a version 1 frame."""
        if not (self.input and self.input_pulses_per_rev and self.spark_edge):
            return None
        return Setup(
            pulses_per_rev=self.input_pulses_per_rev,
            holdoff_ms=self.holdoff_ms or 0.0,
            spark_edge=self.spark_edge,
            input=self.input,
        )

    @property
    def edges_per_rev(self) -> float:
        """Edges in one revolution; half as many with the 1/2 switch closed."""
        return self.pulses_per_rev * (1 if self.divided else 2)

    @property
    def revolutions(self) -> float:
        return self.edges / self.edges_per_rev

    @property
    def weighted_revolutions(self) -> float:
        return self.weighted_edges / self.edges_per_rev

    @property
    def engine_hours(self) -> float:
        return self.run_ms / 3_600_000


FLAGS = (
    "divided",
    "unsaved",
    "due",
    "sensor_open",
    "sensor_short",
    "saturated",
    "damaged",
    "memory_fault",
    "power_low",
    "no_signal",
    "bus_temperature",
)
"""Words that a frame carries while they are true."""

NUMBERS = {
    "seq": "sequence",
    "edges": "edges",
    "unbanded": "unbanded_edges",
    "run_ms": "run_ms",
    "starts": "starts",
    "glitches": "glitches",
    "km": "display",
    "product_km": "product",
    "mark_edges": "mark_edges",
    "mark_weighted": "mark_weighted_edges",
    "mark_run_ms": "mark_run_ms",
    "interval_km": "interval_km",
    "due_km": "due_at",
    "left_km": "left",
    "rpm": "rpm",
    "adc": "adc_code",
}
"""Keys with a whole number, and the field of `Frame` that takes each."""


class FrameReader:
    """Finds frames in a byte stream, whatever noise lies between them.

    `rejected` counts frames with a bad CRC or missing fields. `waiting_for` is "boot" or
    "memory_fault" while the device answers but has no totals to give, and otherwise None.
    """

    def __init__(self) -> None:
        self.rejected = 0
        self.waiting_for: str | None = None
        self._unread = b""

    def feed(self, received: bytes) -> list[Frame]:
        """Take more bytes, and return the frames that they complete."""
        stream, frames, end = self._unread + received, [], 0
        for found in _FRAME.finditer(stream):
            end = found.end()
            try:
                frame = self._decode(found[1], int(found[2], 16))
            except (KeyError, ValueError):
                self.rejected += 1
            else:
                frames += [frame] if frame else []
        self._unread = stream[end:][-(MAX_FRAME_BYTES + len(b"$*FFFF")) :]
        return frames

    def _decode(self, body: bytes, crc: int) -> Frame | None:
        if crc != _crc(body):
            raise ValueError("bad CRC")
        kind, *words = body.decode("ascii").split()
        if kind != TAG:
            if re.fullmatch(r"RM\d+", kind):
                raise SetupError(f"the device sends {kind} frames; upgrade revmeter to read them")
            raise ValueError("not a frame")
        # Unknown keys and words are skipped, so that a later device can add some.
        fields = dict(word.partition("=")[::2] for word in words)
        if "starting" in fields:
            self.waiting_for = "memory_fault" if "memory_fault" in fields else "boot"
            return None
        self.waiting_for = None
        return _frame_from(fields)


def _frame_from(fields: dict[str, str]) -> Frame:
    values: dict[str, object] = {name: int(fields[key]) for key, name in NUMBERS.items()}
    values |= {flag: flag in fields for flag in FLAGS}
    if int(fields.get("v", 1)) >= FRAME_VERSION:
        stored, built = _setup_from(fields["setup"]), _setup_from(fields["built"])
        set_up = stored.fields[0] >= MIN_MILLI_PULSES
        values |= setup_fields(stored if set_up else built)
        values |= {"powered_s": int(fields["powered_s"]), "set_up": set_up}
    return Frame(
        device_id=fields["id"],
        profile_digest=fields["profile"],
        pulses_per_rev=float(fields["ppr"]),
        weighted_edges=int(fields["weighted"]) + int(fields["fraction"]) / 2**FRACTION_BITS,
        band_edges=tuple(map(int, fields["bands"].split(","))),
        temperature_c=int(fields["temp_c"]) if "temp_c" in fields else None,
        **values,  # type: ignore[arg-type]
    )


def _setup_from(text: str) -> Setup:
    milli_pulses, steps, falling, can = map(float, text.split(","))
    return Setup.from_fields(milli_pulses, steps, falling, can)


def setup_fields(setup: Setup) -> dict[str, object]:
    """A set-up as the fields of a `Frame`."""
    return {
        "input": setup.input,
        "input_pulses_per_rev": setup.pulses_per_rev,
        "holdoff_ms": setup.holdoff_ms,
        "spark_edge": setup.spark_edge,
    }


def setup_command(setup: Setup | None) -> bytes:
    """The command that stores a set-up; None goes back to the profile's."""
    return framed(b"S%d" % (setup.word if setup else 0))


def mark_command() -> bytes:
    """The command that marks a service: the device notes its totals and clears none."""
    return framed(b"M")


def interval_command(interval_km: int) -> bytes:
    """The command that loads an interval in equivalent km; 0 goes back to the profile's."""
    if not 0 <= interval_km <= MAX_INTERVAL_KM:
        raise InputError(f"the interval must be 0 to {MAX_INTERVAL_KM} km, not {interval_km}")
    return framed(b"I%d" % interval_km)


def framed(body: bytes) -> bytes:
    """A line of the protocol: `$`, the body, `*` and the body's CRC."""
    return b"$%b*%04X\r\n" % (body, _crc(body))


def _crc(body: bytes) -> int:
    return binascii.crc_hqx(body, 0xFFFF)
