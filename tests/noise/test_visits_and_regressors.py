"""Single nights, and regressors on long light curves, against dense algebra with the true covariance."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from noise.synthetic_stars import CADENCE, measure, red_noise, transits
from scipy.linalg import block_diag

from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.noise.autoregression import AutoregressiveCovariance
from effpost.core.noise.covariance import Joined, LinearTerms
from effpost.core.noise.model import estimate_noise
from effpost.core.noise.regressors import centroid_pair
from effpost.read.photometry.light_curve import read_light_curve
from effpost.validation.simulator.night import simulate_night
from effpost.validation.simulator.population import Population

PLANET = Ephemeris(period=3.3, epoch=10, duration=2.5)


def curve_with(time, flux, exposure, error=None, **regressors):
    return LightCurve(time, flux, error, exposure=exposure, flux_unit="relative", regressors=regressors)


@given(seed=st.integers(0, 1000), cut=st.integers(1, 29))
def test_linear_terms_over_joined_blocks_match_dense_algebra(seed, cut):
    rng = np.random.default_rng(seed)
    weight, columns, variance = rng.uniform(1, 3, 30), rng.normal(size=(30, 3)), rng.uniform(0.1, 9, 3)
    seen = rng.random(30) > 0.1
    blocks = [
        AutoregressiveCovariance(np.ones((1, 1)), weight[s], seen[s]) for s in (slice(cut), slice(cut, 30))
    ]
    covariance = LinearTerms(Joined(np.array([0, cut, 30]), blocks), columns, variance)
    dense = block_diag(*(1 / weight)) + columns * variance @ columns.T
    precision = np.zeros((30, 30))
    precision[np.ix_(seen, seen)] = np.linalg.inv(dense[np.ix_(seen, seen)])

    x, start, shapes = rng.normal(size=30), np.sort(rng.integers(0, 30, 6)), rng.normal(size=(6, 8))
    np.testing.assert_allclose(covariance.solve(x), precision @ x, atol=1e-9)
    np.testing.assert_allclose(covariance.coefficients(x), variance * (x @ precision @ columns), atol=1e-9)
    h = np.array(
        [np.r_[np.zeros(row), shape, np.zeros(30)][:30] for row, shape in zip(start, shapes, strict=True)]
    )
    np.testing.assert_allclose(covariance.norms(start, shapes), np.diag(h @ precision @ h.T), atol=1e-9)
    rows, half, a = np.flatnonzero(seen)[2:], np.zeros((5, 5)), np.zeros((30, 5))
    first, band = rng.integers(0, 4, len(rows)), rng.normal(size=(len(rows), 2))
    a[rows[:, None], first[:, None] + np.arange(2)] = band
    loss = covariance.gram(rows, first, band, half)
    np.testing.assert_allclose(half + half.T - loss.T @ loss, a.T @ precision @ a, atol=1e-9)


@pytest.mark.parametrize(("depth", "seconds"), [(0.003, 90), (0.02, 90), (0.09, 10)])
def test_a_night_gives_the_depth_of_a_joint_fit_with_the_true_noise(depth, seconds):
    exposure = seconds / 86400
    time = np.arange(9.89, 10.1, exposure)
    airmass, unit = 1 / np.cos(7 * (time - 9.95)), transits(time, PLANET, exposure)
    true = 1e-6 * (90 / seconds * np.eye(len(time)) + 0.2 * np.exp(-np.abs(time - time[:, None]) / 0.01))
    noise = np.linalg.cholesky(true) @ np.random.default_rng(0).normal(size=len(time))
    design = np.column_stack([unit, np.ones(len(time)), time - 10, airmass])
    solved = np.linalg.solve(true, design)
    spread = np.linalg.inv(design.T @ solved)
    best, error = depth - (spread @ solved.T @ noise)[0], spread[0, 0] ** 0.5

    flux = (1 - depth * unit + noise) * (1 - 0.03 * airmass)
    model = estimate_noise(curve_with(time, flux / np.median(flux), exposure, airmass=airmass), PLANET)
    *_, found, estimated = measure(pickle.loads(pickle.dumps(model)))
    assert "1 visit" in model.name
    assert "airmass" in model.name
    assert abs(found - best) < error
    assert 0.6 < estimated / error < 1.7


def test_each_night_has_its_own_noise_and_a_roll_angle_is_periodic():
    rng, exposure = np.random.default_rng(1), 1 / 720
    time = np.concatenate([middle + np.arange(-0.12, 0.12, exposure) for middle in (10, 13.3)])
    roll, sigma = time / 0.0686 % 1 * 360, np.where(time < 12, 2e-4, 2e-3)
    flux = 1 - 0.002 * transits(time, PLANET, exposure) + sigma * rng.normal(size=len(time))
    *_, clean, error = measure(estimate_noise(curve_with(time, flux, exposure), PLANET))
    glint = 0.003 * np.exp(2 * np.cos(np.radians(roll)) - 2)
    *_, depth, wider = measure(
        estimate_noise(curve_with(time, flux + glint, exposure, roll_angle=roll), PLANET)
    )
    assert error < 1e-4
    assert abs(depth - clean) < error
    assert wider < 1.5 * error


@pytest.mark.parametrize("uneven", [False, True])
def test_a_long_curve_is_freed_of_a_linear_regressor_with_missing_values(uneven):
    rng = np.random.default_rng(2)
    time = np.sort(rng.uniform(0, 20, 700)) if uneven else CADENCE * np.arange(2000)
    sky = rng.normal(size=len(time))
    flux = 1 + 2e-4 * rng.normal(size=len(time)) - 1e-3 * transits(time, PLANET)
    *_, clean, error = measure(estimate_noise(curve_with(time, flux, CADENCE), PLANET))
    curve = curve_with(time, flux + 3e-3 * sky, CADENCE, sky=np.where(np.arange(len(time)) % 97, sky, np.nan))
    *_, depth, estimated = measure(estimate_noise(curve, PLANET))
    assert abs(depth - clean) < 0.6 * error
    assert estimated == pytest.approx(error, rel=0.15)


def test_a_drifting_roll_that_loses_a_tenth_of_the_flux_is_marginalised():
    rng, time = np.random.default_rng(3), CADENCE * np.arange(3000)
    roll = (time / 0.245 % 1 - 0.5) * (1 + 0.4 * np.sin(time / 1.7))
    x, y = roll + time / 200, 0.5 * roll + 0.1 * roll**2 - time / 300
    flux = 1 + red_noise(rng, len(time)) - 0.01 * transits(time, PLANET)
    *_, clean, error = measure(estimate_noise(curve_with(time, flux, CADENCE), PLANET))
    flux *= np.exp(-0.15 * (x + 0.2) ** 2 - 0.1 * y**3)
    x[100] = -550
    *_, depth, wider = measure(
        estimate_noise(curve_with(time, flux, CADENCE, POS_CORR1=x, POS_CORR2=y), PLANET)
    )
    assert abs(depth - clean) < error
    assert 0.9 < wider / error < 1.4


def test_as_many_regressors_as_cadences_leave_a_wide_error():
    rng, time = np.random.default_rng(5), np.arange(9.9, 10.1, 0.009)
    columns = {f"column {i}": rng.normal(size=len(time)) for i in range(len(time))}
    noise = estimate_noise(curve_with(time, 1 + 1e-3 * rng.normal(size=len(time)), 0.009, **columns), PLANET)
    assert measure(noise)[3] > 3e-3


@pytest.mark.parametrize("column", ["sap_flux", "pdcsap_flux"])
def test_raw_k2_flux_gives_the_depth_of_wasp_47_e(data, column):
    curve = read_light_curve(data / "formats/ktwo206103150-c03_llc.fits", flux_column=column)
    b, d, e = (
        Ephemeris(period=period, epoch=epoch, duration=hours)
        for period, epoch, hours in (
            (4.15913, 2149.9779, 3.6),
            (9.0308, 2155.308, 4.3),
            (0.789592, 2146.7639, 1.9),
        )
    )
    *_, depth, error = measure(estimate_noise(curve, e, siblings=[b, d]))
    # The published radius ratio of 0.0146, deepened by a tenth by limb darkening.
    assert depth == pytest.approx(1.1 * 0.0146**2, rel=0.12)
    assert depth / error > 22


def test_centroids_are_paired_by_name():
    for pair in (
        ("mom_centr1", "mom_centr2"),
        ("centroid_col", "centroid_row"),
        ("x", "y"),
        ("CENTROID_X", "CENTROID_Y"),
    ):
        assert centroid_pair(dict.fromkeys(("airmass", *pair))) == pair
    assert centroid_pair(dict.fromkeys(("sky1", "sky2", "mom_centr1", "pos_corr2"))) is None


def test_simulated_nights_scatter_as_their_errors_say_once_the_trend_is_out():
    rng, population = np.random.default_rng(4), Population(ror_range=(1e-4, 2e-4))
    for _ in range(5):
        curve = simulate_night(rng, population, red=(0, 0)).curve
        design = np.column_stack(
            [np.ones(len(curve)), curve.time - curve.time[0], curve.regressors["airmass"]]
        )
        residual = curve.flux - design @ np.linalg.lstsq(design, curve.flux)[0]
        assert np.std(residual / curve.flux_err) == pytest.approx(1, abs=0.2)
