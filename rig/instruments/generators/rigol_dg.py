"""What Rigol's generators share.

Commands go one to a message, and `*OPC?` is never asked of an armed burst: either hangs them.

That, and the 0.1 s that a setting and the output relay need, come from others' notes on a real
DG1062Z. The DG800 is assumed to be the same.
"""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from ..session import argument, means
from .generator import FREQUENCY_STEP_HZ, REST_LOW_PHASE_DEG, Levels
from .scpi_generator import INFINITE_OHMS, ScpiGenerator

FEWEST_POINTS = 16
_CHUNK_POINTS = 8192
# Any message within 50 ms of a setting, a query too, can keep it from the output. It reads back.
_SETTLING_S = 0.1


class RigolDG(ScpiGenerator):
    max_pulses = 1_000_000
    _burst_margin_s = 0.02
    _codes: tuple[int, int]
    """The low and the high point of a waveform, as 16 bits."""

    @abstractmethod
    def _try_sample_rate_mode(self) -> None:
        """Have waveforms played point by point, if this unit can."""

    @abstractmethod
    def _is_in_sample_rate_mode(self) -> bool: ...

    @cached_property
    def _bursts_point_by_point(self) -> bool:
        """Whether a burst can play in sample-rate mode. The guides do not say, so try it."""
        self._start_afresh()
        self._try_sample_rate_mode()
        self._upload(np.zeros(FEWEST_POINTS, dtype=bool))
        self._try(f"{self._source}:BURS ON")
        works = self._reads(f"{self._source}:BURS", "ON") and self._is_in_sample_rate_mode()
        self._reset()
        return works

    def _reset(self) -> None:
        self._session.write("*RST")
        self._clock.sleep(_SETTLING_S)
        self._session.query("*OPC?")
        self._session.write("*CLS")
        self._send(f"{self._output}:IMP", "INF")

    def _prepare_pulses(self) -> None:
        self._set("the shape", f"{self._source}:FUNC", "SQUare")
        self._set("the duty cycle", f"{self._source}:FUNC:SQU:DCYC", 50)
        self._prepare_burst(REST_LOW_PHASE_DEG, idle="BOTTOM")

    def _upload(self, levels: Levels) -> None:
        codes = np.array(self._codes, dtype="<u2")[levels.astype(np.uint8)]
        # Equal chunks, because a short last one would be refused.
        chunks = np.array_split(codes, math.ceil(len(codes) / _CHUNK_POINTS))
        for number, chunk in enumerate(chunks, 1):
            flag = "END" if number == len(chunks) else "CON"
            command = f"{self._source}:TRAC:DATA:DAC16 VOLATILE,{flag},"
            self._session.write_block(command, chunk.tobytes())
            self._clock.sleep(_SETTLING_S)
            self._session.query("*OPC?")
        self._session.check_errors("the upload")

    def _prepare_burst(self, phase_deg: int, *, idle: str) -> None:
        source = self._source
        self._send(f"{source}:VOLT", self._swing_v)
        self._send(f"{source}:VOLT:OFFS", self._middle_v)
        self._set("the burst mode", f"{source}:BURS:MODE", "TRIGgered")
        self._set_count(1)
        self._set("the start phase", f"{source}:BURS:PHAS", phase_deg)
        self._set("the trigger source", f"{source}:BURS:TRIG:SOUR", "MANual")
        # Old firmware lacks this setting. It rests at the start phase, which is the same level.
        self._try(f"{source}:BURS:IDLE {idle}")
        self._set("burst mode", f"{source}:BURS", "ON")

    def _rest_at(self, *, high: bool) -> None:
        self._set("the polarity", f"{self._output}:POL", "INVerted")

    def _load_is_high_impedance(self) -> bool:
        ohms = self._session.query(f"{self._output}:IMP?")
        return ohms.upper().startswith("INF") or self._session.number(ohms) > INFINITE_OHMS

    def _read_levels(self) -> tuple[float, float]:
        session = self._session
        swing_v = session.number(session.query(f"{self._source}:VOLT?"))
        middle_v = session.number(session.query(f"{self._source}:VOLT:OFFS?"))
        return middle_v - swing_v / 2, middle_v + swing_v / 2

    def _set_output(self, on: bool) -> None:
        self._session.write("*CLS")
        self._set("the output", self._output, "ON" if on else "OFF")

    def _set_frequency(self, frequency_hz: float) -> None:
        self._set("the frequency", f"{self._source}:FREQ", frequency_hz, FREQUENCY_STEP_HZ)

    def _set_count(self, count: int) -> None:
        reply = self._send(f"{self._source}:BURS:NCYC", count)
        self._session.confirm_count("the burst count", reply, count)

    def _trigger(self) -> None:
        self._session.send(f"{self._source}:BURS:TRIG")

    def _set(self, what: str, header: str, value: float | str, within: float = 0.0) -> None:
        self._session.confirm(what, self._send(header, value), value, within=within)

    def _send(self, header: str, value: float | str) -> str:
        """Returns the read-back."""
        command = f"{header} {argument(value)}"
        self._session.write(command)
        self._clock.sleep(_SETTLING_S)
        reply = self._session.query(f"{header}?")
        self._session.check_errors(command)
        return reply

    def _try(self, command: str) -> None:
        """Send a setting that this unit may not have."""
        self._session.write(command)
        self._clock.sleep(_SETTLING_S)
        self._session.take_errors()

    def _reads(self, header: str, word: str) -> bool:
        return means(self._session.query(f"{header}?"), word)
