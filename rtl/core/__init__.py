"""Shared building blocks: the clock and its ticks, bit-serial arithmetic, the UART."""
