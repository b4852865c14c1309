"""Parting the words of a name that a database ran together: `oilhours`, `unitid`."""

import re
from functools import lru_cache

_WORDS = frozenset(
    """
    act actual age asset at bus car change changed code cold comp component cost count cum cycle
    cycles date day days distance dose end engine entry equip equipment est event fail failed
    failure fill finish fleet fluid fuel hour hours hr hrs id idle in job km lab last life lube
    machine meter mile mileage miles mode month months name no nr num number odo odometer oil on
    pto read reading repair report rev revolutions revs run sample sampled sched serial service
    serviced since start starts status targ time to total trip truck type unit usage used uv value
    vehicle wear week weeks weighted wo year years
    """.split()  # noqa: SIM905
)
# These end a name whatever comes before them.
_ENDING = re.compile(r"([a-z]{3,}?)(hours|hrs|miles|km)")
_LONGEST = 40


def parted(words: str) -> str:
    """Lower-case words, with each that is wholly made of known ones split into them."""
    return " ".join(map(_parted, words.split()))


@lru_cache(maxsize=4096)
def _parted(word: str) -> str:
    if len(word) > _LONGEST:
        return word
    fewest: dict[int, list[str]] = {0: []}
    for end in range(2, len(word) + 1):
        ways = [[*head, word[at:end]] for at, head in fewest.items() if word[at:end] in _WORDS]
        if ways:
            fewest[end] = min(ways, key=len)
    if len(word) in fewest:
        return " ".join(fewest[len(word)])
    return " ".join(ending.groups()) if (ending := _ENDING.fullmatch(word)) else word
