"""Bitstreams for the iCEBreaker: pins, build and flashing."""
