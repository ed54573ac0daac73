"""The effective sample sizes and R̂ of Vehtari et al. (2021), Bayesian Analysis 16, 667.

ArviZ has them too, and the tests hold these to its values, but importing it takes longer than a whole run.
"""

from __future__ import annotations

import math

import numpy as np

from .special import ndtri
from .target import Floats

TAILS = (0.05, 0.95)


def ess_of_mean(draws: Floats) -> float:
    """Effective sample size for the mean of (chains, draws) values."""
    return _ess(_halves(draws))


def ess_of_tails(draws: Floats) -> float:
    """The smaller of the effective sample sizes for the two `TAILS` quantiles."""
    return min(ess_of_mean((draws <= cut).astype(float)) for cut in np.quantile(draws, TAILS))


def bulk_ess_and_rhat(draws: Floats) -> tuple[float, float]:
    """Both from the normal scores of split chains. R̂ is the worse of that for location and for scale."""
    halves = _halves(draws)
    scores = _normal_scores(halves)
    return _ess(scores), max(_rhat(scores), _rhat(_normal_scores(abs(halves - np.median(halves)))))


def _halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Floats) -> Floats:
    """Blom's scores. Equal values, which every rejected step makes, share their mean rank."""
    _, which, counts = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[which].reshape(draws.shape)


def _rhat(draws: Floats) -> float:
    within, between = draws.var(axis=1, ddof=1).mean(), draws.mean(axis=1).var(ddof=1)
    return math.sqrt(1 - 1 / draws.shape[1] + between / within) if within > 0 else math.inf


def _ess(draws: Floats) -> float:
    if np.ptp(draws) == 0:
        return float(draws.size)
    length, means = draws.shape[1], draws.mean(axis=1)
    padded = 1 << (2 * length - 1).bit_length()
    power = (abs(np.fft.rfft(draws - means[:, None], padded)) ** 2).mean(axis=0)
    covariance = np.fft.irfft(power, padded)[:length] / length
    within, pooled = covariance[0] * length / (length - 1), covariance[0] + means.var(ddof=1)
    correlation = np.r_[1.0, 1 - (within - covariance[1:]) / pooled]
    # Geyer (1992): the sums of pairs of lags are positive and falling, so the rest is noise.
    pairs = correlation[: 2 * max((length - 1) // 2, 1)].reshape(-1, 2).sum(axis=1)
    end = int(np.argmax(np.r_[pairs[:-1] <= 0, True]))
    tau = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + max(correlation[2 * end], 0)
    return float(draws.size / max(tau, 1 / math.log10(draws.size)))
