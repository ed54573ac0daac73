"""The prior on the sky speed, which is all that the star and the orbit contribute to a template."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from effpost.core.arrays import Floats, Ints
from effpost.core.constants import SOLAR_AXIS
from effpost.core.errors import InputError
from effpost.core.priors import orbits, tilt
from effpost.core.priors.eccentricity import EccentricityPrior
from effpost.core.priors.speed_kernels import boost_tables, pick_orbits, sum_over_axes
from effpost.core.priors.stellar import StellarPrior

TAIL_SLOPE = 3.0  # fall in ln density per bin beyond the last possible speed; it keeps every template finite
ORBIT_STEP = 0.04  # in ln v
TILT_ROWS, TILT_DRAWS = 48, 55  # speeds at which the chord's tilt is tabulated, and orbits for each


def circular_density(ln_speed: Floats, period: Floats) -> Floats:
    """The stellar density, in solar units, that gives a circular orbit of `period` days this speed."""
    return (np.exp(ln_speed) / (2 * math.pi * SOLAR_AXIS)) ** 3 * period


class SpeedPrior:
    """The density of ln v, in stellar radii a day, for orbits that transit with periastron outside the star.

    Attributes
    ----------
    ln_speed, ln_density : (n,) arrays
        An even grid, and the normalised density on it.
    curvature : (n,) array
        Rms of Ω/v at each speed, where Ω² = GM/r³ in transit. It is R★/a on a circular orbit.
    slope_squared : (TILT_ROWS,) array
        The mean s² of `tilt`, on an even grid that spans `ln_speed`.
    impact_below : (TILT_ROWS, tilt.CELLS + 1) array
        On the same grid, the prior of the closest approach as a fraction of the largest b.
    typical_axis : float
        a/R★.
    """

    def __init__(
        self, stellar: StellarPrior, period: float, eccentricity: EccentricityPrior, grazing: bool
    ) -> None:
        self.grazing = grazing
        low, high, width = (x / 3 for x in stellar.ln_density_range())
        self.step = step = float(np.clip(width / 5, 0.001, 0.02))
        edges = low + step * np.arange(math.ceil((high - low) / step) + 1)
        joint, self._radii = stellar.joint(3 * edges)
        self._radius_levels = np.cumsum(joint, axis=1)
        self._period, self._eccentricity = period, eccentricity
        self._axis = axis = SOLAR_AXIS * period ** (2 / 3) * np.exp(edges[:-1] + step / 2)
        self.typical_axis = float(np.exp(joint.sum(axis=1) @ np.log(axis)))
        self._e = e = (eccentricity.edges[1:] + eccentricity.edges[:-1]) / 2
        self._e_width = np.diff(eccentricity.edges)
        self._allowed = np.searchsorted(e, 1 - 1 / axis)
        self._factor = joint.sum(axis=1) / axis
        possible = joint.sum(axis=1) @ np.r_[0, np.cumsum(eccentricity.mass)][self._allowed]
        if possible < 1e-3:
            raise InputError(
                f"an orbit of {period:g} d would lie inside this star; check the period (--period) and the "
                "star's radius and mass (--stellar-radius, --stellar-mass)"
            )

        half = math.ceil(math.atanh(e[self._allowed.max() - 1]) / step) + 1
        self._table, bending = boost_tables(e, eccentricity.mass, step, half)
        weight = sum_over_axes(self._table, self._allowed, self._factor)
        bending = sum_over_axes(bending, self._allowed, self._factor / axis**2)
        self._held = np.flatnonzero(weight > 1e-14 * weight.max())
        self._first = math.log(2 * math.pi * axis[0] / period) - half * step
        bins = np.arange(self._held[0], self._held[-1] + 1)
        self.ln_speed = self._first + step * bins
        self.ln_density = np.log(np.maximum(weight[bins] / weight.sum(), 1e-16) / step)
        self.curvature = np.interp(bins, self._held, np.sqrt(bending[self._held] / weight[self._held]))
        self._levels = (np.cumsum(weight[bins]) - weight[bins] / 2) / weight.sum()

        lattice = (np.arange(TILT_DRAWS)[:, None] * [34, 1] % TILT_DRAWS + 0.5) / TILT_DRAWS
        speeds = np.repeat(np.linspace(self.ln_speed[0], self.ln_speed[-1], TILT_ROWS), TILT_DRAWS)
        i, k = self._pick(speeds, np.tile(lattice, (TILT_ROWS, 1)))
        e_sin, latus = self._e_sin_omega(speeds, i, e[k]), axis[i] * (1 - e[k] ** 2)
        slopes = ((e[k] ** 2 - e_sin**2) / latus**2).reshape(TILT_ROWS, -1)
        self._scatter = ((1 + e_sin) / latus**2).reshape(TILT_ROWS, -1).std(axis=1) * e.any()
        self.slope_squared, self.impact_below = slopes.mean(axis=1), tilt.impact_below(slopes)

    @cached_property
    def orbits(self) -> orbits.OrbitTable:
        """The prior on the orbit given each speed. Circular orbits need none."""
        bins = np.arange(self._held[0], self._held[-1] + 1, max(round(ORBIT_STEP / self.step), 1))
        boost = bins[:, None] - np.arange(len(self._axis))
        inside = (boost >= 0) & (boost < self._table.shape[1])
        weight = (self._table[self._allowed, boost * inside] * inside + 1e-300) * (self._factor + 1e-30)
        below = np.pad(np.cumsum(weight, axis=1) / weight.sum(axis=1, keepdims=True), ((0, 0), (1, 0)))
        edges = math.log(self._axis[0]) + self.step * (np.arange(below.shape[1]) - 0.5)
        ln_axis = np.array([np.interp(orbits.AXIS_LEVELS, row, edges) for row in below])
        return orbits.tabulate(self._first + self.step * bins, ln_axis, self._period, self._eccentricity)

    def ln_pdf(self, ln_speed: ArrayLike) -> Floats:
        """Log density of ln v."""
        x = np.asarray(ln_speed, float)
        beyond = abs(x - np.clip(x, self.ln_speed[0], self.ln_speed[-1]))
        return np.interp(x, self.ln_speed, self.ln_density) - TAIL_SLOPE * beyond / self.step

    def cdf(self, ln_speed: ArrayLike) -> Floats:
        """Probability of a slower transit."""
        return np.interp(np.asarray(ln_speed, float), self.ln_speed, self._levels)

    def quantile(self, level: ArrayLike) -> Floats:
        """The ln v below which lies the probability `level`."""
        return np.interp(np.asarray(level, float), self._levels, self.ln_speed)

    def scatter_at(self, ln_speed: Floats) -> Floats:
        """The scatter of (Ω/v)² between the orbits with each speed."""
        rows = np.linspace(self.ln_speed[0], self.ln_speed[-1], TILT_ROWS)
        return np.interp(ln_speed, rows, self._scatter)

    def impact(self, ln_speed: Floats, closest: Floats, ror: Floats) -> Floats:
        """The typical separation at conjunction, b, of planets with this closest approach."""
        largest = 1 + self.grazing * ror
        row = np.rint(np.interp(ln_speed, self.ln_speed[[0, -1]], [0, TILT_ROWS - 1]))
        edges = (tilt.EDGES + 2 * np.arange(TILT_ROWS)[:, None]).ravel()
        return largest * np.interp(
            np.minimum(closest / largest, 1) + 2 * row, edges, self.impact_below.ravel()
        )

    def given(self, ln_speed: Floats, levels: Floats) -> Floats:
        """(3, n) values of a/R★, e sin ω and e cos ω, drawn given each speed by (n, 3) uniform `levels`."""
        i, k = self._pick(ln_speed, levels)
        e = self._e[k] + self._e_width[k] * (2 * levels[:, 2] % 1 - 0.5)
        e_sin = self._e_sin_omega(ln_speed, i, e)
        axis = np.exp(ln_speed) * self._period / (2 * math.pi) * np.sqrt(1 - e**2) / (1 + e_sin)
        axis = np.clip(axis, *(self._axis[i] * math.exp(side * self.step) for side in (-0.499, 0.499)))
        return np.array([axis, e_sin, np.copysign(np.sqrt(e**2 - e_sin**2), 0.5 - levels[:, 2])])

    def stellar_radius(self, axis: Floats, level: Floats) -> Floats:
        """Solar radii at these levels of their prior given a/R★; NaN if the star has no radius."""
        if self._radii is None:
            return np.full(len(axis), np.nan)
        below = self._radius_levels / np.maximum(self._radius_levels[:, -1:], 1e-300)
        rows, nodes = below.shape
        i = np.clip(np.rint(np.log(axis / self._axis[0]) / self.step), 0, rows - 1).astype(np.int64)
        flat = np.searchsorted((below + 2 * np.arange(rows)[:, None]).ravel(), level + 2 * i)
        node = np.clip(flat - i * nodes, 0, nodes - 1)
        # Spread each draw across its node's share, so that the radii are not a comb.
        before = np.where(node > 0, below[i, node - 1], 0)
        within = (level - before) / np.maximum(below[i, node] - before, 1e-300) - 0.5
        spacing = np.gradient(np.log(self._radii), axis=1)[i, node] if nodes > 1 else 0
        return self._radii[i, node] * np.exp(np.clip(within, -0.5, 0.5) * spacing)

    def orbit_and_star(self, ln_speed: Floats, period: Floats, levels: Floats) -> Floats:
        """(4, n) rows of `given` and of `stellar_radius`, from (n, 4) `levels`, at the prior's period."""
        orbit = self.given(ln_speed, levels[:, [0, 1, 3]])
        return np.vstack([orbit, self.stellar_radius(orbit[0], levels[:, 2])])

    def _pick(self, ln_speed: Floats, levels: Floats) -> Ints:
        """(2, n) bins of a and e, drawn given each speed by the first two `levels`."""
        wanted = np.rint((ln_speed - self._first) / self.step)
        held = self._held[np.minimum(np.searchsorted(self._held, wanted), len(self._held) - 1)]
        return pick_orbits(held, levels[:, :2].copy(), self._table, self._allowed, self._factor).T

    def _e_sin_omega(self, ln_speed: Floats, axis_bin: Ints, e: Floats) -> Floats:
        boost = np.exp(ln_speed) * self._period / (2 * math.pi * self._axis[axis_bin])
        return np.clip(boost * np.sqrt(1 - e**2) - 1, -e, e)
