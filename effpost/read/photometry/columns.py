"""Decide which columns of a table are the time, the flux, its error, the flags, the segment and the band."""

from __future__ import annotations

import contextlib
import re
from dataclasses import dataclass

from effpost.core.errors import InputError
from effpost.core.inputs.flux_scale import known_unit
from effpost.read.photometry.headerless import by_look
from effpost.read.photometry.options import ReadOptions
from effpost.read.photometry.products import Product
from effpost.read.tables.table import NotSuchTable, Table

# In order of preference. A plain "flux" beside the pipeline's is what its owner has worked on, and flux that
# a filter has flattened may have lost part of the transit.
_TIMES = (  # noqa: SIM905
    "time bkjd btjd bjd_tdb bjd tbjd bmjd hjd jd mjd t times days bjd_time "
    "date_time date date_obs utc timestamp"
).split()
_TIME_PATTERN = re.compile(
    r"(time_|t_)?(b[kt]?jd|b?mjd|h?jd|time)(_tdb|_utc)?(_?(minus_)?24\d{5}(_\d+)?|_2_4\d\d_\d{3})?"
    r"(_(d|days?|h|hours?|min|minutes|s|sec|seconds))?"
)
_FLUXES = (  # noqa: SIM905
    "flux fcor corr_flux pdcsap_flux pdc_flux pdcsap lc_detrend detrended_flux flux_detrended det_flux "
    "kspsap_flux flat_flux corrected_flux normalized_flux normalised_flux norm_flux flux_norm relative_flux "
    "rel_flux flux_rel rel_flux_t1 sap_flux f fluxes brightness counts mag magnitude dmag delta_mag"
).split()
_ERROR_WORDS = ("err", "error", "errors", "unc", "uncertainty", "sigma", "sig", "std", "e")
_ANY_ERRORS = ("err", "error", "errors", "uncertainty", "unc", "sigma", "yerr", "dy")
_FLUX_ERRORS = (  # noqa: SIM905
    "flux_err flux_error flux_unc flux_uncertainty flux_sigma sigma_flux e_flux err_flux ferr dflux "
    "rel_flux_err_t1"
).split()
_MAGNITUDES = ("mag", "magnitude", "dmag", "delta_mag")
_QUALITIES = ("quality", "sap_quality", "quality_flag", "quality_flags", "qual", "flag", "flags")
_FILTER_MAGNITUDE = re.compile(r"(?!e_)[a-z]{1,4}_?mag|mag_(?!e$)[a-z]{1,2}")  # Vmag, diff_mag, mag_r
_BANDS = ("band", "instrument", "filter", "inst", "filt", "passband", "bandpass")
_ROLES = ("time", "flux", "flux_err", "quality", "segment", "band")
_SEGMENTS = ("segment", "quarter", "sector", "campaign", "qtr")


@dataclass(frozen=True)
class Columns:
    """Positions in a table."""

    time: int
    flux: int
    flux_err: int | None = None
    quality: int | None = None
    segment: int | None = None
    band: int | None = None


def find_columns(table: Table, options: ReadOptions, product: Product) -> Columns:
    """The columns that the options or the product name, and the rest by their usual names or their look."""
    named: dict[str, int | None] = {}
    for role in _ROLES:
        flag = "error" if role == "flux_err" else role
        given = getattr(options, f"{flag}_column")
        if given is not None:
            unused = str(given).lower() == "none" and role not in ("time", "flux")
            named[role] = None if unused else table.choose(given, f"--{flag}-column")
    for role, keys in (("time", product.time), ("flux", product.flux)):
        if role not in named and (column := table.find(keys)) is not None:
            named[role] = column
    if product.error and named.get("flux") == table.find(product.flux):
        own = _error_column(table, table.keys.index("flux")) if product.flux == ("flux",) else None
        named.setdefault("flux_err", table.find(product.error) if own is None else own)
    if product.flags:
        named.setdefault("quality", None)
    found = _by_name(table, named) if table.headed else by_look(table, named)
    if None in (found["time"], found["flux"]) and _says_nothing(table):
        with contextlib.suppress(InputError):
            found = by_look(table, named)
    time, flux = found.pop("time"), found.pop("flux")
    for role, column in (("time", time), ("flux", flux)):
        if column is None:
            raise NotSuchTable(
                f"{table.origin}: found no {role} column among {table.listing()}; "
                f"name it with --{role}-column"
            )
    assert time is not None and flux is not None
    if len({time, flux, found.get("flux_err")}) < 3:
        raise InputError(
            f"{table.origin}: time, flux and error need a column each; check the --*-column flags"
        )
    return Columns(time, flux, **found)


