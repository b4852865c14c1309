"""The C++ types and constants of values, which `values.h` gives their arithmetic."""

from pathlib import Path

WORD_BITS = 64
HEADER = Path(__file__).with_suffix(".h")


def type_of(width: int) -> str:
    """Of an expression."""
    return "Bits" if width <= WORD_BITS else f"Wide<{-(-width // WORD_BITS)}>"


def stored_type_of(width: int) -> str:
    """Of a register, or of a memory's word."""
    return next((f"uint{bits}_t" for bits in (8, 16, 32) if width <= bits), type_of(width))


def constant(value: int, width: int) -> str:
    """`value` is cut to the width, in two's complement."""
    value %= 1 << width
    shifts = range(0, max(value.bit_length(), 1), WORD_BITS)
    words = (f"{value >> shift & (1 << WORD_BITS) - 1:#x}u" for shift in shifts)
    return f"{type_of(width)}({', '.join(words)})"


def ones(width: int, *, within: int = 0) -> str:
    """In the type of a value that is `within` bits wide, if that is more."""
    return constant((1 << width) - 1, max(width, within))
