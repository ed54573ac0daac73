"""The compiled lookup from the unit square to limb-darkening coefficients."""

from __future__ import annotations

import math

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.compiled import compiled
from effpost.core.priors.interpolation import interpolate_2d


@compiled
def coefficient_pair(first: float, second: float, table: Floats) -> tuple[float, float]:
    """Interpolate `LimbDarkeningPrior.map` at two levels."""
    last = table.shape[0] - 1
    x = math.asin(math.sqrt(min(max(first, 0.0), 1.0))) * (2 * last / math.pi)
    y = math.asin(math.sqrt(min(max(second, 0.0), 1.0))) * (2 * last / math.pi)
    return interpolate_2d(table[:, :, 0], x, y), interpolate_2d(table[:, :, 1], x, y)


def coefficients(unit: Floats, table: Floats) -> Floats:
    """`coefficient_pair` for each of (n, 2) levels."""
    values = np.array(unit, float, order="C")
    _look_up(values, table)
    return values


@compiled
def _look_up(values: Floats, table: Floats) -> None:
    for k in range(len(values)):
        values[k, 0], values[k, 1] = coefficient_pair(values[k, 0], values[k, 1], table)
