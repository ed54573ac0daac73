"""One table to one light curve: its columns, flags, units, time system and star."""

from __future__ import annotations

from typing import Any

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.inputs import flux_scale
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.plain_arrays import DAYS_PER, check_single_precision
from effpost.core.warnings import CodedWarning
from effpost.read.photometry import header
from effpost.read.photometry.columns import Columns, find_columns, flux_unit_of
from effpost.read.photometry.options import ReadOptions
from effpost.read.photometry.quality import flagged
from effpost.read.tables.table import Table

_FRACTIONS = {"relative": 1.0, "percent": 1e-2, "ppt": 1e-3, "ppm": 1e-6}


class NoUsableRows(InputError):
    """A sound table in which every row is empty or flagged, as in a quarter on a dead module."""


def light_curve_of(table: Table, options: ReadOptions) -> LightCurve:
    """The light curve in a table."""
    columns = find_columns(table, options)
    values = _values(table, columns)
    try:
        return _build(table, columns, values, options)
    except InputError as error:
        if str(error).startswith(table.origin):
            raise
        raise type(error)(f"{table.origin}: {error}") from None


def _values(table: Table, columns: Columns) -> dict[str, Any]:
    wanted = {role: column for role, column in vars(columns).items() if column is not None}
    try:
        return dict(zip(wanted, table.numbers(list(wanted.values())), strict=True))
    except InputError:
        if columns.segment is None:
            raise
    # Segments may be labelled in words, such as Q1.
    segment = wanted.pop("segment")
    values: dict[str, Any] = dict(zip(wanted, table.numbers(list(wanted.values())), strict=True))
    return {**values, "segment": np.array(table.texts(segment))}


def _build(table: Table, columns: Columns, values: dict[str, Any], options: ReadOptions) -> LightCurve:
    if table.single_precision(columns.time):
        check_single_precision(values["time"])
    time_unit = table.unit(columns.time).lower() or table.keys[columns.time].partition("_")[2]
    values["time"] = values["time"] * DAYS_PER.get(time_unit, 1.0)
    present = np.isfinite(values["time"]) & np.isfinite(values["flux"])
    star, mission = header.star_and_mission(table, columns, options)

    usable, warnings = present.copy(), []
    if columns.quality is not None and present.sum() > 1:
        flags_of = mission or header.mission_of_flags(table, columns.quality, values["time"][present])
        usable &= ~flagged(values["quality"], flags_of, options.quality_mask)
        if usable.sum() < 0.5 * present.sum() and options.quality_mask == "default":
            if flags_of is None or set(np.unique(values["quality"][present])) <= {0, 1}:
                raise InputError(
                    f"column {table.names[columns.quality]} flags most rows, so 1 may mean good; "
                    "pass --quality-mask none to keep every row, or all to drop the flagged ones"
                )
            warnings.append(
                CodedWarning(
                    "read",
                    "mostly_flagged",
                    f"Quality flags removed most of {table.origin}; see --quality-mask.",
                )
            )
    blank = _placeholders(values["flux"], usable)
    usable &= ~blank
    if usable.sum() < 2:
        raise NoUsableRows(
            f"{table.origin}: no usable rows, of {len(usable)}: {(~present).sum()} lack a time or a flux and "
            f"{(present & ~usable).sum()} are flagged; check the file, --flux-column and --quality-mask"
        )
    values = {role: column[usable] for role, column in values.items()}

    unit = flux_unit_of(table, columns.flux) or _commented_unit(table, values["flux"])
    unit = (
        flux_scale.checked_unit(options.flux_unit) if options.flux_unit else _believed(unit, values["flux"])
    )
    if columns.flux_err is not None:
        values["flux_err"] = values["flux_err"] * _error_scale(table, columns, unit, values["flux"])
    exposure = options.exposure or header.stated_exposure(table, values["time"])
    segment = values.get("segment")
    if segment is not None and np.ptp(values["time"]) > 110 and len(np.unique(segment)) == 1:
        segment = None  # no quarter is that long, so the column is empty or only the first file's
    if segment is None and exposure and header.is_one_visit(table, values["time"]):
        segment = 0
    corrected, crowdsap = header.crowding(table, columns.flux)
    warnings += _pipeline_warnings(mission, corrected, crowdsap)
    return LightCurve(
        values["time"],
        values["flux"],
        values.get("flux_err"),
        segment=segment,
        exposure=exposure,
        flux_unit=unit,
        time_offset=header.time_offset(table, columns.time, values["time"], options),
        mission=options.mission or mission,
        star_id=star,
        crowding_corrected=corrected,
        crowdsap=crowdsap,
        warnings=warnings,
        dropped={
            "missing": int((~present | blank).sum()),
            "flagged": int((present & ~usable & ~blank).sum()),
        },
    )


