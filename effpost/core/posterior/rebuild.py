"""From any backend's weighted templates to the posterior. This is the only place where that happens."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from effpost.core.errors import InputError
from effpost.core.likelihood import kernel
from effpost.core.likelihood.marginal import MarginalLikelihood, row_keys
from effpost.core.posterior.distribution import LEVELS, quantile_errors
from effpost.core.posterior.ephemeris import ephemeris_warnings
from effpost.core.posterior.mixture import Components
from effpost.core.posterior.posterior import Posterior, draw_jointly, mix, planets
from effpost.core.posterior.times import redraw_times
from effpost.core.posterior.warnings import posterior_warnings
from effpost.core.priors.tilt import conjunction_delay
from effpost.core.sampling import WeightedSamples, group_deviations, kish
from effpost.core.warnings import CodedWarning

NEGLIGIBLE = 1e-4  # the lightest samples, up to this much weight in all, are left out
ENOUGH_N_EFF, LEAST_KEPT = 100, 0.2  # 100 samples fix a median to an eighth of a width
GROUPS = 16  # into which another sampler's points are split, for their Monte Carlo error


def rebuild(
    likelihood: MarginalLikelihood,
    given: WeightedSamples | ArrayLike,
    weights: ArrayLike | None,
    linear: bool,
    seed: int,
) -> Posterior:
    """See `EffectiveLikelihood.rebuild`."""
    samples = _as_samples(likelihood, given, weights)
    layout, prior, rng = likelihood._layout, likelihood.prior, np.random.default_rng(seed)
    lightest = np.sort(samples.weights)
    used = np.flatnonzero(samples.weights >= lightest[np.searchsorted(np.cumsum(lightest), NEGLIGIBLE)])
    # A Markov chain repeats its points, and each is evaluated once.
    _, first, owner = np.unique(row_keys(samples.points[used]), return_index=True, return_inverse=True)
    points = np.ascontiguousarray(samples.points[used[first]])
    weight = np.bincount(owner, samples.weights[used]).astype(float)

    found, gaussians = likelihood._components(points, linear)
    a, m, c = gaussians.T
    trial = found[:, kernel.SHIFT].astype(np.int64)
    parts = Components(
        points=points,
        offset=layout.offset[trial],
        period=layout.period[trial],
        mean=a / m,
        sigma=m**-0.5,
        ln_height=np.log(weight) + c + 0.5 * a * a / m,
        names=likelihood.names,
    )
    mixture, star_levels = mix(parts, prior, layout.radius_prior)
    ror_squared, ror = mixture.distributions()

    # A quantile's error is the error of the mixture's CDF there, divided by its density.
    influence = np.zeros((len(samples.weights), len(LEVELS)))
    below = np.stack([mixture.component_cdf(x) for x in ror_squared.quantile(LEVELS)], axis=1)
    influence[used] = ((mixture.weights / weight)[:, None] * (below - mixture.weights @ below))[owner]

    order = first if samples.chains else rng.permutation(len(first))
    snr = found[:, kernel.SNR]
    best = np.argmax(snr, keepdims=True)
    best_fit = planets(parts, best, np.sqrt(found[best, kernel.MEAN_LAMBDA]), prior)
    best_fit["epoch_offset"] = layout.offset[found[best, kernel.BEST_SHIFT].astype(np.int64)]
    draws, which = draw_jointly(parts, mixture, star_levels, prior, layout.radius_prior, order, rng)
    best_values = {name: float(values[0]) for name, values in best_fit.items()}
    times = redraw_times(likelihood, points[which], draws, best_values, rng)
    # Templates are centred on the closest approach, but an orbit's epoch is its conjunction.
    orbit = (draws[name] for name in ("closest_approach", "semi_major_axis", "eccentricity", "omega"))
    draws["mid_transit_offset"] = draws["epoch_offset"]
    draws["epoch_offset"] = draws["epoch_offset"] + draws["period"] * conjunction_delay(*orbit)
    posterior = Posterior(
        ror=ror,
        ror_squared=ror_squared,
        draws=draws,
        ror_range=(layout.radius_prior.low, layout.radius_prior.high),
        ror_mc_error=quantile_errors(ror, samples.error(influence)),
        ln_evidence=None if samples.ln_evidence is None else samples.ln_evidence + mixture.ln_total,
        snr=float(snr.max()),
        best=best_values,
        components=parts,
        times=times,
    )
    warnings = [*posterior_warnings(posterior, prior), *likelihood.warnings]
    if likelihood.folded.times and posterior.upper_limit is None:
        warnings += ephemeris_warnings(draws, likelihood.folded.times.prior)
    if (left := kish(mixture.weights)) < min(ENOUGH_N_EFF, LEAST_KEPT * kish(weight)):
        text = f"The exact correction and the prior on ror leave an N_eff of only {left:.0f}. Do not rely on "
        warnings.append(CodedWarning("sampling", "low_n_eff", text + "this posterior; raise --n-eff."))
    if layout.touches_pruned(posterior.draws):
        text = (
            "The posterior reaches the edge of the durations or epochs that were explored, so it may be cut "
            "short; check the ephemeris and the priors, or raise the likelihood's margin."
        )
        warnings.append(CodedWarning("sampling", "explored_range_edge", text))
    return replace(posterior, warnings=tuple(warnings))


def _as_samples(
    likelihood: MarginalLikelihood, given: WeightedSamples | ArrayLike, weights: ArrayLike | None
) -> WeightedSamples:
    if isinstance(given, WeightedSamples):
        if weights is not None:
            raise InputError("WeightedSamples carry their own weights; leave out the weights argument")
        likelihood._rows(given.points)
        return given
    points = likelihood._rows(given)
    w = np.ones(len(points)) if weights is None else np.asarray(weights, float)
    if len(points) < 2 * GROUPS or w.shape != (len(points),) or not (w.min() >= 0 and 0 < w.sum() < np.inf):
        raise InputError(
            "rebuild needs at least 32 points, with one finite, non-negative weight (not its log) each"
        )
    w = w / w.sum()
    # Nothing is known of how these were drawn. Equal weights are taken for a chain, whose stretches are
    # independent; unequal ones may be sorted by likelihood, and are dealt out in turn instead.
    index = np.arange(len(w))
    group = index * GROUPS // len(w) if weights is None else index % GROUPS
    return WeightedSamples(
        points=points,
        weights=w,
        deviations=group_deviations(w, group),
        names=likelihood.names,
        n_eff=kish(w),
        n_eval=0,
        converged=True,
    )
