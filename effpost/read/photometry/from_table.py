"""One table to one light curve: its columns, flags, units, time system and star."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from effpost.core.arrays import Bools, Floats
from effpost.core.errors import InputError
from effpost.core.inputs import flux_scale
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.plain_arrays import plain_bands
from effpost.core.inputs.source import Source
from effpost.core.inputs.time_system import NOT_BARYCENTRIC, system_name
from effpost.core.warnings import CodedWarning
from effpost.read.photometry import header, times
from effpost.read.photometry.columns import Columns, find_columns, flux_unit_of
from effpost.read.photometry.file_bands import stem_of
from effpost.read.photometry.options import ReadOptions
from effpost.read.photometry.products import Product, product_of
from effpost.read.photometry.quality import ANY_FLAG, DEFAULT_FLAGS, flagged
from effpost.read.photometry.regressors import regressors_of
from effpost.read.tables.table import Table

_FRACTIONS = {"relative": 1.0, "percent": 1e-2, "ppt": 1e-3, "ppm": 1e-6}


class NoUsableRows(InputError):
    """A sound table in which every row is empty or flagged, as in a quarter on a dead module."""


def light_curve_of(table: Table, options: ReadOptions) -> LightCurve:
    """The light curve in a table."""
    product = product_of(table, options)
    columns = find_columns(table, options, product)
    values = _values(table, columns)
    try:
        return _build(table, columns, product, values, options)
    except InputError as error:
        if str(error).startswith(table.origin):
            raise
        raise type(error)(f"{table.origin}: {error}") from None


def _values(table: Table, columns: Columns) -> dict[str, Any]:
    wanted = {role: column for role, column in vars(columns).items() if column is not None}
    # Segments may be labelled in words, such as Q1.
    words = [r for r, c in wanted.items() if r == "band" or (r == "segment" and table.holds_words(c))]
    labels = {role: np.array(table.texts(wanted.pop(role))) for role in words}
    return dict(zip(wanted, table.numbers(list(wanted.values())), strict=True)) | labels


def _build(
    table: Table, columns: Columns, product: Product, values: dict[str, Any], options: ReadOptions
) -> LightCurve:
    values["time"] = times.in_days(table, columns.time, values["time"])
    star, mission = header.star_and_mission(table, columns, options)
    mission = mission or product.mission
    warnings: list[str] = [NOT_BARYCENTRIC] * times.is_local(table, columns.time, product)
    usable, dropped = _usable_rows(table, columns, product, values, mission, options, warnings)
    values = {role: column[usable] for role, column in values.items()}
    regressors, by_default = regressors_of(table, product, mission, options)
    time, flux = values["time"], values["flux"]

    unit = _unit(table, columns, product, flux, options)
    if unit is None and not table.headed and abs(np.median(flux)) < 0.5:
        sentence = (
            "The flux has no header and is centred on zero, so it was read as a fraction of the star's "
            "light. If it is in magnitudes, pass --flux-unit mag; if not, --flux-unit relative."
        )
        warnings.append(CodedWarning("read", "flux_unit_assumed", sentence))
    if columns.flux_err is not None:
        values["flux_err"] = values["flux_err"] * _error_scale(table, columns, unit, flux)
    band = values.get("band", header.stated_band(table, columns, product, mission))
    if "band" not in values and stem_of(table.origin) in {*options.exposure, *options.bandpass}:
        band = stem_of(table.origin)
    bands = plain_bands(band)[1]
    stated = product.exposure / 86400 if product.exposure and product.exposure > 0 else None
    exposure = {"": stated or header.stated_exposure(table, time), **options.exposure}
    segment = values.get("segment")
    if segment is not None and np.ptp(time) > 110 and len(np.unique(segment)) == 1:
        segment = None  # no quarter is that long, so the column is empty or only the first file's
    if segment is None and any(exposure.values()) and header.is_one_visit(table, time):
        segment = 0
    corrected, crowdsap = (
        (False, product.crowdsap) if product.crowdsap else header.crowding(table, columns.flux)
    )
    warnings += _pipeline_warnings(mission == "K2" and not regressors, corrected, crowdsap)
    curve = LightCurve(
        time,
        flux,
        values.get("flux_err"),
        segment=segment,
        exposure={name: days for name, days in exposure.items() if days and name in ("", *bands)},
        band=band,
        bandpass={name: value for name, value in options.bandpass.items() if name in ("", *bands)},
        regressors={name: column[usable] for name, column in regressors.items()},
        flux_unit=unit,
        time_offset=times.time_offset(table, columns.time, time, product, options),
        mission=options.mission or mission,
        star_id=star,
        crowding_corrected=corrected,
        crowdsap=crowdsap,
        warnings=warnings,
        dropped=dropped,
    )
    source = Source(
        band="",
        product=product.name,
        time_column=table.names[columns.time],
        flux_column=table.names[columns.flux],
        error_column=None if columns.flux_err is None else table.names[columns.flux_err],
        time_system=None if curve.time_offset is None else system_name(curve.time_offset),
        flux_unit=curve.flux_unit,
        flux_unit_guessed=unit is None and "flux" not in table.keys[columns.flux],
        regressors=tuple(regressors),
        default_regressors=by_default,
        crowding_corrected=corrected,
        crowdsap=crowdsap,
    )
    return curve.with_notes(sources=[replace(source, band=name) for name in curve.bands])


def _usable_rows(
    table: Table,
    columns: Columns,
    product: Product,
    values: dict[str, Any],
    mission: str | None,
    options: ReadOptions,
    warnings: list[str],
) -> tuple[Bools, dict[str, int]]:
    """The rows that have values and no bad flag, and the number of the others by reason."""
    present = np.isfinite(values["time"]) & np.isfinite(values["flux"])
    usable, mask = present.copy(), options.quality_mask
    if options.quality_column is None:
        for key, rule in product.flags.items():
            if (column := table.find([key])) is None:
                continue
            flags = (
                table.numbers([column])[0] if isinstance(rule, int) else ~np.isin(table.texts(column), rule)
            )
            usable &= ~flagged(flags.astype(np.float64), rule if isinstance(rule, int) else ANY_FLAG, mask)
    if columns.quality is not None and present.sum() > 1:
        flags_of = mission or header.mission_of_flags(table, columns.quality, values["time"][present])
        usable &= ~flagged(values["quality"], DEFAULT_FLAGS[flags_of], mask)
        mostly = usable.sum() < 0.5 * present.sum() and mask == "default"
        if mostly and (flags_of is None or set(np.unique(values["quality"][present])) <= {0, 1}):
            raise InputError(
                f"column {table.names[columns.quality]} flags most rows, so 1 may mean good; "
                "pass --quality-mask none to keep every row, or all to drop the flagged ones"
            )
    if usable.sum() < 0.5 * present.sum() and mask == "default":
        sentence = f"Quality flags removed most of {table.origin}; see --quality-mask."
        warnings.append(CodedWarning("read", "mostly_flagged", sentence))
    blank = _placeholders(values["flux"], usable)
    usable &= ~blank
    if usable.sum() < 2:
        raise NoUsableRows(
            f"{table.origin}: no usable rows, of {len(usable)}: {(~present).sum()} lack a time or a flux and "
            f"{(present & ~usable).sum()} are flagged; check the file, --flux-column and --quality-mask"
        )
    return usable, {
        "missing": int((~present | blank).sum()),
        "flagged": int((present & ~usable & ~blank).sum()),
    }


def _unit(table: Table, columns: Columns, product: Product, flux: Floats, options: ReadOptions) -> str | None:
    """The flux's unit, if anything but its values tells it."""
    if options.flux_unit:
        return flux_scale.checked_unit(options.flux_unit)
    if product.flux_unit and columns.flux == table.find(product.flux):
        return product.flux_unit
    return _believed(flux_unit_of(table, columns.flux) or _commented_unit(table, flux), flux)


def _pipeline_warnings(
    keeps_roll: bool, corrected: bool | None, crowdsap: float | None
) -> list[CodedWarning]:
    """What a mission's own flux still holds. `corrected` is None for any other flux."""
    warnings = []
    if corrected is False and crowdsap is not None and crowdsap < 0.98:
        sentence = (
            f"This flux is not corrected for crowding, and the pipeline gives the star only {crowdsap:.0%} "
            "of it; pass --dilution, or use the PDCSAP flux if there is one."
        )
        warnings.append(CodedWarning("read", "crowding_uncorrected", sentence))
    if keeps_roll and corrected is not None:
        sentence = (
            "K2's pipeline flux keeps spikes from the spacecraft's roll, and there are no centroids to fit "
            "them with, so the error bars can be too small; give the original file, or K2SFF's or EVEREST's."
        )
        warnings.append(CodedWarning("read", "k2_roll_uncorrected", sentence))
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
