"""A virtual Rigol DG1062Z."""

from ...arrays import Floats
from ..channel import Settings, resampled
from ..instrument import Timebase
from ..scpi import Command
from .rigol_dg import VirtualDG

_FULL_SCALE = 16383
_TABLE_POINTS = 8192


class VirtualDG1000Z(VirtualDG):
    identity = "Rigol Technologies,DG1062Z,VIRTUAL,revmeter  "
    max_frequency_hz = 25e6
    max_sample_rate_hz = 60e6
    is_upset_by_queries = True
    memory_points = 8 * 2**20

    def __init__(self, timebase: Timebase) -> None:
        super().__init__(timebase)
        arb = "[SOURce#:]FUNCtion:ARBitrary"
        self._word(f"{arb}:MODE", "point_by_point", {"FREQ": False, "SRATe": True})
        self._number(f"{arb}:SRATe", lambda s: s.sample_rate_hz, self._set_sample_rate)
        self._on("[SOURce#:]APPLy:ARBitrary", lambda n, command: self._apply(n, command, "arb"))
        self._on("OUTPut#:POLarity?", self._polarity)

    def _polarity(self, number: int, _: Command) -> str:
        """The long word, and then an empty line."""
        return "INVERTED\n" if self.channels[number].settings.inverted else "NORMAL\n"

    def _levels(self, command: Command) -> Floats:
        return 2 * command.samples(2, "<u2") / _FULL_SCALE - 1

    def _load(self, settings: Settings, record: Floats) -> None:
        settings.shape = "arb"
        settings.point_by_point |= len(record) > _TABLE_POINTS
        settings.record = record if settings.point_by_point else resampled(record, _TABLE_POINTS)
