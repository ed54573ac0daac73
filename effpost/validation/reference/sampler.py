"""Adaptive importance sampling, tempered from the prior to the posterior.

Tempering and adaptation only find a good proposal. The answer comes from fresh draws of the frozen one:
reusing the draws that it was fitted to lowered the evidence by 2% and narrowed the posterior.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.sampling import kish
from effpost.validation.reference.coordinates import Coordinates
from effpost.validation.reference.proposal import Proposal
from effpost.validation.reference.ridge import Ridge

TEMPERING_BATCH = 2500
MOST_TEMPERING_ROUNDS = 80
FEWEST_EFFECTIVE = 150  # to fit a proposal to
ADAPTED_EFFECTIVE = 2000  # behind the last proposal
PRIOR_SHARE = 0.05
WARM = 0.35  # a power of the likelihood
PATCHES, PATCH_BATCH, PATCH_SHARE = 3, 15_000, 0.2

Likelihood = Callable[[dict[str, Floats]], Floats]


class Weighted(NamedTuple):
    """Physical parameters, ln of their weights (whose mean is the evidence), and the cost in ln L calls."""

    drawn: dict[str, Floats]
    ln_weight: Floats
    n_eval: int


@dataclass
class _Batch:
    proposal: Proposal
    points: Floats
    drawn: dict[str, Floats]
    ln_prior: Floats
    ln_likelihood: Floats
    own: Floats  # the density of its own proposal
    intensity: Floats  # expected draws per unit volume, from all the proposals in use


def effective_size(ln_weight: Floats) -> float:
    """Kish's effective sample size, from log weights."""
    return kish(np.exp(ln_weight - ln_weight.max()))


def sample(
    rng: np.random.Generator, space: Coordinates, likelihood: Likelihood, n_eff: float, most: int
) -> Weighted:
    """Draw until the effective sample size reaches `n_eff`, or the frozen proposal has made `most` draws."""
    start = space.start(rng, 2000)
    proposal = broad = Proposal.fitted(rng, start, np.ones(len(start)), 3)
    n_eval = 0

    def extend(batches: list[_Batch], size: int) -> None:
        nonlocal n_eval
        points = proposal.draw(rng, size)
        drawn, ln_prior = space.physical(rng, points)
        allowed = np.isfinite(ln_prior)
        ln_likelihood = np.zeros(size)
        ln_likelihood[allowed] = likelihood({name: x[allowed] for name, x in drawn.items()})
        if not np.isfinite(ln_likelihood).all():
            raise FloatingPointError("the reference's transit model is not finite")
        n_eval += int(allowed.sum())
        own = proposal.density(points)
        intensity = size * own
        for earlier in batches:
            same = earlier.proposal is proposal
            earlier.intensity += size * (earlier.own if same else proposal.density(earlier.points))
            intensity += len(earlier.points) * (own if same else earlier.proposal.density(points))
        batches.append(_Batch(proposal, points, drawn, ln_prior, ln_likelihood, own, intensity))

    def refit(batches: list[_Batch], ln_weight: Floats) -> Proposal:
        weight = np.exp(ln_weight - ln_weight.max())
        # Capping the largest weights keeps the fit from shrinking onto a few points.
        weight = np.minimum(weight, np.sort(weight)[-30]) + 1e-300
        components = int(np.clip(effective_size(np.log(weight)) / 70, 2, 14))
        points = np.concatenate([batch.points for batch in batches])
        ridge = Ridge.fitted(space.names, points, weight) if space.strong else None
        return Proposal.fitted(rng, points, weight, components, ridge).mixed_with(broad, PRIOR_SHARE)

    heat, warm = 0.0, broad
    for _ in range(MOST_TEMPERING_ROUNDS):
        batches: list[_Batch] = []
        extend(batches, TEMPERING_BATCH * (1 + space.strong))
        if heat == 1:
            break
        heat = _next_heat(batches, heat)
        proposal = refit(batches, _ln_weight(batches, heat))
        warm = proposal if heat < WARM else warm

    ln_weight = _ln_weight(batches, 1.0)
    while len(ln_weight) < most / 4 and (len(batches) < 3 or effective_size(ln_weight) < ADAPTED_EFFECTIVE):
        proposal = refit(batches, ln_weight)
        extend(batches, max(TEMPERING_BATCH, len(ln_weight) // 2))
        ln_weight = _ln_weight(batches, 1.0)
    proposal = refit(batches, ln_weight).mixed_with(proposal, 0.4)
    if space.strong:
        # A strong transit can have a minor mode at the end of a thin ridge. A warmer posterior shows it,
        # and squared weights point at whatever else the proposal covers worst.
        best, batches = proposal, []
        for _ in range(PATCHES):
            proposal = warm
            extend(batches, PATCH_BATCH // 2)
            warm = refit(batches, _ln_weight(batches, WARM))
        proposal = best.mixed_with(refit(batches, _ln_weight(batches, 1.0)), 0.3).mixed_with(
            warm, PATCH_SHARE
        )
        for _ in range(PATCHES):
            batches = []
            extend(batches, PATCH_BATCH)
            proposal = proposal.mixed_with(refit(batches, 2 * _ln_weight(batches, 1.0)), PATCH_SHARE)

    batches, size = [], int(2 * n_eff)
    while True:
        extend(batches, min(size, 20_000))
        ln_weight = _ln_weight(batches, 1.0)
        shortfall = n_eff / effective_size(ln_weight) - 1
        if shortfall <= 0 or len(ln_weight) >= most:
            break
        size = int(len(ln_weight) * (shortfall + 0.1))
    drawn = {name: np.concatenate([batch.drawn[name] for batch in batches]) for name in batches[0].drawn}
    return Weighted(drawn, ln_weight + np.log(len(ln_weight)), n_eval)


def _ln_weight(batches: list[_Batch], heat: float) -> Floats:
    return np.concatenate([b.ln_prior + heat * b.ln_likelihood - np.log(b.intensity) for b in batches])


def _next_heat(batches: list[_Batch], heat: float) -> float:
    """The highest power of the likelihood that leaves enough effective draws to fit the next proposal to."""
    now = effective_size(_ln_weight(batches, heat))
    wanted = max(0.3 * now, min(FEWEST_EFFECTIVE, 0.7 * now))
    low, high = max(heat, 1e-12), 1.0
    if effective_size(_ln_weight(batches, high)) >= wanted:
        return high
    for _ in range(12):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if effective_size(_ln_weight(batches, middle)) >= wanted else (low, middle)
    return low
