"""The prior on quadratic limb darkening: theory at each stellar draw, plus correlated scatter."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from effpost.core.arrays import Bools, Floats
from effpost.core.inputs.star import Star
from effpost.core.priors.limb_darkening_law import LimbDarkeningTable, known_bandpass, law_for
from effpost.core.priors.limb_darkening_map import coefficients
from effpost.core.priors.stellar import StellarPrior
from effpost.core.warnings import CodedWarning

ANGLE = math.radians(40)
ROTATION = np.array([[math.cos(ANGLE), -math.sin(ANGLE)], [math.sin(ANGLE), math.cos(ANGLE)]])  # u to γ
SCATTER = 0.4  # these three are the paper's (Section 2.3.2, Eq. 14)
AXIS_RATIO = math.sqrt(1.7 / 0.3)
SMALLEST_SCATTER = 1e-3  # a centre of (0, 0) would otherwise give a prior of no width
TEFF_LEEWAY = 300  # kelvin, about the error of Teff with its floor
ATMOSPHERE = ("teff", "logg", "feh")
_TRIANGLE = np.array([[0.0, 0.0], [0.0, 1.0], [2.0, -1.0]])  # the physical region's corners in u
_BINS, _NODES = 64, 49


def is_physical(u: Floats) -> Bools:
    """Whether each (u₁, u₂) gives a positive intensity that falls towards the limb (Eq. 15)."""
    u1, u2 = u[..., 0], u[..., 1]
    return (u1 >= 0) & (u1 + u2 <= 1) & (u1 + 2 * u2 >= 0)


class LimbDarkeningPrior:
    """The prior on (u₁, u₂), and a map that takes the uniform unit square to it.

    Parameters
    ----------
    star : Star
    mission : str, optional
        Chooses the bandpass.
    table : LimbDarkeningTable, optional
        A full table, in place of the shipped fit.
    stellar : StellarPrior, optional
        The star's prior, if it is already built.
    centre : (float, float), optional
        In place of the star's own, and of the table's.

    Attributes
    ----------
    centre : (2,) array
        u₁ and u₂ before the scatter, averaged over the star's prior.
    scatter : float
        σ(γ₁) there.
    """

    def __init__(
        self,
        star: Star,
        *,
        mission: str | None = None,
        table: LimbDarkeningTable | None = None,
        stellar: StellarPrior | None = None,
        centre: tuple[float, float] | None = None,
    ) -> None:
        self._stellar = stellar or StellarPrior(star)
        self._law = table or law_for(mission)
        self._given = centre or star.limb_darkening
        self.notes = () if self._given else tuple(self._doubts(star, bool(table or known_bandpass(mission))))
        # A rank-1 lattice stands in for the stellar draws: even, and the same on every run.
        count = 1 if self._given else 61
        centres = self._centres((np.arange(count)[:, None] * [1, 17, 24] % count + 0.5) / count)
        self.centre = centres.mean(axis=0)
        self.scatter = float(_scatter(self.centre[None] @ ROTATION.T)[0, 0])
        self._tabulate(centres)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """(size, 2) draws, made by rejection and so independent of the tabulated map."""
        kept = np.empty((0, 2))
        while len(kept) < size:
            gamma = self._centres(rng.random((2 * size, 3))) @ ROTATION.T
            u = (gamma + _scatter(gamma) * rng.standard_normal(gamma.shape)) @ ROTATION
            kept = np.concatenate([kept, u[is_physical(u)]])
        return kept[:size]

    def ln_pdf(self, u: Floats) -> Floats:
        """(n,) log density of (n, 2) coefficients; −inf where they are unphysical."""
        gamma, sigma, mass = self._gaussians
        x = u @ ROTATION.T
        squares = sum(((x[:, i, None] - gamma[:, i]) / sigma[:, i]) ** 2 for i in range(2))
        density = np.exp(-0.5 * squares) @ (1 / sigma.prod(axis=1)) / mass
        return np.where(is_physical(u), np.log(density + 1e-300), -np.inf)

    def transform(self, unit: Floats) -> Floats:
        """(n, 2) coefficients from (n, 2) levels: γ₁'s quantile, then γ₂'s at that γ₁."""
        return coefficients(unit, self.map)

    def _doubts(self, star: Star, bandpass_is_known: bool) -> Iterator[CodedWarning]:
        coolest, hottest = self._law.ranges[0]
        if star.teff and not coolest - TEFF_LEEWAY <= star.teff.value <= hottest + TEFF_LEEWAY:
            yield CodedWarning(
                "prior",
                "teff_outside_table",
                f"Teff is outside the limb-darkening table ({coolest:.0f} to {hottest:.0f} K), so its "
                "nearest values are used; give --limb-darkening or --limb-darkening-table.",
            )
        if not bandpass_is_known:
            yield CodedWarning(
                "prior",
                "bandpass_unknown",
                "The data name no known bandpass, so the limb darkening is Kepler's; give --mission, "
                "--bandpass or --limb-darkening.",
            )

    def _centres(self, levels: Floats) -> Floats:
        if self._given is not None:
            return np.tile(self._given, (len(levels), 1))
        marginals = self._stellar.marginals
        return self._law(
            np.stack([marginals[name].quantile(levels[:, i]) for i, name in enumerate(ATMOSPHERE)], 1)
        )

    def _tabulate(self, centres: Floats) -> None:
        """Fill `map`, a (nodes, nodes, 2) table of u at the levels sin²(πk / 2(nodes − 1)).

        Every node is physical and the region is convex, so every interpolated value is physical too.
        """
        gamma = centres @ ROTATION.T
        sigma = _scatter(gamma)
        corners = _TRIANGLE @ ROTATION.T
        low = np.maximum((gamma - 4.5 * sigma).min(axis=0), corners.min(axis=0))
        high = np.minimum((gamma + 4.5 * sigma).max(axis=0), corners.max(axis=0))
        fraction = np.linspace(0, 1, _BINS + 1)
        grid = low + (high - low) * fraction[:, None]
        across = np.exp(-0.5 * ((grid[:, 1:] - gamma[:, 1]) / sigma[:, 1]) ** 2) / sigma[:, 1]

        def slices(gamma1: Floats) -> tuple[Floats, Floats]:
            """Across the physical region at each γ₁: values of γ₂, and the mass below each."""
            along = np.exp(-0.5 * ((gamma1[:, None] - gamma[:, 0]) / sigma[:, 0]) ** 2) / sigma[:, 0]
            bottom, top = (np.clip(x, low[1], high[1]) for x in _section(corners, gamma1))
            values = bottom[:, None] + (top - bottom)[:, None] * fraction
            density = _interpolate_rows((values - low[1]) / (high[1] - low[1]), fraction, along @ across.T)
            return values, _running_sum(density + 1e-30)

        values, below = slices(grid[:, 0])
        marginal = _running_sum(below[:, -1] * np.ptp(values, axis=1))
        self._gaussians = gamma, sigma, marginal[-1] * (high[0] - low[0]) / (2 * _BINS) ** 2
        levels = np.sin(np.linspace(0, np.pi / 2, _NODES)) ** 2
        gamma1 = np.interp(levels * marginal[-1], marginal, grid[:, 0])
        values, below = slices(gamma1)
        gamma2 = _interpolate_rows(levels, below / below[:, -1:], values)
        u = np.stack([np.broadcast_to(gamma1[:, None], gamma2.shape), gamma2], axis=-1) @ ROTATION
        u[..., 0] = np.clip(u[..., 0], 0, 2)
        u[..., 1] = np.clip(u[..., 1], -u[..., 0] / 2, 1 - u[..., 0])
        middle = _TRIANGLE.mean(axis=0)
        self.map = middle + (u - middle) * (1 - 1e-12)  # keeps rounding errors on the physical side


def _scatter(gamma: Floats) -> Floats:
    along = np.maximum(SCATTER * gamma.max(axis=1), SMALLEST_SCATTER)
    return np.stack([along, along / AXIS_RATIO], axis=1)


def _section(corners: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Where vertical lines at `x` enter and leave a triangle."""
    corners = corners[np.argsort(corners[:, 0])]
    bent, straight = np.interp(x, *corners.T), np.interp(x, *corners[::2].T)
    return np.minimum(bent, straight), np.maximum(bent, straight)


def _interpolate_rows(x: Floats, known: Floats, values: Floats) -> Floats:
    """`np.interp` for each row of `values`, with every abscissa between 0 and 1."""
    apart = 2 * np.arange(len(values))[:, None]
    return np.interp(x + apart, (known + apart).ravel(), values.ravel())


def _running_sum(density: Floats) -> Floats:
    below = np.zeros_like(density)
    below[..., 1:] = np.cumsum(density[..., 1:] + density[..., :-1], axis=-1)
    return below
