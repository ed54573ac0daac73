"""The rate in bins of period and radius, within each of which Γ is constant.

Periods are exact, so each bin of period is a problem of its own. There can be more bins than a backend has
dimensions, but the model is conjugate: given which bin holds each planet, a bin's rate has a gamma posterior.
So a Gibbs sampler alternates between the two, unless a backend is asked for.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.posterior.posterior import DRAWS
from effpost.core.warnings import CodedWarning
from effpost.population.cells import Cells
from effpost.population.reliability import sample_mixture
from effpost.population.sampling import MOST_SAMPLED, Chain, find_mode, sample
from effpost.population.smooth import EARTH, holds_earth

OUTER_BREAKS = (0.0, 0.15, 0.4, 0.9)  # nuisance bins begin this far beyond the domain, in ln R
# A bin of the domain has a flat prior on its rate. A nuisance bin has Jeffreys', cut off softly at this Γ,
# since the survey may not see there at all. Kepler's Γ peaks near 0.5.
OUTER_SHAPE, OUTER_CUTOFF = 0.5, 2.0
BURN_IN, FEWEST_EFFECTIVE, MOST_THINNING, BATCHES = 500, 400, 16, 32
FEWEST_EXPECTED = 1.0  # detections in a bin if Γ were one; below it, the prior is the result


@dataclass(frozen=True)
class _Column:
    """One bin of period: (candidates, bins) `likelihood`, and each radius bin's exposure and prior."""

    likelihood: Floats
    reliability: Floats
    shape: Floats
    decay: Floats  # the exposure, plus the prior's cut-off

    def mode(self) -> Floats:
        """Γ at the maximum in ln Γ of the reliability-weighted posterior, by expectation-maximisation."""
        gamma = (self.reliability @ self.likelihood + self.shape) / self.decay
        for _ in range(BURN_IN):
            shares = self.reliability / (self.likelihood @ gamma)
            gamma = (gamma * (shares @ self.likelihood) + self.shape) / self.decay
        return gamma

    def sample(self, backend: str | None, seed: int) -> Chain:
        """Draws of Γ."""
        mode = self.mode()
        draw = (
            partial(self._gibbs, mode, seed)
            if backend is None
            else partial(self._with_backend, mode, seed, backend)
        )
        return sample_mixture(
            lambda odds: draw(self.likelihood.T * odds),
            lambda gamma: gamma @ self.likelihood.T,
            self.reliability,
            mode,
        )

    def _gibbs(self, gamma: Floats, seed: int, odds: Floats) -> Chain:
        """Draws are thinned until they are worth `FEWEST_EFFECTIVE` independent ones."""
        rng, odds, false = np.random.default_rng(seed), np.ascontiguousarray(odds), 1 - self.reliability
        running = np.tril(np.ones((len(gamma), len(gamma))))
        steps: list[Floats] = []
        thinning = 1
        while True:
            while len(steps) < BURN_IN + thinning * DRAWS:
                below = (running * gamma) @ odds
                counts = (below > rng.random(len(false)) * (below[-1] + false)).sum(axis=1)
                counts[1:] = counts[1:] - counts[:-1]
                gamma = rng.standard_gamma(self.shape + counts) / self.decay
                steps.append(gamma)
            points = np.array(steps[BURN_IN::thinning])
            scatter = points.reshape(BATCHES, -1, len(gamma)).mean(axis=1).var(axis=0, ddof=1)
            n_eff = min(DRAWS, (BATCHES * points.var(axis=0) / scatter)[self.shape == 1].min())
            if n_eff >= FEWEST_EFFECTIVE or thinning == MOST_THINNING:
                converged = bool(n_eff >= FEWEST_EFFECTIVE / 2)
                return Chain(
                    points=points, backend="gibbs", n_eff=n_eff, n_eval=len(steps), converged=converged
                )
            thinning *= 2

    def _with_backend(self, mode: Floats, seed: int, backend: str, odds: Floats) -> Chain:
        """The same posterior, sampled in ln Γ with the domain's bins first."""
        order = np.argsort(self.shape != 1, kind="stable")
        odds, shape, decay = odds[order], self.shape[order], self.decay[order]

        def log_posterior(ln_gamma: Floats) -> Floats:
            gamma = np.exp(np.minimum(ln_gamma, 200))
            fits = np.maximum(gamma @ odds + 1 - self.reliability, 1e-300)
            return np.log(fits).sum(axis=1) + ln_gamma @ shape - gamma @ decay

        chain = sample(log_posterior, find_mode(log_posterior, np.log(mode[order])), backend, seed)
        return replace(chain, points=np.exp(chain.points)[:, np.argsort(order)])


