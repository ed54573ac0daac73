"""Drop spikes, dropouts and large flares before they can bend the noise model or the folded signal.

A run of cadences is bad if it is too brief for a transit, leaves and returns more sharply than the flux
around it changes, and, if it is a dip, has no like in the other orbits. The search for events, which knows
the noise, takes the fainter ones later.
"""

from __future__ import annotations

import numpy as np

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.noise.grids import Series, middle
from effpost.core.noise.part import MaskedDip
from effpost.core.noise.regressors import centroid_pair
from effpost.core.noise.scatter import white_scatter

# The longest bad run, in cadences and in durations. Even a V-shaped transit is wider at half its depth. With
# too few other orbits to bear witness, the given duration, which may be too long, is trusted half as far.
_LONGEST_RUN, _LONGEST_SHARE = 16, 0.4
_FEWEST_WITNESSES, _MOST_WITNESSES = 2, 12
# In units of the white noise: the steps into and out of a run near a transit, the steps elsewhere, and the
# significance that a run needs.
_STEP, _GROSS_STEP, _SIGNIFICANCE = 4.0, 100.0, 5.5
# A lone cadence below this is left to the search for events.
_LONE_STEP = 10.0
# A run must exceed this many times what its flanks, or the other orbits, would explain.
_MARGIN = 2.0
# The witnesses' quantile that counts: above the median, so that alternate eclipses vouch for each other.
_WITNESS_LEVEL = 0.7
# The highest of some hundreds of white deviates.
_CHANCE = 3.0
# A flare rises by this many times the white noise within these rows, and loses half of it within these.
_FLARE_RISE, _LONGEST_RISE, _LONGEST_HALF_LIFE = 8.0, 4, 60
# It is masked until it has faded to this.
_FADED = 0.4
# The white noise is measured from the steps, so a sinusoid's steepest step is twice it.
_STEEPEST_STAR = 2.0
# If a larger share seems bad, that is what the star does.
_MOST_BAD = 0.5
# Rows that suffice to measure a scatter or a spacing.
_SAMPLED = 600
_FEWEST_ROWS = 10


