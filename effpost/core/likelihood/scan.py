"""Coarse scans of templates, which zoom in on the durations and times that can hold the posterior."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.likelihood import kernel
from effpost.core.likelihood.banks import bank_of
from effpost.core.likelihood.box_search import Dip
from effpost.core.likelihood.resolution import Resolution
from effpost.core.likelihood.shifts import Shifts
from effpost.core.likelihood.space import ParameterSpace, by_name
from effpost.core.likelihood.template import HALF_LENGTH
from effpost.core.likelihood.trials import WORTH_A_ZOOM, EpochTrials, Scanned, TimeTrials
from effpost.core.priors.period_range import SpeedOverPeriods
from effpost.core.priors.template import TemplatePrior
from effpost.core.special import ndtri
from effpost.core.timing.bank import Bank

SHARP_SNR = 40.0  # above it, a template fits at only one epoch
COLUMN_SPACING = 0.25  # in q
ROW_SPACING, FEWEST_ROWS = 0.2, 12  # in ln T; a template half a step off loses a tenth of its SNR²
SHIFTS, CELLS, MOST_ZOOMS = 48, 40, 6  # they keep a scan cheap beside the sampling
BANK_SIZE = 32
_STRIDE = 13  # shares no factor with BANK_SIZE, so it deals the sizes evenly among the shapes
_WIDEST_SIZES = 0.4  # σ over λ in a bank, which keeps its faintest template above zero


@dataclass(frozen=True, eq=False)
class Scan:
    """The last scan, and what it leaves in play.

    Attributes
    ----------
    model : Model
        With this scan's sizes as its first guess.
    points, found : (n, ndim) and (n, COLUMNS) arrays
        The templates, and what the kernel made of them.
    ln_duration : (float, float)
        The range of ln T that is kept, with T in days.
    trials : EpochTrials or TimeTrials
        The times that are kept.
    """

    model: kernel.Model
    points: Floats
    found: Floats
    seen: Scanned
    ln_duration: tuple[float, float]
    trials: EpochTrials | TimeTrials
    templates: int

    @property
    def mass(self) -> Floats:
        """(n, shifts) unnormalised posterior of each template at each trial."""
        return np.exp(self.seen.score)[:, None] * self.seen.by_shift


def zoom_in(
    trials: EpochTrials | TimeTrials,
    model: kernel.Model,
    prior: TemplatePrior,
    space: ParameterSpace,
    dip: Dip,
    fine: Resolution,
    margin: float,
) -> Scan:
    """Start from the box search, and drop what lies more than `margin` below the best log posterior."""
    columns = np.arange(0, model.speeds.highest_q + 1e-9, COLUMN_SPACING)
    low, high, templates = math.log(dip.shortest), math.log(dip.longest), 0
    for _ in range(MOST_ZOOMS):
        half_length = HALF_LENGTH * math.exp(high)
        cell = max(fine.cell, half_length / (2 * CELLS if dip.snr > SHARP_SNR else CELLS))
        shifts = trials.shifts(cell, half_length, SHIFTS)
        rows = np.linspace(low, high, max(math.ceil((high - low) / ROW_SPACING) + 1, FEWEST_ROWS))
        points = space.points(ln_duration=rows[:, None], stretched_impact=columns)
        by_shift, ready = np.empty((len(points), len(shifts.offset))), with_data(model, shifts, prior)
        found, built = kernel.evaluate(points, np.empty((0, 2)), ready, by_shift)
        templates += built

        top = found[:, kernel.LN_POSTERIOR].max()
        score = found[:, kernel.LN_POSTERIOR] - top
        hopeful = np.minimum(score + trials.mismatch * abs(top), 0)
        kept = by_name(points, space.names).ln_duration[hopeful > -margin]
        before, spacing = high - low, rows[1] - rows[0]
        low, high = max(kept.min() - spacing, low), min(kept.max() + spacing, high)
        guess = np.log(found[:, kernel.MEAN_LAMBDA] * model.bands.typical_shares[0]).reshape(len(rows), -1)
        model = model._replace(guess=guess, guess_origin=float(rows[0]), guess_spacing=float(spacing))
        seen = Scanned(shifts, score, hopeful, by_shift, partial(_bank, points, found, score, ready, prior))
        trials, settled = trials.narrowed(seen, margin)
        if settled and high - low > WORTH_A_ZOOM * before:
            break
    return Scan(model, points, found, seen, (low, high), trials, templates)


def with_data(model: kernel.Model, shifts: Shifts, prior: TemplatePrior) -> kernel.Model:
    """The model, for these trials."""
    speed = prior.speed
    gain = (
        speed.ln_gain(speed.ln_speed, shifts.period)
        if isinstance(speed, SpeedOverPeriods)
        else np.empty((0, 0))
    )
    return model._replace(
        y=shifts.y, M=shifts.M, step=shifts.step, ln_weight=shifts.ln_weight, ln_speed_gain=gain
    )


def _bank(points: Floats, found: Floats, score: Floats, model: kernel.Model, prior: TemplatePrior) -> Bank:
    """Evenly spread draws from a scan's posterior, with their sizes."""
    quantiles, below = (np.arange(BANK_SIZE) + 0.5) / BANK_SIZE, np.cumsum(np.exp(score))
    chosen = below.searchsorted(quantiles * below[-1])
    mean, sigma = found[chosen, kernel.MEAN_LAMBDA], found[chosen, kernel.NORM] ** -0.5
    size = (
        mean
        + np.minimum(sigma, _WIDEST_SIZES * mean)
        * ndtri(quantiles)[np.arange(BANK_SIZE) * _STRIDE % BANK_SIZE]
    )
    return bank_of(points[chosen], np.clip(size, model.low, model.high), model, prior)
