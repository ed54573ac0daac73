"""The matched filter where there is no transit: a test of the noise model."""

from __future__ import annotations

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.checks.profile import Profile
from effpost.core.fold.blocks import Blocks

# These bound the cost; 2,000 trials fix the scatter to 1.6%.
_MOST_TRIALS, _MOST_CADENCES = 2000, 1_000_000
_CLEARANCE = 1.25  # in lengths of a trial, from a real transit's middle; at 1 they would touch
_LEAST_INFORMATION = 1e-3  # of the mean; a segment's free baseline absorbs a trial that covers all of it


def null_statistics(residuals: Blocks, profile: Profile) -> Floats:
    """hᵀy / √(hᵀMh) for single transits h that overlap neither each other nor the real ones.

    The values are standard normal if the noise model holds.
    """
    exposure = residuals.exposure
    length = profile.duration + exposure
    most = min(_MOST_TRIALS, max(int(_MOST_CADENCES * exposure / length), 1))
    transits = residuals.cut(residuals.midtime + profile.centre)
    trials = transits.between(length, _CLEARANCE * length, most)
    if not len(trials):
        return np.empty(0)
    (overlap,), (norm,) = trials.match(trials.observe(profile, np.full((1, len(trials)), -profile.centre)))
    useful = norm > _LEAST_INFORMATION * norm.mean()
    return overlap[useful] / np.sqrt(norm[useful])
