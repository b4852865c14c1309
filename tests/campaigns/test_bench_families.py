"""The acceptance plan and a real capture on every virtual generator, with all its quirks."""

import pytest

from revmeter.rig.plans import run_plan
from tests.rig.stand_in import FAMILIES, bench_with

SUPPLIES = "E36312A", "DP832"
BENCHES = [(model, SUPPLIES[n % 2]) for n, model in enumerate((*FAMILIES, "SDG1032XPLUS"))]

pytestmark = [
    pytest.mark.campaign,
    pytest.mark.parametrize("end", ["supply-high", "supply-low"]),
    pytest.mark.parametrize(("generator", "supply"), BENCHES),
]


def not_passed(plan, generator, supply, end):
    bench = bench_with(generator, supply)
    thermistor = bench.thermistor.model_copy(update={"max_v": 3.35})
    record = run_plan(plan, bench=bench.model_copy(update={"thermistor": thermistor}), faults=[end])
    return list(record.not_checked) + [
        (each.name, each.message) for each in record.steps if each.outcome != "pass"
    ]


def test_the_acceptance_plan(generator, supply, end):
    assert not_passed(None, generator, supply, end) == []


def test_a_real_capture_with_an_odd_number_of_edges(real_data, tmp_path, generator, supply, end):
    capture = (real_data / "tach" / "gm_24x_cranking.csv").as_posix()
    keys = f'kind = "replay"\nfile = "{capture}"\nchannel = 0\nlimits.edges = [133, 133]'
    (tmp_path / "plan.toml").write_text(f"[[step]]\n{keys}\n", encoding="utf-8")
    assert not_passed(tmp_path / "plan.toml", generator, supply, end) == []
