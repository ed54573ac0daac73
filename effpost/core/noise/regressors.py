"""Turn named regressors into the columns of a linear model for one chunk of data."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from effpost.core.arrays import Bools, Floats

# A field that rotates once per orbit, as CHEOPS's does, gives glints about a fifth of a turn wide.
_HARMONICS = 5
# The highest degree along the path of the image, alone and then times its offset across the path, that
# offset's square, and time.
_ALONG, _ACROSS, _ACROSS_SQUARED, _DRIFT = 7, 4, 1, 3
# A centroid this many times the 90th percentile from the median is a failed measurement.
_WILD_CENTROID = 10.0
# Rows that lack a regressor are left out if they are under this share; more get a level of their own.
_FEW_MISSING = 0.1
_POSITION = re.compile(r"centr|pos_?corr|^(d|delta)?_?[xy]_?(pos|c)?$|^(col|column|row)$", re.IGNORECASE)
_AXIS = re.compile(r"column|col|row|[xy12]", re.IGNORECASE)


def is_angle(name: str) -> bool:
    """Whether a regressor is a spacecraft's roll angle, which repeats with each turn."""
    return re.search(r"(?<![a-z])roll", name.lower()) is not None


def centroid_pair(regressors: Mapping[str, Floats]) -> tuple[str, str] | None:
    """The first two names that are one position's two axes, as ``pos_corr1`` and ``pos_corr2`` are."""
    seen: dict[str, str] = {}
    for name in filter(_POSITION.search, regressors):
        if (other := seen.setdefault(_AXIS.sub("", name).lower(), name)) != name:
            return other, name
    return None


def cleaned(regressors: Mapping[str, Floats]) -> tuple[dict[str, Floats], Bools | bool]:
    """One segment's regressors with failed centroids as NaN, and the rows that have all that they need."""
    kept = {name: values for name, values in regressors.items() if np.isfinite(values).any()}
    for name in centroid_pair(kept) or ():
        offset = np.abs(kept[name] - np.nanmedian(kept[name]))
        kept[name] = np.where(
            offset > _WILD_CENTROID * (np.nanquantile(offset, 0.9) or np.inf), np.nan, kept[name]
        )
    complete: Bools | bool = True
    for values in kept.values():
        if np.isnan(values).mean() < _FEW_MISSING:
            complete = complete & np.isfinite(values)
    return kept, complete


def columns_of(
    regressors: Mapping[str, Floats], time: Floats, observed: Bools, pair: tuple[str, str] | None = None
) -> dict[str, Floats]:
    """Each term's column, of zero mean and unit variance over the `observed` rows, and zero elsewhere.

    A regressor is one linear term. A roll angle gives harmonics, and the centroids named by `pair` give a
    polynomial. Terms that do not vary are left out.
    """
    columns: dict[str, Floats] = {}
    for name, values in regressors.items():
        columns[f"{name} missing"] = 1.0 * np.isnan(values)
        if is_angle(name) and np.isfinite(values).any():
            angle = np.radians(values) if np.nanmax(np.abs(values)) > 2 * np.pi else values
            for k in range(1, _HARMONICS + 1):
                columns[f"{name} sin {k}"], columns[f"{name} cos {k}"] = np.sin(k * angle), np.cos(k * angle)
        elif name not in (pair or ()):
            columns[name] = values
    if pair:
        columns |= _pointing(np.column_stack([regressors[name] for name in pair]), time, observed)
    standard = {}
    for name, values in columns.items():
        known = observed & np.isfinite(values)
        if known.any() and np.ptp(values[known]) > 1e-12 * np.abs(values[known]).max():
            standard[name] = np.where(known, values - values[known].mean(), 0.0) / values[known].std()
    return standard


def _pointing(position: Floats, time: Floats, observed: Bools) -> dict[str, Floats]:
    """Polynomials in the (n, 2) position. K2's roll moves a star along an arc, which itself drifts."""
    known = observed & np.isfinite(position).all(axis=1)
    if known.sum() < 3:
        return {}
    position = np.where(known[:, None], position - position[known].mean(axis=0), np.nan)
    across, along = (position @ np.linalg.eigh(position[known].T @ position[known])[1]).T
    if not np.ptp(along[known]):
        return {}
    curve = chebvander(2 * (along - along[known].min()) / np.ptp(along[known]) - 1, _ALONG)
    across = across - curve[:, :3] @ np.linalg.lstsq(curve[known, :3], across[known])[0]
    factors = {
        "along": (1.0, _ALONG),
        "across": (across, _ACROSS),
        "across squared": (across**2, _ACROSS_SQUARED),
        "drift": (time - time[known].mean(), _DRIFT),
    }
    return {
        f"pointing {name} {k}": factor * curve[:, k]
        for name, (factor, degree) in factors.items()
        for k in range(degree + 1)
    }
