"""Keysight E36300 triple-output supplies.

The port, commands and reply forms come from the manual, and PyMeasure's driver runs on the virtual
model. The accuracy figures were not checked against a data sheet.
"""

from ..session import digits
from .supply import CURRENT_STEP_A, Accuracy, Supply


class KeysightE36300(Supply):
    @property
    def accuracy(self) -> Accuracy:
        error_v = 0.003 if self._channel == 1 else 0.005
        return Accuracy(setting_v=error_v, reading_v=error_v, share=0.0004, step_v=0.001)

    def _measure(self) -> float:
        (volts,) = self._session.send_joined(f":MEAS:VOLT? (@{self._channel})")
        return self._session.number(volts)

    def _set_volts(self, volts: float) -> None:
        self._set("the voltage", ":VOLT", volts, 2 * self.accuracy.step_v)

    def _protect(self, trip_v: float, limit_a: float) -> None:
        self._set("the over-voltage trip", ":VOLT:PROT", trip_v, 2 * self.accuracy.step_v)
        self._set("the current limit", ":CURR", limit_a, CURRENT_STEP_A)

    def _set_output(self, on: bool) -> None:
        self._set("the output", ":OUTP", on, 0)

    def _set(self, what: str, header: str, value: float, within: float) -> None:
        where = f"(@{self._channel})"
        (reply,) = self._session.send_joined(
            "*CLS", f"{header} {digits(value)}, {where}", f"{header}? {where}"
        )
        self._session.confirm(f"{what} of channel {self._channel}", reply, value, within=within)


class KeysightE36311A(KeysightE36300):
    @property
    def accuracy(self) -> Accuracy:
        return Accuracy(setting_v=0.02, reading_v=0.01, share=0.001, step_v=0.001)
