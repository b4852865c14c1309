"""Virtual Siglent generators, which silently clamp or ignore what they cannot do.

The replies and quirks are those that pjaako/siglent-sdg-openhtf records of a real SDG2042X.
"""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Floats
from ..channel import Settings, resampled
from ..instrument import Timebase
from ..scpi import Command, ScpiError, parse_number
from . import siglent_replies as replies
from .generator import SMALLEST_SWING_V, VirtualGenerator

_TABLE_POINTS = 16_384
# A burst plays only in DDS mode, which lost a spike of 6 points in 4096.
_LOST_SPIKE_POINTS = 24
_UPLOAD = re.compile(rb"\s*C[12]:WVDT\s+WVNM,([\w-]+),(.*?)WAVEDATA,(.*)", re.DOTALL | re.I)
_STORED_SETTINGS = {"FREQ": "FRQ", "AMPL": "AMP", "OFST": "OFST", "PHASE": "PHSE"}


class VirtualSDG(VirtualGenerator):
    identity = "Siglent Technologies,SDG1032X,VIRTUAL,revmeter"
    max_frequency_hz = 30e6
    max_cycles = 1_000_000
    relay_s = 0.26

    def __init__(self, timebase: Timebase) -> None:
        super().__init__(timebase)
        self._stored: dict[str, tuple[Floats, dict[str, float]]] = {}
        self._wave_numbers: Mapping[str, Callable[[Settings, float], None]] = {
            "FRQ": self._set_frequency,
            "PERI": lambda s, seconds: self._set_frequency(s, 1 / max(seconds, 1e-12)),
            "AMP": self._set_amplitude,
            "OFST": self._set_offset,
            "HLEV": self._set_high,
            "LLEV": self._set_low,
            "PHSE": self._set_phase,
            "DUTY": self._set_duty,
            "WIDTH": self._set_width,
        }
        self._header("BSWV", replies.wave, self._set_wave)
        self._header("OUTP", replies.output, self._set_output)
        self._header("BTWV", replies.burst, self._set_burst)
        self._header("ARWV", replies.record, self._select)

    def take_message(self, buffer: bytearray) -> bytes | None:
        """An upload has no length, so on a socket a line feed among its bytes ends it."""
        end = buffer.find(b"\n")
        if end < 0:
            return None
        message = bytes(buffer[:end])
        del buffer[: end + 1]
        return message

    def execute(self, message: bytes) -> str | None:
        upload = _UPLOAD.fullmatch(message)
        if upload is None:
            return super().execute(message)
        words = upload[2].decode("latin-1").upper().split(",")
        codes = np.frombuffer(upload[3], "<i2", count=len(upload[3]) // 2)
        with suppress(ScpiError):
            stored = {
                _STORED_SETTINGS[name]: parse_number(value)
                for name, value in zip(words[::2], words[1::2], strict=False)
                if name in _STORED_SETTINGS
            }
            if len(codes) >= 2:
                table = resampled(np.clip(codes / 32767, -1, 1), _TABLE_POINTS)
                self._stored[upload[1].decode()] = _without_spikes(table), stored
        return None

    def _header(
        self, name: str, read: Callable[[Settings], str], write: Callable[[int, Command], None]
    ) -> None:
        syntax = "C#:OUTPut" if name == "OUTP" else f"C#:{name}"
        self._setting(syntax, lambda n: f"C{n}:{name} {read(self.channels[n].settings)}", write)

    def _busy_until_s(self) -> float:
        """Nobody has seen whether `*OPC?` waits for a burst, so the worse is assumed."""
        return max(each.busy_until_s(self._timebase.time_s) for each in self.channels.values())

    def _defaults(self) -> Settings:
        return Settings(
            low_v=-2, high_v=2, load_ohms=math.inf, width_s=2e-4, delay_s=6e-7, idle="last"
        )

    def _set_high(self, settings: Settings, volts: float) -> None:
        """A level stops at the other one, and does not push it."""
        lowest_v = (settings.low_v + SMALLEST_SWING_V) * settings.panel_scale
        super()._set_high(settings, max(volts, lowest_v))

    def _set_low(self, settings: Settings, volts: float) -> None:
        highest_v = (settings.high_v - SMALLEST_SWING_V) * settings.panel_scale
        super()._set_low(settings, min(volts, highest_v))

    def _set_phase(self, settings: Settings, degrees: float) -> None:
        settings.phase_deg = degrees if abs(degrees) <= 360 else math.fmod(degrees, 360)

    def _set_duty(self, settings: Settings, percent: float) -> None:
        if settings.shape == "square":
            super()._set_duty(settings, percent)
        elif settings.shape == "pulse":
            self._set_width(settings, percent / 100 / settings.frequency_hz)

    def _set_wave(self, number: int, command: Command, start: int = 0) -> None:
        for index in range(start, len(command.arguments), 2):
            name, settings = command.text(index).upper(), self.channels[number].change()
            if name == "WVTP":
                settings.shape = command.choice(replies.SHAPES, index + 1)
                # Only a burst's own carrier can change shape without ending burst mode.
                settings.burst &= start > 0
            elif name in self._wave_numbers:
                self._wave_numbers[name](settings, command.number(index + 1))

    def _set_output(self, number: int, command: Command) -> None:
        settings = self.channels[number].change()
        has_state = command.text().upper() in replies.STATES
        if has_state:
            settings.output = command.choice(replies.STATES)
        for index in range(has_state, len(command.arguments), 2):
            match command.text(index).upper(), command.text(index + 1).upper():
                case "LOAD", "HZ":
                    settings.load_ohms = math.inf
                case "LOAD", _:
                    settings.load_ohms = int(self._clamp(command.number(index + 1), 50, 100_000))
                case "PLRT", _:
                    settings.mirrored = command.choice(replies.POLARITIES, index + 1)

    def _set_burst(self, number: int, command: Command) -> None:
        channel = self.channels[number]
        for index in range(0, len(command.arguments), 2):
            match command.text(index).upper():
                case "STATE":
                    on = command.choice(replies.STATES, index + 1)
                    channel.change().burst = on and channel.settings.shape != "dc"
                case "CARR":
                    self._set_wave(number, command, index + 1)
                    return
                case _ if not channel.settings.burst:
                    return
                case "MTRIG":
                    channel.trigger(self._timebase.time_s)
                case "GATE_NCYC":
                    channel.change().gated = command.choice(replies.GATING, index + 1)
                case "TRSR":
                    source = command.choice(replies.TRIGGERS, index + 1)
                    if source != "internal" or math.isfinite(channel.settings.cycles):
                        channel.change().trigger_source = source
                case "TIME" if command.text(index + 1).upper() == "INF":
                    channel.change().cycles = math.inf
                    channel.change().trigger_source = "external"
                case "TIME":
                    self._set_cycles(channel.change(), command.number(index + 1))
                case "STPS":
                    self._set_phase(channel.change(), command.number(index + 1))
                case "DLAY":
                    longest_s = channel.settings.burst_period_s
                    channel.change().delay_s = self._clamp(command.number(index + 1), 0, longest_s)
                case "PRD" if channel.settings.trigger_source == "internal":
                    self._set_burst_period(channel.change(), command.number(index + 1))

    def _select(self, number: int, command: Command) -> None:
        """An unknown name leaves the old waveform playing. A known one brings its settings."""
        command.choice({"NAME": None})
        if (name := command.text(1)) in self._stored:
            settings = self.channels[number].change()
            settings.shape, settings.record_name = "arb", name
            settings.record, stored = self._stored[name]
            for key, value in stored.items():
                self._wave_numbers[key](settings, value)


class VirtualSDGPlus(VirtualSDG):
    identity = "Siglent Technologies,SDG1032X Plus,VIRTUAL,revmeter"


class VirtualSDG2000X(VirtualSDG):
    """With the firmware that refuses port 5025. Its error queue is always empty."""

    identity = "Siglent Technologies,SDG2042X,VIRTUAL,revmeter"
    transport = "vxi11"
    max_frequency_hz = 40e6

    def __init__(self, timebase: Timebase) -> None:
        super().__init__(timebase)
        self._on("SYSTem:ERRor?", lambda *_: "+0, No error")


def _without_spikes(table: Floats) -> Floats:
    """A running median, which keeps each step in its place."""
    reach = _LOST_SPIKE_POINTS
    windows = sliding_window_view(np.pad(table, reach, mode="wrap"), 2 * reach + 1)
    return np.partition(windows, reach)[:, reach].copy()
