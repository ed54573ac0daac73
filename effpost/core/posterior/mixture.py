"""The posterior of λ as a mixture of Gaussians times the prior on the planet's size (Eqs. 2 and 25)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.compiled import compiled
from effpost.core.likelihood.gaussian import bounded_integral
from effpost.core.likelihood.space import ABSENT, columns_of
from effpost.core.posterior.distribution import Distribution
from effpost.core.priors.radius import RadiusPrior
from effpost.core.special import ndtr

SPAN = 5.5  # standard deviations either side, which leave out 4 × 10⁻⁸ of a Gaussian
NODES_PER_SIGMA, MOST_NODES = 5, 3000
_NORMAL_CDF = ndtr(np.linspace(-8, 8, 8193))


@dataclass(frozen=True, eq=False)
class Components:
    """Gaussians in λ, one for each template and epoch.

    Attributes
    ----------
    points : (n, ndim) array
        The template, in the likelihood's coordinates.
    offset : (n,) array
        Days from the given epoch.
    mean, sigma : (n,) arrays
        Of the Gaussian before the bounds cut it.
    ln_height : (n,) array
        The posterior is the sum of exp(ln_height − ½((λ − mean)/sigma)²) times the prior density of λ.
    names : tuple of str
        The columns of `points`.
    period : (n,) array, optional
        Days. Results of format 1 lack it.
    """

    points: Floats
    offset: Floats
    mean: Floats
    sigma: Floats
    ln_height: Floats
    names: tuple[str, ...]
    period: Floats | None = None

    @property
    def own_orbits(self) -> bool:
        """Whether the templates have the two coordinates that choose an orbit."""
        return columns_of(self.names).axis_level != ABSENT


class Mixture:
    """The components integrated between common nodes of λ, with the prior applied.

    Parameters
    ----------
    stellar_radius : (n,) array, optional
        Each component's star, if the prior is on the absolute radius.

    Attributes
    ----------
    weights : (n,) array
        Each component's posterior probability.
    ln_total : float
        Log of the mixture's integral.
    """

    def __init__(self, parts: Components, prior: RadiusPrior, stellar_radius: Floats | None = None) -> None:
        ln_flat, spans = np.empty(len(parts.mean)), np.empty((len(parts.mean), 2))
        _flat_integrals(parts.mean, parts.sigma, float(prior.low**2), float(prior.high**2), ln_flat, spans)
        ln_flat += parts.ln_height
        flat = np.exp(ln_flat - ln_flat.max())
        self.nodes = nodes = _nodes(spans, flat, prior)
        self._first = np.clip(np.searchsorted(nodes, spans[:, 0], "right") - 1, 0, len(nodes) - 2)
        last = np.clip(np.searchsorted(nodes, spans[:, 1]), self._first + 1, len(nodes) - 1)
        self._start = np.r_[0, np.cumsum(last - self._first)]

        ror = np.sqrt((nodes[1:] + nodes[:-1]) / 2)
        ror[0] = (math.sqrt(nodes[0]) + math.sqrt(nodes[1])) / 2
        if stellar_radius is None:
            density, index = np.exp(prior.ln_weight(ror)) / (2 * ror), self._first
        else:
            owner = np.repeat(np.arange(len(flat)), np.diff(self._start))
            ror = ror[np.arange(len(owner)) - self._start[owner] + self._first[owner]]
            density, index = np.exp(prior.ln_weight(ror, stellar_radius[owner])) / (2 * ror), self._start[:-1]
        self._below, mass = np.empty(self._start[-1]), np.zeros(len(nodes) - 1)
        bins = nodes, self._first, self._start
        _integrate(parts.mean, parts.sigma, flat, *bins, density, index, _NORMAL_CDF, self._below, mass)
        self.weights = flat * self._below[self._start[1:] - 1] / mass.sum()
        self.ln_total = float(ln_flat.max() + math.log(mass.sum()))
        self._levels = np.minimum(np.r_[0, np.cumsum(mass)] / mass.sum(), 1)

    def distributions(self) -> tuple[Distribution, Distribution]:
        """The posteriors of λ and of ror, filled in between the nodes by monotone cubics."""
        slope = np.diff(self._levels) / np.diff(self.nodes)
        ends = np.r_[slope[0], (slope[1:] + slope[:-1]) / 2, slope[-1]]
        ends[[0, -1]] = np.maximum(2 * ends[[0, -1]] - ends[[1, -2]], 0)
        left, right = (np.minimum(x / np.maximum(slope, 1e-300), 3)[:, None] for x in (ends[:-1], ends[1:]))
        x = np.arange(4) / 4
        rise = x * x * (3 - 2 * x) + left * x * (1 - x) ** 2 - right * x * x * (1 - x)
        ror_squared = np.r_[
            (self.nodes[:-1, None] + np.diff(self.nodes)[:, None] * x).ravel(), self.nodes[-1]
        ]
        levels = np.r_[(self._levels[:-1, None] + np.diff(self._levels)[:, None] * rise).ravel(), 1.0]
        return Distribution(ror_squared, levels), Distribution(np.sqrt(ror_squared), levels)

    def component_cdf(self, ror_squared: float) -> Floats:
        """Each component's probability below this λ."""
        position = float(np.interp(ror_squared, self.nodes, np.arange(len(self.nodes))))
        start, end, place = self._start[:-1], self._start[1:] - 1, position - self._first
        own = np.clip(start + np.floor(place).astype(np.int64), start, end)
        before, part = np.where(own > start, self._below[own - 1], 0.0), np.clip(place - (own - start), 0, 1)
        return (before + part * (self._below[own] - before)) / np.maximum(self._below[end], 1e-300)

    def component_quantile(self, which: Ints, level: Floats) -> Floats:
        """λ at each `level` of the components `which`."""
        values = np.array(level, float)
        _invert(which, values, self.nodes, self._first, self._start, self._below)
        return values


