"""From a light curve to a likelihood, widening and refining the fold until it holds the posterior."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from effpost.core import clock
from effpost.core.errors import InputError
from effpost.core.fingerprint import fingerprint
from effpost.core.fitting.folding import Fold, Folder
from effpost.core.fitting.settings import Settings
from effpost.core.fold.folded import FoldedTransit
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.reconcile import reconcile, time_warnings
from effpost.core.inputs.slips import slip_warnings
from effpost.core.inputs.star import Star
from effpost.core.likelihood.resolution import REFINEMENT
from effpost.core.likelihood.template import HALF_LENGTH
from effpost.core.posterior.effective import EffectiveLikelihood
from effpost.core.warnings import CodedWarning, coded

MOST_WIDENINGS, WIDENING = 6, 1.6  # together a factor of ten
SLOWEST = 0.01  # the quantile of the speed whose transits a fold of noise must hold
LONGEST_CHORD = 1.3  # stellar radii from mid-transit to well past last contact
SAME_CROWDING = 0.3  # about how much the pipeline's crowding varies between quarters
WIDEST_FOLD = 5.0  # days either side
LARGEST_PHASE = 0.35  # of the period either side: the rest must be left to fix the baseline
FINEST_FOLD = 1200  # cells
BY_BAND = ("dilution", "limb_darkening")  # the settings that can differ between bands


@dataclass(frozen=True, eq=False)
class Prepared:
    """A likelihood, the fold and the inputs under it, and the seconds that each side took."""

    fold: Fold
    likelihood: EffectiveLikelihood
    ephemeris: Ephemeris
    band_settings: Mapping[str, Any]
    inputs: tuple[Mapping[str, Any], ...]
    inputs_hash: str
    warnings: tuple[CodedWarning, ...]
    fold_seconds: float
    setup_seconds: float


def fold(
    curve: LightCurve,
    ephemeris: Ephemeris,
    *,
    siblings: Sequence[Ephemeris] = (),
    noise: str = "red",
    reach: float | None = None,
    step: float | None = None,
    timing_scatter: str | float = 0,
) -> FoldedTransit:
    """Estimate a light curve's noise and fold it without loss.

    `fit` widens and refines the fold by itself. Here that is left to you: `EffectiveLikelihood.warnings` says
    if a fold is too short or too coarse for its transit.

    Parameters
    ----------
    curve, ephemeris, siblings, noise
        As for `fit`.
    reach : float, optional
        Days to cover either side of the epoch. By default, the epoch's window plus one duration.
    step : float, optional
        Width of a cell in days. By default, a sixth of the exposure or a thirtieth of the duration.
    timing_scatter : float or "fit"
        Minutes. Only `fit` can judge whether offsets are needed.

    Returns
    -------
    FoldedTransit
    """
    if reach is not None and not 0 < reach < math.inf:
        raise InputError(f"reach: {reach:g} is impossible; give a positive number of days")
    ephemeris, scatter = Settings(timing_scatter=timing_scatter).timing(reconcile(curve, ephemeris))
    folder = Folder(curve, ephemeris, [reconcile(curve, sibling) for sibling in siblings], noise, scatter)
    return folder(reach, ephemeris.epoch_window, step).folded


def prepare(
    curve: LightCurve, ephemeris: Ephemeris, star: Star, siblings: Sequence[Ephemeris], settings: Settings
) -> Prepared:
    """Build the prior, the noise model, the fold and the likelihood of one target."""
    warnings = [*curve.warnings, *time_warnings(curve, ephemeris), *_dilution_warnings(curve, settings)]
    inputs_hash = fingerprint(curve, ephemeris, star, list(siblings))
    ephemeris, scatter = settings.timing(reconcile(curve, ephemeris))
    warnings += slip_warnings(curve, ephemeris, star)
    started = clock.wall()
    folder = Folder(
        curve, ephemeris, [reconcile(curve, other) for other in siblings], settings.noise, scatter
    )
    window, half_width = ephemeris.epoch_window, ephemeris.epoch_window + ephemeris.duration / 24
    widest = min(LARGEST_PHASE * ephemeris.period_bounds[0], max(WIDEST_FOLD, ephemeris.duration / 8))
    found = folder(half_width, window)

    began = clock.wall()
    settings = _for_bands_in(found.folded, settings, curve)
    prior = settings.prior(star, ephemeris.period, found.folded.bandpass)
    setup_seconds, templates = clock.wall() - began, 0

    def build() -> EffectiveLikelihood:
        nonlocal prior, setup_seconds, templates
        began = clock.wall()
        likelihood = EffectiveLikelihood(found.folded, prior)
        likelihood.n_eval = templates = templates + likelihood.n_eval
        prior, setup_seconds = likelihood.prior, setup_seconds + clock.wall() - began
        return likelihood

    likelihood = build()
    for _ in range(MOST_WIDENINGS - 1):
        layout = likelihood._layout
        if layout.epoch_cut and 2 * window < widest:
            window, wanted = 2 * window, half_width + window
        elif layout.overflows and half_width < widest:
            # With nothing detected the prior alone says how long a transit could be, so go straight there.
            slowest = LONGEST_CHORD * math.exp(-float(prior.speed.quantile(SLOWEST)))
            wanted = max(WIDENING * half_width, 0 if layout.detected else window + slowest)
        else:
            break
        half_width = max(min(wanted, widest), half_width)
        found = folder(half_width, window)
        likelihood = build()

    if window > ephemeris.epoch_window:
        text = (
            "The transit lies at the edge of the epoch's window or beyond, so the window was widened to "
            f"± {24 * window:.1f} h; check --epoch."
        )
        warnings.append(CodedWarning("fold", "epoch_window_widened", text))
    layout, step = likelihood._layout, found.folded.step
    if layout.too_coarse:
        needed = abs(layout.offset).max() + HALF_LENGTH * math.exp(layout.ln_duration[1]) + 4 * step
        needed = min(needed, found.blocks[0].half_width)
        if (finer := max(layout.resolution.cell / REFINEMENT, 2 * needed / FINEST_FOLD)) < step:
            found = found.resampled(finer, needed)
            likelihood = build()
    seconds = clock.wall() - started - setup_seconds, setup_seconds
    inputs = tuple(curve.summary())
    of_bands = {name: getattr(settings, name) for name in BY_BAND}
    return Prepared(
        found,
        likelihood,
        ephemeris,
        of_bands,
        inputs,
        inputs_hash,
        coded([*warnings, *found.warnings]),
        *seconds,
    )


def _for_bands_in(folded: FoldedTransit, settings: Settings, curve: LightCurve) -> Settings:
    """The settings without their values for those of the curve's bands that hold no transit."""
    absent, changes = set(curve.bands) - {part.band for part in folded.parts}, {}
    for name in BY_BAND:
        if isinstance(given := getattr(settings, name), Mapping):
            changes[name] = {band: value for band, value in given.items() if band not in absent}
    return Settings.of(settings.keywords() | changes) if absent else settings


def _dilution_warnings(curve: LightCurve, settings: Settings) -> list[CodedWarning]:
    dilution = settings.dilution
    given = getattr(
        dilution.get(curve.bands[0], dilution.get("")) if isinstance(dilution, Mapping) else dilution,
        "value",
        0.0,
    )
    if not (given and curve.crowding_corrected and curve.crowdsap):
        return []
    crowding = 1 - curve.crowdsap
    if abs(given - crowding) > SAME_CROWDING * crowding:
        return []
    return [
        CodedWarning(
            "read",
            "dilution_counted_twice",
            f"The dilution {given:g} is close to the crowding, {crowding:.3g}, that the pipeline has already "
            "removed from this flux. --dilution is for light that is still in the file; do not count it "
            "twice.",
        )
    ]
