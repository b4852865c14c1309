"""Rigol DP832 supplies. Each command names its channel, as early firmware can insist.

The port, commands and accuracy come from the manual, and QCoDeS's driver has run on the virtual
model. Others' notes on a real unit say that its reading is renewed 2 or 3 times a second.
"""

from ..session import argument
from .supply import CURRENT_STEP_A, Accuracy, Supply

# The step is that of a unit without the high-resolution option.
_ACCURACY = Accuracy(setting_v=0.02, reading_v=0.01, share=0.0005, step_v=0.01)


class RigolDP832(Supply):
    _reading_s = 0.5

    @property
    def accuracy(self) -> Accuracy:
        return _ACCURACY

    def _measure(self) -> float:
        return self._session.number(self._session.query(f":MEAS:VOLT? CH{self._channel}"))

    def _set_volts(self, volts: float) -> None:
        self._session.write("*CLS")
        self._set_source("the voltage", "VOLT", volts)

    def _protect(self, trip_v: float, limit_a: float) -> None:
        self._set_named("the over-voltage trip", ":OUTP:OVP:VAL", trip_v)
        self._set_named("the over-voltage protection", ":OUTP:OVP", "ON")
        self._set_source("the current limit", "CURR", limit_a, CURRENT_STEP_A)

    def _set_output(self, on: bool) -> None:
        self._session.write("*CLS")
        self._set_named("the output", ":OUTP", "ON" if on else "OFF")

    def _set_source(self, what: str, keyword: str, value: float, within: float = 0.0) -> None:
        header = f":SOUR{self._channel}:{keyword}"
        self._session.send(f"{header} {argument(value)}")
        self._confirm(what, f"{header}?", value, within)

    def _set_named(self, what: str, header: str, value: float | str) -> None:
        self._session.send(f"{header} CH{self._channel},{argument(value)}")
        self._confirm(what, f"{header}? CH{self._channel}", value, 0.0)

    def _confirm(self, what: str, query: str, value: float | str, within: float) -> None:
        reply = self._session.query(query)
        self._session.confirm(f"{what} of channel {self._channel}", reply, value, within=within)
