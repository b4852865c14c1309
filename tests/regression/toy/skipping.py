import cocotb


@cocotb.test(skip=True)
async def is_skipped(dut):
    pass
