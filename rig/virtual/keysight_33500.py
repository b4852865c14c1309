"""A virtual Keysight 33522B."""

from revmeter.rig.virtual.generator import ScpiGenerator
from revmeter.rig.virtual.instrument import Timebase
from revmeter.rig.virtual.scpi import ScpiError


class Virtual33500(ScpiGenerator):
    identity = "Agilent Technologies,33522B,VIRTUAL,revmeter"
    number_format = "+.15E"
    boolean_words = ("0", "1")
    max_frequency_hz = 30e6
    max_cycles = 100_000_000

    def __init__(self, timebase: Timebase) -> None:
        super().__init__(timebase)
        self._word(
            "[SOURce#:]FUNCtion",
            "shape",
            {
                "SINusoid": "sine",
                "SQUare": "square",
                "PULSe": "pulse",
                "RAMP": "ramp",
                "DC": "dc",
                "ARBitrary": "arb",
            },
        )
        self._word(
            "TRIGger#:SOURce",
            "trigger_source",
            {"IMMediate": "internal", "TIMer": "internal", "EXTernal": "external", "BUS": "bus"},
        )
        self._on("*TRG", self._trigger)
        self._on("ABORt", self._abort)

    def _trigger(self, *_: object) -> None:
        taken = [channel.trigger(self._timebase.time_s) for channel in self.channels.values()]
        if not any(taken):
            raise ScpiError(-211)

    def _abort(self, *_: object) -> None:
        for channel in self.channels.values():
            channel.change()
