"""The lossless fold: the sum of the transits' blocks."""

from __future__ import annotations

import math
from collections.abc import Sequence

from effpost.core.errors import InputError
from effpost.core.fold.blocks import Blocks
from effpost.core.fold.folded import FoldedTransit

# Cells of these shares of the exposure and of the duration are fine enough up to an SNR of about 20.
_EXPOSURE_SHARE, _DURATION_SHARE = 1 / 6, 1 / 30
_USUAL_CELLS, _MOST_CELLS = 400, 6000  # M then takes 1 MB, and at most 290 MB


def fold(
    blocks: Blocks,
    *,
    step: float | None = None,
    half_width: float | None = None,
    epoch_window: float | None = None,
) -> FoldedTransit:
    """Add up the blocks into y = AᵀC⁻¹d and M = AᵀC⁻¹A.

    Parameters
    ----------
    blocks : Blocks
    step : float, optional
        Width of a cell in days. By default min(exposure / 6, duration / 30), but no finer than gives about
        400 cells.
    half_width : float, optional
        Days that the cells cover either side of the epoch, rounded up to a whole cell but never beyond half
        the period. By default the blocks'. Beyond that the noise model has treated signal as noise, so
        estimate it again for a wider fold.
    epoch_window : float, optional
        Half-width in days of the prior on the epoch. By default the ephemeris's.
    """
    return fold_bands([blocks], step=step, half_width=half_width, epoch_window=epoch_window)


def fold_bands(
    bands: Sequence[Blocks],
    *,
    step: float | None = None,
    half_width: float | None = None,
    epoch_window: float | None = None,
) -> FoldedTransit:
    """`fold` for any number of bands, which share their cells."""
    ephemeris, half_width = bands[0].ephemeris, half_width or bands[0].half_width
    exposures = [band.exposure for band in bands]
    if step is None:
        step = default_step(min(exposures), ephemeris.duration / 24, min(half_width, ephemeris.period / 2))
    size, window = cell_count(step, half_width, ephemeris.period), epoch_window or ephemeris.epoch_window
    parts = [
        FoldedTransit(
            *band.sum(step, size), step, ephemeris.period, window, exposure, band.bandpass, band.band
        )
        for band, exposure in zip(bands, exposures, strict=True)
    ]
    return FoldedTransit.of_bands(parts, min(exposures))


def default_step(exposure: float, duration: float, half_width: float) -> float:
    """The usual width of a cell. All in days."""
    return max(min(exposure * _EXPOSURE_SHARE, duration * _DURATION_SHARE), 2 * half_width / _USUAL_CELLS)


def cell_count(step: float, half_width: float, period: float) -> int:
    """The even number of cells that covers ± `half_width` within one period. All in days."""
    if not (math.isfinite(step) and 0 < step <= period / 2):
        raise InputError(
            f"step: {step:g} is impossible; give a positive number of days, well below the period"
        )
    size = 2 * max(1, min(math.ceil(half_width / step - 1e-9), math.floor(period / 2 / step + 1e-9)))
    if size > _MOST_CELLS:
        raise InputError(
            f"step: {step:g} d needs {size} cells, over {_MOST_CELLS}; raise it or cut the reach"
        )
    return size
