"""The best peak of a period search as an ephemeris, without importing the packages that search."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from effpost.core.errors import InputError
from effpost.core.inputs.ephemeris import ERRORS_SEARCHED, Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.plain_arrays import plain_days, plain_floats

_WIDEST = 0.1  # of the period either way: further off lies another peak, not this one's error


def as_ephemeris(found: Any, curve: LightCurve) -> Any:
    """The ephemeris in what a search of `curve` returned; anything else as it is.

    The searches are astropy's ``BoxLeastSquares``, lightkurve's periodogram of that, and transitleastsquares.
    A peak lies on a grid and is never exact, so the period is left free by the grid's step, or by what moves
    the last transit a whole duration if that is more, and the epoch by a duration.
    """
    if hasattr(found, "transit_time_at_max_power"):
        peak = found.period_at_max_power, found.transit_time_at_max_power, found.duration_at_max_power
        grid = found.period
    elif isinstance(found, Mapping) and {"power", "period", "transit_time", "duration"} <= found.keys():
        best = np.argmax(np.nan_to_num(plain_floats(found["power"], "power"), nan=-np.inf))
        peak, grid = (
            (found["period"][best], found["transit_time"][best], found["duration"][best]),
            found["period"],
        )
    elif isinstance(found, Mapping) and {"periods", "period", "T0", "duration"} <= found.keys():
        peak, grid = (found["period"], found["T0"], found["duration"]), found["periods"]
    else:
        return found
    period, duration = (float(plain_days(x, "the search's peak")) for x in peak[::2])
    if not (math.isfinite(period) and duration > 0):
        raise InputError("the search found no transit, so it gives no ephemeris; search other periods")
    apart = abs(plain_days(grid, "the search's periods") - period)
    step = apart[apart > 0].min() if (apart > 0).any() else 0.0
    free = min(max(step, duration * period / float(np.ptp(curve.time))), _WIDEST * period)
    return Ephemeris(
        period=(period, free / ERRORS_SEARCHED),
        epoch=peak[1],
        epoch_error=duration / ERRORS_SEARCHED,
        duration=24 * duration,
    )
