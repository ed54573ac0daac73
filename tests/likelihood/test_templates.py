"""Templates against batman and direct integration, and the analytic integral against quadrature."""

import batman
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq

from effpost import FoldedTransit, Star, TemplatePrior
from effpost.core.cells import averaging_matrix
from effpost.core.likelihood.gaussian import bounded_integral
from effpost.core.likelihood.geometry import GRAZING_SPAN, Place, half_chord, impact, speed_table
from effpost.core.likelihood.shape_table import SHAPES
from effpost.core.likelihood.shifts import shift_data
from effpost.core.likelihood.template import NO_ORBIT, fill_template, locate, room_for

SPEEDS = {
    p: speed_table(TemplatePrior(Star(density=(1, 0.01)), p, eccentricity="circular").speed)
    for p in (1.3, 40.0)
}


def stretched(b, ror):
    return 1.0 if b == 1 else brentq(lambda q: impact(q, ror)[0] - b, 0, 1 + GRAZING_SPAN)


def template(period, duration, q, ror, u=(0.4, 0.26), cells=40):
    h = np.zeros(cells)
    planet = locate(Place(np.log(duration), float(q), 0.0, 0.0), ror, SPEEDS[period])
    assert planet[3] == NO_ORBIT
    fill_template(h, room_for(cells, 12), duration / 40, planet, *u, SPEEDS[period], SHAPES, 12)
    return h


@pytest.mark.parametrize("period", SPEEDS)
@pytest.mark.parametrize("ror", [0.01, 0.03, 0.1, 0.3])
@pytest.mark.parametrize("place", ["0", "r", "1-r", "1", "1+r/2"])
def test_template_is_batmans_circular_transit(period, ror, place):
    b = {"0": 0, "r": ror, "1-r": 1 - ror, "1": 1, "1+r/2": 1 + ror / 2}[place]
    a = 4.20828 * period ** (2 / 3)
    duration = period / np.pi * np.arcsin(half_chord(float(b), ror) / np.sqrt(a * a - b * b))
    orbit = batman.TransitParams()
    orbit.t0, orbit.per, orbit.rp, orbit.a, orbit.inc = 0, period, ror, a, np.degrees(np.arccos(b / a))
    orbit.ecc, orbit.w, orbit.limb_dark, orbit.u = 0, 90, "quadratic", [0.4, 0.26]
    flux = batman.TransitModel(orbit, (np.arange(4000) + 0.5) * duration / 4000).light_curve(orbit)
    expected = (1 - flux).reshape(40, -1).mean(axis=1) / ror**2
    error = template(period, duration, float(stretched(b, ror)), ror) - expected
    assert np.linalg.norm(error) < (3e-3 if ror < 0.02 else 6e-4) * np.linalg.norm(expected)


@pytest.mark.parametrize("ror", [1e-5, 1e-3, 4e-3])
@pytest.mark.parametrize("b", [0.0, 0.7, 0.95])
def test_a_tiny_planet_samples_the_intensity_under_it(ror, b):
    """batman itself is off by 5% of the depth at a radius ratio of 0.001."""
    mu = np.sqrt(1 - b * b)
    expected = (1 - 0.4 * (1 - mu) - 0.26 * (1 - mu) ** 2) / (1 - 0.4 / 3 - 0.26 / 6)
    assert template(40.0, 0.2, stretched(b, ror), ror)[0] == pytest.approx(expected, rel=1e-3)


@given(st.floats(0, 1 + GRAZING_SPAN), st.floats(0, 1), st.floats(0, 1), st.floats(1e-3, 30))
def test_templates_are_finite_and_continuous_everywhere(q, ror, u1, duration):
    h = template(40.0, duration, q, ror, (u1, 0.0), 80)
    beside = template(40.0, duration, q + 1e-7, ror * (1 + 1e-6), (u1, 0.0), 80)
    assert np.isfinite(h).all()
    assert h.min() > -2e-3
    assert h.max() < 1.51
    assert abs(h - beside).max() < 1e-3


@given(st.floats(0.001, 1.59), st.floats(0.001, 0.5))
def test_the_stretch_of_b_rises_with_its_slope(q, ror):
    b, slope = impact(q, ror)
    assert slope > 0
    assert 0 < b < 1 + ror * (q > 1) + 1e-12
    if abs(q - 1) > 1e-5:
        assert (impact(q + 1e-6, ror)[0] - impact(q - 1e-6, ror)[0]) / 2e-6 == pytest.approx(slope, rel=1e-3)


@given(st.floats(-60, 60), st.floats(0, 5), st.floats(1e-6, 100))
def test_the_integral_over_lambda_is_quadrature(best, low, width):
    m, high = 4.0, low + width
    peak, factor, mean = bounded_integral(m * best, m, low, high)
    top = np.clip(best, low, high)
    limits = max(low, top - 5), min(high, top + 5)
    moments = [
        quad(lambda x, k=k: x**k * np.exp(m * x * (best - x / 2) - peak), *limits, points=[top])[0]
        for k in (0, 1)
    ]
    assert factor == pytest.approx(moments[0], rel=1e-5)
    assert mean == pytest.approx(moments[1] / moments[0], rel=1e-3, abs=1e-7)


@given(st.integers(0, 1000), st.floats(0.3, 4), st.floats(-25, 25), st.sampled_from([1, 2]))
def test_folding_about_a_shift_is_the_dense_algebra(seed, step, offset, sides):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(60, 60))
    folded = FoldedTransit(rng.normal(size=60), root @ root.T, 1.0, 500.0, 25.0, 1.0)
    ((y,),), ((M,),) = shift_data(folded, np.array([offset]), step, 12.0, sides)
    h = rng.random(len(y))
    low = np.arange(60.0) - 30
    whole = np.r_[h[::-sides], h[::sides]]
    s = averaging_matrix(offset - len(whole) / 2 * step, step, len(whole), low, low + 1) @ whole
    assert y @ h == pytest.approx(s @ folded.y)
    assert M @ np.outer(h, h)[np.tril_indices(len(h))] == pytest.approx(s @ folded.M @ s)
