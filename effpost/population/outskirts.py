"""The population at radii just beyond the domain, which is a nuisance.

A planet there can scatter into the domain, so it has to be modelled. But it must not set the domain's slopes:
the giants do not follow the small planets' law. So each side continues the model's density at the edge, times
a free step, a free broken power law in radius and a free tilt in period.
"""

from __future__ import annotations

import numpy as np

from effpost.core.arrays import Floats
from effpost.population.cells import Cells

BREAKS = (0.0, 0.3, 0.8)  # in ln R from the edge. The first piece is as wide as a poor radius's error
# Standard deviations of the normal priors: on ln of the step, on the change of the period's exponent, and on
# each slope of ln Γ against ln R. The cliff above Kepler's sub-Neptunes has a slope of about −5.
STEP_SPREAD, TILT_SPREAD, SLOPE_SPREAD = 0.7, 1.0, 4.0
# Below the domain the survey may see nothing, and the tails of the candidates' errors would then call for
# thousands of planets per star. So their number has a half-normal prior, this wide or this many rough rates.
CROWD, CROWD_RATES = 2.0, 5.0
SAMPLED = 2  # the step and the first slope decide what scatters in; the rest follow them in a Gaussian's way


class Outskirt:
    """One side. Its `size` parameters are in units of their priors' spread: step, slope, tilt, other slopes.

    Attributes
    ----------
    side : {0, 1}
        Below the domain, or above it.
    columns : slice
        Its radius cells.
    """

    def __init__(self, cells: Cells, side: int) -> None:
        self.side = side
        self.columns = slice(cells.inside.stop, None) if side else slice(0, cells.inside.start)
        distance = abs(np.log(cells.radius[self.columns] / cells.radius_range[side]))
        ends = (*BREAKS[1:], np.inf)
        pieces = [
            np.clip(distance, a, b) - a for a, b in zip(BREAKS, ends, strict=True) if a < distance.max()
        ]
        self._slopes = SLOPE_SPREAD * np.array(pieces)
        self._ln_pivot = np.log(cells.candidate_period if cells.candidates else cells.period).mean()
        self._area = cells.area[:, self.columns]
        self._crowd = np.inf if side else max(CROWD, CROWD_RATES * cells.rough_rate)
        self.size = 2 + len(pieces)

    def by_period(self, points: Floats, period: Floats) -> Floats:
        """(n, periods) factor on the density at the edge."""
        step, tilt = points[:, :1], points[:, 2:3]
        return np.exp(STEP_SPREAD * step + TILT_SPREAD * tilt * (np.log(period) - self._ln_pivot))

    def by_radius(self, points: Floats) -> Floats:
        """(n, columns) factor on the density at the edge."""
        return np.exp(np.minimum(np.delete(points, [0, 2], axis=1) @ self._slopes, 100))

    def ln_crowding(self, by_period: Floats, by_radius: Floats) -> Floats:
        """(n,) log prior on the planets per star, whose Γ is (n, period cells) × (n, columns)."""
        return -0.5 * (((by_period @ self._area) * by_radius).sum(axis=1) / self._crowd) ** 2


def outskirts_of(cells: Cells) -> list[Outskirt]:
    """Both sides, or neither if the radii are exact."""
    return [Outskirt(cells, side) for side in (0, 1)] if cells.inside.start else []
