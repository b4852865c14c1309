"""Bitstreams for the iCEBreaker: pins, build and flashing."""

from revmeter.boards.bitstream import Build, build
from revmeter.boards.programmer import flash

__all__ = ["Build", "build", "flash"]
