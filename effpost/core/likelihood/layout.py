"""Set-up: find the durations and epochs that can hold the posterior, and prepare the data for just those."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.fold.folded import FoldedTransit
from effpost.core.likelihood import kernel
from effpost.core.likelihood.box_search import Dip, find_dip
from effpost.core.likelihood.geometry import describe, speed_table
from effpost.core.likelihood.resolution import Resolution, needed_resolution
from effpost.core.likelihood.scan import (
    COLUMN_SPACING,
    HALF_LENGTH,
    SHARP_SNR,
    shifts_near,
    with_data,
    zoom_in,
)
from effpost.core.likelihood.shape_table import SHAPES
from effpost.core.likelihood.space import Needs, ParameterSpace, by_name
from effpost.core.priors.radius import LARGEST_ROR, USUAL_UPPER, RadiusPrior
from effpost.core.priors.template import TemplatePrior

DETECTED_SNR = 6.0  # chance does not reach it within one epoch window
STRONG_SNR = 25.0  # below it no orbit that clears the star shows its shape
FAR_ABOVE = 4  # the default bound on ror over the signal's, which leaves room for a planet on the limb
FIRST_GUESS = (-0.1, 0.0, 0.15, 0.5, 1.5, 3.0, 6.0)  # ln(λ / depth) at each of the scan's q, for the Sun
VISIBLE_ORBIT = 0.6  # SNR times the scatter of (Ω/v)², above which each template gets its own orbit
LAG = 0.004  # of T, per unit of that scatter and of the margin
SHORT_CELLS, SHORT_QUANTILE = 8, 0.16  # the duration at this quantile of the posterior gets this many cells
# These bound a template's cost, and M's memory at 24 MB. Below FINE_SNR half the cells are enough.
MOST_SHIFTS, MOST_CELLS, MOST_ENTRIES, FINE_SNR = 400, 160, 3_000_000, 12
TELLING_LENGTH = 0.6  # of T from the middle; nearly all of a transit's area lies within it
OVERFLOW, NOISE_OVERFLOW = 0.002, 0.01  # the posterior mass that may run past the fold's end
EPOCH_EDGE = 0.1  # of the peak's density, at the edge of the epoch's window
EDGE, MOST_AT_EDGE = 0.01, 0.003  # a flat posterior would put 0.01 in this outer share of the range


@dataclass(frozen=True, eq=False)
class Layout:
    """What set-up found. Times are in days.

    Attributes
    ----------
    ln_duration : (float, float)
        The range of ln T that is kept.
    typical_ror : float
        The size of the best template in the scan.
    own_orbits : bool
        Whether the orbits that fit differ enough in shape to be sampled.
    detected : bool
        Whether the dip is strong enough to choose its own duration and epoch.
    overflows, epoch_cut, too_coarse : bool
        Whether the posterior runs past the end of the fold, runs into the edge of the epoch's prior, or needs
        finer cells than the fold has.
    pruned : (float, float)
        The earliest and latest shift, where more of the epoch's prior lies beyond them; otherwise NaN.
    """

    space: ParameterSpace
    model: kernel.Model
    offset: Floats
    radius_prior: RadiusPrior
    ln_duration: tuple[float, float]
    typical_ror: float
    resolution: Resolution
    own_orbits: bool
    detected: bool
    overflows: bool
    epoch_cut: bool
    too_coarse: bool
    pruned: tuple[float, float]
    templates: int

    def touches_pruned(self, draws: Mapping[str, Floats]) -> bool:
        """Whether a posterior has weight right beside durations or epochs that were dropped."""
        place = (np.log(draws["duration_hours"] / 24) - self.ln_duration[0]) / np.ptp(self.ln_duration)
        at_edge = (
            (place < EDGE)
            | ((place > 1 - EDGE) & (not self.overflows))
            | np.isin(draws["epoch_offset"], self.pruned)
        )
        return bool(at_edge.mean() > MOST_AT_EDGE)


def lay_out(folded: FoldedTransit, prior: TemplatePrior, margin: float) -> Layout:
    """Prepare for whatever lies within `margin` of the best log posterior."""
    dip = find_dip(folded, prior, margin + 2)
    fine = needed_resolution(folded, dip)
    far_above = FAR_ABOVE * math.sqrt(
        (max(dip.depth, 0) + 3 * dip.depth_error) / float(np.median(prior.host_share))
    )
    radius_prior = prior.radius(*(prior.ror_range or (0.0, min(max(USUAL_UPPER, far_above), LARGEST_ROR))))
    needs = Needs(uncertain_dilutions=int(len(prior.host_share) > 1))
    space = ParameterSpace.of(needs)
    scan = zoom_in(
        folded, _model_without_data(space, prior, radius_prior, dip, fine), space, dip, fine, margin
    )
    duration = np.exp(by_name(scan.points, space.names).ln_duration)
    best = int(np.argmax(scan.found[:, kernel.LN_POSTERIOR]))
    snr, sizes = float(scan.found[best, kernel.SNR]), np.sqrt(scan.found[:, kernel.MEAN_LAMBDA])
    model, slack, high, detected = scan.model, scan.slack, scan.ln_duration[1], snr > DETECTED_SNR

    ln_speed = describe(scan.points, space.columns, sizes, model.speeds).ln_speed
    scatter = float(np.average(prior.speed.scatter_at(ln_speed), weights=scan.hope))
    # A faint transit does not show its orbit, except that the orbit decides which large planets can graze.
    own_orbits = snr > (DETECTED_SNR if prior.allow_grazing else STRONG_SNR) and snr * scatter > VISIBLE_ORBIT
    if own_orbits:
        model = model._replace(speeds=speed_table(prior.speed, own_orbits=True))
        # The middle of a lopsided transit is not quite where the scan's symmetric templates put it.
        slack += margin * LAG * scatter * duration[best]

    length = HALF_LENGTH * math.exp(high)
    # The longest transit that is kept sets the cells, but a faint one may be far shorter and must not blur.
    by_duration = np.cumsum(scan.mass.sum(axis=1))
    short = duration[np.searchsorted(by_duration, SHORT_QUANTILE * by_duration[-1])]
    affordable = length / (MOST_CELLS if dip.snr > FINE_SNR else MOST_CELLS // 2)
    cell = max(fine.cell, min(affordable, max(short / SHORT_CELLS, length / (2 * MOST_CELLS))))
    most = min(MOST_SHIFTS, int(2 * MOST_ENTRIES * (cell / length) ** 2))
    final = shifts_near(folded, scan.epochs, slack, fine.shift, most, cell, high, 1 + own_orbits)
    offset, by_epoch = scan.shifts.offset, scan.mass.sum(axis=0)
    if dip.snr > SHARP_SNR:
        model = model._replace(peak_shift=int(np.argmin(abs(final.offset - offset[np.argmax(by_epoch)]))))

    beyond = abs(offset) + TELLING_LENGTH * duration[:, None] > folded.half_width
    outermost = abs(offset) + scan.shifts.spacing > folded.epoch_window
    ends = final.offset[[0, -1]]
    ends = np.where(abs(ends) + final.spacing < folded.epoch_window, ends, np.nan)
    space = ParameterSpace.of(
        needs._replace(ln_duration=scan.ln_duration, highest_q=model.speeds.highest_q, own_orbits=own_orbits)
    )
    return Layout(
        space=space,
        model=with_data(model._replace(columns=space.columns), final, folded),
        offset=final.offset,
        radius_prior=radius_prior,
        ln_duration=scan.ln_duration,
        typical_ror=float(sizes[best]),
        resolution=fine,
        own_orbits=own_orbits,
        detected=detected,
        overflows=bool(
            scan.mass[beyond].sum() > (OVERFLOW if detected else NOISE_OVERFLOW) * scan.mass.sum()
        ),
        epoch_cut=detected and bool(by_epoch[outermost].max(initial=0) > EPOCH_EDGE * by_epoch.max()),
        too_coarse=folded.step > fine.cell,
        pruned=(float(ends[0]), float(ends[1])),
        templates=scan.templates,
    )


def _model_without_data(
    space: ParameterSpace, prior: TemplatePrior, size: RadiusPrior, dip: Dip, fine: Resolution
) -> kernel.Model:
    ror = np.exp(size.ln_ror)
    ln_lambda_density = size.ln_weight(ror) - np.log(2 * ror)
    flat = size.shape.is_flat
    return kernel.Model(
        columns=space.columns,
        y=np.empty((0, 0)),
        M=np.empty((0, 0)),
        step=0.0,
        ln_shift_prior=0.0,
        peak_shift=-1,
        shapes=SHAPES,
        panels=fine.panels,
        speeds=speed_table(prior.speed),
        limb_darkening=prior.limb_darkening.map,
        host_share=prior.host_share,
        low=float(size.low**2),
        high=float(size.high**2),
        size_prior=np.empty((3, 0)) if flat else np.array([2 * size.ln_ror, ln_lambda_density, size.below]),
        ln_flat_prior=float(ln_lambda_density[0]) if flat else 0.0,
        guess=math.log(max(dip.depth, dip.depth_error)) + np.array([FIRST_GUESS] * 2),
        guess_origin=0.0,
        guess_spacing=1.0,
        guess_q_spacing=COLUMN_SPACING,
    )
