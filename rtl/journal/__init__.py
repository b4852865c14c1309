"""Keeping the totals in the SPI flash: pins, part, record and the rules of the ring."""
