"""Split a light curve into chunks that each have one level, one cadence and one kind of noise."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.inputs.cadence import cadence_changes, cadence_of, mission_of
from effpost.core.inputs.flux_scale import point_scatter, rows_by_segment
from effpost.core.inputs.time_system import BKJD

# BKJD of the middles of the pauses between Kepler's quarters 0 to 17.
_QUARTER_BREAKS = np.array(
    [130.9, 167.2, 259.3, 350.9, 442.8, 538.8, 629.7, 727.5, 805.4, 906.4, 1000.7, 1098.9, 1182.4, 1273.6,
     1372.4, 1471.6, 1558.6]
)  # fmt: skip
_GAP = 0.4  # days; shorter than any pause between quarters or sectors
_LONGEST = 100.0  # days; a quarter fits
_SIDE = 3.0  # days compared across a jump; a transit fills under half of it


def label_segments(
    time: Floats, flux: Floats, error: Floats | None, given: Ints | None, exposure: Floats | None
) -> Ints:
    """Dense labels, shape (n,), numbered in time order.

    Parameters
    ----------
    time, flux : arrays, shape (n,)
        Sorted, unique days, and flux in any scale.
    error : array, shape (n,), optional
        The flux's errors.
    given : array, shape (n,), optional
        The caller's labels, -1 where there is none. They are split further only where the cadence changes,
        or where the level of short-cadence data, which comes a month to a file, does.
    exposure : array, shape (n,), optional
        Days, if known.
    """
    given = None if given is None else _filled(time, given)
    starts = np.zeros(len(time), bool)
    if given is not None:
        starts[1:] = given[1:] != given[:-1]
    if exposure is not None:
        starts[1:] |= np.abs(exposure[1:] / exposure[:-1] - 1) > 0.01
    if starts.sum() > 20:
        kinds = np.zeros(len(time), np.int64) if given is None else given
        if exposure is not None:
            kinds = kinds * 10_000 + np.rint(20 * np.log(exposure)).astype(np.int64)
        _, first, labels = np.unique(kinds, return_index=True, return_inverse=True)
        if starts.sum() > 10 * len(first):
            # Instruments that observe side by side stay whole rather than become a segment per row.
            return np.argsort(np.argsort(first))[labels]
    if exposure is None:
        for rows in rows_by_segment(np.cumsum(starts)):
            starts[rows[cadence_changes(time[rows])]] = True
    for rows in rows_by_segment(np.cumsum(starts)):
        if given is None:
            starts[
                rows[_breaks(time[rows], flux[rows], np.ones(len(rows)) if error is None else error[rows])]
            ] = True
        else:
            starts[rows[_months(time[rows], flux[rows])]] = True
    return np.cumsum(starts)


def _filled(time: Floats, labels: Ints) -> Ints | None:
    """A few missing labels are those of the nearest rows. With many missing, none is trusted."""
    known = np.flatnonzero(labels >= 0)
    if len(known) == len(labels):
        return labels
    if len(known) < 0.95 * len(labels):
        return None
    return labels[known[np.rint(np.interp(time, time[known], np.arange(len(known)))).astype(np.int64)]]


def _months(time: Floats, flux: Floats) -> list[int]:
    if len(time) < 10_000:
        return []
    gaps = np.flatnonzero(np.diff(time) > _GAP) + 1
    return [
        int(row)
        for start, row, stop in zip([0, *gaps], gaps, [*gaps[1:], len(time)], strict=False)
        if min(row - start, stop - row) > 5000 and _level_differs(flux[start:row], flux[row:stop], 3)
    ]


def _breaks(time: Floats, flux: Floats, error: Floats) -> list[int]:
    if len(time) < 40:
        return []
    quarters = _kepler_quarters(time)
    found = list(quarters or [])
    for start, stop in pairwise([0, *found, len(time)]):
        t, f = time[start:stop], flux[start:stop]
        at_gaps = _breaks_at_gaps(t, f, error[start:stop], one_quarter=quarters is not None)
        found += [start + row for row in at_gaps + _jumps(t, f)]
    return found


def _kepler_quarters(time: Floats) -> list[int] | None:
    """First rows of Kepler's quarters, if the cadence is Kepler's and the times pause where it did."""
    bkjd = time - BKJD if time[0] > BKJD else time
    if bkjd[0] < 120 or bkjd[-1] > 1592 or mission_of(cadence_of(time)) != "Kepler":
        return None
    rows = np.unique(np.searchsorted(bkjd, _QUARTER_BREAKS))
    rows = rows[(rows > 0) & (rows < len(time))]
    return rows.tolist() if np.all(time[rows] - time[rows - 1] > _GAP) else None


def _breaks_at_gaps(time: Floats, flux: Floats, error: Floats, *, one_quarter: bool) -> list[int]:
    edges = [*(np.flatnonzero(np.diff(time) > _GAP) + 1).tolist(), len(time)]
    found, start = [], 0
    for row, stop in pairwise(edges):
        before, after = flux[max(start, row - 1500) : row], flux[row : min(stop, row + 1500)]
        if min(len(before), len(after)) < 20:
            continue
        # Windows around single transits are kept together until there are enough rows for a noise model.
        full = row - start >= 1000 and time[stop - 1] - time[start] > _LONGEST
        if one_quarter:
            cut = _level_differs(before, after, 10)
        else:
            # Over weeks a star's own variations average out, so a smaller change of level counts.
            sigmas = 1.0 if min(time[row - 1] - time[start], time[stop - 1] - time[row]) > 15 else 3.0
            cut = full or _level_differs(before, after, sigmas) or _noise_differs(before, after)
            cut = cut or _errors_differ(error[row - 20 : row], error[row : row + 20])
        if cut:
            found.append(row)
            start = row
    return found


def _jumps(time: Floats, flux: Floats) -> list[int]:
    """Rows where the level changes for good with no gap to mark it."""
    size = np.abs(np.diff(flux))
    rows = np.flatnonzero(size > 8 * point_scatter(flux))
    found: list[int] = []
    for row in (rows[np.argsort(-size[rows], kind="stable")[:100]] + 1).tolist():
        start, stop = np.searchsorted(time, [time[row - 1] - _SIDE, time[row] + _SIDE])
        covered = min(time[row - 1] - time[start], time[stop - 1] - time[row]) > 0.8 * _SIDE
        if not covered or min(row - start, stop - row) < 20 or any(start < other < stop for other in found):
            continue
        before, after = flux[start:row], flux[row:stop]
        step = np.median(after) - np.median(before)
        lasting = np.median(after[:5]) - np.median(before[-5:])
        # The step must happen here: an outlier or a transit near a real jump is no jump itself.
        here = abs(lasting - step) < 0.5 * abs(step) and abs(after[0] - before[-1] - step) < 0.5 * abs(step)
        if here and _level_differs(before, after, 6):
            found.append(row)
    return found


def _level_differs(before: Floats, after: Floats, sigmas: float) -> bool:
    (low1, middle1, high1), (low2, middle2, high2) = (np.percentile(x, [16, 50, 84]) for x in (before, after))
    return bool(abs(middle2 - middle1) > sigmas * max(high1 - low1, high2 - low2) / 2)


def _errors_differ(before: Floats, after: Floats) -> bool:
    """Errors that are constant on each side mark a segment by any change; others by a clear one."""
    least = 1e-6 if np.ptp(before) == np.ptp(after) == 0 else 0.03
    return bool(abs(np.median(after) - np.median(before)) > least * np.median(before))


def _noise_differs(before: Floats, after: Floats) -> bool:
    first, second = point_scatter(before), point_scatter(after)
    chance = 1.3 * np.sqrt(1 / len(before) + 1 / len(after))
    return bool(min(first, second) > 0 and abs(np.log(first / second)) > max(0.15, 4 * chance))