def drop_bad_points(
    series: Series, curve: LightCurve, ephemeris: Ephemeris, half_width: float
) -> tuple[Series, int, list[MaskedDip]]:
    """The series without its bad runs, how many usable cadences they held, and those that were dips.

    `curve` is the whole light curve, for the other orbits. `half_width` is in days.
    """
    x, time = series.deficit, series.time
    sigma = white_scatter(x[max(len(x) // 2 - _SAMPLED, 0) :][: 2 * _SAMPLED])
    if len(x) < _FEWEST_ROWS or not sigma:
        return series, 0, []
    rows, step = _steps(series, sigma, ephemeris, half_width)
    if not len(rows):
        return series, 0, []
    spacing = middle(np.diff(time[:_SAMPLED]))
    longest = _LONGEST_SHARE * ephemeris.duration / 24 / spacing
    x, bad, dips = x.copy(), np.zeros(len(x), bool), []
    # Each is patched once it is found, so that it hides no other.
    for first, stop in _runs(rows, step, int(np.clip(longest, 1, _LONGEST_RUN)), len(x)):
        size, excess = stop - first, _excess(x, first, stop, sigma)
        error = sigma * np.sqrt(1 / size + 1 / 2)
        if abs(excess) < _SIGNIFICANCE * error:
            continue
        # Beside a gap or an end, the run may be all that was seen of something longer.
        sides = [row for row in (first - 1, stop) if 0 <= row < len(x)]
        enclosed = len(sides) == 2 and np.ptp(time[sides]) / spacing < max(longest, size) + 1.5
        if not (enclosed or _is_wild(x, first, stop, np.sign(excess))):
            continue
        if excess > 0:
            seen = _in_other_orbits(curve, ephemeris, time[first:stop], spacing, half_width, sigma)
            allowed = longest if seen is not None else max(longest / 2, min(longest, 1))
            if size > allowed or excess - _MARGIN * (seen or 0.0) < _SIGNIFICANCE * error:
                continue
            if size > 1 and series.usable[first:stop].all():
                dips.append(MaskedDip(float(time[first:stop].mean()), excess, size * spacing, excess / error))
        bad[first:stop] = True
        x[first:stop] = np.median(np.append(x[max(first - 2, 0) : first], x[stop : stop + 2]))
    # K2's roll gives the sawtooth of a flare every few hours, and is the regressors' to explain.
    if not centroid_pair(series.regressors):
        for first in rows[(step < 0) & ~bad[rows - 1]].tolist():
            bad[first : _flare_end(series.deficit, first, sigma)] = True
    if not bad.any() or bad.mean() > _MOST_BAD:
        return series, 0, []
    return series.take(~bad), int(np.count_nonzero(bad & series.usable)), dips


def _excess(x: Floats, first: int, stop: int, sigma: float) -> float:
    """A run's mean deficit over that of its sides, or zero unless all of it stands sharply apart."""
    width = 2 * (stop - first) + 3
    flanks = [
        flank for flank in (x[max(first - width, 0) : first][::-1], x[stop : stop + width]) if len(flank)
    ]
    sign = np.sign(x[first] - flanks[0][0])
    run, sides = sign * x[first:stop], [sign * flank[0] for flank in flanks]
    height = run.min() - max(sides)
    if height < max(
        _CHANCE * sigma, (max(sides) - min(sides)) / _MARGIN, (run.mean() - max(sides)) / _MARGIN
    ):
        return 0.0
    slope = max(sign * (flank[0] - np.median(flank)) for flank in flanks)
    if height < _MARGIN * (slope - 2 * sigma):
        return 0.0
    return float(sign * (run.mean() - max(sum(sides) / len(sides), max(sides) - sigma)))


def _steps(series: Series, sigma: float, ephemeris: Ephemeris, half_width: float) -> tuple[Ints, Floats]:
    """The rows that a large step leads to, and the steps of the deficit in units of `sigma`."""
    step = np.diff(series.deficit) / sigma
    rows = np.flatnonzero(np.abs(step) > _STEP)
    near = np.abs(ephemeris.phase(series.time[rows])[1]) < 2 * half_width
    rows = rows[near | (np.abs(step[rows]) > _GROSS_STEP)]
    return rows + 1, step[rows]


def _flare_end(x: Floats, first: int, sigma: float) -> int:
    """The end of a flare that rises at row `first`; `first` if the flux stays up, as after an egress."""
    flux = (
        x[max(first - 2, 0) : first].min() - x[first : first + _LONGEST_RISE + _LONGEST_HALF_LIFE]
    ) / sigma
    peak = int(np.argmax(np.diff(flux[:_LONGEST_RISE], append=-np.inf) < 0))
    rise, lost = flux[peak], flux[peak] - flux[peak:]
    if rise < _FLARE_RISE or not (halved := lost > max(rise / 2, _SIGNIFICANCE)).any():
        return first
    rows = int(halved.argmax())
    # It must fade faster than the star itself can, and at once rather than at the next ingress.
    if lost[rows] < _STEEPEST_STAR * rows or lost[(rows + 1) // 2] < lost[rows] / 3:
        return first
    # What an egress added to the rise does not fade.
    rise = min(rise, lost[: 5 * rows + 1].max())
    rows = int(np.argmax(lost > rise / 2))
    decay = rows / np.log(rise / max(rise - lost[rows], _FADED))
    return first + peak + max(round(decay * np.log(rise / _FADED)), rows)


def _runs(rows: Ints, step: Floats, longest: int, size: int) -> list[tuple[int, int]]:
    """Runs of up to `longest` rows between opposite steps, or a step and an end; the shortest first."""
    gross = rows[np.abs(step) > _LONE_STEP].tolist()
    runs = [(0, row) for row in gross if row <= longest] + [
        (row, size) for row in gross if size - row <= longest
    ]
    for skip in range(1, longest + 1):
        length = rows[skip:] - rows[:-skip]
        if not (length <= longest).any():
            break
        least = np.minimum(np.abs(step[skip:]), np.abs(step[:-skip]))
        chosen: Bools = (
            (length <= longest) & (step[skip:] * step[:-skip] < 0) & ((length > 1) | (least > _LONE_STEP))
        )
        runs += zip(rows[:-skip][chosen].tolist(), rows[skip:][chosen].tolist(), strict=True)
    runs = sorted((run for run in runs if run[1] - run[0] < size / 2), key=lambda run: run[1] - run[0])
    # A spike may stand out only once its neighbour is gone, so the lone rows are tried again, backwards.
    lone = [run for run in runs if run[1] - run[0] == 1]
    starts = {first for first, _ in lone}
    return lone + [run for run in lone[::-1] if run[1] in starts] + runs[len(lone) :]


def _is_wild(x: Floats, first: int, stop: int, sign: float) -> bool:
    """Whether a run lies far beyond the range of nearly all the other rows."""
    low, high = np.quantile(sign * np.delete(x, slice(first, stop)), [0.02, 0.98])
    return bool(np.min(sign * x[first:stop]) > high + _MARGIN * (high - low))


def _in_other_orbits(
    curve: LightCurve, ephemeris: Ephemeris, time: Floats, spacing: float, half_width: float, sigma: float
) -> float | None:
    """The depth of as brief a dip in the nearest other orbits, within `half_width` days of its phase.

    None if too few have data there. `time` holds the dip's cadences, and `sigma` is their white noise.
    """
    own = ephemeris.phase(time[:1])[0]
    first, last = ephemeris.phase(curve.time[[0, -1]])[0]
    number = np.arange(first - 1, last + 2)
    number = number[np.argsort(np.abs(number - own), kind="stable")][1:]
    middles = time.mean() + ephemeris.midtimes(number) - ephemeris.midtimes(own)
    half = np.ptp(time) / 2 + spacing
    counts = curve.time.searchsorted(middles + half) - curve.time.searchsorted(middles - half)
    middles = middles[counts > 0][:_MOST_WITNESSES]
    if len(middles) < _FEWEST_WITNESSES:
        return None
    here, nearby = [], []
    for centre in middles.tolist():
        low, high = curve.time.searchsorted([centre - half_width - 2 * half, centre + half_width + 2 * half])
        t, flux = curve.time[low:high], curve.flux[low:high]
        sides = np.interp([centre - half, centre + half], t, flux)
        here.append(sides.mean() - np.interp(time - time.mean() + centre, t, flux).mean())
        beside = np.minimum(np.interp(t - half, t, flux), np.interp(t + half, t, flux))
        nearby.append(np.max(beside - flux) - _CHANCE * sigma)
    return max(float(np.quantile([here, nearby], _WITNESS_LEVEL, axis=1, method="higher").max()), 0.0)
