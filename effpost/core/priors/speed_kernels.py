"""Compiled sums over eccentric orbits, for the prior on the sky speed.

The speed is v = (2πa/P) g, with g = (1 + e sin ω)/√(1 − e²). Conditioning on transit weights an orbit by
(1 + e sin ω)/(a(1 − e²)), whose integral over ω is elementary.
"""

from __future__ import annotations

import math

import numpy as np

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.compiled import compiled


def boost_tables(e: Floats, mass: Floats, step: float, half: int) -> tuple[Floats, Floats]:
    """Weight in each bin of ln g from the first k eccentricities, for every k.

    Returns
    -------
    weight, bending : (len(e) + 1, 2 half + 1) arrays
        The weight, and the weight times g (1 − e²)^(−3/2), which is (a × curvature)².
    """
    weight, bending = np.zeros((2, len(e) + 1, 2 * half + 1))
    _add_boosts(e, mass, np.exp(step * (np.arange(-half, half + 1) + 0.5)), weight, bending)
    return weight, bending


@compiled
def _add_boosts(e: Floats, mass: Floats, upper: Floats, weight: Floats, bending: Floats) -> None:
    for k in range(len(e)):
        root, below = math.sqrt(1 - e[k] ** 2), 0.0
        scale, cube = mass[k] / root**2, root**-3
        for j in range(len(upper)):
            excess = upper[j] * root - 1  # e sin ω
            if excess >= e[k]:
                total = 1.0
            elif excess <= -e[k]:
                total = 0.0
            else:
                total = 0.5 + (math.asin(excess / e[k]) - math.sqrt(e[k] ** 2 - excess**2)) / math.pi
            added = (total - below) * scale
            weight[k + 1, j] = weight[k, j] + added
            bending[k + 1, j] = bending[k, j] + added * upper[j] * cube
            below = total


def sum_over_axes(table: Floats, allowed: Ints, factor: Floats) -> Floats:
    """Convolve a boost table with the prior on ln a, each a keeping its `allowed` eccentricities."""
    total = np.zeros(len(factor) + table.shape[1] - 1)
    _convolve(table, allowed, factor, total)
    return total


@compiled
def _convolve(table: Floats, allowed: Ints, factor: Floats, total: Floats) -> None:
    for i in range(len(factor)):
        for j in range(table.shape[1]):
            total[i + j] += factor[i] * table[allowed[i], j]


def pick_orbits(speed_bin: Ints, levels: Floats, table: Floats, allowed: Ints, factor: Floats) -> Ints:
    """For each bin of ln v, the (a, e) bins at two `levels` of their distribution given that speed."""
    picked = np.empty((len(speed_bin), 2), np.int64)
    below = np.empty((len(factor) + table.shape[1], len(factor)))
    _pick(speed_bin, levels, table, allowed, factor, below, np.zeros(len(below), bool), picked)
    return picked


@compiled
def _pick(
    speed_bin: Ints,
    levels: Floats,
    table: Floats,
    allowed: Ints,
    factor: Floats,
    below: Floats,
    ready: Bools,
    picked: Ints,
) -> None:
    for n in range(len(speed_bin)):
        v = speed_bin[n]
        if not ready[v]:
            total = 0.0
            for i in range(len(factor)):
                if 0 <= v - i < table.shape[1]:
                    total += factor[i] * table[allowed[i], v - i]
                below[v, i] = total
            ready[v] = True
        i = _first_above(below[v, :], levels[n, 0] * below[v, -1])
        column = table[1 : allowed[i] + 1, min(max(v - i, 0), table.shape[1] - 1)]
        picked[n, 0] = i
        picked[n, 1] = _first_above(column, levels[n, 1] * column[-1]) if len(column) else 0


@compiled
def _first_above(rising: Floats, value: float) -> int:
    low, high = 0, len(rising) - 1
    while low < high:
        middle = (low + high) // 2
        if rising[middle] > value:
            high = middle
        else:
            low = middle + 1
    return low
