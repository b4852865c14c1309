"""Strict models of the chips around the FPGA, shared by the twin and the cocotb regression."""
