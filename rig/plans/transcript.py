"""Transcripts of the traffic with a bench's instruments, and replaying one to the virtual models.

A real unit's transcript thus tests its model, and the model tests the driver. One that is put in
`tests/rig/virtual/transcripts/` becomes a test.

The file is text. After its heading and the check's findings as comments, each line holds seconds,
the resource, `>` for sent or `<` for received, and the message. Of a binary upload it holds only
the length. In a replay, identities, measured volts and a word's short or long form may differ;
other numbers must agree to five digits.
"""

import math
import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pyvisa.util import to_ieee_block

from revmeter.formats.errors import InputError
from revmeter.formats.files import write_atomically
from revmeter.formats.fleet.wording import counted
from revmeter.formats.text import read_text

from ..clock import Clock
from ..instruments.catalogue import twin_of
from ..virtual.generators import GENERATORS
from ..virtual.instrument import VirtualInstrument
from ..virtual.scpi import MAX_MESSAGE_BYTES
from ..virtual.supplies import SUPPLIES
from .record import Outcome, StepResult, read_record

TRANSCRIPT_VERSION = 1
MOST_LINES = 100_000
_HEADING = "# revmeter transcript, version "
_LINE = re.compile(r"\s*(\d{1,9}\.\d+)\s+(\S+)\s+([<>])\s?(.*)")
_UPLOAD = re.compile(r"(.*)<(block of )?(\d{1,9}) bytes>")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)")
# The numbers in these replies differ from unit to unit, or from moment to moment.
_OF_THE_UNIT = re.compile(r":?MEAS|\*ESR\?|:r0[01]=", re.IGNORECASE)
_DIFFERENCES_NAMED = 3


class Transcript:
    """The last lines of traffic with the instruments."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._start_s = clock.now_s()
        self._kept: deque[str] = deque(maxlen=MOST_LINES)
        self._count = 0

    def add(self, resource: str, direction: str, text: str) -> None:
        time_s = self._clock.now_s() - self._start_s
        self._kept.append(f"{time_s:10.4f} {resource} {direction} {text}")
        self._count += 1

    @property
    def lines(self) -> tuple[str, ...]:
        dropped = self._count - len(self._kept)
        return (*([f"({dropped} earlier lines were not kept)"] if dropped else []), *self._kept)

    def write(self, path: str | Path, findings: Sequence[StepResult]) -> None:
        notes = (f"# {step.name}: {step.outcome}: {step.message}" for step in findings)
        lines = f"{_HEADING}{TRANSCRIPT_VERSION}", *notes, *self.lines
        write_atomically(path, "".join(" ".join(line.splitlines()) + "\n" for line in lines))


@dataclass
class _Exchange:
    line: int
    time_s: float
    command: str
    reply: str | None = None


class _RecordedTime:
    time_s = 0.0

    def wait_until(self, time_s: float) -> None:
        self.time_s = max(self.time_s, time_s)


def compare_with_twins(path: str | Path) -> Iterator[StepResult]:
    """One result for each instrument in a transcript, or in the record of a run."""
    for resource, exchanges in _conversations(Path(path)).items():
        greeted = next((each.reply for each in exchanges if each.reply is not None), "")
        if (model := twin_of(greeted)) is None:
            message = f"there is no virtual model of the instrument {greeted[:80]!r}"
            yield StepResult(name=resource, outcome="error", message=message)
            continue
        time = _RecordedTime()
        twin = {**GENERATORS, **SUPPLIES}[model](time)
        differences = tuple(_differences(twin, time, exchanges))
        replies = sum(each.reply is not None for each in exchanges)
        message = f"{replies} replies agree with virtual:{model}"
        if differences:
            named = "; ".join(differences[:_DIFFERENCES_NAMED])
            message = f"virtual:{model} differs in {counted(len(differences), 'exchange')}: {named}"
        outcome: Outcome = "fail" if differences else "pass"
        yield StepResult(name=resource, outcome=outcome, message=message, notes=differences)


def _differences(
    twin: VirtualInstrument, time: _RecordedTime, exchanges: Sequence[_Exchange]
) -> Iterator[str]:
    for exchange in exchanges:
        time.wait_until(exchange.time_s)
        ours, theirs = twin.execute(_message(exchange.command)), exchange.reply
        ours = None if ours is None else ours.strip()
        if not _agree(exchange.command, ours, theirs):
            yield (
                f"line {exchange.line}: {exchange.command[:80]} got {_shown(theirs)}, "
                f"but the virtual one gives {_shown(ours)}"
            )


def _shown(reply: str | None) -> str:
    return "no reply" if reply is None else repr(reply[:300])


def _message(command: str) -> bytes:
    """A command's bytes. A transcript has only a waveform's length, so a flat one is sent."""
    if (upload := _UPLOAD.fullmatch(command)) is None:
        return command.encode()
    data = bytes(min(int(upload[3]), MAX_MESSAGE_BYTES))
    return upload[1].encode() + (to_ieee_block(data, datatype="s") if upload[2] else data)


def _agree(command: str, ours: str | None, theirs: str | None) -> bool:
    if ours is None or theirs is None:
        return ours is theirs
    if command == "*IDN?":
        return True
    ours, theirs = ours.upper(), theirs.upper()
    if ours.isalpha() and theirs.isalpha():
        # Firmware differs in whether it gives a word's short form or its long one.
        short, long = sorted((ours, theirs), key=len)
        return short == long or (len(short) >= 3 and long.startswith(short))
    our_parts, their_parts = _NUMBER.split(ours), _NUMBER.split(theirs)
    if our_parts[::2] != their_parts[::2]:
        return False
    return bool(_OF_THE_UNIT.match(command)) or all(
        math.isclose(float(our), float(their), rel_tol=1e-5, abs_tol=1e-6)
        for our, their in zip(our_parts[1::2], their_parts[1::2], strict=True)
    )


def _conversations(path: Path) -> dict[str, list[_Exchange]]:
    conversations: dict[str, list[_Exchange]] = {}
    for number, line in enumerate(_lines(path), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        if (match := _LINE.fullmatch(line.rstrip())) is None:
            raise InputError(
                f"{path}, line {number}: is not seconds, a resource, < or >, and text: {line[:80]}"
            )
        time_s, resource, direction, text = match.groups()
        exchanges = conversations.setdefault(resource, [])
        if direction == ">":
            exchanges.append(_Exchange(number, float(time_s), text))
        elif exchanges and exchanges[-1].reply is None:
            exchanges[-1].reply = text
        else:
            raise InputError(f"{path}, line {number}: a reply that follows no command")
    if not conversations:
        raise InputError(f"{path}: the transcript holds no exchange")
    return conversations


def _lines(path: Path) -> Sequence[str]:
    if path.suffix.lower() == ".json":
        return read_record(path).transcript
    text = read_text(path).replace("\xa0", " ")
    if (heading := re.match(rf"\s*{_HEADING}(\d{{1,9}})\s", text)) is None:
        raise InputError(f"{path}: is not a transcript from `revmeter bench check --transcript`")
    if int(heading[1]) > TRANSCRIPT_VERSION:
        raise InputError(f"{path}: the transcript is newer than this revmeter reads; upgrade it")
    return text.splitlines()
