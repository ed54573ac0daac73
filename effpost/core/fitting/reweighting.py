"""A stored result under a new star or new priors, without its light curve.

The Gaussians in λ are kept and their heights are multiplied by the ratio of the priors. That is only right if
the old run sampled everything that the new posterior holds, which the weights cannot show: a region with no
samples has no weights. So a coarse scan of the new posterior looks for it, and any doubt ends in a refit.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.fingerprint import fingerprint
from effpost.core.fitting.fit import fit_folded
from effpost.core.fitting.result import Result
from effpost.core.fitting.settings import Settings
from effpost.core.fitting.warm_up import warm_up
from effpost.core.inputs.star import Star
from effpost.core.likelihood import kernel
from effpost.core.likelihood.effective import EffectiveLikelihood
from effpost.core.likelihood.geometry import describe, speed_table
from effpost.core.posterior.cautions import cautions
from effpost.core.posterior.distribution import LEVELS, quantile_errors
from effpost.core.posterior.mixture import Components, Mixture
from effpost.core.posterior.posterior import draw_jointly, mix
from effpost.core.priors.limb_darkening import ROTATION, LimbDarkeningPrior
from effpost.core.priors.radius import RadiusPrior
from effpost.core.priors.template import TemplatePrior
from effpost.core.sampling import Sobol, kish, normalised

LEAST_KEPT = 0.5  # of the effective sample size
MOST_GAIN, MOST_STARVED = 8.0, 0.005  # at most this share of the posterior may have gained this factor
LEAST_LN_EVIDENCE = 8.0  # below it, planets too small to see hold weight that the Gaussians do not describe
MOST_BENDING = 0.3  # SNR times the change in (R★/a)², which reshapes the templates themselves
MOST_ERROR = 0.025  # of a central quantile, in posterior widths
SCAN_POINTS = 512
REFIT_N_EFF = 10_000  # priors that defeat reweighting tend to give long tails, which need more samples
REFITTED = "Refitted from the stored fold, because "
# How the warnings begin that a refit makes obsolete, or gives again.
_OF_THE_SAMPLES = (
    REFITTED,
    "The run did not converge",
    "The exact correction",
    "The posterior reaches the edge",
)
_CHANGE_THE_TEMPLATES = ("dilution", "allow_grazing", "linear")
_CHANGE_THE_RUN = ("backend", "backend_options", "n_eff", "precision")


class _Refit(Exception):
    """Why the stored samples will not do, and the N_eff that they would have had if that is known."""

    def __init__(self, reason: str, n_eff: float = math.nan) -> None:
        self.reason, self.n_eff = reason, n_eff


def reweight(result: Result, star: Star | None = None, *, refit: bool = False, **changes: Any) -> Result:
    """A result under a new star or new priors: reweighted where that is safe, and otherwise refitted.

    Parameters
    ----------
    result : Result
    star : Star, optional
        By default the result's own.
    refit : bool
        Refit from the stored fold in any case.
    **changes
        Settings of `effpost.fit`, except `noise`. The others keep their stored values.

    Returns
    -------
    Result
        ``diagnostics["reweighted"]`` is 1 or, after a refit, 0; a warning then gives the reason.
        ``diagnostics["n_eff_left"]`` is what the stored samples are worth under the new priors.
    """
    if not isinstance(result, Result) or not isinstance(star, Star | None):
        raise InputError("reweight takes a result of effpost.fit or effpost.load_result, and an effpost.Star")
    star, settings = star or result.star, changed_settings(result.settings, changes)
    warm_up(settings)
    started = time.perf_counter()
    old = result.settings.prior(result.star, result.folded.period, result.mission)
    notes = []
    try:
        if refit:
            raise _Refit("that was asked for")
        new = _reweighted(result, old, settings.prior(star, result.folded.period, result.mission), settings)
    except _Refit as why:
        if settings.backend == "importance" and settings.n_eff is None:
            settings = replace(settings, n_eff=REFIT_N_EFF)
        new = fit_folded(result.folded, star, mission=result.mission, **settings.keywords())
        left = {} if math.isnan(why.n_eff) else {"n_eff_left": why.n_eff}
        new = replace(new, diagnostics={**new.diagnostics, "reweighted": 0.0, **left})
        notes.append(f"{REFITTED}{why.reason}.")
    outdated = cautions(result, old)
    replaced = _OF_THE_SAMPLES if notes else (REFITTED,)
    of_the_data = [text for text in result.warnings if text not in outdated and not text.startswith(replaced)]
    return replace(
        new,
        warnings=tuple(dict.fromkeys([*new.warnings, *of_the_data, *notes])),
        seconds={"read": 0.0, "prepare": 0.0, "inference": time.perf_counter() - started},
        ephemeris=result.ephemeris,
        noise=result.noise,
        inspection=result.inspection,
        inputs_hash=result.inputs_hash if star == result.star else fingerprint(result.inputs_hash, star),
    )


def changed_settings(stored: Settings, changes: dict[str, Any]) -> Settings:
    """The stored settings with these changes. Either prior on the planet's size replaces the other."""
    if changes.get("noise", stored.noise) != stored.noise:
        raise InputError(
            "the noise model is part of the stored fold; to change it, fit the light curve again"
        )
    cleared: dict[str, Any] = {}
    if "ror_prior" in changes or changes.get("radius_prior") is not None:
        cleared = {"ror_prior": "flat-area", "radius_prior": None}
    if changes.get("backend", stored.backend) != stored.backend:
        cleared["backend_options"] = {}
    return Settings.of(stored.keywords() | cleared | changes)


