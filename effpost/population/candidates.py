"""What a population model knows of each planet candidate: its period and the likelihood of its radius."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from effpost.core.arrays import Bools, Floats
from effpost.core.warnings import CodedWarning

PERIOD_PROBES = np.geomspace(0.05, 1e5, 14_001)  # days, a thousandth apart


@dataclass(frozen=True, eq=False)
class RadiusDraws:
    """Equal-weight posterior draws of a radius.

    Attributes
    ----------
    radius : (draws,) array
        Earth radii. Single precision is enough, and halves the memory of a large catalogue.
    ln_prior : (draws,) array
        Log of the interim prior's density in that radius, up to a constant.
    """

    radius: NDArray[np.floating]
    ln_prior: NDArray[np.floating]

    @property
    def count(self) -> float:
        """The number of draws."""
        return len(self.radius)

    @property
    def median(self) -> float:
        """Under the interim prior."""
        return float(np.median(self.radius))

    def in_cells(self, edges: Floats) -> tuple[Floats, Floats, float]:
        """The likelihood's integral over ln R in each cell, its Monte Carlo variance, and the share covered.

        The variance leaves out the part that comes from the draws' number being fixed.
        """
        radius = self.radius.astype(float)
        cell = np.searchsorted(edges, radius, side="right")
        inside = (cell > 0) & (cell < len(edges))
        ln_weight = -self.ln_prior[inside] - np.log(radius[inside])
        weight = np.exp(ln_weight - ln_weight.max(initial=-np.inf))
        total, squares = (np.bincount(cell[inside] - 1, w, len(edges) - 1) for w in (weight, weight**2))
        return total.astype(float), squares.astype(float), float(inside.mean())


@dataclass(frozen=True)
class RadiusErrors:
    """A catalogue's radius and errors in Earth radii, taken as a two-piece normal likelihood."""

    median: float
    upper: float
    lower: float
    count = math.inf  # a formula is worth any number of draws

    def in_cells(self, edges: Floats) -> tuple[Floats, Floats, float]:
        """As `RadiusDraws.in_cells`. Nothing is drawn, so the variance is zero."""
        least = 1e-9 * self.median  # so that an exact radius falls in one cell
        offset = np.r_[0, edges] - self.median - least * 10
        width = np.maximum(np.where(offset > 0, self.upper, self.lower), least)
        below = width * (ndtr(offset / width) - 0.5)
        mass = np.diff(below[1:])
        covered = mass.sum() / (max(self.upper, least) / 2 - below[0])
        return mass / np.sqrt(edges[1:] * edges[:-1]), np.zeros(len(mass)), float(covered)


@dataclass(frozen=True, kw_only=True)
class PlanetCandidate:
    """One detection.

    Attributes
    ----------
    name : str
    period, period_error : float
        Days. The error only decides whether to warn that the period is taken as exact.
    radius : RadiusDraws or RadiusErrors, or None
        None for a target without a usable fit; `missing` then says why, as a key of `left_out`.
    reliability : float
        The chance that it is a planet. NaN where a table leaves it blank.
    host : str or None
        The star's number or name, without its catalogue's prefix.
    stellar_radius : float or None
        The solar radii on which the planet's radius rests.
    verdict, disposition : str
        The fit's and the catalogue's opinions; empty if there is none.
    """

    name: str
    period: float
    radius: RadiusDraws | RadiusErrors | None
    missing: str = ""
    period_error: float = 0.0
    reliability: float = 1.0
    host: str | None = None
    stellar_radius: float | None = None
    verdict: str = ""
    disposition: str = ""
    converged: bool = True


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Candidates:
    """A survey's detections, as `effpost.read_candidates` returns them.

    Attributes
    ----------
    origin : str
    members : tuple of PlanetCandidate
    cuts : mapping of str to str
        How the catalogue was cut, where no completeness of the whole catalogue can describe it: flag → text.
    periods_kept : (n,) array or None
        Where the cut was on period alone: whether it keeps each of `PERIOD_PROBES`.
    reliability_column : str or None
    warnings : tuple of CodedWarning
    """

    origin: str
    members: tuple[PlanetCandidate, ...]
    cuts: Mapping[str, str] = field(default_factory=dict)
    periods_kept: Bools | None = None
    reliability_column: str | None = None
    warnings: tuple[CodedWarning, ...] = ()

    def __len__(self) -> int:
        return len(self.members)

    def __repr__(self) -> str:
        return f"Candidates({len(self)} from {self.origin})"
