"""Read a light curve from files or from objects in memory."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from effpost.core.errors import InputError
from effpost.core.inputs.bandpass import for_each_band
from effpost.core.inputs.flux_scale import point_scatter
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.plain_arrays import plain_days
from effpost.core.warnings import CodedWarning
from effpost.read.photometry.from_table import NoUsableRows, light_curve_of
from effpost.read.photometry.locate import light_curve_files
from effpost.read.photometry.merge import merge
from effpost.read.photometry.options import ReadOptions
from effpost.read.photometry.regressors import regressor_name
from effpost.read.tables import limits
from effpost.read.tables.formats import read_table
from effpost.read.tables.table import NotSuchTable


def read_light_curve(
    source: Any,
    *,
    time_column: str | int | None = None,
    flux_column: str | int | None = None,
    error_column: str | int | None = None,
    quality_column: str | int | None = None,
    segment_column: str | int | None = None,
    band_column: str | int | None = None,
    regress: str | Iterable[str | int] = (),
    bandpass: str | Mapping[str, str] | None = None,
    flux_unit: str | None = None,
    time_offset: float | str | None = None,
    exposure: float | Mapping[str, float] | None = None,
    quality_mask: str | int = "default",
    mission: str | None = None,
    star_id: str | None = None,
) -> LightCurve:
    """Read one star's photometry.

    Parameters
    ----------
    source : path, table, lightkurve object, or a list or collection of them
        A folder stands for the light-curve files in it at any depth. Different missions are different
        bands. Where sources of one band overlap in time, the shorter cadence is kept.
    time_column, flux_column, error_column, quality_column, segment_column, band_column : str or int, optional
        A column's name, or its number from 1. The last four also take ``"none"``.
    regress : str or sequence of str
        Columns on which the flux depends linearly, beside airmass, CHEOPS's roll angle and K2's centroids.
        ``"none"`` among them leaves those out.
    bandpass : str, or mapping of band to str, optional
        As for `LightCurve`. A file's name without its ending also serves as a band's, here and in `exposure`.
    flux_unit : {"relative", "e-/s", "ppm", "ppt", "percent", "mag", "mmag"}, optional
        For flux whose scale is unclear.
    time_offset : float or {"bkjd", "btjd", "bjd", "mjd"}, optional
        BJD minus the times of the sources that do not state their system.
    exposure : float, or mapping of band to float, optional
        Days, where it is not the step between the times.
    quality_mask : {"default", "none", "all"} or int
        The quality bits that drop a row.
    mission : {"Kepler", "K2", "TESS"}, optional
    star_id : str, optional
        The star, such as ``"KIC 2857607"``, in place of what the sources say.

    Raises
    ------
    InputError
        If a source is missing, damaged, ambiguous, over the limits, or of another star than the rest.
    """
    exposures = {name: float(plain_days(days, "exposure")) for name, days in _by_band(exposure).items()}
    for days in exposures.values():
        if not days > 0:
            raise InputError(f"exposure (--exposure): {days:g} is impossible; give a positive time")
    options = ReadOptions(
        time_column=time_column,
        flux_column=flux_column,
        error_column=error_column,
        quality_column=quality_column,
        segment_column=segment_column,
        flux_unit=flux_unit,
        time_offset=time_offset,
        exposure=exposures,
        band_column=band_column,
        regress=(regress,) if isinstance(regress, str | int) else tuple(regress),
        bandpass=_by_band(bandpass),
        quality_mask=quality_mask,
        mission=mission,
        star_id=star_id,
    )
    parts: list[tuple[str, LightCurve]] = []
    skipped: list[str] = []
    rows = 0
    for item, was_named in _items(source):
        if isinstance(item, LightCurve):
            parts.append((f"light curve {len(parts) + 1}", item))
            continue
        try:
            parts.append(_read_one(item, options))
        except (NoUsableRows, NotSuchTable) as error:
            if was_named and isinstance(error, NotSuchTable):
                raise
            skipped.append(str(error))
            continue
        rows += len(parts[-1][1])
        limits.check_rows(rows, f"the files up to {parts[-1][0]}")
    if not parts:
        raise InputError(skipped[0] if skipped else "no light curve was given; name a file or a folder")
    curve = merge(parts)
    _check_all_used(options, parts, curve)
    notes = [CodedWarning("read", "file_left_out", f"Left out {reason}.") for reason in skipped]
    return curve.with_notes(
        warnings=notes + [w for band in curve.by_band().values() for w in _error_warnings(band)]
    )


def _by_band(given: Any) -> dict[str, Any]:
    return dict(given) if isinstance(given, Mapping) else {} if given is None else {"": given}


def _check_all_used(options: ReadOptions, parts: list[tuple[str, LightCurve]], curve: LightCurve) -> None:
    """Refuse a band or a regressor that no file has. It is enough that one of several files has it."""
    bands = tuple(dict.fromkeys(name for _, part in parts for name in part.bands))
    for_each_band(options.exposure, bands, "exposure (--exposure)")
    for_each_band(options.bandpass, bands, "bandpass (--bandpass)")
    for given in options.regress:
        if regressor_name(given) not in ("none", *curve.regressors):
            raise InputError(f"{parts[0][0]}: no column is named {given!r} (--regress); check its header")


def _read_one(item: Any, options: ReadOptions) -> tuple[str, LightCurve]:
    table = read_table(item)
    return table.origin, light_curve_of(table, options)


def _items(source: Any) -> Iterator[tuple[Any, bool]]:
    """The single files and tables in a source, and whether each was named rather than found in a folder."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        files = list(light_curve_files(path)) if os.path.isdir(path) else [path]
        if not files:
            raise InputError(
                f"{path}: the folder has no light-curve files (FITS, CSV, ECSV, Parquet, xlsx or text); "
                "check the path, or name the files themselves"
            )
        yield from ((file, file is path) for file in files)
    elif isinstance(source, Mapping | np.ndarray | bytes) or hasattr(source, "columns"):
        yield source, True
    elif isinstance(source, Iterable) or isinstance(getattr(source, "data", None), list):
        # lightkurve's collections keep their members in `data`.
        for item in source if isinstance(source, Iterable) else source.data:
            yield from _items(item)
    else:
        yield source, True


def _error_warnings(curve: LightCurve) -> list[CodedWarning]:
    if curve.flux_err is None or len(curve) < 50:
        return []
    ratio = float(np.median(curve.flux_err)) / (point_scatter(curve.flux) or np.nan)
    if not (ratio > 20 or ratio < 0.003):
        return []
    return [
        CodedWarning(
            "read",
            "errors_implausible",
            f"The flux errors are {ratio:.3g} times the scatter between cadences, so they may be in another "
            "unit than the flux; correct them or pass --error-column none.",
        )
    ]
