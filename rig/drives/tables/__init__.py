"""Drive logs that are tables: their headers, columns and clocks."""

from .signals import names_engine_speed, table_signals

__all__ = ["names_engine_speed", "table_signals"]
