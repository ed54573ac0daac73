"""Tell a second eclipse, which vetting must see, from the dips that strike at random."""

from __future__ import annotations

import math

import numpy as np

from effpost.core.arrays import Bools, Ints
from effpost.core.noise.chunks import Cadences
from effpost.core.noise.part import NoisePart
from effpost.core.special import pdtrc

# The chance, over all phases, that dips at random times are taken for an eclipse.
_FALSE_ALARM = 0.01
_BINS_PER_DURATION = 4
# An eclipse was masked in this share of the orbits, or else shows in the rest at this significance.
_MOST_ORBITS, _STILL_DIPS = 0.6, 3.0
_HARMONICS = 3  # of the orbit: reflection, beaming and ellipsoidal variation have two, and a faint third
_STRETCHES, _STUDENT_T = 16, 6.0  # of the data, whose scatter is the error; chance passes once in 80,000
BOX_SHARE = 0.8  # of the time from first contact to last: the box that best matches a transit


def opposite_eclipse(cadences: Cadences, span: float, half_width: float, duration: float) -> Bools:
    """The rows within a duration of phase 0.5, if the fold dips there beyond a smooth phase curve.

    A noise filter that reaches `span` days back learns any shorter period's eclipse before it can be masked.
    It would hide it, and take its depth off the transit's. So this test uses no noise model.
    """
    period, none = np.ptp(cadences.phase) + cadences.exposure[0], np.zeros(len(cadences.time), bool)
    if period > span or np.ptp(cadences.number) < _STRETCHES:
        return none
    apart, depths = period / 2 - abs(cadences.phase), []
    for rows in np.array_split(np.flatnonzero(cadences.observed & ~cadences.near(duration)), _STRETCHES):
        angle = 2 * np.pi / period * np.outer(np.arange(_HARMONICS + 1), cadences.phase[rows])
        terms = np.vstack([apart[rows] < BOX_SHARE * duration / 2, np.cos(angle), np.sin(angle[1:])])
        depths.append(np.linalg.lstsq(terms @ terms.T, terms @ cadences.deficit[rows])[0][0])
    dips = np.mean(depths) * math.sqrt(_STRETCHES - 1) > _STUDENT_T * np.std(depths)
    return (apart < duration) & ~cadences.near(half_width) if dips else none


def eclipse_rows(part: NoisePart, dimmed: Bools, width: float, duration: float) -> Bools:
    """The rows within a duration of any phase at which every orbit dips.

    `dimmed` marks the rows that were masked as dips. `width` is the cadence and `duration` the transit's, in
    days.
    """
    cadences, found = part.cadences, np.zeros(len(dimmed), bool)
    if not dimmed.any():
        return found
    width, earliest = max(width, duration / _BINS_PER_DURATION), cadences.phase.min()
    size, margin = int((cadences.phase.max() - earliest) / width) + 1, math.ceil(duration / width)

    def bin_of(rows: Bools | slice) -> Ints:
        return ((cadences.phase[rows] - earliest) / width).astype(np.int64)

    def orbits(rows: Bools) -> Ints:
        """How many orbits have any of these rows in each bin."""
        cell = bin_of(rows) + size * cadences.number[rows]
        return np.bincount(cell[np.diff(cell, prepend=cell[0] - 1) != 0] % size, minlength=size)

    hits = orbits(dimmed)
    bins = np.flatnonzero(hits > 1)
    around = (bins[:, None] + np.arange(-margin, margin + 1)) % size
    by_chance = (np.maximum(hits.sum() - hits[around].sum(axis=1), 0) + 1) / size
    chosen = size * pdtrc(hits[bins] - 1, by_chance) < _FALSE_ALARM
    if not chosen.any():
        return found
    # A planet in resonance dips in some orbits and not in the others; a faint eclipse is in those too.
    phase, weighted = bin_of(slice(None)), part.covariance.solve(cadences.deficit)
    total, power = (np.bincount(phase, values, size)[bins] for values in (weighted, weighted**2))
    trials = orbits(cadences.observed | dimmed)[bins]
    chosen &= (hits[bins] > _MOST_ORBITS * trials) | (total > _STILL_DIPS * np.sqrt(power))
    return np.isin(phase, around[chosen])


def bounds_between(cadences: Cadences, eclipses: Bools) -> Ints:
    """The rows halfway in phase between the transit and the first and last of the eclipses.

    An eclipse is in no model, so its chunk must end there or it would drag on the transit beside it.
    """
    # Days after the transit, which run on through the opposite phase.
    period = np.ptp(cadences.phase)
    after = cadences.phase % period
    beyond = (after > after[eclipses].min() / 2) & (after < (after[eclipses].max() + period) / 2)
    return np.flatnonzero(np.diff(beyond)) + 1
