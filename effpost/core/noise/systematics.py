"""Regressors on a long light curve: fitted with the noise and the transit, then marginalised."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.noise.chunks import Cadences, Chunks
from effpost.core.noise.covariance import Covariance, Joined, LinearTerms
from effpost.core.noise.part import NoisePart
from effpost.core.noise.regressors import centroid_pair, columns_of
from effpost.core.noise.scatter import robust_scatter
from effpost.core.noise.signal import repeating_signal

# Days for which one polynomial in the centroids holds: about sixteen of K2's rolls. A window must also be
# long beside the transit, since the noise is cut at its ends.
_WINDOW_DAYS, _WINDOW_DURATIONS = 4.0, 12.0
_ROUNDS = 3
_ROBUST_STEPS = 8
_PRIOR_STEPS = 40
# A prior this many times the scatter of the flux is as good as flat.
BROAD = 10.0
# No baseline of a light curve with a median of 1 is this low; only a fit that has gone astray.
_LOWEST_BASELINE = 0.3


def with_regressors(
    fit: Callable[[Cadences, Ints], NoisePart],
    cadences: Cadences,
    bounds: Ints,
    regressors: Mapping[str, Floats],
    half_width: float,
    duration: float,
) -> NoisePart:
    """Run a noise model beneath linear terms, which have their own coefficients in each chunk.

    The noise is measured with a draw of the terms taken out, since their best fit would take noise with it.
    The data that are returned still hold them, and the covariance allows for them.

    Parameters
    ----------
    fit : callable
        Models the noise of cadences in chunks with given bounds. It may split them further.
    cadences, bounds
    regressors : mapping of str to (n,) array
    half_width, duration : float
        Days.
    """
    if not regressors:
        part = fit(cadences, bounds)
        return part.with_eclipses or part
    pair = centroid_pair(regressors)
    cuts = _windows(cadences, bounds, max(_WINDOW_DAYS, _WINDOW_DURATIONS * duration)) if pair else bounds
    spans = [slice(low, high) for low, high in pairwise(cuts.tolist())]
    terms = [
        columns_of(
            {k: x[rows] for k, x in regressors.items()}, cadences.time[rows], cadences.observed[rows], pair
        )
        for rows in spans
    ]
    if not any(terms):
        return with_regressors(fit, cadences, bounds, {}, half_width, duration)
    names = list(dict.fromkeys(name for own in terms for name in own))
    designs = [
        np.column_stack([own.get(name, np.zeros(rows.stop - rows.start)) for name in names])
        for rows, own in zip(spans, terms, strict=True)
    ]
    pointing = np.array([name.startswith("pointing ") for name in names])
    data, raw, generator = cadences, cadences.deficit, np.random.default_rng(0)
    trend = np.concatenate(
        [_first_trend(x, raw[s], data.observed[s]) for s, x in zip(spans, designs, strict=True)]
    )
    variance = np.full((len(spans), len(names)), (BROAD * raw[data.observed].std()) ** 2)
    for _ in range(_ROUNDS):
        part = fit(replace(data, deficit=data.deficit - trend), cuts)
        inner = [_within(part.covariance, rows) for rows in spans]
        blocks = tuple(map(LinearTerms, inner, designs, variance))
        kept = replace(part.cadences, deficit=data.deficit)
        residual = data.deficit - repeating_signal(kept, Chunks(cuts, blocks), half_width, duration)
        if pair:
            variance = _prior_variance(inner, designs, [residual[rows] for rows in spans], variance, pointing)
            blocks = tuple(map(LinearTerms, inner, designs, variance))
        deficit = raw.copy()
        for rows, x, block in zip(spans, designs, blocks, strict=True):
            if (seen := kept.observed[rows]).any():
                best = x @ block.coefficients(residual[rows])
                deficit[rows] = relative_to(raw[rows], best + np.median((residual[rows] - best)[seen]))
            trend[rows] = x @ block.coefficients(residual[rows], generator)
        data = replace(data, deficit=deficit)
    if part.with_eclipses:
        part = part.with_eclipses
        blocks = tuple(
            map(LinearTerms, [_within(part.covariance, rows) for rows in spans], designs, variance)
        )
    return replace(
        part, cadences=replace(part.cadences, deficit=data.deficit), covariance=Chunks(cuts, blocks)
    )


def relative_to(deficit: Floats, trend: Floats) -> Floats:
    """The deficit, still holding `trend`, with all else as a fraction of the flux that the trend leaves.

    Airmass and pointing multiply the flux, so they scale a transit too. Linear terms only add to it.
    """
    return trend + (deficit - trend) / np.maximum(1 - trend, _LOWEST_BASELINE)


def _windows(cadences: Cadences, bounds: Ints, length: float) -> Ints:
    """The bounds, with chunks cut about every `length` days, where the transits are farthest."""
    cuts = []
    for low, high in pairwise(bounds.tolist()):
        count = max(round((cadences.time[high - 1] - cadences.time[low]) / length), 1)
        size = (high - low) // count
        for middle in low + np.arange(1, count) * (high - low) // count:
            rows = np.arange(middle - size // 5, middle + size // 5 + 1)
            clearance = np.minimum(np.abs(cadences.phase[rows]), length / 5)
            cuts.append(rows[np.lexsort((np.abs(rows - middle), -clearance))[0]])
    return np.union1d(bounds, np.array(cuts, np.int64))


def _first_trend(columns: Floats, deficit: Floats, observed: Bools) -> Floats:
    """A robust fit to the steps between cadences, which neither transits nor slow noise move much."""
    x, step = np.diff(columns[observed], axis=0), np.diff(deficit[observed])
    if len(step) < 2 * columns.shape[1]:
        return np.zeros(len(deficit))
    misfit = step
    for _ in range(_ROBUST_STEPS):
        weight = 1 / np.hypot(2 * robust_scatter(misfit) + 1e-12, misfit)
        coefficients = np.linalg.lstsq(x * weight[:, None], step * weight)[0]
        misfit = step - x @ coefficients
    return columns @ coefficients


def _within(covariance: Chunks, rows: slice) -> Covariance:
    """The blocks that make up these rows, as one."""
    first, last = covariance.bounds.searchsorted([rows.start, rows.stop])
    blocks = covariance.blocks[first:last]
    return blocks[0] if len(blocks) == 1 else Joined(covariance.bounds[first : last + 1] - rows.start, blocks)


def _prior_variance(
    inner: list[Covariance], designs: list[Floats], residuals: list[Floats], variance: Floats, free: Bools
) -> Floats:
    """(windows, terms) variances of highest evidence for the `free` terms, by expectation maximisation.

    Each is a window's factor times a term's. Flat priors would spend a tenth of the data on terms that a
    steady star, or flux that is already corrected, does not need.
    """
    solved = [np.array([block.solve(c) for c in x.T.copy()]) for block, x in zip(inner, designs, strict=True)]
    information = np.array([s @ x for s, x in zip(solved, designs, strict=True)])
    match = np.array([s @ r for s, r in zip(solved, residuals, strict=True)])
    variance, window = variance.copy(), np.ones((len(variance), 1))
    present = (information.diagonal(axis1=1, axis2=2) > 0)[:, free]
    for _ in range(_PRIOR_STEPS if present.any() else 0):
        spread = np.linalg.inv(information + np.eye(len(free)) / variance[:, None])
        power = (np.einsum("wij,wj->wi", spread, match) ** 2 + spread.diagonal(axis1=1, axis2=2))[:, free]
        term = np.average(power / window, axis=0, weights=present + 1e-9)
        window = np.average(power / term, axis=1, weights=present + 1e-9)[:, None]
        variance[:, free] = window * term
    return variance
