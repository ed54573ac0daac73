"""Mask the transits of the star's other planets, however well or badly their times are known."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.inputs.ephemeris import ERRORS_SEARCHED, Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.noise.scatter import robust_scatter, without_spikes
from effpost.core.warnings import CodedWarning

# A mask covers this many errors of the predicted time, which misses one transit's edge in 400.
_ERRORS_MASKED = 3.0
# Widening may cost this share of the cadences, and of those in the target's transits: 15% of the SNR.
_AFFORDABLE = 0.28
# Noise alone reaches about 4σ in a search over some thousands of offsets; real noise has heavier tails.
_FOUND_SNR = 6.5
_STEPS_PER_DURATION = 8


def mask_siblings(
    curve: LightCurve, siblings: Sequence[Ephemeris], target: Ephemeris, half_width: float
) -> tuple[Bools, list[CodedWarning]]:
    """Which cadences are clear of every sibling's transits.

    Each mask widens with the error of that transit's time. If that costs too much, the siblings are sought in
    the data and masked where they are. The rest is masked as far as can be afforded, the best known first.

    Parameters
    ----------
    curve, siblings, target
    half_width : float
        Days either side of the target's transits in which no sibling is sought, lest the target be taken
        for one.
    """
    if not siblings:
        return np.ones(len(curve.time), bool), []
    doubts = [_doubt(curve, sibling) for sibling in siblings]
    doubt = np.min(doubts, axis=0)
    if not (np.isfinite(doubt) & (doubt > 0)).any():
        return doubt > 0, []
    distance = np.abs(target.phase(curve.time)[1]) - curve.exposure / 2
    transits = distance < target.duration / 48
    if _first_unaffordable(doubt, transits) == math.inf:
        return np.isinf(doubt), []

    # The deepest would mislead the search for the others, so each that is found is masked before the next.
    shifts = [np.full(len(doubt), np.nan) for _ in siblings]
    for _ in range(min(len(siblings), 2)):
        for i, sibling in enumerate(siblings):
            clear = [distance > half_width, *(other > 0 for other in doubts[:i] + doubts[i + 1 :])]
            shifts[i] = _locate(curve, sibling, np.logical_and.reduce(clear))
            doubts[i] = _doubt(curve, sibling, shifts[i])
    limit = _first_unaffordable(np.min(doubts, axis=0), transits)
    warnings = []
    for sibling, own, shift in zip(siblings, doubts, shifts, strict=True):
        name = sibling.name or f"with period {sibling.period:g} d"
        if (np.isfinite(own) & (own >= limit)).any():
            worst = 24 * _time_error(sibling, sibling.phase(curve.time[[0, -1]])[0]).max()
            sentence = (
                f"The transits of the sibling {name} are uncertain by up to {worst:.3g} h, too much to mask "
                "them all. One that overlaps the target's would make it look larger; give a newer ephemeris."
            )
            warnings.append(CodedWarning("noise", "sibling_not_masked", sentence))
        elif np.isfinite(shift).any():
            sentence = (
                f"The ephemeris of the sibling {name} is stale. Its transits were found up to "
                f"{24 * np.nanmax(np.abs(shift)):.3g} h from their predicted times, and masked there."
            )
            warnings.append(CodedWarning("noise", "sibling_relocated", sentence))
    return np.min(doubts, axis=0) >= limit, warnings


def _time_error(sibling: Ephemeris, number: Ints) -> Floats:
    """Days. Measured times leave no error between the first and last, and restart the drift beyond them."""
    if not sibling.transit_times:
        return np.hypot(sibling.epoch_error, number * sibling.period_error)
    first, last = sibling.phase(np.array(sibling.transit_times)[[0, -1]])[0]
    return np.abs(number - np.clip(number, first, last)) * sibling.period_error


def _usual_margin(sibling: Ephemeris) -> float:
    """Days beyond each end of a transit. Catalogue durations and linear ephemerides are both approximate."""
    return (0.15 * sibling.duration + 0.25) / 24


def _doubt(curve: LightCurve, sibling: Ephemeris, shift: Floats | None = None) -> Floats:
    """For each cadence: 0 in a transit, inf if clear, or else the margin in days of the mask that holds it.

    `shift` is each cadence's measured delay of the transits in days, or NaN.
    """
    number, phase = sibling.phase(curve.time)
    error = _time_error(sibling, number) if sibling.period_error or sibling.epoch_error else None
    if error is not None and shift is not None and len(found := np.flatnonzero(np.isfinite(shift))):
        # The nearest transit that was found is a fresh epoch for those that were not.
        nearest = found[((curve.time[found[1:]] + curve.time[found[:-1]]) / 2).searchsorted(curve.time)]
        drift = np.abs(number - number[nearest]) * sibling.period_error
        number, phase = sibling.phase(curve.time - shift[nearest] * (drift < error))
        error = np.minimum(error, drift)
    beyond = np.abs(phase) - sibling.duration / 48 - curve.exposure / 2
    if sibling.period_range:
        # Only the transit at the epoch is known; the period is a placeholder.
        beyond[number != 0] = np.inf
    doubt = np.full(len(beyond), np.inf)
    sure = beyond <= _usual_margin(sibling)
    if error is not None:
        np.copyto(doubt, _ERRORS_MASKED * error, where=beyond <= _ERRORS_MASKED * error)
        sure &= error < sibling.duration / 48
    doubt[sure] = 0.0
    return doubt


def _first_unaffordable(doubt: Floats, transits: Bools) -> float:
    """The least margin that cannot be masked along with all narrower ones; inf if all can."""
    limit = math.inf
    for values in (doubt[doubt > 0], doubt[transits & (doubt > 0)]):
        if len(values):
            allowed = int(_AFFORDABLE * len(values))
            limit = min(limit, float(np.partition(values, allowed)[allowed]))
    return limit


def _locate(curve: LightCurve, sibling: Ephemeris, searched: Bools) -> Floats:
    """Each cadence's delay of the sibling's transits in days; NaN where it is not needed or not found."""
    shift = np.full(len(curve.time), np.nan)
    number = sibling.phase(curve.time)[0]
    error, margin = _time_error(sibling, number), _usual_margin(sibling)
    # One delay serves as many orbits as drift apart by less than the mask's margin, in one unbroken run.
    run = np.cumsum(np.diff(number, prepend=number[0]) > 2)
    orbits = number - number[run.searchsorted(run)]
    group = np.floor(orbits * _ERRORS_MASKED * sibling.period_error / (2 * margin))
    edges = np.flatnonzero((np.diff(run, prepend=-1) != 0) | (np.diff(group, prepend=-1) != 0))
    step = sibling.duration / 24 / _STEPS_PER_DURATION
    for low, high in pairwise([*edges.tolist(), len(number)]):
        rows, worst = low + np.flatnonzero(searched[low:high]), error[low:high].max()
        if _ERRORS_MASKED * worst <= margin or len(rows) < 2:
            continue
        # The search looks a little beyond the group, to see a transit that lies across its end.
        near = curve.time.searchsorted(
            curve.time[[low, high - 1]] + np.array([-3, 3]) * sibling.duration / 24
        )
        rows = near[0] + np.flatnonzero(searched[near[0] : near[1]])
        count = math.ceil(min(ERRORS_SEARCHED * worst, sibling.period / 2) / step)
        delay = step * np.arange(-count, count + 1)
        midtime = sibling.midtimes(np.arange(number[low] - 1, number[high - 1] + 2))
        snr = _box_snr(curve.time[rows], curve.flux[rows], midtime + delay[:, None], sibling.duration / 24)
        if snr.max() > _FOUND_SNR:
            shift[low:high] = delay[snr.argmax()]
    return shift


def _box_snr(time: Floats, flux: Floats, midtime: Floats, duration: float) -> Floats:
    """(trials,) significance of dips at the (trials, transits) mid-times, against the flux on either side."""
    total = np.append(0.0, np.cumsum(without_spikes(flux) - 1))

    def dips(middle: Floats) -> tuple[Floats, Floats]:
        edges = time.searchsorted(middle[..., None] + duration * np.array([-1.5, -0.5, 0.5, 1.5]))
        count = np.diff(edges)
        before, inside, after = np.moveaxis(np.diff(total[edges]) / np.maximum(count, 1), -1, 0)
        weight = count.min(axis=-1)
        return (before + after) / 2 - inside, weight.astype(float)

    # The same statistic all along the data gives its scatter, red noise included.
    depth, weight = dips(time[:: len(time) // 2000 + 1])
    scatter = robust_scatter((depth * np.sqrt(weight))[weight > 0])
    depth, weight = dips(midtime)
    if not scatter:
        return np.zeros(len(midtime))
    return (depth * weight).sum(axis=1) / np.sqrt(np.maximum(weight.sum(axis=1), 1)) / scatter
