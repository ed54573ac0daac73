"""Several instruments in one light curve."""

import pickle

import numpy as np
import pytest

from effpost import Ephemeris, InputError, LightCurve
from effpost.core.inputs.bandpass import bandpass_name
from effpost.core.noise.model import estimate_noise

TIME = 100 + np.arange(300) / 720


def noise(seed, n=300):
    return 1 + 1e-3 * np.random.default_rng(seed).standard_normal(n)


def test_bands_share_times_but_not_scale_exposure_or_segments():
    time = np.r_[TIME[::2], TIME]
    curve = LightCurve(
        time,
        np.r_[5000 * noise(0, 150), noise(1)],
        band=["zs"] * 150 + ["LCO"] * 300,
        regressors={"airmass": np.r_[np.full(150, np.nan), TIME - 99]},
    )
    assert (curve.bands, curve.bandpasses, len(curve)) == (("zs", "LCO"), ("z'", None), 450)
    assert np.all(np.diff(curve.time) >= 0)
    np.testing.assert_array_equal(curve.segment, curve.band)
    first, second = pickle.loads(pickle.dumps(curve)).by_band().values()
    np.testing.assert_allclose(first.flux, noise(0, 150) / np.median(noise(0, 150)))
    np.testing.assert_array_equal(second.flux, noise(1))
    np.testing.assert_allclose([first.exposure[0], second.exposure[0]], [1 / 360, 1 / 720])
    np.testing.assert_array_equal(second.regressors["airmass"], second.time - 99)
    assert not first.regressors and not second.segment.any()


def test_values_by_band():
    rows = np.r_[TIME, TIME], noise(0, 600)
    band = np.repeat(["A", "B"], 300)
    assert LightCurve(*rows, band=band).bandpasses == (None, None)
    curve = LightCurve(*rows, band=band, bandpass={"B": "tess", "": "Sloan g"}, exposure={"B": 0.001})
    assert curve.bandpasses == ("g'", "TESS")
    np.testing.assert_allclose(curve.exposure, np.where(curve.band, 0.001, 1 / 720))
    with pytest.raises(InputError, match="no band 'C'; the bands are A, B"):
        LightCurve(*rows, band=band, exposure={"C": 0.001})
    with pytest.raises(InputError, match="'Halpha' is unknown"):
        LightCurve(*rows, band=band, bandpass="Halpha")


def test_a_lone_band_is_named_for_the_mission():
    plain, k2 = LightCurve(TIME, noise(0)), LightCurve(TIME, noise(0), mission="k2")
    assert (plain.bands, plain.bandpasses, k2.bands, k2.bandpasses) == (("",), (None,), ("K2",), ("Kepler",))
    assert plain.with_notes(mission="TESS").bandpasses == ("TESS",)


@pytest.mark.parametrize(
    ("text", "name"),
    [("R", "R"), ("r", "r'"), ("Rc", "R"), ("SI", "i'"), ("ip", "i'"), ("TESS_s12", "TESS"), ("SC", None)],
)
def test_spellings_of_bandpasses(text, name):
    assert bandpass_name(text) == name


def test_white_noise_says_that_it_ignores_regressors():
    curve = LightCurve(TIME, noise(0), 1e-3, regressors={"airmass": TIME - 99})
    model = estimate_noise(curve, Ephemeris(period=3, epoch=100.2, duration=1), noise="white")
    assert [warning.code for warning in model.warnings] == ["regressors_ignored"]
