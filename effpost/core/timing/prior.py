"""The prior on when the transits are, and cells that tile it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.errors import InputError
from effpost.core.inputs.ephemeris import Ephemeris

TIME, LN_PERIOD, SCATTER = AXES = range(3)
LEAST_SCATTER_BOUND = 2 / 24  # days; a fitted scatter is flat up to this or the duration, whichever is more
_SCATTER_CELLS = 5  # to start with
# Along the period, a first cell moves the epoch by at most this share of its window, and spans at most this
# share of the range, so that the prior's edges are resolved.
_WINDOW_SHARE, _RANGE_SHARE = 1 / 4, 1 / 6
# A posterior presses against an edge if this outer share of the range holds this much of it, and this many
# times what the other edge does. A flat one, which the data do not constrain, holds the same at both.
_EDGE, _AT_EDGE, _LOPSIDED = 0.05, 0.02, 2.5


def presses_on_edge(values: Floats, low: float, high: float) -> int:
    """−1 or 1 if equal-weight `values` pile up at the lower or the upper bound, and otherwise 0."""
    place = (values - low) / (high - low)
    lower, upper = np.mean(place < _EDGE), np.mean(place > 1 - _EDGE)
    return int(upper > max(_AT_EDGE, _LOPSIDED * lower)) - int(lower > max(_AT_EDGE, _LOPSIDED * upper))


@dataclass(frozen=True, eq=False)
class Cells:
    """Equal boxes in the pivot transit's time from the epoch, ln P and the timing scatter. Times are days.

    Attributes
    ----------
    centre : (n, 3) array
    size : (3,) array
        Zero along an axis that is exact.
    ln_count : (n,) array
        Log of how many cells each stands for, where unlikely ones were thinned out.
    """

    centre: Floats
    size: Floats
    ln_count: Floats

    def __len__(self) -> int:
        return len(self.centre)

    def take(self, rows: Ints | slice, ln_gain: Floats | float = 0.0) -> Cells:
        """Some of the cells, each standing for exp(`ln_gain`) times as many."""
        return Cells(self.centre[rows], self.size, self.ln_count[rows] + ln_gain)

    def split(self, axis: int) -> Cells:
        """Every cell cut in three along one axis."""
        along = np.eye(len(AXES))[axis]
        size = self.size * (1 - 2 / 3 * along)
        centre = self.centre[:, None] + np.arange(-1, 2)[:, None] * size * along
        return Cells(centre.reshape(-1, len(AXES)), size, np.repeat(self.ln_count, 3))


@dataclass(frozen=True)
class TimingPrior:
    """Transit n is at the epoch's offset plus n periods plus its own normal offset. All are in days.

    Attributes
    ----------
    epoch_window : float
        Half-width of the flat prior on the epoch's offset.
    period : float
        The given one.
    shortest, longest : float
        Bounds on the period. Its prior is flat, unless `one_transit`.
    one_transit : bool
        The prior is then log-uniform, times 1/P for the chance of one transit in the data.
    least_scatter, most_scatter : float
        Bounds of the flat prior on the offsets' standard deviation.
    first, last : float
        The span of the data, from the epoch.
    pivot : int
        The transit in the middle of the data, whose time is not correlated with the period.
    """

    epoch_window: float
    period: float
    shortest: float
    longest: float
    one_transit: bool
    least_scatter: float
    most_scatter: float
    first: float
    last: float
    pivot: int

    @classmethod
    def of(cls, ephemeris: Ephemeris, time: Floats, scatter: float | None) -> TimingPrior:
        """For data at `time`. `scatter` is in days, or None if it is to be fitted."""
        (shortest, longest), duration = ephemeris.period_bounds, ephemeris.duration / 24
        ranged = ephemeris.period_range is not None
        if shortest <= 2 * duration:
            raise InputError(
                f"period (--period): five errors below {ephemeris.period:g} d there is no room for a "
                f"transit of {ephemeris.duration:g} h, so the range is too wide to search; check the error, "
                "or give --period-range"
            )
        if ranged and scatter != 0:
            raise InputError("--timing-scatter and --period-range clash; offsets need three transits or more")
        if scatter is not None and scatter > shortest / 4:
            raise InputError(
                f"timing_scatter (--timing-scatter): {1440 * scatter:g} minutes is over a quarter of the "
                "period; give it in minutes"
            )
        bounds = (0.0, max(duration, LEAST_SCATTER_BOUND)) if scatter is None else (scatter, scatter)
        span = float(time[0] - ephemeris.epoch), float(time[-1] - ephemeris.epoch)
        pivot = 0 if ranged else round((time.mean() - ephemeris.epoch) / ephemeris.period)
        return cls(ephemeris.epoch_window, ephemeris.period, shortest, longest, ranged, *bounds, *span, pivot)

    @property
    def is_exact(self) -> bool:
        """Whether the epoch alone is free."""
        return self.shortest == self.longest and not self.most_scatter

    @property
    def lever(self) -> float:
        """Days from the pivot to the farthest data: how far they move per unit of ln P."""
        middle = self.pivot * self.period
        return max(abs(self.first - middle), abs(self.last - middle), self.shortest)

    @property
    def drift(self) -> float:
        """The most days that the period's error can move a transit in the data."""
        return max(-self.first, self.last) * (self.longest / self.period - 1)

    def grid(self, step: float) -> tuple[Floats, Floats, Floats]:
        """The ln P, the epoch's offsets and the size of cells that move a transit by `step` days."""
        span, size = math.log(self.longest / self.shortest), step / self.lever
        if self.pivot:
            size = min(size, _WINDOW_SHARE * self.epoch_window / abs(self.pivot * self.period))
        columns = math.ceil(span / min(size, _RANGE_SHARE * span)) if span else 1
        rows = math.ceil(2 * self.epoch_window / step)
        sizes = np.array([2 * self.epoch_window / rows, span / columns, 0.0])
        spare = math.ceil(self._skew(sizes) / sizes[TIME])
        offsets = (np.arange(-spare, rows + spare) + 0.5) * sizes[TIME] - self.epoch_window
        return math.log(self.shortest) + sizes[LN_PERIOD] * (np.arange(columns) + 0.5), offsets, sizes

    def cells(self, ln_period: Floats, offset: Floats, size: Floats) -> Cells:
        """Cells without timing scatter at these (n,) periods and offsets of the epoch."""
        centre = np.column_stack([offset + self.pivot * np.exp(ln_period), ln_period, np.zeros(len(offset))])
        return Cells(centre, size, np.zeros(len(offset)))

    def with_scatter(self, cells: Cells) -> Cells:
        """Those cells, over the whole prior on the timing scatter."""
        span = self.most_scatter - self.least_scatter
        count = _SCATTER_CELLS if span else 1
        centre, size = np.repeat(cells.centre, count, axis=0), np.r_[cells.size[:SCATTER], span / count]
        centre[:, SCATTER] = np.tile(
            self.least_scatter + size[SCATTER] * (np.arange(count) + 0.5), len(cells)
        )
        return Cells(centre, size, np.repeat(cells.ln_count, count))

    def ephemerides(self, centre: Floats) -> tuple[Floats, Floats]:
        """The epoch's offset and the period at these (n, 3) points."""
        period = (
            np.exp(centre[:, LN_PERIOD])
            if self.longest > self.shortest
            else np.full(len(centre), self.period)
        )
        return centre[:, TIME] - self.pivot * period, period

    def overlaps(self, cells: Cells) -> Floats:
        """How far each cell lies within the epoch's window: above 0 if any of it may, 1 if all of it does."""
        width = cells.size[TIME] + 2 * self._skew(cells.size)
        return np.clip((self.epoch_window - abs(self.ephemerides(cells.centre)[0])) / width + 0.5, 0, 1)

    def ln_mass(self, cells: Cells) -> Floats:
        """Log of the prior probability that each cell stands for."""
        mass = np.maximum(self.overlaps(cells), 1e-300) * cells.size[TIME] / (2 * self.epoch_window)
        if cells.size[LN_PERIOD]:
            power, period = (-1 if self.one_transit else 1), self.ephemerides(cells.centre)[1]
            mass *= period**power * cells.size[LN_PERIOD] / abs(self.longest**power - self.shortest**power)
        if cells.size[SCATTER]:
            mass *= cells.size[SCATTER] / (self.most_scatter - self.least_scatter)
        return np.log(np.maximum(mass, 1e-300)) + cells.ln_count

    def linear_times(self, centre: Floats, margin: float) -> Floats:
        """(n, transits) times of each point's transits, to `margin` days or more beyond the data."""
        offset, period = self.ephemerides(centre)
        count = math.ceil((self.last - self.first + 2 * margin) / period.min()) + 1
        number = np.ceil((self.first - margin - offset) / period)[:, None] + np.arange(count)
        return offset[:, None] + period[:, None] * number

    def widened(self, epoch_window: float) -> TimingPrior:
        """The same, with another window for the epoch."""
        return replace(self, epoch_window=epoch_window)

    def _skew(self, size: Floats) -> float:
        """How far the epoch moves from the middle of a cell to its longest period."""
        return abs(self.pivot) * self.longest * float(size[LN_PERIOD]) / 2
