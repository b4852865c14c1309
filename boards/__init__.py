"""Bitstreams for the iCEBreaker: pins, build and flashing."""

from revmeter.boards.bitstream import Build, build

__all__ = ["Build", "build"]
