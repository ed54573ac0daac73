"""The likelihood as the paper writes it, in plain NumPy. Start reading here.

Equation numbers are those of Ivashtenko & Zackay. A fit runs `kernel.py` instead, which gives the same
numbers much faster and is tested against this file.

The paper's inner product ⟨d, h⟩ (Eq. 10) weighs whitened bins. Ours is the same product before any binning:
⟨d, h⟩ = hᵀy and ⟨h, h⟩ = hᵀMh, with the y and M of a `FoldedTransit`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr

from effpost.core.arrays import Floats
from effpost.core.fold.folded import FoldedTransit
from effpost.core.likelihood.shape_table import import_batman

SAMPLES_PER_CELL = 15  # midpoints; they leave under 10⁻³ of the depth in a cell that holds a whole ingress
ITERATIONS = 6  # of λ_c → λ̂; each gains about a digit


class Template(NamedTuple):
    """η = (τ, b, u): the duration τ of Eq. 18 in days, the impact parameter, and the limb darkening."""

    tau: float
    impact: float
    u: tuple[float, float]


class Gaussians(NamedTuple):
    """The likelihood of λ at each epoch, exp(ln_peak − (λ − mean)² / 2σ²), as (epochs,) arrays (Eq. 8)."""

    mean: Floats
    sigma: Floats
    ln_peak: Floats


def transit_per_unit_lambda(folded: FoldedTransit, eta: Template, coarse: float, epochs: Floats) -> Floats:
    """h = s(η, λ_c) / λ_c (Eq. 5), as (epochs, cells) deficits. `coarse` is λ_c; `epochs` are days."""
    axis = math.sqrt(1 - eta.impact**2) * folded.period / (math.pi * eta.tau)  # Eq. 19
    batman = import_batman()
    orbit = batman.TransitParams()
    orbit.t0, orbit.per, orbit.ecc, orbit.w = 0.0, folded.period, 0.0, 90.0
    orbit.a, orbit.inc = axis, math.degrees(math.acos(eta.impact / axis))  # Eq. 20
    orbit.rp, orbit.limb_dark, orbit.u = math.sqrt(coarse), "quadratic", list(eta.u)
    samples = (np.arange(len(folded.y) * SAMPLES_PER_CELL) + 0.5) / SAMPLES_PER_CELL
    time = folded.step * samples - folded.half_width - epochs[:, None]
    deficit = 1 - batman.TransitModel(orbit, time.ravel()).light_curve(orbit)
    return deficit.reshape(len(epochs), -1, SAMPLES_PER_CELL).mean(axis=2) / coarse


def matched_filter(folded: FoldedTransit, h: Floats) -> Gaussians:
    """λ̂, its error and the likelihood there against no transit, for each row of `h`."""
    overlap, norm = h @ folded.y, np.einsum("ei,ij,ej->e", h, folded.M, h, optimize=True)
    mean = overlap / norm  # Eq. 9
    sigma = norm**-0.5  # Eq. 11
    return Gaussians(mean, sigma, 0.5 * (mean / sigma) ** 2)  # Eq. 12, over its value at λ = 0


def ln_integrals(found: Gaussians, low: float, high: float) -> Floats:
    """Log of each Gaussian's integral over a flat prior on λ between `low` and `high`.

    That is the weight of Eq. 24, without the template's prior, times the share that the bounds leave (Eq.
    25).
    """
    inside = ndtr((found.mean - low) / found.sigma) - ndtr((found.mean - high) / found.sigma)
    width = math.sqrt(2 * math.pi) * found.sigma * np.maximum(inside, 1e-300)
    return found.ln_peak + np.log(width / (high - low))


def gaussians(folded: FoldedTransit, eta: Template, epochs: Floats, low: float, high: float) -> Gaussians:
    """One template's Gaussians, at the size λ_c that agrees with its own estimate of λ.

    The paper takes λ_c from the depth (Eq. 13), which fails near the limb, so here it is iterated.
    """
    coarse = (low + high) / 2
    for _ in range(ITERATIONS):
        found = matched_filter(folded, transit_per_unit_lambda(folded, eta, coarse, epochs))
        ln_weights = ln_integrals(found, low, high)
        coarse = float(np.exp(ln_weights - logsumexp(ln_weights)) @ np.clip(found.mean, low, high))
    return found


def ln_likelihood(found: Gaussians, low: float, high: float) -> float:
    """ln L(η): λ integrated, and averaged over epochs that tile their flat prior.

    This is one term of Eq. 2 without its prior π(η). The paper merges the epochs into one Gaussian, which
    fails below SNR 5, so here they stay apart.
    """
    return float(logsumexp(ln_integrals(found, low, high)) - math.log(len(found.mean)))


def survival(ror_squared: float, found: Gaussians, ln_prior: Floats, low: float, high: float) -> float:
    """P(λ > `ror_squared`) for the mixture of `found`, whose templates have the priors `ln_prior`."""
    ln_weights = ln_prior + found.ln_peak + np.log(found.sigma)  # Eq. 24
    weights = np.exp(ln_weights - ln_weights.max())
    above, all_of_it, none = (
        weights @ ndtr((found.mean - x) / found.sigma) for x in (ror_squared, low, high)
    )
    return float((above - none) / (all_of_it - none))  # Eqs. 23 and 25
