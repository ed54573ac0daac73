"""LightCurve from arrays: cleaning, flux scales, segments and cadences."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from read.photometry_files import LONG, SHORT, simulate

from effpost.core.errors import InputError
from effpost.core.inputs.light_curve import LightCurve

TIME, FLUX, ERROR = simulate()


def test_relative_flux_is_untouched_even_in_windows_around_deep_transits():
    time = np.concatenate([200 + 30 * k + LONG * np.arange(40) for k in range(12)])
    flux = 1 + 1e-4 * np.random.default_rng(1).standard_normal(480) - 0.09 * (np.arange(480) % 40 > 8)
    for segment in (None, np.arange(480) // 120):
        curve = LightCurve(time, flux, 1e-4, segment=segment)
        assert_array_equal(curve.flux, flux)
        assert_array_equal(curve.flux_err, 1e-4)
        assert_allclose(curve.exposure, LONG)


def test_big_endian_arrays_give_native_ones():
    curve = LightCurve(*(x.astype(">f8") for x in (TIME, FLUX, ERROR)))
    assert all(x.dtype == np.float64 and x.dtype.isnative for x in (curve.time, curve.flux, curve.flux_err))
    assert_array_equal(curve.flux, FLUX)


def test_nan_and_masked_rows_are_dropped_and_counted():
    time = np.where(np.arange(300) == 3, np.nan, TIME)
    curve = LightCurve(time, np.ma.array(FLUX, mask=np.arange(300) % 100 == 7), ERROR)
    assert curve.dropped == {"missing": 4}
    assert type(curve.flux) is np.ndarray
    assert_array_equal(curve.flux, np.delete(FLUX, [3, 7, 107, 207]))


@given(st.integers(0, 2**32 - 1), st.integers(0, 600))
def test_unsorted_and_repeated_rows_give_the_sorted_unique_ones(seed, repeats):
    rng = np.random.default_rng(seed)
    rows = rng.permutation(np.r_[np.arange(300), rng.integers(300, size=repeats)])
    curve = LightCurve(TIME[rows], FLUX[rows], ERROR[rows])
    assert_array_equal(curve.time, TIME)
    assert_array_equal(curve.flux, FLUX)
    assert curve.dropped.get("repeated", 0) == repeats


def test_a_time_with_two_fluxes_is_left_out_with_a_warning():
    curve = LightCurve(np.r_[TIME, TIME[5]], np.r_[FLUX, 1.01])
    assert TIME[5] not in curve.time
    assert "different flux" in curve.warnings[0]


def test_it_is_immutable_before_and_after_pickling_and_leaves_its_inputs_alone():
    flux = FLUX.copy()
    curve = LightCurve(TIME, flux, star_id="KIC 1", mission="kepler")
    flux[0] = 2
    for copy in (curve, pickle.loads(pickle.dumps(curve))):
        assert (copy.flux[0], copy.star_id, copy.mission) == (FLUX[0], "KIC 1", "Kepler")
        with pytest.raises(ValueError, match="read-only"):
            copy.flux[0] = 0
        with pytest.raises(AttributeError):
            copy.mission = "K2"
    assert_array_equal(curve.with_flux(FLUX - 0.5).flux, FLUX - 0.5)


@pytest.mark.parametrize(
    ("flux", "error", "unit"),
    [
        (FLUX - 1, ERROR, None),
        (FLUX * 4e4, ERROR * 4e4, None),
        ((FLUX - 1) * 1e6, ERROR * 1e6, "ppm"),
        (FLUX * 1e6, ERROR * 1e6, "ppm"),
        ((FLUX - 1) * 1e3, ERROR * 1e3, "ppt"),
        ((FLUX - 1) * 100, ERROR * 100, "%"),
        (12 - 2.5 * np.log10(FLUX), 1.0857362 * ERROR, "mag"),
        (-2500 * np.log10(FLUX), 1085.7362 * ERROR, "mmag"),
    ],
)
def test_every_scale_gives_the_relative_flux(flux, error, unit):
    curve = LightCurve(TIME, flux, error, flux_unit=unit)
    assert_allclose(curve.flux / np.median(curve.flux), FLUX / np.median(FLUX), atol=1e-9)
    assert np.median(curve.flux) == pytest.approx(1, abs=1e-4)
    assert_allclose(curve.flux_err, ERROR, rtol=2e-3)


@pytest.mark.parametrize(
    ("flux", "unit"),
    [
        ((FLUX - 1) * 1e6, None),
        ((FLUX - 1) * 1e3, None),
        ((FLUX - 1) * 100, None),
        (12 - 2.5 * np.log10(FLUX), None),
        (FLUX, "ppm"),
        (FLUX, "mag"),
        (FLUX * 4e4, "ppm"),
        (FLUX * 4e4, "relative"),
        (FLUX - 1, "e-/s"),
        (FLUX, "furlongs"),
    ],
)
def test_an_unclear_or_contradicted_scale_asks_for_the_unit(flux, unit):
    with pytest.raises(InputError, match="--flux-unit"):
        LightCurve(TIME, flux, flux_unit=unit)


@pytest.mark.parametrize("gap", [0.0, 1.0])
@pytest.mark.parametrize("levels", [(4e4, 4.3e4, 3.9e4), (1.0, 1.06, 0.95)])
@pytest.mark.parametrize("labels", [None, np.full(3000, np.nan)])
def test_level_changes_are_found_without_labels(gap, levels, labels):
    time, flux, _ = simulate(3000, start=5000)
    truth = np.arange(3000) // 1000
    flux[400:430] -= 0.02
    curve = LightCurve(time + gap * truth, flux * np.array(levels)[truth], segment=labels)
    assert_array_equal(curve.segment, truth)
    assert_allclose(curve.flux, flux, atol=4e-5)


def test_errors_that_change_at_a_gap_mark_a_segment():
    time, flux, _ = simulate(900, start=5000)
    month = np.arange(900) // 300
    assert_array_equal(LightCurve(time + month, flux, 2e-4 + 1e-6 * (month == 2)).segment, month == 2)


def test_labels_become_dense_and_a_missing_one_is_its_neighbours():
    labels = np.repeat([17.0, 3.0, 9.0], 100)
    labels[150] = np.nan
    assert_array_equal(LightCurve(TIME, FLUX, segment=labels).segment, np.repeat([0, 1, 2], 100))
    assert_array_equal(LightCurve(TIME, FLUX, segment=["b", "a"] * 150).segment, [0, 1] * 150)


def test_short_cadence_months_in_one_quarter_get_their_own_levels():
    time, flux, _ = simulate(12000, cadence=SHORT)
    month = np.arange(12000) // 6000
    curve = LightCurve(time + month, flux * (5e4 + 400 * month), segment=3)
    assert_allclose(curve.flux, flux, atol=2e-5)


@given(st.sampled_from([LONG, SHORT, 120 / 86400]), st.floats(0, 0.6), st.integers(4, 8), st.integers(0, 99))
def test_cadence_of_gappy_and_rounded_times(cadence, lost, decimals, seed):
    time, flux, _ = simulate(2000, cadence=cadence)
    kept = np.random.default_rng(seed).random(2000) >= lost
    assert_allclose(LightCurve(time[kept].round(decimals), flux[kept]).exposure, cadence, rtol=0.01)


def test_cadence_of_times_rounded_to_nearly_the_cadence():
    time, flux, _ = simulate(2000, cadence=120 / 86400)
    curve = LightCurve(time.round(3), flux)
    assert_allclose(curve.exposure, 120 / 86400, rtol=0.01)
    assert "--exposure" in curve.warnings[0]


@pytest.mark.parametrize("gap", [0.0, 0.3])
def test_mixed_cadences_get_a_segment_each(gap):
    exposure = np.repeat([LONG, SHORT, LONG], [100, 900, 100])
    time = 200 + np.cumsum(exposure) - exposure / 2 + gap * np.repeat([0, 1, 2], [100, 900, 100])
    curve = LightCurve(time, simulate(1100)[1], segment=1)
    assert_allclose(curve.exposure, exposure, rtol=1e-3)
    assert_array_equal(np.bincount(curve.segment), [100, 900, 100])


def test_long_cadence_rows_among_their_own_short_ones_are_dropped():
    time, flux, _ = simulate(900, cadence=SHORT)
    both = [np.r_[x, x.reshape(30, 30).mean(axis=1)] for x in (time, flux)]
    assert_array_equal(LightCurve(*both).time, time)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((TIME, FLUX[:-1]), "shape"),
        ((TIME, FLUX * np.nan), "too few"),
        ((TIME.round(1), FLUX), "too few digits"),
        (((TIME + 2454833).astype(np.float32), FLUX), "single precision"),
        ((TIME * 1440, FLUX), "in days"),
        ((np.r_[TIME[:150], TIME[150:] + 2454833], FLUX), "one time system"),
        ((["a"] * 300, FLUX), "numbers"),
    ],
)
def test_bad_arrays_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        LightCurve(*arguments)


def test_a_star_and_an_ephemeris_take_quantities():
    from astropy import units as u
    from astropy.time import Time

    from effpost import Ephemeris, Star

    star = Star(
        radius=(695700 * u.km, 0.1 * u.R_sun), density=2.82e3 * u.kg / u.m**3, logg=100 * u.m / u.s**2
    )
    assert (star.radius.value, star.radius.upper, star.density.value, star.logg.value) == pytest.approx(
        (1, 0.1, 2, 4)
    )
    orbit = Ephemeris(period=[48, 0.24] * u.h, epoch=Time(58000, format="mjd"), duration=90 * u.min)
    assert (orbit.period, orbit.period_error, orbit.duration) == pytest.approx((2, 0.01, 1.5))
    assert orbit.epoch + orbit.time_offset == 2458000.5
    with pytest.raises(InputError, match="stellar mass: cannot convert"):
        Star(radius=1, mass=1 * u.km)
