"""What the tach and sensor leads bring."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..catalog import SCHMITT
from ..circuit import COIL_HOLDOFF_MS
from ..part import Spread
from .corners import Limit, Trial
from .ngspice import Waves

PULSES = 6
SPARK_PERIOD_S = 0.01
_DWELL_S = 5e-3
_JUMPERS = {"PULL-UP": "JP1", "12 V": "JP2", "SLOW": "JP3"}
_RAIL = "Vrail p5v 0 5"

# 12 mH and 1 Ω behind a switch that clamps at 400 V, which the leakage inductance drives it to.
# The secondary is seen from the primary: its capacitance, its losses, and a spark that lasts 2 ms.
_COIL = f"""
    Vbattery battery 0 14
    Rcoil battery top 1
    Lcoil top spark 12m
    Cgap top spark 0.25u
    Rloss top spark 1500
    Xgap burn spark diode
    Vburn burn top 24
    Lleak spark tach_in 0.3m
    Rleak spark tach_in 2k
    Vdwell dwell 0 pulse(0 1 1m 1u 1u {_DWELL_S} {SPARK_PERIOD_S})
    Bswitch tach_in 0 i=v(tach_in)*v(dwell)/0.2
    Cswitch tach_in 0 10n
    Xclamp tach_in 0 diode breakdown=400 ohms=0.1
"""


def _threshold(name: str) -> Spread:
    spread = SCHMITT.parameters[name]
    assert isinstance(spread, Spread)
    return spread


def _tach(name: str, source: str, length_s: float, fitted: str, *limits: Limit) -> Trial:
    closed: Mapping[str, float] = {
        f"{ref}.ohms": 0.02 for label, ref in _JUMPERS.items() if label in fitted
    }
    bench = f"{_RAIL}\n{source}\n.tran {length_s / 3000} {length_s}"
    return Trial(name, ("tach", "module"), bench, limits, closed)


def _train(name: str, hz: float, low_v: float, high_v: float, fitted: str, *, sinks: bool) -> Trial:
    """Pulses of half a period. If it `sinks`, the source can only pull down."""
    wave = f"pulse({low_v} {high_v} {0.5 / hz} {0.01 / hz} {0.01 / hz} {0.49 / hz} {1 / hz})"
    joint = "Bsink tach_in 0 i=v(tach_in)*(1 - v(wave))/50" if sinks else "Rwave wave tach_in 50"

    def last_period(waves: Waves) -> list[float]:
        return list(waves.volts("TACH_DIV")[waves.time_s > (PULSES - 1) / hz])

    def miscount(waves: Waves) -> float:
        return abs(len(waves.crossings_s("TACH")) - 2 * PULSES)

    return _tach(
        name,
        f"Vwave wave 0 {wave}\n{joint}\nClead tach_in 0 500p",
        (PULSES + 0.45) / hz,
        fitted,
        Limit("edges too many or too few", miscount, 0),
        Limit("high V", lambda waves: max(last_period(waves)), _threshold("rise").high, least=True),
        Limit("low V", lambda waves: min(last_period(waves)), _threshold("fall").low),
    )


def _rings_for_ms(waves: Waves) -> float:
    """From a spark to the last edge before the next dwell."""
    after_s = (waves.crossings_s("TACH") - 1e-3 - _DWELL_S) % SPARK_PERIOD_S
    return 1e3 * float(np.max(after_s[after_s < SPARK_PERIOD_S - _DWELL_S], initial=0))


def _sensor(name: str, lead: str, *limits: Limit, rail: str = _RAIL) -> Trial:
    return Trial(name, ("sensor", "module"), f"{rail}\n{lead}\n.tran 1m 50m", limits)


def _shorted(name: str, volts: float, rail: str = _RAIL) -> Trial:
    return _sensor(name, f"Vshort short 0 {volts}\nRshort short ntc 0.1", rail=rail)


def _error_codes(waves: Waves) -> float:
    """Against an exact 10 kΩ over the probe's 177 kΩ."""
    return 4096 * abs(float(waves.volts("ADC_IN")[-1] / waves.volts("+3V3")[-1]) - 177 / 187)


COIL = _tach(
    "ringing coil",
    _COIL,
    PULSES * SPARK_PERIOD_S,
    "12 V, SLOW",
    Limit("ms from the spark to the last edge", _rings_for_ms, COIL_HOLDOFF_MS),
    Limit("spike V", lambda waves: waves.volts("TACH_IN").max(), 399, least=True),
)
# A bench's supply at 0 V sinks nothing, which leaves its 1 kΩ load. A short reads under 54 mV.
ON_THE_BENCH = replace(
    _sensor(
        "sensor lead on a bench at 0 V",
        "Rload ntc 0 1k",
        Limit("V at the ADC", lambda waves: float(waves.volts("ADC_IN")[-1]), 0.03),
    ),
    given={"JP5.ohms": 1e12},
)
SIGNAL_TRIALS = (
    COIL,
    _train("alternator W at 12 V", 2500, -0.7, 12, "12 V, SLOW", sinks=False),
    _train("alternator W at 32 V", 2500, -0.7, 32, "12 V, SLOW", sinks=False),
    _train("3.3 V logic", 8000, 0.4, 3.3, "", sinks=False),
    _train("Hall sensor", 8000, 0, 1, "PULL-UP", sinks=True),
    _tach(
        "tach lead unplugged",
        "",
        0.1,
        "",
        Limit("input V", lambda waves: waves.volts("TACH_DIV").max(), _threshold("fall").low),
    ),
    _shorted("sensor lead on 32 V", 32),
    _shorted("sensor lead on 32 V, key off", 32, rail=""),
    ON_THE_BENCH,
    # A degree is 13 codes there.
    _sensor(
        "probe at −30 °C", "Rprobe ntc 0 177k", Limit("codes of error", _error_codes, 2.5 * 13)
    ),
)
