"""The reference model, models of the parts around the FPGA, and the compiled twin."""

__all__ = ["model", "twin"]
