"""How a transit is held on a grid, and the matrix A that integrates it over exposures.

A transit is stored as its mean deficit in each of a row of equal cells, and is zero outside them. Its running
integral is then exact at the cell edges, and a cubic through the four nearest edges gives it anywhere else.
That keeps the area of an ingress much shorter than a cell, and adds no smearing of its own.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.compiled import compiled, inlined, vectorised


def averaging_band(first_edge: float, step: float, low: Floats, high: Floats) -> tuple[Ints, Floats]:
    """Weights that average a transit over each interval from `low` to `high`.

    Returns
    -------
    first : (n,) array
        The first cell that each interval draws on. It may lie off the grid.
    weights : (n, width) array
        Weights of cells ``first`` to ``first + width - 1``. Each row sums to one.
    """
    start, stop = (low - first_edge) / step, (high - first_edge) / step
    first = np.floor(start).astype(np.int64) - 1
    width = int(np.max(np.floor(stop) - first, initial=1)) + 2
    weights = np.zeros((len(first), width))
    _fill_band(start, stop, weights)
    return first, weights


def averaging_matrix(first_edge: float, step: float, size: int, low: Floats, high: Floats) -> Floats:
    """`averaging_band` as a dense (n, size) matrix."""
    first, band = averaging_band(first_edge, step, low, high)
    cells, matrix = first[:, None] + np.arange(band.shape[1]), np.zeros((len(first), size))
    on_grid = (cells >= 0) & (cells < size)
    matrix[on_grid.nonzero()[0], cells[on_grid]] = band[on_grid]
    return matrix


class Coverage(NamedTuple):
    """An interval on the cells. It draws on those from `first` up to three beyond `last`."""

    first: int
    last: int
    before: tuple[float, float, float]  # `_cubic_shares` at its start, and at its end
    after: tuple[float, float, float]


@vectorised
def coverage_of(start: float, stop: float) -> Coverage:
    """For an interval whose ends are counted in cells."""
    first, last = math.floor(start) - 1, math.floor(stop) - 1
    return Coverage(first, last, _cubic_shares(start - first - 1), _cubic_shares(stop - last - 1))


@inlined
def share_of(cell: int, covered: Coverage) -> float:
    """A cell's weight in the integral over an interval. The cell must not come before its `first`."""
    early, late = cell - covered.first, cell - covered.last
    whole = 1.0 if late < 0 else covered.after[late] if late < 3 else 0.0
    return whole - (covered.before[early] if early < 3 else 0.0)


@vectorised
def _cubic_shares(x: float) -> tuple[float, float, float]:
    """Shares of the previous, own and next cell in the running integral at the fraction `x` of a cell."""
    previous, following = 1 + x * (x - 1) * (x - 2) * (1 / 6), x * (x * x - 1) * (1 / 6)
    return previous, 1 + x - previous - following, following


@compiled
def _fill_band(start: Floats, stop: Floats, weights: Floats) -> None:
    for i in range(len(start)):
        covered, scale = coverage_of(start[i], stop[i]), 1 / (stop[i] - start[i])
        for k in range(weights.shape[1]):
            weights[i, k] = share_of(covered.first + k, covered) * scale
