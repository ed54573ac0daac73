"""The pieces of the search for transit times, against dense algebra, quadrature and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from noise.test_blocks import star
from noise.test_fold_against_dense import CADENCE, assert_close

from effpost import Ephemeris, Star, TemplatePrior
from effpost.core.cells import averaging_matrix
from effpost.core.compiled.dispatch import Kernel
from effpost.core.fold.windows import IN_TIME_ORDER, Windows
from effpost.core.priors.period_range import SpeedOverPeriods
from effpost.core.timing.bank import Bank
from effpost.core.timing.linear import LinearLikelihood
from effpost.core.timing.offsets import OffsetLikelihood, Slots
from effpost.core.timing.prior import TimingPrior
from effpost.core.timing.refinement import thin
from effpost.core.timing.search import all_cells

EPOCH, LONGEST = 0.7, 0.2
BANK = Bank.of_trapezoids(0.1, LONGEST, 1).at_depths(np.full((1, 8), 8e-4))


def windows_of(seed, order):
    curve, blocks, precision = star(seed, order)
    windows = Windows.join([(0, *run) for run in blocks.runs(EPOCH, np.array([[-1.0, 9.0]]), 2 * LONGEST)])
    return curve, windows, precision


def dense(curve, precision, middle):
    """hᵀy and hᵀMh of each of the bank's templates at one time."""
    edges = BANK.step * np.arange(len(BANK.integrals)) - BANK.half_length
    ends = (curve.time - EPOCH - middle + side * CADENCE / 2 for side in (-1, 1))
    before, after = (np.array([np.interp(end, edges, one) for one in BANK.integrals.T]) for end in ends)
    h = (after - before) / CADENCE
    return h @ precision @ (1 - curve.flux), np.einsum("ji,ik,jk->j", h, precision, h, optimize=True)


def prior_of(scatter=0.0, time=(0.0, 8.0), **ephemeris):
    return TimingPrior.of(Ephemeris(epoch=EPOCH, duration=3, **ephemeris), np.array(time), scatter)


@given(st.integers(0, 10**6), st.integers(0, 20), st.floats(-0.8, 2))
def test_windows_add_up_and_match_as_the_dense_algebra_does(seed, order, first):
    curve, windows, precision = windows_of(seed, order)
    times = first + np.array([0, 2.1, 5.3])
    (y,), (M,) = (x[0] for x in windows.sum(times[None], 0.007, 15, IN_TIME_ORDER, 1))
    low = curve.time - EPOCH - times[:, None] - CADENCE / 2
    A = [averaging_matrix(-0.105, 0.007, 30, x, x + CADENCE) for x in low]
    assert_close(y, sum(A).T @ precision @ (1 - curve.flux))
    assert_close(M, sum(a.T @ precision @ a for a in A))
    for found, expected in zip(BANK.match(windows, times), dense(curve, precision, times[1]), strict=True):
        assert_close(found[1], expected, 1e-6)


@pytest.mark.parametrize(("order", "half", "sides"), [(0, 3, 1), (4, 8, 2), (20, 21, IN_TIME_ORDER)])
def test_the_vector_kernels_agree_with_python_which_checks_every_index(monkeypatch, order, half, sides):
    _, windows, _ = windows_of(1, order)
    prior, times = prior_of(0.03, period=(2.3, 0.002)), np.array([0.05, 2.3, 4.6, 6.9])
    point = np.array([[prior.pivot * 2.3 + 0.013, np.log(2.303), 0.03]])

    def found():
        linear = LinearLikelihood(windows, prior, BANK)
        linear.prepare(prior.cells(point[:, 1], np.zeros(1), np.array([0.02, 1e-4, 0])))
        offsets = OffsetLikelihood(windows, prior, BANK, Slots(times - 0.1, times + 0.1, 0.02))
        return *windows.sum(times[None], 0.1 / half, half, sides, 1), linear(point), offsets(point)

    from_machine_code = found()
    monkeypatch.setattr(Kernel, "__call__", lambda kernel, *arguments: kernel.function(*arguments))
    for values, expected in zip(from_machine_code, found(), strict=True):
        assert_close(values, expected)


def test_an_ephemeris_sums_its_transits_and_offsets_are_integrated():
    curve, windows, precision = windows_of(1, 4)
    prior = prior_of(0.03, period=(2.3, 0.002))
    point = np.array([[prior.pivot * 2.3 + 0.013, np.log(2.303), 0.03]])
    times = point[0, 0] + 2.303 * (np.arange(4) - prior.pivot)
    shifts = np.linspace(-0.15, 0.15, 121)
    a, m = np.moveaxis([[dense(curve, precision, t + shift) for shift in shifts] for t in times], 2, 0)

    linear = LinearLikelihood(windows, prior, BANK)
    linear.prepare(prior.cells(point[:, 1], point[:, 0] - prior.pivot * 2.303, np.array([1e-4, 1e-5, 0])))
    assert linear(point)[0] == pytest.approx((a - m / 2)[:, 60].sum(axis=0), abs=0.01)

    weight = np.exp(-0.5 * (shifts / 0.03) ** 2)
    expected = np.log(weight / weight.sum() @ np.exp(a - m / 2)).sum(axis=0)
    offsets = OffsetLikelihood(windows, prior, BANK, Slots(times - 0.15, times + 0.15, 0.004))
    assert offsets(point)[0] == pytest.approx(expected, abs=0.02)


@given(st.floats(1e-5, 1e-2), st.floats(-300, 300), st.sampled_from([0.0, 0.02, None]), st.integers(0, 2))
def test_the_cells_hold_all_of_the_prior(error, start, scatter, axis):
    prior = prior_of(scatter, (start, start + 40), period=(3.0, error))
    cells = prior.with_scatter(all_cells(prior, 0.125))
    cells = cells.split(axis) if cells.size[axis] else cells
    assert np.exp(prior.ln_mass(cells)).sum() == pytest.approx(1, abs=0.03)


def test_a_single_transits_prior_falls_as_the_square_of_the_period():
    prior = prior_of(period_range=(10, 200))
    cells = all_cells(prior, 0.125)
    below = np.exp(prior.ln_mass(cells))[prior.ephemerides(cells.centre)[1] < 40].sum()
    assert below == pytest.approx((1 / 10 - 1 / 40) / (1 / 10 - 1 / 200), abs=0.002)


def test_thinning_is_unbiased_and_keeps_the_best():
    rng = np.random.default_rng(0)
    score, values = rng.normal(size=3000), rng.random(3000)
    runs = [thin(np.exp(score), score, 200, rng) for _ in range(400)]
    assert all(len(kept) < 260 and score.argmax() in kept for kept, _ in runs)
    assert np.mean([values[kept] @ np.exp(gain) for kept, gain in runs]) == pytest.approx(
        values.sum(), rel=0.02
    )


@pytest.mark.parametrize("period", [21.0, 77.0, 480.0])
def test_the_orbit_prior_follows_a_single_transits_period(period):
    own = TemplatePrior(Star(radius=1, mass=1, teff=5800), period)
    family = SpeedOverPeriods(own._stellar, (20, 500), own._eccentricity, False)
    ln_speed = own.speed.quantile(np.linspace(0.02, 0.9, 20))
    given_period = family.ln_pdf(ln_speed) + family.ln_gain(ln_speed, np.array([period]))[0]
    assert given_period == pytest.approx(own.speed.ln_pdf(ln_speed), abs=0.03)
