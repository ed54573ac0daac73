"""What the blocks show of the transits one by one, and of a second dip. None of it depends on the star."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.checks.profile import Profile
from effpost.core.fold.blocks import Blocks
from effpost.core.fold.folded import FoldedTransit
from effpost.core.vetting.depths import Depths
from effpost.core.vetting.phase_scan import Place, masked_cluster, scan_phases

# An orbit counts if its data reach this share of the dip's depth, and hold this share of the best orbit's
# information. Less is a scrap of an ingress, which a small error of shape or time would ruin.
_LEAST_DEPTH, _LEAST_INFORMATION = 0.5, 1e-4
# The least chance of an unrelated dip at any one place: one in four years of three-hour trials.
_LEAST_DUTY = 1e-4
# Nearer than this, in durations or else in periods, a dip is the transit itself, early or late.
_CLEARANCE, _CLEARANCE_PHASE = 3.0, 0.25


@dataclass(frozen=True, eq=False)
class SecondDip:
    """A place in the orbit that was tested for a second eclipse.

    Attributes
    ----------
    phase : float
        Periods after the transit.
    depths : Depths
    trials : float
        How many independent places were searched to find it; 1 for phase 0.5.
    ln_coincidence : float
        ln of the chance that unrelated dips, as common as this star's, fall there in every orbit.
    """

    phase: float
    depths: Depths
    trials: float
    ln_coincidence: float

    @property
    def mean(self) -> tuple[float, float]:
        """Its depth and the error of that, in relative flux."""
        (depth,), (error,) = self.depths.means(floor=0.0)
        return float(depth), float(error)


@dataclass(frozen=True, eq=False)
class Eclipses:
    """The measurements behind a verdict.

    Attributes
    ----------
    period : float
        Days; the mean of the times that were fitted.
    transits : Depths
    second_dips : tuple of SecondDip
        At phase 0.5 and at the most promising others, where there are data.
    excess : float
        The null scatter where that is above 1. The errors have been multiplied by it.
    scan : (n,) array
        The rough significance of a dip in equal steps of phase from 0 to 1; NaN where none was sought.
    masked_phase : (m,) array
        Of each dip that was deep enough to be masked alone, and so is not in `scan`.
    """

    period: float
    transits: Depths
    second_dips: tuple[SecondDip, ...]
    excess: float
    scan: Floats
    masked_phase: Floats


def measure_eclipses(
    residuals: Sequence[Blocks], models: Sequence[Floats], folded: FoldedTransit, null_scatter: float
) -> Eclipses:
    """Measure each transit, and look round the orbit for a second dip.

    Parameters
    ----------
    residuals : sequence of Blocks
        Each band's, cut at the times that the fit found, `less` its model.
    models : sequence of (n,) arrays
        Each band's best deficit, in the fold's cells.
    folded : FoldedTransit
    null_scatter : float
        NaN if it is unknown.
    """
    excess, step = null_scatter if null_scatter > 1 else 1.0, folded.step
    number, midtime = residuals[0].number, residuals[0].midtime
    period = float(np.ptp(midtime) / np.ptp(number)) if np.ptp(number) else folded.period
    profiles = [
        Profile.of(m, step, b.ephemeris.duration / 24) for b, m in zip(residuals, models, strict=True)
    ]
    first = profiles[0]
    at_transit = _depths(residuals, profiles, Place(0.0, first.duration), excess)
    transits = Depths(at_transit.number, at_transit.depth + first.depth, at_transit.error)

    residuals = [_every_orbit(blocks, period) for blocks in residuals]
    clearance = min(_CLEARANCE * first.duration, _CLEARANCE_PHASE * period)
    scan, found, trials = scan_phases(residuals, first, period, clearance)
    masked = np.concatenate([_masked(blocks, first.centre) for blocks in residuals])
    away = masked[(masked[:, 1] > clearance) & (masked[:, 1] < period - clearance)]
    places = [(Place(period / 2, first.duration), 1.0)]
    places += [(place, trials) for place in (*found, *masked_cluster(away[:, 1], away[:, 3]))]
    dips = []
    for place, searched in places:
        here = abs(away[:, 1] - place.delay) < np.maximum(away[:, 3], place.duration) / 2
        depths = _with_masked(_depths(residuals, profiles, place, excess), away[here])
        if len(depths):
            duty = np.sum(away[~here, 3] + place.duration) / (len(depths) * period)
            ln_coincidence = len(depths) * float(np.log(np.clip(duty, _LEAST_DUTY, 1)))
            dips.append(SecondDip(place.delay / period, depths, searched, ln_coincidence))
    return Eclipses(period, transits, tuple(dips), excess, scan, away[:, 1] / period)


def _every_orbit(blocks: Blocks, period: float) -> Blocks:
    """Cut at the transits that have no data too, so that every cadence lies between two that follow on."""
    epochs = blocks.midtime - period * blocks.number
    first, last = (np.array(blocks.span) - epochs[[0, -1]]) / period
    number = np.arange(math.floor(first) - 1, math.ceil(last) + 2)
    return blocks.cut(period * number + np.interp(number, blocks.number, epochs), number=number)


def _depths(residuals: Sequence[Blocks], profiles: Sequence[Profile], place: Place, excess: float) -> Depths:
    """Each orbit's depth for the transit's shape, stretched and moved to a place. Bands add up."""
    rows = []
    for blocks, profile in zip(residuals, profiles, strict=True):
        cut = blocks.cut(blocks.midtime + profile.centre + place.delay, place.duration / 2, blocks.number)
        shape = partial(_stretched, profile, profiles[0].duration / place.duration)
        shapes = cut.observe(shape, np.zeros((1, len(cut))))
        (overlap,), (norm,) = cut.match(shapes)
        deepest, scale = cut.deepest(shapes), profile.depth / profiles[0].depth if profiles[0].depth else 1.0
        seen = (deepest > _LEAST_DEPTH * deepest.max()) & (norm > _LEAST_INFORMATION * max(norm.max(), 1.0))
        rows.append(np.column_stack([cut.number, scale * overlap, scale**2 * norm])[seen])
    orbit, overlap, norm = np.concatenate(rows).T
    number, index = np.unique(orbit.astype(np.int64), return_inverse=True)
    overlap, norm = (np.bincount(index, x, len(number)) for x in (overlap, norm))
    return Depths(number, overlap / norm, excess * norm**-0.5)


def _stretched(profile: Profile, squeeze: float, phase: Floats, exposure: Floats) -> Floats:
    return profile(squeeze * phase + profile.centre, squeeze * exposure)


def _masked(blocks: Blocks, centre: float) -> Floats:
    """(m, 5): each masked dip's orbit, days since its transit, depth, duration and significance."""
    dips = np.array([(d.time, d.depth, d.duration, d.significance) for d in blocks.masked_dips]).reshape(
        -1, 4
    )
    before = np.maximum(blocks.midtime.searchsorted(dips[:, 0] - centre) - 1, 0)
    return np.column_stack([blocks.number[before], dips[:, 0] - centre - blocks.midtime[before], dips[:, 1:]])


def _with_masked(depths: Depths, masked: Floats) -> Depths:
    """An orbit whose dip was masked has that dip's depth, not that of the scraps left around it."""
    masked = masked[np.argsort(-masked[:, 4])]
    number, strongest = np.unique(masked[:, 0].astype(np.int64), return_index=True)
    rest, (_, _, depth, _, significance) = depths[~np.isin(depths.number, number)], masked[strongest].T
    joined = np.r_[rest.number, number], np.r_[rest.depth, depth], np.r_[rest.error, depth / significance]
    return Depths(*(column[np.argsort(joined[0])] for column in joined))
