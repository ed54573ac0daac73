"""The compiled kernel against its plain twin, and the named parameter space."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import effpost
import samplers
from effpost.core.likelihood import equations, kernel, space
from effpost.core.likelihood.geometry import describe

LOW, HIGH = 0.0, 0.2**2


@pytest.fixture(scope="module", params=[0.001, 7, 30])
def likelihood(request):
    case = effpost.simulate(ror=0.03, impact=0.4, period=120.0, snr=request.param, red=2e-4, seed=3)
    folded = effpost.fold(case.curve, case.ephemeris, reach=0.8, step=0.004)
    prior = effpost.TemplatePrior(case.star, 120.0, ror_range=(0, 0.2), eccentricity="beta")
    return effpost.EffectiveLikelihood(folded, prior)


def twin(likelihood, point):
    """The twin's Gaussians at a point of the kernel's space, and that point's log prior."""
    layout, eta = likelihood._layout, space.by_name(point[None], likelihood.names)
    # The kernel stops resizing a template once that hardly matters, so the twin is given the same size.
    coarse, mean = likelihood._evaluate(point[None])[0, [kernel.COARSE_LAMBDA, kernel.MEAN_LAMBDA]]
    geometry = describe(
        np.tile(point, (2, 1)), layout.model.columns, np.sqrt([coarse, mean]), layout.model.speeds
    )
    b, speed = geometry.closest_approach[0], np.exp(geometry.ln_speed[0])
    u = likelihood.prior.limb_darkening.transform(np.column_stack([eta.limb_level_1, eta.limb_level_2]))[0]
    epochs = likelihood.folded.epoch_window * (np.arange(121) - 60) / 60.5
    template = equations.Template(2 * np.sqrt(1 - b * b) / speed, b, tuple(u))
    h = equations.transit_per_unit_lambda(likelihood.folded, template, coarse, epochs)
    found = equations.matched_filter(likelihood.folded, h)
    if found.ln_peak.max() > 10:
        iterated = equations.gaussians(likelihood.folded, template, epochs[::4], LOW, HIGH)
        assert iterated.mean[iterated.ln_peak.argmax()] == pytest.approx(mean, abs=0.5 * found.sigma.min())
    return found, geometry.ln_prior[1]


@pytest.mark.parametrize("quantile", [0.05, 0.4, 0.8])
def test_the_kernel_gives_the_papers_likelihood_and_mixture(likelihood, quantile):
    samples = samplers.run("importance", likelihood, n_eff=100)
    order = np.argsort(space.by_name(samples.points, likelihood.names).stretched_impact)
    point = samples.points[order[np.cumsum(samples.weights[order]).searchsorted(quantile)]]
    found, ln_prior = twin(likelihood, point)
    expected = equations.ln_likelihood(found, LOW, HIGH) + ln_prior
    assert likelihood.log_posterior(point) == pytest.approx(expected, abs=0.04 + 1e-4 * abs(expected))

    copies = point - 1e-5 * np.random.default_rng(0).random((1500, 4))  # each draws its own epoch
    quantiles = likelihood.rebuild(copies, linear=True).ror_squared.quantile([0.16, 0.5, 0.84])
    above = [equations.survival(x, found, np.zeros(121), LOW, HIGH) for x in quantiles]
    assert above == pytest.approx([0.84, 0.5, 0.16], abs=0.015)


@given(st.booleans(), st.integers(0, 3))
def test_names_columns_and_points_agree(own_orbits, dilutions):
    found = space.ParameterSpace.of(space.Needs((-3.0, -1.0), 1.6, own_orbits, dilutions))
    assert len(set(found.names)) == 4 + 2 * own_orbits + dilutions
    for name, column in found.columns._asdict().items():
        assert found.names[column] == name if name in found.names else column == space.ABSENT
    points = found.points(stretched_impact=[0.1, 0.2], limb_level_2=0.9)
    eta = space.by_name(points, found.names)
    assert (list(eta.stretched_impact), eta.limb_level_2[1], eta.ln_duration[0]) == ([0.1, 0.2], 0.9, -2)


def test_a_new_parameter_is_one_entry(likelihood, monkeypatch):
    """One that the kernel ignores, put among the others, must leave the likelihood as it was."""
    old = likelihood._layout.space
    values = {"ln_duration": -1.1, "stretched_impact": 0.3, "limb_level_1": 0.2, "limb_level_2": 0.7}
    extra = space.Parameter("spare")
    of = space.ParameterSpace.of.__func__

    def with_extra(cls, needs):
        with monkeypatch.context() as patch:
            patch.setattr(space, "PARAMETERS", (extra, *space.PARAMETERS[::-1]))
            return of(cls, needs)

    monkeypatch.setattr(space.ParameterSpace, "of", classmethod(with_extra))
    moved = effpost.EffectiveLikelihood(likelihood.folded, likelihood.prior)
    assert moved.names == ("spare", *old.names[::-1])
    points = moved._layout.space.points(**values)
    assert moved(points) == pytest.approx(likelihood(old.points(**values)))
    best = moved.rebuild(np.tile(points, (32, 1))).best
    assert best == pytest.approx(likelihood.rebuild(np.tile(old.points(**values), (32, 1))).best)
