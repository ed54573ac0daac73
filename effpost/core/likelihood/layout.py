"""Set-up: find the durations and epochs that can hold the posterior, and prepare the data for just those."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.fold.folded import FoldedTransit
from effpost.core.likelihood import kernel
from effpost.core.likelihood.box_search import Dip, find_dip
from effpost.core.likelihood.geometry import describe, speed_table
from effpost.core.likelihood.resolution import Resolution, needed_resolution
from effpost.core.likelihood.scan import COLUMN_SPACING, SHARP_SNR, Scan, with_data, zoom_in
from effpost.core.likelihood.shape_table import SHAPES
from effpost.core.likelihood.space import Needs, ParameterSpace, by_name
from effpost.core.likelihood.template import HALF_LENGTH
from effpost.core.likelihood.trials import EpochTrials, TimeTrials
from effpost.core.priors.radius import LARGEST_ROR, USUAL_UPPER, RadiusPrior
from effpost.core.priors.template import TemplatePrior
from effpost.core.timing.search import UncertainTimes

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
    offset, period, spacing
        As in `Shifts`.
    times : UncertainTimes or None
        The fold's, as far as the scans have narrowed them.
    ln_duration : (float, float)
        The range of ln T that is kept.
    typical_ror, snr : float
        The size and the SNR of the best template in the scan.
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
    period: Floats
    spacing: float
    times: UncertainTimes | None
    radius_prior: RadiusPrior
    ln_duration: tuple[float, float]
    typical_ror: float
    snr: float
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
            | (draws["mid_transit_offset"] < self.pruned[0] + self.spacing / 2)
            | (draws["mid_transit_offset"] > self.pruned[1] - self.spacing / 2)
        )
        return bool(at_edge.mean() > MOST_AT_EDGE)


def lay_out(folded: FoldedTransit, prior: TemplatePrior, margin: float) -> Layout:
    """Prepare for whatever lies within `margin` of the best log posterior."""
    shares = prior.bands.typical_shares
    joined = _as_first_band(folded, shares)
    dip = find_dip(joined, prior, margin + 2)
    fine = needed_resolution(joined, dip)
    far_above = FAR_ABOVE * math.sqrt((max(dip.depth, 0) + 3 * dip.depth_error) / shares[0])
    radius_prior = prior.radius(*(prior.ror_range or (0.0, min(max(USUAL_UPPER, far_above), LARGEST_ROR))))
    needs = Needs(uncertain_dilutions=int(prior.bands.dilution.max()) + 1)
    space = ParameterSpace.of(needs)
    scan = _scan(
        folded, _model_without_data(space, prior, radius_prior, dip, fine), prior, space, dip, fine, margin
    )
    duration = np.exp(by_name(scan.points, space.names).ln_duration)
    best = int(np.argmax(scan.found[:, kernel.LN_POSTERIOR]))
    snr, sizes = float(scan.found[best, kernel.SNR]), np.sqrt(scan.found[:, kernel.MEAN_LAMBDA])
    model, trials, mass, detected = scan.model, scan.trials, scan.mass, snr > DETECTED_SNR

    ln_speed = describe(scan.points, space.columns, sizes, model.speeds).ln_speed
    scatter = float(np.average(prior.speed.scatter_at(ln_speed), weights=np.exp(scan.seen.hopeful)))
    # A faint transit does not show its orbit, except that the orbit decides which large planets can graze.
    own_orbits = snr > (DETECTED_SNR if prior.allow_grazing else STRONG_SNR) and snr * scatter > VISIBLE_ORBIT
    if own_orbits:
        model = model._replace(speeds=speed_table(prior.speed, own_orbits=True))
        if isinstance(trials, EpochTrials):
            # The middle of a lopsided transit is not quite where the scan's symmetric templates put it.
            trials = replace(trials, slack=trials.slack + margin * LAG * scatter * duration[best])

    length = HALF_LENGTH * math.exp(scan.ln_duration[1])
    # The longest transit that is kept sets the cells, but a faint one may be far shorter and must not blur.
    by_duration = np.cumsum(mass.sum(axis=1))
    short = duration[np.searchsorted(by_duration, SHORT_QUANTILE * by_duration[-1])]
    affordable = length / (MOST_CELLS if dip.snr > FINE_SNR else MOST_CELLS // 2)
    cell = max(fine.cell, min(affordable, max(short / SHORT_CELLS, length / (2 * MOST_CELLS))))
    final = trials.shifts(
        cell, length, min(MOST_SHIFTS, int(2 * MOST_ENTRIES * (cell / length) ** 2)), 1 + own_orbits
    )
    offset, by_epoch, ends, times = (
        scan.seen.shifts.offset,
        mass.sum(axis=0),
        np.full(2, np.nan),
        folded.times,
    )
    if isinstance(trials, EpochTrials):
        if trials.sharp:
            model = model._replace(peak_shift=int(np.argmin(abs(final.offset - offset[np.argmax(by_epoch)]))))
        outermost = abs(offset) + scan.seen.shifts.spacing > folded.epoch_window
        epoch_cut = by_epoch[outermost].max(initial=0) > EPOCH_EDGE * by_epoch.max()
        if not folded.times:
            ends = final.offset[[0, -1]]
            ends = np.where(abs(ends) + final.spacing < folded.epoch_window, ends, np.nan)
    else:
        offset, times, epoch_cut = 0 * offset, trials.times, False
    room = folded.half_width
    if folded.times:
        room, epoch_cut = min(room, folded.times.half_length), folded.times.at_epoch_edge
    beyond = mass[abs(offset) + TELLING_LENGTH * duration[:, None] > room].sum()

    space = ParameterSpace.of(
        needs._replace(ln_duration=scan.ln_duration, highest_q=model.speeds.highest_q, own_orbits=own_orbits)
    )
    return Layout(
        space=space,
        model=with_data(model._replace(columns=space.columns), final, prior),
        offset=final.offset,
        period=final.period,
        spacing=final.spacing,
        times=times,
        radius_prior=radius_prior,
        ln_duration=scan.ln_duration,
        typical_ror=float(sizes[best]),
        snr=snr,
        resolution=fine,
        own_orbits=own_orbits,
        detected=detected,
        overflows=bool(beyond > (OVERFLOW if detected else NOISE_OVERFLOW) * mass.sum()),
        epoch_cut=detected and bool(epoch_cut),
        too_coarse=folded.step > fine.cell and isinstance(trials, EpochTrials),
        pruned=(float(ends[0]), float(ends[1])),
        templates=scan.templates,
    )


def _as_first_band(folded: FoldedTransit, shares: Floats) -> FoldedTransit:
    """All bands as one, for a first look: weighted by their dilutions, their shapes taken alike."""
    if not folded.bands:
        return folded
    relative = shares / shares[0]
    y, M = (np.array([getattr(band, name) for band in folded.bands]) for name in ("y", "M"))
    return replace(folded, y=relative @ y, M=np.tensordot(relative**2, M, 1), bands=())


def _scan(
    folded: FoldedTransit,
    model: kernel.Model,
    prior: TemplatePrior,
    space: ParameterSpace,
    dip: Dip,
    fine: Resolution,
    margin: float,
) -> Scan:
    """Scan templates on whichever trials suit the fold."""
    epochs, times = EpochTrials(folded, dip.epochs, folded.step, fine, dip.snr > SHARP_SNR), folded.times
    if times is None:
        return zoom_in(epochs, model, prior, space, dip, fine, margin)
    trials = TimeTrials.of(folded, times.is_significant)
    if not epochs.sharp or times.slots or times.prior.one_transit:
        return zoom_in(trials, model, prior, space, dip, fine, margin)
    first = zoom_in(epochs, model, prior, space, dip, fine, margin)
    averaged, ln_gain = trials.as_one_fold(first.seen.bank())
    second = zoom_in(
        replace(epochs, folded=averaged, ln_gain=ln_gain), model, prior, space, dip, fine, margin
    )
    return replace(second, templates=first.templates + second.templates)


def _model_without_data(
    space: ParameterSpace, prior: TemplatePrior, size: RadiusPrior, dip: Dip, fine: Resolution
) -> kernel.Model:
    ror = np.exp(size.ln_ror)
    ln_lambda_density = size.ln_weight(ror) - np.log(2 * ror)
    flat = size.shape.is_flat
    return kernel.Model(
        columns=space.columns,
        y=np.empty((0, 0, 0)),
        M=np.empty((0, 0, 0)),
        step=0.0,
        ln_weight=np.empty(0),
        ln_speed_gain=np.empty((0, 0)),
        peak_shift=-1,
        shapes=SHAPES,
        panels=fine.panels,
        speeds=speed_table(prior.speed),
        limb_darkening=prior.limb_darkening.map,
        bands=prior.bands,
        low=float(size.low**2),
        high=float(size.high**2),
        size_prior=np.empty((3, 0)) if flat else np.array([2 * size.ln_ror, ln_lambda_density, size.below]),
        ln_flat_prior=float(ln_lambda_density[0]) if flat else 0.0,
        guess=math.log(max(dip.depth, dip.depth_error)) + np.array([FIRST_GUESS] * 2),
        guess_origin=0.0,
        guess_spacing=1.0,
        guess_q_spacing=COLUMN_SPACING,
    )
