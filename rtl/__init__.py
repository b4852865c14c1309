"""The device in Amaranth: one component for each block."""

__all__ = ["device"]
