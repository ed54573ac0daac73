"""Sibling planets are masked where they really are, and never at the cost of the target."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from noise.synthetic_stars import CADENCE, curve_of, measure, red_noise, transits

from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.noise.model import estimate_noise
from effpost.core.noise.siblings import mask_siblings

TIME = 1000 + CADENCE * np.arange(4000)
QUIET = 1 + red_noise(np.random.default_rng(0), len(TIME))
TARGET = Ephemeris(period=7.3, epoch=1002, duration=3)


def masked(flux, *siblings):
    clear, warnings = mask_siblings(curve_of(TIME, flux), siblings, TARGET, 0.2)
    return ~clear, [warning.code for warning in warnings]


@pytest.mark.parametrize("errors", [{"period_error": 5e-4}, {"epoch_error": 0.05}])
def test_a_mask_widens_to_hold_a_late_sibling(errors):
    late = transits(TIME, Ephemeris(period=10.1, epoch=0.13, duration=2)) > 0
    assert not masked(QUIET, Ephemeris(period=10.1, epoch=0, duration=2))[0][late].all()
    mask, codes = masked(QUIET, Ephemeris(period=10.1, epoch=0, duration=2, **errors))
    assert mask[late].all()
    assert mask.mean() < 0.05
    assert not codes


def test_measured_times_need_no_wider_mask():
    known = {"period": 10.1, "epoch": 0, "duration": 2, "transit_times": [999.9, 1090.8]}
    exact, uncertain = (masked(QUIET, Ephemeris(**known, period_error=error))[0] for error in (0, 1e-3))
    np.testing.assert_array_equal(exact, uncertain)


def test_a_lost_hot_jupiter_is_found_and_does_not_deepen_the_target():
    signal = transits(TIME, Ephemeris(period=3.1031, epoch=0, duration=2.5))
    stale = Ephemeris(period=(3.1, 0.002), epoch=0, duration=2.5)
    *_, clean, error = measure(estimate_noise(curve_of(TIME, QUIET), TARGET))
    noise = estimate_noise(curve_of(TIME, QUIET - 0.01 * signal), TARGET, siblings=[stale])
    *_, depth, wider = measure(noise)
    assert (signal * transits(TIME, TARGET)).any()
    assert abs(depth - clean) < 0.7 * error
    assert wider < 1.25 * error
    assert noise.warnings[0].code == "sibling_relocated"


@given(period=st.floats(2, 30), error=st.floats(-5, 0))
def test_widening_never_takes_most_of_the_data(period, error):
    known = {"period": period, "epoch": 0.3, "duration": 2}
    usual, (mask, codes) = (
        masked(QUIET, Ephemeris(**known))[0],
        masked(QUIET, Ephemeris(**known, period_error=10**error)),
    )
    for rows in (~usual, ~usual & (transits(TIME, TARGET) > 0)):
        assert mask[rows].mean() < 0.4
    if 3 * 10**error * 1000 / period > period / 4:
        assert codes == ["sibling_not_masked"]
