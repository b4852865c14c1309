"""What the virtual Rigol generators share. The quirks are those seen on a DG1062Z over LAN."""

from abc import abstractmethod

import numpy as np

from ...arrays import Floats
from ..channel import Channel, Settings, Shape
from ..instrument import Timebase
from ..scpi import Command, ScpiError, is_joined, is_query
from .generator import ScpiGenerator

SHAPES: dict[str, Shape] = {
    "SINusoid": "sine",
    "SQUare": "square",
    "PULSe": "pulse",
    "RAMP": "ramp",
    "DC": "dc",
    "USER": "arb",
}
_IDLE_LEVELS = {"FPT": "first", "TOP": "top", "CENTER": "centre", "BOTTOM": "bottom"}
_TRIGGERS = {"INTernal": "internal", "EXTernal": "external", "MANual": "bus"}
_CHUNK_POINTS = range(9, 8192 + 1)
_SETTLING_S = 0.05


class VirtualDG(ScpiGenerator):
    no_error = '0,"No error"'
    number_format = ".6E"
    boolean_words = ("OFF", "ON")
    max_cycles = 1_000_000
    relay_s = 0.1
    memory_points: int
    is_upset_by_queries = False
    bursts_point_by_point = True
    """Whether a burst can play at a sample rate. Nobody has confirmed it for a real one."""

    def __init__(self, timebase: Timebase) -> None:
        super().__init__(timebase)
        self._unsettled: dict[Channel, dict[str, object]] = {}
        self._settled_s = 0.0
        burst = "[SOURce#:]BURSt"
        self._word("[SOURce#:]FUNCtion[:SHAPe]", "shape", SHAPES)
        self._word(f"{burst}:IDLE", "idle", _IDLE_LEVELS)
        self._word(f"{burst}:TRIGger:SOURce", "trigger_source", _TRIGGERS)
        self._number("OUTPut#:IMPedance", lambda s: s.load_ohms, self._set_load, "load_ohms")
        self._on("[SOURce#:]APPLy:SINusoid", lambda n, command: self._apply(n, command, "sine"))
        self._on("[SOURce#:]APPLy:SQUare", lambda n, command: self._apply(n, command, "square"))
        self._on("[SOURce#:]APPLy:PULSe", lambda n, command: self._apply(n, command, "pulse"))
        self._on("[SOURce#:]APPLy?", self._applied)
        self._on("[SOURce#:][TRACe:]DATA:DAC16", self._take_chunk)
        self._on(f"{burst}:TRIGger[:IMMediate]", lambda number, _: self._trigger(number))
        self._on("*TRG", lambda *_: self._trigger(*self.channels))

    def execute(self, message: bytes) -> str | None:
        """A setting that is followed too soon reads back, but never takes effect."""
        if is_joined(message):
            return None
        if is_query(message) and not self.is_upset_by_queries:
            return super().execute(message)
        unsettled, self._unsettled = self._unsettled, {}
        if self._timebase.time_s < self._settled_s:
            for channel, earlier in unsettled.items():
                channel.fall_back(earlier)
        if is_query(message):
            return super().execute(message)
        before = {c: (c.settings, vars(c.settings).copy()) for c in self.channels.values()}
        super().execute(message)
        self._settled_s = self._timebase.time_s + _SETTLING_S
        for channel, (settings, values) in before.items():
            if channel.settings is settings and (changed := _changes(values, settings)):
                self._unsettled[channel] = channel.renew(changed)
            clash = settings.burst and settings.shape == "arb" and settings.point_by_point
            if clash and not self.bursts_point_by_point:
                channel.change().burst = False
        return None

    @abstractmethod
    def _levels(self, command: Command) -> Floats:
        """The points of an uploaded chunk, from -1 to 1."""

    @abstractmethod
    def _load(self, settings: Settings, record: Floats) -> None: ...

    def _reset(self) -> None:
        super()._reset()
        self._chunks: dict[int, list[Floats]] = {number: [] for number in self.channels}

    def _report_completion(self, *_: object) -> str | None:
        armed = (c.settings for c in self.channels.values() if c.settings.burst)
        if any(settings.trigger_source != "internal" for settings in armed):
            return None
        return super()._report_completion()

    def _set_frequency(self, settings: Settings, hertz: float) -> None:
        """Clamped with no error."""
        super()._set_frequency(settings, min(max(hertz, 1e-6), self.max_frequency_hz))

    def _apply(self, number: int, command: Command, shape: Shape) -> None:
        values = [command.number(index) for index in range(len(command.arguments))]
        settings = self.channels[number].change()
        settings.shape, settings.duty, settings.point_by_point = shape, 0.5, shape == "arb"
        rate = self._set_sample_rate if shape == "arb" else self._set_frequency
        setters = (rate, self._set_amplitude, self._set_offset)
        for setter, value in zip(setters, values, strict=False):
            setter(settings, value)

    def _applied(self, number: int, _: Command) -> str:
        settings = self.channels[number].settings
        low_v, high_v = (v * settings.panel_scale for v in (settings.low_v, settings.high_v))
        values = (settings.frequency_hz, high_v - low_v, (high_v + low_v) / 2, 0)
        shape = self.execute(b":SOUR%d:FUNC?" % number)
        return f'"{shape},{",".join(format(value, self.number_format) for value in values)}"'

    def _take_chunk(self, number: int, command: Command) -> None:
        command.choice({"VOLATILE": None})
        is_last = command.choice({"CON": False, "END": True}, 1)
        # A chunk that is refused spoils the whole upload.
        chunks, self._chunks[number] = self._chunks[number], []
        chunks.append(self._levels(command))
        if len(chunks[-1]) not in _CHUNK_POINTS or chunks[-1].max() > 1:
            raise ScpiError(-222)
        if sum(map(len, chunks)) > self.memory_points:
            raise ScpiError(-225)
        if is_last:
            self._load(self.channels[number].change(), np.concatenate(chunks))
        else:
            self._chunks[number] = chunks

    def _trigger(self, *numbers: int) -> None:
        """A trigger that cannot be taken is ignored with no error."""
        for number in numbers:
            self.channels[number].trigger(self._timebase.time_s)


def _changes(before: dict[str, object], settings: Settings) -> dict[str, object]:
    """The old values of the settings that differ now."""
    now = vars(settings)
    return {
        name: old
        for name, old in before.items()
        if now[name] is not old and (name == "record" or now[name] != old)
    }
