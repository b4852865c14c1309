"""Value change dumps, from simulators and logic analysers."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from vcd.reader import Token, TokenKind, VCDParseError, tokenize

from revmeter.formats.errors import InputError
from revmeter.formats.text import read_blocks

from ..drives.quantities import TIME
from .trace import Trace, choose_channel

MAX_VCD_BYTES = 2**27
_UNIT_S = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}
_LEVELS = {"0": 0.0, "1": 1.0, "l": 0.0, "h": 1.0}
# Verilator and Yosys write names such as `$rootio` and `$1`, which pyvcd takes only if escaped.
_BEFORE_DOLLAR_NAME = re.compile(rb"\$(?:var\s+\S+\s+\d+|scope)\s+\S+\s+(?=\$(?!end\b))")


def vcd_trace(path: Path, channel: str | int | None, time_unit: str | None) -> Trace:
    """One-bit and real variables are the channels. An unknown level holds the one before it."""
    blocks = read_blocks(path, max_bytes=MAX_VCD_BYTES, block_bytes=MAX_VCD_BYTES)
    text = b"".join(block.utf8 for block in blocks) + b"\n"
    # The format is ASCII, but analysers write channel names and dates as the user typed them.
    text = re.sub(rb"[\x80-\xff]", b"_", text)
    tokens = tokenize(io.BytesIO(_BEFORE_DOLLAR_NAME.sub(rb"\g<0>\\", text)))
    notes: list[str] = []
    try:
        codes, tick_s = _declarations(tokens)
        if time_unit is not None:
            tick_s = TIME.units[time_unit].scale
        if tick_s is None:
            raise InputError(f"{path}: has no $timescale; give {TIME.unit_flag}")
        names = list(codes)
        code = codes[names[choose_channel(str(path), names, channel, notes)]]
        ticks, values = _changes(path, tokens, code, notes)
    except VCDParseError as error:
        raise InputError(f"{path}, line {error.loc.line}: is not valid VCD") from None
    return Trace(np.array([tick - ticks[0] for tick in ticks]) * tick_s, np.array(values), notes)


def _declarations(tokens: Iterator[Token]) -> tuple[dict[str, str], float | None]:
    """Each channel's code by its full name, and the length of a tick."""
    codes: dict[str, str] = {}
    scopes: list[str] = []
    tick_s = None
    for token in tokens:
        if token.kind is TokenKind.ENDDEFINITIONS:
            break
        if token.kind is TokenKind.SCOPE:
            scopes.append(token.scope.ident)
        elif token.kind is TokenKind.UPSCOPE:
            del scopes[-1:]
        elif token.kind is TokenKind.TIMESCALE:
            tick_s = (
                token.timescale.magnitude.value * _UNIT_S.get(token.timescale.unit.value, 0) or None
            )
        elif token.kind is TokenKind.VAR and (
            token.var.size == 1 or token.var.type_.value == "real"
        ):
            codes[".".join([*scopes, token.var.ref_str])] = token.var.id_code
    return codes, tick_s


def _changes(
    path: Path, tokens: Iterator[Token], code: str, notes: list[str]
) -> tuple[list[int], list[float]]:
    ticks: list[int] = []
    values: list[float] = []
    now, unknown = 0, 0
    for token in tokens:
        value: float | None
        if token.kind is TokenKind.CHANGE_TIME:
            if token.time_change < now:
                raise InputError(f"{path}, line {token.span.start.line}: the time goes back")
            now = token.time_change
            continue
        if token.kind is TokenKind.CHANGE_SCALAR and token.scalar_change.id_code == code:
            value = _LEVELS.get(token.scalar_change.value.lower())
        elif token.kind is TokenKind.CHANGE_VECTOR and token.vector_change.id_code == code:
            value = _LEVELS.get(str(token.vector_change.value))
        elif token.kind is TokenKind.CHANGE_REAL and token.real_change.id_code == code:
            value = token.real_change.value if np.isfinite(token.real_change.value) else None
        else:
            continue
        if value is None:
            unknown += bool(values)
        elif ticks == [now]:
            values[0] = value  # a simulator settles its first values at time zero
        else:
            ticks.append(now)
            values.append(value)
    if not values:
        raise InputError(f"{path}: the channel never has a known level")
    if unknown:
        notes.append(f"the level is unknown (x or z) in {unknown} places; the one before was held")
    return [*ticks, now], [*values, values[-1]]
