"""A target seen from the unit cube, or from the unbounded space where its box is a standard normal."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .special import ndtr
from .target import Floats, Target

Progress = Callable[[int], None]
BATCH = 4096  # points between two calls of `progress` at most, so that it can stop a run in good time


class Box:
    """Evaluates a target in other coordinates, and counts the evaluations."""

    def __init__(self, target: Target, progress: Progress | None = None) -> None:
        bounds = np.asarray(target.bounds, float)
        self.names, self.ndim = tuple(target.names), len(bounds)
        if bounds.shape != (len(self.names), 2) or not 2 <= self.ndim <= 12:
            raise ValueError("a target needs 2 to 12 parameters, with a name and a row of bounds for each")
        self._low, self._width = bounds[:, 0], bounds[:, 1] - bounds[:, 0]
        if not (np.isfinite(bounds).all() and self._width.min() > 0):
            raise ValueError("every parameter needs finite bounds, low below high; leave a fixed one out")
        self._target, self._progress = target, progress
        self._ln_volume = float(np.log(self._width).sum())
        self.n_eval = 0

    def from_unit(self, unit: Floats) -> Floats:
        """The target's own coordinates of points in the unit cube."""
        return self._low + self._width * unit

    def from_normal(self, z: Floats) -> Floats:
        """The target's own coordinates of points in normal space."""
        return self.from_unit(ndtr(z))

    def log_unit(self, unit: Floats) -> Floats:
        """The unnormalised log density in the unit cube. Its integral is the evidence."""
        if len(unit) <= BATCH:
            return self._log_batch(unit)
        return np.concatenate(
            [self._log_batch(part) for part in np.array_split(unit, -(-len(unit) // BATCH))]
        )

    def _log_batch(self, unit: Floats) -> Floats:
        values = np.asarray(self._target.log_posterior(self.from_unit(unit)), float)
        if not values.max() < np.inf:
            raise ValueError("the target returned NaN or +inf; return -inf where the posterior is zero")
        self.n_eval += len(unit)
        if self._progress:
            self._progress(self.n_eval)
        return values + self._ln_volume

    def log_normal(self, z: Floats) -> Floats:
        """The unnormalised log density in normal space. Its integral is the evidence."""
        return self.log_unit(ndtr(z)) + log_standard_normal(z)


def log_standard_normal(z: Floats) -> Floats:
    """Log density of a uniform box, in normal space."""
    return -0.5 * (np.einsum("ij,ij->i", z, z) + z.shape[1] * np.log(2 * np.pi))
