"""A mixture of Gaussians: fitted to weighted points, and used to place new ones."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .diagnostics import kish
from .special import ndtri
from .target import Floats

ITERATIONS = 6
POINTS_PER_COMPONENT = 45
SHRINKAGE = 8.0  # effective points of the pooled covariance added to each component's own


@dataclass(frozen=True, eq=False)
class Mixture:
    """Gaussians with (k,) shares, (k, ndim) means and (k, ndim, ndim) covariances."""

    shares: Floats
    means: Floats
    covariances: Floats

    @classmethod
    def standard(cls, ndim: int) -> Mixture:
        """One standard normal."""
        return cls(np.ones(1), np.zeros((1, ndim)), np.eye(ndim)[None])

    @cached_property
    def factors(self) -> Floats:
        """Cholesky factors of the covariances."""
        return np.asarray(np.linalg.cholesky(self.covariances), float)

    @cached_property
    def _polynomials(self) -> Floats:
        """Each component's log density, as coefficients of `_monomials`."""
        count, ndim = self.means.shape
        precision = np.linalg.inv(self.covariances)
        linear = (precision @ self.means[:, :, None])[:, :, 0]
        constant = np.log(self.shares) - 0.5 * (
            (linear * self.means).sum(axis=1)
            + np.linalg.slogdet(self.covariances)[1]
            + ndim * np.log(2 * np.pi)
        )
        return np.concatenate([constant[:, None], linear, -0.5 * precision.reshape(count, -1)], axis=1)

    def memberships(self, points: Floats) -> tuple[Floats, Floats]:
        """(k, n) probabilities that each point came from each component, and its log density."""
        return _softmax(self._polynomials @ _monomials(points))

    def log_pdf(self, points: Floats) -> Floats:
        """Log density at (n, ndim) points."""
        logs = self._polynomials @ _monomials(points)
        top = logs.max(axis=0)
        return top + np.log(_relative(logs, top).sum(axis=0))

    def place(self, unit: Floats) -> Floats:
        """Turn (n, ndim + 1) uniform numbers into draws. The first number picks the component."""
        which = np.minimum(np.searchsorted(np.cumsum(self.shares), unit[:, 0]), len(self.shares) - 1)
        return self.means[which] + np.einsum("nij,nj->ni", self.factors[which], ndtri(unit[:, 1:]))

    def mixed_with(self, other: Mixture, share: float) -> Mixture:
        """This mixture with `other` taking `share` of the draws."""
        return Mixture(
            np.r_[(1 - share) * self.shares, share * other.shares],
            np.concatenate([self.means, other.means]),
            np.concatenate([self.covariances, other.covariances]),
        )

    def marginal(self, axes: list[int]) -> Mixture:
        """The mixture of these axes alone, in this order."""
        return Mixture(self.shares, self.means[:, axes], self.covariances[:, axes][:, :, axes])


def fit_mixture(points: Floats, weights: Floats, most: int = 8) -> Mixture:
    """Fit by expectation-maximisation, with as many components as the weights can support."""
    heavy = weights > 0.02 / kish(weights) * weights.sum()
    points, weights = points[heavy], weights[heavy] / weights[heavy].sum()
    ndim, n_eff = points.shape[1], kish(weights)
    centre = weights @ points
    monomials = _monomials(points - centre)
    members = _first_split(points, weights, int(np.clip(n_eff / POINTS_PER_COMPONENT, 2, most)) // 2)
    for iteration in range(ITERATIONS, 0, -1):
        moments = (members * weights) @ monomials.T
        moments = moments[moments[:, 0] > 1e-6]
        shares = moments[:, 0] / moments[:, 0].sum()
        means = moments[:, 1 : ndim + 1] / moments[:, :1]
        own = (moments[:, ndim + 1 :] / moments[:, :1]).reshape(-1, ndim, ndim) - means[:, :, None] * means[
            :, None
        ]
        pooled = (shares @ own.reshape(len(own), -1)).reshape(ndim, ndim) + 1e-12 * np.eye(ndim)
        trust = (shares * n_eff / (shares * n_eff + SHRINKAGE))[:, None, None]
        mixture = Mixture(shares, means, trust * own + (1 - trust) * pooled)
        if iteration > 1:
            members = _softmax(mixture._polynomials @ monomials)[0]
    return Mixture(shares, means + centre, mixture.covariances)


def _first_split(points: Floats, weights: Floats, bands: int) -> Floats:
    """Equal bands along the second axis, each cut in two along the first."""
    order = np.argsort(points[:, 1])
    band = np.empty(len(points), np.int64)
    band[order] = np.minimum((np.cumsum(weights[order]) - weights[order] / 2) * bands, bands - 1)
    middle = np.bincount(band, weights * points[:, 0])[band] / np.bincount(band, weights)[band]
    return (2 * band + (points[:, 0] > middle) == np.arange(2 * bands)[:, None]).astype(float)


def _monomials(points: Floats) -> Floats:
    """Rows of 1, every coordinate, and every product of two."""
    x = np.ascontiguousarray(points.T)
    return np.concatenate([np.ones((1, len(points))), x, (x[:, None] * x).reshape(-1, len(points))])


def _relative(logs: Floats, top: Floats) -> Floats:
    """exp(logs − top), in place. Below −60, exp is slow and the term is nothing."""
    logs -= top
    return np.exp(np.maximum(logs, -60, out=logs), out=logs)


def _softmax(logs: Floats) -> tuple[Floats, Floats]:
    top = logs.max(axis=0)
    terms = _relative(logs, top)
    total = terms.sum(axis=0)
    return terms / total, top + np.log(total)
