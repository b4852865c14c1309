"""What a part sees of one frame on a select, clock and data bus."""

from typing import NamedTuple, Protocol


class ProtocolError(AssertionError):
    """The design did something that a part's data sheet forbids."""


class Transfer(NamedTuple):
    """One frame, from select to deselect, with the extremes of its timing.

    Data is taken as the clock rises. `data` is top bit first, padded with zeros.
    """

    start_s: float
    end_s: float
    bits: int
    data: bytes
    rest_s: float
    """How long the part was deselected before."""
    min_high_s: float
    min_low_s: float
    max_period_s: float
    min_setup_s: float
    min_hold_s: float


class Part(Protocol):
    def reply(self, received: bytes, now_s: float) -> bytes:
        """The frame's bits on the return line, from its first, given what has come so far.

        Asked at the select, or after 8 or 32 bits. Past its end the line floats high.
        """
        ...

    def finish(self, transfer: Transfer) -> None:
        """Act on a whole frame, or raise ProtocolError."""
        ...


def require_at_least(part: str, what: str, measured_s: float, limit_s: float) -> None:
    if measured_s < limit_s * (1 - 1e-6):
        raise ProtocolError(f"{part}: {what} was {measured_s:.3g} s; it needs {limit_s:.3g} s")
