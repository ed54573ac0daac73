"""Each check stays quiet on a good fit, and speaks on the fault that it is for."""

import pickle

import numpy as np
import pytest
from noise.synthetic_stars import CADENCE, RED, curve_of, measure, red_noise, transits

from effpost.core.checks.inspection import inspect_transits
from effpost.core.errors import InputError
from effpost.core.fold.blocks import Blocks
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.noise.model import estimate_noise, known_noise

TIME = CADENCE * np.arange(13000)
PLANET = Ephemeris(period=13.3, epoch=5.1, duration=5)
NUMBER = PLANET.phase(TIME)[0]
UNIT = transits(TIME, PLANET)


def inspect(signal, ephemeris=PLANET, seed=0):
    curve = curve_of(TIME, 1 + red_noise(np.random.default_rng(seed), len(TIME)) - signal)
    noise = known_noise(curve, ephemeris, autoregression=RED)
    folded, h, depth, _ = measure(noise)
    return inspect_transits(Blocks.of(noise), folded, max(depth, 0) * h)


@pytest.mark.parametrize("depth", [0, 2e-4, 6e-4, 3e-3, 3e-2])
def test_good_fits_raise_no_alarm_and_have_honest_errors(depth):
    runs = [inspect(depth * UNIT, seed=seed) for seed in range(15)]
    assert [run.warnings for run in runs] == [()] * 15
    assert {run.transit_count for run in runs} == {20}
    assert np.mean([run.null_scatter for run in runs]) == pytest.approx(1, abs=0.02)
    assert np.std([(run.depth - depth) / run.depth_error for run in runs]) == pytest.approx(1, abs=0.12)
    assert np.mean([run.chi_square / run.degrees_of_freedom for run in runs]) == pytest.approx(1.05, abs=0.2)
    residuals = np.concatenate([(run.deficit - run.deficit_model) / run.deficit_error for run in runs])
    assert 0.7 < residuals.std() < 1.1
    if depth > 1e-3:
        assert np.std([run.timing / run.timing_error for run in runs]) == pytest.approx(1, abs=0.15)


def test_shifted_transits_are_timed_and_cured_by_their_times():
    delay = 0.02 * np.sin(np.arange(20))
    true = Ephemeris(period=13.3, epoch=5.1, duration=5, transit_times=PLANET.midtimes(np.arange(20)) + delay)
    seen = inspect(3e-3 * transits(TIME, true))
    assert "--transit-times" in seen.warnings[0]
    np.testing.assert_allclose(seen.timing, delay, atol=0.005)
    assert inspect(3e-3 * transits(TIME, true), true).warnings == ()


@pytest.mark.parametrize(
    ("signal", "words"),
    [
        (2e-3 * UNIT * (1 + 0.3 * (NUMBER % 2)), "Odd and even"),
        (2e-3 * UNIT * (1 + (NUMBER == 7)), "number 7"),
        (2e-3 * UNIT * (1 + 4 * PLANET.phase(TIME)[1]), "fits poorly"),
    ],
)
def test_faults_are_named(signal, words):
    assert words in " ".join(inspect(signal).warnings)


def test_too_few_transits():
    rare = Ephemeris(period=200, epoch=30, duration=5)
    seen = pickle.loads(pickle.dumps(inspect(1e-3 * transits(TIME, rare), rare)))
    assert "Only 2 transits" in seen.warnings[0]
    np.testing.assert_allclose(seen.time, [30, 230])


def test_null_scatter_exposes_ignored_red_noise():
    curve = curve_of(TIME, 1 + red_noise(np.random.default_rng(0), len(TIME)), RED.sigma)
    noise = estimate_noise(curve, PLANET, noise="white")
    folded, h, *_ = measure(noise)
    seen = inspect_transits(Blocks.of(noise), folded, 0 * h)
    assert seen.null_scatter > 2
    assert "--noise red" in seen.warnings[0]
    with pytest.raises(InputError, match="cells"):
        inspect_transits(Blocks.of(noise), folded, h[1:])
