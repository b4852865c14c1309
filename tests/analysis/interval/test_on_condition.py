"""Service on condition, against closed forms and against engines simulated sample by sample."""

import math

import numpy as np
import pytest

from revmeter.analysis import Coefficient, Lognormal, Prices, WearModel
from revmeter.analysis.interval.on_condition import best_on_condition, evaluate_on_condition
from revmeter.analysis.laws.derived import Mixture

PRICES = Prices(service=300, failure=2500)
# ln(rate) is normal, with mean ln 0.1 and deviation 0.3.
LIFE = Lognormal(math.log(1000), 0.3)
RATE = Coefficient(0.1 * math.exp(0.045), 0.1 * math.sqrt(math.exp(0.18) - math.exp(0.09)))
LINE = WearModel(start=Coefficient(0), limit=100, rate=Coefficient(0.1, 0.03))
COMMAND = (
    f"optimize --start 0 --limit 100 --rate {RATE.mean} --rate-sd {RATE.sd} --law lognormal "
    "--service-cost 300 --failure-cost 2500"
)
ENGINES = 40_000


def sampled_at(policy):
    count = math.ceil(policy.longest / policy.spacing - 1e-9)
    return np.minimum(policy.spacing * np.arange(1, count + 1), policy.longest)


def simulated(policy, worn, permissible, noise):
    """Samples, risk and cost. `worn` is each engine's share of the way to the limit at each
    sample, and lastly at the latest service."""
    usage = sampled_at(policy)
    calls = worn + noise * np.random.default_rng(2).standard_normal(worn.shape) >= permissible
    calls[:, -1] = True
    last = calls.argmax(axis=1)
    samples = np.minimum(last + 1, len(usage) - 1).mean()
    risk = (worn[np.arange(len(worn)), last] >= 1).mean()
    return samples, risk, (30 * samples + 300 + 2500 * risk) / usage[last].mean()


@pytest.mark.parametrize(
    ("permissible", "noise", "cost", "samples", "risk"),
    [
        (70, 0, 0.6097, 3.43, 0.0479),
        (200 / 3, 0, 0.5150, 3.29, 0.0099),
        (60, 5, 0.553, 3.01, 0.0103),
    ],
)
def test_a_lognormal_rate_gives_the_figures_of_quadrature(permissible, noise, cost, samples, risk):
    found = evaluate_on_condition(
        LIFE, LINE, noise, PRICES, 30, spacing=250, permissible=permissible
    )
    assert found.cost == pytest.approx(cost, abs=5e-4 if noise else 5e-5)
    assert found.samples == pytest.approx(samples, abs=0.005)
    assert found.failure_probability == pytest.approx(risk, abs=5e-5)


def test_the_best_is_the_least_of_the_closed_form():
    """With an exact gauge, the kth sample is passed by the lives above k·τ / share."""
    spacing = np.geomspace(100, 800, 200)[:, None, None]
    share, k = np.linspace(0.3, 0.9, 37)[:, None], np.arange(40)
    samples = LIFE.survival(k * spacing / share).sum(axis=2)
    passed, next_sample = (LIFE.failure_probability(spacing * x) for x in (k / share, k + 1))
    risk = np.maximum(next_sample - passed, 0).sum(axis=2)
    least = ((30 * samples + 300 + 2500 * risk) / (spacing[..., 0] * samples)).min()
    assert best_on_condition(LIFE, LINE, 0, PRICES, 30).cost == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize("longest", [math.inf, 900])
def test_a_falling_bent_curve_with_early_failures_and_survivors(longest):
    medians = np.array([250, *[1000] * 8, 1e9])
    model = WearModel(name="power", start=Coefficient(12), limit=3, rate=RATE, exponent=2)
    law = Mixture(Lognormal(np.log(medians), 0.3))
    best = best_on_condition(law, model, 0.3, PRICES, 30, longest=longest)
    assert not best.rises
    assert best.longest <= min(longest, 6000)
    rng = np.random.default_rng(1)
    lives = np.repeat(medians, ENGINES // 10) * rng.lognormal(0, 0.3, ENGINES)
    worn = (sampled_at(best) / lives[:, None]) ** 2
    samples, risk, cost = simulated(best, worn, (12 - best.permissible) / 9, 0.3 / 9)
    assert best.samples == pytest.approx(samples, rel=0.02)
    assert best.failure_probability == pytest.approx(risk, abs=0.003)
    assert best.cost == pytest.approx(cost, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("step", "noise"), [(1, 5), (5, 0), (15, 5)])
def test_random_steps_are_allowed_for_on_the_safe_side(step, noise):
    rate = Coefficient(0.1, 0.02, "gamma")
    model = WearModel(start=Coefficient(0), limit=100, rate=rate, step=step)
    best = best_on_condition(model.life, model, noise, PRICES, 30)
    rng = np.random.default_rng(1)
    shapes = rng.gamma(25, 0.004, (ENGINES, 1)) * np.diff(sampled_at(best), prepend=0) / step
    worn = rng.gamma(shapes, step).cumsum(axis=1) / 100
    _, risk, cost = simulated(best, worn, best.permissible / 100, noise / 100)
    assert risk <= best.failure_probability <= 1.5 * risk
    assert cost <= best.cost <= 1.1 * cost


def test_a_highest_risk_is_kept_at_a_price():
    free, held = (best_on_condition(LIFE, LINE, 5, PRICES, 30, max_risk=r) for r in (None, 0.001))
    assert 0.0009 < held.failure_probability <= 0.001 < free.failure_probability
    assert held.cost > free.cost


def test_no_sampling_helps_engines_that_start_past_the_limit():
    model = WearModel(start=Coefficient(50, 30), limit=100, rate=RATE)
    assert best_on_condition(model.life, model, 0, PRICES, 30, max_risk=0.01).cost == math.inf


def test_the_command_sets_it_beside_the_fixed_interval(revmeter, tmp_path):
    line = f"{COMMAND} --sample-cost 30 --noise-sd 5".split()
    result = revmeter(*line, "--json", "--report", "page.html").json
    assert result["interval"] == pytest.approx(527.18, abs=0.01)
    assert result["on_condition"]["pays"]
    assert 0.54 < result["on_condition"]["cost"] <= 0.553
    assert "Service on condition: sample every" in (tmp_path / "page.html").read_text()
    assert "Sampling does not pay" in revmeter(*COMMAND.split(), "--sample-cost", 200).out


def test_the_command_refuses_what_cannot_be_sampled_or_priced(revmeter):
    by_life = "optimize --life weibull:2,9 --service-cost 1 --failure-cost 5 --sample-cost 1"
    assert "wear model" in revmeter(*by_life.split()).refusal()
    assert "--service-cost" in revmeter(*COMMAND.split()[:-4], "--sample-cost", 1).refusal()
