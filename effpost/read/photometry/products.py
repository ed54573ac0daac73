"""What the files of other pipelines and programs leave unsaid. docs/inputs.md has the same as a table.

A product is known by its columns, so that it is still known as a CSV file or a lightkurve object. To add one,
write a function that returns its `Product`, or None for any other table, and list it in `_READERS`.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from effpost.core.inputs.time_system import BKJD, BTJD
from effpost.read.photometry.options import ReadOptions
from effpost.read.photometry.quality import ANY_FLAG, TESS_FLAGS
from effpost.read.tables.table import Table, key_of


@dataclass(frozen=True, kw_only=True)
class Product:
    """How to read one kind of file. What is left empty is found as in any other table.

    Attributes
    ----------
    time, flux, error : tuple of str
        Column keys in order of preference.
    flags : mapping of str to int or tuple of str
        For each column of flags, the bits that drop a row, or the letters that keep it.
    regressors : mapping of str to str
        The default regressors' names, and their columns' keys.
    flux_unit : str, optional
        Of the default flux column. ``"e-/s"`` stands for any linear scale.
    time_offset : float, optional
        BJD minus the times, if the file does not say.
    time_label : str
        What the file calls its times elsewhere than in the column's name.
    exposure : float, optional
        Seconds.
    crowdsap : float, optional
        The target's share of a flux that is not corrected for crowding.
    """

    name: str | None = None
    time: tuple[str, ...] = ()
    flux: tuple[str, ...] = ()
    error: tuple[str, ...] = ()
    flags: Mapping[str, int | tuple[str, ...]] = field(default_factory=dict)
    regressors: Mapping[str, str] = field(default_factory=dict)
    flux_unit: str | None = None
    time_offset: float | None = None
    time_label: str = ""
    exposure: float | None = None
    mission: str | None = None
    band: str | None = None
    crowdsap: float | None = None


def product_of(table: Table, options: ReadOptions) -> Product:
    """The product that a table is; an empty one if it is none that is known."""
    product = next((found for reader in _READERS if (found := reader(table, options))), Product())
    if product.flux and "flux" in table.keys:  # beside a pipeline's flux, it is what its owner has worked on
        return replace(product, flux=("flux",), flux_unit=None)
    return product


def _has(table: Table, *keys: str) -> bool:
    return set(keys) <= set(table.keys)


def _k2sff(table: Table, options: ReadOptions) -> Product | None:
    """Vanderburg & Johnson 2014. The first table is the best aperture's; MOVING marks thruster firings."""
    if not _has(table, "fcor", "arclength"):
        return None
    return Product(name="K2SFF", flux=("fcor",), flags={"moving": ANY_FLAG}, time_offset=BKJD, mission="K2")


def _everest(table: Table, options: ReadOptions) -> Product | None:
    """Luger et al. 2018. Its own flags, from bit 23 on, mark outliers, so they would take transits too."""
    if not _has(table, "flux", "fraw", "fraw_err"):
        return None
    return Product(name="EVEREST", flux=("flux",), error=("fraw_err",), time_offset=BKJD, mission="K2")


def _qlp(table: Table, options: ReadOptions) -> Product | None:
    """Huang et al. 2020. The spline under KSPSAP_FLUX, DET_FLUX from sector 56, eats part of a transit."""
    if not (_has(table, "sap_flux", "kspsap_flux") or _has(table, "sap_flux", "det_flux")):
        return None
    low_precision = 2**12 | 2**30  # up to sector 55, and after it
    return Product(
        name="QLP",
        flux=("sap_flux",),
        error=("kspsap_flux_err", "det_flux_err"),
        flags={"quality": TESS_FLAGS | low_precision},
        time_offset=BTJD,
        mission="TESS",
    )


def _tglc(table: Table, options: ReadOptions) -> Product | None:
    """Han & Brandt 2023. The cal_ columns are filtered. TIMEDEL is the mean step, gaps included."""
    if not _has(table, "aperture_flux", "tglc_flags"):
        return None
    return Product(
        name="TGLC",
        flux=("aperture_flux",),
        flags={"tess_flags": TESS_FLAGS, "tglc_flags": ANY_FLAG},
        flux_unit="e-/s",
        time_offset=BTJD,
        exposure=table.keyword("XPTIME"),
        mission="TESS",
    )


