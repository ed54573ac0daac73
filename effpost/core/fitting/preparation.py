"""From a light curve to a likelihood, widening and refining the fold until it holds the posterior."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

from effpost.core.fitting.settings import Settings
from effpost.core.fold.blocks import Blocks
from effpost.core.fold.fold import fold as fold_blocks
from effpost.core.fold.folded import FoldedTransit
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.reconcile import reconcile, time_warnings
from effpost.core.inputs.slips import slip_warnings
from effpost.core.inputs.star import Star
from effpost.core.likelihood.resolution import REFINEMENT
from effpost.core.likelihood.scan import HALF_LENGTH
from effpost.core.noise.model import NoiseModel, estimate_noise
from effpost.core.posterior.effective import EffectiveLikelihood
from effpost.core.warnings import CodedWarning, coded

MOST_WIDENINGS, WIDENING = 6, 1.6  # together a factor of ten
SLOWEST, LONGEST_CHORD = (
    0.01,
    1.3,
)  # a quantile of the speed, and stellar radii from mid-transit to past contact
SAME_CROWDING = 0.3  # about how much the pipeline's crowding varies between quarters
LONGEST_REACH = 5.0  # days
LARGEST_PHASE = 0.35  # of the period either side: the rest must be left to fix the baseline
FINEST_FOLD = 1200  # cells


@dataclass(frozen=True, eq=False)
class Prepared:
    """A likelihood, the blocks under it, and the seconds that each side took."""

    blocks: Blocks
    likelihood: EffectiveLikelihood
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

    Returns
    -------
    FoldedTransit
    """
    others = [reconcile(curve, sibling) for sibling in siblings]
    model = estimate_noise(curve, reconcile(curve, ephemeris), siblings=others, noise=noise, reach=reach)
    return fold_blocks(Blocks.of(model, curve.bands[0], curve.bandpasses[0]), step=step)


def prepare(
    curve: LightCurve, ephemeris: Ephemeris, star: Star, siblings: Sequence[Ephemeris], settings: Settings
) -> Prepared:
    """Build the prior, the noise model, the fold and the likelihood of one target."""
    warnings = [*curve.warnings, *time_warnings(curve, ephemeris), *_dilution_warnings(curve, settings)]
    ephemeris, others = reconcile(curve, ephemeris), [reconcile(curve, sibling) for sibling in siblings]
    warnings += slip_warnings(curve, ephemeris, star)
    started = time.perf_counter()
    prior = settings.prior(star, ephemeris.period, curve.bandpasses[0])
    setup_seconds, templates = time.perf_counter() - started, 0

    def build(folded: FoldedTransit) -> EffectiveLikelihood:
        nonlocal setup_seconds, templates
        start = time.perf_counter()
        likelihood = EffectiveLikelihood(folded, prior)
        likelihood.n_eval = templates = templates + likelihood.n_eval
        setup_seconds += time.perf_counter() - start
        return likelihood

    reach, window = None, ephemeris.epoch_window
    longest = min(LARGEST_PHASE * ephemeris.period, max(LONGEST_REACH, ephemeris.duration / 8))
    for _ in range(MOST_WIDENINGS):
        if callable(settings.noise):
            noise = settings.noise(curve, ephemeris, reach)
        else:
            noise = estimate_noise(curve, ephemeris, siblings=others, noise=settings.noise, reach=reach)
        blocks = Blocks.of(noise, curve.bands[0], curve.bandpasses[0])
        likelihood = build(fold_blocks(blocks, epoch_window=window))
        layout, reach = likelihood._layout, noise.reach
        if layout.epoch_cut and 2 * window < longest:
            window, reach = 2 * window, reach + window
        elif layout.overflows and reach < longest:
            # With nothing detected the prior alone says how long a transit could be, so go straight there.
            slowest = LONGEST_CHORD * math.exp(-float(prior.speed.quantile(SLOWEST)))
            reach = max(WIDENING * reach, 0 if layout.detected else window + slowest)
        else:
            break
        reach = max(min(reach, longest), noise.reach)

    if likelihood.folded.epoch_window > ephemeris.epoch_window:
        warnings.append(
            CodedWarning(
                "fold",
                "epoch_window_widened",
                "The transit lies at the edge of the epoch's window or beyond, so the window was widened to "
                f"± {24 * likelihood.folded.epoch_window:.1f} h; check --epoch.",
            )
        )
    if layout.too_coarse:
        reach = (
            abs(layout.offset).max()
            + HALF_LENGTH * math.exp(layout.ln_duration[1])
            + 4 * likelihood.folded.step
        )
        reach = min(reach, noise.reach)
        step = max(layout.resolution.cell / REFINEMENT, 2 * reach / FINEST_FOLD)
        if step < likelihood.folded.step:
            likelihood = build(
                fold_blocks(
                    blocks,
                    step=step,
                    half_width=reach,
                    epoch_window=likelihood.folded.epoch_window,
                )
            )
    fold_seconds = time.perf_counter() - started - setup_seconds
    found = coded([*warnings, *noise.warnings, _dip_warning(noise)])
    return Prepared(blocks, likelihood, found, fold_seconds, setup_seconds)


def _dip_warning(noise: NoiseModel) -> CodedWarning | None:
    if not noise.dips:
        return None
    time, depth = max(noise.dips, key=lambda dip: dip[1])[:2]
    return CodedWarning(
        "noise",
        "unlisted_dips",
        f"Deep dips away from the listed transits were masked: {len(noise.dips)}, the deepest "
        f"{1e6 * depth:.0f} ppm at time {time:.2f}. Check the ephemeris, and list any other planet as a "
        "sibling, since a dip that overlaps a transit cannot be masked.",
    )


def _dilution_warnings(curve: LightCurve, settings: Settings) -> list[CodedWarning]:
    given = getattr(settings.dilution, "value", 0.0)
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
