"""The depth and time of each transit on its own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.checks.profile import Profile
from effpost.core.fold.blocks import Blocks

_TIMING_SNR = 3.0  # below it, the best shift of one transit is as likely a bump in the noise
# A transit counts as observed if its data reach this share of the depth, and hold this share of the
# information, of the best one. Less is a scrap of an ingress.
_LEAST_DEPTH, _LEAST_INFORMATION = 0.25, 1e-4
# Each scan of shifts is this much finer than the last. Three end within a few thousandths of a duration.
_SHIFTS_PER_SIDE, _ZOOM, _SCANS = 8, 4, 3


class IndividualTransits(NamedTuple):
    """Per transit: mid-time and delay in days, depth in relative flux, and the χ² that the delay gains."""

    number: Ints
    midtime: Floats
    depth: Floats
    depth_error: Floats
    timing: Floats
    timing_error: Floats
    timing_gain: Floats


def measure_each(residuals: Blocks, profile: Profile, farthest: float) -> IndividualTransits:
    """Vary one transit at a time about the fit, moving it by up to `farthest` days."""
    blocks = residuals.cut(residuals.midtime + profile.centre, profile.duration / 2, residuals.number)
    shapes = blocks.observe(profile, np.full((1, len(blocks)), -profile.centre))
    (overlap,), (norm,) = blocks.match(shapes)
    deepest = blocks.deepest(shapes)
    seen = (deepest > _LEAST_DEPTH * deepest.max()) & (norm > _LEAST_INFORMATION * norm.max())
    error = norm[seen] ** -0.5
    timing = np.full((3, len(error)), np.nan)
    bright = profile.depth > _TIMING_SNR * error
    if bright.any():
        wide = blocks.cut(half_width=profile.duration / 2 + farthest)
        timing[:, bright] = _time_transits(wide, profile, farthest)[:, seen][:, bright]
    depth = profile.depth + overlap[seen] / norm[seen]
    return IndividualTransits(blocks.number[seen], residuals.midtime[seen], depth, error, *timing)


def _time_transits(blocks: Blocks, profile: Profile, farthest: float) -> Floats:
    """Delay, its error and the gain in χ², as (3, blocks): a coarse scan, then ever finer ones."""

    def transits(delays: Floats) -> Floats:
        return profile.depth * blocks.observe(profile, delays - profile.centre)

    best = np.zeros((1, len(blocks)))
    fitted = transits(best)
    spacing, side = farthest / _SHIFTS_PER_SIDE, _SHIFTS_PER_SIDE
    for _ in range(_SCANS):
        delays = best + spacing * np.arange(-side, side + 1)[:, None]
        overlap, norm = blocks.match(transits(delays) - fitted)
        gain = 2 * overlap - norm
        best = np.take_along_axis(delays, gain.argmax(axis=0)[None], axis=0)
        spacing, side = spacing / _ZOOM, _ZOOM // 2
    # One linear step finishes the job.
    late, centred, early = transits(best + 2 * spacing * np.array([[1], [0], [-1]]))
    slope, moved = (late - early) / (4 * spacing), centred - fitted[0]
    overlap, norm = blocks.match(np.stack([slope, slope * spacing + moved, slope * spacing - moved]))
    curvature = np.maximum(norm[0], farthest**-2)
    gradient = overlap[0] - (norm[1] - norm[2]) / (4 * spacing)
    step = np.clip(gradient / curvature, -_ZOOM * spacing, _ZOOM * spacing)
    gained = gain.max(axis=0) + step * (2 * gradient - curvature * step)
    return np.array([best[0] + step, curvature**-0.5, gained])
