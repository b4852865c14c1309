"""Siglent SDG1000X, SDG1000X Plus and SDG2000X function generators.

They take NAME,value pairs and report no errors, so reading back is the only check there is.
Never send `PLRT`: it mirrors the signal about 0 V, offset and all, and read-back does not show it.

The commands come from the manual. The replies, clamping, bursts and uploads follow transcripts of a
real SDG2042X (pjaako/siglent-sdg-openhtf), which the tests replay. It is assumed that an SDG1000X
has the same quirks, and that a level of 28 points in 16 384 is never lost.
"""

import numpy as np

from ..session import digits
from .generator import FREQUENCY_STEP_HZ, REST_LOW_PHASE_DEG, Generator, Levels

# Neither code has a line feed among its bytes, which on a socket would end the upload early.
_FULL_SCALE = 32767
# A burst plays only in DDS mode, which resamples a record of any other length.
_TABLE_POINTS = 16_384
_RECORD_NAME = "revmeter"


class SiglentSDG(Generator):
    max_pulses = 1_000_000
    # DDS mode has been seen to lose a spike of 24 points in the table.
    fewest_level_points = 28
    _burst_margin_s = 0.02
    _relay_s = 0.3

    def _record_points(self) -> int:
        return _TABLE_POINTS

    def _rest_at(self, *, high: bool) -> None:
        self._load(np.full(_TABLE_POINTS, high))

    def _reset(self) -> None:
        self._session.write("*RST")
        self._session.query("*OPC?")
        self._write("OUTP", "LOAD,HZ")

    def _prepare_pulses(self) -> None:
        self._write("BSWV", "WVTP,SQUARE", "DUTY,50")
        self._prepare_burst("SQUARE", REST_LOW_PHASE_DEG)

    def _padded_points(self, points: int) -> int:
        return _TABLE_POINTS

    def _prepare_record(self, levels: Levels, sample_s: float) -> None:
        self._load(levels)
        self._write("BSWV", "WVTP,ARB")
        self._prepare_burst("ARB", 0)
        self._set_frequency(1 / (len(levels) * sample_s))
        self._set_count(1)

    def _load(self, levels: Levels) -> None:
        """Selecting a waveform applies the levels that were stored with it."""
        self._session.write_bare(
            f"C{self._channel}:WVDT WVNM,{_RECORD_NAME},FREQ,1000,"
            f"AMPL,{digits(self._swing_v)},OFST,{digits(self._middle_v)},PHASE,0,WAVEDATA,",
            np.where(levels, _FULL_SCALE, -_FULL_SCALE).astype("<i2").tobytes(),
        )
        self._session.query("*OPC?")
        self._write("ARWV", f"NAME,{_RECORD_NAME}")
        name = self._read("ARWV").get("NAME", "").removesuffix(".bin")
        self._session.confirm("the waveform", name, _RECORD_NAME.upper())

    def _prepare_burst(self, shape: str, phase_deg: int) -> None:
        self._write("BSWV", f"HLEV,{digits(self._high_v)}", f"LLEV,{digits(self._low_v)}")
        # The state goes first: until it is on, the other burst settings are ignored.
        burst: dict[str, str | int] = {
            "STATE": "ON",
            "GATE_NCYC": "NCYC",
            "TRSR": "MAN",
            "STPS": phase_deg,
        }
        self._write("BTWV", *(f"{name},{value}" for name, value in burst.items()))
        self._confirm("BTWV", burst | {"WVTP": shape})

    def _load_is_high_impedance(self) -> bool:
        return self._read("OUTP").get("LOAD") == "HZ"

    def _read_levels(self) -> tuple[float, float]:
        wave = self._read("BSWV")
        low, high = wave.get("LLEV", ""), wave.get("HLEV", "")
        return self._session.number(low), self._session.number(high)

    def _set_output(self, on: bool) -> None:
        state = "ON" if on else "OFF"
        self._write("OUTP", state)
        self._confirm("OUTP", {"STATE": state})

    def _set_frequency(self, frequency_hz: float) -> None:
        self._write("BTWV", f"CARR,FRQ,{digits(frequency_hz)}")
        reply = self._read("BTWV").get("FRQ", "")
        self._session.confirm("the frequency", reply, frequency_hz, within=FREQUENCY_STEP_HZ)

    def _set_count(self, count: int) -> None:
        # TIME is the number of cycles.
        self._write("BTWV", f"TIME,{count}")
        self._session.confirm_count("the burst count", self._read("BTWV").get("TIME", ""), count)

    def _trigger(self) -> None:
        self._write("BTWV", "MTRIG")
        # Any reply shows that the trigger arrived. That to `*OPC?` might wait for the whole burst.
        self._read("OUTP")

    def _write(self, header: str, *settings: str) -> None:
        for setting in settings:
            self._session.write(f"C{self._channel}:{header} {setting}")

    def _read(self, header: str) -> dict[str, str]:
        reply = self._session.query(f"C{self._channel}:{header}?")
        words = [word.strip() for word in reply.partition(" ")[2].split(",")]
        # Two words have no partner: the output's state, and the mark before a burst's carrier.
        words = ["STATE"] * (header == "OUTP") + [word for word in words if word != "CARR"]
        return dict(zip(words[::2], words[1::2], strict=False))

    def _confirm(self, header: str, wanted: dict[str, str | int]) -> None:
        settings = self._read(header)
        for name, value in wanted.items():
            self._session.confirm(f"{header} {name}", settings.get(name, "nothing"), value)
