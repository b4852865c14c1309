"""The files under some paths, each with the vehicle that its folder names."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path

from revmeter.formats.errors import InputError
from revmeter.formats.table.cells import words

_YEAR = r"(19[89]|20[0-4])\d"
_DATE_OR_SESSION = re.compile(rf"{_YEAR}[-_. ]?[01]\d([-_. ]?[0-3]\d)?([-_T ].*)?|0000\d{{4}}")
_STORAGE = re.compile(
    r"(?i)(data ?)?logs?|data|drives|trips|raw|csv|exports?|old|new|archived?|backups?|cop(y|ies)"
)
_MONTH = (
    r"jan(uar[yi]?|vier|eiro)?|feb(ruar[yi]?|rero|braio)?|f[ée]v(rier|ereiro)?|mar(ch|s|zo|ço)?"
    r"|m(ä|ae)rz|maart|a[pbv]r(ile?)?|ma[yi]o?|maggio|mei|jun([eio]|io|ho)?|juin|giugno"
    r"|jul([yi]|io|ho)?|juillet|luglio|aug(ust(us)?)?|ao[uû]t|agosto|enero|gennaio"
    r"|se[pt]t?(ember|embre|iembre|embro)?|o[ckt]t(ober|obre|ubre)?|outubro|(nov|d[eéi][cz])"
    r"(ember|embre|iembre|embro)?|январь|февраль|март|апрель|май|июнь|июль|август|сентябрь|октябрь"
    r"|ноябрь|декабрь"
)
_WEEKDAY = r"mon(day)?|tue(s|sday)?|wed(nesday)?|thu(rs|rsday)?|fri(day)?|sat(urday)?|sun(day)?"
_NUMBERED = r"(week|wk|kw|cw|woche|semaine|semana|неделя|month|monat|quarter|day) ?\d\d?"
_LETTERED = r"[wmq] ?\d\d?"
_PERIOD = rf"(\d\d? )?({_MONTH}|{_WEEKDAY}|{_NUMBERED})( \d\d?)?"
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")


def files_under(paths: Sequence[Path], log: Path) -> dict[Path, str]:
    """In order of name. Hidden files, and the readings log itself, are passed over."""
    files: dict[Path, str] = {}
    seen = {log.resolve().with_name(log.resolve().name + end) for end in ("", "-journal")}
    holds_years, is_period = cache(_holds_years), cache(partial(_is_period, cache(_folders_in)))
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        for file in _walk(path) if path.is_dir() else [path]:
            if file.resolve() not in seen:
                seen.add(file.resolve())
                folders = Path(os.path.abspath(file)).parents  # noqa: PTH100
                # A file's own folders count, up to the one that was given or that holds it.
                depth = len(file.relative_to(path).parts) or 1
                names = (
                    folder.name
                    for folder in folders[: depth + 2]
                    if not _DATE_OR_SESSION.fullmatch(folder.name)
                    and not (_STORAGE.fullmatch(folder.name) and folder in folders[: depth - 1])
                    and not is_period(folder)
                    and not holds_years(folder.parent)
                    and not (len(folder.name) <= 2 and holds_years(folder.parent.parent))
                )
                files[file] = next(names, folders[0].name) or "vehicle"
    return files


def _walk(top: Path) -> Iterator[Path]:
    unreadable: list[OSError] = []
    for folder, below, names in os.walk(top, onerror=unreadable.append):
        below[:] = sorted(name for name in below if not name.startswith((".", "__MACOSX")))
        for name in sorted(names):
            if not name.startswith((".", "~$")) and name.lower() not in _SYSTEM_FILES:
                yield Path(folder, name)
    yield from (Path(error.filename) for error in unreadable)


def _folders_in(folder: Path) -> list[str]:
    try:
        return [entry.name for entry in os.scandir(folder) if entry.is_dir()]
    except OSError:
        return []


def _holds_years(folder: Path) -> bool:
    """Whether a folder's subfolders are years: `2024` may also be the number of a bus."""
    names = _folders_in(folder)
    return bool(names) and all(re.fullmatch(r"20[0-3]\d", name) for name in names)


def _is_period(folders_in: Callable[[Path], list[str]], folder: Path) -> bool:
    """Whether a folder is named for a month or a week: `May` may also be a boat.

    `W12` is a week if a folder beside its parent has one too.
    """
    rest, years = re.subn(rf"(?<!\d){_YEAR}(?!\d)", " ", folder.name)
    if years and _is_named(rest, rf"{_PERIOD}|{_LETTERED}|[01]\d|[0-3]?\d [0-3]?\d"):
        return True
    if _is_named(folder.name, _NUMBERED):
        return True
    if _is_named(folder.name, _PERIOD):
        siblings = folders_in(folder.parent)
        return 2 * sum(_is_named(name, _PERIOD) for name in siblings) >= len(siblings)
    if not _is_named(folder.name, _LETTERED):
        return False
    above = folder.parent.parent
    # Vehicles that are named so may stand in each month's folder.
    return not _is_named(folder.parent.name, rf"{_PERIOD}|.*{_YEAR}.*") and any(
        folder.name in folders_in(above / name)
        for name in folders_in(above)
        if name != folder.parent.name
    )


def _is_named(name: str, pattern: str) -> bool:
    parted = re.sub(r"(?<=\d)(?=\D)|(?<=\D)(?=\d)", " ", name)
    return re.fullmatch(pattern, words(parted)) is not None
