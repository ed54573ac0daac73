"""Turn masked, big-endian, pandas and astropy columns into plain arrays, without importing those packages."""

from __future__ import annotations

from typing import Any

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.errors import InputError
from effpost.core.inputs.flux_scale import known_unit
from effpost.core.inputs.time_system import OFFSETS, UNIX_EPOCH, julian_date, stated_offset

DAYS_PER = {
    **dict.fromkeys(("d", "day", "days"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1 / 24),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 1440),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 86400),
}
_MOST_BANDS = 64  # more labels than any planet has instruments: the column holds something else


def unit_of(column: Any) -> str:
    """A column's unit as text; empty if it has none."""
    unit = getattr(column, "unit", None)
    return "" if unit is None else str(unit)


def plain_floats(column: Any, name: str) -> Floats:
    """A native float64 copy, with NaN for masked values."""
    mask = getattr(column, "mask", None)
    values = getattr(column, "unmasked", column)
    try:
        if np.asarray(values).dtype.kind in "mMc":
            raise TypeError
        if hasattr(values, "iloc"):
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        floats = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold real numbers; convert it, with times in days") from None
    if isinstance(mask, np.ndarray | np.bool_):
        floats[np.broadcast_to(np.asarray(mask, bool), floats.shape)] = np.nan
    return floats


def plain_days(column: Any, name: str) -> Floats:
    """As `plain_floats`, in days if the column has a unit of time."""
    return np.asarray(plain_floats(column, name) * DAYS_PER.get(unit_of(column), 1.0))


def plain_time(column: Any) -> tuple[Floats, float | None]:
    """Days, and BJD minus them if the column says."""
    if not hasattr(column, "jd1"):
        if holds_dates(column):
            return plain_dates(column), None
        if getattr(column, "dtype", None) in ("<f4", ">f4"):
            check_single_precision(plain_floats(column, "time"))
        return plain_days(column, "time"), stated_offset(unit_of(column))
    if not hasattr(column, "isot"):
        raise InputError("the times are phases or intervals; give the light curve before it was folded")
    # Time scales are left alone: they differ by about a minute, which the epoch's prior absorbs.
    if column.format in OFFSETS:
        return plain_floats(column.value, "time"), OFFSETS[column.format]
    return plain_floats(column.jd, "time"), None


def holds_dates(column: Any) -> bool:
    """Whether a column is of calendar dates: NumPy's, pandas's, Python's, or ISO text."""
    values = np.asarray(getattr(column, "unmasked", column)).ravel()
    texts = values[:100].astype(str) if values.dtype.kind in "OSU" else ()
    return values.dtype.kind == "M" or any(julian_date(text.strip()) for text in texts)


def plain_dates(column: Any) -> Floats:
    """The Julian dates of a column that `holds_dates`, with NaN for what is no date."""
    values = np.asarray(column)
    if values.dtype.kind == "M":
        return UNIX_EPOCH + (values - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    return np.array([julian_date(text.strip()) for text in values.astype(str)], dtype=np.float64)


def is_utc(column: Any) -> bool:
    """Whether times are calendar dates, or an astropy Time in UTC."""
    return column.scale == "utc" if hasattr(column, "jd1") else holds_dates(column)


def check_single_precision(time: Floats) -> None:
    """Refuse float32 times so large that rounding has moved them by minutes."""
    if np.any(np.abs(time) > 16384):
        raise InputError(
            "the times are stored in single precision, which at their size loses minutes to hours; "
            "save them as float64"
        )


def plain_flux(flux: Any, error: Any) -> tuple[Floats, Floats | None, str | None]:
    """Flux, its errors in the same unit, and that unit if the column has a known one."""
    if unit_of(flux) != unit_of(error) and hasattr(error, "to") and getattr(flux, "unit", None) is not None:
        try:
            error = error.to(flux.unit) if error.unit is not None else error
        except (TypeError, ValueError):
            raise InputError(
                f"flux is in {unit_of(flux)!r} but flux_err in {unit_of(error)!r}; give both in one unit"
            ) from None
    errors = None if error is None else plain_floats(error, "flux_err")
    return plain_floats(flux, "flux"), errors, known_unit(unit_of(flux))


def plain_labels(column: Any) -> Ints:
    """Integers that are equal where the labels, numbers or text, are; -1 where there is none."""
    labels = np.asarray(column)
    if labels.dtype.kind in "biuf":
        missing = np.isnan(labels) | np.ma.getmask(column)
    else:
        labels = labels.astype(str)
        missing = np.isin(labels, ("", "nan", "None", "<NA>"))
    return np.where(missing, -1, np.unique(labels, return_inverse=True)[1].reshape(labels.shape))


def plain_bands(column: Any) -> tuple[Ints, tuple[str, ...]]:
    """Each row's index among the labels, and the labels as text in their order of appearance."""
    cells = np.asarray(column)
    cells = cells if cells.dtype.kind in "iuf" else np.char.strip(cells.astype(str))
    if cells.ndim == 0 and cells.dtype.kind == "U":
        return np.zeros((), np.int64), (str(cells),)
    labels, first, numbers = np.unique(cells, return_index=True, return_inverse=True)
    order = np.argsort(first)
    names = tuple(f"{label:.15g}" if cells.dtype.kind == "f" else str(label) for label in labels[order])
    if len(names) > _MOST_BANDS:
        raise InputError(
            f"there are {len(names)} different band labels, over the limit of {_MOST_BANDS}; "
            "name the column of instruments with --band-column, or pass --band-column none"
        )
    return np.argsort(order)[numbers].reshape(cells.shape), names or ("",)
