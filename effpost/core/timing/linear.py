"""The likelihood of linear ephemerides: one transit's is tabulated against time, and summed along each."""

from __future__ import annotations

import math

import numpy as np

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.compiled import vectorised
from effpost.core.compiled.lanes import LANES, in_lanes, lanes_at, put_lanes, zero_lanes
from effpost.core.fold.windows import Windows
from effpost.core.timing.bank import Bank
from effpost.core.timing.prior import LN_PERIOD, TIME, Cells, TimingPrior

_MOST_VALUES = 2_000_000  # times by templates in the table: 32 MB
# The table is interpolated by parabolas, which follow a faint transit's ln L over a quarter of its blur:
# the exposure or the ingress, whichever is longer.
_NODES_PER_BLUR, _LEAST_INGRESS = 4, 0.02
_LEAST_NORM = 0.02  # of one whole transit's
_NEIGHBOURS = 1.1  # in cells from each centre, so that its neighbours can be evaluated too


class LinearLikelihood:
    """ln L of each of a bank's templates, on ephemerides without timing scatter.

    Time is cut into pages. A page is tabulated only if it has data, and only where some cell puts a transit.
    """

    axes_at_once, most_cells, probes = 2, 2000, 24  # evaluations are cheap

    def __init__(self, windows: Windows, prior: TimingPrior, bank: Bank) -> None:
        self.windows, self.prior, self.bank = windows, prior, bank
        extent = bank.half_length + windows.exposure.max() / 2
        duration = float(np.median(bank.duration))
        self._blur = max(min(float(np.median(windows.exposure)), duration / 2), _LEAST_INGRESS * duration)
        self._page, self._origin = bank.half_length, windows.time.min() - extent
        count = math.ceil((windows.time.max() + extent - self._origin) / self._page)
        ends = np.stack(
            [windows.time[windows.start[:-1]] - extent, windows.time[windows.start[1:] - 1] + extent]
        )
        first, last = np.clip((ends - self._origin) // self._page, 0, count - 1).astype(np.int64)
        self._has_data = (
            np.cumsum(np.bincount(first, None, count + 1) - np.bincount(last + 1, None, count + 1))[:-1] > 0
        )
        self._step, self._pages = 0.0, np.full((count, 3), -1)

    def prepare(self, cells: Cells, everywhere: bool = False) -> None:
        """Tabulate for these cells and their neighbours, or at their resolution for any others too."""
        if everywhere:
            low = self._origin + self._page * np.arange(len(self._has_data))
            high = np.where(self._has_data, low + self._page, -np.inf)
        else:
            low, high = transit_spans(cells, self.prior, self._origin, self._page, self._has_data)
        used = np.flatnonzero(high >= low)
        low, high = low[used] - self._origin, high[used] - self._origin
        # A parabola misplaces a peak by about step² / 6 blur, which must stay well within a cell.
        size = cells.size[TIME]
        step = max(size, min(self._blur / _NODES_PER_BLUR, math.sqrt(self._blur * size)))
        step = max(step, (high - low).sum() * len(self.bank.duration) / _MOST_VALUES)
        # Each time needs its nearest node and the two beside it.
        first, last = np.rint(low / step).astype(np.int64) - 1, np.rint(high / step).astype(np.int64) + 1
        if step == self._step and np.all((self._pages[used, 1] <= first) & (last <= self._pages[used, 2])):
            return
        fresh = np.maximum(first, np.r_[first[:1], last[:-1] + 1])  # neighbouring pages can share nodes
        self._step, count = step, last - fresh + 1
        nodes = np.repeat(fresh - np.cumsum(count) + count, count) + np.arange(count.sum())
        overlap, norm = self.bank.match(self.windows, self._origin + self._step * nodes)
        # At given depths ln L itself adds up over the transits, which halves the work.
        table = np.hstack([overlap, norm]) if self.bank.depth is None else overlap - norm / 2
        self._table, self._columns = in_lanes(table), table.shape[1]
        # A parabola can dip below zero at the edge of the data.
        self._least_norm = _LEAST_NORM * norm.max(axis=0, initial=1e-30)
        self._pages = np.full((len(self._has_data), 3), -1)
        self._pages[used] = np.column_stack([nodes.searchsorted(first), first, last])

    def __call__(self, centre: Floats) -> Floats:
        """(n, templates) ln L at (n, 3) points."""
        if self.bank.depth is None:
            overlap, norm = self.sums(centre)
            return np.maximum(overlap, 0) ** 2 / (2 * np.maximum(norm, self._least_norm))
        ln_likelihood = self._summed(centre)
        if self.bank.ln_speed_prior:
            ln_likelihood += self.bank.ln_speed_prior(np.exp(centre[:, LN_PERIOD]))
        return ln_likelihood

    def sums(self, centre: Floats) -> tuple[Floats, Floats]:
        """hᵀy and hᵀMh of all the transits together, each (n, templates), for a bank without depths."""
        overlap, norm = np.hsplit(self._summed(centre), 2)
        return overlap, norm

    def _summed(self, centre: Floats) -> Floats:
        out = np.zeros((len(centre), self._table.shape[1]))
        time, period = centre[:, TIME].copy(), self.prior.ephemerides(centre)[1]
        most = math.ceil(self._page * len(self._pages) / period.min(initial=np.inf)) + 1
        grid = self._origin, self._page, self._pages, float(self._step)
        _sum_along(time, period, *grid, self._table, np.empty(most, np.int64), np.empty(most), out)
        return out[:, : self._columns]


def transit_spans(
    cells: Cells, prior: TimingPrior, origin: float, page: float, wanted: Bools
) -> tuple[Floats, Floats]:
    """The earliest and latest time on each `wanted` page at which a cell, or its neighbour, puts a transit.

    Page i starts at `origin` + i × `page` days. On one without a transit the latest is −inf.
    """
    low, high = np.full(len(wanted), np.inf), np.full(len(wanted), -np.inf)
    time, period = cells.centre[:, TIME].copy(), prior.ephemerides(cells.centre)[1]
    shift, stretch = (_NEIGHBOURS * cells.size[[TIME, LN_PERIOD]]).tolist()
    _mark(time, period, shift, stretch, origin, page, wanted, low, high)
    return low, high


@vectorised
def _mark(
    time: Floats,
    period: Floats,
    shift: float,
    stretch: float,
    origin: float,
    page: float,
    wanted: Bools,
    low: Floats,
    high: Floats,
) -> None:
    end, per_page = origin + page * len(wanted), 1 / page
    for c in range(len(time)):
        for n in range(
            math.floor((origin - time[c]) / period[c]), math.ceil((end - time[c]) / period[c]) + 1
        ):
            middle, spread = time[c] + n * period[c], shift + abs(n * period[c]) * stretch
            first, last = (middle - spread - origin) * per_page, (middle + spread - origin) * per_page
            for i in range(max(math.floor(first), 0), min(math.floor(last) + 1, len(wanted))):
                if wanted[i]:
                    low[i] = min(low[i], max(middle - spread, origin + page * i))
                    high[i] = max(high[i], min(middle + spread, origin + page * (i + 1)))


@vectorised
def _sum_along(
    time: Floats,
    period: Floats,
    origin: float,
    page: float,
    pages: Ints,
    step: float,
    table: Floats,
    rows: Ints,
    offsets: Floats,
    out: Floats,
) -> None:
    end, per_page, per_step = origin + page * len(pages), 1 / page, 1 / step
    for c in range(len(time)):
        seen = 0
        for n in range(math.ceil((origin - time[c]) / period[c]), math.ceil((end - time[c]) / period[c])):
            middle = time[c] + n * period[c] - origin
            i = min(max(int(middle * per_page), 0), len(pages) - 1)
            if pages[i, 0] < 0:
                continue
            node = min(max(int(middle * per_step + 0.5), pages[i, 1] + 1), pages[i, 2] - 1)
            offsets[seen] = min(max(middle * per_step - node, -1.0), 1.0)
            rows[seen], seen = pages[i, 0] + node - pages[i, 1], seen + 1
        for j in range(0, table.shape[1], LANES):
            total = zero_lanes()
            for n in range(seen):
                x, row = offsets[n], rows[n]
                total += (
                    x * (x - 1) / 2 * lanes_at(table, row - 1, j)
                    + (1 - x * x) * lanes_at(table, row, j)
                    + x * (x + 1) / 2 * lanes_at(table, row + 1, j)
                )
            put_lanes(out, c, j, total)
