"""Whether a single transit's period rests on a dip beside a gap, where an instrument often makes one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from effpost.core.checks.bands import BandCheck
from effpost.core.timing.search import UncertainTimes
from effpost.core.warnings import CodedWarning

_TELLING_SIGMA = 5.0  # a weaker dip cannot pick one period from a wide range
_BASELINE = 0.25  # in durations: data must lie within this of a point half a duration beyond each contact


def period_from_gap_edge(
    times: UncertainTimes | None, bands: Sequence[BandCheck], epoch: float, best: Mapping[str, float]
) -> CodedWarning | None:
    """Warn if no dip but the one at the given `epoch` has a baseline on both sides. `best` is the fit's."""
    seen = [band.inspection for band in bands if band.inspection]
    if times is None or not times.prior.one_transit or not seen:
        return None
    dips = np.concatenate(
        [s.time[(s.number != 0) & (s.depth > _TELLING_SIGMA * s.depth_error)] for s in seen]
    )
    duration = best["duration_hours"] / 24
    beside = dips[:, None] - epoch + duration * np.array([-1, 1])
    if not len(dips) or (times.windows.distance(beside) < _BASELINE * duration).all(axis=1).any():
        return None
    return CodedWarning(
        "checks",
        "period_from_gap_edge",
        f"The period rests on a dip at time {dips[0]:.2f}, which is at the edge of a gap and may be the "
        "instrument's. Look at the light curve there, and cut it out if it is no transit.",
    )
