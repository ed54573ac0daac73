"""The folded data, folded once more about each trial epoch."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.cells import coverage_of, share_of
from effpost.core.compiled import compiled, finite, vectorised
from effpost.core.fold.folded import FoldedTransit


class Shifts(NamedTuple):
    """y and M for templates centred on each trial's transit times, with their cells in a template's order.

    Attributes
    ----------
    offset, period : (shifts,) arrays
        Days from the given epoch, and days.
    ln_weight : (shifts,) array
        Log of the prior probability that each stands for.
    y : (shifts, bands, cells) array
    M : (shifts, bands, cells (cells + 1) / 2) array
        The lower triangle by rows, doubled off the diagonal. A short template needs only its first entries.
    step : float
        Width in days of the template's cells.
    spacing : float
        Days between the epochs, if they lie in an even row.
    """

    offset: Floats
    period: Floats
    ln_weight: Floats
    y: Floats
    M: Floats
    step: float
    spacing: float


def shift_data(
    folded: FoldedTransit, offset: Floats, step: float, half_length: float, sides: int = 1
) -> tuple[Floats, Floats]:
    """The y and M of `Shifts` at these epochs, for templates up to 2 × `half_length` days long.

    `sides` is 1 for symmetric templates, which keep only one half, and otherwise 2.
    """
    half, size, ratio = math.ceil(half_length / step) + 1, len(folded.y), float(folded.step / step)
    cells, span, width = half * sides, min(int(2 * (half + 2) / ratio) + 3, size), int(ratio) + 4
    y = np.zeros((len(offset), len(folded.parts), cells))
    M = np.empty((*y.shape[:2], cells * (cells + 1) // 2))
    weights = np.empty((span, width), np.int64), np.empty((span, width))
    work = *weights, np.empty((cells, span)), np.empty(cells), np.empty((cells, cells))
    for band, part in enumerate(folded.parts):
        given = np.array(part.y, float), np.require(part.M, float, ["C", "W"])
        _project(*given, size / 2 + offset / folded.step, ratio, sides, work, band, y, M)
    return y, M


def packed(M: Floats) -> Floats:
    """(..., n, n) symmetric matrices as `Shifts` holds them."""
    row, column = np.tril_indices(M.shape[-1])
    return np.ascontiguousarray(M[..., row, column] * np.where(row == column, 1.0, 2.0))


@vectorised
def _project(
    y: Floats,
    M: Floats,
    middles: Floats,
    ratio: float,
    sides: int,
    work: tuple[Ints, Floats, Floats, Floats, Floats],
    band: int,
    out_y: Floats,
    out_M: Floats,
) -> None:
    """Wᵀy and WᵀMW, where W averages a template over the fold's cells, which are `ratio` times as wide."""
    cell, weight, left, across, both = work
    (span, width), cells = cell.shape, len(across)
    for s, middle in enumerate(middles):
        start = min(max(int(middle - span / 2), 0), len(y) - span)
        _clear(left)
        _clear(both)
        for f in range(span):
            low, row = (start + f - middle) * ratio, M[start + f, start : start + span]
            covered = coverage_of(low, low + ratio)
            for w in range(width):
                own = covered.first + w
                i = sides * own if own >= 0 else -1 - sides * own
                cell[f, w], weight[f, w] = i, share_of(own, covered) / ratio if i < cells else 0.0
                if weight[f, w]:
                    out_y[s, band, i] += weight[f, w] * y[start + f]
                    _add_scaled(left, i, row, weight[f, w])
        for f in range(span):
            for k in range(cells):
                across[k] = left[k, f]
            for w in range(width):
                if weight[f, w]:
                    _add_scaled(both, cell[f, w], across, weight[f, w])
        pair = 0
        for i in range(cells):
            for k in range(i + 1):
                out_M[s, band, pair] = both[i, k] * (1 if i == k else 2)
                pair += 1


@compiled
def _clear(matrix: Floats) -> None:
    for i in range(len(matrix)):
        for k in range(matrix.shape[1]):
            matrix[i, k] = 0.0


@finite
def _add_scaled(target: Floats, row: int, source: Floats, factor: float) -> None:
    for i in range(len(source)):
        target[row, i] += factor * source[i]
