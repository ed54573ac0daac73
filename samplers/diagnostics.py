"""How much a weighted sample, or an ensemble of walkers, is worth."""

from __future__ import annotations

import math

import numpy as np

from .chains import bulk_ess_and_rhat, ess_of_mean, ess_of_tails
from .target import Floats


def kish(weights: Floats) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / (weights @ weights))


def pareto_k(weights: Floats) -> float:
    """Shape k̂ of a generalised Pareto fit to the largest weights.

    Above 0.7, a few points can carry an importance sample (Vehtari et al. 2024). The estimator is Zhang and
    Stephens's (2009). ArviZ has it too, but takes longer to import than a whole fit does.
    """
    size = math.ceil(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
    largest = np.sort(weights)[-size - 1 :]
    excess = (largest[1:] - largest[0]) / largest[-1]
    quartile = excess[int(size / 4 + 0.5) - 1]
    if quartile <= 0:  # ties at the cut: either every weight is the same, or only a handful are not zero
        return 0.0 if largest[0] > 0.5 * largest[-1] else 10.0
    count = 30 + int(math.sqrt(size))
    theta = 1 / excess[-1] + (1 - np.sqrt(count / (np.arange(count) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-theta[:, None] * excess).mean(axis=1)
    profile = size * (np.log(-theta / shapes) - shapes - 1)
    belief = np.exp(profile - profile.max())
    shape = np.log1p(-(theta @ belief / belief.sum()) * excess).mean()
    return float((size * shape + 5) / (size + 10))  # a weak prior at one half


def chain_diagnostics(chain: Floats) -> dict[str, float]:
    """The worst over parameters of the bulk and tail ESS and R̂, and of the ensemble's own ESS.

    The first three take the walkers of a (steps, walkers, parameters) chain for independent chains, which
    they are not. ``ess_ensemble`` assumes nothing of the kind: it comes from the autocorrelation of the
    walkers' mean (Goodman and Weare 2010). A stuck chain gives an ESS of zero, never NaN.
    """
    steps, walkers, _ = chain.shape
    rows = []
    for x in np.transpose(chain, (2, 1, 0)):
        mean = x.mean(axis=0)
        if np.ptp(x, axis=1).min() == 0:
            rows.append([0.0, 0.0, 0.0, -math.inf])
            continue
        ensemble = ess_of_mean(mean[None]) * x.var() / mean.var()
        bulk, r_hat = bulk_ess_and_rhat(x)
        rows.append([bulk, ess_of_tails(x), min(ensemble, steps * walkers), -r_hat])
    bulk, tail, ensemble, worst = np.nan_to_num(np.min(rows, axis=0), nan=0.0, neginf=-99.0).tolist()
    return {"ess_bulk": bulk, "ess_tail": tail, "ess_ensemble": ensemble, "r_hat": -worst}
