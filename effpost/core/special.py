"""Tail probabilities under SciPy's names, without the cost of importing `scipy.special`."""

from __future__ import annotations

from typing import Any

import numpy as np

from effpost.core.sampling import gammainc, gammaincc, log_ndtr, ndtr, ndtri

__all__ = ["chdtrc", "log_ndtr", "ndtr", "ndtri", "pdtrc"]


def chdtrc(freedom: Any, chi_square: Any) -> Any:
    """The chance of a larger χ²."""
    return gammaincc(freedom / 2, np.maximum(chi_square, 0) / 2)


def pdtrc(count: Any, mean: Any) -> Any:
    """The chance of more than this whole number of Poisson events."""
    return gammainc(count + 1, mean)
