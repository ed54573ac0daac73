"""Blocks that outlive their noise model, and can be added up at any transit times."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import uint64

from effpost.core.arrays import Floats, Ints
from effpost.core.bisection import first_at_least
from effpost.core.cells import cubic_shares
from effpost.core.compiled import compiled, vectorised

IN_TIME_ORDER = 0  # as `sides`: cells from first to last, and not from the middle outwards
_cubic_shares = compiled(cubic_shares)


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
        cells = half * (sides or 2)
        y, M = np.zeros((len(times), bands, cells)), np.zeros((len(times), bands, cells, cells))
        longest, times = float(self.exposure.max()), np.ascontiguousarray(times)
        rows = self.M.shape[1], int(longest / step) + 4
        work = np.empty(rows, np.int64), np.empty(rows), np.empty(rows[0], np.int64), np.empty(cells)
        _add_up(*self._arrays, self.band, times, longest, float(step), half, sides, work, y, M)
        return y, M + M.swapaxes(2, 3)

    def match(self, times: Floats, integrals: Floats, step: float, shares: Floats) -> tuple[Floats, Floats]:
        """hᵀy and hᵀMh, each (times, templates), of one transit at each of the increasing `times`.

        `integrals` has each template's running integral at (edges, templates) times `step` days apart,
        centred on its middle. `shares` is the host's share of the flux in each band.
        """
        overlap, norm = np.zeros((2, len(times), integrals.shape[1]))
        work = np.empty((self.M.shape[1], integrals.shape[1])), np.empty(integrals.shape[1])
        _match(*self._arrays, shares[self.band], times, integrals, float(step), work, overlap, norm)
        return overlap, norm

    def distance(self, times: Floats) -> Floats:
        """Days from each of `times` to the nearest cadence."""
        ordered = np.r_[-np.inf, np.sort(self.time), np.inf]
        after = ordered.searchsorted(times)
        return np.minimum(ordered[after] - times, times - ordered[after - 1])

    @property
    def _arrays(self) -> tuple[Floats, Floats, Floats, Floats, Ints]:
        return self.time, self.exposure, self.y, self.M, self.start


@vectorised
def _add_up(
    time: Floats,
    exposure: Floats,
    y: Floats,
    M: Floats,
    start: Ints,
    band: Ints,
    times: Floats,
    longest: float,
    step: float,
    half: int,
    sides: int,
    work: tuple[Ints, Floats, Ints, Floats],
    out_y: Floats,
    out_half: Floats,
) -> None:
    """Add Aᵀy to `out_y`, and H to `out_half`, where H + Hᵀ = AᵀMA."""
    cell, weight, used, line = work
    cells, extent = len(line), (half + 1) * step + longest / 2
    for k in range(len(times)):
        for run in range(len(band)):
            low, high, H = start[run], start[run + 1], out_half[k, band[run]]
            n = first_at_least(times[k], 0, times.shape[1], time[low] - extent)
            while n < times.shape[1] and times[k, n] < time[high - 1] + extent:
                middle, n = times[k, n], n + 1
                opening = first_at_least(time, low, high, middle - extent)
                for r in range(opening, first_at_least(time, opening, high, middle + extent)):
                    # The last rows of A are kept in a ring, since M reaches back no further.
                    own, ratio = (r - opening) % len(used), exposure[r] / step
                    begin = (time[r] - middle) / step - ratio / 2
                    first, last = math.floor(begin) - 1, math.floor(begin + ratio) - 1
                    before, after = _cubic_shares(begin - first - 1), _cubic_shares(begin + ratio - last - 1)
                    count = 0
                    for c in range(max(first, -half), min(last + 3, half)):
                        share = (1.0 if c < last else after[c - last]) - (
                            before[c - first] if c < first + 3 else 0.0
                        )
                        cell[own, count] = c + half if not sides else sides * c if c >= 0 else -1 - sides * c
                        weight[own, count] = share / ratio
                        count += 1
                    used[own] = count
                    for c in range(cells):
                        line[c] = 0.0
                    other = own
                    for back in range(min(r - opening + 1, len(used))):
                        value = M[r, back] * (1.0 if back else 0.5)
                        for w in range(used[other]):
                            line[uint64(cell[uint64(other), w])] += value * weight[uint64(other), w]
                        other = other - 1 if other else len(used) - 1
                    for w in range(count):
                        i, value = uint64(cell[own, w]), weight[own, w]
                        out_y[k, band[run], i] += value * y[r]
                        for c in range(cells):
                            H[i, c] += value * line[c]


@vectorised
def _match(
    time: Floats,
    exposure: Floats,
    y: Floats,
    M: Floats,
    start: Ints,
    share: Floats,
    times: Floats,
    integrals: Floats,
    step: float,
    work: tuple[Floats, Floats],
    overlap: Floats,
    norm: Floats,
) -> None:
    count, edges = integrals.shape[1], len(integrals) - 1
    h, line = work
    for run in range(len(share)):
        low, high = start[run], start[run + 1]
        extent = (edges * step + exposure[low]) / 2
        n = first_at_least(times, 0, len(times), time[low] - extent)
        for t in range(n, first_at_least(times, n, len(times), time[high - 1] + extent)):
            opening = first_at_least(time, low, high, times[t] - extent)
            for r in range(opening, first_at_least(time, opening, high, times[t] + extent)):
                centre, ratio = (time[r] - times[t]) / step + edges / 2, exposure[r] / step
                left = min(max(centre - ratio / 2, 0.0), edges - 1e-9)
                right = min(max(centre + ratio / 2, 0.0), edges - 1e-9)
                a, b, own = int(left), int(right), (r - opening) % len(h)
                left, right, scale = left - a, right - b, share[run] / exposure[r]
                lower, upper, diagonal = integrals[a : a + 2], integrals[b : b + 2], M[r, 0]
                for j in range(count):
                    before = lower[0, j] + left * (lower[1, j] - lower[0, j])
                    h[uint64(own), j] = scale * (upper[0, j] + right * (upper[1, j] - upper[0, j]) - before)
                for j in range(count):
                    line[j] = diagonal * h[uint64(own), j]
                other = own
                for back in range(1, min(r - opening + 1, len(h))):
                    other = other - 1 if other else len(h) - 1
                    value = 2 * M[r, back]
                    for j in range(count):
                        line[j] += value * h[uint64(other), j]
                value = y[r]
                for j in range(count):
                    overlap[t, j] += value * h[uint64(own), j]
                for j in range(count):
                    norm[t, j] += line[j] * h[uint64(own), j]
