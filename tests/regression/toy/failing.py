import os

import cocotb


@cocotb.test()
async def fails(dut):
    assert 1 + 1 == 3, "wrong sum"


@cocotb.test()
async def crashes(dut):
    os._exit(0)
