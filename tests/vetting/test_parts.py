"""The vetting's arithmetic, against quadrature, batman and Planck's law."""

import batman
import numpy as np
import pytest
from astropy import units
from astropy.modeling.models import BlackBody
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

import effpost
from effpost.core.vetting.depths import Depths, ln_mean_likelihood
from effpost.core.vetting.large_body import _deficit, _line_of_depth
from effpost.core.vetting.planet_limits import brightest_occultation

LAW = (0.4, 0.26)


@given(st.floats(-60, 60), st.floats(0.5, 3), st.floats(0.01, 20))
def test_the_mean_likelihood_under_a_flat_prior(value, error, high):
    x = (np.arange(20_000) + 0.5) * high / 20_000
    expected = logsumexp(-0.5 * ((x - value) / error) ** 2) - np.log(len(x))
    assert ln_mean_likelihood(value, error, 0, high) == pytest.approx(expected, abs=0.01)


@given(st.integers(2, 300), st.floats(1, 1e4))
def test_one_event_of_any_size_never_makes_a_mean_significant(count, size):
    (mean,), (error,) = Depths(np.arange(count), size * np.eye(count)[0], np.ones(count)).means()
    assert mean / error < 1.001


@pytest.mark.parametrize("depth", [1e-4, 1e-2, 0.2])
def test_every_body_on_the_line_has_the_depth_in_batman(depth):
    b, k, _ = _line_of_depth(depth, LAW)
    assert b.max() > 1 and (np.diff(k) > -1e-9).all()
    for impact, ror in zip(b, k, strict=True):
        body = batman.TransitParams()
        vars(body).update(t0=0, per=1, rp=ror, a=1e3, ecc=0, w=90, u=LAW, limb_dark="quadratic")
        body.inc = np.degrees(np.arccos(impact / 1e3))
        exact = 1 - batman.TransitModel(body, np.zeros(1)).light_curve(body)[0]
        assert exact == pytest.approx(depth, rel=0.12)
        assert _deficit(impact, np.array(ror), LAW) == pytest.approx(exact, rel=0.06)


def test_the_brightest_occultation_is_reflection_and_a_black_body():
    star, draws = effpost.Star(density=1, teff=6000), {"semi_major_axis": np.array([4.0])}
    planet, host = (BlackBody(t * units.K)(1 * units.um) for t in (6000 * (2 / 3) ** 0.25 / 2, 6000))
    assert brightest_occultation(draws, star, 0.5) == pytest.approx(1 / 16 + float(planet / host), rel=1e-3)