def _reweighted(result: Result, old: TemplatePrior, new: TemplatePrior, settings: Settings) -> Result:
    _require_same_run(result, settings)
    likelihood = EffectiveLikelihood(result.folded, new)
    if result.components.own_orbits or likelihood._layout.own_orbits:
        raise _Refit("the transit shows the orbit's shape, so the templates themselves depend on the priors")
    old_size, size = old.radius(*result.ror_range), likelihood._layout.radius_prior
    if settings.ror_range is None and result.settings.ror_range is None:
        size = new.radius(0.0, old_size.high)
    if size.low < old_size.low or size.high > old_size.high:
        raise _Refit("the new range of ror reaches beyond the old one")

    before, _ = mix(result.components, old, old_size)
    parts = _moved(result.components, old, new, size, settings.linear)
    kept = min(_kept_of_sizes(result, size), 1.0)
    if kept < LEAST_KEPT or not size.low <= result.best["ror"] <= size.high:
        raise _Refit("the new prior on the planet's size moves the posterior too far", kept * result.n_eff)
    after, star_levels = mix(parts, new, size)
    ratio = after.weights / np.maximum(before.weights, 1e-300)
    kept = min(1 / float(after.weights @ ratio), kish(after.weights) / kish(before.weights), 1.0)
    n_eff = kept * result.n_eff
    if not (kept >= LEAST_KEPT and n_eff >= (settings.n_eff or 0)):
        raise _Refit(f"reweighting would leave an N_eff of {n_eff:.0f} out of {result.n_eff:.0f}", n_eff)
    ln_gain = after.ln_total - before.ln_total
    if reason := _uncovered(result, likelihood, old, old_size, size, ln_gain):
        raise _Refit(reason, n_eff)

    area, ror = after.distributions()
    errors = _quantile_errors(result, after, kish(before.weights))
    allowed = min(settings.precision or MOST_ERROR, MOST_ERROR)
    if max(errors[q] for q in ("q16", "q50", "q84")) > allowed * ror.width:
        raise _Refit(f"reweighting would leave errors above {allowed:g} of the posterior's width", n_eff)
    rng = np.random.default_rng(settings.seed)
    n_eval = result.n_eval + likelihood.n_eval
    diagnostics = {"reweighted": 1.0, "n_eff_left": n_eff, "tau_int": n_eval / n_eff}
    if "ln_evidence_error" in result.diagnostics:
        added = float(np.linalg.norm(after.weights - before.weights))
        diagnostics["ln_evidence_error"] = math.hypot(result.diagnostics["ln_evidence_error"], added)
    moved = replace(
        result,
        ror=ror,
        area=area,
        draws=draw_jointly(parts, after, star_levels, new, size, rng.permutation(len(parts.mean)), rng),
        ror_range=(size.low, size.high),
        ror_mc_error=errors,
        ln_evidence=None if result.ln_evidence is None else result.ln_evidence + ln_gain,
        components=parts,
        n_eff=n_eff,
        n_eval=n_eval,
        diagnostics=diagnostics,
        settings=settings,
        star=new.star,
    )
    return replace(moved, warnings=(*cautions(moved, new), *likelihood.warnings))


def _require_same_run(result: Result, settings: Settings) -> None:
    for name in (*_CHANGE_THE_TEMPLATES, *_CHANGE_THE_RUN):
        if getattr(settings, name) != getattr(result.settings, name):
            raise _Refit(f"the stored samples do not cover a change of {name}")
    if settings.radius_prior is not None:
        raise _Refit("a prior on the radius itself draws one star for each sample, which needs more of them")
    if not result.converged:
        raise _Refit("the stored run had not converged")
    if result.diagnostics.get("reweighted"):
        raise _Refit("the stored result was itself reweighted, and the losses would add up")


def _ln_ratio(points: Floats, area: Floats, old: TemplatePrior, new: TemplatePrior) -> Floats:
    """Log of the new prior over the old at these (ln T, q), for planets of these areas."""
    after, before = (describe(points, np.sqrt(area), speed_table(p.speed))[:, 2] for p in (new, old))
    return after - before


