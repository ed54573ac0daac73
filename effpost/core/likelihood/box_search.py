"""A first look at the fold: a box-shaped dip of every width at every epoch, from running sums.

It evaluates no templates. It only says how finely to resolve the transit, and where not to look.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.compiled import compiled
from effpost.core.errors import InputError
from effpost.core.fold.folded import FoldedTransit
from effpost.core.likelihood.gaussian import bounded_integral
from effpost.core.priors.template import TemplatePrior

MISMATCH = 0.2  # the share of ln L that a box may lose against the right template
WIDTHS, IMPACTS = 60, 24  # boxes a tenth apart in width, and chords on which their prior is averaged
FAINTEST_LIMB, BRIGHTEST_CENTRE = 0.1, 1.4  # depth over λ at the extremes of limb darkening
SHORTER, LONGER = 0.7, 1.8  # T over the width of the box that fits it best, at the extremes of shape
SHORTEST_CHORD, FASTEST = 0.2, 1 - 1e-4  # stellar radii, and the quantile of the speed, for unresolved dips


@dataclass(frozen=True, eq=False)
class Dip:
    """The most probable box, and the region that could hold the posterior. Times are in days."""

    centre: float
    width: float
    depth: float
    depth_error: float
    shortest: float
    longest: float
    epochs: Floats

    @property
    def snr(self) -> float:
        """The box's matched-filter SNR."""
        return self.depth / self.depth_error


def find_dip(folded: FoldedTransit, prior: TemplatePrior, margin: float) -> Dip:
    """Keep the boxes within `margin`, plus an allowance for their shape, of the best log posterior."""
    size = len(folded.y)
    widths = np.unique(np.rint(np.geomspace(1, size, WIDTHS)).astype(np.int64))
    low, high = prior.ror_range or (0.0, 1.0)
    shallowest = 0.0 if prior.allow_grazing else FAINTEST_LIMB * low**2 * prior.bands.host_share[0].min()
    window = max(folded.epoch_window / folded.step, 0.5)
    ln_integral, (a, m) = np.full((len(widths), size), -np.inf), np.zeros((2, len(widths), size))
    sum_y, sum_M = np.r_[0.0, np.cumsum(folded.y)], np.zeros((size + 1, size + 1))
    bounds = float(shallowest), BRIGHTEST_CENTRE * high**2
    _scan(sum_y, np.require(folded.M, float, ["C", "W"]), sum_M, widths, window, *bounds, ln_integral, a, m)
    if not m.max() > 1e-6:
        raise InputError("the folded data hold no transit window; check the period and the epoch")
    chords = 2 * np.sqrt(1.01 - ((np.arange(IMPACTS) + 0.5) / IMPACTS) ** 2)
    ln_prior = np.logaddexp.reduce(
        prior.speed.ln_pdf(np.log(chords / (widths[:, None] * folded.step))), axis=1
    )
    score = ln_integral + ln_prior[:, None]
    row, first = np.unravel_index(np.argmax(score), score.shape)
    norm = max(m[row, first], 1.0)
    # The prior's tails are steep, so it too is judged only roughly by a box's width.
    hopeful = np.max(
        [ln_prior[np.clip(np.arange(len(widths)) + k, 0, len(widths) - 1)] for k in (-2, 0, 2)], axis=0
    )
    allowance = margin + MISMATCH * abs(ln_integral[row, first])
    rows, firsts = np.nonzero(ln_integral + hopeful[:, None] > score[row, first] - allowance)
    fastest = math.exp(float(prior.speed.quantile(FASTEST)))
    narrowest = widths[rows.min()] * folded.step
    return Dip(
        centre=(first + widths[row] / 2 - size / 2) * folded.step,
        width=widths[row] * folded.step,
        depth=a[row, first] / norm,
        depth_error=1 / math.sqrt(norm),
        shortest=SHORTER * (narrowest - folded.step)
        if widths[rows.min()] > 2
        else min(SHORTEST_CHORD / fastest, narrowest / 4),
        longest=min(LONGER * (widths[rows.max()] + 1) * folded.step, 2 * folded.half_width),
        epochs=(np.unique(2 * firsts + widths[rows]) - size) * folded.step / 2,
    )


@compiled
def _scan(
    sum_y: Floats,
    M: Floats,
    sum_M: Floats,
    widths: Ints,
    window: float,
    low: float,
    high: float,
    ln_integral: Floats,
    a: Floats,
    m: Floats,
) -> None:
    size = len(M)
    for i in range(size):
        running = 0.0
        for j in range(size):
            running += M[i, j]
            sum_M[i + 1, j + 1] = sum_M[i, j + 1] + running
    for w in range(len(widths)):
        for i in range(size):
            j = i + widths[w]
            if j <= size and abs(i + j - size) <= 2 * window:
                m[w, i] = max(sum_M[j, j] - 2 * sum_M[i, j] + sum_M[i, i], 1e-9)
                a[w, i] = sum_y[j] - sum_y[i] if m[w, i] > 1e-9 else 0.0
                peak, factor, _ = bounded_integral(a[w, i], m[w, i], low, high)
                ln_integral[w, i] = peak + math.log(factor)
