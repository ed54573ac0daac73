"""Tell the columns of a table without a header by their values.

This covers the text files of juliet and pyaneti, whose fourth column names the instrument, and of PyORBIT,
whose last three switch its own parameters on and off.
"""

from __future__ import annotations

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.inputs.cadence import cadence_of, is_regular
from effpost.core.inputs.flux_scale import point_scatter, rows_by_segment
from effpost.core.inputs.plain_arrays import plain_labels
from effpost.read.tables.table import Table

_MOST_EXTRAS = 2  # columns after the error that are looked at: quality flags, and a quarter or an instrument


def by_look(table: Table, named: dict[str, int | None]) -> dict[str, int | None]:
    """Time, flux and error in that order, after a row counter if there is one; then flags and labels."""
    found = dict(named)
    free = [column for column in range(len(table.names)) if column not in named.values()]
    words = [column for column in free if table.holds_words(column)]
    if len(words) == 1 and words[0] >= 2 and len(set(table.sample(words[0]))) <= 10:
        found.setdefault("band", words[0])
    if "time" in named and "flux" in named:
        return found
    unclear = InputError(
        f"{table.origin}: no header fits the table's {len(table.names)} columns, and they are not clearly "
        "time, flux and error; number them from 1 with --time-column, --flux-column and --error-column, "
        "or add a header. Commas cannot separate both columns and decimals"
    )
    if len(table.names) < 2 or min(words, default=2) < 2:
        raise unclear
    numeric = [c for c in range(len(table.names)) if c not in words and c != found.get("band")]
    values = dict(zip(numeric, table.numbers(numeric), strict=True))
    free = [column for column in free if column in values and np.isfinite(values[column]).any()]
    if len(free) > 2 and _is_whole(first := values[free[0]]) and len(np.unique(first)) == len(first):
        free.pop(0)
    for role in ("time", "flux"):
        if role not in found:
            found[role] = free.pop(0) if free else None
    if found["time"] is None or found["flux"] is None:
        raise unclear
    time, flux, band = values[found["time"]], values[found["flux"]], found.get("band")
    # Bands differ in scale and may share times, so the longest speaks for them all.
    labels = np.zeros(len(time), np.int64) if band is None else plain_labels(table.texts(band))
    rows = max(rows_by_segment(labels), key=len)
    if not _is_time(time[rows]):
        raise unclear
    order = rows[np.argsort(time[rows])]
    order = order[np.isfinite(time[order]) & np.isfinite(flux[order])]
    if len(order) > 10 and (_is_time(flux, strictly=True) or (free and _is_stepwise(flux[order]))):
        raise unclear
    roles = [_label_role(values[c], time) or _role_by_look(values[c][order], flux[order]) for c in free]
    if None in roles or len(set(roles)) < len(roles) or len(roles) > 1 + _MOST_EXTRAS:
        if roles[0] != "flux_err" or _is_whole(flux):
            raise unclear
        roles = roles[:1]
    for looks, column in zip(roles, free, strict=False):
        found.setdefault(str(looks), column)
    return found


def _label_role(values: Floats, time: Floats) -> str | None:
    """Whole numbers that each fill one long run of rows label segments, or bands if they overlap in time."""
    runs = np.split(np.arange(len(values)), np.flatnonzero(np.diff(values))[:200] + 1)
    if not (_is_whole(values) and 1 < len(runs) == len(np.unique(values)) and min(map(len, runs)) >= 20):
        return None
    start, stop = np.array(sorted((time[run[0]], time[run[-1]]) for run in runs)).T
    return "band" if np.any(start[1:] < stop[:-1]) else "segment"


def _role_by_look(values: Floats, flux: Floats) -> str | None:
    values = values[np.isfinite(values)]
    if len(values) == 0:
        return None
    if _is_whole(values) and np.mean(values == 0) > 0.5:
        return "quality"
    if _is_stepwise(values) and values.max() < 200:
        return "segment"
    scatter = point_scatter(flux)
    plausible = scatter == 0 or len(flux) < 20 or 0.02 < np.median(values) / scatter < 10
    return "flux_err" if values.min() >= 0 and plausible else None


def _is_whole(values: Floats) -> bool:
    return bool(np.all((values == np.rint(values)) | np.isnan(values)))


def _is_stepwise(values: Floats) -> bool:
    return _is_whole(values) and bool(np.all(np.diff(values) >= 0))


def _is_time(values: Floats, *, strictly: bool = False) -> bool:
    """Whether a column runs one way or, once sorted, ticks evenly with few repeats."""
    values = values[np.isfinite(values)]
    steps, unique = np.diff(values), np.unique(values)
    if len(unique) < 2:
        return False
    if strictly:
        return bool(np.all(steps > 0)) and is_regular(values, cadence_of(values))
    if max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.95:
        return True
    cadence = cadence_of(unique)
    single = float(np.mean(np.diff(unique) < 1.5 * cadence))
    return len(unique) > 0.4 * len(values) and cadence > 1e-4 and single > 0.7 and is_regular(unique, cadence)
