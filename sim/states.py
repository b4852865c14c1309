"""The names that a signal's values have in the source, for waves."""

import re
from contextlib import suppress
from typing import Any

States = tuple[tuple[int, str], ...]
_WIDEST_DECODED = 8


def states_of(signal: Any) -> States:
    """An FSM's states or an enumeration's members, as (bits, name). Other signals have none."""
    names = dict(getattr(signal._format, "_variants", {}))
    if not names and signal.decoder and len(signal) <= _WIDEST_DECODED:
        for value in range(1 << len(signal)):
            with suppress(KeyError):
                names[value] = signal.decoder(value).removesuffix(f"/{value}")
    return tuple(
        (value % (1 << len(signal)), re.sub(r"[^!-~]", "_", name)) for value, name in names.items()
    )
