"""Measures of scatter that a few wild values do not move."""

from __future__ import annotations

import numpy as np

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.noise.grids import middle

# The local variance is a tapered mean over this many blocks of this many rows.
_BLOCKS, _BLOCK = 15, 16


def robust_scatter(values: Floats) -> float:
    """The standard deviation about zero of the values' Gaussian core; zero if there are none."""
    if not len(values):
        return 0.0
    size = np.abs(values)
    # The median alone is noisy, and is zero for coarsely rounded flux, so it only sets the cut.
    core = values[size <= 4 * (1.4826 * middle(size) or size.max())]
    return float(np.sqrt(core @ core / len(core)))


def white_scatter(flux: Floats) -> float:
    """The white noise of a series, from the differences between neighbours."""
    return robust_scatter(np.diff(flux)) / np.sqrt(2)


def without_spikes(x: Floats) -> Floats:
    """x with each point that is far from both its neighbours moved to the nearer one."""
    if len(x) < 3:
        return x
    low, high = np.minimum(x[:-2], x[2:]), np.maximum(x[:-2], x[2:])
    between = np.minimum(np.maximum(x[1:-1], low), high)
    spikes = np.abs(x[1:-1] - between) > 4 * robust_scatter(x[1:-1] - (low + high) / 2)
    return np.concatenate([x[:1], np.where(spikes, between, x[1:-1]), x[-1:]])


def local_variance(errors: Floats, valid: Bools, sigma: Floats, edges: Ints) -> Floats:
    """The variance of prediction errors in each row: its segment's, times any real change within it.

    Parameters
    ----------
    errors, valid : (n,) arrays
        The errors, and which of them count.
    sigma : (n,) array
        An earlier estimate of their scatter, which caps wild ones.
    edges : (segments + 1,) array
        The rows at which segments start, and n.
    """
    power = np.minimum(errors**2, 25 * sigma**2) * valid
    total, count = np.add.reduceat(power, edges[:-1]), np.add.reduceat(1.0 * valid, edges[:-1])
    # A segment with next to no data takes the star's level.
    level = np.repeat((total + 2 * total.sum() / count.sum()) / (count + 2), np.diff(edges))
    starts = np.arange(0, len(power), _BLOCK)
    taper = np.asarray(np.hanning(_BLOCKS + 2)[1:-1], float)

    def smooth(values: Floats, weights: Floats) -> Floats:
        return np.asarray(np.convolve(values, weights), float)[_BLOCKS // 2 :][: len(starts)]

    rows = np.add.reduceat(1.0 * valid, starts)
    weight = np.maximum(smooth(rows, taper), 1e-9)
    change = smooth(np.add.reduceat(power / level, starts) - rows, taper) / weight
    # Follow the changes only as far as they exceed what chance gives a constant variance.
    chance = 2 * np.maximum(smooth(rows, taper**2), 1e-9) / weight**2
    real = max(np.average(change**2 - chance, weights=rows), 0.0)
    factor = 1 + change * real / (real + chance)
    return level * np.repeat(np.maximum(factor, 0.01), _BLOCK)[: len(power)]
