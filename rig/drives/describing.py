"""How a drive log is read, for `revmeter inspect`."""

from collections import deque
from dataclasses import replace
from pathlib import Path

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import Column, LogReading

from .log import DriveLog, is_drive_log, with_log
from .source import Options

# A table with an engine speed but so few rows a day is one of samples, or of usage.
_LONGEST_STEP_S = 6 * 3600


def describe_log(options: Options, path: Path, is_sure: bool) -> LogReading | None:
    """What `import` would take from a file. None if it is no drive log, unless the caller
    `is_sure` that it is."""
    options = replace(options, for_many=True)
    try:
        if not (is_sure or is_drive_log(path, options)):
            return None
    except InputError:
        return None
    attempts: list[DriveLog] = []

    def read(log: DriveLog) -> None:
        attempts.append(log)
        deque(log.pieces(), maxlen=0)

    questions = []
    try:
        with_log(path, options, read)
    except InputError as error:
        question = str(error).removeprefix(str(path)).lstrip(":, ")
        if "-column" in question.replace("--column", "") or "-unit" in question:
            question += " (inspect takes those as --column NAME=ROLE:UNIT)"
        questions.append(question)
    log, found = attempts[-1], attempts[-1].found
    is_sure |= found.is_surely_log
    if not is_sure and (found.step_s is None or found.step_s > _LONGEST_STEP_S):
        return None
    notes = () if questions else (note for each in log.vehicles for note in log.notes(each))
    return LogReading(
        rows=found.rows,
        vehicles=tuple(filter(None, log.vehicles)),
        columns={
            name: found.columns.get(name) or Column(name=name, role="ignore", why="is not needed")
            for name in found.names
        },
        notes=tuple(dict.fromkeys(notes)),
        questions=tuple(questions),
    )
