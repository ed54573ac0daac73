"""How an eccentric orbit moves the planet's closest approach inside its impact parameter.

The prior is uniform in b, the separation at conjunction, but a template depends on the closest approach c. A
planet that is nearing or leaving its star crosses it on a chord tilted by b s, where
s = e cos ω / (a(1 − e²)). Then c = b / √(1 + b²s²), and the speed along the chord is v √(1 + b²s²). That
matters only where periastron is within some ten stellar radii, but short transits are just those.
"""

from __future__ import annotations

import math

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.compiled import finite

CELLS = 40
# Even in √(1 − c), so that the cells are finest where the prior ends.
EDGES = 1 - np.linspace(1, 0, CELLS + 1) ** 2
_FLOOR = 1e-3  # keeps every template finite


def impact_below(slope_squared: Floats) -> Floats:
    """(n, CELLS + 1) probabilities of a closest approach below each edge, from (n, draws) values of s².

    The prior on b is uniform, so each is also the typical b of that closest approach.
    """
    below = np.empty((len(slope_squared), CELLS + 1))
    _fill_below(slope_squared, below)
    return below


@finite
def _fill_below(slope_squared: Floats, below: Floats) -> None:
    for row in range(len(below)):
        for cell in range(len(EDGES)):
            edge, total = EDGES[cell], 0.0
            for k in range(slope_squared.shape[1]):
                total += edge / math.sqrt(max(1 - edge * edge * slope_squared[row, k], edge * edge))
            below[row, cell] = total / slope_squared.shape[1]


def conjunction_delay(closest: Floats, axis: Floats, eccentricity: Floats, omega: Floats) -> Floats:
    """Periods from closest approach to conjunction, c²s / v, for a in stellar radii and ω in degrees."""
    e_sin, e_cos = eccentricity * np.sin(np.radians(omega)), eccentricity * np.cos(np.radians(omega))
    return closest**2 * e_cos / (2 * np.pi * axis**2 * (1 + e_sin) * np.sqrt(1 - eccentricity**2))


def ln_density(below: Floats) -> Floats:
    """(n, CELLS) log densities of the closest approach, from `impact_below`."""
    return np.log(np.maximum(np.diff(below, axis=1) / np.diff(EDGES), _FLOOR))
