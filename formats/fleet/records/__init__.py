"""Typed records of each kind of table: samples, failures, usage and work orders."""
