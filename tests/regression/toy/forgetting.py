import cocotb

from revmeter.sim.testbench.block import Block
from tests.regression.toy.design import FORGETFUL


@cocotb.test()
@cocotb.parametrize(reads=[1, 0])
async def idles(dut, reads):
    block = await Block.start(dut, FORGETFUL, "ram", reads=reads)
    await block.tick(5)
