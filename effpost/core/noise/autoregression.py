"""Autoregressive noise, and its exact covariance on evenly spaced cadences with gaps."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.compiled.lanes import LANES
from effpost.core.errors import InputError
from effpost.core.noise import banded


@dataclass(frozen=True, init=False, eq=False)
class Autoregression:
    """The stationary process x[t] = Σₖ coefficients[k] x[t − 1 − k] + sigma ε[t], a step per cadence.

    Parameters
    ----------
    coefficients : (order,) array
        Empty for white noise.
    sigma : float
        Standard deviation of the innovations, in relative flux.
    """

    coefficients: Floats
    sigma: float

    def __init__(self, coefficients: ArrayLike, sigma: float) -> None:
        values = np.array(coefficients, float, ndmin=1)
        if values.ndim != 1 or not np.isfinite(values).all():
            raise InputError("autoregression: the coefficients must be one row of finite numbers")
        if not (math.isfinite(sigma) and sigma > 0):
            raise InputError(f"autoregression: sigma is {sigma:g}; give a positive relative flux")
        object.__setattr__(self, "coefficients", values)
        object.__setattr__(self, "sigma", float(sigma))

    @cached_property
    def filters(self) -> Floats:
        """(order + 1, order + 1): row k turns a value and the k before it into its prediction error."""
        order = len(self.coefficients)
        filters = np.zeros((order + 1, order + 1))
        filters[order] = np.append(1.0, -self.coefficients)
        for k in range(order, 0, -1):
            reflection = filters[k, k]
            if abs(reflection) >= 1:
                raise InputError(
                    "autoregression: these coefficients give a process that grows without bound; "
                    "the convention is x[t] = c[0] x[t-1] + c[1] x[t-2] + ... + noise"
                )
            filters[k - 1, :k] = (filters[k, :k] - reflection * filters[k, k:0:-1]) / (1 - reflection**2)
        return filters


def start_up_weights(filters: Floats, size: int) -> Floats:
    """Inverse variance of each of `size` prediction errors, relative to one with a full history."""
    weight = np.ones(size)
    kept = np.cumprod(1 - filters.diagonal()[:0:-1] ** 2)[::-1]
    weight[: len(kept)] = kept[:size]
    return weight


class AutoregressiveCovariance:
    """A `Covariance` with a banded inverse, and with missing cadences marginalised exactly.

    Parameters
    ----------
    filters : (order + 1, order + 1) array
        As `Autoregression.filters`.
    weight : (n,) array
        Inverse variance of each row's prediction error.
    observed : (n,) array of bool
    """

    def __init__(self, filters: Floats, weight: Floats, observed: Bools) -> None:
        self.filters, self.weight = filters, weight
        self._reverse = filters[-1, ::-1].copy()
        self.missing = (~observed).nonzero()[0]
        self._left = self.missing.searchsorted(self.missing - len(filters) + 1)
        width = (np.arange(len(self._left)) - self._left).max(initial=0) + 1
        self._factor = np.empty((len(self._left), width))
        banded.factorise(filters, weight, self.missing, self._left, self._factor)

    def draw_gaps(self, x: Floats, generator: np.random.Generator) -> Floats:
        """x with its missing rows drawn from their distribution given the others."""
        filled = x.copy()
        filled[self.missing] += self._step(x, generator.standard_normal(len(self.missing)), np.empty(0))
        return filled

    def solve(self, x: Floats) -> Floats:
        out = np.zeros(len(x))
        self._step(x, np.zeros(len(self.missing)), out)
        return out

    def gram(self, rows: Ints, first: Ints, band: Floats, half: Floats) -> Floats:
        banded.add_half_gram(self.filters, self.weight, rows, first, band, np.zeros(len(half)), half)
        loss, slot = np.empty((len(self.missing), len(half))), np.empty_like(self.missing)
        return loss[: banded.gap_loss(*self._matrix, rows, first, band, slot, loss)]

    def norms(self, start: Ints, shapes: Floats) -> Floats:
        nearest = self.missing.searchsorted(start - len(self.filters) + 1)
        taps, room = np.zeros((1, len(self.filters) + 2 * LANES)), np.empty((1, len(self.weight) + LANES))
        taps[0, LANES:-LANES] = self.filters[-1]
        shapes, loss, out = np.ascontiguousarray(shapes), np.empty(len(self.missing)), np.empty(len(start))
        banded.short_norms(*self._matrix, start, nearest, shapes, taps, room, loss, out)
        return out

    @property
    def _matrix(self) -> tuple[Floats, Floats, Ints, Ints, Floats]:
        return self.filters, self.weight, self.missing, self._left, self._factor

    def _step(self, x: Floats, kick: Floats, out: Floats) -> Floats:
        errors, step = np.zeros(len(x) + len(self.filters)), np.empty(len(kick))
        banded.solve(self._matrix, self._reverse, x, kick, errors, step, out)
        return step
