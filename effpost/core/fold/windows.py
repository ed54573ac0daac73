"""Blocks that outlive their noise model, and can be added up at any transit times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import uint64

from effpost.core.arrays import Floats, Ints
from effpost.core.bisection import first_at_least
from effpost.core.cells import coverage_of, share_of
from effpost.core.compiled import compiled, vectorised
from effpost.core.compiled.lanes import LANES, in_lanes, lanes_at, put_lanes, whole_lanes, zero_lanes

IN_TIME_ORDER = 0  # as `sides`: cells from first to last, and not from the middle outwards
_Arrays = tuple[Floats, Floats, Floats, Floats, Ints]


@dataclass(frozen=True, eq=False)
class Windows:
    """The cadences near every time at which a transit could be, in runs that the noise does not couple.

    Attributes
    ----------
    time, exposure : (n,) arrays
        Days from the given epoch, increasing within a run, and days.
    y : (n,) array
        C⁻¹d, as in a `Block`.
    M : (n, width) array
        ``M[i, k]`` is C⁻¹ between cadences i and i − k, as far apart as one transit can be long.
    start : (runs + 1,) array
        Where each run begins.
    band : (runs,) array
        Each run's place among the fold's bands.
    """

    time: Floats
    exposure: Floats
    y: Floats
    M: Floats
    start: Ints
    band: Ints

    @classmethod
    def join(cls, runs: Sequence[tuple[int, Floats, Floats, Floats, Floats]]) -> Windows:
        """From each run's band, time, exposure, y and M."""
        band, time, exposure, y, parts = zip(*runs, strict=True)
        start = np.cumsum([0, *map(len, time)])
        M = np.zeros((start[-1], max(part.shape[1] for part in parts)))
        for first, part in zip(start, parts, strict=False):
            M[first : first + len(part), : part.shape[1]] = part
        return cls(
            np.concatenate(time), np.concatenate(exposure), np.concatenate(y), M, start, np.array(band)
        )

    def sum(self, times: Floats, step: float, half: int, sides: int, bands: int) -> tuple[Floats, Floats]:
        """y and M for each row of (trials, transits) increasing times, without what couples the transits.

        There are `half` cells of `step` days either side of each time. `sides` orders them as a template's
        are, 1 for a symmetric one and 2 otherwise, or `IN_TIME_ORDER`.

        Returns
        -------
        y : (trials, bands, cells) array
        M : (trials, bands, cells, cells) array
        """
        cells, side = half * (sides or 2), np.arange(half)
        order = np.r_[sides * side[::-1] + sides - 1, sides * side] if sides else np.arange(2 * half)
        y, M = np.zeros((len(times), bands, cells)), np.zeros((len(times), bands, cells, cells))
        extent, columns = (half + 1) * step + self.exposure.max() / 2, whole_lanes(2 * half)
        ring = 1 << (self.M.shape[1] - 1).bit_length()
        rows = np.empty((ring, columns)), np.empty((2, columns // LANES), np.int64)
        sums = np.zeros((bands, 2 * half, columns))
        times = np.ascontiguousarray(times)
        _add_up(self._arrays, self.band, times, float(extent), float(step), order, *rows, sums, y, M)
        return y, M + M.swapaxes(2, 3)

    def match(self, times: Floats, integrals: Floats, step: float, shares: Floats) -> tuple[Floats, Floats]:
        """hᵀy and hᵀMh, each (times, templates), of one transit at each of the increasing `times`.

        `integrals` has each template's running integral at (edges, templates) times `step` days apart,
        centred on its middle. `shares` is the host's share of the flux in each band.
        """
        count, integrals = integrals.shape[1], in_lanes(integrals)
        overlap, norm = np.zeros((2, len(times), integrals.shape[1]))
        h = np.empty((np.diff(self.start).max(), LANES))
        _match(self._arrays, shares[self.band], times, integrals, float(step), h, overlap, norm)
        return overlap[:, :count], norm[:, :count]

    def distance(self, times: Floats) -> Floats:
        """Days from each of `times` to the nearest cadence."""
        ordered = np.r_[-np.inf, np.sort(self.time), np.inf]
        after = ordered.searchsorted(times)
        return np.minimum(ordered[after] - times, times - ordered[after - 1])

    @property
    def _arrays(self) -> _Arrays:
        return self.time, self.exposure, self.y, self.M, self.start


@compiled
def _add_up(
    arrays: _Arrays,
    band: Ints,
    times: Floats,
    extent: float,
    step: float,
    order: Ints,
    A: Floats,
    touching: Ints,
    sums: Floats,
    out_y: Floats,
    out_half: Floats,
) -> None:
    """Add Aᵀy to `out_y`, and H to `out_half`, where H + Hᵀ = AᵀMA. `order` is each cell's place in those."""
    time, start = arrays[0], arrays[4]
    for k in range(len(times)):
        for run in range(len(band)):
            low, high, b = start[run], start[run + 1], band[run]
            n = first_at_least(times[k], 0, times.shape[1], time[low] - extent)
            while n < times.shape[1] and times[k, n] < time[high - 1] + extent:
                middle, n = times[k, n], n + 1
                opening = first_at_least(time, low, high, middle - extent)
                closing = first_at_least(time, opening, high, middle + extent)
                _add_transit(arrays, opening, closing, middle, step, order, A, touching, out_y[k, b], sums[b])
        for b in range(len(sums)):
            H, own = out_half[k, b], sums[b]
            for i in range(len(order)):
                for j in range(len(order)):
                    H[uint64(order[i]), uint64(order[j])] += own[i, j]
                    own[i, j] = 0.0


@vectorised
def _add_transit(
    arrays: _Arrays,
    opening: int,
    closing: int,
    middle: float,
    step: float,
    order: Ints,
    A: Floats,
    touching: Ints,
    out_y: Floats,
    H: Floats,
) -> None:
    """Add the cadences from `opening` up to `closing`. `H` has its cells in time order.

    M reaches back only so far, so `A` is a ring of the last rows, whose length is a power of two.
    `touching` has the first and last cadence so far that falls on each run of `LANES` cells.
    """
    time, exposure, y, M, _ = arrays
    for part in range(touching.shape[1]):
        touching[0, part], touching[1, part] = closing, -1
    ring = len(A) - 1
    for r in range(opening, closing):
        own, ratio = r & ring, exposure[r] / step
        begin = (time[r] - middle) / step + (len(order) - ratio) / 2
        covered, scale = coverage_of(begin, begin + ratio), 1 / ratio
        low, high = max(covered.first, 0), min(covered.last + 3, len(order))
        for part in range(touching.shape[1]):
            put_lanes(A, own, part * LANES, zero_lanes())
            if low < (part + 1) * LANES and part * LANES < high:
                touching[0, part], touching[1, part] = min(touching[0, part], r), r
        for c in range(low, high):
            A[own, uint64(c)] = weight = share_of(c, covered) * scale
            out_y[uint64(order[c])] += y[r] * weight
        for part in range(touching.shape[1]):
            nearest, farthest = r - touching[1, part], min(r - touching[0, part], M.shape[1] - 1)
            if nearest > farthest:
                continue
            column = part * LANES
            line = 0.5 * M[r, 0] * lanes_at(A, own, column)
            for back in range(max(nearest, 1), farthest + 1):
                line += M[uint64(r), uint64(back)] * lanes_at(A, (r - back) & ring, column)
            for c in range(low, high):
                put_lanes(H, c, column, lanes_at(H, c, column) + A[own, uint64(c)] * line)


@vectorised
def _match(
    arrays: _Arrays,
    share: Floats,
    times: Floats,
    integrals: Floats,
    step: float,
    h: Floats,
    overlap: Floats,
    norm: Floats,
) -> None:
    (time, exposure, y, M, start), edges = arrays, len(integrals) - 1
    for run in range(len(share)):
        low, high = start[run], start[run + 1]
        extent = (edges * step + exposure[low]) / 2
        n = first_at_least(times, 0, len(times), time[low] - extent)
        for t in range(n, first_at_least(times, n, len(times), time[high - 1] + extent)):
            opening = first_at_least(time, low, high, times[t] - extent)
            closing = first_at_least(time, opening, high, times[t] + extent)
            for j in range(0, integrals.shape[1], LANES):
                a, m = lanes_at(overlap, t, j), lanes_at(norm, t, j)
                for r in range(opening, closing):
                    centre, half = (time[r] - times[t]) / step + edges / 2, exposure[r] / (2 * step)
                    own = _integral(integrals, centre + half, j) - _integral(integrals, centre - half, j)
                    own *= share[run] / exposure[r]
                    put_lanes(h, r - opening, 0, own)
                    line = 0.5 * M[r, 0] * own
                    for back in range(1, min(r - opening + 1, M.shape[1])):
                        line += M[uint64(r), uint64(back)] * lanes_at(h, r - opening - back, 0)
                    a += y[r] * own
                    m += line * (own + own)
                put_lanes(overlap, t, j, a)
                put_lanes(norm, t, j, m)


@vectorised
def _integral(integrals: Floats, position: float, column: int) -> Floats:
    position = min(max(position, 0.0), len(integrals) - 1 - 1e-9)
    lower = lanes_at(integrals, int(position), column)
    return lower + (position - int(position)) * (lanes_at(integrals, int(position) + 1, column) - lower)
