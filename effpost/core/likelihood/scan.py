"""Coarse scans of templates, which zoom in on the durations and epochs that can hold the posterior."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.fold.folded import FoldedTransit
from effpost.core.likelihood import kernel
from effpost.core.likelihood.box_search import Dip
from effpost.core.likelihood.resolution import Resolution
from effpost.core.likelihood.shifts import Shifts, shift_data
from effpost.core.likelihood.space import ParameterSpace, by_name

MISMATCH = 0.01  # the share of ln L that the scan's best template may lose against the very best
SHARP_SNR = 40.0  # above it, a template fits at only one epoch
COLUMN_SPACING = 0.25  # in q
HALF_LENGTH = 0.72  # of T: a transit on the limb lasts √2 T from first contact to last
ROW_SPACING, FEWEST_ROWS = 0.2, 12  # in ln T; a template half a step off loses a tenth of its SNR²
SHIFTS, CELLS, MOST_ZOOMS = 48, 40, 6  # they keep a scan cheap beside the sampling
WORTH_A_ZOOM = 0.4  # scan again if less than this share of the durations, or of the epochs, is left


@dataclass(frozen=True, eq=False)
class Scan:
    """The last scan, and what it leaves in play. Times are in days.

    Attributes
    ----------
    model : Model
        With this scan's sizes as its first guess.
    points, found : (n, ndim) and (n, COLUMNS) arrays
        The templates, and what the kernel made of them.
    mass : (n, shifts) array
        The unnormalised posterior of each template at each of `shifts`.
    hope : (n,) array
        The most weight that each template's neighbourhood could have, the scan being coarse.
    ln_duration : (float, float)
        The range of ln T that is kept.
    epochs, slack : array and float
        Epochs within `slack` of any of these are kept.
    """

    model: kernel.Model
    points: Floats
    found: Floats
    shifts: Shifts
    mass: Floats
    hope: Floats
    ln_duration: tuple[float, float]
    epochs: Floats
    slack: float
    templates: int


def zoom_in(
    folded: FoldedTransit,
    model: kernel.Model,
    space: ParameterSpace,
    dip: Dip,
    fine: Resolution,
    margin: float,
) -> Scan:
    """Start from the box search, and drop what lies more than `margin` below the best log posterior."""
    sharp, share = dip.snr > SHARP_SNR, float(np.median(model.host_share))
    columns = np.arange(0, model.speeds.highest_q + 1e-9, COLUMN_SPACING)
    low, high = math.log(dip.shortest), math.log(dip.longest)
    epochs, slack, templates = dip.epochs, folded.step, 0
    for _ in range(MOST_ZOOMS):
        cell = max(fine.cell, HALF_LENGTH * math.exp(high) / (2 * CELLS if sharp else CELLS))
        shifts = shifts_near(folded, epochs, slack, fine.shift, SHIFTS, cell, high)
        rows = np.linspace(low, high, max(math.ceil((high - low) / ROW_SPACING) + 1, FEWEST_ROWS))
        points = space.points(ln_duration=rows[:, None], stretched_impact=columns)
        by_shift = np.empty((len(points), len(shifts.offset)))
        found, built = kernel.evaluate(points, np.empty((0, 2)), with_data(model, shifts, folded), by_shift)
        templates += built

        best = int(np.argmax(found[:, kernel.LN_POSTERIOR]))
        score = found[:, kernel.LN_POSTERIOR] - found[best, kernel.LN_POSTERIOR]
        hopeful = np.minimum(score + MISMATCH * abs(found[best, kernel.LN_POSTERIOR]), 0)
        kept = by_name(points, space.names).ln_duration[hopeful > -margin]
        before, spacing = high - low, rows[1] - rows[0]
        low, high = max(kept.min() - spacing, low), min(kept.max() + spacing, high)
        likely = (np.exp(hopeful)[:, None] * by_shift).max(axis=0) > math.exp(2 - margin)
        likely[np.argmax(by_shift[best])] = True
        epochs, slack = shifts.offset[likely], shifts.spacing
        if sharp:  # the scan's templates are too far apart for their epochs to overlap
            epochs, slack = np.array([(epochs[0] + epochs[-1]) / 2]), np.ptp(epochs) / 2 + slack + fine.shift
        guess = np.log(found[:, kernel.MEAN_LAMBDA] * share).reshape(len(rows), -1)
        model = model._replace(guess=guess, guess_origin=float(rows[0]), guess_spacing=float(spacing))
        epochs_settled = shifts.spacing < 2 * fine.shift or likely.mean() > WORTH_A_ZOOM
        if epochs_settled and high - low > WORTH_A_ZOOM * before:
            break
    mass = np.exp(score)[:, None] * by_shift
    return Scan(model, points, found, shifts, mass, np.exp(hopeful), (low, high), epochs, slack, templates)


def shifts_near(
    folded: FoldedTransit,
    epochs: Floats,
    slack: float,
    spacing: float,
    most: int,
    cell: float,
    ln_longest: float,
    sides: int = 1,
) -> Shifts:
    """Of an even tiling of the epoch's prior, the shifts within `slack` of any of `epochs`."""
    window = folded.epoch_window
    covered = 2 * slack + np.minimum(np.diff(epochs), 2 * slack).sum()
    count = math.ceil(2 * window / max(spacing, min(covered, 2 * window) / most))
    spacing = 2 * window / count
    slack += spacing / 2
    first, last = np.clip(
        (np.array([epochs[0] - slack, epochs[-1] + slack]) + window) / spacing, 0, count - 1
    )
    offset = (np.arange(int(first), int(last) + 1) + 0.5) * spacing - window
    after = np.searchsorted(epochs, offset)
    distance = np.minimum(*(abs(offset - epochs[np.clip(i, 0, len(epochs) - 1)]) for i in (after - 1, after)))
    offset = offset[distance <= max(slack, distance.min())]
    return shift_data(folded, offset, spacing, cell, HALF_LENGTH * math.exp(ln_longest), sides)


def with_data(model: kernel.Model, shifts: Shifts, folded: FoldedTransit) -> kernel.Model:
    """The model, for these trial epochs."""
    ln_shift_prior = math.log(shifts.spacing / (2 * folded.epoch_window))
    return model._replace(y=shifts.y, M=shifts.M, step=shifts.step, ln_shift_prior=ln_shift_prior)
