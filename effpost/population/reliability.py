"""Candidates that may not be planets.

Each Aᵢ of the likelihood becomes rᵢ Aᵢ/cᵢ + 1 − rᵢ: the candidate is a planet, or else a false positive whose
density the reliability rᵢ implies. The scale cᵢ is set so that the posterior chance of a planet is rᵢ, as it
is when the catalogue is resampled many times (Bryson et al. 2020), but it takes only two runs.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from effpost.core.arrays import Floats
from effpost.population.sampling import Chain, in_chunks

MOST_DRAWS, FEWEST_DRAWS, MOST_ENTRIES = 4096, 256, 4_000_000  # of the first run, and of (draws, candidates)
MOST_CHANGE = 2.0  # in ln cᵢ; the first run's draws say nothing of a posterior further off


def sample_mixture(
    draw: Callable[[Floats], Chain], fits: Callable[[Floats], Floats], reliability: Floats, mode: Floats
) -> Chain:
    """Sample the mixture's posterior.

    Parameters
    ----------
    draw : callable
        Samples it, given the (candidates,) odds rᵢ/cᵢ.
    fits : callable
        The (n, candidates) Aᵢ at (n, parameters) points.
    reliability : (candidates,) array
    mode : (parameters,) array
        Of the posterior in which each candidate counts as the fraction rᵢ of a planet. It gives the first cᵢ.
    """
    odds = reliability / fits(mode[None])[0]
    first, doubtful = draw(odds), reliability < 1
    if not doubtful.any():
        return first
    from scipy.optimize import minimize

    count = np.clip(MOST_ENTRIES // doubtful.sum(), FEWEST_DRAWS, MOST_DRAWS)
    points, chance = first.points[:: len(first.points) // count], reliability[doubtful]
    planet = in_chunks(lambda part: (fits(part) * odds)[:, doubtful], points)
    before = np.log(planet + 1 - chance).sum(axis=1)

    def cost(ln_change: Floats) -> tuple[float, Floats]:
        """Convex. Its gradient is each candidate's posterior chance to be a planet, less rᵢ."""
        either = planet * np.exp(ln_change) + (1 - chance)
        ln_weights = np.log(either).sum(axis=1) - before
        return logsumexp(ln_weights) - chance @ ln_change, (1 - chance) * (
            1 - softmax(ln_weights) @ (1 / either)
        )

    bounds = [(-MOST_CHANGE, MOST_CHANGE)] * len(chance)
    odds[doubtful] *= np.exp(minimize(cost, 0 * chance, jac=True, method="L-BFGS-B", bounds=bounds).x)
    second = draw(odds)
    return replace(second, n_eval=first.n_eval + second.n_eval)
