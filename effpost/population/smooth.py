"""The posterior of a smooth model and its outskirts. `cells` gives the likelihood."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.warnings import CodedWarning
from effpost.population.cells import Cells
from effpost.population.models import Model, PowerLaw
from effpost.population.outskirts import SAMPLED, outskirts_of
from effpost.population.reliability import sample_mixture
from effpost.population.sampling import IMPOSSIBLE, find_mode, in_chunks, sample

SCAN_POINTS, CLIMBS = 256, 4  # draws of a user's prior, and how many of the best are climbed from
RIVAL_HEIGHT, VALLEY_DEPTH = 5.0, 5.0  # in ln posterior: a second mode this high, behind a valley this deep
EDGE_WIDTH, MOST_AT_EDGE = 0.02, 0.005  # share of a prior's range, and of the posterior that may lie there
EARTH = np.array([365.25]), np.array([1.0])


class SmoothFit:
    """Samples the posterior, in coordinates on which every prior is a standard normal.

    Attributes
    ----------
    chain : Chain
    draws : dict of str to (4096,) array
        ``rate``, ``gamma_earth`` and the model's own parameters.
    warnings : list of CodedWarning
    """

    def __init__(self, model: Model, cells: Cells, backend: str, seed: int) -> None:
        self._model, self._cells, self._outskirts = model, cells, outskirts_of(cells)
        # A candidate's Aᵢ and a period cell's expected count are the same kind of sum, so they share rows.
        self._period = np.r_[cells.candidate_period, cells.period]
        weights = np.vstack([cells.likelihood, cells.exposure])
        self._inside = model.row_sums(self._period, cells.radius[cells.inside], weights[:, cells.inside])
        self._beyond = [np.ascontiguousarray(weights[:, o.columns].T) for o in self._outskirts]
        # The two sides' parameters alternate, so that those nearest to the domain come first.
        turns = sorted((k, side) for side, o in enumerate(self._outskirts) for k in range(o.size))
        owners = np.array([-1] * len(model.names) + [side for _, side in turns])
        self._own = [np.flatnonzero(owners == side) for side in range(len(self._outskirts))]

        self.warnings: list[CodedWarning] = []
        mode = self._highest_mode(len(owners), np.random.default_rng(seed))
        sampled = len(model.names) + SAMPLED * len(self._outskirts)
        self.chain = sample_mixture(
            lambda odds: sample(partial(self._log_posterior, odds), mode, backend, seed, sampled),
            lambda points: self._sums(points)[0],
            cells.reliability,
            mode,
        )
        self.draws = self._named_draws()
        self.warnings += self._at_prior_edge()

    def density(self, points: Floats, period: Floats) -> Floats:
        """(n, periods, radii) Γ on the cells' radii, for rows of ``chain.points``."""
        cells, inner = self._cells, self._parameters(points)
        values = np.empty((len(points), len(period), len(cells.radius)))
        values[:, :, cells.inside] = self._model.density(inner, period, cells.radius[cells.inside])
        for outskirt, own in zip(self._outskirts, self._own, strict=True):
            edge = self._model.at_edges(inner, period)[outskirt.side]
            by_period = edge * outskirt.by_period(points[:, own], period)
            values[:, :, outskirt.columns] = (
                by_period[..., None] * outskirt.by_radius(points[:, own])[:, None]
            )
        return values

    def _parameters(self, points: Floats) -> Floats:
        low, high = self._model.bounds.T
        return low + (high - low) * ndtr(points[:, : len(low)])

    def _sums(self, points: Floats) -> tuple[Floats, Floats]:
        """(n, candidates) Aᵢ, and (n,) the rest of ln posterior: the priors, less the expected detections."""
        inner, count = self._parameters(points), len(self._cells.candidates)
        sums, ln_prior = self._inside(inner), -0.5 * (points**2).sum(axis=1)
        edges = self._model.at_edges(inner, self._period) if self._outskirts else ()
        for outskirt, own, weights, edge in zip(self._outskirts, self._own, self._beyond, edges, strict=True):
            by_radius = outskirt.by_radius(points[:, own])
            edge *= outskirt.by_period(points[:, own], self._period)
            ln_prior += outskirt.ln_crowding(edge[:, count:], by_radius)
            edge *= by_radius @ weights
            sums += edge
        return np.maximum(sums[:, :count], 1e-300), ln_prior - sums[:, count:].sum(axis=1)

    def _log_weighted(self, points: Floats) -> Floats:
        """With each candidate counted as a fraction of a planet: the right mode, but too narrow."""
        fits, rest = self._sums(points)
        return np.log(fits) @ self._cells.reliability + rest

    def _log_posterior(self, odds: Floats, points: Floats) -> Floats:
        """With each candidate a planet or not, as `reliability` explains."""
        fits, rest = self._sums(points)
        fits *= odds
        fits += 1 - self._cells.reliability + 1e-300
        return np.log(fits).sum(axis=1) + rest

    def _highest_mode(self, size: int, rng: np.random.Generator) -> Floats:
        count = len(self._model.names)
        starts = np.zeros((SCAN_POINTS, size))
        starts[:, :count] = ndtri(rng.random((SCAN_POINTS, count)))
        heights = in_chunks(self._log_weighted, starts)
        climbs = 1 if isinstance(self._model, PowerLaw) else CLIMBS
        modes = np.array([find_mode(self._log_weighted, starts[n]) for n in np.argsort(-heights)[:climbs]])
        heights = self._log_weighted(modes)
        best = modes[np.argmax(heights)]
        forbidden = np.flatnonzero(self._sums(best[None])[0][0] <= 1e-300)
        if len(forbidden) or not heights.max() > IMPOSSIBLE:
            names = ", ".join(self._cells.candidates[n].name for n in forbidden[:3])
            raise InputError(f"model: its density is zero at candidates such as {names}; give it a floor")
        between = self._log_weighted((modes + best) / 2)
        if ((heights > heights.max() - RIVAL_HEIGHT) & (between < heights - VALLEY_DEPTH)).any():
            text = (
                "The model's posterior has separate modes, and only the highest was sampled; narrow the "
                "parameters' bounds so that one is left."
            )
            self.warnings.append(CodedWarning("population", "several_modes", text))
        return best

    def _named_draws(self) -> dict[str, Floats]:
        cells, model, inner = self._cells, self._model, self._parameters(self.chain.points)
        own = dict(zip(model.names, np.ascontiguousarray(inner.T), strict=True))
        if isinstance(model, PowerLaw):
            return own | {"gamma_earth": model.density(inner, *EARTH).ravel()}
        rate = model.row_sums(cells.period, cells.radius[cells.inside], cells.area[:, cells.inside])
        derived = {"rate": rate(inner).sum(axis=1)}
        if holds_earth(cells):  # a user's function need not mean anything beyond the domain
            derived["gamma_earth"] = model.density(inner, *EARTH).ravel()
        taken = ("rate", "gamma_earth")
        return derived | {f"parameter_{name}" if name in taken else name: x for name, x in own.items()}

    def _at_prior_edge(self) -> list[CodedWarning]:
        levels = ndtr(self.chain.points[:, : len(self._model.names)])
        # Zero is a natural limit, which an amplitude or a width may well lie close to.
        near = (levels > 1 - EDGE_WIDTH) | ((levels < EDGE_WIDTH) & (self._model.bounds[:, 0] != 0))
        names = [n for n, x in zip(self._model.names, near.mean(axis=0), strict=True) if x > MOST_AT_EDGE]
        text = (
            f"The posterior reaches the bounds of the prior on {' and '.join(names)}, so the result depends "
            "on them. Use a domain with more candidates, or bins."
        )
        return [CodedWarning("population", "population_prior_edge", text)] if names else []


def holds_earth(cells: Cells) -> bool:
    """Whether 365.25 d and one Earth radius lie in the domain."""
    (period,), (radius,), (low, high) = *EARTH, cells.radius_range
    return bool(cells.period_edges[0] <= period <= cells.period_edges[-1] and low <= radius <= high)
