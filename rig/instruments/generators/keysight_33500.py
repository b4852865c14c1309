"""Keysight (once Agilent) 33500B function generators.

The port, commands, reply forms and voltage limit come from the manual, and PyMeasure's driver runs
on the virtual model. Which error a model without waveforms gives is assumed.
"""

from functools import cached_property

import numpy as np

from ..session import digits
from .generator import FREQUENCY_STEP_HZ, REST_LOW_PHASE_DEG, Levels
from .scpi_generator import INFINITE_OHMS, ScpiGenerator

_OPERATION_COMPLETE = 1
_FULL_SCALE = 32767
_FEWEST_POINTS = 8
# What every model with arbitrary waveforms holds, without the memory option.
_MOST_POINTS = 1_000_000
_RECORD_NAME = "REVMETER"


class Keysight33500(ScpiGenerator):
    max_pulses = 100_000_000
    _burst_margin_s = 1e-4

    def _record_points(self) -> int:
        return _MOST_POINTS

    def _rest_at(self, *, high: bool) -> None:
        (polarity,) = self._session.send_joined(f"{self._output}:POL INV", f"{self._output}:POL?")
        self._session.confirm("the polarity", polarity, "INVerted")

    def _reset(self) -> None:
        self._session.send_joined("*RST", "*CLS", f"{self._output}:LOAD INF")

    def _prepare_pulses(self) -> None:
        source = self._source
        (shape,) = self._session.send_joined(
            f"{source}:FUNC SQU", f"{source}:FUNC:SQU:DCYC 50", f"{source}:FUNC?"
        )
        self._session.confirm("the shape", shape, "SQUare")
        self._prepare_burst(REST_LOW_PHASE_DEG)

    def _padded_points(self, points: int) -> int:
        return max(points, _FEWEST_POINTS)

    def _upload(self, levels: Levels) -> None:
        # A name cannot be used again until the memory is cleared.
        self._session.write(f":FORM:BORD SWAP;{self._source}:DATA:VOL:CLE")
        codes = np.where(levels, _FULL_SCALE, -_FULL_SCALE).astype("<i2")
        self._session.write_block(f"{self._source}:DATA:ARB:DAC {_RECORD_NAME},", codes.tobytes())

    def _prepare_record(self, levels: Levels, sample_s: float) -> None:
        session, source = self._session, self._source
        self._upload(levels)
        session.check_errors("the upload")
        # The normal filter overshoots on steps, beyond the declared levels.
        name, shape, smoothing, rate = session.send_joined(
            f"{source}:FUNC:ARB {_RECORD_NAME}",
            f"{source}:FUNC ARB",
            f"{source}:FUNC:ARB:FILT OFF",
            f"{source}:FUNC:ARB:SRAT {digits(1 / sample_s)}",
            f"{source}:FUNC:ARB?",
            f"{source}:FUNC?",
            f"{source}:FUNC:ARB:FILT?",
            f"{source}:FUNC:ARB:SRAT?",
        )
        session.confirm("the waveform", name, _RECORD_NAME)
        session.confirm("the shape", shape, "ARBitrary")
        session.confirm("the filter", smoothing, "OFF")
        session.confirm("the sample rate", rate, 1 / sample_s)
        self._prepare_burst(0)

    def _prepare_burst(self, phase_deg: int) -> None:
        source, trigger = self._source, f":TRIG{self._channel}"
        # Burst goes on last: with the default trigger source it would start repeating at once.
        state, trigger_source = self._session.send_joined(
            f"{source}:VOLT:HIGH {digits(self._high_v)}",
            f"{source}:VOLT:LOW {digits(self._low_v)}",
            f"{trigger}:SOUR BUS",
            f"{source}:BURS:MODE TRIG",
            f"{source}:BURS:NCYC 1",
            f"{source}:BURS:PHAS {phase_deg}",
            f"{source}:BURS:STAT ON",
            f"{source}:BURS:STAT?",
            f"{trigger}:SOUR?",
        )
        self._session.confirm("burst mode", state, 1)
        self._session.confirm("the trigger source", trigger_source, "BUS")

    def _load_is_high_impedance(self) -> bool:
        (ohms,) = self._session.send_joined(f"{self._output}:LOAD?")
        return self._session.number(ohms) > INFINITE_OHMS

    def _read_levels(self) -> tuple[float, float]:
        source = self._source
        low, high = self._session.send_joined(f"{source}:VOLT:LOW?", f"{source}:VOLT:HIGH?")
        return self._session.number(low), self._session.number(high)

    def _limit(self, low_v: float, high_v: float) -> None:
        limit = f"{self._source}:VOLT:LIM"
        (state,) = self._session.send_joined(
            f"{limit}:HIGH {digits(high_v)}",
            f"{limit}:LOW {digits(low_v)}",
            f"{limit}:STAT ON",
            f"{limit}:STAT?",
        )
        self._session.confirm("the voltage limit", state, "ON")

    def _set_output(self, on: bool) -> None:
        output = self._output
        (state,) = self._session.send_joined("*CLS", f"{output} {on:d}", f"{output}?")
        self._session.confirm("the output", state, on)

    def _set_frequency(self, frequency_hz: float) -> None:
        self._set_burst(frequency_hz, None)

    def _set_count(self, count: int) -> None:
        self._set_burst(None, count)

    def _set_burst(self, frequency_hz: float | None, count: int | None) -> None:
        session, commands = self._session, []
        for setting, value in ("FREQ", frequency_hz), ("BURS:NCYC", count):
            if value is not None:
                header = f"{self._source}:{setting}"
                commands += [f"{header} {digits(value)}", f"{header}?"]
        replies = session.send_joined(*commands) if commands else []
        if frequency_hz is not None:
            session.confirm("the frequency", replies[0], frequency_hz, within=FREQUENCY_STEP_HZ)
        if count is not None:
            session.confirm_count("the burst count", replies[-1], count)

    def _trigger(self) -> None:
        self._session.send_joined("*TRG", "*OPC")

    def _burst_is_over(self) -> bool:
        return bool(int(self._session.number(self._session.query("*ESR?"))) & _OPERATION_COMPLETE)


class Keysight33500WithOptionalArb(Keysight33500):
    """The plainer models have arbitrary waveforms only if they were upgraded, so try one."""

    def _record_points(self) -> int:
        if self._upload_errors:
            raise self._session.unsupported(
                f"has no arbitrary waveforms; an upload gave {self._upload_errors[0]}"
            )
        return super()._record_points()

    @cached_property
    def _upload_errors(self) -> list[str]:
        self._start_afresh()
        self._upload(np.zeros(_FEWEST_POINTS, dtype=bool))
        return self._session.take_errors()
