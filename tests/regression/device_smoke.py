"""The whole device against the reference model, on one short drive."""

import random

import cocotb
import numpy as np

from revmeter.sim import model
from revmeter.sim.parts.flash import Flash
from revmeter.sim.testbench.board import Board
from revmeter.sim.testbench.simulation import Simulation
from tests.regression.tops import SLOW, SLOW_PROFILE


@cocotb.test()
async def counts_a_drive_through_every_band(dut):
    board = Board(await Simulation.start(dut, SLOW), Flash())
    expected = model.Counter(SLOW_PROFILE)
    await board.power_on()
    for celsius in (-35, -25, -15, 10, 40):
        code = int(SLOW_PROFILE.thermistor.code_at(celsius))
        board.set_code(code)
        await board.wait(0.3)
        times_s = np.cumsum([random.randint(4, 12) / 20_000 for _ in range(2000)])
        expected.add(model.count_edges(times_s, SLOW_PROFILE), code)
        await board.toggle_tach(times_s)
        await board.wait(0.05)
    await board.wait(3.5)

    frame = board.frames[-1]
    assert frame.edges == expected.edges == 10_000
    assert frame.band_edges == expected.band_edges
    assert frame.weighted_edges == expected.weighted_edges
    assert frame.product == expected.product(code)
    assert frame.display == board.glass.value == expected.display == 1
