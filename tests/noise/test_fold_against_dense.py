"""The banded fold against dense covariance algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz

from effpost.core.cells import averaging_matrix
from effpost.core.errors import InputError
from effpost.core.fold.blocks import Blocks
from effpost.core.fold.fold import fold
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.noise.autoregression import Autoregression, AutoregressiveCovariance, start_up_weights
from effpost.core.noise.covariance import FreeBaseline
from effpost.core.noise.model import estimate_noise, known_noise

CADENCE = 0.02


def dense_covariance(process, size):
    """From the spectrum, which shares nothing with the filters."""
    response = np.fft.rfft(np.append(1, -process.coefficients), 2**15)
    return toeplitz(np.fft.irfft(process.sigma**2 / np.abs(response) ** 2)[:size])


def random_process(rng, order):
    coefficients = rng.uniform(-0.3, 1, order)
    return Autoregression(0.95 * coefficients / max(np.abs(coefficients).sum(), 1), 1e-3)


def dense_fold(curve, ephemeris, folded, precision):
    phase = ephemeris.phase(curve.time)[1]
    low, high = phase - curve.exposure / 2, phase + curve.exposure / 2
    A = averaging_matrix(-folded.reach, folded.step, len(folded.y), low, high)
    return A.T @ precision @ (1 - curve.flux), A.T @ precision @ A


def assert_close(actual, expected, tolerance=1e-7):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())


@given(st.integers(0, 10**6), st.integers(0, 40), st.floats(0.3, 3), st.floats(0, 0.25))
def test_known_noise_folds_exactly(seed, order, period, lost):
    rng = np.random.default_rng(seed)
    keep = rng.random(300) >= lost
    keep[100:130] = False
    time = CADENCE * np.flatnonzero(keep)
    curve = LightCurve(time, 1 + 1e-3 * rng.normal(size=len(time)), exposure=CADENCE)
    ephemeris = Ephemeris(period=period, epoch=0.7, duration=2, transit_times=[0.71, 0.68 + period])
    process = random_process(rng, order)
    folded = fold(Blocks.of(known_noise(curve, ephemeris, autoregression=process)))
    precision = np.linalg.inv(dense_covariance(process, 300)[np.ix_(keep, keep)])
    y, M = dense_fold(curve, ephemeris, folded, precision)
    assert len(y) % 2 == 0
    assert folded.reach <= period / 2 + 1e-9
    assert_close(folded.y, y)
    assert_close(folded.M, M)


@given(st.integers(0, 10**6), st.integers(0, 30), st.integers(12, 150), st.integers(1, 40))
def test_free_baseline_is_a_very_wide_prior(seed, order, size, width):
    rng = np.random.default_rng(seed)
    keep = rng.random(size) > 0.2
    keep[:3] = True
    process = random_process(rng, order)
    weight = start_up_weights(process.filters, size) / process.sigma**2
    block = FreeBaseline(AutoregressiveCovariance(process.filters, weight, keep), size)
    precision = np.zeros((size, size))
    precision[np.ix_(keep, keep)] = np.linalg.inv(dense_covariance(process, size)[np.ix_(keep, keep)] + 100)
    x = rng.normal(size=size)
    assert_close(block.solve(x), precision @ x, 1e-5)

    start, shapes = np.arange(0, size, 5), rng.normal(size=(len(range(0, size, 5)), width))
    full = np.zeros((len(start), size + width))
    np.put_along_axis(full, start[:, None] + np.arange(width), shapes, axis=1)
    assert_close(block.norms(start, shapes), np.diag(full[:, :size] @ precision @ full[:, :size].T), 1e-5)

    rows, half = np.flatnonzero(keep), np.zeros((4, 4))
    band = rng.normal(size=(len(rows), 4))
    loss = block.gram(rows, np.zeros_like(rows), band, half)
    assert_close(half + half.T - loss.T @ loss, band.T @ precision[np.ix_(keep, keep)] @ band, 1e-5)


@pytest.mark.parametrize(
    "options", [{}, {"step": 0.0005, "half_width": 0.06}, {"step": 0.004, "half_width": 0.008}]
)
def test_white_noise_trusts_the_file(options):
    rng = np.random.default_rng(1)
    time = np.sort(rng.uniform(0, 10, 600))
    error = rng.uniform(1e-3, 3e-3, 600)
    flux = 1.002 + error * rng.normal(size=600)
    flux[np.argmin(np.abs(time - 1))] += 0.05
    curve = LightCurve(time, flux, error, exposure=CADENCE, flux_unit="relative")
    ephemeris = Ephemeris(period=2, epoch=1, duration=3)
    noise = estimate_noise(curve, ephemeris, noise="white")
    folded = fold(Blocks.of(noise), **options)
    y, M = dense_fold(curve, ephemeris, folded, np.diag(curve.flux_err**-2))
    assert (noise.name, noise.warnings) == ("white", ())
    assert_close(folded.y, y)
    assert_close(folded.M, M)


def test_bad_arguments_are_named():
    time = CADENCE * np.arange(500)
    curve = LightCurve(time, 1 + 1e-3 * np.random.default_rng(0).normal(size=500), 1e-3)
    ephemeris = Ephemeris(period=3, epoch=1, duration=2)
    with pytest.raises(InputError, match="no transit falls in the data"):
        estimate_noise(curve, Ephemeris(period=100, epoch=50, duration=2))
    with pytest.raises(InputError, match="sibling"):
        estimate_noise(curve, ephemeris, siblings=[ephemeris])
    with pytest.raises(InputError, match="--noise"):
        estimate_noise(curve, ephemeris, noise="pink")
    with pytest.raises(InputError, match="reach"):
        estimate_noise(curve, ephemeris, half_width=-1)
    with pytest.raises(InputError, match="without bound"):
        known_noise(curve, ephemeris, autoregression=Autoregression([1.1], 1e-3))
    with pytest.raises(InputError, match="cells"):
        fold(Blocks.of(estimate_noise(curve, ephemeris, noise="white")), step=1e-7)
