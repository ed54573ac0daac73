"""The survey on fine cells of ln P and ln R, which is all that the Poisson likelihood needs.

With Γ = d²f / dlnP dlnR, for N★ stars of mean completeness C (Foreman-Mackey et al. 2014, ApJ 795, 64),

    ln L = −N★ ∬ C Γ dlnP dlnR + Σᵢ ln Aᵢ,    Aᵢ = ∫ Lᵢ(R) Γ(Pᵢ, R) dlnR,

where Lᵢ is candidate i's posterior over its interim prior. C is in the first term only: detection depends on
the data, and each posterior is already conditional on them (Mandel, Farr & Gair 2019, MNRAS 486, 1086).
Summing each candidate's draws into cells once makes the cost of ln L independent of their number.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.population.candidates import PlanetCandidate, RadiusErrors
from effpost.population.completeness import Completeness

STEP, OUTER_STEP = 0.02, 0.04  # in the logarithm. The first moves a power law of index 5 by 0.06%
FEWEST_CELLS = 40  # across the domain, in each direction
# The model's radii reach these factors beyond the domain, and beyond the outermost median. Further down lie
# only the tails of error bars, which a catalogue does not mean: nothing that small would have been found.
DOMAIN_MARGIN, MEDIAN_MARGIN = 1.5, 1.3
LARGEST_PLANET = 30.0  # Earth radii
LEAST_COVERED = 0.01  # a candidate with less of its posterior among the model's radii is not fitted


@dataclass(frozen=True, eq=False, kw_only=True)
class Cells:
    """Candidates and completeness on one grid. Its radii run beyond the domain, unless radii are exact.

    Attributes
    ----------
    period_edges, radius_edges : arrays
        Days and Earth radii.
    inside : slice
        The radius cells of the domain.
    completeness : (periods, radii) array
    candidates : tuple of PlanetCandidate
    median : (candidates,) array
        Each one's radius under its interim prior.
    likelihood : (candidates, radii) array
        The integral of Lᵢ over each cell. A row sums to one.
    variance : (candidates, radii) array
        The sum of the squared weights of the draws behind it.
    draw_count : (candidates,) array
        Infinite where the likelihood is a formula.
    """

    period_edges: Floats
    radius_edges: Floats
    inside: slice
    star_count: float
    completeness: Floats
    candidates: tuple[PlanetCandidate, ...]
    median: Floats
    likelihood: Floats
    variance: Floats
    draw_count: Floats

    @cached_property
    def period(self) -> Floats:
        """The cells' centres."""
        return centres(self.period_edges)

    @cached_property
    def radius(self) -> Floats:
        """The cells' centres."""
        return centres(self.radius_edges)

    @cached_property
    def area(self) -> Floats:
        """(periods, radii) dlnP dlnR."""
        return np.outer(np.diff(np.log(self.period_edges)), np.diff(np.log(self.radius_edges)))

    @cached_property
    def exposure(self) -> Floats:
        """(periods, radii) detections expected where Γ is one."""
        return self.star_count * self.completeness * self.area

    @cached_property
    def candidate_period(self) -> Floats:
        """(candidates,) days."""
        return np.array([c.period for c in self.candidates], float)

    @cached_property
    def period_cell(self) -> Ints:
        """(candidates,) the cell that holds each period."""
        return np.searchsorted(self.period_edges[1:-1], self.candidate_period, side="right")

    @cached_property
    def reliability(self) -> Floats:
        """(candidates,) the chance that each is a planet."""
        return np.array([c.reliability for c in self.candidates], float)

    @property
    def radius_range(self) -> tuple[float, float]:
        """The domain's."""
        return float(self.radius_edges[self.inside.start]), float(self.radius_edges[self.inside.stop])

    @property
    def rough_rate(self) -> float:
        """Planets per star in the domain, from its candidates and its mean completeness. It scales priors."""
        per_star = self.reliability @ self.in_domain / self.star_count
        return float(per_star / self.completeness[:, self.inside].mean())

    @property
    def in_domain(self) -> np.ndarray:
        """(candidates,) whether each median radius lies in the domain."""
        low, high = self.radius_range
        return (self.median >= low) & (self.median <= high)


def centres(edges: Floats) -> Floats:
    """The middle of each cell, in the logarithm."""
    return np.sqrt(edges[1:] * edges[:-1])


def lay_cells(
    candidates: Sequence[PlanetCandidate],
    completeness: Completeness,
    period_edges: Floats,
    radius_edges: Floats,
    *,
    point_radii: bool,
) -> Cells:
    """Cells that subdivide these edges. Candidates whose radii lie beyond all of them are dropped."""
    measured = [c.radius for c in candidates if c.radius is not None]
    median = np.array([radius.median for radius in measured], float)
    periods, radii = (
        _subdivide(edges, min(STEP, math.log(edges[-1] / edges[0]) / FEWEST_CELLS))
        for edges in (period_edges, radius_edges)
    )
    inside, (low, high) = slice(0, len(radii) - 1), radii[[0, -1]]
    if point_radii:  # the domain includes both of its ends
        measured = [RadiusErrors(x * (1 - 1e-7 * (x == high)), 0, 0) for x in median]
    else:
        first = min(low / DOMAIN_MARGIN, median.min(initial=low) / MEDIAN_MARGIN)
        last = max(high * DOMAIN_MARGIN, min(median.max(initial=high) * MEDIAN_MARGIN, LARGEST_PLANET))
        below = _subdivide(np.array([first, low]), OUTER_STEP)[:-1]
        above = _subdivide(np.array([high, last]), OUTER_STEP)[1:]
        inside, radii = slice(len(below), len(below) + inside.stop), np.r_[below, radii, above]

    likelihood, variance = np.zeros((2, len(measured), len(radii) - 1))
    kept: list[int] = []
    for index, radius in enumerate(measured):
        total, squares, covered = radius.in_cells(radii)
        if covered >= LEAST_COVERED:
            likelihood[len(kept)], variance[len(kept)] = total / total.sum(), squares / total.sum() ** 2
            kept.append(index)
    return Cells(
        period_edges=periods,
        radius_edges=radii,
        inside=inside,
        star_count=completeness.star_count,
        completeness=completeness.at(centres(periods), centres(radii)),
        candidates=tuple(candidates[index] for index in kept),
        median=median[kept],
        likelihood=likelihood[: len(kept)],
        variance=variance[: len(kept)],
        draw_count=np.array([measured[index].count for index in kept], float),
    )


def _subdivide(edges: Floats, step: float) -> Floats:
    parts = [np.geomspace(a, b, math.ceil(math.log(b / a) / step) + 1)[:-1] for a, b in pairwise(edges)]
    return np.r_[np.concatenate(parts), edges[-1]]
