"""Split the cells of the ephemeris until they resolve its posterior, and thin out the unlikely ones.

Cells are thinned at random, and those that stay count for those that went. So every alias keeps its weight on
average, however many there are, and pure noise costs no more than a planet.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from effpost.core.arrays import Floats, Ints
from effpost.core.timing.linear import LinearLikelihood
from effpost.core.timing.offsets import OffsetLikelihood
from effpost.core.timing.prior import Cells

Likelihood = LinearLikelihood | OffsetLikelihood

# The second difference of ln L between neighbours, which is (size / σ)² on a Gaussian. Spreading draws evenly
# over cells this fine widens it by 2.5%.
SMOOTH = 0.6
_PEAK_LOSS = 1 / 8  # of that second difference: the most that a cell's centre lies below a peak within it
_MISMATCH = 0.005  # of ln L; what a trapezoid that is not the transit's shape may wrongly prefer
_CERTAIN, _HOPELESS = 4, 1e-3  # one in this many survivors is certain, unless its chance was below that
_MOST_PASSES = 30  # each makes the cells three times finer


def refine(cells: Cells, likelihood: Likelihood, rng: np.random.Generator) -> tuple[Cells, Floats]:
    """Cells that resolve the posterior of a bank, and their (cells, templates) ln L."""
    prior, bank = likelihood.prior, likelihood.bank
    for remaining in range(_MOST_PASSES, -1, -1):
        cells = cells.take(np.flatnonzero(prior.overlaps(cells)))
        likelihood.prepare(cells)
        ln_likelihood = likelihood(cells.centre)
        doubt = 1.0 if bank.from_posterior else 1 + _MISMATCH * max(ln_likelihood.max(), 0)
        roughness = _roughness(cells, ln_likelihood, likelihood, doubt, rng)
        shares = _shares(
            cells, ln_likelihood / (doubt * (1 + _PEAK_LOSS * roughness.sum())), bank.from_posterior
        )
        kept, ln_gain = thin(
            shares.sum(axis=1), shares.max(axis=1) * np.exp(-cells.ln_count), likelihood.most_cells, rng
        )
        cells = cells.take(kept, ln_gain)
        if roughness.max() < SMOOTH or not remaining:
            break
        for axis in np.argsort(-roughness)[: likelihood.axes_at_once]:
            cells = cells.split(axis) if roughness[axis] >= SMOOTH else cells
    return cells, ln_likelihood[kept]


def thin(
    weight: NDArray[np.floating], score: NDArray[np.floating], most: int, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """About `most` cells or fewer, sampled by `weight`, and ln of how many each stands for.

    The best by `score` are all kept, or a great many poor cells could crowd out part of a peak.
    """
    chance = np.minimum(weight * (most / weight.sum()), 1)
    best = np.argpartition(-score, min(most // _CERTAIN, len(score) - 1))[: most // _CERTAIN]
    chance[best[chance[best] > _HOPELESS]] = 1
    kept = np.flatnonzero(np.diff(np.floor(np.cumsum(chance, dtype=float) + rng.random()), prepend=0))
    return kept, -np.log(chance[kept])


def systematic(weight: Floats, count: int, rng: np.random.Generator) -> Ints:
    """`count` increasing indices, evenly spaced in the running sum of `weight`."""
    below = np.cumsum(weight)
    return np.minimum(
        below.searchsorted((np.arange(count) + rng.random()) * (below[-1] / count)), len(below) - 1
    )


def _shares(cells: Cells, ln_likelihood: Floats, each_alike: bool) -> Floats:
    """(cells, templates) weights. They leave out the prior's shape, so that it thins out no long periods."""
    ln_share = ln_likelihood + cells.ln_count[:, None]
    shares = np.exp(np.maximum(ln_share - ln_share.max(axis=0 if each_alike else None), -60))
    return shares / shares.sum(axis=0) if each_alike else shares


def _roughness(
    cells: Cells, ln_likelihood: Floats, likelihood: Likelihood, doubt: float, rng: np.random.Generator
) -> Floats:
    """(3,) typical second differences of ln L / `doubt`, at a few likely cells."""
    shares = _shares(cells, ln_likelihood / doubt, likelihood.bank.from_posterior)
    template, cell = np.divmod(systematic(shares.T.ravel(), likelihood.probes, rng), len(cells))
    free = np.flatnonzero(cells.size)
    probes = cells.centre[cell] + np.array([-1, 1])[:, None, None, None] * np.diag(cells.size)[free, None]
    beside = likelihood(probes.reshape(-1, probes.shape[-1])).reshape(2, len(free), likelihood.probes, -1)
    before, after = (
        beside[:, :, np.arange(likelihood.probes), template] - ln_likelihood[cell, template]
    ) / doubt
    # A posterior that piles up at the edge of its prior is all slope.
    second = np.maximum(abs(before + after), np.minimum(abs(after - before) / 2, (after - before) ** 2 / 4))
    roughness = np.zeros(len(cells.size))
    # The median, since a transit that falls off the edge of a gap is rough at any size.
    roughness[free] = np.median(second, axis=1)
    return roughness
