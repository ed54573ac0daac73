"""Cadences in independent chunks, each with its covariance."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.cells import averaging_band
from effpost.core.noise.covariance import Covariance

# Rows of Z to gather before one matrix product: enough to be fast, few enough to stay small in memory.
_BATCH = 2000


@dataclass(frozen=True, eq=False)
class Cadences:
    """Rows of photometry, including placeholders that keep an even spacing across short gaps.

    Attributes
    ----------
    time, exposure : (n,) array
        Days.
    deficit : (n,) array
        One minus the relative flux. Finite, but meaningless where a row is not observed.
    observed : (n,) array of bool
        False for placeholders, and for rows that were masked or rejected.
    number, phase : (n,) array
        The nearest transit, and days since its middle.
    """

    time: Floats
    exposure: Floats
    deficit: Floats
    observed: Bools
    number: Ints
    phase: Floats

    @classmethod
    def join(cls, parts: Sequence[Cadences]) -> Cadences:
        """The parts' rows, one after another."""
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(p, name) for p in parts]) for name in cls.__dataclass_fields__))

    def near(self, half_width: float) -> Bools:
        """Which rows have any of their exposure within `half_width` days of a mid-transit."""
        return np.abs(self.phase) < half_width + self.exposure / 2


class Exposures(NamedTuple):
    """The matrix A: row ``rows[i]`` is ``band[i]``, from cell ``first[i]``. Other rows are zero."""

    rows: Ints
    first: Ints
    band: Floats

    @classmethod
    def of(cls, cadences: Cadences, step: float, size: int) -> Exposures:
        """A for `size` cells of `step` days, centred on mid-transit."""
        half_width = step * size / 2
        rows = np.flatnonzero(cadences.observed & cadences.near(half_width + 2 * step))
        phase, half = cadences.phase[rows], cadences.exposure[rows] / 2
        first, band = averaging_band(-half_width, step, phase - half, phase + half)
        # Slide the bands that overhang the grid back on to it, dropping their weights beyond its ends.
        width = min(band.shape[1], size)
        inside = np.clip(first, 0, size - width)
        moved = np.flatnonzero(inside != first)
        source = (inside - first)[moved, None] + np.arange(width)
        slid = band[moved[:, None], np.clip(source, 0, band.shape[1] - 1)]
        slid[(source < 0) | (source >= band.shape[1])] = 0.0
        band = np.ascontiguousarray(band[:, :width])
        band[moved] = slid
        return cls(rows, inside, band)

    @property
    def cells(self) -> Ints:
        """The cell of each weight in `band`."""
        return self.first[:, None] + np.arange(self.band.shape[1])

    def observe(self, signal: Floats, count: int) -> Floats:
        """As: the deficit in each of `count` rows, for a signal in cells."""
        out = np.zeros(count)
        out[self.rows] = np.einsum("ij,ij->i", self.band, signal[self.cells])
        return out

    def collect(self, values: Floats, size: int) -> Floats:
        """Aᵀ times a value per row."""
        weights = self.band * values[self.rows, None]
        return np.bincount(self.cells.ravel(), weights.ravel(), size).astype(float)


@dataclass(frozen=True, eq=False)
class Chunks:
    """A block-diagonal covariance: block i spans the rows from ``bounds[i]`` up to ``bounds[i + 1]``."""

    bounds: Ints
    blocks: tuple[Covariance, ...]

    @classmethod
    def join(cls, parts: Sequence[Chunks]) -> Chunks:
        """The parts' blocks, one after another."""
        sizes = np.concatenate([np.diff(part.bounds) for part in parts])
        return cls(np.append(0, np.cumsum(sizes)), tuple(block for part in parts for block in part.blocks))

    def solve(self, x: Floats) -> Floats:
        """C⁻¹x."""
        edges = self.bounds.tolist()
        return np.concatenate([b.solve(x[edges[i] : edges[i + 1]]) for i, b in enumerate(self.blocks)])

    def gram(self, exposures: Exposures, size: int) -> Floats:
        """AᵀC⁻¹A."""
        rows, first, band = exposures
        # An exposure weighs all its inner cells alike, so the differences between neighbouring columns of A
        # are mostly zero, however fine the cells. Work with those, and sum them up again at the end.
        band = np.diff(band, axis=1, prepend=0.0, append=0.0)
        half = np.zeros((size + 1, size + 1))
        losses: list[Floats] = []
        for block, low, part in self._holding(rows):
            losses.append(block.gram(rows[part] - low, first[part], band[part], half))
            if part.stop == len(rows) or sum(map(len, losses)) > _BATCH:
                loss, losses = np.concatenate(losses) * np.sqrt(0.5), []
                half -= loss.T @ loss
        half = half[:size, :size].cumsum(axis=0).cumsum(axis=1)
        return half + half.T

    def norms(self, start: Ints, shapes: Floats) -> Floats:
        """hᵀC⁻¹h for each h that is ``shapes[i]`` from row ``start[i]``, cut off where that block ends.

        `start` must be sorted.
        """
        out = np.zeros(len(start))
        for block, low, part in self._holding(start):
            out[part] = block.norms(start[part] - low, shapes[part])
        return out

    def _holding(self, rows: Ints) -> Iterator[tuple[Covariance, int, slice]]:
        """Each block that holds any of the sorted `rows`, with its first row and its part of `rows`."""
        edges, cuts = self.bounds.tolist(), np.searchsorted(rows, self.bounds).tolist()
        for i, block in enumerate(self.blocks):
            if cuts[i + 1] > cuts[i]:
                yield block, edges[i], slice(cuts[i], cuts[i + 1])
