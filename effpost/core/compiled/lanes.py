"""Runs of neighbouring numbers that a kernel keeps in the processor's vector registers.

They add, subtract and multiply as arrays do, with each other and with numbers. A sum over many rows then
stores nothing until it is done, which is several times faster than a short loop over each row.
These functions say what is meant; `intrinsics.py` has what a kernel gets in their place.
"""

from __future__ import annotations

import numpy as np

from effpost.core.arrays import Floats

LANES = 16  # four registers of AVX2, so that an addition need not wait for the last


def zero_lanes() -> Floats:
    """A run of zeros."""
    return np.zeros(LANES)


def lanes_at(table: Floats, row: int, column: int) -> Floats:
    """The run that starts at this place in a C-contiguous table. It must lie within the row."""
    return table[row, column + np.arange(LANES)]


def put_lanes(table: Floats, row: int, column: int, values: Floats) -> None:
    """Write a run where `lanes_at` reads it."""
    table[row, column + np.arange(LANES)] = values


def whole_lanes(columns: int) -> int:
    """The least multiple of `LANES` that holds so many columns."""
    return -(-columns // LANES) * LANES


def in_lanes(table: Floats) -> Floats:
    """A table with columns of zeros added, up to `whole_lanes`."""
    if not table.shape[1] % LANES:
        return np.ascontiguousarray(table)
    padded = np.zeros((len(table), whole_lanes(table.shape[1])))
    padded[:, : table.shape[1]] = table
    return padded
