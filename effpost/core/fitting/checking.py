"""Hold a fit against its blocks, and fit timing offsets if they ask for it."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from effpost.core import clock
from effpost.core.checks import alarms
from effpost.core.checks.bands import BandCheck, differing_bands
from effpost.core.checks.gap_edges import period_from_gap_edge
from effpost.core.checks.inspection import inspect_residuals
from effpost.core.checks.profile import Profile
from effpost.core.checks.timing_variations import DECISIVE, ln_bayes_for_offsets
from effpost.core.fitting.budget import can_afford_offsets, infer_within_budget
from effpost.core.fitting.folding import Fold
from effpost.core.fitting.preparation import Prepared, prepare
from effpost.core.fitting.result import Result
from effpost.core.fitting.settings import Settings
from effpost.core.fitting.vetted import vetted
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.star import Star
from effpost.core.likelihood.template import transit_cells
from effpost.core.sampling import Progress
from effpost.core.vetting.eclipses import measure_eclipses
from effpost.core.warnings import CodedWarning, coded


def fit_and_check(
    curve: LightCurve,
    ephemeris: Ephemeris,
    star: Star,
    siblings: Sequence[Ephemeris],
    settings: Settings,
    progress: Progress | None = None,
) -> tuple[Result, Prepared]:
    """The checked result, and what it came from with its likelihood as yet unused."""
    prepared = prepare(curve, ephemeris, star, siblings, settings)
    result = infer_within_budget(copy.copy(prepared.likelihood), settings, progress)
    result, fold = with_checks(result, prepared)
    ephemeris = prepared.ephemeris
    if settings.timing_scatter != "auto" or ephemeris.transit_times or ephemeris.period_range:
        return result, prepared

    started, folded = clock.wall(), fold.folded
    models = (
        transit_cells(folded, prepared.likelihood.prior, result.best, i) for i in range(len(fold.blocks))
    )
    profiles = [Profile.of(model, folded.step, ephemeris.duration / 24) for model in models]
    excess = np.nanmax([1.0, *(band.inspection.null_scatter**2 for band in result.bands if band.inspection)])
    ln_bayes = ln_bayes_for_offsets(
        fold.blocks, profiles, result.snr, float(excess), bool(ephemeris.period_error)
    )
    spent = {"prepare": clock.wall() - started}
    # Offsets must also beat a single event, behind which they would line up bumps of noise.
    single = result.vetting.ln_bayes["single_event"] if result.vetting else None
    asked_for = ln_bayes > DECISIVE + max(single or 0.0, 0.0)
    if asked_for and not can_afford_offsets(result):
        text = (
            f"The transits are not punctual (ln Bayes factor {ln_bayes:.0f}), but offsets would take too "
            "long to fit, so the radius may be wrong. Give --transit-times, or --timing-scatter fit."
        )
        note = CodedWarning("checks", "timing_offsets_skipped", text)
        result = replace(result, warnings=(*result.warnings, note))
    elif asked_for:
        spent, templates = (
            {**result.seconds, "prepare": result.seconds["prepare"] + spent["prepare"]},
            result.n_eval,
        )
        prepared = prepare(curve, ephemeris, star, siblings, replace(settings, timing_scatter="fit"))
        text = (
            f"The transits are not punctual (ln Bayes factor {ln_bayes:.0f}), so timing offsets were fitted. "
            "--timing-scatter 0 keeps a linear ephemeris."
        )
        note = CodedWarning("fold", "timing_offsets_fitted", text)
        prepared = replace(prepared, warnings=(*prepared.warnings, note))
        result = with_checks(
            infer_within_budget(copy.copy(prepared.likelihood), settings, progress), prepared
        )[0]
        result = replace(result, n_eval=result.n_eval + templates)
    seconds = {name: value + spent.get(name, 0.0) for name, value in result.seconds.items()}
    return replace(result, seconds=seconds, ln_bayes_timing=ln_bayes), prepared


def with_checks(result: Result, prepared: Prepared) -> tuple[Result, Fold]:
    """The result with its checks and what the preparation knew, and the fold at its fitted times."""
    started, fold, prior = clock.wall(), prepared.fold, prepared.likelihood.prior
    if result.times:
        fold = fold.at(prepared.ephemeris.epoch, result.times.typical, result.times.number)
    bands, found, models, residuals, ror = [], [], [], [], result.ror.median
    for i, (blocks, part) in enumerate(zip(fold.blocks, fold.folded.parts, strict=True)):
        model = transit_cells(fold.folded, prior, result.best, i)
        models.append(model)
        residuals.append(blocks.less(model, part.step))
        seen = inspect_residuals(residuals[-1], part, model)
        bands.append(BandCheck.of(part, model, ror, blocks.noise, seen))
        whole = [w for w in seen.warnings if w.code != "few_transits"]
        found += [w.in_bands(blocks.band) for w in whole] if len(fold.blocks) > 1 else whole
    checked = replace(result, folded=fold.folded, bands=tuple(bands), ephemeris=prepared.ephemeris)
    shares = prior.bands.host_share
    raised = [
        alarms.few_transits(checked.transit_count or 0),
        *found,
        period_from_gap_edge(fold.folded.times, bands, prepared.ephemeris.epoch, result.best),
        differing_bands(bands, ror, shares.std(axis=1) / shares.mean(axis=1)),
    ]
    noise = "known" if callable(result.settings.noise) else result.settings.noise
    strongest = max(bands, key=lambda band: band.ror_squared / band.ror_squared_error)
    scatter = strongest.inspection.null_scatter if strongest.inspection else np.nan
    checked = vetted(checked, prior, measure_eclipses(residuals, models, fold.folded, scatter))
    return replace(
        checked,
        warnings=coded([*checked.warnings, *prepared.warnings, *raised]),
        seconds={
            "read": 0.0,
            "prepare": prepared.fold_seconds + clock.wall() - started,
            "inference": prepared.setup_seconds + result.seconds["inference"],
        },
        settings=replace(result.settings, noise=noise, **prepared.band_settings),
        noise=" + ".join(dict.fromkeys(band.noise for band in bands)),
        rejected_cadences=sum(blocks.rejected for blocks in fold.blocks),
        inspection=strongest.inspection,
        inputs=prepared.inputs,
        inputs_hash=prepared.inputs_hash,
    ), fold
