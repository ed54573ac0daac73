"""A grid of columns and rows, bent so that its nodes are dense where a mixture is."""

from __future__ import annotations

import numpy as np

from .mixture import Mixture
from .special import ndtr, ndtri
from .target import Floats

# Steps of the staggering: fractional parts of the roots of primes never fall into step with one another.
_STRIDES = np.sqrt([2, 3, 7, 11, 13, 17, 19, 23, 29, 31, 37]) % 1
_GOLDEN = (np.sqrt(5) - 1) / 2
_KNOTS = np.array([-5.5, -3.5, -2.4, -1.6, -0.8, 0.0, 0.8, 1.6, 2.4, 3.5, 5.5])


def lay_grid(guide: Mixture, columns: int, rows: int, flattening: float = 1.0) -> tuple[Floats, Floats]:
    """Nodes in normal space, column by column, and the log of their density.

    Columns lie along the second axis and tile all of it, so none is ever dropped. Each has its own rows along
    the first axis. The other axes get one value a node, staggered from node to node, so they cost no nodes
    of their own. A `flattening` below one spreads the nodes further into the tails.
    """
    ndim = guide.means.shape[1]
    order = [1, 0, *range(2, ndim)]
    guide = guide.marginal(order)
    means, factors = guide.means, guide.factors

    levels = ((np.arange(columns) + 0.5) / columns)[None]
    across, ln_across = _invert(guide.shares[None], means[None, :, 0], factors[:, 0, 0], levels, flattening)
    first = (across.T - means[:, 0]) / factors[:, 0, 0]  # (columns, components)
    shares = guide.marginal([0]).memberships(across.T)[0].T
    levels = (np.arange(rows) + (np.arange(columns)[:, None] * _GOLDEN + 0.5) % 1) / rows
    along, ln_along = _invert(
        shares, means[:, 1] + factors[:, 1, 0] * first, factors[:, 1, 1], levels, flattening
    )
    plane = np.stack([np.repeat(across[0], rows), along.ravel()], axis=1)

    members, ln_plane = guide.marginal([0, 1]).memberships(plane)
    stagger = np.clip((np.arange(len(plane))[:, None] * _STRIDES[: ndim - 1] + 0.5) % 1, 1e-9, 1 - 1e-9)
    which = np.minimum((np.cumsum(members, axis=0) < stagger[:, -1]).sum(axis=0), len(means) - 1)
    factor, offset = factors[which], plane - means[which, :2]
    z0 = offset[:, 0] / factor[:, 0, 0]
    z1 = (offset[:, 1] - factor[:, 1, 0] * z0) / factor[:, 1, 1]
    points = means[which] + np.einsum("nij,nj->ni", factor, np.column_stack([z0, z1, ndtri(stagger[:, :-1])]))
    ln_density = (ln_across.T + ln_along).ravel() + guide.log_pdf(points) - ln_plane
    return points[:, order], ln_density


def _invert(
    shares: Floats, means: Floats, sigmas: Floats, levels: Floats, power: float
) -> tuple[Floats, Floats]:
    """Quantiles, and the log density there, of piecewise-flat copies of (n, k) one-dimensional mixtures."""
    knots = np.sort((means[:, :, None] + sigmas[:, None] * _KNOTS).reshape(len(means), -1), axis=1)
    if len(means) > 1:  # many mixtures are laid at once, and a third of the knots is plenty for each
        knots = knots[:, np.r_[0 : knots.shape[1] - 1 : 3 if len(sigmas) > 4 else 1, -1]]
    below = np.einsum("nk,nkj->nj", shares, ndtr((knots[:, None] - means[:, :, None]) / sigmas[:, None]))
    width = np.maximum(np.diff(knots, axis=1), 1e-12)
    mass = width * (np.maximum(np.diff(below, axis=1), 1e-30) / width) ** power
    mass /= mass.sum(axis=1, keepdims=True)
    above = np.cumsum(mass, axis=1)
    line = 2 * np.arange(len(means))[:, None]
    cell = np.searchsorted((above + line).ravel(), levels + line)
    cell = np.minimum(cell, (line // 2 + 1) * mass.shape[1] - 1)
    density = (mass / width).ravel()[cell]
    return knots[:, 1:].ravel()[cell] - (above.ravel()[cell] - levels) / density, np.log(density)
