"""The most that a planet can be: its size, and the light that it can lose behind its star."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.constants import EARTH_RADII_PER_SOLAR
from effpost.core.inputs.star import Star

LARGEST_PLANET = 23.5  # Earth radii: 2.1 of Jupiter's, about the most inflated that is known
_DENSITY_ONLY_SPREAD = 0.2  # in ln of a stellar radius that is guessed from the density
_DAYSIDE = (2 / 3) ** 0.25  # its temperature over T★ √(R★/r), for a black planet that moves no heat around
_RED_END = 14388.0  # K: hc/kλ at 1 µm, where silicon's response ends and a planet is at its brightest
_HOT_STAR = 7000.0  # K, if Teff is not given: a hotter star's planet is brighter


def largest_ror(draws: Mapping[str, Floats], star: Star) -> tuple[float, float]:
    """The radius ratio of the largest planet around this star, and the error of its logarithm."""
    if "stellar_radius" in draws:
        ln_radius = np.log(draws["stellar_radius"])
        radius, spread = math.exp(ln_radius.mean()), float(ln_radius.std())
    else:
        assert star.density
        # A dwarf's mass is about its radius. None is taken above the Sun's, to err towards planets.
        radius, spread = (
            min(star.density.value ** (-1 / 2), star.density.value ** (-1 / 3)),
            _DENSITY_ONLY_SPREAD,
        )
    return LARGEST_PLANET / (EARTH_RADII_PER_SOLAR * radius), spread


def brightest_occultation(draws: Mapping[str, Floats], star: Star, phase: float) -> float:
    """The deepest occultation that the planet could have at this phase, over the depth of its transit.

    It both reflects with a geometric albedo of 1 and glows as a black body, which no real planet can. It is
    put at the periastron of the roundest orbit that has an occultation there. The fitted eccentricity is not
    used: a binary's shape drives that to extremes.
    """
    e = min(math.pi / 2 * abs(phase - 0.5), 1.0)
    distance = max(float(np.median(draws["semi_major_axis"])) * (1 - e), 1.0)
    teff = star.teff.value if star.teff else _HOT_STAR
    of_star, of_planet = _RED_END / teff, _RED_END * math.sqrt(distance) / (_DAYSIDE * teff)
    return distance**-2 + math.exp(of_star - of_planet) * math.expm1(-of_star) / math.expm1(-of_planet)
