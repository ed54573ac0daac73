"""The coarse posterior: from the whole box down to where the mass is, in tempered passes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .box import Box, log_standard_normal
from .diagnostics import kish
from .mixture import Mixture, fit_mixture
from .samples import normalised
from .sobol import Sobol
from .target import Floats

PASS_SIZE = 512
ENOUGH_TO_FIT = 40
ENOUGH_TO_STOP = 280
MOST_PASSES = 30
# Defensive tails: shares of a wider copy of the fit, and of the whole box, which bounds every weight.
WIDE_SHARE, WIDE_SCALE, BOX_SHARE = 0.07, 2.0, 0.03
# A posterior is thin if it needs more passes, or more tempering, than this. A fit to it can miss a long tail
# or a minor mode, so it is approached more slowly, and part of the guide is fitted to a flatter power of it.
QUICK_PASSES, THIN_POWER = 4, 0.3
CAUTION, FLATTER, FLATTER_SHARE = 4.0, 0.3, 0.3

Placer = Callable[[Mixture, int], Floats]
"""Given a mixture and a count, lays that many points in normal space, with the mixture's density."""


class Survey:
    """Finds a mixture of Gaussians that covers the posterior, in the box's normal space.

    Attributes
    ----------
    guide : Mixture
        The fit, with its defensive tails.
    points, weights : arrays
        Every point evaluated so far, and its posterior weight.
    found : bool
        Whether the passes reached the posterior itself, and not only a tempered version.
    """

    def __init__(self, box: Box, place: Placer) -> None:
        self.guide = Mixture.standard(box.ndim)
        self.points = np.empty((0, box.ndim))
        self._ln_target, self._ln_laid = np.empty(0), np.empty(0)
        self._passes: list[tuple[Mixture, int]] = []
        self.found, self._power, self._thin = False, 0.0, False
        while not self.found and len(self._passes) < MOST_PASSES:
            points = place(self.guide, PASS_SIZE)
            self.add(points, box.log_normal(points))

    def add(self, points: Floats, ln_target: Floats) -> None:
        """Take in points that followed the current guide, and fit a better one.

        Each point is weighed against all the passes together, which lets none of them go to waste.
        """
        earlier = np.full(len(points), -np.inf)
        for guide, count in self._passes:
            earlier = np.logaddexp(earlier, guide.log_pdf(points) + np.log(count))
        self._passes.append((self.guide, len(points)))
        self.points = np.concatenate([self.points, points])
        self._ln_target = np.r_[self._ln_target, ln_target]
        self._ln_laid = np.logaddexp(
            np.r_[self._ln_laid, earlier], self.guide.log_pdf(self.points) + np.log(len(points))
        )

        ln_box = log_standard_normal(self.points)

        def tempered(power: float) -> Floats:
            return normalised(power * (self._ln_target - ln_box) + ln_box - self._ln_laid)[0]

        self._thin |= 0 < self._power < THIN_POWER or len(self._passes) > QUICK_PASSES
        thin = self._thin
        power, caution = 1.0, CAUTION if thin else 1.0
        while True:
            self.weights = tempered(power)
            if kish(self.weights) >= caution * ENOUGH_TO_FIT or power < max(self._power / 2, 1e-9):
                break
            power /= 1.6
        self.found = power == self._power == 1 and kish(self.weights) >= caution * ENOUGH_TO_STOP
        self._power = power
        if kish(self.weights) > 2 * points.shape[1]:
            fit = fit_mixture(self.points, self.weights)
            if thin and kish(flatter := tempered(FLATTER * power)) > 2 * points.shape[1]:
                fit = fit.mixed_with(fit_mixture(self.points, flatter), FLATTER_SHARE)
            self.guide = _defended(fit)


def sobol_placer(ndim: int, rng: np.random.Generator) -> Placer:
    """Lays the survey's points by one scrambled Sobol sequence."""
    sequence, used = Sobol(ndim + 1, 1, rng), 0

    def place(guide: Mixture, count: int) -> Floats:
        nonlocal used
        used += count
        return guide.place(sequence.points(used - count, used)[:, 0])

    return place


def _defended(fit: Mixture) -> Mixture:
    wide = Mixture(fit.shares, fit.means, WIDE_SCALE**2 * fit.covariances)
    box = Mixture.standard(fit.means.shape[1])
    return fit.mixed_with(wide, WIDE_SHARE / (1 - BOX_SHARE)).mixed_with(box, BOX_SHARE)