class BinFit:
    """Samples the bins' rates. It has the attributes of `SmoothFit`; ``draws["bin_i_j"]`` is a bin's rate."""

    def __init__(
        self, cells: Cells, period_edges: Floats, radius_edges: Floats, backend: str | None, seed: int
    ) -> None:
        count = len(radius_edges) - 1
        if backend is not None and count > MOST_SAMPLED:
            raise InputError(
                f"backend (--backend): {backend} can sample {MOST_SAMPLED} bins of radius, not {count}; "
                "leave it out, and the bins get a Gibbs sampler that has no limit"
            )
        breaks = np.exp(OUTER_BREAKS[1:])
        edges = np.r_[radius_edges[0] / breaks[::-1], radius_edges, radius_edges[-1] * breaks]
        self._period_edges = period_edges
        self._bin = np.unique(np.searchsorted(edges, cells.radius), return_inverse=True)[1]
        member = np.eye(self._bin[-1] + 1)[self._bin]
        first = self._bin[cells.inside.start]
        outer = (np.arange(member.shape[1]) < first) | (np.arange(member.shape[1]) >= first + count)

        self.draws: dict[str, Floats] = {}
        chains, unseen = [], 0
        rng = np.random.default_rng(seed)
        for i in range(len(period_edges) - 1):
            rows, held = self._column_of(cells.period) == i, self._column_of(cells.candidate_period) == i
            exposure, area = (x[rows].sum(axis=0) @ member for x in (cells.exposure, cells.area))
            if not exposure[~outer].min() > 0:
                j = int(np.argmin(exposure[~outer]))
                raise InputError(
                    f"the completeness is zero throughout the bin of {period_edges[i]:g} to "
                    f"{period_edges[i + 1]:g} d and {radius_edges[j]:g} to {radius_edges[j + 1]:g} Earth "
                    "radii, so its rate has no limit; change --period-edges or --radius-edges"
                )
            unseen += int((exposure < FEWEST_EXPECTED * area)[~outer].sum())
            column = _Column(
                cells.likelihood[held] @ member,
                cells.reliability[held],
                np.where(outer, OUTER_SHAPE, 1.0),
                exposure + outer / OUTER_CUTOFF,
            )
            chains.append(column.sample(backend, int(rng.integers(2**31))))
            rates = (chains[-1].points * area)[:, ~outer]
            self.draws |= {f"bin_{i}_{j}": np.ascontiguousarray(x) for j, x in enumerate(rates.T)}

        self.chain = Chain(
            points=np.stack([chain.points for chain in chains], axis=1),
            backend=chains[0].backend,
            n_eff=min(chain.n_eff for chain in chains),
            n_eval=sum(chain.n_eval for chain in chains),
            converged=all(chain.converged for chain in chains),
        )
        derived = {"rate": np.sum(list(self.draws.values()), axis=0)}
        if holds_earth(cells):
            j = first + np.searchsorted(radius_edges[1:-1], EARTH[1][0], side="right")
            derived["gamma_earth"] = self.chain.points[:, self._column_of(EARTH[0])[0], j]
        self.draws = derived | self.draws
        text = (
            f"In {unseen} of the bins, even a rich population would give under one detection. Their rates, "
            "and the total, come from the flat prior; leave those bins out of the domain."
        )
        self.warnings = [CodedWarning("population", "bins_unconstrained", text)] if unseen else []

    def density(self, points: Floats, period: Floats) -> Floats:
        """(n, periods, radii) Γ on the cells' radii, for rows of ``chain.points``."""
        return points[:, self._column_of(period)][:, :, self._bin]

    def _column_of(self, period: Floats) -> np.ndarray:
        return np.searchsorted(self._period_edges[1:-1], period, side="right")
