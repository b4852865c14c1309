"""The set-up: what a device keeps in its flash about the one vehicle that it is fitted to."""

from dataclasses import dataclass
from typing import Literal, Self

from .errors import InputError

Input = Literal["tach", "can"]
SparkEdge = Literal["rising", "falling"]

FIELD_BITS = {"milli_pulses": 19, "holdoff_steps": 7, "falling": 1, "can": 1}
"""The fields of the stored word, lowest first."""
SETUP_BITS = sum(FIELD_BITS.values())
MIN_MILLI_PULSES = 250
"""A word with fewer, such as 0, is no set-up: the profile applies."""
STEPS_PER_MS = 10
MAX_HOLDOFF_STEPS = 2 ** FIELD_BITS["holdoff_steps"] - 1


@dataclass(frozen=True, kw_only=True)
class Setup:
    """A vehicle's input settings, which replace the profile's of the same names."""

    pulses_per_rev: float
    holdoff_ms: float = 0.0
    spark_edge: SparkEdge = "rising"
    input: Input = "tach"

    @classmethod
    def from_fields(cls, milli_pulses: float, steps: float, falling: float, can: float) -> Self:
        return cls(
            pulses_per_rev=milli_pulses / 1000,
            holdoff_ms=round(steps / STEPS_PER_MS, 6),
            spark_edge="falling" if falling else "rising",
            input="can" if can else "tach",
        )

    @classmethod
    def from_word(cls, word: int) -> Self | None:
        fields = []
        for bits in FIELD_BITS.values():
            word, field = divmod(word, 2**bits)
            fields.append(field)
        return cls.from_fields(*fields) if fields[0] >= MIN_MILLI_PULSES else None

    @property
    def fields(self) -> tuple[int, float, int, int]:
        """The values of `FIELD_BITS`, in order. A profile's hold-off need not be whole steps."""
        return (
            round(1000 * self.pulses_per_rev),
            round(STEPS_PER_MS * self.holdoff_ms, 5),
            int(self.spark_edge == "falling"),
            int(self.input == "can"),
        )

    @property
    def word(self) -> int:
        """The fields packed as the device stores them."""
        milli_pulses, steps, *_ = self.fields
        if not MIN_MILLI_PULSES <= milli_pulses < 2 ** FIELD_BITS["milli_pulses"]:
            raise InputError(f"a device cannot store {self.pulses_per_rev:g} pulses per revolution")
        if steps not in range(MAX_HOLDOFF_STEPS + 1):
            raise InputError(
                f"a device stores a hold-off of 0 to {MAX_HOLDOFF_STEPS / STEPS_PER_MS:g} ms in "
                f"steps of {1 / STEPS_PER_MS:g} ms, not {self.holdoff_ms:g}"
            )
        word = 0
        for field, bits in reversed(list(zip(self.fields, FIELD_BITS.values(), strict=True))):
            word = word << bits | int(field)
        return word

    def __str__(self) -> str:
        if self.input == "can":
            return "J1939 on the CAN bus"
        tach = f"tach, {self.pulses_per_rev:g} pulses per revolution"
        holdoff = f"hold-off {self.holdoff_ms:g} ms after a {self.spark_edge} edge"
        return f"{tach}, {holdoff}" if self.holdoff_ms else tach
