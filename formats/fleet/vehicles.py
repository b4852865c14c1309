"""Knowing one vehicle under several spellings, and noticing names that nearly match."""

import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ..table.cells import label_key
from .arrays import Indices
from .wording import some

_LOOK_ALIKE = str.maketrans("oil", "011")
_FEWEST_IN_A_SERIES = 3


def vehicle_key(name: str) -> str:
    """What `VAN 01`, `van-01` and `Van#01` have in common. `1-11` and `11-1` stay apart."""
    key = re.sub(r"(?<=\w)[-–\s./#_]+(?=\w)", " ", label_key(name).removeprefix("#"))
    return re.sub(r"(?<!\d) | (?!\d)", "", key)


def merge_spellings(labels: Sequence[str]) -> tuple[list[str], Indices, list[str]]:
    """The vehicles under their first spellings, the vehicle of each label, and a note if any two
    labels were one. A missing name is the empty one."""
    index_of: dict[str, int] = {}
    names: list[str] = []
    notes: list[str] = []
    indices = []
    for label in labels:
        label = "" if label in ("-", "–", "?") or label.casefold() in ("n/a", "null") else label
        indices.append(index_of.setdefault(vehicle_key(label), len(names)))
        if indices[-1] == len(names):
            names.append(label)
        elif not notes and label != names[indices[-1]]:
            notes.append(f"Spellings such as {names[indices[-1]]!r} and {label!r} are one vehicle.")
    return names, np.array(indices, np.intp), notes


def near_matches(names: Iterable[str]) -> list[str]:
    """A note on names that differ only in leading zeros, in O for 0 or I for 1, or by a slip in
    the word that a series of names shares."""
    by_key = {vehicle_key(name): name for name in names if name}
    stems = Counter(_stem(key) for key in by_key)
    series = [stem for stem, count in stems.items() if count >= _FEWEST_IN_A_SERIES and stem[2:]]
    alike: defaultdict[str, list[str]] = defaultdict(list)
    for key, name in by_key.items():
        stem = _stem(key)
        if stems[stem] == 1 and len(series) < 100:
            anagrams = [each for each in series if sorted(each) == sorted(stem)]
            if meant := anagrams or difflib.get_close_matches(stem, series, 1, 0.8):
                key = key.replace(stem, meant[0], 1) if key[len(stem) :][:1] != "" else key
        key = re.sub(r"[oil]+(?=\d)|(?<=\d)[oil]+", lambda m: m[0].translate(_LOOK_ALIKE), key)
        alike[re.sub(r"(?<!\d)0+(?=\d)", "", key).replace(" ", "")].append(name)
    if not (groups := [" and ".join(map(repr, group)) for group in alike.values() if group[1:]]):
        return []
    return [f"These names nearly match, and are taken as different vehicles: {some(groups)}."]


def _stem(key: str) -> str:
    """The letters before the number, less those that may be mistyped digits."""
    return re.split(r"[oil]?\d", key)[0]
