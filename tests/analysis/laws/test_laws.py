import numpy as np
import pytest
from scipy import integrate, special, stats

from revmeter.analysis import Gamma, LifeLaw, Lognormal, Normal, Weibull
from revmeter.analysis.core.roots import find_root
from revmeter.analysis.laws.textbook import LAWS
from revmeter.formats.errors import InputError

PAIRS = [
    (Normal(100, 20), stats.norm(100, 20)),
    (Lognormal(4, 0.7), stats.lognorm(0.7, scale=np.exp(4))),
    (Weibull(2.5, 100), stats.weibull_min(2.5, scale=100)),
    (Weibull(0.7, 100), stats.weibull_min(0.7, scale=100)),
    (Gamma(3, 30), stats.gamma(3, scale=30)),
]
USAGES = np.array([0.5, 30, 100, 170, 400])


class Bare(LifeLaw):
    """A law with nothing but what the interface demands."""

    def __init__(self, law):
        self.law = law

    def failure_probability(self, usage):
        return self.law.failure_probability(usage)

    def density(self, usage):
        return self.law.density(usage)

    @property
    def bulk(self):
        return self.law.bulk


@pytest.mark.parametrize("wrap", [lambda law: law, Bare], ids=["closed form", "defaults"])
@pytest.mark.parametrize(("law", "peer"), PAIRS)
def test_a_law_agrees_with_scipy(law, peer, wrap):
    law = wrap(law)
    assert law.survival(USAGES) == pytest.approx(peer.sf(USAGES), rel=1e-9, abs=1e-15)
    assert law.density(USAGES) == pytest.approx(peer.pdf(USAGES), rel=1e-9)
    assert law.quantile([1e-4, 0.1, 0.99]) == pytest.approx(peer.ppf([1e-4, 0.1, 0.99]), rel=1e-9)
    areas = [integrate.quad(peer.sf, 0, end, epsrel=1e-11)[0] for end in USAGES]
    assert law.integral(USAGES) == pytest.approx(areas, rel=1e-8)
    assert law.integral(np.inf) == pytest.approx(peer.mean(), rel=1e-6)
    assert law.integral(0) == 0
    assert stats.kstest(law.sample(2000, np.random.default_rng(1)), peer.cdf).pvalue > 0.01


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("sd", [0.01, 0.5, 3])
def test_a_law_has_the_moments_it_was_made_from(name, sd):
    scores, weights = np.polynomial.hermite_e.hermegauss(60)
    values = LAWS[name].from_moments(2.0, sd).at_score(scores)
    assert np.average(values, weights=weights) == pytest.approx(2, rel=1e-6)
    assert np.average((values - 2) ** 2, weights=weights) == pytest.approx(sd**2, rel=1e-5)


def test_arrays_of_cases_match_single_cases():
    shapes, scales = np.array([[1.5], [4]]), np.array([1, 10, 1e8])
    together = Bare(Weibull(shapes, scales))
    for (i, j), area in np.ndenumerate(together.integral(5)):
        assert area == pytest.approx(Weibull(shapes[i, 0], scales[j]).integral(5))


@pytest.mark.parametrize("shape", [0, -1, np.nan, np.inf, np.ones(3)], ids=str)
def test_impossible_parameters_are_refused(shape):
    with pytest.raises(InputError, match="shape"):
        Weibull(shape, np.ones(2))


def test_the_root_finder_solves_steep_flat_and_rootless_cases_together():
    powers, targets = np.array([1, 9, 0.1, 1]), np.array([0.3, 1e-9, 0.5, 5])
    ends = np.zeros(4), np.full(4, 2.0)

    def excess(x):
        return x**powers - targets

    roots = find_root(excess, ends, (excess(ends[0]), excess(ends[1])))
    assert roots == pytest.approx([0.3, 0.1, 0.5**10, 2], abs=1e-10)


@pytest.mark.parametrize("shape", [0.1, 0.5, 1, 2.5, 12])
def test_a_weibull_integral_keeps_its_digits_from_youth_to_the_last_survivor(shape):
    """Kummer's series gives it as t·exp(−x)·M(1, 1 + 1/shape, x), for an exposure x."""
    exposure = np.geomspace(1e-12, 200, 300)
    usage = 700 * exposure ** (1 / shape)
    expected = usage * np.exp(-exposure) * special.hyp1f1(1, 1 + 1 / shape, exposure)
    assert Weibull(shape, 700).integral(usage) == pytest.approx(expected, rel=1e-12, abs=0)
