"""Estimated noise against the true noise, with the artefacts and samplings of real data."""

import pickle

import numpy as np
import pytest
from noise.synthetic_stars import CADENCE, RED, curve_of, measure, red_noise, transits

from effpost.core.checks.inspection import inspect_transits
from effpost.core.errors import InputError
from effpost.core.fold.blocks import Blocks
from effpost.core.fold.fold import fold
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.noise.autoregression import Autoregression
from effpost.core.noise.model import estimate_noise, known_noise
from effpost.read.photometry.light_curve import read_light_curve

TIME = CADENCE * np.arange(17000)
PLANET = Ephemeris(period=23.7, epoch=9.3, duration=5)


def quiet(seed=0):
    return 1 + red_noise(np.random.default_rng(seed), len(TIME))


def kept(noise, time):
    return noise.cadences.observed[np.abs(noise.cadences.time - np.reshape(time, (-1, 1))).argmin(axis=1)]


@pytest.mark.parametrize(("period", "hours"), [(23.7, 5), (61.0, 14), (7.1, 1), (0.83, 2), (2.1, 6)])
@pytest.mark.parametrize("snr", [5, 1000])
def test_estimated_noise_gives_the_depth_of_the_true_noise(period, hours, snr):
    ephemeris = Ephemeris(period=period, epoch=0.4 * period, duration=hours)
    keep = np.random.default_rng(1).random(len(TIME)) > 0.03
    time, flux = TIME[keep], quiet()[keep]
    error = measure(known_noise(curve_of(time, flux), ephemeris, autoregression=RED))[3]
    curve = curve_of(time, flux - snr * error * transits(time, ephemeris))
    *_, best, _ = measure(known_noise(curve, ephemeris, autoregression=RED))
    noise = estimate_noise(curve, ephemeris)
    *_, depth, estimated = measure(noise)
    assert estimated == pytest.approx(error, rel=0.06)
    assert abs(depth - best) < 0.3 * error
    assert noise.rejected < 10


def test_the_process_is_recovered_and_repeatable():
    curve = curve_of(TIME, quiet())
    noise = estimate_noise(curve, PLANET)
    assert noise.name.startswith("autoregressive")
    assert noise.cadence == pytest.approx(CADENCE)
    assert noise.autoregression.sigma == pytest.approx(RED.sigma, rel=0.03)
    np.testing.assert_allclose(noise.autoregression.coefficients[:6], RED.coefficients, atol=0.03)
    again = pickle.loads(pickle.dumps(estimate_noise(curve, PLANET)))
    np.testing.assert_array_equal(fold(Blocks.of(again)).y, fold(Blocks.of(noise)).y)


def test_each_segment_keeps_its_own_noise():
    rng = np.random.default_rng(2)
    white = Autoregression([], 6e-4)
    flux = 1 + np.where(TIME < 180, red_noise(rng, len(TIME)), red_noise(rng, len(TIME), white))
    for epoch, process in ((100, RED), (300, white)):
        one = Ephemeris(period=1000, epoch=epoch, duration=6)
        expected = measure(known_noise(curve_of(TIME, flux), one, autoregression=process))[3]
        assert measure(estimate_noise(curve_of(TIME, flux), one))[3] == pytest.approx(expected, rel=0.12)


@pytest.mark.parametrize("depth", [3e-4, 1e-2])
def test_artefacts_in_transit_are_rejected(depth):
    flux = quiet() - depth * transits(TIME, PLANET)
    *_, clean, error = measure(estimate_noise(curve_of(TIME, flux), PLANET))
    rows = TIME.searchsorted(PLANET.midtimes(np.arange(4)))
    flux[rows[:3]] += [0.004, -0.004, 0.2]
    flux[rows[3] - 2 :] += 0.006 * np.exp(-np.arange(len(TIME) - rows[3] + 2) / 1.5)
    noise = estimate_noise(curve_of(TIME, flux), PLANET)
    assert not kept(noise, TIME[rows - [0, 0, 0, 2]]).any()
    assert abs(measure(noise)[2] - clean) < 0.7 * error


