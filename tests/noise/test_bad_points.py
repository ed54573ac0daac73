"""Spikes, dropouts and flares cost their own cadences. Odd transits and second eclipses cost none."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from noise.synthetic_stars import CADENCE, curve_of, measure, red_noise, transits

import effpost
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.noise.model import estimate_noise

PLANET = Ephemeris(period=3.3, epoch=1.3, duration=2.7)
SIGMA = 3e-4
SAMPLINGS = {
    "long cadence": (np.arange(0, 60, CADENCE), CADENCE),
    "two days": (np.arange(0.5, 2.4, 1 / 720), 1 / 720),
    "one night": (np.arange(1.2, 1.4, 1 / 1000), 1 / 1000),
}


def observed(sampling, depth):
    time, exposure = SAMPLINGS[sampling]
    noise = SIGMA * np.random.default_rng(0).normal(size=len(time))
    return curve_of(time, 1 - depth * transits(time, PLANET, exposure) + noise, exposure=exposure)


def kept(noise, time):
    return np.isin(time, noise.cadences.time[noise.cadences.observed])


@pytest.fixture(scope="module")
def target():
    curve, *known, _ = effpost.simulate(ror=0.03, period=3.3, white=6e-4, mission="TESS", seed=1)
    return curve, known, effpost.fit(curve, *known).ror.quantile([0.16, 0.5, 0.84])


@settings(max_examples=12, phases=[Phase.generate])
@given(
    spikes=st.lists(
        st.tuples(
            st.integers(0, 7), st.floats(-1.5, 1.5), st.integers(1, 3), st.floats(-3.5, 3), st.booleans()
        ),
        min_size=1,
        max_size=3,
    )
)
def test_spikes_of_any_size_and_place_leave_the_median(target, spikes):
    curve, (ephemeris, star), (low, median, high) = target
    flux = curve.flux.copy()
    for number, phase, length, size, up in spikes:
        row = curve.time.searchsorted(ephemeris.midtimes(number) + phase * ephemeris.duration / 24)
        flux[row : row + length] *= (1 + 10**size) ** (1 if up else -1)
    moved = effpost.fit(curve.with_flux(flux), ephemeris, star).ror.quantile(0.5) - median
    assert abs(moved) < (high - low) / 2 / 3


def test_the_count_reaches_the_summary(target):
    curve, known, _ = target
    flux = curve.flux.copy()
    flux[5000:5004] = 30
    clean, spiked = (effpost.fit(one, *known) for one in (curve, curve.with_flux(flux)))
    assert spiked.summary()["rejected_cadences"] == pytest.approx(clean.rejected_cadences + 4, abs=1)
    assert f"cadences rejected: {spiked.rejected_cadences}" in str(spiked)


@pytest.mark.parametrize("sampling", SAMPLINGS)
@pytest.mark.parametrize("change", [[-0.6, -0.6], [50, 50], [0.1, -0.1], 0.3 * np.exp(-np.arange(30) / 1.2)])
def test_bad_points_in_a_transit_are_dropped_and_counted(sampling, change):
    curve = observed(sampling, 2e-3)
    clean = estimate_noise(curve, PLANET)
    *_, expected, error = measure(clean)
    flux, row = curve.flux.copy(), curve.time.searchsorted(1.29)
    flux[row : row + len(change)] += change
    noise, spoilt = estimate_noise(curve.with_flux(flux), PLANET), np.abs(flux - curve.flux) > 2 * SIGMA
    assert not kept(noise, curve.time[spoilt]).any()
    assert spoilt.sum() <= noise.rejected - clean.rejected <= 1.5 * spoilt.sum() + 1
    assert abs(measure(noise)[2] - expected) < error


def test_the_last_cadences_of_a_night_may_be_lost_to_dawn():
    curve = observed("one night", 0.01)
    flux = np.where(np.arange(len(curve)) < len(curve) - 3, curve.flux, 0.4)
    assert estimate_noise(curve.with_flux(flux), PLANET).rejected == 3


@pytest.mark.parametrize("depth", [3e-3, 0.1])
@pytest.mark.parametrize("oddity", ["early", "deep", "alternate", "brief alternate", "grazing"])
def test_odd_transits_are_never_clipped(oddity, depth):
    time = SAMPLINGS["long cadence"][0]
    number, phase = PLANET.phase(time)
    signal = {
        "early": transits(time + 0.06 * (number == 4), PLANET),
        "deep": transits(time, PLANET) * np.where(number == 4, 1, 0.02),
        "alternate": transits(time, PLANET) * np.where(number % 2, 1, 0.1),
        "brief alternate": transits(time, Ephemeris(period=6.6, epoch=1.3, duration=0.8)),
        "grazing": np.clip(1 - np.abs(phase) * 48 / 2.7, 0, 1) * np.where(number == 4, 1, 0.1),
    }[oddity]
    flux = 1 + red_noise(np.random.default_rng(1), len(time)) - depth * signal
    noise = estimate_noise(curve_of(time, flux), PLANET)
    assert kept(noise, time[signal > 0]).all()


@pytest.mark.parametrize("regressors", [False, True])
@pytest.mark.parametrize(
    ("second", "phase", "hours"), [(1.3e-3, 0.5, 2.7), (0.05, 0.5, 2.7), (0.01, 0.3, 5), (0.02, 0.6, 0.7)]
)
def test_a_second_eclipse_is_kept_and_does_not_pull_on_the_first(second, phase, hours, regressors):
    time, rng = SAMPLINGS["long cadence"][0], np.random.default_rng(2)
    flux = 1 + red_noise(rng, len(time)) - 1e-3 * transits(time, PLANET)
    columns = {"sky": rng.normal(size=len(time))} if regressors else None
    curve = effpost.LightCurve(time, flux, exposure=CADENCE, regressors=columns)
    *_, clean, error = measure(estimate_noise(curve, PLANET))
    signal = transits(time, Ephemeris(period=3.3, epoch=1.3 + 3.3 * phase, duration=hours))
    noise = estimate_noise(curve.with_flux(flux - second * signal), PLANET)
    *_, depth, wider = measure(noise)
    assert kept(noise, time[signal > 0]).all()
    assert not noise.masked_dips
    assert abs(depth - clean) < 0.6 * error
    assert wider < 1.15 * error


def test_two_orbits_suffice_to_show_a_second_eclipse():
    time, planet = np.arange(0, 26, 1 / 144), Ephemeris(period=12.5, epoch=2, duration=3)
    signal = transits(time, Ephemeris(period=12.5, epoch=8, duration=3), 1 / 144)
    flux = 1 + SIGMA * np.random.default_rng(3).normal(size=len(time)) - 0.004 * signal
    assert kept(estimate_noise(curve_of(time, flux, exposure=1 / 144), planet), time[signal > 0]).all()


def test_every_masked_dip_is_reported():
    curve = observed("long cadence", 1e-3)
    dips = [(9.5, 2e-3, 3), (29.0, 0.02, 6)]
    signal = sum(
        depth * transits(curve.time, Ephemeris(period=999, epoch=at, duration=hours))
        for at, depth, hours in dips
    )
    found = estimate_noise(curve.with_flux(curve.flux - signal), PLANET).masked_dips
    for dip, (at, depth, hours) in zip(found, dips, strict=True):
        assert dip.time == pytest.approx(at, abs=0.05)
        assert dip.depth == pytest.approx(depth, rel=0.25)
        assert dip.duration == pytest.approx(hours / 24, rel=0.45)
        assert 6.5 < dip.significance < 1.3 * depth / SIGMA * np.sqrt(2 * hours)
