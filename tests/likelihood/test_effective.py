"""The effective likelihood against batman on unfolded data, and in other people's samplers."""

import multiprocessing
import pickle

import batman
import dynesty
import emcee
import numpy as np
import pytest
from scipy.special import logsumexp

import effpost
import samplers
from effpost.core.likelihood.geometry import Place, half_chord, impact, ln_orbit_prior, speed_table

LEVELS = np.array([0.16, 0.5, 0.84])


@pytest.fixture(scope="module")
def case():
    return effpost.simulate(ror=0.03, impact=0.5, period=150.0, snr=11, seed=4)


def build(case, **prior):
    folded = effpost.fold(case.curve, case.ephemeris, noise="white")
    return effpost.EffectiveLikelihood(folded, effpost.TemplatePrior(case.star, 150.0, **prior))


@pytest.fixture(scope="module")
def likelihood(case):
    return build(case)


@pytest.fixture(scope="module")
def fine(likelihood):
    return likelihood.rebuild(samplers.run("grid", likelihood, n_eff=20_000))


def by_batman(case, likelihood, point, areas):
    """Log of prior × likelihood at each λ, summed over the epoch, with nothing folded or linearised."""
    curve, ephemeris = case.curve, case.ephemeris
    phase = ephemeris.phase(curve.time)[1]
    near = abs(phase) < 0.6
    deficit, error, duration = 1 - curve.flux[near], curve.flux_err[near], np.exp(point[0])
    shifts = np.linspace(-0.06, 0.06, 61)
    times = phase[near, None] + curve.exposure[0] * ((np.arange(11) + 0.5) / 11 - 0.5)
    fine_times = np.linspace(0, 1, 2000)
    terms = []
    for area in areas:
        b = impact(point[1], np.sqrt(area))[0]
        speed = 2 * half_chord(b, np.sqrt(area)) / duration
        orbit = batman.TransitParams()
        orbit.t0, orbit.per, orbit.rp, orbit.a, orbit.ecc, orbit.w = (
            0,
            150.0,
            np.sqrt(area),
            speed * 75 / np.pi,
            0,
            90,
        )
        orbit.inc, orbit.limb_dark = np.degrees(np.arccos(b / orbit.a)), "quadratic"
        orbit.u = list(likelihood.prior.limb_darkening.transform(point[None, 2:])[0])
        curve_of_time = 1 - batman.TransitModel(orbit, fine_times).light_curve(orbit)
        model = np.interp(abs(times - shifts[:, None, None]), fine_times, curve_of_time).mean(axis=2)
        ln_likelihood = (model * (deficit - model / 2) / error**2).sum(axis=1)
        terms.append(
            logsumexp(ln_likelihood)
            + ln_orbit_prior(Place(*point[:2], 0.0, 0.0), np.sqrt(area), speed_table(likelihood.prior.speed))
        )
    cell = (areas[1] - areas[0]) / 0.04 * (shifts[1] - shifts[0]) / (2 * ephemeris.epoch_window)
    return np.array(terms) + np.log(cell)


def test_likelihood_is_batmans_summed_over_lambda_and_epoch(case, likelihood):
    samples = samplers.run("importance", likelihood, n_eff=100)
    for point in samples.points[np.argsort(samples.weights)[[-1, -20, -40, -60]]]:
        expected = logsumexp(by_batman(case, likelihood, point, np.linspace(2e-4, 2.6e-3, 61)))
        assert likelihood.log_posterior(point) == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize("q", [0.3, 0.8, 0.9, 1.0])
def test_the_correction_gives_the_non_linear_posterior_of_one_template(case, likelihood, fine, q):
    point = np.array([np.log(fine.best["duration_hours"] / 24), q, 0.5, 0.5])
    copies = point - 1e-4 * np.random.default_rng(0).random((400, 4))  # each draws its own epoch
    areas = np.linspace(2e-4, 8e-3, 200)
    density = np.exp(by_batman(case, likelihood, point, areas))
    expected = np.interp(LEVELS, (np.cumsum(density) - density / 2) / density.sum(), areas)
    exact, linear = (likelihood.rebuild(copies, linear=x).area for x in (False, True))
    assert exact.cdf(expected) == pytest.approx(LEVELS, abs=0.012)
    if q > 0.85:
        assert abs(linear.cdf(expected) - LEVELS).max() > 0.02


