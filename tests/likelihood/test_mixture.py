"""The λ mixture against scipy's truncated normals and direct integration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from effpost import InputError
from effpost.core.posterior.distribution import Distribution
from effpost.core.posterior.mixture import Components, Mixture
from effpost.core.priors.radius import RadiusPrior, SizeShape

LEVELS = np.array([0.005, 0.025, 0.16, 0.5, 0.84, 0.975, 0.995])


def mixture(mean, sigma, ln_height, shape="flat-area", low=0.0, high=0.2):
    size = len(mean)
    parts = Components(
        np.zeros((size, 4)), np.zeros(size), *map(np.array, (mean, sigma, ln_height)), names=()
    )
    return Mixture(parts, RadiusPrior(SizeShape.of(shape), low, high, 1.0, False))


@given(st.floats(-0.01, 0.05), st.floats(-13, -2), st.sampled_from([0.0, 0.03]))
def test_one_component_is_a_truncated_normal(mean, ln_sigma, low):
    sigma = np.exp(ln_sigma)
    exact = stats.truncnorm((low**2 - mean) / sigma, (0.04 - mean) / sigma, mean, sigma)
    area, ror = mixture([mean], [sigma], [0.0], low=low).distributions()
    assert exact.cdf(area.quantile(LEVELS)) == pytest.approx(LEVELS, abs=1e-3)
    assert exact.cdf(ror.quantile(LEVELS) ** 2) == pytest.approx(LEVELS, abs=1e-3)


@pytest.mark.parametrize(("shape", "power"), [("flat-area", 1), ("uniform", 0), ("log-uniform", -1)])
@pytest.mark.parametrize("snr", [0.5, 3, 30])
def test_many_components_under_each_prior(shape, power, snr):
    rng = np.random.default_rng(0)
    mean = 4e-4 * np.exp(rng.exponential(0.3, 300))
    sigma, ln_height = mean / snr, rng.normal(size=300)
    found = mixture(mean, sigma, ln_height, shape, low=0.001)
    ror = np.geomspace(0.001, 0.2, 8000)
    each = np.exp(ln_height - 0.5 * ((ror[:, None] ** 2 - mean) / sigma) ** 2)
    each *= (ror**power / np.trapezoid(ror**power, ror))[:, None]
    below = cumulative_trapezoid(each, ror, axis=0, initial=0)
    total = below[-1].sum()
    posterior = found.distributions()[1]
    x = posterior.quantile(LEVELS)
    assert np.interp(x, ror, below.sum(axis=1) / total) == pytest.approx(LEVELS, abs=2e-3)
    assert posterior.pdf(x) == pytest.approx(np.interp(x, ror, each.sum(axis=1) / total), rel=0.03)
    assert found.ln_total == pytest.approx(np.log(total), abs=5e-3)
    assert found.weights == pytest.approx(below[-1] / total, rel=0.02)
    assert found.weights @ found.component_cdf(x[3] ** 2) == pytest.approx(0.5, abs=3e-3)
    medians = np.sqrt(found.component_quantile(np.arange(300), np.full(300, 0.5)))
    assert [np.interp(m, ror, c / c[-1]) for m, c in zip(medians, below.T, strict=True)] == pytest.approx(
        [0.5] * 300, abs=0.01
    )


def test_a_distribution_samples_itself():
    posterior = Distribution.of_draws(stats.gamma(4).ppf((np.arange(4096) + 0.5) / 4096))
    assert stats.kstest(posterior.sample(5000, seed=1), stats.gamma(4).cdf).pvalue > 0.01
    assert posterior.sf(4.0) == pytest.approx(stats.gamma(4).sf(4.0), abs=1e-3)
    assert posterior.pdf([-1.0, 3.0]) == pytest.approx(stats.gamma(4).pdf([-1.0, 3.0]), abs=1e-3)
    with pytest.raises(InputError, match="not 84"):
        posterior.quantile(84)
