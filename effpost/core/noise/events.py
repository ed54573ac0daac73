"""Find what is neither Gaussian noise nor the transit: outliers, flares, jumps and unlisted dips.

Every kind of event is a short shape h, scored by the matched filter hᵀC⁻¹r / √(hᵀC⁻¹h) on the residuals r
from the repeating signal. The kinds compete, so a jump is not clipped point by point.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.compiled import vectorised

OUTLIER, FLARE, JUMP, DIP = range(4)

# Significance that each kind needs. Clipping a Gaussian at 4σ takes only 0.1% of its variance.
_THRESHOLD = np.array([4.0, 4.7, 5.5, 6.5])
# The sign of each kind's deficit; zero for either.
_SIGN = np.array([0.0, -1.0, 0.0, 1.0])
# The decay times of the two trial flares, in rows.
FLARE_DECAYS = (1.5, 5.0)


class Event(NamedTuple):
    """`length` is a dip's width or another kind's decay time, in rows. `amplitude` is a flux deficit."""

    kind: int
    row: int
    length: float
    significance: float
    amplitude: float


def footprint(event: Event) -> tuple[int, int]:
    """The rows that an event spoils, as a start and a stop."""
    if event.kind == OUTLIER:
        return event.row, event.row + 1
    if event.kind == FLARE:
        before, after = 1, math.ceil(event.length * math.log(event.significance))
    elif event.kind == JUMP:
        before, after = 1, 2
    else:
        before = 1 + int(event.length / 4)
        after = int(event.length) + before
    return max(event.row - before, 0), event.row + after


class EventSearch:
    """The search under one set of filters, one for each segment."""

    def __init__(self, filters: list[Floats], order: int) -> None:
        widths = np.unique(np.rint(np.geomspace(2, max(order / 2.4, 4), 8)))
        self.length = np.concatenate([[0.01, *FLARE_DECAYS, max(order / 2, 12)], widths])
        self.kind = np.array([OUTLIER, FLARE, FLARE, JUMP] + [DIP] * len(widths))
        self.page = max(order // 4, 12)
        size = 8 * max(order, 32)
        lag, length = np.arange(size), self.length[:, None]
        shapes = np.where(self.kind[:, None] == DIP, lag < length, np.exp(-lag / length))
        # Norms away from gaps and ends. Near them these are too large, which errs towards keeping data.
        response = np.abs(np.fft.rfft([f[-1] for f in filters], size)) ** 2
        response[:, 1:-1] *= 2
        self.norm = np.sqrt(response @ np.abs(np.fft.rfft(shapes)).T ** 2 / size)
        self.scale: Floats | None = None

    def find(
        self, weighted: Floats, sigma: Floats, bounds: Ints, segment: Ints, wanted: Ints, brief: Bools
    ) -> list[Event]:
        """The strongest event of each neighbourhood, in the chunks that are `wanted`.

        `weighted` is C⁻¹r and `sigma` the scatter of the innovations, both per row. In rows that are
        `brief`, only outliers and flares compete.
        """
        if self.scale is None:
            self.scale = self._typical(weighted, sigma, bounds, segment)
        pages = -(-len(weighted) // self.page)
        score, shape = np.zeros(pages * self.page), np.zeros(len(weighted), np.int64)
        value = np.zeros(len(weighted))
        limit = (_THRESHOLD[self.kind] * self.scale) ** 2
        for i in wanted.tolist():
            rows = slice(bounds[i], bounds[i + 1])
            z = self._scan(weighted[rows], sigma[rows], segment[i])
            if brief[rows].any():
                z[np.ix_(self.kind >= JUMP, brief[rows])] = 0.0
            _keep_best(z, _SIGN[self.kind], limit, score[rows], shape[rows], value[rows])
        # A strong event rings through the whole filter, so weaker ones near it wait until it is gone.
        table = score.reshape(pages, self.page)
        best = np.concatenate([np.zeros(6), table.max(axis=1), np.zeros(6)])
        found = np.flatnonzero(best[6:-6])
        around = best[found[:, None] + np.arange(13)]
        found = found[(around[:, 4:9].argmax(axis=1) == 2) & (around[:, 6] > around.max(axis=1) / 6)]
        row = found * self.page + table[found].argmax(axis=1)
        k = shape[row]
        amplitude = value[row] * sigma[row] / self.norm[segment[bounds.searchsorted(row, "right") - 1], k]
        columns = (self.kind[k], row, self.length[k], np.abs(value[row]) / self.scale[k], amplitude)
        return [Event(*fields) for fields in zip(*(c.tolist() for c in columns), strict=True)]

    def _scan(self, weighted: Floats, sigma: Floats, segment: int) -> Floats:
        z = np.empty((len(self.kind), len(weighted)))
        _match_shapes(weighted, sigma, self.length, self.norm[segment], np.empty(len(weighted) + 1), z)
        return z

    def _typical(self, weighted: Floats, sigma: Floats, bounds: Ints, segment: Ints) -> Floats:
        """Each statistic's scatter where that exceeds 1, so that a poor model does not reject good data."""
        sample = range(0, len(segment), len(segment) // 16 + 1)
        parts = [(slice(bounds[i], bounds[i + 1]), segment[i]) for i in sample]
        z = np.abs(np.hstack([self._scan(weighted[rows], sigma[rows], s)[:, ::7] for rows, s in parts]))
        return np.maximum(1.4826 * np.partition(z, z.shape[1] // 2, axis=1)[:, z.shape[1] // 2], 1.0)


@vectorised
def _match_shapes(
    weighted: Floats, sigma: Floats, length: Floats, norm: Floats, total: Floats, z: Floats
) -> None:
    """z[k, t] for shape k starting at row t. The first four shapes decay; the others are boxes."""
    n = len(weighted)
    slow, medium, fast = math.exp(-1 / length[3]), math.exp(-1 / length[2]), math.exp(-1 / length[1])
    a, b, c = 0.0, 0.0, 0.0
    total[n] = 0.0
    for t in range(n - 1, -1, -1):
        u = weighted[t]
        a, b, c = u + fast * a, u + medium * b, u + slow * c
        z[0, t], z[1, t], z[2, t], z[3, t] = u, a, b, c
        total[t] = total[t + 1] + u
    for k in range(len(length)):
        if k > 3:
            width = int(length[k])
            for t in range(n - width):
                z[k, uint64(t)] = total[uint64(t)] - total[uint64(t + width)]
            for t in range(max(n - width, 0), n):
                z[k, uint64(t)] = total[uint64(t)]
        scale = 1 / norm[k]
        for t in range(n):
            z[k, t] *= sigma[t] * scale


@vectorised
def _keep_best(z: Floats, sign: Floats, limit: Floats, score: Floats, shape: Ints, value: Floats) -> None:
    """For each row, the shape whose z² is furthest above its limit."""
    for k in range(len(z)):
        floor = limit[k]
        for t in range(z.shape[1]):
            excess = z[k, t] * z[k, t] - floor
            if excess > score[t] and z[k, t] * sign[k] >= 0:
                score[t], shape[t], value[t] = excess, k, z[k, t]
