"""The curve along which a strong transit's depth and duration follow its impact parameter.

The posterior is a thin, bent ridge, and mixtures fitted to it lose its ends. So proposals are fitted to what
is left after subtracting the curve. That is a shear, which changes no density.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.special import ndtr

from effpost.core.arrays import Floats
from effpost.core.sampling import kish

_POINTS_PER_TERM = 12


@dataclass(frozen=True, eq=False)
class Ridge:
    """The columns `led` as polynomials in the level of the column `guide`, and linear in the `others`."""

    guide: int
    led: list[int]
    others: list[int]
    span: tuple[float, float]
    degree: int
    coefficients: Floats

    @classmethod
    def fitted(cls, names: list[str], points: Floats, weights: Floats) -> Ridge | None:
        """Fit by least squares, with as many terms as the weights support. None if there is no ridge."""
        others = [names.index(name) for name in ("along", "across", "dilution", "lean") if name in names]
        degree = min(int(kish(weights) / _POINTS_PER_TERM) - 2 * len(others), 6)
        if "impact" not in names or degree < 2:
            return None
        guide, led = names.index("impact"), [names.index("depth"), names.index("duration")]
        points, weights = points[weights > 1e-4 * weights.max()], weights[weights > 1e-4 * weights.max()]
        level = ndtr(points[:, guide])
        blank = cls(guide, led, others, (level.min(), level.max()), degree, np.empty(0))
        root = weights[:, None] ** 0.25  # flatter than the weights, to pin the ends down
        found = np.linalg.lstsq(root * blank._terms(points), root * points[:, led], rcond=1e-6)[0]
        return cls(guide, led, others, blank.span, degree, found)

    def moved(self, points: Floats, sign: float) -> Floats:
        """The points with the curve added, or for a `sign` of −1 subtracted."""
        moved = points.copy()
        moved[:, self.led] += sign * self._terms(points) @ self.coefficients
        return moved

    def _terms(self, points: Floats) -> Floats:
        low, high = self.span
        x = np.clip(2 * (ndtr(points[:, self.guide]) - low) / (high - low) - 1, -1.1, 1.1)
        others = points[:, self.others]
        return np.column_stack([chebvander(x, self.degree), others, others * x[:, None]])
