"""Outliers and flares under any covariance. Even grids have a faster search, in `events`."""

from __future__ import annotations

import numpy as np

from effpost.core.arrays import Bools, Floats
from effpost.core.noise.chunks import Cadences, Chunks
from effpost.core.noise.events import FLARE, FLARE_DECAYS, OUTLIER, Event, footprint
from effpost.core.noise.protection import stands_alone
from effpost.core.noise.scatter import robust_scatter

# The significance that each kind needs; a little above that on even grids, whose noise is better known.
_THRESHOLD = {OUTLIER: 4.5, FLARE: 5.0}
# The exact significance costs a solve, so only rows above this in a rough one are tried.
_ROUGH_THRESHOLD = 3.0
# An event disturbs this many rows either side, where weaker ones must wait until it is gone.
_NEIGHBOURS = 5


def spoilt_rows(
    cadences: Cadences, covariance: Chunks, residual: Floats, guarded: Bools, duration: float
) -> Bools:
    """The rows of events that are far from what all other rows predict, and cannot be part of a transit.

    `residual` is the deficit less the transit. In `guarded` rows an event must also stand alone in the
    cadences' own deficit. `duration` is in days.
    """
    weighted, size = covariance.solve(residual), len(residual)
    events = []
    for kind, decay in ((OUTLIER, 0.0), *((FLARE, decay) for decay in FLARE_DECAYS)):
        shape = np.exp(-np.arange(int(5 * decay) + 1) / max(decay, 1))
        match = np.correlate(np.append(weighted, np.zeros(len(shape) - 1)), shape)
        rough = np.abs(match) if kind == OUTLIER else -match
        rows = np.flatnonzero(
            cadences.observed & (rough > _ROUGH_THRESHOLD * robust_scatter(match[cadences.observed]))
        )
        # A shape ends with its chunk, which the correlation does not know.
        ends = covariance.bounds[covariance.bounds.searchsorted(rows, "right")]
        cells = rows[:, None] + np.arange(len(shape))
        shapes = shape * (cells < ends[:, None])
        match = np.einsum("ij,ij->i", shapes, weighted[np.minimum(cells, size - 1)])
        norm = np.maximum(covariance.norms(rows, shapes), 1e-30)
        z = (np.abs(match) if kind == OUTLIER else -match) / np.sqrt(norm)
        events += [
            Event(kind, rows[i], decay, z[i], match[i] / norm[i])
            for i in np.flatnonzero(z > _THRESHOLD[kind])
        ]

    spoilt, disturbed = np.zeros(size, bool), np.zeros(size, bool)
    for event in sorted(events, key=lambda e: _THRESHOLD[e.kind] ** 2 - e.significance**2):
        row, (first, last) = event.row, footprint(event)
        if disturbed[row]:
            continue
        disturbed[max(first - _NEIGHBOURS, 0) : last + _NEIGHBOURS] = True
        if guarded[row]:
            unresolved = np.ptp(cadences.time[max(row - 1, 0) : row + 2]) > 0.8 * duration
            if (event.amplitude > 0 and unresolved) or not stands_alone(
                event, cadences.deficit, cadences.observed
            ):
                continue
        spoilt[first : min(last, covariance.bounds[covariance.bounds.searchsorted(row, "right")])] = True
    return spoilt & cadences.observed
