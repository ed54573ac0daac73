"""One planet's likelihood as a function of the population's eccentricity distribution.

A population with the probability mₖ in each bin of e gives the planet the likelihood Σ mₖLₖ / Σ mₖZₖ. Zₖ is
the chance to transit, ∝ 1/(a(1 − e²)) with periastron outside the star: the planet is in the sample because
it transits, and eccentric orbits do so more often. Lₖ is Zₖ times the likelihood of the data.

A faint transit depends on e only through the sky speed. So each draw of the speed is shared among all the
eccentricities that could give it, which is far less noisy than counting the draws of e.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.constants import SOLAR_AXIS
from effpost.core.inputs.star import Star
from effpost.core.priors.eccentricity import EDGES, EccentricityPrior
from effpost.core.priors.speed_kernels import boost_tables, sum_over_axes
from effpost.core.priors.stellar import StellarPrior

ECCENTRICITY = (EDGES[1:] + EDGES[:-1]) / 2
STEPS = (0.002, 0.004, 0.01)  # in ln v; a star gets the largest that is within a quarter of its error in ln a
NEGLIGIBLE = 1e-12  # of the prior's peak; a speed as rare as this has no orbit behind it


@dataclass(frozen=True, eq=False, kw_only=True)
class OrbitDraws:
    """Equal-weight posterior draws of one planet's orbit, and the priors behind them.

    Attributes
    ----------
    period : float
        Days.
    circular_density : (draws,) array
        The stellar density, in solar units, at which a circular orbit has the drawn speed.
    eccentricity : (draws,) array or None
        Given only if the transit's shape says more of it than the speed does.
    """

    name: str
    period: float
    star: Star
    interim: EccentricityPrior
    circular_density: Floats
    eccentricity: Floats | None = None


@cache
def _boosts(step: float) -> Floats:
    """(e bins, boosts) chance to transit with each ln g, where g is the speed over the circular orbit's."""
    half = math.ceil(math.atanh(ECCENTRICITY[-1]) / step) + 1
    ones = np.ones(1)
    return np.array([boost_tables(np.array([e]), ones, step, half)[0][1] for e in ECCENTRICITY])


class OrbitLikelihood:
    """Lₖ and Zₖ of one planet, scaled so that both sums are one under its interim prior.

    Attributes
    ----------
    data, transit : (e bins,) arrays
    """

    def __init__(self, draws: OrbitDraws) -> None:
        stellar = StellarPrior(draws.star)
        low, high, width = (x / 3 for x in stellar.ln_density_range())
        self._step = step = max(s for s in STEPS if s <= max(width / 4, STEPS[0]))
        edges = low + step * np.arange(math.ceil((high - low) / step) + 1)
        axis = SOLAR_AXIS * draws.period ** (2 / 3) * np.exp(edges[:-1] + step / 2)
        self._by_axis = stellar.joint(3 * edges)[0].sum(axis=1) / axis
        self._allowed = np.searchsorted(ECCENTRICITY, 1 - 1 / axis)
        self._interim, self._draw_count = draws.interim.mass, len(draws.circular_density)
        clear = self._by_axis[:, None] * (np.arange(len(ECCENTRICITY)) < self._allowed[:, None])
        boosts, self._by_speed = _boosts(step), draws.eccentricity is None

        transit = clear.sum(axis=0) * boosts.sum(axis=1)
        self.transit = transit / (transit @ self._interim)
        if draws.eccentricity is None:
            self._prior = self._speeds(self._interim)
            cell = (np.log(draws.circular_density) / 3 - low) / step + boosts.shape[1] // 2
            counts = np.histogram(cell, np.arange(len(self._prior) + 1))[0]
        else:
            self._prior, counts = self._interim, np.histogram(draws.eccentricity, EDGES)[0]
        self._counts = np.where(self._prior > NEGLIGIBLE * self._prior.max(), counts, 0)
        self._prior = np.maximum(self._prior, 1e-300)
        data = self._counts / self._prior
        if self._by_speed:
            windows = np.lib.stride_tricks.sliding_window_view(data, boosts.shape[1])
            used = np.flatnonzero(windows.any(axis=0))
            data = (clear * (windows[:, used] @ boosts[:, used].T)).sum(axis=0)
        self.data = data / (data @ self._interim + 1e-300)

    def _speeds(self, mass: Floats) -> Floats:
        """The chance to transit at each speed."""
        boosts = _boosts(self._step)
        below = np.zeros((len(mass) + 1, boosts.shape[1]))
        np.cumsum(mass[:, None] * boosts, axis=0, out=below[1:])
        return sum_over_axes(below, self._allowed, self._by_axis)

    def variance(self, mass: Floats) -> float:
        """The Monte Carlo variance of ln L, for a population with this `mass` in each bin of e."""
        weight = np.where(self._counts > 0, self._speeds(mass) if self._by_speed else mass, 0) / self._prior
        weight /= max(weight.max(), 1e-300)
        total = self._counts @ weight
        return float(self._counts @ weight**2 / total**2 - 1 / self._draw_count) if total else 1.0
