"""The folded residuals of a fit: their χ², and points to plot."""

from __future__ import annotations

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.checks.profile import Profile
from effpost.core.fold.blocks import Blocks
from effpost.core.fold.folded import FoldedTransit

_FITTED = 4  # depth, time, duration and shape: what a fit has already taken out of the residuals
_MOST_BINS, _BINS_PER_TRANSIT = 60, 20  # of the χ²; finer bins would dilute a real misfit with noise
_UNMEASURED = 1e-6  # of the largest weight; a bin or a mode with less is rounding
_EXACT_WEIGHTS = 4000  # with more cadences than this, a neighbour's weight serves as well as one's own
# For the eye: a point has an SNR of about √2 or more, and there are 8 to 50 across the transit, 200 in all.
_FEWEST_POINTS, _MOST_POINTS, _POINTS_PER_SIDE = 8, 50, 100


def shape_misfit(folded: FoldedTransit, model: Floats, profile: Profile) -> tuple[float, int]:
    """The χ² that a free deficit in each phase bin would gain, and its degrees of freedom."""
    size, width = len(model), max(folded.exposure / 2, profile.duration / _BINS_PER_TRANSIT)
    starts = np.arange(0, size, max(round(width / folded.step), -(-size // _MOST_BINS)))
    residual = np.add.reduceat(folded.y - folded.M @ model, starts)
    information = np.add.reduceat(np.add.reduceat(folded.M, starts, axis=1), starts, axis=0)
    values, vectors = np.linalg.eigh(information)
    measured = values > _UNMEASURED * max(values[-1], 0)
    chi_square = np.sum((residual @ vectors[:, measured]) ** 2 / values[measured])
    return float(chi_square), max(int(measured.sum()) - (_FITTED if profile.depth else 0), 0)


def binned_points(residuals: Blocks, profile: Profile) -> tuple[Floats, Floats, Floats, Floats]:
    """Phase in days, deficit, its error and the model, in phase bins.

    Each cadence is the model plus its residual from the noise that all other cadences predict for it, yᵢ /
    Mᵢᵢ.
    """
    phase, exposure, y, weight = residuals.cadences(_EXACT_WEIGHTS)
    if not len(phase):
        return np.empty(0), np.empty(0), np.empty(0), np.empty(0)
    fitted = profile.depth * profile(phase, exposure)
    across = float(np.clip(np.sqrt(weight @ fitted**2) / 2, _FEWEST_POINTS, _MOST_POINTS))
    width = max(profile.duration / across, residuals.half_width / _POINTS_PER_SIDE)
    index = np.rint((phase - profile.centre) / width).astype(np.int64)
    index -= index.min()
    total = np.bincount(index, weight)
    filled = total > _UNMEASURED * total.max()
    phase, model, residual = (
        np.bincount(index, values)[filled] / total[filled] for values in (weight * phase, weight * fitted, y)
    )
    return phase, model + residual, total[filled] ** -0.5, model
