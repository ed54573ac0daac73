"""The compiled lookup from the unit square to limb-darkening coefficients."""

from __future__ import annotations

import math

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.compiled import compiled, inlined


@compiled
def coefficient_pair(first: float, second: float, table: Floats) -> tuple[float, float]:
    """Interpolate `LimbDarkeningPrior.map` at two levels."""
    last = table.shape[0] - 1
    x = math.asin(math.sqrt(min(max(first, 0.0), 1.0))) * (2 * last / math.pi)
    y = math.asin(math.sqrt(min(max(second, 0.0), 1.0))) * (2 * last / math.pi)
    i, j = max(min(int(x), last - 1), 0), max(min(int(y), last - 1), 0)
    x, y = x - i, y - j
    first_u, second_u = table[:, :, 0], table[:, :, 1]
    return _between(first_u, i, j, x, y), _between(second_u, i, j, x, y)


@inlined
def _between(table: Floats, i: int, j: int, x: float, y: float) -> float:
    near = table[i, j] + y * (table[i, j + 1] - table[i, j])
    return near + x * (table[i + 1, j] + y * (table[i + 1, j + 1] - table[i + 1, j]) - near)


def coefficients(unit: Floats, table: Floats) -> Floats:
    """`coefficient_pair` for each of (n, 2) levels."""
    values = np.array(unit, float, order="C")
    _look_up(values, table)
    return values


@compiled
def _look_up(values: Floats, table: Floats) -> None:
    for k in range(len(values)):
        values[k, 0], values[k, 1] = coefficient_pair(values[k, 0], values[k, 1], table)
