import numpy as np
import pytest

from revmeter.analysis import FleetReadings, compare
from revmeter.analysis.comparison.band_weights import fit_band_weights
from revmeter.formats.profile import Profile
from tests.analysis.fleets import duty_fleet, fleet_of


def compared(seed, present=None, **fleet):
    columns = duty_fleet(np.random.default_rng(seed), **fleet)
    return compare(fleet_of(columns), limit=100, law="normal", present=present)


@pytest.fixture(scope="module")
def columns():
    return duty_fleet(np.random.default_rng(0), 400)


@pytest.fixture(scope="module")
def result(columns):
    return compare(fleet_of(columns), limit=100, present=15_000)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("fleet", "winner"),
    [({}, "weighted_revolutions"), ({"driver": "km"}, "km"), ({"same_duty": True}, None)],
)
def test_the_verdict_names_what_drives_the_wear_or_nothing(seed, fleet, winner):
    assert compared(seed, **fleet).best_basis == winner


def test_four_vehicles_are_no_evidence():
    result = compared(0, vehicles=4)
    assert result.best_basis is None
    assert result.basis_to_use == "km"


@pytest.mark.slow
def test_bases_in_proportion_tie_and_the_counter_is_preferred_among_them(columns):
    copies = {"revolutions": columns["weighted_revolutions"] * 0.9}
    result = compare(fleet_of(columns | copies), limit=100, law="normal")
    assert (result.best_basis, result.tied) == ("weighted_revolutions", ("revolutions",))


@pytest.mark.slow
def test_the_scatter_is_that_of_the_engines(result):
    low, high = result.bases["weighted_revolutions"].scatter_bounds
    assert 0.105 < low < 0.125 < high < 0.145
    assert result.bases["km"].ratio == 1


def test_the_rates_per_distance_match_driving_the_fleet(columns, result):
    """Engines drawn anew are put on each vehicle's duty, and serviced by each schedule."""
    rng = np.random.default_rng(1)
    per_km = (columns["weighted_revolutions"] / columns["km"])[::14]
    km = columns["km"][13::14]
    life = 60e6 * rng.normal(90, 1.5, (3000, 400)) / rng.normal(90, 10.8, (3000, 400))

    def rates(interval_km):
        services = 100_000 / interval_km * km / km.sum()
        return services.sum(), services.sum() * (life < interval_km * per_km).mean()

    counter = result.bases["weighted_revolutions"]
    services, failures = rates(counter.schedule.interval / per_km)
    assert counter.schedule.services == pytest.approx(services)
    assert counter.schedule.failures == pytest.approx(failures, rel=0.6)
    assert (result.present.services, result.present.failures) == pytest.approx(rates(15_000), 0.15)

    by_km = result.bases["km"].schedule
    stretched = counter.schedule.interval * services / by_km.services / (1 - counter.services_saved)
    assert rates(stretched / per_km)[1] == pytest.approx(by_km.failures, rel=0.5)
    assert (
        0
        < counter.services_saved_bounds[0]
        < counter.services_saved
        < counter.services_saved_bounds[1]
    )


def test_due_points_follow_each_vehicles_duty(columns, result):
    interval = result.bases["weighted_revolutions"].schedule.interval
    assert result.device_interval_km == interval // 2500
    late = len(result.past_limit)
    assert {point.vehicle for point in result.due_points[:late]} == set(result.past_limit)
    assert np.diff([point.left for point in result.due_points[late:]]).min() >= 0
    for point in result.due_points[late::50]:
        last = np.flatnonzero(columns["vehicle"] == point.vehicle)[-1]
        km, counted = columns["km"][last], columns["weighted_revolutions"][last]
        assert point.due_at == pytest.approx(interval * km / counted)
        assert point.left == pytest.approx(point.due_at - km)
        assert point.display_due_at == pytest.approx(interval / 2500)


def test_revolutions_in_millions_give_no_interval_for_the_device():
    columns = duty_fleet(np.random.default_rng(2), 20)
    columns["weighted_revolutions"] /= 1e6
    assert compare(fleet_of(columns), limit=100, law="normal").device_interval_km is None


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1e-6, 1e8])
def test_rescaling_a_basis_rescales_its_interval_and_nothing_else(factor):
    columns = duty_fleet(np.random.default_rng(3), 20)
    plain, scaled = (
        compare(fleet_of(columns | {"revolutions": columns["revolutions"] * unit}), limit=100)
        for unit in (1, factor)
    )
    assert scaled.best_basis == plain.best_basis
    before, after = plain.bases["revolutions"], scaled.bases["revolutions"]
    assert after.schedule.interval == pytest.approx(before.schedule.interval * factor)
    assert after.schedule.failures == pytest.approx(before.schedule.failures, rel=1e-5)
    assert after.ratio_bounds == pytest.approx(before.ratio_bounds)


@pytest.mark.slow
def test_short_and_flat_paths_do_not_stop_a_comparison():
    rng = np.random.default_rng(4)
    columns = duty_fleet(rng)
    columns["iron"][:14] = 10
    kept = rng.random(len(columns["iron"])) < 0.2
    fleet = fleet_of({name: column[kept] for name, column in columns.items()})
    assert (fleet.on["km"].counts == 1).any()
    assert compare(fleet, limit=100).best_basis in ("revolutions", "weighted_revolutions")


def test_without_mileage_the_first_basis_is_the_reference(columns):
    usages = {"A": columns["engine_hours"], "B": columns["weighted_revolutions"]}
    result = compare(FleetReadings.of(columns["vehicle"], usages, columns["iron"]), limit=100)
    assert (result.reference, result.best_basis) == ("A", "B")


def band_weights(shares, seed=0):
    true_k = np.array([0.5, 0.8, 0.9, 1, 0.7])
    lives = 1 / (shares @ (1 / true_k)) / np.random.default_rng(seed).normal(1, 0.1, len(shares))
    return true_k, fit_band_weights(Profile().bands, shares * 1e6, lives, np.arange(len(shares)))


def test_the_fleets_own_k_is_recovered_with_bounds_that_cover_it():
    covered = []
    for seed in range(25):
        true_k, weights = band_weights(np.random.default_rng(seed).dirichlet([0.5] * 5, 80), seed)
        assert [weight.k for weight in weights] == pytest.approx(true_k, rel=0.2)
        covered += [
            w.bounds[0] < k < w.bounds[1]
            for w, k in zip(weights, true_k, strict=True)
            if not w.is_anchor
        ]
    assert 0.88 <= np.mean(covered) < 1
    assert [weight.band for weight in weights] == [
        "T ≤ -30 °C",
        "-30 < T ≤ -20 °C",
        "-20 < T < -10 °C",
        "-10 ≤ T ≤ 25 °C",
        "T > 25 °C",
    ]


def test_a_band_that_is_not_used_or_is_used_alike_by_all_gets_no_k():
    shares = np.insert(np.random.default_rng(0).dirichlet([1] * 4, 50), 0, 0, axis=1)
    assert [np.isnan(weight.k) for weight in band_weights(shares)[1]] == [True] + [False] * 4
    alike = band_weights(np.tile([0.1, 0.1, 0.2, 0.5, 0.1], (50, 1)))[1]
    assert [np.isnan(weight.k) for weight in alike] == [True, True, True, False, True]
