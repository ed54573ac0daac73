"""Choose the noise model that each segment's sampling allows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, pairwise

import numpy as np

from effpost.core.arrays import Ints
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.noise.grids import Grid, Series, middle, on_grid
from effpost.core.noise.signal import FEW_TRANSITS

# Finer data are binned to between this many cadences per transit and twice as many. That resolves the ingress
# of any planet deep enough to show it, and lets the lags span the transit.
CADENCES_PER_TRANSIT = 60
_FEWEST_ROWS = 500
_SHORTEST_CHUNK = 40
# Below this many cadences not even the level of the noise is known to 15%.
FEWEST_CADENCES = 20
# A visit is a run with no gap of this many days. It is too short to show its noise apart from its transit:
# up to this many durations, within these limits in days.
_DAYTIME = 0.25
_VISIT_DURATIONS, _VISIT_DAYS = 8.0, (1.0, 3.0)
# Many runs are fitted one by one only if each has this many cadences. Otherwise they share one model.
_AMPLE_VISIT = 50
# These bound the cost: a visit takes up to half a second.
_MOST_VISITS, _LARGEST_VISIT = 12, 700


def sort_series(
    series: Sequence[Series], ephemeris: Ephemeris, cadences_per_transit: float
) -> tuple[list[tuple[Grid, int]], list[Series], list[Series]]:
    """Even grids with their autoregressions' orders, single visits, and the series left for the fallback."""
    duration = ephemeris.duration / 24
    groups: dict[float, list[tuple[Series, Series]]] = {}
    others = []
    for one in series:
        cadence = one.cadence()
        if cadence is None or _uneven_errors(one):
            others.append(one)
            continue
        factor = max(int(duration / cadences_per_transit / cadence + 1e-3), 1)
        binned, cadence = one.binned(cadence, factor) if factor > 1 else one, cadence * factor
        if len(binned.time):
            like = next((c for c in groups if abs(c / cadence - 1) < 0.02), cadence)
            groups.setdefault(like, []).append((one, binned))

    longest = float(np.clip(_VISIT_DURATIONS * duration, *_VISIT_DAYS))
    # A scrap beside longer data of its cadence shares their noise, and is no visit.
    short = [c for c, pairs in groups.items() if all(_is_visits(one, longest) for one, _ in pairs)]
    visits, rest = _find_visits(others + [one for c in short for one, _ in groups[c]], longest)
    if visits:
        others, groups = rest, {c: pairs for c, pairs in groups.items() if c not in short}
    grids = []
    for cadence, pairs in groups.items():
        members = [binned for _, binned in pairs]
        order = min(max(math.ceil(3 * duration / cadence), 96), 200)
        grid = on_grid(members, cadence, order // 4, ephemeris)
        usable, sizes = int(grid.cadences.observed.sum()), np.diff(grid.bounds)
        length = float(sizes @ sizes / sizes.sum())
        if usable < max(_FEWEST_ROWS, 0.4 * sizes.sum()) or length < max(
            _SHORTEST_CHUNK, 3 * duration / cadence
        ):
            others += members
        else:
            grids.append((grid, min(order, usable // 10, int(length / 2))))
    return grids, [_thinned(visit, duration / cadences_per_transit) for visit in visits], others


def _breaks(series: Series) -> Ints:
    """The bounds of the runs of rows that no daytime interrupts."""
    return np.r_[0, np.flatnonzero(np.diff(series.time) > _DAYTIME) + 1, len(series.time)]


def _is_visits(series: Series, longest: float) -> bool:
    """Whether no run lasts over `longest` days."""
    bounds = _breaks(series)
    return bool(np.max(series.time[bounds[1:] - 1] - series.time[bounds[:-1]]) <= longest)


def _find_visits(series: Sequence[Series], longest: float) -> tuple[list[Series], list[Series]]:
    """The runs to fit one by one, and the series that are too long, too many or too sparse for that."""
    short = [one for one in series if _is_visits(one, longest)]
    runs = [one.take(slice(low, high)) for one in short for low, high in pairwise(_breaks(one).tolist())]
    sizes = np.array([run.usable.sum() for run in runs])
    enough = sizes >= (FEWEST_CADENCES if len(runs) < FEW_TRANSITS else _AMPLE_VISIT)
    if enough.sum() > _MOST_VISITS or sizes @ enough <= sizes.sum() / 2:
        return [], list(series)
    rest = [one for one in series if one not in short]
    return list(compress(runs, enough)), rest + list(compress(runs, ~enough))


def _thinned(visit: Series, step: float) -> Series:
    """The visit in bins of up to `step` days, or wider ones if it would still be too large."""
    spacing = middle(np.diff(visit.time))
    factor = max(int(step / spacing + 1e-3), math.ceil(len(visit.time) / _LARGEST_VISIT))
    factor = min(factor, int(visit.usable.sum()) // _AMPLE_VISIT)
    if factor < 2:
        return visit
    weighted = visit if visit.error is not None else replace(visit, error=np.ones(len(visit.time)))
    return weighted.averaged(
        np.floor((visit.time - visit.time[0] + spacing / 2) / (factor * spacing)).astype(np.int64)
    )[0]


def _uneven_errors(series: Series) -> bool:
    """Whether the errors vary so much that rows need weights of their own."""
    if series.error is None:
        return False
    sample = np.sort(series.error[:: len(series.error) // 200 + 1])
    return bool(sample[9 * len(sample) // 10] > 2 * sample[len(sample) // 10])
