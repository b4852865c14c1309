"""A Siglent's keywords, and the layout of its replies."""

import math
from collections.abc import Mapping
from typing import TypeVar

from ..channel import Settings, Shape, TriggerSource

T = TypeVar("T")

SHAPES: Mapping[str, Shape] = {
    "SINE": "sine",
    "SQUARE": "square",
    "PULSE": "pulse",
    "RAMP": "ramp",
    "DC": "dc",
    "ARB": "arb",
}
TRIGGERS: Mapping[str, TriggerSource] = {"INT": "internal", "EXT": "external", "MAN": "bus"}
STATES = {"OFF": False, "ON": True}
POLARITIES = {"NOR": False, "INVT": True}
GATING = {"NCYC": False, "GATE": True}
_RMS_SHARES = {"sine": 0.3535, "square": 0.5, "pulse": 0.5, "ramp": 1 / 3.464}
_NOT_OF_A_CARRIER = ("PERI", "HLEV", "LLEV", "WIDTH")


def wave(settings: Settings, without: tuple[str, ...] = ()) -> str:
    low_v, high_v = (volts * settings.panel_scale for volts in (settings.low_v, settings.high_v))
    shape, frequency_hz = settings.shape, settings.frequency_hz
    pairs = {"WVTP": _word(SHAPES, shape)}
    if shape == "dc":
        return _listed(pairs | {"OFST": f"{(high_v + low_v) / 2:g}V"})
    pairs |= {"FRQ": f"{frequency_hz:.10g}HZ", "PERI": f"{1 / frequency_hz:g}S"}
    pairs["AMP"] = f"{high_v - low_v:g}V"
    if shape in _RMS_SHARES:
        rms_v = _RMS_SHARES[shape] * (high_v - low_v)
        pairs["AMPVRMS"] = f"{rms_v:g}Vrms"
        if math.isfinite(settings.load_ohms):
            pairs["AMPDBM"] = f"{10 * math.log10(1000 * rms_v**2 / settings.load_ohms):g}dBm"
    pairs |= {"OFST": f"{(high_v + low_v) / 2:g}V", "HLEV": f"{high_v:g}V", "LLEV": f"{low_v:g}V"}
    if shape == "pulse":
        width_s = settings.width_s
        pairs |= {"DUTY": f"{100 * width_s * frequency_hz:g}", "WIDTH": f"{width_s:g}"}
        pairs |= {"RISE": "8.4e-09S", "FALL": "8.4e-09S", "DLY": "0"}
    else:
        pairs["PHSE"] = f"{settings.phase_deg:g}"
    if shape == "square":
        pairs["DUTY"] = f"{100 * settings.duty:g}"
    elif shape == "ramp":
        pairs["SYM"] = "50"
    return _listed({name: value for name, value in pairs.items() if name not in without})


def output(settings: Settings) -> str:
    load = "HZ" if math.isinf(settings.load_ohms) else f"{settings.load_ohms:g}"
    return (
        f"{_word(STATES, settings.output)},LOAD,{load},PLRT,{_word(POLARITIES, settings.mirrored)}"
    )


def burst(settings: Settings) -> str:
    if not settings.burst:
        return "STATE,OFF"
    pairs, source = {"STATE": "ON"}, settings.trigger_source
    if source == "internal":
        pairs["PRD"] = f"{settings.burst_period_s:g}S"
    if settings.shape != "pulse":
        pairs["STPS"] = f"{settings.phase_deg:g}"
    pairs["TRSR"] = _word(TRIGGERS, source)
    if settings.gated:
        pairs |= {"GATE_NCYC": "GATE", "PLRT": "NEG"}
    else:
        if source != "external":
            pairs["TRMD"] = "OFF"
        pairs |= {
            "TIME": f"{settings.cycles:.0F}",
            "DLAY": f"{settings.delay_s:g}S",
            "GATE_NCYC": "NCYC",
        }
    return f"{_listed(pairs)},CARR,{wave(settings, _NOT_OF_A_CARRIER)}"


def record(settings: Settings) -> str:
    name = settings.record_name
    return "INDEX,0,NAME,StairUp" if name == Settings.record_name else f"NAME,{name}.bin"


def _listed(pairs: Mapping[str, str]) -> str:
    return ",".join(f"{name},{value}" for name, value in pairs.items())


def _word(options: Mapping[str, T], value: T) -> str:
    return next(word for word, meaning in options.items() if meaning == value)
