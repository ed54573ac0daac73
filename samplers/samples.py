"""The one type that every backend returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .target import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedSamples:
    """Points whose weights make them a sample of the posterior.

    Attributes
    ----------
    points : (n, parameters) array
    weights : (n,) array
        Posterior weights that sum to one. The likelihood is already in them, or in where the points lie,
        so it is never applied again.
    deviations : (replicates, n) array
        How the weights could have come out otherwise; see `error`.
    n_eff : float
        Effective sample size, by the backend's own measure.
    n_eval : int
        Points evaluated, warm-up included.
    converged : bool
    ln_evidence, ln_evidence_error : float or None
    chains : int
        The number of Markov chains that `points` holds end to end; 0 if their order means nothing.
    diagnostics : mapping of str to float
    messages : tuple of str
        Why the run did not converge.
    """

    points: Floats
    weights: Floats
    deviations: Floats
    names: tuple[str, ...]
    n_eff: float
    n_eval: int
    converged: bool
    ln_evidence: float | None = None
    ln_evidence_error: float | None = None
    chains: int = 0
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    messages: tuple[str, ...] = ()

    def mean(self, values: Floats) -> Floats:
        """Posterior mean of (n, ...) values at the points."""
        return self.weights @ values

    def error(self, values: Floats) -> Floats:
        """Monte Carlo error of `mean`."""
        return np.linalg.norm(self.deviations @ (values - self.mean(values)), axis=0)


def normalised(ln_weights: Floats) -> tuple[Floats, float]:
    """Weights that sum to one, and the log of the sum that they had."""
    top = ln_weights.max()
    if top == -np.inf:
        raise ValueError("the posterior is zero at every point tried; narrow the target's bounds")
    weights = np.exp(ln_weights - top)
    total = weights.sum()
    return weights / total, float(top + math.log(total))


def group_deviations(weights: Floats, group: NDArray[np.int64]) -> Floats:
    """`WeightedSamples.deviations` for a sample made of equal, independent groups numbered from zero."""
    count = group.max() + 1
    deviations = np.zeros((count, len(weights)))
    deviations[group, np.arange(len(weights))] = weights * math.sqrt(count / (count - 1))
    return deviations


def group_evidence_error(deviations: Floats) -> float:
    """Error of ln evidence from how unevenly the groups share the weight."""
    shares = deviations.sum(axis=1)
    return float(np.linalg.norm(shares - shares.mean()))
