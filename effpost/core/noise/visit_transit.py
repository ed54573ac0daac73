"""A transit of free depth, time, length and shape, so that one visit's noise can be measured through it."""

from __future__ import annotations

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.noise.chunks import Cadences

# Trial lengths, in units of the given duration, which is only a guess.
_LENGTHS = np.geomspace(0.3, 2.5, 11)
_TIMES_PER_LENGTH = 10
_MOST_TIMES = 150
# The ingress as a fraction of the length: from a small central planet's to a graze.
_INGRESS = (0.01, 0.15, 0.5)
# Gauss-Legendre nodes and weights over an exposure.
_NODES, _WEIGHTS = np.array([-0.3873, 0.0, 0.3873]), np.array([5, 8, 5]) / 18


def transit_columns(cadences: Cadences, whiten: Floats, half_width: float, duration: float) -> Floats:
    """(n, 5) columns that span the best transit and small changes to it; (n, 0) if none is in reach.

    Parameters
    ----------
    cadences : Cadences
    whiten : (m, n) array
        W, such that WᵀW is the inverse covariance.
    half_width, duration : float
        Days.
    """
    from scipy.optimize import least_squares

    phase = cadences.phase[cadences.observed]
    earliest, latest = (
        max(phase.min() - duration / 2, -half_width),
        min(phase.max() + duration / 2, half_width),
    )
    if not (cadences.observed & cadences.near(half_width)).any() or earliest >= latest:
        return np.empty((len(cadences.time), 0))
    data = whiten @ cadences.deficit
    best, start = -np.inf, np.zeros(3)
    for length in duration * _LENGTHS:
        count = min(int((latest - earliest) / length * _TIMES_PER_LENGTH) + 2, _MOST_TIMES)
        middle = np.linspace(earliest, latest, count + 2)[1:-1]
        x = np.abs(cadences.phase[:, None] - middle) / length
        trials = whiten @ np.clip((0.5 - x) / _INGRESS[1], 0, 1)
        norm = np.linalg.norm(trials, axis=0)
        snr = data @ trials / np.maximum(norm, 1e-3 * norm.max() + 1e-30)
        if snr.max() > best:
            best, start = (
                snr.max(),
                np.array([middle[snr.argmax()] / duration, length / duration, _INGRESS[1]]),
            )

    def shapes(p: Floats) -> Floats:
        return _shapes(cadences, p[0] * duration, p[1] * duration, p[2])

    def misfit(p: Floats) -> Floats:
        model = whiten @ shapes(p)
        return data - model @ np.linalg.lstsq(model, data)[0]

    limits = np.array(
        [[earliest / duration, latest / duration], _LENGTHS[[0, -1]] * [0.5, 1.5], _INGRESS[::2]]
    )
    p = least_squares(misfit, start, bounds=limits.T, x_scale=0.05, diff_step=None, ftol=1e-4, max_nfev=20).x
    depths = np.linalg.lstsq(whiten @ shapes(p), data)[0]
    steps = np.diag([p[1], p[1], 1.0]) * p[2] / 4
    changes = [(shapes(p + step) - shapes(p - step)) @ depths for step in steps]
    columns = np.column_stack([shapes(p), *changes])
    return columns / np.maximum(np.abs(columns).max(axis=0), 1e-30)


def _shapes(cadences: Cadences, middle: float, length: float, ingress: float) -> Floats:
    """(n, 2): the share of a disc that has crossed a straight limb, and that times μ along the chord."""
    x = np.abs(cadences.phase[:, None] + cadences.exposure[:, None] * _NODES - middle) / length
    outside = np.clip(1 - 2 * (0.5 - x) / ingress, -1, 1)
    covered = (np.arccos(outside) - outside * np.sqrt(1 - outside**2)) / np.pi
    return np.column_stack([covered @ _WEIGHTS, (covered * np.sqrt(np.maximum(1 - 4 * x**2, 0))) @ _WEIGHTS])
