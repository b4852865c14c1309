"""A whole second of the shipped design: thirteen million cycles."""

import cocotb
import pytest

from tests.regression.stimulus import Running, powered
from tests.regression.tops import SHIPPED


@cocotb.test()
async def as_shipped_it_saves_and_reports_each_second_unasked(dut):
    board, score = await powered(dut, SHIPPED)
    with Running(board, level_s=0.002):
        frame = await score.next_frame(within_s=1.07)
    assert 0.95 < score.journal.sealed_s[0] < 1
    assert frame.rpm == pytest.approx(7500, rel=0.05)
    assert frame.edges > 400
