"""Which profile a bitstream was built from. It is noted in a JSON file beside it."""

import hashlib
import json
from pathlib import Path

from revmeter.formats.files import write_atomically

_NOTE_VERSION = 1


def note_of(bitstream: Path) -> Path:
    return bitstream.with_suffix(".built.json")


def sha256_of(bitstream: Path) -> str:
    with bitstream.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def write_note(bitstream: Path, profile_digest: str) -> None:
    note = {"version": _NOTE_VERSION, "sha256": sha256_of(bitstream), "profile": profile_digest}
    write_atomically(note_of(bitstream), json.dumps(note) + "\n")


def profile_digest_of(bitstream: Path) -> str | None:
    """None if there is no note, or if it is about other bytes."""
    try:
        note = json.loads(note_of(bitstream).read_bytes())
        return str(note["profile"]) if note["sha256"] == sha256_of(bitstream) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
