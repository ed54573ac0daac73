"""Light curves with known noise and a known transit shape."""

import numpy as np

from effpost.core.fold.blocks import Blocks
from effpost.core.fold.fold import fold
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.noise.autoregression import Autoregression

CADENCE = 0.0204335
RED = Autoregression([0.35, 0.2, 0.15, 0.1, 0.1, 0.05], 2e-4)


def red_noise(rng, size, process=RED):
    response = np.fft.rfft(np.append(1, -process.coefficients), 2 * size)
    return np.fft.irfft(np.fft.rfft(process.sigma * rng.normal(size=2 * size)) / response)[:size]


def shape(phase, width, hours):
    """A trapezoid of unit depth, averaged over `width` days."""
    x = np.abs(phase[:, None] + np.reshape(width, (-1, 1)) * (np.arange(21) - 10) / 21) * 48 / hours
    return np.clip(5 * (1 - x), 0, 1).mean(axis=1)


def transits(time, ephemeris, exposure=CADENCE):
    return shape(ephemeris.phase(time)[1], exposure, ephemeris.duration)


def curve_of(time, flux, error=None, exposure=CADENCE, segment=None):
    segment = (time // 90).astype(int) if segment is None else segment
    return LightCurve(time, flux, error, segment=segment, exposure=exposure, flux_unit="relative")


def measure(noise, hours=None):
    """The fold, the unit transit in its cells, and the depth with its error."""
    folded = fold(Blocks.of(noise))
    centres = (np.arange(len(folded.y)) + 0.5) * folded.step - folded.reach
    h = shape(centres, folded.step, hours or noise.ephemeris.duration)
    information = h @ folded.M @ h
    return folded, h, h @ folded.y / information, information**-0.5
