"""Drive logs that are raw CAN frames: J1939, NMEA 2000, OBD-II replies, or what a DBC describes."""

from .frames import can_format, format_of
from .signals import can_signals

__all__ = ["can_format", "can_signals", "format_of"]
