"""How finely a transit must be resolved for the likelihood to be right."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from effpost.core.fold.folded import FoldedTransit
from effpost.core.likelihood.box_search import Dip

FAINTEST = 6.0  # a fainter signal is resolved as if it had this SNR
REFINEMENT = 1.5  # a fold that is made again gets cells this much finer than needed, so that once is enough
SHIFT_SIGMAS = 1.9  # a sum at this spacing integrates a Gaussian to 1%
# However faint the transit, epochs and cells are at most these shares of the exposure or else of the
# duration.
SHIFT_SHARES, CELL_SHARES = (1 / 3, 1 / 30), (1 / 5, 1 / 20)
PANELS = (
    (60, 6),
    (500, 12),
    (math.inf, 24),
)  # below each SNR, the panels that keep the error under 0.02 in χ²


@dataclass(frozen=True)
class Resolution:
    """Steps in days for the epoch and for the template's cells, and panels for each half of the chord."""

    shift: float
    cell: float
    panels: int


def needed_resolution(folded: FoldedTransit, dip: Dip) -> Resolution:
    """Set the steps by the timing error σ of the sharpest transit that could fit the dip."""
    snr = max(dip.snr, FAINTEST)
    depth = snr * dip.depth_error
    ingress = min(math.sqrt(depth), 0.5) * dip.width
    blur = max(folded.exposure, ingress)
    time = (np.arange(len(folded.y)) + 0.5) * folded.step - folded.half_width - dip.centre
    slope = np.gradient(
        np.clip((dip.width / 2 - abs(time)) / max(ingress, folded.step) + 0.5, 0, 1), folded.step
    )
    # The formula is for white noise; M knows that red noise gives the edges more of the weight.
    sigma = math.sqrt(blur * max(dip.width, blur) / 2) / snr
    sigma = min(sigma, 1 / (depth * math.sqrt(max(slope @ folded.M @ slope, 1e-300))))
    # Cells of width Δ cost about 0.01 Δ³/(blur σ²) in χ², times (Δ/ingress)² once they resolve the ingress.
    # That second error ripples as a contact crosses the cells, which moves b, so it is held ten times lower.
    cell = max(
        (blur * sigma**2) ** (1 / 3), min((0.03 * blur * (sigma * ingress) ** 2) ** (1 / 5), ingress / 2)
    )
    scales = np.array([folded.exposure, dip.width])
    return Resolution(
        shift=min(SHIFT_SIGMAS * sigma, float(np.max(scales * SHIFT_SHARES))),
        cell=min(1.2 * cell, float(np.max(scales * CELL_SHARES))),
        panels=next(panels for below, panels in PANELS if snr < below),
    )
