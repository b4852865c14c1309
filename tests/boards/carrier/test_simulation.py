"""The trials, in ngspice. `nox -s carrier` runs them."""

import dataclasses
import functools
import math

import numpy as np
import pytest

from revmeter.boards.carrier import tools
from revmeter.boards.carrier.catalog import resistor
from revmeter.boards.carrier.circuit import CARRIER, COIL_HOLDOFF_MS
from revmeter.boards.carrier.part import Rating, part
from revmeter.boards.carrier.simulation import ngspice
from revmeter.boards.carrier.simulation.corners import Limit, Trial, run_trial
from revmeter.boards.carrier.simulation.signals import COIL, ON_THE_BENCH, PULSES, SIGNAL_TRIALS
from revmeter.boards.carrier.simulation.supply import SUPPLY_TRIALS
from revmeter.formats.profile import Profile
from tests.boards.carrier import sketch
from tests.sim.bench import SMALL, Bench

pytestmark = pytest.mark.campaign
TRIALS = {trial.name: trial for trial in (*SUPPLY_TRIALS, *SIGNAL_TRIALS)}


@pytest.fixture(autouse=True, scope="module")
def _ngspice():
    tools.require("ngspice")


@functools.cache
def on_the_coil():
    return run_trial(CARRIER, COIL)


@pytest.mark.parametrize("name", TRIALS)
def test_the_carrier_keeps_every_limit_at_its_worst_tolerances(name):
    trial = TRIALS[name]
    outcome = on_the_coil() if trial is COIL else run_trial(CARRIER, trial)
    own, ratings = outcome.findings[: len(trial.limits)], outcome.findings[len(trial.limits) :]
    print(
        f"\n{name}",
        *own,
        *(each for each in ratings if each.worst > each.limit.bound / 6),
        sep="\n  ",
    )
    assert outcome.failures == []


@pytest.mark.parametrize(
    ("name", "broken"),
    [
        ("32 V held", "D2 W"),
        ("switching on at 14 V", "F1 A²s"),
        ("load dump to 101 V", "D2 J"),
        ("load dump to 202 V", "D2 J"),
        ("sensor lead on 32 V", "U4 A"),
        ("tach lead unplugged", "input V"),
        ("Hall sensor", "edges too many or too few"),
        ("brown-out", "ms in reset after the rail is back"),
    ],
)
def test_the_sketch_fails(name, broken):
    findings = run_trial(sketch.SKETCH, TRIALS[name]).findings
    (finding,) = (each for each in findings if each.limit.name == broken)
    print(f"\nthe sketch, {name}: {finding}")
    assert not finding.passed


def test_with_its_jumper_on_r16_keeps_a_bench_from_shorting_the_sensor():
    finding, *_ = run_trial(CARRIER, dataclasses.replace(ON_THE_BENCH, given={})).findings
    assert finding.worst == pytest.approx(3.3 / 11, abs=0.03)


def counted_by_the_twin(waves, holdoff_ms):
    bench = Bench(Profile(holdoff_ms=holdoff_ms), **SMALL)
    # With the switch open, the coil rests at the battery's voltage.
    bench.twin.tach = True
    bench.power_on().run(0.1)
    bench.twin.run(waves.time_s[-1], waves.crossings_s("TACH"))
    bench.run(0.1)
    return bench.read().edges


def test_the_gateware_counts_each_spark_of_a_ringing_coil_once():
    counts = {counted_by_the_twin(waves, COIL_HOLDOFF_MS) for waves in on_the_coil().corners}
    assert counts == {2 * PULSES}


def test_the_sketchs_holdoff_counts_the_ringing_too():
    corners = run_trial(sketch.SKETCH, COIL).corners
    counts = [counted_by_the_twin(waves, sketch.COIL_HOLDOFF_MS) for waves in corners]
    print(f"\nthe sketch, ringing coil: {sorted(set(counts))} edges for {2 * PULSES}")
    assert max(counts) > 2 * PULSES


def test_stresses_match_the_closed_forms_of_a_charging_capacitor():
    charger = part("R1", resistor(100), "IN", "OUT")
    bench = "V1 in 0 pwl(0 0 1n 10)\nC1 out 0 100u\n.tran 20u 0.1"
    waves = ngspice.simulate(ngspice.deck([charger], {"celsius": 27, "R1.ohms": 100}, bench))
    joules = 100e-6 * 10**2 / 2
    expected = {
        "V": 10,
        "A": 0.1,
        "A²s": joules / 100,
        "J": joules,
        "W for 1 ms": joules * (1 - math.exp(-0.2)) / 1e-3,
        "W": 0,
    }
    measured = {unit: waves.stress(charger, Rating(0, unit)) for unit in expected}
    assert measured == pytest.approx(expected, rel=2e-3, abs=1e-6)


def test_the_worst_corner_of_a_divider_is_found_though_its_tolerances_pull_apart():
    divider = part("R1", resistor(1e3), "IN", "OUT"), part("R2", resistor(1e3), "OUT", "GND")
    limits = tuple(
        Limit("out", lambda waves: waves.volts("OUT")[-1], 0.5, least) for least in (True, False)
    )
    trial = Trial("", ("divider",), "V1 in 0 1\n.tran 1m 10m", limits)
    findings = run_trial({"divider": divider}, trial).findings[:2]
    assert np.array([each.worst for each in findings]) == pytest.approx([0.984 / 2, 1.016 / 2])
    assert not any(each.passed for each in findings)