def test_one_point_or_many_and_outside_the_bounds(likelihood):
    points = likelihood.prior_transform(np.random.default_rng(0).random((50, 4)))
    before = likelihood.n_eval
    together = likelihood(points)
    assert 50 <= likelihood.n_eval - before <= 150
    assert [likelihood(point) for point in points] == pytest.approx(together)
    assert likelihood(points.astype(">f8")) == pytest.approx(together)
    assert likelihood.log_prior(points) + together == pytest.approx(likelihood.log_posterior(points))
    for outside in ([9.0, 0.5, 0.5, 0.5], [points[0, 0], -0.1, 0.5, 0.5], [np.nan] * 4):
        assert (
            likelihood(outside)
            == likelihood.log_posterior(outside)
            == likelihood.log_prior(outside)
            == -np.inf
        )
    with pytest.raises(effpost.InputError, match="rows of ln_duration"):
        likelihood([0.1, 0.2])


@pytest.mark.parametrize("grazing", [False, True])
def test_prior_is_normalised_and_is_what_the_transform_draws(case, grazing):
    likelihood, rng = build(case, allow_grazing=grazing), np.random.default_rng(0)
    points = rng.uniform(*likelihood.bounds.T, (200_000, 4))
    density = np.exp(likelihood.log_prior(points))
    assert density.mean() * np.ptp(likelihood.bounds, axis=1).prod() == pytest.approx(1, abs=0.01)
    drawn = likelihood.prior_transform(rng.random((200_000, 4)))
    assert drawn.mean(axis=0) == pytest.approx(density @ points / density.sum(), abs=0.005)


def test_it_goes_into_emcee_as_it_is(likelihood, fine):
    rng = np.random.default_rng(0)
    start = emcee.State(
        likelihood.prior_transform(rng.random((32, 4))), random_state=np.random.RandomState(0).get_state()
    )
    sampler = emcee.EnsembleSampler(32, likelihood.ndim, likelihood.log_posterior, vectorize=True)
    sampler.run_mcmc(start, 1200)
    posterior = likelihood.rebuild(sampler.get_chain(discard=400, flat=True))
    assert fine.ror.cdf(posterior.ror.quantile(LEVELS)) == pytest.approx(LEVELS, abs=0.04)
    assert posterior.ln_evidence is None


def test_it_goes_into_dynesty_as_it_is(likelihood, fine):
    rng = np.random.default_rng(0)
    sampler = dynesty.NestedSampler(
        likelihood, likelihood.prior_transform, 4, nlive=120, bootstrap=0, rstate=rng
    )
    sampler.run_nested(print_progress=False)
    run = sampler.results
    posterior = likelihood.rebuild(run.samples, run.importance_weights())
    assert fine.ror.cdf(posterior.ror.quantile(LEVELS)) == pytest.approx(LEVELS, abs=0.04)
    assert run.logz[-1] == pytest.approx(fine.ln_evidence, abs=3 * run.logzerr[-1])


def test_it_pickles_into_a_spawned_pool(likelihood):
    points = likelihood.prior_transform(np.random.default_rng(0).random((4, 4)))
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(likelihood, points) == pytest.approx(likelihood(points))


def test_remembered_points_change_the_cost_and_nothing_else(case):
    likelihood = build(case)
    samples = samplers.run("importance", likelihood)
    forgetful = pickle.loads(pickle.dumps(likelihood))
    assert np.array_equal(likelihood.rebuild(samples).ror.levels, forgetful.rebuild(samples).ror.levels)
    assert likelihood.n_eval < forgetful.n_eval


def test_a_fixed_dilution_leaves_the_sampled_space(case):
    assert build(case, dilution=0.2).ndim == 4
    assert build(case, dilution=(0.2, 0.05)).names[-1] == "dilution_level"


def test_a_fold_that_is_too_short_says_so(case):
    folded = effpost.fold(case.curve, case.ephemeris, noise="white", reach=0.12)
    likelihood = effpost.EffectiveLikelihood(folded, effpost.TemplatePrior(case.star, 150.0))
    assert any(
        "longer than the window" in w for w in likelihood.rebuild(samplers.run("grid", likelihood)).warnings
    )


def test_bad_weights_are_refused(likelihood):
    points = likelihood.prior_transform(np.random.default_rng(0).random((50, 4)))
    with pytest.raises(effpost.InputError, match="not its log"):
        likelihood.rebuild(points, -np.ones(50))
    with pytest.raises(effpost.InputError, match="outside"):
        likelihood.rebuild(points + 5)
