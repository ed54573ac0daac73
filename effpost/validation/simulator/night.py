"""One night from the ground: a transit drawn from the prior, under extinction, a drift and red noise."""

from __future__ import annotations

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.validation.simulator.orbit import Orbit
from effpost.validation.simulator.population import Population
from effpost.validation.simulator.simulate import Simulation

# Each pair is the range of a uniform draw, chosen to span what small and metre-class telescopes deliver.
_CADENCE_SECONDS = (45.0, 150.0)
_MARGIN_HOURS = (0.7, 2.0)  # observed before and after the predicted transit
_WHITE = (0.7e-3, 3e-3)  # at the zenith; it grows as the root of the airmass
_TIMESCALE_MINUTES = (5.0, 40.0)
_ZENITH_DEGREES = (5.0, 35.0)  # at culmination
_CULMINATION_HOURS = (-1.5, 1.5)  # from the predicted mid-transit
_HIGHEST_AIRMASS = 3.0
# Standard deviations of what differential photometry leaves: per airmass, and per hour.
_EXTINCTION, _DRIFT = 0.01, 5e-4


def simulate_night(
    rng: np.random.Generator,
    population: Population,
    period: float = 3.3,
    red: tuple[float, float] = (0.15, 0.6),
) -> Simulation:
    """A night that was scheduled from the ephemeris alone, so that some catch only part of the transit.

    Parameters
    ----------
    rng, population
    period : float
        Days.
    red : (float, float)
        The range of the red noise's standard deviation, as a fraction of the white noise of one cadence.
        Its kernel is an exponential or a Matérn 3/2, with equal odds.

    Returns
    -------
    Simulation
        The flux is divided by its median, and has the regressor ``airmass``.
    """
    ephemeris = Ephemeris(period=period, epoch=2460000.5, duration=population.nominal_duration(period))
    truth = population.draw(rng, ephemeris)
    cadence = rng.uniform(*_CADENCE_SECONDS) / 3600
    before, after = ephemeris.duration / 2 + rng.uniform(*_MARGIN_HOURS, 2)
    hours = np.arange(-before, after, cadence)
    hour_angle = np.radians(15 * (hours - rng.uniform(*_CULMINATION_HOURS)))
    height = np.cos(np.radians(rng.uniform(*_ZENITH_DEGREES))) * np.cos(hour_angle)
    hours, airmass = hours[height > 1 / _HIGHEST_AIRMASS], 1 / height[height > 1 / _HIGHEST_AIRMASS]

    time, exposure = ephemeris.epoch + hours / 24, np.full(len(hours), cadence / 24)
    white = rng.uniform(*_WHITE)
    error = white * np.sqrt(airmass)
    noise = error * rng.standard_normal(len(time)) + white * rng.uniform(*red) * _red_noise(rng, hours)
    trend = np.exp(_EXTINCTION * rng.standard_normal() * airmass + _DRIFT * rng.standard_normal() * hours)
    flux = trend * (1 - Orbit(truth).observed(time - truth.epoch, exposure) + noise)
    curve = LightCurve(
        time,
        flux / np.median(flux),
        error,
        exposure=exposure,
        flux_unit="relative",
        regressors={"airmass": airmass},
    )
    return Simulation(curve, ephemeris, population.star, truth)


def _red_noise(rng: np.random.Generator, hours: Floats) -> Floats:
    """A draw of unit variance."""
    lag = np.abs(hours - hours[:, None]) * 60 / rng.uniform(*_TIMESCALE_MINUTES)
    kernel = np.exp(-lag) if rng.random() < 0.5 else (1 + np.sqrt(3) * lag) * np.exp(-np.sqrt(3) * lag)
    return np.linalg.cholesky(kernel + 1e-9 * np.eye(len(hours))) @ rng.standard_normal(len(hours))
