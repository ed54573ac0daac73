"""The eccentricity distribution, from posteriors made by weighing simulated orbits."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from population.tables import codes

import effpost
from effpost.core.priors.eccentricity import EccentricityPrior
from effpost.population.learned_prior import learn_eccentricity
from effpost.population.orbit_likelihood import OrbitDraws, OrbitLikelihood
from effpost.validation.simulator.population import SUN, Population
from effpost.validation.simulator.system import scaled_axis

PERIOD, ERROR = 5.0, 0.05  # days, and the error of the measured ln speed


@cache
def transiting(name, size=20_000):
    """ln of the speed over a Sun's circular one, and e. The simulator tilts orbits at random to get them."""
    orbit = Population(eccentricity=name).transiting(np.random.default_rng(size), PERIOD, size)
    e = orbit["eccentricity"]
    boost = (1 + e * np.sin(np.radians(orbit["omega"]))) / np.sqrt(1 - e**2)
    return np.log(boost * orbit["axis"] / scaled_axis(1.0, PERIOD)), e


def planet(measured, interim="uniform", error=ERROR, by_eccentricity=False):
    speed, e = transiting(interim)
    below = np.cumsum(np.exp(-0.5 * ((speed - measured) / error) ** 2))
    rows = np.searchsorted(below, (np.arange(4096) + 0.5) / 4096 * below[-1])
    return OrbitDraws(
        name=f"{measured:.3f}",
        period=PERIOD,
        star=SUN,
        interim=EccentricityPrior.of(interim),
        circular_density=np.exp(3 * speed[rows]),
        eccentricity=e[rows] if by_eccentricity else None,
    )


@pytest.mark.parametrize("by_eccentricity", [False, True])
@pytest.mark.parametrize("measured", [-0.2, 0.0, 0.4])
def test_the_likelihood_is_the_share_of_transiting_planets_that_look_alike(measured, by_eccentricity):
    one, mass = (
        OrbitLikelihood(planet(measured, by_eccentricity=by_eccentricity)),
        EccentricityPrior.of("beta").mass,
    )
    new, old = (
        np.exp(-0.5 * ((transiting(x)[0] - measured) / ERROR) ** 2).mean() for x in ("beta", "uniform")
    )
    assert (mass @ one.data) / (mass @ one.transit) == pytest.approx(new / old, rel=0.08)


@cache
def planets(truth, count):
    noise = ERROR * np.random.default_rng(0).standard_normal(count)
    return [planet(measured) for measured in transiting(truth, count)[0] + noise]


def test_a_beta_distribution_is_recovered():
    learned = learn_eccentricity(planets("beta", 200))
    for name, truth in {"a": 0.867, "b": 3.03, "mean_eccentricity": 0.867 / 3.897}.items():
        assert 0.02 < np.mean(learned.draws[name] < truth) < 0.98
    assert learned.families["beta"]["probability"] > 0.9
    assert codes(learned) == set()


def test_a_narrow_distribution_is_recovered_and_an_impostor_named():
    sample = planets("rayleigh:0.05", 150)
    learned = learn_eccentricity(sample, "rayleigh")
    assert 0.02 < np.mean(learned.draws["sigma"] < 0.05) < 0.98
    assert learned.draws["sigma"].std() < 0.025
    assert "eccentricity_outliers" in codes(learn_eccentricity([*sample, planet(0.9)], "rayleigh"))


def test_an_interim_prior_must_be_broad():
    assert "interim_prior_narrow" in codes(learn_eccentricity([planet(0.0, "rayleigh:0.05")], "rayleigh"))
    with pytest.raises(effpost.InputError, match="circular orbits"):
        learn_eccentricity([replace(planet(0.0), interim=EccentricityPrior.of("circular"))])
