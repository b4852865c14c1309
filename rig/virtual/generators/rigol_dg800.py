"""A virtual Rigol DG822. It calls a waveform that plays at a sample rate a sequence.

The quirks of that mode are those that lupien/pyHegel notes of a DG812.
"""

from ...arrays import Floats
from ..channel import Settings
from ..instrument import Timebase
from ..scpi import Command, short_form
from .rigol_dg import SHAPES, VirtualDG

_FILTERS = {"SMOOth": "normal", "STEP": "step", "INSErt": "off"}
_SLOWEST_RATE_HZ = 2e3


class VirtualDG800(VirtualDG):
    identity = "Rigol Technologies,DG822,VIRTUAL,revmeter"
    max_frequency_hz = 10e6
    max_sample_rate_hz = 30e6
    memory_points = 16_384

    def __init__(self, timebase: Timebase) -> None:
        super().__init__(timebase)
        sequence = "[SOURce#:]FUNCtion:SEQuence"
        # The guide has this switch, but it does not work.
        self._setting(f"{sequence}[:STATe]", lambda _: "OFF", lambda *_: None)
        self._on("[SOURce#:]FUNCtion[:SHAPe]?", self._shape)
        self._word(f"{sequence}:FILTer", "smoothing", _FILTERS)
        self._number(f"{sequence}:SRATe", lambda s: s.sample_rate_hz, self._set_sample_rate)
        self._on("[SOURce#:]APPLy:SEQuence", lambda n, command: self._apply(n, command, "arb"))
        self._add_limits("OUTPut#:VOLLimit")

    def _shape(self, number: int, _: Command) -> str:
        settings = self.channels[number].settings
        if _is_sequence(settings):
            return "SEQUENCE"
        return next(short_form(word) for word, shape in SHAPES.items() if shape == settings.shape)

    def _defaults(self) -> Settings:
        return Settings(low_v=-2.5, high_v=2.5, smoothing="normal")

    def _set_sample_rate(self, settings: Settings, hertz: float) -> None:
        super()._set_sample_rate(settings, max(hertz, _SLOWEST_RATE_HZ))

    def _levels(self, command: Command) -> Floats:
        return (2 * command.samples(2, "<i2") + 1) / 65535

    def _load(self, settings: Settings, record: Floats) -> None:
        """In any other mode the upload is lost with no error."""
        if _is_sequence(settings):
            settings.record = record


def _is_sequence(settings: Settings) -> bool:
    return settings.shape == "arb" and settings.point_by_point
