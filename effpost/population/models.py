"""Smooth models of the rate inside the domain: the power law, and any density that a user writes.

Each gives Γ = d²f / dlnP dlnR for (n, parameters) points, whose priors are uniform within `bounds`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from scipy.special import exprel

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.inputs.measurement import number_pair
from effpost.population.cells import Cells

STEEPEST = 5.0  # the bound on both exponents, as in Bryson et al. 2020
LEAST_TOP_RATE = 5.0  # their bound on the rate
HEADROOM = 20.0  # the bound rises to this many times the rough rate
MOST_PARAMETERS = 12  # what the backends can sample
EDGE_FLOOR = 0.05  # of a user's mean density; one that vanishes at the edge must not forbid planets beyond

RowSums = Callable[[Floats], Floats]
"""Takes (n, parameters) points to (n, rows) sums over radius of weight × Γ."""


class Model(Protocol):
    """A density with its parameters."""

    name: str
    names: tuple[str, ...]
    bounds: Floats

    def density(self, points: Floats, period: Floats, radius: Floats) -> Floats:
        """(n, periods, radii) Γ."""

    def at_edges(self, points: Floats, period: Floats) -> Floats:
        """(2, n, periods) Γ at the domain's smallest and largest radius."""

    def row_sums(self, period: Floats, radius: Floats, weights: Floats) -> RowSums:
        """Prepare for (rows,) periods with (rows, radii) weights."""


class PowerLaw:
    """d²f / dR dP ∝ R^alpha P^beta, with `rate` planets per star in the domain."""

    name = "power-law"
    names: tuple[str, ...] = ("rate", "alpha", "beta")

    def __init__(self, cells: Cells) -> None:
        self._periods, self._radii = cells.period_edges[[0, -1]], np.array(cells.radius_range)
        top = max(LEAST_TOP_RATE, HEADROOM * cells.rough_rate)
        self.bounds = np.array([[0, top], [-STEEPEST, STEEPEST], [-STEEPEST, STEEPEST]])

    def density(self, points: Floats, period: Floats, radius: Floats) -> Floats:
        return self._by_period(points, period)[:, :, None] * self._by_radius(points, radius)[:, None, :]

    def at_edges(self, points: Floats, period: Floats) -> Floats:
        return self._by_radius(points, self._radii).T[:, :, None] * self._by_period(points, period)

    def row_sums(self, period: Floats, radius: Floats, weights: Floats) -> RowSums:
        columns = np.ascontiguousarray(weights.T)
        return lambda points: self._by_period(points, period) * (self._by_radius(points, radius) @ columns)

    def _by_period(self, points: Floats, period: Floats) -> Floats:
        rate, _, beta = points.T
        return _power(period, beta, self._periods, rate)

    def _by_radius(self, points: Floats, radius: Floats) -> Floats:
        _, alpha, _ = points.T
        return _power(radius, alpha, self._radii, 1.0)


def _power(x: Floats, exponent: Floats, limits: Floats, total: Floats | float) -> Floats:
    """(n, len(x)) density in ln x of a power law that sums to `total` between the limits."""
    span = np.log(limits[1] / limits[0])
    scale = total / (span * exprel((exponent + 1) * span))
    return scale[:, None] * np.exp(np.outer(exponent + 1, np.log(x / limits[0])))


class UserDensity:
    """``function(period, radius, **parameters)``, which returns d²f / dP dR per day and Earth radius."""

    name = "user function"

    def __init__(
        self, function: Callable[..., Any], parameters: Mapping[str, Sequence[float]] | None, cells: Cells
    ) -> None:
        if not parameters or len(parameters) > MOST_PARAMETERS:
            raise InputError(
                f"parameters: a function as the model needs the bounds of its 1 to {MOST_PARAMETERS} "
                "parameters, such as parameters={'scale': (0, 5), 'slope': (-3, 3)}"
            )
        self._function, self.names = function, tuple(parameters)
        self.bounds = np.array(
            [number_pair(x, f"parameters[{n!r}]", "(low, high)") for n, x in parameters.items()]
        )
        for name, (low, high) in zip(self.names, self.bounds, strict=True):
            if not -np.inf < low < high < np.inf:
                raise InputError(f"parameters[{name!r}]: the bounds must be finite, with low below high")
        self._probes = np.geomspace(*cells.radius_range, 5)

    def density(self, points: Floats, period: Floats, radius: Floats) -> Floats:
        return np.array([self._evaluate(x, period, radius) for x in points]) * np.outer(period, radius)

    def at_edges(self, points: Floats, period: Floats) -> Floats:
        across = np.moveaxis(self.density(points, period, self._probes), 2, 0)
        return np.maximum(across[[0, -1]], EDGE_FLOOR * across.mean(axis=0))

    def row_sums(self, period: Floats, radius: Floats, weights: Floats) -> RowSums:
        linear = weights * np.outer(period, radius)
        return lambda points: np.array([np.vecdot(linear, self._evaluate(x, period, radius)) for x in points])

    def _evaluate(self, point: Floats, period: Floats, radius: Floats) -> Floats:
        """(periods, radii) d²f / dP dR."""
        named = dict(zip(self.names, point.tolist(), strict=True))
        values = np.asarray(self._function(period[:, None], radius[None, :], **named), float)
        if not 0 <= values.min() <= values.max() < np.inf:
            raise InputError(
                f"model: the function must return a finite density, never negative. It did not at {named}; "
                "correct it, or narrow the parameters' bounds"
            )
        return np.broadcast_to(values, (len(period), len(radius)))
