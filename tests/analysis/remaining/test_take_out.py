"""The cheapest time to take an engine out, and engines that read past the limit."""

import math

import pytest

from revmeter.analysis import Coefficient, Prices, WearModel, WearReadings
from revmeter.analysis.remaining import WearProcess, remaining_lives, summary

BY_HAND = "remaining --limit 0.6 --sigma 0.03 --exponent 1.2 --weibull 2.5,4000,1000"
PRICES = "--service-cost 1 --failure-cost 4"


@pytest.mark.parametrize(("value", "ahead"), [(0.3, 939), (0.45, 251)])
def test_the_cheapest_time_is_that_of_quadrature(revmeter, value, ahead):
    result = revmeter(*f"{BY_HAND} {PRICES} --reading 2000,{value} --json".split()).json
    assert result["engines"][0]["take_out"]["ahead"] == pytest.approx(ahead, abs=2)


def test_the_table_and_the_report_give_it(revmeter, tmp_path):
    shown = revmeter(*f"{BY_HAND} {PRICES} --reading 2000,0.3 --report page.html".split()).out
    for text in shown, (tmp_path / "page.html").read_text():
        assert "cheapest to take it out 9" in text
        assert "Take out in" in text


def test_one_price_alone_is_refused(revmeter):
    line = f"{BY_HAND} --reading 2000,0.3 --service-cost 1"
    assert "--failure-cost" in revmeter(*line.split()).refusal()


def process_of(start, limit):
    model = WearModel(start=Coefficient(start), limit=limit, rate=Coefficient(0.1, 0.01))
    return WearProcess.of_model(model, sigma=0, noise_sd=15)


@pytest.mark.parametrize("usage", [0, 500])
def test_a_failure_that_costs_nothing_more_is_waited_for(usage):
    readings = WearReadings.of(["A"], [usage], [usage / 10])
    result = remaining_lives(process_of(0, 100), readings, prices=Prices(service=1, failure=0))
    assert result.engines[0].take_out.ahead == math.inf


@pytest.mark.parametrize(("start", "limit"), [(0, 100), (100, 0)])
def test_a_reading_past_the_limit_outranks_the_forecast(start, limit):
    """The gauge is so noisy that the forecast hardly believes the young engine's reading."""
    values = [start + (limit - start) * worn for worn in (0.95, 1.02)]
    readings = WearReadings.of(["old", "young"], [950, 300], values)
    result = remaining_lives(process_of(start, limit), readings, next_service=100)
    young, old = result.engines
    assert (young.name, young.past_limit, young.take_out.ahead) == ("young", True, 0)
    assert young.risk < old.risk
    assert (old.past_limit, old.take_out) == (False, None)
    assert "young, has reached the limit, and is due now" in summary.sentence(result)
    assert summary.engine_rows(result, None)[1][1:3] == ("past the limit", "due now")
