"""The slips of the hand that turn one number into another."""

import math

SWAPPED = "has two digits swapped"
_SHIFTS = {
    10.0: "is ten times too high",
    0.1: "is ten times too low",
    100.0: "is a hundred times too high",
    0.01: "is a hundred times too low",
}


def nearest_slip(typed: float, expected: float, *, swaps: bool = True) -> tuple[float, str]:
    """Of the numbers that one slip turns into `typed`, the nearest to `expected`, and the slip."""
    meant = {typed / factor: slip for factor, slip in _SHIFTS.items()}
    text = f"{abs(typed):.12g}"
    if swaps and "e" not in text:
        # A leading 0 is lost when 1052 is typed as 0152.
        for digits in (text, "0" + text):
            for i in range(len(digits) - 1):
                if digits[i : i + 2].isdigit() and digits[i] != digits[i + 1]:
                    swapped = float(digits[:i] + digits[i + 1] + digits[i] + digits[i + 2 :])
                    meant.setdefault(math.copysign(swapped, typed), SWAPPED)
    best = min(meant, key=lambda number: abs(number - expected))
    return best, meant[best]


def slip_reason(meant: float, slip: str) -> str:
    return f"{slip}, it seems: {meant:.10g} would fit"
