"""`np.searchsorted` for the kernels."""

from __future__ import annotations

from effpost.core.arrays import Floats
from effpost.core.compiled import compiled


@compiled
def first_at_least(values: Floats, low: int, high: int, value: float) -> int:
    """The first index from `low` up to `high` at which the increasing `values` reach `value`."""
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if values[middle] < value else (low, middle)
    return low
