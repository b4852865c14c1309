"""A measured value with its limits, and the verdict of many."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Verdict = Literal["pass", "fail"]


@dataclass(frozen=True)
class Measurement:
    """`value` is None if it could not be taken, which is never a pass. Limits are inclusive."""

    name: str
    value: float | None
    low: float
    high: float
    unit: str = ""

    @classmethod
    def near(
        cls, name: str, value: float | None, expected: float, *, within: float = 0, unit: str = ""
    ) -> "Measurement":
        return cls(name, value, expected - within, expected + within, unit)

    @classmethod
    def flag(cls, name: str, value: bool, expected: bool) -> "Measurement":
        return cls.near(name, int(value), int(expected))

    @property
    def passed(self) -> bool:
        return self.value is not None and self.low <= self.value <= self.high

    @property
    def value_text(self) -> str:
        return "not taken" if self.value is None else f"{_figure(self.value)} {self.unit}".rstrip()

    @property
    def limits_text(self) -> str:
        low, high = _figure(self.low), _figure(self.high)
        return f"{low if low == high else f'{low} to {high}'} {self.unit}".rstrip()

    def __str__(self) -> str:
        return f"{self.name}: {self.value_text}, expected {self.limits_text}"


def verdict_of(measurements: Sequence[Measurement]) -> Verdict:
    """Having measured nothing is not a pass."""
    return "pass" if measurements and all(each.passed for each in measurements) else "fail"


def failures_of(measurements: Sequence[Measurement]) -> list[str]:
    return [str(each) for each in measurements if not each.passed]


def _figure(value: float) -> str:
    return f"{value:.4f}".rstrip("0").rstrip(".")
