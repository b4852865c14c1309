"""Keysight (once Agilent) 33500B function generators."""

from revmeter.rig.instruments.roles import REST_LOW_PHASE_DEG, Generator
from revmeter.rig.instruments.session import digits

_INFINITE_OHMS = 9e37
_FREQUENCY_STEP_HZ = 1e-6
_OPERATION_COMPLETE = 1


class Keysight33500(Generator):
    max_pulses = 100_000_000

    @property
    def _source(self) -> str:
        return f":SOUR{self._channel}"

    @property
    def _output(self) -> str:
        return f":OUTP{self._channel}"

    def _reset(self) -> None:
        self._session.send_joined("*RST", "*CLS", f"{self._output}:LOAD INF")

    def _prepare_pulses(self) -> None:
        source = self._source
        (shape,) = self._session.send_joined(
            f"{source}:FUNC SQU", f"{source}:FUNC:SQU:DCYC 50", f"{source}:FUNC?"
        )
        self._session.confirm("the shape", shape, "SQU")
        self._prepare_burst(REST_LOW_PHASE_DEG)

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
        return self._session.number(ohms) > _INFINITE_OHMS

    def _read_levels(self) -> tuple[str, str]:
        source = self._source
        low, high = self._session.send_joined(f"{source}:VOLT:LOW?", f"{source}:VOLT:HIGH?")
        return low, high

    def _set_output(self, on: bool) -> None:
        output = self._output
        (state,) = self._session.send_joined("*CLS", f"{output} {on:d}", f"{output}?")
        self._session.confirm("the output", state, on)

    def _set_burst(self, count: int, frequency_hz: float) -> None:
        source = self._source
        frequency, cycles = self._session.send_joined(
            f"{source}:FREQ {digits(frequency_hz)}",
            f"{source}:BURS:NCYC {count}",
            f"{source}:FREQ?",
            f"{source}:BURS:NCYC?",
        )
        self._session.confirm("the frequency", frequency, frequency_hz, within=_FREQUENCY_STEP_HZ)
        self._session.confirm_count("the burst count", cycles, count)

    def _trigger(self) -> None:
        self._session.send_joined("*TRG", "*OPC")

    def _burst_is_over(self, duration_s: float) -> bool:
        return bool(int(self._session.number(self._session.query("*ESR?"))) & _OPERATION_COMPLETE)
