"""The self-test of a bare iCEBreaker, with one wire and no instrument."""

from .run import run_selftest

__all__ = ["run_selftest"]
