"""The repeating signal, with no assumption about its shape, so that the noise can be studied beneath it."""

from __future__ import annotations

import math

import numpy as np

from effpost.core.arrays import Bools, Floats
from effpost.core.noise.chunks import Cadences, Chunks, Exposures
from effpost.core.noise.grids import middle

# With fewer transits than this, a folded signal of free shape takes much of the noise with it.
FEW_TRANSITS = 8
_ALTERNATION = 20.0  # twice the ln evidence for odd and even transits to differ; chance gives it under e⁻¹⁰


def repeating_signal(
    cadences: Cadences, covariance: Chunks, half_width: float, duration: float, alternating: bool = False
) -> Floats:
    """Each row's share of the folded signal within `half_width` of mid-transit. `duration` is in days too.

    The prior is a random walk in phase, pinned to zero at both ends, with the roughness of highest evidence.
    A faint transit is thus smoothed heavily and takes little of the noise with it; a deep one is followed.

    With `alternating`, odd and even transits may differ. A filter that reaches two orbits back would
    otherwise learn a binary's alternation as noise, and hide it from the vetting.
    """
    count = len(cadences.time)
    step = max(middle(cadences.exposure[:: count // 100 + 1]) / 2, duration / 50)
    size = 2 * min(max(math.ceil(half_width / step), 4), 80)
    exposures = Exposures.of(cadences, 2 * half_width / size, size)
    if not len(exposures.rows):
        return np.zeros(count)
    signal = _smoothest(exposures, covariance, cadences.deficit, size)[0]
    if alternating:
        sign = 1.0 - 2 * (cadences.number[exposures.rows, None] % 2)
        signed = exposures._replace(band=sign * exposures.band)
        difference, evidence = _smoothest(signed, covariance, cadences.deficit - signal, size)
        signal += difference * (evidence > _ALTERNATION)
    return signal


def _smoothest(exposures: Exposures, covariance: Chunks, x: Floats, size: int) -> tuple[Floats, float]:
    """The signal in `size` cells that `x` holds, for each row, and twice its ln evidence over none."""
    y, M = exposures.collect(covariance.solve(x), size), covariance.gram(exposures, size)
    angle = np.pi * np.arange(1, size + 1) / (size + 1)
    modes = np.sin(np.outer(np.arange(1, size + 1), angle)) / np.sin(angle / 2)
    information, vectors = np.linalg.eigh(modes.T @ M @ modes)
    if information[-1] <= 0:
        return np.zeros(len(x)), 0.0
    information, modes = np.maximum(information, 0), modes @ vectors
    match = y @ modes
    prior = np.logspace(-2, 12, 43)[:, None] / information[-1]
    gain = prior / (1 + prior * information)
    evidence = gain @ match**2 - np.log1p(prior * information).sum(axis=1)
    return exposures.observe(modes @ (gain[evidence.argmax()] * match), len(x)), float(evidence.max())


def can_mask_transits(cadences: Cadences, window: Bools) -> bool:
    """Whether the noise is better measured outside the `window` rows than on residuals from the signal.

    Masking is safe against transits that vary. Residuals waste no data, but need many transits, or the signal
    takes the noise with it.
    """
    inside = window & cadences.observed
    share = inside.sum() / max(cadences.observed.sum(), 1)
    transits = np.count_nonzero(np.diff(cadences.number[inside])) + 1
    return bool(share < 0.25 or (transits < FEW_TRANSITS and share < 0.6))
