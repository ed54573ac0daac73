"""The prior on the sky speed where the period itself is unknown, as for a single transit."""

from __future__ import annotations

import math

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.priors.eccentricity import EccentricityPrior
from effpost.core.priors.speed import TILT_ROWS, SpeedPrior
from effpost.core.priors.stellar import StellarPrior

# Speeds scale as P^(−1/3), apart from the periastron cut, which changes their density by under a tenth over
# this factor in period.
_SPACING = 2.5
_AVERAGED = 64  # periods in the mean density
_LN_FLOOR = -40.0  # a speed that a period cannot give


class SpeedOverPeriods(SpeedPrior):
    """A `SpeedPrior` averaged over log-uniform periods. `ln_gain` turns it into that of any one of them."""

    def __init__(
        self,
        stellar: StellarPrior,
        bounds: tuple[float, float],
        eccentricity: EccentricityPrior,
        grazing: bool,
    ) -> None:
        count = math.ceil(math.log(bounds[1] / bounds[0]) / math.log(_SPACING)) + 1
        self._periods = np.geomspace(*bounds, count)
        self._members = members = [
            SpeedPrior(stellar, p, eccentricity, grazing) for p in self._periods.tolist()
        ]
        self.grazing, self.step, self.typical_axis = (
            grazing,
            members[0].step,
            members[count // 2].typical_axis,
        )
        self.ln_speed = np.arange(members[-1].ln_speed[0], members[0].ln_speed[-1] + self.step, self.step)
        density = np.exp(self._ln_pdf_given(self.ln_speed, np.geomspace(*bounds, _AVERAGED))).mean(axis=0)
        self.ln_density, self._levels = np.log(density), (np.cumsum(density) - density / 2) / density.sum()

        def mean(name: str, at: Floats) -> Floats:
            """A table of the members', at these speeds, each weighted by how often it has that speed."""
            weights = np.exp(self._ln_pdf_given(at, self._periods))
            tables = [getattr(member, name) for member in members]
            rows = [
                np.interp(at, m.ln_speed[[0, -1]], [0, len(t) - 1])
                for m, t in zip(members, tables, strict=True)
            ]
            values = np.array([t[np.rint(r).astype(np.int64)] for t, r in zip(tables, rows, strict=True)])
            return np.einsum("pv,pv...->v...", weights / weights.sum(axis=0), values)

        coarse = np.linspace(self.ln_speed[0], self.ln_speed[-1], TILT_ROWS)
        self.curvature, self.slope_squared = mean("curvature", self.ln_speed), mean("slope_squared", coarse)
        # No template gets its own orbit, whose shape would depend on the period.
        self.impact_below, self._scatter = (
            np.ascontiguousarray(mean("impact_below", coarse)),
            np.zeros(TILT_ROWS),
        )

    def ln_gain(self, ln_speed: Floats, period: Floats) -> Floats:
        """(periods, speeds) log of the density at each period in days, over the mean density."""
        return self._ln_pdf_given(ln_speed, period) - np.maximum(self.ln_pdf(ln_speed), _LN_FLOOR)

    def orbit_and_star(self, ln_speed: Floats, period: Floats, levels: Floats) -> Floats:
        found, nearest = np.empty((4, len(period))), np.rint(self._place(period))
        for i in np.unique(nearest).astype(np.int64).tolist():
            rows = nearest == i
            ratio = period[rows] / self._periods[i]
            found[:, rows] = self._members[i].orbit_and_star(
                ln_speed[rows] + np.log(ratio) / 3, period[rows], levels[rows]
            )
            found[0, rows] *= ratio ** (2 / 3)
        return found

    def _ln_pdf_given(self, ln_speed: Floats, period: Floats) -> Floats:
        place, found = self._place(period), np.zeros((len(period), len(ln_speed)))
        for i, member in enumerate(self._members):
            rows = np.flatnonzero(abs(place - i) < 1)
            moved = ln_speed + np.log(period[rows, None] / self._periods[i]) / 3
            found[rows] += (1 - abs(place[rows, None] - i)) * np.maximum(member.ln_pdf(moved), _LN_FLOOR)
        return found

    def _place(self, period: Floats) -> Floats:
        return np.interp(np.log(period), np.log(self._periods), np.arange(len(self._periods)))
