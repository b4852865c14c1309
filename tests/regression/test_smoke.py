from revmeter.sim.testbench.build import build
from revmeter.sim.testbench.runner import simulate
from tests.regression.tops import SLOW


def test_the_device_agrees_with_the_model_under_cocotb(tmp_path):
    run = simulate(build(SLOW), ["tests.regression.device_smoke"], tmp_path)
    assert [(case.name, case.failure) for case in run.cases] == [
        ("counts_a_drive_through_every_band", None)
    ]
