"""What the fold and the checks need from the noise of one unbroken chunk of data."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from effpost.core.arrays import Floats, Ints


class Covariance(Protocol):
    """The noise covariance C of n consecutive rows. A missing row has no weight in any result."""

    def solve(self, x: Floats) -> Floats:
        """C⁻¹x, for x of shape (n,)."""

    def gram(self, rows: Ints, first: Ints, band: Floats, half: Floats) -> Floats:
        """Add H to `half` and return Z, such that AᵀC⁻¹A = H + Hᵀ − ZᵀZ.

        Row ``rows[i]`` of A is ``band[i]``, from column ``first[i]``; the rest is zero. This form lets the
        caller finish many chunks with one transpose and one matrix product.
        """

    def norms(self, start: Ints, shapes: Floats) -> Floats:
        """hᵀC⁻¹h for each h that is ``shapes[i]`` from row ``start[i]`` on, cut off at the last row."""


class FreeBaseline:
    """A covariance with an unknown constant added, under a flat prior."""

    def __init__(self, inner: Covariance, size: int) -> None:
        self.inner, self._size = inner, size

    @cached_property
    def _level(self) -> Floats:
        """The vector whose outer product the unknown constant takes from C⁻¹."""
        response = self.inner.solve(np.ones(self._size))
        return response / np.sqrt(max(response.sum(), 1e-300))

    def solve(self, x: Floats) -> Floats:
        return self.inner.solve(x) - self._level * (self._level @ x)

    def gram(self, rows: Ints, first: Ints, band: Floats, half: Floats) -> Floats:
        cells = first[:, None] + np.arange(band.shape[1])
        level = np.bincount(cells.ravel(), (band * self._level[rows, None]).ravel(), len(half))
        return np.vstack([self.inner.gram(rows, first, band, half), level])

    def norms(self, start: Ints, shapes: Floats) -> Floats:
        level = np.append(self._level, 0.0).take(start[:, None] + np.arange(shapes.shape[1]), mode="clip")
        return self.inner.norms(start, shapes) - np.einsum("ij,ij->i", level, shapes) ** 2


class LinearTerms:
    """A covariance with Xβ added, for unknown β under a normal prior: C + X diag(variance) Xᵀ.

    Parameters
    ----------
    inner : Covariance
    columns : (n, k) array
        X.
    variance : (k,) array
        Of each coefficient's prior, which is centred on zero.
    """

    def __init__(self, inner: Covariance, columns: Floats, variance: Floats) -> None:
        self.inner = inner
        scaled = columns * np.sqrt(variance)
        solved = np.column_stack([inner.solve(column) for column in scaled.T.copy()])
        information, vectors = np.linalg.eigh(scaled.T @ solved)
        root = vectors / np.sqrt(1 + np.maximum(information, 0))
        # β has the posterior covariance RRᵀ, and the terms take VVᵀ from C⁻¹.
        self._root, self._loss = np.sqrt(variance)[:, None] * root, solved @ root

    def coefficients(self, x: Floats, generator: np.random.Generator | None = None) -> Floats:
        """The posterior mean of β given the data x; with a `generator`, a draw from the posterior."""
        kick = 0.0 if generator is None else generator.standard_normal(len(self._root))
        return self._root @ (x @ self._loss + kick)

    def solve(self, x: Floats) -> Floats:
        return self.inner.solve(x) - self._loss @ (self._loss.T @ x)

    def gram(self, rows: Ints, first: Ints, band: Floats, half: Floats) -> Floats:
        cells = (first[:, None] + np.arange(band.shape[1])).ravel()
        lost = [np.bincount(cells, (band * v[:, None]).ravel(), len(half)) for v in self._loss[rows].T]
        return np.vstack([self.inner.gram(rows, first, band, half), *lost])

    def norms(self, start: Ints, shapes: Floats) -> Floats:
        padded = np.vstack([self._loss, np.zeros((shapes.shape[1], self._loss.shape[1]))])
        lost = np.empty(len(start))
        for row in np.unique(start).tolist():
            own = start == row
            lost[own] = np.sum((shapes[own] @ padded[row : row + shapes.shape[1]]) ** 2, axis=1)
        return self.inner.norms(start, shapes) - lost


class Joined:
    """Independent covariances in a row, as one: block i spans rows ``bounds[i]`` up to ``bounds[i + 1]``."""

    def __init__(self, bounds: Ints, blocks: Sequence[Covariance]) -> None:
        self._parts = list(zip(blocks, bounds[:-1].tolist(), bounds[1:].tolist(), strict=True))

    def solve(self, x: Floats) -> Floats:
        return np.concatenate([block.solve(x[low:high]) for block, low, high in self._parts])

    def gram(self, rows: Ints, first: Ints, band: Floats, half: Floats) -> Floats:
        losses = [np.empty((0, len(half)))]
        for block, low, high in self._parts:
            if (own := (rows >= low) & (rows < high)).any():
                losses.append(block.gram(rows[own] - low, first[own], band[own], half))
        return np.vstack(losses)

    def norms(self, start: Ints, shapes: Floats) -> Floats:
        out, width = np.zeros(len(start)), shapes.shape[1]
        padded = np.hstack([shapes, np.zeros_like(shapes)])
        for block, low, high in self._parts:
            if len(own := np.flatnonzero((start < high) & (start + width > low))):
                skipped = np.maximum(low - start[own], 0)
                rest = padded[own[:, None], skipped[:, None] + np.arange(width)]
                out[own] += block.norms(start[own] + skipped - low, rest)
        return out
