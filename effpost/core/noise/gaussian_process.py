"""The fallback for data too uneven or too few for an autoregression: a celerite2 Gaussian process."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.noise.chunks import Cadences, Chunks
from effpost.core.noise.covariance import FreeBaseline
from effpost.core.noise.grids import Series, joined_regressors, middle
from effpost.core.noise.outliers import spoilt_rows
from effpost.core.noise.part import NoisePart
from effpost.core.noise.scatter import white_scatter, without_spikes
from effpost.core.noise.signal import can_mask_transits, repeating_signal
from effpost.core.noise.systematics import with_regressors

# The fold holds a chunk's rows times its cells in memory, and the checks its rows squared.
_LONGEST_CHUNK = 3000
# Four numbers need no more rows than this to fix them.
_FITTED_ROWS = 8000


class ProcessCovariance:
    """A `Covariance`: white noise of variance `white` per row, plus a celerite2 `term`."""

    def __init__(self, term: Any, time: Floats, white: Floats, observed: Bools) -> None:
        from celerite2 import GaussianProcess

        self._term, self._time, self._white, self._observed = term, time, white, observed
        # A huge variance leaves a row in its place and takes away its weight.
        self._process = GaussianProcess(
            term, t=time - time[0], diag=np.where(observed, white, 1e12), quiet=True
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._term, self._time, self._white, self._observed)

    def solve(self, x: Floats) -> Floats:
        return (self._process.apply_inverse(x).T * self._observed).T

    def gram(self, rows: Ints, first: Ints, band: Floats, half: Floats) -> Floats:
        dense = np.zeros((len(self._time), len(half)))
        dense[rows[:, None], first[:, None] + np.arange(band.shape[1])] = band
        half += dense[rows].T @ self.solve(dense)[rows] / 2
        return np.empty((0, len(half)))

    def norms(self, start: Ints, shapes: Floats) -> Floats:
        size, width = len(self._time), shapes.shape[1]
        dense = np.zeros((size + width, len(start)))
        dense[start[:, None] + np.arange(width), np.arange(len(start))[:, None]] = shapes
        return np.einsum("ij,ij->j", dense[:size], self.solve(dense[:size]))


def fit_process(series: Sequence[Series], ephemeris: Ephemeris, half_width: float) -> NoisePart:
    """Fit one process to all the series, each of which keeps its own white level and baseline."""
    duration = ephemeris.duration / 24
    time, exposure, deficit, observed = (
        np.concatenate([getattr(s, name) for s in series])
        for name in ("time", "exposure", "deficit", "usable")
    )
    cadences = Cadences(time, exposure, deficit, observed, *ephemeris.phase(time))
    overall = white_scatter(deficit)
    white = np.concatenate([_white_level(s, overall) for s in series]) ** 2
    bounds = _stretch_bounds(series, duration)
    window = cadences.near(half_width)
    hidden = window & can_mask_transits(cadences, window)

    def fit(cadences: Cadences, bounds: Ints) -> NoisePart:
        spans = [slice(low, high) for low, high in pairwise(bounds.tolist())]
        residual = cadences.deficit
        for _ in range(2 if hidden.any() else 3):
            valid = cadences.observed & ~hidden
            term, scale = _best_process(time, without_spikes(residual), white, valid, spans, duration)
            covariance = _covariance(term, cadences, scale * white, bounds)
            residual = cadences.deficit - repeating_signal(cadences, covariance, half_width, duration)
            for _ in range(4):
                spoilt = spoilt_rows(cadences, covariance, residual, window, duration)
                if not spoilt.any():
                    break
                cadences = replace(cadences, observed=cadences.observed & ~spoilt)
                covariance = _covariance(term, cadences, scale * white, bounds)
        return NoisePart(cadences, covariance)

    return with_regressors(fit, cadences, bounds, joined_regressors(series), half_width, duration)


def _white_level(series: Series, overall: float) -> Floats:
    """The file's errors give only the rows' relative weights; the scatter gives their size."""
    relative = np.ones(len(series.time)) if series.error is None else series.error / middle(series.error)
    return relative * ((white_scatter(series.deficit) if len(relative) > 50 else 0) or overall)


def _stretch_bounds(series: Sequence[Series], duration: float) -> Ints:
    """Split at long gaps, and then at the widest gap near the middle of any chunk that is too long."""
    spacing = np.concatenate([np.diff(s.time, prepend=-np.inf) for s in series])
    apart = max(0.5, 4 * duration, 30 * middle(spacing))
    bounds = [*np.flatnonzero(spacing >= apart).tolist(), len(spacing)]
    i = 0
    while i < len(bounds) - 1:
        low, size = bounds[i], bounds[i + 1] - bounds[i]
        if size > _LONGEST_CHUNK:
            low += size // 4
            bounds.insert(i + 1, low + int(spacing[low : low + size // 2].argmax()))
        else:
            i += 1
    return np.array(bounds)


def _covariance(term: Any, cadences: Cadences, white: Floats, bounds: Ints) -> Chunks:
    blocks = []
    for low, high in pairwise(bounds.tolist()):
        rows = slice(low, high)
        inner = ProcessCovariance(term, cadences.time[rows], white[rows], cadences.observed[rows].copy())
        blocks.append(FreeBaseline(inner, high - low))
    return Chunks(bounds, tuple(blocks))


def _best_process(
    time: Floats, x: Floats, white: Floats, valid: Bools, spans: list[slice], duration: float
) -> tuple[Any, float]:
    """The kernel and the factor on the white variance that best fit the `valid` rows.

    The kernel is a rough term for granulation and a damped oscillator for rotation or pulsation. The
    likelihood has each chunk's baseline marginalised, or short chunks would hide the slow noise.
    """
    from celerite2 import GaussianProcess, terms
    from scipy.optimize import minimize

    parts = [span.start + np.flatnonzero(valid[span]) for span in spans]
    parts = [rows for rows in parts if len(rows)]
    parts = parts[:: int(valid.sum()) // _FITTED_ROWS + 1]
    # Far apart on one time axis, the chunks are independent, and one factorisation serves them all.
    shifted = [time[rows] - time[rows[0]] for rows in parts]
    apart = 1e3 * max(duration, *(t[-1] for t in shifted))
    axis = np.concatenate([t + i * apart for i, t in enumerate(shifted)])
    starts = np.cumsum([0] + [len(rows) for rows in parts[:-1]])
    values = np.concatenate([x[rows] - x[rows].mean() for rows in parts])
    white = white[np.concatenate(parts)]
    unit, freedom = np.sqrt(middle(white)), max(len(values) - len(parts), 1)
    columns = np.column_stack([values, np.ones(len(values))])

    def kernel(p: Floats, scale: float = 1.0) -> Any:
        rough, decay, smooth, period, quality = np.exp(p)
        return terms.RealTerm(a=scale * (unit * rough) ** 2, c=1 / (duration * decay)) + terms.SHOTerm(
            sigma=np.sqrt(scale) * unit * smooth, rho=duration * period, Q=quality
        )

    def fit(p: Floats) -> tuple[float, float]:
        process = GaussianProcess(kernel(p), t=axis, diag=white, quiet=True)
        # The likelihood of zeros is the determinant's part of it.
        determinant = -2 * process.log_likelihood(np.zeros(len(values)))
        if not np.isfinite(determinant):
            return 1e30, 1.0
        solved = process.apply_inverse(columns)
        match, norm = np.add.reduceat(solved, starts).T
        scale = max(values @ solved[:, 0] - np.sum(match**2 / norm), 1e-12) / freedom
        return freedom * np.log(scale) + determinant + np.log(np.abs(norm)).sum(), scale

    excess = np.log(max(values.std() / unit, 1.0))
    guesses = [np.array([-1, 0, excess, period, 0.0]) for period in np.arange(-2, 5.0)]
    limits = [(-5, 5), (-3, 4), (-5, 10), (-3, 6), (-0.6, 4)]
    guess = min(guesses, key=lambda p: fit(p)[0])
    best = minimize(lambda p: fit(p)[0], guess, method="L-BFGS-B", bounds=limits, options={"eps": 1e-4}).x
    scale = fit(best)[1]
    return kernel(best, scale), scale
