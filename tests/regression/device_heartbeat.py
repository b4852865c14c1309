"""The green LED, on the whole device."""

import cocotb

from revmeter.sim.model import FULL_SCALE
from tests.regression.stimulus import Running, powered, used_record

CYCLE_S = 1.024


async def flashes(board):
    """How often the LED lights in one cycle."""
    seen = []
    for _ in range(16):
        seen.append(bool(board.pin("heartbeat_led").value))
        await board.wait(CYCLE_S / 16)
    return sum(lit and not seen[sample - 1] for sample, lit in enumerate(seen))


@cocotb.test()
async def the_green_led_tells_idle_from_counting_and_from_a_fault(dut):
    board, score = await powered(dut, record=used_record(0, edges=FULL_SCALE - 400))
    await score.next_frame()
    await board.wait(CYCLE_S)
    assert await flashes(board) == 1

    board.set_supply(False)
    assert await flashes(board) == 4
    board.set_supply(True)

    with Running(board, level_s=0.05):
        await board.wait(CYCLE_S + 0.1)
        assert await flashes(board) == 2
    await board.toggle_tach([0.001 * edge for edge in range(1, 401)])
    assert (await score.settled()).saturated
    assert await flashes(board) == 4
