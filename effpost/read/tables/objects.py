"""Tables that are already in memory. They are told by what they offer, so no package is imported."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from effpost.core.errors import InputError
from effpost.core.inputs.plain_arrays import is_utc, plain_time, unit_of
from effpost.read.tables import limits
from effpost.read.tables.table import ArrayTable, Table


def table_of_object(source: Any) -> Table:
    """A pandas, astropy or lightkurve table, a mapping of columns, or an array with a row per cadence."""
    origin = f"the {type(source).__name__}"
    if hasattr(source, "colnames"):
        table = table_of_astropy(source, origin)
    elif hasattr(source, "iloc") and hasattr(source, "columns"):
        table = _of_frame(source, origin)
    elif isinstance(source, Mapping):
        table = _of_columns({str(name): column for name, column in source.items()}, {}, origin)
    elif isinstance(source, np.ndarray) and source.dtype.names:
        table = _of_columns({name: source[name] for name in source.dtype.names}, {}, origin)
    elif isinstance(source, np.ndarray) and source.ndim == 2 and source.shape[0] > source.shape[1]:
        names = [str(column + 1) for column in range(source.shape[1])]
        table = ArrayTable(origin, names, len(source), lambda column: source[:, column], headed=False)
    else:
        raise InputError(
            f"cannot read a {type(source).__name__}; give a path, a pandas or astropy table or a lightkurve "
            "light curve, or pass arrays to LightCurve(time, flux, flux_err)"
        )
    limits.check_rows(len(table), origin)
    return table


def table_of_astropy(source: Any, origin: str) -> Table:
    """An astropy table; a lightkurve light curve is one."""
    return _of_columns({name: source[name] for name in source.colnames}, source.meta, origin)


def _of_frame(frame: Any, origin: str) -> Table:
    # lightkurve's to_pandas puts the time in the index.
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    headed = any(isinstance(name, str) for name in frame.columns)
    names = [str(name) if headed else str(column + 1) for column, name in enumerate(frame.columns)]

    def fetch(column: int) -> Any:
        return frame.iloc[:, column].to_numpy()

    return ArrayTable(origin, names, len(frame), fetch, meta=frame.attrs, headed=headed)


def _of_columns(columns: dict[str, Any], meta: Mapping[str, Any], origin: str) -> Table:
    values = list(columns.values())
    units = {position: unit_of(column) for position, column in enumerate(values)}
    for position, column in enumerate(values):
        if hasattr(column, "jd1") and (hasattr(column, "isot") or position == 0):
            values[position], offset = plain_time(column)
            units[position] = f"BJD - {offset}" if offset else "UTC" * is_utc(column)
    if not values or any(np.ndim(column) == 0 for column in values):
        raise InputError(f"{origin}: every column must be an array with one value for each row")

    def fetch(position: int) -> Any:
        column = values[position]
        plain = np.asarray(getattr(column, "unmasked", column))
        mask = getattr(column, "mask", None)
        return np.ma.array(plain, mask=np.asarray(mask)) if isinstance(mask, np.ndarray) else plain

    return ArrayTable(origin, list(columns), len(values[0]), fetch, units, meta)
