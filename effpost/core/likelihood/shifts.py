"""The folded data, folded once more about each trial epoch."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.cells import cubic_shares
from effpost.core.compiled import finite, lean, vectorised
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
    cells = math.ceil(half_length / step) + 1
    bands = [
        _project(
            np.array(p.y, float),
            np.require(p.M, float, ["C", "W"]),
            float(p.step),
            offset,
            float(step),
            cells,
            sides,
        )
        for p in folded.parts
    ]
    y, M = (
        parts[0][:, None] if len(bands) == 1 else np.stack(parts, axis=1)
        for parts in zip(*bands, strict=True)
    )
    return y, M


def packed(M: Floats) -> Floats:
    """(..., n, n) symmetric matrices as `Shifts` holds them."""
    row, column = np.tril_indices(M.shape[-1])
    return np.ascontiguousarray(M[..., row, column] * np.where(row == column, 1.0, 2.0))


_cubic_shares = lean(cubic_shares)


@vectorised
def _project(
    y: Floats, M: Floats, fold_step: float, offset: Floats, step: float, half: int, sides: int
) -> tuple[Floats, Floats]:
    """Wᵀy and WᵀMW, where W averages a template of `half` cells a side over the fold's cells."""
    size, ratio, cells = len(y), fold_step / step, half * sides
    span, width = min(int(2 * (half + 2) / ratio) + 3, size), int(ratio) + 4
    out_y, out_M = np.zeros((len(offset), cells)), np.empty((len(offset), cells * (cells + 1) // 2))
    cell, weight = np.empty((span, width), np.int64), np.empty((span, width))
    for s in range(len(offset)):
        middle = size / 2 + offset[s] / fold_step
        start = min(max(int(middle - span / 2), 0), size - span)
        left = np.zeros((cells, span))
        for f in range(span):
            low, row = (start + f - middle) * ratio, M[start + f, start : start + span]
            first, last = math.floor(low) - 1, math.floor(low + ratio) - 1
            before, after = _cubic_shares(low - first - 1), _cubic_shares(low + ratio - last - 1)
            for w in range(width):
                k = w - (last - first)
                share = (1.0 if k < 0 else after[k] if k < 3 else 0.0) - (before[w] if w < 3 else 0.0)
                i = sides * (first + w) if first + w >= 0 else -1 - sides * (first + w)
                cell[f, w], weight[f, w] = i, share / ratio if i < cells else 0.0
                if weight[f, w]:
                    out_y[s, i] += weight[f, w] * y[start + f]
                    _add_scaled(left, i, row, weight[f, w])
        across, both = np.empty(cells), np.zeros((cells, cells))
        for f in range(span):
            for k in range(cells):
                across[k] = left[k, f]
            for w in range(width):
                if weight[f, w]:
                    _add_scaled(both, cell[f, w], across, weight[f, w])
        pair = 0
        for i in range(cells):
            for k in range(i + 1):
                out_M[s, pair] = both[i, k] * (1 if i == k else 2)
                pair += 1
    return out_y, out_M


@finite
def _add_scaled(target: Floats, row: int, source: Floats, factor: float) -> None:
    for i in range(len(source)):
        target[row, i] += factor * source[i]
