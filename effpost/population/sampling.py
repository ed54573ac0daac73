"""Run a backend on a population's posterior, in coordinates where that is nearly a standard normal.

Thousands of planets make the posterior thin, and its nuisances give it a dozen dimensions. So the mode and
the curvature are found first. That only sets the coordinates: the backend samples the true posterior.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from effpost.core.arrays import Floats
from effpost.core.posterior.posterior import DRAWS
from effpost.core.sampling import WeightedSamples, run
from effpost.core.warnings import CodedWarning

LogDensity = Callable[[Floats], Floats]
"""Of (n, parameters) unbounded points, on which the prior's scale is about one."""

MOST_SAMPLED = 12  # the backends' limit
WIDENING = 1.25  # of the coordinates, so that they hold tails heavier than a normal's
FLATTEST = 0.3  # curvature; no direction is much wider than the prior
GRADIENT_STEP = 1e-5
CURVATURE_PASSES = 3
MOST_OFFSET, MOST_RECENTRINGS = 3.0, 3  # a sample whose rms is this far out is drawn again around itself
CHUNK = 32  # points at a time, which keeps the (points, candidates) arrays in the processor's cache
IMPOSSIBLE = -1e30


@dataclass(frozen=True, eq=False, kw_only=True)
class Chain:
    """(`DRAWS`, parameters) equal-weight `points`, and how they were reached."""

    points: Floats
    backend: str
    n_eff: float
    n_eval: int
    converged: bool
    ln_evidence: float | None = None

    @property
    def warnings(self) -> list[CodedWarning]:
        """One if the run did not converge."""
        text = (
            f"The population's sampler ({self.backend}) did not converge: N_eff is {self.n_eff:.0f}. Do not "
            "rely on these intervals; try a simpler model, wider bins or another --backend."
        )
        return [] if self.converged else [CodedWarning("population", "population_not_converged", text)]


def in_chunks(log_density: LogDensity, points: Floats) -> Floats:
    """The log density at any number of points."""
    return np.concatenate([log_density(points[i : i + CHUNK]) for i in range(0, len(points), CHUNK)])


def find_mode(log_density: LogDensity, start: Floats) -> Floats:
    """The nearest maximum."""
    from scipy.optimize import minimize

    size = len(start)
    steps = GRADIENT_STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def cost(point: Floats) -> tuple[float, Floats]:
        values = -np.maximum(log_density(point + steps), IMPOSSIBLE)
        return values[0], (values[1 : size + 1] - values[size + 1 :]) / (2 * GRADIENT_STEP)

    return minimize(cost, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-11, "maxcor": 30}).x


def _covariance(log_density: LogDensity, mode: Floats) -> Floats:
    """From differences over about one standard deviation, which a kink or a step cannot mislead."""
    size = len(mode)
    axes = 0.01 * np.eye(size)
    for _ in range(CURVATURE_PASSES):
        offsets = np.array([axes[:, None] + sign * axes[None] for sign in (1, -1)]) / 2
        values = in_chunks(log_density, mode + np.array([offsets, -offsets]).reshape(-1, size))
        along, across = np.maximum(values, values.max() - 1e4).reshape(2, 2, size, size).sum(axis=0)
        inverse = np.linalg.inv(axes)
        curvature, directions = np.linalg.eigh(inverse @ (across - along) @ inverse.T)
        axes = (directions / np.sqrt(np.maximum(curvature, FLATTEST))).T
    return axes.T @ axes


class _Whitened:
    """The posterior as a `Target` on the unit cube.

    Parameters after the first `sampled`, which are distant nuisances, follow their conditional mean. That
    marginalises them as Laplace's method does.
    """

    def __init__(self, log_density: LogDensity, centre: Floats, covariance: Floats, sampled: int) -> None:
        self._log_density, self._centre = log_density, centre
        self.sampled = min(len(centre), sampled, MOST_SAMPLED)
        self._axes = WIDENING * np.linalg.cholesky(covariance)[:, : self.sampled]
        self.names = tuple(f"level_{n}" for n in range(max(self.sampled, 2)))  # a backend needs two
        self.bounds = np.tile([0.0, 1.0], (len(self.names), 1))

    def normal(self, levels: Floats) -> Floats:
        return ndtri(np.clip(levels[:, : self.sampled], 1e-15, 1 - 1e-15))

    def points(self, levels: Floats) -> Floats:
        return self._centre + self.normal(levels) @ self._axes.T

    def log_posterior(self, levels: Floats, /) -> Floats:
        ln_volume = np.log(math.sqrt(2 * math.pi) * np.diag(self._axes)).sum()
        ln_jacobian = ln_volume + 0.5 * (self.normal(levels) ** 2).sum(axis=1)
        return in_chunks(self._log_density, self.points(levels)) + ln_jacobian


def sample(
    log_density: LogDensity, mode: Floats, backend: str, seed: int, sampled: int = MOST_SAMPLED
) -> Chain:
    """Draws of the posterior around this mode. Put the `sampled` parameters that matter most first."""
    centre, covariance, n_eval = mode, _covariance(log_density, mode), 0
    for _ in range(MOST_RECENTRINGS):
        target = _Whitened(log_density, centre, covariance, sampled)
        found = run(backend, target, seed=seed)
        points, n_eval = target.points(found.points), n_eval + found.n_eval
        centred = found.mean(target.normal(found.points) ** 2).max() < MOST_OFFSET**2
        if centred:
            break
        centre = found.mean(points)
        covariance = covariance + np.cov(points.T, aweights=found.weights, bias=True)
    return Chain(
        points=points[_equal_weights(found, np.random.default_rng(seed))],
        backend=backend,
        n_eff=found.n_eff,
        n_eval=n_eval,
        converged=bool(found.converged and centred),
        ln_evidence=found.ln_evidence,
    )


def _equal_weights(found: WeightedSamples, rng: np.random.Generator) -> np.ndarray:
    """Rows of a systematic resample. Markov chains keep their order."""
    levels = (np.arange(DRAWS) + rng.random()) / DRAWS
    rows = np.minimum(np.searchsorted(np.cumsum(found.weights), levels), len(found.weights) - 1)
    return rows if found.chains else rng.permutation(rows)
