"""One dip's depth in each orbit, and the means that can be trusted from them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.checks.alarms import DEPTH_FLOOR
from effpost.core.special import log_ndtr


@dataclass(frozen=True, eq=False)
class Depths:
    """A dip at one phase, in the orbits whose data cover it.

    Attributes
    ----------
    number : (n,) array
        Each orbit's, as its transit is numbered.
    depth, error : (n,) arrays
        Relative flux in the first band. The errors include any excess of the null scatter.
    """

    number: Ints
    depth: Floats
    error: Floats

    def __len__(self) -> int:
        return len(self.number)

    def __getitem__(self, chosen: Bools) -> Depths:
        return Depths(self.number[chosen], self.depth[chosen], self.error[chosen])

    @property
    def snr(self) -> float:
        """Of all the orbits together."""
        return float(self.depth @ self.error**-2 / math.sqrt(np.sum(self.error**-2))) if len(self) else 0.0

    def means(self, group: Ints | None = None, floor: float = DEPTH_FLOOR) -> tuple[Floats, Floats]:
        """The mean depth and its error in each group, numbered from 0. By default all orbits are one.

        Each depth's error gains `floor` times the overall depth. If the depths then scatter within their
        groups by more than that, the errors grow to match: one stray event cannot make a mean significant.
        """
        group = np.zeros(len(self), np.int64) if group is None else group
        overall = np.average(self.depth, weights=self.error**-2)
        weight = 1 / (self.error**2 + (floor * overall) ** 2)
        total = np.bincount(group, weight)
        mean = np.bincount(group, weight * self.depth) / total
        excess = float(weight @ (self.depth - mean[group]) ** 2) / max(len(self) - len(mean), 1)
        return mean, np.sqrt(max(excess, 1.0) / total)


def ln_mean_likelihood(value: float, error: float, low: float, high: float) -> float:
    """ln of the mean of exp(−½((x − value)/error)²) over a flat prior on x from `low` to `high`."""
    near, far = sorted(((low - value) / error, (high - value) / error), key=abs)
    if near * far > 0:  # all in one tail, where a difference of probabilities would round to nothing
        inner, outer = log_ndtr(-abs(near)), log_ndtr(-abs(far))
        ln_mass = inner + math.log(max(-math.expm1(outer - inner), np.finfo(float).tiny))
    else:
        ln_mass = math.log((math.erf(abs(near) / math.sqrt(2)) + math.erf(abs(far) / math.sqrt(2))) / 2)
    return float(ln_mass + math.log(math.sqrt(2 * math.pi) * error / (high - low)))