def _moved(
    parts: Components, old: TemplatePrior, new: TemplatePrior, size: RadiusPrior, linear: bool
) -> Components:
    """The components under the new priors on the speed and the limb darkening."""
    low, high = size.low**2, size.high**2
    centre = np.clip(np.maximum(parts.mean, parts.sigma), low, high)
    ends = np.maximum(centre - parts.sigma, (low + centre) / 2), np.minimum(centre + parts.sigma, high)
    first, last = (_ln_ratio(parts.points, area, old, new) for area in ends)
    # At a fixed duration a larger planet is faster, so the ratio tilts each Gaussian as well as scaling it.
    slope = 0.0 if linear else (last - first) / np.maximum(ends[1] - ends[0], 1e-300)
    ln_height = parts.ln_height + (first + last) / 2
    ln_height += slope * (parts.mean - (ends[0] + ends[1]) / 2) + 0.5 * (slope * parts.sigma) ** 2
    points = parts.points
    if not np.array_equal(old.limb_darkening.map, new.limb_darkening.map):
        u = old.limb_darkening.transform(points[:, 2:4])
        ln_height += new.limb_darkening.ln_pdf(u) - old.limb_darkening.ln_pdf(u)
        points = np.column_stack([points[:, :2], _levels(u, new.limb_darkening), points[:, 4:]])
    return replace(parts, points=points, mean=parts.mean + slope * parts.sigma**2, ln_height=ln_height)


def _levels(u: Floats, prior: LimbDarkeningPrior) -> Floats:
    """The (n, 2) levels that `prior.transform` takes to these coefficients."""
    gamma, table = u @ ROTATION.T, prior.map @ ROTATION.T
    last, each = len(table) - 1, np.arange(len(u))
    x = np.interp(gamma[:, 0], table[:, last // 2, 0], np.arange(last + 1))
    i = np.minimum(x.astype(np.int64), last - 1)
    rows = table[i, :, 1] + (x - i)[:, None] * (table[i + 1, :, 1] - table[i, :, 1])
    j = np.clip((rows <= gamma[:, 1:]).sum(axis=1) - 1, 0, last - 1)
    within = (gamma[:, 1] - rows[each, j]) / np.maximum(rows[each, j + 1] - rows[each, j], 1e-300)
    return np.sin(np.column_stack([x, j + np.clip(within, 0, 1)]) * (np.pi / 2 / last)) ** 2


def _kept_of_sizes(result: Result, size: RadiusPrior) -> float:
    """The share of the draws' worth that the new size prior leaves. The Gaussians are not fitted to tails."""
    draws = result.draws
    known = result.star.radius
    radius = draws["stellar_radius"] * size.stellar_radius / known.value if known else None
    ln_weights = size.ln_pdf(draws["ror"], radius) - draws["ln_prior_ror"]
    return kish(normalised(ln_weights)[0]) / len(ln_weights) if np.isfinite(ln_weights.max()) else 0.0


def _uncovered(
    result: Result,
    likelihood: EffectiveLikelihood,
    old: TemplatePrior,
    old_size: RadiusPrior,
    size: RadiusPrior,
    ln_gain: float,
) -> str | None:
    """Scan the new posterior, and say why the old samples do not cover it if they do not."""
    new, (low, high) = likelihood.prior, likelihood.bounds.T
    points = (
        low + (high - low) * Sobol(likelihood.ndim, 1, np.random.default_rng(0)).points(0, SCAN_POINTS)[:, 0]
    )
    found = likelihood._evaluate(np.ascontiguousarray(points))
    weights, ln_total = normalised(found[:, kernel.LN_POSTERIOR])
    ln_evidence = ln_total + math.log(np.prod(high - low) / SCAN_POINTS)
    same_sizes = fingerprint(size.shape, size.low, size.high) == fingerprint(old.size, *result.ror_range)
    if (size.shape.absolute or not same_sizes) and ln_evidence < LEAST_LN_EVIDENCE:
        return "the transit is too faint for its samples to carry over to another prior on the planet's size"

    area = found[:, kernel.MEAN_AREA]
    u = new.limb_darkening.transform(points[:, 2:4])
    gain = _ln_ratio(points, area, old, new) + new.limb_darkening.ln_pdf(u) - old.limb_darkening.ln_pdf(u)
    gain += size.ln_weight(np.sqrt(area)) - old_size.ln_weight(np.sqrt(area)) - ln_gain
    if weights[gain > math.log(MOST_GAIN)].sum() > MOST_STARVED:
        return "the new priors favour transits that the old run hardly sampled"
    ln_speed = weights @ describe(points, np.sqrt(area), speed_table(new.speed))[:, 1]
    bends = [np.interp(ln_speed, p.speed.ln_speed, p.speed.curvature) ** 2 for p in (old, new)]
    if result.snr * abs(bends[1] - bends[0]) > MOST_BENDING:
        return "the new priors change the orbit's curvature, and with it the transit's shape"
    return None


def _quantile_errors(result: Result, mixture: Mixture, stored_kish: float) -> dict[str, float]:
    """Monte Carlo errors of ror's quantiles, as for independent samples and never below the stored ones."""
    area, ror = mixture.distributions()
    below = np.stack([mixture.component_cdf(x) for x in area.quantile(LEVELS)], axis=1)
    spread = np.linalg.norm(mixture.weights[:, None] * (below - mixture.weights @ below), axis=0)
    spread *= math.sqrt(max(stored_kish / result.n_eff, 1))  # a chain's samples are not independent
    return {q: max(error, result.ror_mc_error[q]) for q, error in quantile_errors(ror, spread).items()}
