"""A survey without light curves: noisy radii, detection by the observed signal, and the completeness.

It shares no code with `effpost.population`, which it tests.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from effpost.core.arrays import Floats

PERIODS, RADII = (10.0, 200.0), (1.0, 3.0)  # the domain
ALL_RADII = (0.3, 12.0)
ERRORS = (0.1, 0.3)  # each planet's error in ln R is uniform between these
STAR_SCATTER = 0.25  # of the smallest radius that a star would show, in ln R
SURVEY_STARS = 125_000  # which gives about 2,000 detections


@dataclass(frozen=True, kw_only=True)
class ToySurvey:
    """d²f/dR dP ∝ R^alpha P^beta, with `rate` planets per star in the domain, and more planets beyond it.

    With `cliff`, those follow another law, as real ones do: above the domain the density falls steeply, and
    below it the planets are twice as many and closer in.
    """

    rate: float = 0.6
    alpha: float = -1.5
    beta: float = -0.7
    stars: int = SURVEY_STARS
    cliff: bool = False

    def density(self, period: Floats, radius: Floats) -> Floats:
        """d²f / dlnP dlnR."""
        value = self.rate * _power(period, self.beta, PERIODS) * _power(radius, self.alpha, RADII)
        if not self.cliff:
            return value
        above, below = np.maximum((radius / RADII[1]) ** -4, 0.1), 2 * (period / PERIODS[0]) ** -0.4
        return value * np.select([radius > RADII[1], radius < RADII[0]], [above, below], 1.0)

    def completeness(self) -> dict[str, Floats]:
        """The table that `effpost.read_completeness` takes."""
        period, radius = (
            x.ravel() for x in np.meshgrid(np.geomspace(*PERIODS, 20), np.geomspace(0.2, 30, 60))
        )
        errors = ERRORS[0] + (np.arange(20)[:, None] + 0.5) / 20 * (ERRORS[1] - ERRORS[0])
        detected = ndtr((np.log(radius) - _threshold(period)) / np.hypot(errors, STAR_SCATTER)).mean(axis=0)
        return {"period": period, "radius": radius, "completeness": _transit_chance(period) * detected}

    def detections(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """The period, the measured ln R and its error, of each detected planet."""
        limits = np.log([PERIODS, ALL_RADII])
        probes = np.meshgrid(*(np.exp(np.linspace(a, b, 200)) for a, b in limits))
        ceiling = 1.1 * (self.density(*probes) * _transit_chance(probes[0])).max()
        count = rng.poisson(self.stars * ceiling * np.diff(limits).prod())
        period, radius = np.exp(rng.uniform(limits[:, 0], limits[:, 1], (count, 2))).T
        transits = rng.random(count) * ceiling < self.density(period, radius) * _transit_chance(period)
        error = rng.uniform(*ERRORS, count)
        measured = np.log(radius) + error * rng.standard_normal(count)
        found = transits & (measured > _threshold(period) + STAR_SCATTER * rng.standard_normal(count))
        return period[found], measured[found], error[found]

    def draws(self, rng: np.random.Generator, count: int = 512) -> dict[str, Any]:
        """One survey, as the table of `count` draws for each target that `effpost.read_candidates` takes.

        The interim prior is flat in area, as effpost's default is.
        """
        return posterior_draws(rng, *self.detections(rng), count)


def posterior_draws(
    rng: np.random.Generator, period: Floats, measured: Floats, error: Floats, count: int, first: int = 0
) -> dict[str, Any]:
    """The table of draws for these detections, whose targets are numbered from `first`."""
    centre = measured + 2 * error**2
    radius = np.exp(centre[:, None] + error[:, None] * rng.standard_normal((len(period), count))).ravel()
    return {
        "target": np.repeat(first + np.arange(len(period)), count),
        "period": np.repeat(period, count),
        "radius_earth": radius,
        "prior": radius / 200,
    }


def _power(x: Floats, exponent: float, limits: tuple[float, float]) -> Floats:
    k = exponent + 1
    return x**k * (k / (limits[1] ** k - limits[0] ** k) if k else 1 / math.log(limits[1] / limits[0]))


def _transit_chance(period: Floats) -> Floats:
    return 0.0047 * (period / 365.25) ** (-2 / 3)  # of a Sun-like star


def _threshold(period: Floats) -> Floats:
    """The ln R that half of the stars would show. The SNR goes as R² P^(−1/3)."""
    return np.log(1.1 * (period / PERIODS[0]) ** (1 / 6))