def _cdips(table: Table, options: ReadOptions) -> Product | None:
    """Bouma et al. 2019. Each of three apertures has raw magnitudes, IRM, and filtered ones, TFA and PCA."""
    if not _has(table, "irm1", "irq1"):
        return None
    chosen = re.fullmatch(r"(irm|tfa|pca|ifl)([123])", str(options.flux_column).lower())
    kind, aperture = chosen.groups() if chosen else ("irm", "1")
    return Product(
        name="CDIPS",
        time=("tmid_bjd",),
        flux=(kind + aperture,),
        error=(("ife" if kind == "ifl" else "ire") + aperture,),
        flags={f"irq{aperture}": ("G", "0")},
        flux_unit="e-/s" if kind == "ifl" else "mag",
        mission="TESS",
    )


def _eleanor(table: Table, options: ReadOptions) -> Product | None:
    """Feinstein et al. 2019, and GSFC-ELEANOR-LITE. The errors are those of the raw flux."""
    if not _has(table, "raw_flux", "corr_flux", "pca_flux"):
        return None
    return Product(name="eleanor", flux=("corr_flux",), error=("flux_err",), time_offset=BTJD, mission="TESS")


def _cheops(table: Table, options: ReadOptions) -> Product | None:
    """The Data Reduction Pipeline's, or PIPE's. CONTA_LC is other stars' flux over the target's."""
    if not (_has(table, "bjd_time", "roll_angle") or _has(table, "bjd_time", "roll")):
        return None
    others = _median(table, "conta_lc")
    return Product(
        name="CHEOPS",
        time=("bjd_time",),
        flags={"event": ANY_FLAG, "status": ANY_FLAG, "flag": ANY_FLAG},
        exposure=table.keyword("TEXPTIME") if "roll_angle" in table.keys else None,
        band="CHEOPS",
        crowdsap=None if others is None else 1 / (1 + others),
    )


def _astroimagej(table: Table, options: ReadOptions) -> Product | None:
    """Collins et al. 2017. The flux is the target's over the sum of its comparison stars', on any scale."""
    if not _has(table, "rel_flux_t1"):
        return None
    target = re.fullmatch(r"rel_flux_(\w+)", str(options.flux_column).lower())
    star = target[1] if target else "t1"
    # Only the image's name, in Label, can tell the filter. One letter there could mean anything.
    label = table.sample(table.keys.index("label"))[:1] if "label" in table.keys else []
    filters = re.findall(r"(?<![^\W_])([ugriz]p|zs|[RI]c)(?![^\W_])", "".join(label))
    return Product(
        band=filters[0] if len(filters) == 1 else None,
        name="AstroImageJ",
        time=tuple(key for key in ("bjd_tdb", "hjd_utc", "jd_utc", "j_d_2400000") if _median(table, key)),
        flux=(f"rel_flux_{star}",),
        error=(f"rel_flux_err_{star}",),
        flux_unit="e-/s",
        time_offset=2400000.0,  # only J.D.-2400000 is not a full date
        exposure=_median(table, "exptime"),
    )


def _aavso(table: Table, options: ReadOptions) -> Product | None:
    """A report to the AAVSO's exoplanet database: date, measurement, error, and the detrending parameters."""
    said = {key: str(value).strip() for key, value in table.meta.items()}
    if said.get("TYPE", "").upper() != "EXOPLANET" or len(table.keys) < 3:
        return None
    parameters = map(key_of, said.get("DETREND_PARAMETERS", "").split(","))
    return Product(
        name="AAVSO report",
        time=(table.keys[0],),
        flux=(table.keys[1],),
        error=(table.keys[2],),
        regressors={n: key for n, key in zip(parameters, table.keys[3:], strict=False) if n == "airmass"},
        flux_unit={"dmag": "mag", "rflux": "e-/s"}.get(said.get("MEASUREMENT_TYPE", "").lower()),
        time_label=said.get("DATE_TYPE", ""),
        exposure=table.keyword("EXPOSURE_TIME"),
        band=said.get("FILTER"),
    )


def _median(table: Table, key: str) -> float | None:
    column = table.find([key])
    values = np.empty(0) if column is None else table.numbers([column])[0]
    return float(np.nanmedian(values)) if np.isfinite(values).any() else None


_READERS = (_k2sff, _everest, _qlp, _tglc, _cdips, _eleanor, _cheops, _astroimagej, _aavso)
