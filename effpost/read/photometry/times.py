"""A table's times in days, their system, and whether they are barycentric."""

from __future__ import annotations

import re

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.inputs.plain_arrays import DAYS_PER, check_single_precision
from effpost.core.inputs.time_system import MJD, evident_offset, parse_offset, stated_offset, system_name
from effpost.read.photometry.options import ReadOptions
from effpost.read.photometry.products import Product
from effpost.read.tables.table import Table

# The FITS standard's keywords for the zero of the times, in its order of precedence, after the missions' own.
_REFERENCES = (("BJDREF", 0.0), ("MJDREF", MJD), ("JDREF", 0.0))


def in_days(table: Table, column: int, time: Floats) -> Floats:
    """The column's values, shape (rows,), as middles of exposures in days from the table's reference."""
    if table.single_precision(column):
        check_single_precision(time)
    if np.any(time > 2.3e6) and not np.any(time > 2.6e6):  # full dates, whatever the header says of others
        return time
    header_unit = DAYS_PER.get(str(table.meta.get("TIMEUNIT")).lower(), 1.0)
    own = table.unit(column).lower() or table.keys[column].partition("_")[2]
    labelled = stated_offset(f"{table.unit(column)} {table.names[column]}") is not None
    zero = table.keyword("TIMEZERO") or table.keyword("TIMEOFFS") or _in_two_parts(table, "TIMEZER") or 0.0
    if (stamped := table.keyword("TIMEPIXR")) is not None:  # 0 is the start of an exposure, and 1 its end
        zero += (0.5 - stamped) * (table.keyword("TIMEDEL") or 0.0)
    return time * DAYS_PER.get(own, 1.0 if labelled else header_unit) + zero * header_unit


def time_offset(
    table: Table, column: int, time: Floats, product: Product, options: ReadOptions
) -> float | None:
    """BJD minus the times, as the table states it or else as the user does."""
    stated, reference = stated_offset(f"{table.unit(column)} {table.names[column]}"), _reference(table)
    # A label such as "BJD - 2457000" leaves out the fraction that the keywords have.
    if stated is None or (reference is not None and abs(reference - stated) < 1):
        stated = reference
    if stated is None and table.keys[column] in ("time", "t", "bjd", "1"):
        stated = _commented_offset(table)
    if stated is None and options.time_offset is None:
        stated = product.time_offset
    stated = evident_offset(float(time[len(time) // 2]), stated)
    if options.time_offset is None:
        return stated
    given = parse_offset(options.time_offset, "--time-system")
    if given == 0 and stated is None:
        raise InputError(f"times near {time[0]:.1f} are not full BJD; correct --time-system")
    # Among several files the flag speaks for the silent ones, so a full BJD is no contradiction.
    if stated not in (None, 0.0, given):
        raise InputError(
            f"its times are stated to be {system_name(stated or 0.0)}, not {system_name(given)}; "
            "correct --time-system or the column's label"
        )
    return given if stated is None else stated


def is_local(table: Table, column: int, product: Product) -> bool:
    """Whether the times seem to be those of a clock on Earth. Heliocentric ones are near enough."""
    label = (product.time_label or f"{table.names[column]} {table.unit(column)}").lower().replace(".", "")
    if re.search("[bh][kmt]?jd|tdb|bary|helio", label):
        return False
    if frame := str(table.meta.get("TIMEREF", "")).upper():
        return frame in ("LOCAL", "GEOCENTRIC")
    return table.holds_dates(column) or re.search("utc|(?<![a-z])jd", label) is not None


def _reference(table: Table) -> float | None:
    for key, zero in _REFERENCES:
        if value := _in_two_parts(table, key) or table.keyword(key):
            return zero + value
    return None


def _in_two_parts(table: Table, key: str) -> float | None:
    """The sum of the keywords that hold a value's integer and fractional parts."""
    whole = table.keyword(f"{key}I")
    return None if whole is None else whole + (table.keyword(f"{key}F") or 0.0)


def _commented_offset(table: Table) -> float | None:
    """The system in a comment such as ``# time: BKJD``, if the comments name only one."""
    pattern = r"\btimes?(?:[ _]?(?:system|format|unit)s?)?\W+(?:(?:is|are|in|days)\W+)*(.{0,25})"
    lines = str(table.meta.get("PREAMBLE", "")).lower().splitlines()
    about_times = (line for line in lines if not re.search("epoch|transit|t0", line))
    said = (text for line in about_times for text in re.findall(pattern, line))
    offsets = {stated_offset(text) for text in said if re.match(r"\w{0,2}jd", text)} - {None}
    return offsets.pop() if len(offsets) == 1 else None