def _pipeline_warnings(
    mission: str | None, corrected: bool | None, crowdsap: float | None
) -> list[CodedWarning]:
    """What a mission's own flux still holds. `corrected` is None for any other flux."""
    warnings = []
    if corrected is False and crowdsap is not None and crowdsap < 0.98:
        warnings.append(
            CodedWarning(
                "read",
                "crowding_uncorrected",
                f"This flux is not corrected for crowding, and the pipeline gives the star only "
                f"{crowdsap:.0%} of it; use the PDCSAP flux or pass --dilution.",
            )
        )
    if mission == "K2" and corrected is not None:
        warnings.append(
            CodedWarning(
                "read",
                "k2_roll_uncorrected",
                "K2's pipeline flux keeps spikes from the spacecraft's roll. Unless you have removed them, "
                "the error bars can be too small; prefer a motion-corrected light curve, such as K2SFF or "
                "EVEREST.",
            )
        )
    return warnings


def _placeholders(flux: Floats, usable: Any) -> Any:
    """Rows that hold 0, -999 or the like for "no value", in flux that otherwise stays far from them."""
    found = usable & np.isin(flux, (0, -1, -99, -999, -9999, -99999, 99.99, 99.999))
    if not found.any() or (usable & ~found).sum() < 10:
        return found & False
    low, high = np.percentile(flux[usable & ~found], [1, 99])
    far = (flux < low - 10 * (high - low)) | (flux > high + 10 * (high - low))
    return found & (far | ((flux <= 0) & (low > 0.3 * high > 0)))


def _commented_unit(table: Table, flux: Floats) -> str | None:
    """A comment may have outlived a change of scale, so flux that is plainly relative overrules it."""
    unit = header.commented_flux_unit(table)
    return None if unit is None or np.median(np.abs(flux - 1)) < 0.01 else unit


def _believed(unit: str | None, flux: Floats) -> str | None:
    """A label of e-/s or "relative" often outlives a change of scale, so the values decide."""
    if unit == "relative" or (unit == "e-/s" and abs(np.median(flux) - 1) < 0.05):
        return None
    return unit


def _error_scale(table: Table, columns: Columns, unit: str | None, flux: Floats) -> float:
    """The factor that brings the errors to the flux's unit, where the two are labelled differently."""
    assert columns.flux_err is not None
    own = flux_unit_of(table, columns.flux_err)
    if own is None or own == (flux_unit_of(table, columns.flux) or unit):
        return 1.0
    unit = unit or flux_scale.infer_unit(flux)[0]
    if own == unit:
        return 1.0
    if own in _FRACTIONS and unit in (*_FRACTIONS, "e-/s"):
        return (
            _FRACTIONS[own] / _FRACTIONS[unit]
            if unit in _FRACTIONS
            else _FRACTIONS[own] * float(np.median(flux))
        )
    if {own, unit} == {"mag", "mmag"}:
        return 1e-3 if own == "mmag" else 1e3
    raise InputError(
        f"the flux is in {unit} but its error in {own}; give both in one unit, or pass --error-column none"
    )
