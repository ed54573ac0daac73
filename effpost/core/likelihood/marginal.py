"""The likelihood that samplers see."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from effpost.core.arrays import Floats, Ints
from effpost.core.errors import InputError
from effpost.core.fold.folded import FoldedTransit
from effpost.core.likelihood import correction, kernel
from effpost.core.likelihood.geometry import describe
from effpost.core.likelihood.layout import lay_out
from effpost.core.likelihood.resolution import REFINEMENT
from effpost.core.likelihood.space import by_name
from effpost.core.priors.orbits import NO_ORBITS
from effpost.core.priors.template import TemplatePrior
from effpost.core.warnings import CodedWarning

USUAL_MARGIN = 12.0  # in ln posterior; what it drops has 10⁻⁵ of the peak's density
_SAME_PERIOD = 0.01  # a prior for a period this far off has speeds within 0.3%
_PRIOR_STEPS = 400, 320  # of ln T and q, in the table that nested samplers draw from
_NO_SHIFTS = np.empty((0, 0))
# Smaller batches are an MCMC's steps, most of which are rejected. The total bounds the memory at 40 MB.
_REMEMBERED_BATCH, _REMEMBERED_POINTS = 128, 300_000


class MarginalLikelihood:
    """All of `EffectiveLikelihood`, which documents it, except for the way back to a posterior."""

    def __init__(self, folded: FoldedTransit, prior: TemplatePrior, *, margin: float = USUAL_MARGIN) -> None:
        if not math.isclose(folded.period, prior.period, rel_tol=_SAME_PERIOD):
            raise InputError(
                f"the data are folded at {folded.period:g} d but the prior is for {prior.period:g} d; "
                "build both with the same period"
            )
        self.folded, self.prior = folded, prior.for_fold(folded)
        # What is underscored here is hidden from users, but is shared with the rest of the core.
        self._layout = layout = lay_out(folded, self.prior, margin)
        self.n_eval = layout.templates
        self.names, self.bounds, self.ndim = layout.space.names, layout.space.bounds, len(layout.space.names)
        self._remembered: list[tuple[Floats, Floats]] = []

    @property
    def warnings(self) -> tuple[CodedWarning, ...]:
        """What is wrong with the fold for this transit. `effpost.fit` mends these where it can."""
        layout, folded = self._layout, self.folded
        faults = {
            CodedWarning(
                "sampling",
                "fold_too_short",
                f"The transit may last longer than the window of ± {24 * folded.half_width:.1f} h; check the "
                "duration and the period, or fold with a longer reach.",
            ): layout.overflows,
            CodedWarning(
                "sampling",
                "epoch_window_edge",
                "The posterior runs into the edge of the epoch's window of ± "
                f"{24 * folded.epoch_window:.1f} h; check the epoch.",
            ): layout.epoch_cut,
            CodedWarning(
                "sampling",
                "fold_too_coarse",
                f"The fold's cells of {1440 * folded.step:.2g} min are too coarse for this transit; fold "
                f"with a step of {layout.resolution.cell / REFINEMENT:.2g} d.",
            ): layout.too_coarse and folded.step > 2 * layout.resolution.cell,
        }
        return tuple(text for text, holds in faults.items() if holds)

    def log_posterior(self, points: ArrayLike) -> Any:
        """Log of the prior times the likelihood at (ndim,) or (n, ndim) points; −inf outside `bounds`."""
        rows = self._rows(points)
        found = self._evaluate(rows)
        if len(rows) >= _REMEMBERED_BATCH:  # so that `rebuild` need not evaluate them again
            self._remembered.append((rows.copy(), found))
            while sum(len(batch) for batch, _ in self._remembered) > _REMEMBERED_POINTS:
                del self._remembered[0]
        return _like(points, found[:, kernel.LN_POSTERIOR].copy())

    def log_prior(self, points: ArrayLike) -> Any:
        """Log prior density at (ndim,) or (n, ndim) `points`; −inf outside `bounds`.

        It is for the best-fitting size and a typical orbit.
        """
        rows = self._rows(points)
        inside = ((rows >= self.bounds[:, 0]) & (rows <= self.bounds[:, 1])).all(axis=1)
        values = np.full(len(rows), -np.inf)
        values[inside] = self._ln_orbit_prior(rows[inside]) - self._prior_table[0]
        return _like(points, values)

    def log_likelihood(self, points: ArrayLike) -> Any:
        """Log likelihood against no transit at (ndim,) or (n, ndim) `points`; −inf outside `bounds`."""
        return self.log_posterior(points) - np.maximum(self.log_prior(points), -1e300)

    def __call__(self, points: ArrayLike) -> Any:
        """The same as `log_likelihood`."""
        return self.log_likelihood(points)

    def prior_transform(self, unit: ArrayLike) -> Floats:
        """Map (ndim,) or (n, ndim) points of the unit cube to the prior, as nested samplers ask."""
        rows = self._rows(unit).copy()
        eta = by_name(rows, self.names)
        _, ln_duration, q, below_q, below = self._prior_table
        eta.stretched_impact = np.interp(eta.stretched_impact, below_q, q)
        step = np.clip(np.searchsorted(q, eta.stretched_impact) - 1, 0, len(q) - 2)
        eta.ln_duration = np.interp(np.clip(eta.ln_duration, 0, 1) + 2 * step, below, ln_duration)
        return rows.reshape(np.shape(unit))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_remembered": []}  # so a copy, too, starts with no memory

    def _components(self, rows: Floats, linear: bool) -> tuple[Floats, Floats]:
        """What the kernel finds at distinct points, and the Gaussian in λ that each stands for."""
        found = np.empty((len(rows), kernel.COLUMNS))
        missing = np.ones(len(rows), bool)
        if self._remembered:
            seen, results = (np.concatenate(x) for x in zip(*self._remembered, strict=True))
            where = _locate(rows, seen)
            missing = (seen[where] != rows).any(axis=1)
            found = results[where]
        found[missing] = self._evaluate(rows[missing])
        if not np.isfinite(found[:, kernel.LN_POSTERIOR]).all():
            raise InputError(
                "some weighted samples lie outside the likelihood's bounds; sample log_posterior"
            )
        gaussians, built = correction.components(rows, found, self._layout.model, not linear)
        self.n_eval += built
        return found, gaussians

    def _evaluate(self, rows: Floats) -> Floats:
        found, built = kernel.evaluate(rows, self.bounds, self._layout.model, _NO_SHIFTS)
        self.n_eval += built
        return found

    def _rows(self, points: ArrayLike) -> Floats:
        rows = np.ascontiguousarray(points, dtype=float)
        if rows.ndim not in (1, 2) or rows.shape[-1] != self.ndim:
            raise InputError(f"points have the shape {rows.shape}; give rows of {', '.join(self.names)}")
        return rows.reshape(-1, self.ndim)

    def _ln_orbit_prior(self, rows: Floats) -> Floats:
        model, ror = self._layout.model, np.full(len(rows), self._layout.typical_ror)
        return describe(rows, model.columns, ror, model.speeds._replace(orbits=NO_ORBITS)).ln_prior

    @cached_property
    def _prior_table(self) -> tuple[float, Floats, Floats, Floats, Floats]:
        """ln of the prior's mass inside the bounds, and its CDFs: of q, and of ln T in each step of q."""
        space = self._layout.space
        ln_duration = np.linspace(*space.range("ln_duration"), _PRIOR_STEPS[0] + 1)
        q = np.linspace(*space.range("stretched_impact"), _PRIOR_STEPS[1] + 1)
        middles = space.points(
            ln_duration=(ln_duration[1:] + ln_duration[:-1]) / 2,
            stretched_impact=(q[1:, None] + q[:-1, None]) / 2,
        )
        ln_density = self._ln_orbit_prior(middles).reshape(len(q) - 1, -1)
        below = np.cumsum(np.exp(ln_density - ln_density.max()) + 1e-300, axis=1)
        below_q = np.r_[0, np.cumsum(below[:, -1])]
        ln_mass = ln_density.max() + math.log(below_q[-1] * (q[1] - q[0]) * (ln_duration[1] - ln_duration[0]))
        below = np.pad(below / below[:, -1:], ((0, 0), (1, 0))) + 2 * np.arange(len(below))[:, None]
        return ln_mass, np.tile(ln_duration, len(below)), q, below_q / below_q[-1], below.ravel()


def row_keys(rows: Floats) -> Floats:
    """One number for each row, the same for equal rows and almost never for others."""
    return sum(column * math.sqrt(i + 2.5) for i, column in enumerate(rows.T)) + np.zeros(len(rows))


def _locate(rows: Floats, among: Floats) -> Ints:
    keys = row_keys(among)
    order = np.argsort(keys)
    return order[np.minimum(np.searchsorted(keys[order], row_keys(rows)), len(keys) - 1)]


def _like(points: ArrayLike, values: Floats) -> Floats | float:
    return float(values[0]) if np.ndim(points) == 1 else values
