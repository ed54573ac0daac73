"""A stored result under a new star or new priors: a refit from its fold, without the light curve.

Importance weights would save a third of a refit's 45 ms where they can be trusted, and cost more than that to
find out where.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from effpost.core.checks.alarms import poor_fit
from effpost.core.checks.inspection import Inspection
from effpost.core.checks.profile import Profile
from effpost.core.checks.residuals import shape_misfit
from effpost.core.errors import InputError
from effpost.core.fingerprint import fingerprint
from effpost.core.fitting.fit import fit_folded
from effpost.core.fitting.result import Result
from effpost.core.fitting.settings import Settings
from effpost.core.fitting.vetted import vetted
from effpost.core.inputs.star import Star
from effpost.core.likelihood.template import transit_cells
from effpost.core.priors.template import TemplatePrior
from effpost.core.warnings import DATA_STAGES, CodedWarning, coded

# Codes of warnings that a new star ends.
ABOUT_THE_STAR = ("star_not_in_table", "stored_star_kept", "star_errors_assumed", "star_placeholder")
# Faults of the fold, which `fit` would have mended by folding again.
FOLD_FAULTS = {"fold_too_short": "short", "fold_too_coarse": "coarse"}
_FROM_THE_ORIGINAL = "From the original fit's checks, which need the light curve and were not repeated: "


def reweight(result: Result, star: Star | None = None, *, refit: bool = False, **changes: Any) -> Result:
    """A result under a new star or new priors, fitted again from its stored fold.

    Parameters
    ----------
    result : Result
    star : Star, optional
        By default the result's own.
    refit : bool
        Has no effect, since every result is refitted.
    **changes
        Settings of `effpost.fit`, except those that shaped the fold. The others keep their stored values.

    Returns
    -------
    Result
        It keeps the warnings about the data, and its verdict is reached anew. In its `inspection`, each
        transit's depth and timing are NaN, since they were measured with the old model. A warning with the
        code ``fold_too_short`` or ``fold_too_coarse`` says that the stored fold cannot hold the posterior.
    """
    if not isinstance(result, Result) or not isinstance(star, Star | None):
        raise InputError("reweight takes a result of effpost.fit or effpost.load_result, and an effpost.Star")
    star, settings = star or result.star, changed_settings(result.settings, changes)
    new = fit_folded(result.folded, star, mission=result.mission, **settings.keywords())
    prior = new._prior()
    new = vetted(new, prior, result.vetting.eclipses if result.vetting else None)
    inspection = result.inspection and _inspection(result.inspection, new, prior)
    warnings = (
        *map(_for_a_stored_fold, coded(new.warnings)),
        *_of_the_data(result, new),
        *_of_the_original_checks(result),
        *(inspection.warnings if inspection else ()),
    )
    return replace(
        new,
        warnings=coded(warnings),
        diagnostics={**new.diagnostics, "reweighted": 0.0, "n_eff_left": new.n_eff},
        ephemeris=result.ephemeris,
        noise=result.noise,
        rejected_cadences=result.rejected_cadences,
        inputs=result.inputs,
        inspection=inspection,
        inputs_hash=result.inputs_hash if star == result.star else fingerprint(result.inputs_hash, star),
    )


def changed_settings(stored: Settings, changes: dict[str, Any]) -> Settings:
    """The stored settings with these changes. Either prior on the planet's size replaces the other."""
    if changes.get("noise", stored.noise) != stored.noise:
        raise InputError(
            "the noise model is part of the stored fold; to change it, fit the light curve again"
        )
    for name in ("timing_scatter", "exact_period", "period_range"):
        if changes.get(name, getattr(stored, name)) != getattr(stored, name):
            raise InputError(f"{name} is part of the stored fold; to change it, fit the light curve again")
    cleared: dict[str, Any] = {}
    if "ror_prior" in changes or changes.get("radius_prior") is not None:
        cleared = {"ror_prior": "flat-area", "radius_prior": None}
    if changes.get("backend", stored.backend) != stored.backend:
        cleared["backend_options"] = {}
    return Settings.of(stored.keywords() | cleared | changes)


def _for_a_stored_fold(warning: CodedWarning) -> CodedWarning:
    """The usual advice, to fold again, cannot be followed here."""
    if warning.code not in FOLD_FAULTS:
        return warning
    return CodedWarning(
        warning.stage,
        warning.code,
        f"The stored fold is too {FOLD_FAULTS[warning.code]} for the transits that this star and these "
        "priors allow. Do not rely on this posterior; fit the light curve again with them.",
    )


def _of_the_data(old: Result, new: Result) -> Iterator[CodedWarning]:
    """The old warnings that still hold."""
    ended = [
        *(ABOUT_THE_STAR if new.star != old.star else ()),
        *(["dilution_counted_twice"] if new.settings.dilution != old.settings.dilution else ()),
    ]
    return (w for w in coded(old.warnings) if w.stage in DATA_STAGES and w.code not in ended)


def _of_the_original_checks(old: Result) -> Iterator[CodedWarning]:
    """What they found in the data, such as shifted transits, still biases the new fit."""
    for warning in coded(old.warnings):
        if warning.stage == "checks" and warning.code != "poor_fit":
            sentence = _FROM_THE_ORIGINAL + warning.removeprefix(_FROM_THE_ORIGINAL)
            yield CodedWarning("checks", warning.code, sentence)


def _inspection(old: Inspection, new: Result, prior: TemplatePrior) -> Inspection:
    """The checks that describe the data, and those of the new model that the fold alone allows."""
    folded = new.folded
    model = transit_cells(folded, prior, new.best)
    profile = Profile.of(model, folded.step, new.best["duration_hours"] / 24)
    chi_square, freedom = shape_misfit(folded.parts[0], model, profile)
    excess = old.null_scatter**2 if old.null_scatter > 1 else 1.0
    warnings = coded([poor_fit(chi_square / excess, freedom, float(model @ folded.parts[0].M @ model))])
    unmeasured, no_points = np.full(old.transit_count, np.nan), np.empty(0)
    stale: dict[str, Any] = dict.fromkeys(("depth", "depth_error", "timing", "timing_error"), unmeasured)
    stale |= dict.fromkeys(("phase", "deficit", "deficit_error", "deficit_model"), no_points)
    return replace(old, chi_square=chi_square, degrees_of_freedom=freedom, warnings=warnings, **stale)
