"""Holding what was read against physics, and against the log's own meters and positions."""

from .judging import Checks

__all__ = ["Checks"]
