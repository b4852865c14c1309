"""The journal, which keeps the totals in SPI flash: SPI port, flash driver, records and ring."""
