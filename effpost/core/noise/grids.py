"""Put a light curve's segments on even grids of cadences, where they allow it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.noise.chunks import Cadences
from effpost.core.noise.regressors import cleaned, is_angle

# Bounds the work space of the fold, which grows with the gaps in one chunk.
_LONGEST_CHUNK = 100_000


@dataclass(frozen=True, eq=False)
class Series:
    """One segment's data at one exposure. `usable` is false in the transits of sibling planets."""

    time: Floats
    exposure: Floats
    deficit: Floats
    error: Floats | None
    usable: Bools
    regressors: dict[str, Floats] = field(default_factory=dict)

    def take(self, rows: Bools | slice) -> Series:
        """These rows alone."""
        error = None if self.error is None else self.error[rows]
        regressors = {name: values[rows] for name, values in self.regressors.items()}
        return Series(
            self.time[rows], self.exposure[rows], self.deficit[rows], error, self.usable[rows], regressors
        )

    def cadence(self) -> float | None:
        """The spacing in days, or None if the times do not lie on an even grid."""
        if len(self.time) < 3:
            return None
        spacing = np.diff(self.time)
        typical = middle(spacing)
        steps = spacing / typical
        short = steps[steps < 8.5]
        # Rounded time stamps jitter by a fraction of a cadence without being uneven.
        even = (np.abs(short - np.rint(short)) < 0.2) & (short > 0.5)
        if even.mean() < 0.98:
            return None
        return float(spacing[np.abs(steps - 1) < 0.2].mean())

    def has_scatter(self) -> bool:
        """False for filler or a noiseless model, which would seem infinitely precise."""
        return 4 * int(np.count_nonzero(np.diff(self.deficit))) >= len(self.deficit) - 1

    def binned(self, cadence: float, factor: int) -> Series:
        """Means of `factor` cadences. A bin with fewer than half of them is left out."""
        steps = np.maximum(np.rint(np.diff(self.time) / cadence), 1).astype(np.int64)
        index = np.append(0, np.cumsum(steps)) // factor
        means, count = replace(self, error=None).averaged(index)
        return means.take(2 * count >= factor)

    def averaged(self, index: Ints) -> tuple[Series, Ints]:
        """The means of the rows that share an `index`, weighted by any errors, and the count of each."""
        starts = np.flatnonzero(np.diff(index, prepend=-1))
        count = np.diff(starts, append=len(index))
        weight = None if self.error is None else self.error**-2.0
        total = count if weight is None else np.add.reduceat(weight, starts)

        def mean(values: Floats) -> Floats:
            return np.add.reduceat(values if weight is None else values * weight, starts) / total

        time = mean(self.time - self.time[0]) + self.time[0]
        # The box with the same mean and variance in time as the bin's exposures: exact for a full bin.
        exposure = np.sqrt(mean(12 * (self.time - np.repeat(time, count)) ** 2 + self.exposure**2))
        usable = np.logical_and.reduceat(self.usable, starts)
        # The mean of an angle that wraps round would be its opposite.
        regressors = {
            k: x[starts + count // 2] if is_angle(k) else mean(x) for k, x in self.regressors.items()
        }
        error = None if weight is None else total**-0.5
        return Series(time, exposure, mean(self.deficit), error, usable, regressors), count


@dataclass(frozen=True, eq=False)
class Grid:
    """Evenly spaced chunks: chunk i is rows ``bounds[i]:bounds[i + 1]``, from series ``segment[i]``."""

    cadences: Cadences
    bounds: Ints
    segment: Ints
    cadence: float
    regressors: dict[str, Floats]

    def with_rows(self, cadences: Cadences, bounds: Ints) -> Grid:
        """Other values in the same rows, in chunks that are the same or split further."""
        segment = self.segment[self.bounds.searchsorted(bounds[:-1], "right") - 1]
        return replace(self, cadences=cadences, bounds=bounds, segment=segment)


def joined_regressors(series: Sequence[Series]) -> dict[str, Floats]:
    """Each regressor over all the series' rows, NaN in those that lack it."""
    names = dict.fromkeys(name for s in series for name in s.regressors)
    return {
        k: np.concatenate([s.regressors.get(k, np.full(len(s.time), np.nan)) for s in series]) for k in names
    }


def middle(values: Floats) -> float:
    """The upper median, at a fraction of the cost of `numpy.median` on short arrays."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def split_series(curve: LightCurve, usable: Bools) -> list[Series]:
    """The curve by segment, and by exposure within a segment."""
    changes = np.flatnonzero((curve.segment[1:] != curve.segment[:-1]) | (np.diff(curve.exposure) != 0)) + 1
    edges = np.concatenate([[0], changes, [len(usable)]])
    # Exposures count as one kind unless a factor of 1.3 separates them.
    lengths = np.unique(curve.exposure[edges[:-1]])
    kind = np.searchsorted(lengths[1:][lengths[1:] > 1.3 * lengths[:-1]], curve.exposure[edges[:-1]], "right")
    labels = curve.segment[edges[:-1]] * (kind.max() + 1) + kind
    parts: list[slice] | list[Ints]
    if len(np.unique(labels)) == len(labels):
        parts = [slice(low, high) for low, high in pairwise(edges.tolist())]
    else:
        labels = np.repeat(labels, np.diff(edges))
        order = np.argsort(labels, kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    series = []
    for p in parts:
        error = None if curve.flux_err is None else curve.flux_err[p]
        regressors, complete = cleaned({name: values[p] for name, values in curve.regressors.items()})
        series.append(
            Series(
                curve.time[p], curve.exposure[p], 1 - curve.flux[p], error, usable[p] & complete, regressors
            )
        )
    return series


def on_grid(series: Sequence[Series], cadence: float, longest_gap: int, ephemeris: Ephemeris) -> Grid:
    """Fill gaps of up to `longest_gap` cadences with placeholders, and start a new chunk after others."""
    time = np.concatenate([s.time for s in series])
    ends = np.cumsum([len(s.time) for s in series])
    steps = np.maximum(np.rint(np.diff(time, prepend=time[0]) / cadence), 1).astype(np.int64)
    fresh = steps > longest_gap + 1
    fresh[::_LONGEST_CHUNK] = True
    fresh[ends[:-1]] = True
    starts = np.flatnonzero(fresh)
    steps[starts] = 1
    row = np.cumsum(steps) - 1
    size = int(row[-1]) + 1
    observed = np.zeros(size, bool)
    observed[row] = np.concatenate([s.usable for s in series])
    holes = np.ones(size, bool)
    holes[row] = False
    placeholders = np.flatnonzero(holes)
    after = row.searchsorted(placeholders)
    share = (row[after] - placeholders) / steps[after]

    def spread(values: Floats) -> Floats:
        out = np.empty(size)
        out[row] = values
        out[placeholders] = values[after] + share * (values[after - 1] - values[after])
        return out

    time = spread(time)
    exposure = spread(np.concatenate([s.exposure for s in series]))
    deficit = spread(np.concatenate([s.deficit for s in series]))
    cadences = Cadences(time, exposure, deficit, observed, *ephemeris.phase(time))
    regressors = {name: spread(values) for name, values in joined_regressors(series).items()}
    return Grid(
        cadences, np.append(row[starts], size), np.searchsorted(ends, starts, "right"), cadence, regressors
    )