def flux_unit_of(table: Table, column: int) -> str | None:
    """The unit that a flux or error column declares or has in its name."""
    words = table.keys[column].split("_")
    in_name = next((w for w in reversed(words) if w in ("ppm", "ppt", "percent", "mmag")), None)
    is_magnitude = any(word in _MAGNITUDES or _FILTER_MAGNITUDE.fullmatch(word) for word in words)
    in_name = in_name or ("mag" if is_magnitude else None)
    in_name = in_name or ("percent" if table.names[column].endswith("%") else None)
    return known_unit(table.unit(column)) or in_name


def _says_nothing(table: Table) -> bool:
    """Whether the header is a title or placeholders, so that the values may speak instead."""
    if any(re.search("mag|phase|epoch", key) for key in table.keys):
        return False
    return table.doubtful_names or all(
        re.fullmatch(r"[xy]|yerr|(col|column|v)_?\d+", key) for key in table.keys
    )


def _by_name(table: Table, named: dict[str, int | None]) -> dict[str, int | None]:
    found = dict(named)
    if "time" not in found:
        like = (column for column, key in enumerate(table.keys) if _TIME_PATTERN.fullmatch(key))
        found["time"] = table.find(_TIMES[:5])
        found["time"] = next(like, table.find(_TIMES)) if found["time"] is None else found["time"]
    if "flux" not in found:
        suffixes = ("", "_ppm", "_ppt", "_percent", "_mag", "_mmag", "_e_s")
        found["flux"] = table.find(name + suffix for name in _FLUXES for suffix in suffixes)
        magnitudes = [column for column, key in enumerate(table.keys) if _FILTER_MAGNITUDE.fullmatch(key)]
        if found["flux"] is None and len(magnitudes) == 1:
            found["flux"] = magnitudes[0]
    if "flux_err" not in found and found["flux"] is not None:
        found["flux_err"] = _error_column(table, found["flux"])
    if "time_bin_size" in table.keys:  # lightkurve's binning averages the flags, after it has applied them
        found.setdefault("quality", None)
    for role, names in (("quality", _QUALITIES), ("segment", _SEGMENTS)):
        if role not in found:
            found[role] = table.find(names)
    if "band" not in found:
        # Of an instrument and its filters, the column that tells more rows apart.
        labels = [column for name in _BANDS if (column := table.find([name])) is not None]
        found["band"] = max(labels, key=lambda column: len(set(table.texts(column))), default=None)
    return found


def _error_column(table: Table, flux: int) -> int | None:
    stem = re.sub(r"_(ppm|ppt|percent|mmag|e_s)$", "", table.keys[flux])
    suffixes = ("", "_ppm", "_ppt", "_percent", "_mmag", "_e_s")
    own = [name for word in _ERROR_WORDS for name in (f"{stem}_{word}", f"{word}_{stem}")]
    own += [f"{table.keys[flux]}_{word}" for word in _ERROR_WORDS]
    found = table.find(name + suffix for name in own for suffix in suffixes)
    if found is not None:
        return found
    # A general name belongs to this flux only if no other flux could claim it.
    rivals = {table.find([name]) for name in ("flux", "mag")} - {None, flux}
    general = [*(["merr", "mag_err"] if flux_unit_of(table, flux) == "mag" else _FLUX_ERRORS), *_ANY_ERRORS]
    return None if rivals else table.find(name + suffix for name in general for suffix in suffixes)
