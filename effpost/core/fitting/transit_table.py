"""Each transit's time and depth, from all bands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.checks.inspection import Inspection
from effpost.core.posterior.ephemeris import mid_transit_offset
from effpost.core.posterior.times import FittedTimes


def transit_table(
    bands: Sequence[Inspection],
    fitted: FittedTimes | None,
    draws: Mapping[str, Floats],
    epoch: float,
    offset: float,
) -> dict[str, Any]:
    """Columns of ``number``, ``time``, ``error``, ``depth``, ``depth_error`` and ``measured``.

    With timing offsets the times are their posterior's. Without, a transit that is strong enough is
    `measured` alone, and any other gets the ephemeris's time: its best shift would only follow the noise.
    `offset` is the best fit's from the given `epoch`, in days.
    """
    number, time, timing, timing_error, depth, depth_error = (
        np.concatenate([getattr(band, name) for band in bands])
        for name in ("number", "time", "timing", "timing_error", "depth", "depth_error")
    )
    number, first, row = np.unique(number, return_index=True, return_inverse=True)
    time, error = time[first], np.full(len(number), np.std(mid_transit_offset(draws)))
    with_offsets = "timing_scatter_minutes" in draws
    weight = np.nan_to_num(timing_error**-2.0) * (not with_offsets)
    total = np.bincount(row, weight, len(number))
    shift = np.bincount(row, weight * np.nan_to_num(timing), len(number)) / np.maximum(total, 1e-300)
    if fitted is None:
        model = time = time + offset
    else:
        nearest = np.rint(np.interp(time - epoch, fitted.typical, np.arange(len(fitted.typical)))).astype(
            np.int64
        )
        model, error = epoch + fitted.mean[nearest], fitted.error[nearest]
    # Depths differ between bands, so each transit gets its most precise one.
    order = np.lexsort((depth_error, row))
    best = order[np.searchsorted(row[order], np.arange(len(number)))]
    return {
        "number": number,
        "time": np.where(total > 0, time + shift, model),
        "error": np.where(total > 0, np.maximum(total, 1e-300) ** -0.5, error),
        "depth": depth[best],
        "depth_error": depth_error[best],
        "measured": (total > 0) | with_offsets,
    }
