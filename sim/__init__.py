"""The reference model, models of the parts around the FPGA, and the compiled twin."""
