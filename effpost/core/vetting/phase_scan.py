"""Where in the orbit a second eclipse may be: a quick search, whose finds are then measured exactly."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.checks.profile import Profile
from effpost.core.fold.blocks import Blocks
from effpost.core.noise.eclipses import BOX_SHARE

_BINS_PER_DURATION, _MOST_BINS = 8, 50_000
_STRETCHES = (0.5, 1.0, 2.0)  # of the transit's duration, which an eccentric orbit's other eclipse lacks
_TRIALS_PER_DURATION = 6  # independent ones, over all stretches
_MOST_FINDS, _WORTH_MEASURING = 3, 4.0  # after the first, in sigma; a single event can outrank an eclipse
_SCAN_POINTS = 720  # kept for the figure
_MEDIAN_TO_SIGMA = 1.4826  # from a Gaussian's median absolute value


class Place(NamedTuple):
    """Days after the transit's middle, and days from first contact to last."""

    delay: float
    duration: float


def scan_phases(
    residuals: Sequence[Blocks], profile: Profile, period: float, clearance: float
) -> tuple[Floats, list[Place], float]:
    """Match boxes to the folded residuals, at least `clearance` days from the transit.

    Returns
    -------
    scan : (n,) array
        The best significance in equal steps of phase, in units of its own robust scatter.
    places : list of Place
        The strongest dips, apart from each other.
    trials : float
        How many independent dips were tried.
    """
    count = int(np.clip(_BINS_PER_DURATION * period / profile.duration, _SCAN_POINTS / 10, _MOST_BINS))
    width, sums = period / count, np.zeros((2, count + 1))
    for blocks in residuals:
        time, y, variance = blocks.throughout()
        midtime = blocks.midtime + profile.centre
        delay = time - midtime[np.maximum(midtime.searchsorted(time) - 1, 0)]
        index = np.clip(delay / width, 0, count - 1).astype(np.int64) + 1
        sums += [np.bincount(index, x, count + 1) for x in (y, variance)]
    sums, edge = np.cumsum(sums, axis=1), np.arange(count)
    allowed = np.minimum(edge, count - edge) * width > clearance
    z = np.full((len(_STRETCHES), count), -np.inf)
    for row, stretch in zip(z, _STRETCHES, strict=True):
        half = max(round(BOX_SHARE * stretch * profile.duration / width / 2), 1)
        y, variance = sums[:, np.minimum(edge + half, count)] - sums[:, np.maximum(edge - half, 0)]
        seen = allowed & (variance > 1e-9 * sums[1, -1])
        if seen.any():
            found = y[seen] / np.sqrt(variance[seen])
            row[seen] = found / (_MEDIAN_TO_SIGMA * np.median(abs(found)) or 1.0)
    best = z.max(axis=0)
    scan = np.maximum.reduceat(best, np.unique(np.arange(_SCAN_POINTS) * count // _SCAN_POINTS))
    trials = max(_TRIALS_PER_DURATION * np.isfinite(best).sum() * width / profile.duration, 1.0)

    places: list[Place] = []
    while len(places) < _MOST_FINDS and best.max() > (_WORTH_MEASURING if places else -np.inf):
        at = int(best.argmax())
        places.append(Place(at * width, _STRETCHES[int(z[:, at].argmax())] * profile.duration))
        best[abs(edge - at) * width < places[-1].duration + profile.duration] = -np.inf
    return np.where(np.isfinite(scan), scan, np.nan), places, float(trials)


def masked_cluster(delay: Floats, duration: Floats) -> Iterator[Place]:
    """Where most of the masked dips with these delays and durations coincide, if any do. All in days."""
    order = np.argsort(delay)
    delay, duration = delay[order], duration[order]
    first, end = (delay.searchsorted(delay + side * duration / 2) for side in (-1, 1))
    if (end - first).max(initial=0) > 1:
        members = slice(first[crowded := np.argmax(end - first)], end[crowded])
        yield Place(float(np.median(delay[members])), float(np.median(duration[members])) / BOX_SHARE)
