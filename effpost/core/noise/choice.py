"""Choose the noise model that each segment's sampling allows."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.noise.grids import Grid, Series, on_grid

# Finer data are binned to between this many cadences per transit and twice as many. That resolves the ingress
# of any planet deep enough to show it, and lets the lags span the transit.
CADENCES_PER_TRANSIT = 60
_FEWEST_ROWS = 500
_SHORTEST_STRETCH = 40


def sort_series(
    series: Sequence[Series], ephemeris: Ephemeris, cadences_per_transit: float
) -> tuple[list[tuple[Grid, int]], list[Series]]:
    """Split the data into even grids, each with its autoregression's order, and series for the fallback."""
    duration = ephemeris.duration / 24
    groups: dict[float, list[Series]] = {}
    others = []
    for one in series:
        cadence = one.cadence()
        if cadence is None or _uneven_errors(one):
            others.append(one)
            continue
        factor = int(duration / cadences_per_transit / cadence + 1e-3)
        if factor > 1:
            one, cadence = one.binned(cadence, factor), cadence * factor
        if len(one.time):
            groups.setdefault(next((c for c in groups if abs(c / cadence - 1) < 0.02), cadence), []).append(
                one
            )

    grids = []
    for cadence, members in groups.items():
        order = min(max(math.ceil(3 * duration / cadence), 96), 200)
        grid = on_grid(members, cadence, order // 4, ephemeris)
        usable, sizes = int(grid.cadences.observed.sum()), np.diff(grid.bounds)
        length = float(sizes @ sizes / sizes.sum())
        if usable < max(_FEWEST_ROWS, 0.4 * sizes.sum()) or length < max(
            _SHORTEST_STRETCH, 3 * duration / cadence
        ):
            others += members
        else:
            grids.append((grid, min(order, usable // 10, int(length / 2))))
    return grids, others


def _uneven_errors(series: Series) -> bool:
    """Whether the errors vary so much that rows need weights of their own."""
    if series.error is None:
        return False
    sample = np.sort(series.error[:: len(series.error) // 200 + 1])
    return bool(sample[9 * len(sample) // 10] > 2 * sample[len(sample) // 10])