def test_jumps_do_not_pass_for_transits():
    flux = quiet()
    *_, clean, error = measure(estimate_noise(curve_of(TIME, flux), PLANET))
    for start in (PLANET.midtimes(2) - 0.1, PLANET.midtimes(6) - 0.08, 50.0, 260.0):
        flux -= 0.005 * (start < TIME) * np.exp(-np.abs(TIME - start) / 3)
    *_, depth, wider = measure(estimate_noise(curve_of(TIME, flux), PLANET))
    assert abs(depth - clean) < error
    assert wider < 1.15 * error


@pytest.mark.parametrize(
    ("hours", "given", "shift", "period"),
    [
        (5, 5, 0.1, 23.7),
        (0.4, 0.4, 0, 23.7),
        (0.5, 3, 0, 23.7),
        (0.6, 0.6, 0.02, 23.7),
        (5, 5, 0, 900),
        (14, 4, 0, 23.7),
    ],
)
@pytest.mark.parametrize("depth", [2e-3, 3e-2])
def test_deep_short_shifted_and_single_transits_survive(hours, given, shift, period, depth):
    times = 9.3 + period * np.arange(15) + shift * np.sin(np.arange(15))
    signal = transits(TIME, Ephemeris(period=period, epoch=9.3, duration=hours, transit_times=times))
    noise = estimate_noise(
        curve_of(TIME, quiet() - depth * signal), Ephemeris(period=period, epoch=9.3, duration=given)
    )
    assert kept(noise, TIME[signal > 0]).all()
    assert len(noise.covariance.blocks) == 4


def test_siblings_are_masked_whether_listed_or_not():
    sibling = Ephemeris(period=71.0, epoch=20, duration=9)
    *_, clean, error = measure(estimate_noise(curve_of(TIME, quiet()), PLANET))
    signal = transits(TIME, sibling)
    for siblings in ([sibling], []):
        noise = estimate_noise(curve_of(TIME, quiet() - 0.01 * signal), PLANET, siblings=siblings)
        *_, depth, wider = measure(noise)
        assert not kept(noise, TIME[signal > 0.1]).any()
        assert abs(depth - clean) < 0.2 * error
        assert wider == pytest.approx(error, rel=0.04)
        assert bool(noise.dips) == (not siblings)


def test_mixed_cadences_are_binned_without_loss():
    fast = 90 + np.arange(40000) / 1440
    time = np.concatenate([TIME[TIME < 89], fast])
    exposure = np.where(time < 89, CADENCE, 1 / 1440)
    error = 2e-4 * np.sqrt(CADENCE / exposure)
    ephemeris = Ephemeris(period=4.3, epoch=1, duration=4)
    flux = (
        1
        + error * np.random.default_rng(3).normal(size=len(time))
        - 0.01 * transits(time, ephemeris, exposure)
    )
    curve = curve_of(time, flux, error, exposure)
    *_, best, expected = measure(estimate_noise(curve, ephemeris, noise="white"))
    noise = estimate_noise(curve, ephemeris)
    folded, _, depth, estimated = measure(noise)
    assert len(noise.cadences.time) < len(time) / 2
    assert folded.exposure == pytest.approx(4 / 1440, rel=0.01)
    assert estimated == pytest.approx(expected, rel=0.08)
    assert abs(depth - best) < 0.5 * expected