def _nodes(spans: Floats, weights: Floats, prior: RadiusPrior) -> Floats:
    """Nodes of λ: even near zero and geometric beyond, since σ/λ is about the same for every component."""
    spans, weights = spans[weights > 1e-9], weights[weights > 1e-9]
    low, high = spans[:, 0].min(), spans[:, 1].max()
    sigma, middle = np.diff(spans)[:, 0] / (2 * SPAN), spans.mean(axis=1)
    scale = 4 * math.exp(weights @ np.log(sigma) / weights.sum())
    ln_step = np.log(sigma / np.hypot(middle, scale))
    step = math.exp(weights @ ln_step / weights.sum()) / NODES_PER_SIGMA
    ends = np.arcsinh(np.array([low, high]) / scale)
    nodes = scale * np.sinh(np.linspace(ends[0], ends[1], int(np.clip(np.ptp(ends) / step, 96, MOST_NODES))))
    nodes[[0, -1]] = low, high
    if nodes[1] > 1.15 * low:  # ror, and the steeper priors, need finer steps towards zero
        smallest = max(low, 1e-7 * nodes[8] if not prior.shape.is_flat else 1e-3 * nodes[8])
        finer = np.geomspace(smallest, nodes[8], math.ceil(math.log(nodes[8] / smallest) / 0.15) + 2)
        nodes = np.unique(np.r_[low, finer[:-1], nodes[8:]])
    return nodes


@compiled
def _flat_integrals(
    mean: Floats, sigma: Floats, low: float, high: float, ln_integral: Floats, spans: Floats
) -> None:
    """Log of each Gaussian's integral between the bounds, and the span of λ that holds it."""
    for k in range(len(mean)):
        nearest = min(max(mean[k], low), high)
        z = (mean[k] - nearest) / sigma[k]
        ln_integral[k] = (
            math.log(bounded_integral(mean[k] / sigma[k] ** 2, sigma[k] ** -2, low, high)[1]) - z * z / 2
        )
        half_width = sigma[k] * SPAN**2 / (math.sqrt(z * z + SPAN**2) + abs(z))
        spans[k, 0], spans[k, 1] = max(nearest - half_width, low), min(nearest + half_width, high)


@compiled
def _integrate(
    mean: Floats,
    sigma: Floats,
    weight: Floats,
    nodes: Floats,
    first: Ints,
    start: Ints,
    density: Floats,
    index: Ints,
    normal_cdf: Floats,
    below: Floats,
    mass: Floats,
) -> None:
    """Each component's running integral over its own bins, end to end, and the mixture's mass in each bin."""
    top = len(normal_cdf) - 1
    for k in range(len(mean)):
        count, scale = start[k + 1] - start[k], 1 / sigma[k]
        own = below[start[k] : start[k + 1]]
        left, right = (nodes[first[k]] - mean[k]) * scale, (nodes[first[k] + count] - mean[k]) * scale
        total, previous = 0.0, 0.0
        if left < 3 and right > -3 and right - left > 0.1:
            for j in range(-1, count):
                x = min(max(((nodes[first[k] + j + 1] - mean[k]) * scale + 8) * (top / 16), 0.0), top - 1e-9)
                level = normal_cdf[int(x)] + (x - int(x)) * (normal_cdf[int(x) + 1] - normal_cdf[int(x)])
                if j >= 0:
                    own[j] = level - previous
                previous = level
        else:  # a sliver, or far out in a tail, where differences of the CDF are all rounding
            nearest = max(left, -right, 0.0)
            for j in range(count):
                a, b = (nodes[first[k] + j] - mean[k]) * scale, (nodes[first[k] + j + 1] - mean[k]) * scale
                z, fall = min(abs(a), abs(b)), max(abs(b * b - a * a) / 2, 1e-12)
                own[j] = (
                    (b - a)
                    * math.exp(min(0.5 * (nearest - z) * (nearest + z), 0.0))
                    * -math.expm1(-fall)
                    / fall
                )
        for j in range(count):
            total += own[j]
        running, total = 0.0, 1 / max(total, 1e-300)
        for j in range(count):
            part = own[j] * total * density[index[k] + j]
            mass[first[k] + j] += weight[k] * part
            running += part
            own[j] = running


@compiled
def _invert(which: Ints, values: Floats, nodes: Floats, first: Ints, start: Ints, below: Floats) -> None:
    """Turn the levels in `values` into λ."""
    for n in range(len(which)):
        k = which[n]
        wanted, j, last = values[n] * below[start[k + 1] - 1], start[k], start[k + 1] - 1
        while j < last:
            middle = (j + last) // 2
            j, last = (middle + 1, last) if below[middle] < wanted else (j, middle)
        before, node = below[j - 1] if j > start[k] else 0.0, first[k] + j - start[k]
        values[n] = nodes[node] + (nodes[node + 1] - nodes[node]) * (wanted - before) / max(
            below[j] - before, 1e-300
        )
