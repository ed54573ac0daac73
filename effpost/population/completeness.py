"""A survey's mean completeness on a grid of period and radius."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.warnings import CodedWarning

Range = tuple[float, float]
ROUNDING = 1e-4  # how far short of the domain a grid may stop, as a fraction, for having been printed
# Above the grid, the slope of ln C against ln R dies away over this much ln R. It is a guess, but leaving
# C level there moves the GK dwarfs' Γ⊕ by about 1%.
SATURATION = 0.4


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Completeness:
    """The mean, over the stars searched, of the chance to transit, be detected and pass vetting.

    Attributes
    ----------
    period : (periods,) array
        Days, increasing.
    radius : (radii,) array
        Earth radii, increasing.
    values : (periods, radii) array
    star_count : float
        Every star searched, with or without a candidate.
    origin : str
    warnings : tuple of CodedWarning
    """

    period: Floats
    radius: Floats
    values: Floats
    star_count: float
    origin: str = "the completeness"
    warnings: tuple[CodedWarning, ...] = ()

    def __post_init__(self) -> None:
        if not 1 <= self.star_count < math.inf:
            raise InputError(
                f"the number of stars (--star-count), {self.star_count:g}, is impossible; give at least 1"
            )
        for name, nodes in (("period", self.period), ("radius", self.radius)):
            if len(nodes) < 2 or not (np.isfinite(nodes).all() and nodes[0] > 0):
                raise InputError(
                    f"{self.origin}: the grid needs two or more values of {name}, all above 0; give days and "
                    "Earth radii, not their logarithms"
                )
        wrong = np.argwhere(~((self.values >= 0) & (self.values <= 1)))
        if len(wrong):
            i, j = wrong[0]
            value, node = self.values[i, j], f"period {self.period[i]:g} and radius {self.radius[j]:g}"
            if np.isnan(value):
                raise InputError(
                    f"{self.origin}: no completeness is given at {node}; give a row for every pair of the "
                    "grid's periods and radii"
                )
            raise InputError(
                f"{self.origin}: the completeness at {node} is {value:g}, "
                f"{'above 1' if value > 1 else 'below 0'}; give the mean probability per star, not a "
                "percentage, a logarithm or a sum over stars"
            )

    def __repr__(self) -> str:
        return f"Completeness({self.star_count:g} stars, from {self.origin})"

    def covering(self, period_range: Range, radius_range: Range) -> Completeness:
        """This grid, if it covers the domain."""
        for name, nodes, (low, high) in (
            ("period", self.period, period_range),
            ("radius", self.radius, radius_range),
        ):
            if nodes[0] > low * (1 + ROUNDING) or nodes[-1] < high * (1 - ROUNDING):
                raise InputError(
                    f"{self.origin} does not cover the domain: its {name} runs from {nodes[0]:g} to "
                    f"{nodes[-1]:g}, and the domain's from {low:g} to {high:g}; narrow --{name}-range or "
                    "give a wider grid"
                )
        return self

    def at(self, period: Floats, radius: Floats) -> Floats:
        """(periods, radii) completeness. It is extrapolated in radius, and held constant in period."""
        by_period = _interpolate(self.period, self.values, period)
        values = _interpolate(self.radius, by_period.T, radius).T
        ln_nodes, ln_radius = np.log(self.radius), np.log(radius)
        slopes = np.diff(np.log(np.maximum(by_period, 1e-300)), axis=1) / np.diff(ln_nodes)
        slopes = np.where(by_period[:, :-1] > 0, np.maximum(slopes, 0), 0)
        below, above = np.minimum(ln_radius - ln_nodes[0], 0), np.maximum(ln_radius - ln_nodes[-1], 0)
        rise = slopes[:, :1] * below - slopes[:, -1:] * SATURATION * np.expm1(-above / SATURATION)
        return np.exp(np.minimum(np.log(np.maximum(values, 1e-300)) + rise, 0)) * (values > 0)


def _interpolate(nodes: Floats, values: Floats, wanted: Floats) -> Floats:
    """Along the first axis: a monotone cubic in the logarithms, and a straight line next to a zero."""
    from scipy.interpolate import PchipInterpolator

    x, at = np.log(nodes), np.log(np.clip(wanted, nodes[0], nodes[-1]))
    left = np.clip(np.searchsorted(x, at) - 1, 0, len(x) - 2)
    share = ((at - x[left]) / np.diff(x)[left])[:, None]
    line = values[left] + share * (values[left + 1] - values[left])
    curve = np.exp(PchipInterpolator(x, np.log(np.maximum(values, 1e-300)))(at))
    return np.where((values[left] > 0) & (values[left + 1] > 0), curve, line)