@pytest.mark.parametrize("kind", ["uneven", "short", "windows"])
def test_fallback_matches_dense_algebra_with_the_true_covariance(kind):
    rng = np.random.default_rng(4)
    ephemeris = Ephemeris(period=3.1, epoch=1.5, duration=3)
    time = {
        "uneven": np.sort(rng.uniform(0, 20, 1000)),
        "short": TIME[:400],
        "windows": TIME[np.abs(ephemeris.phase(TIME)[1]) < 0.33][:1000],
    }[kind]
    covariance = 4e-8 * (np.eye(len(time)) + 2 * np.exp(-np.abs(time - time[:, None]) / 0.3))
    unit = transits(time, ephemeris)
    flux = 1 + np.linalg.cholesky(covariance) @ rng.normal(size=len(time)) - 3e-3 * unit
    # Each window has a free baseline.
    window = np.cumsum(np.diff(time, prepend=0) > 1)
    weights = np.linalg.solve(covariance + 1e-2 * (window == window[:, None]), unit)
    best, error = weights @ (1 - flux) / (weights @ unit), (weights @ unit) ** -0.5
    flux[unit.argmax() + 1] += 0.01
    noise = pickle.loads(pickle.dumps(estimate_noise(curve_of(time, flux), ephemeris)))
    folded, h, depth, estimated = measure(noise)
    assert "fallback" in noise.name
    assert estimated == pytest.approx(error, rel=0.2)
    assert abs(depth - best) < 0.7 * error
    assert inspect_transits(Blocks.of(noise), folded, depth * h).warnings == ()


def test_white_noise_without_errors_uses_the_scatter():
    curve = curve_of(TIME, 1 + 3e-4 * np.random.default_rng(5).normal(size=len(TIME)))
    noise = estimate_noise(curve, PLANET, noise="white")
    assert "no flux errors" in noise.warnings[0]
    assert measure(noise)[3] == pytest.approx(3e-4 / np.linalg.norm(transits(TIME, PLANET)), rel=0.03)


def test_data_that_cannot_show_their_noise_are_refused():
    with pytest.raises(InputError, match="no scatter"):
        estimate_noise(curve_of(TIME, 1 - 1e-3 * transits(TIME, PLANET), 1e-4), PLANET)
    with pytest.raises(InputError, match="only 12"):
        estimate_noise(curve_of(TIME[450:462], quiet()[:12], 1e-4), PLANET)


@pytest.mark.parametrize("star", ["892376", "1026474", "2161409", "2302188"])
def test_null_scatter_on_active_stars(data, star):
    curve = read_light_curve(data / "starlight" / f"{star}.csv.gz")
    for hours in (2, 6, 14):
        noise = estimate_noise(curve, Ephemeris(period=7.31, epoch=2, duration=hours))
        folded, h, *_ = measure(noise)
        seen = inspect_transits(Blocks.of(noise), folded, 1e-12 * h)
        assert 0.85 < seen.null_scatter < 1.12
        assert 0.8 < np.std(seen.depth / seen.depth_error) < 1.2


def test_a_coarse_model_of_every_phase_keeps_all_the_dips():
    time = np.arange(19000) / 720
    true = Ephemeris(period=6.1, epoch=3.9, duration=3)
    signal = transits(time, true, 1 / 720)
    flux = 1 + 5e-4 * np.random.default_rng(6).normal(size=len(time)) - 0.01 * signal
    curve, stale = curve_of(time, flux, exposure=1 / 720), Ephemeris(period=6.1, epoch=1.2, duration=3)
    noise = estimate_noise(curve, stale, half_width=3.05, cadences_per_transit=10)
    assert noise.cadence == pytest.approx(0.3 / 24)
    assert kept(noise, time[signal > 0]).all()


@pytest.mark.parametrize("model", ["red", "white"])
def test_a_long_reach_accepts_data_that_miss_the_predicted_transit(model):
    curve, missed = curve_of(TIME[:900], quiet()[:900], 2e-4), Ephemeris(period=100, epoch=-1, duration=5)
    assert estimate_noise(curve, missed, noise=model, half_width=1.3).half_width == 1.3
    for reach in (None, 1.1):
        with pytest.raises(InputError, match="no transit falls"):
            estimate_noise(curve, missed, noise=model, half_width=reach)
